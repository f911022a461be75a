"""Times jobs, and compares them with targets that are ratios within the same run."""

from __future__ import annotations

import functools
import json
import os
import resource
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
# Generated inputs are kept here between runs.
SCRATCH = ROOT / "build" / "bench"


@dataclass(frozen=True)
class Cost:
    """What one job took, from reading its inputs to writing its outputs."""

    cpu: float
    wall: float
    # The peak of the whole process, Python and GDAL included.
    megabytes: float


def measure(algorithm: str, repeats: int = 3, **parameters: Any) -> Cost:
    """The least cost of some runs, each in a process of its own. It uses one thread unless told otherwise.

    Parameters are those of the Python function. Relative paths lie in SCRATCH. With `warm=True` the run
    follows another in its process, so that GDAL and PROJ have started, as they have in QGIS.
    """
    request = json.dumps([algorithm, {"threads": 1, **parameters}], default=str)
    paths = os.pathsep.join(map(str, [ROOT, ROOT / "qgis_plugin"]))
    command = [sys.executable, "-m", "bench.harness", request]
    runs = [
        json.loads(subprocess.check_output(command, cwd=scratch(), env={**os.environ, "PYTHONPATH": paths}))
        for _ in range(repeats)
    ]
    return Cost(*map(min, zip(*runs)))


def scratch() -> Path:
    """The folder for inputs and outputs."""
    SCRATCH.mkdir(parents=True, exist_ok=True)
    return SCRATCH


def city(points: int = 12_685) -> Path:
    """The yardstick's city, at one density whatever its size."""
    path = scratch() / f"city{points}.csv"
    if not path.exists():
        path.write_bytes(subprocess.check_output([sys.executable, SHARED / "yardstick/city.py", str(points)]))
    return path


@functools.cache
def unit() -> float:
    """B: the CPU seconds of the yardstick, a plain scan in C of the city with 999 replicates."""
    subprocess.run(
        ["cc", "-O3", "-march=native", SHARED / "yardstick/scan.c", "-lm", "-o", scratch() / "scan"],
        check=True,
    )
    shops = [line.split(",") for line in city().read_text().splitlines()[1:]]
    (scratch() / "city.txt").write_text(
        "".join(f"{x} {y} {int(bool(opened))}\n" for _, x, y, opened, _ in shops)
    )
    arguments = ["plain", "city.txt", "380000", "3950000", "50", "100", "100", "10", "50", "999"]
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(["./scan", *arguments], cwd=scratch(), check=True, capture_output=True)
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


def _run_one(algorithm: str, parameters: dict[str, Any]) -> None:
    import logging

    import scanscape

    logging.disable()
    function = getattr(scanscape, algorithm)
    if parameters.pop("warm", False):
        function(**parameters)
    cpu, wall = time.process_time(), time.perf_counter()
    function(**parameters)
    cpu, wall = time.process_time() - cpu, time.perf_counter() - wall
    # getrusage would count the peak of the parent, from which this process was forked.
    peak = next(
        line for line in Path("/proc/self/status").read_text().splitlines() if line.startswith("VmHWM")
    )
    print(json.dumps([cpu, wall, int(peak.split()[1]) * 1024 / 1e6]))


if __name__ == "__main__":
    _run_one(*json.loads(sys.argv[1]))
