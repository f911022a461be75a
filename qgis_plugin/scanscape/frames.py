"""pandas' and GeoPandas' data frames as the engine's tables, and back."""

from __future__ import annotations

import importlib.util
import logging
import re
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .handover import Reader, Writer, encoded

# What pandas infers of a column of objects that are all numbers.
_NUMBERS = {"integer": "Int64", "boolean": "boolean"} | dict.fromkeys(
    ("floating", "mixed-integer-float", "decimal"), "float64"
)


def write(frame: Any, path: Path) -> None:
    """Writes a frame's shapes and columns. A level of its index that has a name is a field too."""
    shapes = _shapes_column(frame)
    crs: Any = None if shapes is None else getattr(frame[shapes].array, "crs", None) or frame.attrs.get("crs")
    with path.open("wb") as file:
        writer = Writer(file)
        writer.text("table", crs.to_wkt() if hasattr(crs, "to_wkt") else str(crs or ""), "", "")
        if shapes is None:
            writer.text("none")
        else:
            _write_shapes(writer, np.asarray(frame[shapes].array, object))
        for name, column in _fields(frame, shapes):
            writer.text(name)
            _write_values(writer, column)


def read(path: Path, inputs: Mapping[str, Any]) -> Any:
    """Reads a table. Rows that it copies of one of the `inputs`, by path, get their index and types back."""
    reader = Reader(path)
    _, crs, origin, rows = reader.text(), reader.text(), inputs.get(reader.text()), reader.numbers("<i8")
    own = None if origin is None else _shapes_column(origin)
    originals = None if origin is None or own is None else origin[own].array.take(rows)
    shapes, columns = _read_shapes(reader, crs, originals), {}
    while reader:
        name = reader.text()
        while name in columns:
            name += "_2"
        columns[name] = _read_values(reader)
    geometry, index = "geometry", None if shapes is None else pd.RangeIndex(len(shapes))
    if origin is not None:
        geometry, index = geometry if own is None else own, origin.index.take(rows)
        columns = _with_the_originals(columns, origin, own, rows)
    frame = pd.DataFrame(columns, index=index)
    if shapes is None:
        return frame
    while geometry in frame.columns:
        geometry = f"{geometry}_"
    frame[geometry] = shapes
    if not _has_geopandas():
        frame.attrs["crs"] = crs or None
        return frame
    import geopandas

    return geopandas.GeoDataFrame(frame, geometry=geometry)


def _has_geopandas() -> bool:
    return importlib.util.find_spec("geopandas") is not None


def _shapes_column(frame: Any) -> Any:
    """The label of the active geometry, or of a column `geometry` of shapes or WKB, or of any of shapes."""
    active = getattr(frame, "geometry", None) if hasattr(type(frame), "geometry") else None
    if active is not None:
        return active.name
    column = frame.get("geometry")
    if isinstance(column, pd.Series) and column.dtype.kind == "O":
        kinds = set(map(type, column.dropna()))
        if kinds == {bytes} or kinds and all(hasattr(kind, "wkb") for kind in kinds):
            return "geometry"
    return next((label for label, own in frame.items() if own.dtype.name == "geometry"), None)


def _levels(frame: Any) -> dict[str, int]:
    """The levels of the index that are fields, each with its number."""
    named = reversed(list(enumerate(frame.index.names)))
    return {str(name): i for i, name in named if name is not None and name not in frame.columns}


def _fields(frame: Any, shapes: Any) -> list[tuple[str, Any]]:
    levels = [(name, pd.Series(frame.index.get_level_values(i))) for name, i in _levels(frame).items()]
    columns = [one for one in frame.items() if one[0] != shapes and one[1].dtype.name != "geometry"]
    return [(str(name), column) for name, column in (*levels[::-1], *columns)]


def _with_the_originals(columns: dict[str, Any], origin: Any, shapes: Any, rows: Any) -> dict[Any, Any]:
    """The engine's columns, with the caller's own in place of its copies."""
    own: dict[str, tuple[Any, Any]] = {}
    for label, column in origin.items():
        own.setdefault(str(label), (label, column.array))
    kept = {}
    for name, values in columns.items():
        if name in own and own[name][0] != shapes:
            kept[own[name][0]] = own[name][1].take(rows)
        elif name not in _levels(origin):
            kept[name] = values
    _tell_of_renaming([name for name in columns if name not in own], list(own))
    # The engine was not given further columns of shapes.
    for label, values in own.values():
        if values.dtype.name == "geometry" and label != shapes:
            kept.setdefault(label, values.take(rows))
    return kept


def _tell_of_renaming(added: list[str], own: list[str]) -> None:
    """A frame that holds an earlier run's columns would be taken for this run's."""
    for name in added:
        stem = re.fullmatch(r"(.+)_\d+", name.lower())
        # A numbered name is cut to ten characters.
        cut = len(stem[1]) if stem and len(name) == 10 else None
        if taken := next((one for one in own if stem and one.lower()[:cut] == stem[1]), None):
            logging.getLogger("scanscape").warning(
                'The input has a column "%s" already, so this run\'s is called "%s".', taken, name
            )


def _write_shapes(writer: Writer, shapes: Any) -> None:
    places = _places(shapes)
    if places is not None:
        writer.text("points")
        return writer.numbers(places, "<f8")
    writer.text("wkb")
    missing = pd.isna(shapes)
    if any(isinstance(shape, bytes) for shape in shapes[~missing][:1]):
        return writer.items(np.where(missing, b"", shapes))
    import shapely

    shapes = np.where(missing, None, shapes)
    if hasattr(shapely, "to_wkb"):
        return writer.items(np.where(missing, b"", shapely.to_wkb(shapes, output_dimension=2)))
    # Before release 2, shapely has no functions of arrays.
    writer.items([b"" if shape is None or shape.is_empty else shape.wkb for shape in shapes])


def _places(shapes: Any) -> Any:
    """The x and y of shapely's points, NaN where one is missing or empty. None for any other shapes."""
    shapely = sys.modules.get("shapely")
    if shapely is None or not hasattr(shapely, "get_type_id"):
        return None
    try:
        if (shapely.get_type_id(shapes) > shapely.GeometryType.POINT).any():
            return None
    except TypeError:
        return None
    places = shapely.get_coordinates(shapes)
    return places if len(places) == len(shapes) else shapely.bounds(shapes)[:, :2]


def _read_shapes(reader: Reader, crs: str, originals: Any) -> Any:
    """Points that are just the `originals` are not made again, which would take longer than most jobs."""
    kind = reader.text()
    if kind == "none":
        return None
    places = reader.numbers("<f8").reshape(-1, 2) if kind == "points" else None
    if places is not None and _has_geopandas():
        import geopandas

        is_flat = hasattr(originals, "has_z") and not originals.has_z.any()
        if (
            is_flat
            and originals.crs == (crs or None)
            and np.array_equal(_places(np.asarray(originals)), places)
        ):
            return originals
        points = geopandas.points_from_xy(*places.T, crs=crs or None)
        points[np.isnan(places[:, 0])] = None
        return points
    if places is None:
        wkb = [shape or None for shape in reader.items()]
    else:
        wkb = [None if np.isnan(place[0]) else b"\1\1\0\0\0" + place.tobytes() for place in places]
    if not _has_geopandas():
        return np.array(wkb, object)
    import geopandas

    return geopandas.GeoSeries.from_wkb(wkb, crs=crs or None).array


def _write_values(writer: Writer, column: Any) -> None:
    kind = column.dtype.kind
    if kind == "f":
        writer.text("real")
        writer.numbers(column.to_numpy("float64", na_value=np.nan), "<f8")
    elif kind in "ib" or kind == "u" and not (column >= 2**63).any():
        writer.text("boolean" if kind == "b" else "integer")
        writer.numbers(column.to_numpy("int64", na_value=0), "<i8")
        writer.numbers(column.isna(), "u1")
    else:
        _write_others(writer, column)


def _write_others(writer: Writer, column: Any) -> None:
    """Each distinct value is looked at once. What is no number and no date is passed as text."""
    try:
        indices, distinct = pd.factorize(column.to_numpy() if column.dtype == object else column)
    except (TypeError, NotImplementedError):
        indices, distinct = pd.factorize(column.astype(object).map(str, na_action="ignore"))
    if isinstance(distinct, pd.CategoricalIndex):
        distinct = distinct.astype(distinct.categories.dtype)
    inferred = pd.api.types.infer_dtype(distinct)
    if inferred in _NUMBERS and (inferred != "integer" or all(abs(int(one)) < 2**63 for one in distinct)):
        numbers = pd.array(distinct.tolist(), _NUMBERS[inferred]).take(indices, allow_fill=True)
        return _write_values(writer, pd.Series(numbers))
    kind, texts = {"date": "date", "datetime": "datetime"}.get(inferred, "text"), map(str, distinct.tolist())
    if isinstance(distinct, pd.DatetimeIndex):
        kind, texts = _moments(distinct)
    writer.text(kind)
    writer.numbers(indices, "<i4")
    writer.items([encoded(text) for text in texts])


def _moments(moments: Any) -> tuple[str, Any]:
    """A day is that of the moment's own time zone."""
    local = moments.tz_localize(None)
    if (local == local.normalize()).all():
        return "date", np.datetime_as_string(local.to_numpy(), "D").tolist()
    return "datetime", moments.astype(str).tolist()


def _read_values(reader: Reader) -> Any:
    kind = reader.text()
    if kind == "real":
        return reader.numbers("<f8")
    if kind in ("integer", "boolean"):
        values, nulls = (
            reader.numbers("<i8").astype("int64" if kind == "integer" else bool),
            reader.numbers("?"),
        )
        masked = pd.arrays.IntegerArray if kind == "integer" else pd.arrays.BooleanArray
        return masked(values, nulls) if nulls.any() else values
    indices, texts = reader.numbers("<i4"), reader.texts()
    if kind != "text" and (moments := _as_moments(texts)) is not None:
        return moments.array.take(indices, allow_fill=True)
    return np.array([*texts, None], object)[indices]


def _as_moments(texts: list[str]) -> Any:
    """None for dates that this pandas cannot hold in one column."""
    try:
        return pd.DatetimeIndex([pd.Timestamp(text.replace("/", "-")) for text in texts])
    except (TypeError, ValueError):
        return None
