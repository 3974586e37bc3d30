"""A stratified tank with its thermostats, a minute at a time.

The constants are those of Gong et al. The control bands are typical rather than any maker's.
"""

from typing import NamedTuple

from ucm_gateway.mapping.commands import Name

NODES = 12
LITRES = 189.3
KWH_PER_LITRE_KELVIN = 0.993 * 4.179 / 3600
SET_POINT, INLET, ROOM = 51.7, 10.0, 22.0
ADVANCED_SET_POINT = 60.0
COLD = 43.3

UPPER_NODE, UPPER_KW = 9, 4.5
UPPER_ON, UPPER_OFF = 11.1, 2.8  # kelvin below the set point

# The share of a full take at which the main heat starts, and stops.
BANDS = {
    Name.NORMAL: (0.15, 0.0),
    Name.LOAD_UP: (0.03, 0.0),
    Name.ADVANCED_LOAD_UP: (0.03, 0.0),
    Name.SHED: (0.45, 0.35),
    Name.CRITICAL_PEAK: (0.60, 0.50),
}


class Heater(NamedTuple):
    heat_kw: float
    cop: float
    kelvin_per_kw: float
    """The resistance to heat loss."""

    @property
    def is_heat_pump(self) -> bool:
        return self.cop > 1


HEATERS = {"resistance": Heater(4.5, 1, 1400), "heat-pump": Heater(1.5, 3.4, 600)}


class Tank:
    def __init__(self, heater: Heater, litres: float = LITRES) -> None:
        self.heater = heater
        self.set_point = SET_POINT
        self.nodes = [SET_POINT] * NODES
        """Temperatures, from the bottom up."""
        self.kwh = self.litres_drawn = self.litres_cold = 0.0
        self._node_litres = litres / NODES
        self._node_kwh_per_kelvin = self._node_litres * KWH_PER_LITRE_KELVIN
        self._wants_main = self._main = self._upper = False

    def take(self, target: float | None = None) -> float:
        """The kWh of heat that would bring the mean temperature to the set point, or `target`."""
        return (NODES * (target or self.set_point) - sum(self.nodes)) * self._node_kwh_per_kelvin

    def full(self, target: float | None = None) -> float:
        """The take of a cold tank."""
        return NODES * ((target or self.set_point) - INLET) * self._node_kwh_per_kelvin

    @property
    def kw(self) -> float:
        """Electric power."""
        return self._main * self.heater.heat_kw / self.heater.cop + self._upper * UPPER_KW

    @property
    def heat_sources(self) -> set[str]:
        """Those that are on."""
        main = "compressor" if self.heater.is_heat_pump else "lower element"
        return {name for name, on in ((main, self._main), ("upper element", self._upper)) if on}

    def minute(self, litres: float, mode: Name) -> None:
        self.draw(litres)
        loss = 1 / (NODES * self.heater.kelvin_per_kw * 60 * self._node_kwh_per_kelvin)
        self.nodes = nodes = [node - (node - ROOM) * loss for node in self.nodes]
        self.control(mode)
        nodes[0] += self._main * self.heater.heat_kw / 60 / self._node_kwh_per_kelvin
        nodes[UPPER_NODE] += self._upper * UPPER_KW / 60 / self._node_kwh_per_kelvin
        self.kwh += self.kw / 60
        if nodes != sorted(nodes):
            self._mix()

    def draw(self, litres: float) -> None:
        self.litres_drawn += litres
        while litres > 0:
            part = min(litres, self._node_litres)
            litres -= part
            top = self.nodes[-1]
            if top < COLD:
                self.litres_cold += part
            if top > self.set_point:  # tempered with cold water
                part *= (self.set_point - INLET) / (top - INLET)
            share = part / self._node_litres
            below = [INLET, *self.nodes]
            self.nodes = [
                t + share * (under - t) for t, under in zip(self.nodes, below, strict=False)
            ]

    def control(self, mode: Name) -> None:
        """The thermostats."""
        if mode == Name.GRID_EMERGENCY:
            self._wants_main = self._main = self._upper = False
            return
        start, stop = BANDS[mode]
        share = (
            self.take(ADVANCED_SET_POINT if mode == Name.ADVANCED_LOAD_UP else None) / self.full()
        )
        self._wants_main = share > stop if self._wants_main else share >= start
        below = self.set_point - self.nodes[UPPER_NODE]
        self._upper = below > UPPER_OFF if self._upper else below >= UPPER_ON
        if self.heater.is_heat_pump:
            self._upper = self._upper and mode != Name.CRITICAL_PEAK
            self._main = self._wants_main
        else:
            self._main = self._wants_main and not self._upper and mode != Name.CRITICAL_PEAK

    def _mix(self) -> None:
        """Warm water rises: each run of nodes that is warmer than the next takes their mean."""
        pools: list[tuple[float, int]] = []
        for total in self.nodes:
            count = 1
            while pools and pools[-1][0] * count > total * pools[-1][1]:
                more, others = pools.pop()
                total, count = total + more, count + others
            pools.append((total, count))
        self.nodes = [total / count for total, count in pools for _ in range(count)]
