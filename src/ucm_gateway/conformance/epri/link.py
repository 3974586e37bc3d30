"""Table 3-1: the link layer."""

from statistics import median

from ucm_gateway import cta2045 as cta
from ucm_gateway.cta2045 import LinkError, MessageType

from ..bench import HEARTBEAT, Bench
from ..identity import check_message_types

T_MA, T_AR = (0.04, 0.2), (0.1, 3.0)
# An adapter and the operating system blur a time stamp, and mostly make it late.
_EARLY, _LATE, _SOMETIMES_LATE = 0.005, 0.02, 0.1

_QUERY = cta.StateQuery().to_bytes()
_PASS_THROUGH = range(0x0901, 0x090D)


async def link_ack(b: Bench) -> str:
    exchanges = []
    for request in (cta.StateQuery(), HEARTBEAT) * 5:
        exchanges.append(exchange := await b.line.ask(request))
        acked = exchange.reply_delay is not None
        seen = exchange.seen
        if exchange.ack_delay is not None and exchange.reply_delay is not None:
            seen = f"link ACK after {_ms(exchange.ack_delay)}, {_ms(exchange.reply_delay)} more"
            seen += " to the reply"
        elif isinstance(exchange.answer, cta.Message):
            seen += ", with no link ACK before it"
        b.check("", f"send {cta.describe(request)}", "a link ACK, then a reply", seen, acked)
    return "; ".join(
        (
            _judge(b, "link ACK", "tMA", [e.ack_delay or 0 for e in exchanges], T_MA),
            _judge(b, "reply", "tAR", [e.reply_delay or 0 for e in exchanges], T_AR),
        )
    )


def _judge(
    b: Bench, what: str, timer: str, delays: list[float], limits: tuple[float, float]
) -> str:
    least, *_, next_most, most = sorted(delays)
    middle, (low, high) = median(delays), limits
    # The worst one is forgiven: both ends may speak at once, and then a frame is sent again.
    ok = low - _EARLY <= middle <= high + _LATE and next_most <= high + _SOMETIMES_LATE
    seen = f"{_ms(middle)} (from {_ms(least)} to {_ms(most)})"
    b.result.figures[f"{timer.lower()}_ms"] = round(middle * 1000, 1)
    b.check("", f"time the {what} ({timer})", f"{_ms(low)} to {_ms(high)}", seen, ok)
    return f"{what} after {seen}"


def _ms(seconds: float) -> str:
    return f"{max(seconds, 0) * 1000:.0f} ms"


async def link_nak(b: Bench) -> str:
    if b.line.is_uart:
        await _provoke(b, LinkError.INVALID_BYTE, "at half the bit rate", _QUERY, slowly=True)
        summary = "codes 1, 2, 3, 5, 6 and 7 are given"
    else:
        reason = "a framing error (code 1) cannot be produced on a pseudo-terminal or a socket"
        b.note("code 1", "send a frame with framing errors", f"not done: {reason}")
        summary = f"codes 2, 3, 5, 6 and 7 are given; {reason}"
    too_long = _QUERY[:2] + b"\x1f\xff" + _QUERY[4:6]
    await _provoke(
        b, LinkError.INVALID_LENGTH, "that claims 8191 bytes", too_long + cta.checksum(too_long)
    )
    await _provoke(b, LinkError.CHECKSUM_ERROR, "with a bad checksum", _QUERY[:-1] + b"\x5e")
    await _provoke(b, LinkError.MESSAGE_TIMEOUT, "that stops short", _QUERY[:5])
    await _refuses_a_type(b, "code 6")
    unassigned = cta.Unknown(MessageType.DATA_LINK, b"\x7f\x00")
    refusal = cta.LinkNak(LinkError.REQUEST_NOT_SUPPORTED)
    await b.expect_answer("code 7", "send an unassigned data-link request", unassigned, refusal)
    await b.read("", cta.StateQuery(), cta.StateReply)
    return summary


async def _provoke(b: Bench, code: LinkError, how: str, data: bytes, slowly: bool = False) -> None:
    heard, wanted = await b.line.provoke(data, slowly=slowly), cta.LinkNak(code).to_bytes()
    parser = cta.Parser()
    # The heater's own queries may come in between, and a garbled echo ahead.
    tokens = parser.feed(heard) + parser.flush()
    answers = [token.to_bytes() for token in tokens if isinstance(token, cta.LinkAck | cta.LinkNak)]
    ok = answers[:1] == [wanted] or (slowly and heard.endswith(wanted))
    expected = f"{wanted.hex(' ')} ({code.label})"
    b.check(f"code {code.value}", f"send a frame {how}", expected, heard.hex(" ") or "nothing", ok)


async def _refuses_a_type(b: Bench, number: str) -> None:
    """No heater speaks all twelve pass-through protocols."""
    for kind in _PASS_THROUGH:
        if (exchange := await b.line.ask(cta.TypeQuery(kind))).answer != cta.LinkAck():
            break
    refusal = cta.LinkNak(LinkError.TYPE_NOT_SUPPORTED)
    action = f"ask whether type {kind:04x} is supported"
    b.check(number, action, cta.describe(refusal), exchange.seen, exchange.answer == refusal)


async def max_payload(b: Bench) -> str:
    size = (await b.read("", cta.MaxPayloadQuery(), cta.MaxPayloadReply)).max_bytes
    b.check("", "compare the longest payload", "64 bytes or more", f"{size} bytes", size >= 64)
    return f"it takes payloads of {size} bytes"


async def type_supported(b: Bench) -> str:
    await check_message_types(b)
    await _refuses_a_type(b, "")
    return "it supports Basic and Intermediate DR, and refuses a type that it lacks"
