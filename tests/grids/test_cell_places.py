"""One ground gives one answer in any projection, on any cells, in tiles, or as a corner of a great raster."""

import itertools
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal, osr

import scanscape
from files import bands, figures, rows, write_raster, write_table
from saying import refusal, run
from tools.samples._files import write_netcdf

# A place near Seoul, far from the middle meridian of the world's projections.
UTM, MIDDLE = "EPSG:32652", np.array([322_000.0, 4_158_000.0])
SINUSOIDAL = "+proj=sinu +R=6371007.181 +units=m"
PROJECTIONS = [UTM, "EPSG:5179", "EPSG:4326", "EPSG:3857", "ESRI:54009", SINUSOIDAL]


def crs_of(text):
    crs = osr.SpatialReference()
    crs.SetFromUserInput(text)
    crs.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return crs


def moved(places, source, target):
    return np.array(osr.CoordinateTransformation(crs_of(source), crs_of(target)).TransformPoints(places))[
        :, :2
    ]


def publish(name, ground, crs, cells, no_data=None):
    """Writes `ground(east, north)`, of the metres from MIDDLE, on 16 by 16 km with so many cells a side."""
    corners = moved(MIDDLE + 8000 * np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]]), UTM, crs)
    (west, south), (east, north) = corners.min(0), corners.max(0)
    steps = (np.arange(cells) + 0.5) / cells
    x, y = np.meshgrid(west + steps * (east - west), north - steps * (north - south))
    values = ground(*(moved(np.c_[x.ravel(), y.ravel()], crs, UTM) - MIDDLE).T).reshape(x.shape)
    layout = (west, (east - west) / cells, 0, north, 0, (south - north) / cells)
    gdal.Open(write_raster(name, values, layout, no_data=no_data), gdal.GA_Update).SetSpatialRef(crs_of(crs))
    return values


def located(name, offsets):
    return write_table(name, ["WKT"], [[f"SRID=32652;POINT ({x} {y})"] for x, y in MIDDLE + offsets])


def square(half):
    ring = MIDDLE + half * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]])
    return write_table(
        "r.csv", ["WKT"], [[f"SRID=32652;POLYGON (({','.join(f'{x} {y}' for x, y in ring)}))"]]
    )


@pytest.mark.parametrize("seed", range(12))
def test_one_ground_in_any_projection_cell_size_and_mark_of_no_data_gives_one_answer(seed):
    draw = np.random.default_rng(seed)
    hill, width = draw.uniform(-1500, 1500, 2), draw.uniform(1200, 2000)
    code, is_declared = [(np.nan, False), (-9999, True), (-32768, False), (3.4e38, True)][seed % 4]

    def height(east, north):
        return 10 + 5 * np.exp(-((east - hill[0]) ** 2 + (north - hill[1]) ** 2) / width**2)

    def ground(east, north):
        return np.where(np.hypot(east + 3500, north - 3500) < 1000, code, height(east, north))

    cells = int(draw.integers(250, 400))
    publish("g.tif", ground, PROJECTIONS[seed % 6], cells, code if is_declared else None)
    sites = draw.uniform(-1500, 1500, (10, 2))
    given = {"region": square(5000), "radius": 900, "no_data": None if is_declared or seed % 4 == 0 else code}
    scanscape.surfacetest(located("p.csv", sites), surfaces="g.tif", replicates=0, output="o.csv", **given)
    east, north = np.meshgrid(*[np.arange(-4990, 5000, 20)] * 2)
    truth = height(east, north)
    on_discs = np.mean([truth[np.hypot(east - x, north - y) < 900].mean() for x, y in sites])
    (row,) = rows("o.csv")
    assert row["statistic"] == pytest.approx(on_discs, abs=0.02)
    if row["method"] == "inside":
        scanscape.surfacetest(
            "p.csv", surfaces="g.tif", replicates=0, output="o.csv", **given | {"radius": 0}
        )
    everywhere = truth[np.hypot(east + 3500, north - 3500) >= 1000].mean()
    assert rows("o.csv")[0]["expected"] == pytest.approx(everywhere, abs=0.005)


@pytest.mark.parametrize("crs", ["ESRI:54009", SINUSOIDAL])
def test_on_a_sheared_raster_a_disc_is_round_and_a_square_kilometre_is_one(crs):
    publish("g.tif", lambda east, north: 1.0 * (np.hypot(east, north) < 3000), crs, 400)
    scanscape.surfacetest(located("p.csv", np.zeros((1, 2))), surfaces="g.tif", radius=3000, output="o.csv")
    assert rows("o.csv")[0]["statistic"] == pytest.approx(1, abs=0.015)
    lattice = np.stack(np.meshgrid(*[np.arange(-4750, 5000, 500)] * 2), -1).reshape(-1, 2)
    given = {"covariates": "g.tif", "region": square(5000), "output_intensity": "i.tif"}
    scanscape.fitintensity(located("l.csv", lattice), **given)
    assert 1e6 * np.nanmean(bands("i.tif")["intensity"]) == pytest.approx(4, rel=0.01)


@pytest.mark.parametrize("crs", PROJECTIONS)
@pytest.mark.parametrize("cells", [37, 300])
def test_a_population_on_any_grid_keeps_its_total_on_each_side_of_a_border(crs, cells):
    """Two towns, with the cases all in the western one: its expected cases give its share of the people."""
    noise = np.random.default_rng(cells).gamma(0.3, 100, cells * cells)

    def town(middle):
        return lambda east, north: noise * (np.hypot(east - middle, north) < 2000)

    west, east = (publish("people.tif", town(middle), crs, cells).sum() for middle in (-4000, 4000))
    publish("people.tif", lambda *at: town(-4000)(*at) + town(4000)(*at), crs, cells)
    layout = (MIDDLE[0] - 7000, 7000, 0, MIDDLE[1] + 3500, 0, -7000)
    cases = write_raster("cases.tif", [[100.0, 0.0]], layout, 32652)
    scanscape.rasterechelonscan(cases, population="people.tif", max_share=0.9, output_clusters="c.csv")
    (row,) = rows("c.csv")
    assert (row["population"], row["expected"]) == pytest.approx((west, 100 * west / (west + east)), rel=1e-9)


def test_a_patchy_population_on_finer_cells_makes_no_cluster():
    found = []
    for seed in range(20):
        draw = np.random.default_rng(seed)
        people = draw.gamma(0.2, 100, (60, 60))
        cases = draw.poisson(0.02 * people.reshape(12, 5, 12, 5).sum(axis=(1, 3)))
        cases = write_raster("cases.tif", cases, (0, 5, 0, 60, 0, -5))
        found.append(
            scanscape.rasterechelonscan(cases, population=write_raster("p.tif", people), replicates=39)
        )
    assert sum(result["p"] <= 0.05 for result in found) <= 4


@pytest.fixture
def town():
    """Waves on 60 by 80 cells of 10 m, in town.tif, and points on them."""
    row, column = np.indices((60, 80))
    values = 2 + np.sin(row / 7) * np.cos(column / 9)
    write_raster("town.tif", values, (MIDDLE[0] - 400, 10, 0, MIDDLE[1] + 300, 0, -10), 32652)
    located("p.csv", np.random.default_rng(1).uniform(-200, 200, (30, 2)))
    return values


def tiles(values):
    Path("tiles").mkdir()
    for row, column in np.ndindex(2, 2):
        layout = (MIDDLE[0] - 400 + 400 * column, 10, 0, MIDDLE[1] + 300 - 300 * row, 0, -10)
        part = values[30 * row : 30 * row + 30, 40 * column : 40 * column + 40]
        write_raster(f"tiles/{row}{column}.tif", part, layout, 32652)
    return sorted(map(str, Path("tiles").iterdir()))


def test_tiles_in_a_folder_or_a_vrt_are_one_surface(town):
    gdal.BuildVRT("tiles.vrt", tiles(town))
    whole = figures(scanscape.surfacetest("p.csv", surfaces="town.tif", radius=40))
    for name in ("tiles", "tiles.vrt"):
        assert figures(scanscape.surfacetest("p.csv", surfaces=name, radius=40)) == whole
    Path("tiles/00.tif").unlink()
    gdal.BuildVRT("tiles.vrt", sorted(map(str, Path("tiles").iterdir())))
    for name, gaps in itertools.product(("tiles", "tiles.vrt"), ("unknown", "zero")):
        scanscape.surfacetest("p.csv", surfaces=name, gaps=gaps, output="o.csv")
        assert rows("o.csv")[0]["expected"] == pytest.approx((town.sum() - town[:30, :40].sum()) / 3600)


@pytest.mark.parametrize(
    ("layout", "epsg", "why"),
    [
        ((MIDDLE[0], 10, 0, MIDDLE[1], 0, -10), 32652, "tiles_overlap"),
        ((MIDDLE[0] + 400, 20, 0, MIDDLE[1], 0, -20), 32652, "tiles_differ_in_cells"),
        ((MIDDLE[0] + 400, 10, 0, MIDDLE[1], 0, -10), 32651, "tiles_unlike"),
    ],
)
def test_a_folder_of_rasters_that_are_no_tiles_is_refused(town, layout, epsg, why):
    tiles(town)
    write_raster("tiles/other.tif", town[:30, :40], layout, epsg)
    assert why in refusal("surfacetest", input="p.csv", surfaces=["tiles"]).ids


@pytest.mark.parametrize(("algorithm", "role"), [("surfacetest", "surfaces"), ("fitintensity", "covariates")])
def test_a_town_in_a_raster_of_ten_billion_cells_gives_the_answer_of_its_clip(town, algorithm, role):
    gdal.BuildVRT("nation.vrt", ["town.tif"], outputBounds=[*(MIDDLE - 500_000), *(MIDDLE + 500_000)])
    one, other = (
        run(algorithm, input="p.csv", region=square(250), **{role: [n]}) for n in ("town.tif", "nation.vrt")
    )
    assert figures(one.results) == pytest.approx(figures(other.results))


def test_the_units_of_netcdf_axes_say_which_is_which():
    lon = (10.5 + np.arange(20), {"units": "degrees_east"})
    lat = (40.5 + np.arange(12), {"units": "degrees_north"})
    values = 100.5 * lat[0][:, None] + lon[0]
    points = write_table("p.csv", ["lon", "lat"], [(12.4, 48.6), (27.5, 41.3)])
    for name in (
        write_netcdf("a.nc", values, lat=lat, lon=lon),
        write_netcdf("b.nc", values.T, lon=lon, lat=lat),
    ):
        scanscape.surfacetest(points, surfaces=name, output="o.csv")
        assert rows("o.csv")[0]["statistic"] == pytest.approx(100.5 * 45 + 20), name


def two_patches():
    """The columns and rows of two patches of 4 by 4 cells, each with one hill, and a value for each."""
    cells = [(column + gap, row) for gap in (0, 9) for column in range(4) for row in range(4)]
    return [(x, y, 50 - abs(x - (3 if x < 5 else 9)) - abs(y - 1) - x // 9) for x, y in cells]


def test_centres_of_cells_neighbour_those_that_they_touch_so_patches_stay_apart():
    table = write_table("cells.csv", ["x", "y", "v"], [(250 * x, 250 * y, v) for x, y, v in two_patches()])
    assert scanscape.echelons(table, value="v")["peaks"] == 2
    assert scanscape.echelons(table, value="v", neighbours="delaunay")["peaks"] == 1
    scanscape.countsurface(table, field="v", cell_size=250, output="o.tif")
    counts = bands("o.tif")["count"]
    assert [counts[3 - y, x] for x, y, _ in two_patches()] == pytest.approx([v for *_, v in two_patches()])
    assert np.isnan(counts[:, 4:9]).all()


def test_japanese_mesh_codes_are_cells():
    codes = [(f"53394{5 + x // 10}{y}{x % 10}", v) for x, y, v in two_patches()]
    table = write_table("mesh.csv", ["KEY_CODE", "v"], codes)
    assert scanscape.echelons(table, value="v", output="o.gpkg")["peaks"] == 2
    # 53394500 begins at 35° 40′ N, 139° 37′ 30″ E, and is 30″ by 45″.
    corners = (139.625, 139.6375, 35 + 40 / 60, 35.675)
    assert rows("o.gpkg")[0]["geometry"].GetEnvelope() == pytest.approx(corners, abs=1e-9)
    assert scanscape.countsurface(table, field="v")["total"] == sum(v for _, v in codes)
