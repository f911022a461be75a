"""Builds the plugin's ZIP, whose engine names no GDAL and binds to the one that QGIS has loaded.

python -m tools.plugin          adds this platform's engine to build/libraries, and zips them all
python -m tools.plugin --zip    only zips
"""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "qgis_plugin"))

from scanscape import library  # noqa: E402

from . import extras  # noqa: E402

LIBRARIES = ROOT / "build" / "libraries"
# The tests set this to dev, and so pack the engine that they have already built.
PROFILE = os.environ.get("SCANSCAPE_PROFILE", "release")


def build() -> Path:
    """Builds the engine for this platform, and returns its path."""
    environment, empty = dict(os.environ), ROOT / "target" / "no-gdal" / "libgdal.a"
    if not empty.exists():
        empty.parent.mkdir(parents=True, exist_ok=True)
        empty.write_bytes(b"!<arch>\n")
    # The linker takes the first GDAL that it finds, and this one defines nothing.
    flags = ["-L", f"native={empty.parent}"]
    if sys.platform == "win32":
        # Windows needs an import library: GDAL_LIB_DIR holds gdal_i.lib, whose DLL is GDAL_DLL.
        environment["GDAL_NO_PKG_CONFIG"] = "1"
        flags = [f"-Clink-arg=/DELAYLOAD:{os.environ.get('GDAL_DLL', 'gdal.dll')}", "-Clink-arg=delayimp.lib"]
    elif sys.platform == "darwin":
        flags.append("-Clink-arg=-Wl,-undefined,dynamic_lookup")
    command = ["cargo", "rustc", "--locked", "-p", "scanscape-hosted", "--profile", PROFILE, "--", *flags]
    subprocess.run(command, cwd=ROOT, env=environment, check=True)
    name = library.file_name().replace("scanscape", "scanscape_hosted")
    return ROOT / "target" / ("debug" if PROFILE == "dev" else PROFILE) / name


def pack(archive: Path, libraries: dict[str, Path]) -> None:
    """Zips the package with the engine of each named platform."""
    package = ROOT / "qgis_plugin" / "scanscape"
    sources = [path for path in package.rglob("*") if path.suffix in (".py", ".svg", ".txt", ".model3")]
    archive.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as file, tempfile.TemporaryDirectory() as made:
        for path in sorted(sources):
            file.write(path, path.relative_to(package.parent))
        extras.write(Path(made))
        for path in sorted(path for path in Path(made).rglob("*") if path.is_file()):
            file.write(path, "scanscape" / path.relative_to(made))
        file.write(ROOT / "LICENSE", "scanscape/LICENSE")
        for platform, path in libraries.items():
            file.write(path, f"scanscape/{library.FOLDER.name}/{platform}/{library.file_name(platform)}")


def main() -> None:
    if "--zip" not in sys.argv:
        (LIBRARIES / library.platform_name()).mkdir(parents=True, exist_ok=True)
        shutil.copy(build(), LIBRARIES / library.platform_name() / library.file_name())
    libraries = {path.parent.name: path for path in sorted(LIBRARIES.glob("*/*"))}
    pack(ROOT / "dist" / "scanscape.zip", libraries)
    print(f"Wrote dist/scanscape.zip, for {', '.join(libraries)}.")


if __name__ == "__main__":
    main()
