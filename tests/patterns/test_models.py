"""Errors that allow for clustering, and the models of regular patterns, against spatstat and closed forms."""

import json

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import scanscape
from files import report_text, rows, write_raster, write_table
from saying import refusal, run
from tools.alarms import worlds

SQUARE = "POLYGON ((0 0,1 0,1 1,0 1,0 0))"


@pytest.fixture
def reference(shared):
    return json.loads((shared / "points/studies.json").read_text())


def study(shared, name):
    return {"input": f"{shared}/points/{name}.csv", "region": f"{shared}/points/{name}_window.csv"}


def bei(shared):
    return study(shared, "bei") | {
        "covariates": [f"{shared}/points/bei_{name}.tif" for name in ("elev", "grad")]
    }


def test_on_bei_elevation_could_be_chance_once_the_clusters_are_allowed_for(shared, reference):
    said = run("fitintensity", **bei(shared), output="o.csv")
    errors, expected = [row["se_cluster"] for row in rows("o.csv")], reference["bei"]["default"]
    assert errors == pytest.approx(expected["oracle"], rel=1e-5) and errors == pytest.approx(
        expected["spatstat"], 0.03
    )
    assert [rows("o.csv")[1][z] for z in ("z", "z_cluster")] == pytest.approx([9.35, 0.91], abs=0.005)
    clear, seeming = said["finding"].split(". There is no clear evidence")
    assert "bei_grad" in clear and "bei_elev" not in clear and "bei_elev" in seeming


@pytest.mark.parametrize("model", ["thomas", "matern", "lgcp"])
def test_each_cluster_model_gives_spatstats_errors(shared, reference, model):
    distances = {name.lower(): reference["bei"][name] for name in ("MIN_DISTANCE", "MAX_DISTANCE")}
    run("fitcluster", **bei(shared), **distances, model=model, replicates=0, output_terms="o.csv")
    assert [row["se_cluster"] for row in rows("o.csv")] == pytest.approx(
        reference["bei"][model]["spatstat"], 0.03
    )


def square():
    return write_table("square.csv", ["WKT"], [[SQUARE]])


def test_the_errors_of_tight_clusters_do_not_depend_on_the_cells():
    draw = np.random.default_rng(1)
    places = draw.normal(draw.uniform(0.03, 0.97, (150, 2)).repeat(8, axis=0), 0.004)
    given = {"input": write_table("p.csv", ["x", "y"], places), "region": square(), "max_distance": 0.05}
    found = []
    for cells in (2, 20, 200, 1000):
        half = write_raster(
            "h.tif", 1.0 * (np.indices((cells, cells))[1] >= cells / 2), (0, 1 / cells, 0, 1, 0, -1 / cells)
        )
        said = run("fitcluster", **given, covariates=[half], replicates=0, output_terms="o.csv")
        found.append(rows("o.csv")[1]["se_cluster"])
    # A count in clusters of mu has 1 + mu times the variance.
    assert found == pytest.approx([rows("o.csv")[1]["std_error"] * np.sqrt(1 + said["mu"])] * 4, rel=0.015)


def test_without_clustering_the_errors_are_the_plain_ones():
    lattice = (np.indices((15, 15)).reshape(2, -1).T + 0.5) / 15
    ramp = write_raster("r.tif", np.indices((15, 15))[1] + 0.5, (0, 1 / 15, 0, 1, 0, -1 / 15))
    scanscape.fitintensity(
        write_table("p.csv", ["x", "y"], lattice), region=square(), covariates=ramp, output="o.csv"
    )
    assert all(
        row["se_cluster"] == row["std_error"] and row["p_cluster"] == row["p"] for row in rows("o.csv")
    )


def test_the_p_of_a_slope_is_calibrated_for_hamlets_and_keeps_its_power(shared):
    plain, clustered = worlds.shares(worlds.slopes, range(100), "hamlets")
    assert clustered <= 0.12 and plain > 0.5
    assert worlds.shares(worlds.slopes, range(100), "random")[1] <= 0.12
    assert worlds.shares(worlds.slopes, range(30), "pulled")[1] >= 0.6


def test_the_cells_get_spatstats_regular_models(shared, reference):
    given, expected = study(shared, "cells") | {"replicates": 0}, reference["cells"]
    strauss = run("fitcluster", **given, model="strauss", spacing=0.09)
    assert {name: strauss[name.lower()] for name in expected["strauss"]} == pytest.approx(
        expected["strauss"], 0.02
    )
    hard = run("fitcluster", **given, model="hardcore")
    assert (hard["beta"], hard["gamma"]) == (pytest.approx(expected["hardcore"]["BETA"], 0.02), 0)
    assert hard["scale"] == pytest.approx(expected["hardcore"]["SCALE"])
    assert run("fitcluster", **given, model="strauss")["scale"] == pytest.approx(expected["chosen"]["SCALE"])


def patterns(path):
    table = np.array([(row["pattern"], *row["geometry"].GetPoint_2D()) for row in rows(path)])
    return [table[table[:, 0] == number, 1:] for number in np.unique(table[:, 0])]


@pytest.mark.parametrize("index", range(3))
def test_simulated_patterns_have_spatstats_points_and_close_pairs(reference, index):
    expected = reference["simulations"][index]
    given = {name.lower(): value for name, value in expected["parameters"].items()}
    run("simulatepoints", **given, patterns=400, output="o.csv")
    counts = [(len(one), (pdist(one) <= given["scale"]).sum()) for one in patterns("o.csv")]
    for found, (mean, deviation) in zip(np.transpose(counts), (expected["points"], expected["pairs"])):
        assert found.mean() == pytest.approx(
            mean, abs=3.5 * deviation * np.sqrt(1 / 400 + 1 / expected["patterns"])
        )
        assert found.std() == pytest.approx(deviation, rel=0.15)


def test_a_fit_in_a_region_with_a_hole_finds_what_was_simulated():
    holed = write_table("r.csv", ["WKT"], [["POLYGON ((0 0,60 0,40 50,0 40,0 0),(15 15,25 15,20 25,15 15))"]])
    truth = {"beta": 3, "gamma": 0.3, "scale": 0.5}
    run("simulatepoints", region=holed, model="strauss", **truth, output="p.csv")
    said = run(
        "fitcluster",
        input="p.csv",
        region=holed,
        model="strauss",
        spacing=0.5,
        replicates=19,
        output_report="r.html",
    )
    assert {name: said[name] for name in truth} == pytest.approx(truth, rel=0.12)
    assert said["cautions"] == "" and "keep their distance" in report_text("r.html")
    assert run("fitcluster", input="p.csv", region=holed, model="strauss", replicates=0)[
        "scale"
    ] == pytest.approx(0.5, 0.1)


def test_the_envelope_of_a_regular_model_accepts_its_own_patterns_and_no_clusters():
    given = {
        "region": square(),
        "model": "strauss",
        "spacing": 0.08,
        "replicates": 19,
        "output_tests": "t.csv",
    }
    found = []
    for seed in range(40):
        run(
            "simulatepoints",
            region="square.csv",
            model="strauss",
            count=50,
            scale=0.08,
            seed=seed,
            output="p.csv",
        )
        run("fitcluster", input="p.csv", **given, seed=seed + 100)
        found.append(rows("t.csv")[2]["p"])
    assert sum(p <= 0.05 for p in found) <= 7
    run("simulatepoints", region="square.csv", model="thomas", count=80, output="p.csv")
    assert "not_regular" in refusal("fitcluster", input="p.csv", **given).ids
    assert (
        "clustered_not_regular"
        in run("fitcluster", input="p.csv", region="square.csv", model="hardcore", replicates=0).ids
    )


@pytest.mark.parametrize("scale", [0.105, 0.5])
def test_a_hard_core_that_cannot_be_packed_is_refused(scale):
    error = refusal("simulatepoints", extent="0,1,0,1", model="hardcore", count=100, scale=scale)
    assert {"hard_core_unpackable", "loosen_the_hard_core"} <= set(error.ids)


def test_a_plantation_keeps_its_fit_and_bad_hard_cores_are_refused():
    lattice = (np.indices((12, 12)).reshape(2, -1).T + 0.5) / 12
    given = {"input": write_table("p.csv", ["x", "y"], lattice), "region": square(), "model": "hardcore"}
    assert "hard_core_broken" in refusal("fitcluster", **given, spacing=0.1).ids
    assert "no_free_ground" in refusal("fitcluster", **given).ids
    said = run("fitcluster", **given, spacing=0.05, replicates=19)
    assert said["scale"] == 0.05 and "more regular than the model" in said["finding"]
    assert "model_does_not_fit" in said.ids
    ramp = write_raster("r.tif", [[1.0, 2.0]], (0, 0.5, 0, 1, 0, -1))
    assert "regular_without_covariates" in refusal("fitcluster", **given, covariates=[ramp]).ids
    write_table("p.csv", ["x", "y"], [*lattice, lattice[0]])
    assert "no_hard_core" in refusal("fitcluster", **given).ids


@pytest.mark.parametrize("model", ["strauss", "hardcore"])
def test_a_regular_fit_to_random_points_is_called_chance(model):
    told = 0
    for seed in range(100):
        points = write_table("p.csv", ["x", "y"], np.random.default_rng(seed).random((100, 2)))
        try:
            told += (
                "hardly_regular"
                in run("fitcluster", input=points, region=square(), model=model, replicates=0).ids
            )
        except scanscape.ScanscapeError as error:
            told += "not_regular" in error.ids
    assert told >= 88
