"""A dry run: what a device would be sent, and why each event that it does not follow is not."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from itertools import groupby, pairwise
from typing import NamedTuple

from ucm_gateway.cta2045 import Message, RelativePrice
from ucm_gateway.cta2045.description import name_of
from ucm_gateway.openadr.events import Event
from ucm_gateway.openadr.times import to_datetime

from . import prices
from .agenda import LOOK_AHEAD, PASS_ON_WITHIN, Agenda, Situation, Step, decide
from .commands import NORMAL, SETTINGS, Name
from .device import device_type_code
from .targeting import Address
from .wire import message_for

_MOST_SPANS = 20_000
_MOST_PRICES = 2500  # more than a week of five-minute prices


class Row(NamedTuple):
    start: float
    end: float
    command: str
    reason: str
    message: Message


class Preview(NamedTuple):
    rows: list[Row]
    skipped: list[tuple[Event, str]]
    until: float


def preview(situation: Situation, now: float, length: float) -> Preview:
    agenda = decide(situation, now, length + LOOK_AHEAD, _MOST_SPANS)
    until = min(now + length, agenda.horizon)
    rows: list[Row] = []
    if situation.device.prices == "forward":
        edges = _price_edges(agenda, until)
        until = min(until, edges[-1])
        rows += _prices(agenda, edges)
    rows = [*_commands(agenda, situation, until), *_messages(agenda, until), *rows]
    rows.sort(key=lambda row: row.start)
    return Preview(rows, list(skipped(situation, agenda, until)), until)


def skipped(situation: Situation, agenda: Agenda, until: float) -> Iterator[tuple[Event, str]]:
    """Each event that does nothing for the device before `until`, and each value refused."""
    yield from agenda.refusals
    accounted = {event for event, _ in agenda.refusals}
    accounted |= {step.event for step in agenda.steps if step.start < until and step.event}
    used = [*agenda.prices.get("PRICE", ()), *agenda.prices.get("PRICE_MULTIPLIER", ())]
    planned = situation.device.prices == "plan"
    if "PRICE" in agenda.prices or planned:
        used += agenda.prices.get("PRICE_RELATIVE", ())
    if planned:
        used += agenda.prices.get("GHG", ())
    if situation.device.prices == "off":
        used = []
    accounted |= {c.event for c in (*used, *agenda.messages) if c.event and c.start < until}
    address = Address(situation.device)
    for event in situation.events:
        if event not in accounted:
            yield event, _why_not(event, address, situation, agenda, until)


def _why_not(
    event: Event, address: Address, situation: Situation, agenda: Agenda, until: float
) -> str:
    timeline = event.timeline
    if not address.is_aimed_at(event):
        return address.why_not(event)
    if timeline.remark:
        return timeline.remark
    if timeline.end <= agenda.start:
        return f"it ended at {_local(timeline.end, situation)}"
    if timeline.start >= until:
        return f"it starts later, at {_local(timeline.start, situation)}"
    kinds = set(timeline.signals)
    if not any(any(timeline.spans(kind, agenda.start, until)) for kind in kinds):
        return "none of its intervals falls in this time"
    if kinds <= {"PRICE", "PRICE_RELATIVE", "PRICE_MULTIPLIER", "GHG"}:
        if situation.device.prices == "off":
            return "the device has prices: off"
        if kinds <= {"PRICE_RELATIVE", "GHG"}:
            return f"{' and '.join(sorted(kinds))} alone is only for the planner"
        return "another event's prices win"
    rivals = (s for s in agenda.steps_from(timeline.start) if s.start < timeline.end)
    winner = next((step for step in rivals if step.source != "none"), None)
    return f"it is outranked by {winner.reason}" if winner else "its rule's max_duration has passed"


def _local(time: float, situation: Situation) -> str:
    return f"{to_datetime(time).astimezone(situation.zone):%Y-%m-%d %H:%M %Z}"


def _commands(agenda: Agenda, situation: Situation, until: float) -> Iterator[Row]:
    device_type = device_type_code(situation.device.traits.device_type) or 0
    before: Step | None = None
    # Each event that asks for normal operation gets an End Shed of its own.
    for _, group in groupby(agenda.steps, lambda s: (s.command, s.command == NORMAL and s.event)):
        steps = list(group)
        first, command = steps[0], steps[0].command
        if first.start >= until:
            return
        if first.source != "none" or before:
            message = message_for(command, first.seconds_to_send(first.start), device_type)
            end = steps[-1].end if command == NORMAL else first.until
            yield Row(first.start, end, command.name, _reason(steps, before, until), message)
        before = None if command == NORMAL else steps[-1]


def _reason(steps: list[Step], before: Step | None, until: float) -> str:
    first, name = steps[0], steps[0].command.name
    reasons = list(dict.fromkeys(step.reason for step in steps if step.start < until))
    reason = "; then ".join(reasons[:3])
    if before and first.source == "none":
        reason = f"the end of {before.reason}"
    if name in SETTINGS or name == Name.POWER_LEVEL:
        reason = f"{first.command}, for {reason}"
    if before and (former := before.command.name) != name:
        if former in SETTINGS:
            reason += f"; the former {former} is put back"
        elif name != Name.NORMAL and (name in SETTINGS or Name.POWER_LEVEL in (former, name)):
            reason += "; End Shed goes first"
    if name != Name.NORMAL and first.seconds_to_send(first.start) < first.until - first.start:
        reason += "; sent an hour at a time"
    return reason


def _messages(agenda: Agenda, until: float) -> Iterator[Row]:
    passed = set()
    for start, end, _, message, reason, event, *_ in agenda.messages:
        assert isinstance(message, Message)
        due = start < until and agenda.start < max(end, start + PASS_ON_WITHIN)
        if due and (event, message) not in passed:
            passed.add((event, message))
            start = max(start, agenda.start)
            yield Row(start, start, name_of(message), reason, message)


def _prices(agenda: Agenda, edges: list[float]) -> Iterator[Row]:
    """As relative prices, the form that every appliance is taken to have."""
    energy, multipliers = prices.energy_prices(agenda), prices.periods(agenda, "PRICE_MULTIPLIER")
    last: prices.Period | None = None
    for start, end in pairwise(edges):
        multiplier = prices.period_at(multipliers, start)
        if period := multiplier or prices.period_at(energy, start):
            ratio = multiplier.price if multiplier else prices.ratio(energy, start)
            reason = period.reason + ("" if multiplier else f", {ratio:.2f} of the mean to come")
            yield Row(start, end, Name.RELATIVE_PRICE, reason, RelativePrice.of(ratio))
        elif last:
            reason = f"the end of {last.reason}"
            yield Row(start, end, Name.RELATIVE_PRICE, reason, RelativePrice.of(1))
        last = period


def _price_edges(agenda: Agenda, until: float) -> list[float]:
    """Each change of price up to the first that is not before `until`."""
    curves = (*prices.energy_prices(agenda), *prices.periods(agenda, "PRICE_MULTIPLIER"))
    edges = sorted({math.inf, *(max(t, agenda.start) for period in curves for t in period[:2])})
    return edges[: min(bisect_left(edges, until), _MOST_PRICES) + 1]
