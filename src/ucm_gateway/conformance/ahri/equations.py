"""Section C.5 and Appendix D. The standard counts in Btu; these give kWh, by its own 3412."""

import math
from bisect import bisect
from collections.abc import Iterable
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

from ..results import Sample

BTU_PER_KWH = 3412

# Liquid water at 1 atm: °F, lb/gal, Btu/(lb °F).
_WATER = (
    (50, 8.3429, 1.0020),
    (68, 8.3305, 0.9993),
    (86, 8.3091, 0.9983),
    (104, 8.2805, 0.9982),
    (122, 8.2456, 0.9987),
    (140, 8.2052, 0.9996),
    (158, 8.1598, 1.0008),
    (176, 8.1100, 1.0024),
)


class Reading(NamedTuple):
    """What is recorded at each of the ten steps of Table 6 that query the heater."""

    told: Sample
    kwh: float
    fahrenheit: float


@dataclass(frozen=True)
class LoadShift:
    """The record of one run through Table 6."""

    readings: dict[int, Reading]
    advanced: bool
    stored_gallons: float
    recovery_efficiency: float
    highest_fahrenheit: float
    lowest_fahrenheit: float

    def content(self, fahrenheit: float) -> float:
        """Equations 1, 4 and 5."""
        above = min(max(bisect(_WATER, (fahrenheit,)), 1), len(_WATER) - 1)
        low, high = _WATER[above - 1], _WATER[above]
        share = (fahrenheit - low[0]) / (high[0] - low[0])
        density, heat = (low[n] + share * (high[n] - low[n]) for n in (1, 2))
        return self.stored_gallons * density * heat * fahrenheit / BTU_PER_KWH

    def stored(self, step: int) -> float:
        return self.content(self.readings[step].fahrenheit)

    def used(self, first: int, last: int) -> float:
        return self.readings[last].kwh - self.readings[first].kwh

    @property
    def q_normal(self) -> float:
        return self.used(5, 8)

    @property
    def q_load_up(self) -> float:
        return self.used(13, 20)

    @property
    def q_curtailment(self) -> float:
        return self.used(20, 25)

    @property
    def q_reheat(self) -> float:
        return self.used(25, 30)

    @property
    def q_adjustment(self) -> float:
        """Equation 8."""
        return (self.stored(8) - self.stored(5)) / self.recovery_efficiency

    @property
    def kwh(self) -> float:
        """Equations 9 and 10."""
        return self.q_load_up + self.q_normal - self.q_adjustment - self.q_curtailment

    def available(self, step: int) -> float:
        """Equation 2."""
        at_set_point = fmean(map(self.stored, (5, 10) if self.advanced else (5, 10, 20)))
        return (at_set_point - self.stored(step)) / self.recovery_efficiency

    @property
    def total(self) -> float:
        """Equation 6."""
        high, low = self.content(self.highest_fahrenheit), self.content(self.lowest_fahrenheit)
        return (high - low) / self.recovery_efficiency


def rmsd(pairs: Iterable[tuple[float, float]]) -> float:
    """Equations 3 and 7."""
    return math.sqrt(fmean((calculated - told) ** 2 for calculated, told in pairs))


def least_load_shift(nominal_gallons: float) -> float | None:
    """Appendix D. None for a size outside the standard's scope."""
    if not 40 <= nominal_gallons <= 120:
        return None
    return 0.25 if nominal_gallons < 50 else 0.5
