"""The Windows engine under Wine: the rules for outputs, files that are open, and finding GDAL."""

import shutil
import subprocess
from pathlib import Path

import pytest

import scanscape
from data import test_outputs as outputs
from data import test_transaction as transaction
from files import everything, rows

from .hosts import MINGW, Host, gdal_library

WINDOWS = "windows-x86_64"
# The others need the locks, permissions or file names of Linux, or run in several threads.
ONLY_ON_LINUX = {
    "test_a_file_keeps_its_permissions",
    "test_markup_and_formulas_stay_text",
    "test_runs_at_once_in_one_process",
    "test_limits_are_refused_under_a_memory_cap",
    "test_every_write_fails_in_turn_and_the_earlier_files_stay_as_they_were",
    "test_a_disk_that_fills_up_just_before_the_end",
    "test_a_package_that_another_program_locks_in_mid_run_stops_all_the_outputs",
}
for module in (outputs, transaction):
    globals().update(
        {n: test for n, test in vars(module).items() if n.startswith("test_") and n not in ONLY_ON_LINUX}
    )
shops, scan, peaks = outputs.shops, outputs.scan, transaction.peaks


@pytest.fixture(autouse=True)
def windows(hosts, _in_a_scratch_folder, request):
    if request.function.__module__ != outputs.__name__:
        transaction.write_places()
    with hosts(WINDOWS).in_use() as host:
        yield host
        host.do("release")


@pytest.mark.parametrize("held", ["m.tif", "c.shp", "c.dbf"])
def test_an_output_that_is_open_is_refused_before_the_work(windows, shops, held, caplog):
    given = {**outputs.OUTPUTS, "output_circles": "c.shp"}
    scan(shops, **given)
    before = everything()
    windows.do("hold", held)
    caplog.clear()
    with pytest.raises(scanscape.ScanscapeError, match="no other program holds the file"):
        scan(shops, **given, circles=2)
    assert everything() == before and not caplog.records
    windows.do("release")
    assert len(rows(scan(shops, **given, circles=2)["output_circles"])) == 2


def test_a_geopackage_that_is_open_is_written_in_place(windows, shops):
    scan(shops, output_circles="c.gpkg")
    windows.do("hold", "c.gpkg")
    assert len(rows(scan(shops, output_circles="c.gpkg", circles=2)["output_circles"])) == 2


def test_names_that_differ_only_in_case_are_one_file(shops):
    with pytest.raises(scanscape.ScanscapeError, match="OUTPUT_MAP and OUTPUT_LATTICE are both"):
        scan(shops, output_map="Same.tif", output_lattice="same.tif")
    with pytest.raises(scanscape.ScanscapeError, match="would replace the input"):
        scan(shops, output_circles="SHOPS.CSV")


@pytest.fixture
def without_gdal(engines, tmp_path):
    host = Host(WINDOWS, tmp_path)
    host.do("engine", engines[WINDOWS])
    with host.in_use():
        yield host
    host.close()


def imitation(name):
    """A library that has one function of GDAL's."""
    Path("few.c").write_text("__declspec(dllexport) void GDALAllRegister(void) {}")
    subprocess.run([MINGW, "-shared", "few.c", "-o", name], check=True)
    return name


@pytest.mark.parametrize("name", ["gdal.dll", "gdal312.dll", "gdal-dev313.dll"])
def test_the_first_gdal_is_taken_whatever_its_name_and_until_then_the_engine_says_so(without_gdal, name):
    assert b"turnoverscan" in without_gdal.scanscape_describe()
    with pytest.raises(scanscape.ScanscapeError, match="has loaded none. Run it inside QGIS"):
        peaks("o.gpkg")
    real = gdal_library(WINDOWS)
    shutil.copytree(real.parent, "bin")
    without_gdal.do("gdal", Path("bin", real.name).rename(f"bin/{name}"))
    without_gdal.do("load", imitation("gdal304.dll"))
    assert len(rows(peaks("o.gpkg")["output"])) == 16


def test_a_gdal_that_lacks_a_function_is_refused_in_words(without_gdal):
    without_gdal.do("gdal", imitation("gdal204.dll"))
    for _ in range(2):
        with pytest.raises(
            scanscape.ScanscapeError, match=r"lacks \w+, which Scanscape needs. Use a QGIS with GDAL 3.3"
        ):
            peaks("o.gpkg")
