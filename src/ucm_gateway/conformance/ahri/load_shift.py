"""Section C.4.5.1, Table 6: the same draws in normal operation and in a Shed after a load up."""

from ucm_gateway import cta2045 as cta
from ucm_gateway.cta2045 import OperatingState as State

from .. import water
from ..bench import CURTAILED, HOUR, MAXIMUM, MINUTE, STANDBY_WATTS, Bench
from ..results import Sample, Skipped, Unsupported
from .draws import PATTERNS, Pattern
from .equations import LoadShift, Reading, least_load_shift

# "Maximum" has to be four hours or more. It ends, in case this program is killed.
_ADVANCED_LOAD_UP = cta.SetAdvancedLoadUp(12 * 60, 0xFFFF, 3)
_CUT_IN_WITHIN = 5 * MINUTE


async def basic(b: Bench) -> str:
    least = await _least(b)
    return _judge(b, await basic_record(b), least)


async def advanced(b: Bench) -> str:
    info = await b.read("", cta.GetInfo(), cta.InfoReply)
    if cta.Capability.ADVANCED_LOAD_UP not in (info.capabilities or cta.Capability(0)):
        raise Unsupported("it does not offer Advanced Load Up, or that is not enabled at its panel")
    if not b.mixing_valve:
        raise Skipped("it makes water hot enough to scald. With a valve, pass --mixing-valve")
    least = await _least(b)
    b.shared["advanced"] = record = await _table_6(b, _ADVANCED_LOAD_UP)
    return _judge(b, record, least)


async def basic_record(b: Bench) -> LoadShift:
    """Several tests work from one run of the table. The first that needs it makes it."""
    if "basic" not in b.shared:
        b.shared["basic"] = None
        b.shared["basic"] = await _table_6(b, cta.LoadUp(MAXIMUM))
    if not isinstance(record := b.shared["basic"], LoadShift):
        raise Skipped("it needs the readings of Table 6, which did not reach its end")
    return record


async def _least(b: Bench) -> float:
    gallons = await b.ask("Appendix D", "the nominal size", b.hands.nominal_gallons(), "gal")
    if (least := least_load_shift(gallons)) is None:
        raise Skipped(f"the standard covers 40 to 120 gallons, not {gallons:g}")
    return least


async def _table_6(b: Bench, load_up: cta.Message) -> LoadShift:
    pattern = await rated_pattern(b)
    gallons = await b.ask("C.3", "the measured volume", b.hands.stored_gallons(), "gal")
    efficiency = await b.ask("C.3", "the recovery efficiency", b.hands.recovery_efficiency())
    readings: dict[int, Reading] = {}

    async def record(step: int) -> None:
        kwh = await b.ask(step, "the energy meter", b.hands.kwh(), "kWh")
        mean = await b.ask(step, "the tank's mean temperature", b.hands.tank_fahrenheit(), "°F")
        readings[step] = Reading(await read_take_and_power(b, step), kwh, mean)

    async def query(step: int, tank_as_at: int) -> None:
        """No heat has gone in since, and the next steps cannot wait for an operator."""
        readings[step] = readings[tank_as_at]._replace(told=await read_take_and_power(b, step))

    await b.run_normally(1)
    await b.read(3, cta.GetInfo(), cta.InfoReply)
    await _recover(b, 4, pattern)

    # Normal operation
    idle_watts = await b.watts(5)
    await record(5)
    began = b.line.now
    cut_in = await _draw_pattern(b, 6, pattern)
    await b.wait(7, 4 * HOUR, since=began, then="read the instruments")
    await record(8)
    b.on_time(8, "read the instruments", began + 4 * HOUR)
    await _recover(b, 9, pattern)
    await record(10)
    await b.hands.start_log()

    # Load up
    if cut_in is None:
        cut_in = await water.draw_until_cut_in(b, 11, pattern.gpm)
        await water.settle(b, 11)
    await _deplete(b, cut_in - 2, pattern)
    await record(13)
    await b.send(14, load_up)
    await query(15, tank_as_at=13)
    heating = await water.cuts_in(b, 16, _CUT_IN_WITHIN)
    b.check(16, "wait 5 min for a cut-in", "a cut-in", "a cut-in" if heating else "none", heating)
    await query(17, tank_as_at=13)
    await b.expect_state(18, (State.RUNNING_HEIGHTENED,))
    await _compare_power(b, idle_watts)
    await water.settle(b, 19)

    # General curtailment
    highest = await b.ask("C.5.2.1", "the highest mean", b.hands.highest_fahrenheit(), "°F")
    await b.hands.start_log()
    await record(20)
    began = b.line.now
    await b.send(21, cta.Shed.lasting(4 * HOUR))
    await b.expect_state(22, CURTAILED)
    await _draw_pattern(b, 23, pattern)
    await b.wait(24, 4 * HOUR, since=began, then="read the instruments")
    await b.send(24, cta.Shed.lasting(15 * MINUTE), "to hold it while they are read")
    await record(25)
    b.on_time(25, "read the instruments", began + 4 * HOUR)
    await b.run_normally(26)
    await query(28, tank_as_at=25)
    lowest = await b.ask("C.5.2.2", "the lowest mean", b.hands.lowest_fahrenheit(), "°F")
    await water.settle(b, 29)
    await record(30)
    is_advanced = load_up == _ADVANCED_LOAD_UP
    return LoadShift(readings, is_advanced, gallons, efficiency, highest, lowest)


async def rated_pattern(b: Bench) -> Pattern:
    return PATTERNS[await b.ask("Table 5", "the rated draw pattern", b.hands.draw_pattern())]


async def _compare_power(b: Bench, idle_watts: float) -> None:
    watts = await b.hands.watts()
    ok = watts >= idle_watts + STANDBY_WATTS  # more by what no standby load explains
    if not ok and not await water.is_heating(b, 18):
        raise Skipped("the load up was over before the meter was read")
    expected = f"more than step 5's {idle_watts:.0f} W"
    b.check("C.4.5.1", "read the power of the load up", expected, f"{watts:.0f} W", ok)


async def read_take_and_power(b: Bench, step: int) -> Sample:
    """Sections C.4.6.3 and C.4.6.5: the heater has to give both, each time."""
    told = await b.read_commodities(step)
    for name, value in (("power", told.power), ("present capacity", told.take)):
        if value is None:
            b.fail(step, f"look for its {name}", "a value", "none")
    return told


async def _recover(b: Bench, step: int, pattern: Pattern) -> None:
    await water.make_it_heat(b, step, pattern.gpm)
    await water.settle(b, step)


async def _draw_pattern(b: Bench, step: int, pattern: Pattern) -> float | None:
    """Returns the gallons at which a recovery began in the first draw, if one did."""
    began, cut_ins = b.line.now, []
    for minute, gallons, gpm in pattern.draws:
        if minute:
            await b.wait(step, minute * MINUTE, since=began, then=f"draw {gallons:g} gal")
        cut_ins.append(await water.draw(b, step, gallons, gpm, due=began + minute * MINUTE))
    return cut_ins[0]


async def _deplete(b: Bench, gallons: float, pattern: Pattern) -> None:
    """Step 12: as much as can be drawn without a cut-in."""
    while gallons > 0:
        cut_in = await water.draw(b, 12, gallons, pattern.gpm)
        if cut_in is None and not await water.cuts_in(b, 12, _CUT_IN_WITHIN):
            return
        await water.settle(b, 12)
        gallons = (gallons if cut_in is None else cut_in) - 1
    b.note(12, "draw short of a cut-in", "any draw makes it cut in")


def _judge(b: Bench, record: LoadShift, least: float) -> str:
    figures = {
        "normal_kwh": record.q_normal,
        "adjustment_kwh": record.q_adjustment,
        "load_up_kwh": record.q_load_up,
        "curtailment_kwh": record.q_curtailment,
        "reheat_kwh": record.q_reheat,
    }
    b.result.figures |= {name: round(kwh, 3) for name, kwh in figures.items()}
    b.result.figures["load_shift_kwh"] = shift = round(record.kwh, 2)  # section 5.2
    b.check(
        "C.4.5.1",
        "compare the energy used in the Shed",
        f"less than normal operation's {record.q_normal:.3f} kWh",
        f"{record.q_curtailment:.3f} kWh",
        record.q_curtailment < record.q_normal,
    )
    sum_ = (
        f"{record.q_load_up:.3f} + {record.q_normal:.3f} - ({record.q_adjustment:.3f}) "
        f"- {record.q_curtailment:.3f} = {shift:.2f} kWh"
    )
    action = "load up + normal - adjustment - curtailment"
    b.check("Appendix D", action, f"{least:.2f} kWh or more", sum_, shift >= least)
    return (
        f"it shifts {shift:.2f} kWh, and Appendix D asks for {least:.2f}; "
        f"it used {record.q_curtailment:.2f} kWh in the Shed and {record.q_normal:.2f} without"
    )
