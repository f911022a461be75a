"""QGIS itself, with its windows: it neither crashes nor hangs, and it shows what the files hold."""

import itertools
import os
from pathlib import Path

import pytest

import towns
from files import write_points, write_table
from tools import desktop, plugin
from tools.samples import turnover as city


def package(name, header, table):
    write_points(f"{name}.gpkg", write_table("table.csv", header, table), city.CRS, layerName=name)


@pytest.fixture
def archive(tmp_path):
    if not (given := os.environ.get("SCANSCAPE_ZIP")):
        given = tmp_path / "scanscape.zip"
        plugin.pack(given, {plugin.library.platform_name(): Path(os.environ["SCANSCAPE_LIBRARY"])})
    return str(given)


def test_a_day_in_the_desktop(tmp_path, archive):
    package("shops", city.Shop._fields, itertools.islice(city.shops(), 400))
    years = [
        (i, 2015 + year, 500_000 + 9 * i, 5_000_000 + i * i)
        for year in range(5)
        for i in range(year, 10 + year)
    ]
    package("years", ["id", "year", "x", "y"], years)
    desktop.run("plugin.desktop_steps.a_day", [archive], tmp_path / "profile", checkout=False)
    assert Path("done").exists()


def test_an_afternoon_with_the_panel(tmp_path, archive):
    second = towns.shops((0.05, 0.7), count=2000, seed=2, spot=(towns.WEST + 5000, towns.SOUTH + 1000))
    towns.register(towns.shops((0.95, 0.05), count=2000) + second)
    towns.package("counts", ["x", "y", "count"], [(*row[:2], row[2] % 7 + 1) for row in second])
    towns.wards(towns.ODD)
    desktop.run(
        "plugin.panel_steps.an_afternoon", [archive, *towns.ODD], tmp_path / "profile", checkout=False
    )
    assert Path("done").exists()
