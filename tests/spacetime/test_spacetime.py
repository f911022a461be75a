"""The space-time scan from its inputs to its outputs."""

import collections
import csv
import datetime
import math
import random
from pathlib import Path

import numpy as np
import pytest
from qgis import core
from qgis.PyQt.QtCore import QDateTime

import scanscape
from files import figures, report_text, rows, write_table
from scanscape import ScanscapeError, engine
from tools.samples import hotspots, spacetime

FIRST = datetime.date(2023, 1, 1)
PLACES = [(500_000 + 1000 * (i % 8), 5_000_000 + 1000 * (i // 8)) for i in range(48)]
QUICK = {"date": "date", "replicates": 99}


def day(number):
    return FIRST + datetime.timedelta(number)


def usual(seed=1, count=1500, days=70):
    draw = random.Random(seed)
    return [(*draw.choice(PLACES), day(draw.randrange(days))) for _ in range(count)]


def outbreak(days, places=(0, 1, 8)):
    return [(*PLACES[place], day(number)) for place in places for number in days for _ in range(2)]


def points(cases, name="cases.csv"):
    return write_table(name, ["x", "y", "date"], cases)


def scan(cases, /, **given):
    return scanscape.spacetimescan(points(cases), **{**QUICK, **given})


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    folder = tmp_path_factory.mktemp("samples")
    hotspots.write(folder)
    spacetime.write(folder)
    return folder


def test_points_and_a_date_give_where_when_how_many_and_how_sure():
    cases = usual() + outbreak(range(30, 35))
    outputs = {
        "output_clusters": "c.gpkg",
        "output": "p.gpkg",
        "output_cases": "l.csv",
        "output_report": "r.html",
    }
    result = scan(cases, crs="EPSG:32633", **outputs)
    first = rows("c.gpkg")[0]
    inside = [case for case in cases if case[:2] in (PLACES[0], PLACES[1], PLACES[8])]
    during = [case for case in cases if day(30) <= case[2] <= day(34)]
    count, expected, all_cases = (
        len([case for case in inside if case in during]),
        len(inside) * len(during) / len(cases),
        len(cases),
    )
    score = count * math.log(count / expected) + (all_cases - count) * math.log(
        (all_cases - count) / (all_cases - expected)
    )
    assert (first["cases"], first["expected"], first["llr"]) == pytest.approx((count, expected, score))
    assert (first["start"], first["end"], first["recurrence"]) == ("2023/01/31", "2023/02/04", None)
    assert (result["p"], result["significant"], result["cautions"]) == (0.01, 1, "")
    assert (
        f"in an area 2 km across, from 2023-01-31 to 2023-02-04: {count} where {expected:.0f} were"
        in result["finding"]
    )
    assert (first["centre"], first["radius"]) == ("x 500000, y 5000000", 1000)
    members = [place for place in rows("p.gpkg") if place["cluster"] == 1]
    assert [sum(place[field] for place in members) for field in ("all_cases", "observed")] == [
        len(inside),
        count,
    ]
    assert (len(rows("p.gpkg")), sum(row["cluster"] == 1 for row in rows("l.csv"))) == (48, count)
    assert "Cluster 1, from 2023-01-31 to 2023-02-04. Unlikely" in report_text("r.html")
    assert "Cases at its locations" in report_text("r.html") and "1 day (default)" in report_text("r.html")


def test_a_prospective_scan_sees_only_what_lasts_and_says_how_rare_it_is():
    old, new = usual() + outbreak(range(10, 15)), usual() + outbreak(range(66, 70))
    assert scan(old, analysis="prospective")["significant"] == 0
    result = scan(new, analysis="prospective", output_clusters="c.csv")
    assert result["finding"].endswith("By chance, so strong a signal comes at most once in 100 days.")
    assert {one["end"] for one in rows("c.csv")} == {"2023/03/11"}
    assert all(one["recurrence"] == pytest.approx(1 / one["p"]) for one in rows("c.csv"))


def test_the_order_of_the_rows_their_counts_and_the_threads_change_nothing():
    cases = usual(count=600)
    plain = figures(scan(cases, direction="both", threads=1))
    assert 0.05 < plain["p"] < 1
    plain = {name: value and pytest.approx(value, rel=1e-12) for name, value in plain.items()}
    assert figures(scan(sorted(cases), direction="both")) == plain
    counts = write_table(
        "n.csv", ["x", "y", "date", "n"], [(*case, n) for case, n in collections.Counter(cases).items()]
    )
    assert figures(scanscape.spacetimescan(counts, cases="n", direction="both", **QUICK)) == plain


def test_a_table_joined_to_polygons_finds_the_samples_outbreak(sample):
    given = {
        "date": "week",
        "cases": "cases",
        "id": "district",
        "locations": sample / "districts.gpkg",
        "location_id": "name",
    }
    result = scanscape.spacetimescan(
        sample / "fever_weekly.csv",
        **given,
        max_radius=4000,
        max_duration="6 weeks",
        replicates=99,
        output_clusters="c.gpkg",
        output="p.gpkg",
    )
    first = rows("c.gpkg")[0]
    assert (first["start"], first["end"], first["p"], result["cautions"]) == (
        "2023/05/07",
        "2023/05/27",
        0.01,
        "",
    )
    assert first["geometry"].Centroid().GetPoint_2D() == pytest.approx((509_000, 5_007_000), abs=1500)
    assert f"and {first['regions'] - 3} more regions" in result["finding"]
    assert len(rows("p.gpkg")) == 384 and {"name", "people", "cluster"} <= set(rows("p.gpkg")[0])


@pytest.fixture
def regions():
    """Counts by region and month. Ids have leading zeros in one table only, and one region grows."""
    draw = np.random.default_rng(1)
    people = {i: 1000 + 100 * i for i in range(len(PLACES))}
    write_table(
        "places.csv", ["code", "x", "y", "people"], [(f"{i:03}", *PLACES[i], people[i]) for i in people]
    )
    months = [f"{2021 + month // 12}-{month % 12 + 1:02}" for month in range(24)]
    table = [
        (i, *PLACES[i], month, draw.poisson(people[i] / 500), people[i]) for i in people for month in months
    ]
    write_table("counts.csv", ["code", "date", "cases"], [(row[0], *row[3:5]) for row in table if row[4]])
    write_table("full.csv", ["code", "x", "y", "date", "cases", "people"], table)
    return {"cases": "cases", "model": "poisson", **QUICK}


def test_a_population_can_come_from_the_rows_the_locations_or_a_table(regions, caplog):
    joined = {**regions, "id": "code", "locations": "places.csv"}
    of_rows = scanscape.spacetimescan("full.csv", population="people", **regions)
    assert (
        "from 2021-01-01 to 2022-12-31, in 24 intervals of 1 month" in caplog.text
        and of_rows["cautions"] == ""
    )
    for more in ({"population": "people"}, {"population_table": "places.csv", "table_population": "people"}):
        assert figures(scanscape.spacetimescan("counts.csv", **joined, **more)) == pytest.approx(
            figures(of_rows)
        )


def test_populations_in_the_rows_are_added_if_they_are_parts_and_followed_over_time(regions):
    whole = rows("full.csv")
    header, expected = (
        ["x", "y", "date", "cases", "people"],
        scanscape.spacetimescan("full.csv", population="people", **regions),
    )
    lines = list(csv.DictReader(Path("full.csv").read_text().splitlines()))
    parts = [
        (row["x"], row["y"], row["date"], cases, int(row["people"]) * share)
        for row in lines
        for cases, share in ((row["cases"], 0.25), (0, 0.75))
    ]
    found = scanscape.spacetimescan(write_table("parts.csv", header, parts), population="people", **regions)
    assert found["llr"] == pytest.approx(expected["llr"]) and len(parts) == 2 * len(whole)

    def grown(with_people):
        late = lambda row: 1 + 4 * (row["code"] == "40" and row["date"] >= "2022")  # noqa: E731
        table = [
            (
                row["x"],
                row["y"],
                row["date"],
                int(row["cases"]) * late(row),
                int(row["people"]) * late(row) ** with_people,
            )
            for row in lines
        ]
        return scanscape.spacetimescan(
            write_table("grown.csv", header, table), population="people", **regions
        )["llr"]

    assert grown(with_people=True) < grown(with_people=False) / 10


def test_covariates_and_weekdays_explain_what_they_cause():
    draw = random.Random(2)
    # Children live in the first row of places, and fall ill in one fortnight.
    children = [(*draw.choice(PLACES[:8]), day(draw.randrange(20, 34)), "child") for _ in range(120)]
    table = write_table(
        "aged.csv", ["x", "y", "date", "age"], children + [(*case, "adult") for case in usual()]
    )
    assert scanscape.spacetimescan(table, **QUICK)["p"] == 0.01
    assert scanscape.spacetimescan(table, covariates="age", **QUICK)["p"] > 0.05
    saturdays = usual() + outbreak(range(6, 70, 7)) * 5
    assert scan(saturdays, analysis="prospective")["p"] == 0.01
    assert scan(saturdays, analysis="prospective", weekday=True)["p"] > 0.05


def test_many_points_are_pooled_into_cells_unless_that_is_switched_off(caplog):
    draw = random.Random(1)
    cases = [(draw.uniform(0, 9000), draw.uniform(0, 9000), day(draw.randrange(8))) for _ in range(3200)]
    cases += [(draw.uniform(4000, 4500), draw.uniform(4000, 4500), day(3)) for _ in range(25)]
    result = scan(cases, max_share=0.02, output="p.csv", output_cases="l.csv")
    assert "3,225 locations were pooled" in caplog.text and len(rows("p.csv")) == 1500
    assert "pooled into cells of typically" in result["finding"]
    assert "across, on 2023-01-04" in result["finding"] and result["p"] == 0.01
    assert sum(row["cluster"] == 1 for row in rows("l.csv")[3200:]) >= 18
    exact = scan(cases, max_share=0.02, cell_size=0)["finding"]
    assert "across, on 2023-01-04" in exact and "pooled" not in exact


def test_cells_are_small_enough_for_a_street_in_a_city_within_a_wide_region():
    draw = random.Random(1)
    spread = [(side, draw.randrange(10)) for side in [8000] * 4000 + [200_000] * 500]
    cases = [(draw.uniform(0, side), draw.uniform(0, side), day(number)) for side, number in spread]
    cases += [(draw.uniform(4000, 4150), draw.uniform(4000, 4150), day(9)) for _ in range(12)]
    assert scan(cases, analysis="prospective", max_share=0.02)["p"] == 0.01


def test_weekly_rows_stand_for_their_weeks(caplog):
    draw = np.random.default_rng(1)
    table = [
        (*place, day(7 * week + (week == 9)), draw.poisson(6), 1000) for place in PLACES for week in range(30)
    ]
    weekly = write_table("weekly.csv", ["x", "y", "date", "n", "people"], table)
    given = {"cases": "n", "model": "poisson", "population": "people", "max_radius": 1500, **QUICK}
    assert scanscape.spacetimescan(weekly, start=day(3), end=day(140), **given)["cautions"] == ""
    assert "from 2023-01-08 to 2023-05-27, in 20 intervals of 7 days" in caplog.text
    for interval in ("1 day", "1 month"):
        assert (
            "set INTERVAL to 7 days" in scanscape.spacetimescan(weekly, interval=interval, **given)["finding"]
        )


def test_populations_that_cannot_be_added_up_are_refused_or_cautioned(regions):
    lines = list(csv.reader(Path("full.csv").read_text().splitlines()))
    uneven = write_table("bands.csv", lines[0], [*lines[1:], [*lines[1][:5], 70]])
    with pytest.raises(ScanscapeError, match="more on some dates than on others.*COVARIATES"):
        scanscape.spacetimescan(uneven, population="people", **regions)
    table = write_table("twice.csv", ["code", "pop"], [(i, 1000 + 100 * i) for i in [*range(48), 7]])
    result = scanscape.spacetimescan(
        "counts.csv", id="code", locations="places.csv", population_table=table, **regions
    )
    assert "Several rows of twice.csv have one id, the first of them 7" in result["cautions"]


def test_a_season_in_the_share_of_cases_is_told():
    draw = random.Random(1)
    for season, fires in ((0.3, True), (0, False)):
        persons = [(*case, int(draw.random() < 0.2 + season * (case[2] > day(50)))) for case in usual()]
        table = write_table("persons.csv", ["x", "y", "date", "ill"], persons)
        result = scanscape.spacetimescan(table, cases="ill", model="bernoulli", interval="week", **QUICK)
        assert ("may come from a season or a trend" in result["finding"]) == fires


def test_a_million_cases():
    draw = np.random.default_rng(1)
    table = [(*place, day(number), draw.poisson(1100)) for place in PLACES for number in range(20)]
    table.append((*PLACES[9], day(7), 400))
    counts = write_table("n.csv", ["x", "y", "date", "n"], table)
    result = scanscape.spacetimescan(counts, cases="n", output_clusters="c.csv", **QUICK)
    assert sum(row[3] for row in table) > 1e6 and (result["p"], result["significant"]) == (0.01, 1)
    assert (rows("c.csv")[0]["regions"], rows("c.csv")[0]["start"]) == (1, "2023/01/08")


def test_rows_outside_the_study_without_a_date_or_in_the_future_are_counted(caplog):
    cases = usual()
    inside = [case for case in cases if day(7) <= case[2] <= day(48)]
    assert scan(cases, start=day(7), end=day(48))["llr"] == scan(inside)["llr"]
    assert f"Left out {len(cases) - len(inside)} rows dated outside the study" in caplog.text
    result = scan([*cases, (*PLACES[0], ""), (*PLACES[0], "1900-01-01"), (*PLACES[0], "2203-01-05")])
    assert (result["llr"], result["skipped"]) == (scan(cases)["llr"], 3)


@pytest.mark.parametrize(
    ("cases", "given", "words"),
    [
        (usual(days=1), {}, "Every row is dated 2023-01-01"),
        (
            usual(days=1),
            {"start": "2023-01-01", "end": "2023-01-31"},
            "All cases fall in one interval, on 2023-01-01",
        ),
        (usual(), {"interval": "2 months"}, "room for only one interval of 2 months.*Shorten INTERVAL"),
        (usual(), {"start": "2024"}, "its dates run from 2023-01-01 to 2023-03-11. Change START or END"),
        (usual(), {"start": "2023-02-01", "end": "2023-01-20"}, "START lies after END"),
        (usual(), {"end": "soon"}, 'END "soon" is not a date'),
        (usual(), {"interval": "7"}, "INTERVAL must be a length such as"),
        (usual(), {"max_duration": "150%"}, "MAX_DURATION must be a length"),
        (usual(), {"interval": "week", "max_duration": "3 days"}, "MAX_DURATION is less than one interval"),
        (usual(), {"min_duration": "9 days", "max_duration": "8 days"}, "MIN_DURATION needs 9 intervals"),
        (usual(), {"interval": "7 days", "weekday": True}, "WEEKDAY needs 14 or more intervals of one day"),
        (usual(), {"weekday": "sometimes"}, "WEEKDAY must be true or false"),
        (usual(), {"model": "poisson"}, "needs a population"),
        (usual(), {"model": "bernoulli"}, "must tell cases from controls"),
        (usual(), {"cases": "date"}, "is not a number.*choose another field"),
        (usual(), {"covariates": ["x", "y", "date"]}, "most are compared only with themselves"),
        ([(0, 0, day(i)) for i in range(9)], {}, "All cases are at one place"),
        ([(0, 0, ""), (1, 1, "")], {}, "No row of cases.csv has a date"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_what_cannot_be_scanned_is_refused_with_its_remedy(cases, given, words):
    with pytest.raises(ScanscapeError, match=words):
        scan(cases, output_clusters="c.gpkg", **given)
    assert not Path("c.gpkg").exists()


def test_a_join_that_fails_names_the_ids(regions):
    joined = {**regions, "model": "permutation", "id": "code", "locations": "places.csv"}
    with pytest.raises(ScanscapeError, match="Give its places in LOCATIONS and set ID"):
        scanscape.spacetimescan("counts.csv", **QUICK)
    with Path("counts.csv").open("a") as file:
        file.write("nowhere,2021-03,2\n")
    with pytest.raises(ScanscapeError, match="not in .code. of places.csv: nowhere.*BAD_ROWS=skip"):
        scanscape.spacetimescan("counts.csv", **joined)
    assert scanscape.spacetimescan("counts.csv", bad_rows="skip", **joined)["skipped"] == 1
    with Path("places.csv").open("a") as file:
        file.write("007,1,1,1\n")
    with pytest.raises(ScanscapeError, match='"007" is also the id of another place'):
        scanscape.spacetimescan("counts.csv", **joined)


@pytest.mark.parametrize(
    ("trap", "given", "words"),
    [
        (
            lambda cases: [c for i, c in enumerate(cases) if c[2] < day(69) or i % 4 == 0],
            {},
            "The last interval, on 2023-03-11, has",
        ),
        (lambda cases: cases, {"end": day(90)}, "There is no case from 2023-03-12 to 2023-04-01"),
        (lambda cases: [*cases, (*PLACES[5], "2025-02-01")], {}, "nearly all dates end by 2023-03-11"),
        (lambda cases: cases, {"end": day(70)}, "The last interval, on 2023-03-12, has 0 cases"),
        (lambda cases: cases + [(*PLACES[5], "2023-02")] * 2, {}, "Dates that name no day, such as 2023-02"),
        (
            lambda cases: [*cases, (*PLACES[5], "2013-02-01")],
            {},
            "dated 2013-02-01 or otherwise long before",
        ),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_a_caution_fires_on_its_trap(trap, given, words):
    assert words in scan(trap(usual(count=3000)), max_duration="5%", **given)["cautions"]


def test_clean_data_raise_no_caution():
    for seed in range(30):
        cases = usual(seed, count=[150, 1500, 6000][seed % 3]) + outbreak(range(60, 66))
        assert scan(cases, max_duration="7 days", max_radius=1500, replicates=19)["cautions"] == "", seed


def test_counts_a_population_or_a_season_that_are_not_allowed_for_are_told(regions):
    assert '"cases" seems to hold counts' in scanscape.spacetimescan("full.csv", **QUICK)["cautions"]
    unused = scanscape.spacetimescan("full.csv", cases="cases", population="people", **QUICK)
    assert "did not use the population" in unused["cautions"]
    lines = list(csv.reader(Path("full.csv").read_text().splitlines()))
    winters = [
        [*line[:4], int(line[4]) * (1 + line[3].endswith(("-01", "-02"))), line[5]] for line in lines[1:]
    ]
    given = {"population": "people", **regions}
    result = scanscape.spacetimescan(write_table("winters.csv", lines[0], winters), **given)
    assert result["standing"] == 0 and "may come from a season or a trend" in result["finding"]
    assert scanscape.spacetimescan("winters.csv", trend="nonparametric", **given)["cautions"] == ""
    by_case = write_table("each.csv", ["x", "y", "date", "people"], [(*case, 1000) for case in usual()])
    assert (
        "places without any are missing"
        in scanscape.spacetimescan(by_case, **{**given, "cases": None})["cautions"]
    )


@pytest.mark.parametrize("name", ["c.gpkg", "c.shp"])
def test_the_temporal_controller_shows_a_cluster_on_just_its_days(qgis, name):
    given = {"INPUT": str(points(usual() + outbreak(range(30, 35)))), "DATE": "date", "CRS": "EPSG:32633"}
    result = qgis.runAndLoadResults(
        "scanscape:spacetimescan",
        {**given, "CLUSTERS": 1, "WEEKDAY": False, "REPLICATES": 19, "OUTPUT_CLUSTERS": name},
    )
    project = core.QgsProject.instance()
    source = result["OUTPUT_CLUSTERS"] + "|layername=c" * name.endswith(".gpkg")
    (layer,) = [one for one in project.mapLayers().values() if one.source() == source]
    context = core.QgsVectorLayerTemporalContext()
    context.setLayer(layer)

    def is_shown(number):
        frame = core.QgsDateTimeRange(
            *(QDateTime(datetime.datetime.combine(day(n), datetime.time())) for n in (number, number + 1)),
            True,
            False,
        )
        when = layer.temporalProperties().createFilterString(context, frame)
        return bool(list(layer.getFeatures(core.QgsFeatureRequest().setFilterExpression(when))))

    assert [number for number in range(25, 40) if is_shown(number)] == [30, 31, 32, 33, 34]
    project.clear()


def test_it_can_be_cancelled_among_the_replicates():
    class Canceller(engine.Listener):
        reached = False

        def progress(self, share, name):
            self.reached |= name.startswith("Running replicates")

        def cancelled(self):
            return self.reached

    given = {
        "INPUT": str(points(usual(days=365))),
        "DATE": "date",
        "INTERVAL": "1 day",
        "REPLICATES": 999_999,
    }
    with pytest.raises(scanscape.Cancelled):
        engine.run("spacetimescan", {**given, "OUTPUT_CLUSTERS": "c.gpkg"}, Canceller())
    assert not Path("c.gpkg").exists()
