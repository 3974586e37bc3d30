"""The gateway and the appliances that heat no water.

A room starts at 75 °F with 95 °F outdoors. Full power can hold it 25 °F below that, and it has a
time constant of three hours. A thermostat lets it swing by half a degree and a minute's drift.
"""

from datetime import datetime

import pytest

from tests.support.fake_vtn import event
from tests.support.rig import HOUR, MINUTE, T0, until
from ucm_gateway import cta2045 as cta
from ucm_gateway.simulation.kinds import create
from ucm_gateway.simulation.room import Room

STATUS = "x-CTA2045_Status"


async def start(rig, kind, *events, **device):
    appliance = rig.plug(create(kind))
    for each in events:
        rig.vtn.publish(each)
    slow = {"read_every": "5m", "heartbeat_every": "4m"}
    await rig.start(device=slow | device, vtn={"poll_every": "4m"})
    return appliance


def signal(kind, *values, units=None, duration="PT10M", start=T0 + MINUTE, **fields):
    described = {"payloadDescriptors": [{"payloadType": kind, "units": units}]} if units else {}
    return event(kind, *values, start=start, duration=duration, **described, **fields)


def reported(rig, at, *items):
    """From the last reading before this time that has reached the VTN."""
    readings = {
        datetime.fromisoformat(interval["intervalPeriod"]["start"]).timestamp() - T0: values
        for *_, interval, values in rig.vtn.reported(STATUS)
    }
    values = readings[max(time for time in readings if time < at)]
    return tuple(values.get(item) for item in items)


def power(rig, *minutes):
    return [reported(rig, minute * MINUTE, "ElectricPowerUsage")[0] for minute in minutes]


def about(degrees):
    return pytest.approx(degrees, abs=0.65)


@pytest.mark.parametrize(
    ("kind", "device_type", "expected"),
    [
        (
            "thermostat",
            "Central_AC_Heat_Pump",
            {"OperationalState": 0, "DataSource": 0, "ElectricPowerUsage": 0}
            | {"TemperatureOffset": 0, "TemperatureOffsetUnits": 0}
            | {"SetPointDeviceType": 4, "SetPointUnits": 0, "SetPoint1": 68, "SetPoint2": 75}
            | {"PresentTempDeviceType": 4, "PresentTempUnits": 0, "PresentTemp": 75},
        ),
        (
            "pool-pump",
            "Pool_Pump_Variable_Speed",
            {"OperationalState": 1, "DataSource": 1, "ElectricPowerUsage": 1024},
        ),
        (
            "evse",
            "Electric_Vehicle_Supply_Equipment_Level_2",
            {"OperationalState": 1, "DataSource": 1, "ElectricPowerUsage": 7200},
        ),
        (
            "variable-heat-pump",
            "Central_AC_Heat_Pump_Variable_Capacity",
            {"OperationalState": 1, "TemperatureOffset": 4, "TemperatureOffsetUnits": 0},
        ),
    ],
)
async def test_m1_to_m7_each_reports_what_it_has_and_no_more(rig, kind, device_type, expected):
    await start(rig, kind, signal("SIMPLE", 1))
    await until(30)
    _, resource, _, values = rig.vtn.reported(STATUS)[0]
    assert resource == f"house-17:{device_type}:garage"
    assert values == expected | {"OverrideStatus": 0}


# Rooms


@pytest.mark.parametrize(
    ("kind", "payload", "value", "offset"),
    [("thermostat", "CONTROL_LEVEL_OFFSET", 3, 3), ("ptac", "SIMPLE", 1, 4)],
)
async def test_lm12_an_offset_warms_the_room_until_it_is_undone(rig, kind, payload, value, offset):
    unit = await start(rig, kind, signal(payload, value, duration="PT80M"))
    await until(4 * HOUR)
    items = ("TemperatureOffset", "PresentTemp", "SetPoint2")
    assert reported(rig, 80 * MINUTE, *items) == (offset, about(75 + offset), 75)
    # It takes 180 ln(20 / 16.5) = 35 minutes to drift by 3.5 °F.
    assert reported(rig, 32 * MINUTE, "OperationalState", "ElectricEnergyUsage") == (4, None)
    assert power(rig, 83) == [{"thermostat": 2200, "ptac": 1100}[kind]]
    assert reported(rig, 4 * HOUR, *items) == (0, about(75), 75)
    assert unit.event is None


@pytest.mark.parametrize("kind", ["thermostat", "ptac"])
async def test_lm13_the_cooling_set_point_is_moved_and_put_back(rig, kind):
    asked = signal("CONTROL_SETPOINT", 25, units="CELSIUS", duration="PT1H")
    await start(rig, kind, asked, set_point="cool")
    await until(3 * HOUR)
    items = ("SetPoint1", "SetPoint2", "PresentTemp")
    assert reported(rig, HOUR, *items) == (68, 77, about(77))
    assert reported(rig, 3 * HOUR, *items) == (68, 75, about(75))


async def test_lm13_the_heating_set_point_is_put_back_after_a_kill(rig):
    asked = signal("CONTROL_SETPOINT", 65, duration="PT1H")
    thermostat = await start(rig, "thermostat", asked, set_point="heat")
    thermostat.room = Room(68, outdoors=50, heating=True)
    await until(55 * MINUTE)
    assert thermostat.room.degrees == about(65)
    await rig.kill()
    await until(70 * MINUTE)
    await rig.start()
    await until(3 * HOUR)
    assert reported(rig, 3 * HOUR, "SetPoint1", "SetPoint2", "PresentTemp") == (68, 75, about(68))


@pytest.mark.parametrize("kind", ["thermostat", "ptac"])
async def test_lm13_with_two_set_points_it_must_be_told_which(rig, kind):
    await start(rig, kind, signal("CONTROL_SETPOINT", 80))
    await until(5 * MINUTE)
    assert rig.sent(cta.SetSetPoint) == []
    assert rig.logged("set_point: heat or cool")


@pytest.mark.parametrize("which", ["heat", "cool"])
async def test_the_setpoint_report_gives_the_one_that_events_move(rig, which):
    request = {"payloadType": "SETPOINT", "units": "FAHRENHEIT"}
    asked = signal("CONTROL_SETPOINT", 78, reportDescriptors=[request])
    await start(rig, "thermostat", asked, set_point=which)
    await until(15 * MINUTE)
    assert [values for *_, values in rig.vtn.reported("SETPOINT")] == [{"SETPOINT": 78}]


async def test_lm12_the_offset_of_a_shed_is_not_taken_for_the_residents(rig):
    shed = signal("SIMPLE", 1)
    await start(rig, "thermostat", shed, signal("CONTROL_LEVEL_OFFSET", 2, start=T0 + 11 * MINUTE))
    await until(30 * MINUTE)
    assert [message.offset for _, message in rig.sent(cta.SetTemperatureOffset)] == [2, 0]


async def test_lm12_an_offset_that_lapses_with_the_connection_waits_for_it(rig):
    thermostat = await start(rig, "thermostat", signal("CONTROL_LEVEL_OFFSET", 6, duration="PT3H"))
    await until(5 * MINUTE)
    rig.vtn.down = True
    await until(90 * MINUTE)
    assert (len(rig.sent(cta.SetTemperatureOffset)), thermostat.event) == (1, None)
    rig.vtn.down = False
    await until(2 * HOUR)
    assert reported(rig, 2 * HOUR, "TemperatureOffset") == (6,)


async def test_m3_an_override_that_no_state_shows_is_reported_and_respected(rig):
    ptac = await start(rig, "ptac", signal("CONTROL_LEVEL_OFFSET", 6, duration="PT2H"))
    await until(10 * MINUTE)
    ptac.set_override(True, HOUR)
    await until(80 * MINUTE)
    items = ("OverrideStatus", "TemperatureOffset")
    assert reported(rig, HOUR, *items, "PresentTemp") == (1, 0, about(75))
    assert reported(rig, 80 * MINUTE, *items) == (0, 6)


async def test_m3_an_override_from_before_the_start_takes_a_set_point_back(rig):
    thermostat = rig.plug(create("thermostat"))
    thermostat.set_override(True)
    rig.vtn.publish(signal("CONTROL_SETPOINT", 80))
    await rig.start(device={"set_point": "cool"})
    await until(3 * MINUTE)
    assert [message.set_point_2 for _, message in rig.sent(cta.SetSetPoint)] == [80, 75]


async def test_a_variable_heat_pump_holds_its_limit_until_the_room_has_drifted(rig):
    unit = await start(rig, "variable-heat-pump", signal("SIMPLE", 2, start=T0, duration="PT2H"))
    await until(HOUR + 30)
    # At 40 % the room heads for 85 °F: 85 - 10 exp(-1/3). It reaches 79 after 92 minutes.
    assert (unit.watt_hours, unit.room.degrees) == pytest.approx((1200, 77.83), abs=0.01)
    await until(115 * MINUTE)
    assert (unit.commodities()[0].rate, unit.room.degrees) == pytest.approx((1920, 79))
    await until(2 * HOUR + MINUTE)
    assert unit.commodities()[0].rate == 3000


async def test_lm12_an_offset_only_changes_a_variable_heat_pumps_allowance(rig):
    unit = await start(rig, "variable-heat-pump", signal("CONTROL_LEVEL_OFFSET", 7))
    await until(20 * MINUTE)
    assert [reported(rig, at * MINUTE, "TemperatureOffset") for at in (10, 20)] == [(7,), (4,)]
    assert unit.room.degrees == pytest.approx(75)


@pytest.mark.parametrize(("cancelled", "state", "degrees"), [(False, 3, 73.6), (True, 1, 75)])
async def test_h10_a_notice_cools_the_room_beforehand(rig, cancelled, state, degrees):
    later = signal("SIMPLE", 0, start=T0 + 9 * HOUR)  # for the reports to go to
    unit = await start(
        rig, "variable-heat-pump", signal("SIMPLE", 1, start=T0 + 80 * MINUTE), later
    )
    await until(40 * MINUTE)
    if cancelled:
        rig.vtn.cancel(rig.vtn.events[0])
    await until(80 * MINUTE)
    # An hour at full power: 70 + 5 exp(-1/3).
    assert unit.room.degrees == pytest.approx(degrees, abs=0.15)
    assert reported(rig, 79 * MINUTE, "OperationalState") == (state,)


# Power


@pytest.mark.parametrize(
    ("kind", "payload", "values", "expected"),
    [
        ("evse", "LOAD_DISPATCH", (-4, 0, -10), [2880, 1440, 7200, 7200]),
        ("evse", "DISPATCH_SETPOINT", (3.6, 1.8, 11), [3600, 1800, 7200, 7200]),
        ("evse", "x-CTA-2045", (2, 1, 4), [1440, 3600, 7200, 7200]),  # it has no Load Up
        ("pool-pump", "LOAD_DISPATCH", (-5, 0, -10), [250, 16, 2000, 1024]),
        ("pool-pump", "x-CTA-2045", (1, 4, 3), [128, 2000, 0, 1024]),
    ],
)
async def test_lm11_the_power_follows_each_interval_and_returns(
    rig, kind, payload, values, expected
):
    await start(rig, kind, signal(payload, *values))
    await until(40 * MINUTE)
    assert power(rig, 10, 20, 30, 40) == expected
    assert reported(rig, 40 * MINUTE, "OperationalState") == (1,)
    assert not rig.logged("not followed")


@pytest.mark.parametrize(("kind", "watts"), [("evse", 3600), ("pool-pump", 128)])
async def test_a_grid_emergency_that_would_outlast_a_shed_is_ended_first(rig, kind, watts):
    await start(rig, kind, signal("SIMPLE", 3, 1))
    await until(15 * MINUTE)
    assert power(rig, 10, 12) == [0, watts]


async def test_lm11_a_power_level_is_sent_again_after_a_power_cut(rig):
    evse = await start(rig, "evse", signal("LOAD_DISPATCH", -5, duration="PT1H"))
    await until(7 * MINUTE)
    evse.power_cycle()
    assert evse.commodities()[0].rate == 7200
    await until(12 * MINUTE)
    assert evse.commodities()[0].rate == 3600


async def test_lm11_the_usage_report_shows_the_energy_that_a_power_level_allowed(rig):
    request = {"payloadType": "USAGE"}
    asked = signal("LOAD_DISPATCH", -5, -3, start=T0, duration="PT30M", reportDescriptors=[request])
    await start(rig, "evse", asked)
    await until(65 * MINUTE)
    used = [values["USAGE"] for *_, values in rig.vtn.reported("USAGE")]
    assert used == pytest.approx([1.8, 1.08], abs=0.06)  # the model steps a minute at a time


async def test_lm11_without_power_levels_a_low_one_is_a_shed(rig):
    await start(rig, "thermostat", signal("LOAD_DISPATCH", -3, -8))
    await until(20 * MINUTE)
    assert [reported(rig, at * MINUTE, "TemperatureOffset") for at in (10, 20)] == [(4,), (0,)]


async def test_lm14_an_appliance_that_takes_no_prices_is_asked_once(rig):
    await start(rig, "pool-pump", signal("PRICE", 0.1, 0.5))
    await until(20 * MINUTE)
    assert len(rig.sent(cta.SetEnergyPrice, cta.RelativePrice)) == 2
    assert rig.logged("takes no prices")
