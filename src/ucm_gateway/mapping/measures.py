"""OpenADR's standard report types, each worked out from an appliance's readings."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ucm_gateway.cta2045 import Units
from ucm_gateway.openadr.models import ReportDescriptor

from .device import from_celsius, to_celsius
from .readings import Metadata, Reading
from .usage import usage

QUALITY = "DATA_QUALITY"
FORECAST = "USAGE_FORECAST"

_STATES = {
    0: "IDLE_NORMAL",
    1: "RUNNING_NORMAL",
    2: "RUNNING_CURTAILED",
    3: "RUNNING_HEIGHTENED",
    4: "IDLE_CURTAILED",
    5: "SGD_ERROR_CONDITION",
    6: "IDLE_HEIGHTENED",
    7: "RUNNING_CURTAILED",
    8: "IDLE_CURTAILED",
    9: "RUNNING_CURTAILED",  # it follows a power level
    11: "IDLE_OPTED_OUT",
    12: "RUNNING_OPTED_OUT",
    13: "RUNNING_NORMAL",
    14: "IDLE_NORMAL",
}
_SIMPLE_LEVELS = {"shed": 1, "critical_peak": 2, "grid_emergency": 3}


@dataclass(frozen=True)
class Source:
    """What is known of one resource."""

    readings: Sequence[Reading]
    metadata: Metadata
    longest_gap: float
    """How long a reading stays good."""
    rated_kw: float | None = None
    forecast: Sequence[tuple[float, float, float]] = ()
    """The planner's: from when, until when, and the kW expected."""
    second_set_point: bool = False
    """Whether that is the one that events move."""

    def around(self, start: float, end: float) -> Sequence[Reading]:
        first = bisect_right(self.readings, start, key=lambda reading: reading.time)
        last = bisect_left(self.readings, end, key=lambda reading: reading.time)
        return self.readings[max(first - 1, 0) : last + 1]

    def latest(self, end: float) -> Reading | None:
        index = bisect_left(self.readings, end, key=lambda reading: reading.time)
        fresh = index and self.readings[index - 1].time >= end - self.longest_gap
        return self.readings[index - 1] if fresh else None


class Question(NamedTuple):
    request: ReportDescriptor
    source: Source
    start: float
    end: float
    version: str

    def value(self, name: str) -> float | None:
        reading = self.source.latest(self.end)
        return reading.values.get(name) if reading else None


class Measure(NamedTuple):
    value: float | str | None
    estimated: bool = False


def _energy(question: Question) -> Measure:
    _, source, start, end, _ = question
    used = usage(source.around(start, end), start, end, source.longest_gap)
    if not used.seconds:
        return Measure(None)
    # Time without readings is taken to be like the rest.
    kwh = used.wh / 1000 * (end - start) / used.seconds
    return Measure(kwh, not used.metered or used.seconds < 0.99 * (end - start))


def _forecast(question: Question) -> Measure:
    _, source, start, end, _ = question
    parts = [
        (min(b, end) - max(a, start), kw) for a, b, kw in source.forecast if a < end and b > start
    ]
    if (seconds := sum(length for length, _ in parts)) < (end - start) / 2:
        return Measure(None)
    return Measure(sum(length * kw for length, kw in parts) / seconds * (end - start) / 3600)


def _demand(question: Question) -> Measure:
    request, source, start, end, _ = question
    kwh, estimated = _energy(question)
    if not isinstance(kwh, float):
        return Measure(None)
    if request.reading_type != "PEAK":
        return Measure(kwh * 3600 / (end - start), estimated)
    within = [reading for reading in source.around(start, end) if reading.time < end]
    peak = max(reading.values.get("ElectricPowerUsage", 0) for reading in within)
    return Measure(peak / 1000, estimated)


def _kilo(name: str) -> Callable[[Question], Measure]:
    def measure(question: Question) -> Measure:
        value = question.value(name)
        return Measure(None if value is None else value / 1000)

    return measure


def _meter(question: Question) -> Measure:
    # The reading that was taken for the interval's end comes just after it.
    return _kilo("ElectricEnergyUsage")(question._replace(end=question.end + 5))


def _operating_state(question: Question) -> Measure:
    state = question.value("OperationalState")
    return Measure("ERROR" if state is None else _STATES.get(int(state), "NORMAL"))


def _set_point(question: Question) -> Measure:
    degrees = question.value("SetPoint2" if question.source.second_set_point else "SetPoint1")
    units = question.value("SetPointUnits")
    if degrees is None or units is None:
        return Measure(None)
    wanted = Units.FAHRENHEIT if question.request.units == "FAHRENHEIT" else Units.CELSIUS
    return Measure(round(from_celsius(to_celsius(degrees, Units(int(units))), wanted), 2))


def _simple_level(question: Question) -> Measure:
    if not (reading := question.source.latest(question.end)):
        return Measure(None)
    overridden = reading.values.get("OverrideStatus")
    return Measure(0 if overridden else _SIMPLE_LEVELS.get(reading.command, 0))


def _charge_level(question: Question) -> Measure:
    reading = question.source.latest(question.end)
    if not reading or reading.charge is None:
        return Measure(None)
    return Measure(reading.charge * (100 if question.version == "3.0" else 1))


def _charge_power(question: Question) -> Measure:
    return Measure(question.source.rated_kw or _kilo("RatedPower")(question).value)


def _quality(question: Question) -> Measure:
    if not question.source.latest(question.end):
        return Measure("MISSING")
    return Measure("ESTIMATED" if question.value("DataSource") == 0 else "OK")


# The measure, its units, and whether it can be summed over resources.
MEASURES: dict[str, tuple[Callable[[Question], Measure], str, bool]] = {
    "USAGE": (_energy, "KWH", True),
    FORECAST: (_forecast, "KWH", True),
    "DEMAND": (_demand, "KW", True),
    "READING": (_meter, "KWH", True),
    "OPERATING_STATE": (_operating_state, "", False),
    "SETPOINT": (_set_point, "CELSIUS", False),
    "SIMPLE_LEVEL": (_simple_level, "", False),
    "STORAGE_USABLE_CAPACITY": (_kilo("TotalEnergyCapacity"), "KWH", True),
    "STORAGE_CHARGE_LEVEL": (_charge_level, "PERCENT", False),
    "STORAGE_MAX_CHARGE_POWER": (_charge_power, "KW", True),
    QUALITY: (_quality, "", False),
}
