"""Makes the appliance do what is due."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from ucm_gateway import cta2045 as cta
from ucm_gateway.mapping.agenda import Step
from ucm_gateway.mapping.commands import NORMAL, SETTINGS, Command, Name
from ucm_gateway.mapping.wire import message_for, seconds_carried
from ucm_gateway.openadr.times import HOUR

from ..appliance import Outcome, outcome_of
from ..override import ASK_AGAIN_AFTER
from ..tasks import monotonic
from .duty import LEAST_BETWEEN_COMMANDS, RETRY_AFTER, Duty
from .settings import Settings

RENEW_BEFORE = 600.0

# The operating states that a command brings about.
_STEERED = (
    cta.OperatingState.RUNNING_CURTAILED,
    cta.OperatingState.IDLE_CURTAILED,
    cta.OperatingState.RUNNING_HEIGHTENED,
    cta.OperatingState.IDLE_HEIGHTENED,
    cta.OperatingState.VARIABLE_FOLLOWING,
)


@dataclass(frozen=True)
class _Taken:
    """What the appliance has accepted, and when its own timer runs out."""

    command: Command
    cause: object
    expires: float
    slack: float
    """How much the duration may have been rounded up."""


class Commands(Duty):
    def __init__(self, settings: Settings, on_command: Callable[[Step], None]) -> None:
        super().__init__(settings.intent, settings.appliance, settings.override)
        self._settings = settings
        self._on_command = on_command
        self._taken: _Taken | None = None
        self._forgotten = False
        self._refused: tuple[Command, float] | None = None  # and when to try again
        self._last_sent = self._last_reminder = -math.inf
        self._first_state = True

    @property
    def in_force(self) -> Command:
        return self._taken.command if self._taken else NORMAL

    def is_refusing(self, command: Command) -> bool:
        return self._refused is not None and self._refused[0] == command

    def send_again(self) -> None:
        self._forgotten, self._refused = True, None

    def saw(self, state: cta.OperatingState) -> None:
        if self._first_state and state in _STEERED and not self.intent.notes.get("prices"):
            # Left by a run whose store is gone, or by another module.
            self.intent.notes.set("in_force", self.intent.notes.get("in_force") or "unknown")
        self._first_state = False
        lapsed = state.is_normal and self.in_force.name not in (Name.NORMAL, *SETTINGS)
        # Without a connection, an appliance may have let go on purpose.
        expected = self.override.active or self.intent.connection == cta.ConnectionStatus.LOST
        if lapsed and not expected and monotonic() >= self._last_reminder + RETRY_AFTER:
            self._forgotten, self._last_reminder = True, monotonic()

    def due_in(self) -> float:
        step, now = self.intent.step()
        if self.override.holds and step.command != NORMAL:
            return math.inf
        earliest = self._last_sent + LEAST_BETWEEN_COMMANDS
        if self._refused and self._refused[0] == step.command:
            earliest = self._refused[1]
        return max(self._needed_in(step, now), earliest - monotonic())

    def _needed_in(self, step: Step, now: float) -> float:
        taken = self._taken
        if step.command == NORMAL:
            # LM1: an event that asks for normal operation gets its End Shed in any case.
            asked = step.source != "none" and not (taken and taken.cause == _cause(step))
            return 0 if asked or self.intent.notes.get("in_force") else math.inf
        if not taken or taken.command != step.command or self._forgotten:
            return 0
        held, left = taken.expires - monotonic(), step.until - now
        if held > left + taken.slack:
            return 0
        if held >= left - 1:
            return math.inf
        return held - RENEW_BEFORE if step.seconds_to_send(now) < left else 0

    async def run(self) -> None:
        step, now = self.intent.step()
        command, notes = step.command, self.intent.notes
        began = monotonic()
        if self._would_stay_in_force(command):
            # The command itself follows at once, so this does not count towards the pace.
            if outcome_of(await self.appliance.ask(cta.EndShed())) is not Outcome.BUSY:
                notes.set("in_force", None, durable=False)
            step, now = self.intent.step()
            if step.command != command:
                self._taken = None
                return
        seconds = step.seconds_to_send(now)
        message = message_for(command, seconds, self.appliance.device_type)
        before = notes.get("in_force")
        if command != NORMAL:
            # Noted first, so that whatever becomes of this run, the next one ends it.
            notes.set("in_force", command.name, durable=command.name == Name.POWER_LEVEL)
        expires = monotonic() + (seconds_carried(message) or seconds)
        if command.name in SETTINGS:
            outcome = await self._settings.apply(command, message, again=self._forgotten)
        else:
            outcome = outcome_of(await self.appliance.ask(message))
        if outcome is Outcome.ACCEPTED or (outcome is Outcome.LACKED and command == NORMAL):
            self._last_sent = began
            self._note_taken(step, now, message, expires)
        else:
            if outcome is Outcome.BUSY:  # which may be a reply that was lost
                self._forgotten = True
            else:
                notes.set("in_force", before, durable=False)
            self._note_refusal(command, outcome)

    def _would_stay_in_force(self, command: Command) -> bool:
        """A timed command replaces another. The other kinds stand beside what came before."""
        before = self.intent.notes.get("in_force")
        if command == NORMAL or before in (None, command.name, *SETTINGS):
            return False
        if before == Name.GRID_EMERGENCY and self.intent.device.traits.holds_emergency:
            return True
        return Name.POWER_LEVEL in (before, command.name) or command.name in SETTINGS

    def _note_taken(self, step: Step, now: float, message: cta.Message, expires: float) -> None:
        command, notes = step.command, self.intent.notes
        seconds = step.seconds_to_send(now)
        # Advanced Load Up counts in minutes. Basic codes near n are 4n s apart, for 2n² s.
        slack = 62 if command.name == Name.ADVANCED_LOAD_UP else math.sqrt(8 * seconds) + 4
        changed = command != self.in_force or command == NORMAL
        self._taken = _Taken(command, _cause(step), expires, slack)
        self._forgotten, self._refused = False, None
        if command == NORMAL:
            notes.set("in_force", None, durable=False)
        else:
            self.override.accepted()
            if step.asked_until == math.inf:
                notes.set("granted_until", now + min(seconds, HOUR), durable=False)
        what = "command sent" if changed else "command sent again"
        frame = message.to_bytes().hex()
        self.intent.log.info(what, command=str(command), reason=step.reason, frame=frame)
        if changed:
            self._on_command(step)

    def _note_refusal(self, command: Command, outcome: Outcome) -> None:
        # No source says which values Advanced Load Up must take, so a bad one counts as a lack.
        if outcome is Outcome.LACKED or (
            outcome is Outcome.INVALID and command.name == Name.ADVANCED_LOAD_UP
        ):
            self.intent.found_lacking(command.name)
            return
        if not self.is_refusing(command):
            self.intent.log.warning(
                "command refused", command=str(command), cause=outcome.name.lower()
            )
        pause = RETRY_AFTER
        if outcome is Outcome.OVERRIDDEN:
            self.override.refused()
            pause = ASK_AGAIN_AFTER
        self._refused = (command, monotonic() + pause)


def _cause(step: Step) -> object:
    return step.source, step.event and step.event.key
