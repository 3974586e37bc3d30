"""`explain` as a real process; in this one where a test needs many runs."""

import json
import re
import shlex

import pytest
from click.testing import CliRunner

from tests.mapping.scene import frame
from tests.support.fake_vtn import event
from tests.support.process import run
from tests.support.shared import ROOT, SHARED, needs_shared
from ucm_gateway.cli.explain import explain

SITE = """\
ven_name: house
timezone: UTC
vtns: [{url: "https://vtn.example.com", programs: [peak, other]}]
devices: [{name: garage, port: /dev/none, type: Water_Heater_Electric, remote_admin: true}]
"""
NOON = "2027-07-01T12:00:00Z"
END_SHED = "080100020200093f"


def in_process(*arguments):
    result = CliRunner().invoke(explain, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.fixture
def arguments(tmp_path):
    def arguments(*events, site=SITE, at="2027-07-01"):
        (tmp_path / "site.yaml").write_text(site)
        (tmp_path / "events.json").write_text(json.dumps(events))
        return ["--config", tmp_path / "site.yaml", "--at", at, tmp_path / "events.json"]

    return arguments


@pytest.fixture
def explained(arguments):
    return lambda *events: json.loads(in_process(*arguments(*events), "--json"))


def brief(document):
    return [(c["start"][11:16], c["command"], c["frame"]) for c in document["commands"]]


def test_json_is_one_document_and_a_dead_rule_a_warning(arguments):
    site = SITE + "rules: [{name: typo, when: {device: garaje}}]"
    done = run("explain", "--json", *arguments(event("SIMPLE", 1, start=NOON, id="a"), site=site))
    assert done.returncode == 0 and "rule 'typo' can never match" in done.stderr
    shed, normal = json.loads(done.stdout)["commands"]
    assert shed == {
        "device": "garage",
        "start": "2027-07-01T12:00:00+00:00",
        "end": "2027-07-01T13:00:00+00:00",
        "open_ended": False,
        "command": "shed",
        "reason": "event 'a': SIMPLE 1",
        "frame": frame("012b"),
    }
    assert (normal["start"], normal["frame"]) == (shed["end"], END_SHED)
    assert (normal["end"], normal["open_ended"]) == ("2027-07-08T00:00:00+00:00", True)


@pytest.mark.parametrize(("program", "commands"), [("other", 2), ("winter", 0)])
def test_T1_only_a_followed_program_counts(arguments, program, commands):
    output = in_process(*arguments(event("SIMPLE", 1)), "--json", "--program", program)
    document = json.loads(output)
    assert len(document["commands"]) == commands
    assert ["not followed" in each["reason"] for each in document["skipped"]] == [True] * (
        not commands
    )


def test_a_bad_file_is_status_2_and_one_line(arguments, tmp_path):
    done = run("explain", *arguments(), tmp_path / "missing.json")
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert "missing.json" in done.stderr


@pytest.mark.parametrize(
    ("skipped", "reason"),
    [
        (event("SIMPLE", 1, targets=["attic"]), "aimed at [attic]"),
        (event("SIMPLE", 1, start="2027-06-01T00:00:00Z"), "ended at 2027-06-01 01:00 UTC"),
        (event("SIMPLE", 1, start="2027-07-08T00:00:00Z"), "starts later"),
        (event("SIMPLE", 1, start=NOON), "outranked by event 'winner'"),
        (event("SIMPLE", 7), "from 0 to 3"),
        (event("SIMPLE", 1, duration="PT0S"), "cancelled"),
        (event("SIMPLE", 1, start="soon"), "'SOON' is not a time"),
        (event("GHG", 400), "planner"),
    ],
)
def test_why_not(explained, skipped, reason):
    document = explained(skipped | {"id": "x"}, event("SIMPLE", 2, start=NOON, id="winner"))
    assert [(s["event"], s["device"]) for s in document["skipped"]] == [("x", "garage")]
    assert reason in document["skipped"][0]["reason"]
    assert brief(document) == [
        ("12:00", "critical_peak", frame("0a2b")),
        ("13:00", "normal", END_SHED),
    ]


def test_LM1_level_0_is_shown_when_it_is_sent(explained):
    document = explained(event("SIMPLE", 1), event("SIMPLE", 0, start=NOON, id="zero"))
    assert brief(document)[1:] == [("01:00", "normal", END_SHED), ("12:00", "normal", END_SHED)]
    assert document["commands"][2]["reason"] == "event 'zero': SIMPLE 0"


def test_LM10_LM14_relative_prices_return_to_1(explained):
    document = explained(event("PRICE", 0.3, 0), event("PRICE_MULTIPLIER", 0.1, start=NOON))
    assert [(at, sent) for at, _, sent in brief(document)] == [
        ("00:00", frame("0765")),
        ("01:00", frame("0741")),
        ("02:00", frame("0741")),
        ("12:00", frame("070c")),
        ("13:00", frame("0741")),
    ]


def test_a_week_of_five_minute_prices_is_listed_whole(explained):
    document = explained(event("PRICE", 0.1, 0.2, duration="PT5M") | {"duration": "P9999Y"})
    assert len(document["commands"]) == 7 * 288 and not document["warnings"]


def test_a_list_that_is_cut_short_says_so(explained):
    document = explained(event("PRICE", 0.1, 0.2, duration="PT2M") | {"duration": "P4D"})
    assert "too many changes" in document["warnings"][0]


def test_an_endless_event_shows_its_rests(explained):
    commands = explained(event("SIMPLE", 1, duration="P9999Y"))["commands"]
    assert len(commands) == 24  # twelve turns of 14 hours
    assert commands[0]["frame"] == frame("012b") and "an hour at a time" in commands[0]["reason"]
    assert commands[1]["start"][11:16] == "12:00" and "max_curtailment" in commands[1]["reason"]


def test_LM11_LM12_what_goes_between_commands_is_said(explained):
    offset = event("CONTROL_LEVEL_OFFSET", 3, start="2027-07-01T01:00:00Z")
    commands = explained(event("LOAD_DISPATCH", -4), offset)["commands"]
    assert [c["command"] for c in commands] == ["power_level", "temperature_offset", "normal"]
    assert "End Shed goes first" in commands[1]["reason"] and "put back" in commands[2]["reason"]


def test_a_message_is_passed_on_once(explained):
    looping = event("CTA2045_REBOOT", 0, 1) | {"duration": "P1D"}
    assert [sent for *_, sent in brief(explained(looping))] == [frame("1a00")]


@needs_shared
@pytest.mark.parametrize("at", ["2023-06-15T09:30Z", "2024-01-01", "2026-11-14", "2030-01-01"])
def test_each_real_event_is_followed_or_skipped_and_leaves_its_neighbour_alone(arguments, at):
    neighbour = event("SIMPLE", 3, duration="PT1M", priority=0, id="neighbour")
    given = [*arguments(neighbour, at=at), "--json"]
    alone = json.loads(in_process(*given))["commands"][0]
    paths = sorted((SHARED / "openadr/events").glob("*.json"))
    assert len(paths) >= 25
    for path in paths:
        document = json.loads(in_process(*given, path))
        assert alone in document["commands"], path
        followed = [each for each in document["commands"] if "neighbour" not in each["reason"]]
        assert followed or [each for each in document["skipped"] if each["reason"]], path
    assert alone in json.loads(in_process(*given, *paths))["commands"]


@needs_shared
def test_two_real_days_of_prices_join(arguments):
    paths = (SHARED / "openadr/events").glob("price-24h-*.json")
    commands = json.loads(in_process(*arguments(at="2024-01-01"), "--json", *paths))["commands"]
    assert [c["start"][:13] for c in commands if "the end of" in c["reason"]] == ["2024-01-03T00"]


def test_the_example_events_for_the_integrators_site():
    events = sorted((ROOT / "config/events").glob("*.json"))
    site = ROOT / "config/integrator.yaml"
    done = run("explain", "--config", site, "--at", "2027-07-01", *events)
    assert (done.returncode, done.stderr) == (0, "")
    for row in (
        "flat-1 .* 14:00:00 .* 16:00:00 +load_up",
        "flat-2 .* 16:00:00 .* 19:[0-2].:.. +shed",
        "pool .* 18:00:00 .* 18:30:00 +grid_emergency",
        "flat-1 .*relative_price",
    ):
        assert re.search(row, done.stdout), row


PAGE = (ROOT / "docs/targeting.md").read_text()
AIMS = re.findall(r"^\|[^|]+\| `(\[.*\])` \| (.*) \|$", PAGE, re.MULTILINE)


@pytest.fixture
def files_of_the_page(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in re.findall(r"`([\w.]+)`:\n\n```\w+\n(.*?)```", PAGE, re.DOTALL):
        (tmp_path / name).write_text(text)


def test_the_pages_table_of_targets(files_of_the_page, tmp_path):
    assert len(AIMS) >= 12
    for targets, reached in AIMS:
        (tmp_path / "e.json").write_text(
            json.dumps(event("SIMPLE", 1, targets=json.loads(targets)))
        )
        commands = json.loads(in_process("--config", "site.yaml", "--json", "e.json"))["commands"]
        assert (", ".join(sorted({c["device"] for c in commands})) or "none") == reached, targets


def test_the_pages_worked_example(files_of_the_page):
    (command, shown), *_ = re.findall(r"\$ ucm-gateway (explain .*?)\n(.*?)```", PAGE, re.DOTALL)
    assert run(*shlex.split(command)).stdout == shown
