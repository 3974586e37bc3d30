"""A series of prices: from CSV, from OpenADR 3 events, or from Olivine's feed."""

from collections.abc import Iterator
from datetime import tzinfo
from itertools import accumulate, pairwise
from typing import Any

from ucm_gateway.openadr.events import Event, read_event
from ucm_gateway.openadr.models import Program, to_value
from ucm_gateway.openadr.timeline import Span
from ucm_gateway.openadr.times import FOREVER, parse_duration, parse_start

from .events import events_in, parse_json
from .price_table import PriceSeries, from_table
from .table import read_table
from .text import InputError

__all__ = ["PriceSeries", "is_json", "parse_prices"]

_ENDLESS_LASTS = 7 * 86400
_MOST_PRICES = 100_000
_PER_KWH = {"": 1, "KWH": 1, "MWH": 1e-3}


def is_json(text: str) -> bool:
    return text.lstrip()[:1] in ("{", "[")


def parse_prices(text: str, source: str, zone: tzinfo, start: float) -> PriceSeries:
    """Times without a zone are in `zone`. Prices without dates are for the day of `start`.

    Prices with no time at all are hourly from `start`.
    """
    if text.lstrip()[:1] == "<":
        raise InputError(f"{source} is a web page or XML, not CSV or JSON")
    if not is_json(text):
        return from_table(read_table(text, source), zone, start)
    data = parse_json(text, source)
    try:
        if isinstance(data, dict) and "eiEventSignals" in data:
            return _from_olivine(data)
        return _from_events(events_in(data, source), start)
    except ValueError as error:
        raise InputError(f"{source}: {error}") from None


def _from_events(listed: list[Any], now: float) -> PriceSeries:
    events = [read_event(data, Program(id=""), now) for data in listed]
    spans: list[Span] = []
    for event in events:
        for span in _prices_in(event):
            spans.append(span)
            if len(spans) > _MOST_PRICES:
                raise ValueError(f"it has more than {_MOST_PRICES:,} prices")
    spans.sort(key=lambda span: span.start)
    if not spans:
        raise ValueError("it has no PRICE")
    if any(a.end > b.start + 0.001 for a, b in pairwise(spans)):
        raise ValueError("two of its prices overlap")
    currencies = {event.currency("PRICE") for event in events} - {""}
    if len(currencies) > 1:
        raise ValueError(f"it mixes {' and '.join(sorted(currencies))}")
    return PriceSeries(spans, next(iter(currencies), ""))


def _prices_in(event: Event) -> Iterator[Span]:
    timeline, units = event.timeline, event.units("PRICE")
    if "PRICE" not in timeline.signals:
        return
    if units not in _PER_KWH:
        raise ValueError(f"its prices are per {units!r}, not per KWH or MWH")
    until = timeline.end if timeline.end < FOREVER else timeline.start + _ENDLESS_LASTS
    if until <= timeline.start:
        raise ValueError("a price has no duration")
    step = max(min(slot.end - slot.start for slot in timeline.slots), 1)
    for start, end, price in timeline.spans("PRICE", timeline.start, until):
        if isinstance(price, str):
            raise ValueError(f"the price {price!r} is not a number")
        if (length := min(end, until) - start) <= 0:
            raise ValueError("a price has no duration")
        # Equal neighbours were joined; give each interval back its own.
        size = step if length % step == 0 else length
        for n in range(round(length / size)):
            yield Span(start + n * size, start + (n + 1) * size, round(price * _PER_KWH[units], 12))


def _from_olivine(data: Any) -> PriceSeries:
    """OpenADR 2.0b's form of an event, as JSON."""
    try:
        start = parse_start(data["eiActivePeriod"]["properties"]["dtstart"]["datetime"]["value"])
        intervals = data["eiEventSignals"]["eiEventSignal"][0]["intervals"]
        lengths = [parse_duration(each["duration"]["duration"]).seconds for each in intervals]
        prices = [to_value(each["streamPayloadBase"][0]["item"]["value"]) for each in intervals]
    except (LookupError, TypeError, AttributeError) as error:
        raise ValueError(f"it looks like Olivine's feed, but is not ({error!r})") from None
    timed = start > 0 and all(0 < length < FOREVER for length in lengths)
    if not prices or not timed or any(isinstance(price, str) for price in prices):
        raise ValueError("the feed needs a start, and a duration and a number for each interval")
    edges = pairwise(accumulate(lengths, initial=start))
    return PriceSeries(
        [Span(*edge, price) for edge, price in zip(edges, prices, strict=True)], "USD"
    )
