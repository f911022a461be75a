"""The Python functions, without QGIS."""

import datetime
import inspect
import os
import pty
import re
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import scanscape
from scanscape import engine
from tools import reference, stubs
from tools.qgis_process import PLUGINS, ROOT
from tools.samples import turnover as city


def test_every_algorithm_has_a_signature_and_a_docstring():
    for algorithm in (algorithm for group in engine.groups() for algorithm in group["algorithms"]):
        function, names = (
            getattr(scanscape, algorithm["id"]),
            [{"FROM": "from_"}.get(p["name"], p["name"].lower()) for p in algorithm["parameters"]],
        )
        assert algorithm["id"] in dir(scanscape)
        assert list(inspect.signature(function).parameters) == names
        assert all(f"    {name} (" in function.__doc__ for name in names)
    assert inspect.signature(scanscape.turnoverscan).parameters["replicates"].default == 999
    with pytest.raises(TypeError, match="radius"):
        scanscape.turnoverscan("shops.csv", radius=5)


def test_python_values_are_understood(tmp_path):
    city.write(tmp_path)
    values = {
        "start": datetime.date(2010, 1, 1),
        "replicates": np.int64(0),
        "cell_size": np.float32(500),
        "crs": 32633,
    }
    result = scanscape.turnoverscan(
        tmp_path / "shops.csv", patterns=("app",), extent=np.array([5e5, 506e3, 5e6, 5004e3]), **values
    )
    assert result["appeared"] == sum(shop.opened.year >= 2010 for shop in city.shops())
    with pytest.raises(scanscape.ScanscapeError, match="CELL_SIZE must be a number"):
        scanscape.turnoverscan("shops.csv", cell_size=float("nan"))


def test_progress_shows_in_a_terminal_and_ctrl_c_stops_the_job(tmp_path):
    city.write(tmp_path)
    code = (
        "import signal, scanscape; signal.signal(signal.SIGINT, signal.default_int_handler);"
        "scanscape.turnoverscan('shops.csv', replicates=999_999, output_circles='c.gpkg')"
    )
    screen, terminal = pty.openpty()
    with subprocess.Popen(
        [sys.executable, "-c", code], stderr=terminal, env={**os.environ, "PYTHONPATH": str(PLUGINS)}
    ) as child:
        os.close(terminal)
        shown = b""
        while not re.search(rb"\[#+ +\] +\d+% Running replicates", shown):
            shown += os.read(screen, 1000)
        child.send_signal(signal.SIGINT)
        while b"KeyboardInterrupt\r\n" not in shown:
            shown += os.read(screen, 1000)
    assert child.returncode == -signal.SIGINT
    assert not list(Path().glob("*c.gpkg")) + list(Path().glob(".scanscape*"))


def test_the_reference_is_current():
    assert reference.PATH.read_text() == reference.page(), "run `make generated`"


def test_the_stubs_are_current():
    assert stubs.PATH.read_text() == stubs.text(), "run `make generated`"


def test_every_file_gives_one_version():
    for file in ("Cargo.toml", "pyproject.toml", "qgis_plugin/scanscape/metadata.txt"):
        assert (
            re.search(r'^version ?= ?"?([\d.]+)', (ROOT / file).read_text(), re.MULTILINE)[1]
            == scanscape.__version__
        )
