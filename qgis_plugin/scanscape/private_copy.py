"""QGIS installs a plugin over its own files, so the engine that is loaded must not be one of them."""

from __future__ import annotations

import contextlib
import hashlib
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

NAME = "scanscape-engines"


def folders(profile: Path) -> list[Path]:
    """Where copies are kept, in order of preference: in QGIS's profile, and in the user's cache."""
    home = Path(os.path.expanduser("~"))
    if sys.platform == "win32":
        cache = Path(os.environ.get("LOCALAPPDATA") or home / "AppData/Local")
    elif sys.platform == "darwin":
        cache = home / "Library/Caches"
    else:
        cache = Path(os.environ.get("XDG_CACHE_HOME") or home / ".cache")
    return [profile / NAME, cache / NAME]


def copies(content: bytes, name: str, profile: Path) -> Iterator[Path]:
    """Copies to try in turn, since a folder may be read-only, or on a disk from which nothing may run."""
    for folder in folders(profile):
        try:
            copy = _keep(content, folder, name)
        except OSError:
            continue
        yield copy
    # Windows cannot remove a library that is loaded. Elsewhere it lives on without its file.
    folder = Path(tempfile.mkdtemp(prefix=f"{NAME}-"))
    try:
        yield _keep(content, folder, name)
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _keep(content: bytes, folder: Path, name: str) -> Path:
    """A copy named by its content, so that a loaded one is never written to. Older ones are cleared."""
    copy = folder / hashlib.sha256(content).hexdigest()[:16] / name
    if not copy.is_file() or copy.read_bytes() != content:
        copy.parent.mkdir(parents=True, exist_ok=True)
        part = copy.with_suffix(f".{os.getpid()}")
        try:
            part.write_bytes(content)
            part.replace(copy)
        finally:
            with contextlib.suppress(OSError):
                part.unlink()
    for other in folder.iterdir():
        if other != copy.parent:
            shutil.rmtree(other, ignore_errors=True)
    return copy
