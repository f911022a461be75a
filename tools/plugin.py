"""Builds the plugin's ZIP, whose engine names no GDAL and binds to the one that QGIS has loaded.

python -m tools.plugin          adds this platform's engine to build/libraries, and zips them all
python -m tools.plugin --zip    only zips
"""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "qgis_plugin"))

from scanscape import library  # noqa: E402

LIBRARIES = ROOT / "build" / "libraries"
# The oldest GDAL that the engine's bindings support, so that it calls nothing which a later one alone has.
OLDEST_GDAL = "3.4.0"


def build(profile: str = "release") -> Path:
    """Builds the engine for this platform, and returns its path."""
    target = ROOT / "target" / "portable"
    environment = {**os.environ, "GDAL_NO_PKG_CONFIG": "1", "GDAL_VERSION": OLDEST_GDAL}
    if sys.platform == "win32":
        # Windows needs an import library: GDAL_LIB_DIR holds gdal_i.lib, whose DLL is GDAL_DLL.
        link = [f"/DELAYLOAD:{os.environ.get('GDAL_DLL', 'gdal.dll')}", "delayimp.lib"]
    else:
        empty = target / "no-gdal" / "libgdal.a"
        if not empty.exists():
            empty.parent.mkdir(parents=True, exist_ok=True)
            empty.write_bytes(b"!<arch>\n")
        environment.update(GDAL_STATIC="1", GDAL_LIB_DIR=str(empty.parent))
        link = ["-Wl,-undefined,dynamic_lookup"] if sys.platform == "darwin" else []
    command = [
        "cargo",
        "rustc",
        "--locked",
        "-p",
        "scanscape-ffi",
        "--profile",
        profile,
        "--target-dir",
        str(target),
    ]
    subprocess.run(
        [*command, "--", *(f"-Clink-arg={arg}" for arg in link)], cwd=ROOT, env=environment, check=True
    )
    return target / ("debug" if profile == "dev" else profile) / library.file_name()


def pack(archive: Path, libraries: dict[str, Path]) -> None:
    """Zips the package with the engine of each named platform."""
    package = ROOT / "qgis_plugin" / "scanscape"
    sources = [path for path in package.rglob("*") if path.suffix in (".py", ".svg", ".txt", ".model3")]
    archive.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as file:
        for path in sorted(sources):
            file.write(path, path.relative_to(package.parent))
        file.write(ROOT / "LICENSE", "scanscape/LICENSE")
        for platform, path in libraries.items():
            file.write(path, f"scanscape/lib/{platform}/{path.name}")


def main() -> None:
    if "--zip" not in sys.argv:
        (LIBRARIES / library.platform_name()).mkdir(parents=True, exist_ok=True)
        shutil.copy(build(), LIBRARIES / library.platform_name())
    libraries = {path.parent.name: path for path in sorted(LIBRARIES.glob("*/*"))}
    pack(ROOT / "dist" / "scanscape.zip", libraries)
    print(f"Wrote dist/scanscape.zip, for {', '.join(libraries)}.")


if __name__ == "__main__":
    main()
