"""Point patterns, against spatstat in the same run.

Scanscape's times include reading and writing files. spatstat's are for its function alone.
"""

from __future__ import annotations

import random
import re
import subprocess
from pathlib import Path

from . import harness, inputs


def spatstat(job: str, points: Path, region: Path) -> float:
    """The CPU seconds of a job in patterns.R."""
    return float(subprocess.check_output(["Rscript", Path(__file__).with_suffix(".R"), job, points, region]))


def compare(name: str, ours: harness.Cost, theirs: float, least: float) -> None:
    """Prints the ratio, with both times in the job's name."""
    harness.speed_target(
        f"Patterns: {name} ({ours.cpu:.3g} s; spatstat {theirs:.3g} s)", theirs / ours.cpu, least
    )


def in_district(count: int) -> Path:
    """Random points in a polygon of 131 corners, whose unit is the kilometre."""
    path = inputs.scratch() / f"district{count}.csv"
    harness.measure("simulatepoints", 1, region=inputs.district(), model="fixed", count=count, output=path)
    places = re.findall(r"POINT \((\S+) (\S+)\)", path.read_text())
    path.write_text("x,y\n" + "".join(f"{x},{y}\n" for x, y in places))
    return path


def million() -> tuple[Path, Path]:
    """A million random points, and their square."""
    points, square = inputs.scratch() / "million.csv", inputs.scratch() / "square.csv"
    square.write_text('WKT\n"POLYGON ((0 0, 1024 0, 1024 1024, 0 1024, 0 0))"\n')
    draw = random.Random(1).uniform
    points.write_text("x,y\n" + "".join(f"{draw(0, 1024):.4f},{draw(0, 1024):.4f}\n" for _ in range(10**6)))
    return points, square


def models() -> None:
    """Errors that allow for clusters, regular patterns and marks."""
    points = inputs.SHARED / "data/points"
    if inputs.HAS_SHARED:
        covariates = [points / f"bei_{name}.tif" for name in ("elev", "grad")]
        given = {"input": points / "bei.csv", "region": points / "bei_window.csv", "covariates": covariates}
        cost = harness.measure("fitintensity", 3, **given, output="terms.csv")
        harness.time_target("Patterns: bei's intensity, allowing for clusters", cost.cpu, 1 / 40)
    regular = {"extent": "0,100,0,100", "model": "strauss", "gamma": 0.2}
    cost = harness.measure("simulatepoints", 3, **regular, beta=2.2, scale=0.6, output="many.csv")
    count = len((inputs.scratch() / "many.csv").read_text().splitlines()) - 1
    harness.time_target(f"Patterns: {count:,} Strauss points", cost.cpu, 1 / 30)
    harness.measure("simulatepoints", 1, **regular, count=71, scale=7, output="few.csv")
    cost = harness.measure("fitcluster", input="few.csv", model="strauss", output="k.csv")
    harness.time_target("Patterns: a Strauss fit to 71 points", cost.cpu, 1 / 10)
    draw = random.Random(1)
    trees = [
        f"{draw.uniform(0, 200)},{draw.uniform(0, 200)},{draw.lognormvariate(3, 0.5)}" for _ in range(584)
    ]
    (inputs.scratch() / "marked.csv").write_text("\n".join(["x,y,dbh", *trees]))
    cost = harness.measure("markfunctions", input="marked.csv", mark="dbh", output="marks.csv")
    harness.time_target("Patterns: the mark functions of 584 trees", cost.cpu, 1 / 10)


def run() -> None:
    models()
    # spatstat's 512 distances, and its default ranges.
    trees, plot = inputs.trees()
    names = ("bei", "chorley") if inputs.HAS_SHARED else ("3,604 trees", "a district")
    bei = {"input": trees, "region": plot, "steps": 512, "output": "f.csv"}
    for function, least in [("k", 15), ("g", 5), ("f", 5)]:
        ours = harness.measure("distancefunctions", 3, functions=function, replicates=999, **bei)
        theirs = spatstat(function, trees, plot)
        compare(f"{function.upper()} envelope of {names[0]}, 999 replicates", ours, theirs, least)

    points, square = million()
    ours = harness.measure(
        "kerneldensity", input=points, region=square, bandwidth=20, cell_size=1, output="d.tif"
    )
    compare("density of a million points on 1024 x 1024 cells", ours, spatstat("density", points, square), 5)

    k = {"region": inputs.district(), "functions": "k", "steps": 512, "replicates": 0, "output": "k.csv"}
    points = in_district(10_000)
    ours = harness.measure("distancefunctions", 5, input=points, max_distance=1, **k)
    theirs = spatstat("near", points, inputs.district())
    compare(f"isotropic K of 10,000 points in {names[1]} to 1 km", ours, theirs, 20)
    large = harness.measure("distancefunctions", 1, input=in_district(100_000), max_distance=5, **k)
    harness.memory_target(f"Patterns: isotropic K of 100,000 points in {names[1]} to 5 km", large, 500)
