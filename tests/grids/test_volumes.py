"""A file of depths and times is a volume for each time, which can be seen and played."""

from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal, osr

import scanscape
from files import bands, report_text, rows
from tools.samples._files import write_netcdf

DAYS = ["2017-08-20", "2017-08-21", "2017-08-22"]
AXES = {
    "time": (1_031_160 + 24 * np.arange(3), {"units": "hours since 1900-01-01 00:00:00"}),
    "depth": (5 + 10 * np.arange(6), {"units": "m", "positive": "down"}),
    "y": (5_000_010 + 20 * np.arange(16), {"units": "m", "standard_name": "projection_y_coordinate"}),
    "x": (500_010 + 20 * np.arange(20), {"units": "m", "standard_name": "projection_x_coordinate"}),
}


@pytest.fixture
def leak():
    """One hill that grows from day to day, in leak.nc."""
    day, depth, row, column = np.indices([len(steps) for steps, _ in AXES.values()])
    values = 0.01 + 30 * np.exp(-(2 * (depth - 1) ** 2 + (row - 8) ** 2 + (column - 7) ** 2) / (3 + 4 * day))
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(32633)
    write_netcdf("leak.nc", values, crs, **AXES)
    return values


def test_each_time_is_a_volume_of_its_own_with_its_date(leak):
    result = scanscape.rasterechelons("leak.nc", output_echelons="e.gpkg")
    assert result["peaks"] == 1 and [row["time"] for row in rows("e.gpkg")] == DAYS
    assert "hours since" not in result["finding"] and DAYS[0] in result["finding"]


def test_each_time_has_the_row_of_its_own_bands_and_its_volume_share_and_depths(leak):
    given = {"replicates": 0, "clusters": 1}
    scanscape.rasterechelonscan("leak.nc", **given, output="o.tif", output_clusters="c.gpkg")
    inside = np.reshape(list(bands("o.tif").values()), leak.shape) == 1
    assert [row["time"] for row in rows("c.gpkg")] == DAYS
    for day, row in enumerate(rows("c.gpkg")):
        alone = scanscape.rasterechelonscan("leak.nc", bands=list(range(6 * day + 1, 6 * day + 7)), **given)
        depths = AXES["depth"][0][inside[day].any(axis=(1, 2))]
        assert (row["llr"], row["depth_from"], row["depth_to"]) == (alone["llr"], depths[0], depths[-1])
        assert (row["volume"], row["share"]) == pytest.approx((4000 * inside[day].sum(), inside[day].mean()))
    marks = gdal.Info("o.tif", format="json")["bands"][7]["metadata"][""]
    assert float(marks["NETCDF_DIM_depth"]) == 15 and marks["DATETIME"].startswith(DAYS[1])


def test_time_may_come_after_depth(leak):
    write_netcdf(
        "other.nc", leak.swapaxes(0, 1), **{name: AXES[name] for name in ("depth", "time", "y", "x")}
    )
    for name in ("leak", "other"):
        scanscape.rasterechelonscan(f"{name}.nc", replicates=0, output_clusters=f"{name}.csv")
    assert [row["llr"] for row in rows("other.csv")] == [row["llr"] for row in rows("leak.csv")]


def test_the_report_shows_each_time_from_above_in_section_and_in_slices(leak):
    scanscape.rasterechelonscan("leak.nc", replicates=0, output_report="r.html")
    words = report_text("r.html")
    for day in DAYS:
        assert all(
            f"{day}: {view}" in words for view in ("from above", "west to east", "south to north", "depth")
        )
    assert Path("r.html").read_text().count("data:image/png") >= 3 * 5


def test_the_temporal_controller_turns_the_layers_to_each_time(leak, qgis, project):
    from qgis.core import QgsDateTimeRange, QgsFeatureRequest, QgsVectorLayerTemporalContext
    from qgis.PyQt.QtCore import QDateTime, Qt

    from scanscape.provider import playing

    outputs = {"OUTPUT": "o.tif", "OUTPUT_CLUSTERS": "c.gpkg"}
    outputs = {name: str(Path(path).resolve()) for name, path in outputs.items()}
    given = {"INPUT": str(Path("leak.nc").resolve()), "REPLICATES": 0, "CLUSTERS": 1}
    qgis.runAndLoadResults("scanscape:rasterechelonscan", {**given, **outputs})
    cells, outlines = sorted(project.mapLayers().values(), key=lambda layer: ".gpkg" in layer.source())
    for number, day in enumerate(DAYS):
        noon = QDateTime.fromString(f"{day}T12:00:00Z", Qt.DateFormat.ISODate)
        shown = QgsDateTimeRange(noon, noon.addSecs(3600))
        playing.show(project, shown)
        assert cells.renderer().usesBands() == [6 * number + 2]
        context = QgsVectorLayerTemporalContext()
        context.setLayer(outlines)
        request = QgsFeatureRequest().setFilterExpression(
            outlines.temporalProperties().createFilterString(context, shown)
        )
        assert [feature["time"] for feature in outlines.getFeatures(request)] == [day]


def test_a_cluster_allows_for_the_number_of_times_and_a_time_without_one_has_none():
    axes = {**AXES, "time": (24 * np.arange(20), AXES["time"][1]), "depth": ([5, 15], AXES["depth"][1])}
    given = {"replicates": 99, "restrict": 0.06, "clusters": 1}
    mean = np.full((20, 2, 16, 20), 3.0)
    noise = [np.random.default_rng(seed).poisson(mean) for seed in range(8)]
    found = [scanscape.rasterechelonscan(write_netcdf("n.nc", one, **axes), **given) for one in noise]
    assert sum(one["significant"] for one in found) >= 4 > 2 >= sum(one["standing"] for one in found)
    mean[-1, :, 4:8, 4:8] = 12
    leak = write_netcdf("l.nc", np.random.default_rng(1).poisson(mean), **axes)
    result = scanscape.rasterechelonscan(leak, **given)
    assert result["standing"] == 1 and "fills nothing at 1900-01-01" in result["finding"]
