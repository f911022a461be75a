"""Runs a job onto earlier outputs again and again, and each time a later write fails.

Usage, with failing_writes.c preloaded: python failing_writes.py LIBRARY PARAMETER=FILE ...
"""

import ctypes
import itertools
import logging
import sys

import a_morning

import scanscape
from files import contents, everything, put_back


def scan(**settings):
    if "history" in OUTPUTS:
        a_morning.run(**settings)
    elif "output" in OUTPUTS:
        scanscape.circularscan("../places.csv", cases="v", **settings)
    else:
        scanscape.turnoverscan("../places.csv", cell_size=4, **settings)


logging.disable()
OUTPUTS = dict(argument.split("=", 1) for argument in sys.argv[2:])
calls_left = ctypes.c_long.in_dll(ctypes.CDLL(sys.argv[1]), "calls_left")
usual = {"replicates": 0, "threads": 1, **OUTPUTS}
scan(crs=32633, max_radius=3, **usual)
before = everything()
scan(crs=32634, max_radius=9, **usual)
right, refused = [contents(name) for name in OUTPUTS.values()], 0
assert everything() != before
for good_calls in itertools.count():
    put_back(before)
    calls_left.value = good_calls
    try:
        scan(crs=32634, max_radius=9, **usual)
    except scanscape.ScanscapeError as error:
        assert "fault of its own" not in str(error), error
        assert everything() == before, f"write {good_calls} spoilt a file: {error}"
        refused += 1
        continue
    finally:
        none_failed, calls_left.value = calls_left.value >= 0, -1
    assert [contents(name) for name in OUTPUTS.values()] == right, f"write {good_calls} failed unnoticed"
    if none_failed:
        break
print(refused)
