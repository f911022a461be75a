"""`incidenthotspots` against its references and its oracle, and what it says."""

import functools
import json

import numpy as np
import pytest
from osgeo import ogr

from files import report_text, rows, write_table
from saying import refusal, run
from tools.alarms import incidents as worlds
from tools.challenges.worlds import oracle
from tools.samples import incidents as sample

SAMPLE = {"input": "burglaries.csv", "date": "date", "crs": 32633}
FIELDS = ["count", "ratio", "p", "q", "p_change", "q_change", "during", "otherwise"]


def assert_cells_are(cells, expected, days):
    """`days` are those of the incidents, from 1970 on."""
    assert [cell["class"] for cell in cells] == list(expected["class"])
    for field in FIELDS:
        found, right = (np.array(values, float) for values in ([c[field] for c in cells], expected[field]))
        assert found == pytest.approx(right, rel=2e-7, abs=1e-300, nan_ok=True), field
    period = (days - days.min()) * 12 // (np.ptp(days) + 1)
    for cell, first, last in zip(cells, *(np.array(expected[end], float) for end in ("first", "last"))):
        inside = days[(first <= period) & (period < last)].astype("datetime64[D]")
        right = (
            [str(end).replace("-", "/") for end in np.sort(inside)[[0, -1]]] if len(inside) else [None] * 2
        )
        assert [cell["start"], cell["end"]] == right


@pytest.mark.parametrize(("name", "crs"), [("memphis_robberies", 32615), ("cincinnati_burglaries", 32616)])
def test_two_cities_match_their_references(shared, name, crs):
    expected = json.loads((shared / "incidents/references.json").read_text())[name]["incidenthotspots"]
    said = run(
        "incidenthotspots", input=shared / f"incidents/{name}.csv", date="date", crs=crs, output="o.gpkg"
    )
    cells = rows("o.gpkg")
    marked = [cell for cell in cells if cell["class"] != "none"]
    assert len(cells) == expected["cells"] and said["hot"] == len(marked)
    assert said["changed"] == sum(word != "hot" for word in expected["marked"]["class"])
    middles = np.array([cell["geometry"].Centroid().GetPoint_2D() for cell in marked])
    assert np.abs(middles - np.transpose([expected["marked"][axis] for axis in "xy"])).max() < 0.06
    assert marked[0]["geometry"].GetArea() == pytest.approx(expected["cell_size"] ** 2 * 0.75**0.5)
    assert_cells_are(marked, expected["marked"], oracle("incidents").real(name)[1])


@pytest.mark.parametrize(("seed", "world"), enumerate(["uneven", "rough", "together", "together"]))
def test_every_cell_of_a_world_is_the_oracle_s(shared, seed, world):
    own = oracle("incidents")
    places, days, *_ = own.world(seed, spots=list(own.SPOTS), **worlds.WORLDS[world])
    run("incidenthotspots", **worlds.write(places, days), min_ratio=1.2 + seed / 5, output="o.gpkg")
    expected = own.hexagon_map(places, days, min_ratio=1.2 + seed / 5)[2]
    assert_cells_are(rows("o.gpkg"), expected, days + np.datetime64("2020-01-01").astype(int))


def test_areas_are_compared_by_their_size_and_named(shared, tmp_path):
    sample.write(tmp_path)
    edges = (
        sample.WEST + np.array([-1, 1500, 1900, 3500, 3800, 4500, 6200, 6600, 7000, 7200, 7500, 7900]) + 0.5
    )
    south, north = sample.SOUTH - 900, sample.SOUTH + 9000
    strips = [
        (f"POLYGON (({a} {south},{b} {south},{b} {north},{a} {north},{a} {south}))", f"Beat {chr(65 + i)}")
        for i, (a, b) in enumerate(zip(edges, edges[1:]))
    ]
    said = run(
        "incidenthotspots", **SAMPLE, areas=write_table("a.csv", ["WKT", "name"], strips), output="o.gpkg"
    )
    table = [row for row in rows("burglaries.csv") if edges[0] < row["x"] < edges[-1]]
    days = np.array([row["date"].replace("/", "-") for row in table], "datetime64[D]").astype(int)
    counts = oracle("incidents").cube(
        np.searchsorted(edges, [row["x"] for row in table]) - 1, days, len(strips)
    )
    assert_cells_are(rows("o.gpkg"), oracle("incidents").hotspots(counts, area=np.diff(edges)), days)
    assert "Beat E" in said["finding"] and "outside AREAS" in said.log


def test_the_sample_s_spots_are_told_with_their_counts(tmp_path):
    sample.write(tmp_path)
    outputs = {"output": "o.gpkg", "output_spots": "s.gpkg", "output_report": "r.html"}
    said = run("incidenthotspots", **SAMPLE, noun="burglaries", **outputs)
    assert {"hot_spots_cover", "largest_spot", "spot_new", "spot_former"} <= said.ids
    assert not [remark for remark in said.remarks.values() if remark["weight"] != "note"]
    points, cells, spots = rows("burglaries.csv"), rows("o.gpkg"), rows("s.gpkg")
    assert said.values["held"] == pytest.approx(sum(spot["count"] for spot in spots) / len(points))
    for spot in spots:
        own = [cell for cell in cells if cell["spot"] == spot["rank"]]
        assert spot["count"] == sum(cell["count"] for cell in own) and spot["cells"] == len(own)
        assert spot["geometry"].GetArea() == pytest.approx(sum(cell["geometry"].GetArea() for cell in own))
    (new,) = (spot for spot in spots if spot["class"] == "new")
    touching = [cell["geometry"] for cell in cells if cell["geometry"].Distance(new["geometry"]) < 1]
    around = (
        functools.reduce(ogr.Geometry.Union, touching) if "around it" in new["summary"] else new["geometry"]
    )
    since = [row for row in points if row["date"] >= new["start"]]
    point = ogr.Geometry(ogr.wkbPoint)
    inside = [row for row in since if point.SetPoint_2D(0, row["x"], row["y"]) or around.Contains(point)]
    assert new["in_change"] == len(inside) and new["summary"] in report_text("r.html")
    assert run("restyle", input="s.gpkg", output="again.gpkg")["cards"] == len(spots)
    assert run("restyle", input="o.gpkg", output="again.gpkg")["cards"] == 0


def town(count=1500, days=800, seed=1):
    rng = np.random.default_rng(seed)
    return rng.uniform(0, 5000, (count, 2)).round(-1), rng.integers(0, days, count)


def test_an_even_town_has_no_hot_spot_and_no_caution():
    said = run("incidenthotspots", **worlds.write(*town(4000)), crs=32633, output_spots="s.gpkg")
    assert "no_hot_spot" in said.ids and said["hot"] == 0 and not said["cautions"] and not rows("s.gpkg")


def test_a_spot_of_one_season_at_one_point_is_cautioned_twice():
    places, days = town(days=360)
    places[:60], days[:60] = (5500, 2500), 300 + np.arange(60)
    given = worlds.write(places, days)
    assert {"spot_new", "spot_at_one_point", "season_looks_like_change"} <= run(
        "incidenthotspots", **given
    ).ids
    undated = run("incidenthotspots", **{**given, "date": ""})
    assert "repeats_not_allowed_for" in undated.ids and undated["changed"] == 0


@pytest.mark.parametrize(("size", "caution"), [(5, "hexagons_mostly_apart"), (50_000, "hexagons_too_few")])
def test_hexagons_that_cannot_show_anything_are_cautioned(size, caution):
    assert caution in run("incidenthotspots", **worlds.write(*town()), cell_size=size).ids


@pytest.mark.parametrize(("late", "is_uneven"), [(0.06, False), (0.26, True)])
def test_rows_without_a_place_are_counted_by_year(late, is_uneven):
    places, days = town(days=730)
    lost = np.random.default_rng(2).random(len(days)) < np.where(days < 366, 0.06, late)
    said = run("incidenthotspots", **worlds.write(np.where(lost[:, None], "", places.astype(str)), days))
    assert ("losses_vary" in said.ids) == is_uneven


def test_dates_by_month_end_with_their_month():
    places, days = town(days=24)
    places[:60], days[:60] = np.random.default_rng(3).normal(5300, 20, (60, 2)), 20 + np.arange(60) % 4
    months = np.datetime64("2020-01") + days
    write_table("m.csv", ["x", "y", "month"], [(*at, month) for at, month in zip(places, months)])
    run("incidenthotspots", input="m.csv", date="month", output_spots="s.gpkg")
    assert [rows("s.gpkg")[0][key] for key in ("class", "start", "end")] == [
        "new",
        "2021/09/01",
        "2021/12/31",
    ]


@pytest.mark.parametrize(
    ("count", "changes", "cause"),
    [
        (8, {}, "too_few_for_hot_spots"),
        (50, {"cell_size": 1e-12}, "hexagons_too_small"),
        (50, {"date": "", "start": "2020"}, "study_needs_dates"),
        (50, {"areas": "far.csv"}, "no_incident_in_the_areas"),
    ],
)
def test_what_has_no_hot_spots_to_find_is_refused(count, changes, cause):
    write_table("far.csv", ["WKT"], [["POLYGON ((-9 -9,-5 -9,-5 -5,-9 -9))"]] * 2)
    assert refusal("incidenthotspots", **{**worlds.write(*town(count)), **changes}).ids[0] == cause


def test_a_stray_date_is_said_first_and_a_failed_geocoder_makes_no_spot():
    places, days = town()
    places, days[0] = places + (500_000, 5_000_000), 2000
    places[1:200] = 0
    said = run("incidenthotspots", **worlds.write(places, days), crs=32633)
    assert "late_stray_dates" in said.ids and (said["hot"], said["skipped"]) == (0, 199)


def test_a_steady_spot_in_a_falling_town_is_told_against_the_map_and_a_gap_is_no_time():
    places, days = town(6000, 360)
    rng = np.random.default_rng(4)
    places[:500] = rng.normal(2500, 60, (500, 2))
    kept = (np.arange(6000) < 500) | (days < 180) | (rng.random(6000) < 0.3)
    said = run("incidenthotspots", **worlds.write(places[kept], days[kept]), output_spots="s.gpkg")
    assert "change_is_relative" in said.ids
    places[:500], days[:500] = rng.normal(5400, 20, (500, 2)), rng.integers(300, 360, 500)
    kept = (days < 60) | (days >= 300)
    said = run("incidenthotspots", **worlds.write(places[kept], days[kept]), output_spots="s.gpkg")
    assert "change_is_relative" not in said.ids and "in the 2 months before" in said["finding"]
    assert rows("s.gpkg")[0]["outside"] == 0


def test_a_few_areas_cannot_allow_for_flurries(tmp_path):
    sample.write(tmp_path)
    corners = [
        (sample.WEST + x, sample.WEST + x + 1600, sample.SOUTH, sample.SOUTH + 8000)
        for x in range(0, 8000, 1600)
    ]
    strips = [[f"POLYGON (({w} {s},{e} {s},{e} {n},{w} {n},{w} {s}))"] for w, e, s, n in corners]
    said = run("incidenthotspots", **SAMPLE, areas=write_table("a.csv", ["WKT"], strips), min_ratio=1)
    assert "repeats_not_allowed_for" in said.ids
    assert (
        refusal("incidenthotspots", **SAMPLE, areas=write_table("a.csv", ["WKT"], strips[:1])).ids[0]
        == "one_area"
    )
