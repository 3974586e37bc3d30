"""A fleet runs in chunks, each from a seed of its own, so any process can run any of them."""

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..tank import HEATERS
from .draws import open_taps
from .heaters import Heaters
from .scenario import WARM_UP, Scenario


@dataclass
class Tally:
    """Whole numbers, so that chunks add up to the same in any order."""

    heating: NDArray[np.int64]
    """How many heaters are on, in each minute."""
    drawing: NDArray[np.int64]
    """How many taps are open."""
    cold: NDArray[np.int64]
    """How many of those run cold."""
    cold_homes: int
    """How many homes ever have one that does."""

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(
            self.heating + other.heating,
            self.drawing + other.drawing,
            self.cold + other.cold,
            self.cold_homes + other.cold_homes,
        )


class Twins(NamedTuple):
    """The same homes with the same draws, under the orders and left alone."""

    ordered: Tally
    baseline: Tally


class _Run:
    def __init__(self, heaters: Heaters) -> None:
        self.heaters = heaters
        self._counts: list[tuple[int, int, int]] = []
        self._ran_cold = np.zeros_like(heaters.on)

    def minute(self, minute: int, drawing: NDArray[np.intp]) -> None:
        cold = self.heaters.minute(drawing)
        if minute >= WARM_UP:
            self._ran_cold[cold] = True
            self._counts.append((int(np.count_nonzero(self.heaters.on)), len(drawing), len(cold)))

    def tally(self) -> Tally:
        heating, drawing, cold = np.array(self._counts, np.int64).T
        return Tally(heating, drawing, cold, int(self._ran_cold.sum()))


def populate(scenario: Scenario, index: int) -> tuple[Heaters, Iterator[NDArray[np.intp]]]:
    """A chunk's heaters, and their draws."""
    count = len(scenario.homes(index))
    random = np.random.default_rng(np.random.SeedSequence(scenario.seed, spawn_key=[index]))
    return Heaters(HEATERS[scenario.kind], count, random), open_taps(random, count, scenario.hours)


def run_chunk(scenario: Scenario, index: int) -> Twins:
    homes = scenario.homes(index)
    heaters, draws = populate(scenario, index)
    ordered = baseline = _Run(heaters)
    for minute, drawing in enumerate(draws):
        for cohort, band in scenario.orders.get(minute, ()):
            if ordered is baseline:  # one run serves for both until the first order
                ordered = deepcopy(baseline)
            ordered.heaters.obey(band, scenario.members(cohort, homes))
        baseline.minute(minute, drawing)
        if ordered is not baseline:
            ordered.minute(minute, drawing)
    return Twins(ordered.tally(), baseline.tally())
