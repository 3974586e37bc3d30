import math
from datetime import datetime, tzinfo
from pathlib import Path

import click

from ucm_gateway.files.events import load_events
from ucm_gateway.gateway.config import Config, load_config
from ucm_gateway.mapping.agenda import LOOK_AHEAD, Situation
from ucm_gateway.mapping.preview import Row, preview
from ucm_gateway.openadr.client import follows
from ucm_gateway.openadr.models import Program
from ucm_gateway.openadr.times import to_datetime
from ucm_gateway.planning.timetable import timetable

from .options import FILE, TIME, config_option, instant, json_option
from .output import print_json, print_table, say, warn

WEEK = 7 * 86400


@click.command()
@click.argument("paths", metavar="EVENTS...", type=FILE, nargs=-1, required=True)
@config_option
@click.option("--at", type=TIME, help="Where the 7 days begin.  [default: now]")
@click.option("--program", help="The events' program.  [default: the first configured]")
@json_option
def explain(
    paths: tuple[Path, ...],
    config_path: Path,
    at: datetime | None,
    program: str | None,
    as_json: bool,
) -> None:
    """Show what each appliance would be sent for EVENTS: when, why, and why not.

    Each file holds one OpenADR 3 event or a list. No port is opened and no server asked.
    Appliances are taken to have every command that an event names. Prices are shown as
    relative prices, and a random start without its shift.
    """
    config = load_config(config_path, need_secrets=False)
    now, zone = instant(at, config.timezone), config.timezone
    warnings = config.warnings() + [
        f"device {device.name!r} has no type, so targets and rules that name one do not reach it"
        for device in config.devices
        if not device.type
    ]
    rows, skipped = _work_out(config, list(paths), program, now, warnings)
    for warning in warnings:
        warn(warning)
    if as_json:
        commands = [
            {
                "device": device,
                "start": _format(row.start, zone),
                "end": _format(row.end if row.end < math.inf else now + WEEK, zone),
                "open_ended": row.end == math.inf,
                "command": row.command,
                "reason": row.reason,
                "frame": row.message.to_bytes().hex(),
            }
            for device, row in rows
        ]
        print_json({"commands": commands, "skipped": skipped, "warnings": warnings})
        return
    if rows:
        table = [
            (
                device,
                *((_format(t, zone) or "-")[:19].replace("T", " ") for t in row[:2]),
                row.command,
                row.message.to_bytes().hex(),
                row.reason,
            )
            for device, row in rows
        ]
        start = f"START ({to_datetime(now).astimezone(zone).tzname()})"
        print_table([("DEVICE", start, "END", "COMMAND", "FRAME", "WHY"), *table])
    else:
        say(f"Nothing would be sent in the 7 days from {_format(now, zone)}.")
    if skipped:
        say()
        reasons = [(each["name"], each["device"], each["reason"]) for each in skipped]
        print_table([("NOT FOLLOWED", "DEVICE", "WHY"), *reasons])


def _work_out(
    config: Config, paths: list[Path], name: str | None, now: float, warnings: list[str]
) -> tuple[list[tuple[str, Row]], list[dict[str, str]]]:
    name = name or next(iter(config.programs), "")
    program = Program(id=name, program_name=name)
    vtn = next((vtn for vtn in config.vtns if follows(vtn.programs, program)), None)
    version = vtn.version if vtn else None
    events, refused = load_events(paths, program, now, version)
    if not vtn:
        reason = f"the program {name!r} is not followed" if name else "no program is followed"
        reason += "" if config.vtns else ": the configuration needs vtns, with programs"
        events, refused = [], refused + [(event.id, event.label, reason) for event in events]
    rows: list[tuple[str, Row]] = []
    skipped: list[dict[str, str]] = []
    for device in config.devices:
        local = []
        if name := device.schedule:
            local = timetable(
                name, config.schedules[name], now, now + WEEK + LOOK_AHEAD, config.timezone
            )
        if device.prices == "plan":
            warnings.append(f"{device.name!r} has prices: plan, whose commands are not shown")
        situation = Situation(
            device.device(config.ven_name), events, config.rules, config.timezone, local=local
        )
        result = preview(situation, now, WEEK)
        rows += [(device.name, row) for row in result.rows]
        skipped += [
            {"event": event, "name": label, "device": device.name, "reason": reason}
            for event, label, reason in refused
            + [(e.id, e.label, why) for e, why in result.skipped]
        ]
        if result.until < now + WEEK:
            until = _format(result.until, config.timezone)
            warnings.append(f"{device.name!r} has too many changes to list beyond {until}")
    return sorted(rows, key=lambda each: each[1].start), skipped


def _format(time: float, zone: tzinfo) -> str | None:
    if time == math.inf:
        return None
    return to_datetime(time).astimezone(zone).isoformat(timespec="seconds")
