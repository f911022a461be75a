"""`markfunctions` against spatstat and the oracle, and what it says."""

import json

import numpy as np
import pytest

from files import report_text, rows, write_table
from saying import refusal, run
from tools.alarms import worlds
from tools.challenges.worlds import oracle


def curve(function):
    return np.array(
        [
            np.nan if row["observed"] is None else row["observed"]
            for row in rows("o.gpkg")
            if row["function"] == function
        ]
    )


@pytest.mark.parametrize(("correction", "name"), [("best", "isotropic"), ("none", "none")])
def test_the_spruces_have_spatstats_curves(shared, correction, name):
    expected = json.loads((shared / "people/references.json").read_text())["spruces"]
    given = {
        "input": f"{shared}/people/spruces.csv",
        "region": f"{shared}/people/spruces_window.csv",
        "mark": "dbh",
    }
    run("markfunctions", **given, correction=correction, steps=32, output="o.gpkg", output_report="r.html")
    assert f"(BANDWIDTH) {expected['bandwidth']:.4f}" in report_text("r.html")
    for function, values in expected[name].items():
        found = curve(function)
        assert np.isnan(found).sum() <= 1
        assert found[~np.isnan(found)] == pytest.approx(np.array(values[1:])[~np.isnan(found)], rel=0.005)


def marked(marks, places=None):
    places = np.random.default_rng(1).uniform(0, 100, (200, 2)) if places is None else places
    region = write_table("r.csv", ["WKT"], [["POLYGON ((0 0,100 0,100 100,0 100,0 0))"]])
    return {
        "input": write_table("p.csv", ["x", "y", "size"], np.c_[places, marks(places)]),
        "mark": "size",
        "region": region,
    }


def test_the_curves_are_the_oracles_and_have_no_value_far_from_any_pair(shared):
    people, draw = oracle("people"), np.random.default_rng(2)
    places, marks = draw.uniform(0, 100, (25, 2)), draw.lognormal(size=25)
    run("markfunctions", **marked(lambda _: marks, places), bandwidth=0.2, output="o.gpkg")
    i, j, shares, _ = people.mark_smoother(
        places, np.linspace(0, 25, 101), people.ripley_weight(places, 100, 100), 0.2
    )
    for function, expected in zip(("correlation", "variogram"), people.mark_functions(marks, i, j, shares)):
        assert curve(function) == pytest.approx(expected[1:], rel=0.01, nan_ok=True)
    assert 5 < np.isnan(expected).sum() < 60


def crowding(places):
    return (np.hypot(*(places[:, None] - places).T) < 5).sum(axis=0)


@pytest.mark.parametrize(
    ("marks", "said"),
    [
        (lambda places: 10 / crowding(places), "marks_small"),
        (crowding, "marks_large"),
        (lambda places: np.sin(places[:, 0] / 8), "marks_alike"),
        (lambda places: np.random.default_rng(3).lognormal(0, 0.3, len(places)), "marks_within_chance"),
    ],
)
def test_the_finding_says_whether_neighbours_are_small_large_or_alike(marks, said):
    assert said in run("markfunctions", **marked(marks), replicates=199).ids


def test_negative_marks_get_the_variogram_alone_and_bad_ones_are_told():
    said = run("markfunctions", **marked(lambda places: places[:, 0] - 50), replicates=19, output="o.gpkg")
    assert "marks_negative" in said.ids and {row["function"] for row in rows("o.gpkg")} == {"variogram"}
    assert "marks_all_alike" in refusal("markfunctions", **marked(lambda places: np.ones(200))).ids
    assert "no_pairs" in refusal("markfunctions", **marked(crowding), max_distance=0.001).ids
    some = marked(lambda places: np.where(places[:, 0] < 10, np.nan, places[:, 1]))
    assert run("markfunctions", **some, replicates=0)["skipped"] > 10


def test_the_order_of_the_rows_changes_no_p():
    places = np.random.default_rng(1).uniform(0, 100, (60, 2))
    found = [
        run("markfunctions", **marked(lambda own: own[:, 0] * 999 % 1, own))["p"]
        for own in (places, places[::-1])
    ]
    assert found[0] == found[1] > 0.05


def test_p_is_calibrated_and_finds_patches(shared):
    assert 0 < worlds.shares(worlds.marks, range(150), "groups")[0] <= 0.11
    assert worlds.shares(worlds.marks, range(50), "patches")[0] >= 0.3


def test_marks_that_are_merely_alike_are_not_called_large():
    lattice = 5.0 * np.indices((20, 20)).reshape(2, -1).T + 2.5
    said = run(
        "markfunctions", **marked(lambda places: np.exp(np.sin(places[:, 0] / 8)), lattice), replicates=199
    )
    assert "marks_alike" in said.ids and "marks_large" not in said.ids
