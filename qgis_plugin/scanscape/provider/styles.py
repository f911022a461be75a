"""From a style that the engine declares to QGIS's renderers."""

from __future__ import annotations

from qgis import core
from qgis.core import QgsMapLayer, QgsRasterLayer, QgsSymbol, QgsVectorLayer, QgsWkbTypes
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor

from .. import wording
from ..engine import Json
from . import playing, records

MILLIMETRES_PER_PIXEL = 25.4 / 96


def apply(layer: QgsMapLayer, style: Json) -> None:
    """Gives a layer its look."""
    for name, alias in style.get("aliases", {}).items():
        layer.setFieldAlias(layer.fields().lookupField(name), alias)
    if "record" in style:
        records.store(layer, style["record"])
    if isinstance(layer, QgsVectorLayer):
        _fields(layer, style)
    if style.get("timed"):
        _time(layer)
    if "frames" in style and layer.isSpatial():
        playing.prepare(layer, style["frames"])
    if style["kind"] == "rules" and layer.isSpatial():
        _rules(layer, style)
    elif style["kind"] == "ramp":
        _ramp(layer, style)
    elif style["kind"] == "classes":
        entry = core.QgsPalettedRasterRenderer.Class
        classes = [entry(value, QColor(*colour), label) for value, colour, label in style["classes"]]
        layer.setRenderer(core.QgsPalettedRasterRenderer(layer.dataProvider(), style["band"], classes))
    elif style["kind"] == "colour":
        renderer = core.QgsMultiBandColorRenderer(layer.dataProvider(), 1, 2, 3)
        renderer.setAlphaBand(4)
        layer.setRenderer(renderer)


def _fields(layer: QgsVectorLayer, style: Json) -> None:
    """Tables and forms show a few digits of each number, and nothing of the stored cards."""
    for name, decimals in style.get("decimals", {}).items():
        limits = {"AllowNull": True, "Min": -1e300, "Max": 1e300, "Style": "SpinBox", "Precision": decimals}
        layer.setEditorWidgetSetup(
            layer.fields().lookupField(name), core.QgsEditorWidgetSetup("Range", limits)
        )
    if style.get("has_cards") and (index := layer.fields().lookupField(records.FIELD)) >= 0:
        layer.setEditorWidgetSetup(index, core.QgsEditorWidgetSetup("Hidden", {}))
        table = layer.attributeTableConfig()
        table.update(layer.fields())
        table.setColumnHidden([column.name for column in table.columns()].index(records.FIELD), True)
        layer.setAttributeTableConfig(table)


def _time(layer: QgsVectorLayer) -> None:
    """Lets the Temporal Controller show each feature from its first day to the end of its last."""
    times = layer.temporalProperties()
    times.setMode(core.Qgis.VectorTemporalMode.FeatureDateTimeStartAndEndFromExpressions)
    times.setStartExpression('to_datetime(to_date("start"))')
    times.setEndExpression("to_datetime(to_date(\"end\")) + to_interval('86399 seconds')")
    times.setIsActive(True)


def _add_rules(
    parent: core.QgsRuleBasedRenderer.Rule, layer: QgsVectorLayer, rules: list[Json], has_tip: bool
) -> None:
    for level, rule in enumerate(rules):
        symbol = None if rule["children"] else _layered(layer, rule, level, has_tip)
        made = core.QgsRuleBasedRenderer.Rule(
            symbol, filterExp=rule["when"], label=wording.literal(rule["label"])
        )
        made.setActive(not rule["hidden"])
        _add_rules(made, layer, rule["children"], has_tip)
        parent.appendChild(made)


def _layered(layer: QgsVectorLayer, rule: Json, level: int, has_tip: bool) -> QgsSymbol:
    symbol = _symbol(layer, rule["symbol"])
    if not has_tip:
        # As in the report, later classes lie on top: cases over controls.
        symbol.symbolLayer(0).setRenderingPass(level)
    elif layer.geometryType() == QgsWkbTypes.GeometryType.LineGeometry:
        # A white edge sets a stretch off from the streets and the points under it.
        symbol.insertSymbolLayer(0, core.QgsSimpleLineSymbolLayer(QColor("white"), symbol.width() + 0.8))
        symbol.symbolLayer(1).setRenderingPass(1)
    elif rule["symbol"]["ticked"]:
        symbol.appendSymbolLayer(_ticks(rule["symbol"]))
    elif rule["symbol"]["hatched"]:
        hatching = core.QgsLinePatternFillSymbolLayer()
        hatching.setColor(QColor(*rule["symbol"]["stroke"]))
        hatching.setDistance(1.8)
        hatching.setLineWidth(0.15)
        symbol.appendSymbolLayer(hatching)
    if rule["reach"]:
        symbol.appendSymbolLayer(_circle(layer, rule["symbol"], rule["reach"]))
    return symbol


def _rules(layer: QgsVectorLayer, style: Json) -> None:
    root = core.QgsRuleBasedRenderer.Rule(None)
    _add_rules(root, layer, style["rules"], bool(style["tip"]))
    layer.setRenderer(core.QgsRuleBasedRenderer(root))
    if style["tip"]:
        # A tip is HTML, and names come from the user's data.
        text = f"replace(\"{style['tip']}\", array('&', '<'), array('&amp;', '&lt;'))"
        layer.setMapTipTemplate(f'<div style="width: 280px">[% {text} %]</div>')
        layer.setDisplayExpression(f'"{style["tip"]}"')
    if style["label"]:
        halo = core.QgsTextBufferSettings()
        halo.setEnabled(True)
        halo.setSize(0.8)
        text = core.QgsTextFormat()
        font = text.font()
        font.setBold(True)
        text.setFont(font)
        text.setSize(9)
        text.setBuffer(halo)
        settings = core.QgsPalLayerSettings()
        settings.fieldName, settings.isExpression = style["label"], True
        settings.centroidInside = settings.centroidWhole = True
        if layer.geometryType() == QgsWkbTypes.GeometryType.LineGeometry:
            # A stretch of street has many short parts, so its label stands beside its middle.
            settings.geometryGenerator = "closest_point($geometry, centroid($geometry))"
            settings.geometryGeneratorType = QgsWkbTypes.GeometryType.PointGeometry
            settings.geometryGeneratorEnabled, settings.dist = True, 4
            settings.placement = core.QgsPalLayerSettings.Placement.AroundPoint
        elif style["tip"]:
            # A label that does not fit would hide its cluster, and so goes beside it on a leader line.
            settings.placement, settings.fitInPolygonOnly = (
                core.QgsPalLayerSettings.Placement.Horizontal,
                True,
            )
            outside = core.QgsPalLayerSettings.Property.PolygonLabelOutside
            settings.dataDefinedProperties().setProperty(outside, core.QgsProperty.fromValue("yes"))
            settings.dist = 2.5
            settings.obstacleSettings().setType(core.QgsLabelObstacleSettings.ObstacleType.PolygonInterior)
            settings.obstacleSettings().setFactor(2)
        if style["tip"]:
            leader = core.QgsSimpleLineCallout()
            leader.setEnabled(True)
            leader.setAnchorPoint(core.QgsCallout.AnchorPoint.PoleOfInaccessibility)
            leader.setMinimumLength(2)
            settings.setCallout(leader)
            settings.priority, settings.displayAll = 9, True
        settings.setFormat(text)
        layer.setLabeling(core.QgsVectorLayerSimpleLabeling(settings))
        layer.setLabelsEnabled(True)


def _symbol(layer: QgsVectorLayer, symbol: Json) -> QgsSymbol:
    fill, stroke = (",".join(map(str, symbol[part])) for part in ("fill", "stroke"))
    pen = "dash" if symbol["dashed"] else "solid"
    if layer.geometryType() == QgsWkbTypes.GeometryType.LineGeometry:
        width = str(max(symbol["width"], 1.5) * MILLIMETRES_PER_PIXEL)
        colour = fill if symbol["fill"][3] else stroke
        return core.QgsLineSymbol.createSimple({"line_color": colour, "line_width": width, "line_style": pen})
    look = {
        "color": fill,
        "outline_color": stroke,
        "outline_width": str(symbol["width"] * MILLIMETRES_PER_PIXEL),
        "outline_style": pen if symbol["width"] else "no",
    }
    if layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry:
        return core.QgsMarkerSymbol.createSimple(
            {**look, "size": str(symbol["size"] * MILLIMETRES_PER_PIXEL)}
        )
    return core.QgsFillSymbol.createSimple(look)


def _circle(layer: QgsVectorLayer, symbol: Json, radius: float) -> core.QgsSimpleMarkerSymbolLayer:
    """An outline around a point, whose radius is on the ground."""
    circle, units = core.QgsSimpleMarkerSymbolLayer(size=2 * radius), core.QgsUnitTypes.RenderUnit
    circle.setSizeUnit(units.RenderMetersInMapUnits if layer.crs().isValid() else units.RenderMapUnits)
    circle.setColor(QColor(0, 0, 0, 0))
    circle.setStrokeColor(QColor(*symbol["stroke"]))
    circle.setStrokeWidth(symbol["width"] * MILLIMETRES_PER_PIXEL)
    return circle


def _ticks(symbol: Json) -> core.QgsSimpleLineSymbolLayer:
    """Short strokes that show the inner side of an outline."""
    ticks = core.QgsSimpleLineSymbolLayer(QColor(*symbol["stroke"]), 3.2)
    ticks.setDrawInsidePolygon(True)
    ticks.setPenCapStyle(Qt.PenCapStyle.FlatCap)
    ticks.setUseCustomDashPattern(True)
    ticks.setCustomDashVector([0.25, 1.75])
    return ticks


def _ramp(layer: QgsRasterLayer, style: Json) -> None:
    stops = [(value, QColor(*colour)) for value, colour in style["ramp"]]
    (low, first), (high, last) = stops[0], stops[-1]
    between = [core.QgsGradientStop((value - low) / (high - low), colour) for value, colour in stops[1:-1]]
    colours = core.QgsColorRampShader(low, high, core.QgsGradientColorRamp(first, last, False, between))
    item = core.QgsColorRampShader.ColorRampItem
    colours.setColorRampItemList([item(value, colour, f"{value:.4g}") for value, colour in stops])
    if style["ends"]:
        legend = core.QgsColorRampLegendNodeSettings()
        legend.setMinimumLabel(style["ends"][0])
        legend.setMaximumLabel(style["ends"][1])
        colours.setLegendSettings(legend)
    shader = core.QgsRasterShader(low, high)
    shader.setRasterShaderFunction(colours)
    renderer = core.QgsSingleBandPseudoColorRenderer(layer.dataProvider(), style["band"], shader)
    renderer.setClassificationMin(low)
    renderer.setClassificationMax(high)
    layer.setRenderer(renderer)
