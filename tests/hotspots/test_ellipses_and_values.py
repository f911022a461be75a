"""The circular scan's ellipses, measurements and Gini list. tests/spacetime compares them with SaTScan."""

import itertools

import numpy as np
import pytest
from osgeo import ogr

import scanscape
from files import report_text, rows, write_table

GRID = list(itertools.product(range(15), repeat=2))
COUNTS = {"cases": "cases", "population": "people", "replicates": 99, "output_clusters": "c.gpkg"}


def counts(risk, header=("x", "y"), place=lambda x, y: (x, y)):
    draw = np.random.default_rng(1)
    return write_table(
        "map.csv",
        [*header, "cases", "people"],
        [(*place(*at), draw.poisson(20 * risk(*at)), 1000) for at in GRID],
    )


@pytest.mark.parametrize("in_degrees", [False, True])
def test_an_ellipse_follows_a_diagonal_and_its_polygon_holds_just_its_members(in_degrees):
    degrees = [("lon", "lat"), lambda x, y: (10 + x / 50, 60 + y / 100)] if in_degrees else []
    table = counts(lambda x, y: 1 + 2 * (x == y and 5 <= x <= 9), *degrees)
    circle = scanscape.circularscan(table, **COUNTS)["llr"]
    assert "shape" not in rows("c.gpkg")[0]
    result = scanscape.circularscan(table, shape="ellipse", output="p.gpkg", output_report="r.html", **COUNTS)
    first = rows("c.gpkg")[0]
    assert result["llr"] > 1.5 * circle and (first["regions"], first["angle"]) == (
        5,
        pytest.approx(45, abs=4),
    )
    assert all(first["geometry"].Contains(one["geometry"]) == (one["cluster"] == 1) for one in rows("p.gpkg"))
    assert first["geometry"].GetGeometryType() == ogr.wkbMultiPolygon and "times that at" in report_text(
        "r.html"
    )


def test_the_gini_list_splits_four_hotspots_that_one_circle_joins(caplog):
    table = counts(lambda x, y: 1 + 0.8 * (abs(abs(x - 7) - 2) <= 1 and abs(abs(y - 7) - 2) <= 1))
    scanscape.circularscan(table, **COUNTS)
    best = [one["regions"] for one in rows("c.gpkg") if one["p"] < 0.05]
    scanscape.circularscan(table, listing="gini", output_report="r.html", **COUNTS)
    assert len(best) == 1 and [one["regions"] for one in rows("c.gpkg") if one["p"] < 0.05] == [9] * 4
    assert "The Gini list is that of" in caplog.text and "Gini coefficient" in report_text("r.html")


def test_measurements_may_be_negative_and_weights_count():
    draw = np.random.default_rng(1)
    values = draw.normal(-50, 1, len(GRID)) - 3 * np.array([x < 2 and y < 2 for x, y in GRID])
    table = write_table(
        "v.csv",
        ["x", "y", "v", "w"],
        [(x, y, v, 0.01 if x < 2 and y < 2 else 1) for (x, y), v in zip(GRID, values)],
    )
    given = {"cases": "v", "model": "normal", "direction": "low", "replicates": 99}
    result = scanscape.circularscan(
        table, output_clusters="c.csv", output="p.csv", output_report="r.html", **given
    )
    first = rows("c.csv")[0]
    assert (first["regions"], first["direction"], first["p"], result["cautions"]) == (4, "low", 0.01, "")
    assert first["mean_in"] == pytest.approx(
        np.mean([one["mean_value"] for one in rows("p.csv") if one["cluster"] == 1])
    )
    assert "its mean is -5" in result["finding"] and "values shuffled" in report_text("r.html")
    assert scanscape.circularscan(table, weight="w", **given)["p"] > 0.05


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"model": "normal", "listing": "gini"}, "Set LISTING to best"),
        ({"model": "normal", "weight": "x"}, 'line 2: "0" is no weight'),
        ({"model": "normal", "cases": "people"}, "Every observation has the same value"),
        ({"listing": "gini", "replicates": 0}, "Set REPLICATES to 99 or more"),
    ],
)
def test_settings_that_do_not_go_together(given, words):
    with pytest.raises(scanscape.ScanscapeError, match=words):
        scanscape.circularscan(counts(lambda x, y: 1), **{**COUNTS, **given})
