"""What an appliance can be told, apart from the bytes."""

from enum import StrEnum
from typing import Literal, NamedTuple, get_args

from ucm_gateway.cta2045 import Units


class Name(StrEnum):
    NORMAL = "normal"
    SHED = "shed"
    CRITICAL_PEAK = "critical_peak"
    GRID_EMERGENCY = "grid_emergency"
    LOAD_UP = "load_up"
    ADVANCED_LOAD_UP = "advanced_load_up"
    POWER_LEVEL = "power_level"
    TEMPERATURE_OFFSET = "temperature_offset"
    SET_POINT = "set_point"
    RELATIVE_PRICE = "relative_price"
    ENERGY_PRICE = "energy_price"
    PRICE_STREAM = "price_stream"


PlainName = Literal[
    "normal", "shed", "critical_peak", "grid_emergency", "load_up", "advanced_load_up"
]
PLAIN = tuple(map(Name, get_args(PlainName)))
"""The commands that take no value, which is to say those that a person can name."""
SETTINGS = (Name.TEMPERATURE_OFFSET, Name.SET_POINT)
"""End Shed does not end these: their former value has to be put back."""

# Among events of equal priority, the lowest figure wins.
DEPTH = {
    Name.GRID_EMERGENCY: 0,
    Name.CRITICAL_PEAK: 1,
    Name.SHED: 2,
    Name.POWER_LEVEL: 3,
    Name.TEMPERATURE_OFFSET: 3,
    Name.SET_POINT: 3,
    Name.LOAD_UP: 4,
    Name.ADVANCED_LOAD_UP: 5,
    Name.NORMAL: 6,
}

_NEAREST = {
    Name.GRID_EMERGENCY: Name.CRITICAL_PEAK,
    Name.CRITICAL_PEAK: Name.SHED,
    Name.TEMPERATURE_OFFSET: Name.SHED,
    Name.ADVANCED_LOAD_UP: Name.LOAD_UP,
}


class Command(NamedTuple):
    name: Name
    value: float = 0
    """Percent of full power, or whole degrees."""
    units: Units = Units.FAHRENHEIT
    second: bool = False
    """Set point 2, the one for cooling."""

    @property
    def curtails(self) -> bool:
        return DEPTH[self.name] < DEPTH[Name.LOAD_UP]

    def __str__(self) -> str:
        if self.name == Name.POWER_LEVEL:
            return f"{self.name} {self.value:.0f} %"
        if self.name in SETTINGS:
            return f"{self.name} {self.value:g} °{self.units.name[0]}"
        return self.name


NORMAL = Command(Name.NORMAL)


def nearest(command: Command, lacks: frozenset[Name]) -> Command:
    """The command itself, or the nearest one that the appliance has."""
    while command.name in lacks and command != NORMAL:
        if command.name == Name.POWER_LEVEL and command.value < 50:
            command = Command(Name.SHED)
        else:
            command = Command(_NEAREST.get(command.name, Name.NORMAL))
    return command
