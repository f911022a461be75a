"""What registers do that would pass for turnover. Each caution fires on its trap, and on no clean data."""

import datetime
import itertools
import math
import random
import re

import numpy as np
import pytest
from osgeo import gdal

import scanscape
from files import bands, report_text, rows, write_table
from saying import says
from tools.samples import turnover as city

HEADER = ["x", "y", "opened", "closed"]
GRID = list(itertools.product(range(0, 2000, 100), repeat=2))


def near(x, y, reach=150):
    return math.dist((x, y), (500, 500)) < reach


def scan(table, **settings):
    given = {"start": "2005", "replicates": 99, "output_circles": "c.gpkg", **settings}
    return scanscape.turnoverscan(write_table("shops.csv", HEADER, table), **given)


@pytest.mark.parametrize("seed", range(1, 6))
@pytest.mark.parametrize("settings", [{}, {"patterns": "app_trend,dis_trend"}, {"category": "kind"}])
def test_a_clean_register_raises_no_caution(seed, settings):
    table = write_table("shops.csv", city.Shop._fields, city.shops(1500, seed))
    # With 19, no category of three could stand out alone.
    replicates = 199 if "category" in settings else 19
    assert scanscape.turnoverscan(table, replicates=replicates, cell_size=150, **settings)["cautions"] == ""


def test_a_type_names_only_what_is_unusual():
    table = [
        (x, y, 2010 if (x + y) % 200 else 1990, 2015 if near(x, y) or x + y == 3000 else "") for x, y in GRID
    ]
    finding = scan(table, circles=1)["finding"]
    (circle,) = rows("c.gpkg")
    assert (circle["type"], circle["meaning"], circle["vanished"]) == ("D+", "Many closings", 9)
    assert 0 < circle["app"] < 0.1 and "100% closed" in finding and "opened" not in finding


def test_zones_are_the_ground_of_significant_circles_in_named_classes(tmp_path):
    city.write(tmp_path)
    outputs = {"output_circles": "c.gpkg", "output_zones": "z.tif", "output_report": "r.html"}
    scanscape.turnoverscan("shops.csv", replicates=199, **outputs)
    raster, zones = gdal.Open("z.tif"), bands("z.tif")["zone"]
    west, size, _, north, _, _ = raster.GetGeoTransform()
    x, y = np.meshgrid(
        west + size * (np.arange(zones.shape[1]) + 0.5), north - size * (np.arange(zones.shape[0]) + 0.5)
    )
    names, expected = raster.GetRasterBand(1).GetMetadata(), np.full(zones.shape, "", object)
    for circle in rows("c.gpkg"):
        assert circle["verdict"] == ("significant" if circle["p"] <= 0.05 else "chance")
        if circle["p"] <= 0.05:
            expected[np.hypot(x - circle["x"], y - circle["y"]) <= circle["radius"]] = circle["meaning"]
    found = np.vectorize(
        lambda zone: "" if np.isnan(zone) else names[f"CLASS_{zone:.0f}"].split(":")[0], "O"
    )(zones)
    assert (found == expected).all() and raster.GetRasterBand(1).GetColorTable()
    for district in city.DISTRICTS[:3]:
        assert (
            found[int((north - district.y) / size), int((district.x - west) / size)].lower() == district.name
        )
    assert "Busy: many openings and closings" in report_text("r.html") and "is no test" in report_text(
        "r.html"
    )


def test_with_nothing_significant_no_ground_has_a_class_and_the_strongest_is_called_so():
    draw = random.Random(3)
    result = scan(
        [(x, y, draw.choice([1990, 2010]), draw.choice([2015, ""])) for x, y in GRID], output_zones="z.tif"
    )
    assert result["finding"].startswith("No place stands out from chance")
    assert [circle["verdict"] for circle in rows("c.gpkg")] == ["strongest", *["chance"] * 9]
    assert np.isnan(bands("z.tif")["zone"]).all()


def test_opening_dates_that_one_district_alone_has(caplog):
    dated = [(x, y) for x, y in GRID if near(x, y, 350) or (x + 3 * y) % 1700 == 0]
    table = [(x, y, (1990 if (x + y) % 400 == 0 else 2010) if (x, y) in dated else "", "") for x, y in GRID]
    result = scan(table, patterns="app", max_radius=400)
    cautions = result["cautions"]
    assert result["finding"].startswith("In circle 1,")
    assert f"No opening date is given for {400 - len(dated)} of the 400 points" in cautions
    assert re.search(
        r"In circle 1, [\d.]+% of the points have no opening date, against 94% elsewhere", cautions
    )
    # Here an empty cell is the register's way to say that a place was already there.
    assert (
        scan([(x, y, "" if year == 1990 else year, "") for x, y, year, _ in table], patterns="app")[
            "cautions"
        ]
        == ""
    )
    assert "which count as already there" in caplog.text


def test_missing_dates_that_are_spread_evenly_flag_no_circle():
    table = [(x, y, "" if (x + y) % 300 == 0 else 2010 if near(x, y, 350) else 1990, "") for x, y in GRID]
    cautions = scan(table, patterns="app", max_radius=400)["cautions"]
    assert "No opening date is given" in cautions and "In circle" not in cautions


def test_a_start_that_rests_on_one_closing(caplog):
    table = [(*GRID[4 * i], 2015 + i // 10, 2024 if i == 0 else "") for i in range(100)]
    assert (
        "starts in 2024, which rests on 1 closing and leaves out 90 of the 100 openings"
        in scan(table, start=None)["cautions"]
    )
    assert "The study runs from 2024 to 2024" in caplog.text
    assert scan(table, start="2019")["cautions"] == ""


def test_a_start_that_leaves_out_most_openings():
    table = [(x, y, 1980 + i % 40, 2018 + i % 2 if i % 40 < 10 else "") for i, (x, y) in enumerate(GRID)]
    assert "starts in 2018, which leaves out 380 of the 400 openings" in scan(table, start=None)["cautions"]


@pytest.mark.parametrize(("old", "fires"), [(36, True), (44, False)])
def test_nearly_every_point_opened_in_the_study(old, fires):
    table = [(x, y, 1990 if i * 7 % 400 < old else 2010, "") for i, (x, y) in enumerate(GRID)]
    assert ("Nearly every point (91%)" in scan(table, patterns="app")["cautions"]) == fires


@pytest.mark.parametrize(
    ("inside", "outside", "batch_outside", "fires"),
    [(0.9, 0.3, 0.0, True), (0.9, 0.3, 0.67, False), (0.25, 0.95, 0.0, False)],
    ids=["a batch", "as common outside", "few closings"],
)
def test_a_day_that_holds_many_closings(inside, outside, batch_outside, fires):
    draw, table = random.Random(1), []
    for x, y in GRID:
        closes, in_batch = (inside, 0.67) if near(x, y, 650) else (outside, batch_outside)
        day = (
            "2010-06-30"
            if draw.random() < in_batch
            else f"{draw.randrange(2006, 2020)}-0{draw.randrange(1, 10)}-17"
        )
        table.append((x, y, "1990-01-05", day if draw.random() < closes else ""))
    result = scan(table, patterns="dis", circles=1, max_radius=700)
    assert rows("c.gpkg")[0]["p"] == 0.01 and ("are dated 2010-06-30" in result["cautions"]) == fires
    assert result["standing"] == (not fires)


def test_nothing_has_closed_on_a_day_that_has_not_come(caplog):
    next_year = f"{datetime.date.today().year + 1}-06-01"
    ends = ["2015-03-01", "2099-12-31", next_year, ""]
    table = [(x, y, "2001-01-05", ends[i % 4]) for i, (x, y) in enumerate(GRID)]
    result = scan(table, patterns="dis")
    assert result["disappeared"] == 100 and "runs from 2005 to 2015-03-01" in caplog.text
    assert '"closed" has 200 dates in the future' in result["cautions"]
    asked = scan(table, patterns="dis", end="2100")
    assert asked["disappeared"] == 300 and not says(asked["cautions"], "future_dates")
    assert scanscape.kerneldensity("shops.csv", closed="closed")["points"] == 300


def test_a_place_that_opens_in_the_future_is_not_there_yet():
    result = scan(
        [(x, y, [1990, 2010, 2010, 2098][i % 4], "") for i, (x, y) in enumerate(GRID)], patterns="app"
    )
    assert (result["points"], result["appeared"]) == (300, 200) and "do not exist yet" in result["cautions"]


@pytest.mark.parametrize("crs", [None, "EPSG:32633"])
def test_a_missing_crs_is_mentioned(crs, caplog):
    scan(
        [(x + 5e5, y + 5e6, 1990, 2010 if x < 500 else "") for x, y in GRID], crs=crs, output_report="r.html"
    )
    for said in (caplog.text, report_text("r.html")):
        assert (
            "has no CRS, so distances are in its own units, and the outputs will not line up" in said
        ) == (not crs)


def test_snapshots_give_the_scan_their_name_and_their_first_time():
    years = [
        (i, x, y, year)
        for i, (x, y) in enumerate(GRID)
        for n, year in enumerate((2008, 2013, 2018))
        if i % 5 != n
    ]
    scanscape.lifetimes(
        write_table("trees.csv", ["id", "x", "y", "year"], years), time="year", output="OUTPUT.gpkg"
    )
    result = scanscape.turnoverscan("OUTPUT.gpkg", replicates=0, output_report="r.html")
    assert "Turnover scan: trees.csv, 2008 to 2018" in report_text("r.html") and result["cautions"] == ""


def test_openings_before_the_first_closings_in_snapshots_count():
    years = [(i, x, y, year) for i, (x, y) in enumerate(GRID) for year in (2008, 2013, 2018)]
    years = [
        row
        for row in years
        if not (near(*row[1:3]) and row[3] == 2008 or row[0] % 40 == 0 and row[3] == 2018)
    ]
    scanscape.lifetimes(
        write_table("trees.csv", ["id", "x", "y", "year"], years), time="year", output="lives.gpkg"
    )
    result = scanscape.turnoverscan("lives.gpkg", replicates=99)
    assert (result["appeared"], result["disappeared"]) == (9, 10) and "many points opened" in result[
        "finding"
    ]


def test_the_seoul_gyms(shared, caplog):
    gyms = shared / "turnover/seoul_gyms.csv"
    result = scanscape.turnoverscan(gyms, crs="EPSG:5174", output_circles="c.csv", challenge=False)
    doubtful = [circle["rank"] for circle in rows("c.csv") if circle["q"] <= 0.05 < circle["p"]]
    assert (
        f"For circles {doubtful[0]} to {doubtful[-1]}, switched off on the map, q is 0.05 or less"
        in caplog.text
    )
    assert "Nearly every point (91%)" in result["cautions"]
    for table, settings in [
        (gyms, {}),
        (gyms.with_name("seoul_gyms_as_published.csv"), {"x_field": "좌표정보(X)", "y_field": "좌표정보(Y)"}),
    ]:
        cautions = scanscape.kerneldensity(table, crs="EPSG:5174", **settings)["cautions"]
        assert "2,074 of the" in cautions and "set CLOSED, and for another date than today, AT" in cautions
    assert "seem to have closed" not in scanscape.kerneldensity(gyms, crs="EPSG:5174", at="2020")["cautions"]
