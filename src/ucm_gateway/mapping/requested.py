"""Answers to an event's report requests."""

from collections.abc import Mapping, Sequence

from ucm_gateway.openadr.models import ReportDescriptor
from ucm_gateway.openadr.timeline import Slot
from ucm_gateway.openadr.times import DAY

from .measures import (
    FORECAST,
    MEASURES,
    QUALITY,
    Question,
    Source,
)
from .readings import METADATA, METADATA_ITEMS, STATUS, STATUS_ITEMS
from .reports import Interval, status_interval

AGGREGATE = "AGGREGATED_REPORT"


_SUMMABLE_ITEMS = STATUS_ITEMS[-4:]
_SPELLINGS = {
    name.upper(): name for name in (STATUS, METADATA, *STATUS_ITEMS, *METADATA_ITEMS, *MEASURES)
}


def report_type(request: ReportDescriptor) -> str | None:
    """The proper spelling of what is asked for, or None if it is nothing that can be told."""
    return _SPELLINGS.get(request.payload_type.upper())


def descriptors(request: ReportDescriptor) -> dict[str, dict[str, str]]:
    if (kind := report_type(request)) not in MEASURES:
        return {}
    assert kind
    units = MEASURES[kind][1]
    if kind == "SETPOINT" and request.units == "FAHRENHEIT":
        units = request.units
    peak = kind == "DEMAND" and request.reading_type == "PEAK"
    reading_type = "PEAK" if peak else "MEAN" if kind == "DEMAND" else "DIRECT_READ"
    said = {"readingType": reading_type if request.historical else "FORECAST"}
    return {kind: said | ({"units": units} if units else {})}


def answer(
    request: ReportDescriptor,
    sources: Mapping[str, Source],
    slots: Sequence[Slot],
    now: float,
    version: str,
) -> dict[str, list[Interval]]:
    """The intervals for each resource that has any."""
    kind = report_type(request)
    assert kind
    resources = {
        name: [
            interval
            for slot in slots
            for interval in _intervals(
                kind, Question(request, source, *slot[1:], version), slot, now
            )
            if interval.values
        ]
        for name, source in sources.items()
    }
    summable = MEASURES[kind][2] if kind in MEASURES else kind in _SUMMABLE_ITEMS
    if request.aggregate and summable:
        resources = {AGGREGATE: _sum(kind, resources)}
    return {name: intervals for name, intervals in resources.items() if intervals}


def _intervals(kind: str, question: Question, slot: Slot, now: float) -> list[Interval]:
    request, source = question[:2]
    if kind == METADATA or kind in METADATA_ITEMS:
        items = {name: value for name, value in source.metadata.items() if kind in (METADATA, name)}
        return [Interval(*slot, items)]
    if not request.historical and kind != FORECAST:
        # With nothing better, the best forecast is that things go on as they have.
        question = question._replace(start=now - DAY, end=now)
    if kind not in MEASURES:
        names = STATUS_ITEMS if kind == STATUS else (kind,)
        if (
            request.report_intervals == "SUB_INTERVALS"
            and request.historical
            and not request.aggregate
        ):
            within = [r for r in source.around(*slot[1:]) if slot.start <= r.time < slot.end]
            return [status_interval(slot.id, reading, names) for reading in within]
        reading = source.latest(question.end)
        return [Interval(*slot, status_interval(0, reading, names).values)] if reading else []
    value, estimated = MEASURES[kind][0](question)
    if value is None:
        return [Interval(*slot, {kind: 0, QUALITY: "MISSING"})]
    if isinstance(value, float):
        share = (slot.end - slot.start) / (question.end - question.start) if kind == "USAGE" else 1
        value = round(value * share, 6)
    doubtful = (estimated or not request.historical) and kind not in (QUALITY, FORECAST)
    return [Interval(*slot, {kind: value} | ({QUALITY: "ESTIMATED"} if doubtful else {}))]


def _sum(kind: str, resources: Mapping[str, list[Interval]]) -> list[Interval]:
    parts: dict[tuple[int, float, float], list[Mapping[str, float | str]]] = {}
    for intervals in resources.values():
        for interval in intervals:
            parts.setdefault(interval[:3], []).append(interval.values)
    sums = []
    for slot, each in sorted(parts.items(), key=lambda part: part[0][1]):
        values: dict[str, float | str] = {kind: round(sum(float(v[kind]) for v in each), 6)}
        if (qualities := {v.get(QUALITY) for v in each}) != {None}:
            values[QUALITY] = "MISSING" if qualities == {"MISSING"} else "ESTIMATED"
        sums.append(Interval(*slot, values))
    return sums
