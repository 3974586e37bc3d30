"""The one question: what should this appliance be doing, why, and until when?"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from typing import Literal, NamedTuple

from ucm_gateway.cta2045 import LONGEST_DURATION
from ucm_gateway.openadr.events import Event
from ucm_gateway.openadr.times import HOUR

from .claims import Claim, Translator, Window, fit
from .commands import NORMAL, Command, Name
from .device import Device
from .listing import Listing
from .rules import Rule
from .settings import format_seconds
from .signals import Price
from .targeting import Address
from .winners import winners

REST = 2 * HOUR
# An agenda is used for up to an hour, and must still tell a long command from an overlong one.
LOOK_AHEAD = LONGEST_DURATION + HOUR + 60
PASS_ON_WITHIN = 900.0  # how late a message without a duration may still be passed on

Source = Literal["resident", "event", "planner", "schedule", "rest", "none"]
_LOCAL: tuple[Source, ...] = ("planner", "schedule")
_AFTER_ALL_EVENTS = (math.inf, math.inf)


class Request(NamedTuple):
    """The resident's wish."""

    name: Name
    until: float


class Local(NamedTuple):
    """What the planner or a schedule wants, or a schedule's price."""

    start: float
    end: float
    action: Command | Price
    reason: str
    source: Source


@dataclass(frozen=True)
class Situation:
    device: Device
    events: Iterable[Event] = ()
    """Devices that are given one `Listing` share the work on it."""
    rules: Sequence[Rule] = ()
    zone: tzinfo = UTC
    request: Request | None = None
    curtailed_since: float | None = None
    """From the step that was last followed."""
    granted_until: float | None = None
    """Only while no VTN is in reach: how far an endless event had been renewed."""
    local: Sequence[Local] = ()


class Step(NamedTuple):
    start: float
    end: float
    command: Command
    reason: str
    source: Source = "none"
    event: Event | None = None
    asked_until: float = math.inf
    """How long the same command is asked for, by this step and those after it."""
    until: float = math.inf
    """When the command ends, which a rest may bring forward."""
    curtailed_since: float | None = None

    def seconds_to_send(self, now: float) -> float:
        """The time left; but an endless or overlong command goes out an hour at a time."""
        left = self.until - now
        return min(left, HOUR) if self.asked_until - now > LONGEST_DURATION else left


@dataclass
class Agenda:
    start: float
    horizon: float
    steps: list[Step] = field(default_factory=list)
    """Without a gap, from `start` to `horizon` or beyond."""
    prices: dict[str, list[Claim]] = field(default_factory=dict)
    """The winners for each payload type, in order."""
    messages: list[Claim] = field(default_factory=list)
    refusals: list[tuple[Event, str]] = field(default_factory=list)

    @property
    def stale_at(self) -> float:
        return self.start + min(HOUR, (self.horizon - self.start) / 2)

    def steps_from(self, now: float) -> Iterator[Step]:
        return (step for step in self.steps if step.end > now)

    def at(self, now: float) -> Step:
        return next(self.steps_from(now), self.steps[-1])


def decide(
    situation: Situation, now: float, look_ahead: float = LOOK_AHEAD, most_spans: int = 2000
) -> Agenda:
    device = situation.device
    rules = tuple(rule for rule in situation.rules if rule.when.admits_device(device))
    translator = Translator.shared(device.traits, rules, situation.zone)
    look_back = translator.tail + (PASS_ON_WITHIN if situation.granted_until is None else HOUR)
    since, until = now - look_back, now + look_ahead + translator.lead
    window = Window(since, now, until, most_spans)
    events = situation.events
    listing = events if isinstance(events, Listing) else Listing(events)
    claims = listing.claims(Address(device), translator, window)
    horizon = min(now + look_ahead, claims.horizon)
    agenda = Agenda(now, horizon, messages=claims.messages, refusals=claims.refusals)

    commands = claims.commands
    if any(rule.release_over for rule in rules):
        share = device.share
        commands = [_released(c, share) if c.release_over else c for c in commands]
    if situation.granted_until is not None:
        commands = [_not_renewed(claim, situation.granted_until) for claim in commands]
    if request := situation.request:
        command, note = fit(Command(request.name), device.traits)
        commands.append(Claim(now, request.until, (-1,), command, f"the resident's request{note}"))
    steps = list(_steps(commands, now, agenda.horizon))
    if situation.local:
        steps = list(_with_local(steps, situation, agenda.horizon))
        claims.prices += [
            Claim(start, end, _AFTER_ALL_EVENTS, action, reason)
            for start, end, action, reason, _ in situation.local
            if isinstance(action, Price)
        ]
    steps = _with_ends(steps, "asked_until")
    steps = list(_with_rests(steps, situation.curtailed_since, device.max_curtailment, agenda))
    agenda.steps = _with_ends(steps, "until")

    by_type: dict[str, list[Claim]] = {}
    for claim in claims.prices:
        assert isinstance(claim.action, Price)
        by_type.setdefault(claim.action.type, []).append(claim)
    agenda.prices = {
        kind: [
            # A price that is already in force keeps its own start.
            claim._replace(start=claim.start if start == now else start, end=end)
            for start, end, claim in winners(lane, now, agenda.horizon)
            if claim
        ]
        for kind, lane in by_type.items()
    }
    return agenda


def _released(claim: Claim, share: float) -> Claim:
    return claim._replace(end=claim.end + round(claim.release_over * share))


def _not_renewed(claim: Claim, granted_until: float) -> Claim:
    if (start := claim.endless_from) == math.inf:
        return claim
    return claim._replace(
        end=min(claim.end, granted_until if start < granted_until else start + HOUR),
        reason=f"{claim.reason}; endless, and not renewed while the VTN is out of reach",
    )


def _steps(claims: list[Claim], now: float, horizon: float) -> Iterator[Step]:
    for start, end, claim in winners(claims, now, horizon):
        if claim:
            assert isinstance(claim.action, Command)
            source: Source = "event" if claim.event else "resident"
            yield Step(start, end, claim.action, claim.reason, source, claim.event)
        else:
            yield Step(start, end, NORMAL, "nothing is asked")


def _with_local(steps: list[Step], situation: Situation, horizon: float) -> Iterator[Step]:
    """The planner, else the schedule, acts wherever events ask for nothing or for level 0."""
    claims = []
    for start, end, action, reason, source in situation.local:
        if isinstance(action, Command):
            command, note = fit(action, situation.device.traits)
            claims.append(Claim(start, end, (_LOCAL.index(source),), command, reason + note))
    for step in steps:
        if step.command != NORMAL or step.source == "resident":
            yield step
            continue
        for start, end, claim in winners(claims, step.start, min(step.end, horizon)):
            part = step._replace(start=start, end=min(end, step.end))
            if claim:
                assert isinstance(claim.action, Command)
                source = _LOCAL[int(claim.rank[0])]
                part = part._replace(command=claim.action, reason=claim.reason, source=source)
            yield part


def _with_ends(steps: list[Step], key: Literal["asked_until", "until"]) -> list[Step]:
    """Neighbours with the same command count as one."""
    index = Step._fields.index(key)
    command, end = None, math.inf
    marked = []
    for step in reversed(steps):
        if step.command != command:
            command, end = step.command, step.end
        marked.append(Step._make((*step[:index], end, *step[index + 1 :])))
    return marked[::-1]


def _with_rests(
    steps: list[Step], since: float | None, limit: float, agenda: Agenda
) -> Iterator[Step]:
    """No endless cold: after `limit` without a break, the appliance runs normally for a while."""
    reason = f"a rest after max_curtailment, {format_seconds(limit)}"
    for step in steps:
        curtails = step.source != "resident" and step.command.curtails
        start = step.start
        while start < step.end:
            resting = since is not None and since + limit <= start < since + limit + REST
            if not resting and (since is None or not since <= start < since + limit):
                since = start
            if not resting and not curtails:
                since = None
                yield step if start == step.start else step._replace(start=start)
                break
            assert since is not None
            end = min(step.end, since + limit + (REST if resting else 0))
            part = step._replace(start=start, end=end, curtailed_since=since)
            if resting and curtails:
                part = part._replace(command=NORMAL, reason=reason, source="rest")
            yield part
            if (start := end) >= agenda.horizon:
                return
