"""Unpacks the plugin's ZIP into a profile, starts it, and runs a scan. Give it to QGIS's own Python.

Usage: python smoke.py scanscape.zip      (QGIS_CUSTOM_CONFIG_PATH should name a scratch profile)
"""

from __future__ import annotations

import csv
import os
import sys
import tempfile
import zipfile
from pathlib import Path

from qgis import utils
from qgis.core import Qgis, QgsApplication


def install(archive: str) -> None:
    """QGIS's installer needs the main window, so this does what that does."""
    plugins = Path(QgsApplication.qgisSettingsDirPath()) / "python" / "plugins"
    plugins.mkdir(parents=True, exist_ok=True)
    python = Path(QgsApplication.pkgDataPath()) / "python"
    sys.path += [str(python), str(python / "plugins"), str(plugins)]
    zipfile.ZipFile(archive).extractall(plugins)
    utils.plugin_paths = [str(plugins)]
    utils.updateAvailablePlugins()
    if not (utils.loadPlugin("scanscape") and utils.startProcessingPlugin("scanscape")):
        sys.exit("The plugin did not start.")
    if failed := QgsApplication.processingRegistry().algorithmById("scanscape:unavailable"):
        sys.exit(failed.displayName())


def scan(folder: Path) -> list[dict[str, str]]:
    """The circles of a square of shops, in degrees, whose south-west corner has closed."""
    import processing

    shops = [
        f"{10 + x / 1000},{50 + y / 1000},{2010 if max(x, y) < 4 else ''}"
        for x in range(30)
        for y in range(30)
    ]
    (folder / "shops.csv").write_text("\n".join(["lon,lat,closed", *shops, ""]))
    outputs = {"OUTPUT_CIRCLES": str(folder / "circles.csv"), "OUTPUT_MAP": str(folder / "map.tif")}
    processing.run("scanscape:turnoverscan", {"INPUT": str(folder / "shops.csv"), **outputs})
    return list(csv.DictReader((folder / "circles.csv").read_text().splitlines()))


if __name__ == "__main__":
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    application = QgsApplication([], True)
    application.initQgis()
    install(sys.argv[1])
    top = scan(Path(tempfile.mkdtemp()))[0]
    print(f"In QGIS {Qgis.version()}, the top circle is {top['type']}, with p = {top['p']}.", flush=True)
    # QGIS without a window often crashes while it shuts down.
    os._exit(0 if (top["type"], top["p"]) == ("D+", "0.001") else 1)
