"""Writes what the plugin holds beside its code and its engines: the manual and the sample data.

python -m tools.extras      writes them into the checkout, for a QGIS that loads the plugin from there
"""

from __future__ import annotations

import shutil
from pathlib import Path

from . import manual, samples
from .qgis_process import PLUGINS

PACKAGE = PLUGINS / "scanscape"


def write(package: Path) -> None:
    """Replaces the folders manual and samples."""
    for name, writer in (("manual", manual.write), ("samples", samples.write)):
        shutil.rmtree(package / name, ignore_errors=True)
        writer(package / name)


if __name__ == "__main__":
    write(PACKAGE)
