"""A census as a surface and `servicegaps`, against Washington's reference values and closed forms."""

import json

import numpy as np
import pytest
from osgeo import gdal

import scanscape
from files import bands, report_text, rows, write_raster, write_table
from saying import refusal, remedied, run


@pytest.fixture
def washington(shared):
    files = {name: f"{shared}/people/{name}.gpkg" for name in ("tracts", "pharmacies", "land", "places")}
    references = json.loads((shared / "people/references.json").read_text())["washington"]
    return references | files | {"tracts_shown": references["tracts"]}


@pytest.fixture(params=["without_mask", "with_mask"])
def expected(request, washington):
    return washington[request.param] | {"mask": washington["land"] if request.param == "with_mask" else ""}


def census(washington):
    return {"surface_polygons": washington["tracts"], "surface_fields": ["people"], "cell_size": 80}


def test_washingtons_people_are_spread_as_in_the_reference(washington, expected):
    given = {"field": "people", "cell_size": 80, "mask": expected["mask"], "output": "o.tif"}
    said = run("countsurface", input=washington["tracts"], **given)
    grid, counts = washington["grid"], bands("o.tif")["count"]
    assert gdal.Open("o.tif").GetGeoTransform() == pytest.approx((grid["west"], 80, 0, grid["north"], 0, -80))
    assert counts.shape == (grid["rows"], grid["columns"])
    assert said["total"] == washington["total"] == pytest.approx(np.nansum(counts), rel=1e-6)
    assert np.nanmax(counts) == pytest.approx(expected["largest_count"], rel=1e-6)


def test_washingtons_pharmacies_follow_the_people_despite_their_clumps(washington, expected):
    given = {**census(washington), "mask": expected["mask"], "output": "o.csv", "output_report": "r.html"}
    said = run("surfacetest", input=washington["pharmacies"], replicates=4999, **given)
    assert rows("o.csv")[0]["statistic"] == pytest.approx(expected["mean_density_at_pharmacies"], rel=1e-6)
    # Each p is twice a share of 5,000, so their difference has this standard error.
    error = np.sqrt(2 * 2 * expected["p_cluster"] / 5000)
    assert said["p_cluster"] == pytest.approx(expected["p_cluster"], abs=3 * error)
    assert "clear_despite_clumps" in said.ids
    mu, sigma = washington["thomas"]["mu"], washington["thomas"]["sigma"]
    assert f"of {mu:.1f} objects on average, spread by {round(sigma, -1):,.0f} m" in report_text("r.html")


def test_a_count_enters_a_fit_as_the_logarithm_of_its_density(washington):
    run("fitintensity", input=washington["pharmacies"], **census(washington), output="o.csv")
    assert rows("o.csv")[1]["estimate"] == pytest.approx(0.80, abs=0.005)


def test_washingtons_gaps_are_those_of_the_reference(washington, expected):
    given = {"areas": washington["tracts"], "population": "people", "distance": 800, "capacity": "capacity"}
    given |= {"mask": expected["mask"], "places": washington["places"]}
    outputs = {"output": "o.gpkg", "output_sites": "s.gpkg", "output_map": "m.tif"}
    said = run("servicegaps", input=washington["pharmacies"], **given, **outputs)
    assert said["left_out"] == pytest.approx(expected["left_out"], abs=0.01)
    assert np.nansum(bands("m.tif")["left_out"]) == pytest.approx(said["left_out"], rel=1e-6)
    tracts = {row["tract"]: row for row in rows("o.gpkg")}
    for field, values in expected["fields_of_those_tracts"].items():
        assert [tracts[code][field] for code in washington["tracts_shown"]] == pytest.approx(
            values, 1e-6, 1e-9
        )
    assert sum(row["objects"] for row in tracts.values()) == 109
    for row, site in zip(rows("s.gpkg"), expected["sites"], strict=True):
        assert row["geometry"].GetPoint_2D() == pytest.approx((site["x"], site["y"]), abs=0.01)
        assert (row["gained"], row["place"]) == (
            pytest.approx(site["gained"], abs=0.01),
            site["nearest_place"],
        )


def box(west, south, east, north):
    return f"POLYGON (({west} {south},{east} {south},{east} {north},{west} {north},{west} {south}))"


def tracts(*counts, more=()):
    """Squares of 100 by 100 from west to east."""
    squares = [(box(100 * i, 0, 100 * i + 100, 100), count) for i, count in enumerate(counts)]
    return write_table("tracts.csv", ["WKT", "people"], [*squares, *more])


def test_a_count_goes_to_its_part_of_the_mask_or_else_to_its_whole_polygon():
    mask = write_table("land.csv", ["WKT"], [[box(0, 0, 25, 100)]])
    said = run(
        "countsurface", input=tracts(800, 400), field="people", mask=mask, cell_size=50, output="o.tif"
    )
    assert bands("o.tif")["count"] == pytest.approx(np.array([[400, 0, 100, 100]] * 2))
    assert said.remarks["polygons_unmasked"]["values"]["polygons"] == 1


def test_a_rate_taken_for_a_count_is_a_caution_whose_remedy_gives_the_mean_by_area():
    given = {"input": tracts(30.5, 40.5), "field": "people", "cell_size": 80, "output": "o.tif"}
    remark = run("countsurface", **given).remarks["counts_have_fractions"]
    assert "counts_have_fractions" not in run("countsurface", **remedied(given, remark["remedy"])).ids
    assert bands("o.tif")["value"] == pytest.approx(np.array([[30.5, 38, 40.5]] * 2))


@pytest.mark.parametrize("bad", [-666666666, ""])
def test_a_negative_or_an_empty_count_is_a_bad_row(bad):
    assert "line 3" in str(refusal("countsurface", input=tracts(5, bad, 7), field="people")).lower()
    said = run("countsurface", input="tracts.csv", field="people", bad_rows="skip")
    assert (said["total"], said["skipped"]) == (12, 1)


def test_a_row_of_the_total_is_a_caution_and_neighbours_are_none():
    total = [(box(0, 0, 200, 100), 12)]
    assert "polygons_overlap" in run("countsurface", input=tracts(5, 7, more=total), field="people").ids
    assert run("countsurface", input=tracts(5, 7), field="people")["cautions"] == ""


def test_shops_in_proportion_to_the_people_are_found_and_the_field_cannot_be_forgotten():
    people = np.random.default_rng(1).integers(1, 20, 12) ** 2
    given = {"surface_polygons": tracts(*people), "surface_fields": ["people"]}
    scanscape.simulatepoints(**given, count=3000, output="shops.csv", seed=2)
    homes = np.bincount([int(row["geometry"].GetX() // 100) for row in rows("shops.csv")], minlength=12)
    assert (np.abs(homes - 3000 * people / people.sum()) < 4 * np.sqrt(3000 * people / people.sum())).all()
    assert scanscape.surfacetest("shops.csv", **given, replicates=0)["z"] > 10
    scanscape.fitintensity("shops.csv", **given, output="fit.csv")
    assert rows("fit.csv")[1]["estimate"] == pytest.approx(1, abs=0.1)
    assert (
        "polygons_cover_the_area"
        in refusal("surfacetest", input="shops.csv", surface_polygons="tracts.csv").ids
    )


def test_one_shop_serves_a_disc_and_one_outside_serves_too():
    shops = write_table("shops.csv", ["x", "y"], [(50, 50), (200, 50), (230, 50)])
    given = {"areas": tracts(10_000, 10_000), "population": "people", "distance": 40, "cell_size": 0.5}
    said = run("servicegaps", input=shops, **given, output="o.csv")
    west, east = rows("o.csv")
    disc = np.pi * 40**2
    assert (west["left_out"], east["left_out"]) == pytest.approx((10_000 - disc, 10_000 - disc / 2), rel=2e-3)
    # Access shares out all of each shop that anyone can reach.
    assert (west["access"], east["access"]) == pytest.approx((1, 2))
    assert {"people_left_out", "two_new_sites", "left_out_near_the_edge"} <= said.ids


def test_where_all_are_served_no_site_is_proposed():
    shops = write_table("shops.csv", ["x", "y"], [(50, 50)])
    said = run(
        "servicegaps", input=shops, areas=tracts(9), population="people", distance=90, output_sites="s.gpkg"
    )
    assert "nobody_left_out" in said.ids and said["left_out"] == 0 and rows("s.gpkg") == []


def test_coarse_cells_far_points_and_too_many_cells_are_told():
    shops = write_table("shops.csv", ["x", "y"], [(50, 50)])
    given = {"input": shops, "areas": tracts(9, 9), "population": "people", "distance": 30}
    assert "cells_coarse_for_reach" in run("servicegaps", **given, cell_size=20).ids
    assert run("servicegaps", **given)["cautions"] == ""
    assert "CELL_SIZE" in str(refusal("servicegaps", **given | {"distance": 0.001}))
    write_table("shops.csv", ["x", "y"], [(5000, 50)])
    assert "service_far_away" in refusal("servicegaps", **given).ids


def test_a_code_among_values_leads_the_finding_until_it_is_declared():
    shops = write_table("shops.csv", ["x", "y"], [(50, 50), (250, 50)])
    given = {
        "surface_polygons": tracts(50, -666666666, 70),
        "surface_fields": ["people"],
        "surface_kind": "value",
    }
    assert "no_data_code" in run("surfacetest", input=shops, **given).ids
    said = run("surfacetest", input=shops, **given, no_data=-666666666, output="o.csv")
    assert rows("o.csv")[0]["expected"] == pytest.approx(60, abs=0.1) and "no_data_code" not in said.ids


def test_the_surface_of_counts_serves_as_a_population_and_as_a_covariate():
    scanscape.countsurface(tracts(100, 200, 400, 800), field="people", cell_size=20, output="people.tif")
    cases = write_raster("cases.tif", [[[10, 20, 40, 80]]] * 2, (0, 100, 0, 100, 0, -100))
    assert scanscape.rasterechelonscan(cases, population="people.tif", replicates=0)["llr"] < 1e-9
    shops = write_table(
        "shops.csv", ["x", "y"], [(50 + 100 * i, 9 + j) for i in range(4) for j in range(2**i)]
    )
    region = write_table("r.csv", ["WKT"], [[box(0, 0, 400, 100)]])
    scanscape.fitintensity(shops, covariates="people.tif", region=region, output="o.csv")
    assert [row["estimate"] for row in rows("o.csv")[1:]] == pytest.approx([1], abs=1e-6)


def test_a_shop_without_a_capacity_still_serves():
    shops = write_table("shops.csv", ["x", "y", "staff"], [(50, 50, 2), (150, 50, "")])
    given = {"input": shops, "areas": tracts(900, 900), "population": "people", "distance": 40}
    said = run("servicegaps", **given, capacity="staff", output="o.csv")
    assert said["left_out"] == run("servicegaps", **given)["left_out"] and "capacity_missing" in said.ids
    assert [row["access"] for row in rows("o.csv")] == pytest.approx([2e4 / 900, 0])


def test_a_mask_without_a_region_is_said_first(washington):
    given, land = (
        {**census(washington), "input": washington["pharmacies"], "replicates": 0},
        washington["land"],
    )
    assert "mask_without_a_region" in run("surfacetest", **given, mask=land).ids
    assert "mask_without_a_region" not in run("surfacetest", **given, mask=land, region=land).ids
    assert "mask_without_a_region" not in run("surfacetest", **given).ids
