"""Runs a fleet's chunks on a Dask cluster."""

import asyncio
from collections.abc import Generator
from concurrent.futures import CancelledError
from functools import partial
from typing import Any

import distributed

from .chunk import Twins, run_chunk
from .scenario import Scenario
from .workers import WorkError

CONNECT_SECONDS = 4
WORKERLESS_SECONDS = 20

_dask: Any = distributed  # it has few annotations


def on_dask(scenario: Scenario, address: str) -> Generator[Twins, None, None]:
    """Gives each chunk's result, in order. Dask runs a lost worker's chunks again elsewhere."""
    asyncio.run(_greet(address))
    try:
        with _dask.Client(address, timeout=CONNECT_SECONDS, set_as_default=False) as client:
            futures = client.map(partial(run_chunk, scenario), scenario.chunks, pure=False)
            while futures:
                yield _result(client, futures.pop(0))
    except TimeoutError:
        raise WorkError(
            f"the Dask scheduler has no workers: run `dask worker {address}` where "
            "ucm-gateway[dask] is installed"
        ) from None
    except (CancelledError, OSError):
        raise WorkError(f"lost the Dask scheduler at {address}: see its log") from None
    except Exception as error:  # a cluster passes on whatever went wrong in it
        raise WorkError(
            f"the Dask cluster failed ({_cause(error)}). Its scheduler and workers need the same "
            "ucm-gateway[dask] as here"
        ) from None


async def _greet(address: str) -> None:
    """Dask's client would wait for ever on a port that is not a scheduler's."""
    try:
        security = _dask.Security().get_connection_args("client")
        async with (
            asyncio.timeout(CONNECT_SECONDS),
            _dask.rpc(address, connection_args=security) as peer,
        ):
            if (await peer.identity())["type"] == "Scheduler":
                return
        cause = "it is a worker"
    except (OSError, MemoryError):  # another protocol's first bytes are read as a length
        cause = "no answer"
    except Exception as error:
        cause = _cause(error)
    raise WorkError(
        f"cannot reach a Dask scheduler at {address} ({cause}): "
        "give the address that `dask scheduler` prints"
    )


def _result(client: Any, future: Any) -> Twins:
    """Raises TimeoutError if the cluster stays without a worker."""
    while True:
        try:
            twins: Twins = future.result(timeout=1)
            return twins
        except TimeoutError:
            client.wait_for_workers(1, timeout=WORKERLESS_SECONDS)


def _cause(error: Exception) -> str:
    return f"{type(error).__name__}: {error}".splitlines()[0].split(". ")[0]
