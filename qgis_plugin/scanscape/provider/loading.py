"""Keeps each output's style with its file, and loads the outputs into the project in order."""

from __future__ import annotations

import collections
import functools
from pathlib import Path

from qgis.core import (
    Qgis,
    QgsCoordinateReferenceSystem,
    QgsMapLayer,
    QgsMessageLog,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProject,
    QgsVectorLayer,
)

from ..engine import Json
from . import main_thread, reloading, style_files, styles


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
        keep = style["kind"] != "plain"
        if keep and (problem := style_files.obstacle(path)):
            feedback.pushWarning(f"The style of {name} was not saved with its file: {problem}")
            keep = False
        shown = reloading.showing(context.project(), path, alone="|layername=" not in path)
        main_thread.do(
            functools.partial(_refresh, path, style, keep, context.project(), [layer.id() for layer in shown])
        )
        if (details := loaded[name]) is not None and not shown:
            processor = _PostProcessor(style, position, stack)
            _POST_PROCESSORS.append(processor)
            details.setPostProcessor(processor)
            # Otherwise a temporary file would be called after its parameter.
            details.forceName = details.forceName or Path(path).stem == name
            to_load[_without_crs(path, parameter, context) or path] = details
    context.setLayersToLoadOnCompletion(to_load)


def _drop_undefined_crs(layer: QgsMapLayer) -> bool:
    """A GeoPackage says "no CRS" by a CRS called undefined, which QGIS would try to transform, in red."""
    undefined = "Undefined Cartesian SRS" in layer.crs().toWkt()
    if undefined:
        layer.setCrs(QgsCoordinateReferenceSystem())
    return undefined


def _without_crs(path: str, parameter: Json, context: QgsProcessingContext) -> str | None:
    """Opens an output that has no CRS before QGIS does, and returns its layer's id."""
    if parameter["kind"] != "output_layer" or not main_thread.is_current():
        return None
    layer = QgsVectorLayer(path, Path(path).stem, "ogr")
    return str(context.temporaryLayerStore().addMapLayer(layer).id()) if _drop_undefined_crs(layer) else None


def _refresh(path: str, style: Json, keep: bool, project: QgsProject | None, shown: list[str]) -> None:
    """Saves an output's style, and brings the layers that already show its file up to date."""
    if keep and (problem := style_files.save(path, style)):
        said = f"The style of {path} could not be saved: {problem}"
        QgsMessageLog.logMessage(said, "Scanscape", Qgis.MessageLevel.Warning)
    for layer in (project.mapLayer(one) for one in shown if project):
        if layer is None:
            continue
        reloading.reload(layer)
        if layer.isValid():
            _drop_undefined_crs(layer)
            styles.apply(layer, style)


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
        below = [root.findLayer(other) for other, after in self._positions.items() if after > position]
        highest = min((order.index(other) for other in below if other in order), default=len(order))
        if not lowest < order.index(node) < highest:
            group.insertChildNode(lowest + 1 if lowest > order.index(node) else highest, node.clone())
            group.removeChildNode(node)
        self._positions[layer.id()] = position


class _PostProcessor(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, style: Json, position: int, stack: _Stack) -> None:
        super().__init__()
        self._style, self._position, self._stack = style, position, stack

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        _drop_undefined_crs(layer)
        styles.apply(layer, self._style)
        layer.triggerRepaint()
        self._stack.add(layer, self._position, self._style, context)


# QGIS does not keep the Python half of a post-processor alive.
_POST_PROCESSORS: collections.deque[_PostProcessor] = collections.deque(maxlen=10_000)
