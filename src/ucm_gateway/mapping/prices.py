"""LM10 and LM14: prices, in the best form that an appliance takes."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import pairwise, takewhile
from typing import NamedTuple

from ucm_gateway import cta2045 as cta
from ucm_gateway.openadr.times import DAY

from .agenda import Agenda
from .claims import Claim
from .commands import Name
from .signals import Price

FORMS = (Name.PRICE_STREAM, Name.ENERGY_PRICE, Name.RELATIVE_PRICE)
ENERGY_PRICE_BYTES = 17
STREAM_HEADER_BYTES, PAIR_BYTES = 7, 8

_NO_CURRENCY = 999
_CURRENCIES = {
    "": 840, "USD": 840, "CAD": 124, "MXN": 484, "EUR": 978, "GBP": 826, "CHF": 756, "DKK": 208,
    "NOK": 578, "SEK": 752, "PLN": 985, "CZK": 203, "AUD": 36, "NZD": 554, "JPY": 392, "KRW": 410,
    "CNY": 156, "INR": 356, "BRL": 986, "ZAR": 710,
}  # fmt: skip


class Period(NamedTuple):
    start: float
    end: float
    price: float
    currency: str = ""
    reason: str = ""


class Offer(NamedTuple):
    """Messages that hold until `end`."""

    messages: tuple[cta.Message, ...]
    end: float
    reason: str


def periods(agenda: Agenda, payload_type: str) -> list[Period]:
    return [_period(claim) for claim in agenda.prices.get(payload_type, ())]


def energy_prices(agenda: Agenda) -> list[Period]:
    """PRICE, with any PRICE_RELATIVE added."""
    return add(periods(agenda, "PRICE"), periods(agenda, "PRICE_RELATIVE"))


def planning_prices(agenda: Agenda, carbon_price: float) -> list[Period]:
    """What a kWh costs the planner. Without a PRICE, a difference or the emissions will do."""
    grams = periods(agenda, "GHG") if carbon_price else []
    carbon = [period._replace(price=period.price * carbon_price / 1e6) for period in grams]
    base = energy_prices(agenda) or periods(agenda, "PRICE_RELATIVE")
    return add(base, carbon) if base else carbon


def add(base: list[Period], extra: list[Period]) -> list[Period]:
    """The sum wherever `base` is known."""
    if not extra:
        return base
    edges = sorted({edge for period in base + extra for edge in period[:2]})
    return [
        below._replace(start=start, end=end, price=below.price + (above.price if above else 0))
        for start, end in pairwise(edges)
        for below, above in [(period_at(base, start), period_at(extra, start))]
        if below
    ]


def period_at(curve: Sequence[Period], now: float) -> Period | None:
    index = bisect_right(curve, now, key=lambda period: period.end)
    return curve[index] if index < len(curve) and curve[index].start <= now else None


def offers(
    agenda: Agenda, now: float, lacks: frozenset[Name], max_pairs: int = 8, max_payload: int = 256
) -> dict[Name, Offer]:
    """What the appliance should hold now, by form."""
    held: dict[Name, Offer] = {}
    ahead = [period for period in energy_prices(agenda) if period.end > now]
    form = next((form for form in FORMS if form not in lacks), None)
    if form and ahead and (present := ahead[0]).start <= now:
        joined = takewhile(lambda pair: pair[0].end == pair[1].start, pairwise(ahead))
        unbroken = [present, *(later for _, later in joined)]
        if form == Name.PRICE_STREAM:
            messages = _stream(unbroken[:max_pairs], max_payload)
        elif form == Name.ENERGY_PRICE:
            messages = (_energy_price(unbroken[:2]),)
        else:
            messages = (cta.RelativePrice.of(ratio(ahead, now)),)
        held[form] = Offer(messages, present.end, present.reason)
    return held | multiplier(agenda, now, lacks)


def multiplier(agenda: Agenda, now: float, lacks: frozenset[Name]) -> dict[Name, Offer]:
    """LM10"""
    period = period_at(periods(agenda, "PRICE_MULTIPLIER"), now)
    if not period or Name.RELATIVE_PRICE in lacks:
        return {}
    message = cta.RelativePrice.of(period.price)
    return {Name.RELATIVE_PRICE: Offer((message,), period.end, period.reason)}


def next_change(agenda: Agenda, now: float) -> float:
    edges = (edge for lane in agenda.prices.values() for claim in lane for edge in claim[:2])
    return min((edge for edge in edges if edge > now), default=math.inf)


def withdrawal(form: Name, last_sent: cta.Message, now: float) -> cta.Message:
    if isinstance(last_sent, cta.SetEnergyPrice):
        # There is no message for it, so the price is made to expire.
        return cta.SetEnergyPrice(last_sent.price, last_sent.currency, last_sent.digits, _time(now))
    if form == Name.PRICE_STREAM:
        return cta.SetPriceStream(0, 0, 0, 0, (cta.PricePair(0, 0),))
    return cta.RelativePrice.of(1.0)


def _period(claim: Claim) -> Period:
    assert isinstance(claim.action, Price)
    return Period(claim.start, claim.end, claim.action.value, claim.action.currency, claim.reason)


def _stream(curve: list[Period], max_payload: int) -> tuple[cta.Message, ...]:
    currency, digits, prices = _coded(curve)
    pairs = [cta.PricePair(_time(p.start), price) for p, price in zip(curve, prices, strict=True)]
    size = (max_payload - STREAM_HEADER_BYTES) // PAIR_BYTES
    return tuple(
        cta.SetPriceStream(currency, digits, len(pairs), index, tuple(pairs[at : at + size]))
        for index, at in enumerate(range(0, len(pairs), size))
    )


def _energy_price(curve: list[Period]) -> cta.Message:
    currency, digits, (price, *following) = _coded(curve)
    expiry = None if curve[0].end == math.inf else _time(curve[0].end)
    return cta.SetEnergyPrice(price, currency, digits, expiry, *following)


def _coded(curve: list[Period]) -> tuple[int, int, list[int]]:
    """The currency's number, the decimal places and the prices. The wire has no negative price."""
    prices = [max(period.price, 0) for period in curve]
    digits = 5 if max(prices) < 40_000 else 3
    currency = _CURRENCIES.get(curve[0].currency, _NO_CURRENCY)
    return currency, digits, [round(price * 10**digits) for price in prices]


def ratio(curve: list[Period], now: float) -> float:
    """The price in force at `now` over the mean of the next 24 hours."""
    first = bisect_right(curve, now, key=lambda period: period.end)
    ahead = curve[first : bisect_left(curve, now + DAY, key=lambda period: period.start)]
    day = [(min(p.end, now + DAY) - max(p.start, now), p.price) for p in ahead]
    total = sum(length * price for length, price in day)
    if total <= 0:  # a negative mean would turn the signal upside down
        total = sum(length * max(price, 0) for length, price in day)
    return ahead[0].price * sum(length for length, _ in day) / total if total else 1.0


def _time(time: float) -> int:
    return min(max(int(time) - cta.EPOCH, 0), 2**32 - 1)
