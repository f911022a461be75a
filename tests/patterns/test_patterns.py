"""The point pattern algorithms on generated data: whole workflows, awkward inputs and refusals."""

import math

import numpy as np
import pytest
from osgeo import gdal, osr

import scanscape
from files import bands, figures, report_text, rows, write_raster, write_table
from scanscape import ScanscapeError

SQUARE = "POLYGON ((0 0, 100 0, 100 100, 0 100, 0 0))"
# Two parts, one with a hole: 6,000 - 400 + 1,000 square units.
ISLANDS = (
    "MULTIPOLYGON (((0 0, 60 0, 60 100, 0 100, 0 0), (20 20, 40 20, 40 40, 20 40, 20 20)),"
    " ((80 0, 100 0, 90 100, 80 0)))"
)
EAST = np.tile(np.arange(100) + 0.5, (100, 1))
ANALYSES = ["distancefunctions", "quadrattest", "kerneldensity", "fitintensity", "fitcluster"]


def region(wkt=SQUARE, path="region.csv"):
    return write_table(path, ["WKT", "name"], [[wkt, "area"]])


def points(coordinates, path="points.csv", header=("x", "y")):
    return write_table(path, header, np.asarray(coordinates).tolist())


def scattered(count=200):
    return np.random.default_rng(1).uniform(0, 100, (count, 2))


def clustered():
    random = np.random.default_rng(2)
    places = random.uniform(0, 100, (40, 1, 2)) + random.normal(0, 2, (40, 10, 2))
    return places[((places > 0) & (places < 100)).all(axis=2)]


def column(path, name):
    return [row[name] for row in rows(path)]


def coordinates(path):
    return np.array([row["geometry"].GetPoint_2D() for row in rows(path)])


def total(path):
    _, width, _, _, _, height = gdal.Open(path).GetGeoTransform()
    return np.nansum(*bands(path).values()) * width * -height


def test_every_algorithm_runs_through_qgis_and_the_fits_recover_the_simulation(qgis_process, tmp_path):
    area, east = region(ISLANDS, tmp_path / "area.csv"), write_raster(tmp_path / "east.tif", EAST)
    trend, trees = write_raster(tmp_path / "trend.tif", np.exp(0.02 * EAST)), tmp_path / "trees.gpkg"
    model = {"MODEL": "thomas", "KAPPA": 0.05, "SCALE": 1, "COUNT": 3000}
    drawn = qgis_process("simulatepoints", REGION=area, INTENSITY=trend, **model, OUTPUT=trees)
    study = {"INPUT": trees, "REGION": area}

    qgis_process("fitintensity", **study, COVARIATES=east, OUTPUT=tmp_path / "terms.csv")
    assert column("terms.csv", "estimate")[1] == pytest.approx(0.02, abs=0.005)
    fit = qgis_process("fitcluster", **study, COVARIATES=east, MAX_DISTANCE=5)
    assert [fit["KAPPA"], fit["SCALE"]] == pytest.approx([0.05, 1], rel=0.25)
    assert qgis_process("quadrattest", **study, REPLICATES=199)["P_SIM"] == 0.01
    qgis_process("kerneldensity", **study, OUTPUT=tmp_path / "density.tif")
    assert total("density.tif") == pytest.approx(drawn["POINTS"])
    functions = {"FUNCTIONS": "k,l,pcf,g,f,j", "REPLICATES": 19, "MAX_DISTANCE": 3, "STEPS": 30}
    qgis_process("distancefunctions", **study, **functions, OUTPUT=tmp_path / "functions.csv")
    curves = {(row["function"], round(row["r"], 6)): row for row in rows("functions.csv")}
    assert len(curves) == 6 * 30
    assert all(curves[name, 1]["observed"] > curves[name, 1]["high"] for name in ["k", "l", "pcf", "g"])
    assert all(curves[name, 1]["observed"] < curves[name, 1]["low"] for name in ["f", "j"])


def test_the_example_model_tells_a_trend_from_clustering(qgis_process, tmp_path):
    area, east = region(path=tmp_path / "area.csv"), write_raster(tmp_path / "east.tif", EAST)
    trend, trees = write_raster("trend.tif", np.exp(0.03 * EAST)), tmp_path / "trees.shp"
    for model, words in [
        ("inhomogeneous", "consistent with"),
        ("thomas", "more clustered than the intensity"),
    ]:
        scanscape.simulatepoints(region=area, intensity=trend, model=model, count=600, output=trees)
        inputs = {"INPUT": trees, "REGION": area, "COVARIATES": east, "REPLICATES": 99}
        outputs = {"fit:Coefficients": tmp_path / "terms.csv", "test:Report": tmp_path / "report.html"}
        qgis_process("scanscape:Clustering beyond covariates", **inputs, **outputs)
        assert column("terms.csv", "estimate")[1] == pytest.approx(0.03, abs=0.01)
        assert words in report_text("report.html")[:400]


@pytest.mark.parametrize(
    ("settings", "mean", "variance"),
    [
        ({"model": "fixed", "count": 66}, 66, 0),
        ({"model": "poisson", "count": 66}, 66, 66),
        ({"model": "inhomogeneous", "intensity": "flat.tif"}, 66, 66),
        ({"model": "mixed", "count": 66, "variance": 0.25}, 66, 66 + 66**2 / 4),
        # Clusters this small are hardly ever cut by the edge.
        ({"model": "thomas", "kappa": 0.002, "mu": 5, "scale": 0.01}, 66, 66 * 6),
        ({"model": "matern", "count": 66, "mu": 3, "scale": 0.01}, 66, 66 * 4),
        # A field this smooth is one lognormal factor.
        ({"model": "lgcp", "mu": math.log(0.01) - 0.05, "variance": 0.1, "scale": 1e4}, 66, 524),
    ],
)
def test_simulated_counts_have_the_mean_and_variance_of_their_model(settings, mean, variance):
    write_raster("flat.tif", np.full((100, 100), 0.01))
    scanscape.simulatepoints(region=region(ISLANDS), patterns=400, output="drawn.csv", **settings)
    counts = np.bincount(np.genfromtxt("drawn.csv", delimiter=",", names=True)["pattern"].astype(int))[1:]
    assert len(counts) == 400
    assert counts.mean() == pytest.approx(mean, abs=4 * math.sqrt(variance / 400))
    assert counts.var() == pytest.approx(variance, rel=0.3)


def test_a_simulation_follows_its_seed_and_stays_in_an_extent_in_degrees():
    def drawn(**settings):
        scanscape.simulatepoints(extent="10,14,59,61 [EPSG:4326]", count=3000, output="d.shp", **settings)
        return coordinates("d.shp")

    first = drawn(threads=1, patterns=2)
    assert np.array_equal(first, drawn(threads=2, patterns=2))
    assert not np.isin(first, drawn(seed=2)).any()
    assert [*first.min(axis=0), *first.max(axis=0)] == pytest.approx([10, 59, 14, 61], abs=0.01)
    assert (first >= [10 - 1e-4, 59 - 1e-4]).all() and (first <= [14 + 1e-4, 61 + 1e-4]).all()


def summaries(**inputs):
    """Numbers from every analysis, none of which depends on where the origin is."""
    curves = []
    # Rounding settles ties within Kaplan-Meier, so G and F take the border correction here.
    for functions, correction in [("k", "best"), ("g,f", "border")]:
        settings = {"functions": functions, "correction": correction, "replicates": 0, "max_distance": 10}
        scanscape.distancefunctions(**inputs, **settings, output="f.csv")
        curves += column("f.csv", "observed")
    fit = scanscape.fitcluster(**inputs)
    others = [
        scanscape.quadrattest(**inputs)["chi2"],
        scanscape.kerneldensity(**inputs)["bandwidth"],
        scanscape.fitintensity(**inputs)["aic"],
    ]
    return [*curves, fit["kappa"], fit["scale"], *others]


def outline(corners):
    return f"POLYGON (({', '.join(f'{x!r} {y!r}' for x, y in np.asarray(corners).tolist())}))"


def test_coordinates_in_the_millions_give_the_same_results_even_with_ties():
    places, corners = (
        clustered().round(1),
        np.array([(0, 0), (100, 0), (100, 100), (30, 100), (0, 80), (0, 0)]),
    )
    near, far = (
        summaries(input=points(places + origin), region=region(outline(corners + origin)))
        for origin in [(0, 0), (512_345.6, 7_101_484.1)]
    )
    assert far == pytest.approx(near, rel=1e-4)
    assert far[:200] == pytest.approx(near[:200], rel=1e-8)


def test_longitude_and_latitude_are_measured_in_metres():
    local, degrees = osr.SpatialReference(), osr.SpatialReference()
    local.ImportFromProj4("+proj=tmerc +lat_0=60 +lon_0=25 +datum=WGS84")
    degrees.ImportFromProj4("+proj=longlat +datum=WGS84")
    places = np.array(osr.CoordinateTransformation(local, degrees).TransformPoints(clustered().tolist()))[
        :, :2
    ]
    metres = summaries(input=points(clustered()))
    assert summaries(input=points(places, header=("lon", "lat"))) == pytest.approx(metres, rel=2e-3, abs=2e-3)


def test_a_covariate_in_degrees_gives_an_intensity_per_square_metre_that_the_next_step_reads(caplog):
    transform = (25, 1e-4, 0, 60.01, 0, -1e-4)
    places = np.array([25, 60]) + scattered(500) * 1e-4
    inputs = {"input": points(places, header=("lon", "lat"))}
    east = write_raster("east.tif", EAST, transform, epsg=4326)
    scanscape.fitintensity(**inputs, covariates=east, output_intensity="fitted.tif")
    # A hundredth of a degree is 558 m by 1,114 m there.
    assert np.nanmean(bands("fitted.tif")["intensity"]) == pytest.approx(500 / (558 * 1114), rel=0.02)
    assert scanscape.distancefunctions(**inputs, intensity="fitted.tif")["skipped"] == 0
    assert "no value above zero" not in caplog.text


def test_distances_that_tie_with_r_count_and_so_do_points_on_the_boundary():
    lattice = points([(x, y) for x in range(0, 101, 10) for y in range(0, 101, 10)])
    settings = {"functions": "k,g", "correction": "none", "max_distance": 10, "steps": 2, "replicates": 0}
    found = scanscape.distancefunctions(input=lattice, region=region(), output="f.csv", **settings)
    assert (found["points"], found["skipped"]) == (121, 0)
    assert column("f.csv", "observed") == pytest.approx([0, 440 * 1e4 / (121 * 120), 0, 1])


def test_duplicates_count_and_are_pointed_out_but_do_not_shrink_a_bandwidth(caplog):
    plain, stacked = clustered(), np.vstack([clustered(), np.repeat(clustered()[:3], 40, axis=0)])
    for rule in ["likelihood", "diggle"]:
        chosen = [
            scanscape.kerneldensity(input=points(places), region=region(), bandwidth_rule=rule)["bandwidth"]
            for places in [plain, stacked]
        ]
        assert chosen[0] == chosen[1] > 1
    settings = {"functions": "g", "max_distance": 1e-3, "steps": 1, "replicates": 0}
    scanscape.distancefunctions(input="points.csv", region=region(), output="g.csv", **settings)
    assert column("g.csv", "observed") == pytest.approx([123 / len(stacked)])
    assert f"120 of the {len(stacked)} points repeat" in caplog.text


def test_gaps_in_a_covariate_are_the_same_as_a_hole_in_the_region(caplog):
    gappy = EAST.copy()
    gappy[60:80, 20:40] = -9999
    holed = region(
        "POLYGON ((0 0, 100 0, 100 100, 0 100, 0 0), (20 20, 40 20, 40 40, 20 40, 20 20))", "holed.csv"
    )
    ways = [
        {"region": region(), "covariates": write_raster("gappy.tif", gappy, no_data=-9999)},
        {"region": holed, "covariates": write_raster("east.tif", EAST)},
    ]
    for algorithm in [scanscape.fitintensity, scanscape.fitcluster]:
        gap, hole = (algorithm(input=points(clustered()), **way) for way in ways)
        assert gap.pop("model", None) == hole.pop("model", None)
        assert figures(gap) == pytest.approx(figures(hole), rel=1e-4)
        assert gap["skipped"] == ((clustered() > 20) & (clustered() < 40)).all(axis=1).sum() > 0
    assert "no data on 4.0% of the study area" in caplog.text


def test_a_coarser_covariate_is_read_on_the_finer_grid():
    north = np.arange(10.0)[:, None] % 3 * np.ones(10)
    coarse = write_raster("coarse.tif", north, (0, 10, 0, 100, 0, -10))
    fine, east = write_raster("fine.tif", np.kron(north, np.ones((10, 10)))), write_raster("east.tif", EAST)
    first, second = (
        scanscape.fitintensity(input=points(clustered()), region=region(ISLANDS), covariates=[raster, east])
        for raster in [coarse, fine]
    )
    assert figures(first) == pytest.approx(figures(second), rel=1e-12)


def test_a_constant_intensity_is_the_count_over_the_area():
    outputs = {"output": "terms.csv", "output_intensity": "fitted.tif"}
    found = scanscape.fitintensity(input=points(scattered()), region=region(ISLANDS), **outputs)
    count, (term,) = 200 - found["skipped"], rows("terms.csv")
    assert [term["estimate"], term["std_error"]] == pytest.approx([math.log(count / 6600), count**-0.5])
    assert found["log_likelihood"] == pytest.approx(count * math.log(count / 6600) - count)
    assert np.nanmax(bands("fitted.tif")["intensity"]) == pytest.approx(count / 6600)


@pytest.mark.parametrize("edge", ["diggle", "uniform", "none"])
def test_a_bandwidth_below_a_cell_keeps_every_weight(edge):
    table = np.column_stack([scattered() * 0.9 + 5, np.arange(200)])
    inputs = {"input": points(table, header=("x", "y", "staff")), "region": region(), "weight": "staff"}
    scanscape.kerneldensity(**inputs, bandwidth=0.1, cell_size=5, edge=edge, output="d.tif")
    assert total("d.tif") == pytest.approx(199 * 100)


@pytest.mark.parametrize(
    ("settings", "existing"),
    [
        ({"at": "2004"}, 1),
        ({"at": "2005"}, 1 + 2),
        ({"at": "2010-03-04"}, 1 + 2 + 4),
        ({"at": "2010-03-05"}, 1 + 4),
        ({"at": "2030"}, 4 + 8),
        ({"closed": "closed"}, 4 + 8),
        ({}, 15),
    ],
)
def test_density_maps_what_existed_at_a_date(settings, existing):
    shops = [
        [20, 20, "", "2020", 1],
        [40, 60, "2005", "2010-03-05", 2],
        [70, 30, "2008", "", 4],
        [80, 80, "2015", "", 8],
    ]
    table = write_table("shops.csv", ["x", "y", "opened", "closed", "id"], shops)
    scanscape.kerneldensity(
        input=table, region=region(), bandwidth=5, weight="id", output="d.tif", **settings
    )
    assert total("d.tif") == pytest.approx(existing)


def test_without_a_region_the_bounding_box_leaves_out_a_far_stray_and_says_so(caplog):
    found = scanscape.fitintensity(input=points([*scattered(), (9000, 50)]), output="terms.csv")
    assert found["skipped"] == 1
    assert column("terms.csv", "estimate") == pytest.approx(
        [math.log(200 / np.ptp(scattered(), axis=0).prod())]
    )
    assert "Without REGION" in caplog.text and "perhaps mislocated" in caplog.text


@pytest.mark.parametrize("count", [1, 2])
@pytest.mark.parametrize("algorithm", ANALYSES)
def test_fewer_than_three_points_work_or_are_refused_clearly(algorithm, count):
    inputs = {"input": points(scattered(count)), "region": region(), "output_report": "report.html"}
    if algorithm == "fitintensity":
        assert scanscape.fitintensity(**inputs)["points"] == count
        return
    with pytest.raises(ScanscapeError, match="needs at least 3"):
        getattr(scanscape, algorithm)(**inputs)
    if algorithm == "kerneldensity":
        scanscape.kerneldensity(**inputs, bandwidth=5, output="d.tif")
        assert total("d.tif") == pytest.approx(count)


@pytest.mark.parametrize(
    ("algorithm", "settings", "words"),
    [
        ("distancefunctions", {"steps": 1001}, "STEPS must be at most 1,000"),
        ("distancefunctions", {"max_distance": 1e-12}, "the study area is 141.4 units across"),
        ("distancefunctions", {"intensity": "centred.tif"}, "holds the value -49.5"),
        ("distancefunctions", {"intensity": "far.tif"}, "no value above zero in the region"),
        ("distancefunctions", {"input": "line.csv", "region": None}, "has no area. Set REGION"),
        ("quadrattest", {"columns": 1, "rows": 1}, "Raise COLUMNS or ROWS"),
        ("quadrattest", {"columns": 10**6, "rows": 10**6}, "Lower COLUMNS or ROWS"),
        ("kerneldensity", {"cell_size": 0.001}, "Raise CELL_SIZE"),
        ("kerneldensity", {"extent": "120,160,120,160"}, "No cell of the map lies in the study area"),
        ("kerneldensity", {"at": "2010"}, "AT needs OPENED or CLOSED"),
        ("kerneldensity", {"input": "line.csv", "weight": "w"}, "line 3.*is negative"),
        ("fitintensity", {"covariates": ["east.tif", "centred.tif"]}, "east, centred are collinear"),
        ("fitintensity", {"covariates": "flat.tif"}, "flat is constant"),
        ("fitintensity", {"covariates": "far.tif"}, "No point lies where all of COVARIATES have data"),
        (
            "fitintensity",
            {"covariates": "lake.tif", "input": "line.csv"},
            "did not converge: the effect of lake",
        ),
        ("fitcluster", {"input": "lattice.csv"}, "did not converge.*no more clustered"),
        ("fitcluster", {"min_distance": 30}, r"MIN_DISTANCE \(30\) leaves too little"),
        ("simulatepoints", {"region": None}, "Set REGION or EXTENT"),
        ("simulatepoints", {"model": "inhomogeneous"}, "needs INTENSITY"),
        ("simulatepoints", {"model": "thomas", "mu": -1}, "must be above 0"),
        ("simulatepoints", {"count": 1e6, "patterns": 11}, "Lower COUNT or PATTERNS"),
        ("simulatepoints", {"model": "lgcp", "scale": 0.001}, "Raise SCALE"),
    ],
)
def test_refusals_name_the_cause_and_the_remedy(algorithm, settings, words):
    for name, values in {"east": EAST, "centred": EAST - 50, "flat": EAST * 0, "lake": EAST // 50}.items():
        write_raster(f"{name}.tif", values)
    write_raster("far.tif", EAST, (1000, 1, 0, 1000, 0, -1))
    points([(10, 10, 1), (10, 20, -1), (10, 40, 1)], "line.csv", ("x", "y", "w"))
    points([(x, y) for x in range(5, 100, 10) for y in range(5, 100, 10)], "lattice.csv")
    inputs = {"region": region()} | ({} if algorithm == "simulatepoints" else {"input": points(scattered())})
    with pytest.raises(ScanscapeError, match=words):
        getattr(scanscape, algorithm)(**inputs | settings)


def test_the_envelope_of_a_fitted_model_holds_its_k_and_does_not_depend_on_threads():
    def table(threads):
        inputs = {"input": points(clustered()), "region": region(), "replicates": 99, "threads": threads}
        scanscape.fitcluster(**inputs, output="k.csv", output_report="report.html")
        return [[row[name] for name in ["theory", "low", "fitted", "high"]] for row in rows("k.csv")]

    theory, low, fitted, high = np.transpose(table(1))[:, 20:]
    assert table(2) == table(1)
    assert (low < fitted).all() and (fitted < high).all() and (theory < low)[:100].all()
    assert "consistent with the model" in report_text("report.html")
