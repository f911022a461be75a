"""The wheels that `make plugin-all` has written, on systems that have no GDAL, and on the oldest GDAL."""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import distributed
import pytest

import clusters
import replaying
import scanscape
from scanscape import library
from tools.platforms import build, conda, debian
from tools.qgis_process import ROOT

from .hosts import QUIET_WINE

DIST = build.ARCHIVE.parent
OUTSIDE = ROOT / "tests/outside"
# For each platform, the tags that pip takes on its oldest system.
OLDEST = {
    "windows-x86_64": ["win_amd64"],
    "macos-aarch64": ["macosx_14_0_arm64"],
    "macos-x86_64": ["macosx_13_0_x86_64"],
    **{
        f"linux-{processor}": [f"manylinux_2_{minor}_{processor}" for minor in range(17, 32)]
        + [f"manylinux2014_{processor}"]
        for processor in ("aarch64", "x86_64")
    },
}
SCAN = ["circularscan", "regions.csv", "--cases=flu", "--population=people", "--json"]


def download(platform, python, *more):
    """Has pip choose our wheel for a system, and fetch what that needs into the folder `wheels`."""
    wanted = [*(f"--platform={tag}" for tag in OLDEST[platform]), f"--python-version={python}"]
    pip = [
        sys.executable,
        "-m",
        "pip",
        "download",
        "--quiet",
        "--only-binary=:all:",
        "--dest=wheels",
        *wanted,
    ]
    subprocess.run([*pip, "--no-index", "--no-deps", f"--find-links={DIST}", "scanscape"], check=True)
    (wheel,) = Path("wheels").glob("scanscape-*")
    subprocess.run([*pip, wheel, *more], check=True)
    return wheel


def assert_the_command_runs(*command):
    found = json.loads(subprocess.check_output([*command, *SCAN]))
    assert found == pytest.approx(scanscape.circularscan("regions.csv", cases="flu", population="people"))


@pytest.mark.parametrize("platform", build.TRIPLES)
def test_pip_finds_a_wheel_with_the_engine_of_the_zip_and_a_gdal_for_it(engines, platform, monkeypatch):
    from scanscape import which_gdal

    with zipfile.ZipFile(download(platform, "3.11")) as wheel:
        (engine,) = [name for name in wheel.namelist() if "/engines/" in name]
        assert engine == f"scanscape/engines/{platform}/{library.file_name(platform)}"
        assert wheel.read(engine) == engines[platform].read_bytes()
    zipfile.ZipFile(next(Path("wheels").glob("rasterio-*"))).extractall("site")
    monkeypatch.syspath_prepend("site")
    found = which_gdal._rasterios()
    assert (
        found.package / "proj_data/proj.db"
    ).exists() and b"GDALRegister_netCDF" in found.path.read_bytes()


def test_on_a_debian_without_gdal():
    system = debian.with_python()
    assert not list(system.folder.glob("usr/lib/**/libgdal*"))
    wheel = download("linux-x86_64", "3.13", "--requirement", OUTSIDE / "requirements.txt")
    install = ["env/bin/pip", "install", "--quiet", "--no-index", "--find-links=wheels"]
    for words in (["python3", "-m", "venv", "env"], [*install, wheel]):
        subprocess.run(system.command(*words), check=True)
    replaying.assert_replays(*system.command("env/bin/python"))
    assert_the_command_runs(*system.command("env/bin/scanscape"))
    subprocess.run(system.command(*install, "--requirement", OUTSIDE / "requirements.txt"), check=True)
    subprocess.run(
        system.command("env/bin/python", "-m", "pytest", "-c", OUTSIDE / "alone.ini", OUTSIDE), check=True
    )


def test_on_windows():
    def wine(*words):
        # NumPy calls functions that Wine's C library lacks. This Python brings Microsoft's.
        libraries = f"{QUIET_WINE['WINEDLLOVERRIDES']};ucrtbase=n,b"
        return debian.with_emulators().command(
            "wine", *words, **{**QUIET_WINE, "WINEDLLOVERRIDES": libraries}
        )

    python = conda.environment("python-for-windows", "python=3.12", platform="win-64") / "python.exe"
    # pip leaves out what only Windows needs, unless it runs there.
    wheel = download("windows-x86_64", "3.12", "geopandas", "xarray", "pytest", "colorama", "tzdata")
    install = [
        "env/Scripts/python.exe",
        "-m",
        "pip",
        "install",
        "--quiet",
        "--no-index",
        "--find-links=wheels",
    ]
    for words in ([python, "-m", "venv", "env"], [*install, wheel]):
        subprocess.run(wine(*words), check=True, stdin=subprocess.DEVNULL)
    replaying.assert_replays(*wine("env/Scripts/python.exe"))
    assert_the_command_runs(*wine("env/Scripts/scanscape.exe"))
    subprocess.run(wine(*install, "geopandas", "xarray", "pytest"), check=True)
    subprocess.run(
        wine("env/Scripts/python.exe", "-m", "pytest", "-c", OUTSIDE / "alone.ini", OUTSIDE), check=True
    )


@pytest.mark.parametrize("how", ["loaded by the program", "named"])
def test_on_gdal_3_3_and_python_3_9(engines, how):
    old = conda.environment("gdal-3.3", "gdal=3.3.2", "python=3.9")
    variables = {"PYTHONPATH": f"{engines['linux-x86_64'].parents[3]}:.", "PROJ_LIB": str(old / "share/proj")}
    if how == "named":
        variables["SCANSCAPE_GDAL"] = str(old / "lib/libgdal.so")
    else:
        Path("sitecustomize.py").write_text("from osgeo import gdal")
    replaying.assert_replays(old / "bin/python", env=variables)
    command = [old / "bin/python", "-m", "scanscape"]
    assert_the_command_runs("env", "-i", *(f"{name}={value}" for name, value in variables.items()), *command)


@pytest.mark.filterwarnings("ignore:Mismatched versions")
def test_dask_workers_with_another_python(tmp_path):
    other = "3.12" if sys.version_info[:2] != (3, 12) else "3.13"
    base = conda.environment(f"python-{other}", f"python={other}")
    subprocess.run([base / "bin/python", "-m", "venv", "env"], check=True)
    (wheel,) = DIST.glob("scanscape-*manylinux*_x86_64.whl")
    variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    install = ["env/bin/pip", "install", "--quiet", wheel, f"distributed=={distributed.__version__}"]
    subprocess.run(install, env=variables, check=True)
    replaying.write_inputs()
    given = {"input": "regions.csv", "cases": "flu", "population": "people"}
    here = scanscape.circularscan(**given)
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("SCANSCAPE_LIBRARY")
        with clusters.cluster(tmp_path, tmp_path / "env/bin/python", path="") as client:
            assert scanscape.circularscan(**given, scheduler=client) == here
