"""Keeps each output's style with its file, and loads the outputs into the project."""

from __future__ import annotations

import collections
import functools
import uuid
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
    QgsRasterLayer,
    QgsVectorLayer,
)

from .. import wording
from ..engine import Json
from . import databases, main_thread, packages, presets, reloading, sources, style_files, styles
from .arguments import Arguments
from .grouping import Group

# The custom property with the title of a raster's further layer, and the most that one raster gets.
_VIEW, _MOST_VIEWS = "scanscape/view", 60


def present(
    declared: list[Json],
    arguments: Arguments,
    answer: Json,
    context: QgsProcessingContext,
    feedback: QgsProcessingFeedback,
) -> None:
    """Styles the files that the engine wrote, and tells the context how to load them."""
    to_load, destinations = context.layersToLoadOnCompletion(), arguments.destinations
    # Clusters, and the features themselves in new colours, belong on top.
    on_top = any(
        p["kind"] == "output_layer"
        and (p["of"] in ("points", "any") or answer["styles"][p["name"]].get("tip"))
        for p in declared
        if p["name"] in answer["styles"]
    )
    group = Group(answer, None if on_top else arguments.points, _series(feedback))
    has_cards = any(style.get("has_cards") for style in answer["styles"].values())
    loaded = {name: to_load.pop(destination, None) for name, destination in destinations.items()}
    for position, parameter in enumerate(declared):
        name = parameter["name"]
        if name not in destinations or name not in answer["results"]:
            continue
        path, style = answer["results"][name], answer["styles"][name]
        is_bare = has_cards and not style.get("has_cards")
        style["record"] = {**answer["record"], "cards": []} if is_bare else answer["record"]
        sources.remember(path, f"the {style.get('title', parameter['label']).lower()}")
        table = databases.named(path)
        keep = style["kind"] != "plain" and table is None
        if keep and (problem := style_files.obstacle(path)):
            feedback.pushWarning(
                f"The style of {wording.label(parameter)} was not saved with its file: {problem}"
            )
            keep = False
        shown = reloading.showing(context.project(), path, alone="|layername=" not in path)
        source = path if table is not None else packages.with_layer(path, style)
        main_thread.do(
            functools.partial(
                _refresh, source, style, keep, context.project(), [layer.id() for layer in shown], group
            )
        )
        if (details := loaded[name]) is not None and not shown:
            processor = _PostProcessor(parameter, style, position, group)
            _POST_PROCESSORS.append(processor)
            details.setPostProcessor(processor)
            # Otherwise a temporary file would be called after its parameter.
            details.forceName = details.forceName or Path(path).stem == name
            if "title" in style and details.name == parameter["label"]:
                details.name = style["title"]
            if table is not None:
                details.forceName = True
                details.name = databases.title(table)
            opened = _without_crs(source, context) if style.get("lacks_crs") and table is None else None
            to_load[opened or source] = details
    context.setLayersToLoadOnCompletion(to_load)


def _series(feedback: QgsProcessingFeedback) -> str:
    """What the runs of one batch, iteration or model have in common, which is their feedback."""
    if not feedback.property("scanscape/series"):
        feedback.setProperty("scanscape/series", uuid.uuid4().hex)
    return str(feedback.property("scanscape/series"))


def _drop_undefined_crs(layer: QgsMapLayer) -> bool:
    """A GeoPackage says "no CRS" by a CRS called undefined, which QGIS would try to transform, in red."""
    undefined = "Undefined Cartesian SRS" in layer.crs().toWkt()
    if undefined:
        layer.setCrs(QgsCoordinateReferenceSystem())
    return undefined


def _without_crs(path: str, context: QgsProcessingContext) -> str | None:
    """Opens an output that has no CRS before QGIS does, and returns its layer's id."""
    if not main_thread.is_current():
        return None
    layer = QgsVectorLayer(path, Path(path.partition("|layername=")[0]).stem, "ogr")
    return str(context.temporaryLayerStore().addMapLayer(layer).id()) if _drop_undefined_crs(layer) else None


def _refresh(
    path: str, style: Json, keep: bool, project: QgsProject | None, shown: list[str], group: Group
) -> None:
    """Saves an output's style, and brings the layers that already show its file up to date."""
    if keep and (problem := style_files.save(path, style)):
        said = f"The style of {path} could not be saved: {problem}"
        QgsMessageLog.logMessage(said, "Scanscape", Qgis.MessageLevel.Warning)
    packages.note_date(path)
    for layer in (project.mapLayer(one) for one in shown if project):
        if layer is None or project is None:
            continue
        reloading.reload(layer)
        if layer.isValid():
            _drop_undefined_crs(layer)
            view = dict(style.get("views", [])).get(layer.customProperty(_VIEW), style)
            styles.apply(layer, {**view, "record": style["record"]})
            group.adopt(project, layer.id(), view)


class _PostProcessor(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, parameter: Json, style: Json, position: int, group: Group) -> None:
        super().__init__()
        self._style, self._position, self._group = style, position, group
        self._is_data = parameter.get("of") == "points"

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        _drop_undefined_crs(layer)
        styles.apply(layer, self._style)
        layer.triggerRepaint()
        if not self._is_data:
            layer.setCustomProperty(presets.RESULT, True)
        if context.project():
            self._group.add(context.project(), layer, self._position, self._style)
            if "view" in self._style:
                record, listed = self._style["record"], self._style["views"][:_MOST_VIEWS]
                views = [_view(layer, title, style, record) for title, style in listed]
                self._group.add_views(context.project(), layer, self._style["view"], views)


def _view(layer: QgsMapLayer, title: str, style: Json, record: Json) -> tuple[QgsRasterLayer, Json]:
    """One more layer of a raster, for another of its bands."""
    view = QgsRasterLayer(layer.source(), title, "gdal", QgsRasterLayer.LayerOptions(False))
    styles.apply(view, {**style, "record": {**record, "cards": []}})
    view.setCustomProperty(_VIEW, title)
    view.setCustomProperty(presets.RESULT, True)
    return view, style


# QGIS does not keep the Python half of a post-processor alive.
_POST_PROCESSORS: collections.deque[_PostProcessor] = collections.deque(maxlen=10_000)
