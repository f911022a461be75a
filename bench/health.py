"""Daily surveillance, and incidents."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from . import harness, inputs

CRS = "EPSG:32654"


def _city(name: str, count: int, diseases: int = 1, days: int = 365) -> Path:
    """Dated points that are denser towards the middle and in some districts, with nothing going on."""
    rng = np.random.default_rng(1)
    districts = rng.triangular(0, 15_000, 30_000, (200, 2))
    places = (
        districts[rng.integers(0, 200, count)] + rng.normal(0, 700, (count, 2)) + (inputs.WEST, inputs.SOUTH)
    )
    dates = np.datetime64("2023-12-31") - rng.integers(0, days, count)
    rows = (f"{i},D{i % diseases},{x:.0f},{y:.0f},{dates[i]}" for i, (x, y) in enumerate(places))
    path = inputs.scratch() / f"{name}.csv"
    path.write_text("\n".join(["case_id,disease,x,y,date", *rows]))
    return path


def run() -> None:
    dated: dict[str, Any] = {"date": "date", "crs": CRS, "output_report": "page.html"}
    daily = {
        **dated,
        "challenge": True,
        "category": "disease",
        "today": "2023-12-31",
        "output_clusters": "signals.gpkg",
    }
    cost = harness.measure(
        "surveillance", 2, input=_city("list", 100_000, 20), history="history.gpkg", **daily
    )
    harness.time_target("Surveillance: a quiet morning of 20 diseases and 100,000 cases", cost.cpu, 1)
    harness.memory_target("Surveillance: the same", cost, 1000)
    cost = harness.measure(
        "surveillance", 1, input=_city("years", 10_000, 1, 730), replay_from="2023-01-01", **daily
    )
    harness.time_target("Surveillance: a replay of a year of one of them", cost.cpu, 10)

    outputs: dict[str, Any] = {"output": "cells.gpkg", "output_spots": "spots.gpkg"}
    cost = harness.measure("incidenthotspots", input=_city("incidents", 150_000, 1, 1095), **dated, **outputs)
    harness.time_target("Hot spots of 150,000 incidents", cost.cpu, 1 / 5)
    real = inputs.SHARED / "data/incidents/cincinnati_burglaries.csv"
    burglaries = real if inputs.HAS_SHARED else _city("burglaries", 6660, 1, 1095)
    cost = harness.measure(
        "nearrepeats", input=burglaries, output="pairs.csv", **{**dated, "crs": "EPSG:32616"}
    )
    harness.time_target("Near repeats of 6,660 burglaries", cost.cpu, 1 / 15)
