"""A made-up wood with a pond. Ferns and oaks favour wet ground, and the oaks also grow in clumps."""

from __future__ import annotations

import math
import random
import struct
from collections.abc import Iterator
from pathlib import Path

from osgeo import gdal, ogr, osr

from ._files import write_layer

WEST, SOUTH, WIDTH, HEIGHT, CELL = 510_000, 5_000_000, 1000, 600, 5
EPSG = 32633
OUTLINE = [(20, 90), (260, 10), (640, 40), (980, 20), (990, 380), (800, 590), (470, 500), (130, 580)]
POND = [(520, 200), (500, 280), (570, 340), (680, 310), (690, 220), (600, 180)]
# The logarithm of each intensity rises by this much from the driest ground to the wettest.
EFFECT = 2.0
# Clumps of oaks per square metre, and the standard deviation of an oak about its clump's centre.
CLUMPS, SPREAD = 4e-4, 8.0

Place = tuple[float, float]


def wetness(x: float, y: float) -> float:
    """From 0 to 1, highest along a winding valley."""
    return math.exp(-(((y - 280 - 130 * math.sin(x / 170)) / 130) ** 2))


def _poisson(mean: float, rng: random.Random) -> Iterator[None]:
    while (mean := mean - rng.expovariate(1)) > 0:
        yield


def _scattered(intensity: float, rng: random.Random, margin: float = 50) -> Iterator[Place]:
    for _ in _poisson(intensity * (WIDTH + 2 * margin) * (HEIGHT + 2 * margin), rng):
        yield rng.uniform(-margin, WIDTH + margin), rng.uniform(-margin, HEIGHT + margin)


def wood() -> ogr.Geometry:
    rings = (", ".join(f"{WEST + x} {SOUTH + y}" for x, y in [*ring, ring[0]]) for ring in [OUTLINE, POND])
    return ogr.CreateGeometryFromWkt(f"POLYGON (({'), ('.join(rings)}))")


def write(folder: Path) -> None:
    rng, crs = random.Random(1), osr.SpatialReference()
    crs.ImportFromEPSG(EPSG)
    outline = wood()
    write_layer(folder / "wood.gpkg", crs, [outline])

    ferns = list(_scattered(0.004, rng))
    clumps = _scattered(CLUMPS, rng)
    oaks = [(rng.gauss(x, SPREAD), rng.gauss(y, SPREAD)) for x, y in clumps for _ in _poisson(12, rng)]
    for name, places in [("ferns", ferns), ("oaks", oaks)]:
        kept = (place for place in places if rng.random() < math.exp(EFFECT * (wetness(*place) - 1)))
        points = (ogr.CreateGeometryFromWkt(f"POINT ({WEST + x:.2f} {SOUTH + y:.2f})") for x, y in kept)
        write_layer(folder / f"{name}.gpkg", crs, [point for point in points if outline.Contains(point)])

    columns, rows = WIDTH // CELL, HEIGHT // CELL
    values = [
        wetness(CELL * (i + 0.5), HEIGHT - CELL * (j + 0.5)) for j in range(rows) for i in range(columns)
    ]
    raster = gdal.GetDriverByName("GTiff").Create(
        str(folder / "wetness.tif"), columns, rows, 1, gdal.GDT_Float32
    )
    raster.SetGeoTransform((WEST, CELL, 0, SOUTH + HEIGHT, 0, -CELL))
    raster.SetSpatialRef(crs)
    raster.WriteRaster(0, 0, columns, rows, struct.pack(f"{len(values)}f", *values))
    raster.FlushCache()
