"""The worlds of ../shared/oracle. Each writes a seed's input into the current folder, and gives some p."""

from __future__ import annotations

import csv
import logging
import os
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal

import scanscape
from tools.challenges.worlds import oracle

SIZE, CELL = 100, 10.0
SURFACES = ("smooth", "skewed", "slope", "town")
QUICK: dict[str, Any] = {"replicates": 39, "threads": 1}


def shares(world: Callable[..., Iterable[float]], seeds: Iterable[int], *settings: str) -> list[float]:
    """The share of the seeds in which each of a world's p is 0.05 or less."""
    before = Path.cwd()
    logging.disable()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        try:
            found = np.array([list(world(seed, *settings)) for seed in seeds], float)
        finally:
            os.chdir(before)
            logging.disable(logging.NOTSET)
    return list((found <= 0.05).mean(axis=0))


def _grid(size: int = SIZE) -> Any:
    return oracle("people").Grid(0.0, SIZE * CELL, SIZE * CELL / size, size, size)


def _raster(name: str, values: np.ndarray) -> str:
    raster = gdal.GetDriverByName("GTiff").Create(name, len(values), len(values), 1, gdal.GDT_Float64)
    side = SIZE * CELL / len(values)
    raster.SetGeoTransform((0, side, 0, SIZE * CELL, 0, -side))
    raster.GetRasterBand(1).WriteArray(values)
    raster.FlushCache()
    return name


def _objects(rng: np.random.Generator, places: np.ndarray, objects: str, marks: Iterable[float] = ()) -> str:
    """Points, or lines 80 long, or triangles 80 across, each in a direction of its own."""
    lines = ["WKT,mark"]
    marks = list(marks) or [1.0] * len(places)
    for (x, y), turn, mark in zip(places, rng.uniform(0, np.pi, len(places)), marks):
        angles = {"lines": [0, 1 / 2], "polygons": [0, 1 / 3, 2 / 3, 0]}.get(objects, [])
        corners = complex(x, y) + 40 * np.exp(1j * (turn + 2 * np.pi * np.array(angles)))
        ring = ",".join(f"{corner.real} {corner.imag}" for corner in corners)
        shape = {"lines": f"LINESTRING ({ring})", "polygons": f"POLYGON (({ring}))"}.get(objects)
        lines.append(f'"{shape or f"POINT ({x} {y})"}",{mark}')
    Path("objects.csv").write_text("\n".join(lines))
    return "objects.csv"


def _polygon(name: str, west: float, south: float, side: float) -> str:
    ring = ",".join(
        f"{west + side * x} {south + side * y}" for x, y in [(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]
    )
    Path(name).write_text(f'name,WKT\nzone,"POLYGON (({ring}))"\n')
    return name


def _rows(name: str) -> list[dict[str, str]]:
    return list(csv.DictReader(Path(name).read_text(encoding="utf-8-sig").splitlines()))


def _surface_test(objects: str, **given: Any) -> tuple[float, float]:
    """p, and p_cluster."""
    if objects == "sweep":
        result = scanscape.catchmentsweep(**given, **QUICK, radius_step=25, max_radius=100)
        return result["p_sweep"], result["p_cluster"]
    result = scanscape.surfacetest(**given, **QUICK, radius=50 if objects == "discs" else 0)
    return result["p"], result["p_cluster"]


def _on_a_surface(rng: np.random.Generator, seed: int, pattern: str, outline: str) -> tuple[np.ndarray, str]:
    """150 places, which only in the pattern `pulled` follow the surface, and its raster."""
    people = oracle("people")
    region = people.bay(SIZE) if outline == "bay" else np.ones((SIZE, SIZE))
    surface = people.surface_world(rng, SURFACES[seed % len(SURFACES)], region)
    if pattern == "pulled":
        places = people.followers(rng, surface, 0.3, region, _grid())
    else:
        places = people.points_world(rng, pattern, region, _grid())
    return places, _raster("surface.tif", np.where(region > 0, surface, np.nan))


def clumps(seed: int, pattern: str, outline: str, objects: str) -> tuple[float, float]:
    """The p and the p_cluster of a surface test."""
    rng = np.random.default_rng(seed)
    places, surface = _on_a_surface(rng, seed, pattern, outline)
    return _surface_test(objects, input=_objects(rng, places, objects), surfaces=surface, seed=seed)


def slopes(seed: int, pattern: str) -> tuple[float, float]:
    """The p and the p_cluster of a fitted slope."""
    rng = np.random.default_rng(seed)
    places, surface = _on_a_surface(rng, seed, pattern, "square")
    given: dict[str, Any] = {
        "covariates": surface,
        "region": _polygon("region.csv", 0, 0, SIZE * CELL),
        "output": "terms.csv",
    }
    scanscape.fitintensity(_objects(rng, places, "points"), **given, threads=1)
    return float(_rows("terms.csv")[1]["p"]), float(_rows("terms.csv")[1]["p_cluster"])


def _town(rng: np.random.Generator, follow: str, count: int) -> tuple[np.ndarray, dict[str, Any]]:
    """Stores, and the arguments of a test against the group that they follow, or else of dense places."""
    people, studies = oracle("people"), oracle("studies")
    residents, groups = studies.town(rng)
    grid = _grid(len(residents))
    weights = {
        "square": residents**2,
        "catchment": studies.disc_means(residents, 8) ** 2,
        "half": residents * (residents > np.median(residents)),
        "group": residents * (groups[1] / residents) ** 3,
        "dense": residents * (groups[0] / residents) ** 3,
        "both": residents * (groups[1] * groups[2] / residents**2) ** 2,
    }.get(follow, residents)
    if follow == "clumped":
        places = people.clumps(rng, count, 20, 0.03 * SIZE * CELL, residents / residents.max(), grid)
    else:
        places = people.scatter(rng, count, weights, grid)
    tested = {"group": [1], "both": [1, 2]}.get(follow, [0])
    surfaces = [_raster(f"group{group}.tif", groups[group]) for group in tested]
    return places, {"surfaces": surfaces, "baseline": _raster("residents.tif", residents)}


def baseline(seed: int, follow: str, objects: str, share: str, count: str = "60") -> tuple[float, float]:
    """The p and the p_cluster of a surface test under a baseline."""
    rng = np.random.default_rng(seed)
    places, given = _town(rng, follow, int(count))
    return _surface_test(
        objects, input=_objects(rng, places, objects), **given, share=share == "share", seed=seed
    )


def candidates(seed: int, follow: str, objects: str) -> tuple[float]:
    """The p of 60 stores among 300 sites that follow the same."""
    rng = np.random.default_rng(seed)
    places, given = _town(rng, follow, 300)
    sites = Path(_objects(rng, places, "points")).rename("sites.csv")
    stores = _objects(rng, places[:60], objects)
    return _surface_test(objects, input=stores, surfaces=given["surfaces"], candidates=sites, seed=seed)[:1]


def pairs(seed: int) -> tuple[float, float]:
    """The p and the p_cluster of the comparison of two groups that matter alike."""
    rng = np.random.default_rng(seed)
    places, given = _town(rng, "both", 60)
    given |= {"share": True, "replicates": 199, "seed": seed, "output_pairs": "pairs.csv", "threads": 1}
    scanscape.surfacetest(_objects(rng, places, "points"), **given)
    return float(_rows("pairs.csv")[0]["p"]), float(_rows("pairs.csv")[0]["p_cluster"])


def marks(seed: int, pattern: str) -> tuple[float]:
    """The p of 100 points, half of whose log marks' variance lies in `patches`, or none."""
    people, rng = oracle("people"), np.random.default_rng(seed)
    whole = np.ones((SIZE, SIZE))
    places = people.points_world(rng, "groups" if pattern == "groups" else "random", whole, _grid(), 100)
    patches = people.value_at(people.field(rng, whole, 0.1), _grid(), places) * (pattern == "patches")
    points = _objects(rng, places, "points", np.exp(0.3 * (patches + rng.normal(size=100))))
    region = _polygon("region.csv", 0, 0, SIZE * CELL)
    return (
        scanscape.markfunctions(points, mark="mark", region=region, replicates=199, seed=seed, threads=1)[
            "p"
        ],
    )


def zones(seed: int, world: str) -> tuple[float, float]:
    """0 if a zone is significant, and 0 if it stands too; otherwise 1."""
    worlds = oracle()
    counts = {"cases": "cases", "population": "people"}
    known: dict[str, tuple[Callable[..., Any], dict[str, Any], dict[str, Any]]] = {
        "regions": (worlds.regions, {}, counts),
        "noisy regions": (worlds.regions, {"noise": 0.5}, counts),
        "a true cluster": (worlds.regions, {"shape": "compact", "risk": 2.0}, counts),
        "persons": (worlds.cases_and_controls, {}, {"cases": "case"}),
        "households": (worlds.cases_and_controls, {"household": 0.6}, {"cases": "case"}),
        "incidents": (worlds.dated_addresses, {}, {"date": "date"}),
        "repeated rows": (worlds.dated_addresses, {"repeats": 0.6}, {"date": "date"}),
        "register": (worlds.register, {}, {}),
        "bad sites": (worlds.register, {"replaced": True, "frailty": 1.0}, {}),
    }
    write, options, given = known[world]
    write(Path("data.csv"), seed, **options)
    west, south = worlds.ORIGIN + 0.3 * worlds.SIDE
    zone = _polygon("zone.csv", west, south, 0.4 * worlds.SIDE)
    result = scanscape.zonetest("data.csv", zones=zone, **given, replicates=0, threads=1)
    return float(result["significant"] == 0), float(result["standing"] == 0)
