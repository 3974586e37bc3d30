"""Files of OpenADR events: one event or a list, in JSON."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ucm_gateway.openadr import limits
from ucm_gateway.openadr.events import Event, read_event
from ucm_gateway.openadr.listing import is_too_deep
from ucm_gateway.openadr.models import Program

from .text import InputError, read_text

_EVENT_KEYS = {"programID", "program_id", "intervals", "intervalPeriod", "eventName"}


def parse_json(text: str, source: str) -> Any:
    try:
        data = json.loads(text)
        # One server wraps a notification's JSON in a JSON string.
        return json.loads(data) if isinstance(data, str) and data[:1] in ("{", "[") else data
    except json.JSONDecodeError as error:
        problem = "it is empty" if not text.strip() else f"{error.msg} at column {error.colno}"
        if error.msg == "Extra data":
            problem = "a second value starts here; put several events in one [list]"
        raise InputError(f"{source}, line {error.lineno}: not valid JSON: {problem}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{source} is nested too deeply, or has too long a number") from None


def events_in(data: Any, source: str) -> list[Any]:
    match data:
        case list():
            return data
        case {"operation": _, "object": dict(event)}:
            return [event]
        case {"events": list(events)}:
            return events
        case dict() if _EVENT_KEYS & set(data):
            return [data]
    raise InputError(f"{source} holds neither an OpenADR event nor a list of them")


class Listed(NamedTuple):
    """An event as a file has it. One without an id is known by its name, or else by its file."""

    id: str
    name: str
    data: Any

    def read(
        self, program: Program, now: float, version: str | None = None, seed: int | None = None
    ) -> Event:
        """As if first seen now. Raises ValueError with the reason if it cannot be followed."""
        if isinstance(self.data, dict) and is_too_deep(self.data):
            raise ValueError(f"it is nested more than {limits.NESTING} deep")
        return read_event(self.data, program, now, version=version, seed=seed)


def list_events(path: Path) -> Iterator[Listed]:
    listed = events_in(parse_json(read_text(path), str(path)), str(path))
    for number, data in enumerate(listed, 1):
        name = path.name if len(listed) == 1 else f"{path.name} #{number}"
        event_id = name
        if isinstance(data, dict):
            given = data.get("id")
            event_id = str(data.get("eventName") or name if given is None else given)
            data, name = data | {"id": event_id}, str(data.get("eventName") or event_id)
        yield Listed(event_id, name, data)


def load_events(
    paths: list[Path], program: Program, now: float, version: str | None = None
) -> tuple[list[Event], list[tuple[str, str, str]]]:
    """The events, as if first seen now; and each unreadable one's id, name and fault."""
    events: list[Event] = []
    unreadable = []
    for path in paths:
        for listed in list_events(path):
            try:
                events.append(listed.read(program, now, version))
            except ValueError as error:
                unreadable.append((listed.id, listed.name, str(error)))
    return events, unreadable
