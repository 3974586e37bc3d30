"""The bench's end of the wire: it times each exchange, logs each byte, and can send bad frames."""

import asyncio
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ucm_gateway import cta2045 as cta
from ucm_gateway.cta2045.hearing import Hearing
from ucm_gateway.cta2045.port import Opener, open_port

from .results import Traffic

_LONGEST_EXCHANGE = 60.0
_LONGEST_LOG = 1_000_000  # bytes in one test, which only a babbling appliance reaches
_NAK_WAIT = 1.2  # tML and tMA, with room


class Exchange(NamedTuple):
    answer: cta.Answer | None
    failure: str = ""
    ack_delay: float | None = None
    """tMA, from the first try."""
    reply_delay: float | None = None
    """tAR."""

    @property
    def seen(self) -> str:
        return self.failure if self.answer is None else cta.describe(self.answer)

    @property
    def is_accepted(self) -> bool:
        """Whether a reply came that is no refusal."""
        return isinstance(self.answer, cta.Message) and cta.is_accepted(self.answer)


class _Tap(cta.Connection):
    """A connection whose link layer can be bypassed."""

    diverted: bytearray | None = None
    diverted_at = 0.0

    @property
    def transport(self) -> asyncio.Transport | None:
        return self._transport

    def data_received(self, data: bytes) -> None:
        if self.diverted is None:
            super().data_received(data)
        elif len(self.diverted) < 1000:
            if not self.diverted:
                self.diverted_at = self._loop.time()
            self.diverted += data


class Line:
    """Opens the port again if it closes: a power cut can take a bridge down with the heater."""

    def __init__(
        self, port: str, *, baud: int = 19200, echo: bool = False, opener: Opener = open_port
    ) -> None:
        self._port, self._baud, self._echo, self._opener = port, baud, echo, opener
        self._loop = asyncio.get_running_loop()
        self._turn = asyncio.Lock()
        self._tap: _Tap | None = None
        self._hearing = Hearing()
        self._exchange: list[Traffic] | None = None
        self.log_to([])

    def log_to(self, traffic: list[Traffic]) -> None:
        """Starts the clock anew."""
        self._log, self._room, self._began = traffic, _LONGEST_LOG, self._loop.time()

    @property
    def now(self) -> float:
        return self._loop.time() - self._began

    async def open(self) -> _Tap:
        """Raises PortError."""
        if not self._tap or self._tap.closed.done():
            link = cta.Link(cta.module_answer, timing=cta.Timing(baud=self._baud), echo=self._echo)
            await self._opener(self._port, tap := _Tap(link, self._overhear), self._baud)
            self._tap = tap
        return self._tap

    async def close(self) -> None:
        if self._tap:
            self._tap.close()
            await asyncio.wait([self._tap.closed], timeout=1)

    async def ask(self, message: cta.Message) -> Exchange:
        async with self._turn:
            traffic: list[Traffic] = []
            self._exchange = traffic
            try:
                async with asyncio.timeout(_LONGEST_EXCHANGE):
                    answer = await (await self.open()).request(message)
            except cta.NoReply:
                return Exchange(None, "a link ACK, and no reply")
            except cta.NoAnswer as error:
                return Exchange(None, self._hearing.explain(self._port, error))
            except TimeoutError:
                return Exchange(None, "a heater that never stops sending")
            except cta.PortError as error:
                return Exchange(None, f"no answer: {error}")
            finally:
                self._exchange = None
            if isinstance(answer, cta.Message):
                await asyncio.sleep(cta.Timing.ack_delay + 0.005)  # our link ACK ends the exchange
        return Exchange(answer, "", *self._delays(message.to_bytes(), answer, traffic))

    def _delays(
        self, request: bytes, answer: cta.Answer, traffic: list[Traffic]
    ) -> tuple[float | None, float | None]:
        # Bytes are stamped as they are handed over and as they arrive, not as the timers count.
        sent = next(n for n, t in enumerate(traffic) if t.sent and t.data == request)
        heard = [t for t in traffic[sent:] if not t.sent]
        ack = next((t for t in heard if isinstance(t.message, cta.LinkAck | cta.LinkNak)), None)
        if ack is None:
            return None, None
        ack_delay = ack.at - traffic[sent].at - self._on_wire(request + ack.data)
        reply = next((t for t in heard if t.message == answer and t.at >= ack.at), ack)
        return ack_delay, None if reply is ack else reply.at - ack.at - self._on_wire(reply.data)

    def _on_wire(self, data: bytes) -> float:
        return len(data) * 10 / self._baud

    @property
    def is_echoing(self) -> bool:
        return self._hearing.is_echoing

    @property
    def is_uart(self) -> bool:
        """Whether there are start and stop bits to get wrong."""
        device = self._tap and getattr(self._tap.transport, "serial", None)
        return bool(device) and not Path(self._port).resolve().is_relative_to("/dev/pts")

    async def provoke(self, data: bytes, *, slowly: bool = False) -> bytes:
        """Sends these bytes once, past the link layer, and returns all that comes back.

        `slowly` halves the bit rate of a UART, which gives the other end framing errors.
        """
        async with self._turn:
            await asyncio.sleep(0.5)  # for the last exchange's link ACK, and any repeat
            with suppress(OSError):
                return await self._provoke(await self.open(), data, slowly)
            return b""

    async def _provoke(self, tap: _Tap, data: bytes, slowly: bool) -> bytes:
        assert tap.transport
        tap.diverted = diverted = bytearray()
        try:
            self._note(Traffic(self.now, True, data, _meaning(data)))
            if slowly:
                device = tap.transport.serial  # type: ignore[attr-defined]
                device.baudrate = self._baud // 2
                try:
                    device.write(data)
                    await asyncio.sleep(2 * self._on_wire(data) + 0.015)
                finally:
                    device.baudrate = self._baud
            else:
                tap.transport.write(data)
            await asyncio.sleep(_NAK_WAIT)
        finally:
            tap.diverted = None
        heard = bytes(diverted).removeprefix(data if self._echo else b"")
        if heard:
            self._note(Traffic(tap.diverted_at - self._began, False, heard, _meaning(heard)))
        return heard

    def _overhear(self, event: cta.Sent | cta.Received) -> None:
        self._hearing.note(event)
        if isinstance(event, cta.Sent):
            self._note(Traffic(self.now, True, event.data, _meaning(event.data)))
        else:
            self._note(Traffic(self.now, False, event.data, event.message))

    def _note(self, traffic: Traffic) -> None:
        if self._exchange is not None and traffic.message is not None:
            self._exchange.append(traffic)
        if self._room > 0:
            self._room -= max(len(traffic.data), 20)
            self._log.append(traffic)


def _meaning(data: bytes) -> cta.Answer | None:
    try:
        return cta.decode(data)
    except ValueError:
        return None
