"""The circular scan, and echelons of regions, volumes and rasters."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal

from . import harness

REGIONS = harness.SHARED / "data" / "regions"


def locations(count: int) -> Path:
    """Places with uneven populations and one rate, scattered over a square."""
    rng, path = np.random.default_rng(1), harness.scratch() / f"locations{count}.csv"
    people = np.ceil(rng.lognormal(8.5, 0.8, count))
    table = np.column_stack([rng.uniform(0, 3e5, (count, 2)), people, rng.poisson(people / 500)])
    np.savetxt(path, table, "%.1f", ",", header="x,y,population,cases", comments="")
    return path


def raster(name: str, values: Any) -> Path:
    """A stack of bands as a GeoTIFF."""
    path, (bands, rows, columns) = harness.scratch() / name, values.shape
    driver = gdal.GetDriverByName("GTiff")
    dataset = driver.Create(str(path), columns, rows, bands, gdal.GDT_Float32, ["INTERLEAVE=BAND"])
    for number, band in enumerate(values, 1):
        dataset.GetRasterBand(number).WriteArray(band)
    return path


def regions() -> None:
    counts: dict[str, Any] = {"cases": "cases", "population": "population", "output_clusters": "clusters.csv"}
    yardstick = harness.SHARED / "yardstick" / "regions3000.csv"
    cost = harness.measure("circularscan", 5, input=yardstick, **counts)
    harness.time_target("Circular scan: 3,000 regions", cost.cpu, 1 / 8)
    cost = harness.measure("circularscan", 1, input=locations(30_000), **counts)
    harness.memory_target("Circular scan: 30,000 locations", cost, 1000)
    counts.update(cases="SID", population="BIR")
    cost = harness.measure(
        "echelonscan", 5, input=REGIONS / "nc_sids.csv", neighbour_file=REGIONS / "nc_sids.gal", **counts
    )
    harness.time_target("Echelon scan: North Carolina, from a neighbour file", cost.cpu, 1 / 200)
    cost = harness.measure("echelonscan", 5, input=REGIONS / "nc_sids.gpkg", **counts)
    harness.time_target("Echelon scan: North Carolina, from its polygons", cost.cpu, 1 / 200)
    cost = harness.measure("echelonscan", 5, warm=True, input=REGIONS / "nc_sids.gpkg", **counts)
    harness.time_target("Echelon scan: the same, once GDAL and PROJ have started", cost.cpu, 1 / 200)


def rasters() -> None:
    """Every input is noisy, since noise has the most peaks and is the slowest."""
    rng = np.random.default_rng(1)
    depth, row, column = np.indices((41, 101, 61))
    plume = 5 + 5 * np.exp(-((depth - 20) ** 2 + (row - 50) ** 2 / 4 + (column - 30) ** 2) / 50)
    volume = raster("volume.tif", rng.normal(plume))
    cost = harness.measure("rasterechelons", 5, input=volume, output="echelons.tif")
    harness.time_target("Echelons: 61 x 101 x 41 volume", cost.cpu, 1 / 100)
    for model, source in [("normal", volume), ("poisson", raster("counts.tif", rng.poisson(plume)))]:
        cost = harness.measure("rasterechelonscan", 1, input=source, model=model, output="clusters.tif")
        harness.time_target(f"Echelon scan: that volume, {model}", cost.cpu, 4)
    large = raster("large.tif", rng.random((1, 4000, 4000), np.float32))
    cost = harness.measure("rasterechelons", input=large, output="echelons.tif")
    harness.time_target("Echelons: 4,000 x 4,000 raster", cost.cpu, 1 / 2)
    harness.memory_target("Echelons: 4,000 x 4,000 raster", cost, 1000)


def run() -> None:
    regions()
    rasters()
