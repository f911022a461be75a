"""A cell keeps its type, an ordinary file is read, and one that cannot be read says how to go on."""

import datetime
import gzip
import json
import zipfile
from pathlib import Path

import pytest
from osgeo import gdal

import scanscape
from files import figures, rows, write_points, write_table
from workbooks import workbook

HEADER = ["x", "y", "opened", "v"]
TABLE = [
    (7 * i % 50, 11 * i % 47, datetime.date(2001 + i % 15, 1 + i % 12, 1 + i % 11), 1.125 + i % 7)
    for i in range(40)
]


def read(source, opened="opened", **settings):
    """The place, the date and the number of each row, as two jobs understand them."""
    scanscape.lifetimes(source, time=opened, output="lives.gpkg", **settings)
    scanscape.echelons(source, value="v", output_echelons="tree.csv", **settings)
    return [(row["geometry"].GetPoint_2D(), row["closed"]) for row in rows("lives.gpkg")], rows("tree.csv")


@pytest.fixture
def clean():
    return read(write_table("clean.csv", HEADER, TABLE))


@pytest.mark.parametrize(
    "quirk",
    [
        {"in_1904": True},
        {"guide": '<rPh sb="0" eb="1"><t>カナ</t></rPh>'},
        {"more": '<row r="1048000" ht="30"><c r="XFD1048000" s="1"/></row>'},
    ],
)
def test_a_workbook_is_what_the_spreadsheet_shows(clean, quirk):
    assert read(workbook("a.xlsx", [HEADER, *TABLE], **quirk)) == clean


def test_a_numeric_cell_is_never_read_again_as_text(clean):
    table = [(*row[:3], "3,125" if row[3] == 3.125 else row[3], "1,2") for row in TABLE]
    assert read(workbook("a.xlsx", [[*HEADER, "floors"], *table])) == clean


def test_a_decimal_mark_from_another_field_is_a_caution_only_if_it_is_surprising():
    for floors, warned in [("1,2", True), ("1.5", False)]:
        source = write_table("a.csv", [*HEADER, "floors"], [(*row, floors) for row in TABLE])
        assert ("set DECIMAL" in scanscape.echelons(source, value="v")["cautions"]) == warned


def test_a_workbook_under_another_extension_and_text_called_xls(clean):
    assert read(workbook("a.xls", [HEADER, *TABLE])) == clean
    assert read(write_table("b.xls", HEADER, TABLE, delimiter="\t")) == clean


@pytest.mark.parametrize("name", ["a.geojson", "a.geojsonl", "a.kml", "a.gml"])
def test_no_driver_guesses_a_date_or_a_code(name):
    days = ["05/03/12", "06/04/13", "25/05/14"]
    point = {"type": "Point", "coordinates": [10, 50]}
    features = [
        {"type": "Feature", "geometry": point, "properties": {"day": day, "code": "007"}} for day in days
    ]
    Path("a.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    if name != "a.geojson":
        gdal.VectorTranslate(name, gdal.OpenEx("a.geojson", open_options=["DATE_AS_STRING=YES"]))
        Path("a.xsd").unlink(missing_ok=True)
    scanscape.lifetimes(name, time="day", date_order="dmy", output="o.gpkg", output_report="r.html")
    assert all(day in Path("r.html").read_text() for day in ("2012-03-05", "2013-04-06", "2014-05-25"))
    assert rows("o.gpkg")[0]["code"] == "007" and not Path("a.gfs").exists()


def test_codes_are_copied_as_they_came_and_numbers_stay_numbers():
    fields = {
        "a": ["1E5", "2E3"],
        "b": ["101.10", "101.1"],
        "c": ["007", "8"],
        "e": ["-007", "8"],
        "f": ["12 345", "1"],
        "g": ["1", "1.0"],
        "h": ["1E+5", "2"],
        "d": ["1.5", "2e-17"],
        "v": ["2.50", "1.00"],
    }
    source = write_table("a.csv", ["x", "y", *fields], zip([0, 1], [0, 1], *fields.values()))
    scanscape.echelons(source, value="v", output="o.gpkg")
    copied = {name: [row[name] for row in rows("o.gpkg")] for name in fields}
    assert copied == {**fields, "d": [1.5, 2e-17], "v": [2.5, 1.0]}


def test_packed_files_and_other_extensions(clean):
    Path("a.csv.gz").write_bytes(gzip.compress(Path("clean.csv").read_bytes()))
    write_points("s.shp", "clean.csv", typed=False)
    for archive, names in [("a.zip", ["clean.csv"]), ("s.zip", ["s.dbf", "s.shp", "s.shx"])]:
        with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as packed:
            packed.writestr("README.txt", "About these data")
            for name in names:
                packed.write(name, f"data/{name}")
    for source in (
        "a.csv.gz",
        "a.zip",
        "a.zip|layername=clean",
        "s.zip",
        write_table("a.tab", HEADER, TABLE, delimiter="\t"),
    ):
        assert read(source) == clean
    for name in ("a.csv.gz", "a.zip"):
        Path(name).write_bytes(Path(name).read_bytes()[:-30])
        with pytest.raises(scanscape.ScanscapeError, match="cut short"):
            read(name)


@pytest.mark.parametrize(
    "pair", ["longitud latitud", "decimalLongitude decimalLatitude", "経度 緯度", "stop_lon stop_lat"]
)
def test_names_of_longitude_and_latitude(pair):
    table = [(10 + x / 1000, 50 + y / 1000) for x, y, *_ in TABLE]
    usual = scanscape.kerneldensity(write_table("a.csv", ["lon", "lat"], table))
    assert scanscape.kerneldensity(write_table("a.csv", pair.split(), table)) == usual


@pytest.mark.parametrize("settings", [{}, {"x_field": "the_geom"}])
def test_wkt_under_any_name(clean, settings):
    table = [(f"POINT ({x} {y})", *rest) for x, y, *rest in TABLE]
    assert read(write_table("a.csv", ["the_geom", *HEADER[2:]], table), **settings) == clean


def test_a_region_is_its_polygons_and_not_their_centres(clean):
    region = write_table("r.csv", ["x", "y", "WKT"], [(5, 5, "POLYGON ((0 0, 20 0, 20 50, 0 50, 0 0))")])
    assert scanscape.kerneldensity("clean.csv", region=region)["points"] == sum(row[0] <= 20 for row in TABLE)


@pytest.mark.parametrize(
    ("encoding", "name", "form"),
    [
        ("shift_jis", "開業", "%F"),
        ("shift_jis", "day", "%Y年"),
        ("cp949", "일", "%F"),
        ("cp949", "처치", "%F"),
        ("cp1250", "otevřeno", "%F"),
    ],
)
def test_few_words_settle_the_code_page(encoding, name, form):
    table = [(x, y, day.strftime(form), v) for x, y, day, v in TABLE]
    saved = [write_table(f"{one}.csv", ["x", "y", name, "v"], table, one) for one in ("utf-8", encoding)]
    assert read(saved[1], name) == read(saved[0], name)


def test_one_stray_byte_does_not_change_the_reading(clean, caplog):
    text = Path(
        write_table("a.csv", ["x", "y", "öppnad", "v", "note"], [(*row, "ok") for row in TABLE])
    ).read_bytes()
    Path("a.csv").write_bytes(text.replace(b"ok", b"\xa0k", 1))
    assert read("a.csv", "öppnad") == clean and "from line 2 on" in caplog.text


def test_a_second_header_is_passed_over(clean):
    assert read(write_table("a.csv", HEADER, [["øst (m)", "nord (m)", "Dato", ""], *TABLE])) == clean


@pytest.mark.parametrize("later", ['"Ann"', '5" pipe', '"'])
def test_a_quote_that_swallows_rows_is_refused_and_a_cell_of_two_lines_is_not(clean, later):
    notes = {3: '"Joe', 9: later}
    lines = [",".join(map(str, (*row, notes.get(i, "")))) for i, row in enumerate(TABLE)]
    lines[6] = ",,,,no place"
    Path("a.csv").write_text("\n".join([",".join([*HEADER, "note"]), *lines, ""]))
    with pytest.raises(scanscape.ScanscapeError, match="quote in the row on line 5"):
        read("a.csv")
    assert (
        read(write_table("b.csv", [*HEADER, "note"], [(*row, 'Flat "A",\nMill Lane') for row in TABLE]))
        == clean
    )


@pytest.mark.parametrize(
    "prj", ["", "\ufeff{wkt}", "Projection UTM\nZone 33\nDatum WGS84\nUnits METERS\nParameters\n"]
)
def test_prj_files_as_they_come(clean, prj):
    scanscape.echelons("clean.csv", value="v", crs=32633, output="o.csv")
    Path("clean.prj").write_text(prj.format(wkt=Path("o.prj").read_text()))
    assert (" per m²" in scanscape.kerneldensity("clean.csv")["finding"]) == bool(prj)


def test_a_prj_file_that_cannot_be_read_is_named_and_overridden(clean):
    Path("clean.prj").write_text("the usual one")
    with pytest.raises(scanscape.ScanscapeError, match=r"\.prj file beside clean.csv.*set CRS"):
        read("clean.csv")
    assert read("clean.csv", crs=32633)


@pytest.mark.parametrize("words", [("TRUE", "FALSE"), ("yes", "No"), (True, False)])
def test_yes_and_no_count_as_one_and_nought(words):
    def scan(source):
        return figures(scanscape.circularscan(source, cases="ill", model="bernoulli", replicates=19))

    table = [(x, y, words[x > 15]) for x, y, *_ in TABLE]
    counts = write_table("a.csv", ["x", "y", "ill"], [(x, y, int(x <= 15)) for x, y, _ in table])
    assert scan(workbook("a.xlsx", [["x", "y", "ill"], *table])) == scan(counts)


def test_one_error_counts_every_bad_cell_and_its_remedy_works():
    good = [(x, y, 3 + x % 9, 100) for x, y, *_ in TABLE]
    bad = [(1, 1, "<5", 100), (2, 2, "", "unknown"), ("east", 3, 1, 100)]
    source = write_table("a.csv", ["x", "y", "cases", "people"], [bad[0], *good, *bad[1:], ("", "", "", 5)])
    fields = {"cases": "cases", "population": "people", "replicates": 19}
    said = '4 cells cannot be read: field "cases", line 2: "<5".*line 43.*"east".*BAD_ROWS=skip.* 3 rows'
    with pytest.raises(scanscape.ScanscapeError, match=said):
        scanscape.circularscan(source, **fields)
    twin = scanscape.circularscan(write_table("b.csv", ["x", "y", "cases", "people"], good), **fields)
    assert figures(scanscape.circularscan(source, bad_rows="skip", **fields)) == {
        **figures(twin),
        "skipped": 4,
    }


def test_bad_dates_can_be_skipped():
    source = write_table("a.csv", HEADER, [*TABLE, (1, 1, "c. 1950", 1), (2, 2, "unknown", 1)])
    with pytest.raises(scanscape.ScanscapeError, match="2 cells cannot be read"):
        scanscape.turnoverscan(source)
    result = scanscape.turnoverscan(source, bad_rows="skip", start=2005, replicates=0)
    assert (result["points"], result["skipped"]) == (40, 2)


def test_gal_ids_from_r_a_missing_field_and_rows_that_were_skipped():
    def structure(gal, table, **settings):
        Path("a.gal").write_text(gal)
        result = scanscape.echelons(
            write_table("a.csv", ["id", "v"], table), value="v", neighbour_file="a.gal", **settings
        )
        return result["structure"], "POLY_ID" in result["cautions"]

    chain = "0 3 a {0}\n{1} 1\n{2}\n{2} 2\n{1} {3}\n{3} 1\n{2}\n"
    assert structure(chain.format("id", 1, "5e+05", 3), [(1, 9), (500_000, 1), (3, 8)]) == ("3(1 2)", False)
    assert structure(chain.format("POLY_ID", 1, 2, 3), [(7, 9), (8, 1), (9, 8)]) == ("3(1 2)", True)
    assert (
        structure(chain.format("POLY_ID", 1, 2, 3), [(7, 9), (8, "?!"), (9, 8)], bad_rows="skip")[0] == "1 2"
    )


def test_the_other_files_of_an_archive_are_named(clean):
    with zipfile.ZipFile("a.zip", "w") as packed:
        for year in (2019, 2020):
            packed.write("clean.csv", f"{year}/d.csv")
    assert "For another (2020/d.csv)" in scanscape.echelons("a.zip", value="v")["cautions"]
    assert scanscape.echelons("a.zip|layername=2020/d.csv", value="v")["cautions"] == ""
