"""xarray's arrays as the engine's rasters, and back."""

from __future__ import annotations

import itertools
import logging
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, ElementTree, SubElement

import numpy as np
import xarray

from .errors import ScanscapeError
from .handover import Reader
from .protocol import Json

# The names, and the values of CF's attributes, that tell an axis of the map.
_AXES = {
    "x": {"x", "lon", "long", "longitude", "easting", "projection_x_coordinate", "degrees_east"},
    "y": {"y", "lat", "latitude", "northing", "projection_y_coordinate", "degrees_north"},
}
_LONGITUDE = {"lon", "long", "longitude", "degrees_east"}
_TYPES = {"uint8": "Byte", "int16": "Int16", "uint16": "UInt16", "int32": "Int32", "uint32": "UInt32"}
_TYPES |= {"float32": "Float32", "float64": "Float64"}
_CRS = {"crs_wkt", "spatial_ref"}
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
        mappings = [key for key, own in given.data_vars.items() if _CRS & own.attrs.keys() and not own.ndim]
        given = given.set_coords(mappings)[rasters[0]]
    if given.ndim < 2 or not given.size or given.dtype.kind not in "biuf":
        raise ScanscapeError(
            f"{name} has the dimensions {dict(given.sizes)} and holds {given.dtype}. A raster needs numbers "
            "in rows and columns."
        )
    return given


class _Band(NamedTuple):
    """One map of an array."""

    # Its index on each of the other axes.
    place: dict[Any, int]
    # Its number on those that measure something, such as time or depth.
    marks: dict[str, float]
    name: str | None


def write(array: Any, name: str, path: Path) -> Json:
    """Writes the bare numbers, and at `path` a virtual raster that says what they are. Gives the source."""
    y, x = _map_axes(array)
    values = _storable(array.transpose(..., y, x).values)
    rows, columns = values.shape[-2:]
    root = Element("VRTDataset", rasterXSize=str(columns), rasterYSize=str(rows))
    transform, crs = _transform(array, y, x, name), _crs(array, x)
    _add(root, {"GeoTransform": transform and ",".join(map(repr, transform))})
    for axis, (_, attributes) in _measures(array).items():
        _describe(root, {f"{axis}#{key}": value for key, value in attributes.items()})
    size, given = values.itemsize, array.attrs
    for number, own in enumerate(_bands(array)):
        band = SubElement(root, "VRTRasterBand", band=str(number + 1), subClass="VRTRawRasterBand")
        band.set("dataType", _TYPES[values.dtype.name])
        SubElement(band, "SourceFilename", relativeToVRT="1").text = path.with_suffix(".bin").name
        _add(band, {"ImageOffset": number * rows * columns * size, "PixelOffset": size})
        _add(band, {"LineOffset": columns * size, "Description": own.name, "UnitType": given.get("units")})
        # These stand among the attributes only where xarray has not applied them.
        _add(band, {"NoDataValue": given.get("_FillValue", given.get("nodata", given.get("missing_value")))})
        for tag, one, each in [("Scale", "scale_factor", "scales"), ("Offset", "add_offset", "offsets")]:
            _add(band, {tag: _of_the_band(array, each, own.place, given.get(one))})
        _describe(band, {f"NETCDF_DIM_{axis}": value for axis, value in own.marks.items()})
    values.tofile(path.with_suffix(".bin"))
    ElementTree(root).write(path, encoding="utf-8")
    if not crs and "grid_mapping" in {**given, **array.encoding}:
        logging.getLogger("scanscape").warning(
            "%s names a grid mapping and holds no CRS. Use decode_coords='all', or set attrs['crs'].",
            name,
        )
    return {"path": str(path), "name": name, "crs": crs if transform else None}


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
    aligned = ((own, _on_the_map_of(own, array, {"y": height, "x": width})) for own in inputs)
    model, array = next((pair for pair in aligned if pair[1] is not None), (None, array))
    if len(names) == 1 and not marks[0]:
        array = array.squeeze("band", drop=True).assign_attrs(long_name=names[0])
    elif model is not None and (places := _places_in(model, names, marks)):
        array = _stacked(array, {axis: model[axis].variable[indices] for axis, indices in places.items()})
    else:
        array = _by_marks(array, marks)
        # A dimension of the same name would be aligned with this one, and share no value with it.
        clashes = model is not None and "band" in model.dims and "band" in array.dims
        array = array.rename(band="quantity") if clashes else array
    if classes:
        array.attrs["classes"] = "; ".join(map(": ".join, zip(classes[::2], classes[1::2])))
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
    found = (own.attrs for own in array.coords.values() if _CRS & own.attrs.keys())
    return dict(next(found, {}))


def _crs(array: Any, x: Any) -> str | None:
    mapping = _mapping(array)
    crs = mapping.get("crs_wkt") or mapping.get("spatial_ref") or array.attrs.get("crs")
    if not crs:
        return "EPSG:4326" if _words(array, x) & _LONGITUDE else None
    return str(crs.to_wkt() if hasattr(crs, "to_wkt") else f"EPSG:{crs}" if str(crs).isdigit() else crs)


def _transform(array: Any, y: Any, x: Any, name: str) -> list[float] | None:
    """GDAL's six numbers that place the cells; None for a picture that lies nowhere."""
    if x in array.coords and y in array.coords:
        (west, width), (north, height) = _spacing(array, x, 1, name), _spacing(array, y, 5, name)
        return [west, width, 0.0, north, 0.0, height]
    if any({y, x} & set(own.dims) for own in array.coords.values()):
        raise ScanscapeError(
            f"The cells of {name} are placed by other coordinates than one of x and one of y, so it has no "
            "upright grid. Put it on an even grid first, as rioxarray's reproject does."
        )
    return [float(number) for number in str(_mapping(array).get("GeoTransform", "")).split()] or None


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
    if getattr(values[0], "tzinfo", None):
        values = axis.to_index().tz_localize(None).to_numpy()
    if values.dtype.kind == "M":
        return ((values - np.datetime64(0, "s")) / np.timedelta64(1, "s")).tolist(), {"units": _EPOCH}
    if values.dtype.kind == "m":
        return (values / np.timedelta64(1, "h")).tolist(), {"units": "hours"}
    if hasattr(values[0], "calendar"):
        epoch = values[0].replace(year=1970, month=1, day=1, hour=0, minute=0, second=0, microsecond=0)
        seconds = [(moment - epoch).total_seconds() for moment in values]
        return seconds, {"units": _EPOCH, "calendar": epoch.calendar}
    return values.tolist() if values.dtype.kind in "iuf" else [], given


def _measures(array: Any) -> dict[Any, tuple[list[float], dict[str, Any]]]:
    """The marks of each axis that has any. rioxarray's `band` only counts."""
    others = [axis for axis in array.dims if axis not in (*_map_axes(array), "band") and axis in array.coords]
    return {axis: own for axis in others if (own := _marks(array[axis]))[0]}


def _bands(array: Any) -> list[_Band]:
    others, measures = [axis for axis in array.dims if axis not in _map_axes(array)], _measures(array)
    names = {axis: array[axis].values for axis in others if axis not in measures}
    bands = []
    for indices in itertools.product(*(range(array.sizes[axis]) for axis in others)):
        place = dict(zip(others, indices))
        name = ", ".join(str(own[place[axis]]) for axis, own in names.items() if own.dtype.kind in "OU")
        marks = {str(axis): float(own[0][place[axis]]) for axis, own in measures.items()}
        bands.append(_Band(place, marks, _of_the_band(array, "long_name", place, name or None)))
    return bands


def _of_the_band(array: Any, attribute: str, place: dict[Any, int], otherwise: Any) -> Any:
    """A band's item of a list that rioxarray keeps for all the bands of the file, whichever are left."""
    listed = array.attrs.get(attribute)
    if not isinstance(listed, (tuple, list)) or "band" not in array.coords:
        return otherwise
    number = array["band"].values[place.get("band", ())]
    is_listed = array["band"].dtype.kind in "iu" and 1 <= number <= len(listed)
    return listed[number - 1] if is_listed else otherwise


def _add(parent: Element, children: dict[str, Any]) -> None:
    for tag, value in children.items():
        if value is not None:
            SubElement(parent, tag).text = str(value)


def _describe(parent: Element, items: dict[str, Any]) -> None:
    metadata = next(parent.iterfind("Metadata"), None)
    metadata = SubElement(parent, "Metadata") if metadata is None else metadata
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
    distinct = _factors({name: axis[1].tolist() for name, axis in axes.items()})
    if not distinct:
        return array.assign_coords(axes)
    return _stacked(
        array, {name: (name, np.array(distinct[name], own[1].dtype), own[2]) for name, own in axes.items()}
    )


def _places_in(model: Any, names: list[str], marks: list[list[str]]) -> dict[Any, list[int]]:
    """If each band was made from a band of the model, their indices on the model's other axes."""
    known: dict[Any, list[tuple[dict[Any, int], str]]] = {}
    for number, band in enumerate(_bands(model), 1):
        known.setdefault(frozenset(band.marks.items()), []).append(
            (band.place, band.name or f"band {number}")
        )
    places = []
    for name, own in zip(names, marks):
        alike = known.get(frozenset(zip(own[::4], map(float, own[1::4]))), [])
        # The engine ends a band's name with that of its source.
        found = [
            one for one in alike if own and not alike[1:] or name.endswith((f" {one[1]}", f"({one[1]})"))
        ]
        if len(found) != 1:
            return {}
        places.append(found[0][0])
    return _factors({axis: [place[axis] for place in places] for axis in places[0]})


def _factors(axes: dict[Any, list[Any]]) -> dict[Any, list[Any]]:
    """Each axis's distinct values, if the bands are every combination of those, in order."""
    distinct = {axis: list(dict.fromkeys(values)) for axis, values in axes.items()}
    return distinct if list(zip(*axes.values())) == list(itertools.product(*distinct.values())) else {}


def _stacked(array: Any, axes: dict[Any, Any]) -> Any:
    """The array with these dimensions in place of `band`."""
    others = xarray.Dataset(coords=axes)
    values = array.values.reshape(*(others.sizes[axis] for axis in axes), *array.shape[1:])
    coordinates = {**others.coords, **array.drop_vars("band").coords}
    return xarray.DataArray(values, coordinates, (*axes, *array.dims[1:]), array.name)


def _on_the_map_of(model: Any, array: Any, steps: dict[str, float]) -> Any:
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
