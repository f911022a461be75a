"""Times jobs, and compares them with targets that are ratios within the same run."""

from __future__ import annotations

import functools
import json
import os
import resource
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .inputs import HAS_SHARED, ROOT, SHARED, SOUTH, WEST, city, scratch

# The folder in scratch() for Python packages that jobs take before the system's.
PACKAGES = "packages"


@dataclass(frozen=True)
class Cost:
    """What one job took, from reading its inputs to writing its outputs."""

    cpu: float
    wall: float
    # The peak of the whole process, Python and GDAL included.
    megabytes: float


def measure(algorithm: str, repeats: int = 3, **parameters: Any) -> Cost:
    """The least cost of some runs, each in a process of its own. It uses one thread unless told otherwise.

    Parameters are those of the Python function. Relative paths lie in scratch(). With `warm=True` the run
    follows another in its process, so that GDAL and PROJ have started, as they have in QGIS. With
    `as_frame=True` the input is a GeoDataFrame, which is read before the clock starts.
    """
    request = json.dumps([algorithm, {"threads": 1, **parameters}], default=str)
    paths = os.pathsep.join(map(str, [ROOT, ROOT / "qgis_plugin", scratch() / PACKAGES]))
    command = [sys.executable, "-m", "bench.job", request]
    runs = [
        json.loads(subprocess.check_output(command, cwd=scratch(), env={**os.environ, "PYTHONPATH": paths}))
        for _ in range(repeats)
    ]
    return Cost(*map(min, zip(*runs)))


@functools.cache
def unit() -> float:
    """B: the CPU seconds of a plain scan in C of the city's openings, with 999 replicates."""
    source = SHARED / "yardstick/scan.c" if HAS_SHARED else Path(__file__).with_name("plain_scan.c")
    subprocess.run(["cc", "-O3", "-march=native", source, "-lm", "-o", scratch() / "scan"], check=True)
    shops = [line.split(",") for line in city().read_text().splitlines()[1:]]
    lines = [f"{float(x) - WEST} {float(y) - SOUTH} {int(bool(opened))}\n" for _, x, y, opened, _ in shops]
    (scratch() / "city.txt").write_text("".join(lines))
    arguments = (
        ["plain", "city.txt", "0", "5000", "50", "100", "100", "10", "50", "999"] if HAS_SHARED else []
    )
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    with (scratch() / "city.txt").open() as points:
        subprocess.run(["./scan", *arguments], cwd=scratch(), stdin=points, check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def _in_units(share: float) -> str:
    return f"B/{1 / share:.3g}" if share < 1 else f"{share:.3g} B"


def _row(name: str, target: str, measured: str, met: bool | None) -> None:
    print(
        f"| {name} | {target} | {measured} | {({True: 'met', False: 'MISSED', None: ''})[met]} |", flush=True
    )


def time_target(name: str, seconds: float, most: float) -> None:
    """Prints CPU seconds against a target in B, such as 1 / 20."""
    _row(name, _in_units(most), f"{_in_units(seconds / unit())} ({seconds:.3g} s)", seconds <= most * unit())


def speed_target(name: str, times_as_fast: float, least: float) -> None:
    """Prints how many times as fast one thing is as another."""
    _row(name, f"{least:g} times as fast", f"{times_as_fast:.3g} times", times_as_fast >= least)


def growth_target(name: str, times_as_long: float, most: float) -> None:
    """Prints how many times as long one thing takes as another."""
    _row(name, f"at most {most:g} times as long", f"{times_as_long:.3g} times", times_as_long <= most)


def memory_target(name: str, cost: Cost, most_megabytes: float) -> None:
    """Prints peak memory against a target."""
    measured = f"{cost.megabytes:,.0f} MB ({cost.cpu:.3g} s)"
    _row(name, f"{most_megabytes:,.0f} MB", measured, cost.megabytes <= most_megabytes)


def figure(name: str, measured: str) -> None:
    """Prints a figure that has no target."""
    _row(name, "", measured, None)
