"""KEEP_QUICK lowers defaults for many features, says so, and does nothing else."""

import re

import numpy as np
import pytest

from files import figures, report_text, rows, write_raster, write_table
from saying import remedied, run
from scanscape import engine

POINTS = {"input": "points.csv"}
COUNTS = {**POINTS, "cases": "cases", "population": "people"}
SHARE, FEWER, SHORTER = "smaller_share", "fewer_replicates", "shorter_reach"
STREETS = {"network": "lines.csv", "crossings": True}
JOBS = {
    "circularscan": ({**COUNTS, "replicates": 19}, {SHARE}),
    "multivariatescan": ({**COUNTS, "cases": ["cases", "others"], "challenge": False}, {FEWER}),
    "spacetimescan": ({**POINTS, "date": "year", "max_share": 0.02}, {FEWER}),
    "catchmentsweep": ({**POINTS, "surfaces": ["cells.tif"], "radius_step": 100}, {FEWER}),
    "distancefunctions": ({**POINTS, "functions": "k"}, {FEWER, SHORTER}),
    "markfunctions": ({**POINTS, "mark": "cases", "replicates": 9}, {SHORTER}),
    "fitcluster": ({**POINTS, "replicates": 9}, {SHORTER}),
    "crossfunctions": ({**POINTS, "type": "year", "from_": "2001", "replicates": 9}, {SHORTER}),
    "networkfunctions": ({**POINTS, **STREETS, "replicates": 9}, {SHORTER}),
}


def write(count, wide=1.0):
    draw = np.random.default_rng(1)
    x, y = (draw.uniform(0, 1000, (2, count // 4)).repeat(4, 1) + draw.normal(0, 4, (2, count))) % 1000
    cases, others = draw.poisson(np.where(x < 400, 3 * wide, 3), (2, count))
    columns = [x, y, cases, others, [100] * count, draw.integers(2001, 2005, count)]
    write_table("points.csv", ["x", "y", "cases", "others", "people", "year"], zip(*columns))
    ends = [one for at in range(0, 1001, 50) for one in (f"{at} 0,{at} 1000", f"0 {at},1000 {at}")]
    write_table("lines.csv", ["WKT"], [[f"LINESTRING ({one})"] for one in ends])
    write_raster("cells.tif", draw.random((50, 50)), (0, 20, 0, 1000, 0, -20))


def said(algorithm, **more):
    given = {name.rstrip("_"): value for name, value in {**JOBS[algorithm][0], **more}.items()}
    return run(algorithm, **given)


def test_every_algorithm_with_limits_is_tried_and_only_its_dialog_opens_with_them():
    algorithms = [one for group in engine.groups() for one in group["algorithms"]]
    flags = {one["id"]: p for one in algorithms for p in one["parameters"] if p["name"] == "KEEP_QUICK"}
    assert flags.keys() == JOBS.keys()
    assert all(flag["on_in_dialog"] and not flag["default"] for flag in flags.values())


@pytest.mark.parametrize("algorithm", JOBS)
def test_many_features_are_limited_and_few_are_not(algorithm):
    write(12_000)
    limits = JOBS[algorithm][1]
    limited = said(algorithm, keep_quick=True, **({"output": "f.csv"} if SHORTER in limits else {}))
    assert limited.ids & {SHARE, FEWER, SHORTER} == limits
    if FEWER in limits:
        assert limited["p"] * 200 == pytest.approx(round(limited["p"] * 200))
    if SHORTER in limits:
        limit, usual = map(
            float, re.search(r"MAX_DISTANCE is (\S+) units and not (\S+)", limited.log).groups()
        )
        assert max(row["r"] for row in rows("f.csv")) == pytest.approx(limit) and limit < 0.6 * usual
    write(400)
    limited, plain = said(algorithm, keep_quick=True), said(algorithm)
    assert limited.results == plain.results and "kept_quick" not in limited.ids


def test_a_limit_is_an_ordinary_value_and_gives_way_to_the_users_own():
    write(12_000)
    limited = said("circularscan", keep_quick=True, output_report="r.html")
    by_hand = said("circularscan", max_share=0.2, keep_quick=True, output_report="r2.html")
    assert (limited["llr"], limited["p"]) == (by_hand["llr"], by_hand["p"])
    assert "up to 20% of" in limited["finding"] and "kept_quick" not in by_hand.ids
    assert "(MAX_SHARE) 0.2" in report_text("r.html") and "cluster_at_the_quick_limit" not in limited.ids
    said("distancefunctions", keep_quick=True, max_distance=9, replicates=19, output="k.csv")
    assert rows("k.csv")[-1]["r"] == 9


def test_a_cluster_at_the_limit_is_said_to_be_so_and_the_remedy_finds_the_whole():
    write(12_000, wide=1.2)
    given = {**JOBS["circularscan"][0], "keep_quick": True, "challenge": False}
    limited = run("circularscan", **given)
    whole = run("circularscan", **remedied(given, limited.remarks["cluster_at_the_quick_limit"]["remedy"]))
    assert whole["llr"] > limited["llr"] and "kept_quick" not in whole.ids
    assert figures(whole.results) == figures(run("circularscan", **{**given, "keep_quick": False}).results)


def test_a_distance_that_no_function_uses_is_not_said_to_be_limited():
    write(12_000)
    assert SHORTER not in said("distancefunctions", functions="g", replicates=9, keep_quick=True).ids


def test_the_limits_of_each_group_are_told():
    write(24_000)
    log = said("distancefunctions", group="year", replicates=9, keep_quick=True).log
    assert all(f"{year}: To save time, MAX_DISTANCE is" in log for year in range(2001, 2005))
