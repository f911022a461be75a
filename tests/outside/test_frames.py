"""Data frames in and out give what files give."""

import datetime
import decimal
import importlib.util
import tempfile
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pytest
from shapely import wkb
from shapely.geometry import MultiPoint, Point, Polygon

import scanscape

RATES = {"cases": "flu", "population": "people", "replicates": 99}
TURNOVER = {"start": 2005, "cell_size": 100, "max_radius": 250, "replicates": 99}


def numbers(result):
    return {name: value for name, value in result.items() if isinstance(value, (int, float))}


def assert_as_in_the_file(frame, path):
    stored = pd.read_csv(path)
    shapes = geopandas.GeoSeries.from_wkt(stored.pop("WKT"))
    assert list(frame.columns) == [*stored.columns, "geometry"] and len(frame) == len(stored) > 0
    assert all(own.equals_exact(other, 1e-6) for own, other in zip(frame.geometry, shapes))
    for name, column in stored.items():
        if column.dtype.kind in "if" and column.notna().any():
            np.testing.assert_allclose(frame[name].to_numpy(float, na_value=np.nan), column, rtol=1e-12)
        else:
            assert [own if pd.notna(own) else "" for own in frame[name]] == [
                own if pd.notna(own) else "" for own in column
            ]


def test_polygons_give_what_their_file_gives(regions):
    stored = scanscape.circularscan("regions.csv", **RATES, output_clusters="c.csv", output="o.csv")
    result = scanscape.circularscan(regions, **RATES)
    assert numbers(result) == numbers(stored) and result["finding"] == stored["finding"]
    assert_as_in_the_file(result["output_clusters"], "c.csv")
    assert_as_in_the_file(result["output"], "o.csv")
    assert result["output_clusters"].crs == regions.crs


def test_points_give_what_their_file_gives(shops):
    stored = scanscape.turnoverscan("shops.csv", **TURNOVER, output_circles="c.csv")
    result = scanscape.turnoverscan(shops, **TURNOVER)
    assert numbers(result) == numbers(stored)
    assert_as_in_the_file(result["output_circles"], "c.csv")
    plain = scanscape.turnoverscan(pd.read_csv("shops.csv"), **TURNOVER, crs=shops.crs)
    assert_as_in_the_file(plain["output_circles"], "c.csv")


def test_a_call_with_paths_returns_what_it_did_unless_it_asks_for_a_frame():
    result = scanscape.circularscan("regions.csv", **RATES, output="o.csv")
    assert type(result) is dict and Path(result["output"]).exists() and "output_clusters" not in result
    assert_as_in_the_file(scanscape.circularscan("regions.csv", **RATES, output=True)["output"], "o.csv")


def test_an_output_may_go_to_a_file_or_be_left_out(regions):
    result = scanscape.circularscan(regions, **RATES, output="o.csv", output_clusters=False)
    assert "output_clusters" not in result
    assert list(pd.read_csv(result["output"])["name"]) == list(regions["name"])


def test_rows_come_back_with_their_index_and_their_types(regions):
    count = len(regions)
    given = regions.assign(
        kind=pd.Categorical(["a", "b"] * (count // 2)),
        seen=pd.date_range("2020-01-01 05:00", periods=count, tz="Asia/Seoul"),
        tags=[["x", i] for i in range(count)],
        huge=np.arange(count, dtype="uint64") + np.uint64(2**63),
        centre=regions.centroid,
        rank="mine",
    ).rename_geometry("outline")
    given[7] = pd.array([None, *range(1, count)], "Int8")
    given.index = pd.MultiIndex.from_arrays(
        [["dup"] * count, np.arange(count)[::-1] // 2], names=[None, "pair"]
    )
    given.iloc[3, given.columns.get_loc("flu")] = None
    before = given.copy()
    found = scanscape.circularscan(given, **RATES, bad_rows="skip")["output"]
    kept = before[before["flu"].notna()]
    assert len(found) == count - 1 and found.geometry.name == "outline" and "pair" not in found.columns
    pd.testing.assert_frame_equal(pd.DataFrame(found[kept.columns]), pd.DataFrame(kept))
    pd.testing.assert_frame_equal(pd.DataFrame(given), pd.DataFrame(before))


def test_each_group_keeps_the_index_of_its_rows(shops):
    shops = shops.sample(frac=1, random_state=1).set_index("id")
    found = scanscape.localstatistics(shops, value="opened", group="kind", replicates=19)["output"]
    assert sorted(found.index) == sorted(shops.index)
    assert (found["group"] == shops["kind"].loc[found.index]).all()
    assert found.geometry.geom_equals(shops.geometry.loc[found.index]).all()


def test_a_named_index_is_a_field(regions):
    months = pd.read_csv("monthly.csv")
    given = {"date": "month", "cases": "cases", "id": "name", "replicates": 19}
    stored = scanscape.spacetimescan("monthly.csv", locations="regions.csv", **given)
    result = scanscape.spacetimescan(months, locations=regions.set_index("name"), **given)
    assert numbers(result) == numbers(stored)
    assert result["output_clusters"]["start"].dtype.kind == "M"


DAYS = {
    "text": lambda days: days.dt.strftime("%d.%m.%Y"),
    "midnights": lambda days: days,
    "evenings": lambda days: days + pd.Timedelta("23:30:00.5"),
    "mornings in the east": lambda days: (days + pd.Timedelta("00:30:00")).dt.tz_localize("Asia/Seoul"),
    "evenings in the west": lambda days: (days + pd.Timedelta("23:30:00")).dt.tz_localize("America/Lima"),
    "dates": lambda days: days.dt.date,
    "objects": lambda days: pd.Series(
        [datetime.datetime(*day.timetuple()[:3], 9) for day in days], dtype=object
    ),
    "periods": lambda days: days.dt.to_period("D"),
    "categories": lambda days: days.astype("category"),
}


@pytest.mark.parametrize("form", DAYS)
def test_every_kind_of_date_is_its_own_day(shops, form):
    days = pd.Series(pd.Timestamp("2021-03-01") + pd.to_timedelta(shops["id"] * 7 % 40, "D"))
    days[shops.geometry.x < 500_100] = pd.Timestamp("2021-03-20")
    given = {"date": "day", "replicates": 19, "challenge": False}
    expected = scanscape.spacetimescan(shops.assign(day=days.dt.strftime("%Y-%m-%d")), **given)
    found = scanscape.spacetimescan(shops.assign(day=DAYS[form](days)), **given)
    assert numbers(found) == numbers(expected)
    assert found["output_clusters"]["start"][0] == pd.Timestamp("2021-03-20")


@pytest.mark.parametrize(
    "kind", ["uint16", "float32", "Int64", "Float64", "category", object, str, "string", decimal.Decimal]
)
def test_every_kind_of_number_with_a_gap(regions, kind):
    counts = regions["flu"].map(kind) if kind is decimal.Decimal else regions["flu"].astype(kind)
    counts = counts if kind == "uint16" else counts.where(regions.index != 2)
    expected = scanscape.circularscan(regions if kind == "uint16" else regions.drop(index=2), **RATES)
    found = scanscape.circularscan(regions.assign(flu=counts), **RATES, bad_rows="skip")
    assert numbers(found) == {**numbers(expected), "skipped": int(kind != "uint16")}


def test_shapes_that_are_missing_empty_raised_or_broken(shops, regions, caplog):
    shapes = [None, Point(), *(Point(at.x, at.y, 9) for at in shops.geometry[2:])]
    expected = scanscape.turnoverscan(shops[2:], **TURNOVER)
    for last in (shapes[-1], MultiPoint([shapes[-1]])):
        found = scanscape.turnoverscan(shops.set_geometry([*shapes[:-1], last], crs=shops.crs), **TURNOVER)
        assert numbers(found) == {**numbers(expected), "skipped": expected["skipped"] + 2}
    a, b, c, d, _ = regions.geometry[0].exterior.coords
    regions = regions.set_geometry([Polygon([a, c, b, d]), *regions.geometry[1:]], crs=regions.crs)
    assert scanscape.circularscan(regions, **RATES)["output"].is_valid.all()
    assert "Repaired 1 invalid polygon in input" in caplog.text


def test_other_layers_may_be_frames_too(shops, regions):
    area = geopandas.GeoSeries.from_wkt(pd.read_csv("area.csv")["WKT"], crs=shops.crs)
    expected = scanscape.quadrattest("shops.csv", region="area.csv")
    assert numbers(scanscape.quadrattest(shops.geometry, region=area)) == numbers(expected)
    named = scanscape.circularscan("regions.csv", **RATES, places=regions.to_crs(4326), place_name="name")
    assert named["output_clusters"]["place"][0].startswith("r")
    census = pd.read_csv("census.csv")
    snapshots = [rows for _, rows in census.groupby("year")]
    lives = scanscape.lifetimes(
        layers=snapshots, times=",".join(map(str, sorted(set(census["year"])))), id="id"
    )
    assert numbers(lives) == numbers(scanscape.lifetimes("census.csv", time="year", id="id"))
    with pytest.raises(scanscape.ScanscapeError, match="input takes one layer, and not a list"):
        scanscape.lifetimes(snapshots)


def test_without_geopandas_shapes_are_wkb(regions, monkeypatch):
    expected = scanscape.circularscan(regions, **RATES)["output"]
    find = importlib.util.find_spec
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None if name == "geopandas" else find(name))
    found = scanscape.circularscan(pd.read_csv("regions.csv"), **RATES, crs=regions.crs)["output"]
    assert type(found) is pd.DataFrame and regions.crs == found.attrs["crs"]
    assert all(wkb.loads(own).equals(other) for own, other in zip(found["geometry"], expected.geometry))
    assert scanscape.circularscan(found, **RATES)["p"] == scanscape.circularscan(regions, **RATES)["p"]
    points = scanscape.localstatistics(pd.read_csv("shops.csv"), value="opened", replicates=19)["output"]
    assert [wkb.loads(own).coords[0] for own in points["geometry"]] == list(zip(points["x"], points["y"]))


def test_bad_frames_are_refused_by_name_and_leave_nothing(regions, tmp_path, monkeypatch):
    (tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))
    for frame, said in [
        (regions[:0], "input has no rows"),
        (regions.drop(columns="flu"), 'input has no field "flu". Its fields are: name, people'),
        (regions.assign(flu=-regions["flu"]), r"input, row 1 \(r00\)"),
        (regions.drop(columns="geometry"), "X_FIELD"),
    ]:
        with pytest.raises(scanscape.ScanscapeError, match=said):
            scanscape.circularscan(frame, **RATES)
    with pytest.raises(TypeError, match="cases cannot be a Series"):
        scanscape.circularscan(regions, cases=regions["flu"])
    scanscape.circularscan(regions, **RATES)
    assert not list((tmp_path / "temporary").iterdir())
    (tmp_path / "temporary").rmdir()
    with pytest.raises(scanscape.ScanscapeError, match="temporary folder.*TMPDIR"):
        scanscape.circularscan(regions, **RATES)


def test_columns_that_differ_only_in_case_are_told_apart(regions):
    expected = scanscape.circularscan(regions, **{**RATES, "cases": "mumps"})
    twins = regions.assign(FLU=regions["mumps"])
    found = scanscape.circularscan(twins, **{**RATES, "cases": "FLU"})
    assert numbers(found) == numbers(expected) and list(found["output"]["FLU"]) == list(regions["mumps"])
    pd.read_csv("regions.csv").assign(FLU=regions["mumps"]).to_csv("twins.csv", index=False)
    stored = scanscape.circularscan("twins.csv", **{**RATES, "cases": "FLU"}, crs=regions.crs)
    assert numbers(stored) == numbers(expected)


def test_unusual_frames_and_values(regions, shops):
    expected = scanscape.circularscan(regions, **RATES)["p"]
    twice = regions.set_axis(pd.MultiIndex.from_arrays([regions.index] * 2, names=["n", "n"]))
    for frame in (twice, pd.DataFrame(regions.rename_geometry("outline"))):
        assert scanscape.circularscan(frame, **RATES)["p"] == expected
    ends = [np.datetime64("2015-12-31", "ns"), "2015-12-31"]
    first, second = (numbers(scanscape.turnoverscan(shops, **TURNOVER, end=end)) for end in ends)
    assert first == second


def test_the_wrong_kind_of_thing_is_refused_in_a_sentence(regions):
    with pytest.raises(scanscape.ScanscapeError, match="input is a raster, and cannot be a GeoDataFrame"):
        scanscape.rasterechelons(regions)
    with pytest.raises(scanscape.ScanscapeError, match="cannot be a ndarray. Give a path or an xarray"):
        scanscape.rasterechelons(np.zeros((9, 9)))
    with pytest.raises(scanscape.ScanscapeError, match="output_report can only be written"):
        scanscape.circularscan(regions, **RATES, output_report=True)
    assert "output_report" not in scanscape.circularscan(regions, **RATES, output_report=False)


def test_a_remedy_can_be_passed_back_as_it_is(regions):
    gap = regions.assign(flu=regions["flu"].where(regions.index != 2))
    with pytest.raises(scanscape.ScanscapeError) as raised:
        scanscape.circularscan(gap, **RATES, bad_rows="stop")
    assert scanscape.circularscan(gap, **RATES, bad_rows="stop", **raised.value.remedy)["skipped"] == 1
    with pytest.raises(TypeError, match="no parameter pop, but it has population"):
        scanscape.circularscan(regions, cases="flu", pop="people")


def test_the_columns_of_an_earlier_run_are_pointed_out(regions, caplog):
    first = scanscape.circularscan(regions.assign(year_2=1, year=0), **RATES)["output"]
    assert "already" not in caplog.text
    assert "cluster_2" in scanscape.circularscan(regions.assign(cluster=first["cluster"]), **RATES)["output"]
    assert (
        caplog.text.count("already")
        == caplog.text.count('"cluster" already, so this run\'s is called "cluster_2"')
        == 1
    )
