"""A reading over the time of a test, as SVG."""

import math
from xml.etree.ElementTree import Element

from .markup import element
from .results import span

_WIDTH, _HEIGHT, _LEFT, _RIGHT, _TOP, _BOTTOM = 900, 150, 60, 30, 24, 22
_TIME_STEPS = (1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 14400, 28800, 86400)


def chart(title: str, points: list[tuple[float, int]], seconds: float, css_class: str) -> Element:
    """Each value is drawn as holding until the next."""
    seconds = max(seconds, points[-1][0], 1)
    top = _round_up(max(value for _, value in points))

    def x(at: float) -> float:
        return round(_LEFT + at / seconds * (_WIDTH - _LEFT - _RIGHT), 1)

    def y(value: float) -> float:
        return round(_HEIGHT - _BOTTOM - value / top * (_HEIGHT - _TOP - _BOTTOM), 1)

    parts = [element("text", title, x=_LEFT, y=13, class_="title")]
    for value in (0, top / 2, top):
        parts.append(element("path", d=f"M{x(0)} {y(value)}H{x(seconds)}", class_="grid"))
        parts.append(
            element("text", f"{value:,.0f}", x=x(0) - 6, y=y(value) + 4, text_anchor="end")
        )
    step = next((step for step in _TIME_STEPS if seconds / step <= 9), _TIME_STEPS[-1])
    for at in range(0, int(seconds) + 1, step):
        parts.append(element("text", span(at), x=x(at), y=_HEIGHT - 5, text_anchor="middle"))
    (first_at, first), *later = points
    path = f"M{x(first_at)} {y(first)}" + "".join(f"H{x(at)}V{y(value)}" for at, value in later)
    parts.append(element("path", d=f"{path}H{x(seconds)}", class_=css_class))
    return element("svg", *parts, viewBox=f"0 0 {_WIDTH} {_HEIGHT}", role="img", aria_label=title)


def _round_up(value: float) -> float:
    value = max(value, 100)
    unit = 10.0 ** math.floor(math.log10(value))
    return math.ceil(value / unit) * unit
