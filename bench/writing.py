"""Whole jobs that write a large result, to a GeoPackage against a CSV file."""

from __future__ import annotations

from typing import Any

from . import harness, inputs, streets


def run() -> None:
    shops, grid = streets.city()
    jobs: list[tuple[str, str, dict[str, Any]]] = [
        ("100,000 polygons", "echelons", {"input": inputs.parcels(), "value": "price"}),
        ("200,000 lines", "networkdensity", {"input": shops, "network": grid, "bandwidth": 100}),
        ("500,000 bare points", "simulatepoints", {"extent": "0,1000,0,1000", "count": 500_000}),
    ]
    for name, algorithm, settings in jobs:
        (inputs.scratch() / "large.gpkg").unlink(missing_ok=True)
        text, package = (
            harness.measure(algorithm, 1, **settings, output=f"large.{ending}").cpu
            for ending in ("csv", "gpkg")
        )
        harness.growth_target(f"GeoPackage: {name} ({package:.3g} s against {text:.3g} s)", package / text, 2)
