"""A made-up town: stores that follow its students, houses in a few hamlets, parks, and a census."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from osgeo import gdal, ogr, osr

from ._files import write_layer

WEST, SOUTH, COLUMNS, ROWS, CELL = 510_000, 5_000_000, 300, 200, 20
# The distance from which a store draws its customers.
CATCHMENT = 400
# The side of a census tract.
TRACT = 400
QUARTERS = [
    "Millside",
    "Tanners' Row",
    "Ferry End",
    "Southfield",
    "Westgate",
    "Old Town",
    "Market Hill",
    "Eastwick",
    "Highmoor",
    "College Green",
    "Northbank",
    "Orchards",
]


def write(folder: Path) -> None:
    random = np.random.default_rng(5)
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(32633)
    students, pensioners = _residents(random), _residents(np.random.default_rng(2))
    for name, values in (("students", students), ("pensioners", pensioners)):
        write_surface(folder / f"{name}.tif", crs, values)
    customers = within(students, CATCHMENT)
    stores = drawn_to(random, np.exp(0.9 * customers / customers.std()), 50)
    corners = (WEST + 400, SOUTH + 400), (WEST + COLUMNS * CELL - 400, SOUTH + ROWS * CELL - 400)
    houses = random.normal(random.uniform(*corners, (6, 2)).repeat(60, axis=0), 90)
    parks = zip(random.uniform(*corners, (12, 2)), random.uniform(120, 350, 12))
    layers = {
        "stores": stores,
        "houses": [point(x, y).Buffer(random.uniform(7, 14), 1) for x, y in houses],
        "parks": [point(x, y).Buffer(radius, 2) for (x, y), radius in parks],
    }
    for name, shapes in layers.items():
        write_layer(folder / f"{name}.gpkg", crs, shapes)
    _census(folder, crs, (students + pensioners) * CELL**2 / 10_000)


def _census(folder: Path, crs: osr.SpatialReference, residents: np.ndarray) -> None:
    """Square tracts with the people of their cells, and a name for each quarter of the town."""
    side = TRACT // CELL
    people = residents.reshape(ROWS // side, side, COLUMNS // side, side).sum(axis=(1, 3))
    tracts, names = [], []
    for row, column in np.ndindex(people.shape):
        west, north = WEST + column * TRACT, SOUTH + ROWS * CELL - row * TRACT
        corners = [(0, 0), (0, -TRACT), (TRACT, -TRACT), (TRACT, 0), (0, 0)]
        ring = ",".join(f"{west + x} {north + y}" for x, y in corners)
        tracts.append(ogr.CreateGeometryFromWkt(f"POLYGON (({ring}))"))
        names.append(f"{chr(65 + row)}{column + 1}")
    write_layer(
        folder / "tracts.gpkg", crs, tracts, name=names, people=people.round().astype(int).ravel().tolist()
    )
    middles = [
        point(WEST + 750 + 1500 * (i % 4), SOUTH + 700 + 1300 * (i // 4)) for i in range(len(QUARTERS))
    ]
    write_layer(folder / "quarters.gpkg", crs, middles, name=QUARTERS)


def point(x: float, y: float) -> ogr.Geometry:
    return ogr.CreateGeometryFromWkt(f"POINT ({x:.1f} {y:.1f})")


def write_surface(path: Path, crs: osr.SpatialReference, values: np.ndarray) -> None:
    raster = gdal.GetDriverByName("GTiff").Create(str(path), COLUMNS, ROWS, 1, gdal.GDT_Float32)
    raster.SetGeoTransform((WEST, CELL, 0, SOUTH + ROWS * CELL, 0, -CELL))
    raster.SetSpatialRef(crs)
    raster.GetRasterBand(1).WriteArray(values)
    raster.FlushCache()


def drawn_to(random: np.random.Generator, appeal: np.ndarray, count: int) -> list[ogr.Geometry]:
    """Points at the centres of cells, in proportion to their appeal."""
    rows, columns = np.divmod(random.choice(appeal.size, count, p=appeal.ravel() / appeal.sum()), COLUMNS)
    return list(map(point, WEST + (columns + 0.5) * CELL, SOUTH + (ROWS - rows - 0.5) * CELL))


def within(values: np.ndarray, radius: float) -> np.ndarray:
    """The sum within a radius of each cell."""
    return _smoothed(values, _distances() <= radius)


def field(random: np.random.Generator, scale: float) -> np.ndarray:
    """Random hills and hollows of about this width, with a standard deviation of 1."""
    values = _smoothed(random.normal(size=(ROWS, COLUMNS)), np.exp(-((_distances() / scale) ** 2)))
    return values / values.std()


def _distances() -> np.ndarray:
    """From the first cell to each other, with the grid wrapped around."""
    return np.hypot(*np.meshgrid(np.fft.fftfreq(COLUMNS) * COLUMNS, np.fft.fftfreq(ROWS) * ROWS)) * CELL


def _smoothed(values: np.ndarray, kernel: np.ndarray) -> np.ndarray:
    return np.fft.irfft2(np.fft.rfft2(values) * np.fft.rfft2(kernel), values.shape)


def _residents(random: np.random.Generator) -> np.ndarray:
    """People a hectare, who vary from block to block and from district to district."""
    return 20 * np.exp(0.45 * field(random, 70) + 0.25 * field(random, 400))
