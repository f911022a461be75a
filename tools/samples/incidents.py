"""Three made-up years of burglaries in a town, with hot spots that last, come and go, and near repeats."""

from __future__ import annotations

import datetime
import random
from pathlib import Path

from ._files import write_table
from .hotspots import SOUTH, WEST

FIRST_DAY, DAYS, SIDE = datetime.date(2021, 1, 1), 1095, 8000
# The middle of each spot, its spread, its first day, its last, and its burglaries.
SPOTS = [
    ((4000, 4200), 300, 0, DAYS, 420),
    ((1700, 6000), 180, 0, DAYS, 130),
    ((6400, 1800), 130, 820, DAYS, 60),
    ((6300, 6500), 130, 0, 450, 70),
]


def write(folder: Path) -> None:
    """Writes burglaries.csv. Homes lie on a lattice of 20 m."""
    rng = random.Random(3)
    rows = [(rng.uniform(0, SIDE), rng.uniform(0, SIDE), rng.randrange(DAYS)) for _ in range(2600)]
    for (x, y), spread, first, last, count in SPOTS:
        rows += [
            (rng.gauss(x, spread), rng.gauss(y, spread), rng.randrange(first, last)) for _ in range(count)
        ]
    for east, north, day in rng.sample(rows, 260):
        spread = rng.choice([0, 80, 80, 80])
        rows.append(
            (rng.gauss(east, spread), rng.gauss(north, spread), day + 1 + int(rng.expovariate(1 / 4)))
        )
    table: list[tuple[object, ...]] = [
        (WEST + 20 * round(x / 20), SOUTH + 20 * round(y / 20), FIRST_DAY + datetime.timedelta(day))
        for x, y, day in sorted(rows, key=lambda row: row[2])
        if day < DAYS
    ]
    write_table(folder / "burglaries.csv", ["x", "y", "date"], table)
