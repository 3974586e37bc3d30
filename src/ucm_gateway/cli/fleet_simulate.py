import logging
import re
import sys
from contextlib import closing
from datetime import datetime
from pathlib import Path

import click

from . import plots
from .fleet_common import count_option, heater_option, plot_option
from .options import FILE, TIME, Parsed, json_option, need_extra
from .output import warn


def _scheduler(text: str) -> str:
    """Dask itself is slow to refuse an address, and noisy."""
    match = re.fullmatch(r"(?:(?:tcp|tls)://)?(?:[\w.-]+|\[[\da-fA-F:]+\]):(\d{1,5})", text)
    if not match or not 0 < int(match[1]) < 2**16:
        raise ValueError(f"{text!r} is not an address such as tcp://scheduler:8786")
    return text


@click.command(short_help="Individual heaters under an event, beside the same left alone")
@heater_option
@count_option
@click.option("--days", type=click.IntRange(1, 31), default=1, help="From midnight.  [default: 1]")
@click.option(
    "--events", "paths", type=FILE, multiple=True, help="OpenADR events in JSON. May be repeated."
)
@click.option("--config", "config_path", type=FILE, help="For its rules, devices and time zone.")
@click.option("--program", help="The events' program.  [default: the first configured]")
@click.option(
    "--at",
    type=TIME,
    help='The first day, and the start of an event for "now".  [default: the first event\'s]',
)
@click.option(
    "--seed", type=click.IntRange(min=0), default=0, help="For homes and draws.  [default: 0]"
)
@click.option("--workers", type=click.IntRange(1, 1024), help="Processes to use.  [default: 1]")
@click.option(
    "--dask", "scheduler", type=Parsed("address", _scheduler), help="A Dask scheduler to use."
)
@plot_option
@json_option
def simulate(
    kind: str,
    count: int,
    days: int,
    paths: tuple[Path, ...],
    config_path: Path | None,
    program: str | None,
    at: datetime | None,
    seed: int,
    workers: int | None,
    scheduler: str | None,
    plot: Path | None,
    as_json: bool,
) -> None:
    """Run individual heaters under events, beside the same fleet left alone.

    The fleet is made of copies of the configuration's water heaters, and events reach them as
    they would through the gateway. A seed gives one result, however the work is split.
    """
    if scheduler and workers:
        raise click.UsageError("--workers and --dask cannot be used together.")
    if scheduler:
        need_extra("dask", "distributed", "numpy")
    need_extra("analysis", "numpy")
    if plot:
        plots.check(plot)

    from ucm_gateway.simulation.fleet.outcome import Outcome
    from ucm_gateway.simulation.fleet.scenario import Scenario
    from ucm_gateway.simulation.fleet.workers import WorkError, on_cores

    from .fleet_report import Rehearsal, Report

    rehearsal = Rehearsal(Scenario.left_alone(kind, count, days, seed))
    if paths or config_path or at:
        from .fleet_rehearsal import rehearse  # the mapping is slow to import

        rehearsal = rehearse(rehearsal.scenario, paths, config_path, program, at)
    for warning in rehearsal.warnings:
        warn(warning)

    scenario = rehearsal.scenario
    if scheduler:
        from ucm_gateway.simulation.fleet.cluster import on_dask

        logging.disable()  # Dask would tell again, with tracebacks, what a WorkError says
        work = on_dask(scenario, scheduler)
    else:
        work = on_cores(scenario, workers or 1)
    progress = click.progressbar(
        work,
        len(scenario.chunks),
        label="Simulating",
        file=sys.stderr,
        hidden=not sys.stderr.isatty(),
    )
    try:
        with closing(work), progress as chunks:
            report = Report(rehearsal, Outcome(scenario, chunks, rehearsal.periods))
    except WorkError as error:
        raise click.ClickException(str(error)) from None
    if plot:
        from .fleet_plot import draw

        draw(plot, report)
    if as_json:
        report.print_json()
    else:
        report.print_text()
