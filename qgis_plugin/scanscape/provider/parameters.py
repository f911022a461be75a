"""From a declared parameter to its Processing definition."""

from __future__ import annotations

from qgis import core
from qgis.core import QgsProcessing, QgsProcessingParameterDefinition

from .. import wording
from ..engine import Json
from . import widgets

_SOURCE = QgsProcessing.SourceType
_SHAPES = {
    "points": _SOURCE.TypeVectorPoint,
    "lines": _SOURCE.TypeVectorLine,
    "polygons": _SOURCE.TypeVectorPolygon,
    "any": _SOURCE.TypeVectorAnyGeometry,
    "table": _SOURCE.TypeVector,
}


class _Choices(core.QgsProcessingParameterEnum):
    def valueAsPythonString(self, value: object, context: core.QgsProcessingContext) -> str:
        # QGIS 3.22 writes a list of words as '', so the history would run again with other choices.
        return repr(value) if isinstance(value, list) else str(super().valueAsPythonString(value, context))


def definition(parameter: Json, siblings: list[Json]) -> QgsProcessingParameterDefinition:
    """The definition from which QGIS builds the dialog, the modeler's box and the command line."""
    made = _of_kind(parameter)
    made.setHelp(wording.in_dialog(parameter["help"], [parameter, *siblings]))
    flag = QgsProcessingParameterDefinition.Flag
    # A saved model is not valid unless every parameter that was added after it is optional.
    if parameter["optional"] or parameter["added_later"]:
        made.setFlags(made.flags() | flag.FlagOptional)
    if parameter["advanced"] and made.isDestination():
        made.setCreateByDefault(False)
    elif parameter["advanced"]:
        made.setFlags(made.flags() | flag.FlagAdvanced)
    if parameter.get("on_in_dialog"):
        made.setGuiDefaultValueOverride(True)
    made.setMetadata({**made.metadata(), **widgets.metadata(parameter)})
    return made


def _of_kind(parameter: Json) -> QgsProcessingParameterDefinition:
    section = f"{parameter['section']} ▸ " if parameter["advanced"] and parameter["section"] else ""
    names = (parameter["name"], section + parameter["label"])
    kind, of, several, default = (
        parameter["kind"],
        parameter.get("of"),
        parameter["multiple"],
        parameter["default"],
    )
    if kind in ("layer", "raster") and several:
        layers = _SOURCE.TypeVector if kind == "layer" else _SOURCE.TypeRaster
        return core.QgsProcessingParameterMultipleLayers(*names, layers)
    if kind == "layer":
        # TypeVector admits tables, whose coordinates the engine finds.
        offered = _SOURCE.TypeVectorPolygon if parameter["name"] == "REGION" else _SOURCE.TypeVector
        return core.QgsProcessingParameterFeatureSource(*names, [offered])
    if kind == "field":
        return core.QgsProcessingParameterField(*names, default, of, allowMultiple=several)
    if kind == "band":
        return core.QgsProcessingParameterBand(*names, default, of, allowMultiple=several)
    if kind == "choice":
        enum = _Choices if several else core.QgsProcessingParameterEnum
        return enum(*names, of, several, default, usesStaticStrings=True)
    if kind in ("number", "integer"):
        return _number(parameter)
    if kind == "file":
        usual = f"{of.upper().replace(' ', ', ')} files (*.{of.replace(' ', ' *.')});;" if of else ""
        return core.QgsProcessingParameterFile(*names, fileFilter=f"{usual}All files (*.*)")
    if kind == "output_layer":
        # Only for a sink does a dialog offer a layer of a GeoPackage and a table of a database.
        return core.QgsProcessingParameterFeatureSink(*names, _SHAPES[str(of)])
    if kind == "output_report":
        return core.QgsProcessingParameterFileDestination(*names, "HTML files (*.html)")
    plain = {
        "raster": core.QgsProcessingParameterRasterLayer,
        "text": core.QgsProcessingParameterString,
        "flag": core.QgsProcessingParameterBoolean,
        "extent": core.QgsProcessingParameterExtent,
        "crs": core.QgsProcessingParameterCrs,
        "output_raster": core.QgsProcessingParameterRasterDestination,
        "output_folder": core.QgsProcessingParameterFolderDestination,
    }
    return plain[kind](*names, default)


def _number(parameter: Json) -> QgsProcessingParameterDefinition:
    number = core.QgsProcessingParameterNumber
    kind = number.Type.Integer if parameter["kind"] == "integer" else number.Type.Double
    made = number(parameter["name"], parameter["label"], kind, parameter["default"])
    if parameter["name"] in ("KAPPA", "BETA"):
        # Clusters or points per square metre would round to 0 at the usual six decimals.
        made.setMetadata({"widget_wrapper": {"decimals": 12}})
    if parameter["min"] is not None:
        made.setMinimum(parameter["min"])
    if parameter["max"] is not None:
        made.setMaximum(parameter["max"])
    return made
