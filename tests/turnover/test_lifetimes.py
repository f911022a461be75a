"""Lifetimes from snapshots, and the example model."""

from collections import Counter

import pytest

import scanscape
from files import report_text, rows, write_table
from tools.samples import turnover as city


def lives(path="out.gpkg"):
    return sorted(
        (r["id"], r["opened"] or 0, r["closed"] or 0, r["moved"], r["geometry"].GetX()) for r in rows(path)
    )


def test_the_forest_censuses(shared, qgis_process, tmp_path):
    layers = [shared / f"snapshots/scbi_trees_{year}.csv" for year in (2008, 2013, 2018)]
    result = qgis_process(
        "lifetimes", LAYERS=layers, TIMES="2008,2013,2018", ID="id", OUTPUT=tmp_path / "out.gpkg"
    )
    opened, closed = (Counter(row[field] for row in rows("out.gpkg")) for field in ("opened", "closed"))
    assert (closed[2013], opened[2013], closed[2018], opened[2018]) == (4428, 9156, 5681, 9192)
    scan = scanscape.turnoverscan(result["OUTPUT"], replicates=0)
    assert (scan["appeared"], scan["disappeared"]) == (9156 + 9192, 4428 + 5681)


@pytest.mark.parametrize("matching", [{"id": "id"}, {"tolerance": 20}])
def test_melbourne_is_displaced(shared, matching):
    bars = shared / "snapshots/melbourne_bars.csv"
    scanscape.lifetimes(bars, time="year", crs="EPSG:4326", output_report="r.html", **matching)
    text = report_text("r.html")
    assert text.count("moved alike, by 21") == 3
    assert all(f"From {year} to {year + 1}" in text for year in (2007, 2015, 2016))


SNAPSHOTS = [("stays", 0, 0, y) for y in (2001, 2002, 2003)] + [
    ("gap", 10, 0, 2001),
    ("gap", 10, 0, 2003),
    ("moves", 20, 0, 2001),
    ("moves", 90, 0, 2002),
]


def test_gaps_and_moves():
    table = write_table("in.csv", ["id", "x", "y", "year"], SNAPSHOTS)
    scanscape.lifetimes(table, time="year", id="id", output="out.gpkg")
    assert lives() == [
        ("gap", 0, 2002, 0, 10),
        ("gap", 2003, 0, 0, 10),
        ("moves", 0, 2003, 0, 90),
        ("stays", 0, 0, 0, 0),
    ]
    scanscape.lifetimes(table, time="year", id="id", max_gap=1, tolerance=5, output="out.gpkg")
    assert lives() == [
        ("gap", 0, 0, 0, 10),
        ("moves", 0, 2002, 1, 20),
        ("moves", 2002, 2003, 1, 90),
        ("stays", 0, 0, 0, 0),
    ]


def test_layers_with_different_fields_keep_their_last_attributes():
    write_table("a.csv", ["id", "x", "y", "size", "moved"], [(1, 0, 0, 5, "no"), (2, 5, 5, 6, "no")])
    write_table("b.csv", ["ID", "X", "Y", "size", "owner"], [("1.0", 0, 0, 7.5, "007")])
    scanscape.lifetimes(layers=["b.csv", "a.csv"], times="2020-06-01, 2010-06-01", id="id", output="out.gpkg")
    found = [(r["size"], r["owner"], r["moved"], r["moved_2"], r["closed"]) for r in rows("out.gpkg")]
    assert found == [(7.5, "007", None, 0, None), (6, None, "no", 0, "2020-06-01")]


def test_a_repeated_id_is_named_with_both_lines():
    table = write_table("in.csv", ["id", "x", "y", "year"], [*SNAPSHOTS, ("gap", 11, 0, 2003)])
    with pytest.raises(
        scanscape.ScanscapeError, match=r'line 9: "gap" is also on line 6, in the same snapshot \(2003\)'
    ):
        scanscape.lifetimes(table, time="year", id="id")


def test_the_example_model(qgis_process, tmp_path):
    city.write(tmp_path)
    layers = [tmp_path / f"census_{year}.csv" for year in (2005, 2012, 2020)]
    outputs = {
        "scan:Circles": tmp_path / "c.gpkg",
        "scan:Map": tmp_path / "m.tif",
        "scan:Report": tmp_path / "r.html",
    }
    qgis_process("Turnover from snapshots", LAYERS=layers, TIMES="2005,2012,2020", ID="id", **outputs)
    assert {circle["type"] for circle in rows("c.gpkg") if circle["p"] <= 0.05} >= {"A+ D-", "A- D+"}
