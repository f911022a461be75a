"""The flexible scan: against rflexscan, from FleXScan's files, and when it would take long."""

import json
import math
import random
from pathlib import Path

import pytest

import scanscape
from files import rows, write_table
from scanscape import engine
from scanscape.errors import Cancelled
from scanscape.protocol import Listener


@pytest.mark.parametrize("number", range(13))
def test_the_clusters_are_those_of_rflexscan(shared, number):
    cases = json.loads((shared / "regions/flexible.json").read_text())["cases"]
    assert len(cases) == 13
    case = cases[number]
    scanscape.flexiblescan(
        shared / "regions" / case["data"],
        neighbour_file=shared / "regions" / case["neighbours"],
        id="id",
        **{name.lower(): value for name, value in case["parameters"].items()},
        max_share=1,
        clusters=8,
        challenge=False,
        output_clusters="c.csv",
        output="p.csv",
    )
    found, places = rows("c.csv"), rows("p.csv")
    assert len(found) == len(case["clusters"])
    for one, wanted in zip(found, case["clusters"], strict=True):
        assert sorted(place["id"] for place in places if place["cluster"] == one["rank"]) == wanted["members"]
        for field in ("llr", "cases", "expected"):
            assert one[field] == pytest.approx(wanted[field], abs=1e-6)
        # Four standard errors of the difference between two sets of replicates.
        p, theirs = (one["p"] + wanted["p"]) / 2, case["replicates"]
        assert abs(one["p"] - wanted["p"]) <= 4 * math.sqrt(p * (1 - p) * (1 / 999 + 1 / theirs)) + 1 / theirs


BEND = {(2, 2), (3, 2), (4, 2), (4, 3), (4, 4)}


def grid(risk, side=9):
    """Each cell's column, row and cases, where 30 are expected."""
    draw = random.Random(4)
    cases = lambda cell: sum(draw.random() < (risk if cell in BEND else 1) * 0.03 for _ in range(1000))  # noqa: E731
    return [(x, y, cases((x, y))) for x in range(side) for y in range(side)]


def scan(risk, **more):
    write_table("map.csv", ["x", "y", "cases", "people"], [[*cell, 1000] for cell in grid(risk)])
    return scanscape.flexiblescan("map.csv", cases="cases", population="people", neighbours="edges", **more)


def test_a_bend_is_found_and_stands_and_an_even_map_has_nothing():
    result = scan(2.2, output="p.csv", output_clusters="c.csv", output_report="r.html")
    assert {(one["x"], one["y"]) for one in rows("p.csv") if one["cluster"] == 1} == BEND
    first = rows("c.csv")[0]
    assert (result["p"], result["standing"], first["doubt"] or "") == (0.001, 1, "")
    assert first["rr_low"] < 2.2 < first["rr_high"] and "15 points nearest" in Path("r.html").read_text()
    assert scan(1)["significant"] == 0


def test_a_cluster_of_uneven_rates_is_doubted():
    draw = random.Random(2)
    noisy = [[x, y, round(200 * draw.gammavariate(12, 1 / 12)), 1e4] for x in range(12) for y in range(12)]
    write_table("map.csv", ["x", "y", "cases", "people"], noisy)
    result = scanscape.flexiblescan("map.csv", cases="cases", population="people")
    assert result["significant"] > 0 and result["standing"] == 0


def test_flexscans_files_give_the_same_cluster():
    cells = grid(2.2)
    name = "r{}_{}".format
    near = lambda x, y: [name(a, b) for a, b, _ in cells if abs(a - x) + abs(b - y) == 1]  # noqa: E731
    Path("a.coo").write_text("".join(f"{name(x, y)} {x} {y}\n" for x, y, _ in cells))
    Path("a.cas").write_text("".join(f"{name(x, y)} {cases} 30.5\n" for x, y, cases in cells))
    Path("a.mtr").write_text("".join(f"{name(x, y)} {' '.join(near(x, y))}\n" for x, y, _ in cells))
    read = scanscape.readsatscan("a.cas", coordinate_file="a.coo", coordinates="cartesian", output="a.gpkg")
    assert "Flexible scan" in read["finding"]
    result = scanscape.flexiblescan(
        "a.gpkg", cases="cases", population="population", neighbour_file="a.mtr", id="id"
    )
    assert result["llr"] == pytest.approx(scan(2.2)["llr"])


def test_a_table_without_coordinates_is_refused_with_a_remedy():
    write_table("t.csv", ["id", "cases", "people"], [[1, 5, 100], [2, 9, 100]])
    Path("t.gal").write_text("2\n1 1\n2\n2 1\n1\n")
    with pytest.raises(scanscape.ScanscapeError, match="has no coordinates.*Echelon scan"):
        scanscape.flexiblescan("t.csv", cases="cases", population="people", neighbour_file="t.gal")


def test_a_long_search_says_so_at_the_start_and_can_be_cancelled():
    class Watcher(Listener):
        warnings = []

        def message(self, text, warning):
            self.warnings += [text] * warning

        def cancelled(self):
            return any("this search takes" in text for text in self.warnings)

    assert "this search takes" not in scan(1, max_regions=25, replicates=99)["cautions"]
    given = {"INPUT": "map.csv", "CASES": "cases", "POPULATION": "people", "NEIGHBOURS": "edges"}
    with pytest.raises(Cancelled):
        engine.run("flexiblescan", {**given, "MAX_REGIONS": 64, "REPLICATES": 99_999}, Watcher())
    assert "set RESTRICT to 0.2" in Watcher.warnings[-1]
