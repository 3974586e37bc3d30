"""The monitoring requirements, M1 to M5."""

import asyncio

from ucm_gateway import cta2045 as cta
from ucm_gateway.cta2045 import OperatingState as State

from .. import water
from ..bench import (
    CURTAILED,
    MAXIMUM,
    NORMAL,
    OPTED_OUT,
    STANDBY_WATTS,
    Bench,
    States,
    name_states,
)
from ..identity import check_device_type
from ..override import override_a_shed
from .control import CYCLING, HEIGHTENED, STOP_CYCLING

_REFRESH = 1.0
_IDENTITY = {
    "revision of CTA-2045": "version",
    "vendor id": "vendor",
    "device revision": "revision",
    "capability bitmap": "capabilities",
    "reserved byte": "reserved",
    "model number": "model",
    "serial number": "serial",
}


async def refresh_time(b: Bench) -> str:
    """M1 has no table: each reply must begin within a second, and a second-old change show."""
    await b.run_normally(1)
    slowest = 0.0
    for request in (cta.StateQuery(), cta.GetInfo(), cta.GetCommodity()):
        exchange = await b.line.ask(request)
        delay = max((exchange.ack_delay or 0) + (exchange.reply_delay or 0), 0)
        seen = f"a reply after {delay:.2f} s" if exchange.is_accepted else exchange.seen
        ok = exchange.is_accepted and delay < _REFRESH
        b.check(3, f"send {cta.describe(request)}", "a reply within 1 s", seen, ok)
        slowest = max(slowest, delay)
    for number, command, states in ((4, cta.Shed(MAXIMUM), CURTAILED), (5, cta.EndShed(), NORMAL)):
        await b.send(number, command)
        await asyncio.sleep(_REFRESH)
        state = await b.state(number)
        wanted, seen = name_states(states), name_states((state,))
        b.check(number, "query the state 1 s later", wanted, seen, state in states)
    return f"replies take {slowest:.2f} s at most, and the state follows a command within 1 s"


async def override(b: Bench) -> str:
    """M2, Table 3-13. It asks for "running normal", which M3 calls opted out: either will do."""
    await override_a_shed(b, NORMAL + OPTED_OUT)
    await b.send(9, cta.EndShed())
    since = b.line.now
    await b.by_hand(10, "end the override", b.hands.set_override(False))
    await b.expect_told(10, cta.CustomerOverride(0), since)
    return "it announces the override, ignores a Shed and says so, and announces the end"


async def operational_state(b: Bench) -> str:
    """M3. Each state must name the event, and say rightly whether the heater is heating."""
    seen = await _each_state(b, metered=False)
    with b.if_attended("go through the states against a meter, idle and then heating"):
        await b.watts("")  # before any water is drawn: there may be no meter
        await water.settle(b, "")
        seen |= await _each_state(b, metered=True)
        seen |= await _opted_out(b)
        await b.send("", cta.Shed(MAXIMUM))
        await water.make_it_heat(b, "")
        seen |= await _each_state(b, metered=True)
        seen |= await _opted_out(b)
    unseen = [state for state in (0, 1, 2, 3, 4, 6, 7, 8, 11, 12) if state not in seen]
    summary = f"right in states {', '.join(str(int(state)) for state in sorted(seen))}"
    return summary + (f"; not seen: {', '.join(map(str, unseen))}" if unseen else "")


async def _each_state(b: Bench, metered: bool) -> set[State]:
    seen = set()
    for command, states in (
        (cta.Shed(MAXIMUM), CURTAILED),
        (cta.GridEmergency(MAXIMUM), CURTAILED),
        (cta.EndShed(), NORMAL),
        (cta.LoadUp(MAXIMUM), HEIGHTENED),
    ):
        await b.send("", command)
        seen.add(await _agrees(b, states, metered))
    b.undo.append(STOP_CYCLING)
    for duty in (0, 100):  # whether it cycles at all is for C11 to judge
        exchange = await b.line.ask(start := cta.StartCycling(0, 0, 60, duty))
        if exchange.is_accepted:
            b.note("", f"send {cta.describe(start)}", exchange.seen)
            seen.add(await _agrees(b, CYCLING, metered))
            await b.send("", STOP_CYCLING)
    return seen


async def _opted_out(b: Bench) -> set[State]:
    await b.by_hand("", "press override", b.hands.set_override(True))
    state = await _agrees(b, OPTED_OUT, metered=True)
    await b.by_hand("", "end the override", b.hands.set_override(False))
    return {state}


async def _agrees(b: Bench, states: States, metered: bool) -> State:
    # A thermostat can switch between two readings, and a compressor takes a while to start.
    for pause in (0, 1, b.state_lag):
        await asyncio.sleep(pause)
        state = await b.expect_state("", states)
        sample = None if metered else await b.sample()
        watts = await b.hands.watts() if metered else sample.power if sample else None
        if watts is None:
            return state
        if ok := (watts >= STANDBY_WATTS) == state.is_running:
            break
    action = f"compare {name_states((state,))} with {'the meter' if metered else 'its own power'}"
    b.check("", action, "heating" if state.is_running else "no heating", f"{watts:.0f} W", ok)
    return state


async def info(b: Bench) -> str:
    """M4, Tables 3-14 and 3-15."""
    reply = await b.read(1, cta.GetInfo(), cta.InfoReply)
    for name, field in _IDENTITY.items():
        value = getattr(reply, field)
        present = bool(value.strip()) if isinstance(value, str) else value is not None
        b.check(1, f"look for its {name}", "a value", "it is there" if present else "none", present)
    kind = await check_device_type(b, 1, reply)
    return f"{kind}, model {reply.model!r}, serial number {reply.serial!r}"


async def commodity(b: Bench) -> str:
    """M5, Tables 3-16 and 3-17."""
    sample = await b.read_commodities(1)
    found = []
    for name, code, value, unit in (
        ("power", 0, sample.power, "W"),
        ("energy", 0, sample.energy, "Wh"),
        ("total capacity", 6, sample.total, "Wh"),
        ("present capacity", 7, sample.take, "Wh"),
    ):
        seen = "none" if value is None else f"{value} {unit}"
        b.check(1, f"look for its {name} (code {code})", "a value", seen, value is not None)
        found.append(f"{name} {seen}")
    return ", ".join(found)
