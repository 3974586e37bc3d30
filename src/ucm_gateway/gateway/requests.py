"""Answers the report requests in one VTN's events, each on its own timing."""

import asyncio
import hashlib
import math
from collections.abc import Sequence

from ucm_gateway.mapping import reports, requested
from ucm_gateway.mapping.measures import FORECAST, Source
from ucm_gateway.openadr.events import Event
from ucm_gateway.openadr.models import ReportDescriptor
from ucm_gateway.openadr.report_timing import ReportTiming
from ucm_gateway.openadr.timeline import Slot
from ucm_gateway.openadr.times import DAY, HOUR
from ucm_gateway.planning.experience import SLOT

from .clock import Clock
from .controller import Controller
from .delivery import Delivery
from .logs import log
from .poller import Poller
from .store import Store

CATCH_UP = 7 * 86400
MOST_CAUGHT_UP = 2100  # reports of one request: a week of five minutes
MOST_INTERVALS = 50_000  # in one report, over all its resources
_WAIT_FOR_READING = 10.0


class Requests:
    def __init__(
        self,
        ven_name: str,
        poller: Poller,
        controllers: Sequence[Controller],
        store: Store,
        clock: Clock,
        delivery: Delivery,
    ) -> None:
        self._ven_name, self._poller, self._controllers = ven_name, poller, controllers
        self._store, self._clock, self._delivery = store, clock, delivery
        self._started = clock.now()
        self.wants_reading = False

    async def answer(self) -> float:
        """Sends what is due, and returns how long until more is."""
        self.wants_reading = False
        due = math.inf
        for event in list(self._poller.events.listed.values()):
            for request in dict.fromkeys(event.report_descriptors):
                if requested.report_type(request):
                    due = min(due, await self._answer(event, request))
                elif request not in (logged := event.memo.setdefault("unanswered", set())):
                    logged.add(request)
                    log.warning("no such report", name=event.label, type=request.payload_type)
        return due - self._clock.now()

    async def _answer(self, event: Event, request: ReportDescriptor) -> float:
        """Returns when it is next due."""
        if requested.report_type(request) == FORECAST:
            request = request.model_copy(update={"historical": False})
        if request not in event.memo:
            # Moving the event starts its reports afresh. Lengthening it does not.
            text = repr((request.model_dump(), event.timeline.start)).encode()
            event.memo[request] = f"request {hashlib.sha256(text).hexdigest()[:12]}"
        subject = event.memo[request]
        timing = ReportTiming.of(request, event.timeline)
        if not timing:
            return await self._answer_freely(event, request, subject)
        now = self._clock.now()
        done = self._delivery.progress(event, subject)
        latest = timing.latest(now)
        # Of the reports that fell due before the event was known, only the last is owed.
        first = max(
            0 if done is None else done + 1,
            timing.latest(max(event.first_seen, now - CATCH_UP)),
            latest - MOST_CAUGHT_UP if request.historical else latest,
        )
        for number in range(first, latest + 1):
            if retry_at := self._await_readings(event, request, timing.due(number)):
                return retry_at
            if not await self._send(event, request, subject, number, timing.slots(number)):
                return math.inf
        return timing.due(latest + 1)

    async def _answer_freely(self, event: Event, request: ReportDescriptor, subject: str) -> float:
        """Where the timing is left to the client: one interval every `report_every`."""
        now, timeline, every = self._clock.now(), event.timeline, self._poller.config.report_every
        end = timeline.end if timeline.end > timeline.start else math.inf
        joined = max(timeline.start, event.first_seen)
        number, since = self._delivery.progress(event, subject) or (-1, joined - every)
        since = max(since, now - CATCH_UP)
        if (due := min(since + every, end)) <= since or end <= joined:
            return math.inf
        if due > now:
            return due
        if retry_at := self._await_readings(event, request, due):
            return retry_at
        # The first report gives the state on joining. Later ones end on a fixed beat, so that a
        # report that is tried again is the same report.
        until = due if number >= 0 else min(max(joined + 1, self._newest_reading(joined) + 1), now)
        slots = [Slot(number + 1, since, until)]
        if requested.report_type(request) == FORECAST:
            slots = [Slot(n, until + n * HOUR, until + (n + 1) * HOUR) for n in range(24)]
        if not await self._send(event, request, subject, [number + 1, until], slots):
            return math.inf
        return min(until + every, end) if until < end else math.inf

    def _newest_reading(self, default: float) -> float:
        times = (c.reading.time for c in self._controllers if c.reading)
        return min(max(times, default=default), default + 60)

    def _asked(self, event: Event, request: ReportDescriptor) -> list[Controller]:
        return [
            controller
            for controller in self._controllers
            if (intent := controller.intent).metadata is not None
            and intent.address.is_aimed_at(event)
            and intent.address.is_among(request.targets, event)
        ]

    def _await_readings(self, event: Event, request: ReportDescriptor, due: float) -> float | None:
        """Asks for readings that reach `due`, and returns until when they are worth waiting for."""
        give_up = max(due, self._started) + _WAIT_FOR_READING
        if not self._clock.now() < give_up <= self._clock.now() + _WAIT_FOR_READING:
            return None
        starting = [c for c in self._controllers if not c.reading and not c.trouble.cause]
        behind = [
            c
            for c in self._asked(event, request)
            if c.contact and c.reading and c.reading.time < due - 0.01
        ]
        if event.memo.get("read for") != due:
            event.memo["read for"] = due
            for controller in behind:
                controller.read_soon(prompt=False)
        self.wants_reading |= bool(starting or behind)
        return give_up if starting or behind else None

    async def _send(
        self, event: Event, request: ReportDescriptor, subject: str, mark: object, slots: list[Slot]
    ) -> bool:
        """Returns whether the report is settled."""
        now, asked = self._clock.now(), self._asked(event, request)
        if not asked and any(c.intent.metadata is None for c in self._controllers):
            self.wants_reading = True  # it may be for an appliance that has yet to be met
            return False
        slots = slots[-max(1, MOST_INTERVALS // max(len(asked), 1)) :]
        since, until = now - DAY, now
        if slots and request.historical:
            since, until = min(slot.start for slot in slots), max(slot.end for slot in slots)
        sources = {}
        for controller in asked:
            intent = controller.intent
            gap = intent.config.reading_holds_for
            readings = self._store.readings(controller.name, since - gap, until + gap)
            forecast = [(each.start, each.start + SLOT, each.kw) for each in intent.expected]
            second = intent.device.traits.uses_second_set_point
            source = Source(
                readings, intent.metadata or {}, gap, intent.config.rated_kw, forecast, second
            )
            sources[intent.device.resource_id] = source
            await asyncio.sleep(0)
        version = await self._poller.client.session.version()
        if not (resources := requested.answer(request, sources, slots, now, version)):
            self._delivery.skip(event, subject, mark)
            return True
        kind = requested.report_type(request)
        assert kind
        name = self._delivery.name(
            kind, event, subject, mark[0] if isinstance(mark, list) else mark
        )
        report = reports.report(
            name, event, self._ven_name, resources, requested.descriptors(request)
        )
        await self._delivery.once(event, subject, mark, report)
        return True
