"""xarray's arrays as the engine's rasters, and back."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ElementTree, SubElement

import numpy as np
import xarray

from .errors import ScanscapeError
from .handover import Reader

# The names, and the values of CF's attributes, that tell an axis of the map.
_AXES = {
    "x": {"x", "lon", "long", "longitude", "easting", "projection_x_coordinate", "degrees_east"},
    "y": {"y", "lat", "latitude", "northing", "projection_y_coordinate", "degrees_north"},
}
_LONGITUDE = {"lon", "long", "longitude", "degrees_east"}
_TYPES = {"uint8": "Byte", "int16": "Int16", "uint16": "UInt16", "int32": "Int32", "uint32": "UInt32"}
_TYPES |= {"float32": "Float32", "float64": "Float64"}
_EPOCH = "seconds since 1970-01-01"
# How far a coordinate may lie from its place on an even grid, in cells. Single precision needs that much.
_SLACK = 0.05


def of(given: Any, name: str) -> Any:
    """A DataArray, or the one raster of a Dataset."""
    if isinstance(given, xarray.Dataset):
        bounds = {axis.attrs.get("bounds") for axis in given.coords.values()}
        rasters = [str(key) for key, own in given.data_vars.items() if own.ndim > 1 and key not in bounds]
        if len(rasters) != 1:
            held = ", ".join(rasters) or "none"
            raise ScanscapeError(
                f"{name} is a Dataset with these rasters: {held}. Pass one, as data['name']."
            )
        given = given[rasters[0]]
    if given.ndim < 2 or not given.size or given.dtype.kind not in "biuf":
        raise ScanscapeError(
            f"{name} has the dimensions {dict(given.sizes)} and holds {given.dtype}. A raster needs numbers "
            "in rows and columns."
        )
    return given


def write(array: Any, name: str, path: Path) -> None:
    """Writes the bare numbers, and at `path` a virtual raster that says what they are."""
    y, x = _map_axes(array)
    others = [axis for axis in array.dims if axis not in (y, x)]
    values = _storable(array.transpose(*others, y, x).values)
    values.tofile(path.with_suffix(".bin"))
    rows, columns = values.shape[-2:]
    root = Element("VRTDataset", rasterXSize=str(columns), rasterYSize=str(rows))
    if x in array.coords and y in array.coords:
        (west, width), (north, height) = _spacing(array, x, 1, name), _spacing(array, y, 5, name)
        _add(root, {"GeoTransform": ",".join(map(repr, [west, width, 0.0, north, 0.0, height]))})
        _add(root, {"SRS": _crs(array, x)})
    marks = {axis: _marks(array[axis]) for axis in others if axis in array.coords and axis != "band"}
    marks = {axis: own for axis, own in marks.items() if own[0]}
    _describe(root, {f"{axis}#{key}": value for axis, own in marks.items() for key, value in own[1].items()})
    size, given = values.itemsize, array.attrs
    for number, place in enumerate(itertools.product(*map(range, values.shape[:-2]))):
        band = SubElement(root, "VRTRasterBand", band=str(number + 1), subClass="VRTRawRasterBand")
        band.set("dataType", _TYPES[values.dtype.name])
        SubElement(band, "SourceFilename", relativeToVRT="1").text = path.with_suffix(".bin").name
        at = dict(zip(others, place))
        _add(band, {"ImageOffset": number * rows * columns * size, "PixelOffset": size})
        _add(band, {"LineOffset": columns * size, "Description": _band_name(array, at, marks)})
        # These stand among the attributes only where xarray has not applied them.
        _add(band, {"NoDataValue": given.get("_FillValue", given.get("nodata", given.get("missing_value")))})
        _add(band, {"Scale": given.get("scale_factor"), "Offset": given.get("add_offset")})
        _add(band, {"UnitType": given.get("units")})
        _describe(band, {f"NETCDF_DIM_{axis}": own[0][at[axis]] for axis, own in marks.items()})
    ElementTree(root).write(path, encoding="utf-8")


def read(path: Path, name: str, inputs: Iterable[Any]) -> Any:
    """Reads a raster. On the cells of one of the `inputs` it gets that one's axes, so that the two align."""
    reader = Reader(path)
    _, crs, (west, north, width, height, columns, rows) = reader.text(), reader.text(), reader.numbers("<f8")
    cells, classes = reader.text(), reader.texts()
    names, marks, bands = [], [], []
    while reader:
        names.append(reader.text())
        marks.append(reader.texts())
        bands.append(reader.numbers("<f8").reshape(int(rows), int(columns)))
    values = np.nan_to_num(bands).astype("uint8") if cells == "colour" else np.stack(bands)
    if cells == "classes":
        values[values == 0] = np.nan
    centres = {"y": north - height * (np.arange(rows) + 0.5), "x": west + width * (np.arange(columns) + 0.5)}
    array = xarray.DataArray(values, {"band": names, **centres}, ("band", "y", "x"), name)
    array = _by_marks(array, marks)
    if "band" in array.dims and len(names) == 1:
        array = array.squeeze("band", drop=True).assign_attrs(long_name=names[0])
    if classes:
        array.attrs["classes"] = "; ".join(map(": ".join, zip(classes[::2], classes[1::2])))
    aligned = (_on_the_axes_of(own, array, {"y": height, "x": width}) for own in inputs)
    array = next((own for own in aligned if own is not None), array)
    if crs:
        array = array.assign_coords(spatial_ref=((), 0, {"crs_wkt": crs, "spatial_ref": crs}))
        array.encoding["grid_mapping"] = "spatial_ref"
    return array


def _words(array: Any, axis: Any) -> set[str]:
    given = array[axis].attrs
    return {str(word).lower() for word in (axis, *map(given.get, ("axis", "standard_name", "units")))}


def _map_axes(array: Any) -> tuple[Any, Any]:
    """The dimensions of y and of x, which are the last two unless their names or attributes say otherwise."""
    y, x = ([axis for axis in array.dims if _words(array, axis) & _AXES[own]] for own in "yx")
    return (y[0], x[0]) if y and x and y[0] != x[0] else array.dims[-2:]


def _storable(values: Any) -> Any:
    """The numbers in a type that every GDAL has, and in this computer's order of bytes."""
    kind = values.dtype.name
    if kind not in _TYPES:
        fits = values.dtype.kind in "biu" and values.min() >= -(2**31) and values.max() < 2**31
        kind = "int32" if fits else "float64"
    return np.ascontiguousarray(values, kind)


def _mapping(array: Any) -> dict[str, Any]:
    """The attributes of the coordinate in which rioxarray and the CF conventions keep the CRS."""
    found = (own.attrs for own in array.coords.values() if {"crs_wkt", "spatial_ref"} & own.attrs.keys())
    return dict(next(found, {}))


def _crs(array: Any, x: Any) -> str | None:
    mapping = _mapping(array)
    crs = mapping.get("crs_wkt") or mapping.get("spatial_ref") or array.attrs.get("crs")
    if not crs:
        return "EPSG:4326" if _words(array, x) & _LONGITUDE else None
    return str(crs.to_wkt() if hasattr(crs, "to_wkt") else f"EPSG:{crs}" if str(crs).isdigit() else crs)


def _spacing(array: Any, axis: Any, in_transform: int, name: str) -> tuple[float, float]:
    """The outer edge of an axis's first cell, and the step to the next."""
    centres = array[axis].values
    if centres.dtype.kind in "iuf":
        centres = centres.astype(float)
        stated = str(_mapping(array).get("GeoTransform", "")).split()[in_transform:][:1] or ["nan"]
        step = (centres[-1] - centres[0]) / (len(centres) - 1) if len(centres) > 1 else float(stated[0])
        # The file's own numbers have no rounding, and hold unless the array has been thinned or turned.
        step = float(stated[0]) if np.isclose(step, float(stated[0]), rtol=1e-9, atol=0) else float(step)
        if (abs(centres - centres[0] - step * np.arange(len(centres))) < _SLACK * abs(step)).all():
            return float(centres[0] - step / 2), step
    raise ScanscapeError(
        f'The values of "{axis}" in {name} are not two or more evenly spaced numbers, so it has no grid. '
        "Sort it or put it on an even grid, and call its map axes x and y."
    )


def _marks(axis: Any) -> tuple[list[float], dict[str, Any]]:
    """The numbers of an axis of time or depth, and its attributes, as NetCDF has them. Names have none."""
    values = axis.values
    given = {key: axis.attrs[key] for key in ("units", "calendar", "positive", "axis") if key in axis.attrs}
    if values.dtype.kind == "M":
        return ((values - np.datetime64(0, "s")) / np.timedelta64(1, "s")).tolist(), {"units": _EPOCH}
    if values.dtype.kind == "m":
        return (values / np.timedelta64(1, "h")).tolist(), {"units": "hours"}
    if hasattr(values[0], "calendar"):
        epoch = values[0].replace(year=1970, month=1, day=1, hour=0, minute=0, second=0, microsecond=0)
        seconds = [(moment - epoch).total_seconds() for moment in values]
        return seconds, {"units": _EPOCH, "calendar": epoch.calendar}
    return values.tolist() if values.dtype.kind in "iuf" else [], given


def _band_name(array: Any, at: dict[Any, int], marks: dict[Any, Any]) -> str | None:
    named = [axis for axis in at if axis not in marks and array[axis].dtype.kind in "OU"]
    listed = array.attrs.get("long_name")
    if isinstance(listed, (tuple, list)) and list(at) == ["band"] and len(listed) == array.sizes["band"]:
        return str(listed[at["band"]])
    return ", ".join(str(array[axis].values[at[axis]]) for axis in named) or None


def _add(parent: Element, children: dict[str, Any]) -> None:
    for tag, value in children.items():
        if value is not None:
            SubElement(parent, tag).text = str(value)


def _describe(parent: Element, items: dict[str, Any]) -> None:
    metadata = SubElement(parent, "Metadata")
    for key, value in items.items():
        SubElement(metadata, "MDI", key=key).text = str(value)


def _by_marks(array: Any, marks: list[list[str]]) -> Any:
    """Bands that lie in time or depth get those as dimensions, or else as coordinates of `band`."""
    axes = {}
    for start in range(0, min(map(len, marks)), 4):
        names, values, units, moments = zip(*(own[start : start + 4] for own in marks))
        try:
            numbers = np.array(moments, "datetime64[s]") if all(moments) else np.array(values, float)
        except ValueError:
            # A model's calendar has days that the real one lacks.
            numbers = np.array(moments)
        axes[names[0]] = ("band", numbers, {"units": units[0]} if units[0] and not all(moments) else {})
    places = list(zip(*(axis[1].tolist() for axis in axes.values())))
    distinct = [list(dict.fromkeys(axis[1].tolist())) for axis in axes.values()]
    if not axes or places != list(itertools.product(*distinct)):
        return array.assign_coords(axes)
    coordinates = {
        name: (name, np.array(own, axis[1].dtype), axis[2])
        for (name, axis), own in zip(axes.items(), distinct)
    }
    values = array.values.reshape(*map(len, distinct), *array.shape[1:])
    return xarray.DataArray(
        values, {**coordinates, "y": array.y, "x": array.x}, (*axes, "y", "x"), array.name
    )


def _on_the_axes_of(model: Any, array: Any, steps: dict[str, float]) -> Any:
    """The array with the names, values and direction of the model's map axes, if it lies on those."""
    axes = dict(zip("yx", _map_axes(model)))
    if not all(axis in model.coords for axis in axes.values()):
        # Its cells were counted from 0, down the rows.
        same = array.shape[-2:] == tuple(model.sizes[axis] for axis in axes.values())
        return array.drop_vars(["y", "x"]).rename(axes) if same else None
    for own, axis in axes.items():
        theirs = model[axis].values.astype(float)
        order = np.argsort(theirs)
        found = order[
            np.searchsorted(theirs[order], array[own].values - steps[own] / 2).clip(0, len(order) - 1)
        ]
        if (abs(theirs[found] - array[own].values) > 2 * _SLACK * steps[own]).any():
            return None
        array = array.assign_coords({own: (own, model[axis].values[found], model[axis].attrs)})
        array = array.isel({own: np.argsort(found)})
    return array.rename({own: axis for own, axis in axes.items() if own != axis})
