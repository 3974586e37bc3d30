from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from tests.mapping.scene import HOUR, T0, agenda, at, device, event, plan
from ucm_gateway.mapping.broad_rules import broad_rules
from ucm_gateway.mapping.commands import Name
from ucm_gateway.mapping.dead_rules import dead_rules
from ucm_gateway.mapping.rules import Rule

PACIFIC = ZoneInfo("America/Los_Angeles")


@pytest.mark.parametrize(
    ("key", "matching", "other"),
    [
        ("program", "summer peak", "summer"),
        ("program", "p1", "p2"),
        ("program", ["winter", "sum*"], ["winter", "*sum"]),
        ("payload", "X-cta2045", "SIMPLE"),
        ("device", "gar*", "gar"),
        ("device", "feeder.12:*:garage", "feeder-12:*:garage"),
        ("device_type", "water heater*", "Water_Heater_Electric"),
        ("party", "feeder.12", "feeder.1"),
        ("group", "pilot-a", "pilot-b"),
        ("group", "Water_Heater_Heat_Pump", "東*"),
        ("value", "1.0", 2),
        ("value", [0, 1], [0, 2]),
        ("value", {"min": 1}, {"min": 1.01}),
        ("value", {"min": 0, "max": 1}, {"max": 0.99}),
        ("hours", "00:00-01:00", "01:00-24:00"),
    ],
)
def test_each_condition(key, matching, other):
    def result(value):
        when = {"device": "garage"} | {key: value}
        rules = [{"when": when, "do": "load_up"}]
        return plan(event("x-CTA-2045", 1), on=device(groups=("pilot-a",)), rules=rules)

    assert result(matching) == [(0, 1, "load_up")]
    assert result(other) == [(0, 1, "shed")]


def test_the_first_rule_that_matches_is_used():
    rules = [{"when": {"value": 1}}, {"when": {"value": 2}, "do": "ignore"}, {"do": "load_up"}]
    assert plan(event("SIMPLE", 1, 2, 3), rules=rules) == [(0, 1, "shed"), (2, 3, "load_up")]


def test_ignore_leaves_the_event_beneath_and_normal_does_not():
    events = event("SIMPLE", 2, priority=0), event("SIMPLE", 1, priority=1)
    assert plan(*events, rules=[{"when": {"value": 2}, "do": "ignore"}]) == [(0, 1, "shed")]
    assert plan(*events, rules=[{"when": {"value": 2}, "do": "normal"}]) == []


def test_a_rule_maps_a_private_type_or_a_price_as_published():
    rules = [{"when": {"value": "HIGH"}, "do": "shed"}, {"when": {"value": 500}, "do": "shed"}]
    assert plan(event("x-TIER", "LOW", "HIGH"), rules=rules) == [(1, 2, "shed")]
    assert plan(event("PRICE", 500, 100, units="MWH"), rules=rules) == [(0, 1, "shed")]


@pytest.mark.parametrize("hours", [30, None])
def test_hours_across_midnight_split_a_signal(hours):
    rules = [{"when": {"hours": "22:00-06:00"}, "do": "ignore"}]
    signal = event("x-CTA-2045", 4, hours=hours)  # from 16:00 local
    assert plan(signal, rules=rules, zone=PACIFIC) == [(0, 6, "load_up"), (14, 30, "load_up")]


@pytest.mark.parametrize(
    ("day", "hours", "elapsed"),
    [
        ("2026-03-08", "01:00-04:00", [(1, 3)]),
        ("2026-03-08", "02:30-04:00", [(2, 3)]),
        ("2026-03-08", "01:00-02:30", [(1, 2)]),
        ("2026-03-08", "02:10-02:50", []),
        ("2026-11-01", "01:00-04:00", [(1, 5)]),
        ("2026-11-01", "00:00-01:30", [(0, 1.5), (2, 2.5)]),
        ("2026-11-01", "01:30-03:00", [(1.5, 2), (2.5, 4)]),
    ],
)
def test_hours_follow_the_wall_clock_when_it_changes(day, hours, elapsed):
    zero = (datetime.fromisoformat(day).replace(tzinfo=PACIFIC).timestamp() - T0) / HOUR
    rules = [{"when": {"hours": hours}}, {"do": "ignore"}]
    signal = event("SIMPLE", 1, start=zero, hours=10)
    rows = plan(signal, rules=rules, zone=PACIFIC, now=zero, until=zero + 10)
    assert [(start - zero, end - zero) for start, end, _ in rows] == elapsed


def test_load_up_before_comes_once_before_a_curtailment():
    rules = [{"load_up_before": "2h"}]
    signal = event("SIMPLE", 0, 1, 2, start=3)
    curtailment = [(4, 5, "shed"), (5, 6, "critical_peak")]
    assert plan(signal, rules=rules) == [(2, 4, "load_up"), *curtailment]
    assert plan(signal, rules=rules, now=3.5) == [(3.5, 4, "load_up"), *curtailment]
    lacking = device(traits={"lacks": frozenset({Name.LOAD_UP})})
    assert plan(signal, rules=rules, on=lacking) == curtailment


def test_load_up_before_does_not_interrupt_an_equal_curtailment():
    events = event("SIMPLE", 2, start=1), event("SIMPLE", 1, start=3)
    assert plan(*events, rules=[{"when": {"value": 1}, "load_up_before": "2h"}]) == [
        (1, 2, "critical_peak"),
        (2, 3, "load_up"),
        (3, 4, "shed"),
    ]


@pytest.mark.parametrize("when", [{}, {"hours": "00:00-24:00"}])
@pytest.mark.parametrize(("now", "expected"), [(2, [(2, 3, "shed")]), (3, []), (100, [])])
def test_max_duration_counts_from_the_start_whenever_it_is_asked(when, now, expected):
    rules = [{"when": when, "max_duration": "3h"}]
    assert plan(event("SIMPLE", 1, hours=None), rules=rules, now=now, until=130) == expected


def test_release_over_spreads_a_fleet_evenly_after_max_duration():
    signal, rules = event("SIMPLE", 1, hours=5), [{"max_duration": "2h", "release_over": "1h"}]
    ends = [plan(signal, on=device(name=f"d{n}"), rules=rules)[0][1] for n in range(200)]
    assert min(ends) >= 2 and max(ends) <= 3
    for quarter in range(4):
        assert 35 <= sum(int((end - 2) * 4) == quarter for end in ends) <= 65


def test_release_over_is_the_same_after_the_event_has_ended():
    signal, rules = event("SIMPLE", 1), [{"release_over": "10h"}]
    end = agenda(signal, rules=rules).at(at(0)).until
    assert end > at(1.5)
    assert agenda(signal, rules=rules, now=1.5).at(at(1.5)).until == end


def warnings(*whens, devices=None):
    rules = [Rule(name=f"r{n}", when=when) for n, when in enumerate(whens, 1)]
    devices = devices or [device(), device("Pool_Pump_Single_Speed", "pool")]
    return list(dead_rules(rules, devices, ["peak"]))


@pytest.mark.parametrize(
    ("whens", "reason"),
    [
        ([{"program": "paek"}], "programs followed (peak)"),
        ([{"device": "attic"}], "no configured device"),
        ([{"device": "pool", "device_type": "Water*"}], "no configured device"),
        ([{"device_type": "Water_Heater_Heatpmp"}], "Water_Heater_Heat_Pump?"),
        ([{"value": {"min": 3, "max": 1}}], "no value"),
        ([{"payload": "SIMPLE", "value": 4}], "0 to 3"),
        ([{"payload": "SIMPEL"}], "meant to be SIMPLE"),
        ([{}, {"value": 1}], "first by rule 'r1'"),
        ([{"value": {"min": 1}}, {"value": [2, 3]}], "first by rule 'r1'"),
        ([{"hours": "22:00-06:00"}, {"hours": "23:00-01:00"}], "first by rule 'r1'"),
        ([{"device": "pool"}, {"device": "garage"}, {}], "'r1' and 'r2'"),
    ],
)
def test_a_dead_rule_is_pointed_out(whens, reason):
    (warning,) = warnings(*whens)
    assert warning.startswith(f"rule 'r{len(whens)}'") and reason in warning


@pytest.mark.parametrize(
    "whens",
    [
        [{"value": 1}, {}],
        [{"value": [1, 2]}, {"value": {"min": 1, "max": 2}}],
        [{"hours": "22:00-06:00"}, {"hours": "05:00-07:00"}],
        [{"device": "pool"}, {"payload": "x-MINE"}],
        [{"payload": "PRICE"}, {"payload": "PRICE*"}, {"payload": "EXPORT_PRICE"}],
    ],
)
def test_a_live_rule_is_not(whens):
    assert warnings(*whens) == []


def test_a_device_of_unknown_type_may_be_of_any():
    whens = {"device_type": "Fan"}, {"device_type": "Freezer"}, {"group": "Window_AC"}
    assert warnings(*whens, devices=[device("Unspecified_Type")]) == []


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        ([{"do": "shed"}], ["level 0", "every price"]),
        ([{"do": "grid_emergency", "when": {"payload": "simple"}}], ["level 0"]),
        ([{"do": "shed", "when": {"payload": "SIMPLE", "value": 1}}], []),
        ([{"do": "shed", "when": {"payload": "ALERT_*"}}], []),
        ([{"when": {"value": 0}}, {"do": "shed", "when": {"payload": "SIMPLE"}}], []),
        ([{"do": "load_up"}, {"do": "ignore"}, {"release_over": "1h"}], []),
    ],
)
def test_a_rule_that_curtails_on_anything_is_pointed_out(rules, words):
    said = " ".join(broad_rules([Rule(**rule) for rule in rules]))
    assert [word for word in ("level 0", "every price") if word in said] == words
