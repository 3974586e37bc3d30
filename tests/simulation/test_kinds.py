"""The five appliances that heat no water, against Tables 4-3 to 4-7 of EPRI's mapping guide."""

import asyncio

import pytest

from tests.support.rig import DAY, HOUR, MINUTE
from ucm_gateway import cta2045 as cta
from ucm_gateway.simulation.kinds import KINDS, create
from ucm_gateway.simulation.room import Room

F, C = cta.Units.FAHRENHEIT, cta.Units.CELSIUS
SHED, PEAK, EMERGENCY, LOAD_UP = (
    kind(0) for kind in (cta.Shed, cta.CriticalPeak, cta.GridEmergency, cta.LoadUp)
)
OTHERS = ("thermostat", "pool-pump", "evse", "ptac", "variable-heat-pump")
ROOM_UNITS = ("thermostat", "ptac")


def told(kind, *messages):
    appliance = create(kind)
    for message in messages:
        assert cta.is_accepted(appliance.answer(message))
    return appliance


async def run(appliance, seconds):
    """Lets time pass, with a heartbeat every five minutes."""
    for _ in range(seconds // 300):
        await asyncio.sleep(300.001)
        appliance.advance()
        appliance.answer(cta.CommStatus(cta.ConnectionStatus.GOOD))


def watts(appliance):
    return appliance.commodities()[0].rate


async def test_each_kind_says_what_it_is():
    infos = {kind: create(kind).info for kind in KINDS}
    assert [(kind, info.device_type) for kind, info in infos.items()] == [
        ("resistance", 0x0002),
        ("heat-pump", 0x0003),
        ("thermostat", 0x0004),
        ("pool-pump", 0x0031),
        ("evse", 0x1102),
        ("ptac", 0x000A),
        ("variable-heat-pump", 0x001A),
    ]
    assert [infos[kind].capabilities for kind in OTHERS] == [8, 16, 16, 8, 8]


@pytest.mark.parametrize(
    ("message", "takers"),
    [
        (LOAD_UP, ("thermostat", "pool-pump", "ptac")),
        (cta.PowerLevel(64), ("pool-pump", "evse")),
        (cta.PendingEventTime(30), ("variable-heat-pump",)),
        (cta.PendingEventType(1), ("variable-heat-pump",)),
        (cta.RelativePrice(101), ()),
        (cta.GetTemperatureOffset(), (*ROOM_UNITS, "variable-heat-pump")),
        (cta.SetTemperatureOffset(2, F), (*ROOM_UNITS, "variable-heat-pump")),
        (cta.GetSetPoint(), ROOM_UNITS),
        (cta.SetSetPoint(4, F, 66, 78), ROOM_UNITS),
        (cta.GetPresentTemperature(), ROOM_UNITS),
        (cta.GetCommodity(), OTHERS[:4]),
        (cta.SetAdvancedLoadUp(60, 1, 3), ()),
    ],
    ids=lambda value: type(value).__name__,
)
async def test_what_a_table_leaves_out_is_refused_as_unsupported(message, takers):
    first, second = message.to_frame().payload[:2]
    basic = message.TYPE == cta.MessageType.BASIC
    refusal = bytes((4, 1) if basic else (first, second | 0x80, 1))
    for kind in OTHERS:
        answer = create(kind).answer(message)
        assert cta.is_accepted(answer) if kind in takers else answer.to_frame().payload == refusal


@pytest.mark.parametrize(
    ("kind", "message", "payload"),
    [
        ("evse", cta.PowerLevel(0xC0), "0402"),  # production
        ("thermostat", cta.SetSetPoint(4, F, 66, 120), "038302"),
        ("ptac", cta.SetTemperatureOffset(200, F), "038202"),
        ("pool-pump", cta.GetCommodity(cta.CommodityCode.PRESENT_CAPACITY), "068002"),
        ("evse", cta.decode_frame(cta.Frame(cta.MessageType.BASIC, b"\x01")), "0404"),
    ],
)
async def test_a_bad_value_is_refused_and_changes_nothing(kind, message, payload):
    appliance = create(kind)
    assert appliance.answer(message).to_frame().payload.hex() == payload
    assert appliance.state().is_normal


@pytest.mark.parametrize(
    ("kind", "message", "expected", "state"),
    [
        # 2000 W at 3000 rpm, and the cube of the speed below that.
        ("pool-pump", cta.EndShed(), 1024, 1),
        ("pool-pump", SHED, 128, 2),
        ("pool-pump", PEAK, 16, 2),
        ("pool-pump", EMERGENCY, 0, 4),
        ("pool-pump", LOAD_UP, 2000, 3),
        ("pool-pump", cta.PowerLevel(0), 16, 2),
        ("pool-pump", cta.PowerLevel(127), 2000, 2),
        # 240 V, and 30 A at most.
        ("evse", cta.EndShed(), 7200, 1),
        ("evse", SHED, 3600, 2),
        ("evse", PEAK, 1440, 2),
        ("evse", EMERGENCY, 0, 4),
        ("evse", cta.PowerLevel(0), 1440, 2),
        ("evse", cta.PowerLevel(95), 5400, 2),  # 74.8 %, in steps of 1 %
        # 3000 W holds the room 25 °F from outdoors, and it needs 20.
        ("variable-heat-pump", cta.EndShed(), 2400, 1),
        ("variable-heat-pump", SHED, 2100, 2),
        ("variable-heat-pump", PEAK, 1200, 2),
        ("variable-heat-pump", EMERGENCY, 0, 4),
    ],
)
async def test_power_and_state_under_a_command(kind, message, expected, state):
    appliance = told(kind, message)
    assert (watts(appliance), appliance.state()) == (expected, state)


@pytest.mark.parametrize(
    ("kind", "message", "cooled_to", "heated_to"),
    [
        ("thermostat", cta.EndShed(), 75, 68),
        ("thermostat", SHED, 79, 64),
        ("thermostat", PEAK, 83, 60),
        ("thermostat", LOAD_UP, 74, 69),
        ("thermostat", cta.SetTemperatureOffset(5, C), 84, 59),
        ("ptac", SHED, 79, 64),
        ("ptac", PEAK, 83, 60),
        ("ptac", LOAD_UP, 73, 70),
        ("variable-heat-pump", PEAK, 79, 64),
    ],
)
async def test_where_the_room_settles(kind, message, cooled_to, heated_to):
    for room, expected in ((Room(), cooled_to), (Room(68, outdoors=50, heating=True), heated_to)):
        appliance = told(kind, message)
        appliance.room = room
        await run(appliance, 4 * HOUR)
        seen = []
        for _ in range(24):
            await run(appliance, 5 * MINUTE)
            seen.append(room.degrees)
        assert (min(seen) + max(seen)) / 2 == pytest.approx(expected, abs=0.2)


@pytest.mark.parametrize("kind", [*ROOM_UNITS, "variable-heat-pump"])
async def test_a_grid_emergency_leaves_the_room_to_the_weather(kind):
    appliance = told(kind, EMERGENCY)
    await run(appliance, 3 * HOUR)
    assert appliance.room.degrees == pytest.approx(87.64, abs=0.01)  # 95 - 20 / e
    assert appliance.watt_hours == 0


async def test_a_thermostat_shows_the_offset_of_an_event_until_end_shed():
    thermostat, shown = create("thermostat"), []
    for message in (SHED, PEAK, LOAD_UP, cta.SetTemperatureOffset(3, C), cta.EndShed()):
        thermostat.answer(message)
        reply = thermostat.answer(cta.GetTemperatureOffset())
        shown.append((reply.offset, reply.units))
    assert shown == [(4, F), (8, F), (0, F), (3, C), (0, F)]


@pytest.mark.parametrize(("kind", "state"), list(zip(OTHERS, (0, 12, 12, 0, 12), strict=True)))
async def test_an_override_ends_the_event_and_shows_only_where_the_table_has_a_state(kind, state):
    appliance = told(kind, SHED)
    appliance.set_override(True)
    appliance.answer(PEAK)
    assert appliance.state() == state


@pytest.mark.parametrize("kind", OTHERS)
async def test_without_a_heartbeat_all_but_the_variable_heat_pump_let_go(kind):
    appliance = told(kind, cta.Shed.lasting(HOUR))
    await asyncio.sleep(14 * MINUTE)
    assert not appliance.state().is_normal
    await asyncio.sleep(2 * MINUTE)
    assert appliance.state().is_normal == (kind != "variable-heat-pump")


async def test_load_up_moves_no_more_than_a_days_water():
    pump = told("pool-pump", LOAD_UP)
    await run(pump, 10 * HOUR)
    # Eight hours at 2400 rpm are 6.4 at 3000.
    assert (pump.watt_hours, pump.state()) == (pytest.approx(12_800), 4)


async def test_a_pump_stays_off_until_midnight_after_a_grid_emergency():
    pump = create("pool-pump")
    await run(pump, 2 * HOUR)
    pump.answer(cta.GridEmergency.lasting(MINUTE))
    pump.answer(SHED)
    await run(pump, 10 * HOUR - 5 * MINUTE)
    assert watts(pump) == 0
    await run(pump, 10 * MINUTE)
    assert watts(pump) == 1024


@pytest.mark.parametrize(("kind", "daily"), [("pool-pump", 8 * 1024), ("evse", 36_000)])
async def test_a_days_work_is_done_once_a_day(kind, daily):
    appliance = create(kind)
    await run(appliance, DAY + 12 * HOUR)
    assert (appliance.watt_hours, appliance.state()) == (pytest.approx(2 * daily), 0)


@pytest.mark.parametrize(
    ("interfere", "afterwards"),
    [(lambda evse: evse.set_override(True), 7200), (lambda evse: evse.answer(SHED), 3600)],
    ids=["override", "shed"],
)
async def test_a_charger_holds_to_a_grid_emergency_for_an_hour(interfere, afterwards):
    evse = told("evse", EMERGENCY)
    await run(evse, 55 * MINUTE)
    evse.answer(EMERGENCY)  # a renewal does not start the hour again
    interfere(evse)
    assert watts(evse) == 0
    await run(evse, 10 * MINUTE)
    interfere(evse)
    assert watts(evse) == afterwards
