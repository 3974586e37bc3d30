"""The words in which procedures are written. Each records a step, and raises if it fails."""

import asyncio
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NoReturn, TypeVar

from ucm_gateway import cta2045 as cta
from ucm_gateway.cta2045 import CommodityCode
from ucm_gateway.cta2045 import OperatingState as State

from .hands import Hands
from .line import Exchange, Line
from .results import Failed, Result, Sample, Skipped, Step, span

T = TypeVar("T", bound=cta.Message)
V = TypeVar("V")
Number = int | str
States = tuple[State, ...]

NORMAL = (State.IDLE_NORMAL, State.RUNNING_NORMAL)
CURTAILED = (State.RUNNING_CURTAILED, State.IDLE_CURTAILED)
OPTED_OUT = (State.IDLE_OPTED_OUT, State.RUNNING_OPTED_OUT)

NO_DURATION, MAXIMUM = 0x00, 0xFF
HEARTBEAT = cta.CommStatus(cta.ConnectionStatus.GOOD)
MINUTE, HOUR = 60.0, 3600.0
STANDBY_WATTS = 100  # more than a controller takes, and less than any compressor

_LATEST = 10 * MINUTE


@dataclass
class Bench:
    """One test's view of the heater."""

    line: Line
    hands: Hands
    result: Result
    state_lag: float
    """How long the heater may take to tell a change."""
    mixing_valve: bool
    shared: dict[str, Any]
    """What one test leaves for another."""
    undo: list[cta.Message]
    """What has to be sent besides End Shed, to leave the heater as it was."""
    on_step: Callable[[Step], None]
    pace: float = MINUTE
    """From one heartbeat and reading to the next."""
    connected: bool = True

    def note(self, number: Number, action: str, seen: str = "done") -> None:
        self._record(number, action, "", seen, None)

    def check(self, number: Number, action: str, expected: str, seen: str, ok: bool) -> None:
        if not ok:
            self.fail(number, action, expected, seen)
        self._record(number, action, expected, seen, True)

    def fail(self, number: Number, action: str, expected: str, seen: str) -> NoReturn:
        self._record(number, action, expected, seen, False)
        raise Failed(str(self.result.steps[-1]))

    def _record(self, number: Number, action: str, want: str, seen: str, ok: bool | None) -> None:
        step = Step(self.line.now, str(number), action, want, seen, ok, len(self.result.traffic))
        self.result.steps.append(step)
        self.on_step(step)

    # Over the wire

    async def send(self, number: Number, command: cta.Message, purpose: str = "") -> None:
        self.expect_ack(number, command, await self.line.ask(command), purpose)

    def expect_ack(
        self, number: Number, command: cta.Message, exchange: Exchange, purpose: str = ""
    ) -> None:
        action = f"send {cta.describe(command)} {purpose}".rstrip()
        self.check(number, action, "an acknowledgement", exchange.seen, exchange.is_accepted)

    async def expect_answer(
        self, number: Number, action: str, request: cta.Message, wanted: cta.Answer
    ) -> None:
        exchange = await self.line.ask(request)
        self.check(number, action, cta.describe(wanted), exchange.seen, exchange.answer == wanted)

    async def read(self, number: Number, request: cta.Message, kind: type[T]) -> T:
        exchange = await self.line.ask(request)
        answer = exchange.answer
        ok = isinstance(answer, kind) and exchange.is_accepted
        self.check(number, f"send {cta.describe(request)}", "its reply", exchange.seen, ok)
        assert isinstance(answer, kind)
        return answer

    async def state(self, number: Number) -> State:
        """Asks without a step of its own, unless there is no answer."""
        exchange = await self.line.ask(cta.StateQuery())
        if not isinstance(exchange.answer, cta.StateReply):
            self.fail(number, "query the state", "a state", exchange.seen)
        return exchange.answer.state

    async def expect_state(self, number: Number, states: States, when: str = "") -> State:
        deadline = self.line.now + self.state_lag
        while (state := await self.state(number)) not in states and self.line.now < deadline:
            await asyncio.sleep(self.state_lag / 10)
        action = f"query the state {when}".rstrip()
        self.check(number, action, name_states(states), name_states((state,)), state in states)
        return state

    async def run_normally(self, number: int) -> None:
        """The two steps with which most tables begin and end."""
        await self.send(number, cta.EndShed())
        await self.expect_state(number + 1, NORMAL)

    async def expect_told(self, number: Number, message: cta.Message, since: float) -> None:
        async def told() -> bool:
            heard = (t for t in self.result.traffic if not t.sent and t.at >= since)
            return any(traffic.message == message for traffic in heard)

        ok = await self.within(self.state_lag, told, every=0.2)
        wanted = cta.describe(message)
        self.check(number, "listen", wanted, wanted if ok else "no such message", ok)

    async def sample(self) -> Sample | None:
        """Reads the commodities for the plots. None if the heater does not give them."""
        reply = (await self.line.ask(cta.GetCommodity())).answer
        return self._keep(reply) if isinstance(reply, cta.CommodityReply) else None

    async def read_commodities(self, number: Number) -> Sample:
        exchange = await self.line.ask(cta.GetCommodity())
        reply, action = exchange.answer, "send get_commodity"
        if not isinstance(reply, cta.CommodityReply) or not exchange.is_accepted:
            self.fail(number, action, "its reply", exchange.seen)
        sample = self._keep(reply)
        self.check(number, action, "its reply", str(sample), True)
        return sample

    def _keep(self, reply: cta.CommodityReply) -> Sample:
        used, take, total = (
            reply.find(code) or cta.Commodity(code)
            for code in (
                CommodityCode.ELECTRICITY_CONSUMED,
                CommodityCode.PRESENT_CAPACITY,
                CommodityCode.TOTAL_CAPACITY,
            )
        )
        sample = Sample(self.line.now, used.rate, used.amount, take.amount, total.amount)
        self.result.samples.append(sample)
        return sample

    # Time

    async def wait(
        self, number: Number, seconds: float, since: float | None = None, then: str = ""
    ) -> None:
        left = seconds if since is None else since + seconds - self.line.now
        self.note(number, f"wait {span(max(left, 0))}{then and ', then '}{then}", "")
        await asyncio.sleep(left)

    async def within(
        self, seconds: float, condition: Callable[[], Awaitable[bool]], every: float = 5.0
    ) -> bool:
        deadline = self.line.now + seconds
        while not await condition():
            if self.line.now >= deadline:
                return False
            await asyncio.sleep(min(every, deadline - self.line.now + 0.001))
        return True

    def disconnect(self, number: Number) -> None:
        """The module falls silent."""
        self.connected = False
        self.note(number, "stop the heartbeat")

    async def reconnect(self, number: Number) -> None:
        self.connected = True
        await self.send(number, HEARTBEAT)

    # By hand

    async def by_hand(self, number: Number, action: str, doing: Awaitable[None]) -> None:
        await doing
        self.note(number, action)

    async def ask(self, number: Number, what: str, asking: Awaitable[V], unit: str = "") -> V:
        """Records what an instrument or the rating plate shows."""
        value = await asking
        seen = f"{round(value, 3):.10g}" if isinstance(value, float) else str(value)
        self.note(number, f"read {what}", f"{seen} {unit}".rstrip())
        return value

    async def watts(self, number: Number) -> float:
        return await self.ask(number, "the power on the meter", self.hands.watts(), "W")

    def on_time(self, number: Number, what: str, due: float) -> None:
        """A late operator spoils the figures, and that is no verdict on the heater."""
        if (late := self.line.now - due) > _LATEST:
            self.note(number, what, f"{span(late)} late")
            raise Skipped(f"{self.result.steps[-1]}, and {span(_LATEST)} are allowed")

    @contextmanager
    def if_attended(self, what: str) -> Iterator[None]:
        """For steps that the table does without: the test stands if nobody does them."""
        try:
            yield
        except Skipped as reason:
            self.note("", what, f"not done: {reason}")


def name_states(states: States) -> str:
    return " or ".join(f"{state.value} ({state.label})" for state in states)
