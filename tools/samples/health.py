"""A made-up line list of five diseases, with outbreaks, households, late reports and corrections."""

from __future__ import annotations

import datetime
import math
import random
from dataclasses import dataclass, replace
from pathlib import Path

from ._files import write_table
from .hotspots import SOUTH, WEST

FIRST_DAY, DAYS, SIDE = datetime.date(2022, 7, 1), 549, 12_000
# The usual cases a day.
DISEASES = {"Campylobacter": 2.0, "Giardia": 1.2, "Legionella": 0.6, "Salmonella": 1.6, "Shigella": 0.8}
# Each has a disease, a middle, its first day, its days and its cases.
OUTBREAKS = [
    ("Salmonella", (3_000, 9_000), 230, 10, 16),
    ("Shigella", (9_500, 2_500), 300, 12, 14),
    ("Giardia", (2_000, 2_500), 380, 14, 18),
    ("Campylobacter", (9_000, 9_500), 450, 7, 16),
    ("Legionella", (7_500, 5_000), DAYS - 9, 8, 11),
]
HEADER = ["case_id", "disease", "onset", "reported", "x", "y", "age", "sex"]


@dataclass(frozen=True)
class Case:
    """A row of the list. Days count from FIRST_DAY, and places from the town's corner."""

    id: str
    disease: str
    day: int
    reported: int
    at: tuple[float, float] | None
    age: int
    sex: str
    # Its number among OUTBREAKS.
    outbreak: int | None = None

    def row(self) -> tuple[object, ...]:
        at = ("", "") if self.at is None else (round(WEST + self.at[0]), round(SOUTH + self.at[1]))
        return (self.id, self.disease, date(self.day), date(self.reported), *at, self.age, self.sex)


def date(day: int) -> datetime.date:
    """The date of a day of the list."""
    return FIRST_DAY + datetime.timedelta(day)


def _home(rng: random.Random) -> tuple[float, float]:
    return rng.triangular(0, SIDE), rng.triangular(0, SIDE)


def cases(seed: int, outbreaks: bool = True) -> list[Case]:
    """The rows in the order in which they came. A corrected case has a second row."""
    rng = random.Random(seed)
    rows: list[Case] = []

    def add(disease: str, day: int, at: tuple[float, float], outbreak: int | None = None) -> None:
        age = rng.randint(60, 90) if outbreak == len(OUTBREAKS) - 1 else rng.randint(1, 85)
        reported = day + min(int(rng.expovariate(1 / 1.5)), 10)
        case = Case(f"C{len(rows):05}", disease, day, reported, at, age, rng.choice("FM"), outbreak)
        if rng.random() < 0.03:
            rows.append(rng.choice([replace(case, at=None), replace(case, day=day - 2)]))
            case = replace(case, reported=reported + rng.randint(1, 5))
        rows.append(case)

    for disease, rate in DISEASES.items():
        season = [1 + 0.3 * math.cos(2 * math.pi * day / 365) for day in range(DAYS)]
        for day in rng.choices(range(DAYS), season, k=round(rate * DAYS)):
            home = _home(rng)
            add(disease, day, home)
            for _ in range(rng.randint(1, 3) if rng.random() < 0.04 else 0):
                add(disease, day + rng.randint(0, 4), home)
    for number, (disease, (x, y), first, days, count) in enumerate(OUTBREAKS if outbreaks else []):
        for _ in range(count):
            add(disease, first + rng.randrange(days), (rng.gauss(x, 250), rng.gauss(y, 250)), number)
    return sorted((case for case in rows if case.reported < DAYS), key=lambda case: case.reported)


def write(folder: Path) -> None:
    """Writes line_list.csv and cooling_towers.csv."""
    write_table(folder / "line_list.csv", HEADER, [case.row() for case in cases(1)])
    rng = random.Random(2)
    places = [(7_560, 5_040), *(_home(rng) for _ in range(59))]
    towers: list[tuple[object, ...]] = [
        (f"Tower {number}", round(WEST + x), round(SOUTH + y)) for number, (x, y) in enumerate(places, 1)
    ]
    write_table(folder / "cooling_towers.csv", ["name", "x", "y"], towers)
