"""A scan's first sentence is true: the model suits the data, and what is no count is not scanned as one."""

import itertools
import math
import random

import numpy as np
import pytest

import scanscape
from files import report_text, rows, write_raster, write_table
from saying import says
from tools.samples import hotspots

SCANS = [scanscape.circularscan, scanscape.echelonscan]
GRID = list(itertools.product(range(0, 1000, 100), repeat=2))
each_scan = pytest.mark.parametrize("scan", SCANS, ids=lambda scan: scan.__name__)


def bernoulli(cases, people, all_cases, everyone):
    def fit(c, n):
        return sum(k * math.log(k / n) for k in (c, n - c) if k)

    return fit(cases, people) + fit(all_cases - cases, everyone - people) - fit(all_cases, everyone)


@pytest.fixture
def people():
    """All 13 people within 200 of 200, 200 are cases, and so are some far from there."""
    table = [
        (x, y, int(math.dist((x, y), (200, 200)) <= 200 or x + y > 1000 and (x + y) % 300 == 0))
        for x, y in GRID
    ]
    return write_table("people.csv", ["x", "y", "case"], table), sum(row[2] for row in table)


@each_scan
def test_auto_takes_bernoulli_for_a_row_a_person(scan, people, caplog):
    result = scan(people[0], cases="case", replicates=99)
    assert result == scan(people[0], cases="case", replicates=99, model="bernoulli")
    assert "since every feature is one person" in caplog.text and result["cautions"] == ""
    assert scan is scanscape.echelonscan or result["llr"] == pytest.approx(bernoulli(13, 13, people[1], 100))
    assert (
        "set MODEL to bernoulli" in scan(people[0], cases="case", replicates=0, model="poisson")["cautions"]
    )


@each_scan
@pytest.mark.parametrize("population", [None, "everyone", "controls"])
def test_auto_takes_bernoulli_for_a_layer_with_controls(scan, population):
    table = [(x, y, c, 10 - c, 10, 1000 + x) for x, y in GRID for c in [8 if x + y < 200 else 2]]
    write_table("t.csv", ["x", "y", "cases", "controls", "everyone", "residents"], table)
    result = scan("t.csv", cases="cases", population=population, replicates=0)
    assert result["llr"] == pytest.approx(bernoulli(24, 30, 218, 1000)) and result["cautions"] == ""
    other = {"cases": "cases", "population": "residents", "replicates": 0}
    assert scan("t.csv", **other) == scan("t.csv", **other, model="poisson")


def test_chorley(shared):
    chorley = shared / "regions/chorley.csv"
    assert scanscape.circularscan(chorley, cases="case")["p"] == 0.025
    assert scanscape.circularscan(chorley, cases="case", model="poisson")["p"] == 0.193


@each_scan
def test_north_carolina(shared, scan):
    counties = shared / "regions/nc_sids.gpkg"
    for given in (
        {"cases": "fid"},
        {"cases": "SID74", "population": "fid"},
        {"cases": "id", "population": "BIR74"},
    ):
        void = scan(counties, **given, replicates=99, output_clusters="c.gpkg")
        assert "holds row numbers" in void["finding"] and not says(
            void["finding"], "one_significant", "one_withstands"
        )
        assert {cluster["verdict"] for cluster in rows("c.gpkg")} == {"void"}
    alone = scan(counties, cases="SID74", replicates=99, output_report="r.html")
    assert alone["finding"].startswith(
        "Population was not allowed for"
    ) and "population of 100" not in report_text("r.html")
    right = scan(
        counties,
        cases="SID74",
        population="BIR74",
        max_share=0.15,
        output_clusters="c.gpkg",
        output_report="r.html",
    )
    first = rows("c.gpkg")[0]
    assert "Population" not in right["finding"] and "scan: SID74 / BIR74" in report_text("r.html")
    # Circles of this size hold no more than the counties' own variation gives.
    of_variation = [says(caution, "rates_vary") for caution in right["cautions"].splitlines()]
    assert of_variation == ([True] if scan is scanscape.circularscan else [])
    assert f"a relative risk of {first['rel_risk']:.3g}" in first["summary"]
    assert f": {first['cases']:.0f} " in right["finding"]


@pytest.mark.parametrize(
    ("field", "values", "void"),
    [
        ("n", range(100), True),
        ("OBJECTID", range(1, 300, 3), True),
        ("n", [(i * 37) % 100 for i in range(100)], False),
        ("covid", range(1, 300, 3), False),
    ],
)
def test_row_numbers_are_told_from_counts(field, values, void):
    write_table("t.csv", ["x", "y", field, "people"], [(*at, value, 1000) for at, value in zip(GRID, values)])
    findings = [
        scanscape.circularscan("t.csv", cases=field, population="people", replicates=0)["finding"],
        scanscape.echelons("t.csv", value=field)["finding"],
    ]
    assert [finding.startswith(f"The field {field} holds row numbers") for finding in findings] == [void] * 2


@each_scan
def test_incidents_alone_have_nothing_to_compare_with(scan):
    result = scan(write_table("t.csv", ["x", "y", "count"], [(x, y, 1) for x, y in GRID]), cases="count")
    assert result["finding"] == result["cautions"] and result["finding"].startswith("Every point is a case")
    assert all(remedy in result["finding"] for remedy in ("controls", "regions", "Kernel density"))


def square(x, y):
    return f"POLYGON(({x} {y},{x + 1} {y},{x + 1} {y + 1},{x} {y + 1},{x} {y}))"


@each_scan
@pytest.mark.parametrize("shape", [square, lambda x, y: f"POINT({x} {y})"], ids=["regions", "points"])
def test_a_row_for_each_region_and_year_equals_their_sums(scan, shape):
    places, header = list(itertools.product(range(3), repeat=2)), ["WKT", "cases", "people"]
    flat = [(shape(*at), cases, 1000) for cases in (2, 10) for at in places]
    assert scan(write_table("flat.csv", header, flat), cases="cases", population="people")["llr"] == 0

    draw = random.Random(1)
    years = [[draw.randrange(9) + 20 * (at == (0, 0)) for _ in range(3)] for at in places]
    write_table(
        "long.csv",
        header,
        [(shape(*at), own[year], 1000) for year in range(3) for at, own in zip(places, years)],
    )
    write_table("sums.csv", header, [(shape(*at), sum(own), 3000) for at, own in zip(places, years)])
    long, sums = (
        scan(f"{name}.csv", cases="cases", population="people", output=f"{name}.gpkg")
        for name in ("long", "sums")
    )
    assert all(long[name] == sums[name] for name in ("llr", "p", "dispersion", "cautions"))
    assert [row["cluster"] for row in rows("long.gpkg")] == [row["cluster"] for row in rows("sums.gpkg")] * 3


def test_regions_with_one_case_or_none_still_need_a_population():
    table = write_table(
        "t.csv", ["WKT", "cases"], [(square(x, y), int(x + y < 3)) for x in range(9) for y in range(9)]
    )
    assert scanscape.circularscan(table, cases="cases")["finding"].startswith(
        "Population was not allowed for"
    )


def test_a_raster_of_counts_says_what_it_is_compared_with_and_heights_are_no_counts():
    row = np.indices((40, 40))[0]
    counts = scanscape.rasterechelonscan(
        write_raster("a.tif", np.random.default_rng(1).poisson(2 + row / 4)), replicates=0
    )
    assert "Population was not allowed for" in counts["finding"] and counts["cautions"] == ""
    heights = scanscape.rasterechelonscan(write_raster("b.tif", 100 + 3 * row), replicates=0)
    assert heights["finding"].startswith("The values change too smoothly to be counts")


def test_rows_of_one_place_are_pooled_for_a_tree_and_for_several_fields():
    table = [
        (square(x, 0), v + year, (x * 7 + year) % 5 + 1, 100)
        for year in (0, 2)
        for x, v in enumerate([1, 5, 2, 7])
    ]
    write_table("t.csv", ["WKT", "v", "w", "people"], table)
    assert (
        "2 peaks on 1 foundation. The highest peak reaches 8,"
        in scanscape.echelons("t.csv", value="v")["finding"]
    )
    scanscape.multivariatescan("t.csv", cases=["v", "w"], population="people", replicates=0, output="o.gpkg")
    scores = [row["score"] for row in rows("o.gpkg")]
    assert scores[:4] == scores[4:]


def test_the_samples_raise_no_caution(tmp_path):
    hotspots.write(tmp_path)
    given = {"population": "people", "max_share": 0.15, "replicates": 99}
    for scan, cases in [
        *zip(SCANS, ["lung", "kidney"]),
        (scanscape.multivariatescan, ["lung", "asthma", "kidney"]),
    ]:
        result = scan("districts.gpkg", cases=cases, **given)
        assert result["cautions"] == "" and says(result["finding"], "one_withstands")


def test_the_ocean_is_described_by_its_depths(shared):
    result = scanscape.rasterechelonscan(
        shared / "grids/ocean.nc|layername=TEMP", model="normal", replicates=19, output_clusters="c.gpkg"
    )
    assert (
        result["finding"].startswith("This is a description and no test")
        and "chance" not in result["finding"]
    )
    assert "spans depth 0 m to 400 m" in result["finding"] and "band" not in result["finding"]
    assert {cluster["verdict"] for cluster in rows("c.gpkg")} == {"described"}


@pytest.mark.parametrize("seed", range(5))
def test_noise_is_tested_and_a_smooth_field_is_described(seed):
    noise, (row, column) = np.random.default_rng(seed).normal(size=(40, 40)), np.indices((40, 40))
    patch = 4 * ((row < 15) & (column < 15))
    tested = scanscape.rasterechelonscan(write_raster("a.tif", noise + patch), model="normal", replicates=19)
    assert tested["cautions"] == "" and says(tested["finding"], "one_withstands")
    smooth = scanscape.rasterechelonscan(
        write_raster("b.tif", noise + row / 4), model="normal", replicates=19
    )
    assert smooth["finding"].startswith("This is a description")
