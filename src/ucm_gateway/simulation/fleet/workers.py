"""Runs a fleet's chunks in this process or in several."""

import os
import signal
import threading
from collections.abc import Generator
from contextlib import ExitStack
from multiprocessing import Pipe, Process, parent_process
from multiprocessing.connection import Connection

from .chunk import Twins, run_chunk
from .scenario import Scenario


class WorkError(Exception):
    """The work could not be done. The message gives the cause and the cure."""


def on_cores(scenario: Scenario, workers: int) -> Generator[Twins, None, None]:
    """Gives each chunk's result, in order.

    Each worker has a pipe of its own. The standard pools share one, and wait for ever if a worker
    is ended while it writes there.
    """
    chunks = scenario.chunks
    if (workers := min(workers, len(chunks))) == 1:
        yield from (run_chunk(scenario, index) for index in chunks)
        return
    with ExitStack() as running:
        try:
            pipes = [_start(scenario, chunks[first::workers], running) for first in range(workers)]
        except OSError as error:
            raise WorkError(f"cannot start {workers} workers ({error}): try fewer") from None
        try:
            yield from (pipes[index % workers].recv() for index in chunks)
        except (EOFError, OSError):
            raise WorkError("a worker died, perhaps for lack of memory: try fewer") from None


def _start(scenario: Scenario, chunks: range, running: ExitStack) -> Connection:
    reader, writer = Pipe(duplex=False)
    running.enter_context(reader)
    with writer:
        worker = Process(target=_work, args=(scenario, chunks, writer), daemon=True)
        worker.start()
    running.callback(worker.join)
    running.callback(worker.kill)
    return reader


def _work(scenario: Scenario, chunks: range, results: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to answer
    threading.Thread(target=_end_with_parent, daemon=True).start()
    for index in chunks:
        results.send(run_chunk(scenario, index))


def _end_with_parent() -> None:
    if parent := parent_process():
        parent.join()
        os._exit(1)
