"""One Python function for each algorithm, made from its declaration."""

from __future__ import annotations

import contextlib
import datetime
import functools
import inspect
import keyword
import logging
import os
import signal
import sys
import textwrap
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from . import engine, wording
from .engine import Json
from .errors import Cancelled

_LOG = logging.getLogger("scanscape")
_TYPES = {
    "number": "float",
    "integer": "int",
    "band": "int",
    "flag": "bool",
    "extent": "str | Sequence[float]",
}
_PATHS = ("layer", "raster", "file", "output_layer", "output_raster", "output_folder", "output_report")


@functools.cache
def by_name() -> dict[str, Callable[..., Json]]:
    """Every algorithm's function."""
    return {a["id"]: _function(a) for group in engine.groups() for a in group["algorithms"]}


class _Terminal(engine.Listener):
    """A progress line where standard error is a terminal, and messages to the logger."""

    def __init__(self) -> None:
        self.interrupted = False
        self._shown = ""

    def progress(self, share: float, stage: str) -> None:
        if sys.stderr is not None and sys.stderr.isatty():
            self.show(f"[{'#' * round(24 * share):<24}] {share:4.0%} {stage}"[:79])

    def message(self, text: str, warning: bool) -> None:
        self.show("")
        _LOG.log(logging.WARNING if warning else logging.INFO, "%s", text)

    def cancelled(self) -> bool:
        return self.interrupted

    def show(self, line: str) -> None:
        if line != self._shown:
            print(f"\r{line:<{len(self._shown)}}\r", end="", file=sys.stderr, flush=True)
            self._shown = line


@contextlib.contextmanager
def _terminal() -> Iterator[_Terminal]:
    """Turns Ctrl-C into a cancel, since an exception cannot be raised through the engine."""
    terminal = _Terminal()
    usual = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    handles = usual and threading.current_thread() is threading.main_thread()
    if handles:
        signal.signal(signal.SIGINT, lambda *_: setattr(terminal, "interrupted", True))
    try:
        yield terminal
    except Cancelled:
        if not terminal.interrupted:
            raise
    finally:
        terminal.show("")
        if handles:
            signal.signal(signal.SIGINT, signal.default_int_handler)
    if terminal.interrupted:
        raise KeyboardInterrupt


def _plain(name: str, value: Any) -> Any:
    """A Python value as JSON."""
    if isinstance(value, (os.PathLike, bytes)):
        return os.fsdecode(value)
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, float):
        return repr(float(value))
    if value is None or isinstance(value, (str, int)) or name == "scheduler":
        return value
    if isinstance(value, dict):
        return {key: _plain(name, item) for key, item in value.items()}
    if isinstance(value, (list, tuple, range)):
        return [item if isinstance(item, float) else _plain(name, item) for item in value]
    if type(value).__module__ == "numpy":
        return _plain(name, value.tolist())
    raise TypeError(f"{name} cannot be a {type(value).__name__}. Give a path, text, a number or a list.")


def _function(algorithm: Json) -> Callable[..., Json]:
    signature = inspect.Signature(list(_parameters(algorithm)), return_annotation="dict[str, Any]")

    def function(*args: Any, **kwargs: Any) -> Json:
        if "from" in kwargs and "from_" not in kwargs:
            kwargs["from_"] = kwargs.pop("from")
        given = signature.bind(*args, **kwargs).arguments
        parameters = {name.rstrip("_").upper(): _plain(name, value) for name, value in given.items()}
        with _terminal() as terminal:
            results = engine.run(algorithm["id"], parameters, terminal)["results"]
        return {name.lower(): value for name, value in results.items()}

    function.__name__ = function.__qualname__ = algorithm["id"]
    function.__module__ = "scanscape"
    function.__doc__ = _docstring(algorithm)
    function.__signature__ = signature  # type: ignore[attr-defined]
    return function


def _argument(parameter: Json) -> str:
    """FROM is from_, since Python keeps that word for itself."""
    name = str(parameter["name"].lower())
    return f"{name}_" if keyword.iskeyword(name) else name


def _parameters(algorithm: Json) -> Iterable[inspect.Parameter]:
    for i, parameter in enumerate(algorithm["parameters"]):
        kind = "str | PathLike" if parameter["kind"] in _PATHS else _TYPES.get(parameter["kind"], "str")
        kind = f"Sequence[{kind}] | str" if parameter["multiple"] else kind
        default = parameter["default"]
        yield inspect.Parameter(
            _argument(parameter),
            inspect.Parameter.KEYWORD_ONLY if i else inspect.Parameter.POSITIONAL_OR_KEYWORD,
            default=inspect.Parameter.empty if default is None and not parameter["optional"] else default,
            annotation=f"{kind} | None" if parameter["optional"] else kind,
        )


def _docstring(algorithm: Json) -> str:
    def entry(text: str) -> str:
        return textwrap.fill(text, 88, initial_indent=" " * 4, subsequent_indent=" " * 8)

    lines = [textwrap.fill(paragraph, 88) + "\n" for paragraph in algorithm["help"].split("\n\n")]
    lines.append("Args:")
    for parameter in algorithm["parameters"]:
        about = f"{wording.kind(parameter)}; {wording.default(parameter)}"
        lines.append(entry(f"{_argument(parameter)} ({about}): {parameter['label']}. {parameter['help']}"))
    lines += ["", "Returns:", entry("A dict with the path of each output that was written, and:")]
    lines += [entry(f"{name.lower()}: {label}.") for name, label in algorithm["numbers"]]
    lines += [
        "",
        "Raises:",
        entry("ScanscapeError: with the cause and the remedy. No file has been changed."),
    ]
    return "\n".join(lines)
