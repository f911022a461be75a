"""Keeps each output's style with its file, and loads the outputs into the project in order."""

from __future__ import annotations

import collections
from pathlib import Path

from qgis.core import (
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsRasterLayer,
    QgsVectorLayer,
)

from ..engine import Json
from . import styles

STYLE_NAME = "Scanscape"


def present(
    declared: list[Json],
    destinations: dict[str, str],
    answer: Json,
    context: QgsProcessingContext,
    feedback: QgsProcessingFeedback,
) -> None:
    """Styles the files that the engine wrote, and tells the context how to load them."""
    to_load, stack = context.layersToLoadOnCompletion(), _Stack()
    loaded = {name: to_load.pop(destination, None) for name, destination in destinations.items()}
    for position, parameter in enumerate(declared):
        name = parameter["name"]
        if name not in destinations or name not in answer["results"]:
            continue
        path, style = answer["results"][name], answer["styles"][name]
        if style["kind"] != "plain" and (problem := _save(path, style)):
            feedback.pushWarning(f"The style of {name} could not be saved with its file: {problem}")
        if (details := loaded[name]) is not None:
            processor = _PostProcessor(style, position, stack)
            _POST_PROCESSORS.append(processor)
            details.setPostProcessor(processor)
            # Otherwise a temporary file would be called after its parameter.
            details.forceName = details.forceName or Path(path).stem == name
            to_load[path] = details
    context.setLayersToLoadOnCompletion(to_load)


def _save(path: str, style: Json) -> str:
    """Makes a style the default of a file, and returns what went wrong, if anything did."""
    if style["kind"] == "rules":
        layer = QgsVectorLayer(path, "output", "ogr", QgsVectorLayer.LayerOptions(False))
    else:
        layer = QgsRasterLayer(path, "output", "gdal", QgsRasterLayer.LayerOptions(False))
    if not layer.isValid() or not layer.isSpatial():
        return ""
    styles.apply(layer, style)
    if style["kind"] != "rules" or layer.storageType() != "GPKG":
        message, saved = layer.saveNamedStyle(str(Path(path).with_suffix(".qml")))
        return "" if saved else str(message)
    # QGIS asks in a dialog before it replaces a style, also where there is no screen.
    own, ids, names, *_ = layer.listStylesInDatabase()
    for style_id, name in list(zip(ids, names))[: max(own, 0)]:
        if name == STYLE_NAME:
            layer.deleteStyleFromDatabase(style_id)
    return str(layer.saveStyleToDatabase(STYLE_NAME, "", True, "") or "")


class _Stack:
    """The layers of one run. QGIS loads them in no set order, which could put a raster over the circles."""

    def __init__(self) -> None:
        self._positions: dict[str, int] = {}

    def add(self, layer: QgsMapLayer, position: int, style: Json, context: QgsProcessingContext) -> None:
        root = context.project().layerTreeRoot() if context.project() else None
        node = root.findLayer(layer.id()) if root else None
        if root is None or node is None:
            return
        node.setItemVisibilityChecked(not style.get("hidden"))
        # The legend of a picture would only list red, green and blue.
        node.setExpanded(node.itemVisibilityChecked() and style["kind"] != "colour")
        group, order = node.parent(), node.parent().children()
        above = [root.findLayer(other) for other, before in self._positions.items() if before < position]
        lowest = max((order.index(other) for other in above if other in order), default=-1)
        if lowest > order.index(node):
            group.insertChildNode(lowest + 1, node.clone())
            group.removeChildNode(node)
        self._positions[layer.id()] = position


class _PostProcessor(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, style: Json, position: int, stack: _Stack) -> None:
        super().__init__()
        self._style, self._position, self._stack = style, position, stack

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        styles.apply(layer, self._style)
        layer.triggerRepaint()
        self._stack.add(layer, self._position, self._style, context)


# QGIS does not keep the Python half of a post-processor alive.
_POST_PROCESSORS: collections.deque[_PostProcessor] = collections.deque(maxlen=10_000)
