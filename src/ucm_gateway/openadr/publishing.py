"""The utility's side: programs and events put on a VTN."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

from .client import find
from .errors import VtnError
from .session import Session
from .timeline import Span
from .times import format_duration, format_time


@dataclass(frozen=True)
class Draft:
    """An event that is not yet in either version's form."""

    name: str
    payload_type: str
    spans: Sequence[Span]
    units: str = ""
    currency: str = ""
    priority: int | None = None
    targets: Sequence[str] = ()
    """Each is `TYPE=VALUE`, or a bare value, which in 3.0 is a GROUP."""

    def descriptors(self) -> list[dict[str, str]]:
        descriptor = {
            "objectType": "EVENT_PAYLOAD_DESCRIPTOR",
            "payloadType": self.payload_type,
            "units": self.units,
            "currency": self.currency,
        }
        return [{key: value for key, value in descriptor.items() if value}]

    def body(self, program_id: str, version: str) -> dict[str, Any]:
        periods = [
            {"start": format_time(start), "duration": format_duration(end - start)}
            for start, end, _ in self.spans
        ]
        body = {
            "programID": program_id,
            "eventName": self.name,
            "priority": self.priority,
            "targets": self._targets(version) or None,
            "payloadDescriptors": self.descriptors(),
            "intervalPeriod": periods[0],
            "intervals": [
                {
                    "id": index,
                    "intervalPeriod": period,
                    "payloads": [{"type": self.payload_type, "values": [_plain(span.value)]}],
                }
                for index, (span, period) in enumerate(zip(self.spans, periods, strict=True))
            ],
        }
        return {key: value for key, value in body.items() if value is not None}

    def _targets(self, version: str) -> list[Any]:
        typed: dict[str, list[str]] = {}
        for target in self.targets:
            kind, _, value = target.rpartition("=")
            typed.setdefault(kind.upper() or "GROUP", []).append(value)
        if version == "3.0":
            return [{"type": kind, "values": values} for kind, values in typed.items()]
        return [value for values in typed.values() for value in values]


async def find_program(session: Session, name: str) -> str | None:
    program = await find(session, "/programs", {}, "programName", name)
    return str(program["id"]) if program and "id" in program else None


async def publish(session: Session, program: str, draft: Draft) -> tuple[str, bool]:
    """Returns the event's id, and whether its program had to be created."""
    program_id = await find_program(session, program)
    created = program_id is None
    if program_id is None:
        body = {"programName": program, "payloadDescriptors": draft.descriptors()}
        try:
            program_id = await _post(session, "/programs", body)
        except VtnError as error:
            # Someone else may have been quicker.
            if error.status != 409 or not (program_id := await find_program(session, program)):
                raise
            created = False
    return await _post(session, "/events", draft.body(program_id, await session.version())), created


async def cancel(session: Session, program: str, event_id: str) -> None:
    path = f"/events/{quote(event_id, safe='').replace('.', '%2E')}"
    if (program_id := await find_program(session, program)) is None:
        raise VtnError(f"the server has no program named {program!r}")
    try:
        event = (await session.request("GET", path)).json()
    except VtnError as error:
        if error.status in (400, 404):
            raise VtnError(f"the server has no event with the id {event_id!r}") from None
        raise
    if not isinstance(event, dict) or str(event.get("programID")) != program_id:
        raise VtnError(f"event {event_id!r} does not belong to the program {program!r}")
    await session.request("DELETE", path)


async def _post(session: Session, path: str, body: dict[str, Any]) -> str:
    match (await session.request("POST", path, json=body)).json():
        case {"id": name}:
            return str(name)
    raise VtnError(f"the server's answer to POST {path} has no id. Check the URL")


def _plain(value: float | str) -> float | str:
    return int(value) if isinstance(value, float) and value.is_integer() else value
