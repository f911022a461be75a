"""Scans a made-up city through qgis_process, and leaves a report and a QGIS project in build/demo."""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsMarkerSymbol,
    QgsProject,
    QgsReferencedRectangle,
    QgsVectorLayer,
)

from . import render, samples
from .qgis_process import ROOT, Profile
from .samples import turnover


def run(folder: Path) -> None:
    """Writes the samples, the results and the project into a folder."""
    samples.write(folder)
    files = {"CIRCLES": "circles.gpkg", "ZONES": "zones.tif", "REPORT": "report.html"}
    with tempfile.TemporaryDirectory() as profile:
        results = Profile(Path(profile)).run(
            "turnoverscan",
            INPUT=folder / "shops.csv",
            OPENED="opened",
            CLOSED="closed",
            **{f"OUTPUT_{name}": folder / file for name, file in files.items()},
        )
    _save_project(folder)
    print(results["FINDING"])
    print(f"Report:        {folder / 'report.html'}")
    print(f"QGIS project:  {folder / 'demo.qgz'}")
    print(f"The manual's sample data is in {folder} too.")


def _save_project(folder: Path) -> None:
    zones = render.load(str(folder / "zones.tif"), "Turnover zones")
    table = f"{(folder / 'shops.csv').as_uri()}?xField=x&yField=y&crs={turnover.CRS}"
    shops = QgsVectorLayer(table, "Shops", "delimitedtext")
    shops.renderer().setSymbol(
        QgsMarkerSymbol.createSimple({"color": "29,35,43,110", "size": "0.6", "outline_style": "no"})
    )
    project = QgsProject()
    project.setCrs(QgsCoordinateReferenceSystem(turnover.CRS))
    for layer in (zones, shops, render.load(str(folder / "circles.gpkg"), "Turnover circles")):
        project.layerTreeRoot().insertLayer(0, project.addMapLayer(layer, False))
    project.viewSettings().setDefaultViewExtent(QgsReferencedRectangle(zones.extent(), zones.crs()))
    if not project.write(str(folder / "demo.qgz")):
        sys.exit(f"Cannot write the project: {project.error()}")


if __name__ == "__main__":
    run(Path(sys.argv[1]).resolve() if sys.argv[1:] else ROOT / "build" / "demo")
