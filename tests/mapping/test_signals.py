"""Each row of the signal table. An hour is duration code 2B: 2 x 43 x 43 = 3698 s."""

import pytest

from tests.mapping.scene import agenda, at, device, event, frame, plan
from ucm_gateway.cta2045 import Units
from ucm_gateway.mapping.commands import Name
from ucm_gateway.mapping.wire import message_for

C, F = {"units": Units.CELSIUS}, {"units": Units.FAHRENHEIT}
VALVE = {"mixing_valve": True}
HEATER, THERMOSTAT = "Water_Heater_Heat_Pump", "Central_AC_Heat_Pump"


def row(name, *values):
    return pytest.param(*values, id=name)


def sent(signal, **fields):
    step = agenda(signal, **fields).at(at(0))
    assert step.source == "event"
    return message_for(step.command, step.seconds_to_send(at(0)), 3).to_bytes().hex()


@pytest.mark.parametrize(
    ("kind", "value", "payload"),
    [
        row("LM1", "SIMPLE", 0, "0200"),
        row("LM2", "SIMPLE", 1, "012b"),
        row("LM3", "simple", 2.0, "0a2b"),
        row("LM4", "Simple", "3", "0b2b"),
        row("LM5", "x-CTA-2045", 0, "0200"),
        row("LM6", "x-CTA2045", 1, "012b"),
        row("LM7", "x-cta-2045", 2, "0a2b"),
        row("LM8", "x-CTA2045", 3, "0b2b"),
        row("LM9", "x-CTA-2045", 4, "172b"),
        row("LM11-none", "LOAD_DISPATCH", 0, "0600"),
        row("LM11-40%", "LOAD_DISPATCH", -4, "0633"),
        row("LM11-all", "LOAD_DISPATCH", -10, "067f"),
        row("LM11-0kW", "DISPATCH_SETPOINT", 0, "0600"),
        row("LM11-0.9kW", "DISPATCH_SETPOINT", 0.9, "0619"),
        row("LM11-above-rated", "DISPATCH_SETPOINT", 9, "067f"),
        row("LM12-below-0", "CONTROL_LEVEL_OFFSET", -1, "172b"),
        row("LM12-0", "CONTROL_LEVEL_OFFSET", 0, "0200"),
        row("emergency", "ALERT_GRID_EMERGENCY", "text", "0b2b"),
        row("black-start", "ALERT_BLACK_START", "text", "0b2b"),
        row("flex", "ALERT_FLEX_ALERT", "text", "012b"),
        row("outage", "ALERT_POSSIBLE_OUTAGE", "text", "172b"),
    ],
)
def test_basic_commands(kind, value, payload):
    assert sent(event(kind, value), on=device(traits={"rated_kw": 4.5})) == frame(payload)


def test_LM11_watts_are_converted():
    signal = event("DISPATCH_SETPOINT", 900, units="W")
    assert sent(signal, on=device(traits={"rated_kw": 4.5})) == frame("0619")


@pytest.mark.parametrize(("traits", "payload"), [(F, "03020400"), (C, "03020401")])
def test_LM12_an_offset_is_in_the_appliances_degrees(traits, payload):
    signal = event("CONTROL_LEVEL_OFFSET", 4)
    assert sent(signal, on=device(traits=traits)) == frame(payload, "0802")


@pytest.mark.parametrize(("value", "units"), [(120, None), (49, "CELSIUS"), (120, "fahrenheit")])
def test_LM13_set_point_1(value, units):
    signal = event("CONTROL_SETPOINT", value, units=units)
    assert sent(signal, on=device(traits=F)) == "080200090303000300007880000b35"


@pytest.mark.parametrize(("which", "points"), [("heat", "00188000"), ("cool", "80000018")])
def test_LM13_heating_or_cooling(which, points):
    on = device(THERMOSTAT, traits=C | {"set_point": which})
    assert sent(event("CONTROL_SETPOINT", 24), on=on) == frame(f"0303000301{points}", "0802")


@pytest.mark.parametrize(
    ("kind", "shown", "points"),
    [
        ("Window_AC", (1, 2), "80000030"),
        ("Window_AC", (2,), "80000030"),
        ("Window_AC", (1,), "00308000"),
        (HEATER, (1, 2), "00308000"),  # its second is the lower element's
    ],
)
def test_LM13_the_set_points_shown_tell_which_one_cools(kind, shown, points):
    traits = {"set_point": "cool", "set_points_shown": shown, "set_point_range": (10, 50)}
    on = device(kind, traits=C | traits)
    assert sent(event("CONTROL_SETPOINT", 48), on=on) == frame(f"0303000301{points}", "0802")


@pytest.mark.parametrize(
    ("kind", "traits", "celsius", "expected"),
    [
        (HEATER, C, 42.9, None),
        (HEATER, C, 43, "43 °C"),
        (HEATER, C, 52, "52 °C"),
        (HEATER, C, 52.1, None),
        (HEATER, F, 52, "125 °F"),  # 125.6: the nearest degree is too hot
        (HEATER, F, 43, "110 °F"),  # 109.4
        (HEATER, F, 120, None),
        (HEATER, C | VALVE, 60, "60 °C"),
        (HEATER, C | VALVE, 61, None),
        (HEATER, C | {"set_point_range": (45, 48)}, 48, "48 °C"),
        (HEATER, C | VALVE | {"set_point_range": (45, 48)}, 49, None),
        ("Window_AC", C, 9, None),
        ("Window_AC", C, 10, "10 °C"),
        ("Window_AC", C | VALVE, 32, "32 °C"),
        ("Window_AC", C | VALVE, 33, None),
        (THERMOSTAT, C, 20, None),
        ("Electric_Hot_Tub", C, 38, None),
        ("Unspecified_Type", C, 45, None),
    ],
)
def test_LM13_scalding_limits(kind, traits, celsius, expected):
    signal, on = event("CONTROL_SETPOINT", celsius, units="CELSIUS"), device(kind, traits=traits)
    assert plan(signal, on=on) == ([(0, 1, f"set_point {expected}")] if expected else [])
    assert bool(agenda(signal, on=on).refusals) == (not expected)


@pytest.mark.parametrize(
    ("kind", "value", "units", "reason"),
    [
        ("SIMPLE", 4, None, "from 0 to 3"),
        ("SIMPLE", -1, None, "from 0 to 3"),
        ("SIMPLE", 1.5, None, "whole number"),
        ("SIMPLE", True, None, "whole number"),
        ("SIMPLE", "high", None, "whole number"),
        ("x-CTA-2045", 5, None, "from 0 to 4"),
        ("PRICE_MULTIPLIER", -0.1, None, "from 0 to"),
        ("PRICE_MULTIPLIER", 10, None, "from 0 to"),
        ("LOAD_DISPATCH", 1, None, "production"),
        ("LOAD_DISPATCH", -11, None, "from -10 to 0"),
        ("DISPATCH_SETPOINT", 1, None, "rated_kw"),
        ("DISPATCH_SETPOINT", -1, None, "from 0 to"),
        ("DISPATCH_SETPOINT", 1, "KWH", "units"),
        ("CONTROL_LEVEL_OFFSET", 11, None, "from -10 to 10"),
        ("CONTROL_SETPOINT", 120, "PERCENT", "units"),
        ("PRICE", "NaN", None, "a number"),
        ("PRICE", 1, "THERMS", "units"),
        ("ALERT_FIRE", "text", None, "maps to nothing"),
        ("CTA2045_REBOOT", 0, None, "remote_admin"),
        ("CTA2045_SET_OVERRIDE_STATUS", 1, None, "remote_admin"),
    ],
)
def test_refusals(kind, value, units, reason):
    result = agenda(event(kind, value, units=units))
    assert [reason in text for _, text in result.refusals] == [True]
    assert [step.source for step in result.steps] == ["none"]
    assert not result.prices and not result.messages


def test_the_rest_of_an_event_still_counts():
    assert plan(event("SIMPLE", 1, 9, 2)) == [(0, 1, "shed"), (2, 3, "critical_peak")]


def test_no_duration_is_not_for_ever():
    result = agenda(event("SIMPLE", 1, hours=0))
    assert result.at(at(0)).source == "none" and "no duration" in result.refusals[0][1]


@pytest.mark.parametrize(
    ("kind", "value", "frames"),
    [
        ("CTA2045_REBOOT", 0, [frame("1a00")]),
        ("CTA2045_REBOOT", 1, []),
        ("CTA2045_SET_OVERRIDE_STATUS", 1, ["080100021101d95e"]),
        ("CTA2045_SET_OVERRIDE_STATUS", 0, []),
    ],
)
def test_pass_through_with_remote_admin(kind, value, frames):
    result = agenda(event(kind, value, hours=0), on=device(traits={"remote_admin": True}))
    assert [claim.action.to_bytes().hex() for claim in result.messages] == frames
    assert len(result.refusals) == 1 - len(frames)


@pytest.mark.parametrize(
    ("kind", "value", "lacks", "expected"),
    [
        ("SIMPLE", 3, "grid_emergency", "critical_peak"),
        ("SIMPLE", 3, "grid_emergency critical_peak", "shed"),
        ("SIMPLE", 2, "critical_peak", "shed"),
        ("CONTROL_LEVEL_OFFSET", 3, "temperature_offset", "shed"),
        ("LOAD_DISPATCH", -4.9, "power_level", "shed"),
        ("LOAD_DISPATCH", -5, "power_level", "normal"),
        ("x-CTA-2045", 4, "load_up", "normal"),
    ],
)
def test_H5_the_nearest_command(kind, value, lacks, expected):
    on = device(traits={"lacks": frozenset(map(Name, lacks.split()))})
    step = agenda(event(kind, value), on=on).at(at(0))
    assert step.command.name == expected and f"lacks {lacks.split()[0]}" in step.reason


@pytest.mark.parametrize(
    ("traits", "expected"),
    [
        (VALVE, "080200070c00003cffff03b642"),
        ({}, frame("172b")),
        (VALVE | {"lacks": frozenset({Name.ADVANCED_LOAD_UP})}, frame("172b")),
    ],
)
def test_advanced_load_up_needs_the_valve_and_the_capability(traits, expected):
    rules = [{"do": "advanced_load_up"}]
    assert sent(event("SIMPLE", 1), on=device(traits=traits), rules=rules) == expected


def test_neighbours_with_the_same_command_count_as_one():
    step = agenda(event("SIMPLE", 1), event("ALERT_FLEX_ALERT", "x", start=1)).at(at(0))
    assert step.seconds_to_send(at(0)) == 7200


@pytest.mark.parametrize("hours", [None, 36])
def test_an_endless_or_overlong_event_goes_out_an_hour_at_a_time(hours):
    assert sent(event("SIMPLE", 1, hours=hours)) == frame("012b")
