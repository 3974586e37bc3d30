"""What a utility asks of a run: the drop, the energy moved, the rebound, the cold water."""

from collections.abc import Iterable, Sequence
from statistics import fmean
from typing import NamedTuple

from ucm_gateway.mapping.commands import Command

from ..tank import HEATERS
from .chunk import Tally, Twins
from .scenario import Scenario
from .thermostat import band_for

REBOUND_MINUTES = 120  # after a heater is let go, in which its peak is looked for


class Period(NamedTuple):
    """A command as it is asked for, before any spread. Minutes count from the first midnight."""

    device: str
    start: int
    end: int
    command: Command
    reason: str


class Figures(NamedTuple):
    kw: list[float]
    """In each minute."""
    cold_taps: list[int]
    """How many run cold, in each minute."""
    cold_percent: float
    """Of the water drawn."""
    cold_homes_percent: float

    @property
    def kwh(self) -> float:
        return sum(self.kw) / 60

    def mean_kw(self, minutes: Iterable[int]) -> float:
        return fmean(self.kw[minute] for minute in minutes)


class Outcome:
    def __init__(
        self, scenario: Scenario, chunks: Iterable[Twins], periods: Sequence[Period] = ()
    ) -> None:
        self._scenario = scenario
        chunks = iter(chunks)
        ordered, baseline = next(chunks)
        for chunk in chunks:
            ordered, baseline = ordered + chunk.ordered, baseline + chunk.baseline
        self.ordered, self.baseline = self._figures(ordered), self._figures(baseline)
        self.curtailed = curtailed_minutes(periods)

    def _figures(self, tally: Tally) -> Figures:
        heater = HEATERS[self._scenario.kind]
        return Figures(
            (tally.heating * heater.heat_kw / heater.cop).tolist(),
            tally.cold.tolist(),
            100 * int(tally.cold.sum()) / max(int(tally.drawing.sum()), 1),
            100 * tally.cold_homes / self._scenario.count,
        )

    @property
    def moved_kwh(self) -> float:
        """The energy that is kept out of the curtailed minutes."""
        return sum(-self._excess(minute) for minute in self.curtailed) / 60

    @property
    def dropped_kw(self) -> float:
        """On average over those minutes."""
        return 60 * self.moved_kwh / max(len(self.curtailed), 1)

    @property
    def rebound_minute(self) -> int | None:
        """When the power is highest while the fleet, or a part of it, catches up."""
        releases = self._scenario.releases()
        after = {minute for first in releases for minute in range(first, first + REBOUND_MINUTES)}
        free = [minute for minute in range(self._scenario.minutes) if minute in after]
        # Well above the baseline, or the day's usual peak could pass for the rebound.
        most = max(map(self._excess, free), default=0)
        catching_up = (minute for minute in free if self._excess(minute) > most / 2)
        return max(catching_up, key=self.ordered.kw.__getitem__, default=None)

    def _excess(self, minute: int) -> float:
        return self.ordered.kw[minute] - self.baseline.kw[minute]


def curtailed_minutes(periods: Iterable[Period]) -> list[int]:
    lowering = (period for period in periods if band_for(period.command).level < 0)
    return sorted({minute for period in lowering for minute in range(period.start, period.end)})
