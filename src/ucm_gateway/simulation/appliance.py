"""What every simulated appliance does on the wire: events, the heartbeat, override and prices."""

import asyncio
import math
from abc import abstractmethod
from statistics import fmean
from typing import ClassVar, Literal, NamedTuple

from ucm_gateway import cta2045 as cta
from ucm_gateway.cta2045 import OperatingState, ResponseCode
from ucm_gateway.cta2045.answers import acknowledge
from ucm_gateway.cta2045.basic import BasicRequest, Timed
from ucm_gateway.mapping.commands import Name

from .endpoint import Endpoint

OK = ResponseCode.SUCCESS
CONNECTION_TIMEOUT = 900.0
LONGEST_EVENT = 12 * 3600.0
OVERRIDE_IN_EVENT, OVERRIDE_AHEAD = 4 * 3600.0, 24 * 3600.0

Standard = Literal["ahri", "epri"]

_EVENTS: dict[type[cta.Message], Name] = {
    cta.Shed: Name.SHED,
    cta.CriticalPeak: Name.CRITICAL_PEAK,
    cta.GridEmergency: Name.GRID_EMERGENCY,
    cta.LoadUp: Name.LOAD_UP,
}
_DEAR, _CHEAP = 1.25, 0.75  # relative prices
_CYCLED_ON, _CYCLED_OFF = Name.LOAD_UP, Name.CRITICAL_PEAK


class Event(NamedTuple):
    name: Name
    began: float
    ends: float
    """Infinite if the command gave no duration."""
    cycling: cta.StartCycling | None = None


class Appliance(Endpoint):
    """Create it inside a running loop. `speed` hastens the physics, but not the protocol."""

    max_pairs: ClassVar = 24

    def __init__(self, info: cta.InfoReply, speed: float = 1.0) -> None:
        super().__init__()
        self.info = info
        self.standard: Standard = "ahri"
        """Whose rules end an event that nobody else ends."""
        self.event: Event | None = None
        self._minute = 60 / speed
        self._simulated_until = self._loop.time()
        self._override_end: asyncio.TimerHandle | None = None
        self.power_cycle()

    def power_cycle(self) -> None:
        """Forgets all that it was told."""
        self.advance()
        self.event = None
        self.relative_price = 1.0
        self.prices: list[cta.PricePair] = []
        self._arriving_prices: list[cta.PricePair] = []
        self._clock_skew: float | None = None
        self._last_status = self._last_good_status = self._loop.time()

    @abstractmethod
    def run_minute(self, mode: Name) -> None: ...

    @abstractmethod
    def is_running(self, mode: Name) -> bool:
        """Whether it draws significant power, now that it is in this mode."""

    @abstractmethod
    def commodities(self) -> list[cta.Commodity]: ...

    def advance(self) -> None:
        """Brings the physics up to the present."""
        while self._simulated_until + self._minute <= self._loop.time():
            self._simulated_until += self._minute
            self.run_minute(self.mode(self._simulated_until))

    # Demand response

    @property
    def overridden(self) -> bool:
        return self._override_end is not None

    def set_override(self, active: bool, seconds: float | None = None) -> None:
        """The resident presses the button, which cancels the event."""
        self.advance()
        if self._override_end:
            self._override_end.cancel()
        self._override_end = None
        if active:
            self.mode()  # an event may have lapsed
            seconds = seconds or (OVERRIDE_IN_EVENT if self.event else OVERRIDE_AHEAD)
            self._override_end = self._loop.call_later(seconds, self.set_override, False)
            self.event = None
        self.tell(cta.CustomerOverride(active))

    def mode(self, now: float | None = None) -> Name:
        now = self._loop.time() if now is None else now
        if self.event and now >= self._event_end(self.event):
            self.event = None
        if self.overridden:
            return Name.NORMAL
        if not self.event:
            return self._mode_for_prices(now)
        if cycling := self.event.cycling:
            phase = max(now - self.event.began, 0) / (60 * (cycling.period or 60)) % 1
            return _CYCLED_OFF if phase >= 1 - cycling.duty / 100 else _CYCLED_ON
        return self.event.name

    def _event_end(self, event: Event) -> float:
        lost = max(self._last_good_status, event.began) + CONNECTION_TIMEOUT
        if self.standard == "epri":
            return min(event.ends, lost, event.began + LONGEST_EVENT)
        # A timed event runs out. Any other has 30 minutes to end in, and takes half of them.
        return event.ends if event.ends < math.inf else lost + CONNECTION_TIMEOUT

    def _mode_for_prices(self, now: float) -> Name:
        ratio = self.relative_price
        if self.prices:
            time = self.prices[0].time if self._clock_skew is None else now + self._clock_skew
            past = [pair.price for pair in self.prices if pair.time <= time]
            mean = fmean(pair.price for pair in self.prices[max(len(past) - 1, 0) :])
            ratio = past[-1] / mean if past and mean else 1.0
        return Name.SHED if ratio >= _DEAR else Name.LOAD_UP if ratio <= _CHEAP else Name.NORMAL

    def follows_price_stream(self) -> bool:
        return bool(self.prices) and not self.event

    def state(self) -> OperatingState:
        mode = self.mode()
        if self.event and self.event.cycling:
            return OperatingState["CYCLING_ON" if self.is_running(mode) else "CYCLING_OFF"]
        if self.overridden:
            family = "OPTED_OUT"
        elif self.follows_price_stream():
            family = "PRICE_STREAM"
        elif mode in (Name.LOAD_UP, Name.ADVANCED_LOAD_UP):
            family = "HEIGHTENED"
        else:
            family = "NORMAL" if mode == Name.NORMAL else "CURTAILED"
        return OperatingState[f"{'RUNNING' if self.is_running(mode) else 'IDLE'}_{family}"]

    def begin(self, name: Name, seconds: float | None) -> None:
        if self.overridden:
            self.tell(cta.CustomerOverride(1))
            return
        now = self._loop.time()
        self.event = Event(name, now, now + (seconds or math.inf))

    def answer(self, message: cta.Message) -> cta.Answer:
        """Subclasses answer what is their own, and leave the rest to this."""
        if isinstance(message, BasicRequest):
            return self._answer_basic(message)
        match message:
            case cta.GetInfo():
                return self.info
            case cta.GetCommodity(code):
                records = tuple(r for r in self.commodities() if code in (None, r.code))
                return cta.CommodityReply(OK if records else ResponseCode.BAD_VALUE, records)
            case cta.SetUtcTime(time):
                self._clock_skew = time - self._loop.time()
                return cta.UtcTimeReply(OK)
            case cta.GetUtcTime() if self._clock_skew is not None:
                return cta.UtcTimeReply(OK, int(self._loop.time() + self._clock_skew), 0, 0)
            case cta.GetUtcTime():
                return cta.UtcTimeReply(ResponseCode.OTHER_ERROR)
            case cta.GetAcceptedPairs() if self.can(cta.Capability.PRICE_STREAM):
                return cta.AcceptedPairsReply(OK, self.max_pairs)
            case cta.SetPriceStream() if self.can(cta.Capability.PRICE_STREAM):
                return cta.PriceStreamReply(self._take_prices(message))
            case cta.StartCycling() if self.can(cta.Capability.CYCLING):
                return cta.StartCyclingReply(self._start_cycling(message))
            case cta.StopCycling() if self.can(cta.Capability.CYCLING):
                if self.event and self.event.cycling:
                    self.event = None
                return cta.StopCyclingReply(OK)
        return cta.default_answer(message, self.max_payload)

    def can(self, capability: cta.Capability) -> bool:
        return capability in (self.info.capabilities or cta.Capability(0))

    def _answer_basic(self, message: BasicRequest) -> cta.Answer:
        match message:
            case cta.StateQuery():
                return cta.StateReply(self.state())
            case Timed() if type(message) in _EVENTS:
                self.begin(_EVENTS[type(message)], message.seconds)
            case cta.EndShed():
                self.event = None
            case cta.RelativePrice(code):
                self.relative_price = {0: 1.0, 0xFF: math.inf}.get(code, message.ratio or 0.0)
            case cta.CommStatus(status) if status > cta.ConnectionStatus.POOR:
                return cta.AppNak(cta.NakReason.OPCODE_2_INVALID)
            case cta.CommStatus(status):
                self.mode()  # an event that has lapsed stays so
                self._last_status = self._loop.time()
                if status == cta.ConnectionStatus.GOOD:
                    self._last_good_status = self._last_status
            case cta.CustomerOverride(active):
                self.set_override(bool(active))
            case cta.Reboot(0):
                self.power_cycle()
            case cta.PendingEventTime() | cta.PendingEventType() | cta.SimpleTimeSync():
                pass
            case _:
                return cta.default_answer(message)
        return acknowledge(message)

    def _start_cycling(self, message: cta.StartCycling) -> ResponseCode:
        # EPRI lets an appliance refuse any start but "now".
        if message.start or message.duty > 100 or not message.minutes:
            return ResponseCode.BAD_VALUE
        seconds = None if message.minutes == 0xFFFF else message.minutes * 60
        self.begin(_CYCLED_OFF, seconds)
        if not self.event:
            return ResponseCode.CUSTOMER_OVERRIDE
        self.event = self.event._replace(cycling=message)
        return OK

    def _take_prices(self, message: cta.SetPriceStream) -> ResponseCode:
        if message.total > self.max_pairs:
            return ResponseCode.BAD_VALUE
        self._arriving_prices = [*(self._arriving_prices if message.index else ()), *message.pairs]
        if len(self._arriving_prices) >= message.total:
            self.prices = self._arriving_prices[: message.total]
        return OK

    def _respond(self, message: cta.Message) -> cta.Answer:
        self.advance()
        return self.answer(message)
