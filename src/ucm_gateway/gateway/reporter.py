"""Sends one VTN the guide's two reports, and has its report requests answered."""

import asyncio
import math
from collections.abc import Sequence

from ucm_gateway.mapping import reports
from ucm_gateway.mapping.readings import METADATA, STATUS
from ucm_gateway.mapping.reports import Interval
from ucm_gateway.openadr.errors import VtnError
from ucm_gateway.openadr.events import Event

from .clock import Clock
from .controller import Controller
from .delivery import Delivery, Doubt, Fate
from .logs import Notice, log
from .poller import Poller
from .requests import Requests
from .store import Store, Unsent
from .tasks import monotonic, wait

READINGS_PER_REPORT = 240
_LEAST_BETWEEN_ROUNDS = 0.5


class Reporter:
    def __init__(
        self,
        ven_name: str,
        poller: Poller,
        controllers: Sequence[Controller],
        store: Store,
        clock: Clock,
    ) -> None:
        self._ven_name, self._poller, self._controllers = ven_name, poller, controllers
        self._store, self._clock = store, clock
        self.url = poller.config.url
        self._always = poller.config.report_mode == "always"
        self._delivery = Delivery(poller, ven_name, store.notes(f"vtn {self.url} reports"))
        self._requests = Requests(ven_name, poller, controllers, store, clock, self._delivery)
        self.trouble = Notice(log.bind(vtn=self.url), "cannot report", "reports arrive again")
        self._wake = asyncio.Event()
        self._status_due = -math.inf
        self._held_up = True
        self._most = READINGS_PER_REPORT
        self._reporting: set[str] = set()
        poller.on_poll.append(self._on_poll)

    def owed(self, controller: Controller) -> dict[str, str | None]:
        """For `Store.add_reading`. In an outage, an event may exist that is not yet known."""
        if not self._always:
            return {}
        if event := controller.intent.event_for_reports(self._poller):
            self._reporting.add(controller.name)
            return {self.url: event.key}
        return {} if self._poller.up_to_date else {self.url: None}

    def on_reading(self, prompt: bool) -> None:
        if prompt:
            self._status_due = -math.inf
        if not self._held_up and (monotonic() >= self._status_due or self._requests.wants_reading):
            self._wake.set()

    def wake(self) -> None:
        self._wake.set()

    def _on_poll(self, changed: bool) -> None:
        if changed:
            self._delivery.forget_unlisted()
        if not self._poller.up_to_date:
            self._held_up = True
        elif changed or self._held_up:
            if self._held_up:
                self._status_due = -math.inf
            self._held_up = False
            self._wake.set()

    async def run(self) -> None:
        while True:
            delay = math.inf
            if not self._held_up and self._clock.trusted:
                try:
                    delay = await self._round()
                    self.trouble.set("")
                except (VtnError, Doubt) as error:
                    self._held_up = True  # until a poll succeeds
                    if isinstance(error, VtnError):
                        self.trouble.set(str(error))
                await asyncio.sleep(_LEAST_BETWEEN_ROUNDS)
            await wait(self._wake, delay - _LEAST_BETWEEN_ROUNDS)

    async def _round(self) -> float:
        """Returns how long until the next is due."""
        if self._always:
            events = self._events()
            if monotonic() >= self._status_due:
                await self._send_status(events)
            await self._send_metadata(events)
        delay = await self._requests.answer()
        left = self._status_due - monotonic()
        return min(delay, left) if left > -math.inf else delay

    def _events(self) -> dict[str, Event]:
        """Where each device's reports go."""
        events = {}
        for controller in self._controllers:
            if event := controller.intent.event_for_reports(self._poller):
                events[controller.name] = event
                if controller.name not in self._reporting:
                    controller.read_soon(prompt=True)
        self._reporting = set(events)
        met = (c.name for c in self._controllers if c.intent.metadata is not None)
        if local := [name for name in met if name not in events]:
            self._store.keep_local(self.url, local)
        return events

    async def _send_metadata(self, events: dict[str, Event]) -> None:
        for controller in self._controllers:
            event, metadata = events.get(controller.name), controller.intent.metadata
            resource, subject = controller.intent.device.resource_id, f"metadata {controller.name}"
            if not event or not metadata:
                continue
            count, *sent = self._delivery.progress(event, subject) or (0,)
            if sent != [resource, metadata]:
                name = self._delivery.name(METADATA, event, resource, metadata, count)
                now = self._clock.now()
                resources = {resource: [Interval(0, now, now, metadata)]}
                report = reports.report(name, event, self._ven_name, resources)
                await self._delivery.once(event, subject, [count + 1, resource, metadata], report)

    async def _send_status(self, events: dict[str, Event]) -> None:
        self._status_due = -math.inf  # until there is something to send
        rows = self._store.unsent(self.url, events, self._most)
        if rows:
            self._status_due = monotonic() + self._poller.config.report_every
        # Readings that come in meanwhile wait their turn, or a fleet would report without pause.
        newest = self._store.newest_unsent(self.url)
        while rows and rows[0].id <= newest:
            if rows[0].report:
                await self._send_again(rows)
            else:
                event, rows = self._next_batch(rows, events)
                name = self._delivery.name(STATUS, event, [(r.id, r.reading.time) for r in rows])
                self._store.assign(self.url, rows, event.key, name)
                await self._post(name, event, rows)
            rows = self._store.unsent(self.url, events, self._most)

    def _next_batch(
        self, rows: list[Unsent], events: dict[str, Event]
    ) -> tuple[Event, list[Unsent]]:
        """The oldest reading, and those for its event that can go with it and stay in order."""
        listed = self._poller.events.listed
        targets = [listed.get(row.event or "") or events[row.device] for row in rows]
        batch, passed_over = [], set()
        for row, event in zip(rows, targets, strict=True):
            if event is targets[0] and row.device not in passed_over:
                batch.append(row)
            else:
                passed_over.add(row.device)
        return targets[0], batch

    async def _send_again(self, rows: list[Unsent]) -> None:
        name, key = rows[0].report, rows[0].event
        assert name and key
        if await self._delivery.has_arrived(key.rpartition("@")[0], name):
            self._store.settle(self.url, name)
        elif event := self._poller.events.listed.get(key):
            await self._post(name, event, rows)
        else:
            self._store.assign(self.url, rows, key, None)

    async def _post(self, name: str, event: Event, rows: list[Unsent]) -> None:
        resources: dict[str, list[Interval]] = {}
        for row in rows:
            intervals = resources.setdefault(row.resource, [])
            intervals.append(reports.status_interval(len(intervals), row.reading))
        fate = await self._delivery.post(reports.report(name, event, self._ven_name, resources))
        if fate is Fate.TOO_BIG and len(rows) > 1:
            self._most = len(rows) // 2
            self._store.assign(self.url, rows, event.key, None)
        else:
            self._store.settle(self.url, name)
