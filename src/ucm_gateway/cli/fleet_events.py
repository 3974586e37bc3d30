"""The event files of a fleet's rehearsal, as each of its gateways would read them."""

import random
from collections.abc import Sequence
from datetime import datetime, tzinfo
from pathlib import Path

import click

from ucm_gateway.files.events import Listed, list_events
from ucm_gateway.files.text import InputError
from ucm_gateway.gateway.config import Config
from ucm_gateway.openadr.client import follows
from ucm_gateway.openadr.events import Event
from ucm_gateway.openadr.models import EventBody, Program


class EventFiles:
    """Raises InputError for any event that cannot be read: the rest would give false figures."""

    def __init__(self, paths: Sequence[Path], config: Config | None, program: str | None) -> None:
        self._vtns = config.vtns if config else ()
        named = (name for vtn in self._vtns for name in vtn.programs if name != "*")
        self._program = program or next(named, None)
        self._listed: list[tuple[Listed, Program, str | None]] = []
        for path in paths:
            if not (events := list(list_events(path))):
                raise InputError(f"{path} has no events in its list")
            for listed in events:
                try:
                    self._add(listed)
                except ValueError as error:
                    raise InputError(
                        f"{path}: cannot read event {listed.name!r}: {error}"
                    ) from None

    def _add(self, listed: Listed) -> None:
        listed.read(Program(id=""), 0)
        name = self._program or EventBody.read(listed.data).program_id
        program = Program(id=name, program_name=name)
        vtn = next((vtn for vtn in self._vtns if follows(vtn.programs, program)), None)
        if self._vtns and not vtn:
            followed = ", ".join(each for vtn in self._vtns for each in vtn.programs)
            raise click.UsageError(f"--program {name} is none of those configured ({followed}).")
        version = vtn.version if vtn else None
        self._listed.append((listed, program, version))

    def read(self, now: float, site: str | None = None) -> list[Event]:
        """Each site draws its own random start for each event. Without a site there is none."""
        draw = random.Random(site)
        return [
            listed.read(program, now, version, draw.getrandbits(32) if site else None)
            for listed, program, version in self._listed
        ]

    @property
    def zone(self) -> tzinfo | None:
        """The first offset that a start is written with, but for UTC, which is no one's clock."""
        for listed, *_ in self._listed:
            for part in (listed.data, *(listed.data.get("intervals") or ())[:1]):
                try:
                    start = datetime.fromisoformat(part["intervalPeriod"]["start"])
                except (KeyError, TypeError, ValueError):
                    continue
                if start.utcoffset():
                    return start.tzinfo
        return None
