"""The optional dependencies."""

import importlib.util
import shlex
import sys


def missing_extra(extra: str, *modules: str) -> str:
    """How to install it, or nothing if all its modules are there."""
    if all(map(importlib.util.find_spec, modules)):
        return ""
    pip = f"{shlex.quote(sys.executable)} -m pip"  # a bare pip may be another Python's
    return f"this needs the {extra} extra. In the source folder: {pip} install '.[{extra}]'"
