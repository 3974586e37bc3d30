"""Individual single-node heaters, (4) to (6), all moved on a minute at once."""

import numpy as np
from numpy.typing import NDArray

from ucm_gateway.files.draws import LITRES_PER_GALLON

from ..tank import COLD, INLET, KWH_PER_LITRE_KELVIN, ROOM, SET_POINT, Heater
from .draws import FLOW
from .paper import FAHRENHEIT
from .thermostat import NORMAL_BAND, SWING, Band

# Both have the paper's mean: 50 gallons and 125 °F.
_SHARE_BY_GALLONS = {40: 0.3, 50: 0.6, 80: 0.1}
_SET_POINTS = (SET_POINT - 5 * FAHRENHEIT, SET_POINT + 5 * FAHRENHEIT)


class Heaters:
    """Temperatures count from the room's, which makes the standby loss one multiplication.

    Single precision halves the memory that each minute passes over, and with it the time.
    """

    def __init__(self, heater: Heater, count: int, random: np.random.Generator) -> None:
        gallons = random.choice(list(_SHARE_BY_GALLONS), count, p=list(_SHARE_BY_GALLONS.values()))
        self.litres = gallons * LITRES_PER_GALLON
        self.set_point = (random.uniform(*_SET_POINTS, count) - ROOM).astype(np.float32)
        self.temperature = self.set_point + random.uniform(-SWING, SWING, count).astype(np.float32)
        self.on = np.zeros(count, bool)
        self._lower, self._upper = np.empty((2, count), np.float32)
        self.obey(NORMAL_BAND, slice(None))

        kelvin_per_kw_minute = 1 / (60 * self.litres * KWH_PER_LITRE_KELVIN)
        self._rise = (heater.heat_kw * kelvin_per_kw_minute).astype(np.float32)
        self._kept = (1 - kelvin_per_kw_minute / heater.kelvin_per_kw).astype(np.float32)
        self._replaced = (FLOW / self.litres).astype(np.float32)
        self._hottest_drawn = self._upper.copy()

    def obey(self, band: Band, which: slice) -> None:
        origin = self.set_point[which] if band.from_set_point else -ROOM
        self._lower[which], self._upper[which] = origin + band.lower, origin + band.upper

    def minute(self, drawing: NDArray[np.intp]) -> NDArray[np.intp]:
        """Takes the home of each open tap, and gives the home of each that runs cold."""
        temperature = self.temperature
        self.on &= temperature < self._upper
        self.on |= temperature <= self._lower

        at_tap = temperature[drawing]
        # A mixing valve takes less from a tank that is hotter than it normally gets.
        heat = np.minimum(at_tap, self._hottest_drawn[drawing]) + (ROOM - INLET)
        np.subtract.at(temperature, drawing, heat * self._replaced[drawing])  # a home may recur
        temperature *= self._kept
        temperature += self._rise * self.on
        return drawing[at_tap < COLD - ROOM]
