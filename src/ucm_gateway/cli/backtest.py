import sys
from pathlib import Path

import click

from ucm_gateway.files.text import InputError
from ucm_gateway.files.writing import cannot_write
from ucm_gateway.planning.policy import COMFORT
from ucm_gateway.simulation import backtest as bench
from ucm_gateway.simulation.backtest import WARM_UP_DAYS, Score
from ucm_gateway.simulation.tank import HEATERS, LITRES

from . import plots
from .backtest_case import load_case
from .backtest_plot import draw, in_words
from .options import FILE, json_option
from .output import print_json, print_table, say


@click.command()
@click.option("--prices", "prices_path", type=FILE, required=True, help="CSV or an OpenADR event.")
@click.option("--draws", "draws_path", type=FILE, help="CSV.  [default: a generated household]")
@click.option("--heater", type=click.Choice(list(HEATERS)), required=True)
@click.option("--litres", type=click.IntRange(50, 2000), help="The tank.  [default: 189]")
@click.option("--mixing-valve", is_flag=True, help="Permit advanced_load_up.")
@click.option(
    "--strategy", type=click.Choice(list(bench.STRATEGIES)), default="planner", show_default=True
)
@click.option("--comfort", type=click.Choice(list(COMFORT)), default="balanced", show_default=True)
@click.option(
    "--days",
    type=click.IntRange(WARM_UP_DAYS + 1, 3660),
    help="The first 14 are not scored.  [default: as many as the files have, up to 182]",
)
@click.option("--trace", type=FILE, help="Write each change of command here, as CSV.")
@click.option("--plot", type=FILE, help="Draw the result in this .png, .svg or .pdf.")
@json_option
def backtest(
    prices_path: Path,
    draws_path: Path | None,
    heater: str,
    litres: int | None,
    mixing_valve: bool,
    strategy: str,
    comfort: str,
    days: int | None,
    trace: Path | None,
    plot: Path | None,
    as_json: bool,
) -> None:
    """Run a simulated tank under a strategy, and compare it with doing nothing.

    Both files count from their own first midnight. One day or one week of prices is a tariff,
    and is repeated.
    """
    inputs = {path.resolve() for path in (prices_path, draws_path) if path}
    if any(path.resolve() in inputs for path in (trace, plot) if path):
        raise click.UsageError("--trace and --plot would overwrite an input file.")
    if plot:
        plots.check(plot)
    case = load_case(prices_path, draws_path, heater, days, mixing_valve, litres or LITRES)
    chosen = (
        bench.planner(case, comfort) if strategy == "planner" else bench.STRATEGIES[strategy](case)
    )
    runs = 1 if strategy == "none" else 2
    with click.progressbar(
        length=runs * case.days, file=sys.stderr, hidden=not sys.stderr.isatty()
    ) as bar:
        baseline = bench.run(case, bench.none(case), lambda: bar.update(1))
        score = bench.run(case, chosen, lambda: bar.update(1)) if runs == 2 else baseline
    if trace:
        try:
            trace.write_text("minute,command\n" + "".join(f"{m},{c}\n" for m, c in score.trace))
        except OSError as error:
            raise InputError(cannot_write(trace, error)) from None
    if plot:
        draw(plot, case, strategy, score, baseline)
    saving = score.saving_percent(baseline)
    if as_json:
        print_json(
            _figures(score)
            | {
                "saving_percent": round(saving, 3),
                "days": case.days,
                "baseline": _figures(baseline),
            }
        )
        return
    rows = {"none": baseline, strategy: score}
    print_table(
        [("STRATEGY", "COST", "KWH", "COLD WATER")]
        + [
            (name, f"{s.cost:.2f}", f"{s.kwh:.1f}", f"{s.cold_percent:.2f} %")
            for name, s in rows.items()
        ]
    )
    say(f"Over {case.days - WARM_UP_DAYS} days, {strategy} {in_words(saving)}.")


def _figures(score: Score) -> dict[str, float]:
    return {key: round(getattr(score, key), 4) for key in ("cost", "kwh", "cold_percent")}
