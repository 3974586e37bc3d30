"""Prices in a table: which column is which, its units, and when each price holds."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta, tzinfo
from itertools import pairwise
from typing import NamedTuple

from ucm_gateway.openadr.timeline import Span
from ucm_gateway.openadr.times import DAY, HOUR, to_datetime

from .cells import is_number, is_value, parse_clock, unit_of
from .table import Table
from .text import InputError

_TIME = r"start|begin|from|time|date|day|hour|utc|gmt"
_END = r"(?<![a-z])(end|ending|to|until|stop)(?![a-z])|(?<![a-z])end(time|date)|intervalend"
_PRICE = r"price|cost|rate|lmp|tariff|value|[km]wh|preis|prix"
_UNITS = r"unit|uom|currency"
_CODES = r"(?<![a-z])(usd|eur|gbp|cad|aud|nzd|mxn|chf|dkk|nok|sek|pln|czk|jpy)(?![a-z])"
_SIGNS = {
    r"(?<![a-z])ca?\$": "CAD",
    r"(?<![a-z])au?\$": "AUD",
    r"\$|dollar|¢": "USD",
    "€|euro": "EUR",
    "£|pence": "GBP",
}
_HUNDREDTHS = r"¢|(?<![a-z])(cents?|ct|pence|öre|øre|(c|p|rp)(?=[ _]?(/|per|kwh)))(?![a-z])"


class PriceSeries(NamedTuple):
    spans: list[Span]
    """In order, per kWh."""
    currency: str = ""
    zone: tzinfo | None = None
    """The zone in which the file counts its days, if it shows one."""


def from_table(table: Table, zone: tzinfo, start: float) -> PriceSeries:
    column = _price_column(table)
    scale, currency = _units(table, column)
    prices = [round(price * scale, 12) for price in table.numbers(column)]
    timing = [n for n, cell in enumerate(table.rows[0].cells) if n != column and is_value(cell)]
    ends = [n for n in table.columns(_END) if n != column]
    starts = [n for n in table.columns(_TIME) if n in timing and n not in ends]
    if not starts and not ends:
        # With no better sign the first other column is the time, so that a bad one is reported.
        starts = timing[:1] or [n for n in range(len(table.rows[0].cells)) if n != column][:1]
    if not starts and not ends:
        spans = [Span(start + n * HOUR, start + (n + 1) * HOUR, p) for n, p in enumerate(prices)]
        return PriceSeries(spans, currency)
    if set(table.columns("utc|gmt")) & set((starts or ends)[:1]):
        zone = UTC

    day = to_datetime(start).astimezone(zone).replace(tzinfo=None)
    dated = [n for n in starts + ends if _clocks(table, n) is None]
    first, last = _periods(table, starts, ends, day)
    # Times of day are laid out as on a day without a clock change, and then moved into the zone.
    begin = table.instants(first, zone if dated else UTC)
    end = table.instants(last, zone if dated else UTC) if last else None
    spans = _spans(table, begin, end, prices, bool(dated))
    return PriceSeries(spans if dated else _local(spans, zone), currency, first[0].tzinfo)


def _price_column(table: Table) -> int:
    width = len(table.rows[0].cells)
    named = [n for n in table.columns(_PRICE) if any(map(is_number, table.cells(n)))]
    if len(named) == 1:
        return named[0]
    whole = all(cell.lstrip("-").isdecimal() for row in table.rows for cell in row.cells)
    if width == 2 and whole and not table.header and table.delimiter == ",":
        problem = "it could be a price with a decimal comma, or an hour and a price: add a header"
        raise table.error(table.rows[0], f"{problem} such as hour,price, or use a point")
    if not named and width <= 2 and width - 1 not in table.columns(f"^({_TIME})"):
        return width - 1
    raise InputError(
        f"{table.source}: cannot tell which column holds the price. "
        "Give the file a header such as start,price_per_kwh"
    )


def _units(table: Table, column: int) -> tuple[float, str]:
    """What turns the column into prices per kWh, and its currency."""
    own = [*table.header[column : column + 1], *set(map(unit_of, table.cells(column)))]
    for other in set(table.columns(_UNITS)) - {column}:
        if odd := [row for row in table.rows if row.cells[other] != table.rows[0].cells[other]]:
            raise table.error(odd[0], f"its {table.header[other]} is not that of the rows above")
        own.append(table.rows[0].cells[other])
    text = " ".join(own).lower()
    if not re.search("[km]wh", text):
        text += " ".join(["", *re.findall(r"\S+ ?(?:/|per) ?[km]wh", table.title.lower())])
    if "kwh" in text and "mwh" in text:
        raise InputError(f"{table.source} names both kWh and MWh: name one in the header")
    scale = 1e-2 if re.search(_HUNDREDTHS, text) else 1e-3 if "mills" in text else 1
    signs = (code for sign, code in _SIGNS.items() if re.search(sign, text))
    code = re.search(_CODES, text)
    return scale * (1e-3 if "mwh" in text else 1), code[1].upper() if code else next(signs, "")


def _periods(
    table: Table, starts: list[int], ends: list[int], day: datetime
) -> tuple[list[datetime], list[datetime] | None]:
    """Each row's start, and its end if the table gives one."""
    if not ends:
        return _times(table, starts, day), None
    dates = [n for n in starts if _clocks(table, n) is None]
    last = _times(table, ends + dates, day, ending=True)
    by_clock = _clocks(table, ends[0]) is not None
    only_dates = starts == dates and not any(":" in table.rows[0].cells[n] for n in dates)
    if not starts or (only_dates and by_clock):  # "hour ending", with no start
        ordered = sorted({time.replace(tzinfo=None) for time in last})
        step = min((b - a for a, b in pairwise(ordered)), default=timedelta(hours=1))
        return [time - step for time in last], None
    first = _times(table, starts, day)
    if by_clock:  # 22:00 to 06:00 passes midnight
        last = [b + timedelta(days=b < a) for a, b in zip(first, last, strict=True)]
    return first, last


def _times(table: Table, columns: list[int], day: datetime, ending: bool = False) -> list[datetime]:
    """From a column of dates and times, a column of times of day, or one of each."""
    clocks = next(filter(None, (_clocks(table, n, ending) for n in columns)), None)
    dated = next((n for n in columns if _clocks(table, n) is None), None)
    days = [day] * len(table.rows) if dated is None else table.times(dated)
    if not clocks or (dated == columns[0] and len({time.time() for time in days}) > 1):
        return days
    midnights = (time.replace(hour=0, minute=0, second=0) for time in days)
    return [midnight + clock for midnight, clock in zip(midnights, clocks, strict=True)]


def _clocks(table: Table, column: int, ending: bool = False) -> list[timedelta] | None:
    """None unless the column holds times of day, or numbers of hours."""
    cells = table.cells(column)
    if all(re.fullmatch(r"\d{1,4}", cell) for cell in cells):
        hours = list(map(int, cells))
        from_one = min(hours) == 1 and max(hours) % 24 == 0 and not ending
        return [timedelta(hours=hour - from_one) for hour in hours]
    if parse_clock(cells[0]) is None:
        return None
    clocks = []
    for row, cell in zip(table.rows, cells, strict=True):
        if (clock := parse_clock(cell)) is None:
            raise table.error(row, f"{cell!r} is not a time of day such as 16:00")
        clocks.append(clock)
    return clocks


def _spans(
    table: Table, starts: list[float], ends: list[float] | None, prices: list[float], dated: bool
) -> list[Span]:
    order = sorted(range(len(starts)), key=starts.__getitem__)
    for a, b in pairwise(order):
        if starts[a] == starts[b]:
            raise table.error(table.rows[b], f"it has the same time as line {table.rows[a].line}")
        if ends and ends[a] > starts[b]:
            raise table.error(table.rows[a], f"it ends after line {table.rows[b].line} starts")
    if not ends:
        lengths = _lengths([starts[n] for n in order], dated)
        return [Span(starts[n], starts[n] + next(lengths), prices[n]) for n in order]
    for n in order:
        if ends[n] <= starts[n]:
            raise table.error(table.rows[n], "its end is not after its start")
    return [Span(starts[n], ends[n], prices[n]) for n in order]


def _lengths(starts: list[float], dated: bool) -> Iterator[float]:
    """In an even series a longer step is a gap; in a tariff of a few periods, a long period."""
    steps = [b - a for a, b in pairwise(starts)] or [HOUR]
    if steps.count(min(steps)) > 0.8 * len(steps) and (dated or min(steps) <= HOUR):
        return iter([min(steps)] * len(starts))
    rest_of_day = starts[0] + DAY - starts[-1]
    return iter([*steps, rest_of_day if rest_of_day > 0 else steps[-1]])


def _local(spans: list[Span], zone: tzinfo) -> list[Span]:
    """Reads each time as the zone's. What falls in the hour that the clocks skip is left out."""
    moved: list[Span] = []
    for span in reversed(spans):
        start, end = (to_datetime(time).replace(tzinfo=zone).timestamp() for time in span[:2])
        if start < (end := min(end, moved[-1].start) if moved else end):
            moved.append(Span(start, end, span.value))
    return moved[::-1]
