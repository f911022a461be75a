"""Prints the rates of every world, or of those whose names hold a word, and fails if a target is missed."""

from __future__ import annotations

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from .rates import Rates, measure
from .worlds import OPEN, ORACLE, ORDINARY, PLANTED

WORLDS = {**ORDINARY, **OPEN, **PLANTED}


def misses(name: str, rates: Rates) -> bool:
    if name in ORDINARY:
        return rates.standing > 0.1 * rates.runs
    return name in PLANTED and (
        rates.standing < 0.9 * rates.significant or rates.covered < 0.85 * rates.intervals
    )


def _measure(seeds: range, replicates: int, name: str) -> Rates:
    return measure(WORLDS[name], seeds, replicates)


def _share(part: int, whole: int) -> str:
    return f"{100 * part / whole:.1f}%" if whole else ""


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m tools.challenges", description=__doc__)
    parser.add_argument("words", nargs="*")
    # The thresholds were chosen on the seeds below 1,000.
    parser.add_argument("--first", type=int, default=1000, help="the first seed")
    parser.add_argument("--seeds", type=int, default=200, help="how many")
    parser.add_argument("--replicates", type=int, default=199, help="of each scan")
    options = parser.parse_args()
    if not ORACLE.is_dir():
        sys.exit(f"The worlds are made in {ORACLE}, which is not there.")
    names = [name for name in WORLDS if not options.words or any(word in name for word in options.words)]
    seeds = range(options.first, options.first + options.seeds)
    print("| World | Significant | Stands | Stands, of those significant | Interval covers | |")
    missed = False
    with ProcessPoolExecutor() as pool:
        for name, rates in zip(names, pool.map(partial(_measure, seeds, options.replicates), names)):
            cells = [
                _share(rates.significant, rates.runs),
                _share(rates.standing, rates.runs),
                _share(rates.standing, rates.significant),
                f"{_share(rates.covered, rates.intervals)} of {rates.intervals}" if rates.intervals else "",
                "MISSED" if misses(name, rates) else "",
            ]
            print(f"| {name} | {' | '.join(cells)} |", flush=True)
            missed |= misses(name, rates)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
