"""What `fleet simulate` draws."""

from pathlib import Path

from ucm_gateway.mapping.commands import NORMAL, Name

from . import plots
from .fleet_report import Report

_BASELINE = "#aab2ba"


def draw(path: Path, report: Report) -> None:
    rehearsal, outcome = report
    minutes = rehearsal.scenario.minutes
    hours = [(minute + 0.5) / 60 for minute in range(minutes)]
    unit, scale = report.unit
    runs = [("left alone", outcome.baseline, _BASELINE, _BASELINE)]
    if rehearsal.scenario.orders:
        runs.append(("with the events", outcome.ordered, plots.POWER, plots.WATER))
    spans: dict[Name, set[tuple[float, float]]] = {}
    for _, start, end, command, _ in rehearsal.periods:
        if command != NORMAL:
            spans.setdefault(command.name, set()).add((start / 60, (end - start) / 60))

    with plots.figure(path, 2) as (power, cold):
        power.set_title(report.title)
        for label, figures, power_color, cold_color in runs:
            power.plot(hours, [kw / scale for kw in figures.kw], color=power_color, label=label)
            share = f"{label}: {figures.cold_percent:.1f} % of the water"
            cold.plot(hours, figures.cold_taps, color=cold_color, label=share)
        for name, each in spans.items():
            color = plots.COMMAND_COLORS.get(name, plots.COMMAND_COLORS[Name.SHED])
            style = {"color": color, "alpha": 0.15, "linewidth": 0, "label": name}
            power.broken_barh(sorted(each), (0, 1), transform=power.get_xaxis_transform(), **style)
        power.set(ylabel=f"Power ({unit})", ylim=(0, None))
        cold.set(ylabel="Taps running cold", ylim=(0, None), xlim=(0, minutes / 60))
        tick = next(step for step in (3, 6, 12, 24, 72) if minutes <= 12 * 60 * step)
        cold.set(xlabel="Hours since the first midnight", xticks=range(0, minutes // 60 + 1, tick))
        for axes in (power, cold):
            axes.legend(loc="best")
