import asyncio
import time
from pathlib import Path

import click

from ucm_gateway.cta2045 import device_type_name
from ucm_gateway.gateway.clock import TOLERANCE
from ucm_gateway.gateway.config import Config, load_config
from ucm_gateway.gateway.config_device import DeviceConfig
from ucm_gateway.gateway.config_vtn import VtnConfig
from ucm_gateway.gateway.poller import missing_programs
from ucm_gateway.mapping.settings import format_seconds
from ucm_gateway.openadr.client import Client, follows
from ucm_gateway.openadr.errors import VtnError
from ucm_gateway.openadr.session import Session

from .contact import meet
from .options import config_option
from .output import printable, say, warn


@click.command()
@config_option
@click.option("--live", is_flag=True, help="Also try each VTN and port. It changes nothing.")
def check(config_path: Path, live: bool) -> None:
    """Validate a configuration, and point out rules that can never match."""
    config = load_config(config_path)
    for warning in config.warnings():
        warn(warning)
    counts = {"VTN": config.vtns, "device": config.devices, "rule": config.rules}
    summary = ", ".join(f"{len(v)} {noun}{'s' * (len(v) != 1)}" for noun, v in counts.items())
    say(f"{config_path} is valid: {summary}")
    if live and (failures := asyncio.run(_try_all(config))):
        for failure in failures[:-1]:
            click.echo(f"error: {printable(failure)}", err=True)
        raise click.ClickException(failures[-1])


async def _try_all(config: Config) -> list[str]:
    results = await asyncio.gather(*map(_try_vtn, config.vtns), *map(_try_device, config.devices))
    return [failure for failure in results if failure]


async def _try_vtn(vtn: VtnConfig) -> str | None:
    errors: list[float] = []
    session = Session(vtn.server(), on_date=lambda date: errors.append(time.time() - date))
    try:
        client = Client(session)
        programs = await client.programs()
        if missing := missing_programs(vtn.programs, programs):
            return f"{vtn.url}: {missing}"
        followed = [program.id for program in programs if follows(vtn.programs, program)]
        events = await client.events(followed, (), time.time())
        version = await session.version()
    except VtnError as error:
        return str(error)
    finally:
        await session.close()
    say(f"{vtn.url}: OpenADR {version}, programs followed: {len(followed)}, events: {len(events)}")
    if errors and abs(errors[-1]) > TOLERANCE:
        warn(f"this machine's clock is {format_seconds(abs(errors[-1]))} from the VTN's")
    return None


async def _try_device(device: DeviceConfig) -> str | None:
    try:
        async with meet(device.port, device.baud, device.echo) as appliance:
            found = device_type_name(appliance.device_type)
    except click.ClickException as error:
        return f"{device.name}: {error.message}"
    say(f"{device.name}: {found} answers on {device.port}")
    if device.type and device.type != found:
        warn(f"{device.name} is configured as {device.type}")
    return None
