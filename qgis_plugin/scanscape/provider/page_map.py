"""What the maps of a page draw, and the legend of just that."""

from __future__ import annotations

import dataclasses
import textwrap
from collections.abc import Iterator

from qgis import core
from qgis.core import QgsMapLayer, QgsProject, QgsVectorLayer, QgsWkbTypes
from qgis.PyQt.QtGui import QColor

from .. import wording
from . import records, rerunning
from .records import Run

# More small maps than this are too small to read, and more names hide the map.
_MOST_MAPS, _MOST_NAMES = 9, 30
_LEGEND_LETTERS = 28


@dataclasses.dataclass
class Drawing:
    """The layers of a page from the top down, and the style that some have there in place of their own."""

    layers: list[QgsMapLayer]
    styles: dict[str, str]
    # Those that the legend explains, each with its title there.
    explained: list[tuple[QgsMapLayer, str]]
    # The layers that the map must hold.
    framed: list[QgsMapLayer]
    # For each map, its name and the style that the clusters have there.
    parts: list[tuple[str, str]]


def drawn(
    layer: QgsVectorLayer, request: core.QgsFeatureRequest
) -> Iterator[tuple[core.QgsFeature, set[str]]]:
    """The features that a layer draws, each with the keys of its entries in the legend."""
    renderer, context = layer.renderer().clone(), core.QgsRenderContext()
    context.setExpressionContext(layer.createExpressionContext())
    renderer.startRender(context, layer.fields())
    try:
        for feature in layer.getFeatures(request):
            context.expressionContext().setFeature(feature)
            if renderer.willRenderFeature(feature, context):
                yield feature, set(renderer.legendKeysForFeature(feature, context))
    finally:
        renderer.stopRender(context)


def extent(layer: QgsMapLayer) -> core.QgsRectangle:
    """The extent of what a layer draws, without the few points that lie far from all the others."""
    if not _is_points(layer):
        return layer.extent()
    every = layer.getFeatures(core.QgsFeatureRequest().setNoAttributes().setLimit(100_000))
    places = [feature.geometry().boundingBox().center() for feature in every if feature.hasGeometry()]
    xs, ys = sorted(place.x() for place in places), sorted(place.y() for place in places)
    strays = len(places) // 1000
    return (
        core.QgsRectangle(xs[strays], ys[strays], xs[-1 - strays], ys[-1 - strays])
        if places
        else layer.extent()
    )


def _is_points(layer: QgsMapLayer) -> bool:
    return (
        isinstance(layer, QgsVectorLayer) and layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry
    )


def _input(project: QgsProject, run: Run, name: str) -> QgsVectorLayer | None:
    """One that was given as a file joins the project, though not its Layers panel."""
    stored = run.record["settings"].get(name)
    layer = rerunning.layer(project, stored)
    if layer is None and stored and stored["path"] and "|" not in stored["path"]:
        opened = QgsVectorLayer(rerunning.source(stored), stored["name"], "ogr")
        layer = project.addMapLayer(opened, False) if opened.isValid() and opened.isSpatial() else None
    return layer if isinstance(layer, QgsVectorLayer) and layer.isSpatial() else None


def drawing(project: QgsProject, run: Run) -> Drawing:
    """The run's layers that are switched on, its inputs in quiet colours, and the rasters below them."""
    root = project.layerTreeRoot()
    nodes = [
        node for node in map(root.findLayer, run.layers) if node is not None and node.layer().isSpatial()
    ]
    own = [node.layer() for node in nodes if node.itemVisibilityChecked()]
    inputs = {name: _input(project, run, name) for name in ("PLACES", "INPUT", "NETWORK")}
    given = [layer for layer in inputs.values() if layer is not None]
    main = inputs["INPUT"]
    # The run may have a layer of the same features in colours of its own.
    if main is not None and any(
        isinstance(layer, QgsVectorLayer)
        and layer.id() != run.clusters
        and layer.geometryType() == main.geometryType()
        for layer in own
    ):
        inputs["INPUT"] = None
    if run.record["shows_persons"]:
        own, inputs["INPUT"] = [layer for layer in own if not _is_points(layer)], None
    parts, named = _parts(project, run), run.record["place_names"] or None
    if len(parts) > 1:
        # A small map has no room for names, nor for the points of all the other categories.
        named, inputs = None, {name: one for name, one in inputs.items() if not _is_points(one)}
    quiet = {name: layer for name, layer in inputs.items() if layer is not None}
    styles = {layer.id(): _quiet(layer, named if name == "PLACES" else None) for name, layer in quiet.items()}
    others = [
        layer
        for layer in root.checkedLayers()
        if layer.isSpatial()
        and layer not in given
        and records.of(layer) is None
        and not isinstance(layer, QgsVectorLayer)
    ]
    # Cells of the run's own making sum up the points, which would hide them.
    are_cells = _is_points(main) and any(_is_counted(layer) for layer in own)
    above = [layer for layer in own if layer.id() == run.clusters or _is_points(layer) or are_cells]
    layers = [*above, *quiet.values(), *(layer for layer in own if layer not in above), *others]
    explained = [(layer, "" if layer.id() == run.clusters else layer.name()) for layer in own]
    if "INPUT" in quiet and _is_points(quiet["INPUT"]):
        noun = run.record["settings"].get("NOUN") or quiet["INPUT"].name()
        explained.append((quiet["INPUT"], f"{noun[:1].upper()}{noun[1:]}"))
    return Drawing(list(dict.fromkeys(layers)), styles, explained, own or given, parts)


def _is_counted(layer: QgsMapLayer) -> bool:
    return isinstance(layer, QgsVectorLayer) and {"count", "spot"} <= set(layer.fields().names())


def _style(layer: QgsMapLayer) -> str:
    style = core.QgsMapLayerStyle()
    style.readFromLayer(layer)
    return str(style.xmlData())


def _grey(layer: QgsVectorLayer) -> core.QgsSymbol:
    kinds = QgsWkbTypes.GeometryType
    size = "0.5" if layer.featureCount() > 500 else "1.2"
    return {
        kinds.PointGeometry: core.QgsMarkerSymbol.createSimple(
            {"color": "70,78,88", "size": size, "outline_style": "no"}
        ),
        kinds.LineGeometry: core.QgsLineSymbol.createSimple(
            {"line_color": "170,178,186", "line_width": "0.15"}
        ),
        kinds.PolygonGeometry: core.QgsFillSymbol.createSimple(
            {"style": "no", "outline_color": "130,140,150", "outline_width": "0.2"}
        ),
    }[layer.geometryType()]


def _quiet(layer: QgsVectorLayer, field: str | None) -> str:
    """A grey style, with the names in a field. Named points have no dot, lest they pass for data."""
    copy = layer.clone()
    is_hidden = field is not None and _is_points(layer)
    copy.setRenderer(
        core.QgsNullSymbolRenderer() if is_hidden else core.QgsSingleSymbolRenderer(_grey(layer))
    )
    copy.setLabelsEnabled(field is not None)
    if field is not None:
        halo, text, labels = core.QgsTextBufferSettings(), core.QgsTextFormat(), core.QgsPalLayerSettings()
        halo.setEnabled(True)
        halo.setSize(0.5)
        text.setSize(6)
        text.setColor(QColor(89, 99, 111))
        text.setBuffer(halo)
        labels.fieldName, labels.priority = field, 1
        labels.setFormat(text)
        labels.obstacleSettings().setIsObstacle(False)
        labels.thinningSettings().setLimitNumberLabelsEnabled(True)
        labels.thinningSettings().setMaximumNumberLabels(_MOST_NAMES)
        copy.setLabeling(core.QgsVectorLayerSimpleLabeling(labels))
    return _style(copy)


def _parts(project: QgsProject, run: Run) -> list[tuple[str, str]]:
    """One map, or one for each category or the like that shows a cluster."""
    layer = project.mapLayer(run.clusters or "")
    if layer is None or not isinstance(layer.renderer(), core.QgsRuleBasedRenderer):
        return [("", "")]
    keys = {key for _, own in drawn(layer, core.QgsFeatureRequest()) for key in own}
    rules = layer.renderer().rootRule().children()
    shown = [
        index
        for index, rule in enumerate(rules)
        if rule.active()
        and any(own.symbol() and own.active() and own.ruleKey() in keys for own in rule.descendants())
    ]
    if not 1 < len(shown) <= _MOST_MAPS:
        return [("", _style(layer if shown[1:] else _numbered(layer, 10)))]
    found = []
    for index in shown:
        copy = _numbered(layer, 7)
        for other, rule in enumerate(copy.renderer().rootRule().children()):
            rule.setActive(other == index)
        found.append((rules[index].label(), _style(copy)))
    return found


def _numbered(layer: QgsVectorLayer, size: float) -> QgsVectorLayer:
    """A copy whose labels are the clusters' numbers alone, since the page's table says the rest."""
    copy = layer.clone()
    if isinstance(copy.labeling(), core.QgsVectorLayerSimpleLabeling) and "rank" in copy.fields().names():
        labels = copy.labeling().settings()
        labels.fieldName = f'if(({labels.fieldName}) IS NULL, NULL, "rank")'
        labels.isExpression, text = True, labels.format()
        text.setSize(size)
        labels.setFormat(text)
        copy.setLabeling(core.QgsVectorLayerSimpleLabeling(labels))
    return copy


def explain(legend: core.QgsLayoutItemLegend, shown: Drawing) -> None:
    """Fills a legend with each class that is drawn, once."""
    legend.setAutoUpdateModel(False)
    model, utilities = legend.model(), core.QgsMapLayerLegendUtils
    model.rootGroup().removeAllChildren()
    for layer, title in shown.explained:
        node = model.rootGroup().addLayer(layer)
        node.setCustomProperty("legend/title-label", _wrapped(title))
        entries = model.layerOriginalLegendNodes(node)
        is_classed = isinstance(layer, QgsVectorLayer) and layer.id() not in shown.styles
        if is_classed:
            keys = {key for _, own in drawn(layer, core.QgsFeatureRequest()) for key in own}
            items = layer.renderer().legendSymbolItems()
            kept = {
                item.label(): index
                for index, item in reversed(list(enumerate(items)))
                if item.symbol()
                and item.ruleKey() in keys
                and layer.renderer().legendSymbolItemChecked(item.ruleKey())
            }
            utilities.setLegendNodeOrder(node, sorted(kept.values()))
            for text, index in kept.items():
                utilities.setLegendNodeUserLabel(node, index, _wrapped(text))
        elif isinstance(layer, QgsVectorLayer):
            utilities.setLegendNodeCustomSymbol(node, 0, _grey(layer))
        else:
            # The first entry only names the band.
            utilities.setLegendNodeOrder(node, list(range(len(entries) > 1, len(entries))))
        is_titled = bool(title) and layer.id() not in shown.styles
        style = core.QgsLegendStyle.Style
        core.QgsLegendRenderer.setNodeLegendStyle(node, style.Subgroup if is_titled else style.Hidden)
        model.refreshLayerLegend(node)


def _wrapped(text: str) -> str:
    return wording.literal(textwrap.fill(text, _LEGEND_LETTERS))
