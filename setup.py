"""Puts the engine into the wheel.

By default Cargo builds it, against the system's GDAL. SCANSCAPE_ENGINE may name one that is built and names
no GDAL, with its platform in SCANSCAPE_PLATFORM. That wheel depends on rasterio, and reads through its GDAL.
"""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

from setuptools import Distribution, setup
from setuptools.command.bdist_wheel import bdist_wheel
from setuptools.command.build_py import build_py

ROOT = Path(__file__).resolve().parent
sys.path.insert(0, str(ROOT / "qgis_plugin"))

from scanscape import library  # noqa: E402

# The tests set this to dev, and so pack the engine that they have already built.
PROFILE = os.environ.get("SCANSCAPE_PROFILE", "release")
ENGINE = os.environ.get("SCANSCAPE_ENGINE")
PLATFORM = os.environ["SCANSCAPE_PLATFORM"] if ENGINE else library.platform_name()
# The oldest systems that tools/platforms/linking.py links for.
TAGS = {
    "windows-x86_64": "win_amd64",
    "macos-aarch64": "macosx_11_0_arm64",
    "macos-x86_64": "macosx_11_0_x86_64",
    "linux-aarch64": "manylinux_2_31_aarch64",
    "linux-x86_64": "manylinux_2_31_x86_64",
}


def compiled() -> Path:
    cargo = shutil.which("cargo") or shutil.which("cargo", path=os.path.expanduser("~/.cargo/bin"))
    if cargo is None:
        sys.exit(
            "Building Scanscape needs Rust (cargo), pkg-config and GDAL's development files. A wheel of a "
            "release needs none of them."
        )
    command = [cargo, "build", "--locked", "-p", "scanscape-ffi", "--profile", PROFILE]
    subprocess.run(command, cwd=ROOT, check=True)
    about = subprocess.check_output([cargo, "metadata", "--no-deps", "--format-version=1"], cwd=ROOT)
    built = Path(json.loads(about)["target_directory"]) / ("debug" if PROFILE == "dev" else PROFILE)
    return built / library.file_name()


class BuildWithEngine(build_py):
    def run(self) -> None:
        package = Path(self.build_lib) / "scanscape"
        # It may hold an earlier wheel's engine.
        shutil.rmtree(package, ignore_errors=True)
        super().run()
        folder = package / library.FOLDER.name / PLATFORM
        folder.mkdir(parents=True)
        shutil.copy(ENGINE or compiled(), folder / library.file_name(PLATFORM))


class WheelForAnyPython(bdist_wheel):
    def get_tag(self) -> tuple[str, str, str]:
        # ctypes ties the engine to a platform, and to no version of Python.
        return "py3", "none", TAGS[PLATFORM] if ENGINE else super().get_tag()[2]


class WithBinary(Distribution):
    def has_ext_modules(self) -> bool:
        return True


setup(
    cmdclass={"build_py": BuildWithEngine, "bdist_wheel": WheelForAnyPython},
    distclass=WithBinary,
    install_requires=["rasterio>=1.3.5"] if ENGINE else [],
)
