"""The scans beside SaTScan, whose batch program the variable SATSCAN names. Both use one thread."""

from __future__ import annotations

import csv
import os
import resource
import subprocess
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from . import harness, inputs

# SaTScan's slow jobs are timed with none and with so many replicates, and scaled up from the difference.
FEW = 9
COMMON = {
    "CoordinatesType": 0,
    "PValueReportType": 1,
    "ReportGiniClusters": "n",
    "NumberParallelProcesses": 1,
    "ResultsFile": "peer.txt",
}
IN_SPACE = {"AnalysisType": 1, "PrecisionCaseTimes": 0}
ELLIPSES = {"SpatialWindowShapeType": 1, "EllipseShapes": "1.5,2,3,4,5", "EllipseAngles": "4,6,9,12,15"}
IN_TIME = {
    "ModelType": 2,
    "PrecisionCaseTimes": 3,
    "StartDate": "2023/1/1",
    "EndDate": "2023/12/31",
    "TimeAggregationUnits": 3,
    "MaxTemporalSizeInterpretation": 1,
    "UseDistanceFromCenterOption": "y",
    "MaxSpatialSizeInDistanceFromCenter": 5000,
    "StudyPeriodCheckType": 1,
    "CoordinatesFile": "daily.geo",
    "CaseFile": "daily.cas",
}


@dataclass(frozen=True)
class Job:
    """One analysis, as each program is asked for it."""

    name: str
    wanted: float | None
    algorithm: str
    ours: dict[str, Any]
    theirs: dict[str, Any]
    is_slow: bool = field(default=False, kw_only=True)


def _write(name: str, *columns: Any) -> str:
    (inputs.scratch() / name).write_text("".join(" ".join(map(str, row)) + "\n" for row in zip(*columns)))
    return name


def _columns(path: Path) -> dict[str, list[str]]:
    with path.open() as file:
        names, *rows = csv.reader(file)
    return dict(zip(names, map(list, zip(*rows))))


def in_space() -> list[Job]:
    regions = _columns(inputs.locations(3000))
    ids, ones, rng = range(3000), [1] * 3000, np.random.default_rng(1)
    sick, values = (rng.random(3000) < 0.3).astype(int), rng.normal(100, 15, 3000).round(2)
    x, y = (np.array(regions[axis], float) for axis in "xy")
    points = inputs.table("outcomes.csv", x=x, y=y, sick=sick, people=ones, value=values)
    space = {**IN_SPACE, "CoordinatesFile": _write("regions.geo", ids, x, y)}
    poisson = {
        **space,
        "ModelType": 0,
        "CaseFile": _write("regions.cas", ids, regions["cases"]),
        "PopulationFile": _write("regions.pop", ids, [2000] * 3000, regions["population"]),
    }
    counts = {"input": inputs.locations(3000), "cases": "cases", "population": "population"}
    bernoulli = {"CaseFile": _write("sick.cas", ids, sick), "ControlFile": _write("sick.ctl", ids, 1 - sick)}
    return [
        Job("Poisson circles, 3,000 regions", 50, "circularscan", counts, poisson),
        Job(
            "With ellipses",
            100,
            "circularscan",
            {**counts, "shape": "ellipse"},
            {**poisson, **ELLIPSES},
            is_slow=True,
        ),
        Job(
            "Bernoulli, 3,000 points",
            60,
            "circularscan",
            {"input": points, "cases": "sick", "population": "people", "model": "bernoulli"},
            {**space, "ModelType": 1, **bernoulli},
        ),
        Job(
            "Normal, 3,000 values",
            50,
            "circularscan",
            {"input": points, "cases": "value", "model": "normal"},
            {**space, "ModelType": 5, "CaseFile": _write("values.cas", ids, ones, values)},
            is_slow=True,
        ),
    ]


def in_time() -> list[Job]:
    cases = _columns(inputs.daily())
    spots = list(zip(cases["x"], cases["y"]))
    places = {spot: number for number, spot in enumerate(dict.fromkeys(spots))}
    _write("daily.geo", places.values(), *zip(*places))
    rows: list[list[Any]] = [
        [places[spot] for spot in spots],
        [1] * len(spots),
        [d.replace("-", "/") for d in cases["date"]],
    ]
    _write("daily.cas", *rows)
    first, second = (_write(f"set{half}.cas", *(column[half::2] for column in rows)) for half in (0, 1))
    lines = (f"{x},{y},{day},{row % 2}\n" for row, ((x, y), day) in enumerate(zip(spots, cases["date"])))
    (inputs.scratch() / "sets.csv").write_text("x,y,date,set\n" + "".join(lines))

    near = {"input": inputs.daily(), "date": "date", "max_radius": 5000}
    ours = {**near, "analysis": "prospective", "interval": "1 day", "max_duration": "30 days"}
    theirs = {**IN_TIME, "AnalysisType": 4, "TimeAggregationLength": 1, "MaxTemporalSize": 30}
    return [
        Job("Prospective, by day", 100, "spacetimescan", ours, theirs),
        Job(
            "The same on a quiet day, stopping early",
            20,
            "spacetimescan",
            {**ours, "end": "2023-12-20", "stop_early": True},
            {**theirs, "EndDate": "2023/12/20", "PValueReportType": 0},
        ),
        Job(
            "The same in two data sets",
            200,
            "spacetimescan",
            {**ours, "input": "sets.csv", "category": "set"},
            {**theirs, "CaseFile": first, "CaseFile2": second, "MultipleDataSetsPurposeType": 0},
            is_slow=True,
        ),
        Job(
            "Retrospective, by week",
            None,
            "spacetimescan",
            {**near, "interval": "7 days", "max_duration": "84 days"},
            {**IN_TIME, "AnalysisType": 3, "TimeAggregationLength": 7, "MaxTemporalSize": 84},
            is_slow=True,
        ),
    ]


def _seconds(program: str, settings: dict[str, Any], replicates: int) -> float:
    """SaTScan's CPU seconds. Its command line takes the keys of a parameter file."""
    settings = {**COMMON, "MonteCarloReps": replicates, **settings}
    # A second data set on the command line crashes it.
    second = [f"CaseFile2={settings.pop('CaseFile2')}"] if "CaseFile2" in settings else []
    file = _write("peer.prm", ["[Input]", "[Multiple Data Sets]", *second, "[System]", "Version=10.3.2"])
    command = [program, file, *(f"--{key}={value}" for key, value in settings.items())]
    (inputs.scratch() / "peer.txt").unlink(missing_ok=True)
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    said = subprocess.run(command, cwd=inputs.scratch(), capture_output=True, text=True, check=False)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    if said.returncode or not (inputs.scratch() / "peer.txt").exists():
        raise RuntimeError(said.stdout[-2000:] + said.stderr)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def _peer(program: str, job: Job) -> float:
    if not job.is_slow:
        return _seconds(program, job.theirs, 999)
    none, few = (_seconds(program, job.theirs, replicates) for replicates in (0, FEW))
    return none + (few - none) * 999 / FEW


def run() -> None:
    program = os.environ.get("SATSCAN")
    for job in in_space() + in_time():
        ours = harness.measure(job.algorithm, **job.ours, output_clusters="clusters.csv").cpu
        if not program:
            harness.figure(f"Beside SaTScan: {job.name}", f"{ours:.3g} s; set SATSCAN to compare")
            continue
        theirs = _peer(program, job)
        name = f"Beside SaTScan: {job.name} ({ours:.3g} s; SaTScan {theirs:.3g} s{'*' * job.is_slow})"
        if job.wanted:
            harness.speed_target(name, theirs / ours, job.wanted)
        else:
            harness.figure(name, f"{theirs / ours:.3g} times")
