"""One Python function for each algorithm, made from its declaration."""

from __future__ import annotations

import datetime
import functools
import inspect
import keyword
import logging
import os
import signal
import textwrap
from collections.abc import Callable, Iterable
from typing import Any

from . import engine, wording
from .engine import Json
from .errors import Cancelled
from .exchange import Exchange
from .terminal import Terminal

_LOG = logging.getLogger("scanscape")
_PATH = "str | PathLike[str]"
_TYPES = {
    "number": "float",
    "integer": "int",
    "band": "int",
    "flag": "bool",
    "text": "str | float | date",
    "crs": "str | int | CRS",
    "extent": "str | Sequence[float]",
    "layer": f"{_PATH} | DataFrame",
    "raster": f"{_PATH} | DataArray",
    **dict.fromkeys(("field", "choice"), "str"),
    **dict.fromkeys(("output_layer", "output_raster"), f"{_PATH} | bool"),
    **dict.fromkeys(("file", "output_folder", "output_report"), _PATH),
}
_RETURNS = (
    "A dict with the path of each output that was written, or with its data frame or array. Those come "
    "where an input is one, or for an output that is set to True. It also has:"
)


@functools.cache
def by_name() -> dict[str, Callable[..., Json]]:
    """Every algorithm's function."""
    return {a["id"]: _function(a) for a in engine.algorithms()}


class _Logging(Terminal):
    def message(self, text: str, warning: bool) -> None:
        self.show("")
        _LOG.log(logging.WARNING if warning else logging.INFO, "%s", text)


def _run(algorithm: str, parameters: Json) -> Json:
    terminal = _Logging()
    try:
        with terminal.watching(signal.SIGINT):
            answer = engine.run(algorithm, parameters, terminal)
    except Cancelled:
        if not terminal.interrupted:
            raise
    if terminal.interrupted:
        raise KeyboardInterrupt
    return answer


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
    if type(value).__name__ == "datetime64":
        return str(value)
    if type(value).__module__ == "numpy" or type(value).__name__ == "Index":
        return _plain(name, value.tolist())
    if hasattr(value, "to_wkt") and name == "crs":
        return value.to_wkt()
    wanted = "the column's name" if type(value).__name__ == "Series" else "a path, text, a number or a list"
    raise TypeError(f"{name} cannot be a {type(value).__name__}. Give {wanted}.")


def _by_their_names(given: Json, algorithm: str, signature: inspect.Signature) -> Json:
    """A name may also be written as messages and remedies write it, in capitals."""
    named = {}
    for name, value in given.items():
        own = _argument(name)
        if own not in signature.parameters:
            near = wording.nearest(own, signature.parameters)
            raise TypeError(f"{algorithm}() has no parameter {name}{f', but it has {near}' if near else ''}.")
        # A remedy comes after the call's own arguments, and takes their place.
        named[own] = value
    return named


def _function(algorithm: Json) -> Callable[..., Json]:
    signature = inspect.Signature(list(_parameters(algorithm)), return_annotation="dict[str, Any]")

    def function(*args: Any, **kwargs: Any) -> Json:
        given = signature.bind(*args, **_by_their_names(kwargs, algorithm["id"], signature)).arguments
        with Exchange(algorithm["parameters"]) as exchange:
            handed = exchange.hand_over({name.rstrip("_").upper(): value for name, value in given.items()})
            parameters = {name: _plain(name.lower(), value) for name, value in handed.items()}
            return exchange.take_back(_run(algorithm["id"], parameters)["results"])

    function.__name__ = function.__qualname__ = algorithm["id"]
    function.__module__ = "scanscape"
    function.__doc__ = _docstring(algorithm)
    function.__signature__ = signature  # type: ignore[attr-defined]
    return function


def _argument(name: str) -> str:
    """FROM is from_, since Python keeps that word for itself."""
    name = name.lower()
    return f"{name}_" if keyword.iskeyword(name) else name


def _annotation(parameter: Json) -> str:
    kind = _TYPES[parameter["kind"]]
    if parameter["name"] == "SCHEDULER":
        kind = "str | Client"
    elif parameter["kind"] == "choice":
        kind = f"Literal[{', '.join(map(repr, parameter['of']))}] | str"
    if parameter["multiple"]:
        kind = f"{kind} | Sequence[{kind}]" + " | str" * ("str" not in kind)
    elif parameter["kind"] == "field":
        # Several fields may make one date or one id between them.
        kind = "str | Sequence[str]"
    return f"{kind} | None" if parameter["optional"] else kind


def _parameters(algorithm: Json) -> Iterable[inspect.Parameter]:
    for i, parameter in enumerate(algorithm["parameters"]):
        default = parameter["default"]
        yield inspect.Parameter(
            _argument(parameter["name"]),
            inspect.Parameter.KEYWORD_ONLY if i else inspect.Parameter.POSITIONAL_OR_KEYWORD,
            default=inspect.Parameter.empty if default is None and not parameter["optional"] else default,
            annotation=_annotation(parameter),
        )


def _docstring(algorithm: Json) -> str:
    def entry(text: str) -> str:
        return textwrap.fill(text, 88, initial_indent=" " * 4, subsequent_indent=" " * 8)

    lines = [textwrap.fill(paragraph, 88) + "\n" for paragraph in algorithm["help"].split("\n\n")]
    lines.append("Args:")
    for parameter in algorithm["parameters"]:
        about = f"{wording.kind(parameter)}; {wording.default(parameter)}"
        lines.append(
            entry(f"{_argument(parameter['name'])} ({about}): {parameter['label']}. {parameter['help']}")
        )
    lines += ["", "Returns:", entry(_RETURNS)]
    lines += [entry(f"{name.lower()}: {label}.") for name, label in algorithm["numbers"]]
    lines += [
        "",
        "Raises:",
        entry("ScanscapeError: with the cause and the remedy. No file has been changed."),
    ]
    return "\n".join(lines)
