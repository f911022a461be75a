"""Finds the engine's library for this platform, and binds it to GDAL."""

from __future__ import annotations

import ctypes
import os
import platform
import sys
from pathlib import Path

from . import private_copy
from .errors import ScanscapeError

# Release 0.1 loaded its engine in place from lib/, so an upgrade from it must write nothing there.
FOLDER = Path(__file__).parent / "engines"
# The plugin sets this to QGIS's profile, and then a copy of the engine is loaded.
profile: Path | None = None


def platform_name() -> str:
    """Such as linux-x86_64: the folder that holds this platform's library."""
    system = {"win32": "windows", "darwin": "macos"}.get(sys.platform, sys.platform)
    machine = platform.machine().lower()
    return f"{system}-{({'amd64': 'x86_64', 'arm64': 'aarch64'}).get(machine, machine)}"


def file_name() -> str:
    """What Cargo calls the library on this platform."""
    return {"win32": "scanscape.dll", "darwin": "libscanscape.dylib"}.get(sys.platform, "libscanscape.so")


def load() -> ctypes.CDLL:
    """Loads the library that SCANSCAPE_LIBRARY names, or else the packaged one."""
    chosen = os.environ.get("SCANSCAPE_LIBRARY")
    path = Path(chosen) if chosen else FOLDER / platform_name() / file_name()
    if chosen and not path.is_file():
        raise ScanscapeError(f"SCANSCAPE_LIBRARY names {path}, which is not a file. Correct it or unset it.")
    if not path.is_file():
        held = ", ".join(sorted(folder.name for folder in FOLDER.glob("*"))) or "none"
        raise ScanscapeError(
            f"This copy of Scanscape holds no engine for {platform_name()} (it holds: {held}). "
            "Install a ZIP that was built for this platform, or build one with `make plugin`."
        )
    errors: list[OSError] = []
    try:
        for copy in private_copy.copies(path, profile) if profile and not chosen else [path]:
            try:
                return _open(copy)
            except OSError as error:
                errors.append(error)
    except OSError as error:
        errors.append(error)
    raise ScanscapeError(
        f"Scanscape's engine cannot be loaded: {errors[0]}. The plugin needs a QGIS with GDAL 3.4 or later, "
        "and the Python package needs the GDAL that it was built against."
    )


def _open(path: Path) -> ctypes.CDLL:
    try:
        return ctypes.CDLL(str(path))
    except OSError:
        _share_loaded_gdal()
        return ctypes.CDLL(str(path))


def _share_loaded_gdal() -> None:
    """The plugin's library names no GDAL. Python loads QGIS's privately, so reopen that one for all."""
    maps = Path("/proc/self/maps")
    if sys.platform == "linux" and maps.exists():
        for line in maps.read_text(errors="replace").splitlines():
            path = line.split(maxsplit=5)[-1]
            if Path(path).name.startswith("libgdal.so"):
                ctypes.CDLL(path, mode=os.RTLD_GLOBAL | os.RTLD_NOLOAD)
                return
