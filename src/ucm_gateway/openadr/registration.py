"""Makes sure that a VTN knows the ven and its resources, and learns the targets it gave them.

What exists is never changed: on some servers that would erase the granted targets.
"""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import quote

from .errors import VtnError
from .listing import Lister
from .models import Target, to_targets
from .session import Session

_FORBIDDEN = (400, 401, 403, 404, 405, 409, 422, 501)


@dataclass(frozen=True)
class Registration:
    ven_id: str = ""
    ven_targets: tuple[Target, ...] = ()
    resource_targets: dict[str, tuple[Target, ...]] = field(default_factory=dict)
    problem: str = ""
    """What the server would not allow. Events and reports need no registration."""

    def granted_strings(self) -> list[str]:
        groups = (self.ven_targets, *self.resource_targets.values())
        return sorted(
            {value for group in groups for kind, values in group if not kind for value in values}
        )


async def register(session: Session, ven_name: str, resources: Collection[str]) -> Registration:
    """Raises VtnError only for failures that may pass."""
    modern = await session.version() != "3.0"
    try:
        ven = await _ven(session, ven_name, modern)
    except VtnError as error:
        if error.status not in _FORBIDDEN:
            raise
        return Registration(
            problem=f"cannot register the ven (status {error.status}). If no programs show, "
            f"the server's operator has to create a ven named {ven_name}{_advice(session, error)}"
        )
    ven_id = str(ven["id"])
    path = "/resources" if modern else f"/vens/{quote(ven_id, safe='')}/resources"
    query = {"venID": ven_id} if modern else {}
    body = query | ({"objectType": "VEN_RESOURCE_REQUEST"} if modern else {})
    listed: dict[str, dict[str, Any]] = {}
    problem = ""
    try:
        listed = await _resources(session, path, query, ven_id)
        if missing := [name for name in resources if name not in listed]:
            for name in missing:
                await _create(session, path, body | {"resourceName": name})
            listed = await _resources(session, path, query, ven_id)
    except VtnError as error:
        if error.status not in _FORBIDDEN:
            raise
        problem = f"cannot register the resources (status {error.status}){_advice(session, error)}"
    granted = {name: _targets(listed[name]) for name in resources if name in listed}
    return Registration(ven_id, _targets(ven), granted, problem)


def _advice(session: Session, error: VtnError) -> str:
    advice = session.server.version_advice
    return f". {advice}" if advice and error.status not in (401, 403, 409) else ""


async def _ven(session: Session, name: str, modern: bool) -> dict[str, Any]:
    if ven := _named(await _objects(session, "/vens", {"venName": name}), name):
        return ven
    body = {"venName": name} | ({"objectType": "VEN_VEN_REQUEST"} if modern else {})
    if created := await _create(session, "/vens", body):
        return created
    # In 3.1 a client has only one ven, whatever its name.
    vens = await _objects(session, "/vens", {})
    own = [ven for ven in vens if ven.get("clientID") == session.server.client_id]
    if ven := _named(vens, name) or next(
        iter(own or (vens if modern and len(vens) == 1 else ())), None
    ):
        return ven
    raise VtnError("the ven's name is taken", 409)


async def _resources(
    session: Session, path: str, query: dict[str, str], ven_id: str
) -> dict[str, dict[str, Any]]:
    return {
        str(resource.get("resourceName")): resource
        for resource in await _objects(session, path, query)
        if str(resource.get("venID") or ven_id) == ven_id
    }


async def _objects(session: Session, path: str, query: dict[str, str]) -> list[dict[str, Any]]:
    entries = await Lister(session).list(path, query)
    return [entry.load() for entry in entries.values() if entry.text]


async def _create(session: Session, path: str, body: dict[str, str]) -> dict[str, Any] | None:
    """None if it exists already, or the reply does not show it."""
    try:
        created = (await session.request("POST", path, json=body)).json()
    except VtnError as error:
        if error.status == 409:
            return None
        raise
    return created if isinstance(created, dict) and "id" in created else None


def _named(vens: list[dict[str, Any]], name: str) -> dict[str, Any] | None:
    return next((ven for ven in vens if ven.get("venName") == name), None)


def _targets(holder: dict[str, Any]) -> tuple[Target, ...]:
    listed = holder.get("targets")
    targets: list[Target] = []
    for target in listed if isinstance(listed, list) else ():
        with suppress(ValueError):  # one server nests its resources' targets among the ven's
            targets += to_targets([target])
    return tuple(targets)
