"""Time zones, by name and from the system."""

import os
from datetime import UTC, tzinfo
from difflib import get_close_matches
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo, available_timezones


def find_zone(name: Any) -> tzinfo:
    if isinstance(name, tzinfo):
        return name
    try:
        return ZoneInfo(str(name))
    except (KeyError, ValueError, OSError):
        close = get_close_matches(str(name), available_timezones(), 1, 0.5)
        example = close[0] if close else "America/Los_Angeles"
        raise ValueError(f"{name!r} is no time zone. Did you mean {example}?") from None


def system_zone() -> tzinfo:
    try:
        if name := os.environ.get("TZ", "").lstrip(":"):
            return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        pass
    try:
        with Path("/etc/localtime").open("rb") as file:
            return ZoneInfo.from_file(file)
    except (OSError, ValueError):
        return UTC
