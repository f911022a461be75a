"""The worlds. Each writes its input for a seed into a folder, and gives the call that scans it."""

from __future__ import annotations

import csv
import functools
import importlib
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal

from tools.qgis_process import ROOT

ORACLE = ROOT.parent / "shared/oracle"

Arguments = dict[str, Any]
# The true relative risk of a run's first cluster, from its seed and the rows of its places and its clusters.
Truth = Callable[[int, list[dict[str, str]], dict[str, str]], float]


@dataclass(frozen=True)
class World:
    algorithm: str
    # Takes a path without its extension, and the seed. It may give the input's path, if that is no CSV file.
    write: Callable[[Path, int], object]
    arguments: Arguments = field(default_factory=dict)
    truth: Truth | None = None


@functools.cache
def oracle(name: str = "worlds") -> Any:
    if str(ORACLE) not in sys.path:
        # The oracles import one another by their plain names.
        sys.path.append(str(ORACLE))
    return importlib.import_module(name)


def made(function: str, **options: Any) -> Callable[[Path, int], object]:
    return lambda path, seed: getattr(oracle(), function)(path.with_suffix(".csv"), seed, **options)


def _raster(noise: float = 0.0, risk: float = 1.0) -> Callable[[Path, int], object]:
    def write(path: Path, seed: int) -> Path:
        rng = np.random.default_rng([11, seed])
        means = 20 * (rng.gamma(noise**-2, noise**2, (20, 20)) if noise else np.ones((20, 20)))
        means[5:9, 5:8] *= risk
        raster = gdal.GetDriverByName("GTiff").Create(
            str(path.with_suffix(".tif")), 20, 20, 1, gdal.GDT_Int32
        )
        raster.SetGeoTransform((0, 1, 0, 20, 0, -1))
        raster.GetRasterBand(1).WriteArray(rng.poisson(means))
        raster.FlushCache()
        return path.with_suffix(".tif")

    return write


def _register(life: float, opened_from: float, extra: int, **options: Any) -> Callable[[Path, int], object]:
    """A register with more shops in one district, which open from a year on and last so long on average."""

    def write(path: Path, seed: int) -> None:
        made("register", **options)(path, seed)
        rng = np.random.default_rng([12, seed])
        xy = oracle().ORIGIN + rng.uniform(5000, 15000, 2) + rng.normal(0, 500, (extra, 2))
        opened = rng.uniform(opened_from, 14, extra)
        closed = opened + rng.exponential(life, extra)

        def day(years: float) -> str:
            return str(np.datetime64("2010-01-01") + int(years * 365.2)) if years < 14 else ""

        with path.with_suffix(".csv").open("a", newline="") as file:
            csv.writer(file).writerows([*at, day(a), day(b)] for at, a, b in zip(xy, opened, closed))

    return write


def _town_hall(path: Path, seed: int) -> None:
    """Dated cases, and more that were put at one address, most of them in the first quarter."""
    made("dated_addresses")(path, seed)
    rng = np.random.default_rng([14, seed])
    hall = oracle().ORIGIN + rng.uniform(5000, 15000, 2)
    days = oracle().MONDAY + np.append(rng.integers(90, size=30), rng.integers(364, size=15))
    with path.with_suffix(".csv").open("a", newline="") as file:
        csv.writer(file).writerows([*hall, day] for day in days)


def _noisy_homes(path: Path, seed: int) -> None:
    """The cases of noisy weeks, each at a home of its own around its place."""
    xy, _, counts, _ = oracle().draw_counts(seed, places=25, days=140, daily=10, noise=0.6)
    place, day = (np.repeat(axis.ravel(), counts.ravel()) for axis in np.indices(counts.shape))
    homes = oracle().ORIGIN + xy[place] + np.random.default_rng([15, seed]).normal(0, 300, (len(place), 2))
    _write(path, ["x", "y", "date"], zip(*homes.round().T, oracle().MONDAY + day))


def _write(path: Path, header: list[str], rows: Iterable[Iterable[object]]) -> None:
    with path.with_suffix(".csv").open("w", newline="") as file:
        csv.writer(file).writerows([header, *rows])


def _persons(risk: float) -> World:
    """A point for each person, whose chance of being a case is so many times as high in a disc."""

    def draw(seed: int) -> tuple[Any, Any, Any]:
        rng = np.random.default_rng([16, seed])
        xy = rng.uniform(0, 20_000, (500, 2))
        chances = 0.15 * np.where(np.hypot(*(xy - 8000).T) < 3500, risk, 1)
        return xy + oracle().ORIGIN, chances, (rng.random(500) < chances).astype(int)

    def write(path: Path, seed: int) -> None:
        xy, _, ill = draw(seed)
        _write(path, ["x", "y", "ill"], zip(*xy.T, ill))

    def truth(seed: int, places: list[dict[str, str]], _: dict[str, str]) -> float:
        inside = np.array([place["cluster"] == "1" for place in places])
        return _relative_risk(draw(seed)[1], np.ones(500), inside)

    return World("circularscan", write, {"CASES": "ill"}, truth)


def _ages(path: Path, seed: int) -> None:
    """Regions by age group, where the share of the old changes across the map, and each age has one rate."""
    xy, people, _, _ = oracle().draw_regions(seed)
    rng = np.random.default_rng([13, seed])
    old = np.round(people * np.where(np.hypot(*(xy - xy[rng.integers(len(xy))]).T) < 4000, 0.35, 0.15))
    groups = np.column_stack([people - old, old])
    cases = rng.poisson(groups * [0.0003, 0.005])
    rows = [
        [*at, *row]
        for at, own_cases, own_people in zip(xy + oracle().ORIGIN, cases, groups)
        for row in zip(["young", "old"], own_cases, own_people)
    ]
    _write(path, ["x", "y", "age", "cases", "people"], rows)


def _relative_risk(means: Any, expected: Any, inside: Any) -> float:
    def rate(part: Any) -> float:
        return float(means[part].sum() / expected[part].sum())

    return rate(inside) / rate(~inside)


def _planted_regions(algorithm: str, arguments: Arguments | None = None, **options: Any) -> World:
    def truth(seed: int, places: list[dict[str, str]], _: dict[str, str]) -> float:
        _, people, _, planted = oracle().draw_regions(seed, **options)
        inside = np.array([place["cluster"] == "1" for place in places])
        return _relative_risk(people * np.where(planted, options["risk"], 1), people, inside)

    return World(algorithm, made("regions", **options), {**REGIONS, **(arguments or {})}, truth)


def _outbreak(arguments: Arguments, **options: Any) -> World:
    def truth(seed: int, places: list[dict[str, str]], cluster: dict[str, str]) -> float:
        xy, people, counts, district = oracle().draw_counts(seed, **options)
        _, first, length, risk = options["outbreak"]
        expected = np.outer(people, np.ones(counts.shape[1]))
        means = expected.copy()
        means[district, first : first + length] *= risk
        if arguments.get("MODEL") != "poisson":
            expected = np.outer(means.sum(1), means.sum(0))
        held = np.array(
            [[float(place[axis]) for axis in "XY"] for place in places if place["cluster"] == "1"]
        )
        members = np.abs(held[:, None] - oracle().ORIGIN - xy).sum(axis=2).min(axis=0) < 1
        days = oracle().MONDAY + np.arange(counts.shape[1])
        start, end = (np.datetime64(cluster[side].replace("/", "-")) for side in ("start", "end"))
        return _relative_risk(means, expected, np.outer(members, (start <= days) & (days <= end)))

    return World("spacetimescan", made("dated_counts", **options), {**COUNTS, **arguments}, truth)


DATED = {"DATE": "date"}
COUNTS = {**DATED, "CASES": "cases"}
TODAY = {**COUNTS, "ANALYSIS": "prospective"}
POISSON = {"MODEL": "poisson", "POPULATION": "people"}
REGIONS = {"CASES": "cases", "POPULATION": "people"}
NOISY_REGIONS = made("regions", noise=0.3, cases=5000)

# No cluster is true in these, and one may stand in a tenth of the runs.
ORDINARY = {
    "households": World("spacetimescan", made("dated_addresses", count=150, household=0.15), DATED),
    "repeats": World("spacetimescan", made("dated_addresses", count=150, repeats=0.1), DATED),
    "households, no dates": World(
        "circularscan", made("cases_and_controls", household=0.15), {"CASES": "case"}
    ),
    "noisy weeks": World("spacetimescan", made("dated_counts", noise=0.3, daily=30), COUNTS),
    "noisy weeks, season": World("spacetimescan", made("dated_counts", noise=0.5, season=0.8), COUNTS),
    "noisy weeks, at homes": World("spacetimescan", _noisy_homes, {**DATED, "MAX_RADIUS": 1500}),
    "noisy regions": World("circularscan", NOISY_REGIONS, REGIONS),
    "noisy regions, bernoulli": World("circularscan", NOISY_REGIONS, {**REGIONS, "MODEL": "bernoulli"}),
    "noisy regions, echelon": World("echelonscan", NOISY_REGIONS, REGIONS),
    "noisy raster": World("rasterechelonscan", _raster(noise=0.3)),
    "weekend": World("spacetimescan", made("dated_counts", weekend=True, days=365, daily=30), TODAY),
    "delay": World("spacetimescan", made("dated_counts", delay=True, daily=30), TODAY),
    "new clinic": World("spacetimescan", made("dated_counts", clinic=1.7, daily=30), TODAY),
    "season, poisson": World("spacetimescan", made("dated_counts", season=0.5), {**COUNTS, **POISSON}),
    "season, bernoulli": World(
        "spacetimescan", made("dated_counts", season=0.5, controls=2), {**COUNTS, "MODEL": "bernoulli"}
    ),
    "age groups": World("circularscan", _ages, REGIONS),
    "a stand-in address": World("spacetimescan", _town_hall, DATED),
    "stand-in addresses, no dates": World(
        "circularscan", made("cases_and_controls", centroids=(0.4, 0.05)), {"CASES": "case"}
    ),
    "bulk opening": World("turnoverscan", made("register", bulk_opening=True)),
    "register at centroids": World("turnoverscan", made("register", centroids=0.2)),
    "replacements": World("turnoverscan", made("register", replaced=True, frailty=0.7)),
    "young district": World("turnoverscan", _register(10, 12, 80), {"PATTERNS": "dis"}),
    "seasonal licences": World("turnoverscan", made("register", seasonal=8)),
    "clumps": World("crossfunctions", made("shop_types", kinds=2, clumps=True), {"TYPE": "kind"}),
}

# No scan can allow for these, so they have no target.
OPEN = {
    "smooth risk": World("circularscan", made("regions", smooth=0.1, cases=5000), REGIONS),
    "drift": World("spacetimescan", made("dated_counts", drift=0.15), COUNTS),
}

# Each has one true cluster, which must stand in nine tenths of the runs that find any.
PLANTED = {
    "compact, 1.35": _planted_regions("circularscan", shape="compact", risk=1.35, cases=5000),
    "compact, 1.7": _planted_regions("circularscan", shape="compact", risk=1.7),
    "river, 1.7": _planted_regions("circularscan", shape="river", risk=1.7, cases=5000),
    "compact, bernoulli": _planted_regions("circularscan", {"MODEL": "bernoulli"}, shape="compact", risk=1.7),
    "compact, echelon": _planted_regions("echelonscan", shape="compact", risk=1.7, cases=5000),
    "river, restricted": _planted_regions(
        "echelonscan", {"RESTRICT": 0.17}, shape="river", risk=1.7, cases=5000
    ),
    "compact, among persons": _persons(risk=3),
    "patch in a raster": World("rasterechelonscan", _raster(risk=1.8)),
    "outbreak, six places": _outbreak({}, daily=30, outbreak=(6, 154, 21, 1.6)),
    "outbreak, one place": _outbreak({}, daily=30, outbreak=(1, 154, 14, 3.0)),
    "outbreak, poisson": _outbreak(POISSON, outbreak=(6, 154, 28, 2.0)),
    "outbreak today": _outbreak({"ANALYSIS": "prospective"}, daily=30, outbreak=(6, 357, 7, 1.9)),
    "outbreak at addresses": World("spacetimescan", made("dated_addresses", outbreak=7), DATED),
    "short lives": World("turnoverscan", _register(1.5, 0, 40)),
}
