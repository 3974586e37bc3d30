"""Random draws of hot water, whose mean over many homes is the paper's generic draw."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from .paper import GALLON, generic_draw

FLOW = 1.25 * GALLON  # litres a minute, while a tap is open
# The share of the water, by how many minutes a draw lasts: sinks, machines and showers.
_SHARES = {1: 0.3, 3: 0.2, 8: 0.5}


def open_taps(
    random: np.random.Generator, homes: int, hours: Iterable[int]
) -> Iterator[NDArray[np.intp]]:
    """For each minute of these hours of the day, the homes that draw water."""
    rates = homes * _starts_per_minute()
    lengths = np.tile(np.array(list(_SHARES), np.int16), 60)
    minutes_left = np.zeros(homes, np.int16)
    for hour in hours:
        starts = random.poisson(rates[60 * hour : 60 * hour + 60])
        length = lengths.repeat(starts.ravel())
        home = random.integers(homes, size=len(length))
        for first, last in pairwise([0, *starts.sum(axis=1).cumsum().tolist()]):
            # A draw that begins during another waits its turn, so no water goes missing.
            np.add.at(minutes_left, home[first:last], length[first:last])
            drawing = minutes_left > 0
            minutes_left -= drawing
            yield drawing.nonzero()[0]


def _starts_per_minute() -> NDArray[np.float64]:
    """For one home: a row for each minute of the day, and a column for each length of draw."""
    taps = np.array(generic_draw()) / FLOW
    # A long draw starts early, so that its middle falls where the curve has it.
    return np.column_stack(
        [np.roll(taps, -(minutes // 2)) * share / minutes for minutes, share in _SHARES.items()]
    )
