"""The QGIS plugin: a Processing provider with an algorithm for each that the engine declares."""

from __future__ import annotations

from pathlib import Path

from qgis import gui, utils
from qgis.core import (
    Qgis,
    QgsApplication,
    QgsMessageLog,
    QgsProcessingModelAlgorithm,
    QgsProcessingProvider,
    QgsProject,
    QgsSettings,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QApplication

from .. import engine, library
from ..errors import ScanscapeError
from . import announcing, playing, widgets
from .algorithm import ICON, Algorithm, MissingEngine
from .menu import Menu
from .panel import Panel

MODELS = Path(__file__).parents[1] / "models"
_SEEN = "scanscape/panelSeen"
# From QGIS 4.2 on, an algorithm's dialog is a widget that can be docked.
_DIALOG = getattr(gui, "QgsProcessingAlgorithmWidgetBase", None) or gui.QgsProcessingAlgorithmDialogBase


class _Description(QgsProcessingProvider):
    """What algorithms ask of their provider."""

    def id(self) -> str:
        return "scanscape"

    def name(self) -> str:
        return "Scanscape"

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def supportsNonFileBasedOutput(self) -> bool:
        return True

    def supportedOutputVectorLayerExtensions(self) -> list[str]:
        return ["gpkg", "shp", "geojson", "fgb", "csv", "xlsx", "ods"]

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return ["tif", "tiff"]

    def supportedOutputRasterLayerFormatAndExtensions(self) -> list[tuple[str, str]]:
        # QGIS 4 asks for this in place of the above.
        return [("GTiff", extension) for extension in self.supportedOutputRasterLayerExtensions()]

    def defaultVectorFileExtension(self, hasGeometry: bool = True) -> str:
        # The user's default may be the Shapefile, which holds no plain table and cuts names short.
        return "gpkg"

    def defaultRasterFileExtension(self) -> str:
        return "tif"

    def loadAlgorithms(self) -> None:
        pass


class Provider(_Description):
    """Scanscape in the Toolbox."""

    def __init__(self) -> None:
        super().__init__()
        # The provider of whatever is still open when this one is deleted. It is never deleted itself.
        self.lasting = _Description()
        sip.transferto(self.lasting, None)
        # The name of each example model, by its file.
        self.models: dict[Path, str] = {}

    def release_dialogs(self) -> None:
        """The dialog of a model has a copy of it, which would go on pointing to this provider."""
        for window in QApplication.allWidgets():
            if window.inherits(_DIALOG.__name__):
                shown = sip.cast(window, _DIALOG).algorithm()
                if shown is not None and shown.provider() is self:
                    shown.setProvider(self.lasting)

    def loadAlgorithms(self) -> None:
        try:
            groups = engine.groups()
        except ScanscapeError as error:
            QgsMessageLog.logMessage(str(error), "Scanscape", Qgis.MessageLevel.Critical)
            self.addAlgorithm(MissingEngine(str(error)))
            return
        for group in groups:
            for declaration in group["algorithms"]:
                self.addAlgorithm(Algorithm(group, declaration, self.lasting))
        # A model looks its steps up in the registry, so it can be read only once the provider is there.
        if QgsApplication.processingRegistry().providerById(self.id()):
            for path in sorted(MODELS.glob("*.model3")):
                model = QgsProcessingModelAlgorithm()
                if model.fromFile(str(path)):
                    model.setSourceFilePath(str(path))
                    self.models[path] = model.name()
                    self.addAlgorithm(model)


def _play() -> None:
    playing.show(QgsProject.instance(), utils.iface.mapCanvas().temporalRange())


class Plugin:
    """What QGIS loads and unloads."""

    def __init__(self) -> None:
        self.provider: Provider | None = None
        self.menu: Menu | None = None
        self.panel: Panel | None = None

    def initProcessing(self) -> None:
        if self.provider is None:
            library.profile = Path(QgsApplication.qgisSettingsDirPath())
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)
            self.provider.refreshAlgorithms()

    def initGui(self) -> None:
        widgets.register()
        self.initProcessing()
        if utils.iface is None:
            return
        if missing := QgsApplication.processingRegistry().algorithmById("scanscape:unavailable"):
            announcing.show(missing.displayName(), Qgis.MessageLevel.Critical)
        elif self.provider is not None:
            self.panel = Panel(utils.iface)
            utils.iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.panel)
            # A newcomer sees it once. After that QGIS remembers whether it is open.
            self.panel.setVisible(not QgsSettings().value(_SEEN, False, bool))
            QgsSettings().setValue(_SEEN, True)
            announcing.listeners.append(self.panel.announce)
            announcing.mend_batches()
            self.menu = Menu(utils.iface, self.provider.models, self.panel)
            utils.iface.mapCanvas().temporalRangeChanged.connect(_play)

    def unload(self) -> None:
        widgets.unregister()
        if self.menu is not None:
            utils.iface.mapCanvas().temporalRangeChanged.disconnect(_play)
            self.menu.remove()
            self.menu = None
        if self.panel is not None:
            announcing.listeners.remove(self.panel.announce)
            self.panel.close_for_good()
            self.panel = None
        if self.provider is not None:
            self.provider.release_dialogs()
            QgsApplication.processingRegistry().removeProvider(self.provider)
            self.provider = None
