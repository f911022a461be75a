"""Points along streets: against spatstat in the same run, and on a large city."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal

from . import harness, inputs, kinds

SIDE, BLOCK, POINTS = 317, 50, 20_000


def city() -> tuple[Path, Path]:
    """20,000 shops, and a crooked grid of 200,344 streets. Each is a feature, between two junctions."""
    rng, lines, layer = (
        np.random.default_rng(1),
        inputs.scratch() / "grid.csv",
        inputs.scratch() / "grid.gpkg",
    )
    x, y = np.meshgrid(*[BLOCK * np.arange(SIDE)] * 2) + rng.uniform(-10, 10, (2, SIDE, SIDE))
    corners = (inputs.WEST + x + 1j * (inputs.SOUTH + y)).round(2)
    starts, ends = (
        np.r_[corners[1:].flat, corners[:, 1:].flat],
        np.r_[corners[:-1].flat, corners[:, :-1].flat],
    )
    if not layer.exists():
        texts = (
            f'"LINESTRING ({a.real} {a.imag},{b.real} {b.imag})",{i}\n'
            for i, (a, b) in enumerate(zip(starts, ends))
        )
        lines.write_text("WKT,way\n" + "".join(texts))
        gdal.VectorTranslate(
            str(layer), str(lines), dstSRS="EPSG:32654", reproject=False, selectFields=["way"]
        )
    streets = rng.integers(0, len(starts), POINTS)
    shops = starts[streets] + rng.random(POINTS) * (ends - starts)[streets] + rng.normal(0, 3, POINTS)
    opened, closed = (np.where(rng.random(POINTS) < 0.3, year, np.nan) for year in (2005, 2012))
    return inputs.table("grid_shops.csv", x=shops.real, y=shops.imag, opened=opened, closed=closed), layer


def run() -> None:
    chicago = {"input": "chicago.csv", "network": "chicago_lines.csv", "max_distance": 500}
    kinds.compare("Streets: Ang's K of chicago", "network", "networkfunctions", 100, **chicago)
    shops, streets = city()
    given: dict[str, Any] = {"input": shops, "network": streets}
    heat = harness.measure("networkdensity", **given, bandwidth=100, output="density.csv")
    harness.time_target("Streets: heat kernel of 100 m on the city", heat.cpu, 1 / 4)
    harness.memory_target("Streets: heat kernel of 100 m on the city", heat, 1000)
    sizes: dict[str, Any] = {
        "max_radius": 500,
        "radius_step": 10,
        "cell_size": 50,
        "start": 2001,
        "end": 2016,
    }
    scan = harness.measure("turnoverscan", **given, **sizes, output_circles="stretches.csv")
    harness.time_target("Streets: turnover to 500 m on the city", scan.cpu, 1)
    harness.memory_target("Streets: turnover to 500 m on the city", scan, 1000)
