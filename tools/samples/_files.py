"""Writes the samples' layers and tables."""

from __future__ import annotations

import csv
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from osgeo import gdal, ogr, osr


def write_layer(
    path: Path, crs: osr.SpatialReference, shapes: list[ogr.Geometry], **fields: Sequence[str | int | None]
) -> None:
    """Writes shapes as a GeoPackage, with fields of text or of whole numbers."""
    path.unlink(missing_ok=True)
    dataset = ogr.GetDriverByName("GPKG").CreateDataSource(str(path))
    layer = dataset.CreateLayer(path.stem, crs, shapes[0].GetGeometryType())
    for name, values in fields.items():
        layer.CreateField(
            ogr.FieldDefn(name, ogr.OFTString if isinstance(values[0], str) else ogr.OFTInteger)
        )
    layer.StartTransaction()
    for row, shape in enumerate(shapes):
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetGeometry(shape)
        for name, values in fields.items():
            feature[name] = values[row]
        layer.CreateFeature(feature)
    layer.CommitTransaction()


def write_table(path: Path, header: list[str], rows: list[tuple[object, ...]]) -> None:
    """Writes rows as CSV."""
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([header, *rows])


def write_netcdf(
    path: Path | str,
    values: ArrayLike,
    crs: osr.SpatialReference | None = None,
    **axes: tuple[ArrayLike, dict[str, str]],
) -> str:
    """Writes one variable, and returns the path. Each axis, in order, has its values and its attributes."""
    dataset = gdal.GetDriverByName("netCDF").CreateMultiDimensional(str(path), [], ["FORMAT=NC"])
    group = dataset.GetRootGroup()
    dimensions = []
    for name, (steps, attributes) in axes.items():
        dimensions.append(group.CreateDimension(name, None, None, np.size(steps)))
        axis = group.CreateMDArray(name, dimensions[-1:], gdal.ExtendedDataType.Create(gdal.GDT_Float64))
        for key, text in attributes.items():
            axis.CreateAttribute(key, [], gdal.ExtendedDataType.CreateString()).Write(text)
        axis.Write(np.array(steps, float))
    array = group.CreateMDArray("value", dimensions, gdal.ExtendedDataType.Create(gdal.GDT_Float32))
    if crs is not None:
        array.SetSpatialRef(crs)
    array.Write(np.ascontiguousarray(values, np.float32))
    return str(path)
