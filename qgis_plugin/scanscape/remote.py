"""Runs ranges of replicates on Dask workers."""

from __future__ import annotations

import base64
import contextlib
import functools
import json
import math
import operator
import pkgutil
import queue
import threading
import time
import uuid
from typing import Any

from .errors import Cancelled, ScanscapeError
from .protocol import Json, Listener

# The engine scores up to this many replicates at once, so ranges are multiples of it where there are enough.
BLOCK = 512
# Dask warns of a task that carries over 10 MB, so a problem is sent in pieces of this many bytes.
PIECE = 4_000_000
# A cluster that had no worker may be growing, so its ranges are cut for at least this many threads.
THREADS_TO_COME = 16
SECONDS_TO_CONNECT = 10
SECONDS_WITHOUT_WORKERS = 120


def simulate(scheduler: object, event: Json, listener: Listener) -> str:
    """The values of all replicates of a `simulate` event, in order, as the engine wants them back.

    Any call to Dask may wait for ever, so they are all made on another thread, and this one only listens.
    """
    errand = _Errand(scheduler, event)
    errand.start()
    began = time.monotonic()
    try:
        while errand.is_alive() or not errand.messages.empty():
            errand.join(0.05)
            while not errand.messages.empty():
                listener.message(errand.messages.get(), False)
            listener.progress(event["from"] + (event["to"] - event["from"]) * errand.share, errand.stage)
            if listener.cancelled():
                raise Cancelled("Cancelled.")
            if not errand.connected and errand.is_alive() and time.monotonic() - began > SECONDS_TO_CONNECT:
                raise _failure(f"{scheduler} has not answered in {SECONDS_TO_CONNECT} seconds")
    finally:
        errand.stop()
    if errand.error:
        raise errand.error
    return base64.b64encode(b"".join(errand.values)).decode()


def cut(replicates: int, threads: int) -> list[tuple[int, int]]:
    """The first replicate and the count of each range: about four for each thread, or else one."""
    size = math.ceil(replicates / threads)
    if size > BLOCK:
        size = BLOCK * math.ceil(size / BLOCK / 4)
    return [(first, min(size, replicates - first)) for first in range(0, replicates, size)]


def _error(text: str) -> ScanscapeError:
    return ScanscapeError(text, ids=["dask_failed"])


def _failure(cause: object) -> ScanscapeError:
    return _error(
        f"Dask could not run the replicates: {cause}. Check SCHEDULER and its workers, or leave it out."
    )


class _Errand(threading.Thread):
    """The conversation with a scheduler. It ends with `values` or with an `error`."""

    def __init__(self, scheduler: Any, event: Json) -> None:
        super().__init__(daemon=True)
        try:
            from distributed import Client
        except ImportError:
            raise _error(
                "SCHEDULER needs Dask in this Python: `pip install distributed`. Or leave it out to run here."
            ) from None
        self.messages: queue.SimpleQueue[str] = queue.SimpleQueue()
        self.stage, self.share = "Connecting to Dask", 0.0
        self.values: list[bytes] = []
        self.error: ScanscapeError | None = None
        self._scheduler, self._event = scheduler, event
        # The futures of the ranges, and those of the other tasks.
        self._ranges, self._held = list[Any](), list[Any]()
        self._client: Any = scheduler if isinstance(scheduler, Client) else None
        self._unwanted = threading.Event()

    @property
    def connected(self) -> bool:
        return self._client is not None

    def run(self) -> None:
        from distributed import Client

        try:
            if self._client is None:
                self._client = Client(self._scheduler, timeout=SECONDS_TO_CONNECT, set_as_default=False)
            self._submit(self._check_workers())
            self._collect()
        except ScanscapeError as error:
            self.error = error
        except BaseException as error:
            # The loss of a scheduler arrives as asyncio's CancelledError, which is no Exception.
            self.error = _failure(str(error) or type(error).__name__)
        if self._unwanted.is_set():
            self._tidy()

    def stop(self) -> None:
        """Frees the workers, and waits a moment at most for that."""
        self._unwanted.set()
        tidying = threading.Thread(target=self._tidy, daemon=True)
        tidying.start()
        tidying.join(0.5)

    def _tidy(self) -> None:
        with contextlib.suppress(BaseException):
            self._client.cancel([*self._held, *self._ranges])
        if self._client is not self._scheduler:
            with contextlib.suppress(BaseException):
                self._client.close(timeout=SECONDS_TO_CONNECT)

    def _pause(self, seconds: float) -> None:
        if self._unwanted.wait(seconds):
            raise Cancelled("Cancelled.")

    def _wait_for_workers(self) -> int:
        """The workers' threads, once there are any."""
        began = time.monotonic()
        while not (threads := sum(self._client.nthreads().values())):
            self.stage = "Waiting for Dask workers"
            if time.monotonic() - began > SECONDS_WITHOUT_WORKERS:
                raise _error("The Dask scheduler has no workers. Start some, or leave SCHEDULER out.")
            self._pause(0.2)
        self.stage = "Running replicates on Dask"
        return int(threads)

    def _check_workers(self) -> int:
        """The threads to cut the ranges for."""
        expected = 0
        if not self._client.nthreads():
            # A cluster that adapts starts no worker until it has a task.
            self._held.append(self._client.submit(abs, 0, pure=False))
            expected = THREADS_TO_COME
        threads, version = self._wait_for_workers(), self._event["problem"]["version"]
        versions = self._client.run(pkgutil.resolve_name, "scanscape:__version__", on_error="return")
        for worker, found in versions.items():
            if found != version:
                has = f"Scanscape {found}" if isinstance(found, str) else f"no Scanscape that works ({found})"
                raise _error(
                    f"The worker {worker} has {has}, and this job needs Scanscape {version}. "
                    "Install the same wheel on every worker."
                )
        return max(threads, expected)

    def _send_problem(self) -> Any:
        """The problem's future. A task, unlike scattered data, is made again if its worker is lost."""
        text = json.dumps(self._event["problem"])
        pieces = [
            self._client.submit(str, text[start : start + PIECE], pure=False)
            for start in range(0, len(text), PIECE)
        ]
        whole = self._client.submit("".join, pieces, pure=False)
        return self._client.submit(json.loads, whole, pure=False)

    def _submit(self, threads: int) -> None:
        self._pause(0)
        ranges = cut(self._event["replicates"], threads)
        # Only functions of Python's own library travel, and those by name. So the scheduler needs no
        # Scanscape, and no machine needs the caller's release of Python.
        function = self._client.submit(pkgutil.resolve_name, "scanscape.worker:replicates", pure=False)
        prepared = self._client.submit(functools.partial, function, self._send_problem(), pure=False)
        self._held.append(prepared)
        calls = (operator.methodcaller("__call__", *one) for one in ranges)
        self._ranges = [
            self._client.submit(call, prepared, key=f"replicates-{uuid.uuid4().hex}") for call in calls
        ]
        self.messages.put(f"Sent {len(ranges)} ranges of replicates to Dask.")

    def _collect(self) -> None:
        """Each result is asked for once, and takes as long as the link needs."""
        futures, values = self._ranges, dict[int, bytes]()
        while len(values) < len(futures):
            self._pause(0.05)
            self._wait_for_workers()
            for i, future in enumerate(futures):
                if i not in values and future.done():
                    values[i] = base64.b64decode(future.result())
                    self.share = len(values) / len(futures)
        self.values = [values[i] for i in range(len(futures))]
