"""The appliance's end of the wire."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from typing import ClassVar

from ucm_gateway import cta2045 as cta


class Endpoint(ABC):
    timing: ClassVar = cta.Timing(max_payload_reply_delay=0.11, quiet_after_request=0.0)
    max_payload: ClassVar = 256

    def __init__(self) -> None:
        self.switched_on = True
        """Whether demand response is switched on at the panel."""
        self.on_traffic: Callable[[cta.Sent | cta.Received], None] = lambda traffic: None
        self._loop = asyncio.get_running_loop()
        self._connection: cta.Connection | None = None
        self._transport: asyncio.WriteTransport | None = None
        self._tasks: set[asyncio.Task[None]] = set()

    @abstractmethod
    def _respond(self, message: cta.Message) -> cta.Answer: ...

    @property
    def is_plugged(self) -> bool:
        return self._connection is not None

    def plug(self, transport: asyncio.WriteTransport) -> None:
        link = cta.Link(self._respond, timing=self.timing, max_payload=self.max_payload)
        self._transport, self._connection = transport, cta.Connection(link, self.overhear)
        self._connection.connection_made(transport)

    def unplug(self) -> None:
        if self._connection:
            self._connection.connection_lost(None)
        self._transport = self._connection = None

    def receive(self, data: bytes) -> None:
        if self._connection and self.switched_on:
            self._connection.data_received(data)

    def overhear(self, traffic: cta.Sent | cta.Received) -> None:
        self.on_traffic(traffic)

    def write(self, data: bytes) -> None:
        """Puts bytes on the wire past the link layer."""
        if self._transport:
            self._transport.write(data)

    def tell(self, message: cta.Message) -> None:
        """Sends a message of its own accord, once the exchange under way is over."""

        async def send(connection: cta.Connection) -> None:
            with suppress(cta.NoAnswer, cta.PortError):
                await asyncio.sleep(0)
                await connection.request(message)

        if self._connection and self.switched_on:
            self._tasks.add(task := self._loop.create_task(send(self._connection)))
            task.add_done_callback(self._tasks.discard)
