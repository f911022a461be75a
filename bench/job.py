"""Runs one job in this process, and prints its CPU seconds, wall seconds and peak megabytes."""

from __future__ import annotations

import inspect
import json
import logging
import sys
import time
from pathlib import Path
from typing import Any

import scanscape


def _run(algorithm: str, parameters: dict[str, Any]) -> None:
    logging.disable()
    function = getattr(scanscape, algorithm)
    # A scan is timed by itself, but for the group that times its challenges.
    if "challenge" in inspect.signature(function).parameters:
        parameters.setdefault("challenge", False)
    if parameters.pop("as_frame", False):
        import geopandas

        parameters["input"] = geopandas.read_file(parameters["input"])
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
    _run(*json.loads(sys.argv[1]))
