"""The heartbeat, notices of events to come, the time, and messages that are passed on."""

import math
from itertools import pairwise

from ucm_gateway import cta2045 as cta
from ucm_gateway.mapping import wire
from ucm_gateway.mapping.agenda import PASS_ON_WITHIN, Step
from ucm_gateway.mapping.claims import Claim
from ucm_gateway.openadr.times import DAY, HOUR

from ..appliance import Outcome, outcome_of
from ..tasks import monotonic
from .duty import RETRY_AFTER, Duty

NOTICE_FROM, NOTICE_EVERY = 4 * HOUR, 900.0
_LONGEST_HEARTBEAT = 270.0  # five minutes, less the time it may wait for its turn


class Heartbeat(Duty):
    """H6"""

    _status: cta.ConnectionStatus | None = None
    _next = -math.inf

    def due_in(self) -> float:
        left = self._next - monotonic()
        return left if self.intent.connection == self._status else min(left, 0)

    async def run(self) -> None:
        status = self.intent.connection
        if status != self._status:
            self.intent.log.info("connection status", status=status.label)
        self._status = status
        self._next = monotonic() + min(self.intent.config.heartbeat_every, _LONGEST_HEARTBEAT)
        await self.appliance.ask(cta.CommStatus(status))


class Notices(Duty):
    """H10 and H11"""

    _supported = True
    _next = -math.inf

    def due_in(self) -> float:
        if not self._supported:
            return math.inf
        now, given = self.intent.clock.now(), self.intent.notes.get("notice")
        coming = self._coming(now)
        if coming and coming.start - now <= NOTICE_FROM:
            return self._next - monotonic() if given == _notice(coming) else 0
        if given and given[0] > now:
            return 0
        return coming.start - NOTICE_FROM - now if coming else math.inf

    async def run(self) -> None:
        now = self.intent.clock.now()
        coming = self._coming(now)
        if coming and coming.start - now > NOTICE_FROM:
            coming = None
        messages: list[cta.Message] = [cta.PendingEventType(cta.EndShed.OPCODE[0])]
        if coming:
            time_left = cta.PendingEventTime.lasting(coming.start - now)
            messages = [time_left, cta.PendingEventType(int(_notice(coming)[1]))]
        outcomes = {outcome_of(await self.appliance.ask(message)) for message in messages}
        self._supported = outcomes != {Outcome.LACKED}
        self._next = monotonic() + (RETRY_AFTER if Outcome.BUSY in outcomes else NOTICE_EVERY)
        self.intent.notes.set("notice", coming and _notice(coming), durable=False)

    def _coming(self, now: float) -> Step | None:
        for before, step in pairwise(self.intent.agenda.steps_from(now)):
            is_new = step.command != before.command
            if is_new and step.source == "event" and wire.pending_opcode(step.command):
                return step
        return None


def _notice(step: Step) -> list[float]:
    return [round(step.start), wire.pending_opcode(step.command) or 0]


class TimeSync(Duty):
    """After start-up, daily, and after a clock step; once the gateway's own time can be trusted."""

    _forms = 2  # Set UTC Time, else Simple Time Sync, else nothing
    _next = -math.inf
    _skew = 0.0

    def due_in(self) -> float:
        if not self._forms or not self.intent.clock.trusted:
            return math.inf
        now = self.intent.clock.now()
        stepped = abs(now - monotonic() - self._skew) > 60
        left = 0 if stepped else max(self._next - monotonic(), 0)
        if self._forms == 2:
            return left
        # Simple Time Sync has no minutes, so it goes on the hour.
        past = (now + left + wire.utc_offset(now, self.intent.site.timezone)) % HOUR
        return left + (HOUR - past if past > 30 else 0)

    async def run(self) -> None:
        now, zone = self.intent.clock.now(), self.intent.site.timezone
        message = wire.utc_time(now, zone) if self._forms == 2 else wire.simple_time(now, zone)
        began = monotonic()
        outcome = outcome_of(await self.appliance.ask(message))
        if outcome is Outcome.LACKED:
            self._forms -= 1
        else:
            self._skew = now - began
            self._next = began + (HOUR if outcome is Outcome.BUSY else DAY)


class PassOn(Duty):
    """Each at most once per event, across restarts too."""

    def due_in(self) -> float:
        now = self.intent.clock.now()
        return min((max(claim.start - now, 0) for claim in self._waiting(now)), default=math.inf)

    async def run(self) -> None:
        now = self.intent.clock.now()
        for claim in self._waiting(now)[:1]:
            assert claim.event and isinstance(claim.action, cta.Message)
            passed = {key: end for key, end in self._passed().items() if end > now - DAY}
            end = max(claim.event.timeline.end, now) + 30 * DAY
            # Noted first: a reboot may well go unanswered, and must not be repeated for that.
            self.intent.notes.set("passed_on", passed | {_key(claim): min(end, 2.0**40)})
            outcome = outcome_of(await self.appliance.ask(claim.action))
            self.intent.log.info("passed on", reason=claim.reason, outcome=outcome.name.lower())

    def _waiting(self, now: float) -> list[Claim]:
        return sorted(
            (
                claim
                for claim in self.intent.agenda.messages
                if now < max(claim.end, claim.start + PASS_ON_WITHIN)
                and _key(claim) not in self._passed()
            ),
            key=lambda claim: claim.start,
        )

    def _passed(self) -> dict[str, float]:
        return self.intent.notes.get("passed_on") or {}


def _key(claim: Claim) -> str:
    assert claim.event
    return f"{claim.event.vtn} {claim.event.key} {type(claim.action).__name__}"
