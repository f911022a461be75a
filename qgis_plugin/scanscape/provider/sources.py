"""From a QGIS layer to something that the engine can open: the layer's own file, or else a copy."""

from __future__ import annotations

import os
import re
from typing import Any

from osgeo import gdal, ogr
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsDataSourceUri,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProject,
    QgsProperty,
    QgsProviderRegistry,
    QgsRasterLayer,
    QgsVectorLayer,
    QgsVectorLayerUtils,
    QgsVirtualLayerDefinition,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QUrl

from .. import wording
from ..engine import Json
from . import databases, packages
from .copying import Copy
from .validity import Invalid

_WITH_PASSWORD = re.compile(r"(password|pwd)\s*=|://[^/]*:.*@", re.IGNORECASE)
# The encodings that the engine knows by QGIS's names for them. A layer in another is copied.
_KNOWN_ENCODING = re.compile(
    r"System|UTF-8|windows-(125\d|949)|cp949|ISO-8859-[1-8]|Shift_JIS|EUC-(JP|KR)|GB.*|Big5"
)
# QGIS keeps the count of rows that it made on loading. These providers can count again: they say so if they
# break off, or have no connection to lose. Another might end at the same row twice without a word.
_RECOUNTED = ("ogr", "delimitedtext", "spatialite", "postgres", "virtual", "memory")
# What each output of ours is, by its file.
_WRITTEN: dict[str, str] = {}
_SHAPES = {
    "points": (ogr.wkbPoint, ogr.wkbMultiPoint),
    "lines": (ogr.wkbLineString, ogr.wkbMultiLineString, ogr.wkbCompoundCurve, ogr.wkbMultiCurve),
    "polygons": (ogr.wkbPolygon, ogr.wkbMultiPolygon, ogr.wkbCurvePolygon, ogr.wkbMultiSurface),
}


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
    value = _bare(value, context)
    return (
        value
        if isinstance(value, QgsMapLayer)
        else QgsProcessingUtils.mapLayerFromString(value, context, False)
    )


def _bare(value: Any, context: QgsProcessingContext) -> QgsMapLayer | str:
    """A layer, or the text by which Processing finds one. An earlier step's destination names its output."""
    if isinstance(value, QgsProcessingFeatureSourceDefinition):
        value = value.source.valueAsString(context.expressionContext())[0]
    elif isinstance(value, QgsProcessingOutputLayerDefinition):
        value = value.sink.valueAsString(context.expressionContext())[0]
    if isinstance(value, QgsMapLayer):
        return value
    text = os.fspath(value) if isinstance(value, os.PathLike) else str(value)
    table = databases.named(text)
    return packages.as_source(text) if table is None else f"postgres://{table.uri(False)}"


def source(parameter: Json, value: Any, context: QgsProcessingContext, copies: list[Copy]) -> Json | str:
    """What to tell the engine of one input. A copy that is still to be written is added to `copies`, and
    completes the answer then."""
    name, kind, shapes = wording.label(parameter), parameter["kind"], parameter.get("of")
    chosen = value if isinstance(value, QgsProcessingFeatureSourceDefinition) else None
    value = _bare(value, context)
    partial = chosen is not None and bool(
        chosen.selectedFeaturesOnly or chosen.featureLimit >= 0 or getattr(chosen, "filterExpression", "")
    )
    invalid = Invalid.asked(chosen, context) if kind == "layer" else Invalid.REPAIR
    layer = value if isinstance(value, QgsMapLayer) else _layer(value, kind, context, partial)
    operations = _operations(context)
    if layer is None:
        unloaded = _unloaded(name, shapes, str(value), operations, invalid, context, copies)
        if isinstance(unloaded, dict) and (called := _passing_name(parameter, str(value))):
            unloaded["name"] = called
        return unloaded
    title = _what_it_is(parameter, layer, context) or _title(layer, context)
    if not layer.isValid() or not isinstance(layer, QgsRasterLayer if kind == "raster" else QgsVectorLayer):
        raise QgsProcessingException(f"{name}: {title} is not a {kind} that QGIS can read. Choose another.")
    uri = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    found = {"name": title, "crs": definition(layer.crs()), "operations": operations}
    if kind == "raster":
        return {**found, **_raster(name, layer)}
    if not partial and _is_its_file(layer, uri):
        encoding = layer.dataProvider().encoding()
        legacy = layer.storageType() == "ESRI Shapefile" and encoding != "System"
        named = encoding if legacy or encoding not in ("System", "UTF-8") else None
        found.update(path=uri["path"], layer=uri.get("layerName") or None, encoding=named)
    else:
        found.update(
            selected_from=max(layer.featureCount(), 0) if partial else None,
            filter=layer.subsetString() or None,
        )
    if "path" not in found:
        copies.append(_copy(layer, chosen if partial else None, found, invalid, context))
    elif invalid is not Invalid.REPAIR:
        copies.extend(_screening(layer, shapes, found, invalid, context))
    return found


def remember(path: str, title: str) -> None:
    """Notes what an output is, in case a later step of a model reads it."""
    if len(_WRITTEN) > 1000:
        _WRITTEN.clear()
    _WRITTEN[path.partition("|")[0]] = title


def _passing_name(parameter: Json, source: str) -> str | None:
    """What to call a file that only passes from one step to the next, and so is called OUTPUT or the like."""
    path = source.partition("|")[0]
    if not re.fullmatch(r"(\w+_)?OUTPUT(_\w+)?", os.path.splitext(os.path.basename(path))[0]):
        return None
    return _WRITTEN.get(path) or _by_its_role(parameter)


def _by_its_role(parameter: Json) -> str:
    return f"the {parameter['label'].removeprefix('Or: ').split(' (')[0].lower()}"


def _what_it_is(parameter: Json, layer: QgsMapLayer, context: QgsProcessingContext) -> str | None:
    """A name for a layer that Processing has made, in place of "output". One feature has its own."""
    if context.project() and context.project().mapLayer(layer.id()):
        return None
    if layer.providerType() != "memory":
        return _passing_name(parameter, layer.source())
    if layer.name().lower() not in ("output", "") and not context.temporaryLayerStore().mapLayer(layer.id()):
        return None
    field = QgsVectorLayerUtils.guessFriendlyIdentifierField(layer.fields())
    only = next(layer.getFeatures()) if layer.featureCount() == 1 and field else None
    return str(only[field]) if only is not None and only[field] else _by_its_role(parameter)


def _title(layer: QgsMapLayer, context: QgsProcessingContext) -> str:
    """QGIS calls a layer that it opens by an address after a piece of that, which may be the password."""
    if context.project() and context.project().mapLayer(layer.id()):
        return str(layer.name())
    if (table := databases.shown_by(layer)) is not None:
        return databases.title(table)
    if _WITH_PASSWORD.search(layer.source()):
        return str(layer.source().partition("|layername=")[2].partition("|")[0] or "the layer")
    return str(layer.name())


def _unloaded(
    name: str,
    shapes: str | None,
    text: str,
    operations: list[Json],
    invalid: Invalid,
    context: QgsProcessingContext,
    copies: list[Copy],
) -> Json | str:
    """What to tell the engine of an input that is no layer of QGIS's."""
    if (table := databases.named(text)) is not None:
        raise QgsProcessingException(
            f"{name}: QGIS cannot open {databases.title(table)} in PostGIS. Check the connection, the "
            "table's name and key, and your rights."
        )
    if not _is_file(text):
        return text
    path, _, part = text.partition("|layername=")
    found = {"path": path, "layer": part or None, "operations": operations}
    layer = None if invalid is Invalid.REPAIR else _layer(text, "layer", context, True)
    if isinstance(layer, QgsVectorLayer):
        copies.extend(_screening(layer, shapes, found, invalid, context))
    return found


def _screening(
    layer: QgsVectorLayer, shapes: str | None, told: Json, invalid: Invalid, context: QgsProcessingContext
) -> list[Copy]:
    """What lets QGIS look at the shapes of a file that the engine could read by itself, if it must."""
    part = told["layer"]
    if part is None and layer.dataProvider().subLayerCount() > 1:
        part = _engines_choice(told["path"], shapes)
        layer = _layer(f"{told['path']}|layername={part}", "layer", context, True) if part else None
    kinds = QgsWkbTypes.GeometryType
    if layer is None or layer.geometryType() in (kinds.PointGeometry, kinds.NullGeometry):
        return []
    told.setdefault("name", os.path.basename(told["path"]) + (f" ({part})" if part else ""))
    return [_copy(layer, None, told, invalid, context)]


def _engines_choice(path: str, shapes: str | None) -> str | None:
    """The layer that the engine reads where none is named: the first with those shapes, or else the first.
    Among the files of an archive, only the engine can tell."""

    def fits(layer: ogr.Layer) -> bool:
        kind = ogr.GT_Flatten(layer.GetGeomType())
        if kind == ogr.wkbUnknown and (first := layer.GetNextFeature()) and first.GetGeometryRef():
            kind = ogr.GT_Flatten(first.GetGeometryRef().GetGeometryType())
        return kind in _SHAPES.get(shapes or "", ())

    if path.lower().endswith((".zip", ".gz")) or (dataset := gdal.OpenEx(path, gdal.OF_VECTOR)) is None:
        return None
    layers = [dataset.GetLayer(index) for index in range(dataset.GetLayerCount())]
    layers = [layer for layer in layers if layer.GetName() != "layer_styles"]
    return str(next(filter(fits, layers), layers[0]).GetName())


def _address(provider: str, source: str) -> str | None:
    """The engine's name for the table or the file that a layer shows."""
    if provider == "postgres":
        return databases.for_engine(QgsDataSourceUri(source))
    uri = QgsProviderRegistry.instance().decodeUri(provider, source)
    part = f"|layername={uri['layerName']}" if uri.get("layerName") else ""
    return f"{uri['path']}{part}" if uri.get("path") else None


def _queried(
    provider: str, source: str, context: QgsProcessingContext, within: tuple[str, ...] = ()
) -> list[str]:
    """The tables and files that a virtual layer reads, also through others."""
    if provider != "virtual":
        return []
    query = QgsVirtualLayerDefinition.fromUrl(QUrl.fromEncoded(source.encode()))
    parts = [(one.provider(), one.source()) for one in query.sourceLayers() if not one.isReferenced()]
    references = {one.reference() for one in query.sourceLayers()}
    # A query may also name any layer of the project. One that it only mentions is spared with the others.
    for layer in (context.project() or QgsProject.instance()).mapLayers().values():
        words = "|".join(re.escape(word) for word in (layer.id(), layer.name()) if word)
        is_named = re.search(rf"(?<!\w)({words})(?!\w)", query.query(), re.IGNORECASE)
        if (is_named or layer.id() in references) and layer.source() not in (source, *within):
            parts.append((layer.providerType(), layer.source()))
    deeper = [address for part in parts for address in _queried(*part, context, (source, *within))]
    return [address for part in parts if (address := _address(*part))] + deeper


def _copy(
    layer: QgsVectorLayer,
    part: QgsProcessingFeatureSourceDefinition | None,
    told: Json,
    invalid: Invalid,
    context: QgsProcessingContext,
) -> Copy:
    origin = layer.providerType(), layer.source()
    told.update(original=_address(*origin), queried=_queried(*origin, context))
    if part is not None:
        part = QgsProcessingFeatureSourceDefinition(part)
        part.source = QgsProperty.fromValue(layer.id() if in_project(layer.id(), context) else layer.source())
    # A server's count may be estimated, and a selection may hold rows that are gone.
    is_rough = part is not None or "estimatedmetadata=true" in layer.source().lower()
    is_counted = not is_rough and layer.providerType() not in _RECOUNTED
    return Copy(
        QgsProcessingUtils.variantToSource(part or layer, context), told, is_counted, invalid, context
    )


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
    """The layer that text stands for. None for what is outside the project, and the engine reads better."""
    hints = QgsProcessingUtils.LayerHint
    hint = hints.Raster if kind == "raster" else hints.Vector
    if needed or not (_is_file(text) or kind == "layer" and text.startswith(("PG:", "postgresql://"))):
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
