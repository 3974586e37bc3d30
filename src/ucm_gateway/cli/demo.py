import asyncio
import logging
import secrets
import signal
import socket
import tempfile
from contextlib import suppress
from functools import partial
from pathlib import Path

import click

from ucm_gateway.gateway import logs
from ucm_gateway.gateway.addresses import authority, listen_on
from ucm_gateway.gateway.config import Config
from ucm_gateway.gateway.gateway import World
from ucm_gateway.gateway.service import Service
from ucm_gateway.openadr.http import is_loopback
from ucm_gateway.simulation.ports import on_pty
from ucm_gateway.simulation.vtn import Vtn
from ucm_gateway.simulation.vtn_server import create_app
from ucm_gateway.simulation.water_heater import WaterHeater
from ucm_gateway.web import service as web
from ucm_gateway.web.server import serving

from . import options
from .demo_narrator import Narrator
from .options import ADDRESS, DURATION
from .output import say
from .serving import stop_signal


@click.command()
@click.option(
    "--listen", type=ADDRESS, help="The page's address.  [default: 127.0.0.1:8045, if free]"
)
@click.option("--for", "seconds", type=DURATION, help="How long.  [default: until Ctrl-C]")
def demo(listen: tuple[str, int] | None, seconds: float | None) -> None:
    """Run a VTN, a simulated heater and the real gateway, and tell what happens."""
    logs.configure(logging.ERROR)
    try:
        page = options.listen(listen or ("127.0.0.1", 8045))
    except click.ClickException:
        if listen:
            raise
        page = options.listen(("127.0.0.1", 0))
    with tempfile.TemporaryDirectory(prefix="ucm-gateway-") as folder:
        asyncio.run(_demo(Path(folder), page, seconds))


async def _demo(folder: Path, page: socket.socket, seconds: float | None) -> None:
    listener = listen_on(("127.0.0.1", 0))
    token = None if is_loopback(page.getsockname()[0]) else secrets.token_urlsafe(9)
    stop, url = stop_signal(), f"http://{authority(listener)}"
    vtn, heater = Vtn(), WaterHeater("heat-pump")
    heater.tank.draw(45)  # someone has just showered, so it is heating
    narrator = Narrator(vtn, heater)
    server = {"url": url, "programs": "demo", "client_id": "demo", "client_secret": "demo"}
    config = Config.model_validate(
        {
            "ven_name": "demo-house",
            "state_dir": folder / "state",
            "vtns": [server | {"poll_every": "1s"}],
            "web": {"token": token},
            "devices": [{"name": "garage", "port": str(folder / "heater"), "read_every": "10s"}],
        }
    )
    service = Service(config, lambda: config, World())
    service.on_start.append(
        lambda gateway: gateway.add_task("web", partial(web.serve, gateway, page))
    )
    say("A utility's server, the gateway and a simulated heat-pump water heater. Ctrl-C stops.")
    say(f"The status page is at http://{authority(page)}/" + (f" (token {token})" if token else ""))
    say(f"The utility's server, an OpenADR 3.1 VTN, is at {url}")
    with on_pty(heater, folder / "heater"):
        async with serving(create_app(vtn), listener), asyncio.TaskGroup() as tasks:
            tasks.create_task(service.run())
            play = tasks.create_task(narrator.play())
            with suppress(TimeoutError):
                await asyncio.wait_for(stop.wait(), seconds)
            play.cancel()
            service.order(signal.SIGTERM)
