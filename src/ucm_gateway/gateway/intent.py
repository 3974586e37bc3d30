"""What one appliance should be doing, worked out again whenever its premises change."""

import math
from collections.abc import Callable
from dataclasses import replace

from ucm_gateway.cta2045 import ConnectionStatus, Units
from ucm_gateway.mapping.agenda import LOOK_AHEAD, Agenda, Local, Request, Situation, Step, decide
from ucm_gateway.mapping.commands import Command, Name
from ucm_gateway.mapping.device import Device
from ucm_gateway.mapping.readings import Metadata, Reading
from ucm_gateway.mapping.targeting import Address
from ucm_gateway.openadr.events import Event
from ucm_gateway.planning.experience import SLOT
from ucm_gateway.planning.planner import Expected
from ucm_gateway.planning.schedule import Schedule
from ucm_gateway.planning.timetable import timetable

from .clock import Clock
from .config import Config
from .config_device import DeviceConfig
from .feeds import Feeds
from .logs import log
from .poller import Poller
from .schedules import Schedules
from .store import Notes
from .tasks import monotonic

LONGEST_REQUEST = 72 * 3600


class Intent:
    def __init__(
        self,
        site: Config,
        config: DeviceConfig,
        feeds: Feeds,
        schedules: Schedules,
        clock: Clock,
        notes: Notes,
    ) -> None:
        self.site, self.config, self.clock, self.notes = site, config, clock, notes
        self.log = log.bind(device=config.name)
        self.on_change: list[Callable[[], None]] = []
        self.expected: list[Expected] = []
        """The planner's forecast."""
        self.lacks: frozenset[Name] = frozenset()
        self.letting_go = False
        """Set when the gateway stops: nothing is asked of the appliance any more."""
        self.has_been_read = False
        """Until then its degrees and rated power are unknown, and a refusal may be mistaken."""
        self._feeds, self._schedules = feeds, schedules
        self._advice: Local | None = None
        self._units: Units | None = None
        self._rated_kw: float | None = None
        self._set_points: tuple[int, ...] = ()
        self._request: tuple[Name, float] | None = None  # with its end on the monotonic clock
        self._device: Device | None = None
        self._address: Address | None = None
        self._agenda: Agenda | None = None
        self._premises: tuple[bool, ...] = ()

    def invalidate(self) -> None:
        self._device = self._address = self._agenda = None
        for listener in self.on_change:
            listener()

    @property
    def metadata(self) -> Metadata | None:
        """None until the appliance has first been met."""
        stored: Metadata | None = self.notes.get("metadata")
        return stored

    def meet(self, metadata: Metadata, lacks: set[Name]) -> None:
        self.notes.set("metadata", metadata)
        self.lacks = frozenset(lacks)
        self.invalidate()

    def found_lacking(self, name: Name) -> None:
        self.log.info("the appliance lacks a command", command=name)
        self.lacks |= {name}
        self.invalidate()

    def learn(self, reading: Reading) -> None:
        code = reading.values.get("SetPointUnits", reading.values.get("TemperatureOffsetUnits"))
        units = Units(int(code)) if code in (0, 1) and code is not None else self._units
        rated_kw = reading.values.get("RatedPower", 0) / 1000 or self._rated_kw
        points = tuple(n for n in (1, 2) if f"SetPoint{n}" in reading.values) or self._set_points
        if (units, rated_kw, points) != (self._units, self._rated_kw, self._set_points):
            self._units, self._rated_kw, self._set_points = units, rated_kw, points
            self.invalidate()

    @property
    def device(self) -> Device:
        if not self._device:
            own_type = int((self.metadata or {}).get("Device_Type", 0))
            device = self.config.device(self.site.ven_name, own_type)
            traits = replace(
                device.traits,
                lacks=self.lacks,
                units=self._units,
                rated_kw=self.config.rated_kw or self._rated_kw,
                set_points_shown=self._set_points,
            )
            self._device = replace(device, traits=traits, registrations=self._feeds.registrations)
        return self._device

    @property
    def address(self) -> Address:
        self._address = self._address or Address(self.device)
        return self._address

    @property
    def request(self) -> Request | None:
        """The resident's. It is timed on the monotonic clock, so that it outlasts a clock step."""
        if not self._request and (note := self.notes.get("request")) and self.clock.trusted:
            left = min(note["until"] - self.clock.now(), LONGEST_REQUEST)
            self._request = (Name(note["command"]), monotonic() + left)
        if not self._request:
            return None
        if (left := self._request[1] - monotonic()) <= 0:
            self._request = None
            self.notes.set("request", None, durable=False)
            return None
        request = Request(self._request[0], self.clock.now() + left)
        # Noted anew whenever the clock has moved, because the next run has only that to go by.
        noted = (self.notes.get("request") or {}).get("until", -math.inf)
        if abs(request.until - noted) > 2 and self.clock.trusted:
            self.notes.set("request", {"command": request.name, "until": request.until})
        return request

    def ask(self, name: Name | None, seconds: float = 0) -> None:
        """Takes the resident's request, or with None ends it."""
        self._request = (name, monotonic() + seconds) if name else None
        note = {"command": name, "until": self.clock.now() + seconds}
        self.notes.set("request", note if name and self.clock.trusted else None)
        if name:
            self.log.info("the resident's request", command=name, seconds=seconds)
        else:
            self.log.info("the resident's request is ended")
        self.invalidate()

    def advise(self, advice: Local | None) -> None:
        """Takes the planner's command, or None while it has no prices."""
        if advice != self._advice:
            self._advice = advice
            self.invalidate()

    @property
    def planner_note(self) -> str:
        if self.config.prices != "plan":
            return ""
        reason = self._advice.reason if self._advice else "the planner has no prices"
        return f"{reason[0].upper()}{reason[1:]}."

    def outlook(self) -> Agenda:
        """The agenda as it will be if the planner's forecast comes true."""
        if not (self._advice and self.expected):
            return self.agenda
        reason = "the planner's forecast"
        planned = [
            Local(e.start, e.start + SLOT, Command(e.command), reason, "planner")
            for e in self.expected
        ]
        planned[0] = self._advice._replace(end=planned[0].end)
        return self._with_planned(planned)

    def unplanned(self) -> Agenda:
        return self._with_planned([])

    def _with_planned(self, planned: list[Local]) -> Agenda:
        situation = self.situation()
        others = [local for local in situation.local if local.source != "planner"]
        return decide(replace(situation, local=planned + others), self.clock.now())

    @property
    def schedule(self) -> tuple[str, Schedule] | None:
        return self._schedules.in_use(self.config.name)

    @property
    def connection(self) -> ConnectionStatus:
        """H6. It is good while control is local."""
        local = self.request or self._advice or self.schedule
        return ConnectionStatus.GOOD if local else self._outside

    @property
    def _outside(self) -> ConnectionStatus:
        return self._feeds.status(self.config.connection_window)

    @property
    def agenda(self) -> Agenda:
        now = self.clock.now()
        premises = (self.clock.trusted, self._outside == ConnectionStatus.LOST, self.letting_go)
        agenda = self._agenda
        if not agenda or premises != self._premises or not agenda.start <= now < agenda.stale_at:
            self._premises = premises
            agenda = self._agenda = decide(self.situation(), now)
            self._log_refusals(agenda)
        return agenda

    def step(self) -> tuple[Step, float]:
        """The step in force, and the time."""
        agenda = self.agenda
        now = max(self.clock.now(), agenda.start)
        return agenda.at(now), now

    def situation(self) -> Situation:
        if self.letting_go:
            return Situation(self.device)
        events = self._feeds.listing if self.clock.trusted else ()
        lost = self._outside == ConnectionStatus.LOST
        return Situation(
            self.device,
            events,
            self.site.rules,
            self.site.timezone,
            self.request,
            self.notes.get("curtailed_since"),
            (self.notes.get("granted_until") or -math.inf) if lost else None,
            self._local() if self.clock.trusted else (),
        )

    def _local(self) -> list[Local]:
        local, now = [self._advice] if self._advice else [], self.clock.now()
        if schedule := self.schedule:
            local += timetable(*schedule, now, now + LOOK_AHEAD, self.site.timezone)
        return local

    def follow(self, step: Step) -> None:
        """Notes what the next agenda, in this run or another, must know of the past."""
        if self.clock.trusted and not self.letting_go:
            self.notes.set("curtailed_since", step.curtailed_since, durable=False)

    def event_for_reports(self, poller: Poller) -> Event | None:
        """The event in force, else the newest that is aimed at the device."""
        if self.metadata is None:
            return None
        step, now = self.step()
        prices = (
            c.event
            for lane in self.agenda.prices.values()
            for c in lane[:50]
            if c.start <= now < c.end
        )
        for event in (step.event, *prices):
            if event and poller.events.listed.get(event.key) is event:
                return event
        return next(filter(self.address.is_aimed_at, poller.events.listed.values()), None)

    def _log_refusals(self, agenda: Agenda) -> None:
        if not self.has_been_read:
            return
        for event, reason in agenda.refusals:
            if (
                reason not in (logged := event.memo.setdefault("logged", set()))
                and len(logged) < 100
            ):
                logged.add(reason)
                self.log.warning("a signal is not followed", name=event.label, cause=reason)
