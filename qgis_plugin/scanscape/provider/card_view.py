"""Draws one card. Its text may come from the user's data, and is never taken for markup."""

from __future__ import annotations

import html
from typing import Any

from qgis.PyQt.QtCore import QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QPainter, QPen, QPolygonF
from qgis.PyQt.QtWidgets import QLabel, QSizePolicy, QVBoxLayout, QWidget

from ..engine import Json

_PENS = [QPen(QColor("#d7301f"), 2), QPen(QColor("#7b8591"), 1.5, Qt.PenStyle.DashLine)]


def label(text: str = "", markup: bool = False) -> QLabel:
    """Lines that wrap, and that can be copied."""
    made = QLabel(text)
    made.setTextFormat(Qt.TextFormat.RichText if markup else Qt.TextFormat.PlainText)
    made.setWordWrap(True)
    made.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    made.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
    return made


def widget(card: Json, finding: str) -> QWidget:
    """Its sentence, unless the finding above it says that, its course and its tables."""
    made = QWidget()
    column = QVBoxLayout(made)
    column.setContentsMargins(0, 0, 0, 0)
    if card["sentence"].partition(". ")[0] not in finding:
        column.addWidget(label(card["sentence"]))
    if card["course"]:
        column.addWidget(Course(card["course"]))
    for header, *rows in card["tables"]:
        lines = [_row("th", header), *(_row("td", row) for row in rows)]
        column.addWidget(label(f'<table width="100%">{"".join(lines)}</table>', markup=True))
    return made


def _row(tag: str, cells: list[str]) -> str:
    sides = ["left", *["right"] * len(cells)]
    return "<tr>" + "".join(
        f'<{tag} align="{side}">{html.escape(cell)}</{tag}>' for cell, side in zip(cells, sides)
    )


class Course(QWidget):
    """Lines over time from 0 up, with their legend above and the first and last time below."""

    def __init__(self, course: Json) -> None:
        super().__init__()
        self.course = course
        self.setMinimumHeight(self.fontMetrics().height() * (7 + len(course["lines"])))

    def paintEvent(self, event: Any) -> None:
        lines, text = self.course["lines"], self.fontMetrics().height()
        top = max((value for line in lines for value in line["values"]), default=0) or 1
        highest = f"{top:,.0f}" if top >= 10 else f"{top:.2g}"
        left = self.fontMetrics().horizontalAdvance(highest) + 6
        plot = QRectF(left, text * (len(lines) + 0.7), self.width() - left - 2, 0)
        plot.setBottom(self.height() - text - 2)
        steps = max(len(lines[0]["values"]) - 1, 1)

        def at(step: float, value: float) -> QPointF:
            x = plot.left() + plot.width() * min(max(step / steps, 0), 1)
            return QPointF(x, plot.bottom() - plot.height() * value / top)

        painter = QPainter(self)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if marked := self.course["marked"]:
            painter.fillRect(
                QRectF(at(marked[0] - 0.5, top), at(marked[1] + 0.5, 0)), QColor(247, 132, 90, 60)
            )
        painter.drawPolyline(QPolygonF([at(0, top), at(0, 0), at(steps, 0)]))
        painter.drawText(QPointF(0, plot.top() + text / 3), highest)
        painter.drawText(QPointF(0, plot.bottom()), "0")
        below = QRectF(plot.left(), plot.bottom(), plot.width(), text + 2)
        for end, side in zip(self.course["ends"], (Qt.AlignmentFlag.AlignLeft, Qt.AlignmentFlag.AlignRight)):
            painter.drawText(below, side, end)
        ink = painter.pen()
        for row, (line, pen) in enumerate(zip(lines, _PENS)):
            painter.setPen(pen)
            painter.drawPolyline(QPolygonF([at(step, value) for step, value in enumerate(line["values"])]))
            painter.drawLine(QPointF(0, text * (row + 0.5)), QPointF(18, text * (row + 0.5)))
            painter.setPen(ink)
            painter.drawText(QPointF(24, text * (row + 0.8)), line["label"])
        painter.end()
