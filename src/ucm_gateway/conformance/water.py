"""Drawing water and waiting for the heater. Cut-in and cut-out are taken from its state."""

import asyncio
from functools import partial

from .bench import HOUR, MINUTE, Bench, Number
from .results import span

_USUAL_GPM = 1.7
SETTLING_PERIOD = 10 * MINUTE

_MOST_GALLONS = 90
_LONGEST_RECOVERY = 12 * HOUR


async def is_heating(b: Bench, number: Number) -> bool:
    return (await b.state(number)).is_running


async def cuts_in(b: Bench, number: Number, seconds: float) -> bool:
    return await b.within(seconds, partial(is_heating, b, number))


async def settle(b: Bench, number: Number) -> None:
    """Waits until the heater has cut out and has stayed so for a settling period."""

    async def is_idle() -> bool:
        return not await is_heating(b, number)

    began = b.line.now
    b.note(number, f"wait for a cut-out, and {span(SETTLING_PERIOD)} more", "")
    while settled := await b.within(began + _LONGEST_RECOVERY - b.line.now, is_idle, every=30):
        if not await b.within(SETTLING_PERIOD, partial(is_heating, b, number), every=30):
            break
    seen = f"{'settled' if settled else 'still heating'} after {span(b.line.now - began)}"
    b.check(number, "let it settle", "that it settles", seen, settled)


async def draw_until_cut_in(b: Bench, number: Number, gpm: float) -> float:
    """Returns the gallons that it took."""
    await b.hands.open_tap(gpm)
    began = b.line.now
    heating = await cuts_in(b, number, _MOST_GALLONS / gpm * MINUTE)
    gallons = (b.line.now - began) / MINUTE * gpm
    await b.hands.close_tap()
    await b.sample()
    seen = f"{'a' if heating else 'no'} cut-in after {gallons:.1f} gal"
    b.check(number, f"draw at {gpm} gpm until it heats", "a cut-in", seen, heating)
    return gallons


async def make_it_heat(b: Bench, number: Number, gpm: float = _USUAL_GPM) -> None:
    if not await is_heating(b, number):
        await draw_until_cut_in(b, number, gpm)


async def draw(
    b: Bench, number: Number, gallons: float, gpm: float, due: float | None = None
) -> float | None:
    """Returns the gallons after which it was heating, if it was.

    A draw that is `due` at a time is one of a pattern, and runs to its end. Any other stops there.
    """
    await b.hands.open_tap(gpm, gallons)
    if due is not None:
        b.on_time(number, "open the tap", due)
    began, seconds = b.line.now, gallons / gpm * MINUTE
    heating = await cuts_in(b, number, seconds)
    cut_in = min(b.line.now - began, seconds) / MINUTE * gpm if heating else None
    if due is not None:
        await asyncio.sleep(began + seconds - b.line.now)
    await b.hands.close_tap()
    seen = "no heating"
    if cut_in is not None:
        seen = f"a cut-in after {cut_in:.1f} gal" if cut_in >= 0.05 else "it was heating already"
    b.note(number, f"draw {gallons:.1f} gal at {gpm} gpm", seen)
    return cut_in
