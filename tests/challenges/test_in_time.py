"""Each explanation of a scan in time doubts its trap, and spares a true outbreak that is laid over it."""

from pathlib import Path

import numpy as np
import pytest

from saying import refusal, remedied, run
from traps import assert_doubted, assert_stands, dated_cases, dated_counts, scan

SCAN = "spacetimescan"
TODAY = {"analysis": "prospective"}
HOUSEHOLD = [(10_000, 10_000, day) for day in (140, 141, 142, 143, 145)]
OUTBREAK = [(4000 + 90 * case, 4000 + 170 * (case % 4), 200 + case) for case in range(12)]


def test_a_household():
    given = dated_cases(1, 150, HOUSEHOLD)
    assert_doubted(SCAN, given, "one household", "cases_share_addresses", {"ONCE_IN": "14 days"})
    said = assert_stands(SCAN, dated_cases(1, 150, HOUSEHOLD + OUTBREAK))
    assert (said["significant"], said["standing"]) == (2, 1) and "one_more_is_doubted" in said.ids


def test_a_household_is_one_beside_a_count_of_0_and_with_a_second_episode():
    given = dated_cases(1, 150, [*HOUSEHOLD, (10_000, 10_000, 141), *[(10_000, 10_000, 300)] * 5])
    assert "one household" in scan(SCAN, given).doubts
    header, *lines = Path(given["input"]).read_text().splitlines()
    counted = [f"{header},cases", *(f"{line},1" for line in lines), "500005,5000005,2023-01-11,0"]
    Path(given["input"]).write_text("\n".join(counted))
    assert "one household" in scan(SCAN, {**given, "cases": "cases"}).doubts


@pytest.mark.parametrize("model", ["poisson", "bernoulli"])
def test_a_rhythm_of_the_denominators_is_none_of_the_rate(model):
    tests = np.full((16, 84), 200)
    tests[0, 5::7] = tests[0, 6::7] = 40
    tests[0, -7:] //= 3
    positive = np.full(tests.shape, 0.1)
    positive[0, -7:] = 0.3
    given = dated_counts(np.random.default_rng(1).binomial(tests, positive), people=tests)
    assert_stands(SCAN, {**given, "model": model, "population": "people", "interval": "1 day", **TODAY})


def test_a_row_for_each_person_of_a_crash():
    crashes = np.random.default_rng(2).integers((20_000, 20_000, 364), size=(30, 3))
    given = dated_cases(1, 200, [*crashes, *crashes, *crashes[:10]])
    assert_doubted(SCAN, given, "repeated rows", "cases_share_addresses", {"ONCE_IN": "14 days"})


def test_an_address_counts_once_an_episode_and_a_district_is_never_linked():
    def cases(more):
        return run(SCAN, **dated_cases(1, 150, more), once_in="14 days", replicates=0)

    assert "leaves out 4 cases" in cases(HOUSEHOLD).log
    assert "leaves out 4 cases" in cases([*HOUSEHOLD, (10_000, 10_000, 154)]).log
    district = cases([(9000, 9000, day) for day in range(0, 360, 6)])
    assert "leaves out 0 cases" in district.log and "districts_not_linked" in district.ids
    assert "not_an_episode" in refusal(SCAN, **dated_cases(1, 50), once_in="soon").ids


def test_a_stand_in_address():
    days = np.random.default_rng(2).integers([90] * 55 + [364] * 35)
    hall = [(10_000, 10_000, day) for day in days]
    assert_doubted(SCAN, dated_cases(1, 200, hall), "a stand-in address", "heap_at_one_place")
    assert scan(SCAN, dated_cases(3, 200, hall + OUTBREAK))["standing"] == 1


def test_a_backlog_under_one_date():
    places = np.random.default_rng(2).integers(6000, size=(40, 2))
    assert_doubted(
        SCAN, dated_cases(3, 200, [(*at, 100) for at in places]), "batch of dates", "heap_on_one_day"
    )
    assert_stands(SCAN, dated_cases(3, 200, [(*at, 100 + case // 3) for case, at in enumerate(places)]))


def test_weeks_that_jump_about():
    draw = np.random.default_rng(1)
    means = 5 * draw.gamma(0.3**-2, 0.3**2, (36, 52))
    given = dated_counts(draw.poisson(means), 7)
    assert_doubted(SCAN, given, "jump about", "counts_jump_about", {"EXTRA_VARIATION": "allow"})
    means[[0, 1, 6], 20:24] *= 2.5
    assert_stands(SCAN, dated_counts(draw.poisson(means), 7))


def test_neighbourhoods_that_jump_about():
    draw = np.random.default_rng(1)
    counts = draw.poisson(2 * draw.gamma(0.8**-2, 0.8**2, (16, 20)))
    homes = [
        (
            4000 * (place % 4) + draw.integers(600),
            4000 * (place // 4) + draw.integers(600),
            7 * week + draw.integers(7),
        )
        for (place, week), count in np.ndenumerate(counts)
        for _ in range(count)
    ]
    assert_doubted(SCAN, {**dated_cases(1, 0, homes), "max_radius": 1000}, "jump about", "count_by_district")
    outbreak = [(2000 + 9 * case, 2000, 70 + case % 7) for case in range(25)]
    assert_stands(SCAN, {**dated_cases(1, 0, homes + outbreak), "max_radius": 1000})


def test_an_outbreak_in_a_district_of_a_rare_disease_is_no_household():
    counts = np.random.default_rng(1).poisson(0.02, (100, 60))
    counts[44, 30:37] += [1, 1, 2, 2, 1, 1, 1]
    assert_stands(SCAN, dated_counts(counts))
    assert_stands(SCAN, dated_cases(1, 150, [(10_000, 10_000, 140 + case // 2) for case in range(14)]))


def test_a_list_that_households_fill_says_that_there_may_be_more():
    homes = np.random.default_rng(2).integers((20_000, 20_000, 350), size=(4, 3)).repeat(9, axis=0)
    given = {**dated_cases(3, 150, [*homes, *OUTBREAK[:8]]), "clusters": 3}
    said = scan(SCAN, given)
    assert said["standing"] == 0 and said.remarks["list_ends_too_soon"]["weight"] == "caution"
    longer = scan(SCAN, remedied(given, said.remarks["list_ends_too_soon"]["remedy"]))
    assert longer["standing"] == 1 and "list_ends_too_soon" not in longer.ids


def test_a_clinic_that_had_no_case_before():
    counts = np.full((16, 364), 2)
    counts[0, :270] = 0
    assert_doubted(
        SCAN, {**dated_counts(counts), **TODAY}, "lasting", "cases_have_begun", {"START": "2023-09-29"}
    )


def test_busy_mondays_under_the_poisson_model():
    counts = np.full((16, 85), 6)
    counts[0, ::7] = 24
    given = {
        **dated_counts(counts, people=np.full(counts.shape, 1000)),
        "model": "poisson",
        "population": "people",
    }
    said = scan(SCAN, {**given, "interval": "1 day", "max_duration": "1 day"})
    assert said["standing"] == 0 and "weekly rhythm" in said.doubts
    assert scan(SCAN, remedied(given, said.remarks["weekly_rhythm"]["remedy"]) | TODAY)["significant"] == 0


def test_late_reports():
    counts = np.full((16, 84), 20)
    counts[4:, -3:] = 15, 10, 5
    given = {**dated_counts(counts), **TODAY}
    assert_doubted(SCAN, given, "late reports", "the_rest_fell", {"END": "2023-03-19"})
    counts[:4, -3:] = 32
    assert_stands(SCAN, {**dated_counts(counts), **TODAY})


def test_a_clinic_that_has_opened():
    counts = np.full((16, 364), 2)
    counts[:2, 270:] = 4
    given = {**dated_counts(counts), **TODAY}
    said = assert_doubted(SCAN, given, "a lasting change", "level_has_changed", {"START": "2023-09-29"})
    assert said.remarks["level_has_changed"]["values"]["span"] == 94 and "one_lasts_the_longest" in said.ids
    counts[:2, -5:] = 12
    assert_stands(SCAN, {**dated_counts(counts), **TODAY})


def test_a_clinic_that_is_shut_at_weekends():
    counts = np.full((16, 85), 6)
    counts[:3] *= np.resize([3, 1, 1, 1, 1, 0, 0], 85)
    assert_doubted(
        SCAN, {**dated_counts(counts), **TODAY}, "weekly rhythm", "weekly_rhythm", {"WEEKDAY": "true"}
    )
    counts[:3, -1] *= 3
    assert_stands(SCAN, {**dated_counts(counts), **TODAY})


def with_people(means):
    counts = np.random.default_rng(1).poisson(means)
    given = dated_counts(counts, 7, people=np.full(counts.shape, 1000))
    return {**given, "model": "poisson", "population": "people"}


def test_a_season():
    means = np.tile(5 + 3 * np.cos(np.arange(52) / 8.3), (16, 1))
    remedy = {"TREND": "nonparametric", "TREND_PERCENT": ""}
    assert_doubted(SCAN, with_people(means), "a season", "the_map_went_along", remedy)
    means[:2, 2:6] *= 3.5
    assert_stands(SCAN, with_people(means))


def test_a_place_that_is_always_high():
    means = np.full((16, 52), 5.0)
    means[:2] = 10
    said = scan(SCAN, with_people(means))
    assert said["standing"] == 0 and "always differs" in said.doubts
    assert said.remarks["the_places_always_differ"]["remedy"]["MODEL"] == "permutation"
    means[:2, 20:23] = 30
    assert_stands(SCAN, with_people(means))


@pytest.mark.parametrize(("bursts", "is_rare"), [([], True), (range(100, 440, 20), False)])
def test_a_signal_recurs_sooner_in_a_past_that_is_full_of_such(bursts, is_rare):
    means = np.full((16, 470), 2.0)
    means[:2, -3:] = 8
    for place, day in enumerate(bursts):
        means[2 + place % 14, day : day + 3] = 12
    said = scan(SCAN, {**dated_counts(np.random.default_rng(1).poisson(means)), **TODAY})
    assert "recurs_in_the_past" in said.ids and (said.clusters[0]["rec_past"] > 365) == is_rare


def test_a_short_past_gives_no_recurrence():
    counts = np.full((16, 200), 2)
    counts[:2, -3:] = 9
    assert "recurs_in_the_past" not in assert_stands(SCAN, {**dated_counts(counts), **TODAY}).ids
