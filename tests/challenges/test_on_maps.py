"""Each explanation of a scan without time doubts its trap, and spares a true cluster beside it."""

import numpy as np
import pytest

from files import write_raster, write_table
from saying import remedied, run
from traps import CRS, ORIGIN, assert_doubted, assert_stands, lattice, scan

SCANS = pytest.mark.parametrize("algorithm", ["circularscan", "echelonscan"])
CORNER = np.isin(np.arange(100), [0, 1, 2, 10, 11, 12, 20, 21])


def regions(cases, people=10_000):
    xy = lattice(len(cases)) + np.random.default_rng(0).integers(900, size=(len(cases), 2))
    table = zip(*xy.T, cases, np.broadcast_to(people, len(cases)))
    path = write_table("regions.csv", ["x", "y", "cases", "people"], table)
    return {"input": path, "cases": "cases", "population": "people", "crs": CRS}


def persons(more):
    """100 cases and 300 controls at random, with more cases."""
    xy = ORIGIN + [*np.random.default_rng(2).integers(20_000, size=(400, 2)), *more]
    table = [[*at, int(not 100 <= row < 400)] for row, at in enumerate(xy)]
    return {"input": write_table("persons.csv", ["x", "y", "ill"], table), "cases": "ill", "crs": CRS}


STREET = [(3000 + 30 * home, 3000) for home in range(14)]


def test_households():
    homes = [(9000, 9000)] * 5 + [(9010, 9000)] * 4
    assert_doubted("circularscan", persons(homes), "one household", "persons_share_addresses")
    assert_stands("circularscan", persons(STREET + STREET[:2]))


def test_cases_at_a_hospital():
    hospital = [(9000, 9000)] * 25
    assert_doubted("circularscan", persons(hospital), "a stand-in address", "heap_at_one_place")
    said = scan("circularscan", persons(hospital + STREET))
    assert (said["significant"], said["standing"]) == (2, 1)
    assert (
        said.values["expected"] == pytest.approx(said.clusters[1]["expected"]) != said.clusters[0]["expected"]
    )


@SCANS
def test_age_groups(algorithm):
    def towns(risk):
        groups = [("young", np.full(100, 20_000), 1e-4), ("old", np.where(CORNER, 6000, 2000), 0.01)]
        table = [
            [*at, age, round(count * rate * own), count]
            for age, people, rate in groups
            for at, count, own in zip(lattice(100), people, np.broadcast_to(risk, 100))
        ]
        path = write_table("towns.csv", ["x", "y", "age", "cases", "people"], table)
        return {"input": path, "cases": "cases", "population": "people", "crs": CRS}

    assert_doubted(algorithm, towns(1), "who lives there", "classes_pooled", {"COVARIATES": "age"})
    assert_stands(algorithm, towns(1 + CORNER))


def noisy(risk=1.0):
    draw = np.random.default_rng(1)
    return draw.poisson(100 * risk * draw.gamma(25, 0.04, 100))


@SCANS
def test_rates_that_vary_everywhere(algorithm):
    assert_doubted(algorithm, regions(noisy()), "vary everywhere", "rates_vary", {"EXTRA_VARIATION": "allow"})
    assert_stands(algorithm, regions(noisy(1 + 1.5 * CORNER)))


def test_rare_cases_among_persons_vary_too():
    remedy = {"EXTRA_VARIATION": "allow", "MODEL": "poisson"}
    assert_doubted("circularscan", {**regions(noisy()), "model": "bernoulli"}, "vary", "rates_vary", remedy)


def test_common_cases_with_a_row_a_person_vary_too():
    draw = np.random.default_rng(3)
    chances = draw.beta(4, 12, 49)
    table = [
        [*at, int(draw.random() < chance)] for at, chance in zip(lattice(49), chances) for _ in range(80)
    ]
    given = {"input": write_table("persons.csv", ["x", "y", "ill"], table), "cases": "ill", "crs": CRS}
    assert_doubted("circularscan", given, "vary", "allow_with_persons")


@SCANS
def test_an_uptake_of_seven_in_ten_varies_too(algorithm):
    def uptake(chances):
        table = zip(*lattice(100).T, draw.binomial(200, chances), [200] * 100)
        path = write_table("uptake.csv", ["x", "y", "vaccinated", "people"], table)
        return {
            "input": path,
            "cases": "vaccinated",
            "population": "people",
            "model": "bernoulli",
            "crs": CRS,
        }

    draw = np.random.default_rng(1)
    runs = [scan(algorithm, uptake(draw.normal(0.7, 0.045, 100))) for _ in range(20)]
    assert sum(run["significant"] > 0 for run in runs) >= 15 and sum(run["standing"] > 0 for run in runs) <= 4
    assert_stands(algorithm, uptake(0.7 + 0.2 * CORNER))


def test_the_cells_of_a_raster_vary_too():
    def raster(counts):
        return {"input": str(write_raster("counts.tif", counts.reshape(10, 10)))}

    assert_doubted("rasterechelonscan", raster(noisy()), "vary", "rates_vary", {"EXTRA_VARIATION": "allow"})
    assert_stands("rasterechelonscan", raster(noisy(1 + 1.5 * CORNER)))


def test_one_case_in_a_hamlet():
    cases, people = (np.arange(100) % 25 == 3).astype(int), np.full(100, 20_000)
    cases[44], people[44] = 1, 2
    assert_doubted(
        "echelonscan", regions(cases, people), "a single case", "rests_on_one_case", {"MIN_CASES": "2"}
    )
    cases[44] = 2
    assert_stands("echelonscan", regions(cases, people))


def test_a_cluster_that_sprawls_is_told_by_its_core():
    river = np.zeros((14, 14))
    river[7, 1:13] = 1
    given = regions(np.random.default_rng(1).poisson(10 + 10 * river.ravel()))
    said = assert_stands("echelonscan", given)
    assert said.clusters[0]["regions"] > 40 and said.clusters[0]["rr_fair"] in (None, "")
    assert "core_of_a_sprawl" in said.finding["ids"]
    assert said.values["risk"] != pytest.approx(said.clusters[0]["rel_risk"], rel=0.01)
    restricted = assert_stands("echelonscan", remedied(given, said.remarks["sprawls_from_cores"]["remedy"]))
    assert 8 <= restricted.clusters[0]["regions"] <= 24 and "core_of_a_sprawl" not in restricted.ids


def test_a_smooth_risk_asks_for_expected_counts():
    draw = np.random.default_rng(1)
    waves = 1 + 0.3 * np.sin(np.arange(196) // 14 / 1.5)
    assert "risk_is_smooth" in run("circularscan", **regions(draw.poisson(100 * waves))).ids
    assert "risk_is_smooth" not in run("circularscan", **regions(draw.poisson(100 + 50 * CORNER))).ids


def test_types_with_clumps_of_their_own():
    def trees(shift):
        draw = np.random.default_rng(1)
        kinds = [draw.uniform(0, 1000, (20, 2)).repeat(6, 0) + draw.normal(0, 25, (120, 2)) for _ in "ab"]
        table = [[*ORIGIN + shift(at % 1000, kind), "ab"[kind]] for kind in (0, 1) for at in kinds[kind]]
        path = write_table("trees.csv", ["x", "y", "kind"], table)
        return {"input": path, "type": "kind", "crs": CRS, "replicates": 199}

    given = trees(lambda at, kind: at)
    said = run("crossfunctions", **given)
    assert said["p"] <= 0.05 and said.finding["ids"][0] == "types_have_own_clumps"
    assert (
        run("crossfunctions", **remedied(given, said.remarks["types_have_own_clumps"]["remedy"]))["p"] > 0.05
    )
    assert "types_have_own_clumps" not in run("crossfunctions", challenge=False, **given).ids


def test_types_that_avoid_each_other_are_spared():
    draw = np.random.default_rng(1)
    first, others = draw.uniform(0, 1000, (100, 2)), draw.uniform(0, 1000, (300, 2))
    second = [at for at in others if np.hypot(*(first - at).T).min() > 50]
    table = [[*ORIGIN + at, kind] for kind, own in [("a", first), ("b", second)] for at in own]
    path = write_table("trees.csv", ["x", "y", "kind"], table)
    said = run("crossfunctions", input=path, type="kind", crs=CRS, replicates=199)
    assert said["p"] <= 0.05 and "types_have_own_clumps" not in said.ids
