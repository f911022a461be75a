"""Finds the engine's library for this platform, and binds it to GDAL."""

from __future__ import annotations

import contextlib
import ctypes
import os
import platform
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from pathlib import Path

from . import elf, load_failure, private_copy, which_gdal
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
    has_gdal = which_gdal.find(in_qgis=profile is not None) is not None
    raise ScanscapeError(load_failure.refused(failures, has_gdal))


def _open(path: Path) -> ctypes.CDLL:
    """The engine of a source build names its GDAL. That of the plugin and of the wheels names none."""
    if sys.platform == "win32":
        engine = ctypes.CDLL(str(path))
        if gdal := which_gdal.find(in_qgis=profile is not None):
            engine.scanscape_choose_gdal(ctypes.c_void_p(_open_gdal(gdal)._handle))
        return engine
    try:
        return ctypes.CDLL(str(path))
    except OSError as error:
        gdal = which_gdal.find(in_qgis=profile is not None)
        if gdal is None or not (gdal.is_hosts or load_failure.wants_gdal(error)):
            raise
    if sys.platform == "linux" and not gdal.is_hosts:
        _open_gdal(gdal)
        with contextlib.suppress(OSError), _in_memory(elf.needing([path, gdal.path])) as both:
            return ctypes.CDLL(both)
    # Python loads a GDAL privately, so open it again for all.
    _open_gdal(gdal, os.RTLD_GLOBAL)
    return ctypes.CDLL(str(path))


def _open_gdal(gdal: which_gdal.Gdal, mode: int = 0) -> ctypes.CDLL:
    try:
        if gdal.package and sys.platform == "linux":
            # Only the package's own modules say where the libraries are that its GDAL needs.
            for module in gdal.package.glob("_base.*.so"):
                ctypes.CDLL(str(module))
        loaded = ctypes.CDLL(str(gdal.path), mode=mode)
    except OSError as error:
        raise ScanscapeError(load_failure.gdal_refused(gdal.path, error)) from None
    which_gdal.give_its_data(gdal, loaded)
    return loaded


@contextlib.contextmanager
def _in_memory(content: bytes) -> Iterator[str]:
    """A path to these bytes. Nothing may run from some temporary folders, so it lies in none."""
    # Some builds of Python lack os.memfd_create.
    descriptor = ctypes.CDLL(None).memfd_create(b"scanscape", 1)
    os.write(descriptor, content)
    try:
        yield f"/proc/self/fd/{descriptor}"
    except OSError:
        os.close(descriptor)
        raise
    # It stays open: the loader would take the next library with this path for the same one.
