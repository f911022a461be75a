"""The page that is fit to share gives back no small count and no home."""

import html
import json
import math
import random
import re
from pathlib import Path

import pytest

import towns
from files import report_text, rows, write_table
from saying import run

LEAST = 10


def page(**given):
    run(
        "circularscan",
        replicates=99,
        output_public="p.html",
        output_clusters="c.gpkg",
        min_count=LEAST,
        **given,
    )
    return Path("p.html").read_text()


def table(text):
    lines = [re.findall(r"<t[dh][^>]*>(.*?)</t[dh]>", row) for row in re.findall(r"<tr.*?</tr>", text)]
    return [dict(zip(lines[0], map(html.unescape, line))) for line in lines[1:]]


def districts(counts):
    """64 square districts of 1,000 people each."""
    square = "POLYGON (({0} {1},{2} {1},{2} {3},{0} {3},{0} {1}))".format
    corners = [(towns.WEST + index % 8 * 750, towns.SOUTH + index // 8 * 750) for index in range(64)]
    lines = [
        (square(x, y, x + 750, y + 750), f"District {chr(65 + index % 8)}{chr(97 + index // 8)}", count, 1000)
        for index, ((x, y), count) in enumerate(zip(corners, counts))
    ]
    path = write_table("d.csv", ["WKT", "name", "cases", "people"], lines)
    return {"input": path, "crs": towns.CRS, "cases": "cases", "population": "people", "challenge": False}


@pytest.mark.parametrize("seed", range(8))
def test_no_hidden_count_can_be_worked_back(seed):
    """The reader knows the method and every population, and tries each value of a hidden count. Whatever
    the page holds, be it a ratio, a total, an order or a colour, several values must give that very page."""
    draw = random.Random(seed)
    counts = [0] * 64
    # The rest of the map has 3 or 30 cases.
    for index in draw.sample([own for own in range(64) if own % 8 in (2, 3, 4, 5)], 3 + 27 * (seed % 2)):
        counts[index] += 1
    small, other, large = draw.sample([0, 7, 56, 63], 3)
    counts[small], counts[other], counts[large] = 8, 9, draw.randint(14, 20)
    given = {"max_share": 0.02}
    published = page(**districts(counts), **given)
    listed = table(published)
    assert [row["Cases"] for row in listed] == [str(counts[large]), "hidden", "hidden"]
    for hidden, values in [(small, (7, 8, 9)), (other, (7, 8, 9))]:
        possible = []
        for value in values:
            # The difference lies somewhere in the rest of the map.
            tried = [*counts[:hidden], value, *counts[hidden + 1 :]]
            spare = [
                own for own in range(64) if own % 8 in (2, 3, 4, 5) and tried[own] == (value > counts[hidden])
            ]
            for index in spare[: abs(value - counts[hidden])]:
                tried[index] += 1 if value < counts[hidden] else -1
            possible += [value] * (page(**districts(tried), **given) == published)
        assert possible == list(values)
    assert "That hides" in report_text("p.html") and "no legal standard" in report_text("p.html")


def test_a_ratio_is_shown_only_where_the_rest_of_the_map_is_no_small_count():
    for rest, shown in [(3, False), (30, True)]:
        (row,) = table(page(**districts([20, *[0] * (63 - rest), *[1] * rest]), max_share=0.02))
        ratio = row["Times as many as expected"]
        assert row["Cases"] == "20" and (ratio != "hidden") == shown
        assert not shown or float(ratio) == pytest.approx(20 / (50 / 64), rel=0.03)


@pytest.mark.parametrize("named", [False, True])
def test_no_home_can_be_found(named):
    """Wherever in one kilometre square the cases live, the page is the same."""
    places = {"places": towns.wards()} if named else {}
    pages, centres = set(), []
    for spot in [(501_300, 5_001_350), (501_650, 5_001_600)]:
        text = page(
            input=towns.patients([(spot, 7)]), cases="case", max_radius=150, challenge=False, **places
        )
        pages.add(text)
        centres.append(rows("c.gpkg")[0]["geometry"].Centroid().GetPoint_2D())
    assert math.dist(*centres) > 300 and len(pages) == 1
    assert "Made-up" not in text and "<circle" not in text and "people" not in text
    assert [(row["Place"], row["Cases"]) for row in table(text)] == [
        ("Mill" if named else "south-west", "hidden")
    ]


@pytest.mark.parametrize("name", towns.ODD)
def test_an_odd_name_stays_text_on_both_pages(name):
    given = {"input": towns.register(towns.shops(kinds=[name])), "places": towns.wards([name]), "noun": name}
    outputs = {"output_public": "p.html", "output_report": "r.html"}
    result = run("turnoverscan", **given, **outputs, group="kind", start="2010", replicates=99)
    assert f"in {name}," in result["finding"]
    for path in outputs.values():
        assert name in report_text(path) and "<b>Mill" not in Path(path).read_text()


@pytest.mark.parametrize(("side", "crs"), [(120, towns.CRS), (12, towns.CRS), (12, "")])
def test_persons_whose_homes_are_polygons_are_neither_named_nor_drawn(side, crs):
    square = "POLYGON (({0} {1},{2} {1},{2} {3},{0} {3},{0} {1}))".format
    lines = [
        (square(x, y, x + side, y + side), f"Person {i}-{j}", int(i < 3 > j or (i * j) % 41 == 7))
        for i in range(25)
        for j in range(25)
        for x, y in [(towns.WEST + 100 + 120 * i, towns.SOUTH + 100 + 120 * j)]
    ]
    given = {"input": write_table("p.csv", ["WKT", "name", "case"], lines), "crs": crs, "cases": "case"}
    text = page(**given, model="bernoulli", challenge=False, output_report="r.html")
    assert [row["Place"] for row in table(text)] == ["south-west"] and len(text) < 12_000
    assert "Person" not in text + Path("r.html").read_text() and "single cases" in report_text("r.html")


def test_a_cluster_gets_every_district_that_it_touches_and_no_cottage():
    places = json.loads(Path(towns.wards()).read_text())
    ring = [[501_900 + x, 5_001_000 + y] for x, y in [(0, 0), (90, 0), (90, 90), (0, 90), (0, 0)]]
    cottage = {"properties": {"name": "Rose Cottage"}, "geometry": {"type": "Polygon", "coordinates": [ring]}}
    places["features"].insert(0, {"type": "Feature", **cottage})
    Path("wards.geojson").write_text(json.dumps(places))
    people = towns.patients([((501_940, 5_001_040), 18), ((502_080, 5_001_040), 3)])
    text = page(input=people, cases="case", places="wards.geojson", challenge=False)
    assert [row["Place"] for row in table(text)] == ["Mill and Quay"] and "Rose" not in text
