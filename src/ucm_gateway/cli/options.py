"""Options and value types that several commands share."""

import socket
import time
from collections.abc import Callable
from datetime import datetime, tzinfo
from pathlib import Path
from typing import Any

import click

from ucm_gateway.gateway.addresses import listen_on, parse_address
from ucm_gateway.gateway.extras import missing_extra


class Parsed(click.ParamType):  # type: ignore[type-arg]  # generic only in later versions
    """A value read by a function that raises ValueError."""

    def __init__(self, name: str, parse: Callable[[str], Any]) -> None:
        self.name, self._parse = name, parse

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self._parse(value) if isinstance(value, str) else value
        except ValueError as error:
            self.fail(str(error), param, ctx)


def _duration(text: str) -> float:
    from ucm_gateway.mapping.settings import parse_seconds

    if (seconds := parse_seconds(text)) < 1:
        raise ValueError("it should be at least 1s")
    return seconds


def _port(text: str) -> str:
    from ucm_gateway.cta2045.port import socket_address

    socket_address(text)
    return text


def _defect(text: str) -> str:
    from ucm_gateway.simulation.defects import DEFECTS

    if text not in DEFECTS:
        raise ValueError(f"{text!r} is not one of {', '.join(DEFECTS)}")
    return text


def _time(text: str) -> datetime:
    try:
        if 1970 < (moment := datetime.fromisoformat(text.upper())).year < 9000:
            return moment
    except ValueError:
        pass
    raise ValueError(f"{text!r} is not a time such as 2027-07-01T16:00 or 2027-07-01T23:00Z")


DURATION = Parsed("duration", _duration)
PORT = Parsed("port", _port)
ADDRESS = Parsed("host:port", parse_address)
TIME = Parsed("time", _time)
FILE = click.Path(dir_okay=False, readable=False, path_type=Path)

config_option = click.option(
    "--config", "config_path", type=FILE, required=True, help="The configuration file."
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON document.")
baud_option = click.option(
    "--baud", type=click.IntRange(1200, 1_000_000), default=19200, help="[default: 19200]"
)
echo_option = click.option("--echo", is_flag=True, help="The adapter hears what it sends.")
defect_option = click.option(
    "--defect", type=Parsed("name", _defect), help="Give the simulated water heater a fault."
)


def instant(moment: datetime | None, zone: tzinfo) -> float:
    """Now by default. A time without a zone is local."""
    if moment is None:
        return float(int(time.time()))
    return (moment if moment.tzinfo else moment.replace(tzinfo=zone)).timestamp()


def listen(address: tuple[str, int]) -> socket.socket:
    try:
        return listen_on(address)
    except OSError as error:
        raise click.ClickException(str(error)) from None


def need_extra(extra: str, *modules: str) -> None:
    if cure := missing_extra(extra, *modules):
        raise click.ClickException(cure)
