"""A plan, drawn."""

from itertools import pairwise
from pathlib import Path
from typing import Any

from ucm_gateway.mapping.commands import Name
from ucm_gateway.planning.optimal import Problem, Solution

from . import plots
from .plan_prices import Prices


def draw_plan(
    path: Path,
    title: str,
    prices: Prices,
    problem: Problem,
    solution: Solution,
    commands: list[Name],
) -> None:
    times = [prices.moment(instant) for span in prices.spans for instant in span[:2]]

    def steps(values: Any) -> list[float]:
        return [value for value in values for _ in range(2)]

    def power(energies: Any) -> list[float]:
        return steps(kwh / hours for kwh, hours in zip(energies, problem.hours, strict=True))

    width = 1.5 if len(commands) < 500 else 0.5
    with plots.figure(path, 3) as (price_axes, heat_axes, store_axes):
        price_axes.plot(times, steps(problem.prices), color=plots.PRICE, linewidth=width)
        price_axes.set(title=title, ylabel=f"{prices.currency or 'Price'} per kWh")

        heat = power(solution.heat_kwh)
        for name, color in plots.COMMAND_COLORS.items():
            if name in commands:
                where = steps(command == name for command in commands)
                # From below zero, so that a step without heat shows its command too.
                floor = -0.06 * problem.most_kw
                heat_axes.fill_between(times, floor, heat, where, color=color, lw=0, label=name)
        heat_axes.plot(times, power(problem.draw_kwh), "k--", linewidth=1, label="draw")
        heat_axes.set(ylabel="Heat, kW")
        heat_axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=5, borderaxespad=0)

        stored = [kwh for pair in pairwise(problem.stored_kwh(solution.heat_kwh)) for kwh in pair]
        store_axes.plot(times, stored, color=plots.WATER, linewidth=width)
        for limit in (problem.reserve_kwh, problem.capacity_kwh):
            store_axes.axhline(limit, color="gray", linestyle=":")
        store_axes.set(ylabel="In store, kWh", xlim=(times[0], times[-1]))
