"""The worlds of ../shared/oracle/incidents.py. A false or a right class counts as a p of 0."""

from __future__ import annotations

import csv
import re
from pathlib import Path
from typing import Any

import numpy as np

import scanscape
from tools.challenges.worlds import oracle

TOGETHER = {"uneven": 0.8, "rough": 0.7, "season": 0.3, "growth": 0.5, "repeats": 0.1, "noise": 0.5}
WORLDS: dict[str, dict[str, Any]] = {
    "even": {},
    **{name: {name: value} for name, value in TOGETHER.items()},
    "together": TOGETHER,
    "slow change": {
        "uneven": 0.8,
        "spots": ["new", "former", "intensifying", "diminishing"],
        "scale": 4,
        "radius": 500,
    },
    "near": {"near": 0.02},
}


def write(places: np.ndarray, days: np.ndarray) -> dict[str, Any]:
    """Writes incidents whose days count from 1 January 2020, and gives the arguments that read them."""
    rows = (f"{x},{y},{np.datetime64('2020-01-01') + day}" for (x, y), day in zip(places, days))
    Path("incidents.csv").write_text("\n".join(["x,y,date", *rows]))
    return {"input": "incidents.csv", "date": "date", "threads": 1}


def spots(seed: int, world: str) -> list[float]:
    """Any cell with a class, and any change. Where the lasting rate is uneven, only the second is false."""
    found = scanscape.incidenthotspots(**write(*oracle("incidents").world(seed, **WORLDS[world])[:2]))
    return [float(found["hot"] == 0), float(found["changed"] == 0)]


def planted(seed: int, world: str, kind: str) -> list[float]:
    """Whether the busiest cell with a class within a planted spot has that spot's class."""
    own = oracle("incidents")
    places, days, _, centres = own.world(seed, spots=list(own.SPOTS), **WORLDS[world])
    scanscape.incidenthotspots(**write(places, days), output="cells.csv")
    with open("cells.csv", newline="") as file:
        marked = [row for row in csv.DictReader(file) if row["class"] != "none"]

    def is_near(row: dict[str, str]) -> bool:
        corners = np.array(re.findall(r"([-\d.]+) ([-\d.]+)", row["WKT"]), float)
        return bool(np.hypot(*(corners[:6].mean(axis=0) - centres[kind])) < 500)

    busiest = max(filter(is_near, marked), key=lambda row: int(row["count"]), default={"class": "none"})
    return [float(busiest["class"] != kind)]


def repeats(seed: int, world: str) -> list[float]:
    """The lowest q of the bands beyond the same place and the same day: Knox's usual table, and then ours."""
    given = write(*oracle("incidents").world(seed, **WORLDS[world])[:2])

    def lowest(classic: bool) -> float:
        scanscape.nearrepeats(**given, classic=classic, output="pairs.csv")
        with open("pairs.csv", newline="") as file:
            rows = list(csv.DictReader(file))
        return min(float(row["q"]) for row in rows if float(row["to_m"]) * float(row["to_days"]) > 0)

    return [lowest(True), lowest(False)]
