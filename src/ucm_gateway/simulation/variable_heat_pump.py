"""A central heat pump with an inverter, after Table 4-7 of EPRI's mapping guide (AHRI P1380)."""

import math

from ucm_gateway import cta2045 as cta
from ucm_gateway.mapping.commands import Name

from .conditioner import Conditioner

PREPARE_BY, PREPARE_FOR = 2, 3600.0  # °F and seconds: the table leaves them to the maker

_LIMITS = {Name.SHED: 0.7, Name.CRITICAL_PEAK: 0.4}
_CURTAILMENTS = [kind.OPCODE[0] for kind in (cta.Shed, cta.CriticalPeak, cta.GridEmergency)]


class VariableHeatPump(Conditioner):
    """Its offset moves nothing. It is how far an event may let the room drift."""

    model = "SIM variable HP"
    device_type = 0x001A
    full_watts = 3000  # the table's benchmark power
    follows = "ahri"
    messages = (
        cta.GetTemperatureOffset,
        cta.SetTemperatureOffset,
        cta.PendingEventTime,
        cta.PendingEventType,
    )

    offset = (4, cta.Units.FAHRENHEIT)

    def power_cycle(self) -> None:
        super().power_cycle()
        self._pending_at, self._pending_curtails = math.inf, False

    def share(self, mode: Name) -> float:
        if mode == Name.GRID_EMERGENCY:
            return 0
        if mode in _LIMITS:
            limited = min(self._share_for(0), _LIMITS[mode])
            return max(limited, self._share_for(self.offset_fahrenheit))
        return self._share_for(-PREPARE_BY if mode == Name.LOAD_UP else 0)

    def _share_for(self, offset: float) -> float:
        return self.room.share_for(self.target(offset))

    def mode(self, now: float | None = None) -> Name:
        """It loads up of its own accord before a curtailment of which it has notice."""
        mode = super().mode(now)
        left = self._pending_at - (self._loop.time() if now is None else now)
        prepares = self._pending_curtails and 0 < left <= PREPARE_FOR and not self.overridden
        return Name.LOAD_UP if prepares and mode == Name.NORMAL else mode

    def answer_listed(self, message: cta.Message) -> cta.Answer:
        match message:
            case cta.PendingEventTime():
                self._pending_at = self._loop.time() + (message.seconds or math.inf)
            case cta.PendingEventType(opcode):
                self._pending_curtails = opcode in _CURTAILMENTS
            case cta.Shed() | cta.CriticalPeak() | cta.GridEmergency():
                self._pending_curtails = False  # it has come
        return super().answer_listed(message)
