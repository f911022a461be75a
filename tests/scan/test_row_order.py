"""The same rows in another order give the same clusters. Small counts on a lattice make many of them tie."""

import numpy as np
import pytest

import scanscape
from files import rows, write_table

SIDE = 12
COUNTS = {"cases": "cases", "population": "people", "clusters": 8, "max_share": 0.1}


def regions(rng):
    x, y = 100 * np.indices((SIDE, SIDE)).reshape(2, -1)
    cases, others = rng.poisson(0.6, (2, SIDE**2))
    return {"x": x, "y": y, "cases": cases, "others": cases + others, "people": np.full(SIDE**2, 50)}


def events(rng):
    x, y = 100 * rng.integers(0, SIDE, (2, 400))
    opened = rng.integers(2000, 2008, 400)
    closed = np.where(rng.random(400) < 0.4, (opened + rng.integers(1, 4, 400)).astype(str), "")
    return {"x": x, "y": y, "opened": opened, "closed": closed}


def shuffled(columns, rng):
    """The table in four orders, the first being its own. Each row keeps its `key`."""
    table = list(zip(range(len(columns["x"])), *columns.values()))
    for order in [range(len(table)), *(rng.permutation(len(table)) for _ in range(3))]:
        yield write_table("t.csv", ["key", *columns], [table[row] for row in order])


SCANS = [
    ("circularscan", regions, COUNTS),
    ("circularscan", regions, {**COUNTS, "shape": "ellipse"}),
    ("echelonscan", regions, {**COUNTS, "max_regions": 3}),
    ("echelonscan", regions, {**COUNTS, "model": "bernoulli", "direction": "low", "neighbours": "delaunay"}),
    ("echelonscan", regions, {"cases": "cases", "model": "normal", "max_regions": 3}),
    ("multivariatescan", regions, {**COUNTS, "cases": ["cases", "others"], "max_regions": 3}),
    ("spacetimescan", events, {"date": "opened"}),
]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("algorithm", "make", "settings"), SCANS, ids=[scan[0] for scan in SCANS])
def test_each_cluster_keeps_its_rank_its_members_and_its_score(algorithm, make, settings, seed):
    rng, members, scores = np.random.default_rng(seed), [], []
    output = "output_cases" if make is events else "output"
    for table in shuffled(make(rng), rng):
        given = {**settings, output: "o.csv", "output_clusters": "c.csv"}
        getattr(scanscape, algorithm)(table, replicates=0, **given)
        members.append({row["key"]: (row["cluster"], row.get("cluster_2")) for row in rows("o.csv")})
        scores.append([row["llr"] for row in rows("c.csv")])
    assert len(scores[0]) > 1
    assert members == [members[0]] * 4 and scores == [pytest.approx(scores[0], rel=1e-9)] * 4


@pytest.mark.parametrize("seed", range(4))
def test_each_circle_of_turnover_keeps_its_place_its_points_and_its_score(seed):
    rng, circles = np.random.default_rng(seed), []
    for table in shuffled(events(rng), rng):
        scanscape.turnoverscan(table, start=2003, replicates=0, output_circles="c.csv")
        fields = ["x", "y", "radius", "points", "appeared", "vanished", "score"]
        circles.append([row[field] for row in rows("c.csv") for field in fields])
    assert len(circles[0]) > len(fields) and circles == [pytest.approx(circles[0], rel=1e-9)] * 4
