"""The average day of a backtest, drawn."""

from pathlib import Path
from statistics import fmean

from ucm_gateway.simulation.backtest import WARM_UP_DAYS, Case, Score
from ucm_gateway.simulation.household import DAY_MINUTES

from . import plots


def in_words(saving: float) -> str:
    return f"saves {saving:.1f} %" if saving >= 0 else f"costs {-saving:.1f} % more"


def draw(path: Path, case: Case, strategy: str, score: Score, baseline: Score) -> None:
    first, hours = WARM_UP_DAYS * 24, range(25)
    prices = case.minute_prices()[: case.days * DAY_MINUTES]
    hourly = [fmean(prices[at : at + 60]) for at in range(0, len(prices), 60)]

    def mean_day(values: list[float]) -> list[float]:
        return [fmean(values[first + hour :: 24]) for hour in range(24)]

    with plots.figure(path, 2) as (top, bottom):
        saving = in_words(score.saving_percent(baseline))
        top.set_title(
            f"The average day: {strategy} {saving}, with {score.cold_percent:.2f} % cold water"
        )
        top.stairs(mean_day(hourly), hours, color=plots.PRICE, baseline=None, linewidth=2)
        top.set_ylabel("Price per kWh")
        bottom.stairs(
            mean_day(baseline.hourly_kwh), hours, color="#c9ced3", fill=True, label="none"
        )
        bottom.stairs(
            mean_day(score.hourly_kwh), hours, color=plots.POWER, linewidth=2, label=strategy
        )
        bottom.set(xlabel="Hour", ylabel="Power (kW)", xticks=hours[::3], xlim=(0, 24))
        bottom.legend()
