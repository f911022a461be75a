"""`zonetest` against SciPy's reference values, and its challenges both ways."""

import json

import numpy as np
import pytest

from files import report_text, rows, write_table
from saying import refusal, remedied, run
from tools.alarms import worlds


@pytest.mark.parametrize("index", range(4))
def test_the_zones_of_real_data_have_the_reference_values(shared, index):
    case = json.loads((shared / "points/studies.json").read_text())["zones"][index]
    given = {name.lower(): value for name, value in case["parameters"].items()}
    zones = write_table("zones.csv", ["name", "WKT"], case["zones"].items())
    outputs = {"output": "o.csv", "output_course": "c.csv"}
    said = run("zonetest", input=f"{shared}/{case['data']}", zones=zones, **given, **outputs, replicates=9999)
    assert said["significant"] == sum(row["p_zones"] <= 0.05 for row in case["rows"])
    for row, expected in zip(rows("o.csv"), case["rows"], strict=True):
        assert (row["name"], row["pattern"]) == (expected["name"], expected["pattern"])
        exact = {name: expected[name] for name in expected.keys() - {"name", "pattern", "p_course", "inside"}}
        assert {name: row[name] for name in exact} == pytest.approx(exact, rel=1e-7)
        if p := expected.get("p_course"):
            assert row["p_course"] == pytest.approx(p, abs=3.5 * np.sqrt(2 * p * (1 - p) / 10_000))
            own = [
                one for one in rows("c.csv") if (one["name"], one["pattern"]) == (row["name"], row["pattern"])
            ]
            assert [one["inside"] for one in own] == expected["inside"]


def zones(**corners):
    """Squares of 300 by 300, from these corners."""
    square = "POLYGON (({0} {1},{2} {1},{2} {3},{0} {3},{0} {1}))".format
    return write_table(
        "zones.csv",
        ["name", "WKT"],
        [(name, square(x, y, x + 300, y + 300)) for name, (x, y) in corners.items()],
    )


DAY = np.datetime64("2010-01-01")


def register(more=(), count=1500):
    """Shops of which half open from 2010 to 2019, and a third close. `more` have x, y and both days."""
    draw = np.random.default_rng(1)
    opened = draw.integers(-3650, 3650, count)
    shops = [
        *zip(
            *draw.uniform(0, 1000, (2, count)), opened, np.maximum(opened, 0) + draw.exponential(6000, count)
        ),
        *more,
    ]
    table = [
        (x, y, DAY + int(opened), DAY + int(closed) if closed < 3650 else "")
        for x, y, opened, closed in shops
    ]
    given = {
        "input": write_table("shops.csv", ["x", "y", "opened", "closed"], table),
        "start": "2010",
        "end": "2019",
    }
    return given | {"zones": zones(harbour=(0, 0)), "replicates": 99, "output": "o.csv"}


def doubts(pattern):
    (row,) = (row for row in rows("o.csv") if row["pattern"] == pattern)
    assert row["verdict"] == "significant"
    return row["doubt"] or ""


def in_the_zone(count):
    return np.random.default_rng(2).uniform(0, 300, (count, 2))


def test_a_true_rise_in_openings_stands_and_its_young_places_explain_the_few_closings():
    days = np.random.default_rng(3).integers(3000, 3650, 250)
    said = run(
        "zonetest",
        **register([(*at, day, 9999) for at, day in zip(in_the_zone(250), days)]),
        output_report="r.html",
    )
    assert (doubts("app"), doubts("dis")) == ("", "the age of its places") and said["standing"] == 1
    assert said["finding"].startswith("In harbour, a larger share of the places opened")
    assert {
        "zones_change_course",
        "zones_chosen_before",
    } <= said.ids and "From period to period" in report_text("r.html")


def test_a_batch_and_a_mall_are_doubted():
    run("zonetest", **register([(*at, 700, 9999) for at in in_the_zone(80)]))
    assert doubts("app") == "an office's batch of dates"
    run("zonetest", **register([(150, 150, 40 * shop, 9999) for shop in range(80)]))
    assert doubts("app") == "points that share a site"


def test_renewed_licences_are_doubted_and_their_remedy_joins_them():
    given = register(
        [(*at, 365 * year + 150, 365 * year + 260) for at in in_the_zone(15) for year in range(10)]
    )
    remark = run("zonetest", **given).remarks["zone_renewals"]
    assert "renewed licences" in doubts("app") and "renewed licences" in doubts("dis")
    assert run("zonetest", **remedied(given, remark["remedy"]))["significant"] == 0


def incidents(more=()):
    draw = np.random.default_rng(1)
    cases = [*zip(*draw.uniform(0, 1000, (2, 1500)), draw.integers(0, 730, 1500)), *more]
    table = write_table("cases.csv", ["x", "y", "date"], [(x, y, DAY + int(day)) for x, y, day in cases])
    return {"input": table, "date": "date", "zones": zones(harbour=(0, 0), hill=(200, 200)), "replicates": 99}


def test_a_rise_since_a_date_is_found_and_the_date_defaults_to_the_middle():
    given = incidents([(*at, 365 + 4 * case) for case, at in enumerate(in_the_zone(90))])
    said = run("zonetest", **given)
    assert said["standing"] == 1 and said["finding"].startswith(
        "Since 2011-01-01 there have been more cases in harbour"
    )
    assert run("zonetest", **incidents(), since="2010-06-01")["significant"] == 0
    assert "since_outside_study" in refusal("zonetest", **given, since="2015").ids


def test_a_row_of_several_cases_counts_as_so_many_rows():
    table = [
        (50, 50, "2010-01-05", 3),
        (50, 50, "2010-09-05", 9),
        (900, 900, "2010-01-05", 8),
        (900, 900, "2010-09-05", 2),
    ]
    given = {
        "zones": zones(harbour=(0, 0)),
        "date": "date",
        "since": "2010-06",
        "replicates": 0,
        "output": "o.csv",
    }
    run("zonetest", input=write_table("n.csv", ["x", "y", "date", "n"], table), cases="n", **given)
    (counted,) = rows("o.csv")
    run(
        "zonetest",
        input=write_table("e.csv", ["x", "y", "date"], [row[:3] for row in table for _ in range(row[3])]),
        **given,
    )
    assert [(row["cases"], row["p"], row["llr_course"]) for row in rows("o.csv")] == [
        (9, counted["p"], counted["llr_course"])
    ]


def test_a_zone_with_nothing_or_everything_is_told_and_not_tested():
    given = incidents() | {"zones": zones(harbour=(0, 0), sea=(5000, 0)), "output": "o.gpkg"}
    assert "sea" in run("zonetest", **given)["cautions"]
    assert [row["p"] is None for row in rows("o.gpkg")] == [False, True] and rows("o.gpkg")[0][
        "p_zones"
    ] == rows("o.gpkg")[0]["p"]
    assert "zones_empty" in refusal("zonetest", **given | {"zones": zones(sea=(1001, 0))}).ids
    everything = write_table("all.csv", ["WKT"], [["POLYGON ((-1 -1,1001 -1,1001 1001,-1 1001,-1 -1))"]])
    assert "zones_hold_all" in refusal("zonetest", **given | {"zones": everything}).ids


def test_a_question_that_is_missing_or_mixed_is_refused():
    assert "nothing_to_count" in refusal("zonetest", **incidents() | {"date": ""}).ids
    assert "zone_questions_mixed" in refusal("zonetest", **register(), opened="opened", date="closed").ids
    rates = write_table("r.csv", ["x", "y", "rate"], [(1, 1, 0.5), (900, 900, 1.5)])
    assert "is not a count" in str(
        refusal("zonetest", input=rates, cases="rate", zones=zones(harbour=(0, 0)))
    )


def test_noisy_regions_and_repeated_rows_seldom_stand_and_a_true_cluster_does(shared):
    for world in ("noisy regions", "repeated rows"):
        significant, standing = worlds.shares(worlds.zones, range(100), world)
        assert standing <= 0.12 and significant >= 2 * standing
    assert worlds.shares(worlds.zones, range(100), "regions")[0] <= 0.12
    assert worlds.shares(worlds.zones, range(20), "a true cluster")[1] >= 0.9


def test_closings_that_are_all_one_batch_are_doubted_and_none_at_all_leave_the_openings():
    places = np.random.default_rng(1).uniform(0, 1000, (600, 2))
    shops = [(x, y, DAY + 5 * i, "2019-03-05" if max(x, y) < 300 else "") for i, (x, y) in enumerate(places)]
    given = register()
    write_table("shops.csv", ["x", "y", "opened", "closed"], shops)
    run("zonetest", **given | {"start": "2012"})
    assert doubts("dis") == "an office's batch of dates"
    assert "no_event_to_test" in run("zonetest", **given | {"start": "2012", "end": "2018"}).ids
    assert [row["pattern"] for row in rows("o.csv")] == ["app"]


def test_a_study_that_outlasts_its_cases_is_split_among_them():
    assert "Since 201" in run("zonetest", **incidents(), end="2030")["finding"]
    assert "since_beyond_cases" in refusal("zonetest", **incidents(), end="2030", since="2020").ids
