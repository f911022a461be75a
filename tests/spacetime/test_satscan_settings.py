"""SaTScan's own results under its rarer settings: through parameter files, and through the dialogs."""

import json
import math
from pathlib import Path

import pytest
from test_spacetime_references import (
    FOLDER,
    assert_matches,
    ids_by_place,
    later,
    space_time_scan,
    table,
    with_headers,
)

import scanscape
from files import rows, write_table
from saying import refusal

NAMES = [
    "nyc_daily",
    "nc_overlap_2",
    "nc_overlap_3",
    "nc_overlap_4",
    "neast_reported_size",
    "nm_spatial_adjustment",
    "flu_both_adjustments",
    "imd_two_sets",
    "imd_two_sets_adjusted",
    "neast_risk_limits",
    "nc_network",
    "nm_alive",
    "neast_iterative",
]


def test_every_case_is_named(shared):
    assert [
        case["name"] for case in json.loads((FOLDER / "more_references.json").read_text())["cases"]
    ] == NAMES


def members_in(stem, case):
    twins = {name: ids for ids in ids_by_place(case).values() for name in ids}
    listed = {}
    for member in table(f"{stem}.gis.txt"):
        listed.setdefault(int(member["CLUSTER"]), set()).update(twins[member["LOC_ID"]])
    return listed


def certain(case, found):
    """A list ends before p reaches 1, which the replicates decide."""
    kept = [one for rank, one in enumerate(case["clusters"]) if rank < len(found) or one["p"] < 0.995]
    return {**case, "clusters": kept}


@pytest.mark.parametrize("name", NAMES)
def test_a_parameter_file_gives_satscans_clusters(shared, name):
    case = later(name)
    prm = with_headers(case, "SaveSimLLRsASCII=y")
    scanscape.runsatscan(prm, output_clusters="c.gpkg", results_folder="out", output_report="r.html")
    stem, found = Path("out", name), rows("c.gpkg")
    listed = members_in(stem, case)
    assert_matches(certain(case, found), found, lambda one: listed[one["rank"]])
    first, wanted = table(f"{stem}.col.txt")[0], case["clusters"][0]
    assert (first["LOC_ID"], "RECURR_INT" in first) == (wanted["centre"], "recurrence_days" in wanted)
    assert float(first["RADIUS"]) == pytest.approx(wanted["radius"], abs=0.0051)

    maxima = [float(*line.values()) for line in table(f"{stem}.llr.txt")]
    assert abs(sum(maxima) / 999 - case["null"]["mean"]) <= 4 * case["null"]["sd"] * math.sqrt(2 / 999)
    if "sets" in wanted:
        parts = [line for line in table(f"{stem}.sci.txt") if line["CLUSTER"] == "1"]
        for field in ("observed", "expected"):
            assert [float(part[field.upper()]) for part in parts] == pytest.approx(
                [part[field] for part in wanted["sets"]], abs=0.0051
            )
        assert "OBSERVED" not in first and table(f"{stem}.rr.txt")[1]["DATASET"] == "2"
    if name == "neast_iterative":
        expected = [float(line["EXPECTED"]) for line in table(f"{stem}.col.txt")]
        assert expected == pytest.approx([one["expected"] for one in case["clusters"]], abs=0.0051)


def circular_scan(case, **more):
    counts = {kind: rows(FOLDER / case["files"][kind]) for kind in ("cases", "population")}
    cases = {row["id"]: row["count"] for row in counts["cases"]}
    people = {row["id"]: row["population"] for row in counts["population"]}
    places = [
        [one["id"], one["x"], one["y"], cases.get(one["id"], 0), people[one["id"]]]
        for one in rows(FOLDER / case["files"]["locations"])
    ]
    write_table("map.csv", ["id", "x", "y", "cases", "people"], places)
    given = {key: case["settings"][key] for key in ("direction", "max_share")}
    outputs = {"output_clusters": "c.gpkg", "output": "p.gpkg", "clusters": len(case["clusters"])}
    result = scanscape.circularscan("map.csv", cases="cases", population="people", **given, **outputs, **more)
    ranks = [(one["cluster"], str(one["id"])) for one in rows("p.gpkg")]
    assert_matches(case, rows("c.gpkg"), lambda one: {name for rank, name in ranks if rank == one["rank"]})
    return result


def test_the_dialog_lists_smaller_clusters_under_the_same_test(shared):
    circular_scan(later("neast_reported_size"), listed_share=0.05)


def test_the_dialog_scans_again_without_each_cluster(shared):
    result = circular_scan(later("neast_iterative"), listing="iterative")
    assert "without the earlier ones" in result["finding"]
    assert result["cautions"].count("rates differ") == 1


def test_the_dialog_limits_the_risk(shared):
    case = later("neast_risk_limits")
    high = [one for one in case["clusters"] if one["rel_risk"] > 1][:1]
    circular_scan(
        {**case, "settings": {**case["settings"], "direction": "high"}, "clusters": high}, min_risk=1.2
    )
    given = {"cases": "cases", "min_risk": 1.2}
    assert "model_lacks_risks" in refusal("circularscan", input="map.csv", model="normal", **given).ids


def test_the_dialog_allows_for_each_places_own_level(shared):
    space_time_scan(later("nm_spatial_adjustment"), own_levels=True)
