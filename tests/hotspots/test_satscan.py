"""SaTScan's own files."""

import csv
from pathlib import Path

import pytest

import scanscape
from files import rows

FILES = {"case_file": "a.cas", "coordinate_file": "a.geo"}


def write(**texts):
    for extension, text in texts.items():
        Path(f"a.{extension}").write_text(text)


def test_counts_are_summed_and_latitude_comes_first(caplog):
    write(geo="a 60.5 25\nb\t61  26\nc 62 27\n", cas="a 1 2001\nb 2 2001\na 3 2002\n", ctl="a 10\nc 5\nd 7\n")
    result = scanscape.readsatscan(**FILES, control_file="a.ctl", output="o.gpkg")
    found = [
        (r["id"], r["cases"], r["controls"], r["population"], r["geometry"].GetPoint_2D())
        for r in rows("o.gpkg")
    ]
    assert found == [("a", 4, 10, 14, (25, 60.5)), ("b", 2, 0, 2, (26, 61)), ("c", 0, 5, 5, (27, 62))]
    assert (result["cases"], result["skipped"]) == (6, 1)
    assert "no coordinates for d" in caplog.text and "were pooled" in caplog.text


@pytest.mark.parametrize(
    ("texts", "said"),
    [
        ({"cas": "a 1\nlost 2\n"}, "have cases in a.cas and no coordinates: lost"),
        ({"pop": "b 1990 5\n"}, "cases and no population: a"),
        ({"pop": "a 5\n"}, 'a.pop, line 1: "a 5" should be an id, a time and a population'),
        ({"geo": "a 500000 4000000\n"}, "Set COORDINATES to cartesian"),
    ],
)
def test_faults_are_named(texts, said):
    write(**{"geo": "a 1 2\nb 3 4\n", "cas": "a 1\n", "pop": "a 1990 5\n", **texts})
    with pytest.raises(scanscape.ScanscapeError, match=said):
        scanscape.readsatscan(**FILES, population_file="a.pop")


def test_a_study_gives_the_clusters_of_its_table(shared, qgis_process):
    table = shared / "regions/nc_sids.csv"
    counties = list(csv.DictReader(table.read_text().splitlines()))
    write(
        geo="".join(f"{c['id']} {c['lat']} {c['lon']}\n" for c in counties),
        cas="".join(f"{c['id']} {c['SID' + year]} 19{year}\n" for year in ("74", "79") for c in counties),
        pop="".join(f"{c['id']} 19{year} {c['BIR' + year]}\n" for year in ("74", "79") for c in counties),
    )
    qgis_process(
        "readsatscan", CASE_FILE="a.cas", COORDINATE_FILE="a.geo", POPULATION_FILE="a.pop", OUTPUT="o.gpkg"
    )
    scanscape.circularscan("o.gpkg", cases="cases", population="population", output_clusters="a.gpkg")
    scanscape.circularscan(
        table, x_field="lon", y_field="lat", cases="SID", population="BIR", output_clusters="b.gpkg"
    )
    read, direct = ([(c["regions"], c["llr"], c["p"]) for c in rows(name)] for name in ("a.gpkg", "b.gpkg"))
    assert read == direct != []
