"""Section C.4.5.2, Table 7: the tank is run cold under Critical Peak and then Grid Emergency."""

from ucm_gateway import cta2045 as cta

from .. import water
from ..bench import CURTAILED, HOUR, MAXIMUM, STANDBY_WATTS, Bench
from .load_shift import rated_pattern, read_take_and_power

_METER_STEP = 10  # Wh


async def run(b: Bench) -> str:
    gpm = (await rated_pattern(b)).gpm
    heat_pump = await b.hands.is_heat_pump()
    await b.run_normally(1)
    if await water.is_heating(b, 3):
        await water.settle(b, 3)
    at_rest = await read_take_and_power(b, 4)

    await b.send(5, cta.CriticalPeak(MAXIMUM))
    await b.hands.start_log()
    await b.expect_state(6, CURTAILED)
    await b.hands.open_tap(gpm)
    await b.by_hand(7, f"draw at {gpm} gpm down to 80 °F", b.hands.wait_for_delivery(80))

    await b.send(8, cta.GridEmergency(MAXIMUM))
    kwh, began = await b.hands.kwh(), b.line.now
    in_emergency = await read_take_and_power(b, 9)
    await b.by_hand(10, "draw on down to 60 °F", b.hands.wait_for_delivery(60))
    await b.hands.close_tap()
    used = (await b.hands.kwh() - kwh) * 1000
    standby = STANDBY_WATTS * (b.line.now - began) / HOUR + _METER_STEP
    expected = f"no heating: {standby:.0f} Wh at most"
    b.check(10, "read the energy used since step 8", expected, f"{used:.0f} Wh", used <= standby)
    # Asked only now, because step 8 cannot wait while the water runs.
    for element in ("upper element", "lower element") if heat_pump else ("lower element",):
        came_on = await b.hands.came_on(element)
        seen = "it came on" if came_on else "it stayed off"
        b.check(10, f"watch the {element} from step 5", "that it stays off", seen, not came_on)
    await b.run_normally(11)
    b.shared["table 7"] = {4: at_rest, 9: in_emergency}
    off = "the elements stay" if heat_pump else "the lower element stays"
    return f"{off} off in a Critical Peak, and nothing heats in a Grid Emergency"
