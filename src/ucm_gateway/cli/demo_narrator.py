"""The utility's part in the demo, and the telling of what happens."""

import asyncio
import itertools
import time
from contextlib import suppress

from ucm_gateway import cta2045 as cta
from ucm_gateway.mapping.settings import format_seconds
from ucm_gateway.openadr.publishing import Draft
from ucm_gateway.openadr.timeline import Span
from ucm_gateway.simulation.vtn import Object, Vtn
from ucm_gateway.simulation.water_heater import WaterHeater

from .output import say

# The event's name, its signal, and what the utility means by it.
SCENES = (
    ("evening peak", "SIMPLE", 1, "please use less"),
    ("heat wave", "SIMPLE", 2, "use as little as you can"),
    ("power station down", "SIMPLE", 3, "stop heating"),
    ("spare solar power", "x-CTA-2045", 4, "heat now, and store it"),
)
_COMMANDS = {
    cta.Shed: "Shed",
    cta.CriticalPeak: "Critical Peak",
    cta.GridEmergency: "Grid Emergency",
    cta.LoadUp: "Load Up",
    cta.EndShed: "End Shed",
}
_SCENE_SECONDS = 8
# Cancelled this way an event stays listed, so the report of the return to normal has a home.
_CANCELLED = {"start": "0001-01-01T00:00:00Z", "duration": "PT0S"}


class Narrator:
    def __init__(self, vtn: Vtn, heater: WaterHeater) -> None:
        self._vtn, self._heater = vtn, heater
        self._program = vtn.create("programs", {"programName": "demo"})["id"]
        self._began = time.monotonic()
        self._state: cta.OperatingState | None = None
        self._connected = asyncio.Event()
        vtn.on_change.append(self._on_change)
        heater.on_traffic = self._on_traffic

    async def play(self) -> None:
        await self._connected.wait()
        await asyncio.sleep(2)
        for name, kind, level, meaning in itertools.cycle(SCENES):
            say()
            self._tell("utility", f"publishes the event '{name}', {kind} {level}: {meaning}")
            now = int(time.time())
            draft = Draft(name, kind, [Span(now, now + 1800, level)])
            event = self._vtn.create("events", draft.body(self._program, self._vtn.version))
            await asyncio.sleep(_SCENE_SECONDS)
            self._tell("utility", f"cancels the event '{name}'")
            with suppress(KeyError):  # a visitor may have been quicker
                self._vtn.update("events", event["id"], event | {"intervalPeriod": _CANCELLED})
            await asyncio.sleep(_SCENE_SECONDS / 2)

    def _on_traffic(self, traffic: cta.Sent | cta.Received) -> None:
        message = traffic.message if isinstance(traffic, cta.Received) else cta.decode(traffic.data)
        if type(message) in _COMMANDS:
            seconds = getattr(message, "seconds", None)
            length = f" for {format_seconds(seconds)}" if seconds else ""
            self._tell("gateway", f"sends {_COMMANDS[type(message)]}{length}: {traffic.data.hex()}")
        elif isinstance(message, cta.StateReply) and message.state != self._state:
            was = f", and was {self._state.label}" if self._state is not None else ""
            watts = self._heater.tank.kw * 1000
            self._tell("heater", f"is {message.state.label} at {watts:.0f} W{was}")
            self._state = message.state
            self._connected.set()

    def _on_change(self, operation: str, kind: str, report: Object) -> None:
        if kind != "reports" or report["clientName"] != "demo-house":
            return
        name = report["reportName"].partition("-demo-house")[0]
        payloads = report["resources"][0]["intervals"][-1]["payloads"]
        values = {payload["type"]: payload["values"][0] for payload in payloads}
        news = f"model {values.get('Model_Number-ASCII')}"
        if "OperationalState" in values:
            state = cta.OperatingState(values["OperationalState"]).label
            news = f"{state}, {values.get('ElectricPowerUsage')} W"
        self._tell("utility", f"receives the report {name}: {news}")

    def _tell(self, who: str, what: str) -> None:
        say(f"{time.monotonic() - self._began:5.1f} s  {who:8}{what}")
