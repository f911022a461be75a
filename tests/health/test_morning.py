"""One morning: its page, what it says first, and its settings."""

from dataclasses import replace

import pytest

from files import report_text, rows, write_table
from mornings import LAST, USUAL, held, history, morning, write_list
from saying import refusal, says
from tools.samples import health

CASES = health.cases(1)


def test_the_page_has_all_that_a_team_needs_to_look_into_a_signal(tmp_path):
    health.write(tmp_path)
    lost = replace(CASES[-1], id="LOST", at=None)
    twin = replace(next(case for case in CASES if case.outbreak == 4), id="TWIN")
    write_list([*CASES, lost, twin])
    more = {"compare": ["age", "sex"], "sources": "cooling_towers.csv", "output_clusters": "s.gpkg"}
    said = morning(**more, output_report="r.html")
    (signal,) = (row for row in history() if row["category"] == "Legionella")
    assert {case.id for case in CASES if case.outbreak == 4} <= held(signal)
    assert said["new"] == len(rows("s.gpkg")) and said["problems"] == 0
    # The replicates alone could vouch for no more than 1,000 days.
    assert signal["recurrence"] > 10_000
    page = report_text("r.html")
    assert all(case in page for case in held(signal))
    assert "Tower 1 " in page and "age: median" in page and "LOST" in page.partition("Cases to correct")[2]
    assert "TWIN" in page.partition("Cases that share an address")[2]
    assert not {"feed_silent", "disease_silent", "no_history"} & said.ids


def test_a_household_is_shown_and_doubted():
    quiet = [case for case in CASES if case.outbreak is None and case.disease == "Shigella"]
    write_list([*quiet, *(replace(quiet[0], id=f"H{i}", day=LAST - i % 2, at=(900, 900)) for i in range(6))])
    said = morning()
    assert (said["new"], said["standing"]) == (1, 0) and "signal_doubted" in said.ids


def test_a_silent_feed_is_said_first_and_ends_no_signal():
    write_list([case for case in CASES if case.disease != "Campylobacter" or case.reported < LAST - 9])
    said = morning()
    assert says(said["finding"].partition(". ")[0] + ".", "disease_silent") and said["problems"] == 1
    write_list(CASES)
    said = morning(LAST + 40)
    assert says(said["finding"].partition(". ")[0] + ".", "feed_silent") and said["problems"] == 5
    assert "ended" not in {row["status"] for row in history()}


def test_a_disease_that_has_left_the_list_is_missed():
    write_list(CASES)
    morning(LAST - 1)
    write_list([case for case in CASES if case.disease != "Giardia"])
    assert "disease_missing" in morning().ids


def test_one_disease_s_bad_rows_stop_no_other():
    bad = [("B1", "Giardia", "last week", "", 503_000, 5_003_000, 5, "F")]
    write_table("list.csv", health.HEADER, [*(case.row() for case in CASES), *bad])
    skipping = morning(history="", output_clusters="s.gpkg")
    assert skipping["problems"] == 0 and "last week" in skipping.log
    stopping = morning(bad_rows="stop")
    assert stopping["problems"] == 1 and says(stopping["finding"], "disease_not_scanned")
    assert stopping["new"] == sum(row["category"] != "Giardia" for row in rows("s.gpkg")) > 0
    assert {row["category"] for row in history("runs")} == set(health.DISEASES) - {"Giardia"}


def test_settings_change_one_disease_and_a_misspelt_one_is_named():
    write_list(CASES)
    write_table(
        "s.csv", ["category", "lag", "threshold"], [("legionella", "12 days", ""), ("Giardia", "", "1 year")]
    )
    said = morning(settings="s.csv")
    assert "Legionella" not in {row["category"] for row in history()}
    assert not {"settings_unknown", "settings_without_cases"} & said.ids
    write_table("s.csv", ["category", "lags"], [("Legionela", "12 days")])
    assert {"settings_unknown", "settings_without_cases"} <= morning(settings="s.csv").ids
    write_table("s.csv", ["category", "lag"], [("Giardia", "soon")])
    assert morning(settings="s.csv")["problems"] == 1


def test_ids_that_repeat_or_lack_are_cautioned():
    write_list(CASES)
    assert not {"ids_may_be_wrong", "ids_missing"} & morning().ids
    assert "ids_shared" in morning(case_id="age", history="").ids
    write_list(
        [replace(case, id=str(index // 2)) for index, case in enumerate(CASES) if case.disease == "Giardia"]
        * 2
    )
    assert "ids_may_be_wrong" in morning().ids
    write_list([*CASES, replace(CASES[-1], id="")])
    assert "ids_missing" in morning().ids


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"today": "2030-01-01"}, "no_case_in_the_baseline"),
        ({"threshold": "3 days"}, "not_a_span"),
        ({"replay_from": "2029-01-01"}, "replay_after_the_end"),
        ({"input": "unnamed.csv"}, "history_needs_ids"),
    ],
)
def test_what_cannot_be_run_is_refused(changes, cause):
    write_list(CASES)
    write_table("unnamed.csv", health.HEADER[1:], [case.row()[1:] for case in CASES])
    assert refusal("surveillance", **{**USUAL, "today": "2023-12-31", **changes}).ids[0] == cause


LATE = [case for case in CASES if case.disease == "Legionella" and case.day > LAST - 14]
EARLY = [case for case in CASES if case.disease == "Legionella" and case.day <= LAST - 14]


def test_a_rare_disease_is_no_silent_feed_but_a_sudden_one_is_pointed_out():
    rare = replace(CASES[0], id="R", disease="Botulism")
    write_list([*CASES, rare])
    assert morning()["problems"] == 0
    write_list([*CASES, *(replace(case, disease="Measles") for case in LATE)])
    said = morning()
    assert said["problems"] == 1 and "no_usual_pattern" in said.ids


@pytest.mark.parametrize(
    ("rows", "caution"),
    [
        ([case.row() for case in EARLY] + [replace(case, at=None).row() for case in LATE], "cases_unusable"),
        (
            [case.row() for case in EARLY] + [(*case.row()[:4], 0, 0, 5, "F") for case in LATE],
            "cases_unusable",
        ),
        (
            [replace(case, day=case.day + 40_000 * (case in LATE)).row() for case in EARLY + LATE],
            "cases_unusable",
        ),
        (
            [case.row() for case in EARLY + LATE[:1]]
            + [(c.id, c.disease, "", *c.row()[3:]) for c in LATE[1:]],
            "cases_unusable",
        ),
        ([case.row() for case in EARLY[-3:] + LATE], "list_has_shrunk"),
    ],
    ids=["no place", "at 0, 0", "in the future", "no date", "cut short"],
)
def test_a_broken_list_gives_no_all_clear_and_ends_no_signal(rows, caution):
    write_list(EARLY + LATE)
    assert morning(LAST - 1)["problems"] == 0
    write_table("list.csv", health.HEADER, rows)
    said = morning()
    assert (
        said["problems"] == 1 and caution in said.ids and "ended" not in {row["status"] for row in history()}
    )


@pytest.mark.parametrize("word", ["pending", ""])
def test_cases_without_ids_of_their_own_signal_and_are_new_once(word):
    write_list([*EARLY, *(replace(case, id=word) for case in LATE)])
    first, second = morning(LAST - 1), morning()
    assert (first["new"], second["new"]) == (1, 0) and ("ids_shared" in second.ids) == bool(word)


def test_one_date_in_the_other_order_is_a_bad_row():
    table = [(*row[:2], f"{row[2]:%d/%m/%Y}", *row[3:]) for row in (case.row() for case in CASES)]
    write_table("list.csv", health.HEADER, [*table, ("B", "Giardia", "12/25/2023", *table[0][3:])])
    said = morning()
    assert said["problems"] == 0 and said["new"] > 0 and "12/25/2023" in said.log
