"""The inputs of the benchmarks: those in ../shared, or without it generated ones of the same sizes."""

from __future__ import annotations

import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
HAS_SHARED = (SHARED / "yardstick").is_dir()
WEST, SOUTH = 380_000, 3_945_000
CITY_POINTS = 12_685


def scratch() -> Path:
    """The folder for inputs and outputs, which is kept between runs."""
    folder = ROOT / "build" / ("bench" if HAS_SHARED else "bench-generated")
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def table(name: str, **columns: Any) -> Path:
    """Columns of numbers as a CSV file, in which NaN is left empty."""
    path, rows = scratch() / name, np.column_stack([*columns.values()])
    np.savetxt(path, rows, "%.10g", ",", header=",".join(columns), comments="")
    path.write_text(path.read_text().replace("nan", ""))
    return path


def polygon(name: str, corners: Any) -> Path:
    """A CSV file of one polygon, whose corners are complex numbers."""
    path = scratch() / name
    ring = ",".join(f"{corner.real:.10g} {corner.imag:.10g}" for corner in [*corners, corners[0]])
    path.write_text(f'WKT\n"POLYGON (({ring}))"\n')
    return path


def city_side(points: int) -> float:
    """The side in metres of a square city, which has one density whatever its size."""
    return float(5000 * (points / CITY_POINTS) ** 0.5)


def city(points: int = CITY_POINTS) -> Path:
    """Shops from 2001 to 2016, most of them in knots of a few hundred."""
    path = scratch() / f"city{points}.csv"
    if path.exists():
        return path
    if HAS_SHARED:
        path.write_bytes(subprocess.check_output([sys.executable, SHARED / "yardstick/city.py", str(points)]))
        return path
    rng, side = np.random.default_rng(1), city_side(points)
    knots = rng.choice(rng.uniform(0, side, (points // 500, 2)), points)
    scattered = rng.uniform(0, side, (points, 2))
    x, y = (np.where(rng.random((points, 1)) < 0.75, rng.normal(knots, 180), scattered) % side).round(2).T
    opened = np.where(rng.random(points) < 0.55, rng.integers(2001, 2017, points), np.nan)
    closed = np.nan_to_num(opened, nan=2001) + rng.exponential(12, points).astype(int)
    closed[closed > 2016] = np.nan
    return table(path.name, id=np.arange(points), x=WEST + x, y=SOUTH + y, opened=opened, closed=closed)


def locations(count: int, noisy: bool = False) -> Path:
    """Places with uneven populations and one rate, scattered over a square. `noisy` rates vary by a fifth."""
    if count == 3000 and HAS_SHARED and not noisy:
        return SHARED / "yardstick" / "regions3000.csv"
    rng = np.random.default_rng(1)
    people = np.ceil(rng.lognormal(8.5, 0.8, count))
    x, y = rng.uniform(0, 3e5, (count, 2)).round(1).T
    cases = rng.poisson(people / 500 * (rng.gamma(25, 1 / 25, count) if noisy else 1))
    return table(f"{'noisy' if noisy else 'locations'}{count}.csv", x=x, y=y, population=people, cases=cases)


def parcels() -> Path:
    """100,000 four-sided polygons that share their corners, each with a price, as a GeoPackage."""
    path = scratch() / "parcels.gpkg"
    if path.exists():
        return path
    rng = np.random.default_rng(1)
    x, y = 100 * np.indices((401, 251)) + rng.uniform(-30, 30, (2, 401, 251))
    lines = ["WKT,price"]
    for i, j in np.ndindex(400, 250):
        ring = [(i, j), (i + 1, j), (i + 1, j + 1), (i, j + 1), (i, j)]
        corners = ",".join(f"{WEST + x[at]:.1f} {SOUTH + y[at]:.1f}" for at in ring)
        lines.append(f'"POLYGON (({corners}))",{rng.normal(100 + 5 * np.sin(i / 20), 10):.2f}')
    path.with_suffix(".csv").write_text("\n".join(lines))
    source = gdal.OpenEx(
        str(path.with_suffix(".csv")), open_options=["AUTODETECT_TYPE=YES", "KEEP_GEOM_COLUMNS=NO"]
    )
    gdal.VectorTranslate(str(path), source, options="-a_srs EPSG:32654 -nlt POLYGON")
    return path


def daily(times: int = 1) -> Path:
    """A year of 20,000 dated cases at 2,000 places on 40 by 40 km, or so many times that, as densely."""
    path, cases, places = scratch() / f"daily{times}.csv", 20_000 * times, 2000 * times
    if path.exists():
        return path
    if HAS_SHARED:
        command = [sys.executable, str(SHARED / "yardstick/daily.py"), str(cases), str(places)]
        path.write_bytes(subprocess.check_output(command))
        return path
    rng = np.random.default_rng(1)
    x, y = rng.choice(rng.uniform(0, 40_000 * times**0.5, (places, 2)).round(), cases).T
    days = np.datetime64("2023-01-01") + rng.integers(0, 365, cases)
    path.write_text("x,y,date\n" + "".join(map("{},{},{}\n".format, WEST + x, SOUTH + y, days)))
    return path


def trees() -> tuple[Path, Path]:
    """3,604 clustered points and their plot of 1,000 by 500 m: bei, or a stand-in."""
    if HAS_SHARED:
        return SHARED / "data/points/bei.csv", SHARED / "data/points/bei_window.csv"
    rng, sides = np.random.default_rng(1), (1000, 500)
    x, y = (rng.normal(rng.choice(rng.uniform(0, sides, (40, 2)), 3604), 25) % sides).T
    return table("trees.csv", x=x, y=y), polygon("plot.csv", [0, 1000, 1000 + 500j, 500j])


def coast(corners: int) -> Any:
    """An outline about 0, of radius near 1, that wiggles at every scale. It has up to 50,000 corners."""
    rng, angles = np.random.default_rng(1), np.linspace(0, 2 * np.pi, 50_000, endpoint=False)
    waves = np.arange(2, 5000)
    spectrum = np.concatenate([[0, 0], np.exp(2j * np.pi * rng.random(len(waves))) / waves**1.7])
    wiggle = np.fft.irfft(spectrum, len(angles))
    outline = (1 + 0.25 * wiggle / np.abs(wiggle).max()) * np.exp(1j * angles)
    return outline[np.arange(corners) * len(angles) // corners]


def district() -> Path:
    """A polygon of 131 corners and some 300 square kilometres, in kilometres: chorley, or a stand-in."""
    if HAS_SHARED:
        return SHARED / "data/points/chorley_window.csv"
    return polygon("district.csv", 400 + 400j + 10 * coast(131))
