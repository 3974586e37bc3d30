"""From events and a configuration to what a fleet is asked, and what the user should know of it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime, time, timedelta, tzinfo
from functools import partial
from pathlib import Path

from ucm_gateway.gateway.config import Config, load_config
from ucm_gateway.gateway.config_device import DeviceConfig
from ucm_gateway.gateway.zones import system_zone
from ucm_gateway.mapping.broad_rules import broad_rules
from ucm_gateway.mapping.commands import NORMAL
from ucm_gateway.mapping.dead_rules import dead_rules
from ucm_gateway.mapping.device import Device
from ucm_gateway.openadr.times import to_datetime
from ucm_gateway.simulation.fleet.cohorts import Sites
from ucm_gateway.simulation.fleet.outcome import REBOUND_MINUTES, Period, curtailed_minutes
from ucm_gateway.simulation.fleet.scenario import WARM_UP, Scenario

from .fleet_events import EventFiles
from .fleet_report import Rehearsal
from .options import instant

_TYPES = {"resistance": "Water_Heater_Electric", "heat-pump": "Water_Heater_Heat_Pump"}
_PLAIN = DeviceConfig.model_construct(name="heater", port="")


def rehearse(
    alone: Scenario,
    paths: Sequence[Path],
    config_path: Path | None,
    program: str | None,
    at: datetime | None,
) -> Rehearsal:
    given = load_config(config_path, need_secrets=False) if config_path else None
    files = EventFiles(paths, given, program)
    config = given or Config(ven_name="fleet", timezone=files.zone or system_zone())
    zone, now = config.timezone, instant(at, config.timezone)
    events = files.read(now)
    starts = [event.timeline.start for event in events if event.timeline.signals]
    midnight = _midnight(now if at else min(starts, default=now), zone)

    heaters = _heaters(config, alone.kind)
    devices = [heater.device(config.ven_name) for heater in heaters]
    since = midnight - 60 * WARM_UP
    hours = [since + 3600 * hour for hour in range(len(alone.hours))]
    sites = Sites(devices, config.rules, zone, partial(files.read, now), since, hours[-1] + 3600)
    orders, cohorts = sites.orders(alone.count, alone.seed)
    clock = [_local(hour, zone).hour for hour in hours]
    scenario = replace(alone, hours=clock, orders=orders, cohorts=cohorts)
    periods = [period for device in devices for period in sites.periods(device)]
    periods.sort(key=lambda period: period.start)
    skipped = [
        {"event": event.id, "name": event.label, "device": device.name, "reason": reason}
        for device in devices
        for event, reason in sites.unheeded(device)
    ]

    warnings = list(_about_config(given, heaters, devices)) if given else []
    if not at and any(event.timeline.floats and event.timeline.signals for event in events):
        warnings.append('an event starts "now", so the figures go by the time of day: give --at')
    if events and "timezone" not in (given.model_fields_set if given else ()) and _is_utc(zone):
        warnings.append("the homes are taken to live by UTC: give --config with their timezone")
    if events:
        warnings += _about_periods(periods, scenario, _local(midnight, zone))
    elif given:
        warnings.append("rules act only on events, so the fleet is left alone: give --events")
    return Rehearsal(scenario, _local(midnight, zone), periods, skipped, warnings)


def _heaters(config: Config, kind: str) -> list[DeviceConfig]:
    """The devices that the fleet is made of: those that could be of this kind, else any heater."""
    wanted = _TYPES[kind]

    def of_type(prefix: str) -> list[DeviceConfig]:
        return [device for device in config.devices if (device.type or wanted).startswith(prefix)]

    return [
        device if wanted in (device.type or "") else device.model_copy(update={"type": wanted})
        for device in of_type(wanted) or of_type("Water_Heater") or [_PLAIN]
    ]


def _about_config(
    config: Config, heaters: list[DeviceConfig], devices: list[Device]
) -> Iterator[str]:
    configured = [device.device(config.ven_name) for device in config.devices]
    yield from dead_rules(config.rules, configured + devices, config.programs or ["*"])
    yield from broad_rules(config.rules)
    types = {device.name: device.type for device in config.devices}
    for heater in heaters:
        if types.get(heater.name) not in (None, heater.type):
            yield f"no device is a {heater.type}, so {heater.name!r} is taken as one"
        if heater.prices == "plan" or heater.schedule:
            yield f"the planner and schedules are not simulated, so {heater.name!r} runs without"


def _about_periods(periods: list[Period], scenario: Scenario, midnight: datetime) -> Iterator[str]:
    commands = [period for period in periods if period.command != NORMAL]
    if not commands:
        yield "the events give these heaters nothing to do on the days that --at and --days choose"
    orders = [minute - WARM_UP for minute in scenario.orders]
    if min(orders, default=0) < 0:
        yield (
            "commands before the first day act, but are not in the figures: see them with "
            f"--at {(midnight - timedelta(days=1)).date()} and a day more in --days"
        )
    devices = {period.device for period in periods}
    each = (curtailed_minutes(p for p in periods if p.device == device) for device in devices)
    if len(set(filter(None, map(tuple, each)))) > 1:
        yield (
            "the devices are curtailed at different times, so one's rebound counts against "
            "another's drop: see the power itself with --plot"
        )
    if any(period.end >= scenario.minutes for period in commands):
        yield "an event runs to the end of the last day: raise --days to see the rest"
    elif max(orders, default=0) + REBOUND_MINUTES > scenario.minutes:
        yield "the rebound may outlast the last day: raise --days to see the rest"


def _is_utc(zone: tzinfo) -> bool:
    return _local(0, zone).tzname() == "UTC"


def _local(moment: float, zone: tzinfo) -> datetime:
    return to_datetime(moment).astimezone(zone)


def _midnight(moment: float, zone: tzinfo) -> float:
    return datetime.combine(_local(moment, zone).date(), time(), zone).timestamp()
