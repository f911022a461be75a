"""Every algorithm answers in words, and the results, the log and the report show that one answer."""

import shutil

import pytest

import scanscape
from files import report_text, write_table
from scanscape import engine
from tools import snapshot
from tools.qgis_process import ROOT

RELEASED = ROOT / "tests/released"
CALLS = {name: {key.lower(): value for key, value in given.items()} for name, given in snapshot.CALLS}


@pytest.fixture(autouse=True)
def _inputs(tmp_path):
    shutil.copytree(RELEASED / "inputs", tmp_path, dirs_exist_ok=True)


@pytest.mark.parametrize("algorithm", [a["id"] for group in engine.groups() for a in group["algorithms"]])
def test_the_log_and_the_report_show_what_is_returned(algorithm, caplog):
    result = getattr(scanscape, algorithm)(**CALLS[algorithm], output_report="report.html")
    said = [result["finding"], *result["cautions"].splitlines()]
    assert result["finding"].endswith(".")
    assert caplog.messages[-len(said) :] == said
    assert {r.message for r in caplog.records if r.levelname == "WARNING"} == set(said[1:])
    assert all(sentence in report_text("report.html") for sentence in said)
    without_outputs = getattr(scanscape, algorithm)(**CALLS[algorithm])
    assert (without_outputs["finding"], without_outputs["cautions"]) == (
        result["finding"],
        result["cautions"],
    )


def test_a_clean_run_has_no_caution_and_lists_its_checks():
    result = scanscape.circularscan("regions.csv", cases="flu", population="people", output_report="r.html")
    assert result["cautions"] == ""
    assert "No check found a fault. Checked whether every row can be used; no number is" in report_text(
        "r.html"
    )


def test_a_caution_that_undoes_the_finding_comes_first():
    write_table("flat.csv", ["x", "y", "v"], [(0, 0, 1), (1, 0, 1), (0, 1, 1), ("", "", 1)])
    result = scanscape.echelons("flat.csv", value="v")
    first, second = result["cautions"].splitlines()
    assert first.startswith("v is the same everywhere") and second.startswith("Skipped 1 row")
    assert result["finding"].startswith(f"{first} The map has 1 peak")


def test_cautions_are_not_lost_with_a_failure(caplog):
    write_table("few.csv", ["x", "y"], [(0, 0), (1, 1), (2, "")])
    with pytest.raises(scanscape.ScanscapeError, match="needs at least 3"):
        scanscape.quadrattest("few.csv")
    assert "Skipped 1 row" in caplog.text


def test_qgis_process_returns_them(qgis_process):
    result = qgis_process("circularscan", INPUT="regions.csv", CASES="flu")
    assert "The most unusual place" in result["FINDING"] and "POPULATION" in result["CAUTIONS"]
