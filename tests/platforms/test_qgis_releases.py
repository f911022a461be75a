"""The ZIP in today's QGIS. tests/released compares its numbers with the stored ones, as it does here."""

import os
import subprocess

import pytest

from tools.platforms import build, debian
from tools.qgis_process import ROOT

each_release = pytest.mark.parametrize("release", ["3.40", "3.44"])


@each_release
def test_the_smoke_test_of_a_release(release, tmp_path):
    command = ["python3", ROOT / "tools/smoke.py", build.ARCHIVE]
    said = subprocess.check_output(
        debian.with_qgis(release).command(*command, QGIS_CUSTOM_CONFIG_PATH=tmp_path)
    )
    assert f"QGIS {release}." in said.decode()


@each_release
def test_the_plugin_and_the_desktop(release, engines, tmp_path):
    tests = [ROOT / "tests/plugin", ROOT / "tests/released"]
    options = [
        f"--basetemp={tmp_path / 'tests'}",
        "-p",
        "no:cacheprovider",
        f"--numprocesses={min(os.cpu_count(), 4)}",
    ]
    given = {"SCANSCAPE_ZIP": build.ARCHIVE, "SCANSCAPE_LIBRARY": engines["linux-x86_64"]}
    subprocess.run(
        debian.with_qgis(release).command("python3", "-m", "pytest", *options, *tests, **given), check=True
    )
