"""The closed-loop planner. It knows only what a module can: prices, the time, and readings."""

import math
from collections.abc import Sequence
from datetime import tzinfo
from statistics import fmean
from typing import Any, NamedTuple

from ucm_gateway.mapping.commands import Name
from ucm_gateway.mapping.prices import Period, period_at
from ucm_gateway.mapping.readings import Reading
from ucm_gateway.mapping.wire import utc_offset
from ucm_gateway.openadr.times import DAY

from .experience import SLOT, SLOTS_A_DAY, Experience, Sample
from .gauge import Gauge, heating_watts
from .odds import DrawOdds
from .percentile import percentile_command
from .policy import COMFORT, Policy, make_policy

DWELL = 600.0
REPLAN_EVERY = 3 * 3600.0

_DEADBAND = 0.02
# How much more than the safe depth may be spent: a little, and what half an hour can reheat.
_SPARE, _SPARE_HOURS = 0.07, 0.5
_UNKNOWN_REFILL = 2 * 3600.0
_HEATING = (Name.LOAD_UP, Name.ADVANCED_LOAD_UP)


class Advice(NamedTuple):
    name: Name
    reason: str


class Expected(NamedTuple):
    """What the plan expects of half an hour."""

    start: float
    charge: float
    kw: float
    command: Name


class Planner:
    """Give it every reading, and ask its advice about once a minute."""

    def __init__(
        self,
        zone: tzinfo,
        comfort: str = "balanced",
        max_curtailment: float = 12 * 3600,
        stored: dict[str, Any] | None = None,
    ) -> None:
        self.experience = Experience(stored)
        self.may_overheat = False
        """Whether Advanced Load Up may be used."""
        self.has_tank = True
        """Other appliances than water heaters get the quartile rule."""
        self._zone, self._comfort, self._max_curtailment = zone, COMFORT[comfort], max_curtailment
        self._gauge = Gauge()
        self._policy: Policy | None = None
        self._odds: DrawOdds | None = None
        self._planned_for: Sequence[Period] = ()
        self._advice = Advice(Name.NORMAL, "")
        self._changed_at = -math.inf
        self._offset = (-math.inf, 0.0)

    def forget(self) -> None:
        """For when the appliance has been replaced."""
        self.experience, self._gauge, self._policy = Experience(), Gauge(), None
        self._odds = None

    def observe(self, reading: Reading) -> None:
        depth, watts = self._gauge.read(reading), heating_watts(reading)
        local = self._local(reading.time)
        self.experience.add(
            None if depth is None else Sample(reading.time, local, depth, watts, reading.command)
        )

    def advise(
        self, now: float, prices: Sequence[Period], event_at: float = math.inf
    ) -> Advice | None:
        """None while there is no price. `event_at` is when the next curtailment begins."""
        if not (present := period_at(prices, now)):
            self._advice, self._policy = Advice(Name.NORMAL, ""), None
            self._changed_at = -math.inf
            return None
        depth = self._gauge.depth(now)
        wanted = self._wanted(now, present.price, prices, depth)
        held = now - self._changed_at
        if self._must_fill(depth, event_at - now) and wanted.name not in _HEATING:
            wanted = Advice(Name.LOAD_UP, "filling up ahead of an event")
        elif (
            wanted.name == self._advice.name == Name.SHED
            and held > self._max_curtailment - 2 * DWELL
        ):
            wanted = Advice(Name.NORMAL, "a short break, before max_curtailment forces a long one")
        at_risk = self._policy and self.experience.spent > self._policy.safe
        if wanted.name == self._advice.name:
            self._advice = wanted
        elif not 0 <= held < DWELL or (at_risk and self._advice.name == Name.SHED):
            self._advice, self._changed_at = wanted, now
        return self._advice

    def forecast(self, now: float) -> list[Expected]:
        """With average draws. Empty while the planner goes by the quartile rule."""
        depth, policy = self._gauge.depth(now), self._policy
        if depth is None or not policy:
            return []
        reach, expected = self.experience.rate * SLOT / 3600, []
        for slot in range(int((now - policy.start) // SLOT), len(policy.prices)):
            start, draw = policy.start + slot * SLOT, policy.draws[slot]
            if start >= self._planned_for[-1].end:
                break
            target = policy.target(start, policy.prices[slot])
            heat = min(max(depth + draw - min(target, self.experience.shed_depth or 1), 0), reach)
            name = Name.SHED if depth + draw <= target else self._heating_command(target)
            if policy.is_flat:
                name, heat = Name.NORMAL, min(draw, reach)
            kw = self.experience.watts / 1000 * heat / reach
            expected.append(Expected(start, min(max(1 - depth, 0), 1), kw, name))
            depth += draw - heat
        return expected

    def _wanted(
        self, now: float, price: float, prices: Sequence[Period], depth: float | None
    ) -> Advice:
        if depth is None or not self.experience.is_enough:
            self._policy = None
            name = percentile_command(
                price, _slot_prices(prices, now // SLOT * SLOT, known_only=True)
            )
            if name == Name.ADVANCED_LOAD_UP and not self.may_overheat:
                name = Name.LOAD_UP
            why = "the tank's level is not known" if depth is None else "it is still learning"
            return Advice(name, "by the price alone" + f", because {why}" * self.has_tank)
        policy = self._current_policy(now, prices)
        if policy.is_flat:
            return Advice(Name.NORMAL, "prices are flat")
        target = policy.target(now, price)
        heating = self._advice.name in _HEATING
        if self.experience.spent > policy.safe + _SPARE + _SPARE_HOURS * self.experience.rate:
            return Advice(self._heating_command(target), "hot water is running low")
        if target <= policy.top or depth > target + (0 if heating else _DEADBAND):
            dear = price > fmean(policy.prices)
            why = "hot water is needed" if dear else "energy is cheap now"
            return Advice(self._heating_command(target), why)
        return Advice(Name.SHED, "there is enough hot water until a better time")

    def _heating_command(self, target: float) -> Name:
        return Name.ADVANCED_LOAD_UP if target < 0 else Name.LOAD_UP

    def _must_fill(self, depth: float | None, seconds_left: float) -> bool:
        if depth is None or not self.experience.rate:
            return seconds_left <= _UNKNOWN_REFILL
        # Once begun it goes on, although the time needed shrinks as the tank fills.
        begun = self._advice.reason.startswith("filling") and seconds_left < DAY / 4
        return begun or seconds_left <= depth / self.experience.rate * 3600 + SLOT

    def _current_policy(self, now: float, prices: Sequence[Period]) -> Policy:
        policy, start = self._policy, now // SLOT * SLOT
        headroom = self._gauge.headroom if self.may_overheat else 0.0
        if (
            policy
            and 0 <= now - policy.start < REPLAN_EVERY
            and (policy.top < 0) == (headroom > 0.01)
        ):
            if prices is self._planned_for:
                return policy
            self._planned_for = prices
            known = policy.prices[int((start - policy.start) // SLOT) :]
            if _slot_prices(prices, start)[: len(known)] == known:
                return policy
        slots = [int(self._local(start + SLOT * n) // SLOT) for n in range(SLOTS_A_DAY)]
        self._planned_for = prices
        if not self._odds or self._odds.today != self.experience.days[-1][0]:
            self._odds = DrawOdds(self.experience.days)
        self._policy = make_policy(
            self.experience,
            start,
            [self._odds.of(slot) for slot in slots],
            _slot_prices(prices, start),
            headroom,
            self._comfort,
        )
        return self._policy

    def _local(self, time: float) -> float:
        if (quarter := time // 900) != self._offset[0]:
            self._offset = (quarter, utc_offset(time, self._zone))
        return time + self._offset[1]


def _slot_prices(prices: Sequence[Period], start: float, known_only: bool = False) -> list[float]:
    """The mean of each of the next day's slots. One without a price takes the others' mean."""
    seconds, totals = [0.0] * SLOTS_A_DAY, [0.0] * SLOTS_A_DAY
    for period in prices:
        since, until = max(period.start - start, 0), min(period.end - start, DAY)
        for slot in range(int(since // SLOT), math.ceil(until / SLOT)):
            overlap = min(until, (slot + 1) * SLOT) - max(since, slot * SLOT)
            seconds[slot] += overlap
            totals[slot] += overlap * period.price
    means = [round(t / s, 10) if s > 0 else None for t, s in zip(totals, seconds, strict=True)]
    known = [mean for mean in means if mean is not None]
    usual = fmean(known)
    return known if known_only else [usual if mean is None else mean for mean in means]
