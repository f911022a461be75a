"""Turns the README and docs/ into the HTML manual that ships in the plugin."""

from __future__ import annotations

import html
import re
import shutil
from pathlib import Path

import markdown

from .qgis_process import ROOT

PAGE = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title><style>{style} img {{ max-width: 100%; }}</style></head>
<body><nav><a href="{home}README.html">Scanscape manual</a></nav>{body}</body></html>
"""
# The tutorial and the method of each group of the Toolbox.
GROUPS = {
    "Openings and closures": "turnover",
    "Hotspots": "hotspots",
    "Space and time": "spacetime",
    "Public health": "surveillance",
    "Incidents": "incidents",
    "Surface tests": "surfaces",
    "Point patterns": "patterns",
    "Several types of point": "types",
    "Points along streets": "streets",
    "Results": "models",
}
# Those of the algorithms that have pages apart from their group's.
OWN_PAGES = {
    "countsurface": "people",
    "servicegaps": "people",
    "zonetest": "zones",
    "runsatscan": "satscan",
    "rates": "rates",
}
# The tutorials whose methods have a page of another name.
METHODS = {"surveillance": "health", "rates": "health"}


def write(folder: Path) -> None:
    """Writes every page, and one for each algorithm, which its Help button opens."""
    shutil.copytree(ROOT / "docs/images", folder / "docs/images")
    for source in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]:
        _page(folder, source.relative_to(ROOT), source.read_text(encoding="utf-8"))
    start, *sections, shared = (ROOT / "docs/reference.md").read_text(encoding="utf-8").split("\n## ")
    for section in sections:
        algorithm, name, text = re.split(r"\n\n\*\*(.*?)\.\*\* ", section, maxsplit=1)
        (group,) = [
            page for title, page in GROUPS.items() if re.search(rf"- {title}:.*\(#{algorithm}\)", start)
        ]
        page = OWN_PAGES.get(algorithm, group)
        method = f"docs/methods/{METHODS.get(page, page)}.md"
        method = f" · [Method]({method})" * (ROOT / method).exists()
        links = f"[Tutorial](docs/{page}.md){method} · `scanscape:{algorithm}`"
        _page(folder, Path(f"{algorithm}.md"), f"# {name}\n\n{links}\n\n{text}\n## {shared}")


def _page(folder: Path, path: Path, text: str) -> None:
    body = markdown.markdown(text.replace("\\<", "&lt;"), extensions=["tables", "fenced_code", "toc"])
    body = re.sub(r'href="([^":]+)\.md(#[^"]*)?"', r'href="\1.html\2"', body)
    # The source code does not ship.
    body = re.sub(r'<a href="[^":]+\.(?:rs|py)">(.*?)</a>', r"\1", body)
    title, style = (
        html.escape(text.splitlines()[0].lstrip("# ")),
        (ROOT / "engine/report/src/page.css").read_text(),
    )
    target = folder / path.with_suffix(".html")
    target.parent.mkdir(parents=True, exist_ok=True)
    page = PAGE.format(title=title, style=style, home="../" * (len(path.parts) - 1), body=body)
    target.write_text(page, encoding="utf-8")
