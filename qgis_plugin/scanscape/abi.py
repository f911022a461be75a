"""The engine's C ABI, through ctypes."""

from __future__ import annotations

import ctypes
import functools
import json
from collections.abc import Callable

from . import library
from .errors import Cancelled, ScanscapeError
from .protocol import Json, Listener

_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_void_p, ctypes.c_void_p, ctypes.c_char_p)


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
def _description() -> Json:
    return _take(_library().scanscape_describe())


def groups() -> list[Json]:
    """The groups, each with its algorithms and their parameters."""
    return list(_description()["groups"])


def guide() -> list[Json]:
    """What a user may have, each with the questions that can be asked of it and their algorithms."""
    return list(_description()["guide"])


def call(request: Json, listener: Listener, simulate: Callable[[Json], str] | None = None) -> Json:
    """Sends one request, and returns its answer or raises its error. `simulate` runs replicates."""
    raised: list[BaseException] = []
    reply = ctypes.create_string_buffer(0)

    def callback(_context: int, event: bytes) -> int:
        nonlocal reply
        try:
            answer = _hear(json.loads(event), listener, simulate)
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
        parts = {key: answer[key] for key in ("ids", "values", "remedy") if key in answer}
        raise (Cancelled if answer["cancelled"] else ScanscapeError)(answer["error"], **parts)
    return answer


def _hear(event: Json, listener: Listener, simulate: Callable[[Json], str] | None) -> Json:
    if "progress" in event:
        listener.progress(event["progress"]["share"], event["progress"]["stage"])
    elif "message" in event:
        listener.message(event["message"]["text"], event["message"]["warning"])
    elif "simulate" in event and simulate is not None:
        return {"values": simulate(event["simulate"]), "cancel": listener.cancelled()}
    return {"cancel": listener.cancelled()}
