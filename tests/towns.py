"""Seeded registers and line lists on a town 6 km square, and its nine wards."""

import json
import math
import random
from pathlib import Path

from files import write_points, write_table

WEST, SOUTH, CRS = 500_000, 5_000_000, "EPSG:32633"
WARDS = ["Mill", "Quay", "Gate", "Park", "Cross", "Forge", "Moor", "Hill", "Wood"]
# The middle of the first ward.
SPOT = (WEST + 1000, SOUTH + 1000)
# Names that a panel, a layout, a page or a spreadsheet could take for orders.
ODD = ['<b>Mill</b> & "Co"', "=1+1", "[% 1+1 %] O'Neil"]


def package(name, header, table):
    path = write_points(f"{name}.gpkg", write_table(f"{name}.csv", header, table), CRS, layerName=name)
    return str(Path(path).resolve())


def wards(names=WARDS):
    def ward(index, name):
        x, y = WEST + index % 3 * 2000, SOUTH + index // 3 * 2000
        ring = [[x, y], [x + 2000, y], [x + 2000, y + 2000], [x, y + 2000], [x, y]]
        shape = {"type": "Polygon", "coordinates": [ring]}
        return {"type": "Feature", "properties": {"name": name}, "geometry": shape}

    features = [ward(*own) for own in enumerate([*names, *WARDS[len(names) :]])]
    crs = {"type": "name", "properties": {"name": CRS}}
    Path("wards.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "crs": crs, "features": features})
    )
    return str(Path("wards.geojson").resolve())


def anywhere(draw):
    return round(WEST + draw.uniform(0, 6000), 1), round(SOUTH + draw.uniform(0, 6000), 1)


def shops(inside=(0.8, 0.2), outside=(0.3, 0.3), count=3000, kinds=("bar",), seed=1, spot=SPOT):
    """Rows of x, y, opened, closed and kind. Near a spot, other shares open and close from 2010."""
    draw, table = random.Random(seed), []
    for _ in range(count):
        place = anywhere(draw)
        opens, closes = inside if math.dist(place, spot) < 600 else outside
        opened = draw.randint(2010, 2019) if draw.random() < opens else draw.randint(1990, 2009)
        closed = draw.randint(max(opened, 2010), 2020) if draw.random() < closes else ""
        table.append((*place, opened, closed, draw.choice(kinds)))
    return table


def register(table, name="shops"):
    return package(name, ["x", "y", "opened", "closed", "kind"], table)


def patients(planted, seed=1, count=1200):
    """A row a person. `planted` has spots, each with so many further cases within 90 m."""
    draw = random.Random(seed)
    people = [(*anywhere(draw), int(draw.random() < 0.02)) for _ in range(count)]
    for (x, y), cases in planted:
        people += [
            (round(x + draw.uniform(-60, 60), 1), round(y + draw.uniform(-60, 60), 1), 1)
            for _ in range(cases)
        ]
    table = [(f"Made-up Person {number}", f"P{number:05}", *own) for number, own in enumerate(people)]
    return package("people", ["name", "id", "x", "y", "case"], table)
