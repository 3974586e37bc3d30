"""The guide's load management table: which signal becomes which command."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from ucm_gateway.cta2045 import CustomerOverride, Message, Reboot, Units
from ucm_gateway.cta2045.scales import HIGHEST_RELATIVE_PRICE
from ucm_gateway.openadr.models import Value

from .commands import NORMAL, Command, Name
from .device import Traits, from_celsius, to_celsius

_LEVELS = (Name.NORMAL, Name.SHED, Name.CRITICAL_PEAK, Name.GRID_EMERGENCY, Name.LOAD_UP)
_PER_KWH = {"": 1, "KWH": 1, "MWH": 1e-3, "WH": 1e3}
_KW = {"": 1, "KW": 1, "MW": 1e3, "W": 1e-3}
_DEGREES = {"CELSIUS": Units.CELSIUS, "FAHRENHEIT": Units.FAHRENHEIT}
_HIGHEST_PRICE = 1e6


class Refused(ValueError):
    """A signal that is not followed, and why."""


class Signal(NamedTuple):
    type: str
    value: Value
    units: str = ""
    currency: str = ""

    def __str__(self) -> str:
        value = f"{self.value:g}" if isinstance(self.value, float) else repr(self.value[:40])
        return f"{self.type} {value}"

    def number(self, least: float, most: float, whole: bool = False) -> float:
        """Out of range is refused, never clamped."""
        value = self.value
        if isinstance(value, str) or not least <= value <= most or (whole and value % 1):
            kind = "a whole number" if whole else "a number"
            raise Refused(f"the value should be {kind} from {least:.3g} to {most:.3g}")
        return value

    def scale(self, known: dict[str, float]) -> float:
        if self.units not in known:
            raise Refused(
                f"its units, {self.units!r}, are none of {', '.join(filter(None, known))}"
            )
        return known[self.units]


class Price(NamedTuple):
    """A price of any kind, or emissions."""

    type: str
    value: float
    currency: str = ""


Action = Command | Price | Message
"""A bare message is passed on once."""


def _level(highest: int, signal: Signal, _: Traits) -> Action:
    return Command(_LEVELS[int(signal.number(0, highest, whole=True))])


def _always(name: Name, _signal: Signal, _traits: Traits) -> Action:
    return Command(name)


def _multiplier(signal: Signal, _: Traits) -> Action:
    return Price(signal.type, signal.number(0, HIGHEST_RELATIVE_PRICE + 0.02))


def _price(signal: Signal, _: Traits) -> Action:
    per_kwh = signal.number(-1e12, 1e12) * signal.scale(_PER_KWH)
    if abs(per_kwh) > _HIGHEST_PRICE:
        raise Refused("the price is too large for the wire")
    return Price(signal.type, round(per_kwh, 12), signal.currency)


def _emissions(signal: Signal, _: Traits) -> Action:
    return Price(signal.type, signal.number(-1e5, 1e5))


def _load_dispatch(signal: Signal, _: Traits) -> Action:
    if isinstance(signal.value, float) and signal.value > 0:
        raise Refused("a positive level asks for production")
    return Command(Name.POWER_LEVEL, abs(signal.number(-10, 0)) * 10)


def _dispatch_setpoint(signal: Signal, traits: Traits) -> Action:
    kw = signal.number(0, 1e12) * signal.scale(_KW)
    if kw and not traits.rated_kw:
        raise Refused("the appliance's rated power is not known: set rated_kw")
    return Command(Name.POWER_LEVEL, min(100, 100 * kw / (traits.rated_kw or 1)))


def _level_offset(signal: Signal, traits: Traits) -> Action:
    level = signal.number(-10, 10, whole=True)
    if level > 0:
        return Command(Name.TEMPERATURE_OFFSET, level, traits.units or Units.FAHRENHEIT)
    return Command(Name.LOAD_UP) if level < 0 else NORMAL


def _set_point(signal: Signal, traits: Traits) -> Action:
    degrees = signal.number(-1000, 1000)
    if Name.SET_POINT in traits.lacks:
        raise Refused("the appliance does not let its set point be read and set")
    if signal.units and signal.units not in _DEGREES:
        raise Refused(f"its units, {signal.units!r}, are neither CELSIUS nor FAHRENHEIT")
    if traits.heats_and_cools and not traits.set_point:
        raise Refused("the appliance both heats and cools: say which with set_point: heat or cool")
    if not traits.safe_celsius:
        raise Refused(f"no safe range is known for {traits.device_type}: set set_point_range")
    given = _DEGREES.get(signal.units, traits.units or Units.FAHRENHEIT)
    units = given if traits.units is None else traits.units
    low, high = (round(from_celsius(limit, units), 6) for limit in traits.safe_celsius)
    wanted = round(from_celsius(to_celsius(degrees, given), units), 6)
    # Rounding to a whole degree must not leave the range either.
    whole = [n for n in (wanted // 1 + 1, wanted // 1) if low <= n <= high]
    if not low <= wanted <= high or not whole:
        raise Refused(f"it is outside set_point_range, {low:g} to {high:g} °{units.name[0]}")
    nearest = min(whole, key=lambda n: abs(n - wanted))
    return Command(Name.SET_POINT, nearest, units, traits.uses_second_set_point)


def _admin(allowed: int, message: Message, harm: str, signal: Signal, traits: Traits) -> Action:
    if signal.number(0, 1, whole=True) != allowed:
        raise Refused(f"it would {harm}")
    if not traits.remote_admin:
        raise Refused("it needs remote_admin")
    return message


TABLE: dict[str, Callable[[Signal, Traits], Action]] = {
    "SIMPLE": partial(_level, 3),  # LM1-4
    "X-CTA-2045": partial(_level, 4),  # LM5-9
    "X-CTA2045": partial(_level, 4),  # LM5-9
    "PRICE_MULTIPLIER": _multiplier,  # LM10
    "LOAD_DISPATCH": _load_dispatch,  # LM11
    "DISPATCH_SETPOINT": _dispatch_setpoint,  # LM11
    "CONTROL_LEVEL_OFFSET": _level_offset,  # LM12
    "CONTROL_SETPOINT": _set_point,  # LM13
    "PRICE": _price,  # LM14
    "PRICE_RELATIVE": _price,
    "GHG": _emissions,
    "ALERT_GRID_EMERGENCY": partial(_always, Name.GRID_EMERGENCY),
    "ALERT_BLACK_START": partial(_always, Name.GRID_EMERGENCY),
    "ALERT_FLEX_ALERT": partial(_always, Name.SHED),
    "ALERT_POSSIBLE_OUTAGE": partial(_always, Name.LOAD_UP),
    "CTA2045_REBOOT": partial(_admin, 0, Reboot(0), "restore the factory defaults"),
    "CTA2045_SET_OVERRIDE_STATUS": partial(
        _admin, 1, CustomerOverride(1), "undo the resident's choice"
    ),
}


def translate(signal: Signal, traits: Traits) -> Action:
    """Raises Refused."""
    if signal.type not in TABLE:
        raise Refused("this payload type maps to nothing, unless a rule says so")
    return TABLE[signal.type](signal, traits)
