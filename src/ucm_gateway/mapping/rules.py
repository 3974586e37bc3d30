"""The integrator's rules: for each device and signal, the first that matches replaces the table."""

import re
from collections.abc import Iterator
from datetime import datetime, time, timedelta, tzinfo
from functools import lru_cache
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Field, PlainValidator

from ucm_gateway.openadr.models import Program, Value, to_value
from ucm_gateway.openadr.times import to_datetime

from .commands import PlainName
from .device import Device, squash
from .settings import Label, Many, Settings, one_or_many, seconds_between

_DAY_MINUTES = 24 * 60


class Values(NamedTuple):
    """Either a list of values or an inclusive range."""

    listed: tuple[Value, ...] | None = None
    least: float = float("-inf")
    most: float = float("inf")

    def admits(self, value: Value) -> bool:
        if self.listed is not None:
            return value in self.listed
        return isinstance(value, float) and self.least <= value <= self.most


class Hours(NamedTuple):
    """Local minutes after midnight. They pass midnight if `end` is the smaller."""

    start: int
    end: int

    def admits(self, minute: float) -> bool:
        if self.start < self.end:
            return self.start <= minute < self.end
        return minute >= self.start or minute < self.end

    def edges(self, since: float, until: float, zone: tzinfo) -> Iterator[float]:
        """Every instant in a window at which the hours may begin or end."""
        day = to_datetime(since).astimezone(zone).date()
        while (midnight := datetime.combine(day, time(), zone)).timestamp() < until:
            for minute in self:
                edge = midnight + timedelta(minutes=minute)
                early, late = sorted(edge.replace(fold=fold).timestamp() for fold in (0, 1))
                # Where the clocks change, the change itself can begin or end the hours.
                yield from (early, *range(int(early // 1800 + 1) * 1800, int(late), 1800), late)
            day += timedelta(days=1)


def parse_clock_time(value: Any) -> int:
    """Minutes after midnight, from `16:00`."""
    match = re.fullmatch(r"(\d{1,2}):([0-5]\d)", str(value).strip())
    if not match or (minutes := int(match[1]) * 60 + int(match[2])) > _DAY_MINUTES:
        raise ValueError(f"{value!r} is not a time of day such as 16:00")
    return minutes


def _hours(value: Any) -> Hours:
    parts = re.split("[-\u2013]", str(value))
    if len(parts) != 2:
        raise ValueError(f"{value!r} is not a range of hours such as 16:00-21:00")
    start, end = map(parse_clock_time, parts)
    if start == end:
        raise ValueError(f"{value!r} is empty; leave hours out to mean the whole day")
    return Hours(start % _DAY_MINUTES, end)


def _values(value: Any) -> Values:
    if not isinstance(value, dict):
        listed = one_or_many(value)
        if any(isinstance(item, dict | list) for item in listed):
            raise ValueError("should be a value, a list of values, or {min, max}")
        if split := next((item for item in listed if re.fullmatch(r"-?\d+,\d+", str(item))), None):
            raise ValueError(f"{split!r} needs a decimal point, or brackets to be a list")
        if None in listed:
            raise ValueError("has an empty entry")
        return Values(tuple(map(to_value, listed)))
    if not value or not set(value) <= {"min", "max"}:
        raise ValueError("a range has the keys min and max, and no others")
    least, most = (to_value(value.get(key, end)) for key, end in (("min", -1e308), ("max", 1e308)))
    if isinstance(least, str) or isinstance(most, str):
        raise ValueError("min and max should be numbers")
    return Values(None, least, most)


Patterns = Annotated[Many[Label], Field(min_length=1)] | None


class When(Settings):
    blank_is_default = False  # a condition left blank would widen the rule to the whole fleet

    program: Patterns = None
    payload: Patterns = None
    device: Patterns = None
    device_type: Patterns = None
    party: Patterns = None
    group: Patterns = None
    value: Annotated[Values, PlainValidator(_values)] | None = None
    hours: Annotated[Hours, PlainValidator(_hours)] | None = None

    def admits_device(self, device: Device) -> bool:
        device_type = device.traits.device_type
        return (
            matches(self.device, device.name, device.resource_id)
            and matches(self.party, device.party)
            and matches_type(self.device_type, device_type)
            and (matches(self.group, *device.groups) or matches_type(self.group, device_type))
        )

    def admits_program(self, program: Program) -> bool:
        return matches(self.program, program.program_name, program.id)

    def admits_payload(self, payload_type: str) -> bool:
        return matches(
            self.payload and tuple(map(_spelling, self.payload)), _spelling(payload_type)
        )

    def admits(self, value: Value, at: float, zone: tzinfo) -> bool:
        if self.value and not self.value.admits(value):
            return False
        if not self.hours:
            return True
        local = to_datetime(at).astimezone(zone)
        return self.hours.admits(local.hour * 60 + local.minute)


class Rule(Settings):
    blank_is_default = False

    name: str = ""
    when: When = Field(default_factory=When)
    do: Literal["default", "ignore", PlainName] = "default"
    load_up_before: Annotated[float, seconds_between("0s", "1d")] = 0.0
    max_duration: Annotated[float, seconds_between("1s", "3d")] | None = None
    release_over: Annotated[float, seconds_between("0s", "1d")] = 0.0


def matches(patterns: tuple[str, ...] | None, *texts: str) -> bool:
    return patterns is None or any(_wildcard(patterns).fullmatch(text) for text in texts)


def matches_type(patterns: tuple[str, ...] | None, device_type: str) -> bool:
    squashed = patterns and tuple("*".join(map(squash, p.split("*"))) for p in patterns)
    return matches(squashed, squash(device_type))


def _spelling(payload_type: str) -> str:
    return payload_type.upper().replace("X-CTA2045", "X-CTA-2045")


@lru_cache(maxsize=1024)
def _wildcard(patterns: tuple[str, ...]) -> re.Pattern[str]:
    return re.compile("|".join(".*".join(map(re.escape, p.split("*"))) for p in patterns), re.S)
