"""What `fleet simulate` prints."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

from ucm_gateway.simulation.fleet.outcome import Figures, Outcome, Period
from ucm_gateway.simulation.fleet.scenario import Scenario
from ucm_gateway.simulation.household import DAY_MINUTES

from .fleet_common import rounded
from .output import print_json, print_table, say

_MOST_ROWS = 20


class Rehearsal(NamedTuple):
    scenario: Scenario
    midnight: datetime | None = None
    """When the first day begins, if it matters."""
    periods: Sequence[Period] = ()
    skipped: Sequence[dict[str, str]] = ()
    warnings: Sequence[str] = ()

    def time(self, minute: int) -> datetime:
        assert self.midnight
        moment = self.midnight.astimezone(UTC) + timedelta(minutes=minute)
        return moment.astimezone(self.midnight.tzinfo)


class Report(NamedTuple):
    rehearsal: Rehearsal
    outcome: Outcome

    @property
    def title(self) -> str:
        scenario, midnight = self.rehearsal[:2]
        days = scenario.minutes // DAY_MINUTES
        heaters = f"{scenario.count:,} {scenario.kind} heater{'s' * (scenario.count > 1)}"
        since = f" from {midnight:%Y-%m-%d} ({midnight:%Z})" if midnight else ""
        return f"{heaters}, {days} day{'s' * (days > 1)}{since}"

    @property
    def unit(self) -> tuple[str, int]:
        """For power, with the kW in it."""
        return ("MW", 1000) if self.rehearsal.scenario.count >= 10_000 else ("kW", 1)

    def print_json(self) -> None:
        rehearsal, outcome = self
        rebound = outcome.rebound_minute
        document: dict[str, Any] = {
            "start": rehearsal.midnight and rehearsal.midnight.isoformat(),
            "dropped_kw": round(outcome.dropped_kw, 3),
            "moved_kwh": round(outcome.moved_kwh, 3),
            "rebound_at": None if rebound is None else rehearsal.time(rebound).isoformat(),
        }
        for prefix, figures in (("", outcome.ordered), ("baseline_", outcome.baseline)):
            document |= {prefix + key: value for key, value in _json(figures, rebound).items()}
        commands = [
            {
                "device": device,
                "start": rehearsal.time(start).isoformat(),
                "end": rehearsal.time(end).isoformat(),
                "command": command.name,
                "reason": reason,
            }
            for device, start, end, command, reason in rehearsal.periods
        ]
        lists = {"commands": commands, "skipped": rehearsal.skipped, "warnings": rehearsal.warnings}
        print_json(document | lists)

    def print_text(self) -> None:
        rehearsal, outcome = self
        say(self.title)
        if rehearsal.periods:
            self._print_commands()
        if rehearsal.skipped:
            say()
            reasons = [(each["name"], each["device"], each["reason"]) for each in rehearsal.skipped]
            print_table([("NOT FOLLOWED", "DEVICE", "WHY"), *reasons])
        columns = {"LEFT ALONE": self._column(outcome.baseline)}
        if rehearsal.scenario.orders:
            columns["WITH THE EVENTS"] = self._column(outcome.ordered)
        say()
        rows = [(row, *(each[row] for each in columns.values())) for row in columns["LEFT ALONE"]]
        print_table([("", *columns), *rows])
        if outcome.curtailed:
            dropped, minutes = self._power(outcome.dropped_kw), len(outcome.curtailed)
            say()
            say(f"Power dropped: {dropped} on average, for {minutes:,} minutes")
            say(f"Energy moved:  {self._power(outcome.moved_kwh)}h")

    def _print_commands(self) -> None:
        periods = self.rehearsal.periods
        rows = [
            (device, self._clock(start), self._clock(end), command, reason)
            for device, start, end, command, reason in periods[:_MOST_ROWS]
        ]
        say()
        print_table([("DEVICE", "START", "END", "COMMAND", "WHY"), *rows])
        if len(periods) > _MOST_ROWS:
            say(f"and {len(periods) - _MOST_ROWS:,} more, which --json lists")

    def _column(self, figures: Figures) -> dict[str, str]:
        column = {}
        if curtailed := self.outcome.curtailed:
            column["Power while curtailed"] = self._power(figures.mean_kw(curtailed))
        if (rebound := self.outcome.rebound_minute) is not None:
            column[f"Rebound peak, at {self._clock(rebound)}"] = self._power(figures.kw[rebound])
        return column | {
            "Highest power": self._power(max(figures.kw)),
            "Energy": f"{self._power(figures.kwh)}h",
            "Cold water": f"{figures.cold_percent:.1f} %",
            "Homes with cold water": f"{figures.cold_homes_percent:.1f} %",
        }

    def _power(self, kw: float) -> str:
        name, scale = self.unit
        return f"{kw / scale:,.1f} {name}"

    def _clock(self, minute: int) -> str:
        one_day = self.rehearsal.scenario.minutes == DAY_MINUTES
        return f"{self.rehearsal.time(minute):{'' if one_day else '%m-%d '}%H:%M}"


def _json(figures: Figures, rebound: int | None) -> dict[str, Any]:
    return {
        "rebound_kw": None if rebound is None else round(figures.kw[rebound], 3),
        "kwh": round(figures.kwh, 3),
        "cold_percent": round(figures.cold_percent, 3),
        "cold_homes_percent": round(figures.cold_homes_percent, 3),
        "kw": rounded(figures.kw),
    }
