"""What the fleet's two commands share."""

import re

import click

from ucm_gateway.simulation.tank import HEATERS

from .options import FILE, Parsed

_MOST_HEATERS = 100_000_000


def _count(text: str) -> int:
    whole = re.fullmatch(r"\d{1,12}|\d{1,3}([,_]\d{3}){1,3}", text, re.ASCII)
    if not whole or not 1 <= (count := int(text.replace(",", ""))) <= _MOST_HEATERS:
        raise ValueError(f"{text!r} is not a number of heaters from 1 to {_MOST_HEATERS:,}")
    return count


heater_option = click.option("--heater", "kind", type=click.Choice(list(HEATERS)), required=True)
count_option = click.option(
    "--count", type=Parsed("count", _count), required=True, help="How many heaters."
)
plot_option = click.option("--plot", type=FILE, help="Draw the result in this .png, .svg or .pdf.")


def rounded(values: list[float], scale: float = 1) -> list[float]:
    return [round(value * scale, 3) for value in values]
