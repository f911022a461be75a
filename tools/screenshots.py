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
    from qgis.core import QgsApplication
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
    desktop.wait(2)
    window.grab().save(str(folder / "window.png"))


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
