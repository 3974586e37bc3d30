import re

import pytest

from tests.support.shared import ROOT
from ucm_gateway.files.text import InputError
from ucm_gateway.gateway.config import Config, load_config
from ucm_gateway.gateway.config_device import DeviceConfig
from ucm_gateway.gateway.config_local import MqttConfig, WebConfig
from ucm_gateway.gateway.config_vtn import VtnConfig
from ucm_gateway.mapping.rules import Rule, When

SECRET = "hunter2"
LEAST = """\
ven_name: house
vtns:
  - url: https://vtn.example.com/
    programs: [peak]
devices:
  - name: garage
    port: /dev/ttyUSB0
"""


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8", **options):
        (path := tmp_path / "site.yaml").write_bytes(text.encode(encoding))
        return load_config(path, **options)

    return load


def with_vtn(*lines):
    """They begin on line 5."""
    return LEAST.replace("devices:", "".join(f"    {line}\n" for line in lines) + "devices:")


def with_device(line):
    """It is line 8."""
    return f"{LEAST}    {line}\n"


def with_rule(rule):
    """It is line 9."""
    return f"{LEAST}rules:\n  - {rule}\n"


def test_defaults(load, monkeypatch):
    monkeypatch.setenv("STATE_DIRECTORY", "/var/lib/ucm")
    config = load(LEAST + "rules:\n")
    (vtn,), (device,) = config.vtns, config.devices
    assert str(config.state_dir) == "/var/lib/ucm"
    assert (vtn.poll_every, vtn.report_every, vtn.report_mode) == (30, 300, "off")
    assert (device.read_every, device.heartbeat_every, device.connection_window) == (60, 60, 900)
    assert (device.max_curtailment, device.baud, device.prices) == (43200, 19200, "forward")
    assert not (device.mixing_valve or device.remote_admin or vtn.allow_http)
    assert device.device("house", 3).resource_id == "house:Water_Heater_Heat_Pump:garage"


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (LEAST, "utf-8-sig"),
        (LEAST, "utf-16"),
        (LEAST.replace("\n", "\r\n"), "utf-8"),
        (LEAST.replace(" ", "\xa0"), "utf-8"),
        (LEAST.replace("[peak]", "peak"), "utf-8"),
    ],
    ids=["bom", "utf-16", "crlf", "no-break-spaces", "one-for-a-list"],
)
def test_the_same_however_it_is_saved(load, text, encoding):
    config, clean = load(text, encoding), load(LEAST)
    assert (config.ven_name, config.vtns, config.devices) == ("house", clean.vtns, clean.devices)


def test_yaml_1_1_does_not_get_to_reinterpret_text(load):
    text = with_vtn("reports: off", "openadr: 3.0") + "    prices: off\n    groups: [no, 007]\n"
    config = load(text + "rules:\n  - when: {hours: 16:00-21:00}\n")
    (vtn,), (device,), (rule,) = config.vtns, config.devices, config.rules
    assert (vtn.reports, vtn.openadr, device.prices) == ("off", "3.0", "off")
    assert (device.groups, rule.when.hours, rule.name) == (("no", "007"), (960, 1260), "#1")


@pytest.mark.parametrize("text", ["90m", "1h30m", "1.5h", "PT1H30M", "1 hour 30 min"])
def test_durations(load, text):
    assert load(with_device(f"max_curtailment: {text}")).devices[0].max_curtailment == 5400


def test_variables_and_relative_paths(load, tmp_path, monkeypatch):
    monkeypatch.setenv("SOME_SECRET", SECRET)
    (tmp_path / "secret").write_text(SECRET + "\n")
    for line in ("client_secret: ${SOME_SECRET}", "client_secret_file: secret"):
        config = load(with_vtn("client_id: me", line) + "state_dir: state\n")
        assert config.vtns[0].server().client_secret == SECRET and SECRET not in repr(config)
        assert (config.vtns[0].report_mode, config.state_dir) == ("always", tmp_path / "state")


def test_a_dry_run_needs_no_secret(load):
    text = with_vtn("client_id: me", "client_secret: ${NOT_SET_ANYWHERE}")
    assert load(text, need_secrets=False).vtns[0].client_id == "me"
    with pytest.raises(InputError, match=r"line 6: .*NOT_SET_ANYWHERE is not set"):
        load(text)


def test_devices_can_share_settings(load):
    text = LEAST.replace("- name", "- &a\n    party: p\n    name")
    config = load(text + "  - {<<: *a, name: attic, port: /dev/ttyUSB1}\n")
    assert [(each.name, each.party) for each in config.devices] == [("garage", "p"), ("attic", "p")]


@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        (LEAST.replace("ven_name", "venname"), 1, "Did you mean ven_name?"),
        (LEAST.replace("    port: /dev/ttyUSB0\n", ""), 6, "port: is required"),
        (LEAST + "timezone: America/Los_Angles\n", 8, "America/Los_Angeles?"),
        (LEAST + "  - {name: garage, port: /dev/b}\n", 8, "garage is given twice"),
        (LEAST + "  - {name: attic, port: /dev/ttyUSB0}\n", 8, "ttyUSB0 is given twice"),
        (LEAST + "\tx: 1\n", 8, "tab"),
        (LEAST.replace("https", "http"), 3, "allow_http"),
        (with_vtn("poll_every: 20m"), 5, "shorter than connection_window"),
        (with_vtn("client_id: me"), 5, "client_secret"),
        (with_device("mixing_vlave: true"), 8, "Did you mean mixing_valve?"),
        (with_device("mixing_vlave:"), 8, "Did you mean mixing_valve?"),
        (with_device("mixing_valve: maybe"), 8, "boolean"),
        (with_device("port: /dev/b"), 8, "twice, first on line 7"),
        (with_device("prices: froward"), 8, "Did you mean forward?"),
        (with_device("type: Water_Heater_Heatpmp"), 8, "Water_Heater_Heat_Pump?"),
        (with_device("heartbeat_every: 6m"), 8, "from 1s to 5m"),
        (with_device("read_every: 60"), 8, "such as 30s"),
        (with_device("max_curtailment: P15M"), 8, "PT15M"),
        (with_device("set_point_range: [110, 125]"), 8, "Fahrenheit"),
        (with_device("party: \u201cnorth\u201d"), 8, "curly quotes"),
        (with_rule("do: critical-peak"), 9, "Did you mean critical_peak?"),
        (with_rule("when: {devise: a}"), 9, "Did you mean device?"),
        (with_rule("when: {hours: 16-21}"), 9, "16:00"),
        (with_rule("when: {value: {min: low}}"), 9, "numbers"),
        (with_rule("when: {value: 0,5}"), 9, "a decimal with a point"),
        (with_rule("when: {device: a, b}"), 9, "[a, b]"),
        (with_rule("when:\n      device:"), 9, "device has no value"),
        (with_rule("do:"), 9, "do has no value"),
    ],
    ids=lambda value: "" if "\n" in str(value) else value,
)
def test_an_error_gives_the_file_the_line_and_the_cure(load, text, line, message):
    with pytest.raises(InputError) as error:
        load(text)
    assert f"site.yaml, line {line}: " in str(error.value) and message in str(error.value)


@pytest.mark.parametrize(
    "text",
    [
        with_vtn(f"client_secret: {SECRET}"),
        with_vtn(f"client_secert: {SECRET}"),
        with_vtn(f"client_secret: {SECRET}", f"client_secret: {SECRET}"),
        with_vtn(f"client_secret:{SECRET}: x"),
        *(
            with_vtn("client_id: me", f"client_secret: {form % SECRET}")
            for form in ("[%s]", "{%s}", '"%s', "*%s", "!%s", "!secret %s", "!a!%s", "a: %s")
        ),
        f"ven_name: a\nvtns: [{{client_secret: abc,{SECRET}}}]",
        f"ven_name: a\nvtns: [{{client_secret {SECRET}}}]",
        LEAST.replace("https://", f"https://me:{SECRET}@"),
        LEAST.replace(".com/", f".com/?key={SECRET}"),
    ],
    ids=lambda text: "",
)
def test_no_error_holds_a_secret(load, text):
    with pytest.raises(InputError) as error:
        load(text)
    assert SECRET not in str(error.value)


def test_a_range_that_can_scald_is_pointed_out(load):
    hot = with_device("set_point_range: [110F, 140F]")
    assert "60 °C, which can scald" in load(hot).warnings()[0]
    assert load(hot + "    mixing_valve: true\n").warnings() == []


@pytest.mark.parametrize("name", ["raspberry-pi", "simulated", "integrator"])
def test_the_examples_are_valid(name, monkeypatch):
    monkeypatch.setenv("VTN_SECRET", SECRET)
    config = load_config(ROOT / f"config/{name}.yaml")
    assert config.devices and config.warnings() == []


def test_every_key_is_documented():
    quoted = re.findall(r"`(\w+)`", (ROOT / "docs/configuration.md").read_text())
    models = (Config, VtnConfig, DeviceConfig, Rule, When, WebConfig, MqttConfig)
    assert {key for model in models for key in model.model_fields} - set(quoted) == set()
