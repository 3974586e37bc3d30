"""An appliance that does what its table in EPRI's mapping guide lists, and refuses all else."""

from abc import abstractmethod
from typing import ClassVar

from ucm_gateway import cta2045 as cta
from ucm_gateway.cta2045 import Capability, CommodityCode, OperatingState
from ucm_gateway.cta2045.answers import acknowledge
from ucm_gateway.mapping.commands import Name

from .appliance import OK, Appliance, Standard

_IN_EVERY_TABLE = (
    cta.Shed,
    cta.EndShed,
    cta.CriticalPeak,
    cta.GridEmergency,
    cta.CommStatus,
    cta.CustomerOverride,
    cta.StateQuery,
    cta.GetInfo,
)


class Tabled(Appliance):
    model: ClassVar[str]
    device_type: ClassVar[int]
    capabilities: ClassVar[Capability]
    messages: ClassVar[tuple[type[cta.Message], ...]]
    """What its table lists, beyond what they all do."""
    states_lacked: ClassVar[dict[OperatingState, OperatingState]] = {}
    """Each with the one that it shows instead."""
    has_meter: ClassVar = True
    follows: ClassVar[Standard] = "epri"

    def __init__(self, speed: float = 1.0) -> None:
        self.watt_hours = 0.0
        self.power_level = 1.0
        """The share that the last Power Level asked for."""
        identity = (self.device_type, 1, self.capabilities, 0, self.model, "SIM-0001")
        super().__init__(cta.InfoReply(OK, "A", 0xFFFF, *identity, 26, 0, 1, 1, 0), speed)
        self.standard = self.follows

    @abstractmethod
    def watts(self, mode: Name) -> float:
        """What it draws, now that it is in this mode."""

    @abstractmethod
    def work(self, mode: Name) -> None:
        """Does a minute's heating, pumping or charging."""

    def run_minute(self, mode: Name) -> None:
        self.watt_hours += self.watts(mode) / 60
        self.work(mode)

    def is_running(self, mode: Name) -> bool:
        return self.watts(mode) > 0

    def commodities(self) -> list[cta.Commodity]:
        rate, amount = round(self.watts(self.mode())), round(self.watt_hours)
        return [cta.Commodity(CommodityCode.ELECTRICITY_CONSUMED, rate, amount, self.has_meter)]

    def state(self) -> OperatingState:
        state = super().state()
        return self.states_lacked.get(state, state)

    def answer(self, message: cta.Message) -> cta.Answer:
        if not isinstance(message, _IN_EVERY_TABLE + self.messages):
            return cta.default_answer(message, self.max_payload)
        return self.answer_listed(message)

    def answer_listed(self, message: cta.Message) -> cta.Answer:
        if not isinstance(message, cta.PowerLevel):
            return super().answer(message)
        if message.producing:
            return cta.AppNak(cta.NakReason.OPCODE_2_INVALID)
        self.power_level = round(message.percent) / 100
        self.begin(Name.POWER_LEVEL, None)
        return acknowledge(message)
