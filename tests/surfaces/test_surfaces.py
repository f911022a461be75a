"""The surface tests on generated data, against NumPy, GEOS and closed forms."""

import math

import numpy as np
import pytest
from osgeo import ogr, osr

import scanscape
from files import bands, report_text, rows, write_raster, write_table

WEST, SOUTH, CELL, EPSG = 499_700, 5_000_000, 10, 32633
LAYOUT = (WEST, CELL, 0, SOUTH + 400, 0, -CELL)
FIELDS = [
    "surface",
    "method",
    "radius",
    "n",
    "statistic",
    "expected",
    "variance",
    "z",
    "p_high",
    "p_low",
    "p",
    "p_sim",
]


def box(west, south, east, north):
    corners = [(west, south), (east, south), (east, north), (west, north), (west, south)]
    return f"POLYGON (({','.join(f'{WEST + x} {SOUTH + y}' for x, y in corners)}))"


def shapes(path, *texts):
    return write_table(path, ["id", "WKT"], enumerate(texts))


@pytest.fixture
def values():
    """600 by 400 m: a hill and noise, in hill.tif."""
    y, x = np.mgrid[395:0:-CELL, 5:600:CELL]
    hill = 50 + 20 * np.exp(-((x - 400) ** 2 + (y - 250) ** 2) / 2e4)
    hill += np.random.default_rng(1).normal(0, 2, hill.shape)
    write_raster("hill.tif", hill, LAYOUT, EPSG)
    return hill


@pytest.fixture
def points(values):
    """Sixty points that favour the hill, in points.csv."""
    random = np.random.default_rng(2)
    places = np.vstack([random.normal((400, 250), 70, (25, 2)), random.uniform(0, (600, 400), (35, 2))])
    places = places.clip(1, (599, 399))
    write_table("points.csv", ["x", "y"], places + (WEST, SOUTH))
    return places


def table(function=scanscape.surfacetest, source="points.csv", **parameters):
    function(source, **{"surfaces": "hill.tif", "replicates": 0, "output": "out.csv", **parameters})
    return rows("out.csv")


def numbers(row):
    return [row[name] for name in ("n", "statistic", "expected", "variance", "z")]


def test_points_follow_the_textbook_formulas(values, points):
    (row,) = table(replicates=199, output_objects="objects.gpkg", output_report="report.html")
    under = values[((400 - points[:, 1]) // CELL).astype(int), (points[:, 0] // CELL).astype(int)]
    z = (under.mean() - values.mean()) / math.sqrt(values.var() / 60)
    assert list(row)[:-1] == [*FIELDS, "p_shift", "p_cluster"]
    assert (row["surface"], row["method"], row["radius"]) == ("hill.tif", "points", 0)
    assert numbers(row) == pytest.approx([60, under.mean(), values.mean(), values.var() / 60, z])
    high = math.erfc(z / math.sqrt(2)) / 2
    assert [row["p_high"], row["p_low"], row["p"], row["p_sim"]] == pytest.approx(
        [high, 1 - high, 2 * high, 0.01]
    )
    assert [row["mean"] for row in rows("objects.gpkg")] == pytest.approx(under)
    assert "The 60 points tend to lie where hill.tif is high" in report_text("report.html")


def test_means_of_mixed_shapes_equal_clipping_by_geos_and_leave_out_no_data(values):
    values[10:20, 15:25] = -9
    write_raster("hill.tif", values, LAYOUT, EPSG, no_data=-9)
    road = ogr.CreateGeometryFromWkt(box(101, 153, 187, 455)).Boundary()
    ring = ogr.CreateGeometryFromWkt(box(120, 150, 333, 290)).Difference(road.Buffer(8))
    found = scanscape.surfacetest(
        shapes(
            "shapes.csv", road.ExportToWkt(), ring.ExportToWkt(), box(160, 210, 180, 230), box(700, 0, 710, 9)
        ),
        surfaces="hill.tif",
        output_objects="objects.gpkg",
        replicates=19,
    )

    def mean(shape, size):
        cells = [(row, column) for row, column in np.argwhere(values != -9) if row < 30 and 8 < column < 36]
        squares = [box(10 * c, 390 - 10 * r, 10 * c + 10, 400 - 10 * r) for r, c in cells]
        parts = [shape.Intersection(ogr.CreateGeometryFromWkt(square)) for square in squares]
        same = [size(part) if part.GetDimension() == shape.GetDimension() else 0 for part in parts]
        return np.average([values[cell] for cell in cells], weights=same)

    means = [row["mean"] for row in rows("objects.gpkg")]
    assert means[:2] == pytest.approx(
        [mean(road, ogr.Geometry.Length), mean(ring, ogr.Geometry.GetArea)], 1e-9
    )
    assert (means[2:], found["objects"], found["skipped"]) == ([None, None], 2, 2)


@pytest.mark.parametrize("method", ["constant", "periodic", "small", "touching", "inside", "shift"])
def test_each_row_of_a_sweep_is_the_test_at_that_radius_on_any_threads(points, method):
    settings = {"method": method, "replicates": 99}
    sweep = table(
        scanscape.catchmentsweep, min_radius=20, max_radius=125, radius_step=50, threads=1, **settings
    )
    assert [(row["radius"], row["method"]) for row in sweep] == [(20, method), (70, method), (120, method)]
    assert all(row["p_sim"] <= row["p_sweep"] <= 1 for row in sweep)
    (single,) = table(radius=120, threads=3, **settings)
    assert [single[name] for name in FIELDS[2:]] == pytest.approx([sweep[2][name] for name in FIELDS[2:]])


def test_a_region_gives_what_the_clipped_raster_gives(values, points):
    write_raster("part.tif", values[5:30, 20:55], (WEST + 200, CELL, 0, SOUTH + 350, 0, -CELL), EPSG)
    region = shapes("region.csv", box(200, 100, 400, 350), box(400, 100, 550, 350))
    for radius in (0, 30):
        (clipped,), (masked,) = table(surfaces="part.tif", radius=radius), table(region=region, radius=radius)
        assert numbers(masked) == pytest.approx(numbers(clipped))
        assert masked["n"] == ((abs(points[:, 0] - 375) < 175) & (abs(points[:, 1] - 225) < 125)).sum()


def test_inside_and_the_default_outside_see_the_raster_beyond_the_region(values, points):
    region = shapes("region.csv", box(200, 100, 550, 350))
    table(radius=45, method="inside", replicates=2, output_objects="all.gpkg")
    table(radius=45, method="inside", replicates=2, output_objects="some.gpkg", region=region)
    pairs = [(a["mean"], b["mean"]) for a, b in zip(rows("all.gpkg"), rows("some.gpkg")) if b["mean"]]
    assert len(pairs) > 20 and all(a == pytest.approx(b) for a, b in pairs)
    framed = np.full_like(values, 7)
    framed[5:30, 20:55] = values[5:30, 20:55]
    write_raster("hill.tif", framed, LAYOUT, EPSG)
    (default,), (given,) = (table(radius=20, method="constant", region=region, outside=o) for o in (None, 7))
    assert numbers(default) == pytest.approx(numbers(given))


def test_several_surfaces_each_get_a_row_a_field_and_a_band(values, points, caplog):
    coarse = -values.reshape(20, 2, 30, 2).mean((1, 3))
    coarse[:, :5] = np.nan
    write_raster("coarse.tif", coarse, (WEST, 20, 0, SOUTH + 400, 0, -20), EPSG)
    outputs = {"output_objects": "objects.gpkg", "output_standard": "standard.tif"}
    first, second, third = table(surfaces=["coarse.tif", "hill.tif", "hill.tif"], **outputs)
    assert [first["surface"], third["surface"]] == ["coarse.tif", "hill.tif (2)"]
    assert first["z"] < -2 and numbers(second) == numbers(third) == numbers(table()[0])
    assert f"coarse.tif also leaves out {(points[:, 0] < 100).sum()} objects" in caplog.text
    assert np.mean([row["mean_2"] for row in rows("objects.gpkg")]) == pytest.approx(second["statistic"])
    standard = bands("standard.tif")
    assert standard["hill.tif"] == pytest.approx((values - values.mean()) / values.std())
    expected = ((coarse - np.nanmean(coarse)) / np.nanstd(coarse)).repeat(2, 0).repeat(2, 1)
    assert standard["coarse.tif"] == pytest.approx(expected, nan_ok=True)


def test_polygons_as_a_surface_hold_the_share_of_each_cell_that_they_cover(points, caplog):
    parks = shapes("parks.csv", box(300, 200, 425, 300), box(400, 200, 450, 325))
    settings = {"surfaces": None, "surface_polygons": parks, "output_report": "report.html"}
    (row,) = table(region=shapes("region.csv", box(0, 0, 600, 400)), cell_size=50, **settings)
    shares = np.zeros((8, 12))
    shares[2:4, 6:9], shares[1, 8] = 1, 0.5
    (same,) = table(surfaces=write_raster("shares.tif", shares, (WEST, 50, 0, SOUTH + 400, 0, -50)))
    assert numbers(row) == pytest.approx(numbers(same)) and row["expected"] == pytest.approx(16_250 / 240_000)
    assert "tend to lie on parks.csv" in report_text("report.html")
    assert table(**settings)[0]["expected"] == pytest.approx(16_250 / np.ptp(points, axis=0).prod(), 1e-3)
    assert "Without REGION" in caplog.text


def test_other_forms_of_the_same_data_give_the_same_result(values, points):
    (plain,) = table(radius=40)
    source, target = osr.SpatialReference(), osr.SpatialReference()
    source.ImportFromEPSG(EPSG), target.ImportFromEPSG(4326)
    degrees = osr.CoordinateTransformation(source, target).TransformPoints((points + (WEST, SOUTH)).tolist())
    write_table("degrees.csv", ["lat", "lon", "height"], degrees)
    pairs = [",".join(f"{x} {y}" for x, y in pair) for pair in (points + (WEST, SOUTH)).reshape(-1, 2, 2)]
    shapes("pairs.csv", *(f"MULTIPOINT ({pair})" for pair in pairs))
    write_raster("flipped.tif", [values * 0, values[::-1]], (WEST, CELL, 0, SOUTH, 0, CELL), EPSG)
    write_raster("oblong.tif", values.repeat(2, 0), (WEST, CELL, 0, SOUTH + 400, 0, -5), EPSG)
    for twin in ({"source": "degrees.csv"}, {"source": "pairs.csv"}, {"surfaces": "flipped.tif", "band": 2}):
        assert numbers(table(radius=40, **twin)[0]) == pytest.approx(numbers(plain))
    assert numbers(table(radius=40, surfaces="oblong.tif")[0]) == pytest.approx(numbers(plain), 1e-4)


def test_the_report_says_which_p_to_rely_on_where_objects_cluster(values):
    places = np.random.default_rng(3).normal([[400, 250], [330, 180]] * 20, 5)
    write_table("points.csv", ["x", "y"], places + (WEST, SOUTH))
    (naive,) = table(replicates=999, output_report="naive.html")
    (shifted,) = table(replicates=999, output_report="shift.html", method="shift")
    assert naive["p"] < 1e-9 and shifted["p"] == shifted["p_sim"] > 0.01
    assert naive["p_shift"] == shifted["p"]
    assert f"gives p = {naive['p_cluster']:g}, which is the p to rely on" in report_text("naive.html")
    assert f"gives p = {shifted['p_cluster']:g}, which is the p to rely on" in report_text("shift.html")


def test_a_sweep_has_round_default_radii_and_reports_its_strongest(points):
    outputs = {"output": "out.csv", "output_objects": "objects.gpkg", "output_report": "report.html"}
    found = scanscape.catchmentsweep("points.csv", surfaces="hill.tif", replicates=99, **outputs)
    sweep, objects = rows("out.csv"), rows("objects.gpkg")
    best = max(sweep, key=lambda row: abs(row["z"]))
    assert [row["radius"] for row in sweep] == list(range(4, 81, 4))
    assert [found[name] for name in ("best_radius", "z", "p_sweep")] == pytest.approx(
        [best["radius"], best["z"], 0.02]
    )
    assert {row["radius"] for row in objects} == {best["radius"]}
    assert np.mean([row["mean"] for row in objects]) == pytest.approx(best["statistic"])
    words = report_text("report.html")
    assert f"discs of radius {best['radius']:g} m tend to lie" in words and "1% at one radius" in words


def test_auto_without_replicates_still_gives_the_statistic(values, points, caplog):
    values[3, 3] = np.nan
    write_raster("hill.tif", values, LAYOUT, EPSG)
    (row,) = table(radius=50, output_report="report.html")
    assert (row["method"], row["z"], row["p"]) == ("inside", "", "") and row["statistic"] > 50
    assert "auto chose inside, because the region has gaps" in caplog.text
    assert "could not be tested" in report_text("report.html")


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"surfaces": None}, "SURFACES, or polygons as SURFACE_POLYGONS"),
        ({"surfaces": "flat.tif"}, "flat.tif. The surface is constant"),
        ({"band": 2}, "has no band 2"),
        ({"radius": 1e9}, "more than the whole region"),
        ({"radius": 1e9, "surfaces": None, "surface_polygons": "region.csv"}, "more than the whole region"),
        ({"radius": 1e-200}, "a millionth of a cell"),
        ({"radius": 5, "source": "region.csv"}, "RADIUS turns points into discs"),
        ({"radius": 5, "method": "periodic", "region": "region.csv"}, "Use METHOD small or inside"),
        ({"radius": 5, "method": "constant", "region": "region.csv"}, "not convex. Use METHOD touching"),
        ({"method": "shift"}, "needs replicates"),
        ({"region": "far.csv"}, "no data in the region"),
        ({"source": "far.csv"}, "lies on data in the region"),
        ({"surfaces": None, "surface_polygons": "region.csv", "cell_size": 0.001}, "Raise CELL_SIZE"),
        ({"function": scanscape.catchmentsweep, "source": "region.csv"}, "a sweep needs points"),
        ({"function": scanscape.catchmentsweep, "radius_step": 1e-9}, "Raise RADIUS_STEP"),
        ({"function": scanscape.catchmentsweep, "min_radius": 9, "max_radius": 8}, "above MAX_RADIUS"),
    ],
)
def test_bad_input_is_refused_with_its_remedy(points, parameters, message):
    write_raster("flat.tif", np.ones((40, 60)), LAYOUT, EPSG)
    shapes("region.csv", box(0, 0, 600, 200), box(0, 200, 300, 400))
    shapes("far.csv", box(900, 0, 950, 50))
    with pytest.raises(scanscape.ScanscapeError, match=message):
        table(**parameters)
