"""QGIS itself, with its windows: it neither crashes nor hangs, and it shows what the files hold."""

import itertools
import os
from pathlib import Path

from osgeo import gdal

from files import write_table
from tools import desktop, plugin
from tools.samples import turnover as city


def package(name, header, table):
    source = gdal.OpenEx(
        write_table("table.csv", header, table),
        gdal.OF_VECTOR,
        open_options=["AUTODETECT_TYPE=YES", "X_POSSIBLE_NAMES=x", "Y_POSSIBLE_NAMES=y"],
    )
    gdal.VectorTranslate(f"{name}.gpkg", source, dstSRS=city.CRS, reproject=False, layerName=name)


def test_a_day_in_the_desktop(tmp_path):
    archive = os.environ.get("SCANSCAPE_ZIP")
    if not archive:
        archive = tmp_path / "scanscape.zip"
        plugin.pack(archive, {plugin.library.platform_name(): Path(os.environ["SCANSCAPE_LIBRARY"])})
    package("shops", city.Shop._fields, itertools.islice(city.shops(), 400))
    years = [
        (i, 2015 + year, 500_000 + 9 * i, 5_000_000 + i * i)
        for year in range(5)
        for i in range(year, 10 + year)
    ]
    package("years", ["id", "year", "x", "y"], years)
    desktop.run("plugin.desktop_steps.a_day", [str(archive)], tmp_path / "profile", checkout=False)
    assert Path("done").exists()
