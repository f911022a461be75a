"""The hotspot algorithms against SaTScan, R's echelon package and the figures of Kurihara and Ishioka."""

import csv
import json
import re

import numpy as np
import pytest
from osgeo import gdal

import scanscape
from files import bands, report_text, rows, write_raster, write_table

OUTPUTS = {"output": "features.csv", "output_clusters": "clusters.csv"}
# Our fields, and R's names for them.
ECHELON_FIELDS = {
    **{name: name for name in ("order", "parent", "level", "length", "cells", "family")},
    **{"top": "maxval", "bottom": "minval", "children": "progeny"},
}
KOREA = ["cancer", "cerebrovascular", "heart", "diabetes", "respiratory"]
# Each land border of the provinces of 2001, once.
BORDERS = {
    "Seoul": "Incheon Gyeonggi",
    "Gyeonggi": "Incheon Gangwon Chungbuk Chungnam",
    "Chungbuk": "Gangwon Chungnam Daejeon Jeonbuk Gyeongbuk",
    "Chungnam": "Daejeon Jeonbuk",
    "Jeonnam": "Gwangju Jeonbuk Gyeongnam",
    "Gyeongbuk": "Gangwon Jeonbuk Daegu Ulsan Gyeongnam",
    "Gyeongnam": "Jeonbuk Daegu Ulsan Busan",
    "Busan": "Ulsan",
}


def cases(path):
    return json.loads(path.read_text())["cases"]


def table(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def found():
    """The clusters just written, each with its members' ids."""
    features = rows("features.csv")
    return [
        {**cluster, "members": sorted(row["id"] for row in features if row["cluster"] == cluster["rank"])}
        for cluster in rows("clusters.csv")
    ]


def assert_same_clusters(ours, theirs, fields):
    """Equal scores may swap places."""
    assert [one["llr"] for one in ours[: len(theirs)]] == pytest.approx([one["llr"] for one in theirs], 1e-8)
    for cluster in theirs:
        (own,) = [one for one in ours if one["members"] == sorted(cluster["members"])]
        for field in fields:
            assert own[field] == pytest.approx(cluster[field], 1e-8), field


def assert_same_p(ours, theirs, own_replicates, their_replicates):
    for own, other in zip(ours, theirs):
        p = (own["p"] * own_replicates + other["p"] * their_replicates) / (own_replicates + their_replicates)
        error = np.sqrt(p * (1 - p) * (1 / own_replicates + 1 / their_replicates))
        assert abs(own["p"] - other["p"]) <= 4 * error + 1 / min(own_replicates, their_replicates)


def circular(shared, case, replicates):
    x, y = case["coordinates"].split(",")
    settings = {name.lower(): value for name, value in case["parameters"].items()}
    path = shared / "regions" / case["data"]
    scanscape.circularscan(path, x_field=x, y_field=y, replicates=replicates, **settings, **OUTPUTS)
    return found()


def test_every_circular_scan_lists_what_satscan_lists(shared):
    references = cases(shared / "regions/circular_scan.json")
    assert len(references) == 23
    for case in references:
        ours = circular(shared, case, case["replicates"])
        assert_same_clusters(ours, case["clusters"], ["cases", "population", "expected", "rel_risk"])
        assert_same_p(ours, case["clusters"], case["replicates"], case["replicates"])


def test_the_gumbel_p_of_999_replicates_is_near_the_p_of_99999(shared):
    north_carolina, new_york = cases(shared / "regions/circular_scan.json")[-2:]
    for case, rank in [(north_carolina, 1), (new_york, 0)]:
        ours = circular(shared, case, 999)[rank]["p_gumbel"]
        assert 1 / 3 < ours / case["clusters"][rank]["p"] < 3


def with_r_variables(shared, case):
    """The table of a reference case, with the columns that its R call makes."""
    data = table(shared / "regions" / case["data"])
    numbers = {name: np.array([float(row[name]) for row in data]) for name in data[0] if name != "name"}
    for statement in case["setup"].split("; "):
        name, terms = statement.split("=")
        numbers[name] = sum(numbers[term] for term in terms.split("+"))
    formula = re.search(r"echelon\(([\w*/]+), nb\)$", case["call"])
    if formula:
        top, _, bottom = formula[1].replace("*1000", "").partition("/")
        numbers["value"] = numbers[top] * (1000 if "*1000" in formula[1] else 1) / numbers.get(bottom, 1)
    numbers["id"] = numbers["id"].astype(int)
    path = write_table("data.csv", numbers, zip(*(column.tolist() for column in numbers.values())))
    return {"input": path, "neighbour_file": shared / "regions" / case["neighbours"]}


def assert_same_tree(numbers, theirs):
    """`numbers` is each cell's echelon. R's table is a dict of columns."""
    ours = rows("echelons.csv")
    for field, name in ECHELON_FIELDS.items():
        if name in theirs:
            assert [row[field] for row in ours] == pytest.approx(theirs[name], abs=1e-12), field
    assert list(numbers) == theirs["of_cell"]


def columns(echelons):
    of_cell = {cell: one["en"] for one in echelons for cell in np.atleast_1d(one["members"])}
    return {
        **{name: [one[name] for one in echelons] for name in ECHELON_FIELDS.values()},
        "of_cell": [of_cell[cell] for cell in sorted(of_cell)],
    }


def test_trees_of_regions_match_r(shared):
    references = [case for case in cases(shared / "regions/echelons.json") if "echelons" in case]
    assert len(references) == 4
    for case in references:
        source = with_r_variables(shared, case)
        scanscape.echelons(**source, value="value", output="features.csv", output_echelons="echelons.csv")
        assert_same_tree([row["echelon"] for row in rows("features.csv")], columns(case["echelons"]))


def test_echelon_scans_match_r(shared):
    references = [case for case in cases(shared / "regions/echelons.json") if "clusters" in case]
    assert len(references) == 12
    for case in references:
        given = dict(re.findall(r"([\w.]+)='?([\w.]+)", case["call"]))
        size = float(given["K"])
        scanscape.echelonscan(
            **with_r_variables(shared, case),
            **({"max_regions": int(size), "max_share": 1} if size >= 1 else {"max_share": size}),
            cases=given["cas"],
            population=given.get("pop", "pop"),
            model="bernoulli" if "echebin" in case["call"] else "poisson",
            direction=given.get("cluster.type", "high"),
            min_regions=int(given.get("Kmin", 1)),
            **OUTPUTS,
        )
        ours = found()
        assert len(ours) == len(case["clusters"])
        # R's expected counts leave out each region whose population times the cases overflows 32 bits.
        overflows = given["cas"] == "nwb"
        assert_same_clusters(ours, case["clusters"], ["cases", "population"] + ["expected"] * (not overflows))
        assert_same_p(ours, case["clusters"], 999, int(given["n.sim"]))


def test_the_papers_line_and_array(shared):
    structures = []
    for case in cases(shared / "grids/echelons_worked.json"):
        result = scanscape.rasterechelons(
            write_raster("values.tif", np.array(case["rows"], float)),
            neighbours=case["NEIGHBOURS"],
            output="echelons.tif",
            output_echelons="echelons.csv",
            output_report="report.html",
        )
        assert_same_tree(bands("echelons.tif")["echelon"].ravel(), columns(case["echelons"]))
        assert result["structure"] in report_text("report.html")
        structures.append(result["structure"])
    assert structures[1] == "7(2 6(5(1 3) 4))"


def write_gal(lists):
    entries = [f"{own} {len(others)}\n{' '.join(map(str, others))}\n" for own, others in lists.items()]
    with open("links.gal", "w") as file:
        file.writelines([f"{len(lists)}\n", *entries])
    return "links.gal"


def test_trees_and_windows_with_ties_match_r(shared):
    references = cases(shared / "grids/echelons_with_ties.json")
    assert len(references) == 100
    for case in references:
        values = np.array(case["value"])
        source = {
            "input": write_table("data.csv", ["id", "value"], enumerate(values, 1)),
            "neighbour_file": write_gal({i: np.atleast_1d(nb) for i, nb in enumerate(case["nb"], 1)}),
        }
        scanscape.echelons(**source, value="value", output="features.csv", output_echelons="echelons.csv")
        theirs = {name: np.atleast_1d(column).tolist() for name, column in case["table"].items()}
        numbers = [row["echelon"] for row in rows("features.csv")]
        assert_same_tree(numbers, {**theirs, "of_cell": case["echelon_of_cell"]})

        # The best of R's windows, scored here with the values as cases.
        total, scores = values.sum(), [0]
        for window in map(np.atleast_1d, case["windows"]):
            inside, expected = values[window - 1].sum(), total * len(window) / len(values)
            if inside > expected + 1e-9:
                rest = (total - inside) * np.log((total - inside) / (total - expected))
                scores.append(inside * np.log(inside / expected) + rest)
        result = scanscape.echelonscan(**source, cases="value", max_share=1, replicates=0)
        assert result["llr"] == pytest.approx(max(scores))


@pytest.mark.parametrize("neighbours", ["corners", "edges"])
def test_north_carolinas_outlines_touch_as_geos_says(shared, caplog, neighbours):
    scanscape.echelons(shared / "regions/nc_sids.gpkg", value="SID", neighbours=neighbours)
    outlines = [row["geometry"] for row in rows(shared / "regions/nc_sids.gpkg")]
    contacts = [a.Intersection(b) for i, a in enumerate(outlines) for b in outlines[:i] if a.Intersects(b)]
    pairs = [contact for contact in contacts if neighbours == "corners" or contact.GetDimension() > 0]
    assert f"Found {len(pairs)} pairs" in caplog.text


@pytest.fixture
def korea(shared):
    names = [row["name"] for row in table(shared / "regions/korea_2001.csv")]
    lists = {name: BORDERS.get(name, "").split() for name in names}
    source = {"input": shared / "regions/korea_2001.csv", "neighbour_file": write_gal(lists), "id": "name"}
    return {**source, "population": "population", "replicates": 99, **OUTPUTS}


def first_cluster():
    return rows("clusters.csv")[0], {row["name"] for row in rows("features.csv") if row["cluster"] == 1}


def test_koreas_eigenvalues_and_loadings(korea):
    scanscape.multivariatescan(**korea, cases=KOREA, output_components="pca.csv", output_report="report.html")
    components = rows("pca.csv")
    published = [4.40170, 0.34782, 0.16662, 0.05164, 0.03221]
    assert [row["eigenvalue"] for row in components] == pytest.approx(published, abs=5e-6)
    rates = [[int(row[name]) / int(row["population"]) for row in table(korea["input"])] for name in KOREA]
    for row, vector in zip(components, np.linalg.eigh(np.corrcoef(rates))[1].T[::-1]):
        signed = vector * np.sign(vector[np.argmax(abs(vector))])
        assert [row[name] for name in KOREA] == pytest.approx(signed, abs=1e-9)
    assert "1 4.4017 88%" in report_text("report.html")
    assert {row["component"] for row in rows("clusters.csv")} == {1, 2}


def test_koreas_two_published_scores(korea):
    """The paper's trees come from ratios that it does not print, so its first zone is given as an order."""
    zone = {"Busan", "Ulsan", "Gyeongnam", "Gyeongbuk", "Daegu", "Jeonnam"}
    data = [{**row, "zone": int(row["name"] in zone)} for row in table(korea["input"])]
    ordered = write_table("korea.csv", data[0], [row.values() for row in data])
    scanscape.multivariatescan(**{**korea, "input": ordered}, cases=KOREA, order_by="zone")
    cluster, members = first_cluster()
    assert (round(cluster["llr"], 2), cluster["direction"], members) == (1255.26, "high", zone)

    scanscape.multivariatescan(**korea, cases=["heart", "diabetes"], direction="low", max_regions=2)
    cluster, members = first_cluster()
    assert (round(cluster["llr"], 2), cluster["direction"], members) == (319.51, "low", {"Seoul", "Gyeonggi"})


def test_north_carolina_through_qgis(shared, qgis_process, tmp_path):
    source = shared / "regions/nc_sids.gpkg"
    outputs = {"OUTPUT": tmp_path / "counties.gpkg", "OUTPUT_CLUSTERS": tmp_path / "clusters.gpkg"}
    # The references measure between county seats. Between centroids, a circle cannot hold 98 with the others.
    for algorithm, limit, ids in [
        ("circularscan", {}, [86, 92, 94, 96]),
        ("echelonscan", {"MAX_REGIONS": 20}, [86, 92, 94, 96, 98]),
    ]:
        report = tmp_path / "report.html"
        qgis_process(
            algorithm, INPUT=source, CASES="SID", POPULATION="BIR", OUTPUT_REPORT=report, **limit, **outputs
        )
        first = rows("clusters.gpkg")[0]
        members = [row for row in rows("counties.gpkg") if row["cluster"] == 1]
        assert sorted(row["id"] for row in members) == ids
        assert (first["cases"], first["p"]) == (sum(row["SID"] for row in members), 0.001)
        assert first["geometry"].Area() == pytest.approx(sum(row["geometry"].Area() for row in members))
        assert "Robeson" in report_text(report)


def test_the_ocean_through_qgis_and_from_netcdf(shared, qgis_process, tmp_path):
    source = shared / "grids/ocean_temperature.tif"
    ours = qgis_process(
        "rasterechelonscan", INPUT=source, MODEL="normal", REPLICATES=19, OUTPUT=tmp_path / "clusters.tif"
    )
    values = gdal.Open(str(source)).ReadAsArray().astype(float)
    values[values < -1e9] = np.nan
    ranks = np.array(list(bands("clusters.tif").values()))
    assert np.array_equal(np.isnan(ranks), np.isnan(values))
    _, _, _, north, _, step = gdal.Open(str(source)).GetGeoTransform()
    areas = np.cos(np.radians(north + step * (np.arange(values.shape[1]) + 0.5)))[:, None] * np.ones_like(
        values
    )

    def squares(part):
        return (areas[part] * (values[part] - np.average(values[part], weights=areas[part])) ** 2).sum()

    within = squares(ranks == 1) + squares((ranks == 0) | (ranks > 1))
    assert ours["LLR"] == pytest.approx((ranks >= 0).sum() / 2 * np.log(squares(ranks >= 0) / within))
    netcdf = f"{shared}/grids/ocean.nc|layername=TEMP"
    assert scanscape.rasterechelonscan(netcdf, model="normal", replicates=0)["llr"] == pytest.approx(
        ours["LLR"]
    )
