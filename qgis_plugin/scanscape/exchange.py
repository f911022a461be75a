"""The data frames and arrays of one call, on their way to the engine and back.

pandas and xarray are imported only once the caller has passed or asked for one of theirs.
"""

from __future__ import annotations

import importlib.util
import sys
import tempfile
from pathlib import Path
from typing import Any

from . import notebook
from .errors import ScanscapeError
from .protocol import Json

# For each kind of output that can be taken back, the package that holds it.
_PACKAGES = {"output_layer": "pandas", "output_raster": "xarray"}
_REMEDIES = {
    "layer": "Give a path, a GeoDataFrame or a DataFrame.",
    "raster": "Give a path or an xarray DataArray. countsurface makes one of a table or of polygons.",
}


def _is(value: object, package: str, *kinds: str) -> bool:
    return any(isinstance(value, getattr(sys.modules.get(package), kind, ())) for kind in kinds)


def _is_installed(package: str) -> bool:
    return importlib.util.find_spec(package) is not None


class Exchange:
    """Holds a private temporary folder from when it is first needed until the call ends."""

    def __init__(self, declared: list[Json]) -> None:
        self._declared = {parameter["name"]: parameter for parameter in declared}
        self._folder: tempfile.TemporaryDirectory[str] | None = None
        # What was handed over. A frame is known by its path.
        self._frames: dict[str, Any] = {}
        self._arrays: list[Any] = []
        # The outputs that are taken back.
        self._wanted: list[str] = []

    def __enter__(self) -> Exchange:
        return self

    def __exit__(self, *_: object) -> None:
        if self._folder is not None:
            self._folder.cleanup()

    def hand_over(self, given: Json) -> Json:
        """The arguments, with files in place of frames and arrays, and for the outputs that come back."""
        try:
            handed = {name: self._input(name, value) for name, value in given.items()}
            for name, parameter in self._declared.items():
                if parameter["kind"].startswith("output") and isinstance(
                    handed.get(name), (bool, type(None))
                ):
                    handed[name] = self._output(parameter, handed.get(name))
            if (
                notebook.is_running()
                and "OUTPUT_REPORT" in self._declared
                and not handed.get("OUTPUT_REPORT")
            ):
                handed["OUTPUT_REPORT"] = self._take("OUTPUT_REPORT", "html")
        except OSError as error:
            raise ScanscapeError(
                f"The data could not be passed through the temporary folder: {error}. Make room there, or "
                "name another folder in the variable TMPDIR."
            ) from error
        return handed

    def take_back(self, results: Json) -> Json:
        """The results by their names in lower case, with frames and arrays in place of their files."""
        report = results.get("OUTPUT_REPORT") if notebook.is_running() else None
        page = Path(report).read_text("utf-8") if report else ""
        for name in results.keys() & self._wanted:
            kind, path = self._declared[name]["kind"], Path(results[name])
            if kind == "output_layer":
                from . import frames

                results[name] = frames.read(path, self._frames)
            elif kind == "output_raster":
                from . import arrays

                results[name] = arrays.read(path, name.lower(), self._arrays)
            else:
                del results[name]
        named = {name.lower(): value for name, value in results.items()}
        return notebook.Result(named, page) if notebook.is_running() else named

    def _path(self, name: str) -> Path:
        self._folder = self._folder or tempfile.TemporaryDirectory(prefix="scanscape-")
        return Path(self._folder.name, name)

    def _take(self, name: str, extension: str) -> str:
        self._wanted.append(name)
        return str(self._path(f"{name.lower()}.{extension}"))

    def _input(self, name: str, value: Any, number: int = 0) -> Any:
        kind, called = self._declared[name]["kind"], f"{name.lower()} {number or ''}".strip()
        if kind not in ("layer", "raster"):
            return value
        if isinstance(value, (list, tuple)):
            if not self._declared[name]["multiple"] and any(hasattr(item, "ndim") for item in value):
                raise ScanscapeError(f"{called} takes one {kind}, and not a list. Join them, or pass one.")
            return [self._input(name, item, i) for i, item in enumerate(value, 1)]
        is_frame, is_array = (
            _is(value, "pandas", "DataFrame", "Series"),
            _is(value, "xarray", "DataArray", "Dataset"),
        )
        if is_frame and kind == "layer":
            from . import frames

            if value.ndim == 1:
                value = value.to_frame("geometry") if value.dtype.name == "geometry" else value.to_frame()
            path = self._path(f"{called}.handover")
            frames.write(value, path)
            self._frames[str(path)] = value
            return {"path": str(path), "name": called}
        if is_array and kind == "raster":
            from . import arrays

            self._arrays.append(array := arrays.of(value, called))
            return arrays.write(array, str(array.name or called), self._path(f"{called}.vrt"))
        if is_frame or is_array or _is(value, "numpy", "ndarray") and value.dtype.kind not in "OUS":
            raise ScanscapeError(
                f"{called} is a {kind}, and cannot be a {type(value).__name__}. {_REMEDIES[kind]}"
            )
        return value

    def _output(self, parameter: Json, asked: bool | None) -> str | None:
        """Left out, an output comes back if an input was handed over and the dialog would make it too."""
        name, package = parameter["name"], _PACKAGES.get(parameter["kind"])
        if package is None:
            if asked:
                raise ScanscapeError(
                    f"{name.lower()} can only be written, and so cannot be True. Give a path."
                )
            return None
        if asked and not _is_installed(package):
            raise ScanscapeError(f"{name.lower()}=True needs {package}. Install that, or give a path.")
        if asked is None:
            asked = (
                bool(self._frames or self._arrays) and not parameter["advanced"] and _is_installed(package)
            )
        return self._take(name, "handover") if asked else None
