"""The command: simulated, and on a pseudo-terminal and a socket with an operator or without."""

import json
import os
import select
import signal
import subprocess
import termios
import threading
import tty
from contextlib import contextmanager

import pytest

from tests.support.process import PROGRAM, eventually, free_port, run, running
from ucm_gateway.conformance.line import Line
from ucm_gateway.conformance.results import Result

EPRI = ("--suite", "epri")


def verdicts(text):
    return {result["id"]: result["verdict"] for result in json.loads(text)["results"]}


@contextmanager
def device(tmp_path, *options):
    link = tmp_path / "heater"
    with running("simulate", "device", "--kind", "resistance", "--pty", link, *options) as process:
        eventually(link.exists)
        process.link = link
        yield process


def test_simulated(tmp_path):
    only = ("--only", "c7, req.ll1", "--only", "M5")
    done = run("conformance", "--simulated", "heat-pump", *EPRI, *only, "--json", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    assert [*verdicts(done.stdout).items()] == [("LL1", "pass"), ("C7", "pass"), ("M5", "pass")]
    assert [*tmp_path.iterdir()] == []


def test_a_fail_gives_status_1(tmp_path):
    report = tmp_path / "results.XML"
    options = ("--only", "C.4.1,C.4.3", "--defect", "silent-override", "--report", report)
    done = run("conformance", "--simulated", "resistance", "--suite", "ahri", *options)
    assert done.returncode == 1
    assert done.stdout.endswith("1 pass, 1 fail. This is no certification.\n")
    assert 'failures="1"' in report.read_text()


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        ("", 2, "give one of PORT and --simulated"),
        ("port --simulated resistance", 2, "give one of PORT and --simulated"),
        ("--simulated evse", 2, "'resistance', 'heat-pump'"),
        ("--simulated resistance --only C13", 2, "there is no test C13. This suite has LL1, "),
        ("--simulated resistance --only ,", 2, "it names no test"),
        ("--simulated resistance --defect rust", 2, "is not one of silent, "),
        ("--simulated resistance --report none/r.html", 2, "cannot write none/r.html"),
        ("port --defect silent", 2, "--defect needs --simulated"),
        ("port", 1, "cannot open port: there is no such device"),
    ],
)
def test_wrong_usage(tmp_path, arguments, status, cause):
    done = run("conformance", *EPRI, *arguments.split(), cwd=tmp_path)
    assert (done.returncode, done.stdout, [*tmp_path.iterdir()]) == (status, "", [])
    assert cause in done.stderr


def test_on_a_socket_with_nobody_there(tmp_path):
    address = f"127.0.0.1:{free_port()}"
    with running("simulate", "device", "--kind", "heat-pump", "--listen", address) as heater:
        eventually(lambda: "socket://" in heater.output())
        options = (*EPRI, "--only", "LL3,C2,M4", "--json")
        done = run("conformance", f"socket://{address}", *options, cwd=tmp_path)
    assert done.returncode == 0
    assert verdicts(done.stdout) == {"LL3": "pass", "C2": "skipped", "M4": "pass"}
    assert "This takes about 12 s" in done.stderr
    (report,) = tmp_path.glob("conformance-epri-*.html")
    assert "SIM heat-pump" in report.read_text()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGHUP])
def test_a_signal_ends_the_event_and_keeps_the_results(tmp_path, number):
    report = tmp_path / "report.html"
    options = (*EPRI, "--only", "C1,M4", "--report", report)
    with device(tmp_path) as heater, running("conformance", heater.link, *options) as bench:
        eventually(lambda: " shed " in heater.output())
        assert "1 pass, 1 skipped" in report.read_text()  # the long test comes last
        assert "C1 Event timeout: about 49 h" in bench.output()
        bench.send_signal(number)
        assert bench.wait(60) == 130
        assert heater.output().endswith("end_shed\n")
    assert "stopped before its end" in report.read_text()


@pytest.mark.parametrize(
    ("last_key", "verdict", "warnings"),
    [
        (b"\n", "pass", []),
        (b"\x04", "skipped", ["still to do: End the override at the heater's panel"]),
    ],
)
def test_an_operator_at_a_terminal(tmp_path, last_key, verdict, warnings):
    master, slave = os.openpty()
    screen = bytearray()

    def answer(prompt, key):
        def is_asked():
            if select.select([master], [], [], 0)[0]:
                screen.extend(os.read(master, 4096))
            return prompt in screen

        eventually(is_asked)
        heater.send_signal(signal.SIGUSR1)
        os.write(master, key)

    with device(tmp_path) as heater:
        command = [PROGRAM, "conformance", heater.link, *EPRI, "--only", "M2", "--json"]
        streams = {"stdin": slave, "stdout": subprocess.PIPE, "stderr": slave}
        with subprocess.Popen(command, cwd=tmp_path, **streams) as bench:
            try:
                answer(b"Press override at", b"\n")
                answer(b"End the override at", last_key)
                printed = bench.communicate(timeout=60)[0]
            finally:
                bench.kill()
    os.close(master)
    os.close(slave)
    assert (verdicts(printed), json.loads(printed)["warnings"]) == ({"M2": verdict}, warnings)
    assert bench.returncode == len(warnings)
    assert next(tmp_path.glob("*.html")).read_text().count("still to do") == len(warnings)
    assert b"step 4: query the state: 4 (idle curtailed)" in screen


@pytest.mark.real_time
async def test_a_framing_error_is_a_frame_at_half_the_bit_rate():
    master, slave = os.openpty()
    tty.setraw(slave)
    line, rates = Line(os.ttyname(slave), baud=1200), []

    def heater():
        os.read(master, 100)
        rates.append(termios.tcgetattr(slave)[5])
        os.write(master, b"\x15\x01")

    await line.open()
    line.log_to((result := Result("", "")).traffic)
    threading.Thread(target=heater, daemon=True).start()
    assert await line.provoke(bytes(60), slowly=True) == b"\x15\x01"
    assert [*rates, termios.tcgetattr(slave)[5]] == [termios.B600, termios.B1200]
    assert (line.is_uart, len(result.traffic)) == (False, 2)
    await line.close()
    os.close(master)
    os.close(slave)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--kind evse --mixing-valve", "are for water heaters"),
        ("--kind resistance --like rinnai --defect silent", "not both"),
    ],
)
def test_a_simulator_refuses_options_that_do_not_fit(tmp_path, options, cause):
    done = run("simulate", "device", "--pty", tmp_path / "link", *options.split())
    assert (done.returncode, cause in done.stderr) == (2, True)
