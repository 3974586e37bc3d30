"""What a test found. Times are seconds since the test began."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import ClassVar, NamedTuple

from ucm_gateway import cta2045 as cta

NOT_RUN = "not run"
DISCLAIMER = (
    "This is no certification. Neither EPRI, AHRI nor the EcoPort programme has approved this "
    "bench, and a result from it does not entitle anyone to claim conformance."
)


class Verdict(StrEnum):
    PASS = "pass"
    FAIL = "fail"
    UNSUPPORTED = "unsupported"
    SKIPPED = "skipped"


class Ended(Exception):
    """A test ends before its last step. The message says why."""

    verdict: ClassVar[Verdict]


class Failed(Ended):
    verdict = Verdict.FAIL


class Unsupported(Ended):
    verdict = Verdict.UNSUPPORTED


class Skipped(Ended):
    verdict = Verdict.SKIPPED


class Step(NamedTuple):
    at: float
    number: str
    """As in the publication's table, or the name of its section."""
    action: str
    expected: str
    seen: str
    ok: bool | None
    """None for what is only recorded."""
    frames: int
    """How many had been logged by then."""

    def __str__(self) -> str:
        outcome = f"expected {self.expected}, saw {self.seen}" if self.ok is False else self.seen
        step = f"step {self.number}" if self.number.isdigit() else self.number
        return ": ".join(filter(None, (step, self.action, outcome)))


class Traffic(NamedTuple):
    at: float
    sent: bool
    data: bytes
    message: cta.Answer | None
    """None for bytes that were no frame."""

    @property
    def meaning(self) -> str:
        return "not a valid frame" if self.message is None else cta.describe(self.message)


class Sample(NamedTuple):
    """What the appliance says of itself, in W and Wh."""

    at: float
    power: int | None
    energy: int | None
    take: int | None
    total: int | None

    def __str__(self) -> str:
        told = zip(self._fields[1:], self[1:], ("W", "Wh", "Wh", "Wh"), strict=True)
        return (
            ", ".join(f"{name} {n} {unit}" for name, n, unit in told if n is not None) or "nothing"
        )


@dataclass
class Result:
    id: str
    title: str
    verdict: Verdict = Verdict.SKIPPED
    detail: str = NOT_RUN
    seconds: float = 0.0
    steps: list[Step] = field(default_factory=list)
    traffic: list[Traffic] = field(default_factory=list)
    samples: list[Sample] = field(default_factory=list)
    figures: dict[str, float] = field(default_factory=dict)
    """What it measured, each with its unit at the end of its name."""


def tally(results: list[Result]) -> str:
    verdicts = [result.verdict for result in results]
    return ", ".join(f"{verdicts.count(v)} {v}" for v in Verdict if v in verdicts)


def clock(seconds: float) -> str:
    minutes, milliseconds = divmod(round(seconds * 1000), 60_000)
    return f"{minutes // 60}:{minutes % 60:02}:{milliseconds / 1000:06.3f}"


def span(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return " ".join(f"{n} {unit}" for n, unit in ((hours, "h"), (minutes, "min")) if n)
