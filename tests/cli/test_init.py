import os
import select
import subprocess

import click
import pytest
import yaml
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

from tests.support.fake_vtn import SECRET, FakeVtn, serve
from tests.support.process import PROGRAM, eventually, run
from tests.support.scripted_heater import scripted_heater
from ucm_gateway.cli import init_port
from ucm_gateway.cli.init import init
from ucm_gateway.cli.init_text import Answers, Vtn, configuration
from ucm_gateway.gateway.config import load_config

URL = "https://vtn.example.com/api"


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setattr(init_port, "DEVICES", tmp_path / "dev")
    return tmp_path / "config.yaml"


def answer(path, *answers):
    typed = "".join(f"{each}\n" for each in answers)
    return CliRunner().invoke(init, ["--config", str(path)], typed, catch_exceptions=False)


def unplugged(path):
    """The answers that choose a port that is not there, and go on."""
    return path.with_name("ttyNone"), "y"


def test_a_newcomers_answers_give_a_configuration_that_works(path):
    with serve(FakeVtn()) as url, scripted_heater() as heater:
        answers = [heater.port, "garage", "vtn", url, "peak", "h17", SECRET, "house-17", "y", "y"]
        done = run("init", "--config", path, input="\n".join(answers) + "\n")
        assert done.returncode == 0, done.stderr
        assert run("check", "--live", "--config", path).returncode == 0
    config = load_config(path)
    assert "Found: Water_Heater_Heat_Pump" in done.stdout
    assert SECRET not in done.stdout + done.stderr
    assert path.stat().st_mode & 0o777 == 0o600
    assert (config.ven_name, config.vtns[0].programs) == ("house-17", ("peak",))
    assert (config.devices[0].name, config.devices[0].mixing_valve) == ("garage", True)
    assert config.web.listen == ("0.0.0.0", 8045)
    assert len(token := config.web.token.get_secret_value()) >= 20
    assert token in done.stdout


def test_a_terminal_does_not_show_the_secret(path):
    master, slave = os.openpty()
    shown = bytearray()

    def shows(text):
        while select.select([master], [], [], 0)[0]:
            shown.extend(os.read(master, 4096))
        return text.encode() in shown

    command = [PROGRAM, "init", "--config", path]
    process = subprocess.Popen(
        command, stdin=slave, stdout=slave, stderr=slave, start_new_session=True
    )
    try:
        for question, typed in [
            ("port (", unplugged(path)[0]),
            ("anyway", "y"),
            ("A name", ""),
            ("Follow", ""),
            ("URL", URL),
            ("Programs", ""),
            ("Client id", "shown-id"),
            ("Client secret", SECRET),
            ("VEN name", ""),
            ("fitted", ""),
            ("May phones", ""),
        ]:
            eventually(lambda question=question: shows(question))
            os.write(master, f"{typed}\n".encode())
        assert process.wait(60) == 0
        assert shows("shown-id")
        assert not shows(SECRET)
    finally:
        process.kill()
        os.close(master)
        os.close(slave)
    assert load_config(path).vtns[0].client_secret.get_secret_value() == SECRET


def test_the_defaults_are_the_safe_ones(path):
    done = answer(path, *unplugged(path), "", "neither", "", "")
    config = load_config(path)
    assert "No serial port was found" in done.output
    assert "no such device" in done.stderr
    assert (config.vtns, config.devices[0].mixing_valve) == ((), False)
    assert (config.web.listen, config.web.token) == (("127.0.0.1", 8045), None)


def test_ports_are_listed_once_by_their_lasting_names(path):
    (by_id := path.parent / "dev/serial/by-id").mkdir(parents=True)
    for name in ("ttyUSB0", "ttyAMA0", "tty1"):
        (path.parent / "dev" / name).touch()
    (adapter := by_id / "usb-FTDI-port0").symlink_to("../../ttyUSB0")
    done = answer(path, "3", "2", "n", "", "y", "", "neither", "", "")
    assert f"  1  {adapter}\n  2  {path.parent}/dev/ttyAMA0\nThe" in done.output
    assert "'3' is not in the list" in done.output
    assert load_config(path).devices[0].port == str(adapter)


def test_an_adapter_that_hears_itself_is_allowed_for(path):
    with scripted_heater() as heater:
        plain = heater.answer
        heater.answer = lambda frame: frame + plain(frame)
        done = answer(path, heater.port, "", "neither", "", "")
    assert "Found: Water_Heater_Heat_Pump" in done.output
    assert load_config(path).devices[0].echo


def test_bad_answers_are_asked_for_again(path):
    done = answer(
        path,
        *("http://bridge", *unplugged(path)),
        *("a/b", "x" * 120, "cellar", "vtn"),
        *("vtn.example.com", "http://vtn.example.com", "n", "http://vtn.example.org/", "y"),
        *(",", "a, b", ""),
        *("x" * 120, "house", "", ""),
    )
    config = load_config(path)
    assert done.output.count("Error: ") == 6
    assert (config.ven_name, config.devices[0].name) == ("house", "cellar")
    vtn = config.vtns[0]
    assert (vtn.url, vtn.programs, vtn.client_id) == ("http://vtn.example.org", ("a", "b"), None)


def test_a_file_is_replaced_only_on_a_yes_and_at_the_end(path):
    path.write_text("mine")
    assert answer(path, "").exit_code == 1
    assert answer(path, "y", *unplugged(path)).exit_code != 0  # the input ends midway
    assert path.read_text() == "mine"
    answer(path, "y", *unplugged(path), "", "neither", "", "")
    assert load_config(path).ven_name == "home"
    files = {file.name: file.stat().st_mode & 0o777 for file in path.parent.iterdir()}
    assert files == {"config.yaml": 0o600, "config.yaml.old": 0o600}
    assert path.with_name("config.yaml.old").read_text() == "mine"


def test_a_file_that_cannot_be_written_shows_before_any_question(path):
    with pytest.raises(click.ClickException, match=r"cannot write .* Make its folder"):
        init.main(["--config", str(path / "config.yaml")], standalone_mode=False)


def test_under_sudo_the_file_goes_to_the_owner_of_its_folder(path, monkeypatch):
    given_to = []
    if os.geteuid() == 0:
        os.chown(path.parent, 991, 992)
    monkeypatch.setattr(os, "geteuid", lambda: 0)
    monkeypatch.setattr(os, "fchown", lambda _, *ids: given_to.append(ids))
    answer(path, *unplugged(path), "", "neither", "", "")
    assert given_to == [(path.parent.stat().st_uid, path.parent.stat().st_gid)]


TRICKS = ["${HOME}", "$${HOME}", "$", '"', "\\", "\xa0", "\u201c", ": ", " #", "null", "\n", "!a"]


@given(st.lists(st.sampled_from(TRICKS) | st.text(min_size=1, max_size=5), min_size=1, max_size=8))
def test_typed_text_stays_text(tmp_path_factory, parts):
    text, path = "".join(parts), tmp_path_factory.getbasetemp() / "typed.yaml"
    vtn = Vtn(URL, False, (text,), text, text)
    answers = Answers(text, "a", "/dev/ttyNone", False, False, vtn, None, None)
    path.write_text(configuration(answers), encoding="utf-8")
    config = load_config(path)
    read = config.vtns[0]
    assert {config.ven_name, *read.programs, read.client_id, read.server().client_secret} == {text}


@pytest.mark.parametrize(
    ("hours", "weekends", "day"),
    [
        ("16:00-21:00", "n", [("00:00", 0.2), ("16:00", 0.5), ("21:00", 0.2)]),
        ("22 to 6:30", "y", [("00:00", 0.5), ("06:30", 0.2), ("22:00", 0.5)]),
        ("18-24:00", "n", [("00:00", 0.2), ("18:00", 0.5)]),
        ("0-7", "y", [("00:00", 0.5), ("07:00", 0.2)]),
    ],
)
def test_a_tariff_becomes_a_schedule(path, hours, weekends, day):
    wrong_hours, wrong_prices = ("4pm-9pm", "16-16", "16-24:30"), ("0,5", "nan")
    tariff = (*wrong_hours, hours, *wrong_prices, "0.50", ".2", weekends)
    answer(path, *unplugged(path), "", "tariff", *tariff, "", "")
    written = yaml.safe_load(path.read_text())
    (device,) = written["devices"]
    weekday = [{"at": at, "price": price} for at, price in day]
    weekend = weekday if weekends == "y" else [{"at": "00:00", "price": 0.2}]
    season = {"from": "01-01", "weekday": weekday, "weekend": weekend}
    assert written["schedules"] == {device["schedule"]: {"seasons": [season]}}
    config = load_config(path)
    assert config.devices[0].prices == "plan"
    assert config.schedules[config.devices[0].schedule].as_written()["seasons"] == [season]
