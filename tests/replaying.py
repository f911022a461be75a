"""A seeded call of every algorithm, made here and somewhere else."""

import json
import shutil
import subprocess
from pathlib import Path

import scanscape
from comparing import as_before, assert_same_bands, assert_same_rows
from files import report_text, rows
from scanscape import engine
from tools import snapshot
from tools.qgis_process import ROOT

EXTENSIONS = {"output_layer": "gpkg", "output_raster": "tif", "output_report": "html"}
DECLARED = {algorithm["id"]: algorithm["parameters"] for algorithm in engine.algorithms()}
# Degrees need PROJ, and a sequence of features goes through GDAL's memory. The bow tie must be repaired.
CALLS = [
    *snapshot.CALLS,
    ("echelons", {"INPUT": "degrees.geojsonl", "VALUE": "v", "NEIGHBOURS": "delaunay"}),
    ("quadrattest", {"INPUT": "trees.csv", "REGION": "bow_tie.csv"}),
]
each_call = {"argvalues": CALLS, "ids": [f"{i}_{call[0]}" for i, call in enumerate(CALLS)]}


def write_inputs():
    shutil.copytree(snapshot.FOLDER / "inputs", ".", dirs_exist_ok=True)
    places = [
        ({"type": "Point", "coordinates": [10 + i / 7, 50 + i * i % 11 / 9]}, {"v": i % 7}) for i in range(30)
    ]
    lines = [json.dumps({"type": "Feature", "geometry": at, "properties": values}) for at, values in places]
    Path("degrees.geojsonl").write_text("\n".join(lines))
    corners = "500000 5000000,501000 5000800,501000 5000000,500000 5000800,500000 5000000"
    Path("bow_tie.csv").write_text(f'id,WKT\n1,"POLYGON (({corners}))"\n')
    shutil.copy("area.prj", "bow_tie.prj")


def arguments(algorithm, given, folder):
    """Those of a call that writes every output into a new folder."""
    Path(folder).mkdir()
    kinds = {p["name"]: EXTENSIONS.get(p["kind"]) for p in DECLARED[algorithm]}
    if given.get("PARAMETER_FILE") == "temporal.prm":
        # It has no places for a public page to list.
        del kinds["OUTPUT_PUBLIC"]
    outputs = {name: f"{folder}/{name}.{end}" for name, end in kinds.items() if end}
    return {name.lower(): value for name, value in {**given, **outputs}.items()}


def run(algorithm, given, folder):
    return getattr(scanscape, algorithm)(**arguments(algorithm, given, folder))


def assert_same(results, folder, expected, expected_folder):
    kept = [name for name in expected if not name.startswith("output")]
    assert results.keys() == expected.keys()
    assert {name: results[name] for name in kept} == {name: as_before(expected[name]) for name in kept}
    names = sorted(path.name for path in Path(expected_folder).iterdir())
    assert sorted(path.name for path in Path(folder).iterdir()) == names
    for ours, theirs in ((Path(expected_folder, name), Path(folder, name)) for name in names):
        if ours.suffix == ".html":
            assert _before_the_settings(theirs) == _before_the_settings(ours)
        elif ours.suffix == ".tif":
            assert_same_bands(str(theirs), ours)
        elif rows(ours) or rows(theirs):
            assert_same_rows(theirs, ours, but=["card"])
            assert _cards(theirs) == _cards(ours)


def _cards(layer):
    """The words of its stored cards. The rest of a record names files, as each system writes them."""
    records = [json.loads(row["card"], parse_float=lambda _: 0) for row in rows(layer) if "card" in row]
    return [(record["finding"], record["cards"]) for record in records]


def _before_the_settings(report):
    """The settings name files, as each system writes them."""
    return report_text(report).rpartition("Settings")[0]


def assert_replays(*python, **options):
    """Every call gives under this command what it gives here, and the numbers that each release recorded."""
    write_inputs()
    calls = [(name, arguments(name, given, f"there{i}")) for i, (name, given) in enumerate(CALLS)]
    Path("calls.json").write_text(json.dumps(calls))
    shutil.copy(ROOT / "tests/outside/replay.py", ".")
    subprocess.run([*python, "replay.py"], check=True, **options)
    found = json.loads(Path("results.json").read_text())
    for i, (results, call) in enumerate(zip(found, CALLS, strict=True)):
        assert_same(results, f"there{i}", run(*call, f"here{i}"), f"here{i}")
    for release in snapshot.FOLDER.glob("*/calls.json"):
        for call in json.loads(release.read_text()).values():
            results = found[CALLS.index((call["algorithm"], call["parameters"]))]
            assert all(results[name.lower()] == as_before(value) for name, value in call["numbers"].items())
