"""Reads the prices for `plan`, and divides them into days."""

import time
from datetime import UTC, datetime, tzinfo
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from ucm_gateway.files.prices import is_json, parse_prices
from ucm_gateway.files.text import read_text
from ucm_gateway.openadr.timeline import Span
from ucm_gateway.openadr.times import DAY, HOUR


class Prices(NamedTuple):
    spans: list[Span]
    currency: str
    zone: tzinfo | None
    """None if the times are to be shown as they were written, without a zone."""
    days: list[list[float]]

    def moment(self, instant: float) -> datetime:
        return datetime.fromtimestamp(instant, self.zone or UTC).replace(tzinfo=self.zone)


def read_prices(path: Path, zone: tzinfo | None) -> Prices:
    text = read_text(path, legacy=True)
    is_event = is_json(text)
    # Not the machine's zone, in which a file in standard time has hours that do not exist.
    today = datetime.now(zone).replace(hour=0, minute=0, second=0, microsecond=0)
    start = int(time.time()) if is_event else today.replace(tzinfo=zone or UTC).timestamp()
    series = parse_prices(text, str(path), zone or UTC, start)
    spans, zone = series.spans, zone or series.zone

    def day_of(span: Span) -> int:
        if spans[-1].end - spans[0].start <= DAY + HOUR:
            return 0
        if is_event and not zone:  # its times are instants, and say nothing of midnight
            return int((span.start - spans[0].start) // DAY)
        return datetime.fromtimestamp(span.start, zone or UTC).toordinal()

    days = [[float(span.value) for span in day] for _, day in groupby(spans, day_of)]
    return Prices(spans, series.currency, zone or (UTC if is_event else None), days)
