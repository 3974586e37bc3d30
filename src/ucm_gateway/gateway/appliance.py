"""An appliance at the other end of an open port: who it is, and what it will answer."""

from collections import Counter
from enum import Enum, auto

from ucm_gateway import cta2045 as cta
from ucm_gateway.cta2045 import MessageType, NakReason, ResponseCode
from ucm_gateway.cta2045.answers import SUPPORTED_TYPES
from ucm_gateway.cta2045.hearing import Hearing
from ucm_gateway.cta2045.intermediate import Reply
from ucm_gateway.mapping.commands import Name
from ucm_gateway.mapping.prices import ENERGY_PRICE_BYTES, PAIR_BYTES, STREAM_HEADER_BYTES

ROUTINE_READS = (
    cta.StateQuery(),
    cta.GetCommodity(),
    cta.GetSetPoint(),
    cta.GetPresentTemperature(),
    cta.GetTemperatureOffset(),
)

_DEFAULT_PAYLOAD, _DEFAULT_PAIRS = 2, 8
_TRIES_FOR_A_REFUSAL = 4
_MOST_SILENCES = 3
_ASK_THE_SILENT_EVERY = 10


class Outcome(Enum):
    ACCEPTED = auto()
    LACKED = auto()
    OVERRIDDEN = auto()
    INVALID = auto()
    BUSY = auto()


# H5
_NAKS = {
    NakReason.OPCODE_NOT_SUPPORTED: Outcome.LACKED,
    NakReason.OPCODE_2_INVALID: Outcome.INVALID,
    NakReason.BAD_LENGTH: Outcome.INVALID,
    NakReason.CUSTOMER_OVERRIDE: Outcome.OVERRIDDEN,
}
_RESPONSES = {
    ResponseCode.NOT_IMPLEMENTED: Outcome.LACKED,
    ResponseCode.NOT_ENABLED: Outcome.LACKED,
    ResponseCode.COMMAND_LENGTH_ERROR: Outcome.LACKED,
    ResponseCode.BAD_VALUE: Outcome.INVALID,
    ResponseCode.CUSTOMER_OVERRIDE: Outcome.OVERRIDDEN,
}


def outcome_of(answer: cta.Answer | None) -> Outcome:
    if answer is not None and cta.is_accepted(answer):
        return Outcome.ACCEPTED
    if isinstance(answer, cta.AppNak):
        return _NAKS.get(answer.reason, Outcome.BUSY)
    if isinstance(answer, Reply):
        return _RESPONSES.get(answer.rc, Outcome.BUSY)
    return Outcome.LACKED if isinstance(answer, cta.LinkNak) else Outcome.BUSY


class Appliance:
    """Its methods raise NoAnswer when contact is lost, and PortError when the port is."""

    def __init__(self, connection: cta.Connection, hearing: Hearing) -> None:
        self._connection, self._hearing = connection, hearing
        self.types: set[int] = set(SUPPORTED_TYPES)
        self.max_payload = _DEFAULT_PAYLOAD
        self.max_pairs = _DEFAULT_PAIRS
        self.info: cta.InfoReply | None = None
        self.unsupported: set[cta.Message] = set()
        """Reads that are not asked again."""
        self._silences: Counter[cta.Message] = Counter()

    async def greet(self) -> None:
        """H7 to H9: which message types it takes, and how long."""
        for kind in SUPPORTED_TYPES:
            if not isinstance(await self._request(cta.TypeQuery(kind)), cta.LinkAck):
                self.types.discard(kind)
        self._hearing.check()
        if isinstance(reply := await self.ask(cta.MaxPayloadQuery()), cta.MaxPayloadReply):
            self.max_payload = reply.max_bytes

    async def identify(self) -> None:
        if isinstance(info := await self.read(cta.GetInfo()), cta.InfoReply):
            self.info = info
        if self.can(cta.Capability.PRICE_STREAM):
            pairs = await self.read(cta.GetAcceptedPairs())
            if isinstance(pairs, cta.AcceptedPairsReply) and pairs.max_pairs is not None:
                self.max_pairs = pairs.max_pairs

    @property
    def device_type(self) -> int:
        return (self.info and self.info.device_type) or 0

    def can(self, capability: cta.Capability) -> bool:
        return bool(self.info and self.info.capabilities and capability in self.info.capabilities)

    def lacks(self) -> set[Name]:
        """The commands that are known not to work, without trying them."""
        stream_fits = self.max_pairs and self.max_payload >= STREAM_HEADER_BYTES + PAIR_BYTES
        has = {
            Name.ADVANCED_LOAD_UP: self.can(cta.Capability.ADVANCED_LOAD_UP),
            Name.PRICE_STREAM: self.can(cta.Capability.PRICE_STREAM) and stream_fits,
            Name.ENERGY_PRICE: self.max_payload >= ENERGY_PRICE_BYTES,
            Name.SET_POINT: cta.GetSetPoint() not in self.unsupported,  # or it could not be undone
        }
        return {name for name, works in has.items() if not works}

    async def ask(self, message: cta.Message) -> cta.Answer | None:
        """None if it was acknowledged and not answered. What it cannot take is refused unsent."""
        frame = message.to_frame()
        if frame.type not in self.types and frame.type != MessageType.BASIC:
            return cta.LinkNak(cta.LinkError.TYPE_NOT_SUPPORTED)
        if len(frame.payload) > self.max_payload:
            return cta.LinkNak(cta.LinkError.INVALID_LENGTH)
        try:
            return await self._request(message)
        except cta.NoReply:
            return None

    async def _request(self, message: cta.Message) -> cta.Answer:
        """Noise can turn a link NAK, which has no checksum, or a length into a refusal."""
        for _ in range(_TRIES_FOR_A_REFUSAL):
            answer = await self._connection.request(message)
            doubtful = self._hearing.is_noisy or answer == cta.LinkNak(cta.LinkError.INVALID_LENGTH)
            if not (isinstance(answer, cta.LinkNak) and doubtful):
                break
        return answer

    async def read(self, query: cta.Message) -> cta.Message | None:
        """The reply, if it is a good one."""
        if query in self.unsupported:
            return None
        # Each silence ties the wire up for seconds, so a run of them makes the question rare.
        silences = self._silences[query]
        rare = silences >= _MOST_SILENCES and silences % _ASK_THE_SILENT_EVERY
        answer = None if rare else await self.ask(query)
        self._silences[query] = silences + 1 if answer is None else 0
        outcome = outcome_of(answer)
        if outcome is Outcome.LACKED and query != cta.StateQuery():
            self.unsupported.add(query)
        return answer if outcome is Outcome.ACCEPTED and isinstance(answer, cta.Message) else None
