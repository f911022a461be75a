"""Several types of point, against spatstat in the same run."""

from __future__ import annotations

import subprocess
from pathlib import Path
from typing import Any

import numpy as np

from . import harness, inputs


def compare(name: str, job: str, algorithm: str, least: float, **parameters: Any) -> None:
    """Prints the ratio to a job in kinds.R, which also writes its data for the algorithm to read."""
    theirs = float(
        subprocess.check_output(["Rscript", Path(__file__).with_suffix(".R"), job, inputs.scratch()])
    )
    ours = harness.measure(algorithm, 3, **parameters, output="f.csv").cpu
    harness.speed_target(f"{name} ({ours:.3g} s; spatstat {theirs:.3g} s)", theirs / ours, least)


def run() -> None:
    two = {"from_": "hickory", "to": "maple", "functions": "k", "max_distance": 0.25}
    lansing = {
        "input": "lansing.csv",
        "type": "marks",
        "region": inputs.polygon("unit.csv", [0, 1, 1 + 1j, 1j]),
    }
    compare("Types: cross K of lansing", "cross", "crossfunctions", 30, **lansing, **two)
    rng = np.random.default_rng(1)
    x, y = rng.uniform(0, 10_000, (2, 100_000))
    many: dict[str, Any] = {
        "input": inputs.table("kinds.csv", x=x, y=y, kind=rng.integers(0, 10, 100_000)),
        "type": "kind",
    }
    jobs: list[tuple[str, str, dict[str, Any]]] = [
        ("cross L", "crossfunctions", {"from_": 1, "output": "f.csv"}),
        ("relative risk", "relativerisk", {"case": 1, "output": "r.tif"}),
        ("colocation, 9,999 replicates", "colocation", {"output": "q.csv", "output_points": "p.csv"}),
    ]
    for name, algorithm, settings in jobs:
        cost = harness.measure(algorithm, 1, **many, **settings)
        harness.figure(f"Types: 100,000 points, {name}", f"{cost.cpu:.3g} s, {cost.megabytes:,.0f} MB")
