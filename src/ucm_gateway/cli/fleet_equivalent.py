from pathlib import Path

import click

from ucm_gateway.files.draws import LITRES_PER_GALLON
from ucm_gateway.simulation.fleet import equivalent as model
from ucm_gateway.simulation.fleet.equivalent import HOTTEST_STORED, Day
from ucm_gateway.simulation.fleet.paper import cop, generic_draw, generic_load
from ucm_gateway.simulation.household import DAY_MINUTES

from . import plots
from .fleet_common import count_option, heater_option, plot_option, rounded
from .options import Parsed, json_option
from .output import print_json, print_table, say, warn


def _minutes(text: str) -> set[int]:
    from ucm_gateway.mapping.rules import When

    try:
        windows = [When.model_validate({"hours": part}).hours for part in text.split(",")]
    except ValueError:
        raise ValueError(f"{text!r} is not a range of hours such as 18:00-20:00") from None
    return {m for hours in windows if hours for m in range(DAY_MINUTES) if hours.admits(m)}


_WINDOW = Parsed("hh:mm-hh:mm", _minutes)


@click.command(short_help="The equivalent model of Gong et al.: one average tank")
@heater_option
@count_option
@click.option(
    "--shed",
    type=_WINDOW,
    multiple=True,
    default=["05:30-07:00", "18:00-20:00"],
    show_default=True,
    help="When all heaters are off. May be repeated.",
)
@click.option(
    "--recover",
    type=_WINDOW,
    multiple=True,
    default=["09:00-16:00"],
    show_default=True,
    help="When they make up for it. May be repeated.",
)
@plot_option
@json_option
def equivalent(
    kind: str,
    count: int,
    shed: tuple[set[int], ...],
    recover: tuple[set[int], ...],
    plot: Path | None,
    as_json: bool,
) -> None:
    """The equivalent model of Gong et al., in which one average tank stands for all.

    It gives a day on the generic load curve, at constant power, and with demand response.
    """
    off, on = set().union(*shed), set().union(*recover)
    if both := off & on:
        hour, minute = divmod(min(both), 60)
        raise click.UsageError(
            f"--shed and --recover overlap at {hour:02}:{minute:02}: give windows that do not."
        )
    days = {
        "generic": model.run_day(kind, generic_load(kind)),
        "constant_power": model.run_day(kind, model.constant_power(kind)),
        "demand_response": model.run_day(kind, model.demand_response(kind, off, on)),
    }
    if (hottest := max(days["demand_response"].celsius)) > HOTTEST_STORED:
        warn(f"the tank reaches {hottest:.0f} °C, which no heater would allow: shed less")
    gallons = [count * litres / LITRES_PER_GALLON for litres in generic_draw()]
    if plot:
        _plot(plot, kind, count, days, gallons)
    kwh, shiftable = count * sum(generic_load(kind)) / 60, model.shiftable_percent(kind)
    reserve = count * days["demand_response"].reserve_kwh
    if as_json:
        figures = {
            "daily_kwh": kwh,
            "daily_gallons": sum(gallons),
            "shiftable_percent": shiftable,
            "reserve_kwh": reserve,
            "cop": cop(kind),
        }
        print_json(
            {key: round(value, 3) for key, value in figures.items()}
            | {"gallons_per_minute": rounded(gallons)}
            | {name: _series(day, count) for name, day in days.items()}
        )
        return
    print_table(
        [
            ("Electricity", f"{kwh:,.0f} kWh a day"),
            ("Hot water", f"{sum(gallons):,.0f} gallons a day"),
            ("Shiftable", f"{shiftable:.1f} % of the electricity, to run at constant power"),
            ("Reserve", f"{reserve:,.1f} kWh, from peak to peak of the take with demand response"),
        ]
    )
    say()
    print_table(
        [("OPERATION", "PEAK", "AVERAGE TANK")]
        + [
            (
                name.replace("_", " "),
                f"{count * max(day.kw):,.1f} kW",
                f"{min(day.celsius):.1f} to {max(day.celsius):.1f} °C",
            )
            for name, day in days.items()
        ]
    )


def _series(day: Day, count: int) -> dict[str, list[float]]:
    """A value a minute, as the minute ends."""
    return {
        "kw": rounded(day.kw, count),
        "celsius": rounded(day.celsius[1:]),
        "take_kwh": rounded(day.take_kwh[1:], count),
    }


def _plot(path: Path, kind: str, count: int, days: dict[str, Day], gallons: list[float]) -> None:
    hours = [(minute + 1) / 60 for minute in range(DAY_MINUTES)]
    with plots.figure(path, 4) as (power, draw, tank, take):
        power.set_title(f"The equivalent model of {count:,} {kind} heaters")
        colors = ("#7b8794", plots.PRICE, plots.POWER)
        for (name, day), color in zip(days.items(), colors, strict=True):
            for axes, values in zip((power, tank, take), _series(day, count).values(), strict=True):
                axes.plot(hours, values, color=color, label=name.replace("_", " "))
        draw.plot(hours, gallons, color=plots.WATER)
        power.set(ylabel="Power (kW)")
        power.legend(ncols=3, loc="upper left")
        power.set_ylim(0, 1.2 * power.get_ylim()[1])
        draw.set(ylabel="Draw (gallons a minute)", ylim=(0, None))
        tank.set(ylabel="Average tank (°C)")
        take.set(ylabel="Energy take (kWh)", xlabel="Hour", xticks=range(0, 25, 3), xlim=(0, 24))
