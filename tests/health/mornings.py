"""What the tests of `surveillance` share."""

from files import rows, write_table
from saying import run
from tools.samples import health

LAST = health.DAYS - 1
USUAL = {
    "input": "list.csv",
    "date": "onset",
    "category": "disease",
    "crs": 32633,
    "history": "history.gpkg",
    # These keep a thousand scans quick.
    "max_radius": 800,
    "baseline": 120,
    "max_duration": 14,
}


def write_list(cases, day=LAST):
    """The list as it stood on a day."""
    write_table("list.csv", health.HEADER, [case.row() for case in cases if case.reported <= day])


def morning(day=LAST, **more):
    return run("surveillance", **{**USUAL, "today": str(health.date(day)), **more})


def history(layer="signals", path="history.gpkg"):
    shown = rows(f"{path}|layername={layer}")
    return [{**row, "geometry": row["geometry"] and row["geometry"].ExportToWkt()} for row in shown]


def held(signal):
    return set((signal["case_ids"] or "").upper().split())
