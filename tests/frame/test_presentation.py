"""What the engine tells the plugin to show: names for fields and parameters, and colours that stay apart."""

import itertools
import math
import random
import shutil
from pathlib import Path

import numpy as np
import pytest

from files import rows, write_table
from scanscape import ScanscapeError, engine
from tools import snapshot

DECLARED = {a["id"]: a for group in engine.groups() for a in group["algorithms"]}
# Machado, Oliveira and Fernandes (2009), at full severity, for linear RGB.
EYES = {
    "normal": np.eye(3),
    "deuteranopia": [
        [0.367322, 0.860646, -0.227968],
        [0.280085, 0.672501, 0.047413],
        [-0.011820, 0.042940, 0.968881],
    ],
    "protanopia": [
        [0.152286, 1.052583, -0.204868],
        [0.114503, 0.786281, 0.099216],
        [-0.003882, -0.048116, 1.051998],
    ],
}


@pytest.fixture(autouse=True)
def _inputs(tmp_path):
    shutil.copytree(snapshot.FOLDER / "inputs", tmp_path, dirs_exist_ok=True)


def style(algorithm, output, **given):
    end = (
        "gpkg"
        if any(p["name"] == output and p["kind"] == "output_layer" for p in DECLARED[algorithm]["parameters"])
        else "tif"
    )
    return engine.run(algorithm, {**given, output: f"{output}.{end}"}, engine.Listener())["styles"][output]


def apart(one, other):
    """The least distance in CIELAB between two colours on white paper, for any of the eyes."""

    def lab(colour, eye):
        mixed = np.array(colour[:3]) / 255 * colour[3] / 255 + 1 - colour[3] / 255
        linear = np.clip(
            eye @ np.where(mixed <= 0.04045, mixed / 12.92, ((mixed + 0.055) / 1.055) ** 2.4), 0, 1
        )
        xyz = (
            np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])
            @ linear
            / [0.9505, 1, 1.089]
        )
        x, y, z = np.where(xyz > 0.008856, np.cbrt(xyz), 7.787 * xyz + 16 / 116)
        return np.array([116 * y, 500 * (x - y), 200 * (y - z)])

    return min(np.linalg.norm(lab(one, eye) - lab(other, eye)) for eye in EYES.values())


def test_the_simulation_merges_red_and_green():
    assert apart([200, 70, 40, 255], [90, 140, 30, 255]) < 15


def test_every_zone_is_told_from_every_other_and_best_from_its_opposite():
    draw, shares = random.Random(1), [0.04, 0.5, 0.96]
    districts = dict(zip(itertools.product((500, 1500, 2500), repeat=2), itertools.product(shares, repeat=2)))
    table = []
    for x, y in itertools.product(range(0, 3000, 50), repeat=2):
        opens, closes = next(
            (own for at, own in districts.items() if math.dist(at, (x, y)) <= 250), (0.5, 0.5)
        )
        table.append((x, y, 2010 if draw.random() < opens else 1990, 2015 if draw.random() < closes else ""))
    shops = write_table("nine.csv", ["x", "y", "opened", "closed"], table)
    classes = style("turnoverscan", "OUTPUT_ZONES", INPUT=shops, START="2005", REPLICATES=19)["classes"]
    colours = {name.split(":")[0]: colour for _, colour, name in classes}
    opposites = [
        ("Busy", "Quiet"),
        ("Growing", "Declining"),
        ("Many openings", "Few openings"),
        ("Many closings", "Few closings"),
    ]
    assert set(colours) == {name for pair in opposites for name in pair}
    assert min(apart(colours[a], colours[b]) for a, b in opposites) > 35
    assert min(apart(*pair) for pair in itertools.combinations([*colours.values(), [255] * 4], 2)) > 20


def test_high_and_low_stay_apart_on_every_map():
    table = [(x, y, 20 + 40 * (x + y < 3) - 19 * (x + y > 14), 1000) for x in range(10) for y in range(10)]
    given = {
        "INPUT": write_table("t.csv", ["x", "y", "c", "n"], table),
        "CASES": "c",
        "POPULATION": "n",
        "DIRECTION": "both",
        "MAX_SHARE": 0.1,
    }
    high, low = [
        rule["symbol"]
        for rule in style("circularscan", "OUTPUT_CLUSTERS", **given)["rules"]
        if not rule["hidden"]
    ]
    assert apart(high["stroke"], low["stroke"]) > 35 and high["fill"][3] == low["fill"][3] == 0
    for ends in [
        style("circularscan", "OUTPUT", **given)["rules"],
        style("quadrattest", "OUTPUT", INPUT="trees.csv")["rules"],
    ]:
        assert apart(ends[0]["symbol"]["fill"], ends[-1]["symbol"]["fill"]) > 35
    fates = style("lifetimes", "OUTPUT", INPUT="census.csv", TIME="year")["rules"]
    assert (
        min(apart(a["symbol"]["fill"], b["symbol"]["fill"]) for a, b in itertools.combinations(fates, 2)) > 35
    )


@pytest.mark.parametrize(("algorithm", "given"), snapshot.CALLS)
def test_every_field_that_a_run_adds_has_an_alias_and_no_other(algorithm, given):
    outputs = {
        p["name"]: f"{p['name']}.gpkg"
        for p in DECLARED[algorithm]["parameters"]
        if p["kind"] == "output_layer"
        and ("NETWORK" in given or p["name"] not in ("OUTPUT_NETWORK", "OUTPUT_CROSSINGS"))
    }
    styles = engine.run(
        algorithm,
        {
            **given,
            **outputs,
            **(
                {"REPLICATES": 0}
                if "REPLICATES" in given and not {"METHOD", "LISTING", "BASELINE"} & {*given}
                else {}
            ),
        },
        engine.Listener(),
    )["styles"]
    tables = [value for value in given.values() if isinstance(value, str) and value.endswith(".csv")]
    theirs = {name for table in tables for name in Path(table).read_text().split("\n")[0].strip().split(",")}
    # SaTScan's locations bring their ids.
    theirs |= {"id"} if "PARAMETER_FILE" in given else set()
    for name, path in outputs.items():
        # Some parameter files give nothing for an output, which is then not written.
        for row in rows(path)[:1] if name in styles else []:
            assert set(row) - {"geometry"} - theirs <= set(styles[name]["aliases"]) <= set(row)
            # A summary, a zone's test and an area's rates have a `name` of their own.
            is_ours = name == "OUTPUT_SUMMARY" or algorithm in ("zonetest", "rates")
            assert is_ours or not set(styles[name]["aliases"]) & theirs & {"flu", "people", "year", "name"}


def test_a_density_has_a_readable_unit():
    points = write_table(
        "p.csv", ["x", "y"], np.random.default_rng(1).uniform(0, 5000, (800, 2)) + [5e5, 5e6]
    )
    looks = style("kerneldensity", "OUTPUT", INPUT=points, CRS="EPSG:32633")
    assert looks["ends"][1] == f"{looks['ramp'][-1][0] * 1e6:.4g} per km²"


@pytest.mark.parametrize("algorithm", DECLARED)
def test_a_dialog_has_at_most_seven_fields_of_its_own_before_advanced(algorithm):
    parameters = {
        p["name"]: p for p in DECLARED[algorithm]["parameters"] if not p["kind"].startswith("output_")
    }
    everyday = {name for name, p in parameters.items() if not p["advanced"]}
    common = {"MAX_RADIUS", "REGION", "PLACES", "NOUN"} & set(parameters)
    assert common <= everyday and len(everyday - common) <= 7
    last = [name for name in parameters if name not in everyday][-2:]
    assert "SCHEDULER" not in parameters or "SCHEDULER" in last


def test_a_caller_with_dialogs_gets_labels_in_errors_the_log_and_the_finding():
    heard = []

    class Listener(engine.Listener):
        def message(self, text, warning):
            heard.append(text)

    given = {"INPUT": "regions.csv", "CASES": "flu", "REPLICATES": 0}
    finding = engine.run("circularscan", given, Listener(), labels=True)["results"]["FINDING"]
    assert "set “Population” (POPULATION)." in finding and finding in heard
    assert any(text.startswith("“Choose for me” (MODEL auto) chose") for text in heard)
    with pytest.raises(
        ScanscapeError, match=r"“Largest share of the population” \(MAX_SHARE\) must be at most 1"
    ):
        engine.run("circularscan", {**given, "MAX_SHARE": 2}, Listener(), labels=True)
