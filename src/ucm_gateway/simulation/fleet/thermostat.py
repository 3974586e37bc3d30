"""What a command does to a heater's thermostat. The bands are plausible, and no maker's."""

import math
from typing import NamedTuple

from ucm_gateway.cta2045 import Units
from ucm_gateway.mapping.commands import Command, Name
from ucm_gateway.mapping.device import to_celsius

from ..tank import ADVANCED_SET_POINT, SET_POINT
from .paper import FAHRENHEIT

SWING = 5 * FAHRENHEIT  # to either side of the set point
LACKS = frozenset({Name.POWER_LEVEL})  # a heater is on or off


class Band(NamedTuple):
    """(6): heat starts at `lower` and stops at `upper`."""

    lower: float
    upper: float
    from_set_point: bool = True
    """They count from each heater's own set point; otherwise they are in °C."""

    @property
    def level(self) -> float:
        """How far it lies above the average heater's normal band."""
        return self.lower + SWING - (0 if self.from_set_point else SET_POINT)


def _lowered(kelvin: float) -> Band:
    return Band(-SWING - kelvin, SWING - kelvin)


NORMAL_BAND = _lowered(0)
_BANDS = {
    Name.NORMAL: NORMAL_BAND,
    Name.SHED: _lowered(10 * FAHRENHEIT),  # the average tank at the paper's minimum, 115 °F
    Name.CRITICAL_PEAK: _lowered(20 * FAHRENHEIT),
    Name.GRID_EMERGENCY: _lowered(math.inf),
    Name.LOAD_UP: Band(SWING - 2 * FAHRENHEIT, SWING),
    Name.ADVANCED_LOAD_UP: Band(ADVANCED_SET_POINT - 2 * FAHRENHEIT, ADVANCED_SET_POINT, False),
}


def band_for(command: Command) -> Band:
    if command.name == Name.TEMPERATURE_OFFSET:
        return _lowered(command.value * (FAHRENHEIT if command.units == Units.FAHRENHEIT else 1))
    if command.name == Name.SET_POINT:
        celsius = to_celsius(command.value, command.units)
        return Band(celsius - SWING, celsius + SWING, False)
    return _BANDS[command.name]
