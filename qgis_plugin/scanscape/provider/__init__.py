"""The QGIS plugin: a Processing provider with an algorithm for each that the engine declares."""

from __future__ import annotations

from pathlib import Path

from qgis.core import Qgis, QgsApplication, QgsMessageLog, QgsProcessingModelAlgorithm, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .. import engine
from ..errors import ScanscapeError
from .algorithm import ICON, Algorithm, MissingEngine

MODELS = Path(__file__).parents[1] / "models"


class Provider(QgsProcessingProvider):
    """Scanscape in the Toolbox."""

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

    def loadAlgorithms(self) -> None:
        try:
            groups = engine.groups()
        except ScanscapeError as error:
            QgsMessageLog.logMessage(str(error), "Scanscape", Qgis.MessageLevel.Critical)
            self.addAlgorithm(MissingEngine(str(error)))
            return
        for group in groups:
            for declaration in group["algorithms"]:
                self.addAlgorithm(Algorithm(group, declaration))
        # A model looks its steps up in the registry, so it can be read only once the provider is there.
        if QgsApplication.processingRegistry().providerById(self.id()):
            for path in sorted(MODELS.glob("*.model3")):
                model = QgsProcessingModelAlgorithm()
                if model.fromFile(str(path)):
                    model.setSourceFilePath(str(path))
                    self.addAlgorithm(model)


class Plugin:
    """What QGIS loads and unloads."""

    def __init__(self) -> None:
        self.provider: Provider | None = None

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)
            self.provider.refreshAlgorithms()

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
            self.provider = None
