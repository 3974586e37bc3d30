"""Whether the heater says rightly what it is and speaks, which both suites ask."""

from contextlib import suppress

from ucm_gateway import cta2045 as cta

from .bench import Bench, Number
from .results import Skipped

_RESISTANCE, _HEAT_PUMP = (0x0002,), (0x0003, 0x001B)


async def check_message_types(b: Bench) -> None:
    for kind in (cta.MessageType.BASIC, cta.MessageType.INTERMEDIATE):
        action = f"ask whether {kind.label} DR is supported"
        await b.expect_answer("", action, cta.TypeQuery(kind), cta.LinkAck())


async def check_device_type(b: Bench, number: Number, info: cta.InfoReply) -> str:
    """Against the rating plate, if anyone is there to read it. Returns the type's name."""
    right: tuple[int, ...] = _RESISTANCE + _HEAT_PUMP
    remark = " (not compared with its rating plate)"
    with suppress(Skipped):
        right, remark = _HEAT_PUMP if await b.hands.is_heat_pump() else _RESISTANCE, ""
    seen = "none" if info.device_type is None else cta.device_type_name(info.device_type)
    expected = " or ".join(map(cta.device_type_name, right))
    b.check(number, "compare the device type", expected, seen, info.device_type in right)
    return seen + remark
