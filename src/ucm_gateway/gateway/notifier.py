"""Listens for a 3.1 VTN's MQTT notifications, and cues its poller. Polling never stops."""

import asyncio
import random

from ucm_gateway.openadr.errors import VtnError
from ucm_gateway.openadr.notifications import discover, listen

from .extras import missing_extra
from .logs import Notice, log
from .poller import Poller
from .tasks import monotonic, next_pause

_ASK_AGAIN_AFTER = 3600.0
_LONGEST_PAUSE = 300.0


class Notifier:
    def __init__(self, poller: Poller) -> None:
        self._poller = poller
        self._log = log.bind(vtn=poller.config.url)
        self._trouble = Notice(self._log, "no notifications, so polling alone")
        self._subject: tuple[frozenset[str], str] | None = None
        self._changed = asyncio.Event()
        self._listening = False
        poller.on_poll.append(self._on_poll)

    async def run(self) -> None:
        while True:
            await self._changed.wait()
            self._changed.clear()
            async with asyncio.TaskGroup() as group:
                following = group.create_task(self._follow())
                await self._changed.wait()
                following.cancel()

    def _on_poll(self, _changed: bool) -> None:
        subject = (frozenset(self._poller.programs), self._poller.registration.ven_id)
        if self._poller.up_to_date and subject != self._subject:
            self._subject = subject
            self._changed.set()

    async def _follow(self) -> None:
        pause = 1.0
        while True:
            began, self._listening = monotonic(), False
            try:
                await self._listen()
                await asyncio.sleep(_ASK_AGAIN_AFTER)
            except VtnError as error:
                self._trouble.set(str(error))
            pause = next_pause(pause, began, _LONGEST_PAUSE)
            await asyncio.sleep(pause * random.uniform(0.5, 1))

    async def _listen(self) -> None:
        assert self._subject
        session = self._poller.client.session
        if await session.version() == "3.0" or not (
            broker := await discover(session, *self._subject)
        ):
            return
        if cure := missing_extra("mqtt", "aiomqtt"):
            self._trouble.set(cure)
            return
        await listen(session, broker, self._cue)

    def _cue(self) -> None:
        if not self._listening:
            self._listening = True
            self._trouble.set("")
            self._log.info("listening for notifications")
        self._poller.cue()
