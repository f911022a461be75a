"""Every algorithm takes its layers as data frames, and gives back what it would write."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import replaying
import scanscape
from files import bands, figures, rows
from outside.conftest import _pyproj_has_its_data  # noqa: F401


def as_frame(path):
    table = pd.read_csv(path, float_precision="round_trip")
    if "WKT" in table:
        table["geometry"] = [bytes(row["geometry"].ExportToWkb()) for row in rows(path)]
        del table["WKT"]
    elif "x" in table:
        table["geometry"] = [b"\1\1\0\0\0" + np.array(at).tobytes() for at in zip(table["x"], table["y"])]
    if (prj := Path(path).with_suffix(".prj")).exists():
        table.attrs["crs"] = prj.read_text()
    return table.set_axis(table.index + 1000)


@pytest.mark.parametrize(("algorithm", "given"), **replaying.each_call)
def test_a_call(algorithm, given):
    replaying.write_inputs()
    stored = replaying.run(algorithm, given, "stored")
    kinds = {one["name"]: one["kind"] for one in replaying.DECLARED[algorithm]}
    frames = {name: as_frame(path) for name, path in given.items() if str(path).endswith(".csv")}
    wanted = [name for name, kind in kinds.items() if kind in ("output_layer", "output_raster")]
    arguments = {**given, **frames, **dict.fromkeys(wanted, True)}
    found = getattr(scanscape, algorithm)(**{name.lower(): value for name, value in arguments.items()})
    for name, expected in figures(stored).items():
        if kinds.get(name.upper()) == "output_raster":
            values = np.array(list(bands(expected).values()))
            np.testing.assert_allclose(found[name].values.reshape(values.shape), values, rtol=1e-12)
        elif kinds.get(name.upper()) == "output_layer":
            assert_same_table(found[name], rows(expected))
            copied = [frame for frame in frames.values() if set(frame) - {"geometry"} <= set(found[name])]
            # A lifetime is made of several rows, and a cluster's own x and y are no copy.
            if algorithm != "lifetimes" and any(len(frame.columns) > 3 for frame in copied):
                assert found[name].index.min() >= 1000
        elif not name.startswith("output"):
            assert found[name] == expected


def assert_same_table(frame, stored):
    assert len(frame) == len(stored)
    for name in stored[0] if stored else []:
        values = [row[name] for row in stored]
        if name == "geometry":
            lengths = [shape.length if shape else None for shape in frame.get(name, [None] * len(frame))]
            assert lengths == [shape and pytest.approx(outline(shape)) for shape in values]
        elif any(isinstance(value, (int, float)) for value in values):
            found = frame[name].to_numpy(float, na_value=np.nan)
            np.testing.assert_allclose(found, np.array(values, float), rtol=1e-12)
        elif name != "card":
            is_date = frame[name].dtype.kind == "M"
            texts = frame[name].dt.strftime("%Y/%m/%d") if is_date else frame[name]
            assert [same_names(text) if pd.notna(text) else None for text in texts] == list(
                map(same_names, values)
            )


def same_names(text):
    """A frame goes by its parameter and has rows. A file goes by its name and has lines."""
    text = text and re.sub(r"\bline (\d+)", lambda found: f"row {int(found[1]) - 1}", text)
    return text and re.sub(r"\w+\.csv|\b(input|locations|region|network|zones|areas)\b", "", text)


def outline(shape):
    return shape.GetDimension() and (shape.Boundary() if shape.GetDimension() == 2 else shape).Length()
