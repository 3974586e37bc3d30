"""Water heaters with one fault each, which show that the conformance tests can fail."""

import math
import random
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ucm_gateway import cta2045 as cta
from ucm_gateway.cta2045 import CommodityCode, MessageType, OperatingState
from ucm_gateway.mapping.commands import Name

from .appliance import OK, Event
from .water_heater import WaterHeater

Make = type[WaterHeater]
Readings = dict[CommodityCode, cta.Commodity]

_POWER, _TOTAL, _TAKE = map(CommodityCode, (0, 6, 7))


def _with(**attributes: Any) -> Make:
    return type("Defective", (WaterHeater,), attributes)


def _timed(**delays: Any) -> Make:
    return _with(timing=replace(WaterHeater.timing, **delays))


def _answering(request: type[cta.Message] | cta.Message, answer: cta.Answer) -> Make:
    """It gives this answer, and does nothing."""

    class Defective(WaterHeater):
        def answer(self, message: cta.Message) -> cta.Answer:
            return answer if request in (message, type(message)) else super().answer(message)

    return Defective


def _ignoring(command: type[cta.Message]) -> Make:
    return _answering(command, cta.AppAck(command.OPCODE[0]))


def _heating(told: Name, *, as_in: Name) -> Make:
    """It reports one mode while its thermostats are in another."""

    class Defective(WaterHeater):
        def run_minute(self, mode: Name) -> None:
            super().run_minute(as_in if mode == told else mode)

        def is_running(self, mode: Name) -> bool:
            return super().is_running(as_in if mode == told else mode)

    return Defective


def _identified(**fields: Any) -> Make:
    class Defective(WaterHeater):
        def __init__(self, kind: str, **options: Any) -> None:
            super().__init__(kind, **options)
            self.info = replace(self.info, **fields)

    return Defective


def _telling(code: CommodityCode, change: Callable[[Readings], dict[str, int | None]]) -> Make:
    class Defective(WaterHeater):
        def commodities(self) -> list[cta.Commodity]:
            records = {record.code: record for record in super().commodities()}
            records[code] = replace(records[code], **change(records))  # type: ignore[arg-type]
            return list(records.values())

    return Defective


class _Babbler(WaterHeater):
    def receive(self, data: bytes) -> None:
        self.write(random.Random(data).randbytes(12))


class _DropsBadFrames(WaterHeater):
    def receive(self, data: bytes) -> None:
        for token in cta.Parser().feed(data):
            super().receive(token.to_bytes())


class _NeverTimesOut(WaterHeater):
    def _event_end(self, event: Event) -> float:
        return super()._event_end(event._replace(began=max(event.began, self._last_good_status)))


class _IgnoresHeartbeat(WaterHeater):
    def _event_end(self, event: Event) -> float:
        self._last_good_status = math.inf
        return super()._event_end(event)


class _DropsTimedEvents(WaterHeater):
    def _event_end(self, event: Event) -> float:
        self.standard = "epri"
        return super()._event_end(event)


class _RemembersEvent(WaterHeater):
    def power_cycle(self) -> None:
        event = self.event
        super().power_cycle()
        self.event = event


class _AcksAnything(WaterHeater):
    def answer(self, message: cta.Message) -> cta.Answer:
        answer = super().answer(message)
        refused = isinstance(answer, cta.AppNak)
        return cta.AppAck(message.to_frame().payload[0]) if refused else answer


class _ObeysUnderOverride(WaterHeater):
    def begin(self, name: Name, seconds: float | None) -> None:
        if self.overridden:
            self.tell(cta.CustomerOverride(1))
            self._override_end = None
        super().begin(name, seconds)


class _InvertsPrice(WaterHeater):
    def _mode_for_prices(self, now: float) -> Name:
        mode = super()._mode_for_prices(now)
        return {Name.SHED: Name.LOAD_UP, Name.LOAD_UP: Name.SHED}.get(mode, mode)


class _StaleState(WaterHeater):
    _told = (-math.inf, OperatingState.IDLE_NORMAL)

    def state(self) -> OperatingState:
        if self._loop.time() > self._told[0] + 5:
            self._told = (self._loop.time(), super().state())
        return self._told[1]


class _AlwaysRunning(WaterHeater):
    def is_running(self, mode: Name) -> bool:
        super().is_running(mode)
        return True


DEFECTS: dict[str, Make] = {
    "silent": _with(receive=lambda self, data: None),
    "babbles": _Babbler,
    "acks-early": _timed(ack_delay=0.015),
    "acks-late": _timed(ack_delay=0.25),
    "drops-bad-frames": _DropsBadFrames,
    "small-payload": _with(max_payload=32),
    "denies-intermediate": _answering(
        cta.TypeQuery(MessageType.INTERMEDIATE), cta.LinkNak(cta.LinkError.TYPE_NOT_SUPPORTED)
    ),
    "never-times-out": _NeverTimesOut,
    "remembers-event": _RemembersEvent,
    "no-application-ack": _answering(cta.LoadUp, cta.LinkAck()),
    "acks-anything": _AcksAnything,
    "ignores-heartbeat": _IgnoresHeartbeat,
    "drops-timed-events": _DropsTimedEvents,
    "ignores-end-shed": _ignoring(cta.EndShed),
    "ignores-shed": _ignoring(cta.Shed),
    "ignores-load-up": _ignoring(cta.LoadUp),
    "heats-in-shed": _heating(Name.SHED, as_in=Name.NORMAL),
    "overheats-in-shed": _heating(Name.SHED, as_in=Name.ADVANCED_LOAD_UP),
    "heats-in-critical-peak": _heating(Name.CRITICAL_PEAK, as_in=Name.NORMAL),
    "heats-in-emergency": _heating(Name.GRID_EMERGENCY, as_in=Name.NORMAL),
    "idles-in-load-up": _heating(Name.LOAD_UP, as_in=Name.NORMAL),
    "idles-in-advanced-load-up": _heating(Name.ADVANCED_LOAD_UP, as_in=Name.NORMAL),
    "inverts-price": _InvertsPrice,
    "keeps-cycling": _answering(cta.StopCycling, cta.StopCyclingReply(OK)),
    "answers-late": _timed(reply_delay=1.5),
    "stale-state": _StaleState,
    "silent-override": _with(tell=lambda self, message: None),
    "obeys-under-override": _ObeysUnderOverride,
    "always-running": _AlwaysRunning,
    "no-serial-number": _identified(serial=""),
    "revision-a": _identified(version="A"),
    "wrong-type": _identified(device_type=0x0001),
    "no-take": _telling(_TAKE, lambda told: {"amount": None}),
    "constant-power": _telling(_POWER, lambda told: {"rate": 4500}),
    "inverted-take": _telling(
        _TAKE,
        lambda told: {"amount": max((told[_TOTAL].amount or 0) - (told[_TAKE].amount or 0), 0)},
    ),
    "zero-total": _telling(_TOTAL, lambda told: {"amount": 0}),
}
