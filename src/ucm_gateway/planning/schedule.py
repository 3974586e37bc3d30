"""Time-of-use schedules (AHRI 1430, section 10), and the periods that they give."""

import math
import re
from collections.abc import Iterator, Sequence
from datetime import date, datetime, time, timedelta, tzinfo
from itertools import chain, groupby, pairwise
from typing import Annotated, Any, NamedTuple, Self

from pydantic import BeforeValidator, ConfigDict, Field, field_validator, model_validator

from ucm_gateway.files.yaml_file import At
from ucm_gateway.mapping.commands import Name, PlainName
from ucm_gateway.mapping.rules import parse_clock_time
from ucm_gateway.mapping.settings import Many, Settings

_DAY = timedelta(days=1)
_YEAR = timedelta(days=372)  # and a week, so that every kind of day in every season is met


class Period(NamedTuple):
    """Has either a price per kWh or a command."""

    start: float
    end: float
    price: float | None
    do: Name | None


def _time_of_day(value: Any) -> str:
    hour, minute = divmod(parse_clock_time(value), 60)
    if hour == 24:
        raise ValueError("24:00 is the end of the day: start a period at 00:00 instead")
    return f"{hour:02}:{minute:02}"


def _date(text: str) -> date | None:
    match = re.fullmatch(r"(\d{4})-(\d\d?)-(\d\d?)", text)
    try:
        return date(*map(int, match.groups())) if match else None
    except ValueError:
        return None


def _day_of_year(value: Any) -> str:
    if day := _date(f"2000-{str(value).strip()}"):  # a leap year
        return f"{day:%m-%d}"
    raise ValueError(f"{value!r} is not a month and day such as 06-01, for 1 June")


def _holiday(value: Any) -> str:
    text = str(value).strip()
    if day := _date(text):
        return day.isoformat()
    if _date(f"2000-{text}"):
        return _day_of_year(text)
    raise ValueError(f"{value!r} is not a date such as 2027-07-05, or 12-25 for every year")


def _check_starts(starts: Sequence[str], what: str, key: str) -> None:
    # Not pydantic's min_length, which also complains of a list whose only entry is bad.
    if not starts:
        raise ValueError("cannot be empty")
    for index, start in enumerate(starts):
        if start in starts[:index]:
            raise At(f"two {what} start at {start}", index, key)


class Entry(Settings):
    """A period of the day. It runs until the next one starts, past midnight if need be."""

    at: Annotated[str, BeforeValidator(_time_of_day), Field(examples=["16:00"])]
    price: Annotated[float, Field(ge=-1_000_000, le=1_000_000)] | None = None
    do: PlainName | None = None

    @model_validator(mode="after")
    def _one_or_the_other(self) -> Self:
        if self.price is None and self.do is None:
            raise ValueError(f"the period at {self.at} needs a price, or a command as `do`")
        if self.price is not None and self.do is not None:
            raise ValueError(f"the period at {self.at} has both price and do: keep one")
        return self

    @property
    def meaning(self) -> tuple[float | None, Name | None]:
        return self.price, Name(self.do) if self.do else None


Day = Annotated[tuple[Entry, ...], Field(max_length=96)]


class Season(Settings):
    """It runs until the next one starts. Without `weekend`, every day is like a weekday."""

    start: Annotated[str, BeforeValidator(_day_of_year)] = Field("01-01", alias="from")
    weekday: Day
    weekend: Day | None = None

    @field_validator("weekday", "weekend")
    @classmethod
    def _in_order(cls, day: tuple[Entry, ...]) -> tuple[Entry, ...]:
        _check_starts([entry.at for entry in day], "periods", "at")
        return tuple(sorted(day, key=lambda entry: entry.at))


class Schedule(Settings):
    model_config = ConfigDict(defer_build=False)  # or FastAPI warns when it is a request's body

    holidays: Annotated[
        Many[Annotated[str, BeforeValidator(_holiday)]],
        Field(max_length=500, description="They count as weekend: 2027-07-05, or 12-25 yearly."),
    ] = ()
    seasons: Annotated[tuple[Season, ...], Field(max_length=24)]

    @field_validator("seasons")
    @classmethod
    def _in_order(cls, seasons: tuple[Season, ...]) -> tuple[Season, ...]:
        _check_starts([season.start for season in seasons], "seasons", "from")
        return tuple(sorted(seasons, key=lambda season: season.start))

    def as_written(self) -> dict[str, Any]:
        """As in the configuration file."""
        return self.model_dump(mode="json", by_alias=True, exclude_none=True)

    def periods(self, since: float, until: float, zone: tzinfo) -> Iterator[Period]:
        """The one in force at `since` and those that start before `until`, each of them whole.

        One that has held for a year starts at 0. One that holds for another ends at infinity.
        """
        first = self._day_before_a_change(datetime.fromtimestamp(since, zone).date())
        edges = pairwise(chain(self._changes(first, until, zone), [(math.inf, (None, None))]))
        # A period can vanish in the hour that the clocks skip, and leave equal neighbours.
        lasting = (Period(start, end, *what) for (start, what), (end, _) in edges if start < end)
        for _, group in groupby(lasting, lambda period: period[2:]):
            run = list(group)
            if run[0].start >= until and run[0].start > since:
                return
            if run[-1].end > since:
                yield run[0]._replace(end=run[-1].end)

    def _entries(self, day: date) -> tuple[Entry, ...]:
        text = day.isoformat()
        begun = [season for season in self.seasons if season.start <= text[5:]]
        season = (begun or self.seasons)[-1]
        is_off = day.weekday() >= 5 or text in self.holidays or text[5:] in self.holidays
        return season.weekend if is_off and season.weekend else season.weekday

    def _day_before_a_change(self, today: date) -> date:
        """A day from which to find when the period in force began."""
        day, seen = today, set[tuple[float | None, Name | None]]()
        while len(seen) < 2 and today - day < _YEAR:
            day -= _DAY
            seen.update(entry.meaning for entry in self._entries(day))
        return day

    def _changes(
        self, day: date, until: float, zone: tzinfo
    ) -> Iterator[tuple[float, tuple[float | None, Name | None]]]:
        meaning = self._entries(day)[0].meaning
        yield 0.0, meaning
        last = datetime.fromtimestamp(until, zone).date() + _YEAR
        while day <= last:
            for entry in self._entries(day):
                if entry.meaning != meaning:
                    meaning = entry.meaning
                    yield _instant(day, entry.at, zone), meaning
            day += _DAY


def _instant(day: date, at: str, zone: tzinfo) -> float:
    """When the clock first shows this time, or leaps past it."""
    wall = datetime.combine(day, time.fromisoformat(at), zone)
    instant = wall.timestamp()
    while datetime.fromtimestamp(instant - 60, zone) >= wall:  # in one zone, as clocks read
        instant -= 60
    return instant
