"""Runs the tank a minute at a time under a strategy, and scores it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC
from itertools import islice, takewhile

from ucm_gateway.mapping.commands import Name
from ucm_gateway.mapping.prices import Period
from ucm_gateway.mapping.readings import Reading
from ucm_gateway.planning import optimal
from ucm_gateway.planning.percentile import percentile_command
from ucm_gateway.planning.planner import Planner

from .household import DAY_MINUTES
from .tank import (
    ADVANCED_SET_POINT,
    INLET,
    KWH_PER_LITRE_KELVIN,
    LITRES,
    ROOM,
    SET_POINT,
    Heater,
    Tank,
)
from .water_heater import capacities

WARM_UP_DAYS = 14
MONDAY = 4 * 86400  # the planner's clock starts on one, as the generated household does

Strategy = Callable[[int, Tank], Name]
"""Gives the command for a minute."""


@dataclass(frozen=True)
class Case:
    heater: Heater
    prices: Sequence[Period]
    """In order and without gaps, in seconds from the first midnight."""
    draws: Mapping[int, float]
    """Litres, by minute."""
    days: int
    mixing_valve: bool = False
    litres: float = LITRES

    def minute_prices(self) -> list[float]:
        prices: list[float] = []
        for period in self.prices:
            end = min(period.end, (self.days + 1) * 86400)
            prices += [period.price] * (round(end / 60) - len(prices))
        return prices


@dataclass
class Score:
    """Of the days after the warm-up. The rest is of all days."""

    cost: float = 0.0
    kwh: float = 0.0
    cold_percent: float = 0.0
    trace: list[tuple[int, Name]] = field(default_factory=list)
    hourly_kwh: list[float] = field(default_factory=list)
    daily_cost: list[float] = field(default_factory=list)

    def saving_percent(self, baseline: "Score") -> float:
        return 100 * (baseline.cost - self.cost) / abs(baseline.cost) if baseline.cost else 0.0


def run(case: Case, strategy: Strategy, on_day: Callable[[], None] = lambda: None) -> Score:
    tank, score, prices = Tank(case.heater, case.litres), Score(), case.minute_prices()
    for day in range(case.days):
        if day == WARM_UP_DAYS:
            tank.litres_drawn = tank.litres_cold = 0.0
        cost, kwh = 0.0, [0.0] * 24
        for minute in range(day * DAY_MINUTES, (day + 1) * DAY_MINUTES):
            command = strategy(minute, tank)
            if command == Name.ADVANCED_LOAD_UP and not case.mixing_valve:
                command = Name.LOAD_UP
            if not score.trace or score.trace[-1][1] != command:
                score.trace.append((minute, command))
            tank.minute(case.draws.get(minute, 0.0), command)
            if used := tank.kw / 60:
                cost += used * prices[minute]
                kwh[minute // 60 % 24] += used
        score.daily_cost.append(cost)
        score.hourly_kwh += kwh
        on_day()
    score.cost = sum(score.daily_cost[WARM_UP_DAYS:])
    score.kwh = sum(score.hourly_kwh[24 * WARM_UP_DAYS :])
    score.cold_percent = 100 * tank.litres_cold / (tank.litres_drawn or 1)
    return score


def none(case: Case) -> Strategy:
    return lambda minute, tank: Name.NORMAL


def _by_day(case: Case, plan: Callable[[list[float], float, Tank], list[Name]]) -> Strategy:
    """`plan` gets a calendar day's prices and their step in hours, and gives each a command."""
    prices = case.minute_prices()
    step = next(
        s for s in (60, 30, 15, 5, 1) if all(p.start % (60 * s) == 0 for p in case.prices) or s == 1
    )
    commands: list[Name] = []

    def strategy(minute: int, tank: Tank) -> Name:
        if minute % DAY_MINUTES == 0:
            commands[:] = plan(prices[minute : minute + DAY_MINUTES : step], step / 60, tank)
        return commands[minute % DAY_MINUTES // step]

    return strategy


def percentile(case: Case) -> Strategy:
    return _by_day(case, lambda day, *_: [percentile_command(price, day) for price in day])


def open_loop(case: Case) -> Strategy:
    """Annex 96: the optimum for each day, from the tank's state, for the mean draw and loss."""
    litres = sum(drawn for minute, drawn in case.draws.items() if minute < case.days * DAY_MINUTES)
    kw = litres / (case.days * 24) * (SET_POINT - INLET) * KWH_PER_LITRE_KELVIN
    kw += (SET_POINT - ROOM) / case.heater.kelvin_per_kw

    def plan(day: list[float], hours: float, tank: Tank) -> list[Name]:
        steps, full, most = len(day), tank.full(), case.heater.heat_kw
        problem = optimal.Problem(
            day,
            [hours] * steps,
            [kw * hours] * steps,
            [case.heater.cop] * steps,
            most_kw=most,
            reserve_kwh=full / 12,
            capacity_kwh=full,
            start_kwh=min(full - tank.take(), full),
        )
        return [
            optimal.command_for(heat / (most * hours)) for heat in optimal.solve(problem).heat_kwh
        ]

    return _by_day(case, plan)


def planner(
    case: Case,
    comfort: str = "balanced",
    distort: Callable[[Reading], Reading | None] = lambda reading: reading,
    brain: Planner | None = None,
) -> Strategy:
    """The gateway's own planner, told what the simulated heater would tell it."""
    brain = brain or Planner(UTC, comfort)
    brain.may_overheat = case.mixing_valve
    periods = [p._replace(start=p.start + MONDAY, end=p.end + MONDAY) for p in case.prices]
    window: list[Period] = []
    command, first = Name.NORMAL, 0

    def strategy(minute: int, tank: Tank) -> Name:
        nonlocal window, command, first
        now = MONDAY + 60 * minute
        if minute % 60 == 0:
            while periods[first].end <= now:
                first += 1
            ahead = takewhile(lambda p: p.start < now + 86400, islice(periods, first, None))
            window = [p._replace(end=min(p.end, now + 86400)) for p in ahead]
        if reading := distort(Reading(now, _told(tank, case.mixing_valve), command)):
            brain.observe(reading)
        advice = brain.advise(now, window)
        command = advice.name if advice else Name.NORMAL
        return command

    return strategy


def _told(tank: Tank, mixing_valve: bool) -> dict[str, float]:
    total, present = capacities(tank)
    values: dict[str, float] = {
        "ElectricPowerUsage": round(tank.kw * 1000),
        "TotalEnergyCapacity": total,
        "PresentEnergyCapacity": present,
    }
    if mixing_valve:
        total, present = capacities(tank, ADVANCED_SET_POINT)
        values |= {"AdvancedTotalEnergyCapacity": total, "AdvancedPresentEnergyCapacity": present}
    return values


STRATEGIES: dict[str, Callable[[Case], Strategy]] = {
    "none": none,
    "percentile": percentile,
    "open-loop": open_loop,
    "planner": planner,
}
