"""A simulated water heater: the tank, a household, and what they say over CTA-2045."""

import time
from collections.abc import Callable
from statistics import fmean

from ucm_gateway import cta2045 as cta
from ucm_gateway.cta2045 import Capability, CommodityCode, ResponseCode
from ucm_gateway.mapping.commands import Name

from .appliance import OK
from .household import Household
from .tank import ADVANCED_SET_POINT, HEATERS, SET_POINT, UPPER_KW, Tank
from .thermostatic import Thermostatic

TAKE_STEP = 75  # Wh
VACATION_SET_POINT = 20.0


def minute_of_week() -> int:
    now = time.localtime()
    return (now.tm_wday * 24 + now.tm_hour) * 60 + now.tm_min


class WaterHeater(Thermostatic):
    """`draws` gives the litres drawn in each minute, counted from the heater's start."""

    set_point_range = (35.0, 65.0)

    def __init__(
        self,
        kind: str,
        *,
        mixing_valve: bool = False,
        draws: Callable[[int], float] | None = None,
        speed: float = 1.0,
        serial: str = "SIM-0001",
    ) -> None:
        self.tank = Tank(HEATERS[kind])
        household, start = Household(), minute_of_week()
        self._draws = draws or (lambda minute: household.litres(start + minute))
        self._minutes = 0
        self.set_point = SET_POINT
        self.on_vacation = False
        device_type = 0x0003 if self.tank.heater.is_heat_pump else 0x0002
        capabilities = Capability.CYCLING | Capability.TEMPERATURE_OFFSET | Capability.PRICE_STREAM
        if mixing_valve:
            capabilities |= Capability.ADVANCED_LOAD_UP
        identity = (device_type, 1, capabilities, 0, f"SIM {kind}", serial)
        super().__init__(cta.InfoReply(OK, "B", 0xFFFF, *identity, 26, 0, 1, 1, 0), speed)

    def run_minute(self, mode: Name) -> None:
        self._adjust()
        self.tank.minute(self._draws(self._minutes), mode)
        self._minutes += 1

    def is_running(self, mode: Name) -> bool:
        self._adjust()
        self.tank.control(mode)
        return self.tank.kw > 0

    def _adjust(self) -> None:
        wanted = 0 if self.on_vacation else self.set_point - self.offset_kelvin
        self.tank.set_point = max(wanted, VACATION_SET_POINT)

    def temperature(self) -> float:
        return fmean(self.tank.nodes)

    def commodities(self) -> list[cta.Commodity]:
        self.is_running(self.mode())
        tank, heater = self.tank, self.tank.heater
        rated_kw = UPPER_KW + heater.is_heat_pump * heater.heat_kw / heater.cop
        records = [
            cta.Commodity(
                CommodityCode.ELECTRICITY_CONSUMED,
                round(tank.kw * 1000),
                round(tank.kwh * 1000),
                True,
            ),
            *self._capacities(CommodityCode.TOTAL_CAPACITY, None),
            cta.Commodity(CommodityCode.RATED_CONSUMPTION, round(rated_kw * 1000)),
        ]
        if self.can(Capability.ADVANCED_LOAD_UP):
            records += self._capacities(CommodityCode.ADVANCED_TOTAL_CAPACITY, ADVANCED_SET_POINT)
        return records

    def _capacities(self, code: CommodityCode, target: float | None) -> list[cta.Commodity]:
        total, present = capacities(self.tank, target)
        return [
            cta.Commodity(code, None, total),
            cta.Commodity(CommodityCode(code + 1), None, present),
        ]

    def answer(self, message: cta.Message) -> cta.Answer:
        match message:
            case cta.Shed() | cta.CriticalPeak() | cta.LoadUp() if self.on_vacation:
                return cta.AppNak(cta.NakReason.BUSY)
            case cta.SetAdvancedLoadUp() | cta.GetAdvancedLoadUp():
                return self._advanced_load_up(message)
        return super().answer(message)

    def _advanced_load_up(self, message: cta.Message) -> cta.Answer:
        if not self.can(Capability.ADVANCED_LOAD_UP):
            return cta.AdvancedLoadUpReply(ResponseCode.NOT_ENABLED)
        if isinstance(message, cta.SetAdvancedLoadUp):
            if message.value:
                self.begin(Name.ADVANCED_LOAD_UP, message.minutes * 60)
            return cta.AdvancedLoadUpReply(OK)
        if self.mode() != Name.ADVANCED_LOAD_UP or not self.event:
            return cta.AdvancedLoadUpReply(OK, 0, 0, 0xFF)
        minutes = round(min((self.event.ends - self.event.began) / 60, 0xFFFF))
        return cta.AdvancedLoadUpReply(OK, minutes, 0xFFFF, 3)


def capacities(tank: Tank, target: float | None = None) -> tuple[int, int]:
    """The full and the present take as a heater tells them: in Wh of electricity, and coarsely."""
    scale = 1000 / tank.heater.cop
    present = max(round(tank.take(target) * scale / TAKE_STEP), 0) * TAKE_STEP
    return round(tank.full(target) * scale), present
