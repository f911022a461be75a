"""Saves a picture of every dialog, and of the window after a scan of the sample data.

Usage: python -m tools.screenshots FOLDER      (needs xvfb-run)
"""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

from . import desktop


def main(folder: Path) -> None:
    from . import extras

    extras.write(extras.PACKAGE)
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as profile:
        desktop.run("tools.screenshots.take", [str(folder)], Path(profile))


def take(destination: str) -> None:
    """Runs inside QGIS."""
    from qgis.core import QgsApplication, QgsProject
    from qgis.PyQt.QtCore import Qt
    from qgis.PyQt.QtWidgets import QDockWidget
    from qgis.utils import iface, plugins

    folder, window = Path(destination), iface.mainWindow()
    window.resize(1300, 820)
    plugins["scanscape"].menu.load_samples()
    for algorithm in QgsApplication.processingRegistry().providerById("scanscape").algorithms():
        dialog = desktop.dialog(algorithm.name())
        dialog.resize(1000, 950)
        desktop.wait(0.2)
        dialog.grab().save(str(folder / f"dialog_{algorithm.name()}.png"))
        if algorithm.name() == "turnoverscan":
            desktop.press_run(dialog)
            dialog.grab().save(str(folder / "log.png"))
        dialog.close()
    for dock in window.findChildren(QDockWidget):
        dock.setVisible(dock.objectName() == "Layers")
    window.resizeDocks([window.findChild(QDockWidget, "Layers")], [370], Qt.Orientation.Horizontal)
    desktop.wait(0.3)
    # The message bar lies over the top of the map.
    extent = QgsProject.instance().mapLayersByName("shops")[0].extent()
    extent.setYMaximum(extent.yMaximum() + extent.height() / 5)
    iface.mapCanvas().setExtent(extent)
    iface.mapCanvas().refresh()
    desktop.wait(2)
    window.grab().save(str(folder / "window.png"))


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
