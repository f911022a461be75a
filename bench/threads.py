"""Two threads against one, on jobs of over two seconds."""

from __future__ import annotations

from typing import Any

from . import harness, inputs, spacetime, turnover


def run() -> None:
    regions = {"input": inputs.locations(3000), "cases": "cases", "population": "population"}
    trees, plot = inputs.trees()
    jobs: list[tuple[str, str, dict[str, Any]]] = [
        ("turnover, 19,999 replicates", "turnoverscan", {**turnover.settings(), "replicates": 19_999}),
        ("turnover of a million points", "turnoverscan", turnover.settings(1_000_000)),
        ("ellipses", "circularscan", {**regions, "shape": "ellipse"}),
        ("the default space-time scan", "spacetimescan", {**spacetime.DAILY, "input": inputs.daily()}),
        ("echelon scan, 19,999 replicates", "echelonscan", {**regions, "replicates": 19_999}),
        ("envelopes", "distancefunctions", {"input": trees, "region": plot, "replicates": 1999}),
    ]
    for name, algorithm, settings in jobs:
        one, two = (harness.measure(algorithm, 1, **settings, threads=threads).wall for threads in (1, 2))
        harness.speed_target(f"Two threads: {name} ({two:.3g} s against {one:.3g} s)", one / two, 1.8)
