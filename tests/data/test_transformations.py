"""What GDAL keeps of a job's transformations outlives the job's threads."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tools.qgis_process import PLUGINS

# PROJ makes this projection of several others, which go on using the state of the thread that made them.
JOB = "scanscape.quadrattest('p.csv', crs='+proj=igh +datum=WGS84', replicates=19, threads=1)"
# GDAL's cache holds 64.
EVICT = """
from osgeo import osr
for shift in range(100):
    options = osr.CoordinateTransformationOptions()
    options.SetOperation(f'+proj=affine +xoff={shift}')
    osr.CreateCoordinateTransformation(None, None, options)
"""


@pytest.fixture
def python():
    Path("p.csv").write_text("x,y\n" + "".join(f"{2e6 + i * 7 % 41},{5e6 + i * i % 43}\n" for i in range(40)))

    def run(code, *before):
        variables = {**os.environ, "PYTHONPATH": str(PLUGINS), "PYTHONMALLOC": "malloc"}
        command = [*before, sys.executable, "-c", f"import os, scanscape\n{code}"]
        return subprocess.run(command, env=variables, capture_output=True, text=True, timeout=600)

    return run


def test_an_eviction_from_the_cache_touches_no_freed_memory(python):
    checker = ["valgrind", "--quiet", "--undef-value-errors=no", "--freelist-vol=400000000"]
    done = python(f"{JOB}\n{EVICT}", *checker)
    assert done.returncode == 0 and "Invalid write" not in done.stderr, done.stderr


def test_a_forked_child_transforms_too(python):
    code = f"p = {JOB}['p']\nif not os.fork(): os._exit({JOB}['p'] != p)\nos._exit(os.wait()[1] != 0)"
    assert python(code).returncode == 0
