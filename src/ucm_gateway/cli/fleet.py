import click

from .fleet_equivalent import equivalent
from .fleet_simulate import simulate


@click.group(commands=[equivalent, simulate])
def fleet() -> None:
    """Rehearse demand response on many water heaters."""
