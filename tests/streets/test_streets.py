"""Streets as people have them, the cautions about them, and the scans along them."""

from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal, ogr

import scanscape
from comparing import significant
from files import bands, figures, report_text, rows, write_table
from saying import says
from scanscape import engine
from tools.samples import streets as town

BLOCKS = range(0, 601, 100)


def lines(parts, path="streets.csv"):
    return write_table(
        path, ["WKT"], [["LINESTRING (" + ",".join(f"{x} {y}" for x, y in part) + ")"] for part in parts]
    )


def grid(short_by=0, blocks=BLOCKS):
    """Streets with vertices at junctions. Those that run north come by the block, and may stop short."""
    north = [[(x, y + short_by), (x, y + 100 - short_by)] for x in blocks for y in blocks[:-1]]
    return [[(x, y) for x in blocks] for y in blocks] + north


def scattered(seed, count=150):
    draw = np.random.default_rng(seed)
    return [draw.permutation([draw.choice(BLOCKS), draw.uniform(0, 600)]) for _ in range(count)]


def points(places):
    return write_table("points.csv", ["x", "y"], places)


def test_random_points_seldom_stand_out_and_get_no_caution_although_the_plane_calls_them_clustered():
    network = lines(grid())
    results = [
        scanscape.networkfunctions(points(scattered(seed)), network=network, replicates=99, seed=seed)
        for seed in range(60)
    ]
    assert significant(results) <= 0.14 and not any(result["cautions"] for result in results)
    assert "The points are clustered" in scanscape.distancefunctions("points.csv", replicates=99)["finding"]


def test_unnoded_crossings_undo_the_finding_until_they_are_joined():
    long = [line for at in BLOCKS for line in ([(at, 0), (at, 600)], [(0, at), (600, at)])]
    given = {"input": points(scattered(1)), "replicates": 19}
    assert "tick CROSSINGS" in scanscape.networkfunctions(**given, network=lines(long))["finding"]
    joined = scanscape.networkfunctions(
        **given, network=lines(long), crossings=True, output_network="n.gpkg", output_crossings="c.gpkg"
    )
    assert [row["kind"] for row in rows("c.gpkg")] == ["joined"] * 45 and sum(
        row["joined"] for row in rows("n.gpkg")
    ) == 25 * 4 + 20 * 3
    noded = scanscape.networkfunctions(**given, network=lines(grid()))
    assert not joined["cautions"] and joined["finding"] == noded["finding"]


def test_a_bridge_and_a_second_town_are_no_trap():
    bridge, across = [(0, 0), (250, 600)], [[(x + 700, y) for x, y in line] for line in grid()]
    places = [*scattered(1), *((x + 700, y) for x, y in scattered(2))]
    result = scanscape.networkfunctions(
        points(places), network=lines([*grid(), bridge, *across]), replicates=19, output_crossings="c.gpkg"
    )
    assert not result["cautions"] and {row["kind"] for row in rows("c.gpkg")} == {"unjoined"}


def test_near_misses_undo_the_finding_until_they_are_linked():
    given = {"input": points(scattered(1)), "network": lines(grid(short_by=0.5)), "replicates": 19}
    assert "set SNAP to" in scanscape.networkfunctions(**given)["finding"]
    result = scanscape.networkfunctions(**given, snap=2, output_network="n.gpkg")
    assert not result["cautions"] and result["length"] == pytest.approx(14 * 600)
    assert [row["metres"] for row in rows("n.gpkg") if row["kind"] == "link"] == pytest.approx([0.5] * 84)


def test_wide_gaps_undo_the_finding_too():
    result = scanscape.networkdensity(points(scattered(1)), network=lines(grid(short_by=5)))
    assert "separate pieces of streets.csv" in result["finding"].split(" With a bandwidth")[0]


def test_no_false_and_nothing_are_the_ground(caplog):
    levels = ["no", "", "F", "0.0", "false", "No", "yes"]
    long = [(f"LINESTRING ({at} -9,{at} 609)", level) for at, level in zip(BLOCKS, levels)] + [
        (f"LINESTRING (-9 {at},609 {at})", "") for at in BLOCKS
    ]
    scanscape.networkdensity(
        points(scattered(1)),
        network=write_table("l.csv", ["WKT", "bridge"], long),
        crossings=True,
        level="bridge",
    )
    assert "Joined 42 crossings" in caplog.text and "Left 7 crossings" in caplog.text


def test_the_default_bandwidth_minds_neither_a_turn_nor_the_way_to_another_town():
    def bandwidth(places, network):
        result = scanscape.networkdensity(points(places), network=lines(network))
        assert not result["cautions"]
        return result["bandwidth"]

    along = np.random.default_rng(1).uniform(0, 1000, (200, 1))
    turned = [
        bandwidth(along * way, [[(0, 0), 1000 * way]])
        for way in (np.array([np.cos(a), np.sin(a)]) for a in (0, 1e-3, 0.8))
    ]
    assert turned == pytest.approx([along.std(ddof=1) / 2**0.5 * 200**-0.2] * 3)
    near, far = (
        bandwidth(
            [*scattered(1), *np.add(scattered(2), by)], [*grid(), *(np.add(line, by) for line in grid())]
        )
        for by in (700, 40_000)
    )
    assert near == pytest.approx(far)


def test_two_far_points_do_not_hide_that_the_streets_reach_too_far():
    places = [*scattered(1), (-300, -300), (900, 900)]
    result = scanscape.networkfunctions(
        points(places), network=lines(grid(blocks=range(-300, 901, 100))), replicates=19
    )
    assert "clip NETWORK" in result["finding"]


def test_a_region_that_a_street_crosses_is_kept_and_one_beyond_the_streets_is_owned_up_to():
    squares = [
        (f"POLYGON (({x} 0,{x + 500} 0,{x + 500} 500,{x} 500,{x} 0))", 60 if x == 1500 else 10, 1000)
        for x in range(0, 5000, 500)
    ]
    given = {
        "input": write_table("r.csv", ["WKT", "cases", "people"], squares),
        "cases": "cases",
        "population": "people",
    }
    result = scanscape.circularscan(**given, network=lines([[(0, 20), (4000, 20)]]), output_clusters="c.gpkg")
    assert result["p"] == 0.001 and result["finding"].endswith("leaves out 1 row too far from them.")
    assert rows("c.gpkg")[0]["geometry"].GetEnvelope() == pytest.approx(
        (1750 - 500 / 3, 1750 + 500 / 3, 20, 20)
    )
    assert "Without NETWORK" in scanscape.circularscan(**given, output_network="n.gpkg")["cautions"]
    assert not says(scanscape.circularscan(**given)["cautions"], "no_network")


def test_close_centres_on_a_long_road_need_no_lattice():
    shops = write_table(
        "s.csv",
        ["x", "y", "closed"],
        [(x, x, "2015" if 4000 < x < 4500 else "") for x in range(0, 10_000, 50)],
    )
    result = scanscape.turnoverscan(
        shops, closed="closed", network=lines([[(0, 0), (10_000, 10_000)]]), cell_size=1, replicates=19
    )
    assert "of its 9 points, 100% closed" in result["finding"]


def test_streets_far_beyond_the_points_undo_the_finding_if_they_explain_it():
    result = scanscape.networkfunctions(
        points(scattered(1)), network=lines(grid(blocks=range(-300, 901, 100))), replicates=19
    )
    assert "clip NETWORK" in result["finding"].split(" The points are clustered")[0]
    knots = [(x + offset, y) for x, y in scattered(2, 60) if y % 100 == 0 for offset in range(5)]
    result = scanscape.networkfunctions(points(knots), network="streets.csv", max_distance=40, replicates=19)
    assert result["finding"].startswith("The points are clustered") and "clip NETWORK" in result["cautions"]


def test_points_beyond_the_streets_are_counted_and_undo_the_finding_if_they_are_most():
    for far, undoes in [(3, False), (200, True)]:
        places = [*scattered(1), *((800 + i, 0) for i in range(far))]
        result = scanscape.networkdensity(points(places), network=lines(grid()))
        assert (result["points"], result["skipped"], "NETWORK covers them" in result["finding"]) == (
            150,
            far,
            undoes,
        )
        assert "line 152" in result["cautions"]


def test_a_point_on_a_scrap_of_street_is_not_the_peak_and_an_empty_component_does_no_harm():
    network = lines([*grid(), [(50, 50), (50.5, 50)], [(250, 250), (250, 250.001)]])
    clean = scanscape.networkdensity(points(scattered(1)), network=network, bandwidth=40)
    result = scanscape.networkdensity(
        points([*scattered(1), (50, 50)]), network=network, bandwidth=40, output="d.gpkg"
    )
    assert not clean["cautions"] and "Scraps of street" in result["cautions"]
    assert result["finding"].split(" The mean")[0] == clean["finding"].split(" The mean")[0]
    assert max(row["density"] for row in rows("d.gpkg")) == pytest.approx(2)
    styles = engine.run(
        "networkdensity", {"INPUT": "points.csv", "NETWORK": network, "OUTPUT": "d.gpkg"}, engine.Listener()
    )["styles"]
    assert styles["OUTPUT"]["aliases"]["expected"].startswith("Points on this piece")


@pytest.mark.parametrize("kernel", ["heat", "equal_split"])
def test_short_segments_parts_heights_and_empty_lines_change_nothing(kernel):
    def run(network):
        given = {"input": points([*scattered(1), (100, 100), (100, 100), (600, 600)]), "network": network}
        scanscape.networkdensity(**given, kernel=kernel, bandwidth=80, output="d.gpkg")
        scanscape.networkfunctions(**given, replicates=0, output="k.gpkg")
        pieces = sorted(
            rows("d.gpkg"), key=lambda row: np.round(row["geometry"].Centroid().GetPoint_2D(), 3).tolist()
        )
        return [row["density"] for row in pieces] + [row["observed"] for row in rows("k.gpkg")]

    untidy = [
        [a, a, *(np.array(a) + share * np.subtract(b, a) for share in (1e-7, 1e-5, 0.5)), b]
        for line in grid()
        for a, b in zip(line, line[1:])
    ]
    parts = ",".join("(" + ",".join(f"{x} {y} {i}" for x, y in line) + ")" for i, line in enumerate(untidy))
    others = [["LINESTRING (5 5,5 5)"], ["LINESTRING EMPTY"], ["LINESTRING (100 0,50 0)"]]
    assert run(
        write_table("untidy.csv", ["WKT"], [[f"MULTILINESTRING Z ({parts})"], *others])
    ) == pytest.approx(run(lines(grid())), abs=1e-6)


@pytest.mark.parametrize(
    ("of_points", "of_lines"), [(4326, 32633), (32633, 4326), (4326, 4326), (3857, 32633)]
)
def test_any_crs_gives_metres_and_keeps_the_junctions(of_points, of_lines, caplog):
    town.write(Path())
    gdal.VectorTranslate("p.gpkg", "open_traders.gpkg", dstSRS=f"EPSG:{of_points}")
    gdal.VectorTranslate("l.gpkg", "streets.gpkg", dstSRS=f"EPSG:{of_lines}")
    result = scanscape.networkdensity("p.gpkg", network="l.gpkg", crossings=True, output="d.gpkg")
    assert result["length"] == pytest.approx(8 * 1200 + 22 * 330 + 80, rel=1e-3) and not result["cautions"]
    assert "in 1 component, with 84 junctions and 0 dead ends" in caplog.text
    assert rows("d.gpkg")[0]["geometry"].GetSpatialReference().GetAuthorityCode(None) == str(of_points)


def test_types_are_relabelled_along_the_streets():
    def run(seed, kind):
        table = [(x, y, "ab"[int(kind(i, x))]) for i, (x, y) in enumerate(scattered(seed, 200))]
        write_table("points.csv", ["x", "y", "kind"], table)
        return scanscape.networkfunctions(
            "points.csv", network=lines(grid()), type="kind", replicates=99, seed=seed
        )

    assert "further apart along the streets" in run(1, lambda _, x: x < 300)["finding"]
    assert significant([run(seed, lambda i, _: i % 2) for seed in range(100)]) <= 0.12


def quay(seed, is_planted=True):
    """Two quays 30 apart that meet only at their ends. On 200 of the upper one, most shops close."""
    draw = np.random.default_rng(seed)
    x, y = draw.uniform(0, 1000, 500), draw.choice([0, 30], 500)
    planted = (y == 30) & (abs(x - 500) < 100)
    closed = draw.random(500) < np.where(planted & is_planted, 0.65, 0.2)
    write_table(
        "shops.csv", ["x", "y", "closed", "shut"], zip(x, y, np.where(closed, "2015", ""), closed.astype(int))
    )
    lines([[(0, 0), (1000, 0), (1000, 30), (0, 30), (0, 0)]])
    return x, y, planted


def first_cluster(scan, **settings):
    if scan == "turnoverscan":
        settings |= {
            "closed": "closed",
            "patterns": "dis",
            "start": 2010,
            "max_radius": 200,
            "output_circles": "c.gpkg",
        }
    else:
        settings |= {"cases": "shut", "output_clusters": "c.gpkg"}
    result = getattr(scanscape, scan)("shops.csv", replicates=99, **settings)
    return {**result, **rows("c.gpkg")[0]}


@pytest.mark.parametrize("scan", ["turnoverscan", "circularscan"])
def test_a_planted_street_is_recovered_better_than_by_circles(scan):
    overlaps = []
    for seed in range(20):
        x, y, planted = quay(seed)
        for first in (first_cluster(scan), first_cluster(scan, network="streets.csv")):
            held = np.array(
                [
                    first["geometry"].Distance(ogr.CreateGeometryFromWkt(f"POINT ({a} {b})")) < 1e-5
                    for a, b in zip(x, y)
                ]
            )
            overlaps.append((held & planted).sum() / (held | planted).sum())
        assert first["geometry"].GetGeometryName() == "MULTILINESTRING" and held.sum() == first.get(
            "regions", first.get("points")
        )
    circles, streets = np.reshape(overlaps, (-1, 2)).mean(axis=0)
    print(f"{scan}: circles {circles:.2f}, streets {streets:.2f}")
    assert streets > 0.8 and streets > circles + 0.25


def test_the_scan_of_the_sample_town_speaks_of_stretches_and_colours_only_streets():
    town.write(Path())
    outputs = {
        "output_circles": "c.gpkg",
        "output_zones": "z.tif",
        "output_lattice": "l.tif",
        "output_report": "r.html",
    }
    given = {
        "input": "traders.gpkg",
        "network": "streets.gpkg",
        "crossings": True,
        "start": 2011,
        "max_radius": 250,
    }
    result = scanscape.turnoverscan(**given, **outputs)
    assert (
        result["finding"].startswith("Unusually many points closed")
        and "on streets up to" in result["finding"]
    )
    west, east, south, _ = np.subtract(
        rows("c.gpkg")[0]["geometry"].GetEnvelope(), [town.WEST] * 2 + [town.SOUTH] * 2
    )
    assert south == 370 and (west, east) == pytest.approx(town.DECLINE, abs=60)
    assert (
        0 < np.mean(bands("z.tif")["zone"] > 0) < 0.01
        and 0.05 < np.isfinite(bands("l.tif")["dis"]).mean() < 0.5
    )
    assert "ircle" not in report_text("r.html").split("Checked whether")[0]
    assert figures(scanscape.turnoverscan(**given, threads=1)).items() <= figures(result).items()


def test_the_other_models_and_lists_of_the_circular_scan_follow_streets():
    _, y, _ = quay(1)
    for settings in [{"model": "normal"}, {"listing": "gini"}, {"model": "poisson", "max_radius": 150}]:
        first = first_cluster(
            "circularscan", network="streets.csv", output="o.gpkg", output_report="r.html", **settings
        )
        assert first["p"] <= 0.05 and {
            y[i] for i, row in enumerate(rows("o.gpkg")) if row["cluster"] == 1
        } == {30}


@pytest.mark.parametrize(
    ("algorithm", "settings", "said"),
    [
        ("networkfunctions", {"network": "points.csv"}, "NETWORK needs lines"),
        ("networkfunctions", {"network": "empty.csv"}, "No line of NETWORK has any length"),
        ("networkfunctions", {"network": "far.csv"}, "the nearest is .* away. Check that the two overlap"),
        ("networkfunctions", {"from_": "a"}, "Set TYPE"),
        ("networkfunctions", {"level": "floor"}, "floor"),
        ("networkdensity", {"bandwidth": 1e-4}, "Raise PIECE_LENGTH or BANDWIDTH"),
        ("networkdensity", {"bandwidth": 1e-4, "piece_length": 10}, "Raise BANDWIDTH"),
        ("networkdensity", {"bandwidth": 5000, "kernel": "equal_split"}, "Set KERNEL to heat"),
        ("circularscan", {"cases": "x", "shape": "ellipse"}, "Set SHAPE to circle"),
    ],
)
def test_bad_input_names_its_remedy(algorithm, settings, said):
    lines([[(5, 5), (5, 5)]], "empty.csv")
    lines([[(5000, 0), (6000, 0)]], "far.csv")
    with pytest.raises(scanscape.ScanscapeError, match=said):
        getattr(scanscape, algorithm)(points(scattered(1)), **{"network": lines(grid()), **settings})


@pytest.mark.parametrize(
    ("algorithm", "settings"),
    [
        ("networkfunctions", {"NETWORK": "streets.csv", "STEPS": 5}),
        ("turnoverscan", {"NETWORK": "streets.csv", "CLOSED": "closed", "START": "2010"}),
        ("circularscan", {"NETWORK": "streets.csv", "CASES": "shut"}),
        ("crossfunctions", {"TYPE": "shut", "STEPS": 5, "MAX_DISTANCE": 300}),
        ("relativerisk", {"TYPE": "shut"}),
        ("colocation", {"TYPE": "shut"}),
    ],
)
def test_a_cancel_among_the_replicates_leaves_nothing(algorithm, settings):
    class Canceller(engine.Listener):
        stage = ""

        def progress(self, share, stage):
            self.stage = stage

        def cancelled(self):
            return self.stage == "Running replicates"

    quay(1)
    with pytest.raises(scanscape.Cancelled):
        engine.run(
            algorithm,
            {"INPUT": "shops.csv", "REPLICATES": 999_999, "OUTPUT_REPORT": "r.html", **settings},
            Canceller(),
        )
    assert not Path("r.html").exists()
