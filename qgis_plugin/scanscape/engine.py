"""The engine's C ABI, through ctypes."""

from __future__ import annotations

import ctypes
import functools
import json
from typing import Any

from . import library
from .errors import Cancelled, ScanscapeError

Json = dict[str, Any]

_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_void_p, ctypes.c_void_p, ctypes.c_char_p)


class Listener:
    """Hears of a running job, on the thread that started it. This one ignores all it hears."""

    def progress(self, share: float, stage: str) -> None:
        """The share of the job that is done, and what it is doing."""

    def message(self, text: str, warning: bool) -> None:
        """Something that the user should know."""

    def cancelled(self) -> bool:
        """Whether the job should stop."""
        return False


@functools.cache
def _library() -> ctypes.CDLL:
    loaded = library.load()
    loaded.scanscape_version.restype = ctypes.c_char_p
    loaded.scanscape_describe.restype = ctypes.c_void_p
    loaded.scanscape_run.restype = ctypes.c_void_p
    loaded.scanscape_run.argtypes = [ctypes.c_char_p, _CALLBACK, ctypes.c_void_p]
    loaded.scanscape_free.restype = None
    loaded.scanscape_free.argtypes = [ctypes.c_void_p]
    return loaded


def _take(pointer: int) -> Json:
    try:
        answer: Json = json.loads(ctypes.string_at(pointer))
        return answer
    finally:
        _library().scanscape_free(pointer)


def version() -> str:
    """The engine's release."""
    return str(_library().scanscape_version().decode())


@functools.cache
def groups() -> list[Json]:
    """The groups, each with its algorithms and their parameters."""
    return list(_take(_library().scanscape_describe())["groups"])


def run(algorithm: str, parameters: Json, listener: Listener) -> Json:
    """Runs an algorithm, and returns its results and their styles. SCHEDULER may be a Dask client."""
    scheduler = parameters.get("SCHEDULER")
    if scheduler is not None and not isinstance(scheduler, str):
        parameters = {**parameters, "SCHEDULER": "client"}
    return call({"algorithm": algorithm, "parameters": parameters}, listener, scheduler)


def call(request: Json, listener: Listener, scheduler: object = None) -> Json:
    """Sends one request, and returns its answer or raises its error."""
    raised: list[BaseException] = []
    reply = ctypes.create_string_buffer(0)

    def callback(_context: int, event: bytes) -> int:
        nonlocal reply
        try:
            answer = _hear(json.loads(event), listener, scheduler)
        except BaseException as error:
            # ctypes would print it and go on, so it stops the job and is raised afterwards.
            raised.append(error)
            answer = {"cancel": True}
        reply = ctypes.create_string_buffer(json.dumps(answer).encode())
        return ctypes.addressof(reply)

    answer = _take(_library().scanscape_run(json.dumps(request).encode(), _CALLBACK(callback), None))
    if raised:
        raise raised[0]
    if "error" in answer:
        raise (Cancelled if answer["cancelled"] else ScanscapeError)(answer["error"])
    return answer


def _hear(event: Json, listener: Listener, scheduler: object) -> Json:
    if "progress" in event:
        listener.progress(event["progress"]["share"], event["progress"]["stage"])
    elif "message" in event:
        listener.message(event["message"]["text"], event["message"]["warning"])
    elif "simulate" in event:
        from . import cluster

        return {"values": cluster.simulate(scheduler, event["simulate"], listener)}
    return {"cancel": listener.cancelled()}
