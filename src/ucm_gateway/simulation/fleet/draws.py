"""Random draws of hot water, whose mean over many homes is the paper's generic draw."""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain, pairwise

import numpy as np
from numpy.typing import NDArray

from ucm_gateway.files.draws import LITRES_PER_GALLON

from .paper import generic_draw

FLOW = 1.25 * LITRES_PER_GALLON  # litres a minute, while a tap is open
# The share of the water, by how many minutes a draw lasts: sinks, machines and showers.
_SHARES = {1: 0.3, 3: 0.2, 8: 0.5}


def open_taps(
    random: np.random.Generator, homes: int, hours: Iterable[int]
) -> Iterator[NDArray[np.intp]]:
    """For each minute of these hours of the day, the home of each tap that is open."""
    rates = homes * _starts_per_minute()
    # For each length of draw, those that began in each of the last so many minutes.
    recent: list[deque[NDArray[np.intp]]] = [deque(maxlen=minutes) for minutes in _SHARES]
    for hour in hours:
        edges = [0, *random.poisson(rates[60 * hour : 60 * hour + 60]).cumsum().tolist()]
        home = random.integers(homes, size=edges[-1])
        begun = (home[first:last] for first, last in pairwise(edges))
        for _ in range(60):
            for draws in recent:
                draws.append(next(begun))
            yield np.concatenate(list(chain(*recent)))


def _starts_per_minute() -> NDArray[np.float64]:
    """For one home: a row for each minute of the day, and a column for each length of draw."""
    taps = np.array(generic_draw()) / FLOW
    # A long draw starts early, so that its middle falls where the curve has it.
    return np.column_stack(
        [np.roll(taps, -(minutes // 2)) * share / minutes for minutes, share in _SHARES.items()]
    )
