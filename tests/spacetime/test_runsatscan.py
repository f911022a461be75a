"""Parameter files as people have them, and the files that their scripts read."""

import datetime
import random
from pathlib import Path

import pytest

import scanscape
from files import everything, figures, rows
from scanscape import ScanscapeError, satscan

KEYS = {
    "CaseFile": "a.cas",
    "CoordinatesFile": "a.geo",
    "PrecisionCaseTimes": 3,
    "StartDate": "2023/1/1",
    "EndDate": "2023/1/20",
    "CoordinatesType": 0,
    "AnalysisType": 3,
    "ModelType": 2,
    "TimeAggregationUnits": 3,
    "TimeAggregationLength": 1,
    "MonteCarloReps": 99,
    "PValueReportType": 1,
    "PrintAsciiColumnHeaders": "y",
}


def cases():
    draw = random.Random(1)
    return [(f"p{draw.randrange(20)}", draw.randrange(1, 21)) for _ in range(300)] + [
        (name, day) for name in ("p3", "p4") for day in (8, 9)
    ] * 9


@pytest.fixture(autouse=True)
def _study(_in_a_scratch_folder):
    Path("a.geo").write_text("".join(f"p{i} {i % 5 + i / 100} {i // 5}\n" for i in range(20)))
    Path("a.cas").write_text("".join(f"{name} 1 2023/1/{day}\n" for name, day in cases()))
    Path("a.pop").write_text("".join(f"p{i} 2023 1000\n" for i in range(20)))


def write(more="", **keys):
    lines = [f"{key}={value}" for key, value in {**KEYS, **keys}.items() if value is not None]
    Path("a.prm").write_bytes("\r\n".join(["[Input]", ";a comment", *lines, more]).encode())
    return "a.prm"


def run(more="", outputs=None, **keys):
    return scanscape.runsatscan(write(more, **keys), **outputs or {})


def table(path):
    header, *lines = (line.split() for line in Path(path).read_text().splitlines())
    return [dict(zip(header, line, strict=True)) for line in lines]


def test_the_files_are_named_after_the_results_file_and_come_as_asked():
    keys = {
        "ResultsFile": r"C:\out\monday.v2.txt",
        "SaveSimLLRsASCII": "y",
        "MostLikelyClusterEachCentroidDBase": "y",
    }
    result = run(outputs={"results_folder": "out", "output_clusters": "out/c.gpkg"}, **keys)
    names = {path.name for path in Path(result["results_folder"]).iterdir() if path.suffix != ".cpg"}
    assert names == {
        "c.gpkg",
        *(f"monday.v2.{end}" for end in ("txt", "col.txt", "gis.txt", "rr.txt", "llr.txt", "col.dbf")),
    }
    text, dbase = table("out/monday.v2.col.txt")[0], rows("out/monday.v2.col.dbf")[0]
    members = {line["LOC_ID"] for line in table("out/monday.v2.gis.txt") if line["CLUSTER"] == "1"}
    assert (text["START_DATE"], text["END_DATE"], text["P_VALUE"]) == ("2023/1/8", "2023/1/9", "0.01")
    assert {"p3", "p4"} <= members and int(text["NUMBER_LOC"]) == len(members)
    assert [*text, "geometry"] == list(dbase) and dbase["TEST_STAT"] == pytest.approx(
        result["llr"], abs=1e-10
    )
    assert result["cautions"] == ""
    run(outputs={"results_folder": "out"}, PrintAsciiColumnHeaders="n", **keys)
    assert Path("out/monday.v2.col.txt").read_text().split()[: len(text)] == list(text.values())


def test_a_run_that_fails_leaves_no_folder_and_no_data_file_is_replaced():
    write(CaseFile="b.cas")
    before = everything()
    with pytest.raises(ScanscapeError, match="CaseFile is b.cas, and there is no such file"):
        scanscape.runsatscan("a.prm", results_folder="out", output_report="out/r.html")
    assert everything() == before
    Path("a.cas").rename("a.col.txt")
    with pytest.raises(ScanscapeError, match="RESULTS_FOLDER would replace the input"):
        run(CaseFile="a.col.txt", outputs={"results_folder": "."})
    with pytest.raises(ScanscapeError, match="Cannot write RESULTS_FOLDER"):
        run(CaseFile="a.col.txt", outputs={"results_folder": "a.geo"})


def test_the_same_study_written_in_other_ways():
    expected = figures(run())
    moved = run(CaseFile=r"C:\Users\me\A.CAS")
    assert figures(moved) == expected and "the A.CAS beside the parameter file was read" in moved["cautions"]
    Path("a.csv").write_text(
        "title\nday;place\n" + "".join(f'01/{day:02}/2023;"{name}"\n' for name, day in cases())
    )
    source = {
        "Type": 0,
        "FieldMap": "2,oneCount,1",
        "Delimiter": ";",
        "Grouper": '"',
        "Skip": 1,
        "FirstRowHeader": "y",
    }
    assert (
        figures(run(CaseFile="a.csv", **{f"CaseFile-Source{key}": value for key, value in source.items()}))
        == expected
    )
    Path("n.cas").write_text("".join(f"{name} 1 {day - 5}\n" for name, day in cases()))
    numbers = {
        "CaseFile": "n.cas",
        "PrecisionCaseTimes": 4,
        "TimeAggregationUnits": 4,
        "StartDate": -4,
        "EndDate": 15,
    }
    result = run(**numbers)
    assert figures(result) == expected and "from step 3 to step 4: " in result["finding"]


def test_the_usual_p_comes_from_a_curve_only_beyond_the_replicates():
    outputs = {"output_clusters": "c.csv"}
    run(outputs=outputs, MonteCarloReps=999)
    plain = rows("c.csv")
    run(outputs=outputs, MonteCarloReps=999, PValueReportType=None)
    mixed = rows("c.csv")
    assert mixed[0]["p"] == plain[0]["p_gumbel"] < 0.001 and mixed[1]["p"] == plain[1]["p"]
    run(outputs=outputs, MonteCarloReps=999, PValueReportType=3)
    assert [one["p"] for one in rows("c.csv")] == [one["p_gumbel"] for one in plain]
    untested = run(outputs={"results_folder": "out"}, MonteCarloReps=0)
    assert untested["p"] is None and table("out/a.col.txt")[0]["P_VALUE"] == "n/a"


def test_a_purely_temporal_scan_gives_a_table():
    Path("a.cas").write_text(
        "".join(f"p 5 {datetime.date(2023, 1, day)}\n" for day in [*range(1, 21), 6, 6, 7, 7])
    )
    outputs = {
        "results_folder": "out",
        "output_clusters": "c.gpkg",
        "output": "p.gpkg",
        "output_report": "r.html",
    }
    result = run(outputs=outputs, AnalysisType=2, ModelType=0, CoordinatesFile=None)
    assert "from 2023-01-06 to 2023-01-07: 30 where 12 were expected" in result["finding"]
    assert (rows("c.gpkg")[0]["geometry"], table("out/a.col.txt")[0]["LOC_ID"]) == (None, "All")
    assert "output" not in result and [path.name for path in Path("out").iterdir()] == ["a.col.txt"]


@pytest.mark.parametrize("weight", ["", " 2"])
def test_measurements_have_their_own_columns(weight):
    values = [(f"p{i % 20}", i % 3 + 10 * (i % 20 == 7)) for i in range(60)]
    Path("a.cas").write_text("".join(f"{name} 1 {value}{weight}\n" for name, value in values))
    run(outputs={"results_folder": "out"}, AnalysisType=1, ModelType=5, PrecisionCaseTimes=0)
    first, member = table("out/a.col.txt")[0], table("out/a.gis.txt")[0]
    held = {
        "OBSERVED": "3",
        "WEIGHT_IN": "6.00",
        "MEAN_IN": "11.00",
        "MEAN_OUT": "1.00",
        "VARIANCE": "0.68",
        "STD": "0.82",
    }
    held |= {"W_MEAN_IN": "11.00", "W_MEAN_OUT": "1.00", "W_VARIANCE": "0.68", "W_STD": "0.82"}
    held = [cell for cell in held.items() if weight or not cell[0].startswith("W")]
    assert list(first.items())[-1 - len(held) : -1] == held
    assert (member["LOC_ID"], member["LOC_MEAN"], "LOC_WMEAN" in member) == ("p7", "11.00", bool(weight))
    assert list(table("out/a.rr.txt")[0]) == ["LOC_ID", "MEAN", "W_MEAN" if weight else "STD"]


def test_both_lists_together_mark_the_gini_clusters(shared):
    text = (shared / "satscan/nc_gini.prm").read_text().replace("Clusters=n", "Clusters=y")
    Path("nc.prm").write_text(text.replace("File=nc.", f"File={shared}/satscan/nc."))
    scanscape.runsatscan("nc.prm", output_clusters="c.csv")
    found = rows("c.csv")
    assert [one["llr"] for one in found if one["gini"]] == pytest.approx(
        [15.441339694, 14.1752491253, 12.4847238834]
    )
    assert not found[0]["gini"] and found[0]["llr"] > 16


@pytest.mark.parametrize(
    ("more", "keys", "words"),
    [
        (
            "",
            {"UseGridFile": "y"},
            "line 16: UseGridFile=y asks for centres from a grid file, which Scanscape lacks",
        ),
        ("", {"iterativescan": "Y", "ModelType": 0}, "iterativescan=Y asks for the iterative scan"),
        ("", {"CriteriaForReportingSecondaryClusters": 6}, "is none of 0, 1, 2"),
        (
            "[Multiple Data Sets]\nCaseFile2=b.cas",
            {"ModelType": 5},
            "CaseFile2=b.cas asks for several data sets",
        ),
        (
            "",
            {"UseGridFile": "y", "ModelType": 7, "CaseFile-SourceType": 1},
            "ModelType.*Grid.*dBase.*these 3",
        ),
        ("CaseFile3=b.cas", {"ModelType": 4}, "CaseFile3=b.cas asks for several data sets"),
        ("MaxTemporalSize=1,000", {}, "is not a number"),
        ("Version=6.1.3", {}, "is of SaTScan 6"),
        ("MaxGeographicSize=5", {}, "in the manner of SaTScan 6"),
        ("", {"AnalysisType": 4, "ProspectiveFrequencyType": 2}, "more or less often than once an interval"),
        ("", {"ModelType": 7}, "ModelType=7 asks for the multinomial model"),
        ("", {"AnalysisType": 5}, "asks for spatial variation in trends"),
        ("", {"AnalysisType": 1}, "ModelType=2 needs both space and time"),
        ("", {"ScanAreas": "high"}, "ScanAreas=high is none of 1, 2, 3"),
        ("", {"TimeTrendAdjustmentType": 4, "ModelType": 1}, "a trend in the Bernoulli model"),
        (
            "",
            {"ModelType": 0, "PopulationFile": "a.pop", "AdjustForWeeklyTrends": "y"},
            "AdjustForWeeklyTrends=y asks",
        ),
        ("", {"ModelType": 0}, "PopulationFile is left out, and so names no file"),
        ("", {"CaseFile-SourceType": 1}, "asks for a dBase file"),
        ("", {"CoordinatesType": 1, "SpatialWindowShapeType": 1}, "need planar coordinates"),
        (
            "",
            {"SpatialWindowShapeType": 1, "EllipseShapes": "2,3"},
            "one whole number for each of EllipseShapes",
        ),
        ("", {"EndDate": "2022/1/1"}, "EndDate=2022/1/1 lies before StartDate"),
        ("", {"EndDate": "2023/2/30"}, "is not a date such as"),
        ("", {"EndDate": "2023/1/15"}, "In a.cas, line .* lies outside StartDate to EndDate"),
        ("", {"TimeAggregationLength": 11}, "room for only one interval"),
        ("", {"PrecisionCaseTimes": 1}, "does not date the cases in TimeAggregationUnits or finer"),
        ("", {"MonteCarloReps": -9}, "MonteCarloReps=-9 is not a whole number"),
        ("", {"CaseFile": None}, "names no CaseFile"),
        ("", {"ModelType": 4}, "should end with a time above 0"),
        ("ModelType=0", {}, "lines 10 and 16 give ModelType different values"),
        ("garbage", {}, 'line 16: "garbage" is neither'),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_what_is_lacked_or_malformed_is_refused_by_name(more, keys, words):
    with pytest.raises(ScanscapeError, match=words):
        run(more, **keys)


def test_keys_that_are_off_or_idle_pass_and_the_others_are_named():
    idle = "UseGridFile=n\nGridFile=old.grd\nIncludeClusters=0\n"
    idle += "[Notifications]\nEmailAlwaysSummary=y\n[System]\nVersion=10.3.2"
    assert run(idle, ReportGiniClusters="y", OutputShapefiles="n")["cautions"] == ""
    further, unknown = run(PerformStandardDrilldown="y", MaxTemporalSise=7)["cautions"].splitlines()
    assert (
        "does not make: PerformStandardDrilldown." in further and "passed over: MaxTemporalSise." in unknown
    )


def test_an_id_without_coordinates_is_an_error_unless_the_file_allows_it():
    with Path("a.cas").open("a") as file:
        file.write("lost 2 2023/1/3\n")
    with pytest.raises(ScanscapeError, match="have no coordinates: lost"):
        run()
    assert run(GeographicalCoordinatesCheckType=1)["skipped"] == 1


def test_repeated_lines_are_challenged_as_in_the_space_time_scan():
    with Path("a.cas").open("a") as file:
        file.write("p9 1 2023/1/15\n" * 90)
    result = run(outputs={"output_clusters": "c.csv"})
    assert "share one day, 2023-01-15" in result["cautions"] and "batch" in rows("c.csv")[0]["doubt"]


@pytest.mark.parametrize(("listed", "are_homes"), [(150, True), (400, False)])
def test_locations_are_no_homes_where_many_have_no_case(listed, are_homes):
    draw = random.Random(1)
    Path("a.geo").write_text("".join(f"p{i} {draw.random()} {draw.random()}\n" for i in range(listed)))
    days = [(i, draw.randrange(1, 21)) for i in range(1, 150)] + [(0, 15)] * 7
    Path("a.cas").write_text("".join(f"p{i} 1 2023/1/{day}\n" for i, day in days))
    assert run(outputs={"output_clusters": "c.csv"})["significant"] > 0
    assert ("household" in (rows("c.csv")[0]["doubt"] or "")) == are_homes


def test_a_day_without_a_cluster_still_has_its_columns():
    run(outputs={"results_folder": "some"})
    result = run(
        outputs={"results_folder": "none"},
        MinimumCasesInHighRateClusters=999,
        CensusAreasReportedClustersDBase="y",
    )
    assert "MaxSpatialSizeInPopulationAtRisk" in result["cautions"] and rows("none/a.gis.dbf") == []
    for name in ("a.col.txt", "a.gis.txt"):
        assert Path("none", name).read_text().splitlines() == Path("some", name).read_text().splitlines()[:1]


def test_from_qgis_process(qgis_process, tmp_path):
    result = qgis_process("runsatscan", PARAMETER_FILE=tmp_path / write(), RESULTS_FOLDER=tmp_path / "out")
    assert float(table(Path(result["RESULTS_FOLDER"], "a.col.txt"))[0]["TEST_STAT"]) == pytest.approx(
        result["LLR"]
    )


@pytest.mark.parametrize(
    "more",
    [
        "GiniIndexClustersPValueCutOff=0,05\nNonCompactnessPenalty=0.5\nMaxSpatialSizeInPopulationAtRisk=50,0",
        "TimeTrendAdjustmentType=3\nAdjustForEarlierAnalyses=y\nSpatialAdjustmentType=2\nIsotonicScan=y",
        "[Border Analysis]\nCalculateOliveira=n\nNumBootstrapReplications=1000\nOliveiraPvalueCutoff=0.05",
        'CaseFile-SourceType=0\nCaseFile-SourceDelimiter=" "\nCaseFile-SourceGrouper="\nDataSet1-Name=One',
    ],
    ids=["unused values", "idle keys", "old keys", "blanks"],
)
def test_what_satscan_saves_and_passes_over_changes_nothing(more):
    result = run(more, CoordinatesFile='"a.geo"')
    assert figures(result) == figures(run()) and result["cautions"] == ""


def test_files_are_found_where_their_paths_end_alike_and_by_todays_date():
    expected = figures(run(outputs={"results_folder": "out"}))
    Path("runs").mkdir()
    Path("Data").mkdir()
    Path("a.geo").rename("Data/a.geo")
    days = [datetime.date.today() + datetime.timedelta(later) for later in (0, 1)]
    for day in days:
        Path(f"Data/{day:%Y%m%d}.cas").write_text(Path("a.cas").read_text())
    keys = {"CaseFile": "../Data/<y><0m><0d>.cas", "CoordinatesFile": r"D:\study\data\a.geo"}
    Path(write(ResultsFile="out_<y>.txt", **keys)).rename("runs/a.prm")
    result = scanscape.runsatscan("runs/a.prm", results_folder="out")
    assert figures(result) == expected and "whose path ends alike" in result["cautions"]
    assert any(Path(f"out/out_{day.year}.col.txt").exists() for day in days)


def test_a_list_of_events_gets_ids_and_a_population_needs_no_date():
    def source(key, columns):
        return f"{key}-SourceType=0\n{key}-SourceDelimiter=,\n{key}-SourceFieldMap={columns}\n"

    Path("p.csv").write_text("".join(f"p{i},1000\n" for i in range(20)))
    undated = run(source("PopulationFile", "1,unspecifiedPopDate,2"), ModelType=0, PopulationFile="p.csv")
    assert figures(undated) == figures(run(ModelType=0, PopulationFile="a.pop"))
    places = {line.split()[0]: line.split()[1:] for line in Path("a.geo").read_text().splitlines()}
    Path("e.csv").write_text(
        "x,y,day\n\n" + "".join(f"{','.join(places[name])},23.1.{day}\n" for name, day in cases())
    )
    more = source("CaseFile", "generatedId,oneCount,3") + source("CoordinatesFile", "generatedId,1,2")
    more += "CaseFile-SourceFirstRowHeader=y\nCoordinatesFile-SourceFirstRowHeader=y"
    events = run(more, {"results_folder": "out"}, CaseFile="e.csv", CoordinatesFile="e.csv")
    assert events["llr"] == pytest.approx(run()["llr"])
    # The header counts as the first row, and the blank line not at all.
    ids = {f"location{row}": name for row, (name, _) in enumerate(cases(), 2)}
    assert {ids[line["LOC_ID"]] for line in table("out/a.gis.txt") if line["CLUSTER"] == "1"} >= {"p3", "p4"}
    first = {min(own for own in ids if ids[own] == name) for name in ("p3", "p4")}
    assert first <= {line["LOC_ID"] for line in table("out/a.gis.txt")}


def test_columns_stay_where_scripts_count_on_them():
    def columns(**keys):
        run(outputs={"results_folder": "out"}, AnalysisType=4, **keys)
        return list(table("out/a.col.txt")[0])

    usual = columns()
    assert columns(MonteCarloReps=0) == columns(ReportGumbel="y", PValueReportType=0) == usual
    assert set(columns(ReportGumbel="y")) - set(usual) == {"GBL_PVALUE"}
    assert len(table("out/a.col.txt")) > 1
    columns(ReportHierarchicalClusters="n")
    assert len(table("out/a.col.txt")) == 1


def test_a_network_needs_no_coordinates_if_every_link_has_its_length():
    Path("a.net").write_text("".join(f"p{i} p{i + 1} 1\np{i + 1} p{i} 3\n" for i in range(19)) + "alone\n")
    keys = {"UseLocationsNetworkFile": "y", "LocationsNetworkFilename": "a.net", "CoordinatesFile": None}
    keys |= {"UseDistanceFromCenterOption": "y", "MaxSpatialSizeInDistanceFromCenter": 2}
    outputs = {"results_folder": "out", "output_report": "r.html", "output_clusters": "c.gpkg"}
    result = run(outputs=outputs, **keys)
    members = {line["LOC_ID"] for line in table("out/a.gis.txt") if line["CLUSTER"] == "1"}
    assert len(members) == 3 and {"p3", "p4"} < members and "p4, p3 and p2" in result["finding"]
    assert "X" not in table("out/a.col.txt")[0]
    Path("a.net").write_text("p1 p2\n")
    with pytest.raises(ScanscapeError, match="from p1 to p2 has no length"):
        run(**keys)


def test_an_iterative_scan_in_time_takes_each_period_out():
    counts = {day: 40 if day == 6 else 25 if day == 15 else 5 for day in range(1, 21)}
    Path("a.cas").write_text("".join(f"p {count} 2023/1/{day}\n" for day, count in counts.items()))
    run(outputs={"output_clusters": "c.csv"}, AnalysisType=2, ModelType=0, IterativeScan="y")
    first, second = rows("c.csv")[:2]
    assert (first["cases"], second["cases"], second["rank"]) == (40, 25, 2)
    assert [first["expected"], second["expected"]] == pytest.approx([155 / 20, 115 / 19])


def test_the_program_that_stands_in_for_satscans_writes_what_the_file_asks_for(capsys):
    Path("out").mkdir()
    write(ResultsFile="out/a.res", OutputShapefiles="y", CensusAreasReportedClustersASCII="y")
    for _ in range(2):
        assert satscan.main(["a.prm", "--EndDate", "2023/1/18", "--StudyPeriodCheckType=1"]) == 0
    written = {path.name for path in Path("out").iterdir() if path.suffix != ".cpg"}
    assert written == {"a.res", "a.gis.txt", "a.col.shp", "a.col.shx", "a.col.dbf"}
    assert rows("out/a.col.shp")[0]["START_DATE"] == "2023/1/8"
    lines = Path("out/a.res").read_text().splitlines()
    assert lines[15].endswith("2023-01-01 to 2023-01-18") and lines[21] in capsys.readouterr().out

    assert satscan.main(["-f", "a.prm", "-o", r"D:\gone\b.txt"]) == 0
    assert Path("b.gis.txt").exists() and "beside the parameter file" in capsys.readouterr().err
    assert [satscan.main(["a.prm", *words]) for words in (["--ModelType", "7"], ["--EndDate"])] == [2, 2]
    assert "ModelType=7 asks for the multinomial model" in capsys.readouterr().err


def test_data_sets_keep_their_own_controls_and_are_not_challenged_on_a_map():
    Path("a.cas").write_text("".join(f"p{i} {40 if i == 7 else 10}\n" for i in range(20)))
    Path("a.ctl").write_text("".join(f"p{i} 100\n" for i in range(20)))
    Path("b.ctl").write_text("p1 5000\n")
    Path("none.cas").write_text("p1 0\n")
    keys = {"AnalysisType": 1, "ModelType": 1, "PrecisionCaseTimes": 0, "ControlFile": "a.ctl"}
    alone = run(**keys)
    beside = run(CaseFile2="none.cas", ControlFile2="b.ctl", **keys)
    assert beside["llr"] == pytest.approx(alone["llr"]) and "no case of data set 2" in beside["cautions"]
    twice = run(CaseFile2="a.cas", ControlFile2="a.ctl", **keys)
    assert twice["llr"] == pytest.approx(2 * alone["llr"])
    assert "were not tried" in twice["cautions"] and "were not tried" not in alone["cautions"]
