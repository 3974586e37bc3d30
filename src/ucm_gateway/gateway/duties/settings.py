"""LM12 and LM13: offsets and set points, which have no end of their own and so must be undone."""

import math
from typing import Any, NamedTuple

from ucm_gateway import cta2045 as cta
from ucm_gateway.mapping.commands import Command, Name
from ucm_gateway.mapping.device import from_celsius, to_celsius
from ucm_gateway.mapping.readings import identity, set_point_degrees
from ucm_gateway.mapping.wire import message_for

from ..appliance import Outcome, outcome_of
from ..tasks import monotonic
from .duty import REFRESH_EVERY, RETRY_AFTER, Duty


class _Value(NamedTuple):
    raw: int
    units: int


class Settings(Duty):
    """As a duty, it puts back the former value of each setting that is no longer asked for."""

    _retry_at = _check_at = -math.inf
    _applied: Command | None = None

    async def apply(self, command: Command, message: cta.Message, again: bool) -> Outcome:
        if command == self._applied and not again:
            return Outcome.ACCEPTED
        key, self._check_at = _key(command), monotonic() + REFRESH_EVERY
        present = await self._read(key)
        if present is None and not self._is_blind(key):
            return Outcome.BUSY
        if present is None and command.name == Name.SET_POINT:
            return Outcome.LACKED
        note = self._notes().get(key)
        asked = _Value(int(command.value), command.units)
        if note and note["appliance"] != identity(self.intent.metadata):
            note = None
        if note and present and note["taken"] == list(asked) and _is_ours(present, note):
            self._applied = command
            return Outcome.ACCEPTED
        if note and present and not _is_ours(present, note):
            # A power cut may clear an offset. Any other change is the resident's, and stays.
            forgotten = key == Name.TEMPERATURE_OFFSET and list(present) == note["former"]
            if note["taken"] == list(asked) and not forgotten:
                self._applied = command
                return Outcome.ACCEPTED
            note = None
        new = {
            "appliance": identity(self.intent.metadata),
            "former": note["former"] if note else list(present or _Value(0, command.units)),
            "ours": [*(note["ours"][-2:] if note else ()), list(asked)],
            "taken": None,
        }
        self._write(key, new)
        answer = await self.appliance.ask(message)
        outcome = outcome_of(answer)
        if outcome is Outcome.ACCEPTED:
            self._applied = command
            # It may show the value in other units, clamped, or with an offset of its own.
            shown = await self._read(key) or asked
            self._write(key, new | {"ours": [list(shown), list(asked)], "taken": list(asked)})
        elif answer is not None:
            self._write(key, note)
        return outcome

    def due_in(self) -> float:
        if self._unwanted():
            return self._retry_at - monotonic()
        held = self._applied and self._applied.name == Name.TEMPERATURE_OFFSET
        # Without a connection, an appliance may have dropped the offset on purpose.
        checked = held and self.intent.connection != cta.ConnectionStatus.LOST
        return self._check_at - monotonic() if checked else math.inf

    async def run(self) -> None:
        if not (unwanted := self._unwanted()):
            if command := self._applied:
                await self.apply(command, message_for(command, 0, 0), again=True)
            return
        key = unwanted[0]
        if self._applied and _key(self._applied) == key:
            self._applied = None
        if await self._undo(key, self._notes()[key]):
            self._write(key, None)
        else:
            self._retry_at = monotonic() + RETRY_AFTER

    def _unwanted(self) -> list[str]:
        if not (notes := self._notes()):
            return []
        wanted = None if self.override.holds else _key(self.intent.step()[0].command)
        return [key for key in notes if key != wanted]

    async def _undo(self, key: str, note: dict[str, Any]) -> bool:
        log = self.intent.log.bind(setting=key)
        former = _Value(*note["former"])
        if note["appliance"] != identity(self.intent.metadata):
            log.warning("a setting is not put back, because this is another appliance")
            return True
        present = await self._read(key)
        if present is None and not self._is_blind(key):
            return False
        if present == former:
            return True
        if present and not _is_ours(present, note):
            log.info("a setting is not put back, because the resident has changed it")
            return True
        if key == Name.TEMPERATURE_OFFSET:
            outcome = await self._put(key, former)
        else:
            outcome = await self._restore_set_point(key, former, note)
        if outcome is Outcome.ACCEPTED:
            log.info("a setting is put back", value=former.raw)
        else:
            log.warning("a setting could not be put back yet", cause=outcome.name.lower())
        return outcome is Outcome.ACCEPTED

    async def _restore_set_point(self, key: str, former: _Value, note: dict[str, Any]) -> Outcome:
        """Allows for a heater that shows its set point on another scale than it takes it."""
        wanted, hundredths = _degrees(former, former.units), former.raw > 1000
        shown_then, asked = (_degrees(_Value(*note["ours"][n]), former.units) for n in (0, -1))
        excess = max(round(shown_then - asked), 0) if note["taken"] and not hundredths else 0
        outcome = await self._put(key, former._replace(raw=former.raw - excess))
        if outcome not in (Outcome.ACCEPTED, Outcome.INVALID):
            return outcome
        if await self._read(key) in (former, None) or not (hundredths or excess):
            return outcome
        return await self._put(key, former._replace(raw=round(wanted)))

    async def _read(self, key: str) -> _Value | None:
        match await self.appliance.read(_query(key)):
            case cta.TemperatureOffsetReply(_, int(offset), int(units)):
                return _Value(offset, int(units))
            case cta.SetPointReply(_, _, int(units), first, second):
                raw = second if key == _SECOND else first
                if raw is not None and raw != cta.NO_TEMPERATURE:
                    return _Value(raw, int(units))
        return None

    def _is_blind(self, key: str) -> bool:
        return _query(key) in self.appliance.unsupported

    async def _put(self, key: str, value: _Value) -> Outcome:
        units = cta.Units(value.units)
        message: cta.Message = cta.SetTemperatureOffset(value.raw, units)
        if key != Name.TEMPERATURE_OFFSET:
            message = cta.SetSetPoint.of(
                self.appliance.device_type, units, value.raw, key == _SECOND
            )
        return outcome_of(await self.appliance.ask(message))

    def _notes(self) -> dict[str, Any]:
        return self.intent.notes.get("undo") or {}

    def _write(self, key: str, note: dict[str, Any] | None) -> None:
        notes = {name: value for name, value in (self._notes() | {key: note}).items() if value}
        self.intent.notes.set("undo", notes or None)


_SECOND = "set_point_2"


def _key(command: Command) -> str:
    return _SECOND if command.second else command.name


def _query(key: str) -> cta.Message:
    return cta.GetTemperatureOffset() if key == Name.TEMPERATURE_OFFSET else cta.GetSetPoint()


def _degrees(value: _Value, units: int) -> float:
    degrees = set_point_degrees(value.raw) or 0
    return from_celsius(to_celsius(degrees, cta.Units(value.units)), cta.Units(units))


def _is_ours(present: _Value, note: dict[str, Any]) -> bool:
    return any(
        abs(_degrees(present, units) - _degrees(_Value(raw, units), units)) < 0.5
        for raw, units in note["ours"]
    )
