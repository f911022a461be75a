"""What users install: the plugin's ZIP, the wheel, and the repository through pip.

They pack the engine that the other tests use. SCANSCAPE_PROFILE=release makes them build and pack that one.
"""

import os
import re
import shutil
import subprocess
import sys
import time
import venv
import zipfile
from pathlib import Path

import pytest

from files import rows
from tools import plugin, samples
from tools.qgis_process import ROOT, Failure, Profile, environment

# Nothing of the checkout may leak into what is tested.
CLEAN = {k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "SCANSCAPE_LIBRARY", "MAKEFLAGS")}
PROFILE = CLEAN.setdefault("SCANSCAPE_PROFILE", "dev")

# They write to the checkout's build/ and dist/.
pytestmark = pytest.mark.xdist_group("shipping")


def make(target):
    subprocess.run(["make", "-C", ROOT, target], check=True, env=CLEAN)


def test_the_demo(tmp_path):
    make("demo")
    with zipfile.ZipFile(ROOT / "build/demo/demo.qgz") as project:
        text = project.read("demo.qgs").decode()
    assert all(
        words in text for words in ("./circles.gpkg", "./zones.tif", "Busy: many openings and closings")
    )
    assert "2 more places stand out" in (ROOT / "build/demo/report.html").read_text()


def test_the_zip_installs_and_binds_to_the_gdal_of_qgis(tmp_path):
    make("plugin")
    archive = ROOT / "dist/scanscape.zip"
    assert {name.split("/")[0] for name in zipfile.ZipFile(archive).namelist()} == {"scanscape"}
    (tmp_path / "profile").mkdir(mode=0o700)
    variables = {**environment(tmp_path / "profile", tmp_path / "none"), "PYTHONPATH": ""}
    subprocess.run([sys.executable, ROOT / "tools/smoke.py", archive], check=True, env=variables)
    (library,) = Path("profile").rglob("plugins/scanscape/engines/linux-*/libscanscape.so")
    assert "gdal" not in subprocess.check_output(["readelf", "-d", library], text=True)
    samples.write(tmp_path)
    assert (
        Profile(tmp_path / "second", library.resolve().parents[3]).run("turnoverscan", INPUT="shops.csv")[
            "POINTS"
        ]
        == 6000
    )


def test_a_zip_for_another_platform_says_so(tmp_path):
    Path("scanscape.dll").touch()
    plugin.pack(tmp_path / "other.zip", {"windows-x86_64": Path("scanscape.dll")})
    shutil.unpack_archive("other.zip", "plugins")
    profile = Profile(tmp_path / "profile", tmp_path / "plugins")
    said = r"holds no engine for linux-\w+ \(it holds: windows-x86_64\)"
    assert re.search(said, profile.call("list").stdout)
    with pytest.raises(Failure, match=said):
        profile.run("unavailable")


def reusing_the_build(folder):
    """The variables with which pip's clone takes this checkout's build for its own.

    In a checkout without changes, as in CI, that was compiled from the very same files.
    """
    built = "debug" if PROFILE == "dev" else PROFILE
    shutil.copytree(
        ROOT / "target" / built, folder / "target" / built, ignore=shutil.ignore_patterns("incremental")
    )
    later = time.time() + 3600
    for file in (folder / "target").rglob("*"):
        os.utime(file, (later, later))
    return {"CARGO_TARGET_DIR": str(folder / "target")}


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_pip_installs_it_and_the_manuals_examples_run(tmp_path, source):
    if source == "wheel":
        make("wheel")
        requirement = max((ROOT / "dist").glob("scanscape-*-py3-none-linux_*.whl"), key=os.path.getmtime)
    elif (ROOT / ".git").exists():
        requirement = f"git+{ROOT.as_uri()}"
    else:
        pytest.skip("this copy of the source is not a git repository")
    venv.create("env", with_pip=True)
    variables = {**CLEAN, **(reusing_the_build(tmp_path) if source == "git" else {})}
    subprocess.run(["env/bin/pip", "install", "--quiet", requirement], check=True, env=variables)
    samples.write(tmp_path)
    example = re.search(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL)[1]
    shown = subprocess.check_output(
        ["env/bin/python", "-c", f"{example}print(scanscape.__file__)"], env=CLEAN, text=True
    )
    assert shown.startswith("6000\n") and str(tmp_path / "env") in shown
    assert rows("circles.gpkg")[0]["p"] == 0.001
