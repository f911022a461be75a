"""Which GDAL an engine that names none reads through."""

from __future__ import annotations

import contextlib
import ctypes
import importlib
import importlib.util
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from .errors import ScanscapeError

# Where the wheels of each system keep the libraries that they bring.
_IN_A_WHEEL = ("{0}.libs/libgdal*", "{0}.libs/gdal*.dll", "{0}/.dylibs/libgdal*")


class Gdal(NamedTuple):
    """A GDAL's library."""

    path: Path
    # Whether the program has loaded it as its own.
    is_hosts: bool = False
    # The package whose wheel holds it and its data.
    package: Path | None = None


def find(in_qgis: bool) -> Gdal | None:
    """QGIS's own. Elsewhere that of SCANSCAPE_GDAL, or one that the program has loaded, or rasterio's.

    On Windows a loaded one is not named, since the engine finds that itself.
    """
    if in_qgis:
        return _hosts()
    if chosen := os.environ.get("SCANSCAPE_GDAL"):
        if not Path(chosen).is_file():
            raise ScanscapeError(
                f"SCANSCAPE_GDAL names {chosen}, which is not a file. Correct it or unset it."
            )
        return Gdal(Path(chosen).absolute())
    if sys.platform == "win32" and {"osgeo", "qgis"} & sys.modules.keys():
        return None
    return _hosts() or _rasterios()


def give_its_data(gdal: Gdal, loaded: ctypes.CDLL) -> None:
    """Shows a wheel's GDAL its own data, which come before those of any other PROJ that the system names."""
    if gdal.package is None:
        return
    others = (os.environ.get("PROJ_DATA") or os.environ.get("PROJ_LIB") or "").split(os.pathsep)
    folders = [os.fsencode(folder) for folder in [str(gdal.package / "proj_data"), *others] if folder]
    loaded.OSRSetPROJSearchPaths((ctypes.c_char_p * (len(folders) + 1))(*folders))
    loaded.CPLSetConfigOption(b"GDAL_DATA", os.fsencode(gdal.package / "gdal_data"))


def _rasterios() -> Gdal | None:
    """A wheel's GDAL is found without importing rasterio, which takes longer than many a job."""
    found = importlib.util.find_spec("rasterio")
    if found is None or found.origin is None:
        return None
    package = Path(found.origin).parent
    for pattern in _IN_A_WHEEL:
        for path in package.parent.glob(pattern.format(package.name)):
            return Gdal(path, package=package)
    # The rasterio of conda or of a distribution loads the system's.
    with contextlib.suppress(ImportError):
        importlib.import_module("rasterio")
    return _hosts()


def _hosts() -> Gdal | None:
    """One that a wheel has brought does not count: pyogrio's has no NetCDF."""
    named = (Path(path) for path in _loaded() if re.fullmatch(r"libgdal\.[\w.]+|GDAL", Path(path).name))
    return next((Gdal(path, is_hosts=True) for path in named if path.parent.name != ".dylibs"), None)


def _loaded() -> Iterator[str]:
    maps = Path("/proc/self/maps")
    if sys.platform == "darwin":
        system = ctypes.CDLL(None)
        system._dyld_get_image_name.restype = ctypes.c_char_p
        yield from (
            os.fsdecode(system._dyld_get_image_name(i) or b"") for i in range(system._dyld_image_count())
        )
    elif sys.platform == "linux" and maps.exists():
        yield from (os.fsdecode(line.split(maxsplit=5)[-1]) for line in maps.read_bytes().splitlines())
