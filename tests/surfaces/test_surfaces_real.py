"""The surface tests on real data, against reference values and through QGIS."""

import json

import numpy as np
import pytest
from osgeo import ogr

import scanscape
from files import bands, report_text, rows


def test_every_reference_case(shared):
    cases = json.loads((shared / "surfaces/references.json").read_text())["cases"]
    assert len(cases) == 16
    for case in cases:
        parameters = {name.lower(): value for name, value in case["parameters"].items()}
        source, surface = shared / "surfaces" / case["data"], shared / "points/bei_elev.tif"
        scanscape.surfacetest(source, surfaces=surface, replicates=0, output="out.csv", **parameters)
        (row,) = rows("out.csv")
        for name in ("n", "statistic", "expected"):
            assert row[name] == pytest.approx(case[name], abs=1e-6), case
        for name in ("variance", "z"):
            assert row[name] == pytest.approx(case[name], rel=1e-3), case


def test_bei_against_its_slope_gives_the_sums_of_bermans_test(shared):
    known = json.loads((shared / "points/bei.json").read_text())["berman"]["exact_gdal_cells"]
    inputs = {"surfaces": shared / "points/bei_grad.tif", "region": shared / "points/bei_window.csv"}
    scanscape.surfacetest(shared / "points/bei.csv", replicates=0, output="out.csv", **inputs)
    (row,) = rows("out.csv")
    n, expected = row["n"], row["expected"]
    sums = [n, n * row["statistic"], n * expected, n * (n * row["variance"] + expected**2)]
    assert sums == pytest.approx(
        [known[name] for name in ("expected_count", "sum", "expected_sum", "variance")], 1e-9
    )


def test_helsinki_has_gaps_in_a_coarse_raster(shared, qgis_process, tmp_path):
    city, surface = shared / "surfaces/helsinki.gpkg", shared / "surfaces/helsinki_population.tif"
    outputs = {"OUTPUT": tmp_path / "out.csv", "OUTPUT_REPORT": tmp_path / "report.html"}
    found = qgis_process(
        "catchmentsweep",
        INPUT=f"{city}|layername=shops",
        SURFACES=surface,
        REPLICATES=39,
        MIN_RADIUS=0,
        **outputs,
    )
    sweep, (population,) = rows("out.csv"), bands(surface).values()
    places = np.array([row["geometry"].GetPoint_2D() for row in rows(f"{city}|layername=shops")])
    columns, lines = (abs(places - (25_494_750, 6_673_750)) // 250).astype(int).T
    under = [population[cell] for cell, y in zip(zip(lines, columns), places[:, 1]) if y <= 6_673_750]
    assert {row["method"] for row in sweep} == {"inside"}
    assert sweep[0]["n"] == np.isfinite(under).sum() == 508 - found["SKIPPED"]
    assert sweep[0]["statistic"] == pytest.approx(np.nanmean(under))
    words = report_text("report.html")
    assert "because the region has gaps" in words and "give that part as “Study area” (REGION)" in words


def test_swellendams_buildings_lie_low_and_some_roads_leave_the_raster(shared, qgis_process, tmp_path):
    town, surface = shared / "surfaces/swellendam.gpkg", shared / "surfaces/swellendam_elevation.tif"
    settings = {"SURFACES": surface, "REPLICATES": 99, "OUTPUT_REPORT": tmp_path / "report.html"}
    found = qgis_process("surfacetest", INPUT=f"{town}|layername=buildings", **settings)
    assert (found["OBJECTS"], found["SKIPPED"]) == (4708, 0) and found["Z"] < -10
    assert "which is the p to rely on" in report_text("report.html")
    found = qgis_process("surfacetest", INPUT=f"{town}|layername=roads", METHOD="inside", **settings)
    west, north = 440_036.806, 6_241_098.281
    east, south = west + 281 * 82, north - 164 * 82
    corners = f"{west} {south},{east} {south},{east} {north},{west} {north},{west} {south}"
    frame = ogr.CreateGeometryFromWkt(f"POLYGON (({corners}))")
    meeting = sum(row["geometry"].Intersects(frame) for row in rows(f"{town}|layername=roads"))
    assert found["OBJECTS"] == meeting == 715 - found["SKIPPED"] < 715


def test_murchisons_gold_lies_on_greenstone(shared, qgis_process, tmp_path):
    gold, rock, window = (shared / f"points/murchison{part}.csv" for part in ("", "_greenstone", "_window"))
    qgis_process(
        "surfacetest",
        INPUT=gold,
        SURFACE_POLYGONS=rock,
        REGION=window,
        CELL_SIZE=200,
        OUTPUT=tmp_path / "out.csv",
    )
    (row,) = rows("out.csv")
    rock, window = (
        ogr.CreateGeometryFromWkt(path.read_text().split('"')[1]).MakeValid() for path in (rock, window)
    )
    on_rock = [
        rock.Contains(ogr.CreateGeometryFromWkt(f"POINT ({row['x']} {row['y']})")) for row in rows(gold)
    ]
    assert row["expected"] == pytest.approx(rock.GetArea() / window.GetArea(), 1e-4)
    assert row["statistic"] == pytest.approx(np.mean(on_rock), abs=0.02)
    assert (row["n"], row["p_sim"]) == (255, 0.002)
