"""Nothing that happens to a run loses anything of the history."""

import json
import shutil
import sqlite3
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from osgeo import ogr

from files import everything
from mornings import LAST, USUAL, held, history, morning, write_list
from saying import refusal
from tools.qgis_process import PLUGINS, ROOT
from tools.samples import health

CASES = [case for case in health.cases(1) if case.disease == "Legionella"]
# On this day its outbreak first signals.
FIRST = LAST - 6


def run_days(*days, **more):
    for day in days:
        write_list(CASES, day)
        said = morning(day, **more)
    return said


def test_after_missed_days_a_signal_keeps_its_id():
    assert run_days(FIRST - 1)["new"] == 0
    assert run_days(FIRST)["new"] == 1
    said = run_days(LAST)
    assert (said["new"], said["grown"]) == (0, 1) and "days_missed" in said.ids
    first, last = history()
    assert first["signal"] == last["signal"] and last["new_cases"] == len(held(last) - held(first))


def test_a_day_that_is_run_again_is_replaced_even_after_later_ones():
    run_days(FIRST, FIRST + 1)
    before = history(), history("runs")
    assert "days_missed" not in run_days(FIRST + 1).ids
    assert (history(), history("runs")) == before
    assert "later_days_kept" in run_days(FIRST).ids
    assert sorted(history(), key=lambda row: row["day"]) == before[0]


def test_a_deleted_case_a_corrected_one_and_other_settings_leave_a_signal_its_id():
    run_days(LAST - 1)
    gone, moved, *_ = sorted(held(history()[0]))
    write_list(
        [replace(case, day=case.day - (case.id == moved)) for case in CASES if case.id != gone], LAST - 1
    )
    said = morning(max_duration="21 days")
    assert "settings_changed" in said.ids and said["new"] == 0
    first, last = history()
    assert first["signal"] == last["signal"] and gone in held(first) - held(last)


def test_of_the_line_list_it_keeps_ids_alone_and_it_keeps_the_notes_of_a_user():
    run_days(FIRST, compare=["age", "sex"])
    assert not {"age", "sex", "x", "y", "onset"} & set(history()[0])
    dataset = ogr.Open("history.gpkg", 1)
    dataset.GetLayerByName("signals").CreateField(ogr.FieldDefn("note"))
    dataset.ExecuteSQL("UPDATE signals SET note = 'towers sampled'")
    dataset = None
    run_days(FIRST, LAST)
    assert [row["note"] for row in history()] == ["towers sampled", None]


def test_runs_at_once_each_leave_their_day(monkeypatch):
    write_list(CASES)
    monkeypatch.setenv("PYTHONPATH", str(PLUGINS))
    options = [f"--{name.replace('_', '-')}={value}" for name, value in USUAL.items()]
    command = [sys.executable, "-m", "scanscape", "surveillance", *options]
    days = [str(health.date(day)) for day in range(LAST - 3, LAST + 1)]
    runs = [subprocess.Popen([*command, f"--today={day}"], stderr=subprocess.PIPE) for day in days]
    assert [(run.communicate()[1], run.returncode)[1] for run in runs] == [0] * 4
    assert sorted(row["day"].replace("/", "-") for row in history("runs")) == days
    assert len({row["signal"] for row in history()}) == 1


def test_a_history_of_a_later_format_or_another_file_is_refused_and_left_as_it_is():
    run_days(FIRST)
    with sqlite3.connect("history.gpkg") as database:
        database.execute("UPDATE runs SET format = 2")
    database.close()
    Path("notes.gpkg").write_text("no GeoPackage")
    before = everything()
    given = {**USUAL, "today": str(health.date(FIRST)), "output_report": "r.html"}
    assert refusal("surveillance", **given).ids[0] == "history_too_new"
    assert "notes.gpkg" in str(refusal("surveillance", **{**given, "history": "notes.gpkg"}))
    assert {name: content for name, content in everything().items() if not name.endswith(".lock")} == {
        name: content for name, content in before.items() if not name.endswith(".lock")
    }


@pytest.mark.parametrize(
    ("script", "more"), [("killed_runs", ["old"]), ("killed_runs", ["new"]), ("failing_writes", [])]
)
def test_a_kill_or_a_full_disk_at_each_write_leaves_all_old_or_all_new(preloaded, script, more):
    write_list(CASES)
    Path("out").mkdir()
    outputs = ["history=h.gpkg", "output_clusters=s.gpkg", "output_report=r.html"]
    command = [sys.executable, ROOT / f"tests/data/{script}.py", preloaded["LD_PRELOAD"], *more, *outputs]
    outcomes = json.loads(subprocess.check_output(command, env=preloaded, cwd="out"))
    assert outcomes >= 6 if script == "failing_writes" else outcomes["undone"] and outcomes["finished"]


@pytest.mark.parametrize(
    "stored", sorted(ROOT.glob("tests/released/histories/*.gpkg")), ids=lambda path: path.stem
)
def test_a_stored_history_goes_on(stored):
    shutil.copy(stored, "history.gpkg")
    before = history(), history("runs")
    said = morning(input=stored.with_suffix(".csv"))
    assert (history()[:-1], history("runs")[:-1]) == before and len(before[0]) > 1
    assert said["new"] == 0 and history()[-1]["signal"] == before[0][0]["signal"]
