"""Runs the `run()` of each group's module, or of those named, and prints a Markdown table."""

import importlib
import sys

from . import harness, inputs

GROUPS = [
    "turnover",
    "hotspots",
    "spacetime",
    "health",
    "satscan",
    "challenges",
    "surfaces",
    "patterns",
    "kinds",
    "streets",
    "boundaries",
    "defaults",
    "writing",
    "threads",
    "remote",
    "outside",
]

if __name__ == "__main__":
    if not inputs.HAS_SHARED:
        print(
            "There is no ../shared, so all data are generated and B is the time of bench/plain_scan.c.\n"
            "The figures in docs/benchmarks.md are of other data.\n"
        )
    print(f"B = {harness.unit():.2f} s\n\n| Job | Target | Measured | |\n|---|---|---|---|", flush=True)
    for group in sys.argv[1:] or GROUPS:
        importlib.import_module(f"bench.{group}").run()
