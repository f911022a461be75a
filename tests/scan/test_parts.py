"""What each part of a scan adds, as a user meets it."""

import random
from pathlib import Path

import numpy as np
import pytest

from files import report_text, rows, write_table
from saying import refusal, remedied, run

IN_SPACE = pytest.mark.parametrize("algorithm", ["circularscan", "echelonscan"])
GRID = [(1000 * x + 37 * (y % 3), 1000 * y + 29 * (x % 4)) for x in range(8) for y in range(8)]
CORNER = [x < 2500 and y < 2500 for x, y in GRID]


def table(**fields):
    """Rows that go through the places of the grid, and again."""
    lines = [[*GRID[row % len(GRID)], *cells] for row, cells in enumerate(zip(*fields.values()))]
    return write_table("map.csv", ["x", "y", *fields], lines)


@IN_SPACE
@pytest.mark.parametrize("model", ["auto", "bernoulli"])
def test_a_field_of_controls_is_read_however_the_model_was_chosen(algorithm, model):
    """Herds of unequal size at one risk. Without their controls, the large ones would be a cluster."""
    draw = random.Random(3)
    farms, districts = [], []
    for i in range(100):
        at = [i % 10 * 1000 + draw.randrange(300), i // 10 * 1000 + draw.randrange(300)]
        herd = 400 if i % 10 >= 6 and i // 10 >= 6 else 20
        sick = int(draw.random() < herd / 500)
        farms.append([*at, sick, herd - sick, herd])
        districts.append([*at, cases := draw.randrange(2, 9), well := draw.randrange(80, 120), cases + well])
    for lines in districts, farms:
        given = {
            "input": write_table("in.csv", ["x", "y", "cases", "controls", "all"], lines),
            "cases": "cases",
        }
        found = run(algorithm, **given, model=model)
        told = run(algorithm, **given, model="bernoulli", population="all")
        assert (found["llr"], found["p"]) == (told["llr"], told["p"])
    assert found["p"] > 0.05
    if algorithm == "circularscan":
        assert (found["llr"], found["p"]) == (pytest.approx(2.720, abs=5e-4), 0.76)


@pytest.mark.parametrize(("model", "last"), [(0, ""), (2, ""), (3, " {}"), (4, " {} 0"), (5, " {}")])
def test_a_parameter_file_with_too_many_periods_is_refused_in_its_own_words(model, last):
    Path("a.geo").write_text("".join(f"p{i} {i} {i * i}\n" for i in range(8)))
    Path("a.pop").write_text("".join(f"p{i} 2023 1000\n" for i in range(8)))
    cases = [f"p{i % 8} 1 2023/{1 + i % 12}/5{last.format(1 + i % 3)}\n" for i in range(30)]
    Path("a.cas").write_text("".join(cases))
    keys = "CaseFile=a.cas CoordinatesFile=a.geo PopulationFile=a.pop CoordinatesType=0 PrecisionCaseTimes=3"
    keys += " StartDate=1923/1/1 EndDate=2023/12/31 AnalysisType=3 TimeAggregationUnits=3"
    Path("a.prm").write_text(f"[Input] {keys} TimeAggregationLength=1 ModelType={model}".replace(" ", "\n"))
    error = refusal("runsatscan", parameter_file="a.prm")
    assert "too_many_periods" in error.ids
    assert {"TimeAggregationLength", "MaxTemporalSize."} <= set(str(error).split())
    assert not [word for word in str(error).split() if word.isupper() and len(word) > 1]


def test_a_place_in_capitals_is_not_taken_for_a_parameter():
    lines = [
        [ward, 1100 * i + 40 * i * i, i % 2 * 900, f"2023-02-{day:02}", 2 + 12 * (i == 0 and 10 <= day <= 12)]
        for i, ward in enumerate(["WEST END", "HARBOUR", "OLD TOWN", "START", "MARKET", "RIVERSIDE"])
        for day in range(1, 29)
    ]
    wards = write_table("wards.csv", ["ward", "x", "y", "date", "cases"], lines)
    found = run("spacetimescan", labels=True, input=wards, date="date", cases="cases", name="ward")
    assert found.values["name"] == "WEST END" and "in WEST END, from" in found["finding"]


@IN_SPACE
def test_covariates_explain_an_old_district_and_spare_a_true_cluster(algorithm):
    draw = np.random.default_rng(1)
    old = np.where(CORNER, 600, 200)
    people, age = np.concatenate([old, 1000 - old]), ["old"] * 64 + ["young"] * 64
    risks = np.repeat([0.08, 0.01], 64)
    given = {"cases": "cases", "population": "people", "replicates": 199, "output": "out.csv"}
    given["input"] = table(cases=draw.poisson(people * risks), people=people, age=age)
    assert run(algorithm, **given)["p"] == 0.005
    assert run(algorithm, **given, covariates="age")["p"] > 0.05
    cases = draw.poisson(people * risks * np.tile(np.where(CORNER, 1.6, 1), 2))
    table(cases=cases, people=people, age=age)
    assert run(algorithm, **given, covariates="age", output_clusters="clusters.csv")["p"] == 0.005
    rates = [cases[own].sum() / people[own].sum() for own in (slice(64), slice(64, None))]
    assert [row["expected"] for row in rows("out.csv")[:64]] == pytest.approx(rates @ people.reshape(2, 64))
    first = rows("clusters.csv")[0]
    assert first["population"] == 1000 * sum(row["cluster"] == 1 for row in rows("out.csv")[:64])


@IN_SPACE
def test_a_cluster_has_the_fewest_cases_that_were_asked_for(algorithm):
    given = {"cases": "cases", "population": "people", "replicates": 0, "output_clusters": "clusters.csv"}
    given["input"] = table(cases=[4] + [1, 0, 0] * 21, people=[20] + [1000] * 63)
    run(algorithm, **given)
    assert rows("clusters.csv")[0]["cases"] == 4
    run(algorithm, **given, min_cases=5)
    assert min(one["cases"] for one in rows("clusters.csv")) >= 5


def survivors(**names):
    draw = np.random.default_rng(2)
    deaths = draw.exponential(np.tile(np.where(CORNER, 1, 4), 6))
    ((name, of_the_living),) = names.items()
    marks = np.where(deaths > 6, of_the_living, 1 - of_the_living)
    path = table(years=np.minimum(deaths, 6), **{name: marks})
    return {"input": path, "model": "exponential", "cases": "years", "replicates": 99}


def test_short_survival_is_called_so_and_a_field_of_censoring_is_not_passed_over():
    given = survivors(censored=1)
    remedy = run("circularscan", **given).remarks["censoring_passed_over"]["remedy"]
    found = run("circularscan", **remedied(given, remedy), output_report="report.html")
    assert "survival_shorter" in found.ids and not found["cautions"] and found["p"] == 0.01
    assert 2.5 < found.values["risk"] < 6 and "Deaths" in report_text("report.html")


def test_a_field_that_marks_the_deaths_is_doubted_as_the_censoring():
    assert "censoring_passed_over" in run("circularscan", **survivors(vital_status=1)).ids
    assert "nobody_censored" in run("circularscan", **survivors(mark=1)).ids
    assert "censoring_reversed" in run("circularscan", **survivors(died_flag=0), censored="died_flag").ids


def test_a_row_may_stand_for_several_persons():
    draw = np.random.default_rng(3)
    stages, counts = np.repeat([1, 2, 3], 64), draw.integers(0, 4, 192)
    given = {"model": "ordinal", "cases": "stage", "replicates": 0}
    counted = run("circularscan", input=table(stage=stages, n=counts), count="n", **given)
    persons = [[*GRID[row % 64], stages[row]] for row in range(192) for _ in range(counts[row])]
    single = run("circularscan", input=write_table("persons.csv", ["x", "y", "stage"], persons), **given)
    assert counted["llr"] == pytest.approx(single["llr"]) and single["llr"] > 0


@pytest.mark.parametrize(
    ("given", "why"),
    [
        ({"model": "poisson", "weight": "n"}, "field_of_another_model"),
        ({"model": "normal", "censored": "n"}, "field_of_another_model"),
        ({"model": "poisson", "count": "n"}, "count_without_values"),
        ({"listing": "gini", "overlap": "any"}, "gini_with_overlap"),
        ({"listing": "gini", "replicates": 9}, "gini_needs_replicates"),
        ({"model": "ordinal", "cases": "price"}, "too_many_grades"),
    ],
)
def test_a_refusal_has_a_remedy_that_works(given, why):
    draw = np.random.default_rng(4)
    path = table(cases=draw.poisson(5, 640), n=draw.integers(50, 90, 640), price=draw.normal(9, 1, 640))
    given = {"input": path, "cases": "cases", "population": "n", "replicates": 39, **given}
    error = refusal("circularscan", **given)
    assert why in error.ids
    assert run("circularscan", **remedied(given, error.remedy))["llr"] > 0


def test_overlapping_clusters_have_no_q_and_the_finding_says_why():
    cases = np.random.default_rng(5).poisson(np.where(CORNER, 30, 10))
    given = {"input": table(cases=cases, people=[900] * 64), "cases": "cases", "population": "people"}
    for overlap in "none", "centres", "any":
        found = run("circularscan", **given, overlap=overlap, replicates=99, output_clusters="c.gpkg")
        assert {one["q"] is None for one in rows("c.gpkg")} == {overlap != "none"}
        assert ("clusters_may_overlap" in found.ids) == (overlap != "none" and found["significant"] > 1)
    assert found["significant"] == 10


def dated(seed, kinds, outbreak):
    """Four weeks of cases of each kind. Those in `outbreak` have a few more in the corner, for three days."""
    draw = random.Random(seed)
    lines = [(draw.choice(GRID), draw.randrange(1, 29), kind) for kind in kinds for _ in range(500)]
    corner = [at for at, is_in in zip(GRID, CORNER) if is_in]
    lines += [(draw.choice(corner), draw.randrange(10, 13), kind) for kind in outbreak for _ in range(25)]
    lines = [[*at, f"2023-02-{day:02}", kind] for at, day, kind in lines]
    return {"input": write_table("cases.csv", ["x", "y", "date", "kind"], lines), "date": "date"}


def test_several_data_sets_say_which_of_them_make_a_cluster():
    given = dated(6, ["cough", "fever", "rash"], outbreak=["cough", "fever"])
    outputs = {"output_clusters": "clusters.csv", "output_report": "report.html"}
    found = run("spacetimescan", **given, category="kind", replicates=99, **outputs)
    first = rows("clusters.csv")[0]
    assert (found["p"], first["start"], first["end"]) == (0.01, "2023/02/10", "2023/02/12")
    assert first["categories"] == found.values["kinds"] and first["categories"].startswith("cough, fever")
    assert "By kind of case" in report_text("report.html")
    assert refusal("spacetimescan", **dated(6, ["cough"], []), category="kind").ids == ["one_category"]


def test_a_kind_without_cases_is_named_and_not_counted():
    given = dated(7, ["cough", "fever"], [])
    header, *lines = Path(given["input"]).read_text().splitlines()
    given |= {"category": "kind", "cases": "n", "replicates": 0}

    def scan(rashes):
        counted = [f"{header},n", *(f"{line},1" for line in lines), f"0,0,2023-02-09,rash,{rashes}"]
        Path(given["input"]).write_text("\n".join(counted))
        return run("spacetimescan", **given)

    found = scan(0)
    assert found.remarks["kinds_without_cases"]["values"] == {"kinds": "rash"} and found.values["sets"] == 2
    assert "kinds_without_cases" not in scan(1).ids


def test_controls_without_a_kind_serve_every_kind():
    persons = [[*row.values()][:4] for row in rows(dated(8, ["cough", "rash", "well"], ["cough"])["input"])]

    def scan(kinds_of_controls):
        cases = [[*one, 1] for one in persons if one[3] != "well"]
        controls = [[*one[:3], kind, 0] for one in persons if one[3] == "well" for kind in kinds_of_controls]
        path = write_table("persons.csv", ["x", "y", "date", "kind", "ill"], cases + controls)
        return {
            "input": path,
            "date": "date",
            "model": "bernoulli",
            "cases": "ill",
            "category": "kind",
            "replicates": 0,
        }

    shared = run("spacetimescan", **scan([""]))
    assert shared["llr"] == run("spacetimescan", **scan(["cough", "rash"]))["llr"] > 5
    error = refusal("spacetimescan", **scan(["cough"]))
    assert (error.ids, error.values) == (["kind_without_controls"], {"kind": "rash"})


@pytest.mark.parametrize("model", ["normal", "exponential", "ordinal"])
def test_a_trend_or_a_lasting_difference_in_values_is_told_from_an_event(model):
    day, corner = np.repeat(np.arange(1, 21), 64), np.tile(CORNER, 20)

    def cautions(seed, is_high):
        draw = np.random.default_rng(seed)
        value = draw.normal(2 * is_high)
        value = {
            "ordinal": np.digitize(value, [-1, 0, 1]),
            "exponential": draw.exponential(1 - 0.8 * is_high),
        }.get(model, value)
        path = table(date=[f"2023-02-{one:02}" for one in day], value=value)
        found = run(
            "spacetimescan", input=path, date="date", cases="value", model=model, replicates=19, max_share=0.3
        )
        assert found["p"] == 0.05
        return {name for name, remark in found.remarks.items() if remark["weight"] != "note"}

    ordinary = {"the_map_went_along", "the_places_always_differ"}
    assert cautions(0, day > 14) & ordinary == {"the_map_went_along"}
    assert cautions(0, corner) & ordinary == {"the_places_always_differ"}
    assert not any(cautions(seed, corner & (day > 14)) for seed in range(3))


def test_means_with_their_head_counts_are_not_taken_for_persons():
    draw = np.random.default_rng(9)
    given = {"model": "normal", "cases": "value", "count": "n", "replicates": 99}
    given["input"] = table(value=draw.normal(50, 3, 64), n=draw.integers(200, 900, 64))
    remedy = run("circularscan", **given).remarks["means_counted"]["remedy"]
    assert run("circularscan", **remedied(given, remedy))["p"] > 0.05
    table(value=np.repeat([1, 2, 3, 4], 64), n=draw.integers(5, 30, 256))
    assert "means_counted" not in run("circularscan", **given).ids


@pytest.mark.parametrize("direction", ["high", "low"])
def test_a_place_with_both_extremes_is_listed_on_the_side_that_was_looked_for(direction):
    counts = np.repeat([10, 20, 20, 10], 64)
    counts[::64] = 25, 2, 2, 31
    path = table(stage=np.repeat([1, 2, 3, 4], 64), n=counts)
    given = {"model": "ordinal", "cases": "stage", "count": "n", "replicates": 0, "output_clusters": "c.csv"}
    found = run("circularscan", input=path, direction=direction, **given)
    assert (rows("c.csv")[0]["direction"], rows("c.csv")[0]["regions"]) == (direction, 1)
    assert ("values_low" in found.ids) == (direction == "low")


def test_covariates_that_are_empty_or_name_the_places_are_not_passed_over():
    cases = np.random.default_rng(10).poisson(9, 128)
    ages = ["old"] * 64 + ["young"] * 64
    path = table(cases=cases, people=[500] * 128, age=ages, gaps=["", *ages[1:]], town=[*range(64)] * 2)
    given = {"input": path, "cases": "cases", "population": "people", "replicates": 0}
    assert run("circularscan", **given, covariates="gaps").remarks["covariate_missing"]["values"]["rows"] == 1
    assert "covariate_missing" not in run("circularscan", **given, covariates="age").ids
    assert refusal("circularscan", **given, covariates="town").ids == ["covariates_name_places"]


def weeks(seed, variation, outbreak=0, places=16):
    """Eight weeks of daily counts, whose rates jump about from place to place and from week to week."""
    draw = np.random.default_rng(seed)
    counts = draw.poisson(3 * draw.gamma(variation**-2, variation**2, (places, 8)).repeat(7, axis=1))
    counts[0, 21:28] += outbreak
    lines = [
        [*GRID[place], np.datetime64("2023-01-02") + day, count, 900]
        for (place, day), count in np.ndenumerate(counts)
    ]
    path = write_table("weeks.csv", ["x", "y", "date", "cases", "people"], lines)
    return {
        "input": path,
        "date": "date",
        "cases": "cases",
        "replicates": 19,
        "seed": seed,
        "threads": 1,
        "max_duration": "14 days",
    }


@pytest.mark.parametrize(
    "given", [{}, {"analysis": "prospective"}, {"model": "poisson", "population": "people"}], ids=str
)
def test_with_the_variation_estimated_p_is_calibrated_and_without_it_is_not(given):
    p = np.array(
        [
            run("spacetimescan", **weeks(seed, 0.4), **given, extra_variation="allow")["p"]
            for seed in range(200)
        ]
    )
    # An estimate from the map itself errs on the safe side in the tail.
    assert np.mean(p <= 0.05) <= 0.08
    assert all(
        abs(np.mean(p <= level) - level) <= 3 * (level * (1 - level) / 200) ** 0.5 for level in (0.25, 0.5)
    )
    assert (
        np.mean([run("spacetimescan", **weeks(seed, 0.4), **given)["p"] <= 0.05 for seed in range(20)]) > 0.5
    )


def test_an_outbreak_outlives_the_allowance_or_a_caution_says_that_it_may_be_hidden():
    found = [
        run("spacetimescan", **weeks(seed, 0.05, outbreak=5), extra_variation="allow") for seed in range(10)
    ]
    assert all(one["p"] <= 0.05 or "variation_from_the_cluster" in one.ids for one in found)
    noisy = [run("spacetimescan", **weeks(seed, 0.4), extra_variation="allow") for seed in range(10)]
    assert not any("variation_from_the_cluster" in one.ids for one in noisy)


def test_dask_workers_know_every_kind_of_scan(replicates_of):
    given = {**dated(11, ["cough", "rash"], []), "replicates": 19, "max_radius": 1500}
    for more in {"category": "kind"}, {"extra_variation": "allow"}:
        assert_sent_as_run_here(replicates_of, "spacetimescan", **given, **more)
    path = table(value=np.random.default_rng(12).integers(1, 5, 192))
    for model in "normal", "exponential", "ordinal":
        assert_sent_as_run_here(
            replicates_of, "circularscan", input=path, cases="value", model=model, replicates=19
        )


def assert_sent_as_run_here(replicates_of, algorithm, **given):
    maxima, here = replicates_of(algorithm, **given), run(algorithm, **given)
    assert here["p"] == (1 + np.sum(maxima >= here["llr"] * (1 - 1e-9))) / 20
