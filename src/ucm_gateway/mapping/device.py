"""What the mapping needs to know of one appliance."""

import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache

from ucm_gateway.cta2045 import Units
from ucm_gateway.cta2045.device_types import DEVICE_TYPES
from ucm_gateway.openadr.registration import Registration

from .commands import Name

HOTTEST_UNMIXED = 52  # °C

_HEATS_AND_COOLS = (0x0004, 0x0005, 0x0006, 0x001A)
_ROOM = (*_HEATS_AND_COOLS, 0x0007, 0x0008, 0x0009, 0x000A, 0x000B)


@lru_cache(maxsize=1024)
def squash(type_name: str) -> str:
    """A device type's name without its case and punctuation."""
    return re.sub(r"[\W_]", "", type_name.lower()).removesuffix("saej1772")


_CODES = {squash(name): code for code, name in DEVICE_TYPES.items()}


def device_type_code(name: str) -> int | None:
    if match := re.fullmatch(r"x([0-9a-f]{4})", squash(name)):
        return int(match[1], 16)
    return _CODES.get(squash(name))


@dataclass(frozen=True)
class Traits:
    """All that decides which command a signal becomes. Appliances that are alike share the work."""

    device_type: str
    mixing_valve: bool = False
    lacks: frozenset[Name] = frozenset()
    units: Units | None = None
    rated_kw: float | None = None
    set_point: str | None = None
    set_point_range: tuple[float, float] | None = None
    remote_admin: bool = False
    set_points_shown: tuple[int, ...] = ()
    """Which of set points 1 and 2 the appliance reports."""

    @property
    def is_water_heater(self) -> bool:
        return self.device_type.startswith("Water_Heater")

    @property
    def heats_and_cools(self) -> bool:
        """Not every such appliance has a type that says so, but its set points do."""
        types = _ROOM if self.set_points_shown == (1, 2) else _HEATS_AND_COOLS
        return device_type_code(self.device_type) in types

    @property
    def uses_second_set_point(self) -> bool:
        return self.set_point == "cool" if self.heats_and_cools else self.set_points_shown == (2,)

    @property
    def holds_emergency(self) -> bool:
        """Tables 4-4 and 4-5: its Grid Emergency does not give way to a lesser command."""
        return self.device_type.startswith(("Pool_Pump", "Electric_Vehicle_Supply_Equipment"))

    @property
    def safe_celsius(self) -> tuple[float, float] | None:
        """The set points that an event may ask for."""
        if self.set_point_range:
            return self.set_point_range
        if self.is_water_heater:
            return 43, 60 if self.mixing_valve else HOTTEST_UNMIXED
        return (10, 32) if device_type_code(self.device_type) in _ROOM else None


@dataclass(frozen=True)
class Device:
    name: str
    ven_name: str
    party: str
    traits: Traits
    groups: tuple[str, ...] = ()
    targets: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    prices: str = "forward"
    max_curtailment: float = 12 * 3600
    registrations: Mapping[str, Registration] = field(default_factory=dict)
    """By the VTN's URL."""

    @property
    def resource_id(self) -> str:
        return f"{self.party}:{self.traits.device_type}:{self.name}"

    @property
    def share(self) -> float:
        """From 0 to 1, fixed for the device and even over a fleet."""
        digest = hashlib.sha256(f"{self.ven_name}:{self.name}".encode()).digest()
        return int.from_bytes(digest[:4]) / 2**32


def to_celsius(degrees: float, units: Units) -> float:
    return degrees if units == Units.CELSIUS else (degrees - 32) / 1.8


def from_celsius(degrees: float, units: Units) -> float:
    return degrees if units == Units.CELSIUS else degrees * 1.8 + 32
