"""Finds the rules that curtail on more than their author is likely to mean."""

from collections.abc import Iterator, Sequence

from .commands import PLAIN, Command, Name
from .rules import Rule

_HARMLESS = {"SIMPLE": "level 0, which means normal", "PRICE": "every price, however low"}


def broad_rules(rules: Sequence[Rule]) -> Iterator[str]:
    """An earlier rule that picks by value is taken to have seen to it."""
    for index, rule in enumerate(rules):
        if rule.when.value or rule.do not in PLAIN or not Command(Name(rule.do)).curtails:
            continue
        signals = [
            meaning
            for payload, meaning in _HARMLESS.items()
            if rule.when.admits_payload(payload)
            and not any(r.when.value and r.when.admits_payload(payload) for r in rules[:index])
        ]
        if signals:
            what = ", and for ".join(signals)
            yield f"rule {rule.name!r} sends {rule.do} even for {what}: give it payload and value"
