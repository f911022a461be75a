"""Rasters of classes, places that have closed, and the tail of G."""

import math
import random

import numpy as np
import pytest
from osgeo import gdal

import scanscape
from files import rows, write_raster, write_table
from tools.samples import patterns

# Three strips of 100 m by 100 m.
LAND = np.repeat([[1, 2, 3]], 10, axis=1).repeat(10, axis=0)


def land(colours=False, names=None):
    write_raster("land.tif", LAND, (0, 10, 0, 100, 0, -10), kind=gdal.GDT_Byte)
    raster = gdal.Open("land.tif", gdal.GA_Update)
    if colours:
        table = gdal.ColorTable()
        table.CreateColorRamp(0, (0, 0, 0), 3, (0, 255, 0))
        raster.GetRasterBand(1).SetColorTable(table)
    if names:
        raster.GetRasterBand(1).SetCategoryNames(names)
    return ["land.tif"]


def fit(counts=(10, 80, 20), algorithm=scanscape.fitintensity, **settings):
    draw = random.Random(1)
    points = [
        (100 * (strip + draw.random()), 100 * draw.random())
        for strip, n in enumerate(counts)
        for _ in range(n)
    ]
    write_table("area.csv", ["WKT"], [["POLYGON((0 0,300 0,300 100,0 100,0 0))"]])
    return algorithm(
        write_table("points.csv", ["x", "y"], points), region="area.csv", output="terms.csv", **settings
    )


@pytest.mark.parametrize(
    ("parameter", "marks", "terms"),
    [
        ("classes", {}, ["land: 2", "land: 3"]),
        ("covariates", {"colours": True}, ["land: 2", "land: 3"]),
        ("covariates", {"names": ["", "field", "wood", "heath"]}, ["land: wood", "land: heath"]),
    ],
)
def test_each_class_but_the_first_has_a_term(parameter, marks, terms):
    result = fit(**{parameter: land(**marks)})
    assert [row["term"] for row in rows("terms.csv")] == ["intercept", *terms]
    assert [row["estimate"] for row in rows("terms.csv")] == pytest.approx(np.log([10 / 10_000, 8, 2]))
    assert [row["std_error"] for row in rows("terms.csv")[1:]] == pytest.approx(
        np.sqrt([1 / 10 + 1 / 80, 1 / 10 + 1 / 20])
    )
    assert f"is 8 times as high in {terms[0]} as in land: " in result["finding"] and result["cautions"] == ""


def test_a_map_of_classes_that_the_points_fill_is_the_study_area():
    fit(classes=land())
    scanscape.fitintensity("points.csv", covariates=land(colours=True), output="alone.csv")
    assert [row["estimate"] for row in rows("alone.csv")] == pytest.approx(np.log([10 / 10_000, 8, 2]))


@pytest.mark.parametrize("lake", [False, True])
def test_a_bounding_box_is_doubted_where_part_of_it_is_empty(lake):
    points = np.random.default_rng(1).uniform(-1, 1, (600, 2))
    table = write_table("t.csv", ["x", "y"], [at for at in points if not lake or np.hypot(*at) > 0.65])
    cautions = scanscape.quadrattest(table)["cautions"]
    assert "they seem more clustered than they are" in cautions if lake else cautions == ""


def test_codes_without_a_colour_table_are_one_slope_with_a_caution():
    assert "holds only the values 1, 2, 3, and one slope was fitted" in fit(covariates=land())["cautions"]
    assert len(rows("terms.csv")) == 2


def test_a_class_without_points_is_left_out_and_measurements_are_no_classes():
    assert "a class has no point, on 33% of the study area" in fit((0, 80, 20), classes=land())["cautions"]
    assert [row["estimate"] for row in rows("terms.csv")] == pytest.approx(
        [math.log(80 / 10_000), math.log(1 / 4)]
    )
    write_raster("height.tif", LAND / 7, (0, 10, 0, 100, 0, -10))
    with pytest.raises(scanscape.ScanscapeError, match="holds no classes. Give it in COVARIATES"):
        fit(classes=["height.tif"])


def test_a_cluster_fit_takes_classes_as_it_takes_their_indicator(tmp_path):
    patterns.write(tmp_path)
    wetness = gdal.Open("wetness.tif")
    for name, values in [
        ("wet", wetness.ReadAsArray() > 0.5),
        ("soil", np.where(wetness.ReadAsArray() > 0.5, 7, 4)),
    ]:
        write_raster(f"{name}.tif", values.astype(float), wetness.GetGeoTransform(), patterns.EPSG)
    given = {"region": "wood.gpkg", "replicates": 0}
    classes = scanscape.fitcluster("oaks.gpkg", classes=["soil.tif"], **given)
    indicator = scanscape.fitcluster("oaks.gpkg", covariates=["wet.tif"], **given)
    assert classes | {"finding": ""} == indicator | {"finding": ""}


@pytest.mark.parametrize(("trees", "clumped"), [("oaks", True), ("ferns", False)])
def test_a_fit_widens_its_errors_only_if_the_points_cluster_beyond_it(tmp_path, trees, clumped):
    patterns.write(tmp_path)
    given = {"region": "wood.gpkg", "covariates": ["wetness.tif"], "output": "terms.csv"}
    assert "the intensity rises with wetness" in scanscape.fitintensity(f"{trees}.gpkg", **given)["finding"]
    slope = rows("terms.csv")[1]
    assert (slope["se_cluster"] > 1.5 * slope["std_error"]) == clumped


@pytest.mark.parametrize(
    ("field", "value", "fires"),
    [
        ("Closing date", "2015-03-01", True),
        ("END_YEAR", 2015, True),
        ("closed", "2099-12-31", False),
        ("closest", "shop", False),
        ("spend", 2015, False),
    ],
)
def test_a_pattern_that_counts_closed_places_says_so(field, value, fires):
    draw = random.Random(1)
    write_table(
        "t.csv",
        ["x", "y", field],
        [(draw.random(), draw.random(), value if i < 70 else "") for i in range(200)],
    )
    for algorithm in (scanscape.kerneldensity, scanscape.quadrattest):
        assert (f'70 of the 200 features have a date in "{field}"' in algorithm("t.csv")["cautions"]) == fires


@pytest.mark.parametrize("name", ["bei", "chorley"])
def test_the_tail_of_g_is_isolated_points_and_no_regularity(shared, name):
    given = {"region": shared / f"points/{name}_window.csv", "functions": "g", "replicates": 199}
    finding = scanscape.distancefunctions(shared / f"points/{name}.csv", **given)["finding"]
    assert (
        finding.startswith("The points are clustered")
        and "are isolated" in finding
        and "regular" not in finding
    )


def test_a_regular_pattern_is_still_called_so(shared):
    given = {"region": shared / "points/cells_window.csv", "functions": "g", "replicates": 199}
    finding = scanscape.distancefunctions(shared / "points/cells.csv", **given)["finding"]
    assert finding.startswith("The points are regular") and "isolated" not in finding
