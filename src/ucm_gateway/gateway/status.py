"""What the gateway is doing, for the API and for Home Assistant."""

import math
from datetime import datetime

from pydantic import BaseModel, Field

from ucm_gateway.cta2045 import OperatingState
from ucm_gateway.mapping.agenda import Step
from ucm_gateway.mapping.commands import NORMAL, Name
from ucm_gateway.mapping.prices import energy_prices, period_at
from ucm_gateway.openadr.times import to_datetime

from .config_device import CONNECTION_WINDOW
from .controller import Controller
from .gateway import Gateway
from .poller import Poller

_DOING = {
    Name.NORMAL: "Running normally",
    Name.SHED: "Saving energy",
    Name.CRITICAL_PEAK: "Saving as much as it can",
    Name.GRID_EMERGENCY: "Paused for a grid emergency",
    Name.LOAD_UP: "Storing energy",
    Name.ADVANCED_LOAD_UP: "Storing extra heat",
    Name.POWER_LEVEL: "Running at reduced power",
    Name.TEMPERATURE_OFFSET: "Easing off by a few degrees",
    Name.SET_POINT: "Holding another temperature",
}
_BECAUSE = {
    "resident": "You asked for it.",
    "planner": "It follows prices, to save you money.",
    "schedule": "Your schedule says so.",
    "rest": "It has been held back for a long time, so it gets a rest.",
    "none": "Nothing is being asked of it.",
}


class CommandStatus(BaseModel):
    name: str
    until: datetime | None = Field(description="Null if no end is known.")
    reason: str


class RequestStatus(BaseModel):
    command: str
    until: datetime


class DeviceStatus(BaseModel):
    name: str
    resource_id: str
    device_type: str
    online: bool
    state: str | None = Field(description="The operating state, such as `idle_curtailed`.")
    override: bool = Field(description="The resident has overridden at the appliance.")
    command: CommandStatus = Field(description="What is due, whether or not it has been taken.")
    request: RequestStatus | None = Field(description="The resident's request.")
    readings: dict[str, int | float] = Field(description="The last reading; empty while offline.")
    read_at: datetime | None
    charge: float | None = Field(description="How full the tank is, from 0 to 1.")
    price: float | None = Field(description="The present price per kWh.")
    currency: str = Field(description="The price's, or empty if it is not given.")
    schedule: str | None = Field(description="The time-of-use schedule in use.")
    doing: str = Field(description="In plain words.")
    why: str = Field(description="In plain words.")
    problems: list[str]


class VtnStatus(BaseModel):
    url: str
    connection: str = Field(description="`good`, `poor` or `lost`.")
    last_success: datetime | None
    events: int
    reports_waiting: int = Field(description="Readings that have yet to be delivered.")
    problems: list[str]


class Status(BaseModel):
    ven_name: str
    time: datetime
    vtns: list[VtnStatus]
    devices: list[DeviceStatus]
    problems: list[str]


def moment(time: float | None) -> datetime | None:
    return None if time is None or math.isinf(time) else to_datetime(round(time))


def status(gateway: Gateway) -> Status:
    problems = [
        gateway.store.database.problem
        and f"Cannot write the store: {gateway.store.database.problem}",
        not gateway.clock.trusted and "The time is not known yet, so appliances run normally.",
    ]
    return Status(
        ven_name=gateway.config.ven_name,
        time=to_datetime(round(gateway.clock.now())),
        vtns=[vtn_status(gateway, poller) for poller in gateway.pollers],
        devices=[device_status(controller) for controller in gateway.controllers.values()],
        problems=[problem for problem in problems if problem],
    )


def vtn_status(gateway: Gateway, poller: Poller) -> VtnStatus:
    url = poller.config.url
    window = min(
        (device.connection_window for device in gateway.config.devices), default=CONNECTION_WINDOW
    )
    notices = [
        poller.trouble,
        poller.unlisted,
        *(r.trouble for r in gateway.reporters if r.url == url),
    ]
    return VtnStatus(
        url=url,
        connection=poller.health.status(window).label,
        last_success=moment(poller.health.last_success),
        events=len(poller.events.listed),
        reports_waiting=gateway.store.count_unsent(url),
        problems=[notice.cause for notice in notices if notice.cause],
    )


def device_status(controller: Controller) -> DeviceStatus:
    intent, contact = controller.intent, controller.contact
    step, now = intent.step()
    reading = controller.reading if contact else None
    state = reading.values.get("OperationalState") if reading else None
    override, request = bool(contact and contact.override.active), intent.request
    price = period_at(energy_prices(intent.agenda), now)
    doing, why = _DOING[step.command.name], _why(step)
    if not contact:
        doing, why = "Not connected", "The gateway cannot reach it, so it runs by itself."
    elif override:
        doing, why = _DOING[Name.NORMAL], "Someone chose override on the appliance itself."
        why += " Your request waits until that is ended there." if request else ""
    elif request and step.command == NORMAL and request.name != Name.NORMAL:
        why = "This appliance cannot do what you asked."
    elif contact.commands.is_refusing(step.command):
        doing, why = "Not following yet", f"It was asked for {step.command}, and is asked again."
    problems = [controller.trouble.cause, contact and contact.prices.unheard.cause]
    if state == OperatingState.SGD_ERROR:
        problems.append("The appliance reports a fault. Look at its panel.")
    ends: float | None = step.until if step.command != NORMAL or step.source == "rest" else step.end
    if step.source == "planner":  # its command is renewed until it thinks better
        changes = (each.start for each in intent.expected[1:] if each.command != step.command.name)
        ends = next(changes, None)
    return DeviceStatus(
        name=controller.name,
        resource_id=intent.device.resource_id,
        device_type=intent.device.traits.device_type,
        online=contact is not None,
        state=None if state is None else OperatingState(int(state)).name.lower(),
        override=override,
        command=CommandStatus(name=step.command.name, until=moment(ends), reason=step.reason),
        request=request
        and RequestStatus(command=request.name, until=to_datetime(round(request.until))),
        readings=reading.values if reading else {},
        read_at=moment(reading.time) if reading else None,
        charge=reading.charge if reading else None,
        price=price.price if price else None,
        currency=price.currency if price else "",
        schedule=intent.schedule[0] if intent.schedule else None,
        doing=doing,
        why=why,
        problems=[problem for problem in problems if problem],
    )


def _why(step: Step) -> str:
    if step.source == "event" and step.event:
        return f"Your utility asked for it: {step.event.name or step.event.program.program_name}."
    return _BECAUSE[step.source]
