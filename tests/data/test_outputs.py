"""Nothing that a user does loses data, and every limit is refused before it allocates."""

import csv
import itertools
import json
import os
import resource
import subprocess
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from osgeo import ogr

import scanscape
from files import bands, everything, rows, write_points, write_table
from scanscape import engine
from tools.qgis_process import PLUGINS
from tools.samples import turnover as city

OUTPUTS = {"output_circles": "c.gpkg", "output_map": "m.tif", "output_report": "r.html"}


@pytest.fixture
def shops():
    return write_table("shops.csv", city.Shop._fields, itertools.islice(city.shops(), 300))


def scan(source, **parameters):
    return scanscape.turnoverscan(source, **{"cell_size": 300, "replicates": 19, **parameters})


def test_only_what_is_named_is_written(shops):
    assert scan(shops, output_map="地図 1.tif")["output_map"] == str(Path("地図 1.tif").resolve())
    assert sorted(everything()) == ["shops.csv", "地図 1.tif"]
    assert list(bands("地図 1.tif")) == ["red", "green", "blue", "alpha"]


@pytest.mark.parametrize("name", ["c.shp", "c.geojson", "c.fgb", "c.csv", "c.xlsx", "c.ods"])
def test_every_format_holds_the_same_circles(shops, name):
    scan(shops, crs=city.CRS, output_circles="c.gpkg")
    scan(shops, crs=city.CRS, output_circles=name)
    fields = [field for field in rows("c.gpkg")[0] if field not in ("geometry", "card")]
    # Some formats hold an empty text as null.
    assert [["" if c[f] is None and f == "doubt" else c[f] for f in fields] for c in rows(name)] == [
        pytest.approx([c[f] for f in fields]) for c in rows("c.gpkg")
    ]


def test_a_cancel_in_mid_run_leaves_everything_as_it_was(shops):
    class Impatient(engine.Listener):
        stage = ""

        def progress(self, share, stage):
            self.stage = stage

        def cancelled(self):
            return self.stage == "Running replicates"

    scan(shops, **OUTPUTS)
    before = everything()
    with pytest.raises(scanscape.Cancelled):
        engine.run(
            "turnoverscan",
            {"INPUT": shops, "REPLICATES": 999_999, **{k.upper(): v for k, v in OUTPUTS.items()}},
            Impatient(),
        )
    assert everything() == before


def test_an_exception_in_a_listener_is_raised_and_not_taken_for_a_cancel(shops):
    class Faulty(engine.Listener):
        def message(self, text, warning):
            raise KeyError(text)

    with pytest.raises(KeyError, match="coordinates"):
        engine.run(
            "turnoverscan", {"INPUT": shops, "REPLICATES": 999_999, "OUTPUT_CIRCLES": "c.csv"}, Faulty()
        )


@pytest.mark.parametrize(
    ("parameters", "said"),
    [
        ({"output_report": "nowhere/r.html"}, "Cannot write OUTPUT_REPORT to .*nowhere.r.html"),
        ({"output_report": "shops.csv/r.html"}, "Cannot write OUTPUT_REPORT"),
        ({"output_map": "m.png"}, "Name a file that ends in .tif"),
        ({"output_lattice": "m.tif"}, "OUTPUT_MAP and OUTPUT_LATTICE are both"),
        ({"output_circles": "./shops.csv"}, "would replace the input"),
        ({"output_circles": "link.csv"}, "would replace the input"),
        ({"output_circles": "notes.gpkg"}, "Cannot write OUTPUT_CIRCLES"),
        ({"opened": "kind"}, "is not a date"),
    ],
)
def test_a_failure_leaves_everything_as_it_was(shops, parameters, said):
    scan(shops, **OUTPUTS)
    Path("link.csv").symlink_to(shops)
    Path("notes.gpkg").write_text("not a GeoPackage")
    before = everything()
    with pytest.raises(scanscape.ScanscapeError, match=said):
        scan(shops, **{**OUTPUTS, "seed": 2, **parameters})
    assert everything() == before


def test_a_geopackage_keeps_its_other_layers(shops, tmp_path):
    write_points("it's.gpkg", shops, city.CRS, typed=False)
    scan("it's.gpkg", output_circles="it's.gpkg|layername=a")
    as_qgis_writes_it = f'ogr:dbname=\'{tmp_path}/it\\\'s.gpkg\' table="b; \\"c\\"" (geom)'
    assert len(rows(scan("it's.gpkg", output_circles=as_qgis_writes_it, circles=2)["output_circles"])) == 2
    scan("it's.gpkg", output_circles="it's.gpkg|layername=a", circles=3)
    assert scan(shops, output_circles="it's.gpkg")["output_circles"].endswith("|layername=it's")
    package = ogr.Open("it's.gpkg")
    assert {layer.GetName(): len(layer) for layer in package} == {
        "shops": 300,
        "a": 3,
        'b; "c"': 2,
        "it's": 10,
    }
    for same in ("it's.gpkg", "it's.gpkg|layername=SHOPS"):
        with pytest.raises(scanscape.ScanscapeError, match="would replace the input"):
            scan("it's.gpkg", output_circles=same)


def test_runs_at_once_in_one_process(shops):
    def run(name, seed):
        scan(shops, seed=seed, replicates=999, output_circles=f"{name}{seed}.csv")
        return Path(f"{name}{seed}.csv").read_text()

    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(run, "aaaa", range(4)))
    assert together == list(map(run, "bbbb", range(4)))
    assert len(set(together)) == 4


MARKUP, FORMULA = '<script>alert("x")</script>&\'', "=1+2"


def test_markup_and_formulas_stay_text():
    shops = [
        (s.x, s.y, s.opened, s.closed, [MARKUP, FORMULA][s.id % 2], 2000 + s.id % 2)
        for s in itertools.islice(city.shops(), 200)
    ]
    table = write_table("<b>.csv", ["x", "y", "opened", "closed", FORMULA + MARKUP, "year"], shops)
    scan(
        table, category=FORMULA + MARKUP, patterns="app_trend", output_report="r.html", output_lattice="l.tif"
    )
    page = Path("r.html").read_text()
    assert "<script" not in page and "<b>" not in page and "&lt;script&gt;alert(" in page
    assert f"{MARKUP}: app_trend" in bands("l.tif")
    for name in ("o.gpkg", "o.xlsx", "o.csv"):
        scanscape.lifetimes(table, time="year", output=name)
    assert {row[FORMULA + MARKUP] for row in rows("o.gpkg") + rows("o.xlsx")} == {MARKUP, FORMULA}
    guarded = csv.DictReader(Path("o.csv").read_text().splitlines())
    assert {row["'" + FORMULA + MARKUP] for row in guarded} == {MARKUP, "'" + FORMULA}
    assert b"<f>" not in zipfile.ZipFile("o.xlsx").read("xl/worksheets/sheet1.xml")


def test_fields_named_like_a_geopackages_own_columns_are_kept():
    table = write_table(
        "a.csv", ["x", "y", "year", "fid", "geom"], [(1, 1, 2001, 7, "a"), (2, 2, 2002, 7, "b")]
    )
    for _ in ("new", "replaced"):
        scanscape.lifetimes(table, time="year", output="o.gpkg")
        assert [(row["fid"], row["geom"]) for row in rows("o.gpkg")] == [(7, "a"), (7, "b")]


def vrt(name, side):
    size = f'rasterXSize="{side}" rasterYSize="{side}"'
    Path(name).write_text(f'<VRTDataset {size}><VRTRasterBand dataType="Byte"/></VRTDataset>')


LIMITS = [
    ("turnoverscan", {"input": "many.vrt"}, "features, and the limit is 10,000,000"),
    ("turnoverscan", {"input": "many.csv"}, "11,000,000 features, and the limit is 10,000,000"),
    ("turnoverscan", {"cell_size": 0.5}, "lattice cells, and the limit is 25,000,000. Raise CELL_SIZE"),
    ("turnoverscan", {"cell_size": 1e-300}, "Raise CELL_SIZE"),
    (
        "turnoverscan",
        {"max_radius": 1001, "radius_step": 1},
        "radii, and the limit is 1,000. Raise RADIUS_STEP",
    ),
    ("turnoverscan", {"periods": 101}, "PERIODS must be at most 100"),
    ("turnoverscan", {"replicates": 10**6}, "REPLICATES must be at most 999,999"),
    ("turnoverscan", {"cell_size": 1, "patterns": "app_trend,dis_trend"}, "GB are free. Raise CELL_SIZE"),
    ("rasterechelons", {"input": "huge.vrt"}, "raster cells, and the limit is 200,000,000"),
    ("rasterechelons", {"input": "large.vrt"}, "GB are free"),
]


@pytest.mark.parametrize(("algorithm", "parameters", "said"), LIMITS)
def test_limits_are_refused_under_a_memory_cap(shops, algorithm, parameters, said):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9))

    if "many.csv" in parameters.values():
        Path("many.csv").write_text("x,y\n" + "1,2\n" * 11_000_000)
    vrt("huge.vrt", 15_000)
    vrt("large.vrt", 14_000)
    Path("many.vrt").write_text(
        '<OGRVRTDataSource><OGRVRTLayer name="shops"><SrcDataSource>shops.csv</SrcDataSource>'
        "<FeatureCount>10000001</FeatureCount></OGRVRTLayer></OGRVRTDataSource>"
    )
    arguments = json.dumps({"input": shops, "threads": 2, **parameters})
    code = f"import scanscape; scanscape.{algorithm}(**{arguments})"
    environment = {**os.environ, "PYTHONPATH": str(PLUGINS)}
    done = subprocess.run(
        [sys.executable, "-c", code], env=environment, preexec_fn=cap, capture_output=True, text=True
    )
    assert said in done.stderr.splitlines()[-1] and "ScanscapeError" in done.stderr.splitlines()[-1]
