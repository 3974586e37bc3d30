"""All that a process must be told to run a part of a fleet."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

from ..household import DAY_MINUTES
from .thermostat import Band

CHUNK = 25_000  # heaters, whose arrays fit a core's cache. Another size would give other draws
WARM_UP = DAY_MINUTES  # run first and not counted, so that the fleet has forgotten how it began

Orders = Mapping[int, Sequence[tuple[int, Band]]]
"""By the minute since the warm-up began: the cohorts whose band changes, each with its new one."""


@dataclass(frozen=True)
class Scenario:
    kind: str
    count: int
    seed: int
    hours: Sequence[int]
    """What the clock says in each hour to be run, the warm-up included."""
    orders: Orders = field(default_factory=dict)
    cohorts: int = 1

    @classmethod
    def left_alone(cls, kind: str, count: int, days: int, seed: int) -> Self:
        return cls(kind, count, seed, [hour % 24 for hour in range(-WARM_UP // 60, 24 * days)])

    @property
    def minutes(self) -> int:
        """Those that count."""
        return 60 * len(self.hours) - WARM_UP

    @property
    def chunks(self) -> range:
        return range(-(-self.count // CHUNK))

    def releases(self) -> set[int]:
        """The minutes, from the first midnight, in which any curtailed heater is let heat more."""
        levels: dict[int, float] = {}
        minutes = set()
        for minute in sorted(self.orders):
            for cohort, band in self.orders[minute]:
                if levels.get(cohort, 0) < min(band.level, 0):
                    minutes.add(minute - WARM_UP)
                levels[cohort] = band.level
        return minutes

    def homes(self, chunk: int) -> range:
        return range(self.count)[chunk * CHUNK : (chunk + 1) * CHUNK]

    def members(self, cohort: int, homes: range) -> slice:
        """Where a cohort is among these homes, which are dealt to the cohorts in turn."""
        return slice((cohort - homes.start) % self.cohorts, None, self.cohorts)
