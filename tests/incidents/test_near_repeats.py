"""`nearrepeats` against its references, and what it says."""

import json

import numpy as np
import pytest

from files import rows, write_table
from saying import refusal, remedied, run
from tools.alarms.incidents import write
from tools.challenges.worlds import oracle
from tools.samples import incidents as sample


@pytest.mark.parametrize("classic", [False, True])
@pytest.mark.parametrize("name", ["memphis_robberies", "cincinnati_burglaries"])
def test_two_cities_match_their_references(shared, name, classic):
    references = json.loads((shared / "incidents/references.json").read_text())[name]
    expected = references["nearrepeats_classic" if classic else "nearrepeats"]
    said = run(
        "nearrepeats", input=shared / f"incidents/{name}.csv", date="date", classic=classic, output="o.csv"
    )
    table = rows("o.csv")
    assert [row["observed"] for row in table] == expected["observed"]
    assert [row["expected"] for row in table] == pytest.approx(expected["expected"], rel=1e-7)
    ours, theirs = np.array([row["p"] for row in table]), np.array(expected["p"])
    mean = (ours + theirs) / 2
    assert (np.abs(ours - theirs) <= 4 * np.sqrt(2 * mean * (1 - mean) / 999)).all()
    q = np.concatenate([oracle("incidents").fdr(part) for part in (ours[:5], ours[5:])])
    assert [row["q"] for row in table] == pytest.approx(q)
    assert [table[7][key] for key in ("from_m", "to_m", "from_days", "to_days")] == [0, 200, 7, 14]
    assert said["ratio"] == pytest.approx(table[6]["ratio"]) and "same_day_high" not in said.ids


def test_the_sample_s_near_repeats_are_told_for_every_hundred(tmp_path):
    sample.write(tmp_path)
    said = run("nearrepeats", input="burglaries.csv", date="date", crs=32633, classic=True, output="o.csv")
    first = rows("o.csv")[6]
    extra = 100 * (first["observed"] - first["expected"]) / len(rows("burglaries.csv"))
    assert "near_repeats_found" in said.ids and f"{extra:.2g} more for every 100" in said["finding"]
    assert not run("nearrepeats", input="burglaries.csv", date="date", crs=32633)["cautions"]


def town(rounding=-1):
    rng = np.random.default_rng(1)
    return rng.uniform(0, 4000, (3000, 2)).round(rounding), rng.integers(0, 730, 3000)


def test_a_row_for_each_victim_is_cautioned_and_never_leads_the_finding():
    places, days = town()
    assert "same_day_high" not in run("nearrepeats", **write(places, days)).ids
    said = run("nearrepeats", **write(np.r_[places, places[:700] + 40], np.r_[days, days[:700]]))
    assert "same_day_high" in said.ids and "near_repeats_found" not in said.ids


@pytest.mark.parametrize(
    ("rounding", "expected"), [(1, {"places_blurred"}), (-1, set()), (-2, {"places_snapped"})]
)
def test_places_that_a_publisher_has_moved_are_noticed(rounding, expected):
    for algorithm in ("nearrepeats", "incidenthotspots"):
        assert run(algorithm, **write(*town(rounding))).ids & {"places_blurred", "places_snapped"} == expected


def test_repeats_at_one_address_are_no_near_repeats():
    places, days = town()
    said = run("nearrepeats", **write(np.r_[places, places[:300]], np.r_[days, days[:300] + 3]))
    assert "repeats_alone" in said.ids


@pytest.mark.parametrize("form", ["datetime64[M]", "datetime64[D]"])
def test_dates_by_month_refuse_a_finer_step_and_are_then_counted_in_months(form):
    places, days = town()
    months = days // 31
    dates = (np.datetime64("2020-01") + months).astype(form)
    given = {"input": write_table("m.csv", ["x", "y", "date"], zip(*places.T, dates)), "date": "date"}
    error = refusal("nearrepeats", **given)
    assert error.ids[0] == "dates_too_coarse"
    run("nearrepeats", **remedied(given, error.remedy), classic=True, replicates=0, output="o.csv")
    apart = np.hypot(*(places[:, None] - places).T)
    pairs = ((apart > 0) & (apart <= 200) & (months[:, None] - months == 2)).sum()
    assert rows("o.csv")[7]["observed"] == pairs


def test_too_few_replicates_are_cautioned_and_none_tests_nothing():
    given = write(*town())
    few = run("nearrepeats", **given, replicates=99)
    enough = run("nearrepeats", **remedied(given, few.remarks["too_few_for_the_bands"]["remedy"]))
    assert "too_few_for_the_bands" not in enough.ids and "no_near_repeats" in enough.ids
    assert "repeats_not_tested" in run("nearrepeats", **given, replicates=0).ids


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"time_step": "soon"}, "not_a_time_step"),
        ({"time_step": "9 years"}, "band_beyond_the_study"),
        ({"start": "2020-03-01", "end": "2020-03-01"}, "all_on_one_day"),
    ],
)
def test_what_has_no_bands_is_refused(changes, cause):
    assert refusal("nearrepeats", **write(*town()), **changes).ids[0] == cause


def test_an_odd_day_among_months_changes_nothing_and_bare_months_among_days_are_cautioned():
    places, days = town()
    exact = (np.datetime64("2020-01-01") + days).astype(str)
    for share, said in [(0.999, "dates_too_coarse"), (0.3, "coarse_dates")]:
        dates = [date[:7] if index < share * len(exact) else date for index, date in enumerate(exact)]
        given = {"input": write_table("m.csv", ["x", "y", "date"], zip(*places.T, dates)), "date": "date"}
        assert said in (refusal if share > 0.5 else run)("nearrepeats", **given).ids


def test_without_near_pairs_nothing_is_claimed():
    assert "too_few_pairs" in run("nearrepeats", **write(*town()), distance_step=0.002).ids
