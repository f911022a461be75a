"""For the papers' studies: cafés that favour one age group, pines that keep apart, and three districts."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from osgeo import ogr, osr

from . import patterns, surfaces, turnover
from ._files import write_layer

# Pines keep this far apart, and are thinner where their neighbours are near.
HARD_CORE = 12


def write(folder: Path) -> None:
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(32633)
    _town(folder, crs)
    _pines(folder, crs)
    names = ["Riverside", "Station Quarter", "Old Works"]
    middles = [(4600, 2900), (3000, 2000), (4300, 1000)]
    zones = [surfaces.point(turnover.WEST + x, turnover.SOUTH + y).Buffer(480, 2) for x, y in middles]
    write_layer(folder / "zones.gpkg", crs, zones, name=names)
    _boroughs(folder, crs)


def _boroughs(folder: Path, crs: osr.SpatialReference) -> None:
    """Twelve that tile the city, with corners that are a little off a grid."""
    names = "Brookside,Fairlawn,Foundry,Southgate,Westend,Minster,"
    names += "Cheapside,Docklands,Heath,Uplands,Waterside,Eastfield"
    corners = np.stack(np.meshgrid(np.linspace(0, 6000, 5), np.linspace(0, 4000, 4)), axis=-1)
    corners[1:-1, 1:-1] += np.random.default_rng(4).uniform(-300, 300, (2, 3, 2))
    corners += (turnover.WEST, turnover.SOUTH)
    shapes = []
    for row, column in np.ndindex(3, 4):
        ring = (corners[row + up, column + east] for up, east in [(0, 0), (0, 1), (1, 1), (1, 0), (0, 0)])
        shapes.append(
            ogr.CreateGeometryFromWkt(f"POLYGON (({','.join(f'{x:.0f} {y:.0f}' for x, y in ring)}))")
        )
    write_layer(folder / "boroughs.gpkg", crs, shapes, name=names.split(","))


def _town(folder: Path, crs: osr.SpatialReference) -> None:
    """The cafés follow all residents, and beyond that the share who are in their twenties."""
    random = np.random.default_rng(3)
    residents = 40 * np.exp(0.9 * surfaces.field(random, 700))
    parts = {name: np.exp(0.35 * surfaces.field(random, 450)) for name in ("teens", "twenties", "thirties")}
    whole = 4 + sum(parts.values())
    surfaces.write_surface(folder / "residents.tif", crs, residents)
    for name, part in parts.items():
        surfaces.write_surface(folder / f"{name}.tif", crs, residents * part / whole)
    appeal = residents * surfaces.within(parts["twenties"] / whole, 300) ** 4
    write_layer(folder / "cafes.gpkg", crs, surfaces.drawn_to(random, appeal, 80))


def _pines(folder: Path, crs: osr.SpatialReference) -> None:
    random = np.random.default_rng(1)
    wood = patterns.wood()
    places = np.empty((0, 2))
    for place in random.uniform(0, (patterns.WIDTH, patterns.HEIGHT), (1100, 2)):
        if not (np.hypot(*(places - place).T) < HARD_CORE).any():
            places = np.vstack([places, place])
    crowding = (np.hypot(*(places[:, None] - places).T) < 25).sum(axis=0)
    widths = 45 * np.exp(random.normal(-0.12 * crowding, 0.15))
    points = [surfaces.point(patterns.WEST + x, patterns.SOUTH + y) for x, y in places]
    kept = [i for i, point in enumerate(points) if wood.Contains(point)]
    shapes: list[ogr.Geometry] = [points[i] for i in kept]
    write_layer(folder / "pines.gpkg", crs, shapes, diameter=[round(widths[i]) for i in kept])
