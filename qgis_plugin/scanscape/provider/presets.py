"""What a dialog has filled in when it opens. QGIS alone would take any layer, and its first column."""

from __future__ import annotations

import re
from typing import Any

from qgis.core import QgsMapLayer, QgsProject, QgsRasterLayer, QgsVectorLayer, QgsWkbTypes
from qgis.gui import QgsFieldComboBox, QgsMapLayerComboBox
from qgis.PyQt import sip
from qgis.PyQt.QtWidgets import QComboBox, QLineEdit

from . import listing

# The custom property of layers that are results to look at, and no data to analyse.
RESULT = "scanscape/result"
_COORDINATES = {"x", "lon", "longitude", "easting", "wkt"}


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def _part(wrapper: Any, kind: Any) -> Any:
    """The list of this class in a parameter's widget. Python sees QGIS's lists as plain ones."""
    whole = wrapper.wrappedWidget()
    boxes = [whole, *whole.findChildren(QComboBox)] if whole is not None else []
    return next((sip.cast(box, kind) for box in boxes if box.inherits(kind.__name__)), None)


def _fitness(layer: QgsMapLayer | None, declared: dict[str, Any]) -> int:
    """2 for a layer of the kind that is wanted, 1 for a table that may hold such, and else 0."""
    if layer is None or layer.customProperty(RESULT):
        return 0
    if not isinstance(layer, QgsVectorLayer):
        return 2 * (
            declared["kind"] == "raster"
            and isinstance(layer, QgsRasterLayer)
            and layer.providerType() == "gdal"
        )
    if declared["kind"] != "layer":
        return 0
    if not layer.isSpatial():
        columns = {"wkt"} if declared["of"] == "lines" else _COORDINATES
        return int(any(_key(name) in columns for name in layer.fields().names()))
    kinds = QgsWkbTypes.GeometryType
    shapes = {"points": kinds.PointGeometry, "lines": kinds.LineGeometry, "polygons": kinds.PolygonGeometry}
    wanted = shapes.get(declared["of"])
    return 2 * bool(wanted is None or layer.geometryType() == wanted)


class Presets:
    """Lives as long as its dialog, and presets the fields anew when the layer changes."""

    def __init__(self, wrappers: list[Any]) -> None:
        declared = [
            (wrapper, wrapper.parameterDefinition().metadata().get("scanscape")) for wrapper in wrappers
        ]
        self._fields: list[tuple[QgsFieldComboBox, list[str]]] = []
        for wrapper, about in declared:
            if (box := _part(wrapper, QgsFieldComboBox)) is not None:
                box.setAllowEmptyFieldName(True)
                box.setField("")
                self._fields.append((box, about.get("usual_names", [])))
                # A dialog may give a list its layer after this, in the order of the parameters' names.
                box.model().modelReset.connect(self._choose_fields)
        for wrapper, about in declared:
            if wrapper.parameterDefinition().name() in ("INPUT", "NETWORK", "AREAS"):
                self._choose_a_layer(_part(wrapper, QgsMapLayerComboBox), about)
            if _part(wrapper, QgsMapLayerComboBox) is not None:
                wrapper.widgetValueHasChanged.connect(self._choose_fields)
        by_name = {wrapper.parameterDefinition().name(): wrapper for wrapper in wrappers}
        for wrapper, about in declared:
            if about.get("listed_from") in by_name and isinstance(edit := wrapper.wrappedWidget(), QLineEdit):
                listing.offer(edit, about["listed_from"], by_name)
        self._choose_fields()

    def _choose_a_layer(self, box: QgsMapLayerComboBox | None, declared: dict[str, Any]) -> None:
        """Keeps the active layer if that will do. An optional input stays empty."""
        if box is None or box.currentLayer() is None or _fitness(box.currentLayer(), declared):
            return
        layers = [node.layer() for node in QgsProject.instance().layerTreeRoot().findLayers()]
        best = max(layers, key=lambda layer: _fitness(layer, declared), default=None)
        if not _fitness(best, declared):
            box.setAllowEmptyLayer(True)
            best = None
        box.setLayer(best)

    def _choose_fields(self, *_: Any) -> None:
        for box, usual in self._fields:
            fields = {_key(name): name for name in box.fields().names()}
            if not box.currentField():
                box.setField(next((fields[name] for name in usual if name in fields), ""))
