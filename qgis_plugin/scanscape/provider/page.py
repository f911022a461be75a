"""An A4 page of a run, as a print layout that its user can edit. Lengths are in millimetres."""

from __future__ import annotations

import itertools
import math

from qgis import core
from qgis.core import QgsLayoutItem, QgsPrintLayout, QgsProject
from qgis.PyQt.QtCore import QRectF, Qt
from qgis.PyQt.QtGui import QColor, QFont, QFontMetricsF

from .. import wording
from ..engine import Json
from . import page_map
from .records import Run

_LEFT, _TOP, _WIDTH, _BOTTOM, _GAP = 15.0, 14.0, 180.0, 285.0, 3.0
_LEGEND, _SCALE, _LEAST_MAP = 46.0, 11.0, 75.0
_MOST_ROWS, _MOST_CAVEATS = 12, 8
_POINT = 25.4 / 72


def make(project: QgsProject, run: Run) -> QgsPrintLayout:
    """Adds the page to a project, under a name that no other has."""
    record, manager = run.record, project.layoutManager()
    layout = QgsPrintLayout(project)
    layout.initializeDefaults()
    layout.pageCollection().page(0).setPageSize("A4", core.QgsLayoutItemPage.Orientation.Portrait)
    names = itertools.chain([run.name], (f"{run.name} ({number})" for number in itertools.count(2)))
    layout.setName(next(name for name in names if manager.layoutByName(name) is None))

    top = _TOP + _label(layout, "Title", record["heading"], 17, _TOP, bold=True) + _GAP
    if record["paragraph"]:
        top += _label(layout, "Finding", record["paragraph"], 10.5, top) + _GAP
    shown = page_map.drawing(project, run)
    cards = [card for card in record["cards"] if card["is_shown"] and card["cells"]]
    # Each category's first place comes before any second one.
    numbers = [
        int(number) if (number := dict(card["cells"]).get("No.", "")).isdigit() else 0 for card in cards
    ]
    listed = sorted(sorted(range(len(cards)), key=numbers.__getitem__)[:_MOST_ROWS])
    table = _table(layout, [cards[index] for index in listed])
    below = _small_print(record, len(cards))
    needed = sum(_height(text, 7.5, _WIDTH) + _GAP for _, text in below)
    needed += table.rect().height() + _GAP if table else 0
    if shown.layers:
        top += _maps(layout, project, run, shown, top, max(_BOTTOM - top - needed - _GAP, _LEAST_MAP)) + _GAP
    if table:
        table.attemptMove(core.QgsLayoutPoint(_LEFT, top))
        top += table.rect().height() + _GAP
    for name, text in below:
        top += _label(layout, name, text, 7.5, top) + _GAP
    manager.addLayout(layout)
    return layout


def _small_print(record: Json, listed: int) -> list[tuple[str, str]]:
    """The caveats, and the note on what the page rests on."""
    caveats = [f"• {caveat}" for caveat in record["caveats"]]
    if len(caveats) > _MOST_CAVEATS:
        caveats[_MOST_CAVEATS - 1 :] = [f"• The full report has {len(caveats) - _MOST_CAVEATS + 1} more."]
    notes = [f"The table has {_MOST_ROWS} of the {listed} places."] if listed > _MOST_ROWS else []
    data = (record["settings"].get("INPUT") or {}).get("name", "")
    source = "" if data in record["title"] else f" from {data}"
    notes += [record["about_p"], f"Made with Scanscape{source}. {record['title']}."]
    texts = [("Caveats", "\n".join(["Bear in mind:", *caveats]))] if caveats else []
    return [*texts, ("Notes", " ".join(filter(None, notes)))]


def _font(size: float, bold: bool = False) -> QFont:
    font = QFont()
    font.setPointSizeF(size)
    font.setBold(bold)
    return font


def _format(size: float, bold: bool = False) -> core.QgsTextFormat:
    made = core.QgsTextFormat.fromQFont(_font(size, bold))
    made.setSize(size)
    return made


def _metrics(size: float, bold: bool = False) -> tuple[QFontMetricsF, float]:
    """Those of a font, with the millimetres in one of their units. A large size spares them any rounding."""
    font = _font(size, bold)
    font.setPixelSize(100)
    return QFontMetricsF(font), size * _POINT / 100


def _height(text: str, size: float, width: float, bold: bool = False) -> float:
    metrics, unit = _metrics(size, bold)
    box = metrics.boundingRect(QRectF(0, 0, 0.97 * width / unit, 1e9), Qt.TextFlag.TextWordWrap, text)
    return float(1.03 * box.height() * unit + 0.5)


def _place(
    layout: QgsPrintLayout, item: QgsLayoutItem, name: str, box: tuple[float, float, float, float]
) -> None:
    item.setId(name)
    layout.addLayoutItem(item)
    item.attemptSetSceneRect(QRectF(*box))


def _label(
    layout: QgsPrintLayout,
    name: str,
    text: str,
    size: float,
    top: float,
    bold: bool = False,
    across: tuple[float, float] = (_LEFT, _WIDTH),
) -> float:
    """Returns its height."""
    label, height = core.QgsLayoutItemLabel(layout), _height(text, size, across[1], bold)
    label.setText(wording.literal(text))
    label.setHAlign(Qt.AlignmentFlag.AlignLeft)
    label.setMargin(0)
    # Labels have a text format from QGIS 3.24 on.
    if hasattr(label, "setTextFormat"):
        label.setTextFormat(_format(size, bold))
    else:
        label.setFont(_font(size, bold))
    _place(layout, label, name, (across[0], top, across[1], height))
    return height


def _table(layout: QgsPrintLayout, cards: list[Json]) -> core.QgsLayoutFrame | None:
    if not cards:
        return None
    size, margin = 8, 0.9
    headings = list(dict.fromkeys(heading for card in cards for heading, _ in card["cells"]))
    rows = [[dict(card["cells"]).get(heading, "") for heading in headings] for card in cards]
    metrics, unit = _metrics(size, bold=True)

    def wanted(column: int) -> float:
        texts = [*headings[column].split(" ", 1)[:1], headings[column][:12], *(row[column] for row in rows)]
        return float(max(metrics.horizontalAdvance(text) for text in texts) * unit + 0.5)

    widths, room = (
        [wanted(column) for column in range(len(headings))],
        _WIDTH - 2 * margin * len(headings) - 1,
    )
    # The widest columns give way, and wrap.
    most = next((own for own in range(180, 8, -1) if sum(min(width, own) for width in widths) <= room), 8)
    widths = [min(width, most) for width in widths]
    widths = [width * room / sum(widths) for width in widths]
    # QGIS tells the height of a table's frame, and not that of its rows.
    heights = [
        max(_height(text, size, width, row is headings) for text, width in zip(row, widths))
        for row in [headings, *rows]
    ]
    table = core.QgsLayoutItemManualTable.create(layout)
    layout.addMultiFrame(table)

    def cell(text: str, is_heading: bool) -> core.QgsTableCell:
        made = core.QgsTableCell(text)
        made.setTextFormat(_format(size, is_heading))
        if is_heading:
            made.setBackgroundColor(QColor(238, 243, 249))
        return made

    table.setTableContents([[cell(text, row is headings) for text in row] for row in [headings, *rows]])
    table.setColumnWidths(widths)
    table.setRowHeights(heights)
    table.setContentTextFormat(_format(size))
    table.setWrapBehavior(core.QgsLayoutTable.WrapBehavior.WrapText)
    table.setCellMargin(margin)
    table.setVerticalGrid(False)
    table.setGridColor(QColor(201, 209, 218))
    table.setGridStrokeWidth(0.15)
    frame = core.QgsLayoutFrame(layout, table)
    frame.setId("Table")
    frame.attemptResize(core.QgsLayoutSize(_WIDTH, sum(heights) + len(heights) * (2 * margin + 0.15) + 1))
    table.addFrame(frame)
    table.refresh()
    return frame


def _maps(
    layout: QgsPrintLayout, project: QgsProject, run: Run, shown: page_map.Drawing, top: float, room: float
) -> float:
    """Adds one map or several small ones, their legend and their scale. Returns their height."""
    crs = next(
        (layer.crs() for layer in shown.framed if layer.crs().isValid()), core.QgsCoordinateReferenceSystem()
    )
    extent = core.QgsRectangle()
    extent.setMinimal()
    crs = _flat(shown.framed[0].extent().center()) if crs.isGeographic() else crs
    for layer in [*shown.framed, *(layer for layer, _ in shown.explained)]:
        way = core.QgsCoordinateTransform(layer.crs(), crs, project)
        extent.combineExtentWith(way.transformBoundingBox(page_map.extent(layer)))
    extent.scale(1.06)
    parts = shown.parts
    width, title = _WIDTH - _LEGEND, 5.0 if len(parts) > 1 else 0.0
    shape = min(max(extent.height() / max(extent.width(), 1e-9), 0.45), 1.4)

    def size(columns: int) -> tuple[float, float]:
        rows, wide = math.ceil(len(parts) / columns), (width + 2) / columns - 2
        return wide, min(wide * shape, (room - _SCALE) / rows - title)

    columns = max(range(1, len(parts) + 1), key=lambda own: min(size(own)[0] * shape, size(own)[1]))
    wide, high = size(columns)
    maps = []
    for index, (name, style) in enumerate(parts):
        left, upper = _LEFT + index % columns * (wide + 2), top + index // columns * (high + title)
        if name:
            _label(layout, f"Title of map {index + 1}", name, 8.5, upper + 1, bold=True, across=(left, wide))
        item = core.QgsLayoutItemMap(layout)
        _place(layout, item, f"Map {index + 1}" if name else "Map", (left, upper + title, wide, high))
        item.setCrs(crs)
        item.setLayers(shown.layers)
        item.setKeepLayerSet(True)
        item.setLayerStyleOverrides({**shown.styles, **({str(run.clusters): style} if style else {})})
        item.setKeepLayerStyles(True)
        item.zoomToExtent(extent)
        item.setFrameEnabled(True)
        item.setFrameStrokeColor(QColor(201, 209, 218))
        maps.append(item)
    height = math.ceil(len(parts) / columns) * (high + title)
    _scale(layout, maps[0], top + height + 0.5)
    return max(height + _SCALE, _legend(layout, maps[0], shown, top))


def _flat(middle: core.QgsPointXY) -> core.QgsCoordinateReferenceSystem:
    """A map in degrees would be stretched, and its scale true along one axis only."""
    return core.QgsCoordinateReferenceSystem.fromProj(
        f"+proj=aeqd +lat_0={middle.y():.2f} +lon_0={middle.x():.2f} +datum=WGS84 +units=m"
    )


def _legend(
    layout: QgsPrintLayout, item: core.QgsLayoutItemMap, shown: page_map.Drawing, top: float
) -> float:
    """Returns its height."""
    legend, styles = core.QgsLayoutItemLegend(layout), core.QgsLegendStyle.Style
    _place(layout, legend, "Legend", (_LEFT + _WIDTH - _LEGEND + 1, top, _LEGEND, _LEAST_MAP))
    legend.setLinkedMap(item)
    legend.setBackgroundEnabled(False)
    for style, bold in ((styles.Subgroup, True), (styles.SymbolLabel, False)):
        if hasattr(legend.style(style), "setTextFormat"):
            legend.rstyle(style).setTextFormat(_format(7, bold))
        else:
            legend.setStyleFont(style, _font(7, bold))
    legend.setSymbolWidth(5)
    legend.setSymbolHeight(3.5)
    page_map.explain(legend, shown)
    return float(core.QgsLegendRenderer(legend.model(), legend.legendSettings()).minimumSize().height())


def _scale(layout: QgsPrintLayout, item: core.QgsLayoutItemMap, top: float) -> None:
    bar, units = core.QgsLayoutItemScaleBar(layout), core.QgsUnitTypes.DistanceUnit
    _place(layout, bar, "Scale", (_LEFT, top, 40, _SCALE))
    bar.setLinkedMap(item)
    bar.setStyle("Line Ticks Up")
    bar.applyDefaultSize(bar.guessUnits() if item.crs().isValid() else units.DistanceUnknownUnit)
    bar.setNumberOfSegmentsLeft(0)
    is_small = item.rect().width() < _LEAST_MAP
    bar.setNumberOfSegments(1 if is_small else 2)
    bar.setUnitsPerSegment(bar.unitsPerSegment() * (4 if is_small else 1))
    bar.setTextFormat(_format(7))
    bar.setHeight(1.2)
    bar.setLabelBarSpace(0.6)
    bar.setBoxContentSpace(0.5)
    bar.update()
    bar.resizeToMinimumWidth()
