"""Saves a picture of every dialog, and of the window after a scan from the dialog.

Usage: python -m tools.screenshots FOLDER      (needs xvfb-run)
"""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

from . import desktop


def main(folder: Path) -> None:
    from . import samples

    samples.write(folder)
    with tempfile.TemporaryDirectory() as profile:
        desktop.run("tools.screenshots.take", [str(folder)], Path(profile))


def take(destination: str) -> None:
    """Runs inside QGIS."""
    import processing
    from qgis.core import QgsApplication, QgsProject, QgsVectorLayer
    from qgis.PyQt.QtTest import QTest
    from qgis.PyQt.QtWidgets import QDockWidget
    from qgis.utils import iface

    folder = Path(destination)
    iface.mainWindow().resize(1200, 760)
    table = f"{(folder / 'shops.csv').as_uri()}?xField=x&yField=y&crs=EPSG:32633"
    shops = QgsProject.instance().addMapLayer(QgsVectorLayer(table, "shops", "delimitedtext"))
    shops.renderer().symbol().setSize(0.3)
    for algorithm in QgsApplication.processingRegistry().providerById("scanscape").algorithms():
        scan = algorithm.name() == "turnoverscan"
        dialog = processing.createAlgorithmDialog(
            algorithm.id(), {"OPENED": "opened", "CLOSED": "closed"} if scan else {}
        )
        dialog.resize(1000, 950)
        dialog.show()
        QTest.qWait(300)
        dialog.grab().save(str(folder / f"dialog_{algorithm.name()}.png"))
        if scan:
            dialog.runButton().click()
            while not dialog.runButton().isEnabled():
                QTest.qWait(200)
            dialog.grab().save(str(folder / "log.png"))
        dialog.close()
    for dock in iface.mainWindow().findChildren(QDockWidget):
        dock.setVisible(dock.objectName() == "Layers")
    QTest.qWait(300)
    iface.zoomFull()
    QTest.qWait(3000)
    iface.mainWindow().grab().save(str(folder / "window.png"))


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
