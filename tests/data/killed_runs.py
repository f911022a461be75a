"""Runs a job again and again, and each time it is killed at a later move or removal of a file.

Usage, with failing_writes.c preloaded: python killed_runs.py LIBRARY old|new PARAMETER=FILE ...
"""

import collections
import ctypes
import itertools
import json
import logging
import os
import sys
from pathlib import Path

import a_morning

import scanscape
from files import contents, everything, put_back


def scan(**settings):
    if "history" in OUTPUTS:
        return a_morning.run(**OUTPUTS, **settings)
    scanscape.circularscan("../places.csv", cases="v", replicates=0, threads=1, **OUTPUTS, **settings)


def next_run():
    """It fails, so all that changes is what it does for the dead one."""
    try:
        scanscape.echelons("not there.csv", value="v", output="other.csv")
    except scanscape.ScanscapeError as error:
        assert "not there.csv" in str(error), error


def is_killed(steps, work, **settings):
    if not (child := os.fork()):
        STEPS_LEFT.value = steps
        work(**settings)
        os._exit(0)
    status = os.waitpid(child, 0)[1]
    assert status in (0, 9), status
    return status == 9


def state():
    """SQLite removes its own journal when the file is next written, and a history's empty lock stays."""
    files = {
        name: content
        for name, content in everything().items()
        if not name.endswith(("-journal", ".gpkg.lock"))
    }
    held = [contents(name) for name in OUTPUTS.values() if name.partition("|")[0] in files]
    return held, {
        name: None if name.endswith((".gpkg", ".dbf")) else content for name, content in files.items()
    }


logging.disable()
OUTPUTS = dict(argument.split("=", 1) for argument in sys.argv[3:])
STEPS_LEFT = ctypes.c_long.in_dll(ctypes.CDLL(sys.argv[1]), "steps_left")
NEW = {"crs": 32634, "max_radius": 9}
Path("sub").mkdir()
if sys.argv[2] == "old":
    scan(crs=32633, max_radius=3)
    Path("a.qix").write_text("an index of the earlier output")
before, old = everything(), state()
scan(**NEW)
new, outcomes = state(), collections.Counter()
assert old[0] != new[0]
for steps in itertools.count():
    put_back(before)
    if not is_killed(steps, scan, **NEW):
        break
    # The runs that clear up are killed too, each a step later than the one before.
    for later in itertools.count():
        if not is_killed(later, next_run):
            break
    os.chdir("sub")
    next_run()
    os.chdir("..")
    assert state() in (old, new), f"step {steps} left a mixture: {sorted(everything())}"
    outcomes["undone" if state() == old else "finished"] += 1
print(json.dumps(outcomes))
