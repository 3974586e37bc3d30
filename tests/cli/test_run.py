"""The installed program, a real pseudo-terminal and a real HTTP server."""

import json
import re
import time

import pytest

from tests.support.fake_vtn import SECRET, FakeVtn, event, serve
from tests.support.process import eventually, free_port, run, running
from tests.support.scripted_heater import scripted_heater

END_SHED = "080100020200093f"


def configuration(folder, url, port):
    path = folder / "gateway.yaml"
    path.write_text(f"""
ven_name: house-17
state_dir: state
web: {{listen: "127.0.0.1:{free_port()}"}}
vtns:
  - url: {url}
    programs: [peak]
    client_id: house-17
    client_secret: ${{VTN_SECRET}}
    poll_every: 1s
devices:
  - {{name: garage, port: "{port}"}}
""")
    return path


@pytest.mark.parametrize("version", ["3.0", "3.1"])
def test_event_in_exact_bytes_out_reports_in(tmp_path, version):
    vtn = FakeVtn(version)
    with serve(vtn) as url, scripted_heater() as heater:
        config = configuration(tmp_path, url, heater.port)
        with running("run", "--config", config, "--verbose", env={"VTN_SECRET": SECRET}) as gateway:
            eventually(lambda: "appliance online" in gateway.output())
            vtn.publish(event("SIMPLE", 1, duration="PT30M"))
            eventually(
                lambda: any(v["OperationalState"] == 2 for *_, v in vtn.reported("x-CTA2045_S"))
            )
            shed = heater.received.index("08010002011ecf5b")
            assert heater.received[shed + 1] == "0600"

            vtn.events[0] |= event("SIMPLE", 1, duration="PT0S")
            eventually(lambda: END_SHED in heater.received)
            vtn.publish(event("SIMPLE", 1, start=int(time.time()), duration="PT8S"))
            eventually(lambda: heater.received.count(END_SHED) == 2)
            vtn.publish(event("SIMPLE", 1, duration="PT30M"))
            eventually(lambda: heater.received.count("08010002011ecf5b") == 2)

            gateway.terminate()
            assert gateway.wait(30) == 0
            log = gateway.output()
    assert heater.received.count(END_SHED) == 3
    assert "080100020e01e258" in heater.received
    _, resource, _, values = vtn.reported("x-CTA2045_Status")[0]
    assert resource == "house-17:Water_Heater_Heat_Pump:garage"
    assert (values["ElectricPowerUsage"], values["PresentEnergyCapacity"]) == (242, 4202)
    assert vtn.reported("x-CTA2045_Metadata")[0][3]["Vendor_ID"] == 0x0C22
    assert vtn.violations == []
    assert {json.loads(line)["level"] for line in log.splitlines()} == {"debug", "info"}
    assert not re.search(f"{SECRET}|token-", log)


def test_it_keeps_trying_a_port_and_a_server_that_may_come_back(tmp_path):
    address, link = f"127.0.0.1:{free_port()}", tmp_path / "heater"
    config = configuration(tmp_path, f"http://{address}/openadr3/3.0.1", link)
    with running("run", "--config", config, env={"VTN_SECRET": SECRET}) as gateway:
        eventually(lambda: "no such device" in gateway.output() and "refused" in gateway.output())
        with running("simulate", "vtn", "--listen", address, "--openadr", "3.0") as vtn:
            eventually(lambda: "VTN is at" in vtn.output())
            signal = ("--program", "peak", "--signal", "SIMPLE=3", "--for", "1h")
            assert run("publish", "--vtn", f"http://{address}", *signal).returncode == 0
            for _ in range(2):  # the second is the adapter plugged in again
                with running("simulate", "device", "--kind", "resistance", "--pty", link) as device:
                    eventually(lambda device=device: "grid_emergency" in device.output())
            eventually(lambda: "x-CTA2045_Status" in vtn.output())


def test_check_live_names_each_cause(tmp_path):
    with serve(FakeVtn()) as url, scripted_heater() as heater:
        check = ("check", "--live", "--config")
        good = run(*check, configuration(tmp_path, url, heater.port), env={"VTN_SECRET": SECRET})
        secret = run(
            *check, configuration(tmp_path, url, "/dev/ttyNone"), env={"VTN_SECRET": "hunter2"}
        )
        path = run(
            *check, configuration(tmp_path, f"{url}/x", heater.port), env={"VTN_SECRET": SECRET}
        )
    assert (good.returncode, secret.returncode, path.returncode) == (0, 1, 1)
    assert "OpenADR 3.1" in good.stdout
    assert "Water_Heater_Heat_Pump" in good.stdout
    assert "client_secret" in secret.stderr
    assert "no such device" in secret.stderr
    assert "hunter2" not in secret.stderr + secret.stdout
    assert f"{url}/x" in path.stderr


def test_a_bad_configuration_is_status_2(tmp_path):
    (path := tmp_path / "gateway.yaml").write_text("ven_name: a\ndevises: []\n")
    for command in ("check", "run"):
        done = run(command, "--config", path)
        assert (done.returncode, done.stdout) == (2, "")
        assert "line 2" in done.stderr
        assert "devices" in done.stderr
