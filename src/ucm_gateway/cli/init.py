import secrets
import shlex
import socket
import sys
import tempfile
from pathlib import Path
from typing import Any, TypeVar

import click
from pydantic import BaseModel, ValidationError

from ucm_gateway.files.writing import cannot_write, replace_file
from ucm_gateway.gateway.config import Config
from ucm_gateway.gateway.config_device import DeviceConfig
from ucm_gateway.gateway.config_vtn import VtnConfig
from ucm_gateway.openadr.http import check_url

from .init_port import find_appliance
from .init_tariff import ask_tariff
from .init_text import WEB_PORT, Answers, Vtn, configuration
from .options import FILE, Parsed
from .output import say

M = TypeVar("M", bound=BaseModel)

SERVICE_CONFIG = Path("/etc/ucm-gateway/config.yaml")


@click.command()
@click.option(
    "--config",
    "path",
    type=FILE,
    help=f"The file to write.  [default: {SERVICE_CONFIG} where the service is installed, "
    "else ucm-gateway.yaml]",
)
def init(path: Path | None) -> None:
    """Find the appliance, ask a few questions and write a configuration."""
    path = path or (SERVICE_CONFIG if SERVICE_CONFIG.parent.is_dir() else Path("ucm-gateway.yaml"))
    _check_writable(path)
    if path.exists() and not click.confirm(f"{path} exists. Replace it?"):
        raise click.ClickException(f"{path} is unchanged. --config names another file")
    answers = _ask()
    try:
        if path.is_file():  # it may hold the only copy of a secret
            old = path.with_name(f"{path.name}.old")
            replace_file(old, path.read_bytes(), private=True)
            say(f"The file as it was is kept in {old}.")
        replace_file(path, configuration(answers), private=True)
    except OSError as error:
        raise click.ClickException(cannot_write(path, error)) from None
    _say_what_next(path, answers.token)


def _ask() -> Answers:
    port, echo = find_appliance()
    say()
    name = click.prompt("A name for the appliance", "water-heater", type=Parsed("name", _name))
    say("It can follow a utility's OpenADR 3 server (vtn), your time-of-use prices (tariff),")
    say("or only the buttons on the status page (neither).")
    source = click.prompt("Follow", "vtn", type=click.Choice(["vtn", "tariff", "neither"], False))
    ven_name, vtn = "home", None
    if source == "vtn":
        vtn = _ask_vtn()
        ven_name = click.prompt(
            "The name that the utility knows this site by (VEN name)",
            "home",
            type=Parsed("name", lambda text: _ven_name(text, name)),
        )
    tariff = ask_tariff() if source == "tariff" else None
    say("Heating above the set point stores more energy, but can scald without a mixing valve.")
    valve = click.confirm("Is a thermostatic mixing valve fitted?")
    phones = click.confirm("May phones on the home network open the status page?")
    token = secrets.token_urlsafe(18) if phones else None
    return Answers(ven_name, name, port, echo, valve, vtn, tariff, token)


def _ask_vtn() -> Vtn:
    while True:
        url = click.prompt("The VTN's URL", type=Parsed("url", _url))
        if not (plain := _is_plain_http(url)) or click.confirm(
            "Anyone on the way can read and change plain HTTP. Use it anyway?"
        ):
            break
    programs = click.prompt(
        "Programs to follow, with commas between (* is all)", "*", type=Parsed("list", _programs)
    )
    client_id = click.prompt(
        "Client id (leave it empty for a public server)", "", show_default=False
    ).strip()
    secret = ""
    while client_id and not secret:
        # A pipe echoes nothing, and hiding would read the terminal instead of it.
        secret = click.prompt("Client secret (not shown)", hide_input=sys.stdin.isatty()).strip()
    return Vtn(url, plain, programs, client_id, secret)


def _name(text: str) -> str:
    _validate(Config, ven_name="home", devices=[_device(text.strip())])
    return text.strip()


def _ven_name(text: str, name: str) -> str:
    _validate(Config, ven_name=text.strip(), devices=[_device(name)])
    return text.strip()


def _device(name: str) -> DeviceConfig:
    return _validate(DeviceConfig, name=name, port="/dev/null")


def _url(text: str) -> str:
    return _validate(VtnConfig, url=text, programs="*", allow_http=True).url


def _programs(text: str) -> tuple[str, ...]:
    names = [name.strip() for name in text.split(",") if name.strip()]
    return _validate(VtnConfig, url="https://vtn.example.com", programs=names).programs


def _validate(model: type[M], **values: Any) -> M:
    """By the configuration's own rules, so that a bad answer is asked for again at once."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        problem = error.errors()[0]
        raise ValueError(str(problem.get("ctx", {}).get("error", problem["msg"]))) from None


def _is_plain_http(url: str) -> bool:
    try:
        check_url(url, allow_http=False)
    except ValueError:
        return True
    return False


def _check_writable(path: Path) -> None:
    """Before the questions, so that no answer is wasted."""
    try:
        tempfile.TemporaryFile(dir=path.parent).close()
    except OSError as error:
        cure = "Use sudo, or" if isinstance(error, PermissionError) else "Make its folder, or"
        raise click.ClickException(
            f"{cannot_write(path, error)}. {cure} name another with --config"
        ) from None


def _say_what_next(path: Path, token: str | None) -> None:
    service, option = path.absolute() == SERVICE_CONFIG, f"--config {shlex.quote(str(path))}"
    say()
    say(f"Wrote {path}. Try it, then start the gateway:")
    say(f"  {'sudo ' * service}ucm-gateway check --live {option}")
    say("  sudo systemctl restart ucm-gateway" if service else f"  ucm-gateway run {option}")
    if token:
        host = socket.gethostname().split(".")[0]
        say(f"The page will be at http://{host}.local:{WEB_PORT}/ and asks once for this token:")
        say(f"  {token}")
    else:
        say(f"The page will be at http://127.0.0.1:{WEB_PORT}/, on this machine only.")
