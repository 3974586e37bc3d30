"""What a VEN asks of a VTN: programs, events and reports."""

import asyncio
import math
from collections.abc import Collection, Sequence
from contextlib import suppress
from typing import Any

from .errors import TooBig, VtnError
from .listing import PAGE, Entry, Lister
from .models import Program
from .session import Session
from .times import DAY, format_time

_LONG_CATALOGUE_EVERY = 900.0
_MOST_PROGRAMS_ASKED_SINGLY = 5


def follows(wanted: Collection[str], program: Program) -> bool:
    """T1: whether a program is among the configured names and ids."""
    return "*" in wanted or program.program_name in wanted or program.id in wanted


class Client:
    def __init__(self, session: Session) -> None:
        self.session = session
        self._lister = Lister(session)
        self._programs: list[Program] = []
        self._programs_at = -math.inf
        self._send_dates = True

    async def programs(self) -> list[Program]:
        """All programs. A catalogue of many pages is read only now and then."""
        now = asyncio.get_running_loop().time()
        if len(self._programs) <= PAGE or now >= self._programs_at + _LONG_CATALOGUE_EVERY:
            entries = await Lister(self.session).list("/programs")
            self._programs = [_program(entry) for entry in entries.values() if entry.text]
            self._programs_at = now
        return self._programs

    async def events(
        self,
        program_ids: Collection[str],
        targets: Sequence[str],
        now: float,
        expected: Collection[str] = (),
    ) -> dict[str, Entry]:
        """The events of some programs. `targets` are those that a 3.1 server has granted."""
        found = await self._events(program_ids, targets, now)
        if self._lister.paged and any(name not in found for name in expected):
            # Pages shift while they are read, and absence means cancellation: look twice.
            found |= await self._events(program_ids, targets, now)
        return found

    async def _events(
        self, program_ids: Collection[str], targets: Sequence[str], now: float
    ) -> dict[str, Entry]:
        self._lister.begin_round()
        queries: list[dict[str, Any]] = [{"programID": program} for program in program_ids]
        if len(queries) > _MOST_PROGRAMS_ASKED_SINGLY:
            queries = [{}]
        # Some servers show targeted events only when asked for them, and then hide the others.
        queries += [
            query | {"targets": targets[at : at + PAGE]}
            for query in queries
            for at in range(0, len(targets), PAGE)
        ]
        found: dict[str, Entry] = {}
        for query in queries:
            found |= await self._list_events(query, now)
        # Some servers ignore the filter.
        return {
            name: entry
            for name, entry in found.items()
            if not entry.program_id or entry.program_id in program_ids
        }

    async def _list_events(self, query: dict[str, Any], now: float) -> dict[str, Entry]:
        public = not self.session.server.client_id and await self.session.version() == "3.1"
        if not (public and self._send_dates):
            return await self._lister.list("/events", query)
        # Unless told otherwise, a public price server drops the running day at midnight UTC.
        today = now // DAY * DAY
        dates = {
            "dateStart": format_time(today - 2 * DAY),
            "dateEnd": format_time(today + 8 * DAY),
        }
        try:
            return await self._lister.list("/events", query | dates)
        except VtnError as error:
            if error.status not in (400, 422):
                raise
        found = await self._lister.list("/events", query)
        self._send_dates = False
        return found

    async def post_report(self, report: dict[str, Any]) -> None:
        """Takes a report in 3.0's form, with `programID`."""
        if await self.session.version() != "3.0":
            report = {key: value for key, value in report.items() if key != "programID"}
        try:
            await self.session.request("POST", "/reports", json=report)
        except VtnError as error:
            if error.status != 409:  # the name is taken, so it was delivered before
                raise

    async def has_report(self, event_id: str, client_name: str, report_name: str) -> bool:
        """Whether a report arrived although its reply did not. False if the server will not say."""
        query = {"eventID": event_id, "clientName": client_name}
        try:
            return (
                await find(self.session, "/reports", query, "reportName", report_name) is not None
            )
        except VtnError as error:
            if error.status in (400, 403, 404, 405, 501):
                return False
            raise


async def find(
    session: Session, path: str, query: dict[str, Any], key: str, value: str
) -> dict[str, Any] | None:
    """The first object with this value. It keeps no page, so a collection may be of any size."""
    seen: set[str] = set()
    limit = PAGE
    while len(seen) < 100_000:
        try:
            params = query | {"skip": len(seen), "limit": limit}
            page = (await session.request("GET", path, params=params)).json()
        except TooBig:
            if limit == 1:
                return None
            limit = max(1, limit // 5)
            continue
        items = [item for item in page if isinstance(item, dict)] if isinstance(page, list) else []
        if match := next((item for item in items if item.get(key) == value), None):
            return match
        new = {str(item.get("id")) for item in items} - seen
        if len(items) < limit or not new:
            break
        seen |= new
    return None


def _program(entry: Entry) -> Program:
    data = entry.load()
    with suppress(ValueError):
        return Program.read(data)
    # Bad descriptors are no reason to miss a program's events.
    return Program(id=entry.id, program_name=ascii(data.get("programName", "")).strip("'"))
