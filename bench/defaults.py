"""Every algorithm as its dialog opens, with the outputs that it then writes, on a small and a large town."""

from __future__ import annotations

import functools
import os
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal

from scanscape import engine

from . import harness, inputs

FEATURES = 20_000
CRS = "EPSG:32654"
# The side in metres of a street block, of a tract and of a raster's cell.
BLOCK, TRACT, CELL = 100, 500, 25
ENDINGS = {"output_layer": "gpkg", "output_raster": "tif", "output_report": "html"}


def _layer(name: str, header: str, rows: Any, *options: str) -> Path:
    """Rows of a CSV file as a GeoPackage."""
    path = inputs.scratch() / f"{name}.gpkg"
    if not path.exists():
        text = path.with_suffix(".csv")
        text.write_text("\n".join([header, *rows]))
        source = gdal.OpenEx(str(text), open_options=["AUTODETECT_TYPE=YES", "KEEP_GEOM_COLUMNS=NO"])
        gdal.VectorTranslate(str(path), source, options=" ".join([f"-a_srs {CRS}", *options]))
    return path


def _wkt(kind: str, corners: Any) -> str:
    text = ",".join(f"{inputs.WEST + at.real:.2f} {inputs.SOUTH + at.imag:.2f}" for at in corners)
    return f'"POLYGON (({text}))"' if kind == "POLYGON" else f'"{kind} ({text})"'


def _raster(name: str, values: Any, cell: float) -> Path:
    path = inputs.scratch() / f"{name}.tif"
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), *values.shape, 1, gdal.GDT_Float32)
    dataset.SetGeoTransform((inputs.WEST, cell, 0, inputs.SOUTH + cell * len(values), 0, -cell))
    dataset.SetProjection(CRS)
    dataset.GetRasterBand(1).WriteArray(values)
    return path


@functools.cache
def town(count: int) -> dict[str, Path]:
    """So many points along the streets of a square town, which has one density whatever its size."""
    rng = np.random.default_rng(1)
    tracts = round((count / 100) ** 0.5)
    side, blocks = tracts * TRACT, tracts * TRACT // BLOCK
    along, across = rng.uniform(0, side, count), BLOCK * rng.integers(0, blocks + 1, count)
    across = (across + rng.normal(0, 5, count)).clip(0.5, side - 0.5)
    places = np.where(rng.random(count) < 0.5, along + 1j * across, across + 1j * along)
    people = np.ceil(rng.lognormal(7, 0.5, count)).astype(int)
    opened = rng.integers(2001, 2017, count)
    closed = opened + rng.exponential(12, count).astype(int)
    columns = {
        "WKT": [_wkt("POINT", [place]) for place in places],
        "people": people,
        **{name: rng.poisson(people / 300) for name in ("cases", "others")},
        "value": rng.lognormal(3, 0.5, count).round(2),
        "kind": rng.choice(["bakery", "bar", "cafe", "grocer", "salon"], count),
        "day": np.datetime64("2023-01-01") + rng.integers(0, 365, count),
        "opened": np.where(rng.random(count) < 0.55, opened.astype(str), ""),
        "closed": np.where(closed > 2016, "", closed.astype(str)),
        "year": rng.choice([2010, 2015], count),
    }
    rows = (",".join(map(str, row)) for row in zip(*columns.values()))
    square = np.array([0, 1, 1 + 1j, 1j, 0])
    corners = [i + 1j * j for i, j in np.ndindex(tracts, tracts)]
    areas = (f"{_wkt('POLYGON', TRACT * (at + square))},{rng.integers(500, 5000)}" for at in corners)
    ends = ((i + 1j * j, step) for i, j in np.ndindex(blocks + 1, blocks + 1) for step in (1, 1j))
    lines = [(at, at + step) for at, step in ends if max((at + step).real, (at + step).imag) <= blocks]
    streets = (f"{_wkt('LINESTRING', BLOCK * np.array(line))},{way}" for way, line in enumerate(lines))
    cells, few = side // CELL, round(count**0.5)
    waves = np.sin(np.arange(cells) / 40)
    return {
        "points": _layer(f"town{count}", ",".join(columns), rows, "-nlt POINT"),
        "tracts": _layer(f"tracts{count}", "WKT,people", areas, "-nlt POLYGON"),
        "streets": _layer(f"streets{count}", "WKT,way", streets, "-nlt LINESTRING"),
        "region": _layer(f"region{count}", "WKT,id", [f"{_wkt('POLYGON', side * square)},1"], "-nlt POLYGON"),
        "surface": _raster(
            f"surface{count}", np.outer(waves, waves) + rng.uniform(2, 3, (cells, cells)), CELL
        ),
        "counts": _raster(f"counts{count}", rng.poisson(5, (few, few)), side / few),
    }


def jobs(count: int) -> dict[str, dict[str, Any]]:
    """What a user must fill in for each algorithm. Those that only read or copy a file are left out."""
    files = town(count)
    points, streets = {"input": files["points"]}, {"input": files["points"], "network": files["streets"]}
    within = {**points, "region": files["region"]}
    counts = {**points, "cases": "cases", "population": "people"}
    return {
        "turnoverscan": points,
        "lifetimes": {**points, "time": "year"},
        "circularscan": counts,
        "circularscan, along streets": {**counts, **streets},
        "circularscan, of values": {**points, "cases": "value", "model": "normal"},
        "echelonscan": counts,
        "flexiblescan": counts,
        "multivariatescan": {**counts, "cases": ["cases", "others"]},
        "localstatistics": {**points, "value": "value"},
        "zonetest": {**points, "zones": files["tracts"], "opened": "opened", "closed": "closed"},
        "echelons": {**points, "value": "value"},
        "rasterechelonscan": {"input": files["counts"]},
        "rasterechelons": {"input": files["counts"]},
        "spacetimescan": {**points, "date": "day"},
        "surveillance": {**points, "date": "day", "category": "kind", "today": "2023-12-31"},
        "rates": counts,
        "incidenthotspots": {**points, "date": "day"},
        "nearrepeats": {**points, "date": "day"},
        "surfacetest": {**within, "surfaces": [files["surface"]]},
        "catchmentsweep": {**within, "surfaces": [files["surface"]]},
        "countsurface": {"input": files["tracts"], "field": "people"},
        "servicegaps": {**points, "areas": files["tracts"], "population": "people", "distance": 50},
        "distancefunctions": within,
        "markfunctions": {**within, "mark": "value"},
        "quadrattest": within,
        "kerneldensity": within,
        "fitintensity": {**within, "covariates": [files["surface"]]},
        "fitcluster": within,
        "simulatepoints": {"region": files["region"], "count": count},
        "crossfunctions": {**within, "type": "kind", "from_": "bar"},
        "relativerisk": {**within, "type": "kind", "case": "bar"},
        "colocation": {**within, "type": "kind"},
        "networkfunctions": streets,
        "networkdensity": streets,
    }


def as_in_its_dialog(algorithm: str) -> dict[str, Any]:
    """The flags that a dialog opens with on, and the outputs that it does not skip."""
    (declared,) = (one for group in engine.groups() for one in group["algorithms"] if one["id"] == algorithm)
    given: dict[str, Any] = {}
    for parameter in declared["parameters"]:
        name = parameter["name"].lower()
        if parameter.get("on_in_dialog") or name == "challenge":
            given[name] = True
        elif parameter["kind"] in ENDINGS and not parameter["advanced"]:
            given[name] = f"dialog_{name}.{ENDINGS[parameter['kind']]}"
    return given


def seconds(name: str, count: int) -> float:
    algorithm = name.split(",")[0]
    for output in inputs.scratch().glob("dialog_*"):
        output.unlink()
    return harness.measure(algorithm, 1, **as_in_its_dialog(algorithm), **jobs(count)[name]).cpu


def run() -> None:
    """The variable ALGORITHMS may name some of them."""
    wanted = os.environ.get("ALGORITHMS", "").split()
    for name in jobs(FEATURES):
        if wanted and name.split(",")[0] not in wanted:
            continue
        small, large = (seconds(name, count) for count in (FEATURES, 10 * FEATURES))
        harness.time_target(f"Defaults: {name}", small, 1)
        harness.growth_target(f"Defaults: {name}, ten times the features ({large:.3g} s)", large / small, 15)
