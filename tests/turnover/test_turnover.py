"""The turnover scan on real registers, against reference values, and on the planted city."""

import json
import math
import random

import numpy as np
import pytest

import saying
import scanscape
import towns
from files import bands, figures, report_text, rows, write_table
from tools.samples import turnover as city

KOREAN = {"OPENED": "인허가일자", "CLOSED": "폐업일자", "CRS": "EPSG:5174"}


def summary(path):
    return [[c[k] for k in ("rank", "type", "x", "y", "radius", "score", "p", "points")] for c in rows(path)]


@pytest.fixture
def shops(tmp_path):
    city.write(tmp_path)
    return tmp_path / "shops.csv"


@pytest.mark.parametrize("index", range(10))
def test_reference_cases(shared, qgis_process, tmp_path, index):
    cases = json.loads((shared / "turnover/references.json").read_text())["cases"]
    assert len(cases) == 10
    case = cases[index]
    result = qgis_process(
        "turnoverscan",
        INPUT=shared / "turnover" / case["data"],
        CRS="EPSG:5174",
        REPLICATES=0,
        OUTPUT_CIRCLES=tmp_path / "c.gpkg",
        OUTPUT_LATTICE=tmp_path / "l.tif",
        **case["parameters"],
    )
    assert all(result[name] == case[name] for name in ("POINTS", "APPEARED", "DISAPPEARED"))
    lattice = bands("l.tif")
    scores = lattice.get("combined", next(iter(lattice.values())))
    assert np.abs(scores).sum() == pytest.approx(case["sum_of_lattice_scores"], rel=1e-6)
    found, expected = rows("c.gpkg"), case["circles"]
    assert [c["score"] for c in found] == pytest.approx([c["score"] for c in expected], abs=1e-6)
    window = ("x", "y", "radius", "points")
    assert {tuple(c[k] for k in window) for c in found} == {tuple(c[k] for k in window) for c in expected}


@pytest.mark.parametrize(
    ("name", "published", "crs", "said"),
    [
        (
            "seoul_gyms",
            KOREAN,
            "EPSG:5174",
            ["1998 to", "In circle 1, 100 of 300 closings are dated 2021-03-11"],
        ),
        (
            "seoul_lodging",
            KOREAN,
            "EPSG:5174",
            ["1993 to", "22% of closed places and 0.4% of open", "1 stray point"],
        ),
        (
            "hawaii_snap",
            {"OPENED": "Authorization Date", "CLOSED": "End Date"},
            "EPSG:4326",
            ["azimuthal equidistant"],
        ),
    ],
)
def test_published_registers_equal_their_clean_twins(
    shared, qgis_process, tmp_path, name, published, crs, said
):
    folder, common = shared / "turnover", {"REPLICATES": 99, "OUTPUT_REPORT": tmp_path / "r.html"}
    qgis_process(
        "turnoverscan", INPUT=folder / f"{name}.csv", CRS=crs, OUTPUT_CIRCLES=tmp_path / "a.gpkg", **common
    )
    qgis_process(
        "turnoverscan",
        INPUT=folder / f"{name}_as_published.csv",
        OUTPUT_CIRCLES=tmp_path / "b.gpkg",
        **published,
        **common,
    )
    assert len(rows("a.gpkg")) == 10
    assert summary("a.gpkg") == summary("b.gpkg")
    assert [words for words in said if words not in report_text("r.html")] == []


def district_of(circle):
    near = [
        d.name for d in city.DISTRICTS if math.dist((d.x, d.y), (circle["x"], circle["y"])) < d.radius / 2
    ]
    return near[0] if near else None


def test_the_planted_districts_are_found_and_nothing_else(shops):
    scanscape.turnoverscan(shops, output_circles="c.gpkg")
    found = {district_of(circle): circle["type"] for circle in rows("c.gpkg") if circle["p"] <= 0.05}
    assert found == {"busy": "A+ D+", "growing": "A+ D-", "declining": "A- D+"}


@pytest.mark.parametrize("periods", [2, 5])
def test_the_planted_rise_is_found(shops, periods):
    outputs = {"output_circles": "c.gpkg", "output_lattice": "l.tif", "output_report": "r.html"}
    scanscape.turnoverscan(shops, patterns="app_trend", periods=periods, replicates=99, **outputs)
    top, lattice = rows("c.gpkg")[0], bands("l.tif")
    assert (district_of(top), top["type"], top["p"]) == ("rising", "AI", 0.01)
    summaries = ["", "_radius", "_rho", "_variance", "_runs", "_max", "_max_period"]
    assert list(lattice) == [f"app_trend{s}" for s in summaries + [f"_kappa_{i + 1}" for i in range(periods)]]
    peak = {name: band.flat[np.argmax(lattice["app_trend"])] for name, band in lattice.items()}
    kappas = [peak[f"app_trend_kappa_{i + 1}"] for i in range(periods)]
    assert (peak["app_trend"], peak["app_trend_radius"]) == (top["score"], top["radius"])
    assert (np.mean(kappas), peak["app_trend_max"], peak["app_trend_max_period"]) == (
        pytest.approx(1),
        max(kappas),
        periods,
    )
    assert peak["app_trend_rho"] >= 0.9
    assert "openings rose against the rest of the map" in report_text("r.html")


QUICK = {"cell_size": 200, "max_radius": 600, "radius_step": 100, "replicates": 99}


def test_threads_change_nothing_and_the_seed_does(shops):
    for name, settings in {"a": {"threads": 1}, "b": {"threads": 2}, "c": {"seed": 2}}.items():
        scanscape.turnoverscan(shops, output_circles=f"{name}.csv", **QUICK, **settings)
    assert summary("a.csv") == summary("b.csv") != summary("c.csv")


def test_separate_equals_a_run_for_each_pattern(shops):
    scanscape.turnoverscan(
        shops, combine="separate", output_circles="both.gpkg", output_lattice="l.tif", **QUICK
    )
    for pattern in ("app", "dis"):
        scanscape.turnoverscan(shops, patterns=pattern, output_circles=f"{pattern}.gpkg", **QUICK)
    assert summary("both.gpkg") == summary("app.gpkg") + summary("dis.gpkg")
    assert list(bands("l.tif")) == ["app", "app_radius", "dis", "dis_radius"]


def test_a_category_equals_a_run_on_its_points(shops):
    common = {**QUICK, "start": 2005, "end": 2020, "extent": [500_000, 506_000, 5_000_000, 5_004_000]}
    scanscape.turnoverscan(
        shops, category="kind", output_circles="all.gpkg", output_lattice="all.tif", **common
    )
    write_table("cafes.csv", city.Shop._fields, [shop for shop in city.shops() if shop.kind == "cafe"])
    scanscape.turnoverscan("cafes.csv", output_circles="cafes.gpkg", output_lattice="cafes.tif", **common)
    assert [c["category"] for c in rows("all.gpkg")] == ["cafe"] * 10 + ["clothes"] * 10 + ["grocer"] * 10
    assert summary("all.gpkg")[:10] == summary("cafes.gpkg")
    assert np.array_equal(bands("all.tif")["cafe: combined"], bands("cafes.tif")["combined"])


def test_the_overlay_has_the_colours_of_its_legend(shops):
    scanscape.turnoverscan(shops, output_map="m.tif", extent=[500_000, 506_000, 5_000_000, 5_004_000])
    overlay, colours = bands("m.tif"), {}
    for d in city.DISTRICTS:
        colours[d.name] = [
            overlay[band][int((5_004_000 - d.y) / 60), int((d.x - 500_000) / 60)] for band in overlay
        ]
    red, green, blue, alpha = range(4)
    assert colours["busy"][green] < min(colours["busy"][red], colours["busy"][blue])
    assert colours["growing"][red] > colours["growing"][green] > colours["growing"][blue]
    assert colours["declining"][blue] > colours["declining"][green] > colours["declining"][red]
    assert colours["rising"][alpha] < 60 < 200 < colours["busy"][alpha]


def test_a_region_leaves_out_points_and_centres(shops):
    write_table(
        "west.csv", ["WKT"], [["POLYGON ((500000 5000000,503000 5000000,500000 5004000,500000 5000000))"]]
    )
    result = scanscape.turnoverscan(shops, region="west.csv", output_lattice="l.tif")
    inside = sum((shop.x - 500_000) / 3000 + (shop.y - 5_000_000) / 4000 <= 1 for shop in city.shops())
    assert (result["points"], result["skipped"]) == (inside, 6000 - inside)
    assert np.isnan(bands("l.tif")["app"]).mean() == pytest.approx(0.5, abs=0.02)


def small(*table):
    rng = random.Random(1)
    filler = [(rng.uniform(0, 100), rng.uniform(0, 100), "1990-02-02", "") for _ in range(30)]
    return write_table("small.csv", ["x", "y", "opened", "closed"], [*table, *filler])


def test_dates_at_the_ends_and_dates_that_cannot_be(caplog):
    table = small(
        (1, 1, "2000-01-01", "2009-12-31"),
        (2, 2, "1999-12-31", "2010-01-01"),
        (3, 3, "2005-11-01", "2005"),
        (4, 4, "1900-01-01", "9999-12-31"),
        (5, 5, "2010", ""),
        (6, 6, "2005", "2004"),
        (7, 7, "", "1900-01-01"),
        ("", "", "2005", ""),
    )
    result = scanscape.turnoverscan(table, start=2000, end=2009)
    counts = {"points": 34, "appeared": 2, "disappeared": 2, "skipped": 3}
    assert figures(result) == {**counts, "p": 0.078, "significant": 0, "standing": 0}
    assert all(
        words in caplog.text for words in ["closed before it opened", "placeholder", "no usable coordinates"]
    )


def test_events_that_all_points_or_none_have_are_pointed_out(caplog):
    scanscape.turnoverscan(small(), start=1980, output_circles="c.gpkg", output_report="r.html")
    assert (
        "Every point opened" in caplog.text
        and "No point closed" in caplog.text
        and "later START" in caplog.text
    )
    assert rows("c.gpkg") == []


def test_one_field_of_dates_is_enough():
    scanscape.turnoverscan(small((1, 1, "", 2005), (2, 1, "", 2006)), closed="closed", output_lattice="l.tif")
    assert list(bands("l.tif")) == ["dis", "dis_radius"]


@pytest.mark.parametrize(
    ("parameters", "said"),
    [
        ({"opened": "start"}, 'has no field "start". Its fields are: x, y, opened, closed'),
        ({"opened": "x"}, 'field "x", line 2: "1" is not a date'),
        ({"start": 2010, "end": 2005}, "Set START to a date before END"),
        ({"start": "soon"}, 'START "soon" is not a date'),
        ({"start": 1900, "end": 1901}, "No point of small.csv existed"),
        ({"closed": "closed", "patterns": "app"}, "Set OPENED"),
        ({"max_radius": 5, "radius_step": 6}, "above MAX_RADIUS"),
        ({"extent": "900,990,900,990"}, "No point lies in EXTENT"),
        ({"cell_size": -1}, "CELL_SIZE must be above 0"),
    ],
)
def test_bad_settings_name_their_remedy(parameters, said):
    with pytest.raises(scanscape.ScanscapeError, match=said):
        scanscape.turnoverscan(small((1, 1, 2001, 2005)), **parameters)


def test_swapped_dates_are_said_before_the_finding():
    given = {"input": towns.register(towns.shops()), "replicates": 19}
    assert "dates_swapped" not in saying.run("turnoverscan", **given).ids
    swapped = {**given, "opened": "closed", "closed": "opened"}
    said = saying.run("turnoverscan", **swapped)
    assert said["finding"].startswith("The two dates seem to be swapped")
    remedied = saying.remedied(swapped, said.remarks["dates_swapped"]["remedy"])
    assert saying.run("turnoverscan", **remedied)["p"] == saying.run("turnoverscan", **given)["p"]
