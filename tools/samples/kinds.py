"""Made-up patients around a chimney, and stalls of which the cafes keep close to the bookshops."""

from __future__ import annotations

import math
import random
from pathlib import Path

from osgeo import ogr, osr

from ._files import write_layer

WEST, SOUTH, EPSG = 530_000, 5_000_000, 32633
# Each village's centre, spread and share of the people.
VILLAGES = [(1500, 1500, 500, 5), (4200, 1200, 400, 3), (3200, 2900, 550, 3)]
CHIMNEY = (4300, 1300)


def _points(places: list[tuple[float, float]]) -> list[ogr.Geometry]:
    return [ogr.CreateGeometryFromWkt(f"POINT ({WEST + x:.1f} {SOUTH + y:.1f})") for x, y in places]


def write(folder: Path) -> None:
    rng, crs = random.Random(1), osr.SpatialReference()
    crs.ImportFromEPSG(EPSG)

    def homes(count: int) -> list[tuple[float, float]]:
        villages = rng.choices(VILLAGES, [village[3] for village in VILLAGES], k=count)
        return [(rng.gauss(x, spread), rng.gauss(y, spread)) for x, y, spread, _ in villages]

    patients = homes(1200)
    risks = (0.1 + 0.4 * math.exp(-((math.dist(home, CHIMNEY) / 400) ** 2)) for home in patients)
    status = ["case" if rng.random() < risk else "control" for risk in risks]
    write_layer(folder / "patients.gpkg", crs, _points(patients), status=status)

    books = homes(60)
    cafes = homes(60) + [(rng.gauss(x, 25), rng.gauss(y, 25)) for x, y in rng.choices(books, k=90)]
    stalls = {"books": books, "cafe": cafes, "grocer": homes(250), "barber": homes(140)}
    kinds = [kind for kind, places in stalls.items() for _ in places]
    write_layer(
        folder / "stalls.gpkg",
        crs,
        _points([place for places in stalls.values() for place in places]),
        kind=kinds,
    )
