"""Writes the samples' layers."""

from __future__ import annotations

from pathlib import Path

from osgeo import ogr, osr


def write_layer(path: Path, crs: osr.SpatialReference, shapes: list[ogr.Geometry]) -> None:
    """Writes shapes without fields as a GeoPackage."""
    path.unlink(missing_ok=True)
    dataset = ogr.GetDriverByName("GPKG").CreateDataSource(str(path))
    layer = dataset.CreateLayer(path.stem, crs, shapes[0].GetGeometryType())
    layer.StartTransaction()
    for shape in shapes:
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetGeometry(shape)
        layer.CreateFeature(feature)
    layer.CommitTransaction()
