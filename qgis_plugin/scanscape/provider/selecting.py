"""Selects the rows of a run's input that one cluster holds."""

from __future__ import annotations

from qgis.core import QgsCoordinateTransform, QgsFeatureRequest, QgsGeometry, QgsProject, QgsVectorLayer

from ..engine import Json
from . import rerunning
from .records import Run


def select(project: QgsProject, run: Run, card: Json) -> str:
    """Returns a sentence on what was done."""
    stored = run.record["settings"].get("INPUT")
    layer, cluster = rerunning.layer(project, stored), run.feature(project, card)
    if not isinstance(layer, QgsVectorLayer):
        name = stored["name"] if stored else "the input"
        return f"Add {name} to the project first: its points are not there."
    shape = QgsGeometry(cluster.geometry()) if cluster is not None else QgsGeometry()
    crs = project.mapLayer(run.clusters).crs() if cluster is not None else layer.crs()
    if not shape.isNull() and crs.isValid() and layer.crs().isValid():
        shape.transform(QgsCoordinateTransform(crs, layer.crs(), project))
    chosen, how = _by_rows(layer, run, card, shape), "that were counted in it"
    if chosen is None and (shape.isNull() or not layer.isSpatial()):
        return f"{layer.name()} has changed since the run, so its rows cannot be found. Run it again."
    if chosen is None:
        chosen, how = _within(layer, shape), "that lie in it, whatever their dates and kinds"
    layer.selectByIds(chosen)
    return f"Selected the {len(chosen):,} features of {layer.name()} {how}."


def _by_rows(layer: QgsVectorLayer, run: Run, card: Json, shape: QgsGeometry) -> list[int] | None:
    """The features at the card's rows, unless the layer has other rows now, or has them in another order."""
    if not card["rows"] or layer.featureCount() != run.record["input_rows"]:
        return None
    wanted, reach = set(card["rows"]), shape.boundingBox()
    # A point may lie well beside the streets of its stretch.
    reach.grow(max(reach.width(), reach.height()) * (0.02 if shape.area() > 0 else 1))
    every = layer.getFeatures(QgsFeatureRequest().setNoAttributes())
    chosen = [feature for row, feature in enumerate(every) if row in wanted]
    strays = (not reach.intersects(one.geometry().boundingBox()) for one in chosen if one.hasGeometry())
    return None if not shape.isNull() and any(strays) else [feature.id() for feature in chosen]


def _within(layer: QgsVectorLayer, shape: QgsGeometry) -> list[int]:
    if shape.area() == 0:
        box = shape.boundingBox()
        shape = shape.buffer(max(box.width(), box.height()) / 20, 4)
    near = layer.getFeatures(QgsFeatureRequest(shape.boundingBox()).setNoAttributes())
    return [feature.id() for feature in near if shape.intersects(feature.geometry().pointOnSurface())]
