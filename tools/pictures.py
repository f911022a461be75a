"""Draws again the pictures of the manual that show a finding or the screen.

Usage: python -m tools.pictures      (needs xvfb-run, Chromium and Pillow)
"""

from __future__ import annotations

import re
import subprocess
import tempfile
from pathlib import Path

from PIL import Image, ImageChops

from . import desktop, extras, render, samples
from .qgis_process import ROOT, Profile, with_programs

IMAGES = ROOT / "docs/images"
# Each picture's report, which a command of its page writes. It shows the top of that down to some
# pixels, or the figure that holds some words.
REPORTS: dict[str, tuple[str, int | str]] = {
    "incidents_spots": ("briefing.html", 1100),
    "rates_report": ("inquiry.html", 1300),
    "surveillance_page": ("morning.html", 1090),
    "patterns_density": ("density.html", 860),
    "patterns_marks": ("marks.html", 670),
    "people_gaps": ("gaps.html", 880),
    "streets_scan": ("stretches.html", "Many closings"),
    "studies_ages": ("ages.html", "twenties"),
    "studies_oaks": ("model.html", "imulated"),
    "studies_shops": ("kinds.html", "Few openings"),
    "surfaces_sweep": ("sweep.html", 900),
    "surfaces_test": ("test.html", 1700),
    "zones_report": ("zones.html", 1290),
}


def _draw(name: str, report: str, part: int | str, folder: Path) -> None:
    page = (ROOT / f"docs/{name.partition('_')[0]}.md").read_text().replace("\\\n", "")
    command = next(
        line for line in page.splitlines() if f"OUTPUT_REPORT={report}" in line or line.endswith(f" {report}")
    )
    if command.startswith("scanscape"):
        # The commands before it make its history.
        command = page[page.index("```sh") + 5 : page.index(command)] + command
    script, profile = with_programs(command), Profile(folder / "profile")
    subprocess.run(["sh", "-c", script], cwd=folder, env=profile.environment, check=True, capture_output=True)
    if isinstance(part, str):
        text = (folder / report).read_text()
        figure = next(one for one in re.findall("<figure.*?</figure>", text, re.DOTALL) if part in one)
        (folder / report).write_text(text.partition("<body>")[0] + figure)
    render.report(str(IMAGES / f"{name}.png"), str(folder / report), part if isinstance(part, int) else 1200)


def _shrink(path: Path) -> None:
    """Cuts off the white at its foot, and keeps 256 colours."""
    image = Image.open(path).convert("RGB")
    *_, bottom = ImageChops.invert(image).getbbox() or (image.height,)
    image.crop((0, 0, image.width, min(bottom + 12, image.height))).quantize(256).save(path, optimize=True)


def screen() -> None:
    """Runs inside QGIS: the tutorial's first scan, and its page."""
    from qgis.core import QgsLayoutExporter, QgsProject
    from qgis.PyQt.QtCore import Qt
    from qgis.PyQt.QtWidgets import QDockWidget
    from qgis.utils import iface, plugins

    window, plugin, project = iface.mainWindow(), plugins["scanscape"], QgsProject.instance()
    window.setGeometry(0, 0, 1400, 950)
    for dock in window.findChildren(QDockWidget):
        dock.setVisible(dock.objectName() in ("Layers", plugin.panel.objectName()))
    window.resizeDocks([plugin.panel], [370], Qt.Orientation.Horizontal)
    desktop.wait(0.5)
    plugin.menu.load_samples()
    desktop.wait(0.5)
    dialog = desktop.dialog("turnoverscan", PLACES=project.mapLayersByName("boroughs")[0].id(), NOUN="shops")
    desktop.press_run(dialog)
    dialog.close()
    desktop.wait(2)
    window.grab().save(str(IMAGES / "turnover_qgis.png"))
    plugin.panel.buttons["Make a page"].click()
    (layout,) = project.layoutManager().printLayouts()
    QgsLayoutExporter(layout).renderPageToImage(0, dpi=100).save(str(IMAGES / "sharing_page.png"))


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        samples.write(Path(scratch))
        for name, (report, part) in REPORTS.items():
            _draw(name, report, part, Path(scratch))
        extras.write(extras.PACKAGE)
        desktop.run("tools.pictures.screen", [], Path(scratch) / "desktop")
    for name in [*REPORTS, "turnover_qgis", "sharing_page"]:
        _shrink(IMAGES / f"{name}.png")


if __name__ == "__main__":
    main()
