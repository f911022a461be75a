"""SaTScan's own results: through its parameter files, and through the scans' parameters on the CSV files."""

import json
import math
import shutil
from pathlib import Path

import pytest

import scanscape
from files import rows, write_table
from tools.qgis_process import ROOT

FOLDER = ROOT.parent / "shared/data/satscan"
CASES = (
    json.loads((FOLDER / "references.json").read_text())["cases"] if FOLDER.is_dir() else [{"name": "absent"}]
)
# SaTScan's globe has a radius of 6,367 km.
METRES = 6_371_008.8 / 6367


def each(test=lambda settings: True):
    cases = [case for case in CASES if "settings" not in case or test(case["settings"])]
    return pytest.mark.parametrize("case", cases, ids=lambda case: case["name"])


def table(path):
    header, *lines = (line.split() for line in Path(path).read_text().splitlines())
    return [dict(zip(header, line, strict=True)) for line in lines]


def ids_by_place(case):
    """The ids at each place of the map."""
    places = {}
    for row in rows(FOLDER / case["files"]["locations"]):
        at = (row["lon"], row["lat"]) if "lat" in row else (row["x"], row["y"])
        places.setdefault(at, set()).add(str(row["id"]))
    return places


def assert_matches(case, found, members):
    """`members` gives a cluster's ids. Clusters with equal scores may have changed places."""
    theirs, settings = case["clusters"], case["settings"]
    found = found[: len(theirs)] if len(found) >= len(theirs) else pytest.fail(f"only {len(found)} clusters")
    assert [one["llr"] for one in found] == pytest.approx([one["score"] for one in theirs], abs=1e-6)
    fields = {
        "observed": "cases",
        "expected": "expected",
        "mean_inside": "mean_in",
        "mean_outside": "mean_out",
    }
    fields["rel_risk"] = "rel_risk"
    for wanted in theirs:
        days = [str(wanted.get(side, settings[side])) for side in ("start", "end")]
        alike = [one for one in found if abs(one["llr"] - wanted["score"]) < 1e-6]
        assert set(wanted.get("members", [])) in [members(one) for one in alike], wanted
        one = next(
            one
            for one in alike
            if members(one) == set(wanted.get("members", [])) and dates(one, settings) == days
        )
        for name, field in fields.items():
            if name in wanted and not (name == "observed" and "mean_inside" in wanted):
                assert one[field] == pytest.approx(wanted[name], abs=1e-6), (name, wanted)
        # Both p come from replicates. This is four standard errors of their difference.
        p, replicates = (one["p"] + wanted["p"]) / 2, settings["replicates"]
        assert abs(one["p"] - wanted["p"]) <= 4 * math.sqrt(2 * p * (1 - p) / replicates) + 1 / replicates, (
            wanted
        )
        if "recurrence_days" in wanted:
            assert one["recurrence"] * one["p"] == pytest.approx(
                wanted["recurrence_days"] * wanted["p"], abs=0.501
            )


def dates(cluster, settings):
    return [cluster.get(side, settings[side]).replace("/", "-") for side in ("start", "end")]


def with_headers(case, more=""):
    """A case's parameter file, with its data, asking for the names of columns."""
    shutil.copytree(
        FOLDER, "study", ignore=shutil.ignore_patterns("*.csv", "results"), copy_function=shutil.copyfile
    )
    path = Path("study", case["prm"])
    path.write_text(f"{path.read_text()}\n[Other Output]\nPrintAsciiColumnHeaders=y\n{more}")
    return path


def test_all_37_cases_are_there(shared):
    assert len(CASES) == 37


@each()
def test_a_parameter_file_gives_satscans_clusters(shared, case):
    prm = with_headers(case, "[Output]\nSaveSimLLRsASCII=y")
    result = scanscape.runsatscan(prm, output_clusters="clusters.gpkg", results_folder="results")
    stem = Path(result["results_folder"], prm.stem)
    listed = {}
    if "temporal" not in case["settings"]["analysis"]:
        twins = {name: ids for ids in ids_by_place(case).values() for name in ids}
        for member in table(f"{stem}.gis.txt"):
            listed.setdefault(int(member["CLUSTER"]), set()).update(twins[member["LOC_ID"]])
    found = rows("clusters.gpkg")
    # A list ends before p reaches 1, which the replicates decide.
    certain = [one for rank, one in enumerate(case["clusters"]) if rank < len(found) or one["p"] < 0.995]
    assert_matches({**case, "clusters": certain}, found, lambda one: listed.get(one["rank"], set()))
    assert result["llr"] == pytest.approx(case["clusters"][0]["score"], abs=1e-6)
    assert all(one["p"] < 1 for one in found)

    maxima = [float(*line.values()) for line in table(f"{stem}.llr.txt")]
    null, count = case["null"], case["settings"]["replicates"]
    assert len(maxima) == count
    assert abs(sum(maxima) / count - null["mean"]) <= 4 * null["sd"] * math.sqrt(2 / count)
    if "expected_by_location" in case:
        expected = {line["LOC_ID"]: float(line["EXPECTED"]) for line in table(f"{stem}.rr.txt")}
        assert expected == pytest.approx(case["expected_by_location"], abs=0.0051)
    if "gini" in case:
        assert [bool(one["gini"]) for one in found][:3] == [one["gini_cluster"] for one in case["clusters"]][
            :3
        ]


@pytest.mark.parametrize("name", ["humberside_elliptic", "nm_retrospective", "nyc_prospective"])
def test_the_result_files_have_satscans_columns_and_figures(shared, name):
    case = next(case for case in CASES if case["name"] == name)
    scanscape.runsatscan(with_headers(case), results_folder="results")
    by_chance = {"P_VALUE", "GBL_PVALUE", "RECURR_INT"}
    for kind in ("col", "gis", "rr"):
        ours, theirs = (Path(folder, f"{name}.{kind}.txt") for folder in ("results", FOLDER / "results"))
        assert ours.read_text().splitlines()[0].rstrip() == theirs.read_text().splitlines()[0].rstrip()
        wanted = [{key: cell for key, cell in line.items() if key not in by_chance} for line in table(theirs)]
        found = [{key: cell for key, cell in line.items() if key not in by_chance} for line in table(ours)]
        assert found[: len(wanted)] == wanted, kind


def window(case):
    settings = case["settings"]
    in_degrees = "lat" in rows(FOLDER / case["files"]["locations"])[0]
    arguments = {key: settings[key] for key in ("direction", "max_share", "replicates")}
    if "max_radius" in settings:
        arguments["max_radius"] = settings["max_radius"] * (METRES if in_degrees else 1)
    if settings.get("window") == "elliptic":
        arguments.update(
            shape="ellipse", penalty={0: "none", 0.5: "medium", 1: "strong"}[settings["penalty"]]
        )
    return {**arguments, "clusters": 100, "output_clusters": "clusters.gpkg", "output": "places.gpkg"}


def outcomes(model, path):
    """The parameters that read a table of persons with outcomes."""
    fields = rows(path)[0]
    (value,) = {"value", "time", "category"} & set(fields)
    own = {name: name for name in ("weight", "censored") if name in fields}
    return {"model": model.removeprefix("weighted "), "cases": value, "count": "count", **own}


@each(lambda settings: settings["analysis"] in ("retrospective", "prospective"))
def test_the_space_time_scan_gives_them_from_tables(shared, case):
    space_time_scan(case)


def later(name):
    cases = json.loads((FOLDER / "more_references.json").read_text())["cases"]
    return next(case for case in cases if case["name"] == name)


def test_clusters_that_keep_their_centres_apart_are_satscans(shared):
    space_time_scan(later("nyc_daily"), overlap="centres")


def test_two_data_sets_give_satscans_multivariate_scan(shared):
    case = later("imd_two_sets")
    for cluster in case["clusters"]:
        cluster.update({key: sum(one[key] for one in cluster["sets"]) for key in ("observed", "expected")})
    case["files"]["cases"] = "imd_typed_cases.csv"
    space_time_scan(case, category="type", covariates=[])


def space_time_scan(case, **more):
    settings, files = case["settings"], {kind: FOLDER / name for kind, name in case["files"].items()}
    length, unit = settings["interval"]
    arguments = {
        key: settings[key]
        for key in ("model", "analysis", "start", "end", "weekday", "min_cases", "trend_percent")
        if key in settings
    }
    arguments.update(
        window(case), interval=f"{length} {unit}s", min_duration=f"{settings.get('min_length', 1)} {unit}s"
    )
    arguments["max_duration"] = f"{settings['max_length']} {unit}s" if "max_length" in settings else "50%"
    if settings.get("trend") in ("fitted", "nonparametric"):
        arguments["trend"] = settings["trend"]
    cases = files["cases"]
    if "controls" in files:
        persons = [
            [row["id"], row["date"], row["count"] * is_case, row["count"] * (1 - is_case)]
            for is_case, kind in enumerate(["controls", "cases"])
            for row in rows(files[kind])
        ]
        cases = write_table("persons.csv", ["id", "date", "count", "controls"], persons)
    if settings["model"] == "exponential":
        arguments.update(outcomes("exponential", cases))
    else:
        others = [name for name in rows(files["cases"])[0] if name not in ("id", "count", "date", "geometry")]
        arguments.update(cases="count", covariates=others, population_table=files.get("population"))
    scanscape.spacetimescan(cases, date="date", id="id", locations=files["locations"], **arguments | more)
    places, found = rows(files["locations"]), rows("clusters.gpkg")
    if case["name"] in ("flu_retrospective_months", "imd_bernoulli_retrospective"):
        # SaTScan lets only a centre's best window reach the last interval. So it lacks some clusters here,
        # and lists the weaker ones that overlap them.
        scores, theirs = [pytest.approx(one["score"]) for one in case["clusters"]], case["clusters"]
        for extra in [one for one in found if one["llr"] not in scores and one["llr"] > theirs[-1]["score"]]:
            (first, last), members = dates(extra, settings), members_of(extra, places)
            assert last == settings["end"]
            found.remove(extra)
            theirs = [one for one in theirs if one["end"] < first or not members & set(one["members"])]
        assert len(theirs) >= len(scores) - 1
        case = {**case, "clusters": theirs}
    assert_matches(case, found, lambda one: members_of(one, places))


def members_of(cluster, places):
    """By its centre and its radius, from the coordinates alone."""
    centre = next(place for place in places if cluster["centre"] in (place["id"], f"id {place['id']}"))
    shape, angle = cluster.get("shape", 1), math.radians(cluster.get("angle", 0))

    def away(place):
        if "lat" not in place:
            x, y = place["x"] - centre["x"], place["y"] - centre["y"]
            return math.hypot(
                (x * math.cos(angle) + y * math.sin(angle)) / shape, y * math.cos(angle) - x * math.sin(angle)
            )
        a, b, turn = map(math.radians, (place["lat"], centre["lat"], place["lon"] - centre["lon"]))
        return (
            2
            * 6_371_008.8
            * math.asin(
                math.sqrt(math.sin((a - b) / 2) ** 2 + math.cos(a) * math.cos(b) * math.sin(turn / 2) ** 2)
            )
        )

    return {str(place["id"]) for place in places if away(place) <= cluster["radius"] * (1 + 1e-8)}


@each(lambda settings: settings["analysis"] == "spatial")
def test_the_circular_scan_gives_them_from_tables(shared, case):
    settings, places = case["settings"], rows(FOLDER / case["files"]["locations"])
    columns = ["id", *(("lon", "lat") if "lat" in places[0] else ("x", "y"))]
    where = {place["id"]: [place[column] for column in columns] for place in places}
    lines = {kind: rows(FOLDER / name) for kind, name in case["files"].items()}
    if settings["model"] not in ("poisson", "bernoulli"):
        fields = [name for name in lines["cases"][0] if name not in ("id", "geometry")]
        persons = [[*where[row["id"]], *map(row.get, fields)] for row in lines["cases"]]
        arguments = outcomes(settings["model"], write_table("map.csv", [*columns, *fields], persons))
    else:
        in_study = [
            row
            for row in lines["cases"]
            if "date" not in row or settings["start"][:4] <= str(row["date"]) <= settings["end"][:4]
        ]
        cases = {name: sum(row["count"] for row in in_study if row["id"] == name) for name in where}
        others = lines.get("population") or [
            {**row, "population": row["count"]} for row in lines["cases"] + lines["controls"]
        ]
        people = {name: sum(row["population"] for row in others if row["id"] == name) for name in where}
        # These populations change over the years, which the circular scan takes as expected counts.
        people = (
            {name: case["expected_by_location"][name] for name in where}
            if "expected_by_location" in case
            else people
        )
        arguments = {
            "model": settings["model"],
            "cases": "cases",
            "population": "people",
            "listing": "gini" if settings.get("gini") else "best",
        }
        write_table(
            "map.csv",
            [*columns, "cases", "people"],
            [[*where[name], cases[name], people[name]] for name in where],
        )
    scanscape.circularscan("map.csv", name="id", **arguments, **window(case))
    assert_matches(case, rows("clusters.gpkg"), lambda one: members_of(one, places))
