"""Fixtures. `scanscape.turnoverscan(...)` runs in this process; `qgis_process` goes through QGIS."""

import base64
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest

import postgres
from tools.qgis_process import PLUGINS, ROOT, Profile

pytest.register_assert_rewrite("comparing", "replaying")
os.environ.setdefault("SCANSCAPE_LIBRARY", str(ROOT / "target/debug/libscanscape.so"))


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and reference values beside the checkout."""
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        required = os.environ.get("SCANSCAPE_REQUIRE_SHARED") == "1"
        (pytest.fail if required else pytest.skip)("../shared/data is not there")
    return folder


@pytest.fixture(scope="session")
def qgis_process(tmp_path_factory):
    """`qgis_process("turnoverscan", INPUT=...)` gives the results and `log`, or raises `Failure`."""
    return Profile(tmp_path_factory.mktemp("profile")).run


@pytest.fixture(scope="session")
def qgis():
    """QGIS in this process, with the native algorithms and the plugin. Gives the `processing` module."""
    import sys

    from qgis.analysis import QgsNativeAlgorithms

    import scanscape
    from tools import application

    started = application.start()
    sys.path.append(str(Path(started.pkgDataPath()) / "python" / "plugins"))
    import processing

    started.processingRegistry().addProvider(QgsNativeAlgorithms(started.processingRegistry()))
    plugin = scanscape.classFactory(None)
    plugin.initGui()
    yield processing
    plugin.unload()


@pytest.fixture
def project(qgis):
    """QGIS's project, which is emptied afterwards."""
    from qgis.core import QgsProject

    yield QgsProject.instance()
    QgsProject.instance().clear()


@pytest.fixture(scope="session")
def preloaded(tmp_path_factory):
    """The variables for a Python that has data/failing_writes.c preloaded."""
    library = tmp_path_factory.mktemp("preload") / "failing_writes.so"
    source = ROOT / "tests/data/failing_writes.c"
    subprocess.run(["cc", "-shared", "-fPIC", source, "-o", library, "-ldl"], check=True)
    return {**os.environ, "LD_PRELOAD": str(library), "PYTHONPATH": f"{PLUGINS}:{ROOT / 'tests'}"}


@pytest.fixture(scope="session")
def postgis_server():
    with postgres.server() as server:
        yield server


@pytest.fixture
def database(postgis_server):
    """A new PostGIS database with the table `shops`."""
    return postgis_server.new_database()


@pytest.fixture
def replicates_of(monkeypatch):
    """`replicates_of("crossfunctions", input=...)` gives the values of a job's replicates."""
    import scanscape
    from scanscape import abi, remote

    def run(algorithm, **arguments):
        sent = []

        def simulate(scheduler, event, listener):
            shard = {"problem": event["problem"], "first": 0, "count": event["replicates"]}
            sent.append(abi.call({"simulate": shard}, listener)["values"])
            return sent[-1]

        monkeypatch.setattr(remote, "simulate", simulate)
        getattr(scanscape, algorithm)(**arguments, scheduler="here")
        return np.frombuffer(base64.b64decode(sent[0]))

    return run


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch, caplog):
    """Each test has a folder of its own for relative paths, and every message in `caplog.text`."""
    monkeypatch.chdir(tmp_path)
    caplog.set_level("INFO", "scanscape")
