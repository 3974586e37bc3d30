"""The fleet's equation as a plain Python loop: one heater after another, in local variables."""

import time
from itertools import pairwise

import numpy as np

from ucm_gateway.simulation.fleet.chunk import populate
from ucm_gateway.simulation.fleet.draws import FLOW
from ucm_gateway.simulation.fleet.scenario import WARM_UP
from ucm_gateway.simulation.fleet.thermostat import NORMAL_BAND
from ucm_gateway.simulation.tank import COLD, HEATERS, INLET, KWH_PER_LITRE_KELVIN, ROOM


class Counts:
    """For each minute, the warm-up included."""

    def __init__(self, minutes):
        self.heating, self.cold = [0] * minutes, [0] * minutes


def run_chunk(scenario, index):
    """Gives the counts under the orders and left alone, and the CPU time of the loop.

    The heaters and draws are those of the real thing. Making them is not counted against the loop.
    """
    heaters, draws = populate(scenario, index)
    homes, minutes = scenario.homes(index), WARM_UP + scenario.minutes
    taps = np.zeros((len(homes), minutes), np.uint8)
    for minute, drawing in enumerate(draws):
        np.add.at(taps[:, minute], drawing, 1)
    tanks = np.column_stack([heaters.litres, heaters.set_point + ROOM, heaters.temperature + ROOM])
    bands = [[] for _ in range(scenario.cohorts)]
    fork = min(scenario.orders, default=minutes)
    for minute, orders in sorted(scenario.orders.items()):
        for cohort, band in orders:
            bands[cohort].append((minute, band))

    began = time.process_time()
    before, ordered, baseline = Counts(minutes), Counts(minutes), Counts(minutes)
    for home, (litres, set_point, celsius), row in zip(homes, tanks.tolist(), taps, strict=True):
        tank = (HEATERS[scenario.kind], litres, set_point, row.tobytes())
        # As in the real thing, the two fleets are one until the first order.
        shared = _run(*tank, (celsius, False), NORMAL_BAND, 0, fork, before)
        _run(*tank, shared, NORMAL_BAND, fork, minutes, baseline)
        state, changes = shared, [(fork, NORMAL_BAND), *bands[home % scenario.cohorts]]
        for (start, band), (end, _) in pairwise([*changes, (minutes, None)]):
            state = _run(*tank, state, band, start, end, ordered)
    for counts in (ordered, baseline):
        counts.heating[:fork], counts.cold[:fork] = before.heating[:fork], before.cold[:fork]
    return ordered, baseline, time.process_time() - began


def _run(heater, litres, set_point, taps, state, band, start, end, counts):
    """Equations (4) to (6) of Gong et al., from one minute to another."""
    origin = set_point if band.from_set_point else 0
    lower, upper, hottest = origin + band.lower, origin + band.upper, set_point + NORMAL_BAND.upper
    kw_minutes_per_kelvin = 60 * litres * KWH_PER_LITRE_KELVIN
    rise = heater.heat_kw / kw_minutes_per_kelvin
    loss = 1 / (heater.kelvin_per_kw * kw_minutes_per_kelvin)
    kept, from_room, replaced = 1 - loss, loss * ROOM, FLOW / litres
    heating, cold = counts.heating, counts.cold
    celsius, on = state
    for minute, open_taps in enumerate(taps[start:end], start):
        on = celsius < upper if on else celsius <= lower
        if open_taps:
            if celsius < COLD:
                cold[minute] += open_taps
            celsius -= open_taps * replaced * (min(celsius, hottest) - INLET)
        celsius = celsius * kept + from_room
        if on:
            celsius += rise
            heating[minute] += 1
    return celsius, on
