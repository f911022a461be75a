"""Writes plugins.xml beside the plugin's ZIP. Through it QGIS's plugin manager installs and upgrades that.

Usage: python -m tools.repository ZIP ADDRESS [TAG]      (ADDRESS is where the ZIP will be downloaded from)
"""

from __future__ import annotations

import configparser
import sys
import zipfile
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

# The elements that repeat the plugin's metadata, with their keys there.
_REPEATED = {
    "version": "version",
    "description": "description",
    "about": "about",
    "author_name": "author",
    "tags": "tags",
    "category": "category",
    "qgis_minimum_version": "qgisMinimumVersion",
    "qgis_maximum_version": "qgisMaximumVersion",
}


def write(archive: Path, address: str, tag: str | None = None) -> Path:
    """Describes the ZIP as its own metadata do. A release's `tag` must name that version."""
    metadata = configparser.ConfigParser(interpolation=None)
    with zipfile.ZipFile(archive) as file:
        metadata.read_string(file.read("scanscape/metadata.txt").decode())
    about = metadata["general"]
    if tag not in (None, f"v{about['version']}"):
        sys.exit(
            f"The tag is {tag}, and the plugin's version is {about['version']}. QGIS offers an upgrade only "
            "for a higher version, so make the two agree."
        )
    root = Element("plugins")
    plugin = SubElement(root, "pyqgis_plugin", name=about["name"], version=about["version"])
    # QGIS takes the plugin's id from file_name, whatever the download is called.
    own = {"file_name": "scanscape.zip", "download_url": address, "experimental": "False"}
    for element, text in {**{element: about[key] for element, key in _REPEATED.items()}, **own}.items():
        SubElement(plugin, element).text = text
    indent(root)
    ElementTree(root).write(path := archive.with_name("plugins.xml"), encoding="utf-8", xml_declaration=True)
    return path


if __name__ == "__main__":
    if len(sys.argv) not in (3, 4):
        sys.exit(__doc__)
    print(f"Wrote {write(Path(sys.argv[1]), *sys.argv[2:])}.")
