"""Writes the type stubs of the Python functions, by which an editor completes their parameters."""

from __future__ import annotations

import inspect
import textwrap

from scanscape import engine, functions

from .qgis_process import PLUGINS

PATH = PLUGINS / "scanscape" / "signatures.pyi"
_START = """\
# Generated from the parameter declarations by `make generated`.
from collections.abc import Sequence
from datetime import date
from os import PathLike
from typing import Any, Literal

from distributed import Client
from pandas import DataFrame
from pyproj import CRS
from xarray import DataArray

__version__: str
"""


def text() -> str:
    """The whole file."""
    names = "".join(f'    "{name}",\n' for name in ["__version__", *functions.by_name()])
    return "\n".join([_START, f"__all__ = [\n{names}]\n", *map(_stub, engine.algorithms())])


def _stub(algorithm: engine.Json) -> str:
    lines = [f"def {algorithm['id']}("]
    for i, one in enumerate(inspect.signature(functions.by_name()[algorithm["id"]]).parameters.values()):
        lines += ["    *,"] * (i == 1)
        default = "" if one.default is one.empty else f" = {one.default!r}"
        lines.append(f"    {one.name}: {one.annotation}{default},")
    about = f"{algorithm['name']}. {algorithm['help'].splitlines()[0]}".replace("\\", "\\\\")
    docstring = textwrap.fill(f'"""{about}', 100, initial_indent="    ", subsequent_indent="    ")
    return "\n".join([*lines, ") -> dict[str, Any]:", docstring, '    """', ""])


if __name__ == "__main__":
    PATH.write_text(text(), encoding="utf-8")
