"""Reads a collection page by page, within the limits."""

import hashlib
import json
from typing import Any, NamedTuple

from . import limits
from .errors import TooBig, VtnError
from .session import Session

PAGE = 50
_MOST_REFUSED_IN_A_ROW = 3


class Entry(NamedTuple):
    """A listed object as canonical JSON, which is small and quick to compare; or why it is not."""

    id: str
    text: str = ""
    refusal: str = ""
    program_id: str = ""

    def load(self) -> dict[str, Any]:
        data: dict[str, Any] = json.loads(self.text or "{}")
        return data


class Lister:
    """Remembers the last round's pages, so that an unchanged one is not parsed again."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._pages: dict[bytes, list[Entry]] = {}
        self._earlier_pages: dict[bytes, list[Entry]] = {}
        self._bytes = 0
        self.paged = False
        """Whether this round took several pages, between which an object can slip."""

    def begin_round(self) -> None:
        self._earlier_pages, self._pages, self._bytes = self._pages, {}, 0
        self.paged = False

    async def list(self, path: str, params: dict[str, Any] | None = None) -> dict[str, Entry]:
        """Every object, by id. Raises VtnError unless every page was read."""
        params = params or {}
        found: dict[str, Entry] = {}
        for skip in range(0, limits.LISTED_OBJECTS + 1, PAGE):
            self.paged = self.paged or skip > 0
            try:
                page = await self._page(path, params, skip, PAGE)
            except TooBig:
                page = await self._one_by_one(path, params, skip)
            new = {entry.id: entry for entry in page if entry.id not in found}
            room = limits.LISTED_OBJECTS - len(found)
            found |= list(new.items())[:room]
            if len(new) > room:
                reason = f"the server lists more than {limits.LISTED_OBJECTS:,}"
                found["the rest"] = Entry("the rest", refusal=reason)
            if len(page) < PAGE or not 0 < len(new) <= room:
                break
        return found

    async def _one_by_one(self, path: str, params: dict[str, Any], first: int) -> "Page":
        """Gets past the object that made a page too big."""
        page: Page = []
        in_a_row = 0
        for skip in range(first, first + PAGE):
            try:
                if not (entries := await self._page(path, params, skip, 1)):
                    break
                page.append(entries[0])
                in_a_row = 0
            except TooBig as error:
                if (in_a_row := in_a_row + 1) > _MOST_REFUSED_IN_A_ROW:
                    raise VtnError(f"cannot list {path}: {error}") from None
                page.append(Entry(f"number {skip + 1}", refusal=str(error)))
        return page

    async def _page(self, path: str, params: dict[str, Any], skip: int, limit: int) -> "Page":
        query = params | {"skip": skip, "limit": limit}
        reply = await self._session.request("GET", path, params=query)
        digest = hashlib.sha256(reply.body).digest()
        if digest in self._pages:
            return self._pages[digest]
        if (page := self._earlier_pages.get(digest)) is None:
            match data := reply.json():
                case list():
                    page = [_entry(item, skip + n + 1) for n, item in enumerate(data[:20_000])]
                case {"id": _}:
                    page = [_entry(data, 1)]
                case _:
                    raise VtnError(f"{reply.url} did not answer with a list. Check the URL")
        kept = [self._within_budget(entry) for entry in page]
        if kept == page:
            self._pages[digest] = page
        return kept

    def _within_budget(self, entry: Entry) -> Entry:
        if self._bytes + len(entry.text) > limits.LISTING_BYTES:
            reason = f"the listing is larger than {limits.LISTING_BYTES // 2**20} MiB"
            return entry._replace(text="", refusal=reason)
        self._bytes += len(entry.text)
        return entry


Page = list[Entry]


def _entry(item: Any, number: int) -> Entry:
    if not isinstance(item, dict) or not isinstance(item.get("id"), str | int):
        return Entry(f"number {number}", refusal="it has no id")
    name = str(item["id"])[:128].encode(errors="replace").decode()
    program_id = str(item.get("programID") or item.get("program_id") or "")[:256]
    if item.get("programID") == 0:
        program_id = "0"
    if is_too_deep(item):
        return Entry(name, "", f"it is nested more than {limits.NESTING} deep", program_id)
    item.pop("modificationDateTime", None)
    return Entry(name, json.dumps(item, sort_keys=True, separators=(",", ":")), "", program_id)


def is_too_deep(data: Any) -> bool:
    level = [data]
    for _ in range(limits.NESTING):
        level = [
            child
            for parent in level
            for child in (parent.values() if isinstance(parent, dict) else parent)
            if isinstance(child, dict | list)
        ]
    return bool(level)
