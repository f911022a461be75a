"""Objects that cluster are not so many pieces of evidence, and the end of a range is no best radius."""

import numpy as np
import pytest
from osgeo import gdal

import scanscape
from files import rows, write_raster, write_table
from saying import says

ROW, COLUMN = np.indices((60, 60))
HILLS = np.sin(ROW / 6) + np.cos(COLUMN / 5)


def hamlets(seed):
    draw = np.random.default_rng(seed)
    return write_table(
        "houses.csv", ["x", "y"], draw.normal(draw.uniform(0, 60, (5, 2)).repeat(40, axis=0), 0.7) % 60
    )


def test_swellendam_leads_with_its_clumps(shared):
    town, surface = (
        f"{shared}/surfaces/swellendam.gpkg|layername=buildings",
        [shared / "surfaces/swellendam_elevation.tif"],
    )
    result = scanscape.surfacetest(town, surfaces=surface, output="t.csv")
    assert result["p"] < 1e-100 and result["p_shift"] == rows("t.csv")[0]["p_shift"] == 0.748
    assert result["p_cluster"] > 0.05 and says(result["finding"], "clumps_could_be_chance")


def test_p_shift_is_that_of_the_method_and_is_calibrated_where_p_is_not():
    given = {"surfaces": [write_raster("hills.tif", HILLS)], "replicates": 39}
    results = [scanscape.surfacetest(hamlets(seed), seed=seed, **given) for seed in range(100)]
    assert (
        results[-1]["p_shift"] == scanscape.surfacetest("houses.csv", seed=99, method="shift", **given)["p"]
    )
    # Of 100 tests at the 5% level, more than 12 reject once in 700 times.
    assert (
        sum(result["p_shift"] <= 0.05 for result in results)
        <= 12
        < 50
        < sum(result["p"] <= 0.05 for result in results)
    )
    assert sum(result["p_cluster"] <= 0.05 for result in results) <= 12
    clear = [says(result["finding"], "clear_despite_clumps") for result in results]
    assert clear == [result["p_cluster"] <= 0.05 for result in results]


def test_independent_objects_get_no_shift_and_no_caution():
    points = write_table("p.csv", ["x", "y"], np.random.default_rng(1).uniform(0, 60, (200, 2)))
    result = scanscape.surfacetest(points, surfaces=[write_raster("hills.tif", HILLS)], output="t.gpkg")
    assert (result["p_shift"], rows("t.gpkg")[0]["p_shift"], result["cautions"]) == (None, None, "")


def test_where_the_pattern_cannot_be_shifted_its_clumps_lead_or_else_a_caution():
    gaps = write_raster("gaps.tif", np.where(ROW + COLUMN < 6, np.nan, HILLS))
    result = scanscape.surfacetest(hamlets(1), surfaces=[gaps])
    assert result["p"] < 0.05 < result["p_cluster"] and result["p_shift"] is None
    assert says(result["finding"], "clumps_could_be_chance")
    result = scanscape.surfacetest("houses.csv", surfaces=[gaps], replicates=38)
    assert result["p_cluster"] is None
    assert result["finding"].startswith("The objects are clustered, so this p is too small")


def test_a_sweep_of_clustered_points_leads_with_their_clumps_too():
    given = {
        "surfaces": [write_raster("hills.tif", HILLS)],
        "radius_step": 2,
        "max_radius": 6,
        "replicates": 99,
    }
    result = scanscape.catchmentsweep(hamlets(1), **given, output="t.csv")
    shifted = scanscape.catchmentsweep("houses.csv", **given, method="shift")
    assert min(row["p_shift"] for row in rows("t.csv")) == shifted["p_sweep"] > result["p_sweep"]
    assert min(row["p_cluster"] for row in rows("t.csv")) == result["p_cluster"] > 0.05
    assert f"placed so (p = {result['p_cluster']:g})" in result["finding"]


@pytest.mark.parametrize(("largest", "at_the_end"), [(4, True), (12, False)])
def test_the_largest_radius_is_called_the_end_of_the_range(largest, at_the_end):
    sites = [(x, y) for x in (15, 45) for y in (15, 45)]
    discs = sum(np.hypot(COLUMN + 0.5 - x, ROW + 0.5 - y) < 6 for x, y in sites)
    surface = write_raster("s.tif", discs + np.random.default_rng(1).normal(0, 5, discs.shape))
    given = {"surfaces": [surface], "min_radius": 1, "radius_step": 1, "max_radius": largest}
    result = scanscape.catchmentsweep(write_table("p.csv", ["x", "y"], sites), **given)
    assert "most clearly" in result["finding"] and (result["best_radius"] == largest) == at_the_end
    assert ("the largest tried and so only the end of the range" in result["finding"]) == at_the_end


@pytest.mark.parametrize("classes", [2, 5, 60])
def test_a_mean_of_codes_is_no_finding(classes):
    raster = gdal.Open(write_raster("land.tif", COLUMN % classes, kind=gdal.GDT_Byte), gdal.GA_Update)
    raster.GetRasterBand(1).SetCategoryNames(list("abcde"))
    del raster
    finding = scanscape.surfacetest(hamlets(1), surfaces=["land.tif"], replicates=39)["finding"]
    assert says(finding, "no_class_stands_out", "allows_for_classes") == (classes == 5)
