"""Runs a fleet's chunks in this process or in several."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Generator
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from functools import partial

from .chunk import Twins, run_chunk
from .scenario import Scenario


class WorkError(Exception):
    """The work could not be done. The message gives the cause and the cure."""


def on_cores(scenario: Scenario, workers: int) -> Generator[Twins, None, None]:
    """Gives each chunk's result, in order."""
    work = partial(run_chunk, scenario)
    if (workers := min(workers, len(scenario.chunks))) == 1:
        yield from map(work, scenario.chunks)
        return
    pool = ProcessPoolExecutor(workers, initializer=_end_with_parent)
    try:
        # Not `map`: before Python 3.12, a pool trips over cancelled futures when a worker ends.
        futures = [pool.submit(work, index) for index in scenario.chunks]
        while futures:
            yield futures.pop(0).result()
    except BrokenExecutor:
        raise WorkError("a worker died, perhaps for lack of memory: try fewer --workers") from None
    except OSError as error:
        raise WorkError(f"cannot start {workers} workers ({error}): try fewer") from None
    finally:
        for process in multiprocessing.active_children():
            process.terminate()  # the pool itself would wait for the chunks in hand
        pool.shutdown()


def _end_with_parent() -> None:
    """Ctrl-C is for the parent to answer. If the parent is killed, no worker stays behind."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
