"""One unbroken stretch of contact with an appliance: the start-up, then its duties by turns."""

import asyncio
import math
from collections.abc import Callable

from ucm_gateway import cta2045 as cta
from ucm_gateway.cta2045.hearing import Hearing
from ucm_gateway.mapping import readings
from ucm_gateway.mapping.agenda import Step
from ucm_gateway.mapping.readings import Reading

from .appliance import Appliance
from .duties.commands import Commands
from .duties.duty import LEAST_BETWEEN_COMMANDS, Duty
from .duties.housekeeping import Heartbeat, Notices, PassOn, TimeSync
from .duties.prices import Prices
from .duties.reader import Reader
from .duties.settings import Settings
from .intent import Intent
from .override import Override
from .tasks import monotonic, wait

CLEAR_BEFORE_CHANGE = 3.5  # the longest that a proper exchange takes
LONGEST_HELD_BACK = 10.0


class Contact:
    def __init__(
        self,
        intent: Intent,
        connection: cta.Connection,
        wake: asyncio.Event,
        on_reading: Callable[[Reading, bool], None],
        on_command: Callable[[Step], None],
    ) -> None:
        self._intent, self._connection, self._wake = intent, connection, wake
        self._on_command = on_command
        self.hearing = Hearing()
        self.appliance = Appliance(connection, self.hearing)
        self.override = Override()
        self._overridden = self._was_held = False
        self._held_back_since: float | None = None
        shared = (intent, self.appliance, self.override)
        self._heartbeat, self._notices = Heartbeat(*shared), Notices(*shared)
        self.prices = Prices(*shared)
        settings = Settings(*shared)
        self.commands = Commands(settings, self._took)
        self.reader = Reader(self._heartbeat, lambda: self.commands.in_force.name, on_reading)
        # Each in order of precedence.
        self._urgent: tuple[Duty, ...] = (settings, self.commands)
        self._routine: tuple[Duty, ...] = (
            self.prices,
            PassOn(*shared),
            self._heartbeat,
            self._notices,
            TimeSync(*shared),
            self.reader,
        )

    def heard(self, traffic: cta.Sent | cta.Received) -> None:
        self.hearing.note(traffic)
        match traffic.message if isinstance(traffic, cta.Received) else None:
            case cta.CustomerOverride(0 | 1 as active):
                self.override.announced(bool(active))
            case cta.StateReply(state):
                self.override.state(state)
                self.commands.saw(state)
            case cta.Wake():
                self.commands.send_again()
                self.prices.send_again()
            case _:
                return
        self._wake.set()

    async def start_up(self) -> None:
        await self.appliance.greet()
        # The heartbeat comes before the state, so that a fault from its absence has cleared.
        await self._heartbeat.run()
        await self.appliance.read(cta.StateQuery())
        await self.appliance.identify()
        metadata = readings.metadata(self.appliance.info)
        if not self.appliance.info and cta.GetInfo() not in self.appliance.unsupported:
            metadata = self._intent.metadata or metadata  # it is asked again later
        self._intent.meet(metadata, self.appliance.lacks())
        # A first reading tells its degrees and rated power, which some commands need.
        await self.reader.run()
        while self.reader.under_way:
            await self.reader.run()
        self._intent.has_been_read = True
        self._intent.meet(metadata, self.appliance.lacks())

    async def serve(self) -> None:
        """Returns once the gateway has let go of the appliance."""
        while True:
            if self._connection.closed.done():
                raise self._connection.closed.result()
            self._notice_override()
            step, now = self._intent.step()
            self._intent.follow(step)
            duty, delay = self._next_turn(step.until - now)
            if delay <= 0:
                await duty.run()
                await asyncio.sleep(0)  # a turn need not have touched the wire
            elif self._intent.letting_go and delay > LEAST_BETWEEN_COMMANDS:
                return
            else:
                await wait(
                    self._wake, min(delay, step.end - now, self._intent.agenda.stale_at - now)
                )

    def _next_turn(self, change_in: float) -> tuple[Duty, float]:
        urgent = self._urgent
        if self._intent.letting_go:
            return _first_due((*urgent, self.prices, self._notices))
        first = _first_due(urgent)
        if first[1] <= 0:
            return first
        routine = _first_due(self._routine)
        if routine[1] > 0 or min(change_in, first[1]) > CLEAR_BEFORE_CHANGE:
            self._held_back_since = None
            return min(first, routine, key=lambda turn: turn[1])
        # The wire is kept clear for a known change, but changes without end must not starve it.
        self._held_back_since = self._held_back_since or monotonic()
        patience = self._held_back_since + LONGEST_HELD_BACK - monotonic()
        return routine if patience <= 0 else (first[0], min(first[1], patience))

    def _took(self, step: Step) -> None:
        self.reader.read_soon(prompt=True)
        self._on_command(step)

    def _notice_override(self) -> None:
        if self.override.active != self._overridden:
            self._overridden = self.override.active
            self._intent.log.info("the resident's override", active=self._overridden)
            self.reader.read_soon(prompt=True)
            if not self._overridden and self._was_held:
                self.commands.send_again()
                self.prices.send_again()
        self._was_held = self.override.holds


def _first_due(duties: tuple[Duty, ...]) -> tuple[Duty, float]:
    soonest = (duties[0], math.inf)
    for duty in duties:
        if (delay := duty.due_in()) <= 0:
            return duty, delay
        if delay < soonest[1]:
            soonest = (duty, delay)
    return soonest
