"""A made-up city of shops with four planted districts, as a register and as three censuses."""

from __future__ import annotations

import csv
import datetime
import math
import random
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

WEST, SOUTH, WIDTH, HEIGHT = 500_000, 5_000_000, 6000, 4000
CRS = "EPSG:32633"
FIRST_YEAR, YEARS = 2005, 16


class District(NamedTuple):
    """Where shops differ: the share that open in the study, and the chance to close in it."""

    name: str
    x: float
    y: float
    radius: float
    opened: float
    closed: float
    # Whether its openings fall late in the study.
    rising: bool = False


USUAL = District("usual", 0, 0, math.inf, 0.5, 0.4)
DISTRICTS = [
    District("busy", WEST + 1400, SOUTH + 2800, 400, 0.8, 0.72),
    District("growing", WEST + 4600, SOUTH + 2900, 450, 0.82, 0.15),
    District("declining", WEST + 1700, SOUTH + 1000, 450, 0.2, 0.72),
    District("rising", WEST + 4300, SOUTH + 1000, 400, 0.5, 0.4, rising=True),
]


class Shop(NamedTuple):
    id: int
    x: float
    y: float
    opened: datetime.date
    closed: datetime.date | None
    kind: str


def shops(count: int = 6000, seed: int = 1) -> Iterator[Shop]:
    """Shops that crowd around stations, most of which lie in no district."""
    rng = random.Random(seed)
    stations = [(district.x, district.y) for district in DISTRICTS]
    stations += [(WEST + rng.uniform(0, WIDTH), SOUTH + rng.uniform(0, HEIGHT)) for _ in range(12)]
    start = datetime.date(FIRST_YEAR, 1, 1)
    days = (datetime.date(FIRST_YEAR + YEARS, 1, 1) - start).days
    for number in range(1, count + 1):
        x = y = 0.0
        while not (0 < x - WEST < WIDTH and 0 < y - SOUTH < HEIGHT):
            x, y = (rng.gauss(c, 280) for c in rng.choice(stations))
            if rng.random() < 0.4:
                x, y = WEST + rng.uniform(0, WIDTH), SOUTH + rng.uniform(0, HEIGHT)
        district = next(d for d in [*DISTRICTS, USUAL] if math.dist((x, y), (d.x, d.y)) <= d.radius)
        when = rng.random() ** (0.25 if district.rising else 1)
        opened = when if rng.random() < district.opened else -when - 0.01
        closed = rng.uniform(max(opened, 0), 1) if rng.random() < district.closed else None
        yield Shop(
            number,
            round(x, 1),
            round(y, 1),
            start + datetime.timedelta(int(opened * days)),
            None if closed is None else start + datetime.timedelta(int(closed * days)),
            rng.choice(["cafe", "clothes", "grocer"]),
        )


def write(folder: Path) -> None:
    city = list(shops())
    _table(folder / "shops.csv", [Shop._fields, *city])
    for year in (2005, 2012, 2020):
        day = datetime.date(year, 7, 1)
        listed = [shop for shop in city if shop.opened <= day < (shop.closed or datetime.date.max)]
        rows = [(shop.id, shop.x, shop.y, shop.kind) for shop in listed]
        _table(folder / f"census_{year}.csv", [("id", "x", "y", "kind"), *rows])


def _table(path: Path, rows: list[tuple[object, ...]]) -> None:
    from osgeo import osr

    with path.open("w", newline="") as file:
        csv.writer(file).writerows(rows)
    crs = osr.SpatialReference()
    crs.SetFromUserInput(CRS)
    path.with_suffix(".prj").write_text(crs.ExportToWkt())
