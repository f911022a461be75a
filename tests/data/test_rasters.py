"""A raster's cells have their true values and areas, and the earth has no edge."""

import numpy as np
import pytest
from osgeo import gdal, osr

import scanscape
from files import bands, figures, rows, write_raster, write_table

LATITUDES = np.arange(69.5, 35, -1)[:, None] * np.ones(30)
EUROPE, AREAS = (0, 1, 0, 70, 0, -1), np.cos(np.radians(LATITUDES))
MEAN = np.average(LATITUDES, weights=AREAS)


def even_points(count=300, seed=1):
    draw = np.random.default_rng(seed)
    latitudes = np.degrees(np.arcsin(draw.uniform(*np.sin(np.radians([35, 70])), count)))
    return write_table("even.csv", ["lon", "lat"], zip(draw.uniform(0, 30, count), latitudes))


@pytest.fixture
def north():
    return write_raster("north.tif", LATITUDES, EUROPE, 4326)


def test_a_surface_has_the_mean_and_the_variance_of_its_ground(north):
    scanscape.surfacetest(even_points(), surfaces=[north], replicates=0, output="o.csv")
    (row,) = rows("o.csv")
    variance = np.average((LATITUDES - MEAN) ** 2, weights=AREAS) / 300
    assert (row["expected"], row["variance"]) == pytest.approx((MEAN, variance), rel=1e-9)


@pytest.mark.parametrize(
    "settings", [{}, {"method": "shift"}, {"radius": 30_000}, {"radius": 30_000, "method": "inside"}]
)
def test_p_is_calibrated_on_cells_of_different_areas(north, settings):
    found = []
    for seed in range(60):
        scanscape.surfacetest(
            even_points(60, seed), surfaces=[north], replicates=39, output="o.csv", **settings
        )
        found.append([rows("o.csv")[0][field] for field in ("z", "p_sim")])
    z, p = np.transpose(found)
    # Cells that weighed alike would put z at -1.6.
    assert abs(z.mean()) < 0.4 and 0.7 < z.std() < 1.35 and (p <= 0.1).sum() <= 12


def test_web_mercator_is_weighed_too():
    def y(latitude):
        return 6_378_137 * np.arcsinh(np.tan(np.radians(latitude)))

    edges = np.linspace(y(70), y(35), 41)
    values = np.arange(40.0)[:, None] * np.ones(10)
    raster = write_raster("m.tif", values, (0, 333_958.5, 0, edges[0], 0, edges[1] - edges[0]), 3857)
    scanscape.surfacetest(even_points(), surfaces=[raster], replicates=0, output="o.csv")
    assert rows("o.csv")[0]["expected"] == pytest.approx(
        np.average(values[:, 0], weights=-np.diff(np.tanh(edges / 6_378_137)))
    )


@pytest.mark.parametrize(("epsg", "warned"), [(3413, True), (3035, False)])
def test_cells_that_cannot_be_weighed_are_pointed_out(epsg, warned):
    raster = write_raster("a.tif", np.arange(100).reshape(10, 10), (2e6, 4e5, 0, 5e6, 0, -4e5), epsg)
    assert ("biases the result" in scanscape.rasterechelonscan(raster, replicates=0)["cautions"]) == warned


def test_an_intensity_is_fitted_and_drawn_by_true_area(north):
    scanscape.fitintensity(even_points(20_000), covariates=[north], output="o.csv", output_intensity="i.tif")
    assert abs(rows("o.csv")[1]["z"]) < 3
    ground = 6_371_000**2 * np.radians(30) * np.diff(np.sin(np.radians([35, 70])))[0]
    assert np.nanmean(bands("i.tif")["intensity"]) == pytest.approx(20_000 / ground, rel=0.02)
    scanscape.simulatepoints(
        intensity=write_raster("flat.tif", AREAS * 0 + 1, EUROPE, 4326), count=20_000, output="s.gpkg"
    )
    assert np.mean([row["geometry"].GetY() for row in rows("s.gpkg")]) == pytest.approx(MEAN, abs=0.2)


def test_the_same_density_everywhere_is_no_cluster():
    counts = write_raster("counts.tif", 1000 * AREAS, EUROPE, 4326)
    people = write_raster("people.tif", np.full((80, 80), 5.0), (2e6, 7e4, 0, 6e6, 0, -7e4), 3035)
    assert scanscape.rasterechelonscan(counts, replicates=0)["llr"] < 1e-6
    # EPSG:3035 keeps the areas of the ellipsoid, which are those between the authalic latitudes.
    sines, e = np.sin(np.radians([LATITUDES - 0.5, LATITUDES + 0.5])), 0.081819191042816
    areas = np.diff(sines / (1 - (e * sines) ** 2) + np.arctanh(e * sines) / e, axis=0)[0]
    counts = write_raster("ellipsoid.tif", 1000 * areas / areas.max(), EUROPE, 4326)
    assert scanscape.rasterechelonscan(counts, population=people, replicates=0)["llr"] < 1e-6


def test_measurements_weigh_by_their_area(north):
    scanscape.rasterechelonscan(north, model="normal", replicates=0, output_clusters="c.csv", output="c.tif")
    inside, first = bands("c.tif")["cluster"] == 1, rows("c.csv")[0]
    means = [np.average(LATITUDES[part], weights=AREAS[part]) for part in (inside, ~inside)]
    spread = [np.average((LATITUDES - mean) ** 2, weights=AREAS) for mean in (MEAN, np.where(inside, *means))]
    assert [first["mean_in"], first["mean_out"], first["llr"]] == pytest.approx(
        [*means, 525 * np.log(spread[0] / spread[1])]
    )


def world(west):
    longitudes, latitudes = np.meshgrid(np.arange(west + 1, west + 360, 2), np.arange(89, -90, -2))
    values = 100 * np.cos(np.radians(longitudes)) + 20 * np.sin(np.radians(9 * longitudes)) + latitudes
    return write_raster(f"from{west}.tif", values, (west, 2, 0, 90, 0, -2), 4326)


@pytest.mark.parametrize("middle", [0, 180])
def test_shapes_across_the_seam_stay_whole(middle):
    draw = np.random.default_rng(2)
    places = np.column_stack(
        [(draw.uniform(-15, 15, 80) + middle + 180) % 360 - 180, draw.uniform(40, 50, 80)]
    )
    points = write_table("p.csv", ["lon", "lat"], places)
    lines = write_table(
        "l.csv", ["WKT"], [[f"SRID=4326;LINESTRING ({middle - 3} {y}, {middle + 4} {y})"] for y in (41, 45)]
    )
    ring = ", ".join(f"{middle + x} {y}" for x, y in [(-6, 39), (8, 39), (8, 51), (-6, 51), (-6, 39)])
    region = write_table("r.csv", ["WKT"], [[f"SRID=4326;POLYGON (({ring}))"]])
    east = (places[:, 0] - middle + 180) % 360 - 180
    for algorithm, source, settings, count in [
        (scanscape.surfacetest, points, {"region": region}, ((east > -6) & (east < 8)).sum()),
        (scanscape.surfacetest, points, {"radius": 300_000, "method": "inside", "replicates": 19}, 80),
        (scanscape.surfacetest, lines, {}, 2),
        (scanscape.fitintensity, points, {"region": region}, ((east > -6) & (east < 8)).sum()),
    ]:
        role = "surfaces" if algorithm is scanscape.surfacetest else "covariates"
        one, other = (figures(algorithm(source, **settings, **{role: [world(west)]})) for west in (-180, 0))
        assert all(one.pop(name, None) == other.pop(name, None) for name in ("p_shift", "p_cluster"))
        one, other = (
            {name: value for name, value in own.items() if value is not None} for own in (one, other)
        )
        assert one == pytest.approx(other, rel=1e-6) and count in (one.get("objects"), one.get("points"))


def test_a_peak_on_the_seam_is_one_peak():
    hill = np.cos(np.radians(np.arange(5, 360, 10))) * np.ones((3, 1))
    assert scanscape.rasterechelons(write_raster("a.tif", hill, (0, 10, 0, 15, 0, -10), 4326))["peaks"] == 1
    repeated = write_raster("c.tif", np.hstack([hill, hill[:, :1]]), (0, 10, 0, 15, 0, -10), 4326)
    assert scanscape.rasterechelons(repeated)["peaks"] == 1
    assert scanscape.rasterechelons(write_raster("b.tif", hill, (0, 5, 0, 15, 0, -10), 4326))["peaks"] == 2


def extremes(path):
    scanscape.rasterechelons(path, output_echelons="e.csv")
    table = rows("e.csv")
    return min(row["bottom"] for row in table), table[0]["top"], sum(row["cells"] for row in table)


def test_signed_bytes():
    values = np.array([[-100, -100, 1, 2], [-100, -3, 5, 3], [-2, -1, 2, 1]], np.int8)
    dataset = gdal.GetDriverByName("GTiff").Create("a.tif", 4, 3, 1, gdal.GDT_Byte, ["PIXELTYPE=SIGNEDBYTE"])
    dataset.GetRasterBand(1).WriteRaster(0, 0, 4, 3, values.tobytes())
    dataset.GetRasterBand(1).SetNoDataValue(-100)
    dataset = None
    assert extremes("a.tif") == (-3, 5, 9)


def netcdf(latitudes, values, **attributes):
    from scipy.io import netcdf_file

    with netcdf_file("a.nc", "w") as file:
        for name, unit, steps in [("lat", "north", latitudes), ("lon", "east", [10, 11, 12])]:
            file.createDimension(name, len(steps))
            axis = file.createVariable(name, "d", (name,))
            axis[:], axis.units = steps, f"degrees_{unit}"
        variable = file.createVariable("v", "f", ("lat", "lon"))
        variable[:] = values
        for name, value in attributes.items():
            setattr(variable, name, np.float32(value))
    return "a.nc"


def test_netcdf_with_two_kinds_of_no_data():
    values = [[1, 2, 9e9], [1e20, 5, 3], [2, 2, 2]]
    assert extremes(netcdf([40, 41, 42], values, _FillValue=1e20, missing_value=9e9)) == (1, 5, 7)


def test_a_raster_without_an_even_grid_is_refused_and_a_rounding_of_its_turn_is_not():
    values = np.arange(15).reshape(5, 3)
    with pytest.raises(scanscape.ScanscapeError, match="unevenly spaced"):
        extremes(netcdf([30, 31, 35, 42, 50], values))
    dataset = gdal.GetDriverByName("GTiff").Create("g.tif", 3, 3)
    corners = [gdal.GCP(10 + x, 50 - y, 0, x, y) for x, y in [(0, 0), (3, 0), (0, 3)]]
    dataset.SetGCPs(corners, osr.SRS_WKT_WGS84_LAT_LONG)
    dataset = None
    with pytest.raises(scanscape.ScanscapeError, match="control points"):
        extremes("g.tif")
    assert extremes(write_raster("s.tif", values, (0, 100, 1e-13, 0, -1e-13, -100))) == (0, 14, 15)
