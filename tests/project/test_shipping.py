"""What users install: the plugin's ZIP, the wheels, and the source through pip.

They pack the engine that the other tests use. SCANSCAPE_PROFILE=release makes them build and pack that one.
"""

import os
import re
import shutil
import subprocess
import sys
import tarfile
import time
import venv
import zipfile
from pathlib import Path

import pytest

import replaying
from files import rows, write_points
from tools import plugin, samples, wheels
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


def assert_the_manuals_example_runs(folder):
    samples.write(folder)
    example = re.search(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL)[1]
    shown = subprocess.check_output(
        ["env/bin/python", "-c", f"{example}print(scanscape.__file__)"], env=CLEAN, text=True
    )
    assert shown.startswith("6000\n") and str(folder / "env") in shown
    assert rows("circles.gpkg")[0]["p"] == 0.001
    assert "circularscan" in subprocess.check_output(["env/bin/scanscape", "list"], env=CLEAN, text=True)


@pytest.mark.parametrize("source", ["wheel", "sdist", "git"])
def test_pip_builds_it_on_the_systems_gdal(tmp_path, source):
    if source == "wheel":
        make("wheel")
        requirement = max((ROOT / "dist").glob("scanscape-*-py3-none-linux_*.whl"), key=os.path.getmtime)
    elif source == "sdist":
        requirement = wheels.source(tmp_path)
        with tarfile.open(requirement) as archive:
            held = {name.partition("/")[2] for name in archive.getnames()}
        # Cargo would miss none of them, since it finds the build that it is given up to date.
        needed = [
            *ROOT.glob("Cargo.*"),
            *ROOT.glob(".cargo/*"),
            *ROOT.glob("engine/**/*.*"),
            *ROOT.glob("ffi/**/*.*"),
        ]
        assert {path.relative_to(ROOT).as_posix() for path in needed} <= held
    elif (ROOT / ".git").exists():
        requirement = f"git+{ROOT.as_uri()}"
    else:
        pytest.skip("this copy of the source is not a git repository")
    venv.create("env", with_pip=True)
    variables = {**CLEAN, **(reusing_the_build(tmp_path) if source != "wheel" else {})}
    subprocess.run(["env/bin/pip", "install", "--quiet", requirement], check=True, env=variables)
    assert not list(Path("env").rglob("rasterio"))
    assert_the_manuals_example_runs(tmp_path)


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """A new virtual environment with the wheel that needs no GDAL, and nothing else."""
    folder = tmp_path_factory.mktemp("installed")
    make("plugin")
    (engine,) = plugin.LIBRARIES.glob(f"{plugin.library.platform_name()}/*")
    venv.create(folder / "env", with_pip=True)
    wheel = wheels.wheel(engine.parent.name, engine, folder)
    subprocess.run([folder / "env/bin/pip", "install", "--quiet", wheel], check=True, env=CLEAN)
    return folder


def test_the_wheel_runs_every_algorithm_on_the_gdal_of_rasterio(installed, monkeypatch):
    # PostGIS for Windows sets this for every program, to data that a later PROJ cannot read.
    replaying.assert_replays(installed / "env/bin/python", env={**CLEAN, "PROJ_LIB": "/usr/share/proj"})
    code = (
        "import ctypes, scanscape; scanscape.quadrattest('trees.csv'); print(open('/proc/self/maps').read());"
        "assert not hasattr(ctypes.CDLL(None), 'GDALOpenEx')"
    )
    loaded = subprocess.check_output([installed / "env/bin/python", "-c", code], env=CLEAN, text=True)
    assert {Path(path).parent.name for path in re.findall(r"\S+/libgdal\S+", loaded)} == {"rasterio.libs"}
    monkeypatch.chdir(installed)
    assert_the_manuals_example_runs(installed)


@pytest.mark.parametrize(
    ("words", "driver"),
    [
        (["trees.gml"], "GML"),
        (["trees.csv", "--output=o.xlsx"], "XLSX"),
        (["PG:host=/nowhere dbname=none|layername=trees"], "PostgreSQL"),
    ],
)
def test_a_format_that_rasterio_lacks_is_refused_with_a_remedy_that_works(installed, words, driver):
    replaying.write_inputs()
    write_points("trees.gml", "trees.csv", "EPSG:32633")
    command = [installed / "env/bin/scanscape", "quadrattest", *words]
    done = subprocess.run(command, env=CLEAN, capture_output=True, text=True)
    assert done.returncode == 2 and re.search(f"no driver for {driver}.*SCANSCAPE_GDAL", done.stderr)
    fuller = re.search(r"\S+/libgdal\.so\S+", Path("/proc/self/maps").read_text())[0]
    done = subprocess.run(command, env={**CLEAN, "SCANSCAPE_GDAL": fuller}, capture_output=True, text=True)
    assert "No such file or directory" in done.stderr if driver == "PostgreSQL" else done.returncode == 0


def test_the_wheel_beside_the_newest_libraries(installed):
    outside = ROOT / "tests/outside"
    python = [installed / "env/bin/python", "-m"]
    subprocess.run(
        [*python, "pip", "install", "--quiet", "-r", outside / "requirements.txt"], check=True, env=CLEAN
    )
    shown = subprocess.run(
        [*python, "pytest", "-c", outside / "alone.ini", "--tb=short", outside],
        env=CLEAN,
        capture_output=True,
        text=True,
    )
    assert shown.returncode == 0 and "skipped" not in shown.stdout, shown.stdout
