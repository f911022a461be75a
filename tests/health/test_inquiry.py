"""`rates`: its figures against R's, its finding, its cautions and its way into a scan."""

import json

import numpy as np
import pytest
from scipy import stats

from files import report_text, rows, write_table
from saying import refusal, remedied, run
from tools.samples import patients

STROKES = {"input": "strokes.csv", "cases": "strokes", "population": "people", "id": "name"}


def arguments_of(case, references, shared):
    given = {name.lower(): value for name, value in case["parameters"].items()}
    for name in {"input", "locations", "population_table"} & set(given):
        given[name] = shared / "regions" / given[name]
    for name in {"reference", "standard"} & set(case):
        given[name] = write_table(f"{name}.csv", list(case[name]), zip(*case[name].values()))
    if "locations" in given:
        neighbours = references["nm_neighbours"]
        lines = [f"{name} {len(own)}\n{' '.join(own)}" for name, own in neighbours.items()]
        with open("nm.gal", "w") as file:
            print(f"0 {len(neighbours)} nm id", *lines, sep="\n", file=file)
        given["neighbour_file"] = "nm.gal"
    return given


@pytest.mark.parametrize("name", ["nc_sids", "nm", "nm_reference_standard"])
def test_every_figure_is_that_of_epitools_and_spdep(shared, name):
    references = json.loads((shared / "regions/rates.json").read_text())
    (case,) = (case for case in references["cases"] if case["name"] == name)
    concern = case["concern"]
    said = run("rates", **arguments_of(case, references, shared), concern=concern["members"], output="o.gpkg")
    found = {row["id"]: {**row, "person_years": row["person_yrs"]} for row in rows("o.gpkg")}
    assert len(found) == len(case["areas"])
    for area in case["areas"]:
        own = found[area.pop("id")]
        assert all(own[key] is None for key in area if area[key] is None)
        numbers = {key: value for key, value in area.items() if value is not None}
        assert {key: own[key] for key in numbers} == pytest.approx(numbers, rel=1e-8)
    assert {key for key, row in found.items() if row["concern"]} == set(concern["members"])
    for key in ("ratio", "ratio_low", "ratio_high"):
        assert said[key] == pytest.approx(concern[key], rel=1e-8)
    assert said.values["rate"] == pytest.approx(concern["rate"], rel=1e-8)
    assert ("concern_high" if concern["ratio_low"] > 1 else "concern_ordinary") in said.ids
    assert ("concern_may_be_chosen" in said.ids) == (concern["ratio_low"] > 1)


def test_an_old_town_is_high_until_age_is_allowed_for_and_so_is_the_scan_of_the_output(tmp_path):
    patients.write(tmp_path)
    town = ["L4", "L5", "L6", "M5", "M6", "K5", "K6"]
    crude = run("rates", **STROKES, concern=town, output="crude.gpkg")
    assert {"concern_high", "ages_passed_over"} <= crude.ids
    given = remedied(STROKES, crude.remarks["ages_passed_over"]["remedy"])
    adjusted = run("rates", **given, concern=town, output="adjusted.gpkg", output_report="r.html")
    assert "concern_ordinary" in adjusted.ids and "ages_passed_over" not in adjusted.ids
    assert "Fay and Feuer" in report_text("r.html") and "funnel plot" in report_text("r.html")
    scans = [
        run("circularscan", input=f"{name}.gpkg", cases="cases", population="expected")
        for name in ("crude", "adjusted")
    ]
    assert scans[0]["p"] == 0.001 and scans[1]["p"] > 0.05


def even_map(seed, spread=0.0, areas=60):
    rng = np.random.default_rng(seed)
    people = rng.integers(500, 50_000, areas)
    cases = rng.poisson(people * 0.002 * rng.lognormal(0, spread, areas))
    table = zip(range(areas), *rng.uniform(0, 9000, (2, areas)), people, cases)
    return {
        "input": write_table("map.csv", ["name", "x", "y", "people", "cases"], table),
        "cases": "cases",
        "population": "people",
    }


def test_an_even_map_seldom_names_an_area_and_its_intervals_hold_the_truth():
    named = missed = varied = 0
    for seed in range(100):
        said = run("rates", **even_map(seed), output="o.csv")
        named += "areas_high" in said.ids
        varied += "rates_vary_everywhere" in said.ids
        missed += sum(not row["rate_low"] <= 200 <= row["rate_high"] for row in rows("o.csv"))
    assert named <= stats.binom.ppf(0.99, 100, 0.05) and varied == 0
    assert 0.02 < missed / 6000 <= 0.05
    assert {"areas_high", "rates_vary_everywhere"} <= run("rates", **even_map(0, 0.5)).ids


def by_age(*table):
    header = ["name", "x", "y", "age", "people", "strokes"]
    usual = [(name, x, x % 2, age, 1000, 5) for x, name in enumerate("ABC") for age in ("young", "old")]
    write_table("strokes.csv", header, [*usual, *table])
    return {**STROKES, "covariates": ["age"]}


def test_an_area_that_lacks_a_class_has_a_ratio_and_no_rate():
    assert "rates_undefined" not in run("rates", **by_age()).ids
    said = run("rates", **by_age(("D", 5, 5, "old", 1000, 5)), output="o.gpkg")
    assert "rates_undefined" in said.ids
    assert [(row["ratio"], row["rate"]) for row in rows("o.gpkg")[2:]] == [(1, pytest.approx(500)), (1, None)]


@pytest.mark.parametrize(
    ("more", "changes", "cause"),
    [
        ([], {"population": ""}, "rates_need_people"),
        ([], {"concern": ["Atlantis"]}, "concern_unknown"),
        ([], {"start": "2020"}, "years_of_cases_unknown"),
        ([], {"standard": "young.csv"}, "classes_not_in_the_table"),
        ([], {"standard": "three.csv"}, "classes_not_on_the_map"),
        ([("A", 0, 0, "ancient", 0, 2)], {}, "classes_without_people"),
    ],
)
def test_what_gives_no_rate_is_refused(more, changes, cause):
    write_table("young.csv", ["age", "population"], [("young", 5)])
    write_table("three.csv", ["age", "population"], [("young", 5), ("old", 5), ("ancient", 1)])
    assert refusal("rates", **{**by_age(*more), **changes}).ids[0] == cause


def by_year(years=(2015, 2016, 2017, 2018), keeps=lambda name, year: True, more=()):
    table = [
        (n, x, x % 2, year, "old", 1000, 9) for x, n in enumerate("ABC") for year in years if keeps(n, year)
    ]
    write_table("strokes.csv", ["name", "x", "y", "year", "age", "people", "strokes"], [*table, *more])
    return {**STROKES, "date": "year", "covariates": ["age"], "crs": 32633}


@pytest.mark.parametrize(
    ("table", "changes", "caution"),
    [
        ({}, {}, None),
        ({"years": [2015, 2016, 2017, 2021]}, {}, "time_without_rows"),
        ({}, {"end": "2025"}, "time_without_rows"),
        ({"keeps": lambda name, year: name != "B" or year == 2015}, {}, "dates_lacking"),
        (
            {"more": [("A", 0, 0, year, "Total", 1000, 9) for year in range(2015, 2019)]},
            {},
            "class_is_a_total",
        ),
        (
            {
                "more": [
                    (n, x, x % 2, y, "young", 900 * x, 3)
                    for x, n in enumerate("ABC")
                    for y in range(2015, 2019)
                ]
            },
            {},
            "cases_in_empty_classes",
        ),
    ],
)
def test_cases_and_people_that_are_not_of_the_same_years_or_classes_are_said_first(table, changes, caution):
    said = run("rates", **by_year(**table), **changes)
    assert {name for name, remark in said.remarks.items() if remark["weight"] == "undoing"} == {caution} - {
        None
    }


def test_a_study_may_not_cut_a_year_whose_cases_have_no_days():
    assert refusal("rates", **by_year(), end="2016-03-31").ids[0] == "study_cuts_a_date"
