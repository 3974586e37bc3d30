"""What appliances that hold a temperature answer: set points, an offset and a thermometer."""

from abc import abstractmethod
from typing import ClassVar

from ucm_gateway import cta2045 as cta
from ucm_gateway.cta2045 import ResponseCode, Units
from ucm_gateway.mapping.device import from_celsius, to_celsius

from .appliance import OK, Appliance

_F = Units.FAHRENHEIT


class Thermostatic(Appliance):
    """Temperatures are in degrees Celsius here, and told in Fahrenheit."""

    set_point_range: ClassVar[tuple[float, float]]
    set_point: float
    set_point_2: float | None = None
    """The one for cooling, if it has two."""
    offset = (0, _F)

    @abstractmethod
    def temperature(self) -> float: ...

    @property
    def offset_kelvin(self) -> float:
        degrees, units = self.offset
        return degrees / (1.8 if units == _F else 1)

    def answer(self, message: cta.Message) -> cta.Answer:
        device_type = self.info.device_type
        match message:
            case cta.GetSetPoint():
                told = map(_whole_degrees, (self.set_point, self.set_point_2))
                return cta.SetPointReply(OK, device_type, _F, *told)
            case cta.SetSetPoint(_, units, first, second):
                return cta.SetPointReply(self._change_set_points(units, first, second))
            case cta.GetPresentTemperature():
                hundredths = round(from_celsius(self.temperature(), _F) * 100)
                return cta.PresentTemperatureReply(OK, device_type, _F, hundredths)
            case cta.GetTemperatureOffset():
                return cta.TemperatureOffsetReply(OK, *self.offset)
            case cta.SetTemperatureOffset(degrees, units):
                if degrees > 127 or units > Units.CELSIUS:
                    return cta.TemperatureOffsetReply(ResponseCode.BAD_VALUE)
                self.offset = (degrees, units)
                return cta.TemperatureOffsetReply(OK)
        return super().answer(message)

    def _change_set_points(self, units: Units, first: int, second: int | None) -> ResponseCode:
        wanted = {
            name: to_celsius(degrees, units)
            for name, degrees in (("set_point", first), ("set_point_2", second))
            if degrees is not None and degrees != cta.NO_TEMPERATURE and getattr(self, name)
        }
        lowest, highest = self.set_point_range
        if not all(lowest <= celsius <= highest for celsius in wanted.values()):
            return ResponseCode.BAD_VALUE
        vars(self).update(wanted)
        return OK


def _whole_degrees(celsius: float | None) -> int:
    return cta.NO_TEMPERATURE if celsius is None else round(from_celsius(celsius, _F))
