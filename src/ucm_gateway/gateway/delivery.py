"""Gets each report to a VTN once, also when a reply is lost."""

import hashlib
import re
from enum import Enum, auto
from typing import Any

from ucm_gateway.openadr.errors import VtnError
from ucm_gateway.openadr.events import Event

from .logs import log
from .poller import Poller
from .store import Notes


class Fate(Enum):
    SETTLED = auto()
    """Delivered, or refused for good."""
    TOO_BIG = auto()


class Doubt(Exception):
    """A report was refused, perhaps because its event has just gone. The next poll will tell."""


class Delivery:
    def __init__(self, poller: Poller, ven_name: str, notes: Notes) -> None:
        self._poller, self._ven_name, self._notes = poller, ven_name, notes
        self._refused: dict[str, int] = {}

    def name(self, kind: str, event: Event, *details: object) -> str:
        """The same for the same report, and unique on the server."""
        digest = hashlib.sha256(repr((self._ven_name, event.key, details)).encode()).hexdigest()
        return f"{kind}-{re.sub(r'[^A-Za-z0-9_-]', '-', self._ven_name)[:60]}-{digest[:16]}"

    async def has_arrived(self, event_id: str, name: str) -> bool:
        return await self._poller.client.has_report(event_id, self._ven_name, name)

    async def post(self, report: dict[str, Any]) -> Fate:
        """Raises VtnError or Doubt if it is to be tried again."""
        name = report["reportName"]
        try:
            await self._poller.client.post_report(report)
        except VtnError as error:
            if error.status == 413:
                return Fate.TOO_BIG
            if error.status not in (400, 404, 422):
                raise
            # Only a poll begun after the refusal shows whether the event is still there.
            if self._poller.last_good_poll <= self._refused.get(name, self._poller.polls):
                self._refused = {name: self._refused.get(name, self._poller.polls)}
                self._poller.cue()
                raise Doubt from None
            log.warning("report dropped", vtn=self._poller.config.url, name=name, cause=str(error))
        return Fate.SETTLED

    def progress(self, event: Event, subject: str) -> Any:
        """The mark of the last report on this subject that `once` has settled."""
        return (self._notes.get(f"{event.key} {subject}") or {}).get("settled")

    async def once(self, event: Event, subject: str, mark: Any, report: dict[str, Any]) -> None:
        key, name = f"{event.key} {subject}", report["reportName"]
        note = self._notes.get(key) or {}
        if note.get("trying") != name or not await self.has_arrived(event.id, name):
            self._notes.set(key, note | {"trying": name})
            if await self.post(report) is Fate.TOO_BIG:
                log.warning("report dropped", name=name, cause="the server finds it too large")
        self.skip(event, subject, mark)

    def skip(self, event: Event, subject: str, mark: Any) -> None:
        self._notes.set(f"{event.key} {subject}", {"settled": mark}, durable=False)

    def forget_unlisted(self) -> None:
        listed = self._poller.events.listed
        keys = (key for key in self._notes.all() if not _event_keys(key) & listed.keys())
        self._notes.update(dict.fromkeys(keys), durable=False)


def _event_keys(note_key: str) -> set[str]:
    # An id should hold no space, but a server may not know that.
    return {note_key[: match.start()] for match in re.finditer(" ", note_key)}
