"""Scanscape: where something unusual happens, and whether it is chance.

Each algorithm is a function with the parameters of its QGIS dialog, in lower case:

    import scanscape
    result = scanscape.turnoverscan(input="shops.gpkg", output_circles="circles.gpkg")

A layer may also be a GeoDataFrame or a DataFrame, and a raster an xarray DataArray. The outputs then come
back as such.

`dir(scanscape)` lists them, and `help(scanscape.turnoverscan)` describes one. Messages go to the
`scanscape` logger.
"""

from __future__ import annotations

import importlib.util
from typing import TYPE_CHECKING, Any

from . import engine, functions
from .errors import Cancelled, ScanscapeError

if TYPE_CHECKING:
    from .signatures import *  # noqa: F403

__all__ = ["Cancelled", "ScanscapeError"]


def classFactory(iface: object) -> object:
    """The entry point that QGIS calls."""
    from .provider import Plugin

    return Plugin()


def __getattr__(name: str) -> Any:
    # The functions come from the engine, which is loaded only when one is asked for.
    if name == "__version__":
        return engine.version()
    # `from . import module` asks here first.
    is_module = name.isalpha() and importlib.util.find_spec(f"{__name__}.{name}") is not None
    if name.isalpha() and name.islower() and not is_module and name in functions.by_name():
        return functions.by_name()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__", *functions.by_name()]
