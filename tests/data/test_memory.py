"""Under any cap on memory a job is done or refused, since an abort would take QGIS down with it."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from files import write_points, write_raster, write_table
from scanscape import engine
from tools.qgis_process import PLUGINS

# SCANSCAPE_ROWS=1000000 adds other formats, at a size where the fixed reserve hides no low estimate.
ROWS = int(os.environ.get("SCANSCAPE_ROWS", 150_000))
FORMATS = ["csv", "gpkg", "geojson", "xlsx"] if "SCANSCAPE_ROWS" in os.environ else ["csv"]
COUNTS = {"input": "points.csv", "cases": "cases", "output": "o.csv"}
TYPES = {"input": "points.csv", "type": "opened", "replicates": 1}
PARAMETER_FILE = (
    "CaseFile=a.cas ControlFile=a.ctl CoordinatesFile=a.geo CoordinatesType=0 PrecisionCaseTimes=0 "
    "AnalysisType=1 ModelType=1 UseDistanceFromCenterOption=y MaxSpatialSizeInDistanceFromCenter=1 "
    "MonteCarloReps=0"
)
JOBS = [
    ("turnoverscan", {"input": "points.csv", "max_radius": 10, "patterns": "app,dis_trend", "replicates": 1}),
    ("lifetimes", {"input": "points.csv", "time": "opened", "output": "o.csv"}),
    ("circularscan", {**COUNTS, "max_radius": 1, "replicates": 1}),
    ("echelonscan", {**COUNTS, "max_regions": 9, "replicates": 1, "output_echelons": "e.csv"}),
    ("flexiblescan", {**COUNTS, "max_regions": 9, "replicates": 1}),
    ("rasterechelonscan", {"input": "cells.tif", "max_regions": 9, "replicates": 1, "output": "o.tif"}),
    (
        "surfacetest",
        {
            "input": "points.csv",
            "surfaces": ["cells.tif"],
            "radius": 1,
            "replicates": 1,
            "output_objects": "o.csv",
        },
    ),
    *(("quadrattest", {"input": f"points.{end}", "replicates": 1}) for end in FORMATS),
    ("distancefunctions", {"input": "points.csv", "max_distance": 1, "replicates": 1}),
    ("fitintensity", {"input": "points.csv", "covariates": ["cells.tif"], "output_intensity": "o.tif"}),
    ("kerneldensity", {"input": "points.csv", "cell_size": 0.5, "bandwidth": 5, "output": "o.tif"}),
    ("crossfunctions", {**TYPES, "from_": "2000", "max_distance": 1}),
    ("relativerisk", {**TYPES, "case": "2000", "bandwidth": 10, "output": "o.tif"}),
    ("colocation", {**TYPES, "output_points": "o.csv"}),
    (
        "networkdensity",
        {
            "input": "points.csv",
            "network": "streets.csv",
            "crossings": True,
            "bandwidth": 10,
            "output": "o.csv",
        },
    ),
    ("echelons", {"input": "points.csv", "value": "cases", "output": "o.gpkg"}),
    ("rasterechelons", {"input": "cells.tif", "output": "o.tif"}),
    ("multivariatescan", {**COUNTS, "cases": "cases,opened", "max_regions": 9, "replicates": 1}),
    ("localstatistics", {"input": "points.csv", "value": "cases", "replicates": 9, "output": "o.csv"}),
    ("spacetimescan", {"input": "points.csv", "date": "opened", "max_radius": 9, "replicates": 1}),
    (
        "readsatscan",
        {
            "case_file": "a.cas",
            "coordinate_file": "a.geo",
            "control_file": "a.cas",
            "coordinates": "cartesian",
        },
    ),
    ("runsatscan", {"parameter_file": "a.prm"}),
    (
        "surveillance",
        {"input": "dated.csv", "date": "day", "today": "2023-12-31", "max_radius": 9, "replicates": 99},
    ),
    ("rates", {**COUNTS, "population": "opened"}),
    ("incidenthotspots", {"input": "points.csv", "date": "opened", "output": "o.csv"}),
    ("nearrepeats", {"input": "dated.csv", "date": "day", "distance_step": 3, "replicates": 1}),
    ("restyle", {"input": "clusters.csv", "output": "o.csv"}),
    (
        "catchmentsweep",
        {
            "input": "points.csv",
            "surfaces": ["cells.tif"],
            "max_radius": 2,
            "radius_step": 1,
            "replicates": 0,
        },
    ),
    ("countsurface", {"input": "tracts.csv", "field": "people", "cell_size": 0.6, "output": "o.tif"}),
    ("servicegaps", {"input": "few.csv", "areas": "tracts.csv", "population": "people", "distance": 7}),
    ("markfunctions", {"input": "points.csv", "mark": "cases", "max_distance": 4, "replicates": 1}),
    ("zonetest", {"input": "points.csv", "zones": "tracts.csv", "replicates": 1, "output": "o.csv"}),
    ("fitcluster", {"input": "clumps.csv", "max_distance": 2, "replicates": 0}),
    ("simulatepoints", {"extent": "0,1000,0,1000", "count": 4 * ROWS, "output": "o.csv"}),
    (
        "networkfunctions",
        {"input": "few.csv", "network": "streets.csv", "crossings": True, "max_distance": 9, "replicates": 1},
    ),
]


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder, draw, side = tmp_path_factory.mktemp("large"), np.random.default_rng(1), int((8 * ROWS) ** 0.5)
    opened = draw.integers(2000, 2004, ROWS)
    table = np.column_stack([draw.uniform(0, 1000, (ROWS, 2)), opened, opened + 5, draw.poisson(2, ROWS)])
    np.savetxt(
        folder / "points.csv", table, "%.2f,%.2f,%d,%d,%d", header="x,y,opened,closed,cases", comments=""
    )
    days = np.datetime64("2023-10-03") + np.arange(ROWS) % 90
    write_table(folder / "dated.csv", ["x", "y", "day"], zip(*table[:, :2].round(2).T, days))
    clumps = table[: ROWS // 5, :2].repeat(5, axis=0) + draw.normal(0, 0.3, (ROWS, 2))
    np.savetxt(folder / "clumps.csv", clumps, "%.2f,%.2f", header="x,y", comments="")
    np.savetxt(folder / "few.csv", table[:8000, :3], "%.2f,%.2f,%d", header="x,y,opened", comments="")
    np.savetxt(folder / "a.geo", np.column_stack([range(ROWS), table[:, :2]]), "%d %.2f %.2f")
    np.savetxt(folder / "a.cas", np.column_stack([range(ROWS), 1 + table[:, 4]]), "%d %d")
    np.savetxt(folder / "a.ctl", np.column_stack([range(ROWS), np.full(ROWS, 9)]), "%d %d")
    (folder / "a.prm").write_text(PARAMETER_FILE.replace(" ", "\n"))
    streets = [
        f'"LINESTRING ({a})"' for at in range(0, 1001, 5) for a in (f"{at} 0,{at} 1000", f"0 {at},1000 {at}")
    ]
    tracts = [f'"POLYGON (({x} 0,{x + 100} 0,{x + 100} 999,{x} 999,{x} 0))",900' for x in range(0, 1000, 100)]
    (folder / "tracts.csv").write_text("\n".join(["WKT,people", *tracts]))
    clusters = [f'"POINT ({x:.2f} {y:.2f})",1,high,significant,{"Words. " * 30}' for x, y in table[:, :2]]
    (folder / "clusters.csv").write_text("\n".join(["WKT,rank,direction,verdict,summary", *clusters]))
    (folder / "streets.csv").write_text("\n".join(["WKT", *streets]))
    write_raster(
        folder / "cells.tif", draw.poisson(5, (side, side)), (0, 1000 / side, 0, 1000, 0, -1000 / side)
    )
    for end in FORMATS[1:]:
        limit = 10**6 if end == "gpkg" else 300_000
        write_points(folder / f"points.{end}", folder / "points.csv", "EPSG:32633", typed=False, limit=limit)
    return folder


def test_every_algorithm_is_tried():
    assert {job[0] for job in JOBS} == {one["id"] for group in engine.groups() for one in group["algorithms"]}


def least_memory(algorithm, arguments):
    command = [sys.executable, Path(__file__).with_name("under_a_cap.py"), algorithm, json.dumps(arguments)]
    return int(subprocess.check_output(command, env={**os.environ, "PYTHONPATH": str(PLUGINS)}))


@pytest.mark.parametrize(("algorithm", "arguments"), JOBS, ids=[job[0] for job in JOBS])
def test_a_job_is_refused_or_done_under_every_cap(inputs, algorithm, arguments):
    for file in inputs.iterdir():
        Path(file.name).symlink_to(file)
    least = least_memory(algorithm, arguments)
    print(algorithm, least)
    assert least > 200 and not list(Path().glob(".scanscape-*"))


@pytest.fixture
def small_inputs():
    """12,000 points, the same as two snapshots, and 800 lines that cross 160,000 times."""
    draw = np.random.default_rng(1)
    places = draw.uniform(0, 1200, (12_000, 2)).round(2)
    write_table("points.csv", ["x", "y", "kind"], [(*place, draw.choice(["a", "b"])) for place in places])
    write_table("census.csv", ["x", "y", "year"], [(*at, year) for year in (2010, 2020) for at in places])
    forms = ["LINESTRING ({0} 0,{0} 1200)", "LINESTRING (0 {0},1200 {0})"]
    write_table("lines.csv", ["WKT"], [[form.format(at)] for at in range(1, 1200, 3) for form in forms])


POINTS = {"input": "points.csv", "replicates": 0}
LINES = {"input": "points.csv", "network": "lines.csv", "bandwidth": 20}
HUNGRY = [
    ("lifetimes", {"input": "census.csv", "time": "year", "tolerance": 200}, "TOLERANCE"),
    ("quadrattest", {**POINTS, "columns": 500, "rows": 500, "output": "o.csv"}, "COLUMNS"),
    (
        "crossfunctions",
        {**POINTS, "type": "kind", "max_distance": 1200, "correction": "none"},
        "MAX_DISTANCE",
    ),
    ("networkdensity", {**LINES, "crossings": True}, "CROSSINGS"),
]


@pytest.mark.usefixtures("small_inputs")
@pytest.mark.parametrize(("algorithm", "arguments", "parameter"), HUNGRY, ids=[job[0] for job in HUNGRY])
def test_a_small_input_that_needs_much_memory_is_refused_by_its_parameter(algorithm, arguments, parameter):
    least_memory(algorithm, arguments)
    assert parameter in Path("refusals").read_text()
