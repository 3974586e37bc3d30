"""Heaters that behave on the wire as two real ones were seen to. The tank stays our own."""

import asyncio
import math
import random
from dataclasses import replace
from typing import Any

from ucm_gateway import cta2045 as cta
from ucm_gateway.cta2045 import Capability, CommodityCode, MessageType, OperatingState, ResponseCode
from ucm_gateway.cta2045.answers import SUPPORTED_TYPES
from ucm_gateway.cta2045.parser import Token

from .appliance import OK
from .water_heater import WaterHeater

_REFUSAL = cta.LinkNak(cta.LinkError.REQUEST_NOT_SUPPORTED)


class _Stutterer(WaterHeater):
    """Sends every fifth reply twice, although the first was acknowledged."""

    _replies = 0

    def overhear(self, traffic: cta.Sent | cta.Received) -> None:
        super().overhear(traffic)
        if isinstance(traffic, cta.Sent) and getattr(cta.decode(traffic.data), "IS_REPLY", False):
            self._replies += 1
            if self._replies % 5 == 0:
                self._loop.call_later(0.2, self.write, traffic.data)


class Rinnai(_Stutterer):
    """Like a Rinnai REHP65."""

    timing = replace(
        WaterHeater.timing, ack_delay=0.015, reply_delay=0.3, max_payload_reply_delay=0.3
    )
    max_payload = 64

    def __init__(self, kind: str, **options: Any) -> None:
        super().__init__(kind, **options)
        self.info = cta.InfoReply(OK, "A", 0x0C22, self.info.device_type, 4, Capability(0), 0)
        self._rng = random.Random(0)
        self._parser = cta.Parser()
        self._burst: asyncio.TimerHandle | None = None
        self._flush: asyncio.TimerHandle | None = None
        self._last_heard = self._loop.time()
        self._deaf_until = self._asked_at = -math.inf
        self._reply_was_early = False

    def plug(self, transport: asyncio.WriteTransport) -> None:
        super().plug(transport)
        self._last_heard = self._loop.time()
        self._burst = self._loop.call_later(1.0, self._query, 0)

    def unplug(self) -> None:
        super().unplug()
        if self._burst:
            self._burst.cancel()

    def _query(self, index: int) -> None:
        now = self._loop.time()
        if self.switched_on and now < self._last_heard + 900:
            queries = (*map(cta.TypeQuery, SUPPORTED_TYPES), cta.MaxPayloadQuery())
            self.write(queries[index].to_bytes())
            self._deaf_until, self._asked_at, self._reply_was_early = now + 0.35, now, False
        pause = 0.3 if index < 3 else self._rng.uniform(10, 30)
        self._burst = self._loop.call_later(pause, self._query, (index + 1) % 4)

    def receive(self, data: bytes) -> None:
        now = self._last_heard = self._loop.time()
        if self._flush:
            self._flush.cancel()
        # What is no whole frame is for the link layer to judge.
        self._flush = self._loop.call_later(0.05, lambda: self._hear(self._parser.flush()))
        self._hear(self._parser.feed(data, now))

    def _hear(self, tokens: list[Token]) -> None:
        now = self._loop.time()
        for token in tokens:
            message = cta.decode_frame(token) if isinstance(token, cta.Frame) else None
            if isinstance(message, cta.MaxPayloadReply) and self._reply_was_early:
                self.write(_REFUSAL.to_bytes())
            elif isinstance(message, cta.MaxPayloadReply) and now < self._asked_at + 0.9:
                self._reply_was_early = True
            elif not message or message.IS_REPLY or now >= self._deaf_until:
                super().receive(token.to_bytes())

    def commodities(self) -> list[cta.Commodity]:
        # Its power is an estimate, it has no meter, and it counts its take as heat.
        self.is_running(self.mode())
        tank = self.tank
        watts = 4510 * (tank.kw > 4) + 242 * (tank.kw % 4.5 > 0.1)
        full, take = round(tank.full() * 1320), max(round(tank.take() * 1320 / 18), 0) * 18
        awake = not self.on_vacation
        return [
            cta.Commodity(CommodityCode.ELECTRICITY_CONSUMED, watts * awake, 0),
            cta.Commodity(CommodityCode.TOTAL_CAPACITY, 0, full * awake),
            cta.Commodity(CommodityCode.PRESENT_CAPACITY, 0, take * awake),
        ]

    def answer(self, message: cta.Message) -> cta.Answer:
        known = isinstance(message, cta.GetInfo | cta.GetCommodity | cta.TypeQuery)
        if message.to_frame().type == MessageType.INTERMEDIATE and not known:
            return _REFUSAL
        return super().answer(message)


class AoSmith(_Stutterer):
    """Like an A.O. Smith HPS10-50H45DV."""

    max_pairs = 10

    def __init__(self, kind: str, **options: Any) -> None:
        super().__init__(kind, **options)
        capabilities = Capability.PRICE_STREAM | Capability.EFFICIENCY_LEVEL
        identity = (
            self.info.device_type,
            0x020E,
            capabilities,
            0,
            "HPS10-50H45DV",
            self.info.serial,
        )
        self.info = cta.InfoReply(OK, "B", 0x0118, *identity)

    def state(self) -> OperatingState:
        if self._loop.time() > self._last_status + 811:
            return OperatingState.SGD_ERROR
        return super().state()

    def follows_price_stream(self) -> bool:
        return False  # it says Curtailed or Heightened instead

    def commodities(self) -> list[cta.Commodity]:
        used, total, present = super().commodities()[:3]
        watts = 4500 * (self.tank.kw > 4) + 356 * (self.tank.kw % 4.5 > 0.1)
        capacities = [
            cta.Commodity(CommodityCode(record.code + shift), 0, record.amount)
            for shift in (0, 4)
            for record in (total, present)
        ]
        return [replace(used, rate=watts, measured=False), *capacities]

    def answer(self, message: cta.Message) -> cta.Answer:
        match message:
            case cta.GetPresentTemperature():
                reply = cta.PresentTemperatureReply(ResponseCode.OTHER_ERROR)
                self._loop.call_later(0.3, self.write, reply.to_bytes())
                return _REFUSAL
            case cta.GetSetPoint():
                whole = super().answer(message)
                assert isinstance(whole, cta.SetPointReply)
                return replace(whole, set_point_2=None)
            case cta.SetSetPoint(set_point_2=None):
                return cta.SetPointReply(ResponseCode.COMMAND_LENGTH_ERROR)
            case cta.GetEfficiency():
                return cta.EfficiencyReply(OK, 4)
            case cta.GetPreference():
                return cta.PreferenceReply(0, 5)
            case (
                cta.SetSetPoint()
                | cta.SimpleTimeSync()
                | cta.GetTemperatureOffset()
                | cta.SetTemperatureOffset()
            ):
                return cta.default_answer(message)
        return super().answer(message)


MAKES = {"rinnai": Rinnai, "ao-smith": AoSmith}
