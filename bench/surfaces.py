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


def surface(name: str, columns: int, rows: int, seed: int) -> Path:
    """Waves and noise on cells of 10 m."""
    path = inputs.scratch() / name
    if not path.exists():
        y, x = np.ogrid[:rows, :columns]
        noise = np.random.default_rng(seed).random((rows, columns))
        raster = gdal.GetDriverByName("GTiff").Create(str(path), columns, rows, 1, gdal.GDT_Float32)
        raster.SetGeoTransform((WEST, CELL, 0, SOUTH + rows * CELL, 0, -CELL))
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


def run() -> None:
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
