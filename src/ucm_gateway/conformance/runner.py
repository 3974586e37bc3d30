"""Runs a suite's procedures in turn, and leaves the heater in normal operation after each."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ucm_gateway import cta2045 as cta
from ucm_gateway.cta2045.answers import SUPPORTED_TYPES

from .bench import HEARTBEAT, NORMAL, OPTED_OUT, Bench
from .hands import Hands
from .line import Line
from .results import NOT_RUN, Ended, Result, Skipped, Step, Verdict

NOBODY = "it needs an operator at the terminal"


class Procedure(NamedTuple):
    id: str
    title: str
    run: Callable[[Bench], Awaitable[str]]
    """Returns what a pass has shown."""
    minutes: float
    """About how long it takes on a real heater."""
    needs_hands: bool = False
    hand_minutes: float = 0
    """What the steps add that are done only with an operator."""
    works_from: "Procedure | None" = None
    """A test whose steps it runs first, unless they have been run."""


class Suite(NamedTuple):
    title: str
    procedures: tuple[Procedure, ...]
    state_lag: float


@dataclass
class Run:
    """`results` can be read at any time."""

    suite: Suite
    procedures: Sequence[Procedure]
    line: Line
    hands: Hands
    mixing_valve: bool = False
    on_start: Callable[[Procedure], None] = lambda procedure: None
    on_step: Callable[[Step], None] = lambda step: None
    on_result: Callable[[Result], None] = lambda result: None
    info: cta.InfoReply | None = None
    left_normal: bool = True
    """False if the heater did not confirm it after the last test."""
    _shared: dict[str, Any] = field(default_factory=dict)
    _undo: list[cta.Message] = field(default_factory=list)
    _greeted: bool = False
    _no_contact: Result | None = None

    def __post_init__(self) -> None:
        self.results = [
            Result(p.id, p.title) for p in self.suite.procedures if p in self.procedures
        ]

    def seconds(self, procedure: Procedure) -> float:
        """About how long it will take on a real heater."""
        if not self.hands.present:
            return 0 if procedure.needs_hands else 60 * procedure.minutes
        source, earlier = procedure.works_from, self.procedures[: self.procedures.index(procedure)]
        if not source or any(source in (p, p.works_from) for p in earlier):
            return 60 * (procedure.minutes + procedure.hand_minutes)
        return 60 * (procedure.minutes + source.minutes)

    async def run(self) -> None:
        try:
            for procedure in self.procedures:
                result = next(result for result in self.results if result.id == procedure.id)
                if procedure.needs_hands and not self.hands.present:
                    result.detail = NOBODY
                elif self._no_contact:
                    result.verdict, result.detail = Verdict.FAIL, self._no_contact.detail
                    result.steps, result.traffic = self._no_contact.steps, self._no_contact.traffic
                else:
                    self.on_start(procedure)
                    await self._test(procedure, result)
                self.on_result(result)
                await self.hands.tidy()
        except Skipped as reason:
            for result in self.results:
                if result.detail == NOT_RUN:
                    result.detail = f"an earlier test was not cleared up: {reason}"
                    self.on_result(result)
        finally:
            if not self.left_normal:
                await self._restore(patience=30)
            await self.line.close()

    async def _test(self, procedure: Procedure, result: Result) -> None:
        self.line.log_to(result.traffic)
        result.detail = "stopped before its end"
        bench = Bench(
            self.line,
            self.hands,
            result,
            self.suite.state_lag,
            self.mixing_valve,
            self._shared,
            self._undo,
            self.on_step,
        )
        keeper = asyncio.create_task(_keep_in_touch(bench))
        try:
            if not self._greeted:
                await self._greet(bench)
            await self.line.ask(HEARTBEAT)
            await bench.sample()
            result.detail, result.verdict = await procedure.run(bench), Verdict.PASS
            await bench.sample()
        except Ended as end:
            result.detail, result.verdict = str(end), end.verdict
        finally:
            keeper.cancel()
            if self._greeted:
                await self._restore(patience=5)
            result.seconds = self.line.now

    async def _greet(self, bench: Bench) -> None:
        """The usual start-up. Each test judges for itself what is refused."""
        basic, *others = map(cta.TypeQuery, SUPPORTED_TYPES)
        for query in (basic, cta.StateQuery()):
            if (exchange := await self.line.ask(query)).answer is not None:
                break
        else:
            self._no_contact = bench.result
            bench.fail("", "make contact", "any answer", exchange.seen)
        for request in (*others, cta.MaxPayloadQuery(), cta.GetInfo()):
            exchange = await self.line.ask(request)
        if self.line.is_echoing:
            self._no_contact = bench.result
            bench.fail("", "make contact", "a heater", "an adapter that hears itself: pass --echo")
        if isinstance(exchange.answer, cta.InfoReply) and exchange.is_accepted:
            self.info = exchange.answer
        self._greeted = True

    async def _restore(self, patience: float) -> None:
        async def restore() -> None:
            deadline = self.line.now + patience
            while not await self._return_to_normal() and self.line.now < deadline:
                await asyncio.sleep(1)

        restoring = asyncio.create_task(restore())
        try:
            await asyncio.shield(restoring)
        finally:
            await restoring  # even after Ctrl-C

    async def _return_to_normal(self) -> bool:
        self.left_normal = False
        for message in (cta.EndShed(), *self._undo, cta.StateQuery()):
            answer = (await self.line.ask(message)).answer
        if isinstance(answer, cta.StateReply) and answer.state in NORMAL + OPTED_OUT:
            self.left_normal = True
            self._undo.clear()
        return self.left_normal


async def _keep_in_touch(bench: Bench) -> None:
    """Also while an operator takes their time, or an event would lapse and seem to have ended."""
    while True:
        await asyncio.sleep(bench.pace)
        if bench.connected:
            await bench.line.ask(HEARTBEAT)
            await bench.sample()
