"""Finds the engine's library for this platform, and binds it to GDAL."""

from __future__ import annotations

import ctypes
import os
import platform
import re
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from pathlib import Path

from . import load_failure, private_copy
from .errors import ScanscapeError

# Release 0.1 loaded its engine in place from lib/, so an upgrade from it must write nothing there.
FOLDER = Path(__file__).parent / "engines"
# The plugin sets this to QGIS's profile, and then a copy of the engine is loaded.
profile: Path | None = None


def platform_name() -> str:
    """Such as linux-x86_64: the folder that holds the library for this process."""
    if sys.platform == "win32":
        # On Windows for ARM, `platform` names the processor even in a program that is emulated.
        system, machine = "windows", sysconfig.get_platform().partition("-")[2] or "x86"
    else:
        # On macOS it is `sysconfig` that cannot tell, where Python is built for both processors.
        system, machine = "macos" if sys.platform == "darwin" else sys.platform, platform.machine()
    return f"{system}-{({'amd64': 'x86_64', 'arm64': 'aarch64'}).get(machine, machine)}"


def file_name(name: str | None = None) -> str:
    """What Cargo calls the library on the named platform, or else on this one."""
    system = (name or platform_name()).partition("-")[0]
    return {"windows": "scanscape.dll", "macos": "libscanscape.dylib"}.get(system, "libscanscape.so")


def load() -> ctypes.CDLL:
    """Loads the library that SCANSCAPE_LIBRARY names, or else the packaged one."""
    chosen = os.environ.get("SCANSCAPE_LIBRARY")
    path = Path(chosen) if chosen else FOLDER / platform_name() / file_name()
    if chosen and not path.is_file():
        raise ScanscapeError(f"SCANSCAPE_LIBRARY names {path}, which is not a file. Correct it or unset it.")
    if not path.is_file():
        held = sorted(folder.name for folder in FOLDER.glob("*"))
        raise ScanscapeError(load_failure.absent(platform_name(), held, FOLDER))
    candidates: Iterable[Path] = [path]
    if profile and not chosen:
        try:
            candidates = private_copy.copies(path.read_bytes(), path.name, profile)
        except OSError as error:
            raise ScanscapeError(load_failure.unreadable(FOLDER, error)) from None
    failures: list[tuple[Path, OSError]] = []
    try:
        for copy in candidates:
            try:
                # Windows looks a relative path up along its own search order.
                return _open(copy.absolute())
            except OSError as error:
                failures.append((copy, error))
    except OSError as error:
        if not failures:
            raise ScanscapeError(load_failure.not_copied(error)) from None
    raise ScanscapeError(load_failure.refused(failures, has_gdal=_loaded_gdal() is not None))


def _open(path: Path) -> ctypes.CDLL:
    try:
        return ctypes.CDLL(str(path))
    except OSError:
        gdal = _loaded_gdal()
        if gdal is None:
            raise
    # The plugin's library names no GDAL. Python loads QGIS's privately, so open that one again for all.
    ctypes.CDLL(gdal, mode=os.RTLD_GLOBAL | os.RTLD_NOLOAD)
    return ctypes.CDLL(str(path))


def _loaded_gdal() -> str | None:
    """The path of this process's GDAL. On Windows the engine looks for that itself."""
    return next((path for path in _loaded() if re.fullmatch(r"libgdal\.[\w.]+|GDAL", Path(path).name)), None)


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
