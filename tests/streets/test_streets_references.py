"""Networks, their K and their densities against exact values. Others are in the Rust tests."""

import json
import re

import numpy as np
import pytest

import scanscape
from files import rows


class Reference:
    def __init__(self, shared, name):
        folder = shared / "networks"
        self.exact = json.loads((folder / f"{name}.json").read_text())
        self.files = {"input": folder / f"{name}.csv", "network": folder / f"{name}_lines.csv"}
        if name == "helsinki":
            self.files = {
                "input": f"{folder}/helsinki.gpkg|layername=shops",
                "network": f"{folder}/helsinki.gpkg|layername=streets",
            }

    def inputs(self, rule=None):
        rule = rule or self.exact["network"]
        joining = {
            "crossings": rule["crossings"],
            "snap": rule["snap"],
            "level": "level" if rule["use_level"] else None,
        }
        return {**self.files, **joining, "max_offset": 30}

    def curve(self, field="observed", replicates=0, **settings):
        distances = {
            "max_distance": self.exact["K"]["max"],
            "steps": self.exact["K"]["steps"],
            "replicates": replicates,
        }
        scanscape.networkfunctions(**self.inputs(), **distances, output="f.csv", **settings)
        return np.array([row[field] for row in rows("f.csv")])


@pytest.fixture(params=["toy", "chicago", "helsinki"])
def known(request, shared):
    return Reference(shared, request.param)


def test_each_way_of_joining_gives_its_network(known, caplog):
    for rule in [known.exact["network"], *known.exact.get("other_networks", [])]:
        caplog.clear()
        result = scanscape.networkfunctions(**known.inputs(rule), replicates=0, output_network="n.gpkg")
        lines = [row for row in rows("n.gpkg") if row["kind"] != "too_far"]
        assert result["length"] == pytest.approx(rule["length"], rel=1e-9)
        assert sum(row["geometry"].Length() for row in lines) == pytest.approx(rule["length"], rel=1e-9)
        assert sum(row["metres"] for row in lines if row["component"] == 1) == pytest.approx(
            rule["largest_component_length"], rel=1e-9
        )
        assert max(row["component"] for row in lines) == rule["components"]
        assert f"with {rule['junctions']} junctions and {rule['dead_ends']} dead ends" in caplog.text
        assert not rule["snap"] or f"Linked {rule['dead_ends_linked']} dead ends" in caplog.text


def test_the_points_that_are_too_far_are_counted_and_shown(known):
    result, exact = (
        scanscape.networkfunctions(**known.inputs(), replicates=0, output_network="n.gpkg"),
        known.exact["points"],
    )
    lines, left_out = rows("n.gpkg"), exact.get("rows_left_out", [])
    assert (result["points"], result["skipped"]) == (exact["used"], len(left_out))
    # A CSV file's first row is its second line.
    far = [re.match(r"(\w+) (\d+)", row["point"]).groups() for row in lines if row["kind"] == "too_far"]
    assert [int(number) - (word == "line") for word, number in far] == left_out
    assert sum(row["points"] or 0 for row in lines) == exact["used"]
    assert sum(row["points"] for row in lines if (row["component"] or 0) > 1) == exact.get(
        "outside_largest_component", 0
    )


def test_k_and_the_pair_correlation(known):
    for correction in ("none", "ang"):
        exact = known.exact["K"][correction]
        assert known.curve(correction=correction) == pytest.approx(exact["exact"], rel=exact["tolerance_rel"])
    assert known.curve(functions="pcf") == pytest.approx(known.exact["pcf"]["exact"], rel=0.025, abs=0.025)


def test_the_replicates_have_the_exact_mean(known, replicates_of):
    exact = known.exact["K"]
    drawn = replicates_of("networkfunctions", **known.inputs(), max_distance=exact["max"], steps=20).reshape(
        999, 21
    )[:, 1:]
    assert np.all(
        abs(drawn.mean(axis=0) - exact["ang"]["mean_under_uniform"]["exact"])
        <= 4 * drawn.std(axis=0) / 999**0.5
    )
    assert known.curve("theory", 999) == pytest.approx(drawn.mean(axis=0))


def test_the_layer_of_densities_holds_every_point_and_follows_the_exact_values(known):
    exact = known.exact["density"]
    for kernel, values, key in [
        ("heat", exact["heat"], "sigma"),
        ("equal_split", exact["equal_split_continuous"], "half_width"),
    ]:
        result = scanscape.networkdensity(
            **known.inputs(), kernel=kernel, bandwidth=values[key], output="d.gpkg"
        )
        pieces = rows("d.gpkg")
        assert sum(row["expected"] for row in pieces) == pytest.approx(result["points"], rel=1e-4)
        assert [row["density"] * row["geometry"].Length() for row in pieces] == pytest.approx(
            [row["expected"] for row in pieces], abs=1e-7
        )
        middles = np.array([row["geometry"].Centroid().GetPoint_2D() for row in pieces])
        found = [
            pieces[np.hypot(*(middles - probe).T).argmin()]["density"]
            for probe in zip(exact["x"], exact["y"])
        ]
        # A piece is a tenth of the bandwidth long, over half of which a kernel falls by up to 7.5%.
        assert found == pytest.approx(values["exact"], abs=0.075 * max(values["exact"]))
