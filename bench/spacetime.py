"""The space-time scan, and ellipses."""

from __future__ import annotations

from typing import Any

from . import harness, inputs

DAILY: dict[str, Any] = {"date": "date", "crs": "EPSG:32654", "output_clusters": "clusters.csv"}
JOBS: dict[str, tuple[dict[str, Any], float]] = {
    "prospective": ({"analysis": "prospective", "interval": "1 day", "max_duration": "30 days"}, 1 / 8),
    "retrospective": ({"interval": "7 days", "max_duration": "84 days"}, 1.5),
}


def run() -> None:
    for name, (settings, most) in JOBS.items():
        settings = {**DAILY, **settings, "max_radius": 5000}
        cost = harness.measure("spacetimescan", input=inputs.daily(), **settings)
        harness.time_target(f"Space-time scan: {name}", cost.cpu, most)
        large = harness.measure("spacetimescan", 2, input=inputs.daily(10), **settings)
        harness.growth_target(
            f"Space-time scan: {name}, ten times the cases and places", large.cpu / cost.cpu, 12
        )
        harness.memory_target(f"Space-time scan: {name}, ten times the cases and places", large, 1000)
    for name, times in [("the defaults", 1), ("the defaults, a million cases", 50)]:
        cost = harness.measure("spacetimescan", 1, input=inputs.daily(times), **DAILY)
        harness.figure(f"Space-time scan: {name}", f"{cost.cpu:.3g} s, {cost.megabytes:,.0f} MB")
    counts: dict[str, Any] = {
        "input": inputs.locations(3000),
        "cases": "cases",
        "output_clusters": "clusters.csv",
    }
    cost = harness.measure("circularscan", 1, population="population", shape="ellipse", **counts)
    harness.time_target("Circular scan: 3,000 regions, ellipses", cost.cpu, 4)
    cost = harness.measure("circularscan", 1, model="normal", **counts)
    harness.figure("Circular scan: 3,000 regions, normal model", f"{cost.cpu:.3g} s")
