"""A finding says where by name, how many, in the user's nouns and in words that the numbers bear out."""

import json
import math
import random
import re
from pathlib import Path

import numpy as np
import pytest
from osgeo import ogr

import towns
from files import report_text, rows, write_table
from saying import refusal, run
from scanscape import engine

QUICK = {"start": "2010", "replicates": 99, "cell_size": 150}


def turnover(table, **more):
    return run("turnoverscan", input=towns.register(table), output_circles="c.gpkg", **QUICK | more)


@pytest.mark.parametrize(
    ("inside", "outside", "said", "unsaid"),
    [
        ((0.8, 0.1), (0.3, 0.3), "grew in", "held up"),
        ((0.25, 0.4), (0.02, 0.85), "held up better than elsewhere in", "grow"),
        ((0.05, 0.8), (0.4, 0.3), "fell in", "grow"),
        ((0.45, 0.3), (0.95, 0.03), "lagged behind the rest of the map in", "declin"),
    ],
)
def test_growth_and_decline_are_those_of_the_numbers(inside, outside, said, unsaid):
    table = towns.shops(inside, outside, count=6000)
    result = turnover(table, places=towns.wards(), noun="inns", challenge=False)
    circle = rows("c.gpkg")[0]
    held = [row for row in table if math.dist(row[:2], (circle["x"], circle["y"])) <= circle["radius"] + 1e-6]
    before, after = sum(row[2] < 2010 for row in held), sum(row[3] == "" for row in held)
    assert (circle["at_start"], circle["at_end"], circle["place"]) == (before, after, "Mill")
    assert (
        f"{said} Mill" in result["finding"]
        and f"from {before} in 2010 to {after} in 2020" in result["finding"]
    )
    assert result["finding"].startswith("The number of inns ")
    card = json.loads(circle["card"])["cards"][0]
    assert unsaid not in (result["finding"] + circle["summary"] + card["title"]).lower()
    lines = card["course"]["lines"]
    assert (lines[0]["values"][0], lines[0]["values"][-1], lines[1]["values"][0]) == (before, after, before)
    assert [table[row] for row in card["rows"]] == held


def test_trees_die_and_without_names_the_map_says_where():
    finding = turnover(towns.shops((0.3, 0.9)), noun="trees", patterns="dis")["finding"]
    assert "died in the south-west" in finding and "closed" not in finding and "500" not in finding


def test_a_cluster_across_a_border_has_each_name_once():
    table = towns.shops(spot=(towns.WEST + 2000, towns.SOUTH + 1000), count=6000)
    turnover(table, places=towns.wards())
    assert sorted(rows("c.gpkg")[0]["place"].split(" and ")) == ["Mill", "Quay"]
    turnover(table, places=towns.wards(["Mill", "Mill"]))
    assert rows("c.gpkg")[0]["place"] == "Mill"


def test_places_that_lie_elsewhere_name_nothing_and_are_cautioned_against():
    far = towns.package("far", ["name", "x", "y"], [("Faraway", 700_000, 5_300_000)])
    result = turnover(towns.shops(), places=far)
    assert "places_far_away" in result.ids and "in the south-west" in result["finding"]
    assert "places_far_away" not in turnover(towns.shops(), places=towns.wards()).ids


def test_a_street_lends_its_own_name():
    lines = [
        (f"LINESTRING ({towns.WEST} {towns.SOUTH + y},{towns.WEST + 6000} {towns.SOUTH + y})", f"Row {y}")
        for y in range(0, 6001, 1000)
    ]
    lines.append(
        (f"LINESTRING ({towns.WEST} {towns.SOUTH},{towns.WEST} {towns.SOUTH + 6000})", "High Street")
    )
    streets = write_table("streets.csv", ["WKT", "name"], lines)
    table = [(x, round(y, -3), *rest) for x, y, *rest in towns.shops()]
    write_table("t.csv", ["x", "y", "opened", "closed", "kind"], table)
    result = run("turnoverscan", input="t.csv", network=streets, crossings=True, start="2010", replicates=19)
    assert "along Row 1000" in result["finding"]


def test_persons_are_named_only_on_request_and_cases_have_their_odds_ratio():
    given = {"input": towns.patients([(towns.SPOT, 12)]), "cases": "case", "replicates": 99}
    given |= {"output_clusters": "c.gpkg", "output_report": "r.html"}
    result = run("circularscan", **given)
    cluster = rows("c.gpkg")[0]
    everything = result["finding"] + result.log + Path("r.html").read_text() + str(cluster)
    assert "Made-up" not in everything and not re.search(r"P\d{5}", everything)
    assert "shows the places of single cases" in report_text("r.html")[:400]
    people = rows(given["input"])
    a, b = cluster["cases"], cluster["population"] - cluster["cases"]
    c = sum(person["case"] for person in people) - a
    assert cluster["odds_ratio"] == (pytest.approx(a * (len(people) - a - b - c) / (b * c)) if b else None)
    assert "Made-up Person" in run("circularscan", **given, name="name")["finding"]


def test_a_report_on_districts_shows_no_persons_and_numbers_are_not_names():
    table = [(x * 10 + y, x, y, 5 + 20 * (x + y < 3), 1000) for x in range(10) for y in range(10)]
    given = {
        "input": write_table("t.csv", ["id", "x", "y", "c", "n"], table),
        "cases": "c",
        "population": "n",
    }
    assert "in the south-west" in run("circularscan", **given, output_report="r.html")["finding"]
    assert "single cases" not in report_text("r.html")
    assert "in id " in run("circularscan", **given, name="id")["finding"]


def test_many_rare_kinds_are_one_note():
    rare = [
        (*row[:2], 1990, "", f"rare{index // 2}") for index, row in enumerate(towns.shops(count=24, seed=2))
    ]
    result = turnover(towns.shops(count=600) + rare, patterns="dis", category="kind")
    (said,) = [remark for remark in result.finding["remarks"] if "rare" in remark["text"]]
    assert said["weight"] == "note" and said["text"].startswith("12 of the categories")


def test_a_cluster_of_hexagons_has_one_outline(qgis):
    extent = "760000,772000,3880000,3892000 [EPSG:32615]"
    given = {"TYPE": 4, "EXTENT": extent, "HSPACING": 600, "VSPACING": 600, "CRS": "EPSG:32615"}
    grid = qgis.run("native:creategrid", {**given, "OUTPUT": "memory:"})["OUTPUT"]
    formula = "if(distance(centroid($geometry), make_point(766000, 3886000)) < 3500, 5, 1)"
    given = {"INPUT": grid, "FIELD_NAME": "cases", "FIELD_TYPE": 1, "FORMULA": formula}
    qgis.run("native:fieldcalculator", {**given, "OUTPUT": str(Path("counts.gpkg").resolve())})
    run("circularscan", input="counts.gpkg", cases="cases", replicates=19, output_clusters="c.gpkg")
    shape = ogr.ForceToMultiPolygon(rows("c.gpkg")[0]["geometry"])
    assert shape.GetGeometryCount() == 1
    assert shape.Boundary().Length() == pytest.approx(shape.Buffer(0.01).Boundary().Length(), rel=1e-4)


def test_a_class_has_one_hue_on_every_map_and_layer():
    west, east = towns.shops((0.9, 0.3)), towns.shops((0.3, 0), count=4000, seed=2, spot=(504_500, 5_004_500))
    table = [row for row in west if row[0] < 503_000] + [row for row in east if row[0] > 503_000]
    outputs = {"OUTPUT_CIRCLES": "c.gpkg", "OUTPUT_ZONES": "z.tif", "OUTPUT_REPORT": "r.html"}
    given = {"INPUT": towns.register(table), "START": "2010", "REPLICATES": 99, **outputs}
    styles = engine.run("turnoverscan", given, engine.Listener())["styles"]
    page = Path("r.html").read_text()
    keys = re.findall(r"(#[0-9a-f]{6})[^<]{0,200}(?:<[^>]*>\s*){1,3}((?:Many|Few) \w+)<", page)
    spelt = "#{:02x}{:02x}{:02x}".format
    keys += [(spelt(*colour), name) for _, colour, name in styles["OUTPUT_ZONES"]["classes"]]
    keys += [(spelt(*rule["symbol"]["fill"]), rule["label"]) for rule in styles["OUTPUT_CIRCLES"]["rules"]]
    red = [colour for colour, name in keys if name == "Many openings"]
    yellow = [colour for colour, name in keys if name == "Few closings"]
    assert len(red) > 2 < len(yellow) and (set(red), set(yellow)) == ({"#f0202a"}, {"#f5d800"})


def test_separate_rankings_are_counted_and_drawn_apart():
    result = turnover(towns.shops((0.9, 0.9)), combine="separate", circles=1, output_report="r.html")
    assert re.match("Openings: |Closings: ", result["finding"]) and "more place" not in result["finding"]
    assert "each on its own" in result["finding"]
    figures = re.findall(r"<figure.*?</figure>", Path("r.html").read_text(), re.DOTALL)
    assert not [one for one in figures if "Many openings" in one and "Many closings" in one and ">1<" in one]
    assert [sum(name in one for one in figures) > 0 for name in ("Many openings", "Many closings")] == [
        True
    ] * 2


def test_a_model_has_numbers_to_branch_on():
    result, circles = turnover(towns.shops()), rows("c.gpkg")
    assert (result["p"], result["significant"]) == (circles[0]["p"], sum(one["p"] <= 0.05 for one in circles))
    result = run("distancefunctions", input="shops.gpkg", functions="l", max_distance=100, replicates=19)
    assert f"p = {result['p']:g}" in result["finding"]


def test_a_fitted_model_is_passed_on_by_name():
    draw = np.random.default_rng(1)
    points = draw.uniform(0, 3000, (50, 2)).repeat(6, axis=0) + draw.normal(0, 50, (300, 2))
    fit = run("fitcluster", input=write_table("p.csv", ["x", "y"], points), replicates=0)
    numbers = {name: fit[name] for name in ("kappa", "scale", "mu")}
    given = {"extent": "0,3000,0,3000", "seed": 1, "output": "drawn.csv", **numbers}
    assert "KAPPA" in str(refusal("simulatepoints", **given, model="poisson"))
    run("simulatepoints", **given, model=fit["model"])
    assert (fit["model"], fit["converged"]) == ("thomas", 1)
    assert run("distancefunctions", input="drawn.csv", replicates=39)["clark_evans"] < 0.7


def test_a_fit_that_fails_stops_no_model_that_asks():
    draw = random.Random(1)
    points = [(x + draw.random(), y + draw.random()) for x in range(0, 200, 10) for y in range(0, 200, 10)]
    given = {"input": write_table("p.csv", ["x", "y"], points), "replicates": 0}
    why = str(refusal("fitcluster", **given))
    result = run("fitcluster", **given, may_fail=True, output_summary="s.csv")
    assert result["converged"] == 0 == rows("s.csv")[0]["converged"] and why[:40] in result["finding"]


@pytest.mark.parametrize(
    ("algorithm", "given"),
    [
        ("localstatistics", {"value": "case", "replicates": 999}),
        ("echelons", {"value": "case"}),
        ("circularscan", {"cases": "twice", "replicates": 19}),
        ("spacetimescan", {"date": "day", "id": "name", "replicates": 19, "max_radius": 300}),
    ],
)
def test_no_tool_names_a_person(algorithm, given):
    people = enumerate(rows(towns.patients([(towns.SPOT, 20)], count=300)))
    table = [
        (
            one["name"],
            one["x"],
            one["y"],
            one["case"],
            one["case"] + 2 * (i == 0),
            f"2024-01-{min(i, 300) % 28 + 1:02}",
        )
        for i, one in people
    ]
    path = write_table("t.csv", ["name", "x", "y", "case", "twice", "day"], table)
    result = run(algorithm, input=path, **given, output_report="r.html")
    assert "Made-up" not in result.log + Path("r.html").read_text() and "single cases" in report_text(
        "r.html"
    )


def test_a_zone_has_the_users_noun():
    given = {"input": towns.register(towns.shops((0.3, 0.95))), "zones": towns.wards(), "start": "2010"}
    assert "In Mill, a larger share of the trees died" in run("zonetest", **given, noun="trees")["finding"]
