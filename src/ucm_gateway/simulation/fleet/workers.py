"""Runs a fleet's chunks here, in other processes, or on a Dask cluster."""

import logging
import multiprocessing
import os
import signal
import threading
from collections.abc import Generator
from concurrent.futures import BrokenExecutor, CancelledError, ProcessPoolExecutor
from functools import partial
from typing import Any

from .chunk import Twins, run_chunk
from .scenario import Scenario

_CONNECT_SECONDS = 4
_WORKERLESS_SECONDS = 20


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
        yield from pool.map(work, scenario.chunks)
    except BrokenExecutor:
        raise WorkError("a worker died, perhaps for lack of memory: try fewer --workers") from None
    except OSError as error:
        raise WorkError(f"cannot start {workers} workers ({error}): try fewer") from None
    finally:
        for process in multiprocessing.active_children():
            process.terminate()  # the pool itself would wait for the chunks in hand
        pool.shutdown(cancel_futures=True)


def _end_with_parent() -> None:
    """Ctrl-C is for the parent to answer. If the parent is killed, no worker stays behind."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def on_dask(scenario: Scenario, address: str) -> Generator[Twins, None, None]:
    """Gives each chunk's result, in order. Dask runs a lost worker's chunks again elsewhere."""
    with _connect(address) as client:
        try:
            futures = client.map(partial(run_chunk, scenario), scenario.chunks, pure=False)
            while futures:
                yield _result(client, futures.pop(0))
        except TimeoutError:
            raise WorkError(
                f"the Dask scheduler at {address} has no workers: run `dask worker {address}`"
            ) from None
        except (CancelledError, OSError):
            raise WorkError(f"lost the Dask scheduler at {address}: see its log") from None
        except Exception as error:  # a cluster passes on whatever went wrong in it
            cause = f"{type(error).__name__}: {error}".splitlines()[0][:120]
            raise WorkError(
                f"the Dask cluster failed ({cause}). Its scheduler and workers need the same "
                "ucm-gateway[dask] as here"
            ) from None


def _connect(address: str) -> Any:
    import distributed

    # It would tell again, and with tracebacks, what a WorkError says.
    logging.getLogger("distributed").setLevel(logging.CRITICAL + 1)
    client: Any = distributed.Client
    try:
        return client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise WorkError(
            f"cannot reach a Dask scheduler at {address} ({error}): is `dask scheduler` running?"
        ) from None


def _result(client: Any, future: Any) -> Twins:
    """Raises TimeoutError if the cluster stays without a worker."""
    while True:
        try:
            twins: Twins = future.result(timeout=1)
            return twins
        except TimeoutError:
            client.wait_for_workers(1, timeout=_WORKERLESS_SECONDS)
