"""Builds the engine with Cargo, against the system's GDAL, and puts it into the wheel."""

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


class BuildWithEngine(build_py):
    def run(self) -> None:
        super().run()
        cargo = shutil.which("cargo") or shutil.which("cargo", path=os.path.expanduser("~/.cargo/bin"))
        if cargo is None:
            sys.exit("Building Scanscape needs Rust (cargo), pkg-config and GDAL's development files.")
        command = [cargo, "build", "--locked", "-p", "scanscape-ffi", "--profile", PROFILE]
        subprocess.run(command, cwd=ROOT, check=True)
        about = subprocess.check_output([cargo, "metadata", "--no-deps", "--format-version=1"], cwd=ROOT)
        folder = Path(self.build_lib) / "scanscape" / library.FOLDER.name / library.platform_name()
        folder.mkdir(parents=True, exist_ok=True)
        built = Path(json.loads(about)["target_directory"]) / ("debug" if PROFILE == "dev" else PROFILE)
        shutil.copy(built / library.file_name(), folder)


class WheelForAnyPython(bdist_wheel):
    def get_tag(self) -> tuple[str, str, str]:
        # ctypes ties the engine to a platform, and to no version of Python.
        return "py3", "none", super().get_tag()[2]


class WithBinary(Distribution):
    def has_ext_modules(self) -> bool:
        return True


setup(cmdclass={"build_py": BuildWithEngine, "bdist_wheel": WheelForAnyPython}, distclass=WithBinary)
