"""A room as one thermal mass, in steady weather. Degrees are Fahrenheit, as in EPRI's tables."""

import math
from dataclasses import dataclass

TIME_CONSTANT = 180  # minutes
REACH = 25.0
"""How far from the outdoor temperature full power can hold the room."""

_STEP = 1 - math.exp(-1 / TIME_CONSTANT)


@dataclass
class Room:
    degrees: float = 75.0
    outdoors: float = 95.0
    heating: bool = False
    """Whether the resident has chosen to heat it or to cool it."""

    def discomfort(self, target: float) -> float:
        """By how much it is too cold while heating, or too warm while cooling."""
        return (target - self.degrees) * self._direction

    def share_for(self, target: float) -> float:
        """The share of full power that brings it nearest to `target` in a minute."""
        needed = self.degrees + (target - self.degrees) / _STEP
        return min(max((needed - self.outdoors) * self._direction / REACH, 0), 1)

    def minute(self, share: float) -> None:
        settles_at = self.outdoors + share * REACH * self._direction
        self.degrees += (settles_at - self.degrees) * _STEP

    @property
    def _direction(self) -> int:
        return 1 if self.heating else -1
