"""The load shift draw patterns: the first cluster of each in 10 CFR 430, subpart B, appendix E."""

from typing import NamedTuple


class Draw(NamedTuple):
    minute: int
    gallons: float
    gpm: float


class Pattern(NamedTuple):
    gpm: float
    """Table 5's rate for every other draw."""
    draws: tuple[Draw, ...]


PATTERNS = {
    "very-small": Pattern(
        1.0,
        (Draw(0, 2, 1), Draw(60, 1, 1), Draw(65, 0.5, 1), Draw(70, 0.5, 1), Draw(75, 0.5, 1)),
    ),
    "low": Pattern(1.7, (Draw(0, 15, 1.7), Draw(30, 2, 1), Draw(60, 1, 1))),
    "medium": Pattern(1.7, (Draw(0, 15, 1.7), Draw(30, 2, 1), Draw(100, 9, 1.7))),
    "high": Pattern(3.0, (Draw(0, 27, 3), Draw(30, 2, 1), Draw(40, 1, 1), Draw(100, 9, 1.7))),
}
