"""A simulated heater on a test bench, with the taps, buttons and instruments around it."""

import asyncio
import math

from ucm_gateway.cta2045 import Units
from ucm_gateway.files.draws import LITRES_PER_GALLON
from ucm_gateway.mapping.device import from_celsius

from .tank import LITRES
from .water_heater import WaterHeater


class Lab:
    """Does what the conformance procedures would ask of an operator."""

    present = True

    def __init__(self, kind: str, make: type[WaterHeater] = WaterHeater) -> None:
        self._loop = asyncio.get_running_loop()
        self._began = self._opened = self._loop.time()
        self._gpm = self._limit = self._gallons_before = self._gallons_given = 0.0
        self._temperatures: list[float] = []
        self._heat_sources: set[str] = set()
        self.heater = make(kind, mixing_valve=True, draws=self._minute)

    def _minute(self, minute: int) -> float:
        """Logs the tank, and gives it the litres that have run since the minute before."""
        self._log()
        given, self._gallons_given = (
            self._gallons_given,
            self._drawn(self._began + 60 * minute + 60),
        )
        return (self._gallons_given - given) * LITRES_PER_GALLON

    def _drawn(self, until: float) -> float:
        return self._gallons_before + min(self._gpm * (until - self._opened) / 60, self._limit)

    def _log(self) -> None:
        self._temperatures.append(from_celsius(self.heater.temperature(), Units.FAHRENHEIT))
        self._heat_sources |= self.heater.tank.heat_sources

    def _look(self) -> WaterHeater:
        self.heater.advance()
        self.heater.is_running(self.heater.mode())
        self._log()
        return self.heater

    async def set_override(self, on: bool) -> None:
        self.heater.set_override(on)

    async def set_vacation(self, on: bool) -> None:
        self._look().on_vacation = on

    async def cut_power(self) -> None:
        self.heater.switched_on = False
        await asyncio.sleep(60)
        self.heater.power_cycle()
        self.heater.switched_on = True

    async def open_tap(self, gpm: float, gallons: float | None = None) -> None:
        self._look()
        now = self._loop.time()
        self._gallons_before, self._opened = self._drawn(now), now
        self._gpm, self._limit = gpm, gallons or math.inf

    async def close_tap(self) -> None:
        await self.open_tap(0)

    async def wait_for_delivery(self, fahrenheit: float) -> None:
        for _ in range(120):
            if from_celsius(self._look().tank.nodes[-1], Units.FAHRENHEIT) < fahrenheit:
                return
            await asyncio.sleep(60)

    async def tidy(self) -> None:
        await self.close_tap()
        await self.set_vacation(False)
        if self.heater.overridden:
            await self.set_override(False)

    async def watts(self) -> float:
        return self._look().tank.kw * 1000

    async def kwh(self) -> float:
        return self._look().tank.kwh

    async def tank_fahrenheit(self) -> float:
        self._look()
        return self._temperatures[-1]

    async def start_log(self) -> None:
        self._look()
        self._temperatures, self._heat_sources = [], set()
        self._log()

    async def highest_fahrenheit(self) -> float:
        self._look()
        return max(self._temperatures)

    async def lowest_fahrenheit(self) -> float:
        self._look()
        return min(self._temperatures)

    async def came_on(self, element: str) -> bool:
        self._look()
        return element in self._heat_sources

    async def is_heat_pump(self) -> bool:
        return self.heater.tank.heater.is_heat_pump

    async def nominal_gallons(self) -> float:
        return round(LITRES / LITRES_PER_GALLON)

    async def stored_gallons(self) -> float:
        return LITRES / LITRES_PER_GALLON

    async def recovery_efficiency(self) -> float:
        return self.heater.tank.heater.cop

    async def draw_pattern(self) -> str:
        return "medium"  # as most 50-gallon heaters are rated
