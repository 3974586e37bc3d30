"""The appliances of section 4 of EPRI's mapping guide, by name."""

from .appliance import Appliance
from .evse import Evse
from .pool_pump import PoolPump
from .tabled import Tabled
from .tank import HEATERS
from .thermostat import Ptac, Thermostat
from .variable_heat_pump import VariableHeatPump
from .water_heater import WaterHeater

_OTHERS: dict[str, type[Tabled]] = {
    "thermostat": Thermostat,
    "pool-pump": PoolPump,
    "evse": Evse,
    "ptac": Ptac,
    "variable-heat-pump": VariableHeatPump,
}
KINDS = (*HEATERS, *_OTHERS)


def create(kind: str, *, mixing_valve: bool = False, speed: float = 1.0) -> Appliance:
    """Call it inside a running loop. Only a water heater has any use for a mixing valve."""
    if kind in HEATERS:
        return WaterHeater(kind, mixing_valve=mixing_valve, speed=speed)
    return _OTHERS[kind](speed)
