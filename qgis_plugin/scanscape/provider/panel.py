"""The dock panel: a run's finding, its clusters, the card of the chosen one, and what can be done next."""

from __future__ import annotations

import contextlib
import functools
import textwrap
from collections.abc import Callable
from typing import Any

from qgis import core, gui
from qgis.PyQt.QtCore import QEvent, QObject, Qt, QTimer, QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QDockWidget,
    QFrame,
    QGridLayout,
    QListWidget,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QStackedWidget,
    QVBoxLayout,
    QWidget,
)

from ..engine import Json
from . import card_view, page, page_map, records, rerunning, selecting
from .card_view import label
from .guide import Guide
from .records import Run

NAME = "scanscape_panel"
_NEW = "Ask a new question…"
_MOST_LISTED = 7
_NEIGHBOURS = ("ProcessingToolbox", "ResultsViewer")


class Panel(gui.QgsDockWidget):
    """Its runs are those whose layers are in the project, and the latest even if it has none."""

    def __init__(self, iface: Any) -> None:
        super().__init__("Scanscape")
        self.setObjectName(NAME)
        self._iface, self._project = iface, core.QgsProject.instance()
        self._runs: list[Run] = []
        self._run: Run | None = None
        # The record of the latest run, until its layers have come or if it has none.
        self._latest: Json | None = None
        self._wanted: Json | None = None
        self._pressed: Any = None
        self._watched: core.QgsVectorLayer | None = None
        self._build()
        self._soon = QTimer(self, singleShot=True, timeout=self.refresh)
        self._front = QTimer(self, singleShot=True, timeout=self._come_forward)
        root = self._project.layerTreeRoot()
        self._links = [
            *(
                (signal, self._refresh_soon)
                for signal in (root.addedChildren, root.removedChildren, root.nameChanged)
            ),
            (self._project.cleared, self._forget),
            # A project's tree is there before its layers are.
            (self._project.readProject, self._refresh_soon),
            (iface.currentLayerChanged, self._follow),
        ]
        for signal, slot in self._links:
            signal.connect(slot)
        iface.mapCanvas().viewport().installEventFilter(self)
        self.refresh()

    def _build(self) -> None:
        self.choice, self.guide, self.clusters = QComboBox(), Guide(), QListWidget()
        self.choice.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.choice.activated.connect(
            lambda row: self._show(self._runs[row] if row < len(self._runs) else None)
        )
        self.clusters.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.clusters.currentRowChanged.connect(self._choose)
        self.clusters.itemClicked.connect(lambda _: self._zoom())
        self.finding, self.status = label(), label()
        self._card, self._cautions = QVBoxLayout(), QVBoxLayout()
        content = QWidget()
        column = QVBoxLayout(content)
        column.addWidget(self.finding)
        column.addWidget(self.clusters)
        column.addLayout(self._card)
        column.addLayout(self._cautions)
        column.addStretch()
        scroll = QScrollArea()
        scroll.setWidgetResizable(True)
        scroll.setFrameShape(QFrame.Shape.NoFrame)
        scroll.setWidget(content)
        actions = {
            "Select its points": self._select,
            "Run again": lambda: self._run_again({}),
            "Open report": self._open_report,
            "Make a page": self._make_a_page,
        }
        self.buttons = {text: _button(text, action) for text, action in actions.items()}
        result = QWidget()
        grid = QGridLayout(result)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.addWidget(scroll, 0, 0, 1, 2)
        grid.addWidget(self.status, 1, 0, 1, 2)
        for index, button in enumerate(self.buttons.values()):
            grid.addWidget(button, 2 + index // 2, index % 2)
        self._pages = QStackedWidget()
        self._pages.addWidget(self.guide)
        self._pages.addWidget(result)
        whole = QWidget()
        whole.setMinimumWidth(46 * self.fontMetrics().averageCharWidth())
        column = QVBoxLayout(whole)
        column.addWidget(self.choice)
        column.addWidget(self._pages)
        self.setWidget(whole)

    def close_for_good(self) -> None:
        """Lets go of QGIS, which outlives the plugin."""
        self._soon.stop()
        self._front.stop()
        self._watch(None)
        for signal, slot in self._links:
            signal.disconnect(slot)
        self._iface.mapCanvas().viewport().removeEventFilter(self)
        self._iface.removeDockWidget(self)
        self.setParent(None)
        self.deleteLater()

    def announce(self, record: Json) -> None:
        """Shows a run that has just ended."""
        self._latest = self._wanted = record
        self._refresh_soon()
        # By then QGIS has opened its Results Viewer.
        self._front.start(100)

    def _come_forward(self) -> None:
        """Shares its room with the docks of Processing as tabs, since a card needs the whole height."""
        window = self._iface.mainWindow()
        for name in _NEIGHBOURS:
            other = window.findChild(QDockWidget, name)
            is_beside = other is not None and window.dockWidgetArea(other) == window.dockWidgetArea(self)
            if is_beside and other.isVisible() and not other.isFloating() and not self.isFloating():
                window.tabifyDockWidget(other, self)
        self.setUserVisible(True)

    def _forget(self) -> None:
        self._latest = self._wanted = None
        self._refresh_soon()

    def _refresh_soon(self, *_: Any) -> None:
        self._soon.start(50)

    def refresh(self) -> None:
        """Reads the project's runs again."""
        self._runs = records.runs(self._project)
        if self._latest and any(_is_same(run.record, self._latest) for run in self._runs):
            self._latest = None
        if self._latest:
            self._runs.insert(0, Run(self._latest, self._latest["title"]))
        self.choice.clear()
        self.choice.addItems([*(run.name for run in self._runs), _NEW])
        shown = set(self._run.layers if self._run else [])
        wanted = [run for run in self._runs if self._wanted and _is_same(run.record, self._wanted)]
        kept = [run for run in self._runs if shown & set(run.layers)]
        self._show(next(iter([*wanted, *kept, *self._runs]), None))
        self._wanted = self._latest

    def _follow(self, layer: core.QgsMapLayer | None) -> None:
        own = [run for run in self._runs if layer is not None and layer.id() in run.layers]
        if own and own[0] is not self._run:
            self._show(own[0])

    def _show(self, run: Run | None) -> None:
        is_unchanged = run is not None and self._run is not None and run.record == self._run.record
        self._run = run
        self.choice.setCurrentIndex(
            next((i for i, own in enumerate(self._runs) if own is run), len(self._runs))
        )
        self._pages.setCurrentIndex(run is not None)
        self._watch(self._project.mapLayer(run.clusters or "") if run else None)
        if run is None:
            return
        record = run.record
        self.buttons["Run again"].setEnabled(bool(record["algorithm"]))
        self.buttons["Open report"].setEnabled(run.report(self._project) is not None)
        self.buttons["Make a page"].setEnabled(bool(run.layers))
        if is_unchanged:
            return self._choose(self.clusters.currentRow())
        self.finding.setText(record["finding"])
        cautions = [label(f"⚠ {caution}") for caution in record["cautions"]]
        remedies = [
            _button(textwrap.fill(own["label"], 42), functools.partial(self._run_again, own["settings"]))
            for own in record["remedies"]
        ]
        heading = [label("<b>Before you rely on this</b>", markup=True)] if cautions else []
        _replace(self._cautions, [*heading, *cautions, *remedies])
        self.clusters.clear()
        for card in record["cards"]:
            self.clusters.addItem(card["title"] + ("" if card["is_shown"] else " (could be chance)"))
        count = len(record["cards"])
        self.clusters.setVisible(count > 1)
        self.clusters.setFixedHeight(min(count, _MOST_LISTED) * max(self.clusters.sizeHintForRow(0), 1) + 6)
        self.clusters.setCurrentRow(0)
        self._choose(self.clusters.currentRow())

    def _chosen(self) -> Json | None:
        row, cards = self.clusters.currentRow(), self._run.record["cards"] if self._run else []
        return cards[row] if 0 <= row < len(cards) else None

    def _choose(self, _: int) -> None:
        card = self._chosen()
        self.status.hide()
        _replace(self._card, [card_view.widget(card, self.finding.text())] if card else [])
        has_input = self._run is not None and "INPUT" in self._run.record["settings"]
        self.buttons["Select its points"].setEnabled(
            bool(card and has_input and (card["key"] or card["rows"]))
        )
        if self.clusters.hasFocus():
            self._zoom()

    def _zoom(self) -> None:
        card, canvas = self._chosen(), self._iface.mapCanvas()
        feature = self._run.feature(self._project, card) if self._run and card else None
        if feature is not None and feature.hasGeometry() and self._watched is not None:
            box = canvas.mapSettings().layerExtentToOutputExtent(
                self._watched, feature.geometry().boundingBox()
            )
            box.scale(2.5)
            canvas.setExtent(box)
            canvas.refresh()
            canvas.flashFeatureIds(self._watched, [feature.id()], flashes=1)

    def _watch(self, layer: core.QgsVectorLayer | None) -> None:
        if self._watched is not None:
            # A layer that has been removed is gone with its signals.
            with contextlib.suppress(RuntimeError, TypeError):
                self._watched.selectionChanged.disconnect(self._selected)
        self._watched = layer
        if layer is not None:
            layer.selectionChanged.connect(self._selected)

    def _selected(self, *_: Any) -> None:
        if self._watched is not None:
            self._choose_among(list(self._watched.selectedFeatures())[:1])

    def _choose_among(self, features: list[core.QgsFeature]) -> None:
        """Chooses the smallest that has a card, which a larger one would otherwise hide."""
        for feature in sorted(features, key=lambda one: one.geometry().area()):
            if self._run is not None and (card := self._run.card(feature)):
                self.clusters.setCurrentRow(self._run.record["cards"].index(card))
                return self._zoom()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """A click on a cluster chooses it, unless the map's tool is one that draws, zooms or selects."""
        canvas = self._iface.mapCanvas()
        if event.type() == QEvent.Type.MouseButtonPress and event.button() == Qt.MouseButton.LeftButton:
            self._pressed = (event.pos(), canvas.getCoordinateTransform().toMapCoordinates(event.pos()))
        elif event.type() == QEvent.Type.MouseButtonRelease and self._pressed:
            (pixel, place), self._pressed = self._pressed, None
            tool = canvas.mapTool()
            only_looks = tool is None or tool.inherits("QgsMapToolPan") or tool.inherits("QgsMapToolIdentify")
            if only_looks and self.isVisible() and (event.pos() - pixel).manhattanLength() < 4:
                QTimer.singleShot(0, lambda: self._clicked(place))
        return False

    def _clicked(self, place: core.QgsPointXY) -> None:
        canvas = self._iface.mapCanvas()
        layer = self._project.mapLayer(self._run.clusters or "") if self._run else None
        if layer is None or self._run is None or layer not in canvas.layers():
            return
        box = core.QgsRectangle(place, place).buffered(4 * canvas.mapUnitsPerPixel())
        request = core.QgsFeatureRequest(canvas.mapSettings().mapToLayerCoordinates(layer, box))
        request.setFlags(core.QgsFeatureRequest.Flag.ExactIntersect)
        drawn = page_map.drawn(layer, request)
        self._choose_among([feature for feature, _ in drawn])

    def _say(self, text: str) -> None:
        self.status.setText(text)
        self.status.show()

    def _select(self) -> None:
        if self._run is not None and (card := self._chosen()):
            self._say(selecting.select(self._project, self._run, card))

    def _run_again(self, remedy: Json) -> None:
        if self._run is not None:
            record = self._run.record
            opened = rerunning.dialog(record["algorithm"], {**record["settings"], **remedy}, whole=True)
            # The selection may be another by now.
            if any(isinstance(one, dict) and one.get("selected") for one in record["settings"].values()):
                self._say("That run used selected features only. Check the selection, and press Run.")
            elif remedy:
                opened.runButton().click()

    def _open_report(self) -> None:
        if self._run is not None and (report := self._run.report(self._project)):
            QDesktopServices.openUrl(QUrl.fromLocalFile(str(report)))

    def _make_a_page(self) -> None:
        if self._run is not None:
            self._iface.openLayoutDesigner(page.make(self._project, self._run))


def _is_same(one: Json, other: Json) -> bool:
    return all(one[key] == other[key] for key in ("title", "finding", "worded"))


def _button(text: str, action: Callable[[], object]) -> QPushButton:
    made = QPushButton(text.replace("&", "&&"))
    made.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
    made.clicked.connect(lambda: action())
    return made


def _replace(layout: QVBoxLayout, widgets: list[QWidget]) -> None:
    while (item := layout.takeAt(0)) is not None:
        item.widget().hide()
        item.widget().deleteLater()
    for widget in widgets:
        layout.addWidget(widget)
