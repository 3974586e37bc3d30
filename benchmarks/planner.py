"""The planner's savings and cold water over 182 days of real prices and draws, and its speed.

It needs the folder `shared` beside the clone. `--crossed` pairs the files otherwise than in the six
reference cases, which were in view when the planner's constants were chosen.
"""

import time
from concurrent.futures import ProcessPoolExecutor
from datetime import UTC
from statistics import fmean

import click

from tests.support.shared import SHARED
from ucm_gateway.cli.backtest_case import load_case
from ucm_gateway.mapping.prices import Period
from ucm_gateway.mapping.readings import Reading
from ucm_gateway.planning.planner import Planner
from ucm_gateway.simulation import backtest

from .measure import show

# The published cost under `none`, and the saving under `percentile`.
REFERENCE = {
    ("resistance", "caiso-2018", 3): (29.18, 19.3),
    ("resistance", "comed-2019", 1): (61.22, 1.7),
    ("resistance", "calflexhub", 5): (378.23, 31.7),
    ("heat-pump", "caiso-2018", 3): (8.82, 17.5),
    ("heat-pump", "comed-2019", 1): (19.76, 2.1),
    ("heat-pump", "calflexhub", 5): (109.91, 29.3),
}
CROSSED = [(heater, prices, (bedrooms + 2) % 6) for heater, prices, bedrooms in REFERENCE]


def load(heater, prices, bedrooms, valve=False):
    files = (f"prices/{prices}.csv", f"draws/{bedrooms}-bedroom.csv")
    return load_case(*(SHARED / "data" / name for name in files), heater, 182, valve)


def score(names):
    began, case, brain = time.process_time(), load(*names), Planner(UTC)
    none = backtest.run(case, backtest.none(case))
    planned = backtest.run(case, backtest.planner(case, brain=brain))
    seconds = time.process_time() - began
    valved = load(*names, valve=True)
    others = [backtest.run(case, backtest.percentile(case)), planned]
    others.append(backtest.run(valved, backtest.planner(valved)))
    results = [(each.saving_percent(none), each.cold_percent) for each in others]
    return none, results, seconds, replanning(brain, case)


def replanning(brain, case):
    """From what was stored, so with nothing worked out before."""
    fresh = Planner(UTC, stored=brain.experience.stored())
    fresh.observe(Reading(0, {"TotalEnergyCapacity": 100, "PresentEnergyCapacity": 20}))
    day = [Period(*period[:3]) for period in case.prices[:24]]
    began = time.process_time()
    fresh.advise(0, day)
    assert fresh.forecast(0)
    return 1000 * (time.process_time() - began)


@click.command(help=__doc__)
@click.option("--crossed", is_flag=True)
@click.option("--workers", default=2)
def main(crossed, workers):
    cases = CROSSED if crossed else list(REFERENCE)
    with ProcessPoolExecutor(workers) as pool:
        rows = list(pool.map(score, cases))
    print("saving % (cold %) under percentile, the planner, and the planner with a mixing valve")
    for names, (none, results, *_) in zip(cases, rows, strict=True):
        cells = "".join(f"{saving:7.1f} ({cold:.2f})" for saving, cold in results)
        cost, saving = REFERENCE.get(names, (none.cost, results[0][0]))
        agrees = abs(none.cost / cost - 1) <= 0.005 and abs(results[0][0] - saving) <= 0.5
        note = "" if agrees else "  DIFFERS from the reference"
        print(f"{names!s:36} none {none.cost:7.2f} ({none.cold_percent:.2f}){cells}{note}")
    means = (fmean(results[n][0] for _, results, *_ in rows) for n in range(3))
    print("means: {:.1f}, {:.1f} (target 37), {:.1f} (target 43)".format(*means))
    show("one backtest, slowest", max(row[2] for row in rows), 0, 30, "s")
    show("one replanning, slowest", max(row[3] for row in rows), 0, 100, "ms")


if __name__ == "__main__":
    main()
