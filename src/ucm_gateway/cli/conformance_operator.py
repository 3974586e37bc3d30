"""The person at the terminal, who does for a conformance test what the wire cannot."""

import asyncio
import math
import os
import sys
import termios
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

import click

from ucm_gateway.conformance.ahri.draws import PATTERNS
from ucm_gateway.conformance.results import Skipped
from ucm_gateway.conformance.runner import NOBODY

T = TypeVar("T")

PATIENCE = 2 * 3600.0
_MOST_KW = 15

_CLOSE_TAP = "Close the hot tap"
_RESTORE_POWER = "Switch the heater's power on again"
_END_OVERRIDE = "End the override at the heater's panel"
_END_VACATION = "Switch vacation mode off at the heater's panel"


class Operator:
    """Asks on standard error. The heartbeat goes on while it waits."""

    def __init__(self) -> None:
        self.present = sys.stdin is not None and sys.stdin.isatty()
        self.left_to_undo: list[str] = []
        self._plate: dict[str, Any] = {}
        self._meter: tuple[float, float] | None = None  # the last reading, and when
        self._kwh = 0.0

    async def set_override(self, on: bool) -> None:
        await self._switch(on, "Press override at the heater's panel", _END_OVERRIDE)

    async def set_vacation(self, on: bool) -> None:
        await self._switch(on, "Switch vacation mode on at the heater's panel", _END_VACATION)

    async def cut_power(self) -> None:
        await self._switch(True, "Switch the heater's power off at the breaker", _RESTORE_POWER)
        click.echo("    Leave it off for a minute.", err=True)
        await asyncio.sleep(60)
        await self._undo(_RESTORE_POWER)

    async def open_tap(self, gpm: float, gallons: float | None = None) -> None:
        until = "you are told" if gallons is None else f"{gallons:.1f} gal have run"
        await self._switch(True, f"Open a hot tap to {gpm} gpm, until {until}", _CLOSE_TAP)

    async def close_tap(self) -> None:
        await self._undo(_CLOSE_TAP)

    async def wait_for_delivery(self, fahrenheit: float) -> None:
        await self._do(f"Wait until the water is down to {fahrenheit:g} °F, or gets no cooler")

    async def tidy(self) -> None:
        for action in self.left_to_undo[::-1]:
            await self._undo(action)

    async def watts(self) -> float:
        return await self._number("What power does the meter show, in W?", 0, _MOST_KW * 1000)

    async def kwh(self) -> float:
        """Since the first reading. A slip shows as a leap, and either side can be put right."""
        while True:
            shown = await self._number("What does the energy meter show, in kWh?", 0, math.inf)
            now = asyncio.get_running_loop().time()
            last, then = self._meter or (shown, now)
            if 0 <= shown - last <= 0.1 + _MOST_KW * (now - then) / 3600:
                self._meter, self._kwh = (shown, now), self._kwh + shown - last
                return self._kwh
            question = f"That does not follow from {last:.10g}. Was that earlier one right? [y/n]"
            if not await self._ask(question, _yes_or_no):
                self._meter = (await self._number("What was it?", 0, math.inf), then)

    async def tank_fahrenheit(self) -> float:
        return await self._fahrenheit("What is the tank's mean temperature")

    async def start_log(self) -> None:
        await self._do("Mark the time in your log of the tank's temperature and the elements")

    async def highest_fahrenheit(self) -> float:
        return await self._fahrenheit("What was the tank's highest mean temperature since the mark")

    async def lowest_fahrenheit(self) -> float:
        return await self._fahrenheit("What was the tank's lowest mean temperature since the mark")

    async def came_on(self, element: str) -> bool:
        return await self._ask(f"Has the {element} been on since the mark? [y/n]", _yes_or_no)

    async def is_heat_pump(self) -> bool:
        return await self._ask_once("Is it a heat pump water heater? [y/n]", _yes_or_no)

    async def nominal_gallons(self) -> float:
        return await self._ask_once("What is its nominal size, in gal?", _between(1, 1000))

    async def stored_gallons(self) -> float:
        return await self._ask_once("What is its measured volume, in gal?", _between(1, 1000))

    async def recovery_efficiency(self) -> float:
        question = "What is its rated recovery efficiency, in %?"
        return await self._ask_once(question, _between(50, 900)) / 100

    async def draw_pattern(self) -> str:
        question = f"What is its rated draw pattern? [{'/'.join(PATTERNS)}]"
        return await self._ask_once(question, partial(_one_of, {name: name for name in PATTERNS}))

    async def _switch(self, on: bool, action: str, undoing: str) -> None:
        if not on:
            return await self._undo(undoing)
        if not self.present:
            raise Skipped(NOBODY)
        self.left_to_undo.append(undoing)  # it may be done, and Ctrl-C come before Enter
        try:
            return await self._do(action)
        except Skipped:
            self.left_to_undo.remove(undoing)
            raise

    async def _undo(self, action: str) -> None:
        await self._do(action)
        self.left_to_undo.remove(action)

    async def _do(self, action: str) -> None:
        await self._ask(f"{action}. Then press Enter.", str)

    async def _fahrenheit(self, question: str) -> float:
        return await self._number(f"{question}, in °F?", 33, 210)

    async def _number(self, question: str, least: float, most: float) -> float:
        return await self._ask(question, _between(least, most))

    async def _ask_once(self, question: str, parse: Callable[[str], T]) -> T:
        if question not in self._plate:
            self._plate[question] = await self._ask(question, parse)
        answer: T = self._plate[question]
        return answer

    async def _ask(self, question: str, parse: Callable[[str], T]) -> T:
        while self.present:
            if (line := await _read_line(f"\a    {question} ")) is None:
                self.present = False
            elif line.lower() in ("s", "skip"):
                raise Skipped("the operator skipped it")
            else:
                try:
                    return parse(line)
                except ValueError as error:
                    click.echo(f"    {error}, or skip.", err=True)
        raise Skipped(NOBODY)


async def _read_line(prompt: str) -> str | None:
    """None if the terminal has gone, or nobody comes."""
    loop, terminal, ready = asyncio.get_running_loop(), sys.stdin.fileno(), asyncio.Event()
    loop.add_reader(terminal, ready.set)
    line = b""
    try:
        termios.tcflush(terminal, termios.TCIFLUSH)  # a key hit hours ago answers nothing
        click.echo(prompt, err=True, nl=False)
        await asyncio.wait_for(ready.wait(), PATIENCE)
        if line := os.read(terminal, 4096):
            return line.decode(errors="replace").strip()
    except (OSError, termios.error):  # a time-out is one
        pass
    finally:
        loop.remove_reader(terminal)
        if not line:
            with suppress(OSError):
                click.echo(err=True)
    return None


def _between(least: float, most: float) -> Callable[[str], float]:
    def parse(text: str) -> float:
        try:
            if least <= (number := float(text)) <= most and math.isfinite(number):
                return number
        except ValueError:
            pass
        limits = f"from {least:.10g}" + (f" to {most:g}" if most < math.inf else " up")
        raise ValueError(f"Give a plain number {limits}, with a point for decimals")

    return parse


def _one_of(choices: dict[str, T], text: str) -> T:
    if (choice := text.lower().replace(" ", "-")) not in choices:
        raise ValueError(f"Answer one of {', '.join(choices)}")
    return choices[choice]


def _yes_or_no(text: str) -> bool:
    return _one_of({"y": True, "yes": True, "n": False, "no": False}, text)
