"""The generic load curves of Gong et al., and the draw that follows from them.

Equations and tables go by the paper's numbers. Table 3 is in `simulation.tank`.
"""

from itertools import pairwise

from ..tank import HEATERS, INLET, KWH_PER_LITRE_KELVIN, ROOM, SET_POINT

FAHRENHEIT = 5 / 9  # kelvin
BASE_KW = 12.5 / 24  # (1), for one heater of either kind

# Tables 1 and 2: power per unit, by the hour.
_CURVES = {
    "resistance": {0: 0.33, 3: 0.33, 6: 1.5, 9: 1.0, 15: 0.75, 18: 1.25, 20: 1.25},
    "heat-pump": {0: 0.24, 3: 0.1, 5: 0.1, 8: 0.5, 15: 0.18, 18: 0.21, 21: 0.37},
}


def generic_load(kind: str) -> list[float]:
    """The average heater's electric kW, in the middle of each minute of the day."""
    points = _CURVES[kind] | {24: _CURVES[kind][0]}
    load = []
    for (start, first), (end, last) in pairwise(points.items()):
        minutes = 60 * (end - start)
        load += [BASE_KW * (first + (last - first) * (m + 0.5) / minutes) for m in range(minutes)]
    return load


def generic_draw() -> list[float]:
    """(14): the litres in each minute that hold the average resistance heater at 125 °F."""
    loss_kw = (SET_POINT - ROOM) / HEATERS["resistance"].kelvin_per_kw
    kwh_per_litre = KWH_PER_LITRE_KELVIN * (SET_POINT - INLET)
    return [(kw - loss_kw) / 60 / kwh_per_litre for kw in generic_load("resistance")]


def cop(kind: str) -> float:
    """Both kinds are taken to give the same heat in a day."""
    return sum(generic_load("resistance")) / sum(generic_load(kind))
