"""Stand-ins, batches and renewals. Young districts and malls are in `turnover/test_artefacts.py`."""

import numpy as np

from files import bands, write_table
from saying import refusal
from traps import CRS, ORIGIN, assert_doubted, assert_stands, scan

SCAN = "turnoverscan"
DOUBTED_ZONE = 19


def day(years):
    return np.datetime64("2010-01-01") + int(years * 365.2) if years < 14 else ""


def register(more, named=False):
    """Shops that last ten years on average, with `more` as x, y, opening, closing and name."""
    draw = np.random.default_rng(1)
    opened = np.append(-draw.exponential(10, 400), draw.uniform(0, 14, 560))
    closed = np.maximum(opened, 0) + draw.exponential(10, 960)
    shops = [*zip(*draw.integers(10_000, size=(2, 960)), opened, closed, range(960)), *more]
    table = [[*ORIGIN + (x, y), day(a), day(b), *[f"Shop {name}"] * named] for x, y, a, b, name in shops]
    header = ["x", "y", "opened", "closed", *["name"] * named]
    return {"input": write_table("shops.csv", header, table), "crs": CRS}


def test_an_office_that_entered_its_old_shops_on_one_day():
    draw = np.random.default_rng(2)
    district = draw.integers(4700, 5300, (60, 2))
    given = {**register([(*at, 2.2, 99, 0) for at in district]), "patterns": "app"}
    assert_doubted(SCAN, {**given, "output_zones": "doubted.tif"}, "batch of dates", "batch_of_dates")
    given = {**register([(*at, draw.uniform(1, 13), 99, 0) for at in district]), "patterns": "app"}
    assert_stands(SCAN, {**given, "output_zones": "stands.tif"})
    doubted, stands = (next(iter(bands(f"{name}.tif").values())) for name in ("doubted", "stands"))
    assert DOUBTED_ZONE in doubted and DOUBTED_ZONE not in stands


def test_closed_shops_that_were_put_at_one_address():
    draw = np.random.default_rng(3)
    lives = np.sort(draw.uniform(0, 13, (40, 2)))
    heaped = register([(5000, 5000, *life, 0) for life in lives])
    said = assert_doubted(SCAN, heaped, "a stand-in address", "closed_in_heaps")
    assert said.remarks["closed_in_heaps"]["values"]["points"] == 40
    assert_stands(SCAN, register([(*draw.integers(4800, 5200, 2), *life, 0) for life in lives]))
    # One shop after another is a bad site, and no stand-in.
    successive = register([(5000, 5000, at / 3, at / 3 + 0.3, at) for at in range(40)], named=True)
    assert "stand-in" not in scan(SCAN, successive).doubts


def stalls(name):
    return [
        (5000 + 40 * at, 5000, year + 0.35, year + 0.75, name(at, year))
        for at in range(10)
        for year in range(14)
    ]


def test_stalls_with_a_new_licence_every_summer():
    for named in (False, True):
        given = register(stalls(lambda at, year: f"stall {at}"), named)
        # Ten stalls that stay for fourteen years are a quiet place.
        said = assert_doubted(
            SCAN, given, "renewed", "spells_are_renewals", {"RENEWAL": "270 days"}, leaves=1
        )
        assert said.remarks["spells_are_renewals"]["values"]["spells"] == 140
    joined = scan(SCAN, {**given, "renewal": "270 days"})
    assert joined.clusters[0]["type"] == "A- D-" and "Joined 140 spells into 10" in joined.log
    assert not {"undated_openings", "undated_in_window"} & joined.ids
    assert "not_a_gap" in refusal(SCAN, **given, renewal="winter").ids


def test_shops_that_follow_one_another_are_no_renewals():
    said = scan(SCAN, register(stalls(lambda at, year: f"{at} of {year}"), named=True))
    assert said["significant"] > 0 and "renewed" not in said.doubts
    edges = np.random.default_rng(2).exponential(1, (10, 15)).cumsum(axis=1)
    shops = [
        (5000 + 40 * at, 5000, a, b, 0)
        for at in range(10)
        for a, b in zip(edges[at], edges[at, 1:])
        if a < 14
    ]
    said = scan(SCAN, register(shops))
    assert said["significant"] > 0 and "renewed" not in said.doubts
