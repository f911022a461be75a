"""What a detailed study area costs: each algorithm within 50,000 corners, against 500 of them."""

from __future__ import annotations

from typing import Any

import numpy as np

from . import harness, inputs, surfaces
from .inputs import SOUTH, WEST

CENTRE = complex(WEST + 2500, SOUTH + 2500)


def run() -> None:
    outlines = [inputs.polygon(f"coast{n}.csv", CENTRE + 1950 * inputs.coast(n)) for n in (500, 50_000)]
    rng, surface = np.random.default_rng(1), surfaces.surface("square.tif", 500, 500, 1)
    # All lie within both outlines.
    places = rng.choice(inputs.coast(500), 2000) * np.sqrt(rng.random(2000)) * 1900 + CENTRE
    points = {"input": inputs.table("inland.csv", x=places.real, y=places.imag)}
    stores = {"input": inputs.table("few.csv", x=places.real[:33], y=places.imag[:33]), "surfaces": surface}
    jobs: list[tuple[str, str, dict[str, Any]]] = [
        ("turnoverscan", "", {"input": inputs.city(), "start": 2001, "end": 2016, "output_circles": "o.csv"}),
        ("surfacetest", "", {**stores, "radius": 300, "output": "o.csv"}),
        ("catchmentsweep", "", {**stores, "min_radius": 100, "max_radius": 400, "output": "o.csv"}),
        ("distancefunctions", "K", {**points, "functions": "k", "replicates": 19, "output": "o.csv"}),
        ("distancefunctions", "G and F", {**points, "functions": "g,f", "output": "o.csv"}),
        ("quadrattest", "", {**points, "output": "o.csv"}),
        ("kerneldensity", "", {**points, "output": "o.tif"}),
        ("fitintensity", "", {**points, "covariates": surface, "output": "o.csv"}),
        ("fitcluster", "", {**points, "replicates": 19, "output": "o.csv"}),
        ("simulatepoints", "", {"model": "fixed", "count": 10_000, "output": "o.csv"}),
    ]
    for algorithm, detail, settings in jobs:
        coarse, fine = (harness.measure(algorithm, 1, region=region, **settings).cpu for region in outlines)
        name = f"50,000 corners against 500: {algorithm} {detail}".strip()
        harness.growth_target(f"{name} ({fine:.3g} s against {coarse:.3g} s)", fine / coarse, 2)
