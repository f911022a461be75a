"""The finding of the latest run in QGIS's message bar, and its report in the Results Viewer."""

from __future__ import annotations

import contextlib
import html
from typing import Any

from qgis import utils
from qgis.core import Qgis
from qgis.gui import QgsMessageBarItem
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QSize, Qt, QTimer, QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QHBoxLayout, QLabel, QPushButton, QSizePolicy, QWidget

from ..engine import Json

NAME = "scanscape_finding"
# The bar lies over the map.
_MOST_CAUTIONS = 2


class _Text(QLabel):
    """As high as its lines. The bar's own text shows one line, and a plain label takes room for too many."""

    def resizeEvent(self, event: Any) -> None:
        self.updateGeometry()

    def sizeHint(self) -> QSize:
        # The icon and the buttons take the rest.
        width = max(utils.iface.mapCanvas().width() - 26 * self.fontMetrics().averageCharWidth(), 200)
        return QSize(width, self.heightForWidth(width))


def announce(finding: Json, report: str | None) -> None:
    """Does nothing without a desktop. It must be called on the main thread."""
    if utils.iface is None:
        return
    cautions = [remark["text"] for remark in finding["remarks"] if remark["weight"] != "note"]
    further = [caution for caution in cautions if caution not in finding["text"]]
    lines = [f"<b>{html.escape(finding['title'])}.</b> {html.escape(finding['text'])}"]
    said = [html.escape(caution) for caution in further[:_MOST_CAUTIONS]]
    if len(further) > _MOST_CAUTIONS:
        said.append(f"The {'report' if report else 'log'} has {len(further) - _MOST_CAUTIONS} more.")
    lines += [f"<b>Caution:</b> {' '.join(said)}"] if said else []
    level = Qgis.MessageLevel.Warning if cautions else Qgis.MessageLevel.Info
    # Only after this does QGIS list the report, and put its own "Task complete" in the bar.
    QTimer.singleShot(50, lambda: show("<br>".join(lines), level, report))
    if report:
        QTimer.singleShot(50, lambda: _name_the_report(report, finding["title"]))


def show(markup: str, level: Any, report: str | None = None) -> None:
    """Replaces Scanscape's message, so that a batch or a model does not pile them up."""
    bar, panel = utils.iface.messageBar(), QWidget()
    for item in [item for item in bar.items() if item.objectName() == NAME]:
        bar.popWidget(item)
    text, layout = _Text(markup), QHBoxLayout(panel)
    text.setWordWrap(True)
    text.setTextFormat(Qt.TextFormat.RichText)
    text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    layout.setContentsMargins(0, 2, 0, 2)
    layout.addWidget(text, 1)
    if report:
        button = QPushButton("Open report")
        button.clicked.connect(lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(report)))
        layout.addWidget(button)
    panel.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
    item = QgsMessageBarItem(panel, level, 0)
    sip.transferto(panel, item)
    item.setObjectName(NAME)
    bar.pushItem(item)


def _name_the_report(report: str, title: str) -> None:
    # This list is no stable part of QGIS.
    with contextlib.suppress(ImportError, AttributeError):
        from processing.core.ProcessingResults import resultsList

        for result in [result for result in resultsList.getResults() if result.filename == report][-1:]:
            result.name = title
            resultsList.resultAdded.emit()
