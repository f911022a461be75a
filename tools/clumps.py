"""Prints the false alarms and the power of the surface tests, in the worlds of ../shared/oracle."""

from __future__ import annotations

import argparse
import itertools
import logging
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal

import scanscape

from .challenges.worlds import ORACLE, oracle

SIZE, CELL = 100, 10.0
SURFACES = ("smooth", "skewed", "slope", "town")
# The last is a true pull, and the others follow no surface.
PATTERNS = ("random", "hamlets", "groups", "patchy", "streets", "pulled")
OBJECTS = ("points", "discs", "lines", "sweep")


def _world(folder: Path, pattern: str, outline: str, objects: str, seed: int) -> dict[str, Any]:
    """Writes 150 objects and a surface, and gives the arguments that name them."""
    people, rng = oracle("people"), np.random.default_rng(seed)
    region = people.bay(SIZE) if outline == "bay" else np.ones((SIZE, SIZE))
    grid = people.Grid(0.0, SIZE * CELL, CELL, SIZE, SIZE)
    surface = people.surface_world(rng, SURFACES[seed % len(SURFACES)], region)
    if pattern == "pulled":
        places = people.followers(rng, surface, 0.3, region, grid)
    else:
        places = people.points_world(rng, pattern, region, grid)
    raster = gdal.GetDriverByName("GTiff").Create(str(folder / "s.tif"), SIZE, SIZE, 1, gdal.GDT_Float64)
    raster.SetGeoTransform((0, CELL, 0, SIZE * CELL, 0, -CELL))
    raster.GetRasterBand(1).WriteArray(np.where(region > 0, surface, np.nan))
    raster.FlushCache()
    halves = 40 * np.exp(1j * rng.uniform(0, np.pi, len(places)))
    shapes = [
        f"LINESTRING ({x - half.real} {y - half.imag},{x + half.real} {y + half.imag})"
        if objects == "lines"
        else f"POINT ({x} {y})"
        for (x, y), half in zip(places, halves)
    ]
    (folder / "o.csv").write_text(
        "\n".join(["WKT,id", *(f'"{shape}",{i}' for i, shape in enumerate(shapes))])
    )
    return {"input": folder / "o.csv", "surfaces": folder / "s.tif"}


def _shares(seeds: range, cell: tuple[str, str, str]) -> str:
    """The percentages of tests that are significant by p, and by p_cluster."""
    logging.disable()
    objects = cell[2]
    found = []
    with tempfile.TemporaryDirectory() as folder:
        for seed in seeds:
            given = {**_world(Path(folder), *cell, seed), "replicates": 39, "seed": seed, "threads": 1}
            if objects == "sweep":
                result = scanscape.catchmentsweep(**given, radius_step=25, max_radius=100)
            else:
                result = scanscape.surfacetest(**given, radius=50 if objects == "discs" else 0)
            found.append((result.get("p", result.get("p_sweep")), result["p_cluster"]))
    return "{:.0f} / **{:.0f}**".format(*100 * (np.array(found) <= 0.05).mean(axis=0))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.clumps", description=__doc__)
    parser.add_argument("--seeds", type=int, default=400, help="the tests in each cell of the table")
    if not ORACLE.is_dir():
        sys.exit(f"The worlds are made in {ORACLE}, which is not there.")
    shares = partial(_shares, range(1000, 1000 + parser.parse_args().seeds))
    print(f"| Pattern | Outline | {' | '.join(OBJECTS)} |")
    with ProcessPoolExecutor() as pool:
        for row in itertools.product(PATTERNS, ("square", "bay")):
            cells = pool.map(shares, [(*row, objects) for objects in OBJECTS])
            print(f"| {' | '.join([*row, *cells])} |", flush=True)


if __name__ == "__main__":
    main()
