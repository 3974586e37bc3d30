"""The command line. Each command's module is imported only when it is run."""

import gc
import importlib
import os
import sys
from typing import NoReturn

import click

from .output import printable

COMMANDS = {
    "demo": "Watch events reach a simulated heater; needs no hardware",
    "init": "Find the appliance, ask a few questions and write a configuration",
    "run": "Run the gateway",
    "check": "Validate a configuration, and try its servers and ports",
    "explain": "Show what each appliance would be sent for some events, and why",
    "publish": "Put a signal or prices on a VTN, or cancel an event",
    "probe": "Identify an appliance and read all that it supports",
    "send": "Send one command to an appliance",
    "decode": "Explain CTA-2045 frames",
    "simulate": "Run a simulated appliance or a development VTN",
    "plan": "Schedule heating for one series of prices",
    "backtest": "Score a strategy on a simulated tank: what would it save?",
    "conformance": "Run EPRI's or AHRI's test procedures on a water heater",
    "fleet": "Rehearse an event on many simulated water heaters",
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        gc.disable()  # importing makes many objects and little garbage, and start-up counts
        try:
            module = importlib.import_module(f".{cmd_name}", __name__)
        finally:
            gc.enable()
        command: click.Command = getattr(module, cmd_name)
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="ucm-gateway")
def cli() -> None:
    """Lets the grid talk to a water heater: OpenADR 3 on one side, CTA-2045 on the other."""


def main() -> NoReturn:
    from ucm_gateway.files.text import InputError

    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        sys.exit(cli.main(prog_name="ucm-gateway", standalone_mode=False) or 0)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        sys.exit(2)
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "ucm-gateway"
        _fail(" ".join(error.format_message().split()), 2, f"See `{command} --help`.")
    except click.ClickException as error:
        _fail(error.format_message(), error.exit_code)
    except InputError as error:
        _fail(str(error), 2)
    except click.Abort:
        _fail("stopped before the end", 130)
    except BrokenPipeError:
        os._exit(1)  # whoever read the output has gone, and flushing it would fail again


def _fail(message: str, status: int, *more: str) -> NoReturn:
    click.echo("\n".join((f"error: {printable(message)}", *more)), err=True)
    sys.exit(status)
