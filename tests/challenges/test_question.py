"""Checks of the question itself. Each leads the finding on its trap, and spares the same data put right."""

import numpy as np
import pytest

from files import rows, write_table
from saying import remedied, run
from traps import CRS, ORIGIN, dated_cases, dated_counts, lattice, scan


def leads(said, message):
    return said.finding["ids"][0] == message


@pytest.mark.parametrize("seed", range(3))
def test_running_and_rolling_totals(seed):
    def said(counts):
        return run("spacetimescan", **dated_counts(counts), replicates=0)

    new = np.random.default_rng(seed).poisson(2, (25, 60))
    running = new.cumsum(axis=1)
    assert leads(said(running), "running_totals")
    assert leads(said(running - np.pad(running, [(0, 0), (7, 0)])[:, :-7]), "rolling_totals")
    epidemic = np.random.default_rng(seed).poisson(np.tile(2 * 1.06 ** np.arange(60), (25, 1)))
    assert not {"running_totals", "rolling_totals"} & (said(new).ids | said(epidemic).ids)


def test_sizes_are_no_cases():
    def trees(values):
        table = zip(*np.random.default_rng(1).uniform(0, 200, (2, 400)), values)
        return {"input": write_table("trees.csv", ["x", "y", "n"], table), "cases": "n", "replicates": 99}

    draw = np.random.default_rng(2)
    given = trees(draw.normal(400, 120, 400).round().clip(10))
    said = run("circularscan", **given)
    assert leads(said, "sizes_taken_for_cases")
    assert run("circularscan", **remedied(given, said.remarks["sizes_taken_for_cases"]["remedy"]))["p"] > 0.05
    assert "sizes_taken_for_cases" not in run("circularscan", **trees(draw.poisson(3, 400))).ids


@pytest.mark.parametrize("algorithm", ["kerneldensity", "networkdensity"])
def test_a_field_of_counts_is_named_as_the_weight(algorithm):
    draw = np.random.default_rng(1)
    along = np.append(draw.uniform(0, 300, 60), draw.uniform(300, 1000, 40))
    deaths = np.where(along > 800, draw.integers(4, 10, 100), 0)
    table = zip(ORIGIN[0] + along, ORIGIN[1] + draw.choice([-8, 8], 100), deaths)
    given = {"input": write_table("houses.csv", ["x", "y", "count"], table), "crs": CRS}
    if algorithm == "networkdensity":
        street = write_table("street.csv", ["WKT"], [["LINESTRING (500000 5000000,501000 5000000)"]])
        given.update(network=street, output="density.gpkg")
    said = run(algorithm, **given)
    assert leads(said, "weights_passed_over")
    assert (
        "weights_passed_over"
        not in run(algorithm, **remedied(given, said.remarks["weights_passed_over"]["remedy"])).ids
    )
    if algorithm == "networkdensity":
        pieces = rows("density.gpkg")
        assert sum(piece["expected"] for piece in pieces) == pytest.approx(deaths.sum())
        assert max(pieces, key=lambda piece: piece["density"])["geometry"].GetX() > 500_800
        assert leads(run("distancefunctions", input="houses.csv", crs=CRS, replicates=0), "pattern_of_rows")


def test_hot_spots_of_head_counts():
    xy = lattice(144) + np.random.default_rng(0).integers(300, size=(144, 2))
    people = np.round(3000 + 40_000 * np.exp(-np.sum((xy - xy.mean(axis=0)) ** 2, axis=1) / 9e7))
    cases = np.random.default_rng(1).poisson(people / 1000)
    table = zip(*xy.T, cases, people, 1000 * cases / people)
    given = {"input": write_table("r.csv", ["x", "y", "cases", "population", "rate"], table), "crs": CRS}
    said = run("localstatistics", value="cases", **given)
    assert said["significant"] > 20 and leads(said, "value_follows_a_population")
    given.update(value="cases")
    assert (
        run(
            "localstatistics",
            **remedied(given, said.remarks["value_follows_a_population"]["remedy"]),
            output="a.csv",
        )["significant"]
        == 0
    )
    for field in ("rate", "population"):
        assert "value_follows_a_population" not in run("localstatistics", **{**given, "value": field}).ids

    expected = people * cases.sum() / people.sum()
    write_table("r.csv", ["x", "y", "cases"], zip(*xy.T, (cases - expected) / np.sqrt(expected)))
    run("localstatistics", **given, output="b.csv")
    assert [row["gi_z"] for row in rows("a.csv")] == pytest.approx([row["gi_z"] for row in rows("b.csv")])


def test_a_lone_peak_is_mentioned():
    def said(values):
        path = write_table("grid.csv", ["x", "y", "rate"], zip(*lattice(400).T, values))
        return run("localstatistics", input=path, value="rate", crs=CRS, replicates=9999)

    values = np.random.default_rng(1).integers(5, 16, 400)
    assert "lone_peak" not in said(values).ids
    values[210] = 500
    assert "lone_peak" in said(values).finding["ids"]


def test_several_diseases_in_one_file():
    def said(field):
        given = dated_cases(1, 300)
        table = [
            [row["x"], row["y"], row["date"], ["flu", "measles"][i % 2]]
            for i, row in enumerate(rows("cases.csv"))
        ]
        write_table("cases.csv", ["x", "y", "date", field], table)
        return run("spacetimescan", **given, replicates=0)

    assert said("disease").remarks["kinds_pooled"]["remedy"] == {"CATEGORY": "disease"}
    assert "kinds_pooled" not in said("ward").ids


def test_clusters_that_fill_their_limit():
    means = np.full((36, 60), 3.0)
    means[:18, 20:30] = 9
    given = dated_counts(np.random.default_rng(1).poisson(means))
    brief = scan("spacetimescan", {**given, "max_duration": "2 days"})
    assert brief.remarks["several_last_the_longest"]["weight"] == "caution"
    narrow = scan("spacetimescan", {**given, "max_radius": 3100})
    assert {"one_has_the_largest_radius", "several_have_the_largest_radius"} & narrow.ids
    free = scan("spacetimescan", given)
    assert not any(name.endswith(("_the_longest", "_the_largest_radius")) for name in free.ids)
