"""Gaps, codes for no data, masks, classes and angles are read as their publishers mean them."""

import numpy as np
import pytest
from osgeo import gdal

import scanscape
from files import bands, figures, rows, write_raster, write_table
from saying import refusal, remedied, run

ROW, COLUMN = np.indices((40, 40))
QUICK = {"replicates": 99}


def points_by(weights, count=80, seed=1):
    """Points in proportion to some weights, at the centres of cells of 1 by 1."""
    cells = np.random.default_rng(seed).choice(weights.size, count, p=weights.ravel() / weights.sum())
    return write_table("p.csv", ["x", "y"], zip(COLUMN.ravel()[cells] + 0.5, 39.5 - ROW.ravel()[cells]))


def villages():
    draw = np.random.default_rng(2)
    return np.where(draw.random(ROW.shape) < 0.15, draw.uniform(20, 80, ROW.shape), 0)


def test_no_data_where_nobody_lives_leads_the_finding_and_its_remedy_gives_the_true_result():
    people = villages()
    given = {
        "input": points_by(people > 0),
        "surfaces": [write_raster("gaps.tif", people, no_data=0)],
        **QUICK,
    }
    remark = run("surfacetest", **given).remarks["gaps_may_be_zeros"]
    assert scanscape.surfacetest(**given)["finding"].startswith("Only cells with data were compared")
    mended = run("surfacetest", **remedied(given, remark["remedy"]), output="o.csv")
    plain = run("surfacetest", **{**given, "surfaces": [write_raster("zeros.tif", people)]})
    assert rows("o.csv")[0]["expected"] == pytest.approx(people.mean())
    assert mended["z"] == plain["z"] > 10 and "gaps_may_be_zeros" not in mended.ids | plain.ids


@pytest.mark.parametrize("land", [ROW + COLUMN > 25, np.hypot(ROW - 20, COLUMN - 20) > 9])
def test_a_coast_or_a_lake_is_not_taken_for_zeros(land):
    height = write_raster("height.tif", np.where(land, 5.5 + ROW, np.nan))
    assert (
        "gaps_may_be_zeros" not in run("surfacetest", input=points_by(land), surfaces=[height], **QUICK).ids
    )


def test_people_in_cells_without_a_case_are_counted_and_can_be_kept():
    cases = np.random.default_rng(1).poisson(np.where(np.hypot(ROW - 12, COLUMN - 25) < 4, 1.2, 0.1))
    given = {"population": write_raster("people.tif", np.full(ROW.shape, 500.0)), **QUICK}
    plain = run("rasterechelonscan", input=write_raster("zeros.tif", cases), **given)
    given["input"] = write_raster("gaps.tif", cases, no_data=0)
    remark = run("rasterechelonscan", **given).remarks["people_without_a_case"]
    assert remark["values"]["people"] == 500 * (cases == 0).sum()
    mended = run("rasterechelonscan", **remedied(given, remark["remedy"]))
    assert figures(mended.results) == figures(plain.results) and plain["p"] == 0.01
    assert "people_without_a_case" not in mended.ids | plain.ids


@pytest.mark.parametrize("code", [-9999, -32768, -99999, -3.4e38])
@pytest.mark.parametrize(("algorithm", "role"), [("surfacetest", "surfaces"), ("fitintensity", "covariates")])
def test_an_undeclared_code_is_counted_and_its_remedy_declares_it(code, algorithm, role):
    slope = np.where((ROW < 6) & (COLUMN < 6), code, 100.5 + COLUMN)
    given = {
        "input": points_by(COLUMN * (ROW > 6)),
        role: [write_raster("a.tif", slope, kind=gdal.GDT_Float32)],
    }
    remark = run(algorithm, **given).remarks["raster_no_data_code"]
    assert remark["values"]["cells"] == 36
    mended = run(algorithm, **remedied(given, remark["remedy"]))
    declared = run(algorithm, **{**given, role: [write_raster("b.tif", slope, no_data=code)]})
    assert figures(mended.results) == figures(declared.results)
    assert "raster_no_data_code" not in mended.ids | declared.ids


def test_a_sea_floor_of_minus_9999_metres_is_no_code():
    depths = write_raster("depths.tif", -9999.0 + 200 * ROW + COLUMN)
    assert "raster_no_data_code" not in run("surfacetest", input=points_by(ROW), surfaces=[depths]).ids


def test_every_way_of_hiding_cells_gives_one_answer():
    noise = np.random.default_rng(1).normal(size=ROW.shape).astype(np.float32)
    hidden, lowest = COLUMN < 20, float(np.finfo(np.float32).min)
    single = {"kind": gdal.GDT_Float32}
    write_raster("nan.tif", np.where(hidden, np.nan, noise), **single)
    write_raster("rounded.tif", np.where(hidden, lowest, noise), no_data=-3.402823e38, **single)
    write_raster("all.tif", [np.where(hidden, -5, noise)] * 3, **single)
    gdal.Open("all.tif", gdal.GA_Update).SetMetadataItem("NODATA_VALUES", "-5 -5 -5")
    raster = gdal.Open(write_raster("alpha.tif", [noise, 255.0 * ~hidden], **single), gdal.GA_Update)
    raster.GetRasterBand(2).SetColorInterpretation(gdal.GCI_AlphaBand)
    raster = gdal.Open(write_raster("mask.tif", noise, **single), gdal.GA_Update)
    raster.CreateMaskBand(gdal.GMF_PER_DATASET)
    raster.GetRasterBand(1).GetMaskBand().WriteArray(255 * ~hidden)
    del raster
    points = points_by(~hidden)
    for name in ("nan", "rounded", "all", "alpha", "mask"):
        scanscape.surfacetest(points, surfaces=[f"{name}.tif"], replicates=0, output="o.csv")
        assert rows("o.csv")[0]["expected"] == pytest.approx(noise[~hidden].mean(dtype=float)), name
    peaks = [scanscape.rasterechelons(name)["peaks"] for name in ("nan.tif", "alpha.tif")]
    assert peaks[0] == peaks[1]


def test_fractions_are_described_with_their_score_and_counts_are_tested():
    plume = 30 * np.exp(-((ROW - 20) ** 2 + (COLUMN - 15) ** 2) / 40) + 0.01
    given = {"output": "o.tif", "output_clusters": "c.csv", "replicates": 39}
    said = run("rasterechelonscan", input=write_raster("plume.tif", plume), **given)
    inside = next(iter(bands("o.tif").values())) == 1
    parts = [(plume[part].sum(), part.mean() * plume.sum()) for part in (inside, ~inside)]
    assert said["llr"] == pytest.approx(sum(found * np.log(found / expected) for found, expected in parts))
    assert "fractional_cells" in said.ids and "chance" not in said["finding"]
    assert rows("c.csv")[0]["verdict"] == "described"
    counts = write_raster("counts.tif", np.random.default_rng(1).poisson(plume + 1))
    assert "fractional_cells" not in run("rasterechelonscan", input=counts, **given).ids
    assert rows("c.csv")[0]["verdict"] == "significant"


COVER = np.array([112, 211, 311, 412, 512])[(ROW // 8 + COLUMN // 10) % 5]


def test_each_class_is_tested_by_its_share_and_no_code_is_called_high():
    given = {"input": points_by(COVER == 311), "surfaces": [write_raster("cover.tif", COVER)]}
    said = run("surfacetest", **given, output="o.csv")
    shares = {row["surface"]: (row["statistic"], row["expected"]) for row in rows("o.csv")[1:]}
    assert shares == {
        f"class {c} of cover.tif": pytest.approx((int(c == 311), 0.2)) for c in np.unique(COVER)
    }
    assert "tend to lie on class 311" in said["finding"] and "high" not in said["finding"]


def test_an_attribute_table_names_the_classes():
    raster = gdal.Open(write_raster("cover.tif", COVER, kind=gdal.GDT_Int16), gdal.GA_Update)
    table = gdal.RasterAttributeTable()
    table.CreateColumn("Value", gdal.GFT_Integer, gdal.GFU_MinMax)
    table.CreateColumn("Name", gdal.GFT_String, gdal.GFU_Name)
    for row, (code, name) in enumerate(zip(np.unique(COVER), ["town", "field", "forest", "bog", "lake"])):
        table.SetValueAsInt(row, 0, int(code))
        table.SetValueAsString(row, 1, name)
    raster.GetRasterBand(1).SetDefaultRAT(table)
    del raster
    finding = scanscape.surfacetest(points_by(COVER == 311), surfaces=["cover.tif"])["finding"]
    assert "tend to lie on forest in cover.tif" in finding


@pytest.mark.parametrize("are_codes", [True, False])
def test_every_algorithm_knows_codes_from_small_counts(are_codes):
    raster = write_raster("r.tif", COVER if are_codes else np.random.default_rng(1).poisson(1.0, ROW.shape))
    points = points_by(ROW + 1)
    for algorithm, given in [
        ("surfacetest", {"input": points, "surfaces": [raster], **QUICK}),
        ("fitintensity", {"input": points, "covariates": [raster]}),
        ("distancefunctions", {"input": points, "intensity": raster, "replicates": 0} if are_codes else None),
        ("rasterechelons", {"input": raster}),
        ("rasterechelonscan", {"input": raster, "replicates": 0}),
    ]:
        ids = run(algorithm, **given).ids if given else set()
        assert (
            bool(ids & {"codes_taken_for_amounts", "few_values_tested_as_classes", "covariate_like_codes"})
            == are_codes
        ), algorithm


ASPECT = np.degrees(np.arctan2(COLUMN - 19.5, 19.5 - ROW)) % 360


@pytest.mark.parametrize(("algorithm", "role"), [("surfacetest", "surfaces"), ("fitintensity", "covariates")])
def test_an_angle_is_a_caution_until_it_is_named_and_then_gives_a_direction(algorithm, role):
    points = points_by(np.exp(2 * np.cos(np.radians(ASPECT))), 300)
    aspect = write_raster("aspect.tif", ASPECT)
    assert "surface_is_an_angle" in run(algorithm, input=points, **{role: [aspect]}).ids
    ramp = write_raster("ramp.tif", 360 * (ROW + COLUMN) / 78)
    assert "surface_is_an_angle" not in run(algorithm, input=points, **{role: [ramp]}).ids
    said = run(algorithm, input=points, angles=[aspect], output="o.csv")
    assert "surface_is_an_angle" not in said.ids and "points north (" in said["finding"]
    if algorithm == "fitintensity":
        assert [row["estimate"] for row in rows("o.csv")[1:]] == pytest.approx([0, 2], abs=0.3)


def test_each_band_of_a_stack_is_a_covariate_under_its_name():
    layers = {"slope": ROW / 10, "wetness": np.sin(COLUMN / 5)}
    raster = gdal.Open(write_raster("stack.tif", list(layers.values())), gdal.GA_Update)
    for band, name in enumerate(layers, 1):
        raster.GetRasterBand(band).SetDescription(name)
    del raster
    points, apart = points_by(ROW + 1), [write_raster(f"{name}.tif", grid) for name, grid in layers.items()]
    scanscape.fitintensity(points, covariates=["stack.tif"], output="stack.csv")
    scanscape.fitintensity(points, covariates=apart, output="apart.csv")
    assert [row["term"] for row in rows("stack.csv")[1:]] == ["slope", "wetness"]
    assert [row["estimate"] for row in rows("stack.csv")] == [row["estimate"] for row in rows("apart.csv")]


def test_a_negative_code_among_counts_is_refused_with_its_remedy():
    counts = np.where(ROW < 2, -9999, np.random.default_rng(1).poisson(3, ROW.shape))
    assert "NO_DATA" in str(refusal("rasterechelonscan", input=write_raster("counts.tif", counts)))


def test_among_several_surfaces_only_gaps_that_look_like_zeros_become_zeros():
    land = ROW + COLUMN > 25
    surfaces = {"people": np.where(villages() > 0, villages(), np.nan), "height": 5.5 + ROW, "cover": COVER}
    names = [write_raster(f"{name}.tif", np.where(land, grid, np.nan)) for name, grid in surfaces.items()]
    said = run(
        "surfacetest", input=points_by(land), surfaces=names, gaps="zero", replicates=0, output="o.csv"
    )
    people, height, _, *classes = (row["expected"] for row in rows("o.csv"))
    assert (people, height) == pytest.approx(((villages() * land).mean(), (5.5 + ROW)[land].mean()))
    assert len(classes) == 5 and {"gaps_filled", "gaps_not_filled", "gaps_of_codes"} <= said.ids


@pytest.mark.parametrize(("code", "least", "is_told"), [(-1, 150, True), (-128, 150, True), (-1, 2, False)])
def test_a_small_code_is_one_only_far_below_the_rest(code, least, is_told):
    heights = write_raster("h.tif", np.where(ROW < 3, code, least + 0.5 + COLUMN))
    ids = run("surfacetest", input=points_by(ROW), surfaces=[heights], replicates=0).ids
    assert ("raster_no_data_code" in ids) == is_told


def test_two_codes_are_classes_and_a_mark_of_one_is_a_share():
    for codes, words in [((112, 311), "lie on class 311"), ((0, 1), "is high")]:
        cover = write_raster("cover.tif", np.where(COVER == 311, codes[1], codes[0]))
        assert words in scanscape.surfacetest(points_by(COVER == 311), surfaces=[cover])["finding"]


@pytest.mark.parametrize("aspect", [ASPECT - 180, np.radians(ASPECT), np.radians(ASPECT - 180)])
def test_signed_angles_and_radians_are_known_too(aspect):
    given = {"input": points_by(ROW), "replicates": 0}
    assert "surface_is_an_angle" in run("surfacetest", **given, surfaces=[write_raster("a.tif", aspect)]).ids
    noise = write_raster("n.tif", np.random.default_rng(1).uniform(aspect.min(), aspect.max(), ROW.shape))
    assert "surface_is_an_angle" not in run("surfacetest", **given, surfaces=[noise]).ids


def test_a_code_among_angles_is_told_and_their_one_band_serves_beside_a_stack():
    given = {"angles": [write_raster("a.tif", np.where(ROW < 3, -9999, ASPECT))], "band": 2, "replicates": 0}
    stack = write_raster("s.tif", [ROW + 0.5, COLUMN + 0.5])
    assert "raster_no_data_code" in run("surfacetest", input=points_by(ROW), surfaces=[stack], **given).ids


def test_a_table_of_the_inhabited_cells_is_told_and_mended_as_a_raster_with_gaps_is():
    people = np.where(np.random.default_rng(1).random(ROW.shape) < 0.4, 10 + 2 * ROW, 0)
    cells = zip(COLUMN[people > 0] + 0.5, 39.5 - ROW[people > 0], people[people > 0])
    census = {"surface_polygons": write_table("cells.csv", ["x", "y", "n"], cells), "surface_fields": ["n"]}
    region = write_table("r.csv", ["WKT"], [["POLYGON ((0 0,50 0,50 40,0 40,0 0))"]])
    given = {"input": points_by(people > 0), **census, "region": region, "cell_size": 0.5, "replicates": 0}
    remark = run("surfacetest", **given).remarks["gaps_may_be_zeros"]
    assert (
        "gaps_may_be_zeros" not in run("surfacetest", **remedied(given, remark["remedy"]), output="o.csv").ids
    )
    assert rows("o.csv")[0]["expected"] == pytest.approx(people.sum() / 2000)
    shop = write_table("shop.csv", ["x", "y"], [(20, 20)])
    said = run("servicegaps", input=shop, areas="cells.csv", population="n", distance=2)
    assert int(said["finding"].split("left out, ")[1].split("%")[0]) == pytest.approx(19, abs=3)
