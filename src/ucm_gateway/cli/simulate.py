import asyncio
import os
import re
import signal
import time
from contextlib import AsyncExitStack
from pathlib import Path

import click

from ucm_gateway import cta2045 as cta
from ucm_gateway.gateway.addresses import authority
from ucm_gateway.simulation.appliance import Appliance, Standard
from ucm_gateway.simulation.defects import DEFECTS
from ucm_gateway.simulation.kinds import KINDS, create
from ucm_gateway.simulation.makes import MAKES
from ucm_gateway.simulation.ports import on_pty, on_socket
from ucm_gateway.simulation.tank import HEATERS
from ucm_gateway.simulation.vtn import BASE_PATHS, Object, Vtn

from . import options
from .options import ADDRESS, defect_option, need_extra
from .output import say
from .serving import stop_signal


@click.group()
def simulate() -> None:
    """Run a simulated appliance or a development VTN."""


@simulate.command()
@click.option("--kind", type=click.Choice(KINDS), required=True)
@click.option("--listen", type=ADDRESS, help="Serve it as socket://HOST:PORT.")
@click.option(
    "--pty", type=click.Path(path_type=Path), metavar="LINK", help="Serve it as a serial device."
)
@click.option("--like", type=click.Choice(list(MAKES)), help="Take on a real heater's quirks.")
@click.option(
    "--speed",
    type=click.FloatRange(0.01, 10_000),
    metavar="N",
    default=1,
    help="Run the physics N times as fast. Commands keep real time.",
)
@click.option("--mixing-valve", is_flag=True, help="Offer Advanced Load Up.")
@click.option(
    "--standard",
    type=click.Choice(["ahri", "epri"]),
    help="Whose rules end an event when the heartbeat stops.  [default for a heater: ahri]",
)
@defect_option
def device(
    kind: str,
    listen: tuple[str, int] | None,
    pty: Path | None,
    like: str | None,
    speed: float,
    mixing_valve: bool,
    standard: Standard | None,
    defect: str | None,
) -> None:
    """Run an appliance. SIGUSR1 presses its override button, and SIGUSR2 cycles its power."""
    if (listen is None) == (pty is None):
        raise click.UsageError("give one of --listen and --pty.")
    if like and defect:
        raise click.UsageError("give one of --like and --defect, not both.")
    if kind not in HEATERS and (like or defect or mixing_valve):
        raise click.UsageError("--like, --defect and --mixing-valve are for water heaters.")

    async def serve() -> None:
        make = MAKES[like] if like else DEFECTS[defect] if defect else create
        appliance = make(kind, mixing_valve=mixing_valve, speed=speed)
        appliance.standard = standard or appliance.standard
        appliance.on_traffic = _show_command
        stop, loop = stop_signal(), asyncio.get_running_loop()
        loop.add_signal_handler(signal.SIGUSR1, _press_override, appliance)
        loop.add_signal_handler(signal.SIGUSR2, appliance.power_cycle)
        async with AsyncExitStack() as stack:
            if listen:
                listener = options.listen(listen)
                await stack.enter_async_context(on_socket(appliance, listener))
                say(f"A simulated {kind} is on socket://{authority(listener)}")
            elif pty:
                try:
                    stack.enter_context(on_pty(appliance, pty))
                except OSError as error:
                    raise click.ClickException(f"cannot make {pty}: {error.strerror}") from None
                say(f"A simulated {kind} is on {pty}")
            while not stop.is_set():
                appliance.advance()  # or the first frame after a long silence would wait for it
                await asyncio.sleep(0.2)

    asyncio.run(serve())


def _press_override(appliance: Appliance) -> None:
    appliance.set_override(not appliance.overridden)
    _log(f"override {'on' if appliance.overridden else 'off'}")


def _show_command(traffic: cta.Sent | cta.Received) -> None:
    message = traffic.message if isinstance(traffic, cta.Received) else None
    if isinstance(message, cta.Message) and message.EXPECTS_REPLY:
        text = cta.describe(message)
        if not text.startswith(("get_", "state_query", "max_payload", "comm_status")):
            _log(f"{traffic.data.hex()}  {text}")


@simulate.command()
@click.option("--listen", type=ADDRESS, required=True)
@click.option("--openadr", type=click.Choice(list(BASE_PATHS)), default="3.1", show_default=True)
@click.option("--client-id", help="Admit only this client, with the secret in $VTN_SECRET.")
@click.option("--mqtt", metavar="mqtt://HOST:PORT", help="Publish notifications there (3.1).")
def vtn(listen: tuple[str, int], openadr: str, client_id: str | None, mqtt: str | None) -> None:
    """Run a development VTN. It keeps everything in memory, and by default admits anyone."""
    from ucm_gateway.simulation.vtn_server import create_app, publish_notifications
    from ucm_gateway.web.server import serving

    if client_id and not os.environ.get("VTN_SECRET"):
        raise click.UsageError("--client-id needs its secret: set VTN_SECRET.")
    if mqtt:
        if openadr == "3.0" or not re.fullmatch(r"mqtt://[\w.-]+(:\d{1,5})?/?", mqtt):
            raise click.UsageError("--mqtt takes mqtt://HOST:PORT, and needs OpenADR 3.1.")
        need_extra("mqtt", "aiomqtt")
    server = Vtn(openadr, {client_id: os.environ["VTN_SECRET"]} if client_id else None, mqtt)
    server.on_change.append(_show_change)

    async def serve() -> None:
        stop, listener = stop_signal(), options.listen(listen)
        async with serving(create_app(server), listener), asyncio.TaskGroup() as tasks:
            say(f"An OpenADR {openadr} VTN is at http://{authority(listener)}{BASE_PATHS[openadr]}")
            publisher = mqtt and tasks.create_task(publish_notifications(server, mqtt, _log))
            await stop.wait()
            if publisher:
                publisher.cancel()

    asyncio.run(serve())


def _show_change(operation: str, kind: str, subject: Object) -> None:
    kind = kind.removesuffix("s")
    _log(f"{operation.lower()} {kind} {subject['id']}: {subject.get(f'{kind}Name') or ''}")


def _log(text: str) -> None:
    say(f"{time.strftime('%H:%M:%S')}  {text}")
