"""What the gateway's mapping asks of a fleet, worked out once for each cohort of heaters."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from datetime import tzinfo
from functools import cached_property
from itertools import groupby

from ucm_gateway.mapping.agenda import Situation, Step, decide
from ucm_gateway.mapping.device import Device
from ucm_gateway.mapping.listing import Listing
from ucm_gateway.mapping.preview import skipped
from ucm_gateway.mapping.rules import Rule
from ucm_gateway.openadr.events import Event

from .outcome import Period
from .scenario import WARM_UP, Orders
from .thermostat import LACKS, NORMAL_BAND, Band, band_for

_MOST_COHORTS = 1000
_FEWEST_COHORTS = 20
_MOST_VALUES = 100_000  # of events, over all cohorts: long events get fewer cohorts
_GOLDEN = (math.sqrt(5) - 1) / 2  # its multiples cover 0 to 1 evenly, however few are taken
_NO_PRICES = "these heaters ignore prices, unless a rule turns them into commands"


@dataclass(frozen=True)
class _Member(Device):
    """A gateway has its share from its name. The copies of one device all have the same name."""

    share: float = 0.0


@dataclass(frozen=True)
class Sites:
    """Gateways with the same rules, that each have a copy of one of the devices."""

    devices: Sequence[Device]
    rules: Sequence[Rule]
    zone: tzinfo
    events: Callable[[str | None], list[Event]]
    """The events as the site of this name reads them; for None, without a random start."""
    since: float
    """When the warm-up begins."""
    until: float

    def periods(self, device: Device) -> Iterator[Period]:
        """What events ask of a device after the warm-up, before any spread."""
        steps = self._steps(self._situation(device, self._unshifted))
        for (command, reason), group in groupby(steps, lambda step: (step.command, step.reason)):
            run = list(group)
            start, end = (max(self._minute(t) - WARM_UP, 0) for t in (run[0].start, run[-1].end))
            if run[0].source != "none" and start < end:
                yield Period(device.name, start, end, command, reason)

    def unheeded(self, device: Device) -> Iterator[tuple[Event, str]]:
        """The events and values that change nothing for a device after the warm-up, and why."""
        # With prices off, the mapping counts only the prices that a rule makes commands of.
        situation = self._situation(replace(device, prices="off"), self._unshifted)
        since = self.since + 60 * WARM_UP
        agenda = decide(situation, since, self.until - since)
        for event, why in skipped(situation, agenda, self.until):
            yield event, _NO_PRICES if why.endswith("prices: off") else why

    def orders(self, count: int, seed: int) -> tuple[Orders, int]:
        """For a fleet of `count`, and how many cohorts they take it to have."""
        cohorts = min(count, len(self.devices) * self._copies())
        orders: dict[int, list[tuple[int, Band]]] = defaultdict(list)
        for cohort in range(cohorts):
            copy, index = divmod(cohort, len(self.devices))
            events = self.events(f"{seed} {cohort}") if self._start_at_random else self._unshifted
            situation = self._situation(self.devices[index], events, (0.5 + copy * _GOLDEN) % 1)
            for minute, band in self._changes(situation):
                orders[minute].append((cohort, band))
        return dict(orders), cohorts

    @cached_property
    def _unshifted(self) -> Listing:
        return Listing(self.events(None))

    @cached_property
    def _start_at_random(self) -> bool:
        """Several sites are asked, since one might draw no shift."""
        readings = map(self.events, (None, "a", "b", "c"))
        return len({tuple(event.timeline.slots for event in events) for events in readings}) > 1

    def _minute(self, time: float) -> int:
        return round((time - self.since) / 60)

    def _copies(self) -> int:
        """How many cohorts each device needs, to show how its commands are spread."""
        if not self._start_at_random and not any(rule.release_over for rule in self.rules):
            return 1
        values = sum(event.weight for event in self._unshifted) * (self.until - self.since) / 86400
        cohorts = min(max(int(_MOST_VALUES / (values or 1)), _FEWEST_COHORTS), _MOST_COHORTS)
        return math.ceil(cohorts / len(self.devices))

    def _situation(self, device: Device, events: Iterable[Event], share: float = 0.0) -> Situation:
        alike = {each.name: getattr(device, each.name) for each in fields(Device)}
        alike["traits"] = replace(device.traits, lacks=LACKS)
        return Situation(_Member(**alike, share=share), events, self.rules, self.zone)

    def _changes(self, situation: Situation) -> Iterator[tuple[int, Band]]:
        band = NORMAL_BAND
        for step in self._steps(situation):
            before, band = band, band_for(step.command)
            if band != before:
                yield self._minute(step.start), band

    def _steps(self, situation: Situation) -> Iterator[Step]:
        """An agenda stops short where events have many changes, so one follows on another."""
        now = self.since
        while now < self.until:
            agenda = decide(situation, now, self.until - now)
            steps = [step for step in agenda.steps if step.start < agenda.horizon]
            yield from (step._replace(end=min(step.end, agenda.horizon)) for step in steps)
            situation = replace(situation, curtailed_since=steps[-1].curtailed_since)
            now = agenda.horizon
