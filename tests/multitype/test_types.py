"""Several types of point, as users meet them: findings, cautions and bad input."""

from pathlib import Path

import numpy as np
import pytest

import scanscape
from comparing import cautioned, significant
from files import bands, figures, report_text, rows, write_points, write_table
from tools.samples import kinds as samples

ALGORITHMS = [scanscape.crossfunctions, scanscape.relativerisk, scanscape.colocation]
each_algorithm = pytest.mark.parametrize("algorithm", ALGORITHMS, ids=lambda function: function.__name__)


def table(places, types):
    return write_table(
        "points.csv", ["x", "y", "kind"], [(*place, kind) for place, kind in zip(places, types)]
    )


def village(seed, count=240, types=("case", "control", "control")):
    """Places in clumps, with types at random."""
    draw = np.random.default_rng(seed)
    return draw.normal(draw.choice(draw.uniform(0, 1000, (12, 2)), count), 40).round(1), draw.choice(
        types, count
    )


def test_the_tutorials_samples_give_what_was_planted():
    samples.write(Path())
    x, y = samples.WEST + samples.CHIMNEY[0], samples.SOUTH + samples.CHIMNEY[1]
    around = [("a street", x + east, y + north) for east in (-500, 0, 500) for north in (-500, 0, 500)]
    around[4] = ("the chimney", x, y)
    named = write_points("named.gpkg", write_table("named.csv", ["name", "x", "y"], around), "EPSG:32633")
    risk = scanscape.relativerisk(
        "patients.gpkg", type="status", places=named, output="risk.tif", output_report="r.html"
    )
    assert "near the chimney" in risk["finding"]
    assert (
        risk["p"] <= 0.01
        and "random labelling" in risk["finding"]
        and "Where it differs" in report_text("r.html")
    )
    found = bands("risk.tif")
    assert list(found) == ["probability", "log_risk", "p"]
    assert found["p"].flat[np.nanargmin(abs(found["probability"] - 0.3))] < 0.5 and np.nanmin(
        found["p"]
    ) == pytest.approx(0.002)
    difference = scanscape.crossfunctions("patients.gpkg", type="status", functions="difference")
    assert "The points of case are more clustered than those of control" in difference["finding"]

    result = scanscape.colocation("stalls.gpkg", type="kind", output="q.gpkg", output_points="p.shp")
    best = max((row for row in rows("q.gpkg") if row["from"] != row["to"]), key=lambda row: row["quotient"])
    assert {best["from"], best["to"]} == {"books", "cafe"} and best["q"] <= 0.05
    assert f"neighbours of {best['from']}, {best['to']} is" in result["finding"]
    assert {row["kind"] for row in rows("p.shp") if row["class"] == "more"} == {best["from"]}
    together = scanscape.crossfunctions("stalls.gpkg", type="kind", from_="books", to="cafe")
    assert "closer together than by chance" in together["finding"]
    assert not any(one["cautions"] for one in (risk, difference, result, together))


@each_algorithm
def test_clustered_places_with_random_types_seldom_stand_out_and_get_no_caution(algorithm):
    more = {"cell_size": 50} if algorithm is scanscape.relativerisk else {}
    results = [
        algorithm(table(*village(seed)), type="kind", replicates=99, seed=seed, **more) for seed in range(60)
    ]
    assert significant(results) <= 0.14 and not any(result["cautions"] for result in results)


@each_algorithm
def test_the_order_of_the_rows_and_the_threads_change_nothing(algorithm):
    places, types = village(1)
    before = algorithm(table(places, types), type="kind", replicates=99, threads=1)
    assert figures(
        algorithm(table(places[::-1], types[::-1]), type="kind", replicates=99, threads=3)
    ) == pytest.approx(figures(before))


@each_algorithm
def test_repeated_rows_are_cautioned_and_shared_addresses_are_not(algorithm):
    def run(seed, repeats_the_type):
        (places, types), again = village(seed), village(seed + 100, 60)[1]
        types = [*types, *(types[:60] if repeats_the_type else again)]
        return algorithm(table([*places, *places[:60]], types), type="kind", replicates=0)

    assert cautioned([run(seed, True) for seed in range(5)], "points_repeated") == 1
    assert cautioned([run(seed, False) for seed in range(20)], "points_repeated") == 0


@pytest.mark.parametrize("twin", ["Cafe", "cafe."])
def test_two_spellings_are_cautioned_and_a_missing_type_is_counted(twin):
    places, types = village(1, types=(twin, "cafe", "bar", ""))
    result = scanscape.colocation(table(places, types), type="kind", replicates=0)
    assert "differ only in spelling" in result["cautions"] and "no value in kind" in result["cautions"]
    assert result["skipped"] == sum(types == "") == 240 - result["points"]


def test_a_narrow_bandwidth_is_cautioned_and_remote_cells_have_no_data():
    given = {"input": table(*village(2)), "type": "kind", "replicates": 0, "output": "r.tif"}
    assert "single points" in scanscape.relativerisk(**given, bandwidth=5)["cautions"]
    found = bands("r.tif")
    assert (
        0.8 < np.isnan(found["probability"]).mean() < 1
        and (np.isnan(found["probability"]) == ~np.isfinite(found["log_risk"])).all()
    )
    assert not scanscape.relativerisk(**given, bandwidth=50)["cautions"]


def test_a_strong_pair_among_many_types_asks_for_more_replicates():
    draw = np.random.default_rng(1)
    places = draw.uniform(0, 1000, (600, 2))
    places[20:40] = places[:20] + 1
    given = {"input": table(places, [f"k{i // 20}" for i in range(600)]), "type": "kind", "nearest": 1}
    assert scanscape.colocation(**given, replicates=199)["finding"].startswith(
        "With 199 replicates for so many types"
    )
    assert not scanscape.colocation(**given, replicates=29_999)["cautions"]


def test_many_types_at_random_have_no_strong_pair():
    for seed in range(20):
        points = table(*village(seed, 600, [f"k{i}" for i in range(60)]))
        assert not scanscape.colocation(points, type="kind", replicates=499, seed=seed)["cautions"]


def test_colocation_needs_no_area():
    result = scanscape.colocation(table([(x, 7) for x in range(40)], "ab" * 20), type="kind", nearest=1)
    assert (
        result["same_type"] == 0
        and "1.95 times as common as by chance, one of 4 quotients" in result["finding"]
    )


def test_a_hole_in_the_risk_is_named_and_not_some_peak_of_the_noise():
    draw = np.random.default_rng(1)
    places = draw.uniform(0, 1000, (900, 2))
    types = np.where((draw.random(900) < 0.5) & (np.hypot(*(places - 500).T) > 200), "case", "control")
    spots = [(f"Spot {x}-{y}", x, y) for x in range(100, 1000, 200) for y in range(100, 1000, 200)]
    named = write_table("spots.csv", ["name", "x", "y"], spots)
    said = scanscape.relativerisk(table(places, types), type="kind", replicates=99, places=named)["finding"]
    assert "lowered near Spot 500-500" in said


def test_the_case_is_the_type_that_reads_as_one_or_else_the_rarer():
    for types, case in [
        (("1", "1", "0"), "1"),
        (("oak", "oak", "ash"), "ash"),
        (("No", "Yes", "Yes"), "Yes"),
        (("asthma", "asthma", "control"), "asthma"),
    ]:
        result = scanscape.relativerisk(
            table(*village(3, types=types)), type="kind", replicates=19, cell_size=50
        )
        assert f"risk of {case} against" in result["finding"]
    numbers = table(*village(3, types=("1.0", "2.0", "3.0")))
    assert (
        "of 2.0 and of all other types"
        in scanscape.crossfunctions(numbers, type="kind", from_=2, replicates=19)["finding"]
    )


def test_names_that_do_not_fit_a_shapefile_get_fields_of_their_own(caplog):
    names = ["hairdresser", "hairdressing school", "편의점과 마트", "a/b"]
    scanscape.colocation(table(*village(4, types=names)), type="kind", replicates=0, output_points="p.shp")
    fields = [field for field in rows("p.shp")[0] if field.startswith("lq_")]
    assert len(fields) == 4 and all(f"{field} for " in caplog.text for field in fields)


@pytest.mark.parametrize(
    ("algorithm", "types", "settings", "said"),
    [
        ("crossfunctions", "abc", {}, "kind has 3 types. Set FROM to one of: "),
        ("crossfunctions", "ab", {"from_": "c"}, 'No point has the kind "c". Set FROM to one of'),
        ("crossfunctions", "ab", {"from_": "a", "to": "A"}, "are both a"),
        ("crossfunctions", "ab", {"chance": "shift", "functions": "difference"}, "Set CHANCE to relabel"),
        ("crossfunctions", "ab", {"chance": "shift", "region": "triangle.csv"}, "needs an upright rectangle"),
        ("crossfunctions", "ab", {"max_distance": 1e9}, "Give it in"),
        ("relativerisk", "a", {}, "two types or more are needed"),
        ("relativerisk", "a" * 239 + "b", {}, "b has 1 usable point"),
        ("relativerisk", "ab", {"bandwidth": 0.01}, "Raise BANDWIDTH"),
        ("relativerisk", "ab", {"cell_size": 1e4}, "Lower CELL_SIZE"),
        ("colocation", "ab", {"nearest": 500}, "Set NEAREST below 239"),
        ("colocation", range(240), {}, "No type has 5 points"),
        ("colocation", [""], {}, "is empty"),
    ],
)
def test_bad_input_names_its_remedy(algorithm, types, settings, said):
    write_table("triangle.csv", ["WKT"], [["POLYGON ((0 0,2000 0,0 2000,0 0))"]])
    with pytest.raises(scanscape.ScanscapeError, match=said):
        getattr(scanscape, algorithm)(table(village(5)[0], list(types) * 240), type="kind", **settings)
