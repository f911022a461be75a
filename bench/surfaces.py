"""The surface tests, on a study the size of the published one and on a city's buildings."""

from __future__ import annotations

import csv
import subprocess
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal

from . import harness, inputs
from .harness import Cost
from .inputs import SOUTH, WEST

CELL = 10


def surface(name: str, columns: int, rows: int, seed: int, cell: float = CELL) -> Path:
    """Waves and noise, by default on cells of 10 m."""
    path = inputs.scratch() / name
    if not path.exists():
        y, x = np.ogrid[:rows, :columns]
        noise = np.random.default_rng(seed).random((rows, columns))
        raster = gdal.GetDriverByName("GTiff").Create(str(path), columns, rows, 1, gdal.GDT_Float32)
        raster.SetGeoTransform((WEST, cell, 0, SOUTH + rows * cell, 0, -cell))
        raster.GetRasterBand(1).WriteArray(2 + np.sin(x / 40 + seed) * np.cos(y / 55) + noise)
        raster.FlushCache()
    return path


def stores() -> Path:
    """33 points in 4.5 by 3 km."""
    path = inputs.scratch() / "stores.csv"
    places = np.random.default_rng(1).uniform((WEST, SOUTH), (WEST + 4500, SOUTH + 3000), (33, 2))
    np.savetxt(path, places, "%.1f", ",", header="x,y", comments="")
    return path


def buildings() -> Path:
    """100,000 L-shaped buildings in 40 by 40 km, no two alike."""
    path = inputs.scratch() / "buildings.gpkg"
    if not path.exists():
        random, lines = np.random.default_rng(1), ["WKT,id"]
        plan = np.array([0, 1, 1 + 0.5j, 0.5 + 0.5j, 0.5 + 1j, 1j, 0])
        for number in range(100_000):
            corners = plan.real * random.uniform(8, 40) + 1j * plan.imag * random.uniform(8, 25)
            corners = corners * np.exp(2j * np.pi * random.random()) + complex(*random.uniform(50, 39_950, 2))
            ring = ",".join(f"{WEST + corner.real:.2f} {SOUTH + corner.imag:.2f}" for corner in corners)
            lines.append(f'"POLYGON (({ring}))",{number}')
        table = path.with_suffix(".csv")
        table.write_text("\n".join(lines))
        gdal.VectorTranslate(str(path), str(table), selectFields=["id"])
    return path


def sweep(**parameters: Any) -> Cost:
    """The paper's study: 450 by 300 cells, 33 discs, 41 radii and 3 surfaces."""
    surfaces = [surface(f"ages{seed}.tif", 450, 300, seed) for seed in range(3)]
    radii = {"min_radius": 300, "max_radius": 700, "radius_step": 10}
    return harness.measure(
        "catchmentsweep", input=stores(), surfaces=surfaces, output="sweep.csv", **radii, **parameters
    )


def against_the_direct_sum() -> float:
    """How many times as fast a whole job with one variance is as the double sum alone, for discs of 500 m."""
    raster, program = surface("ages0.tif", 450, 300, 0), inputs.scratch() / "direct_sum"
    source = Path(__file__).with_name("direct_sum.c")
    subprocess.run(["cc", "-O3", "-march=native", source, "-lm", "-o", program], check=True)
    values = gdal.Open(str(raster)).ReadAsArray().astype(float)
    printed = subprocess.check_output([program, "450", "300", "50"], input=(values - values.mean()).tobytes())
    variance, seconds = map(float, printed.split())
    settings = {"radius": 500, "method": "small", "replicates": 0, "output": "one.csv"}
    cost = harness.measure("surfacetest", 5, input=stores(), surfaces=raster, **settings)
    (row,) = csv.DictReader((inputs.scratch() / "one.csv").read_text(encoding="utf-8-sig").splitlines())
    if abs(33 * float(row["variance"]) / variance - 1) > 1e-3:
        raise ArithmeticError(f"The engine gives {row['variance']}, and the direct sum {variance / 33}.")
    return seconds / cost.cpu


def census() -> Path:
    """40,000 tracts in 20 by 20 km, whose corners are moved at random."""
    path = inputs.scratch() / "census.gpkg"
    if not path.exists():
        random = np.random.default_rng(1)
        knots = 100 * np.stack(np.meshgrid(np.arange(201.0), np.arange(201.0)), -1) + (WEST, SOUTH)
        knots[1:-1, 1:-1] += random.uniform(-30, 30, (199, 199, 2))
        lines = ["WKT,people"]
        for row, column in np.ndindex(200, 200):
            corners = [
                knots[row + up, column + east] for east, up in [(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]
            ]
            ring = ",".join(f"{x:.2f} {y:.2f}" for x, y in corners)
            lines.append(f'"POLYGON (({ring}))",{random.integers(200)}')
        table = path.with_suffix(".csv")
        table.write_text("\n".join(lines))
        gdal.VectorTranslate(str(path), str(table), selectFields=["people"])
    return path


def scattered(count: int, side: float) -> Path:
    """Points at random in a square."""
    path = inputs.scratch() / f"scattered{count}.csv"
    places = np.random.default_rng(1).uniform(0, side, (count, 2)) + (WEST, SOUTH)
    np.savetxt(path, places, "%.1f", ",", header="x,y", comments="")
    return path


def people() -> None:
    """A census on 4 million cells, and the test that keeps clumps."""
    cost = harness.measure("countsurface", input=census(), field="people", cell_size=10, output="people.tif")
    harness.time_target("Surfaces: 40,000 tracts spread over 4 million cells", cost.cpu, 1 / 3)
    given = {"input": scattered(5000, 20_000), "areas": census(), "population": "people", "distance": 100}
    outputs = {"output": "gaps.gpkg", "output_map": "gaps.tif", "output_sites": "sites.gpkg"}
    cost = harness.measure("servicegaps", 3, **given, **outputs)
    harness.time_target("Surfaces: the gaps of 5,000 points among those", cost.cpu, 1)
    given = {"input": scattered(10_000, 3000), "surfaces": surface("ages0.tif", 450, 300, 0)}
    cost = harness.measure("surfacetest", 3, **given, output="points.csv")
    harness.time_target("Surfaces: 10,000 points, with p_cluster", cost.cpu, 1 / 5)


def town_in_a_nation() -> None:
    """A town of a million cells, alone and in a compressed raster of a billion that is else empty."""
    clip, nation = surface("town.tif", 1000, 1000, 1), inputs.scratch() / "nation.tif"
    options = ["TILED=YES", "COMPRESS=DEFLATE"]
    raster = gdal.GetDriverByName("GTiff").Create(str(nation), 32_000, 32_000, 1, gdal.GDT_Float32, options)
    raster.SetGeoTransform((WEST - 15_000 * CELL, CELL, 0, SOUTH + 16_000 * CELL, 0, -CELL))
    raster.GetRasterBand(1).WriteArray(gdal.Open(str(clip)).ReadAsArray(), 15_000, 15_000)
    del raster
    region = inputs.scratch() / "town.csv"
    ring = ",".join(
        f"{WEST + 1000 * CELL * x} {SOUTH + 1000 * CELL * y}"
        for x, y in [(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]
    )
    region.write_text(f'WKT,id\n"POLYGON (({ring}))",1\n')
    given = {"input": scattered(300, 1000 * CELL), "region": region}
    for algorithm, role in [("surfacetest", "surfaces"), ("fitintensity", "covariates")]:
        alone, within = (harness.measure(algorithm, 3, **given, **{role: path}) for path in (clip, nation))
        name = f"Surfaces: {algorithm} of a town in a billion cells, against its clip"
        harness.growth_target(name, within.cpu / alone.cpu, 2)
        harness.memory_target(name, within, 2 * alone.megabytes)


def run() -> None:
    people()
    town_in_a_nation()
    for method in ("periodic", "constant"):
        name = f"Surfaces: the paper's study, {method}"
        harness.time_target(f"{name}, by formula", sweep(method=method, replicates=0).cpu, 1 / 20)
        harness.time_target(f"{name}, 9,999 replicates", sweep(method=method, replicates=9999).cpu, 1 / 2)
    for method in ("touching", "inside", "shift"):
        cost = sweep(method=method, replicates=9999, repeats=1)
        harness.time_target(f"Surfaces: the paper's study, {method}, 9,999 replicates", cost.cpu, 1 / 2)
    harness.speed_target(
        "Surfaces: one variance, against the direct double sum", against_the_direct_sum(), 100
    )
    files = {"input": buildings(), "surfaces": surface("city.tif", 4000, 4000, 1)}
    city = harness.measure("surfacetest", 1, replicates=0, output="city.csv", **files)
    harness.time_target("Surfaces: 100,000 buildings on 4,000 x 4,000 cells", city.cpu, 2)
    harness.memory_target("Surfaces: 100,000 buildings on 4,000 x 4,000 cells", city, 2000)
