"""The point pattern algorithms against spatstat, on seven published patterns."""

import json
import math

import numpy as np
import pytest
from osgeo import gdal, ogr

import scanscape
from files import bands, report_text, rows

SETS = ["cells", "redwood", "japanesepines", "bei", "chorley", "demopat", "murchison"]


class Pattern:
    """A published pattern: `inputs` for an algorithm, and spatstat's results by key."""

    def __init__(self, shared, name):
        self.name, self.folder = name, shared / "points"
        self.inputs = {"input": self.folder / f"{name}.csv", "region": self.folder / f"{name}_window.csv"}
        self.references = json.loads((self.folder / f"{name}.json").read_text())
        self.is_polygon = self["window"]["type"] != "rectangle"

    def __getitem__(self, key):
        return self.references[key]

    def curve(self, function, reference, **settings):
        """A function at the distances of a reference."""
        distances = {"max_distance": reference["r"][-1], "steps": len(reference["r"]), "replicates": 0}
        scanscape.distancefunctions(
            **self.inputs, functions=function, output="f.csv", **distances, **settings
        )
        table = rows("f.csv")
        assert [row["r"] for row in table] == pytest.approx(reference["r"], rel=1e-9)
        return [row["observed"] for row in table]


@pytest.fixture(params=SETS)
def pattern(request, shared):
    return Pattern(shared, request.param)


@pytest.fixture
def bei(shared):
    return Pattern(shared, "bei")


def covariates(bei):
    return [bei.folder / "bei_elev.tif", bei.folder / "bei_grad.tif"]


@pytest.mark.parametrize("correction", ["none", "border", "translate", "best"])
def test_k(pattern, correction):
    tolerance = {"best": 1e-4, "translate": 1e-3}.get(correction, 1e-6) if pattern.is_polygon else 1e-6
    exact = pattern["Kest"][correction.replace("best", "isotropic")]["exact"]
    assert pattern.curve("k", pattern["Kest"], correction=correction) == pytest.approx(exact, rel=tolerance)


@pytest.mark.parametrize(("correction", "key"), [("none", "raw"), ("border", "rs"), ("best", "km")])
@pytest.mark.parametrize(("function", "tolerance"), [("g", 1e-6), ("f", 0.01)])
def test_g_and_f(pattern, function, tolerance, correction, key):
    reference = pattern[f"{function.upper()}est"]
    found = pattern.curve(function, reference, correction=correction)
    assert found == pytest.approx(reference[key]["exact"], abs=tolerance)


def test_clark_evans_and_the_statistics_of_the_global_tests(pattern):
    settings = {"functions": "l", "max_distance": pattern["Kest"]["r_max"], "steps": 20, "replicates": 0}
    found = scanscape.distancefunctions(**pattern.inputs, **settings, output_tests="tests.csv")
    assert found["clark_evans"] == pytest.approx(pattern["clarkevans"]["none"], rel=1e-9)
    assert (found["points"], found["skipped"]) == (pattern["n"], 0)
    statistics = {row["test"]: row["statistic"] for row in rows("tests.csv")}
    for test in ["mad", "dclf"]:
        assert statistics[test] == pytest.approx(pattern["deviation_tests"][test]["statistic"], rel=1e-4)


def test_quadrats(pattern):
    reference = pattern["quadrat"]
    settings = {**pattern.inputs, "columns": reference["nx"], "rows": reference["ny"], "replicates": 0}
    found = scanscape.quadrattest(**settings, output="tiles.gpkg")
    assert [found["chi2"], found["df"]] == pytest.approx([reference["X2"], reference["df"]], rel=1e-6)
    assert found["p"] == pytest.approx(reference["p_two_sided"], rel=1e-4, abs=1e-300)
    upper = scanscape.quadrattest(**settings, alternative="clustered")["p"]
    assert upper == pytest.approx(reference["p_upper"], rel=1e-4, abs=1e-300)
    tiles = {(tile["column"], reference["ny"] + 1 - tile["row"]): tile for tile in rows("tiles.gpkg")}
    assert len(tiles) == len(reference["tiles"])
    for wanted in reference["tiles"]:
        tile = tiles[wanted["col"], wanted["row_from_bottom"]]
        assert [tile["count"], tile["expected"], tile["geometry"].GetArea()] == pytest.approx(
            [wanted["count"], wanted["expected"], wanted["area"]], rel=1e-6
        )


@pytest.mark.parametrize(
    ("edge", "key"), [("none", "edge_false"), ("uniform", "edge_true"), ("diggle", "diggle")]
)
def test_density(pattern, edge, key):
    reference = pattern["density"]
    scanscape.kerneldensity(**pattern.inputs, bandwidth=reference["sigma"], edge=edge, output="d.tif")
    density, (west, size, _, north, _, _) = bands("d.tif")["density"], gdal.Open("d.tif").GetGeoTransform()

    def at(place):
        """Between the four nearest centres, or those of them that lie in the region."""
        (across, column), (down, row) = (
            math.modf(offset / size - 0.5) for offset in [place["x"] - west, north - place["y"]]
        )
        block = density[int(row) : int(row) + 2, int(column) : int(column) + 2]
        assert np.isfinite(block).any()
        return np.ma.average(
            np.ma.masked_invalid(block), weights=np.outer([1 - down, down], [1 - across, across])
        )

    exact = reference[key]["at_locations"]["exact"]
    # The highest of these values is below the peak, so this is stricter than 1% of the peak.
    assert list(map(at, reference["locations"])) == pytest.approx(exact, abs=0.01 * max(exact))
    total = (
        pattern["n"] if edge == "diggle" else pytest.approx(reference[key]["image"]["integral"], rel=0.005)
    )
    assert round(np.nansum(density) * size**2, 6) == total


def test_bandwidth_rules(pattern):
    def chosen(rule):
        return scanscape.kerneldensity(**pattern.inputs, bandwidth_rule=rule, edge="none")["bandwidth"]

    reference = pattern["bandwidth"]
    assert chosen("scott") == pytest.approx(reference["scott"]["isotropic"], rel=1e-9)
    if pattern["n_duplicated"]:
        # spatstat counts every duplicate, and Scanscape every location.
        assert chosen("likelihood") > reference["ppl"]["sigma"]
        assert chosen("diggle") > reference["diggle"]["sigma"]
        return
    assert chosen("diggle") == pytest.approx(reference["diggle"]["sigma"], rel=0.015)


@pytest.mark.parametrize("name", ["demopat", "japanesepines", "murchison", "redwood"])
def test_the_likelihood_bandwidth_maximises_its_criterion(shared, name):
    """spatstat's criterion has another edge correction, so this works ours out by brute force."""
    pattern = Pattern(shared, name)
    found = scanscape.kerneldensity(**pattern.inputs, bandwidth_rule="likelihood")["bandwidth"]
    points = np.unique([(row["x"], row["y"]) for row in rows(pattern.inputs["input"])], axis=0)
    region = ogr.CreateGeometryFromWkt(pattern.inputs["region"].read_text().split('"')[1])
    west, east, south, north = region.GetEnvelope()
    xs, ys = (np.linspace(low, high, 401)[1::2] for low, high in [(west, east), (south, north)])
    inside = np.array(
        [[region.Contains(ogr.CreateGeometryFromWkt(f"POINT ({x} {y})")) for y in ys] for x in xs]
    )
    squares = ((points[:, None] - points) ** 2).sum(-1) + np.diag([np.inf] * len(points))

    def criterion(bandwidth):
        across, up = (
            np.exp(-0.5 * ((points[:, [i]] - at) / bandwidth) ** 2) for i, at in enumerate([xs, ys])
        )
        masses = ((across @ inside) * up).sum(1)
        return np.log((np.exp(-0.5 * squares / bandwidth**2) / masses).sum(1)).sum()

    tried = np.geomspace(found / 2, min(found * 2, math.hypot(east - west, north - south) / 2), 141)
    assert found == pytest.approx(max(tried, key=criterion), rel=0.03)


def test_the_poisson_fit(bei):
    found = scanscape.fitintensity(**bei.inputs, covariates=covariates(bei), output="terms.csv")
    reference, terms = bei["ppm"]["pixel_mle_gdal_cells"], rows("terms.csv")
    assert [term["term"] for term in terms] == ["intercept", "bei_elev", "bei_grad"]
    assert [term["estimate"] for term in terms] == pytest.approx(list(reference["coef"].values()), rel=1e-6)
    assert [term["std_error"] for term in terms] == pytest.approx(list(reference["se"].values()), rel=1e-4)
    assert [found["log_likelihood"], found["aic"]] == pytest.approx(
        [reference["loglik"], 6 - 2 * reference["loglik"]], abs=1e-4
    )


@pytest.mark.parametrize("correction", ["border", "translate", "best"])
def test_inhomogeneous_k_from_the_fitted_raster(bei, correction):
    scanscape.fitintensity(**bei.inputs, covariates=covariates(bei), output_intensity="fitted.tif")
    found = bei.curve("k", bei["Kinhom"], intensity="fitted.tif", correction=correction)
    reference = bei["Kinhom"]["lambda_pixel_mle_gdal_cells"]["renormalise_true"]
    assert found == pytest.approx(reference[correction.replace("best", "isotropic")], rel=1e-6)


@pytest.mark.parametrize(("model", "key"), [("thomas", "Thomas"), ("matern", "MatClust"), ("lgcp", "LGCP")])
@pytest.mark.parametrize(("name", "fit"), [("redwood", "kppm"), ("bei", "kppm"), ("bei", "kppm_trend")])
def test_cluster_fits(shared, name, fit, model, key):
    pattern = Pattern(shared, name)
    reference, rasters = pattern[fit], covariates(pattern) if fit == "kppm_trend" else []
    distances = {"min_distance": reference["rmin"], "max_distance": reference["rmax"]}
    found = scanscape.fitcluster(**pattern.inputs, model=model, covariates=rasters, replicates=0, **distances)
    wanted = {name.replace("var", "variance"): value for name, value in reference[key]["spatstat"].items()}
    if not rasters:
        wanted["mu"] = reference[key]["mu"]
    assert {name: found[name] for name in wanted} == pytest.approx(wanted, rel=0.01)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("cells", "are regular at"),
        ("redwood", "are clustered at"),
        ("japanesepines", "consistent with a random"),
    ],
)
def test_the_three_textbook_patterns_get_their_textbook_verdicts(shared, name, words):
    scanscape.distancefunctions(**Pattern(shared, name).inputs, replicates=199, output_report="report.html")
    assert report_text("report.html").count(words) == 4
