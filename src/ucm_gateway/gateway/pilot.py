"""Runs one appliance's planner, beside the wire and never in its way."""

import asyncio
import math

from ucm_gateway.mapping.agenda import Agenda, Local
from ucm_gateway.mapping.commands import Command, Name
from ucm_gateway.mapping.prices import Period, period_at, planning_prices
from ucm_gateway.mapping.readings import Reading, identity
from ucm_gateway.openadr.times import HOUR
from ucm_gateway.planning.planner import Advice, Expected, Planner

from .controller import Controller
from .tasks import monotonic, wait

_LOOK_EVERY = 60.0
_STORE_EVERY = HOUR


class Pilot:
    def __init__(self, controller: Controller) -> None:
        self._intent = intent = controller.intent
        config = intent.config
        self._planner = Planner(
            intent.site.timezone,
            config.comfort,
            config.max_curtailment,
            intent.notes.get("learned"),
        )
        self._serves = intent.metadata
        self._readings: list[Reading] = []
        self._prices: tuple[Agenda | None, list[Period]] = (None, [])
        self._wake = asyncio.Event()
        controller.on_reading.append(self._on_reading)
        intent.on_change.append(self._wake.set)

    async def run(self) -> None:
        store_at = monotonic() + _STORE_EVERY
        try:
            while True:
                delay = await self._steer()
                if monotonic() >= store_at:
                    store_at = monotonic() + _STORE_EVERY
                    self._store()
                await wait(self._wake, delay)
        finally:
            self._store()

    def _on_reading(self, _: Controller, reading: Reading, _prompt: bool) -> None:
        if self._intent.clock.trusted and self._intent.device.traits.is_water_heater:
            self._readings.append(reading)
            self._wake.set()

    async def _steer(self) -> float:
        """Returns how long until it should look again."""
        intent = self._intent
        if intent.metadata is None:
            return _LOOK_EVERY
        if identity(intent.metadata) != identity(self._serves or intent.metadata):
            self._planner.forget()
        self._serves, traits = intent.metadata, intent.device.traits
        self._planner.may_overheat = (
            traits.mixing_valve and Name.ADVANCED_LOAD_UP not in traits.lacks
        )
        self._planner.has_tank = traits.is_water_heater
        agenda, now = intent.agenda, intent.clock.now()
        if agenda is not self._prices[0]:
            self._prices = (agenda, planning_prices(agenda, intent.config.carbon_price))
        prices, readings, self._readings = self._prices[1], self._readings, []
        # Without the planner's own command, which would hide a schedule's beneath it.
        steps = intent.unplanned().steps if intent.schedule else agenda.steps
        coming = (
            s.start for s in steps if s.source in ("event", "schedule") and s.command.curtails
        )
        event_at = next((start for start in coming if start > now), math.inf)
        advice, intent.expected = await asyncio.to_thread(
            self._think, readings, now, prices, event_at
        )
        if not advice:
            intent.advise(None)
            return min([_LOOK_EVERY, *(p.start - now for p in prices if p.start > now)])
        present = period_at(prices, now)
        assert present
        # It ends by itself, should the gateway die: in an hour or two, or with the prices.
        until = min((now // HOUR + 2) * HOUR, _end_of_prices(prices, present))
        intent.advise(
            Local(
                -math.inf, until, Command(advice.name), f"the planner: {advice.reason}", "planner"
            )
        )
        return min(_LOOK_EVERY, present.end - intent.clock.now())

    def _think(
        self, readings: list[Reading], now: float, prices: list[Period], event_at: float
    ) -> tuple[Advice | None, list[Expected]]:
        for reading in readings:
            self._planner.observe(reading)
        return self._planner.advise(now, prices, event_at), self._planner.forecast(now)

    def _store(self) -> None:
        self._intent.notes.set("learned", self._planner.experience.stored(), durable=False)


def _end_of_prices(prices: list[Period], present: Period) -> float:
    end = present.end
    for period in prices:
        if period.start == end:
            end = period.end
    return end
