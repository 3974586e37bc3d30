"""Each suite on each simulated heater, as a user runs it, with its report.

The floor is the command's start-up.
"""

import tempfile
import time

from tests.support.process import run

from .measure import compile_the_package, show

TARGET = 20.0


def seconds(*arguments):
    began = time.perf_counter()
    assert run(*arguments).returncode == 0
    return time.perf_counter() - began


if __name__ == "__main__":
    compile_the_package()
    floor = seconds("conformance", "--help")
    for suite in ("epri", "ahri"):
        for kind in ("resistance", "heat-pump"):
            with tempfile.NamedTemporaryFile(suffix=".html") as report:
                options = ("--simulated", kind, "--suite", suite, "--report", report.name)
                show(f"{suite}, {kind}", seconds("conformance", *options), floor, TARGET, "s")
