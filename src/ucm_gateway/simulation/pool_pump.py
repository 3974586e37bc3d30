"""A variable-speed pool pump, after Table 4-4 of EPRI's mapping guide."""

from typing import ClassVar

from ucm_gateway import cta2045 as cta
from ucm_gateway.cta2045 import Capability, OperatingState
from ucm_gateway.mapping.commands import Name

from .household import DAY_MINUTES
from .tabled import Tabled

MIN_RPM, USUAL_RPM, MAX_RPM = 600, 2400, 3000
MAX_WATTS = 2000
DAILY_REVOLUTIONS = USUAL_RPM * 8 * 60  # the water moved goes with the speed

_RPM = {
    Name.SHED: 2 * MIN_RPM,
    Name.CRITICAL_PEAK: MIN_RPM,
    Name.GRID_EMERGENCY: 0,
    Name.LOAD_UP: MAX_RPM,
}


class PoolPump(Tabled):
    """From each noon it runs until the day's water has been moved. Its timer starts at noon."""

    model = "SIM pool-pump"
    device_type = 0x0031
    capabilities = Capability.CONTINUOUSLY_VARIABLE_POWER
    messages = (cta.LoadUp, cta.PowerLevel, cta.GetCommodity)
    states_lacked: ClassVar = {OperatingState.IDLE_HEIGHTENED: OperatingState.IDLE_CURTAILED}

    def __init__(self, speed: float = 1.0) -> None:
        self.revolutions = 0.0
        """Since noon."""
        self._since_noon = 0
        super().__init__(speed)

    def rpm(self, mode: Name) -> float:
        if self.revolutions >= DAILY_REVOLUTIONS:
            return 0
        if mode == Name.POWER_LEVEL:
            return max(self.power_level * MAX_RPM, MIN_RPM)
        return _RPM.get(mode, USUAL_RPM)

    def watts(self, mode: Name) -> float:
        return MAX_WATTS * (self.rpm(mode) / MAX_RPM) ** 3  # the affinity law

    def work(self, mode: Name) -> None:
        self.revolutions = min(self.revolutions + self.rpm(mode), DAILY_REVOLUTIONS)
        self._since_noon = (self._since_noon + 1) % DAY_MINUTES
        if not self._since_noon:
            self.revolutions = 0

    def begin(self, name: Name, seconds: float | None) -> None:
        if name == Name.GRID_EMERGENCY:  # until midnight, whatever its duration
            since_midnight = (self._since_noon + DAY_MINUTES // 2) % DAY_MINUTES
            seconds = (DAY_MINUTES - since_midnight) * self._minute
        elif self.mode() == Name.GRID_EMERGENCY:
            return
        super().begin(name, seconds)
