"""xarray's arrays in and out give what rasters give."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray

import scanscape

from .test_frames import numbers

SCAN = {"max_share": 0.1, "replicates": 99}


def grid(name):
    """An .asc file as rioxarray would give it."""
    lines = Path(f"{name}.asc").read_text().splitlines()
    head = {line.split()[0].lower(): float(line.split()[1]) for line in lines if line[0].isalpha()}
    values = np.loadtxt(lines[len(head) :], "float32")
    y, x = (
        head[f"{axis}llcorner"] + head["cellsize"] * (np.arange(size) + 0.5)
        for axis, size in zip("yx", values.shape)
    )
    crs = ((), 0, {"crs_wkt": Path(f"{name}.prj").read_text()})
    array = xarray.DataArray(values, {"y": y[::-1], "x": x, "spatial_ref": crs}, ("y", "x"), name)
    return array.where(array != head.get("nodata_value"))


FORMS = {
    "as read": lambda array: array,
    "south first": lambda array: array.sortby("y"),
    "east first": lambda array: array.isel(x=slice(None, None, -1)),
    "x first": lambda array: array.T,
    "with a band": lambda array: array.expand_dims(band=[1]),
    "renamed": lambda array: array.rename(x="easting", y="northing").T,
    "in a Dataset": lambda array: array.to_dataset(),
    "of 64 bits": lambda array: array.fillna(-9).astype("int64").assign_attrs(_FillValue=-9),
    "big-endian": lambda array: array.astype(">f8"),
    "packed": lambda array: (2 * array - 6).assign_attrs(scale_factor=0.5, add_offset=3),
}


@pytest.mark.parametrize("form", FORMS)
def test_an_array_gives_what_its_file_gives_on_its_own_axes(form):
    stored = scanscape.rasterechelonscan("counts.asc", **SCAN, output=True)
    given = FORMS[form](grid("counts"))
    result = scanscape.rasterechelonscan(given, **SCAN)
    assert numbers(result) == numbers(stored)
    found = result["output"]
    assert all((found[axis].values == given[axis].values).all() for axis in found.dims)
    found = (
        found.rename({a: b for a, b in zip(found.dims, "yx") if a != b})
        .sortby("x")
        .sortby("y", ascending=False)
    )
    np.testing.assert_array_equal(found, stored["output"])
    inside = grid("counts").where(found == 1)
    assert inside.sum() == result["output_clusters"]["cases"][0]


def test_an_array_without_coordinates():
    result = scanscape.rasterechelonscan(xarray.DataArray(grid("counts").values), **SCAN)
    stored = scanscape.rasterechelonscan("counts.asc", **SCAN, output=True)
    assert result["output"].dims == ("dim_0", "dim_1")
    np.testing.assert_array_equal(result["output"], stored["output"])


def test_surfaces_and_points_together(shops):
    given = {"region": "area.csv", "radius": 30, "replicates": 99}
    stored = scanscape.surfacetest("shops.csv", surfaces=["height.asc", "counts.asc"], **given)
    result = scanscape.surfacetest(shops, surfaces=[grid("height"), grid("counts")], **given)
    assert numbers(result) == pytest.approx(numbers(stored)) and "height" in result["finding"]


def test_a_density_comes_back_in_its_place(shops):
    density = scanscape.kerneldensity(shops, region="area.csv", cell_size=20)["output"]
    weights = density.fillna(0) / density.sum()
    centre = [float((weights * density[axis]).sum()) for axis in "xy"]
    assert centre == pytest.approx([shops.geometry.x.mean(), shops.geometry.y.mean()], abs=10)
    assert shops.crs == density["spatial_ref"].attrs["crs_wkt"]


def test_colours_and_classes(shops):
    result = scanscape.turnoverscan(shops, start=2005, cell_size=100, replicates=19, output_map=True)
    assert (result["output_map"].dtype, result["output_map"].sizes["band"]) == ("uint8", 4)
    assert ": " in result["output_zones"].attrs["classes"]


def cube(times):
    values = np.random.default_rng(1).normal(size=(len(times), 12, 15))
    values[2:4, 3:6, 9:12] += 6
    axes = {"lat": np.float32(50.05 + np.arange(12) / 10), "lon": np.float32(-3.95 + np.arange(15) / 10)}
    return xarray.DataArray(values, {"time": times, **axes}, ("time", "lat", "lon"), "warmth")


def test_a_cube_keeps_its_days_and_is_in_degrees():
    given = cube(pd.date_range("2020-06-01", periods=6))
    result = scanscape.rasterechelonscan(given, model="normal", bands=range(1, 7), **SCAN)
    assert "2020-06-03" in result["finding"] and result["output_clusters"].crs.to_epsg() == 4326
    assert result["output"].dims == given.dims
    assert (
        result["output"].sel(time=given["time"][2:4], lat=given["lat"][3:6], lon=given["lon"][9:12]) == 1
    ).all()


def test_a_cube_in_a_models_calendar():
    cftime = pytest.importorskip("cftime")
    given = cube([cftime.Datetime360Day(2020, 2, 27) + pd.Timedelta(days=day) for day in range(6)])
    result = scanscape.rasterechelonscan(given, model="normal", bands=range(1, 7), **SCAN)
    assert "2020-02-30" in result["finding"]


def model_days():
    cftime = pytest.importorskip("cftime")
    return [cftime.DatetimeNoLeap(2020, 2, 27) + pd.Timedelta(days=day) for day in range(6)]


THIRD_AXES = {
    "band": lambda: range(1, 7),
    "crop": lambda: list("abcdef"),
    "depth": lambda: np.float32([0.1, 0.2, 0.3, 0.4, 0.5, 0.6]),
    "step": lambda: pd.to_timedelta(range(6), "h"),
    "time": model_days,
    "moment": lambda: pd.date_range("2020-06-01 00:00:00.123456", periods=6),
    "zoned": lambda: pd.date_range("2020-06-01", periods=6, tz="Asia/Seoul"),
}


@pytest.mark.parametrize("bands", [range(1, 7), [2, 3, 4, 5]])
@pytest.mark.parametrize("axis", THIRD_AXES)
def test_a_cube_comes_back_on_its_own_third_axis(axis, bands):
    given = cube(THIRD_AXES[axis]()).rename(**{"time": axis} if axis != "time" else {})
    found = scanscape.rasterechelonscan(given, model="normal", bands=bands, **SCAN)["output"]
    inside = given.where(found == 1)
    assert inside.dims == given.dims and inside.sizes[axis] == len(bands)
    assert inside.count() == (found == 1).sum() >= 18 and inside.mean() > 5


@pytest.mark.parametrize(
    ("algorithm", "given", "name"),
    [
        ("rasterechelonscan", {"input": "counts.asc", **SCAN}, "population"),
        ("surfacetest", {"input": "trees.csv", "surfaces": "counts.asc", "replicates": 19}, "baseline"),
        ("fitintensity", {"input": "trees.csv", "region": "area.csv"}, "covariates"),
    ],
)
def test_other_rasters_may_be_arrays_too(algorithm, given, name):
    run = getattr(scanscape, algorithm)
    assert numbers(run(**given, **{name: grid("height")})) == pytest.approx(
        numbers(run(**given, **{name: "height.asc"}))
    )


def test_what_rioxarray_and_netcdf_keep_in_attributes(caplog):
    counts = grid("counts")
    expected = scanscape.rasterechelonscan(counts, **SCAN)["output_clusters"]
    stated = counts["spatial_ref"].assign_attrs(GeoTransform="500000 50 0 5000800 0 -50")
    two = xarray.concat([counts, counts / 4], "band").assign_coords(band=[1, 2]).assign_attrs(scales=(1, 4))
    for given in [
        counts.assign_coords(spatial_ref=stated).drop_vars(["x", "y"]),
        counts.to_dataset().reset_coords("spatial_ref"),
        two.sel(band=2),
        two.sel(band=[2]),
    ]:
        found = scanscape.rasterechelonscan(given, **SCAN)["output_clusters"]
        assert found.crs == expected.crs and found.geometry[0].equals(expected.geometry[0])
        assert found["cases"][0] == expected["cases"][0]
    assert "grid mapping" not in caplog.text
    scanscape.rasterechelons(counts.drop_vars("spatial_ref").assign_attrs(grid_mapping="crs"))
    assert "names a grid mapping and holds no CRS" in caplog.text


def test_rioxarray_reads_and_writes_the_same():
    rioxarray = pytest.importorskip("rioxarray")
    scanscape.rasterechelonscan("counts.asc", **SCAN, output="stored.tif")
    found = scanscape.rasterechelonscan(rioxarray.open_rasterio("counts.asc"), **SCAN)["output"]
    stored = rioxarray.open_rasterio("stored.tif", masked=True)[0]
    assert (found.rio.crs, found.rio.transform()) == (stored.rio.crs, stored.rio.transform())
    np.testing.assert_array_equal(found, stored)


def test_what_is_no_grid_is_refused():
    counts = grid("counts")
    for given, said in [
        (counts.isel(x=[0, 1, 2, 5, 6]), '"x" in counts are not two or more evenly spaced'),
        (counts.isel(y=[0]), '"y" in counts are not two or more'),
        (counts.drop_vars("x"), "placed by other coordinates"),
        (counts.drop_vars(["x", "y"]).assign_coords(lat=(("y", "x"), counts.values)), "no upright grid"),
        (counts.drop_vars("spatial_ref").assign_attrs(crs="EPSG:3263300"), "is not known"),
        (counts[0], "needs numbers in rows and columns"),
        (counts.astype(str), "needs numbers"),
        (
            xarray.merge([counts, counts.rename("twin")], compat="equals"),
            "these rasters: counts, twin. Pass one",
        ),
    ]:
        with pytest.raises(scanscape.ScanscapeError, match=said):
            scanscape.rasterechelonscan(given)
