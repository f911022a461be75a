"""The turnover scan, on a city the size of the published study."""

from __future__ import annotations

from typing import Any

from . import harness, inputs
from .harness import Cost


def settings(points: int = inputs.CITY_POINTS) -> dict[str, Any]:
    """Cells of 50 m over the whole city, 50 radii and 999 replicates."""
    side = inputs.city_side(points)
    return {
        "input": inputs.city(points),
        "start": 2001,
        "end": 2016,
        "extent": [inputs.WEST, inputs.WEST + side, inputs.SOUTH, inputs.SOUTH + side],
        "cell_size": 50,
        "max_radius": 500,
        "radius_step": 10,
        "output_circles": "circles.csv",
    }


def scan(points: int = inputs.CITY_POINTS, repeats: int = 3, **parameters: Any) -> Cost:
    return harness.measure("turnoverscan", repeats, **{**settings(points), **parameters})


def run() -> None:
    one, four = scan(patterns="app", repeats=5), "app,dis,app_trend,dis_trend"
    harness.time_target("Turnover: one pattern", one.cpu, 1 / 40)
    harness.time_target("Turnover: app and dis, summed", scan(repeats=5).cpu, 1 / 40)
    harness.time_target("Turnover: lifespan", scan(patterns="lifespan").cpu, 1 / 6)
    harness.time_target("Turnover: app and dis, by sites", scan(shuffle="sites").cpu, 1 / 6)
    malls = scan(shuffle="sites", site_tolerance=5)
    harness.time_target("Turnover: app and dis, by sites within 5 m", malls.cpu, 1 / 6)
    larger = scan(126_850, patterns="app")
    harness.growth_target("Turnover: ten times the points", larger.cpu / one.cpu, 12)
    harness.memory_target("Turnover: ten times the points", larger, 500)
    million = scan(1_000_000, 1)
    harness.time_target("Turnover: a million points, app and dis", million.cpu, 4)
    harness.memory_target("Turnover: a million points, app and dis", million, 1000)
    harness.time_target("Turnover: all four patterns", scan(patterns=four).cpu, 1 / 6)
    harness.time_target(
        "Turnover: both trends, eight periods",
        scan(repeats=1, patterns="app_trend,dis_trend", periods=8).cpu,
        1 / 2,
    )
    maps = scan(patterns=four, replicates=0, output_lattice="lattice.tif", output_map="map.tif")
    harness.time_target("Turnover: four maps, no replicates", maps.cpu, 1 / 8)
