"""Keeps one VTN's events and the registration with it up to date."""

import asyncio
import dataclasses
import math
import random
from collections.abc import Callable
from functools import partial
from typing import Any

import httpx

from ucm_gateway.openadr.client import Client, follows
from ucm_gateway.openadr.errors import VtnError
from ucm_gateway.openadr.models import Program, Target
from ucm_gateway.openadr.registration import Registration, register
from ucm_gateway.openadr.session import Session

from .clock import Clock
from .config import Config
from .config_device import CONNECTION_WINDOW
from .config_vtn import VtnConfig
from .health import Health
from .known_events import KnownEvents
from .logs import Notice, log
from .store import Store
from .tasks import monotonic, wait

LONGEST_BACK_OFF = 4  # times poll_every
LONGEST_POLL = 600.0  # a server that trickles page after page must not hold a poll for hours
_REGISTER_EVERY = 10  # polls
_LEAST_BETWEEN_CUES = 0.5


class Poller:
    def __init__(
        self,
        site: Config,
        config: VtnConfig,
        store: Store,
        clock: Clock,
        health: Health,
        transport: httpx.AsyncBaseTransport | None = None,
    ) -> None:
        self.config, self.health = config, health
        self._site, self._clock = site, clock
        self._log = log.bind(vtn=config.url)
        self._notes = store.notes(f"vtn {config.url}")
        self.client = Client(
            Session(config.server(), transport, partial(clock.observe, config.url))
        )
        linger = max((rule.release_over for rule in site.rules), default=0)
        self.events = KnownEvents(config.url, store.notes(f"vtn {config.url} events"), linger)
        self.events.keep_programs(partial(follows, config.programs))
        self.registration = _restore(self._notes.get("registration"))
        self.programs: dict[str, Program] = {}
        self.up_to_date = False
        """Whether the last poll succeeded."""
        self.polls = 0
        """How many have begun."""
        self.last_good_poll = 0
        self.trouble = Notice(self._log, "cannot poll the VTN", "the VTN answers again")
        self.unlisted = Notice(self._log, "a program is not listed")
        self._unregistered = Notice(self._log, "carrying on without registration")
        self.on_poll: list[Callable[[bool], None]] = []
        """Each is told whether the events, or who answers to them, have changed."""
        self._resources: set[str] = set()
        self._polls_until_registration = 0
        self._cue = asyncio.Event()

    def cue(self) -> None:
        """Poll now."""
        self._cue.set()

    def set_resources(self, resources: set[str]) -> None:
        if resources != self._resources:
            self._resources = resources
            self._polls_until_registration = 0
            if self.polls and self.client.session.server.client_id:
                self.cue()

    async def run(self) -> None:
        failures, last_cue = 0, -math.inf
        while True:
            self._cue.clear()
            pause = await self._attempt()
            failures = 0 if self.up_to_date else failures + 1
            times = min(2 * failures or 1, LONGEST_BACK_OFF)
            # Jittered, so that a fleet does not poll in step.
            delay = self.config.poll_every * times * random.uniform(0.6 if failures else 0.9, 1)
            next_poll = monotonic() + delay
            await asyncio.sleep(pause * random.uniform(1, 1.1))
            await wait(self._cue, next_poll - monotonic())
            if monotonic() < next_poll:
                await asyncio.sleep(max(0, last_cue + _LEAST_BETWEEN_CUES - monotonic()))
                last_cue = monotonic()

    async def _attempt(self) -> float:
        """Returns how long the server has asked to be left alone."""
        self.polls += 1
        try:
            async with asyncio.timeout(LONGEST_POLL):
                self._record(True, await self._poll())
                await self._register_if_due()
        except (VtnError, TimeoutError) as error:
            self.trouble.set(str(error) or "the listing takes too long to read")
            self.client.session.forget_version()
            self._polls_until_registration = 0  # it may come back having forgotten us
            self._record(False, False)
            return error.retry_after if isinstance(error, VtnError) else 0.0
        return 0.0

    def _record(self, success: bool, changed: bool) -> None:
        windows = (device.connection_window for device in self._site.devices)
        self.health.record(success, keep=max(windows, default=CONNECTION_WINDOW))
        self.up_to_date = success
        if success:
            self.trouble.set("")
            self.last_good_poll = self.polls
            self.health.last_success = self._clock.now()
        for listener in self.on_poll:
            listener(changed)

    async def _poll(self) -> bool:
        listed = await self.client.programs()
        programs = {p.id: p for p in listed if follows(self.config.programs, p)}
        self.unlisted.set(missing_programs(self.config.programs, listed))
        if programs != self.programs:
            self.programs, self._polls_until_registration = programs, 0
        granted = self.registration.granted_strings()
        try:
            entries = await self.client.events(
                programs, granted, self._clock.now(), self.events.ids
            )
        except VtnError as error:
            if granted and error.status in (400, 403):  # a target may have been withdrawn
                await self._register_if_due()
            raise
        if not self._clock.trusted:
            return False  # an event that starts "now" would be fixed at the wrong time
        version = await self.client.session.version()
        return await self.events.update(entries, programs, version, self._clock.now())

    async def _register_if_due(self) -> None:
        session = self.client.session
        self._polls_until_registration -= 1
        known = session.server.client_id or session.server.tls.client_cert
        if self._polls_until_registration > 0 or not known:
            return
        self._polls_until_registration = _REGISTER_EVERY
        try:
            registration = await register(session, self._site.ven_name, sorted(self._resources))
        except VtnError as error:
            self._unregistered.set(str(error))
            self._polls_until_registration = 0
            return
        self._unregistered.set(registration.problem)
        if registration != self.registration:
            self.registration = registration
            self._notes.set("registration", dataclasses.asdict(registration))
            for listener in self.on_poll:
                listener(True)
            self.cue()  # it may now be shown more


def missing_programs(wanted: tuple[str, ...], listed: list[Program]) -> str:
    missing = [n for n in wanted if n != "*" and not any(follows((n,), p) for p in listed)]
    if not missing:
        return ""
    names = ", ".join(repr(program.program_name) for program in listed[:10]) or "none"
    more = ", ..." if len(listed) > 10 else ""
    return f"the server has no program {', '.join(map(repr, missing))}; it lists {names}{more}"


def _restore(note: dict[str, Any] | None) -> Registration:
    def targets(stored: list[Any]) -> tuple[Target, ...]:
        return tuple(Target(kind, tuple(values)) for kind, values in stored)

    if not note:
        return Registration()
    resources = {name: targets(stored) for name, stored in note["resource_targets"].items()}
    return Registration(note["ven_id"], targets(note["ven_targets"]), resources, note["problem"])
