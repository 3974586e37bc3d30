"""The fleet's commands, run in this process."""

import json
import re
import sys
from pathlib import Path
from statistics import fmean
from types import SimpleNamespace

import pytest

from ucm_gateway.cli import main

ROOT = Path(__file__).parents[2]
MANUAL = (ROOT / "docs/fleet.md").read_text()
SITE = """
ven_name: site
timezone: America/Los_Angeles
vtns: [{url: "https://vtn.example.com", programs: [peak], client_id: a, client_secret: "${UNSET}"}]
"""
OFF = 3  # the level of SIMPLE that stops every heater


@pytest.fixture
def fleet(monkeypatch, capsys, tmp_path):
    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["ucm-gateway", "fleet", *map(str, arguments)])
        with pytest.raises(SystemExit) as end:
            main()
        out, err = capsys.readouterr()
        return SimpleNamespace(status=end.value.code, out=out, err=err)

    monkeypatch.chdir(tmp_path)
    return run


@pytest.fixture
def simulate(fleet):
    def run(*events, config=None, heater="resistance", count=1000, options=()):
        for number, each in enumerate(events):
            Path(f"{number}.json").write_text(json.dumps(each))
            options += ("--events", f"{number}.json")
        if config is not None:
            Path("site.yaml").write_text(SITE + config)
            options += ("--config", "site.yaml")
        done = fleet("simulate", "--heater", heater, "--count", count, "--json", *options)
        assert done.status == 0, done.err
        result = SimpleNamespace(**json.loads(done.out))
        assert done.err.splitlines() == [f"warning: {each}" for each in result.warnings]
        return result

    return run


def event(value, start="2027-07-01T17:00-07:00", length="PT2H", kind="SIMPLE", **more):
    period = {"start": start, "duration": length, "randomizeStart": more.pop("randomize", None)}
    intervals = [{"id": 0, "payloads": [{"type": kind, "values": [value]}]}]
    return {"id": "e", "programID": "peak", "intervalPeriod": period, "intervals": intervals} | more


def off_minutes(result):
    return [minute for minute, kw in enumerate(result.kw) if not kw]


def share_of_baseline(result, start, end):
    return sum(result.kw[start:end]) / sum(result.baseline_kw[start:end])


def manual_row(label):
    row = re.search(rf"^\| {re.escape(label)} \|(.*)", MANUAL, re.M)[1]
    return [float(number.replace(",", "")) for number in re.findall(r"\d[\d,.]*", row)]


@pytest.mark.parametrize(
    ("heater", "kwh", "shiftable", "reserve", "column"),
    [("resistance", 11_146, 14, 2500, 0), ("heat-pump", 3281, 17, 730, 2)],
)
def test_the_equivalent_model_gives_the_papers_figures(
    fleet, heater, kwh, shiftable, reserve, column
):
    result = json.loads(fleet("equivalent", "--heater", heater, "--count", 1000, "--json").out)
    assert result["daily_kwh"] == pytest.approx(kwh, rel=0.03)
    assert result["daily_gallons"] == pytest.approx(58_507, rel=0.03)
    assert result["shiftable_percent"] == pytest.approx(shiftable, abs=1.5)
    assert result["reserve_kwh"] == pytest.approx(reserve, rel=0.1)
    for key in ("daily_kwh", "daily_gallons", "shiftable_percent", "reserve_kwh"):
        assert manual_row(f"`{key}`")[column] == pytest.approx(result[key], rel=0.003)


def test_the_equivalent_models_windows_may_pass_midnight(fleet):
    windows = ("--shed", "23:00-01:00", "--recover", "1:00-3:00", "--recover", "4:00-5:00")
    done = fleet("equivalent", "--heater", "resistance", "--count", 1, "--json", *windows)
    result = SimpleNamespace(**json.loads(done.out)["demand_response"])
    assert off_minutes(result) == [*range(60), *range(1380, 1440)]


@pytest.mark.parametrize(
    ("label", "rule", "randomize"),
    [
        ("No rule", "", None),
        ("`load_up_before: 1h`", "load_up_before: 1h", None),
        ("`release_over: 2h`", "release_over: 2h", None),
        ("Both", "load_up_before: 1h, release_over: 2h", None),
        (
            "Both, and `randomizeStart` of half an hour",
            "load_up_before: 1h, release_over: 2h",
            "PT30M",
        ),
    ],
)
def test_the_manuals_example(simulate, label, rule, randomize):
    peak = json.loads((ROOT / "config/fleet/peak.json").read_text())
    peak["intervalPeriod"]["randomizeStart"] = randomize
    result = simulate(peak, config=f"rules: [{{{rule}}}]", count=50_000)
    kw = (result.dropped_kw, result.moved_kwh, result.rebound_kw, max(result.kw))
    figures = [each / 1000 for each in kw] + [result.cold_percent, result.cold_homes_percent]
    assert manual_row(label) == pytest.approx(figures, rel=0.03)
    alone = [max(result.baseline_kw) / 1000, result.baseline_cold_percent]
    assert manual_row("Left alone")[:2] == pytest.approx(alone, rel=0.05)


def test_an_emergency_drops_all_and_the_baseline_is_the_same_fleet(simulate):
    result, alone = simulate(event(OFF)), simulate()
    assert (result.start, result.warnings) == ("2027-07-01T00:00:00-07:00", [])
    assert off_minutes(result) == list(range(1020, 1140))
    assert result.baseline_kw == alone.kw == alone.baseline_kw
    assert result.kw[:1020] == alone.kw[:1020]
    assert result.dropped_kw == pytest.approx(fmean(alone.kw[1020:1140]), abs=0.001)
    assert result.moved_kwh == pytest.approx(2 * result.dropped_kw, abs=0.002)
    assert result.rebound_kw == max(result.kw) > 4 * result.baseline_rebound_kw
    assert result.rebound_at.startswith("2027-07-01T19:")
    assert result.cold_percent > 2 * alone.cold_percent
    assert simulate(options=("--seed", 1)).kw != alone.kw


def test_a_random_start_is_spread_to_either_side(simulate):
    result = simulate(event(OFF, length="PT4H", randomize="PT1H"), count=10_000)
    assert result.kw[:959] == result.baseline_kw[:959]
    shares = [share_of_baseline(result, at - 10, at + 10) for at in (990, 1020, 1050, 1091)]
    assert shares == pytest.approx([0.75, 0.5, 0.25, 0], abs=0.07)


def test_release_over_lets_go_evenly(simulate):
    config = "rules: [{release_over: 20m}]"
    result = simulate(event(OFF, "2027-07-01T08:00-07:00", "PT11H"), config=config)
    # Nearly every tank is cold by then, and too cold to fill within the 20 minutes.
    heating = [result.kw[1140 + minute] / 4500 for minute in (-1, 5, 10, 15, 20)]
    assert heating == pytest.approx([0, 0.275, 0.525, 0.775, 1], abs=0.015)


@pytest.mark.parametrize(("heater", "minutes"), [("heat-pump", 120), ("resistance", 0)])
def test_a_rule_sees_the_type_of_heater(simulate, heater, minutes):
    config = """devices: [{name: any, port: a}]
rules: [{when: {device_type: Water_Heater_Heat_Pump}, do: grid_emergency}]"""
    assert len(off_minutes(simulate(event(0), config=config, heater=heater))) == minutes


def test_the_fleet_is_the_devices_of_its_kind_in_equal_shares(simulate):
    config = """devices:
  - {name: in, port: a, groups: [pilot]}
  - {name: out, port: b, type: Water_Heater_Electric}
  - {name: other, port: c, type: Water_Heater_Heat_Pump}
  - {name: pool, port: d, type: Pool_Pump_Single_Speed}"""
    result = simulate(event(OFF, targets=["pilot"]), config=config, count=4000)
    assert share_of_baseline(result, 1020, 1140) == pytest.approx(0.5, abs=0.04)
    assert [(s["device"], s["reason"]) for s in result.skipped] == [
        ("out", "it is aimed at [pilot]")
    ]


def test_advanced_load_up_stores_more_only_with_a_mixing_valve(simulate):
    def stored(valve):
        config = f"""devices: [{{name: a, port: a, mixing_valve: {valve}}}]
rules: [{{do: advanced_load_up}}]"""
        result = simulate(event(1), config=config)
        assert (result.dropped_kw, result.rebound_kw) == (0, None)
        return (sum(result.kw[:1140]) - sum(result.baseline_kw[:1140])) / 60 / 1000

    # 0.218 kWh a kelvin, from the top of the normal band at 54.5 °C to 60 °C.
    assert stored(True) - stored(False) == pytest.approx(1.2, abs=0.25)


def test_a_rule_turns_a_price_into_a_command(simulate):
    config = "rules: [{when: {payload: PRICE, value: {min: 0.3}}, do: grid_emergency}]"
    cheap = event(0.1, "2027-07-01T09:00-07:00", kind="PRICE", id="cheap")
    result = simulate(event(0.4, kind="PRICE"), cheap, config=config)
    assert off_minutes(result) == list(range(1020, 1140))
    assert [each["event"] for each in result.skipped] == ["cheap"]


@pytest.mark.parametrize(
    ("idle", "why"),
    [
        (event(0.4, kind="PRICE"), "these heaters ignore prices"),
        (event(9), "from 0 to 3"),
        (event(1, targets=["north"]), "aimed at [north]"),
        (event(-8, kind="LOAD_DISPATCH"), "lacks power_level"),
    ],
)
def test_an_event_that_does_nothing_says_why(simulate, idle, why):
    result = simulate(idle, count=10)
    assert result.kw == result.baseline_kw
    assert why in (result.skipped + result.commands)[0]["reason"]
    assert "nothing to do" in result.warnings[0]


def test_an_event_across_midnight(simulate):
    night = event(OFF, "2027-07-02T06:00Z")  # 23:00 on the 1st, where the site is
    first = simulate(night, config="")
    assert (off_minutes(first), first.rebound_kw) == (list(range(1380, 1440)), None)
    assert "raise --days" in first.warnings[0]
    both = simulate(night, config="", options=("--days", 2))
    assert (off_minutes(both), both.warnings) == (list(range(1380, 1500)), [])
    second = simulate(night, config="", options=("--at", "2027-07-02"))
    assert off_minutes(second) == list(range(60))
    assert "--at 2027-07-01" in second.warnings[0]


def test_an_endless_event_that_starts_now_has_its_rest(simulate):
    endless = event(OFF, "0001-01-01T00:00:00Z", "P9999Y")
    result = simulate(endless, config="", options=("--at", "2027-07-01T01:00"))
    assert off_minutes(result) == [*range(60, 780), *range(900, 1440)]


def test_an_event_with_more_changes_than_one_agenda_holds(simulate):
    # Sent off for the first 20 s of every 40 s, so the last change in each minute alternates.
    loop = event(OFF, "2027-07-01T00:00-07:00", "PT40S", duration="P1D")
    loop["intervals"][0]["payloads"][0]["values"] = [OFF, 0]
    assert len(off_minutes(simulate(loop))) == pytest.approx(720, abs=2)


def test_draws_follow_the_clock_when_it_changes(simulate):
    usual, short = (
        simulate(config="", count=4000, options=("--at", day))
        for day in ("2027-03-13", "2027-03-14")
    )
    assert "give --events" in usual.warnings[0]
    assert fmean(short.kw[240:300]) == pytest.approx(fmean(usual.kw[300:360]), rel=0.1)


def test_text_and_plots(fleet):
    example = ROOT / "config/fleet"
    files = ("--events", example / "peak.json", "--config", example / "rules.yaml")
    done = fleet("simulate", "--heater", "heat-pump", "--count", 50, *files, "--plot", "a.svg")
    assert done.err == ""
    assert re.search(r"16:00 +17:00 +load_up .*Rebound peak.*kW.*Energy moved", done.out, re.S)
    assert "load_up" in Path("a.svg").read_text()
    done = fleet("equivalent", "--heater", "resistance", "--count", 1000, "--plot", "b.png")
    assert "11,143 kWh" in done.out  # 21.395 per unit
    assert Path("b.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("simulate --count 0", "'0' is not a number of heaters"),
        ("equivalent --count -1", "'-1' is not a number of heaters"),
        ("simulate --count 9 --days 400", "--days"),
        ("simulate --count 9 --seed -1", "--seed"),
        ("simulate --count 9 --workers 0", "--workers"),
        ("simulate --count 9 --workers 2 --dask a:1", "cannot be used together"),
        ("simulate --count 9 --dask scheduler", "such as tcp://"),
        ("simulate --count 9 --events none.json", "cannot read none.json"),
        ("simulate --count 9 --events site.yaml", "not valid JSON"),
        ("simulate --count 9 --events empty.json", "no events"),
        ("simulate --count 9 --events bad.json", "bad.json: cannot read event 'e': intervalPeriod"),
        ("simulate --count 9 --events good.json --config site.yaml --program x", "(peak)"),
        ("simulate --count 100000000 --plot a.doc", "end its name in .png"),
        ("simulate --count 100000000 --plot no/a.png", "no such file or directory"),
        ("equivalent --count 9 --shed 15:00-17:00", "overlap at 15:00"),
        ("equivalent --count 9 --recover noon", "such as 18:00-20:00"),
    ],
)
def test_wrong_usage(fleet, arguments, cause):
    Path("site.yaml").write_text(SITE)
    for name, data in {"empty": [], "good": event(1), "bad": [event(1), event(1, "soon")]}.items():
        Path(f"{name}.json").write_text(json.dumps(data))
    done = fleet(*arguments.split(), "--heater", "resistance")
    assert (done.status, done.out) == (2, "")
    assert cause in done.err.splitlines()[0]


def test_a_missing_extra_gives_the_install_command(fleet, monkeypatch):
    monkeypatch.setitem(sys.modules, "numpy", None)
    done = fleet("simulate", "--heater", "resistance", "--count", 1)
    assert (done.status, "pip install '.[analysis]'" in done.err) == (1, True)


def test_the_rebound_of_those_released_first_is_not_missed(simulate):
    config = """devices: [{name: a, port: a}, {name: b, port: b}, {name: c, port: c}]
rules: [{when: {device: [a, b]}, max_duration: 3h}]"""
    result = simulate(event(OFF, length="PT6H"), config=config)
    assert result.rebound_at.startswith("2027-07-01T20:")
    assert result.rebound_kw == max(result.kw)
    assert "different times" in result.warnings[0]


def test_a_load_up_straight_after_a_curtailment_is_its_rebound(simulate):
    after = event(4, "2027-07-01T19:00-07:00", kind="x-CTA-2045", id="after")
    result = simulate(event(1), after)
    assert result.rebound_kw == max(result.kw)


def test_a_raised_set_point_is_no_curtailment(simulate):
    config = "devices: [{name: a, port: a, mixing_valve: true}]"
    result = simulate(event(135, kind="CONTROL_SETPOINT"), config=config)
    assert (result.dropped_kw, result.rebound_kw) == (0, None)
    assert result.kw[1025] > 2 * result.baseline_kw[1025]


def test_an_event_in_the_warm_up_is_owned_up_to(simulate):
    result = simulate(event(OFF), count=10, options=("--at", "2027-07-02"))
    assert "commands before the first day act" in result.warnings[1]


def test_homes_that_would_live_by_utc_are_pointed_out(simulate, monkeypatch):
    monkeypatch.setenv("TZ", "UTC")
    in_utc = event(1, "2027-07-01T17:00Z")
    assert "live by UTC" in simulate(in_utc, count="1,000").warnings[0]
    assert simulate(in_utc, config="", count=10).warnings == []
