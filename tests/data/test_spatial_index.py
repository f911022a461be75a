"""The index of a large GeoPackage finds what a search of every row finds, and follows later edits."""

import contextlib
import sqlite3

import numpy as np
import pytest
from osgeo import ogr

import scanscape
from files import write_table


@pytest.mark.parametrize("is_added", [False, True])
@pytest.mark.parametrize("has_own_keys", [False, True])
def test_a_large_layer_has_a_sound_index(is_added, has_own_keys):
    draw = np.random.default_rng(1)
    x, y = draw.uniform(-5e5, 5e5, (2, 12_000)) + np.array([[0], [4e6]])
    keys = np.arange(12_000) * 3 + 7
    header = ["x", "y", "v", "fid" if has_own_keys else "id"]
    points = write_table("points.csv", header, zip(x, y, draw.random(12_000), keys))
    if is_added:
        scanscape.quadrattest(points, replicates=0, output="out.gpkg|layername=first")
    scanscape.echelons(points, value="v", output="out.gpkg|layername=it's large")

    with contextlib.closing(sqlite3.connect("out.gpkg")) as database:
        assert database.execute("SELECT rtreecheck('rtree_it''s large_geom')").fetchall() == [("ok",)]
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
    dataset = ogr.Open("out.gpkg", update=1)
    layer = dataset.GetLayer("it's large")
    assert layer.TestCapability(ogr.OLCFastSpatialFilter)

    def found(*box):
        layer.SetSpatialFilterRect(*box)
        return sorted(feature["v"] for feature in layer)

    layer.SetSpatialFilter(None)
    everything = [(*feature.geometry().GetPoint_2D(), feature["v"]) for feature in layer]
    # Each box has a point at its very corner.
    for west, south, _ in everything[:20]:
        inside = [v for x, y, v in everything if west <= x <= west + 9e4 and south <= y <= south + 9e4]
        assert found(west, south, west + 9e4, south + 9e4) == sorted(inside) != []
    new = ogr.Feature(layer.GetLayerDefn())
    new["v"] = 5
    new.SetGeometry(ogr.CreateGeometryFromWkt("POINT (0 0)"))
    layer.CreateFeature(new)
    assert found(-1, -1, 1, 1) == [5]
