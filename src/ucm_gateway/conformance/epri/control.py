"""Tables 3-2 to 3-12: the control requirements, C1 to C12."""

import asyncio

from ucm_gateway import cta2045 as cta
from ucm_gateway.cta2045 import NakReason
from ucm_gateway.cta2045 import OperatingState as State
from ucm_gateway.cta2045.basic import BasicRequest, Timed
from ucm_gateway.cta2045.description import name_of

from .. import water
from ..bench import (
    CURTAILED,
    HEARTBEAT,
    HOUR,
    MAXIMUM,
    MINUTE,
    NO_DURATION,
    NORMAL,
    STANDBY_WATTS,
    Bench,
    States,
)
from ..results import Skipped, Unsupported, span

# The tables print 3 and 4 for both. M3 gives them 6, 7 and 8 as well.
HEIGHTENED = (State.RUNNING_HEIGHTENED, State.IDLE_CURTAILED, State.IDLE_HEIGHTENED)
CYCLING = (State.RUNNING_HEIGHTENED, State.IDLE_CURTAILED, State.CYCLING_ON, State.CYCLING_OFF)
EVENTS: dict[type[Timed], States] = {
    cta.Shed: CURTAILED,
    cta.CriticalPeak: CURTAILED,
    cta.GridEmergency: CURTAILED,
    cta.LoadUp: HEIGHTENED,
}
STOP_CYCLING = cta.StopCycling(0)

_ALL_FOUR = "Shed, Critical Peak, Grid Emergency and Load Up"
_LACKED = (
    cta.AppNak(cta.NakReason.OPCODE_NOT_SUPPORTED),
    cta.AppNak(cta.NakReason.NO_REASON),
    cta.LinkNak(cta.LinkError.TYPE_NOT_SUPPORTED),
    cta.LinkNak(cta.LinkError.REQUEST_NOT_SUPPORTED),
)


class _Unassigned(BasicRequest):
    OPCODE = (0x7F,)


async def event_timeout(b: Bench) -> str:
    """C1, Table 3-2. Load Up is on the worksheet, though not in step 7."""
    b.pace = 4 * MINUTE
    for event, states in EVENTS.items():
        await b.run_normally(1)
        await b.send(3, event(NO_DURATION))
        began = b.line.now
        await b.expect_state(4, states)
        # C9 lets a Grid Emergency lapse after an hour.
        for quarter in range(1, 4 if event is cta.GridEmergency else 17):
            await asyncio.sleep(began + quarter * 15 * MINUTE - b.line.now)
            await b.expect_state(5, states, f"{span(b.line.now - began)} into the event")
        await b.wait(6, 12 * HOUR + 15 * MINUTE, since=began)
        await b.expect_state(6, NORMAL, f"12 h 15 min after {name_of(event(0))}")
    return f"{_ALL_FOUR} hold, and are over 12 h 15 min later"


async def power_cycle(b: Bench) -> str:
    """C2, Table 3-3."""

    async def is_back() -> bool:
        return (await b.line.ask(HEARTBEAT)).answer is not None

    for event, states in EVENTS.items():
        await b.send(1, event(NO_DURATION))
        await b.expect_state(2, states)
        await b.by_hand(3, "cut the power for a minute", b.hands.cut_power())
        await b.within(3 * MINUTE, is_back)
        await b.expect_state(4, NORMAL, f"after a power cut in {name_of(event(0))}")
    return f"a power cut ends {_ALL_FOUR}"


async def application_ack(b: Bench) -> str:
    """C3: the commands of C1 and C2."""
    for command in (HEARTBEAT, *(event(NO_DURATION) for event in EVENTS), cta.EndShed()):
        action = f"send {cta.describe(command)}"
        await b.expect_answer("", action, command, cta.AppAck(command.OPCODE[0]))
    return "each command is acknowledged with its own opcode"


async def application_nak(b: Bench) -> str:
    """C4, Table 3-4. Every second byte of a Shed is valid, so step 2 spoils a heartbeat."""
    unknown, invalid = map(cta.AppNak, (NakReason.OPCODE_NOT_SUPPORTED, NakReason.OPCODE_2_INVALID))
    await b.expect_answer(1, "send an unassigned opcode 1", _Unassigned(), unknown)
    spoilt = cta.CommStatus(cta.ConnectionStatus(0x7F))
    await b.expect_answer(2, "send an invalid opcode 2", spoilt, invalid)
    try:
        await b.by_hand(3, "switch vacation mode on", b.hands.set_vacation(True))
    except Skipped as reason:
        raise Skipped(f"steps 1 and 2 passed; step 3 was not done: {reason}") from None
    await b.expect_answer(3, "send shed", cta.Shed(NO_DURATION), cta.AppNak(NakReason.BUSY))
    await b.by_hand(3, "switch vacation mode off", b.hands.set_vacation(False))
    return "reasons 1, 2 and 3 are given"


async def heartbeat(b: Bench) -> str:
    """C5, Table 3-5."""
    for event, states in EVENTS.items():
        b.disconnect(1)
        await b.send(2, event(NO_DURATION))
        await b.expect_state(3, states)
        await b.wait(4, 15 * MINUTE)
        await b.expect_state(5, NORMAL, f"15 min into {name_of(event(0))} with no heartbeat")
        await b.reconnect(6)
    return f"15 minutes without a heartbeat end {_ALL_FOUR}"


async def return_to_normal(b: Bench) -> str:
    """C6. Nothing on the wire tells whether a set point is the factory's 120 °F."""
    before = await b.line.ask(cta.GetSetPoint())
    for event, states in EVENTS.items():
        await b.send("", event(NO_DURATION))
        await b.expect_state("", states)
        await b.send("", cta.EndShed())
        await b.expect_state("", NORMAL, f"after {name_of(event(0))} and end_shed")
    if isinstance(before.answer, cta.SetPointReply) and before.is_accepted:
        await b.expect_answer("", "read the set point again", cta.GetSetPoint(), before.answer)
    return f"End Shed ends {_ALL_FOUR}; the factory set point is not judged"


async def _event(b: Bench, event: type[Timed]) -> str:
    """The ten steps that Tables 3-6, 3-7, 3-8 and 3-12 share."""
    await b.run_normally(1)
    await b.send(3, event(MAXIMUM))
    await b.expect_state(4, EVENTS[event])
    await b.run_normally(5)
    await b.send(7, event.lasting(338))
    await b.expect_state(8, EVENTS[event])
    await b.run_normally(9)
    return "it begins and ends, with the longest duration and with 338 s"


async def _curtailment(b: Bench, event: type[Timed], seconds: float, from_full: bool) -> str:
    """The table takes the heater's word. With an operator, a meter shows that it keeps it."""
    summary = await _event(b, event)
    with b.if_attended("see on a meter that it stops heating"):
        await b.watts("effect")  # before any water is drawn: there may be no meter
        if from_full:  # a tank that is nearly empty may go on heating
            await water.settle(b, "effect")
        await water.make_it_heat(b, "effect")
        if await b.watts("effect") < STANDBY_WATTS:
            raise Skipped("the meter shows no heating to stop")
        await b.send("effect", event(MAXIMUM))
        await b.wait("effect", seconds, then="read the meter")
        due = b.line.now
        watts = await b.hands.watts()
        b.on_time("effect", "read the meter", due)
        action = f"read the meter {span(seconds)} into the event"
        b.check("effect", action, "no heating", f"{watts:.0f} W", watts < STANDBY_WATTS)
        return f"{summary}, and the meter shows that it stops heating"
    return f"{summary}; no meter confirmed it"


async def shed(b: Bench) -> str:
    """C7, Table 3-6, whose step 6 misprints the normal states."""
    return await _curtailment(b, cta.Shed, 10 * MINUTE, from_full=True)


async def critical_peak(b: Bench) -> str:
    """C8, Table 3-7."""
    return await _curtailment(b, cta.CriticalPeak, 10 * MINUTE, from_full=True)


async def grid_emergency(b: Bench) -> str:
    """C9, Table 3-8."""
    return await _curtailment(b, cta.GridEmergency, MINUTE, from_full=False)


async def relative_price(b: Bench) -> str:
    """C10, Table 3-10."""
    await b.run_normally(1)
    cheap, average = cta.RelativePrice.of(0.1), cta.RelativePrice.of(1)
    b.undo.append(average)
    if (exchange := await b.line.ask(cheap)).answer in _LACKED:
        b.note(3, f"send {cta.describe(cheap)}", exchange.seen)
        raise Unsupported(f"it does not take a relative price: {exchange.seen}")
    b.expect_ack(3, cheap, exchange)
    await b.expect_state(4, HEIGHTENED, "at a tenth of the average price")
    await b.send(5, cta.RelativePrice.of(2))
    await b.expect_state(6, CURTAILED, "at twice the average price")
    await b.send(7, average)
    await b.expect_state(8, NORMAL, "at the average price")
    return "it loads up at 0.1, sheds at 2 and runs normally at 1"


async def cycling(b: Bench) -> str:
    """C11, Table 3-11. The start is "now", as its text says, and not the 2014 of its bytes."""
    await b.run_normally(1)
    b.undo.append(STOP_CYCLING)
    for number, minutes in ((3, 0xFFFF), (7, 5)):
        await b.send(number, cta.StartCycling(0, 0, minutes, 50))
        await b.expect_state(number + 1, CYCLING)
        await b.send(number + 2, STOP_CYCLING)
        await b.expect_state(number + 3, NORMAL)
    return "it starts and stops cycling, with the longest duration and with 5 minutes"


async def load_up(b: Bench) -> str:
    """C12, Table 3-12."""
    return await _event(b, cta.LoadUp)
