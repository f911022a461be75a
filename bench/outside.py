"""Outside QGIS: a million rows as a data frame and as a GeoPackage, and how soon the command answers."""

from __future__ import annotations

import subprocess
import sys
import time
from typing import Any

from osgeo import gdal

from . import harness, inputs, surfaces


def _seconds_of(*words: str) -> float:
    def once() -> float:
        began = time.perf_counter()
        subprocess.run([sys.executable, "-m", "scanscape", *words], check=True, capture_output=True)
        return time.perf_counter() - began

    return min(once() for _ in range(5))


def run() -> None:
    package = inputs.scratch() / "million.gpkg"
    reading = ["X_POSSIBLE_NAMES=x", "Y_POSSIBLE_NAMES=y", "KEEP_GEOM_COLUMNS=NO", "AUTODETECT_TYPE=YES"]
    table = gdal.OpenEx(str(inputs.city(1_000_000)), gdal.OF_VECTOR, open_options=reading)
    gdal.VectorTranslate(str(package), table, dstSRS="EPSG:32633", reproject=False)
    cells = int(inputs.city_side(1_000_000) / 100) + 1
    surface = surfaces.surface("wide.tif", cells, cells, 1, cell=100)
    # Debian 12 has shapely 1.8, which hands its points over one by one.
    packages = [
        "--quiet",
        "--no-deps",
        "--target",
        str(inputs.scratch() / harness.PACKAGES),
        "shapely==2.0.7",
    ]
    subprocess.run([sys.executable, "-m", "pip", "install", *packages], check=True, capture_output=True)
    copied = {"surfaces": surface, "output_standard": False}
    jobs: list[tuple[str, str, dict[str, Any], dict[str, Any], dict[str, Any]]] = [
        ("in", "quadrattest", {}, {}, {}),
        ("in and out", "surfacetest", copied, {"output_objects": "o.gpkg"}, {"output_objects": True}),
    ]
    for way, algorithm, given, to_a_file, to_a_frame in jobs:
        given = {**given, "input": package, "replicates": 0, "output": False, "warm": True}
        stored = harness.measure(algorithm, 1, **given, **to_a_file).wall
        framed = harness.measure(algorithm, 1, **given, **to_a_frame, as_frame=True).wall
        name = (
            f"A million rows {way}, GeoDataFrame against GeoPackage ({framed:.2f} s against {stored:.2f} s)"
        )
        harness.growth_target(name, framed / stored, 1)
    for words in (["--help"], ["circularscan", "--help"]):
        harness.figure(
            f"scanscape {' '.join(words)} (half a second is the most)", f"{_seconds_of(*words):.2f} s"
        )
