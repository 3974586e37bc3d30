"""What the appliances that heat or cool a room share."""

from abc import abstractmethod
from typing import ClassVar

from ucm_gateway.cta2045 import Capability, Units
from ucm_gateway.mapping.commands import Name
from ucm_gateway.mapping.device import from_celsius, to_celsius

from .room import Room
from .tabled import Tabled
from .thermostatic import Thermostatic

_F = Units.FAHRENHEIT


class Conditioner(Tabled, Thermostatic):
    capabilities = Capability.TEMPERATURE_OFFSET
    full_watts: ClassVar[int]

    set_point_range = (7.0, 35.0)
    set_point = to_celsius(68, _F)
    set_point_2: float = to_celsius(75, _F)

    def __init__(self, speed: float = 1.0) -> None:
        self.room = Room()
        super().__init__(speed)

    @abstractmethod
    def share(self, mode: Name) -> float:
        """Of full power, now that it is in this mode."""

    def target(self, offset: float) -> float:
        """The set point in use, moved towards less load by `offset`. Both are in °F."""
        if self.room.heating:
            return from_celsius(self.set_point, _F) - offset
        return from_celsius(self.set_point_2, _F) + offset

    @property
    def offset_fahrenheit(self) -> float:
        return self.offset_kelvin * 1.8

    def temperature(self) -> float:
        return to_celsius(self.room.degrees, _F)

    def watts(self, mode: Name) -> float:
        return self.full_watts * self.share(mode)

    def work(self, mode: Name) -> None:
        self.room.minute(self.share(mode))
