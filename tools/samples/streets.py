"""A made-up town on a river. Traders crowd its two quays, and most close on a stretch of the north one."""

from __future__ import annotations

import random
from pathlib import Path

from osgeo import ogr, osr

from ._files import write_layer

WEST, SOUTH, EPSG = 520_000, 5_000_000, 32633
# The streets along the river, which lies between the middle two, and those that run down to it.
ROWS, COLUMNS = [0, 110, 220, 330, 370, 480, 590, 700], range(0, 1201, 120)
BRIDGES = [0, 1200]
# The stretch of the north quay that is in decline.
DECLINE = (450, 750)

Place = tuple[float, float]


def _lines() -> list[tuple[Place, Place]]:
    """Each street is one straight line, with no vertex where another meets it."""
    along = [((0.0, y), (1200.0, y)) for y in ROWS]
    across = [((x, south), (x, north)) for x in COLUMNS for south, north in [(0.0, 330.0), (370.0, 700.0)]]
    return [*along, *across, *(((x, 330.0), (x, 370.0)) for x in BRIDGES)]


def write(folder: Path) -> None:
    rng, crs, lines = random.Random(1), osr.SpatialReference(), _lines()
    crs.ImportFromEPSG(EPSG)
    texts = (", ".join(f"{WEST + x} {SOUTH + y}" for x, y in line) for line in lines)
    write_layer(
        folder / "streets.gpkg", crs, [ogr.CreateGeometryFromWkt(f"LINESTRING ({text})") for text in texts]
    )

    weights = [(b[0] - a[0] + b[1] - a[1]) * (4 if a[1] == b[1] in (330, 370) else 1) for a, b in lines]
    points, opened, closed = [], [], []
    for a, b in rng.choices(lines, weights, k=1500):
        share = rng.random()
        x, y = (start + share * (end - start) for start, end in zip(a, b))
        is_declining = y == 370 and DECLINE[0] < x < DECLINE[1]
        opened.append(rng.randint(2011, 2020) if rng.random() < 0.4 else rng.randint(1990, 2010))
        closed.append(
            rng.randint(max(2011, opened[-1]), 2020)
            if rng.random() < (0.7 if is_declining else 0.2)
            else None
        )
        x, y = WEST + x + rng.uniform(-5, 5), SOUTH + y + rng.uniform(-5, 5)
        points.append(ogr.CreateGeometryFromWkt(f"POINT ({x:.4f} {y:.4f})"))
    write_layer(folder / "traders.gpkg", crs, points, opened=opened, closed=closed)
    write_layer(
        folder / "open_traders.gpkg", crs, [point for point, year in zip(points, closed) if year is None]
    )
