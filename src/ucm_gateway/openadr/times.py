"""OpenADR's times and durations."""

import calendar
import math
import re
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

HOUR, DAY = 3600, 86400
FOREVER = math.inf
NOW = -math.inf
"""The start that means "now", or "after the one before"."""

_LAST_TIME = 253_370_764_800  # the year 9999, past which dates overflow
_MARKER = re.compile(r"0|(0001-01-01|0000-00-00)([T ].*)?")
_NUMBER = r"(\d{1,12}(?:[.,]\d{1,12})?)"
_DURATION = re.compile(
    rf"P(?=T?\d)(?:(\d{{1,9}})Y)?(?:(\d{{1,9}})M)?(?:{_NUMBER}W)?(?:{_NUMBER}D)?"
    rf"(?:T(?:{_NUMBER}H)?(?:{_NUMBER}M)?(?:{_NUMBER}S)?)?",
    re.ASCII,
)


class Duration(NamedTuple):
    """Months are kept apart, because their length depends on where they start."""

    months: int = 0
    seconds: float = 0.0

    def __bool__(self) -> bool:
        return bool(self.months or self.seconds)

    def after(self, start: float) -> float:
        if self.months and start < _LAST_TIME:
            moment = to_datetime(start)
            year, month = divmod(moment.year * 12 + moment.month - 1 + self.months, 12)
            if year >= 9999:
                return FOREVER
            day = min(moment.day, calendar.monthrange(year, month + 1)[1])
            start = moment.replace(year, month + 1, day).timestamp()
        end = start + self.seconds
        return end if end < _LAST_TIME else FOREVER


def parse_duration(text: str) -> Duration:
    if not (match := _DURATION.fullmatch(text.strip().upper())):
        problem = "is negative" if text.startswith("-P") else "is not an ISO 8601 duration"
        raise ValueError(f"{text[:40]!r} {problem} (an hour is PT1H)")
    years, months, *parts = (float(part.replace(",", ".")) for part in match.groups("0"))
    if years >= 9999:
        return Duration(0, FOREVER)
    seconds = sum(n * unit for n, unit in zip(parts, (604800, 86400, 3600, 60, 1), strict=True))
    return Duration(int(years * 12 + months), seconds)


def parse_start(text: str) -> float:
    """A time, or `NOW`. OpenADR's times are UTC, so that is what one without a zone is."""
    text = text.strip().upper()
    if _MARKER.fullmatch(text):
        return NOW
    try:
        moment = datetime.fromisoformat(text)
        start = (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
    except ValueError:
        raise ValueError(f"{text[:40]!r} is not a time like 2027-07-01T16:00:00Z") from None
    if not 0 <= start < _LAST_TIME:
        raise ValueError(f"{text[:40]!r} is not between the years 1970 and 9998")
    return start


def to_datetime(time: float) -> datetime:
    # Not `fromtimestamp`, which ends in 2038 on a 32-bit Pi.
    return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=time)


def format_time(time: float) -> str:
    return to_datetime(time).strftime("%Y-%m-%dT%H:%M:%SZ")


def format_duration(seconds: float) -> str:
    if seconds == FOREVER:
        return "P9999Y"
    minutes, rest = divmod(round(seconds), 60)
    parts = zip((*divmod(minutes, 60), rest), "HMS", strict=True)
    return "PT" + ("".join(f"{count}{unit}" for count, unit in parts if count) or "0S")
