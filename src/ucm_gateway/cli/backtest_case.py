"""Reads the files of a backtest, and settles how many days it runs."""

from datetime import UTC, datetime
from itertools import pairwise
from pathlib import Path

from ucm_gateway.files.draws import read_draws
from ucm_gateway.files.prices import is_json, parse_prices
from ucm_gateway.files.text import InputError, read_text
from ucm_gateway.mapping.prices import Period
from ucm_gateway.openadr.timeline import Span
from ucm_gateway.openadr.times import DAY
from ucm_gateway.simulation.backtest import WARM_UP_DAYS, Case
from ucm_gateway.simulation.household import DAY_MINUTES, Household
from ucm_gateway.simulation.tank import HEATERS, LITRES

from .output import warn

DEFAULT_DAYS = 182


def load_case(
    prices_path: Path,
    draws_path: Path | None,
    heater: str,
    days: int | None = None,
    mixing_valve: bool = False,
    litres: float = LITRES,
) -> Case:
    prices = _read_prices(prices_path)
    draws = read_draws(draws_path) if draws_path else None
    length = prices[-1].end
    is_tariff = length in (DAY, 7 * DAY)
    available = {} if is_tariff else {prices_path: int(length // DAY)}
    if draws_path and draws:
        available[draws_path] = max(draws) // DAY_MINUTES + 1
    days = days or min([DEFAULT_DAYS, *available.values()])
    for path, has in available.items():
        if has < (needed := max(days, WARM_UP_DAYS + 1)):
            why = (
                f"the first {WARM_UP_DAYS} are not scored" if has <= WARM_UP_DAYS else "see --days"
            )
            raise InputError(
                f"{path} covers {has} day{'s' * (has != 1)}, and {needed} are needed ({why})"
            )
    if is_tariff:
        shifts = range(0, (days + 1) * DAY, int(length))
        prices = [
            Period(p.start + shift, p.end + shift, p.price) for shift in shifts for p in prices
        ]
    if draws is None:
        draws = dict(enumerate(map(Household().litres, range(days * DAY_MINUTES))))
    return Case(HEATERS[heater], prices, draws, days, mixing_valve, litres)


def _read_prices(path: Path) -> list[Period]:
    """From the first midnight. A gap takes the price before it, or its energy would be free."""
    series = parse_prices(text := read_text(path, legacy=True), str(path), UTC, 0)
    spans = series.spans
    first = datetime.fromtimestamp(spans[0].start, series.zone or UTC)
    midnight = first.replace(hour=0, minute=0, second=0, microsecond=0).timestamp()
    if (length := spans[-1].end - spans[0].start) in (DAY, 7 * DAY) and midnight < spans[0].start:
        if is_json(text):  # its times are instants, and say nothing of midnight
            warn(f"{path} is taken as a tariff whose first price begins at midnight")
            midnight = spans[0].start
        else:
            spans = _wrapped(spans, midnight, length)
    missing = spans[0].start - midnight + sum(b.start - a.end for a, b in pairwise(spans))
    if missing > 1:
        warn(f"{path} has no price for {missing / 3600:g} hours, which take the one before them")
    edges = [midnight, *(span.start for span in spans[1:]), spans[-1].end]
    return [
        Period(start - midnight, end - midnight, float(span.value))
        for (start, end), span in zip(pairwise(edges), spans, strict=True)
    ]


def _wrapped(spans: list[Span], midnight: float, length: float) -> list[Span]:
    """What runs past a tariff's last midnight comes round again at its first."""
    twice = [Span(a + shift, b + shift, price) for shift in (-length, 0) for a, b, price in spans]
    cut = (Span(max(a, midnight), min(b, midnight + length), price) for a, b, price in twice)
    return [span for span in cut if span.start < span.end]
