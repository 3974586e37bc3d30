"""How empty the tank is, from readings that cannot always be believed.

Makers differ in what a Wh of take means, so all is counted in *depth*: the take as a share of the
capacity. It is 0 at the set point, 1 for a cold tank, and negative under Advanced Load Up.
"""

import math

from ucm_gateway.cta2045 import OperatingState
from ucm_gateway.mapping.readings import Reading

LONGEST_GAP = 1200.0

_SUDDEN = 0.1  # a fall to zero from this depth, with no heating to explain it, is a fault
_FASTEST_HEATING = 1 / 3600  # depth a second
_HEATING_AT_ZERO = 1200.0  # no heater goes on for this long with a tank that is really full
_LONGEST_ZERO = 86400.0
_STANDBY_WATTS = 50


def heating_watts(reading: Reading) -> float:
    """0 while only its electronics draw power. A heater that gives none says whether it runs."""
    watts = reading.values.get("ElectricPowerUsage")
    if watts is None:
        return float(OperatingState(int(reading.values.get("OperationalState", 0))).is_running)
    return watts if watts > _STANDBY_WATTS else 0.0


class Gauge:
    def __init__(self) -> None:
        self.headroom = 0.0
        """How far below zero Advanced Load Up can go, if the heater says."""
        self._depth: float | None = None
        self._at = -math.inf
        self._least_possible = 0.0
        self._zero_for = self._heating_at_zero = 0.0

    def depth(self, now: float) -> float | None:
        return self._depth if abs(now - self._at) <= LONGEST_GAP else None

    def read(self, reading: Reading) -> float | None:
        values = reading.values
        elapsed = min(max(reading.time - self._at, 0), 1e6)
        self._at, self._depth = reading.time, None
        heating = bool(heating_watts(reading)) or elapsed > LONGEST_GAP
        self._least_possible -= heating * elapsed * _FASTEST_HEATING
        total, take = values.get("TotalEnergyCapacity"), values.get("PresentEnergyCapacity")
        if not total or take is None or take > 1.5 * total:
            return None
        self.headroom = max(values.get("AdvancedTotalEnergyCapacity", 0) / total - 1, 0)
        depth = take / total
        if not take and self.headroom and "AdvancedPresentEnergyCapacity" in values:
            depth = min(values["AdvancedPresentEnergyCapacity"] / total - self.headroom, 0)
        if take or -self.headroom < depth < 0:
            self._zero_for = self._heating_at_zero = 0.0
        elif elapsed <= LONGEST_GAP:
            self._zero_for += elapsed
            if heating and reading.command != "advanced_load_up":
                self._heating_at_zero += elapsed
        stuck = self._zero_for > _LONGEST_ZERO or self._heating_at_zero > _HEATING_AT_ZERO
        if not take and (stuck or self._least_possible > _SUDDEN):
            return None
        self._depth = self._least_possible = depth
        return depth
