"""Runs the `run()` of each group's module, or of those named, and prints a Markdown table."""

import importlib
import sys

from . import harness

if __name__ == "__main__":
    if not harness.SHARED.is_dir():
        sys.exit("The benchmarks need the yardstick and the data in ../shared.")
    print(f"B = {harness.unit():.2f} s\n\n| Job | Target | Measured | |\n|---|---|---|---|", flush=True)
    for group in sys.argv[1:] or ["turnover", "hotspots", "surfaces", "patterns", "cluster"]:
        importlib.import_module(f"bench.{group}").run()
