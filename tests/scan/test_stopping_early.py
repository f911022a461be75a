"""STOP_EARLY changes no verdict, and no p that matters."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from files import report_text, rows, write_table
from saying import run
from tools import snapshot
from tools.qgis_process import ROOT


def regions(seed, risk=1.0):
    draw = np.random.default_rng(seed)
    x, y = draw.uniform(0, 100, (2, 120))
    cases = draw.poisson(np.where(np.hypot(x - 50, y - 50) < 20, 10 * risk, 10))
    table = write_table("regions.csv", ["x", "y", "cases", "people"], zip(x, y, cases, [1000] * 120))
    return {"input": str(table), "cases": "cases", "population": "people"}


def test_the_verdict_is_that_of_all_the_replicates_on_any_number_of_threads():
    stopped = 0
    for seed in range(24):
        given = regions(seed, 1 + seed % 4 / 8)
        full = run("circularscan", **given)
        one, two = (run("circularscan", **given, stop_early=True, threads=threads) for threads in (1, 2))
        assert one.results == two.results and one["significant"] == full["significant"]
        if full["p"] <= 0.05:
            assert one.results == full.results
        else:
            # Besag and Clifford's p is 50 over a whole number of replicates.
            assert one["p"] > 0.05 and 50 / one["p"] == pytest.approx(round(50 / one["p"]))
            stopped += 1
    assert 8 < stopped < 22


def test_the_report_counts_the_replicates_that_ran():
    said = run("circularscan", **regions(0), stop_early=True, output_report="r.html")
    assert f"{round(50 / said['p']) - 1} maps" in report_text("r.html") and "stopped_early" in said.ids
    assert "stopped_early" not in run("circularscan", **regions(0, 2), stop_early=True).ids


def test_a_file_with_a_higher_level_of_its_own_keeps_its_rounds_and_says_what_ran():
    keys = "CaseFile=a.cas PopulationFile=a.pop CoordinatesFile=a.geo CoordinatesType=0 PrecisionCaseTimes=0"
    keys += " AnalysisType=1 ModelType=0 ResultsFile=a.txt PValueReportType=1"
    Path("a.prm").write_text(f"{keys} IterativeScan=y IterativeScanMaxPValue=0.3".replace(" ", "\n"))
    stopped = 0
    for seed in range(12):
        table = list(enumerate(rows(regions(seed)["input"])))
        for end, cells in [("geo", "{x} {y}"), ("cas", "{cases:.0f}"), ("pop", "2000 {people}")]:
            Path(f"a.{end}").write_text("".join(f"{place} {cells.format(**row)}\n" for place, row in table))
        full = run("runsatscan", parameter_file="a.prm")
        early = run("runsatscan", parameter_file="a.prm", stop_early=True, results_folder="out")
        assert early["p"] == full["p"] if full["p"] <= 0.3 else early["p"] > 0.3
        stopped += "since the test stopped early" in Path("out/a.txt").read_text()
    assert stopped > 3


@pytest.mark.parametrize("algorithm", ["spacetimescan", "runsatscan"])
def test_scans_in_time_keep_their_verdict(tmp_path, algorithm):
    shutil.copytree(ROOT / "tests/released/inputs", tmp_path, dirs_exist_ok=True)
    differs = False
    for given in (given for name, given in snapshot.CALLS if name == algorithm):
        more = {"SETTINGS": "MonteCarloReps=999"} if algorithm == "runsatscan" else {"REPLICATES": 999}
        full, early = (run(algorithm, **{**given, **more, "STOP_EARLY": stop}) for stop in (False, True))
        assert early["significant"] == full["significant"] and early["llr"] == full["llr"]
        assert early["p"] == full["p"] or min(early["p"], full["p"]) > 0.05
        differs |= early["p"] != full["p"]
    assert differs
