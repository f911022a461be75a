"""Draws layers in their own styles, or a report, as a PNG.

Usage: python -m tools.render PICTURE.png TOP_LAYER ... BOTTOM_LAYER
       python -m tools.render PICTURE.png REPORT.html [HEIGHT]      (needs Chromium)
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from qgis.core import (
    QgsCoordinateTransformContext,
    QgsMapLayer,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QSize

from . import application


def load(path: str, name: str = "layer") -> QgsMapLayer:
    """A layer with the style that was saved with its file."""
    application.start()
    return (QgsRasterLayer if path.endswith((".tif", ".nc")) else QgsVectorLayer)(path, name)


def layers(picture: str, paths: list[str], width: int = 900) -> None:
    """Draws layers, the first on top, in the CRS of the last."""
    settings, loaded = QgsMapSettings(), [load(path) for path in paths]
    settings.setLayers(loaded)
    settings.setTransformContext(QgsCoordinateTransformContext())
    settings.setDestinationCrs(loaded[-1].crs())
    extent = settings.fullExtent()
    extent.scale(1.03)
    settings.setExtent(extent)
    settings.setOutputSize(QSize(width, round(width * min(1.0, max(0.25, extent.height() / extent.width())))))
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    job.renderedImage().save(picture)


def report(picture: str, page: str, height: int = 2400) -> None:
    """Draws the top of a report."""
    with tempfile.TemporaryDirectory() as profile:
        flags = "headless disable-gpu no-first-run hide-scrollbars disable-background-networking disable-sync"
        flags += " disable-component-update disable-quic" + (" no-sandbox" if os.geteuid() == 0 else "")
        command = ["chromium", *(f"--{flag}" for flag in flags.split()), f"--user-data-dir={profile}"]
        command += [f"--window-size=920,{height}", f"--screenshot={picture}", Path(page).resolve().as_uri()]
        subprocess.run(command, check=True, capture_output=True)


if __name__ == "__main__":
    if sys.argv[2].endswith(".html"):
        report(sys.argv[1], sys.argv[2], *map(int, sys.argv[3:]))
    else:
        layers(sys.argv[1], sys.argv[2:])
