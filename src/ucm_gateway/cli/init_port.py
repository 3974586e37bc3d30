"""The first step of `init`: which port, and does an appliance answer on it?"""

import asyncio
from pathlib import Path

import click

from ucm_gateway import cta2045 as cta
from ucm_gateway.cta2045.port import socket_address

from .contact import meet
from .options import Parsed
from .output import say, warn

DEVICES = Path("/dev")
# Names that survive a restart come first. ttySC is a HAT with a UART of its own.
_PATTERNS = ("serial/by-id/*", "serial0", "ttyUSB*", "ttyACM*", "ttyAMA*", "ttySC*")


def serial_ports() -> list[str]:
    """Each port once, by its best name."""
    names: dict[Path, str] = {}
    for pattern in _PATTERNS:
        for path in sorted(DEVICES.glob(pattern)):
            names.setdefault(path.resolve(), str(path))
    return list(names.values())


def find_appliance() -> tuple[str, bool]:
    """The port, and whether its adapter hears itself."""
    while True:
        port = _ask_port(serial_ports())
        say(f"Trying {port} ...")
        try:
            return port, _probe(port)
        except click.ClickException as error:
            warn(error.message)
        if click.confirm("Use this port anyway? (No tries again)"):
            return port, False


def _ask_port(ports: list[str]) -> str:
    numbered = {str(number): port for number, port in enumerate(ports, 1)}
    say("Serial ports:" if ports else "No serial port was found. Is the adapter plugged in?")
    for number, port in numbered.items():
        say(f"  {number}  {port}")

    def parse(text: str) -> str:
        if (text := text.strip()) in numbered:
            return numbered[text]
        if not text or text.isdecimal() or not text.isprintable():
            raise ValueError(f"{text!r} is not in the list")
        # Absolute, since in the file a relative path would start at the file's folder.
        return text if socket_address(text) else str(Path(text).absolute())

    question = f"The appliance's port ({'a number, ' * bool(ports)}a path or socket://host:port)"
    return str(click.prompt(question, "1" if ports else None, type=Parsed("port", parse)))


def _probe(port: str) -> bool:
    try:
        asyncio.run(_identify(port, echo=False))
    except click.ClickException as error:
        if "--echo" not in error.message:
            raise
        say("The adapter hears what it sends. Trying again, allowing for that ...")
        asyncio.run(_identify(port, echo=True))
        return True
    return False


async def _identify(port: str, echo: bool) -> None:
    async with meet(port, echo=echo) as appliance:
        say(f"Found: {cta.device_type_name(appliance.device_type)}")
