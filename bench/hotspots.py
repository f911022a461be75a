"""The circular scan, and echelons of regions, volumes and rasters."""

from __future__ import annotations

import csv
import subprocess
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal

from . import harness, inputs

REGIONS = inputs.SHARED / "data" / "regions"


def raster(name: str, values: Any) -> Path:
    """A stack of bands as a GeoTIFF."""
    path, (bands, rows, columns) = inputs.scratch() / name, values.shape
    driver = gdal.GetDriverByName("GTiff")
    dataset = driver.Create(str(path), columns, rows, bands, gdal.GDT_Float32, ["INTERLEAVE=BAND"])
    for number, band in enumerate(values, 1):
        dataset.GetRasterBand(number).WriteArray(band)
    return path


def regions() -> None:
    counts: dict[str, Any] = {"cases": "cases", "population": "population", "output_clusters": "clusters.csv"}
    cost = harness.measure("circularscan", 5, input=inputs.locations(3000), **counts)
    harness.time_target("Circular scan: 3,000 regions", cost.cpu, 1 / 16)
    cost = harness.measure("circularscan", 1, input=inputs.locations(30_000), **counts)
    harness.time_target("Circular scan: 30,000 locations", cost.cpu, 12)
    harness.memory_target("Circular scan: 30,000 locations", cost, 1000)
    if not inputs.HAS_SHARED:
        harness.figure("Echelon scan: North Carolina", "left out, since its files are in ../shared")
        return
    counts.update(cases="SID", population="BIR")
    cost = harness.measure(
        "echelonscan", 5, input=REGIONS / "nc_sids.csv", neighbour_file=REGIONS / "nc_sids.gal", **counts
    )
    harness.time_target("Echelon scan: North Carolina, from a neighbour file", cost.cpu, 1 / 200)
    cost = harness.measure("echelonscan", 5, input=REGIONS / "nc_sids.gpkg", **counts)
    harness.time_target("Echelon scan: North Carolina, from its polygons", cost.cpu, 1 / 200)
    cost = harness.measure("echelonscan", 5, warm=True, input=REGIONS / "nc_sids.gpkg", **counts)
    harness.time_target("Echelon scan: the same, once GDAL and PROJ have started", cost.cpu, 1 / 200)


def flexible() -> None:
    """Five clusters, as the sketch in C finds them. That reads a file of its own, which is made here."""
    if not inputs.HAS_SHARED:
        harness.figure("Flexible scan", "left out, since its yardstick is in ../shared")
        return
    sketch = inputs.scratch() / "flexible"
    subprocess.run(
        ["cc", "-O2", "-w", inputs.SHARED / "yardstick/flexible.c", "-lm", "-o", sketch], check=True
    )
    maps = [(REGIONS / "nc_sids.csv", "SID", "BIR"), (inputs.locations(3000), "cases", "population")]
    for path, cases, population in maps:
        with path.open() as file:
            rows = list(csv.DictReader(file))
        numbers = {row["id"]: str(number) for number, row in enumerate(rows)}
        listed = path.with_suffix(".gal").read_text().splitlines()[1:]
        near = {head.split()[0]: ids.split() for head, ids in zip(listed[::2], listed[1::2])}
        lines = [
            [row["x"], row["y"], row[cases], row[population], str(len(ids)), *map(numbers.__getitem__, ids)]
            for row in rows
            for ids in [near[row["id"]]]
        ]
        (inputs.scratch() / "map.txt").write_text("\n".join([str(len(rows)), *map(" ".join, lines)]))
        given: dict[str, Any] = {"input": path, "cases": cases, "population": population, "id": "id"}
        given.update(neighbour_file=path.with_suffix(".gal"), clusters=5, output_clusters="clusters.csv")
        for size, restrict in [(10, None), (15, None), (20, None), (30, None), (15, 0.2), (30, 0.2)]:
            command = [str(sketch), "map.txt", str(size), str(restrict or 1), "999"]
            said = [subprocess.check_output(command, cwd=inputs.scratch()) for _ in range(2)]
            theirs = min(float(words.split()[-2]) for words in said)
            ours = harness.measure(
                "flexiblescan", 2, warm=True, max_regions=size, restrict=restrict, **given
            ).cpu
            name = f"Flexible scan: {path.stem}, {size} regions{', restricted' if restrict else ''}"
            harness.growth_target(
                f"{name} ({ours:.3g} s against the sketch's {theirs:.3g} s)", ours / theirs, 1
            )


def allowances() -> None:
    counts: dict[str, Any] = {
        "input": inputs.locations(3000, noisy=True),
        "cases": "cases",
        "population": "population",
    }
    for scan in ("circularscan", "echelonscan"):
        plain, allowed = (
            harness.measure(scan, 5, extra_variation=way, **counts).cpu for way in ("ignore", "allow")
        )
        harness.growth_target(
            f"Extra variation: {scan} ({allowed:.3g} s against {plain:.3g} s)", allowed / plain, 1.5
        )
    prices: dict[str, Any] = {"input": inputs.parcels(), "value": "price", "output": "spots.gpkg"}

    def into_a_new_file(**settings: Any) -> float:
        (inputs.scratch() / "spots.gpkg").unlink(missing_ok=True)
        return harness.measure("localstatistics", 1, **prices, **settings).cpu

    least = min(into_a_new_file(replicates=999) for _ in range(3))
    harness.time_target("Local statistics: 100,000 polygons", least, 1 / 2)
    harness.figure("Local statistics: the same, with the default replicates", f"{into_a_new_file():.3g} s")
    cost = harness.measure("localstatistics", replicates=999, **prices)
    harness.figure("Local statistics: 999 replicates, replacing the layer in its file", f"{cost.cpu:.3g} s")


def rasters() -> None:
    """Every input is noisy, since noise has the most peaks and is the slowest."""
    rng = np.random.default_rng(1)
    depth, row, column = np.indices((41, 101, 61))
    plume = 5 + 5 * np.exp(-((depth - 20) ** 2 + (row - 50) ** 2 / 4 + (column - 30) ** 2) / 50)
    volume = raster("volume.tif", rng.normal(plume))
    cost = harness.measure("rasterechelons", 5, input=volume, output="echelons.tif")
    harness.time_target("Echelons: 61 x 101 x 41 volume", cost.cpu, 1 / 100)
    counts, people = raster("counts.tif", rng.poisson(plume)), np.ceil(rng.lognormal(6, 0.8, plume.shape))
    cases = rng.poisson(plume * people / 500)
    uneven = {
        "input": raster("cases.tif", cases),
        "population": raster("people.tif", people),
    }
    jobs: list[tuple[str, dict[str, Any], float]] = [
        ("normal", {"input": volume, "model": "normal"}, 1),
        ("poisson", {"input": counts, "model": "poisson"}, 1),
        ("poisson with an uneven population", {**uneven, "model": "poisson"}, 3),
    ]
    for name, settings, most in jobs:
        cost = harness.measure("rasterechelonscan", 1, output="clusters.tif", **settings)
        harness.time_target(f"Echelon scan: that volume, {name}", cost.cpu, most)
    large = raster("large.tif", rng.random((1, 4000, 4000), np.float32))
    cost = harness.measure("rasterechelons", input=large, output="echelons.tif")
    harness.time_target("Echelons: 4,000 x 4,000 raster", cost.cpu, 1 / 2)
    harness.memory_target("Echelons: 4,000 x 4,000 raster", cost, 1000)


def run() -> None:
    regions()
    flexible()
    allowances()
    rasters()
