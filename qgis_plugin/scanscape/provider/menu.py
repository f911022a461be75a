"""Plugins > Scanscape: the panel, the sample data, the example models and the manual."""

from __future__ import annotations

import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

from qgis import core
from qgis.PyQt.QtCore import QTimer, QUrl
from qgis.PyQt.QtGui import QDesktopServices, QIcon
from qgis.PyQt.QtWidgets import QAction

from . import announcing
from .algorithm import ICON, MANUAL

TITLE = "&Scanscape"
SAMPLES = Path(__file__).parents[1] / "samples"
# Each tutorial's files, from the top of the map down. They overlap, so only the first group is shown.
_GROUPS = {
    "Openings and closures": (
        "shops.csv zones.gpkg boroughs.gpkg census_2005.csv census_2012.csv census_2020.csv"
    ),
    "Hotspots": "leak.tif leak_years.nc districts.gpkg",
    "Space and time": "fever.csv",
    "Public health": "line_list.csv cooling_towers.csv strokes.csv",
    "Incidents": "burglaries.csv",
    "Surface tests": (
        "stores.gpkg houses.gpkg quarters.gpkg parks.gpkg tracts.gpkg students.tif pensioners.tif"
    ),
    "Age groups": "cafes.gpkg teens.tif twenties.tif thirties.tif residents.tif",
    "Point patterns": "oaks.gpkg ferns.gpkg pines.gpkg wetness.tif wood.gpkg",
    "Several types of point": "patients.gpkg stalls.gpkg",
    "Points along streets": "open_traders.gpkg traders.gpkg streets.gpkg",
}


class Menu:
    """The entries, for as long as the plugin is on. `models` has the name of each example model's file."""

    def __init__(self, iface: Any, models: dict[Path, str], panel: Any) -> None:
        self._iface = iface
        self._actions: list[QAction] = []
        self._add("Panel", lambda: panel.setUserVisible(True))
        self._actions[0].setIcon(QIcon(ICON))
        self._actions[0].setToolTip("Scanscape panel")
        iface.addToolBarIcon(self._actions[0])
        self._add("Load Sample Data", self.load_samples)
        for path, name in models.items():
            self._add(f"Open in the Modeler: {name}", lambda path=path: _edit(path))  # type: ignore[misc]
        self._add("Manual", lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(str(MANUAL / "README.html"))))

    def _add(self, text: str, do: Callable[[], object]) -> None:
        self._actions.append(QAction(text, self._iface.mainWindow()))
        self._actions[-1].triggered.connect(lambda: do())
        self._iface.addPluginToMenu(TITLE, self._actions[-1])

    def remove(self) -> None:
        self._iface.removeToolBarIcon(self._actions[0])
        for action in self._actions:
            self._iface.removePluginMenu(TITLE, action)
            action.deleteLater()

    def load_samples(self) -> None:
        """Loads copies, since an upgrade writes over the plugin's own files. Those already there are kept."""
        folder = Path(core.QgsApplication.qgisSettingsDirPath(), "scanscape-samples")
        try:
            folder.mkdir(exist_ok=True)
            for file in SAMPLES.iterdir():
                if not (folder / file.name).exists():
                    shutil.copyfile(file, folder / f".{file.name}").replace(folder / file.name)
        except OSError as error:
            said = f"The sample data could not be copied: {error}. Make room, or install the ZIP again."
            announcing.show(said, core.Qgis.MessageLevel.Critical)
            return
        project = core.QgsProject.instance()
        samples = project.layerTreeRoot().insertGroup(0, "Scanscape samples")
        for index, (name, files) in enumerate(_GROUPS.items()):
            group = samples.addGroup(name)
            for sample in files.split():
                node = group.addLayer(project.addMapLayer(_layer(folder / sample), False))
                node.setItemVisibilityChecked(not sample.startswith(("census", "zones")))
                node.setExpanded(False)
            group.setItemVisibilityChecked(index == 0)
        self._iface.setActiveLayer(samples.findLayers()[0].layer())
        # In an empty project QGIS zooms out to all the layers, once it is idle.
        QTimer.singleShot(100, self._iface.zoomToActiveLayer)


def _layer(path: Path) -> core.QgsMapLayer:
    if path.suffix in (".tif", ".nc"):
        return core.QgsRasterLayer(str(path), path.stem)
    if path.suffix == ".csv":
        layer = core.QgsVectorLayer(
            f"{path.as_uri()}?xField=x&yField=y&crs=EPSG:32633", path.stem, "delimitedtext"
        )
    else:
        layer = core.QgsVectorLayer(str(path), path.stem, "ogr")
    if layer.geometryType() == core.QgsWkbTypes.GeometryType.PointGeometry:
        look = {
            "color": "29,35,43",
            "size": "0.7" if layer.featureCount() > 500 else "1.6",
            "outline_style": "no",
        }
        layer.renderer().setSymbol(core.QgsMarkerSymbol.createSimple(look))
    elif layer.geometryType() == core.QgsWkbTypes.GeometryType.LineGeometry:
        layer.renderer().setSymbol(core.QgsLineSymbol.createSimple({"line_color": "150,160,170"}))
    elif path.stem != "houses":
        look = {"color": "200,220,190,110", "outline_color": "90,100,110"}
        layer.renderer().setSymbol(core.QgsFillSymbol.createSimple(look))
    return layer


def _edit(path: Path) -> None:
    """The model has no file of its own, so saving it asks for one."""
    from processing.modeler.ModelerDialog import ModelerDialog

    model = core.QgsProcessingModelAlgorithm()
    model.fromFile(str(path))
    ModelerDialog.create(model).show()
