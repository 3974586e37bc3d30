"""A fleet's work split over real processes and a real Dask cluster."""

import json
import os
import pty
import signal
import socket
import subprocess
from functools import partial
from pathlib import Path

import pytest
from distributed import LocalCluster

from tests.support.process import PROGRAM, eventually, free_port, run, running
from ucm_gateway.simulation.fleet import cluster
from ucm_gateway.simulation.fleet.scenario import Scenario
from ucm_gateway.simulation.fleet.workers import WorkError

EXAMPLE = Path(__file__).parents[2] / "config/fleet"
SIMULATE = ("fleet", "simulate", "--heater", "resistance", "--count")
ONE_HEATER = Scenario.left_alone("resistance", 1, 1, 0)


def local_cluster(workers, **options):
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    return LocalCluster(n_workers=workers, threads_per_worker=1, **loopback, **options)


def test_a_seed_gives_one_result_however_the_work_is_split():
    files = ("--events", EXAMPLE / "peak.json", "--config", EXAMPLE / "rules.yaml")
    command = (*SIMULATE, 50_001, *files, "--seed", 7, "--json")
    alone = run(*command).stdout
    assert json.loads(alone)["dropped_kw"] > 0
    assert run(*command, "--workers", 3).stdout == alone
    with local_cluster(2) as dask:
        done = run(*command, "--dask", dask.scheduler_address)
        assert (done.stdout, done.stderr) == (alone, "")
        assert dask.scheduler.n_tasks == 3
        wrong = run(*SIMULATE, 1, "--dask", dask.workers[0].worker_address)
    assert (wrong.returncode, wrong.stdout) == (1, "")
    assert len(wrong.stderr.splitlines()) == 1 and "it is a worker" in wrong.stderr


def test_a_scheduler_that_is_not_there_or_says_nothing(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.1)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        for port in (free_port(), silent.getsockname()[1]):
            with pytest.raises(WorkError, match=rf"cannot reach .*:{port} \(no answer\)"):
                next(cluster.on_dask(ONE_HEATER, f"127.0.0.1:{port}"))


def test_a_scheduler_without_workers(monkeypatch):
    monkeypatch.setattr(cluster, "WORKERLESS_SECONDS", 0.1)
    with local_cluster(0) as dask, pytest.raises(WorkError, match="has no workers"):
        next(cluster.on_dask(ONE_HEATER, dask.scheduler_address))


def stat(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    except OSError:
        return None


def busy_workers(leader):
    """The processes of its group that have done a tenth of a second's work."""
    others = {int(path.name): stat(path.name) for path in Path("/proc").glob("[0-9]*")}
    return [
        pid
        for pid, fields in others.items()
        if pid != leader and fields and int(fields[2]) == leader and fields[0] != "Z"
        if int(fields[11]) >= os.sysconf("SC_CLK_TCK") / 10
    ]


@pytest.mark.parametrize(
    ("upset", "status", "said"),
    [
        (lambda parent, _: os.killpg(parent, signal.SIGINT), 130, "error: stopped before the end"),
        (lambda _, worker: os.kill(worker, signal.SIGKILL), 1, "error: a worker died"),
        (lambda parent, _: os.kill(parent, signal.SIGKILL), -9, ""),
    ],
    ids=["ctrl-c", "a worker dies", "the parent dies"],
)
def test_an_upset_leaves_one_line_and_no_worker(upset, status, said):
    # A suite that runs in the background would hand down an ignored SIGINT.
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    command = (*SIMULATE, 10**7, "--workers", 2)
    with running(*command, start_new_session=True, preexec_fn=heed) as process:
        eventually(lambda: len(busy_workers(process.pid)) >= 2)
        upset(process.pid, max(busy_workers(process.pid)))
        assert process.wait(60) == status
        eventually(lambda: not busy_workers(process.pid))
        output = process.output().strip()
        assert output.startswith(said) and "\n" not in output


def test_progress_goes_to_a_terminal_and_not_into_the_json():
    screen, terminal = pty.openpty()
    with os.fdopen(screen, "rb", 0) as shown, os.fdopen(terminal, "wb") as stderr:
        output = subprocess.check_output([PROGRAM, *SIMULATE, "1", "--json"], stderr=stderr)
        assert b"100%" in shown.read(4096)
    assert len(json.loads(output)["kw"]) == 1440
