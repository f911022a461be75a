"""Prints tables of the percentage of tests that are significant. The p that a finding goes by is bold."""

from __future__ import annotations

import argparse
import itertools
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

from tools.challenges.worlds import ORACLE

from . import incidents, worlds

PATTERNS = ("random", "hamlets", "groups", "patchy", "streets", "pulled")
FOLLOWED = ("residents", "square", "catchment", "half", "clumped", "group", "dense")
SHAPES = ("points", "discs", "lines", "polygons")
CLASSES = ("hot", "new", "intensifying", "diminishing", "former", "sporadic")
ZONED = "regions,noisy regions,persons,households,incidents,repeated rows,register,bad sites,a true cluster"

Settings = Sequence[tuple[str, ...]]


def _each(*choices: Sequence[str]) -> Settings:
    return list(itertools.product(*choices))


# Each has its world, and the settings of its rows and of its columns.
TABLES: dict[str, tuple[Callable[..., Any], Settings, Settings]] = {
    "clumps": (
        worlds.clumps,
        _each(PATTERNS, ("square", "bay")),
        _each(("points", "discs", "lines", "sweep")),
    ),
    "baseline": (worlds.baseline, _each(FOLLOWED), [("points", "mean"), *_each(SHAPES, ["share"])]),
    "many": (worlds.baseline, _each(("residents", "half")), [("points", "share", "500")]),
    "candidates": (worlds.candidates, _each(("residents", "half")), _each(SHAPES)),
    "pairs": (worlds.pairs, [()], [()]),
    "slopes": (worlds.slopes, _each(PATTERNS), [()]),
    "marks": (worlds.marks, _each(("random", "groups", "patches")), [()]),
    "zones": (worlds.zones, _each(ZONED.split(",")), [()]),
    "spots": (incidents.spots, _each(["even", *incidents.TOGETHER, "together"]), [()]),
    "planted": (incidents.planted, _each(("uneven", "together")), _each(CLASSES)),
    "repeats": (incidents.repeats, _each(("season", "repeats", "slow change", "near")), [()]),
}


def _cell(world: Callable[..., Any], seeds: range, settings: tuple[str, ...]) -> str:
    *others, leading = (f"{100 * share:.0f}" for share in worlds.shares(world, seeds, *settings))
    return " / ".join([*others, f"**{leading}**"])


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.alarms", description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"some of {', '.join(TABLES)}")
    parser.add_argument("--seeds", type=int, default=400, help="the tests in each cell")
    options = parser.parse_args()
    if not ORACLE.is_dir():
        sys.exit(f"The worlds are made in {ORACLE}, which is not there.")
    with ProcessPoolExecutor() as pool:
        for name in options.tables or TABLES:
            world, rows, columns = TABLES[name]
            print(f"\n| {name} | {' | '.join(' '.join(column) for column in columns)} |")
            cell = partial(_cell, world, range(1000, 1000 + options.seeds))
            cells = pool.map(cell, [row + column for row in rows for column in columns])
            for row in rows:
                print(f"| {' | '.join([*row, *itertools.islice(cells, len(columns))])} |", flush=True)


if __name__ == "__main__":
    main()
