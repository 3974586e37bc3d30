from collections.abc import Callable
from datetime import tzinfo
from itertools import pairwise
from pathlib import Path
from typing import Any

import click

from ucm_gateway.files.table import read_table
from ucm_gateway.files.text import read_text
from ucm_gateway.gateway.zones import find_zone
from ucm_gateway.openadr.timeline import Span
from ucm_gateway.openadr.times import HOUR
from ucm_gateway.planning.optimal import Problem, command_for, follow, solve
from ucm_gateway.planning.percentile import percentile_command

from .options import FILE, Parsed, json_option
from .output import print_json, print_table, say, warn
from .plan_plot import draw_plan
from .plan_prices import read_prices

_LARGEST = 1e9


def _amount(text: str | float) -> float:
    try:
        if 0 <= (amount := float(text)) <= _LARGEST:
            return amount
    except ValueError:
        pass
    raise ValueError(f"{text!r} is not a number from 0 to {_LARGEST:,.0f}")


def _series(text: str) -> list[float]:
    """A number, numbers between commas, or a file whose last column holds them."""
    if not set(text) <= set("0123456789.,+-e "):
        table = read_table(read_text(Path(text), legacy=True), text)
        numbers = table.numbers(len(table.rows[0].cells) - 1)
        for row, number in zip(table.rows, numbers, strict=True):
            if not 0 <= number <= _LARGEST:
                raise table.error(row, f"{number:g} is not from 0 to {_LARGEST:,.0f}")
        return numbers
    return [_amount(part) for part in text.split(",")]


def _figure_option(name: str, meaning: str) -> Callable[[Any], Any]:
    default = getattr(Problem, name.replace("-", "_"))
    kind = Parsed("number", _amount)
    return click.option(f"--{name}", type=kind, default=default, show_default=True, help=meaning)


SERIES = Parsed("series", _series)


@click.command()
@click.option("--prices", "path", type=FILE, required=True, help="A CSV or an OpenADR 3 event.")
@click.option(
    "--strategy", type=click.Choice(["optimal", "percentile"]), default="optimal", show_default=True
)
@click.option("--draw", type=SERIES, default="1.5", show_default=True, help="kWh of heat an hour.")
@click.option("--cop", type=SERIES, default="3", show_default=True, help="Heat over electricity.")
@_figure_option("least-kw", "The least heating power.")
@_figure_option("most-kw", "Full heating power.")
@_figure_option("reserve-kwh", "The least heat in store.")
@_figure_option("capacity-kwh", "The most heat in store.")
@_figure_option("start-kwh", "The heat in store at the start.")
@click.option(
    "--timezone",
    type=Parsed("zone", find_zone),
    help="For times without a zone, for where days end, and for the output.  [default: as written]",
)
@json_option
@click.option("--plot", type=FILE, help="Draw it too, as .png, .svg or .pdf.")
def plan(
    path: Path,
    strategy: str,
    draw: list[float],
    cop: list[float],
    timezone: tzinfo | None,
    as_json: bool,
    plot: Path | None,
    **figures: float,
) -> None:
    """Schedule heating for one series of prices, with a draw that is known in advance.

    A SERIES is one number, a number for each price (1,1,4,2), or a CSV file with those in its last
    column. A shorter series repeats, if it fits a whole number of times.
    """
    prices = read_prices(path, timezone)
    problem = _problem(prices.spans, draw, cop, figures)
    if strategy == "optimal":
        solution = solve(problem)
        heating = zip(solution.heat_kwh, problem.hours, strict=True)
        commands = [command_for(heat / hours / problem.most_kw) for heat, hours in heating]
    else:
        commands = [percentile_command(price, day) for day in prices.days for price in day]
        solution = follow(problem, commands)
    summary = f"{strategy}: costs {solution.cost:.5f} {prices.currency}".rstrip()
    if plot:
        draw_plan(plot, summary, prices, problem, solution, commands)
    if gaps := sum(b.start - a.end > 0.001 for a, b in pairwise(prices.spans)):
        warn(f"gaps in the prices: {gaps}. Nothing is heated or drawn in them")
    if not solution.converged:
        warn("the heat in store does not stay between the reserve and the capacity")
    stored = problem.stored_kwh(solution.heat_kwh)[1:]
    rows = list(zip(prices.spans, solution.heat_kwh, stored, commands, strict=True))
    if as_json:
        steps = [
            {
                "start": prices.moment(span.start).isoformat(),
                "end": prices.moment(span.end).isoformat(),
                "price": span.value,
                "heat_kwh": _tidy(heat),
                "stored_kwh": _tidy(store),
                "command": command,
            }
            for span, heat, store, command in rows
        ]
        totals = {"cost": _tidy(solution.cost), "converged": solution.converged}
        print_json({"strategy": strategy, "currency": prices.currency, **totals, "steps": steps})
        return
    table = [
        (
            prices.moment(span.start).isoformat(" ", "seconds" if span.start % 60 else "minutes"),
            f"{span.value:8.5f}",
            f"{heat:8.2f}",
            f"{_tidy(store):10.2f}",
            command,
        )
        for span, heat, store, command in rows
    ]
    print_table([("START", "   PRICE", "HEAT kWh", "STORED kWh", "COMMAND"), *table])
    say()
    say(f"{summary} for {sum(solution.heat_kwh):.2f} kWh of heat")


def _tidy(value: float) -> float:
    return round(value, 10) + 0.0  # the sum turns -0.0 into 0.0


def _problem(
    spans: list[Span], draw: list[float], cop: list[float], figures: dict[str, float]
) -> Problem:
    for low, high in (
        ("least_kw", "most_kw"),
        ("reserve_kwh", "capacity_kwh"),
        ("start_kwh", "capacity_kwh"),
    ):
        if figures[low] > figures[high]:
            problem = f"--{low} ({figures[low]:g}) cannot be more than --{high} ({figures[high]:g})"
            raise click.UsageError(problem.replace("_", "-"))
    for name, value in (("--most-kw", figures["most_kw"]), ("--cop", min(cop))):
        if value < 1 / _LARGEST:
            raise click.UsageError(f"{name} should be more than 0")
    for name, series in (("--draw", draw), ("--cop", cop)):
        if len(spans) % len(series):
            problem = f"{name} has {len(series)} values for {len(spans)} prices"
            raise click.UsageError(f"{problem}: give one, or one for each price")
    hours = [(span.end - span.start) / HOUR for span in spans]
    return Problem(
        [float(span.value) for span in spans],
        hours,
        [draw[n % len(draw)] * length for n, length in enumerate(hours)],
        cop * (len(spans) // len(cop)),
        **figures,
    )
