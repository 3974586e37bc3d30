"""What the fleet's two commands share."""

import click

from ucm_gateway.simulation.tank import HEATERS

from .options import FILE

heater_option = click.option("--heater", "kind", type=click.Choice(list(HEATERS)), required=True)
count_option = click.option(
    "--count", type=click.IntRange(1, 100_000_000), required=True, help="How many heaters."
)
plot_option = click.option("--plot", type=FILE, help="Draw the result in this .png, .svg or .pdf.")


def rounded(values: list[float], scale: float = 1) -> list[float]:
    return [round(value * scale, 3) for value in values]
