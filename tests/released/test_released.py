"""The promises to users: what was written against a release keeps working, and what it stored still opens.

Each folder here is a release as `tools.snapshot` recorded it. A snapshot is never recorded again.
"""

import inspect
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis import core

import scanscape
from comparing import as_before, assert_same_bands, assert_same_rows
from files import rows
from scanscape import engine

HERE = Path(__file__).parent
RELEASES = sorted(path.parent for path in HERE.glob("*/calls.json"))
CALLS = [(release, name) for release in RELEASES for name in json.loads((release / "calls.json").read_text())]
# Wrong results that were corrected. The Poisson model was the default also for a row a person.
CORRECTED_DEFAULTS = {("circularscan", "MODEL"): "auto", ("echelonscan", "MODEL"): "auto"}
# All places shared one set of draws.
CORRECTED_FIELDS = {"localstatistics": ["p", "q"]}
FIGURE = re.compile(r"\d(?:[\d.,-]*\d)?")
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)


@pytest.fixture(autouse=True)
def _inputs(tmp_path):
    shutil.copytree(HERE / "inputs", tmp_path, dirs_exist_ok=True)
    (tmp_path / "outputs").mkdir()
    # The scripts were recorded outside QGIS, which has GDAL read .asc files in double precision.
    in_qgis = gdal.GetConfigOption("AAIGRID_DATATYPE")
    gdal.SetConfigOption("AAIGRID_DATATYPE", None)
    yield
    gdal.SetConfigOption("AAIGRID_DATATYPE", in_qgis)


def assert_rows_as_released(path, stored, corrected=()):
    """A circle's type also named patterns of which there was no evidence. A summary's wording may improve,
    and gain figures at its end, but it keeps those that it had. What is left is as before."""
    assert_same_rows(path, stored, but=["type", "summary", *corrected])
    for new, old in zip(rows(path), rows(stored)):
        now, before = (FIGURE.findall(row.get("summary", "")) for row in (new, old))
        # After its rank, its p and its size, a cluster that sprawls is described by its core.
        kept = 3 if "sprawls" in new.get("summary", "") else len(before)
        assert "summary" not in old or now[:kept] == before[:kept]
        assert "type" not in old or set() < set(new["type"].split()) <= set(old["type"].split())


def assert_p_within_chance(path, stored, replicates):
    """Two runs' two-sided p, each twice a share of the replicates, differ by under four standard errors."""
    new, old = (np.array([row["p"] for row in rows(one)]) / 2 for one in (path, stored))
    share = (new + old) / 2
    errors = (new - old) / np.sqrt(2 * share * (1 - share) / replicates)
    assert np.abs(errors).max() < 4 and np.mean(errors**2) < 2


@each_release
def test_every_name_stays_and_takes_what_it_took(release, qgis):
    declared = {algorithm["id"]: algorithm for group in engine.groups() for algorithm in group["algorithms"]}
    for name, old in json.loads((release / "names.json").read_text()).items():
        parameters = {parameter["name"]: parameter for parameter in declared[name]["parameters"]}
        assert set(old["numbers"]) <= {number for number, _ in declared[name]["numbers"]}
        signature = inspect.signature(getattr(scanscape, name)).parameters.values()
        assert [p.name for p in signature if p.kind != p.KEYWORD_ONLY] == old["positional"]
        for before in old["parameters"]:
            now, where = parameters.pop(before["name"]), (name, before["name"])
            assert all(now[key] == before[key] for key in ("kind", "multiple")), where
            assert now["default"] == CORRECTED_DEFAULTS.get(where, before["default"]), where
            assert now["optional"] >= before["optional"] and now["above_min"] <= before["above_min"], where
            assert now["min"] is None or now["min"] <= before["min"], where
            assert now["max"] is None or now["max"] >= before["max"], where
            assert before["kind"] != "choice" or set(before["of"]) <= set(now["of"]), where
        assert all(added["optional"] or added["default"] is not None for added in parameters.values()), name
        # The modeler calls a saved model invalid if it lacks a parameter that is not optional.
        in_qgis = core.QgsApplication.processingRegistry().algorithmById(f"scanscape:{name}")
        optional = core.QgsProcessingParameterDefinition.Flag.FlagOptional
        assert all(in_qgis.parameterDefinition(added).flags() & optional for added in parameters), name


@pytest.mark.parametrize(("release", "name"), CALLS, ids=lambda value: getattr(value, "name", value))
def test_a_script_gets_every_number_as_before(release, name):
    call = json.loads((release / "calls.json").read_text())[name]
    arguments = {key.lower(): value for key, value in {**call["parameters"], **call["outputs"]}.items()}
    results = getattr(scanscape, call["algorithm"])(**arguments)
    numbers = {key.lower(): as_before(value) for key, value in call["numbers"].items()}
    assert {key: results[key] for key in numbers} == numbers
    corrected = CORRECTED_FIELDS.get(call["algorithm"], [])
    for path in call["outputs"].values():
        if path.endswith(".tif"):
            assert_same_bands(path, release / path)
        else:
            assert_rows_as_released(path, release / path, corrected)
        if "p" in corrected:
            assert_p_within_chance(path, release / path, arguments["replicates"])


@each_release
def test_a_saved_model_runs_unchanged(release, qgis_process, tmp_path):
    given = {"CENSUS": tmp_path / "census.csv", "scan:circles": tmp_path / "circles.csv"}
    qgis_process(str(release / "saved.model3"), **given)
    assert_rows_as_released("circles.csv", release / "outputs/model_circles.csv")


@each_release
def test_a_saved_project_opens_whole_and_its_files_can_be_run_onto(release, qgis, tmp_path):
    shutil.copytree(release / "project", "project")
    project = core.QgsProject()
    assert project.read(str(tmp_path / "project/saved.qgz"))
    looks = {"circles": "RuleRenderer", "map": "multibandcolor", "scores": "singlebandpseudocolor"}
    layers = {layer.name(): layer for layer in project.mapLayers().values() if layer.isValid()}
    assert {name: layer.renderer().type() for name, layer in layers.items()} == looks
    first = release / "outputs/01_turnoverscan_output_circles.csv"
    assert [circle["p"] for circle in layers["circles"].getFeatures()] == [row["p"] for row in rows(first)]

    call = json.loads((release / "calls.json").read_text())["01_turnoverscan"]
    path = str(tmp_path / "project/circles.gpkg")
    qgis.run("scanscape:turnoverscan", {**call["parameters"], "OUTPUT_CIRCLES": path})
    assert project.read(str(tmp_path / "project/saved.qgz"))
    (circles,) = project.mapLayersByName("circles")
    for rule in circles.renderer().rootRule().children():
        assert rule.isElse() or rule.filter().referencedColumns() <= set(circles.fields().names())
    assert circles.featureCount() == len(rows(first))
    project.clear()


@pytest.mark.parametrize("stored", sorted(HERE.glob("cards/*.gpkg")), ids=lambda path: path.stem)
def test_stored_cards_open_whole(stored, qgis):
    from scanscape.provider import records

    shutil.copy(stored, "c.gpkg")
    written = [json.loads(row["card"]) for row in rows("c.gpkg")]
    whole = {**written[0], "cards": [card for row in written for card in row["cards"]]}
    layer = core.QgsVectorLayer(f"c.gpkg|layername={stored.stem}")
    assert whole["format"] == int(stored.stem[-1]) and len(whole["cards"]) == 2
    assert layer.customProperty(records.PROPERTY) and whole.items() <= records.of(layer).items()
    layer.removeCustomProperty(records.PROPERTY)
    assert whole.items() <= records.of(layer).items()
    restyled = engine.run("restyle", {"INPUT": "c.gpkg", "OUTPUT": "again.gpkg"}, engine.Listener())["record"]
    assert all(old.items() <= new.items() for old, new in zip(whole["cards"], restyled["cards"], strict=True))
    records.store(layer, {**whole, "format": records.FORMAT + 1})
    assert "a later release" in records.of(layer)["finding"]
