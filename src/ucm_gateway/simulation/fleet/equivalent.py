"""The paper's equivalent model: one average tank that stands for any number of heaters."""

from collections.abc import Set
from statistics import fmean
from typing import NamedTuple

from ..tank import HEATERS, INLET, KWH_PER_LITRE_KELVIN, LITRES, ROOM, SET_POINT
from .paper import cop, generic_draw, generic_load

HOTTEST_STORED = 62.8  # 145 °F, behind a mixing valve

_CAPACITANCE = LITRES * KWH_PER_LITRE_KELVIN  # (5), in kWh per kelvin


class Day(NamedTuple):
    """One heater's day. Temperature and take have a value at each end of each minute."""

    kw: list[float]
    celsius: list[float]
    take_kwh: list[float]
    """(16), since midnight, as electricity."""

    @property
    def reserve_kwh(self) -> float:
        return max(self.take_kwh) - min(self.take_kwh)


def run_day(kind: str, load: list[float]) -> Day:
    """(11): the average tank under a load, with the generic draw."""
    resistance, heat_per_kwh = HEATERS[kind].kelvin_per_kw, cop(kind)
    celsius = [SET_POINT]
    for kw, litres in zip(load, generic_draw(), strict=True):
        now = celsius[-1]
        gained = (kw * heat_per_kwh - (now - ROOM) / resistance) / 60
        drawn = litres * KWH_PER_LITRE_KELVIN * (now - INLET)
        celsius.append(now + (gained - drawn) / _CAPACITANCE)
    take = [(SET_POINT - each) * _CAPACITANCE / heat_per_kwh for each in celsius]
    return Day(load, celsius, take)


def constant_power(kind: str) -> list[float]:
    load = generic_load(kind)
    return [fmean(load)] * len(load)


def shiftable_percent(kind: str) -> float:
    """The share of the day's energy that is used above the average power."""
    load = generic_load(kind)
    mean = fmean(load)
    return 100 * sum(kw - mean for kw in load if kw > mean) / sum(load)


def demand_response(kind: str, shed: Set[int], recover: Set[int]) -> list[float]:
    """(17): no power in the minutes of `shed`, and their energy spread evenly over `recover`."""
    load = generic_load(kind)
    shifted = sum(load[minute] for minute in sorted(shed)) / len(recover)
    return [
        0.0 if minute in shed else kw + shifted * (minute in recover)
        for minute, kw in enumerate(load)
    ]
