"""Scanscape outside QGIS. These tests also run alone on a wheel, so they use no other folder's helpers."""

import shutil
from pathlib import Path

import pytest


@pytest.fixture(scope="session", autouse=True)
def _pyproj_has_its_data():
    """Debian's looks for them within the virtual environment."""
    from pyproj import datadir, exceptions

    try:
        datadir.get_data_dir()
    except exceptions.DataDirError:
        datadir.set_data_dir("/usr/share/proj")


@pytest.fixture(autouse=True)
def _among_the_inputs(tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).parents[1] / "released/inputs", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def shops():
    import geopandas
    import pandas as pd

    table = pd.read_csv("shops.csv")
    points = geopandas.points_from_xy(table.pop("x"), table.pop("y"))
    return geopandas.GeoDataFrame(table, geometry=points, crs=Path("shops.prj").read_text())


@pytest.fixture
def regions():
    import geopandas
    import pandas as pd

    table = pd.read_csv("regions.csv")
    shapes = geopandas.GeoSeries.from_wkt(table.pop("WKT"))
    return geopandas.GeoDataFrame(table, geometry=shapes, crs=Path("regions.prj").read_text())
