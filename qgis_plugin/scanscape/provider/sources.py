"""From a QGIS layer to something that the engine can open: the layer's own file, or else a copy."""

from __future__ import annotations

import os
import re
import uuid
from typing import Any

from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureRequest,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingUtils,
    QgsProviderRegistry,
    QgsRasterLayer,
    QgsVectorFileWriter,
    QgsVectorLayer,
)

from ..engine import Json
from ..errors import Cancelled, ScanscapeError

# The engine knows this name, and does not take the column for one of the user's fields.
COPY_KEY = "scanscape_row"
# The encodings that the engine knows by QGIS's names for them. A layer in another is copied.
_KNOWN_ENCODING = re.compile(
    r"System|UTF-8|windows-(125\d|949)|cp949|ISO-8859-[1-8]|Shift_JIS|EUC-(JP|KR)|GB.*|Big5"
)


class Copy:
    """A layer as QGIS shows it, in a GeoPackage in the memory that GDAL shares with the engine."""

    def __init__(self, features: QgsProcessingFeatureSource, context: QgsProcessingContext) -> None:
        self.path = f"/vsimem/scanscape_{uuid.uuid4().hex}.gpkg"
        self._name = features.sourceName()
        self._layout = (
            features.fields(),
            features.wkbType(),
            features.sourceCrs(),
            context.transformContext(),
        )
        self._source = features

    def write(self, feedback: QgsProcessingFeedback) -> None:
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.driverName, options.fileEncoding = "GPKG", "UTF-8"
        options.layerOptions = [f"FID={COPY_KEY}", "GEOMETRY_NAME=scanscape_shape", "SPATIAL_INDEX=NO"]
        writer = QgsVectorFileWriter.create(self.path, *self._layout, options)
        # The engine repairs invalid polygons itself, and says so.
        unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
        # QGIS allows four open iterators on a file, and a fifth waits for ever. So one is open at a time.
        features = self._source.getFeatures(QgsFeatureRequest(), unchecked)
        try:
            for feature in features:
                if feedback.isCanceled():
                    raise Cancelled("Cancelled.")
                if not writer.addFeature(feature):
                    raise ScanscapeError(
                        f"Cannot copy {self._name}: {writer.errorMessage()}. Export it to a file first."
                    )
        finally:
            features.close()
            del writer

    def delete(self) -> None:
        if gdal.VSIStatL(self.path):
            gdal.Unlink(self.path)


def definition(crs: QgsCoordinateReferenceSystem) -> str | None:
    """A CRS as GDAL reads it."""
    if not crs.isValid():
        return None
    wkt = QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED_GDAL
    return str(crs.authid() if crs.authid().startswith("EPSG:") else crs.toWkt(wkt))


def items(value: Any) -> list[Any]:
    """The layers of a parameter that takes several."""
    if isinstance(value, (list, tuple)):
        return [item for part in value for item in items(part)]
    if isinstance(value, str):
        for parts in (value.split(";"), value.split(",")):
            if len(parts) > 1 and all(_is_file(part) for part in parts):
                return list(parts)
    return [value]


def in_project(value: Any, context: QgsProcessingContext) -> QgsMapLayer | None:
    """The layer that a value stands for, if that is loaded already."""
    if isinstance(value, QgsProcessingFeatureSourceDefinition):
        value = value.source.valueAsString(context.expressionContext())[0]
    return (
        value
        if isinstance(value, QgsMapLayer)
        else QgsProcessingUtils.mapLayerFromString(str(value), context, False)
    )


def source(name: str, kind: str, value: Any, context: QgsProcessingContext, copies: list[Copy]) -> Json | str:
    """What to tell the engine of one input. A copy that is still to be written is added to `copies`."""
    chosen = value if isinstance(value, QgsProcessingFeatureSourceDefinition) else None
    value = chosen.source.valueAsString(context.expressionContext())[0] if chosen else value
    value = os.fspath(value) if isinstance(value, os.PathLike) else value
    partial = chosen is not None and bool(
        chosen.selectedFeaturesOnly or chosen.featureLimit >= 0 or getattr(chosen, "filterExpression", "")
    )
    layer = value if isinstance(value, QgsMapLayer) else _layer(str(value), kind, context, partial)
    operations = _operations(context)
    if layer is None:
        path, _, part = str(value).partition("|layername=")
        return (
            {"path": path, "layer": part or None, "operations": operations}
            if operations and _is_file(str(value))
            else str(value)
        )
    if not layer.isValid() or not isinstance(layer, QgsRasterLayer if kind == "raster" else QgsVectorLayer):
        raise QgsProcessingException(
            f"{name}: {layer.name()} is not a {kind} that QGIS can read. Choose another."
        )
    uri = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    found = {"name": layer.name(), "crs": definition(layer.crs()), "operations": operations}
    if kind == "raster":
        return {**found, **_raster(name, layer)}
    if not partial and _is_its_file(layer, uri):
        encoding = layer.dataProvider().encoding()
        legacy = layer.storageType() == "ESRI Shapefile" and encoding != "System"
        named = encoding if legacy or encoding not in ("System", "UTF-8") else None
        return {**found, "path": uri["path"], "layer": uri.get("layerName") or None, "encoding": named}
    copies.append(Copy(QgsProcessingUtils.variantToSource(chosen or layer, context), context))
    original = uri.get("path") and uri["path"] + (
        f"|layername={uri['layerName']}" if uri.get("layerName") else ""
    )
    rows = {
        "selected_from": max(layer.featureCount(), 0) if partial else None,
        "filter": layer.subsetString() or None,
    }
    return {**found, **rows, "path": copies[-1].path, "original": original or None}


def _operations(context: QgsProcessingContext) -> list[Json]:
    """The datum transformations that the user chose for the project."""
    chosen = []
    for codes, pipeline in context.transformContext().coordinateOperations().items():
        start, end = (definition(QgsCoordinateReferenceSystem(code)) for code in codes)
        if start and end and pipeline:
            chosen.append({"from": start, "to": end, "pipeline": pipeline})
    return chosen


def _is_file(text: str) -> bool:
    path, _, layer = text.partition("|layername=")
    return os.path.isfile(path) and "|" not in layer


def _layer(text: str, kind: str, context: QgsProcessingContext, needed: bool) -> QgsMapLayer | None:
    """The layer that text stands for. None for a file outside the project, which the engine reads better."""
    hints = QgsProcessingUtils.LayerHint
    hint = hints.Raster if kind == "raster" else hints.Vector
    if needed or not _is_file(text):
        return QgsProcessingUtils.mapLayerFromString(text, context, True, hint)
    layer = QgsProcessingUtils.mapLayerFromString(text, context, False, hint)
    return (
        layer if layer is not None and context.project() and context.project().mapLayer(layer.id()) else None
    )


def _is_its_file(layer: QgsVectorLayer, uri: Json) -> bool:
    """Whether the file holds exactly what the layer shows, apart from its CRS and encoding."""
    return (
        layer.providerType() == "ogr"
        and _is_file(layer.source())
        and layer.source() in (uri.get("path"), f"{uri.get('path')}|layername={uri.get('layerName')}")
        and _KNOWN_ENCODING.fullmatch(layer.dataProvider().encoding() or "System") is not None
        and not layer.isModified()
        and not layer.subsetString()
        and layer.fields().names() == layer.dataProvider().fields().names()
    )


def _raster(name: str, layer: QgsRasterLayer) -> Json:
    if layer.providerType() != "gdal":
        raise QgsProcessingException(
            f"{name}: {layer.name()} is not a raster file. Export it as a GeoTIFF first."
        )
    provider, bands = layer.dataProvider(), range(1, layer.bandCount() + 1)
    no_data = [[[gap.min(), gap.max()] for gap in provider.userNoDataValues(band)] for band in bands]
    return {
        "path": layer.source(),
        "no_data": [[[_finite(end) for end in gap] for gap in gaps] for gaps in no_data],
        "no_data_ignored": [
            band
            for band in bands
            if provider.sourceHasNoDataValue(band) and not provider.useSourceNoDataValue(band)
        ],
    }


def _finite(value: float) -> float | None:
    return value if abs(value) < float("inf") else None
