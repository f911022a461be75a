"""A made-up valley of districts with a risk along its river and around a smelter, and a leak underground."""

from __future__ import annotations

import math
import random
from pathlib import Path

import numpy as np
from osgeo import gdal, ogr, osr

from ._files import write_netcdf

WEST, SOUTH, EPSG = 500_000, 5_000_000, 32633
# Districts are hexagons with sides of this many metres.
SIDE, COLUMNS, ROWS = 1000, 24, 16
SMELTER = (WEST + 33_000, SOUTH + 19_000)


def _crs() -> osr.SpatialReference:
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(EPSG)
    return crs


def _corner(across: int, up: int) -> str:
    """Corners lie on a lattice, so that neighbours share them exactly."""
    return f"{WEST + across * SIDE * math.sqrt(3) / 2:.2f} {SOUTH + up * SIDE / 2:.2f}"


def middles() -> dict[str, tuple[int, int]]:
    """The middle of each district, by its name."""
    return {
        f"{chr(65 + row)}{column + 1}": (
            round(WEST + (2 * column + row % 2) * SIDE * math.sqrt(3) / 2),
            round(SOUTH + 1.5 * row * SIDE),
        )
        for row in range(ROWS)
        for column in range(COLUMNS)
    }


def _districts(path: Path) -> None:
    """Kidney disease is high along the river, and lung disease and asthma around the smelter."""
    rng = random.Random(4)
    dataset = ogr.GetDriverByName("GPKG").CreateDataSource(str(path))
    layer = dataset.CreateLayer("districts", _crs(), ogr.wkbPolygon)
    layer.CreateField(ogr.FieldDefn("name", ogr.OFTString))
    for name in ("people", "kidney", "lung", "asthma", "all_causes"):
        layer.CreateField(ogr.FieldDefn(name, ogr.OFTInteger))
    layer.StartTransaction()
    for row, column in np.ndindex(ROWS, COLUMNS):
        across, up = 2 * column + row % 2, 3 * row
        ring = [(0, 2), (-1, 1), (-1, -1), (0, -2), (1, -1), (1, 1), (0, 2)]
        outline = ",".join(_corner(across + x, up + y) for x, y in ring)
        x, y = map(float, _corner(across, up).split())
        by_river = abs(y - SOUTH - 8000 - 5000 * math.sin((x - WEST) / 4500)) < 1400 and x < WEST + 36_000
        by_smelter = math.dist((x, y), SMELTER) < 3200
        people = rng.randrange(3000, 9000)
        risks = {"kidney": 1 + 1.2 * by_river, "lung": 1 + 0.9 * by_smelter, "asthma": 1 + 0.9 * by_smelter}
        cases = {
            name: sum(rng.random() < 0.005 * risk for _ in range(people)) for name, risk in risks.items()
        }
        fields = {"name": f"{chr(65 + row)}{column + 1}", "people": people, **cases}
        feature = ogr.Feature(layer.GetLayerDefn())
        for name, value in {**fields, "all_causes": sum(cases.values())}.items():
            feature.SetField(name, value)
        feature.SetGeometry(ogr.CreateGeometryFromWkt(f"POLYGON(({outline}))"))
        layer.CreateFeature(feature)
    layer.CommitTransaction()


def _leak(path: Path) -> None:
    """Concentrations at twelve depths: a plume that winds east as it sinks, a small spill, and noise."""
    rng = random.Random(4)
    depth, row, column = np.indices((12, 60, 100))
    winding = (row - 30 - 12 * np.sin(column / 11)) ** 2 / 30 + (depth - column / 12) ** 2 / 8
    plume = 40 * np.exp(-winding - ((column - 38) / 34) ** 4)
    spill = 30 * np.exp(-((row - 50) ** 2 + (column - 85) ** 2) / 30 - depth**2 / 6)
    values = 10 + plume + spill + np.reshape([rng.gauss(0, 2) for _ in range(plume.size)], plume.shape)
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), 100, 60, 12, gdal.GDT_Float32)
    dataset.SetGeoTransform((SMELTER[0], 10, 0, SMELTER[1], 0, -10))
    dataset.SetSpatialRef(_crs())
    for band, layer in enumerate(values, 1):
        dataset.GetRasterBand(band).WriteArray(layer)
        dataset.GetRasterBand(band).SetDescription(f"{2 * band} m")


def _spreading_leak(path: Path) -> None:
    """The concentration in a plume that drifts east and sinks, at twelve depths in three years, as NetCDF."""
    axes = {
        "time": (365.0 * np.arange(3), {"units": "days since 2021-06-01"}),
        "depth": (2.0 * np.arange(1, 13), {"units": "m", "positive": "down"}),
        "y": (SMELTER[1] - 595.0 + 10 * np.arange(60), {"standard_name": "projection_y_coordinate"}),
        "x": (SMELTER[0] + 5.0 + 10 * np.arange(100), {"standard_name": "projection_x_coordinate"}),
    }
    year, depth, row, column = np.indices([len(values) for values, _ in axes.values()])
    along = (column - 18 - 14 * year) / (9 + 9 * year)
    across = (row - 30 - 8 * np.sin(column / 14)) / (5 + 2 * year)
    down = (depth - column / 9) / (1.6 + 0.5 * year)
    values = 40 / (1 + 0.3 * year) * np.exp(-(along**2) - across**2 - down**2)
    write_netcdf(path, values.round(2), _crs(), **axes)


def write(folder: Path) -> None:
    """Writes districts.gpkg, leak.tif and leak_years.nc."""
    for name in ("districts.gpkg", "leak_years.nc"):
        (folder / name).unlink(missing_ok=True)
    _districts(folder / "districts.gpkg")
    _leak(folder / "leak.tif")
    _spreading_leak(folder / "leak_years.nc")
