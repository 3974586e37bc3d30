"""A Level 2 charging station and a car, after Table 4-5 of EPRI's mapping guide."""

import math

from ucm_gateway import cta2045 as cta
from ucm_gateway.cta2045 import Capability, CommodityCode
from ucm_gateway.mapping.commands import Name

from .household import DAY_MINUTES
from .tabled import Tabled

VOLTS = 240
MIN_AMPS, RATED_AMPS = 6, 30  # SAE J1772 has no way to ask for less than 6 A
DAILY_WATT_HOURS = 36_000.0
EMERGENCY_HOLDS_FOR = 3600.0

_AMPS = {Name.SHED: RATED_AMPS / 2, Name.CRITICAL_PEAK: MIN_AMPS, Name.GRID_EMERGENCY: 0}


class Evse(Tabled):
    """The car is plugged in at the start, and comes back as empty every 24 hours."""

    model = "SIM evse"
    device_type = 0x1102
    capabilities = Capability.CONTINUOUSLY_VARIABLE_POWER
    messages = (cta.PowerLevel, cta.GetCommodity)

    def __init__(self, speed: float = 1.0) -> None:
        self.car_needs = DAILY_WATT_HOURS
        self._minutes = 0
        self._emergency_began = -math.inf
        super().__init__(speed)

    def amps(self, mode: Name) -> float:
        """The most that the car is allowed."""
        if mode == Name.POWER_LEVEL:
            return max(self.power_level * RATED_AMPS, MIN_AMPS)
        return _AMPS.get(mode, RATED_AMPS)

    def watts(self, mode: Name) -> float:
        return min(VOLTS * self.amps(mode), self.car_needs * 60)

    def work(self, mode: Name) -> None:
        self.car_needs = max(self.car_needs - VOLTS * self.amps(mode) / 60, 0)
        self._minutes += 1
        if self._minutes % DAY_MINUTES == 0:
            self.car_needs = DAILY_WATT_HOURS

    def commodities(self) -> list[cta.Commodity]:
        # Not in the table, but a power level is a share of it.
        rated = cta.Commodity(CommodityCode.RATED_CONSUMPTION, VOLTS * RATED_AMPS)
        return [*super().commodities(), rated]

    def begin(self, name: Name, seconds: float | None) -> None:
        if name == Name.GRID_EMERGENCY and self.mode() != name:
            self._emergency_began = self._loop.time()
        if name == Name.GRID_EMERGENCY or not self._is_held:
            super().begin(name, seconds)

    def set_override(self, active: bool, seconds: float | None = None) -> None:
        if not self._is_held:
            super().set_override(active, seconds)

    @property
    def _is_held(self) -> bool:
        """In a Grid Emergency's first hour, it heeds neither the resident nor a lesser request."""
        early = self._loop.time() < self._emergency_began + EMERGENCY_HOLDS_FOR
        return early and self.mode() == Name.GRID_EMERGENCY
