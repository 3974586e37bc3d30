"""A thermostat and a packaged air conditioner, after Tables 4-3 and 4-6 of EPRI's mapping guide."""

from typing import ClassVar

from ucm_gateway import cta2045 as cta
from ucm_gateway.cta2045 import OperatingState
from ucm_gateway.mapping.commands import Name

from .appliance import OK
from .conditioner import Conditioner

SWING = 0.5  # °F to either side of the set point


class Thermostat(Conditioner):
    """It switches a central heat pump on and off, and only assumes what that draws."""

    model = "SIM thermostat"
    device_type = 0x0004
    full_watts = 2200
    has_meter = False
    messages = (
        cta.LoadUp,
        cta.GetTemperatureOffset,
        cta.SetTemperatureOffset,
        cta.GetSetPoint,
        cta.SetSetPoint,
        cta.GetCommodity,
        cta.GetPresentTemperature,
    )
    states_lacked: ClassVar = {
        OperatingState.IDLE_HEIGHTENED: OperatingState.IDLE_CURTAILED,
        OperatingState.IDLE_OPTED_OUT: OperatingState.IDLE_NORMAL,
        OperatingState.RUNNING_OPTED_OUT: OperatingState.RUNNING_NORMAL,
    }
    offsets: ClassVar = {Name.SHED: 4, Name.CRITICAL_PEAK: 8, Name.LOAD_UP: -1}
    """In °F, towards less load."""

    _on = False

    def share(self, mode: Name) -> float:
        asked = mode == Name.TEMPERATURE_OFFSET
        target = self.target(self.offset_fahrenheit if asked else self.offsets.get(mode, 0))
        wanted = self.room.discomfort(target) > (-SWING if self._on else SWING)
        self._on = wanted and mode != Name.GRID_EMERGENCY
        return self._on

    def answer_listed(self, message: cta.Message) -> cta.Answer:
        mode = self.mode()
        if isinstance(message, cta.GetTemperatureOffset) and mode != Name.TEMPERATURE_OFFSET:
            degrees = max(self.offsets.get(mode, 0), 0)  # the wire has no sign
            return cta.TemperatureOffsetReply(OK, degrees, cta.Units.FAHRENHEIT)
        answer = super().answer_listed(message)
        if isinstance(message, cta.SetTemperatureOffset) and cta.is_accepted(answer):
            if message.offset:  # it is an event like the others, and so End Shed ends it
                self.begin(Name.TEMPERATURE_OFFSET, None)
            else:
                self.event = None
        if isinstance(message, cta.SetSetPoint) and self.overridden:
            self.tell(cta.CustomerOverride(1))  # as after any command, since no state shows it
        return answer


class Ptac(Thermostat):
    model = "SIM ptac"
    device_type = 0x000A  # a window unit: the standard has no nearer code
    full_watts = 1100
    has_meter = True
    offsets: ClassVar = Thermostat.offsets | {Name.LOAD_UP: -2}
