"""Finds the rules that can never match."""

from collections.abc import Iterator, Sequence
from difflib import get_close_matches

from ucm_gateway.cta2045.device_types import DEVICE_TYPES

from .device import Device, device_type_code
from .rules import Hours, Rule, Values, When, matches, matches_type
from .signals import TABLE

_UNKNOWN_TYPE = DEVICE_TYPES[0]
_LEVELS = {"SIMPLE": 3, "X-CTA-2045": 4, "X-CTA2045": 4}


def dead_rules(
    rules: Sequence[Rule], devices: Sequence[Device], programs: Sequence[str]
) -> Iterator[str]:
    """A line for each. A device of unspecified type might turn out to be anything."""
    for index, rule in enumerate(rules):
        if why := _why_dead(rule.when, rules[:index], devices, programs):
            yield f"rule {rule.name!r} can never match: {why}"
        for payload in rule.when.payload or ():
            # Any text is a legal private type, so a likely slip is only pointed out.
            close = get_close_matches(payload.upper(), TABLE, 1, 0.8)
            if close and "*" not in payload and not payload.upper().startswith(_KNOWN_FAMILIES):
                yield f"rule {rule.name!r} may never match: is {payload!r} meant to be {close[0]}?"


_KNOWN_FAMILIES = (*TABLE, "ALERT_", "EXPORT_", "IMPORT_")


def _why_dead(
    when: When, earlier: Sequence[Rule], devices: Sequence[Device], programs: Sequence[str]
) -> str | None:
    if when.value and (when.value.listed == () or when.value.least > when.value.most):
        return "no value is within its range"
    if when.value and when.payload and all(p.upper() in _LEVELS for p in when.payload):
        highest = max(_LEVELS[payload.upper()] for payload in when.payload)
        if not any(when.value.admits(float(level)) for level in range(highest + 1)):
            return f"the levels of {when.payload[0]} are 0 to {highest}"
    if when.device_type and not any(map(_could_be_a_type, when.device_type)):
        close = get_close_matches(when.device_type[0], DEVICE_TYPES.values(), 1)
        return "it names no device type" + (f" (is it {close[0]}?)" if close else "")
    if "*" not in programs and not matches(when.program, *programs):
        return f"it names none of the programs followed ({', '.join(programs) or 'none'})"
    if not devices:
        return "no device is configured"
    remaining = [device for device in devices if _might_admit(when, device)]
    if not remaining:
        return "no configured device fits its device, device_type, party and group"
    shadows = []
    for rule in earlier:
        if _takes_every_signal(rule.when, when, programs):
            left = [device for device in remaining if not _takes_device(rule.when, when, device)]
            if len(left) < len(remaining):
                shadows.append(repr(rule.name))
            if not (remaining := left):
                return f"all that it would match is taken first by rule {' and '.join(shadows)}"
    return None


def _could_be_a_type(pattern: str) -> bool:
    named = any(matches_type((pattern,), name) for name in DEVICE_TYPES.values())
    return named or device_type_code(pattern) is not None or pattern.lower().startswith("x-")


def _might_admit(when: When, device: Device) -> bool:
    if device.traits.device_type != _UNKNOWN_TYPE:
        return when.admits_device(device)
    return (
        (matches(when.device, device.name) or any(":" in name for name in when.device or ()))
        and matches(when.party, device.party)
        and (matches(when.group, *device.groups) or any(map(_could_be_a_type, when.group or ())))
    )


def _takes_device(first: When, later: When, device: Device) -> bool:
    if first.device_type and device.traits.device_type == _UNKNOWN_TYPE:
        covered = later.device_type and all(
            matches_type(first.device_type, name) and "*" not in name for name in later.device_type
        )
        return bool(covered) and first.model_copy(update={"device_type": None}).admits_device(
            device
        )
    return first.admits_device(device)


def _takes_every_signal(first: When, later: When, programs: Sequence[str]) -> bool:
    return (
        all(matches(first.program, name) for name in later.program or programs)
        and all(first.admits_payload(name) for name in later.payload or ("*",))
        and _covers_values(first.value, later.value)
        and _covers_hours(first.hours, later.hours)
    )


def _covers_values(first: Values | None, later: Values | None) -> bool:
    if not first or not later:
        return not first
    if later.listed is not None:
        return all(map(first.admits, later.listed))
    return first.listed is None and first.least <= later.least and later.most <= first.most


def _covers_hours(first: Hours | None, later: Hours | None) -> bool:
    minutes = [minute for minute in range(24 * 60) if not later or later.admits(minute)]
    return not first or all(map(first.admits, minutes))
