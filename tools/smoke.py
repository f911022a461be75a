"""Installs the plugin's ZIP as "Install from ZIP" does, and runs a scan. Give it to QGIS's own Python.

Usage: python smoke.py scanscape.zip      (QGIS_CUSTOM_CONFIG_PATH should name a scratch profile)
"""

from __future__ import annotations

import csv
import os
import sys
import tempfile
from pathlib import Path
from unittest import mock

from qgis import utils
from qgis.core import QgsApplication


def install(archive: str) -> None:
    """Uses QGIS's own installer, with a stand-in for the main window."""
    plugins = Path(QgsApplication.qgisSettingsDirPath()) / "python" / "plugins"
    plugins.mkdir(parents=True, exist_ok=True)
    python = Path(QgsApplication.pkgDataPath()) / "python"
    sys.path += [str(python), str(python / "plugins"), str(plugins)]
    utils.iface = mock.MagicMock()
    utils.iface.mainWindow.return_value = None
    utils.plugin_paths, utils.home_plugin_path, utils.HOME_PLUGIN_PATH = (
        [str(plugins)],
        str(plugins),
        str(plugins),
    )
    import pyplugin_installer

    pyplugin_installer.instance().installFromZipFile(archive)
    utils.iface = None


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
    print(f"The top circle is {top['type']}, with p = {top['p']}.", flush=True)
    # QGIS without a window often crashes while it shuts down.
    os._exit(0 if (top["type"], top["p"]) == ("D+", "0.001") else 1)
