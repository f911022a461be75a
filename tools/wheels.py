"""The Python package as it is released: wheels that need no Rust and no GDAL, and its source."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from .qgis_process import ROOT


def wheel(platform: str, engine: Path, folder: Path) -> Path:
    """Writes into a folder the wheel of an engine that names no GDAL."""
    return _build("--wheel", folder, SCANSCAPE_ENGINE=str(engine.absolute()), SCANSCAPE_PLATFORM=platform)


def source(folder: Path) -> Path:
    """Writes the source distribution into a folder."""
    return _build("--sdist", folder)


def _build(kind: str, folder: Path, **variables: str) -> Path:
    with tempfile.TemporaryDirectory() as scratch:
        # From the checkout, Python would take its folder build/ for the package of that name.
        done = subprocess.run(
            [sys.executable, "-m", "build", kind, "--outdir", scratch, ROOT],
            cwd=scratch,
            env={**os.environ, **variables},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        # setuptools announces in a warning what it will refuse later.
        if done.returncode or "DeprecationWarning" in done.stdout:
            raise RuntimeError(done.stdout)
        (built,) = Path(scratch).iterdir()
        folder.mkdir(parents=True, exist_ok=True)
        return Path(shutil.copy(built, folder))
