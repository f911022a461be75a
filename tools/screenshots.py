"""Runs inside QGIS: saves a picture of every dialog, and of the window after a scan from the dialog.

Usage: python -m tools.screenshots FOLDER      (needs xvfb-run)
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import traceback
from pathlib import Path


def outside(folder: Path) -> None:
    """Starts QGIS on a virtual screen, to run `inside`."""
    from . import samples
    from .qgis_process import ROOT, environment

    samples.write(folder)
    with tempfile.TemporaryDirectory() as scratch:
        settings, script = Path(scratch) / "settings.ini", Path(scratch) / "start.py"
        feed = "[core]\nNewsFeed\\httpsfeedqgisorg\\disabled=true\n"
        settings.write_text(f"{feed}[PythonPlugins]\nscanscape=true\nprocessing=true\n")
        imports = f"import sys\nsys.path.append({str(ROOT)!r})\nfrom tools.screenshots import inside\n"
        script.write_text(f"{imports}inside({str(folder)!r})")
        command = ["xvfb-run", "-a", "-s", "-screen 0 1400x1000x24", "qgis", "--nologo", "--noversioncheck"]
        command += ["--globalsettingsfile", str(settings), "--code", str(script)]
        subprocess.run(
            command, env={**environment(Path(scratch)), "QT_QPA_PLATFORM": "xcb"}, check=True, timeout=600
        )


def inside(folder: str) -> None:
    """Takes the pictures, and ends QGIS."""
    try:
        _take(Path(folder))
    except Exception:
        traceback.print_exc(file=sys.__stderr__)
        os._exit(1)
    os._exit(0)


def _take(folder: Path) -> None:
    import processing
    from qgis.core import QgsApplication, QgsProject, QgsVectorLayer
    from qgis.PyQt.QtTest import QTest
    from qgis.PyQt.QtWidgets import QDockWidget
    from qgis.utils import iface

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
    outside(Path(sys.argv[1]).resolve())
