"""How fast `fleet simulate` is beside a plain Python loop, and how it scales to a million heaters.

The command is timed whole, start-up included, and held to one core. The loop does the same work on
the same heaters, the day of warm-up included, and is timed without its start-up and its draws.
"""

import json
import os
import subprocess
import time
from pathlib import Path
from statistics import median

import click

from tests.support.process import PROGRAM
from ucm_gateway.cli.fleet_rehearsal import rehearse
from ucm_gateway.simulation.fleet.scenario import WARM_UP, Scenario
from ucm_gateway.simulation.tank import HEATERS

from . import fleet_plain
from .measure import compile_the_package, show

KIND, COUNT = "resistance", 100_000
EVENTS, CONFIG = (
    Path(__file__).parents[1] / "config/fleet" / name for name in ("peak.json", "rules.yaml")
)


def command(count, *options):
    """Gives the seconds, the peak memory in MB, and the result."""
    arguments = ("fleet", "simulate", "--heater", KIND, "--count", count, "--json", *options)
    began = time.perf_counter()
    with subprocess.Popen([PROGRAM, *map(str, arguments)], stdout=subprocess.PIPE) as process:
        result = json.load(process.stdout)
        usage = os.wait4(process.pid, 0)[2]
    return time.perf_counter() - began, usage.ru_maxrss * 1024 / 1e6, result


def plain(scenario):
    """Gives the seconds and the kWh."""
    runs = [fleet_plain.run_chunk(scenario, index) for index in scenario.chunks]
    minutes_on = sum(sum(ordered.heating[WARM_UP:]) for ordered, *_ in runs)
    return sum(seconds for *_, seconds in runs), minutes_on * HEATERS[KIND].heat_kw / 60


@click.command(help=__doc__)
def main():
    compile_the_package()
    cores = os.sched_getaffinity(0)
    alone = Scenario.left_alone(KIND, COUNT, 1, 0)
    cases = {
        "left alone": ((), alone),
        "with an event and rules": (
            ("--events", EVENTS, "--config", CONFIG),
            rehearse(alone, [EVENTS], CONFIG, None, None).scenario,
        ),
    }
    # All commands go first: a child's peak memory starts from its parent's, which the loop raises.
    spread = command(10 * COUNT, "--workers", len(cores))[0]
    os.sched_setaffinity(0, {max(cores)})
    measured = [
        ([command(COUNT, *options) for _ in range(5)], command(10 * COUNT, *options))
        for options, _ in cases.values()
    ]
    for (name, (_, scenario)), (runs, million) in zip(cases.items(), measured, strict=True):
        seconds, (loop, kwh) = median(run[0] for run in runs), plain(scenario)
        apart = abs(runs[0][2]["kwh"] / kwh - 1)
        print(f"{name}: the loop takes {loop:.1f} s, {loop / seconds:.1f} times as long")
        show("  100,000 heaters", seconds, 0, loop / 10, "s")
        show("  a million", million[0], 0, 11 * seconds, "s")
        show("  a million, memory", million[1], 0, 500, "MB")
        show("  energy, apart from the loop's", 100 * apart, 0, 0.1, "%")
    print(f"a million left alone, on {len(cores)} cores: {spread:.1f} s")


if __name__ == "__main__":
    main()
