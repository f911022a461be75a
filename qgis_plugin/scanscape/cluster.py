"""Runs ranges of replicates on Dask workers."""

from __future__ import annotations

import base64
import contextlib
import json
import math
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any

from .errors import Cancelled, ScanscapeError
from .protocol import Json, Listener

# The engine scores this many replicates at once, so ranges are multiples of it where there are enough.
BLOCK = 256
SECONDS_TO_CONNECT = 10
SECONDS_WITHOUT_WORKERS = 120


def simulate(scheduler: object, event: Json, listener: Listener) -> str:
    """The values of all replicates of a `simulate` event, in order, as the engine wants them back."""
    with _client(scheduler) as client:
        ranges = cut(event["replicates"], _check_workers(client, event["problem"]["version"], listener))
        listener.message(f"Sent {len(ranges)} ranges of replicates to Dask.", False)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # A task, unlike scattered data, is made again if the worker that holds it is lost.
            problem = client.submit(json.loads, json.dumps(event["problem"]), pure=False)
        futures = [client.submit(_tasks()[1], problem, first, count, pure=False) for first, count in ranges]
        try:
            return base64.b64encode(b"".join(_collect(client, futures, event, listener))).decode()
        finally:
            with contextlib.suppress(Exception):
                client.cancel([problem, *futures])


def cut(replicates: int, threads: int) -> list[tuple[int, int]]:
    """The first replicate and the count of each range: about four for each thread, or else one."""
    size = math.ceil(replicates / threads)
    if size > BLOCK:
        size = BLOCK * math.ceil(size / BLOCK / 4)
    return [(first, min(size, replicates - first)) for first in range(0, replicates, size)]


def _tasks() -> tuple[Callable[[], str], Callable[[Json, int, int], str]]:
    """Nested functions travel by value, so the scheduler needs no Scanscape."""

    def version() -> str:
        try:
            import scanscape

            return f"Scanscape {scanscape.__version__}"
        except Exception as error:
            return f"no Scanscape that works ({error})"

    def replicates(problem: dict[str, Any], first: int, count: int) -> str:
        from scanscape import abi, protocol

        request = {"simulate": {"problem": problem, "first": first, "count": count, "threads": 1}}
        return str(abi.call(request, protocol.Listener())["values"])

    return version, replicates


@contextlib.contextmanager
def _client(scheduler: Any) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise ScanscapeError(
            "SCHEDULER needs Dask in this Python: `pip install distributed`. Or leave it out to run here."
        ) from None
    try:
        if isinstance(scheduler, Client):
            yield scheduler
        else:
            with Client(scheduler, timeout=SECONDS_TO_CONNECT, set_as_default=False) as client:
                yield client
    except ScanscapeError:
        raise
    except Exception as error:
        raise ScanscapeError(
            f"Dask could not run the replicates: {error}. Check SCHEDULER and its workers, or leave it out."
        ) from None


def _wait_for_workers(client: Any, listener: Listener) -> int:
    """The workers' threads, once there are any."""
    began = time.monotonic()
    while not (threads := sum(client.nthreads().values())):
        listener.progress(0, "Waiting for Dask workers")
        if listener.cancelled():
            raise Cancelled("Cancelled.")
        if time.monotonic() - began > SECONDS_WITHOUT_WORKERS:
            raise ScanscapeError("The Dask scheduler has no workers. Start some, or leave SCHEDULER out.")
        time.sleep(0.2)
    return int(threads)


def _check_workers(client: Any, version: str, listener: Listener) -> int:
    threads = _wait_for_workers(client, listener)
    for worker, found in client.run(_tasks()[0], on_error="ignore").items():
        if found != f"Scanscape {version}":
            raise ScanscapeError(
                f"The worker {worker} has {found}, and this job needs Scanscape {version}. "
                "Install the same wheel on every worker."
            )
    return threads


def _collect(client: Any, futures: list[Any], event: Json, listener: Listener) -> list[bytes]:
    values: dict[int, bytes] = {}
    while len(values) < len(futures):
        time.sleep(0.05)
        for i, future in enumerate(futures):
            if i not in values and future.done():
                # A result that went with its worker is run again, and may take a while.
                with contextlib.suppress(TimeoutError):
                    values[i] = base64.b64decode(future.result(timeout=0.5))
        share = event["from"] + (event["to"] - event["from"]) * len(values) / len(futures)
        listener.progress(share, "Running replicates on Dask")
        if listener.cancelled():
            raise Cancelled("Cancelled.")
        if len(values) < len(futures):
            _wait_for_workers(client, listener)
    return [values[i] for i in range(len(futures))]
