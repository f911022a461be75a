"""Chance that follows a baseline or chooses among sites, and the comparison of surfaces."""

import itertools

import numpy as np
import pytest

import scanscape
from files import report_text, rows, write_raster, write_table
from saying import refusal, remedied, run
from tools.alarms import worlds
from tools.challenges.worlds import oracle

ROW, COLUMN = np.indices((48, 48))
RESIDENTS = np.exp(1.2 * np.sin(ROW / 7) * np.cos(COLUMN / 9) + 0.3 * np.sin(COLUMN / 2))
PARTS = np.exp(0.4 * np.array([np.sin(COLUMN / 4), np.cos(ROW / 3.5), np.sin((ROW + COLUMN) / 5)]))
SHARES = PARTS / (4 + PARTS.sum(axis=0))
GROUPS = ["teens.tif", "twenties.tif", "thirties.tif"]


def cells_by(weights, count=80, seed=1):
    return np.random.default_rng(seed).choice(weights.size, count, p=weights.ravel() / weights.sum())


def at(cells, name="stores.csv"):
    return write_table(name, ["x", "y"], zip(COLUMN.ravel()[cells] + 0.5, 47.5 - ROW.ravel()[cells]))


@pytest.fixture
def town():
    for name, share in zip(GROUPS, SHARES):
        write_raster(name, RESIDENTS * share)
    return {"surfaces": GROUPS, "baseline": write_raster("residents.tif", RESIDENTS), "replicates": 199}


@pytest.mark.parametrize("share", [False, True])
def test_points_under_a_baseline_have_the_oracles_moments_and_comparisons(shared, town, share):
    studies, cells = oracle("studies"), cells_by(RESIDENTS**1.5)
    said = run("surfacetest", input=at(cells), **town, share=share, output="o.csv", output_pairs="p.csv")
    values = (SHARES if share else SHARES * RESIDENTS).reshape(3, -1)
    logs = studies.baseline_logs(RESIDENTS, np.ones(ROW.shape))
    expected = studies.baseline_test(values, logs, np.ones(ROW.size), cells)
    for field in ("statistic", "expected", "variance", "z"):
        assert [row[field] for row in rows("o.csv")] == pytest.approx(expected[field], rel=1e-6)
    assert said["steepness"] == pytest.approx(expected["steepness"])
    pairs = rows("p.csv")
    assert [(row["surface"], row["other"]) for row in pairs] == list(itertools.combinations(GROUPS, 2))
    assert [row["z"] for row in pairs] == pytest.approx(expected["pairs"], rel=1e-6)
    assert [row["p_all"] for row in pairs] == pytest.approx(
        studies.holm(np.array([row["p"] for row in pairs]))
    )


def test_the_replicates_of_tiny_discs_agree_with_the_formulas_for_points(town):
    given = {**town, "input": at(cells_by(RESIDENTS)), "share": True, "replicates": 3999}
    for radius in (0, 0.01):
        run("surfacetest", **given, radius=radius, output=f"o{radius}.csv", output_pairs=f"p{radius}.csv")
    for name in "op":
        formula, simulated = ([row["z"] for row in rows(f"{name}{radius}.csv")] for radius in (0, 0.01))
        assert simulated == pytest.approx(formula, abs=0.1)


@pytest.mark.parametrize("radius", [3, 12])
def test_the_share_on_a_disc_is_the_ratio_of_its_two_means(town, radius):
    given = {"input": at(cells_by(RESIDENTS, 30)), "radius": radius, "method": "inside", "replicates": 99}
    run("surfacetest", **given, surfaces=["teens.tif", "residents.tif"], output_objects="m.csv")
    run("surfacetest", **town | given, share=True, output_objects="s.csv", output="o.csv")
    ratios = [row["mean"] / row["mean_2"] for row in rows("m.csv")]
    assert [row["mean"] for row in rows("s.csv")] == pytest.approx(ratios)
    assert all(abs(row["z"]) < 3 for row in rows("o.csv"))


@pytest.mark.parametrize("algorithm", ["surfacetest", "catchmentsweep"])
def test_one_run_names_the_group_that_stores_follow_and_no_other(town, algorithm):
    given = {**town, "share": True, **({"max_radius": 2, "radius_step": 1} if "sweep" in algorithm else {})}
    said = run(algorithm, input=at(cells_by(RESIDENTS * SHARES[1] ** 4)), **given, output_report="r.html")
    assert (
        "only_one_followed" in said.ids
        and [name for name in GROUPS if name in said["finding"]] == GROUPS[1:2]
    )
    assert "Chance follows residents.tif" in report_text("r.html")
    assert "no_surface_followed" in run(algorithm, input=at(cells_by(RESIDENTS)), **given).ids


def test_a_group_is_the_strongest_only_if_it_beats_the_next(town):
    for powers, said in [((1.1, 0.7), "surface_beats_the_next"), ((0.8, 0.8), "surfaces_level")]:
        cells = cells_by(RESIDENTS * SHARES[0] ** powers[0] * SHARES[1] ** powers[1], 4000)
        assert {said, "others_followed"} <= run("surfacetest", input=at(cells), **town, share=True).ids


def test_groups_that_go_together_call_for_a_baseline_and_parts_of_it_for_their_share(town):
    given = {**town, "input": at(cells_by(RESIDENTS, 200))}
    assert "surfaces_go_together" in run("surfacetest", **given | {"baseline": ""}).ids
    apart = [write_raster(f"{i}.tif", part) for i, part in enumerate(PARTS[:2])]
    both = at(cells_by((PARTS[0] * PARTS[1]) ** 3, 200), "both.csv")
    assert "surfaces_go_together" not in run("surfacetest", input=both, surfaces=apart).ids
    remark = run("surfacetest", **given).remarks["surface_is_a_part"]
    assert run("surfacetest", **remedied(given, remark["remedy"]))["cautions"] == ""
    assert run("surfacetest", **given | {"surfaces": apart})["cautions"] == ""


def test_the_fields_of_a_census_serve_as_rasters_do(town):
    people = np.ceil(1000 * RESIDENTS)
    young = np.ceil(people * SHARES[1])
    cells = zip(COLUMN.ravel() + 0.5, 47.5 - ROW.ravel(), people.ravel(), young.ravel())
    census = {"surface_polygons": write_table("c.csv", ["x", "y", "all", "young"], cells), "cell_size": 1}
    given = {"input": at(cells_by(RESIDENTS * SHARES[1])), "share": True, "replicates": 0}
    fields = run("surfacetest", **given, **census, surface_fields=["young"], baseline_field="all")
    rasters = run(
        "surfacetest",
        **given,
        surfaces=[write_raster("y.tif", young)],
        baseline=write_raster("a.tif", people),
    )
    assert (fields["z"], fields["steepness"]) == pytest.approx((rasters["z"], rasters["steepness"]))


def test_a_baseline_on_finer_cells_gives_nearly_the_same(town):
    given = {**town, "input": at(cells_by(RESIDENTS * SHARES[0] ** 2)), "share": True, "replicates": 1999}
    fine = write_raster("fine.tif", RESIDENTS.repeat(2, 0).repeat(2, 1), (0, 0.5, 0, 48, 0, -0.5))
    assert run("surfacetest", **given | {"baseline": fine})["z"] == pytest.approx(
        run("surfacetest", **given)["z"], abs=0.25
    )


def test_candidates_give_the_moments_of_drawing_without_replacement(town):
    cells = np.random.default_rng(1).permutation(ROW.size)[:60]
    given = {"surfaces": ["teens.tif"], "candidates": at(cells[10:], "sites.csv"), "replicates": 19_999}
    said = run("surfacetest", input=at(cells[:30]), **given, output="o.csv")
    values, (row,) = (RESIDENTS * SHARES[0]).ravel()[cells], rows("o.csv")
    assert said.remarks["candidates_used"]["values"]["free"] == 30
    assert row["expected"] == pytest.approx(values.mean(), rel=0.003)
    assert row["variance"] == pytest.approx(values.var(ddof=1) / 30 / 2, rel=0.04)
    assert "no_free_candidate" in refusal("surfacetest", input="sites.csv", **given).ids


def test_a_baseline_of_0_under_an_object_is_told_and_has_no_share(town):
    write_raster("residents.tif", np.where(ROW < 5, 0, RESIDENTS))
    write_raster("teens.tif", np.where(ROW < 5, 0, RESIDENTS * SHARES[0]))
    given = {**town, "surfaces": ["teens.tif"], "input": at([3, 4, *cells_by(RESIDENTS * (ROW >= 5))])}
    assert run("surfacetest", **given).remarks["objects_on_empty_baseline"]["values"]["objects"] == 2
    for radius in (0, 1):
        said = run("surfacetest", **given, share=True, radius=radius)
        assert (said["objects"], said["skipped"]) == (80, 2) and "baseline is 0" in said["cautions"]


@pytest.mark.parametrize(
    ("change", "why"),
    [
        ({"surfaces": ["residents.tif"]}, "surface_is_the_baseline"),
        ({"baseline": "", "share": True}, "share_without_baseline"),
        ({"baseline": "signed.tif"}, "baseline_negative"),
        ({"baseline": "flat.tif"}, "baseline_unfit"),
        ({"method": "shift"}, "method_ignores_baseline"),
        ({"radius": 2, "replicates": 0}, "baseline_needs_replicates"),
        ({"input": "peak.csv"}, "baseline_not_fitted"),
    ],
)
def test_what_cannot_be_asked_of_a_baseline_is_refused(town, change, why):
    write_raster("signed.tif", RESIDENTS - 1)
    write_raster("flat.tif", np.ones(ROW.shape))
    at([RESIDENTS.argmax()] * 5, "peak.csv")
    assert why in refusal("surfacetest", **{**town, "input": at(cells_by(RESIDENTS)), **change}).ids


# Of 100 tests at the 5% level, more than 12 reject once in 700 times.
@pytest.mark.parametrize("objects", ["points", "discs", "lines", "polygons"])
def test_p_is_calibrated_for_stores_that_follow_the_square_of_the_residents(shared, objects):
    assert max(worlds.shares(worlds.baseline, range(100), "square", objects, "share")) <= 0.12


def test_the_other_p_are_calibrated_too_and_a_group_is_found(shared):
    plain, clumped = worlds.shares(worlds.baseline, range(100), "clumped", "points", "share")
    assert clumped <= 0.15 and plain > 0.3
    assert worlds.shares(worlds.candidates, range(100), "half", "points")[0] <= 0.12
    assert max(worlds.shares(worlds.pairs, range(60))) <= 0.17
    assert min(worlds.shares(worlds.baseline, range(20), "group", "points", "share")) >= 0.8


def test_a_baseline_gives_the_same_on_any_number_of_threads(town):
    given = {**town, "share": True, "radius": 2, "input": at(cells_by(RESIDENTS))}
    assert scanscape.surfacetest(**given, threads=1) == scanscape.surfacetest(**given, threads=2)


def test_a_baseline_field_is_a_count_beside_fields_of_values(town):
    # The tracts of the west are twice as wide, with the same density.
    square = "POLYGON (({0} {1},{2} {1},{2} {3},{0} {3},{0} {1}))".format
    tracts = [(x, y, 8) for x in range(0, 24, 8) for y in range(0, 48, 8)]
    tracts += [(x, y, 4) for x in range(24, 48, 4) for y in range(0, 48, 4)]
    table = [(square(x, y, x + side, y + side), side**2 * (9 + y), 10 * side) for x, y, side in tracts]
    census = {"surface_polygons": write_table("c.csv", ["WKT", "all", "age"], table), "surface_kind": "value"}
    stores = at(cells_by(56.0 - ROW, 400))
    said = run(
        "surfacetest", input=stores, **census, surface_fields=["age"], baseline_field="all", replicates=0
    )
    assert abs(said["z"]) < 2.5 and said["steepness"] == pytest.approx(1, abs=0.35)


@pytest.mark.parametrize("chance", ["baseline", "candidates"])
def test_clumps_that_no_test_allows_for_are_told(town, chance):
    sites = at(cells_by(RESIDENTS, 900, seed=2), "sites.csv")
    given = {"surfaces": ["teens.tif"], "replicates": 0} | {"baseline": "residents.tif"}
    given = (
        given if chance == "baseline" else {"surfaces": ["teens.tif"], "candidates": sites, "replicates": 99}
    )
    assert (
        "are clustered"
        in run("surfacetest", input=at(cells_by(RESIDENTS, 8).repeat(10)), **given)["cautions"]
    )
    assert "are clustered" not in run("surfacetest", input=at(cells_by(RESIDENTS)), **given)["cautions"]


def test_a_coarse_baseline_leaves_no_group_to_be_followed_by_its_detail(town):
    coarse = write_raster(
        "coarse.tif", RESIDENTS.reshape(12, 4, 12, 4).mean(axis=(1, 3)), (0, 4, 0, 48, 0, -4)
    )
    given = {**town, "baseline": coarse, "share": True, "replicates": 99}
    runs = [run("surfacetest", input=at(cells_by(RESIDENTS, 300, seed)), **given) for seed in range(30)]
    assert sum("no_surface_followed" not in said.ids for said in runs) <= 4
    assert {"baseline_coarser", "share_across_grids"} <= runs[0].ids


def test_what_is_avoided_is_said_beside_what_is_followed(town):
    given = {**town, "share": True, "replicates": 0}
    said = run("surfacetest", input=at(cells_by(RESIDENTS * SHARES[1] ** 2 / SHARES[0] ** 4, 300)), **given)
    assert "surfaces_avoided_too" in said.ids and "keep away from teens.tif" in said["finding"]
    shunning = at(cells_by(RESIDENTS / SHARES.prod(axis=0) ** 3, 300))
    assert "surfaces_only_avoided" in run("surfacetest", input=shunning, **given).ids


def test_a_share_is_advised_and_accepted_only_for_parts(town):
    given = {
        **town,
        "input": at(cells_by(RESIDENTS)),
        "surfaces": ["teens.tif", write_raster("h.tif", 100.0 + ROW)],
    }
    assert "surface_is_a_part" not in run("surfacetest", **given).ids
    assert "share_of_no_part" in run("surfacetest", **given, share=True).finding["ids"]
