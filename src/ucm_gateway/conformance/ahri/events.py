"""Sections C.4.1 to C.4.4: the tests that draw no water."""

from ucm_gateway import cta2045 as cta

from ..bench import (
    CURTAILED,
    HEARTBEAT,
    HOUR,
    MINUTE,
    NO_DURATION,
    NORMAL,
    OPTED_OUT,
    Bench,
)
from ..identity import check_device_type, check_message_types
from ..override import override_a_shed

# Section 9.2.4.
_LOST_AFTER, _NORMAL_WITHIN = 15 * MINUTE, 30 * MINUTE


async def initialisation(b: Bench) -> str:
    """C.4.1: it speaks CTA-2045-B, the one open standard that section 11 names."""
    await check_message_types(b)
    await b.send("", HEARTBEAT)
    await b.read("", cta.StateQuery(), cta.StateReply)
    info = await b.read("", cta.GetInfo(), cta.InfoReply)
    revision = (info.version or "").strip().upper()
    ok = revision.isalpha() and revision >= "B"
    b.check("", "compare the revision of CTA-2045", "B or later", repr(revision), ok)
    return f"{await check_device_type(b, '', info)}, CTA-2045-{revision}"


async def override(b: Bench) -> str:
    """C.4.3, Table 3."""
    await override_a_shed(b, OPTED_OUT)
    await b.by_hand(9, "end the override", b.hands.set_override(False))
    await b.expect_state(10, NORMAL)
    return "it opts out, stays so through a Shed, and runs normally afterwards"


async def connectivity(b: Bench) -> str:
    """C.4.4, Table 4. The addendum has step 12 expect the curtailed states."""
    await b.run_normally(1)
    open_ended = cta.Shed(NO_DURATION)
    exchange = await b.line.ask(open_ended)
    if exchange.answer == cta.AppNak(cta.NakReason.OPCODE_2_INVALID):
        b.note(3, f"send {cta.describe(open_ended)}", f"{exchange.seen}, so on to step 11")
        first = "it takes no event without an end"
    else:
        b.expect_ack(3, open_ended, exchange)
        await b.expect_state(4, CURTAILED)
        b.disconnect(5)
        await b.wait(5, _LOST_AFTER)
        await b.wait(6, _NORMAL_WITHIN)
        await b.reconnect(7)
        await b.expect_state(8, NORMAL, "after 45 min without a connection")
        await b.run_normally(9)
        first = "it drops an event without an end"
    await b.send(11, cta.Shed.lasting(4 * HOUR))
    await b.expect_state(12, CURTAILED)
    b.disconnect(13)
    await b.wait(13, _LOST_AFTER + MINUTE)  # so that a heater with a slow clock has noticed
    await b.reconnect(14)
    await b.expect_state(15, CURTAILED, "after 16 min without a connection")
    await b.run_normally(16)
    return f"{first}, and keeps to a timed one"
