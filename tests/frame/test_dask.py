"""Replicates on a scheduler and workers of our own, on loopback."""

import contextlib
import json
import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest
from distributed import Client

import scanscape
from scanscape import cluster, engine
from tools.qgis_process import PLUGINS
from tools.samples import hotspots
from tools.samples import turnover as city

# They share one cluster.
pytestmark = pytest.mark.xdist_group("dask")


@contextlib.contextmanager
def dask(role, *arguments, path=""):
    """A process of Dask, which finds Scanscape only on `path`."""
    command = [sys.executable, "-m", f"distributed.cli.dask_{role}", "--host=127.0.0.1", "--no-dashboard"]
    command += ["--dashboard-address=127.0.0.1:0", *arguments]
    process = subprocess.Popen(
        command, env={**os.environ, "PYTHONPATH": str(path)}, stderr=subprocess.DEVNULL
    )
    try:
        yield process
    finally:
        process.kill()
        process.wait()


@contextlib.contextmanager
def worker(client, path=PLUGINS):
    before = len(client.nthreads())
    with dask("worker", client.scheduler.address, "--nthreads=1", "--no-nanny", path=path) as process:
        client.wait_for_workers(before + 1, timeout=120)
        yield process
    while len(client.nthreads()) > before:
        time.sleep(0.1)


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    file = tmp_path_factory.mktemp("dask") / "scheduler.json"
    with dask("scheduler", "--port=0", f"--scheduler-file={file}") as process:
        while not (file.exists() and file.read_text().endswith("}")):
            assert process.poll() is None
            time.sleep(0.1)
        with Client(json.loads(file.read_text())["address"], set_as_default=False) as client, worker(client):
            yield client


@pytest.fixture
def shops(tmp_path):
    city.write(tmp_path)
    return tmp_path / "shops.csv"


def test_ranges_cover_every_replicate_once():
    for replicates, threads in [(1, 8), (99, 2), (999, 2), (9999, 3), (999_999, 64)]:
        ranges = cluster.cut(replicates, threads)
        assert [i for first, count in ranges for i in range(first, first + count)] == list(range(replicates))


def test_two_workers_give_the_local_result(client, shops, caplog):
    with worker(client):
        for name, scheduler in [("local", None), ("client", client), ("address", client.scheduler.address)]:
            outputs = {"output_circles": f"{name}.csv", "output_report": f"{name}.html"}
            scanscape.turnoverscan(
                shops, patterns="app,dis_trend", cell_size=200, scheduler=scheduler, **outputs
            )
    assert Path("local.csv").read_text() == Path("client.csv").read_text() == Path("address.csv").read_text()
    assert caplog.text.count("Sent 4 ranges of replicates to Dask") == 2


def test_a_worker_lost_in_mid_run_changes_nothing(client, shops):
    class Saboteur(engine.Listener):
        def progress(self, share, stage):
            if stage.endswith("on Dask") and 0.3 < share < 0.7:
                doomed.kill()

    parameters = {"INPUT": str(shops), "REPLICATES": 4999, "CELL_SIZE": 120}
    engine.run("turnoverscan", {**parameters, "OUTPUT_CIRCLES": "local.csv"}, engine.Listener())
    with worker(client) as doomed:
        engine.run(
            "turnoverscan", {**parameters, "OUTPUT_CIRCLES": "dask.csv", "SCHEDULER": client}, Saboteur()
        )
        assert doomed.poll() is not None
    assert Path("local.csv").read_text() == Path("dask.csv").read_text()


@pytest.mark.parametrize(
    ("code", "said"), [("__version__ = '0.0.1'", "has Scanscape 0.0.1"), (None, "has no Scanscape")]
)
def test_a_worker_with_another_version_is_refused(client, shops, tmp_path, code, said):
    if code:
        Path("scanscape.py").write_text(code)
    with (
        worker(client, tmp_path),
        pytest.raises(scanscape.ScanscapeError, match=f"{said}.*Install the same wheel"),
    ):
        scanscape.turnoverscan(shops, scheduler=client, output_circles="c.csv")


def test_a_scheduler_that_does_not_answer(shops, monkeypatch):
    monkeypatch.setattr(cluster, "SECONDS_TO_CONNECT", 1)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(scanscape.ScanscapeError, match="Dask could not run.*Check SCHEDULER"):
            scanscape.turnoverscan(
                shops, scheduler=f"tcp://127.0.0.1:{closed.getsockname()[1]}", output_circles="c.csv"
            )


def test_from_qgis(client, qgis, shops):
    for name, more in [("local", {}), ("dask", {"SCHEDULER": client.scheduler.address})]:
        qgis.run(
            "scanscape:turnoverscan",
            {"INPUT": str(shops), "CELL_SIZE": 200, "OUTPUT_CIRCLES": f"{name}.csv", **more},
        )
    assert Path("local.csv").read_text() == Path("dask.csv").read_text()


@pytest.mark.parametrize(
    ("algorithm", "parameters"),
    [
        ("circularscan", {"input": "districts.gpkg", "cases": "lung", "population": "people"}),
        ("echelonscan", {"input": "districts.gpkg", "cases": "kidney", "population": "people"}),
        (
            "multivariatescan",
            {"input": "districts.gpkg", "cases": "kidney,lung,asthma", "population": "people"},
        ),
        ("rasterechelonscan", {"input": "leak.tif", "model": "normal", "bands": [1, 2]}),
    ],
)
def test_every_other_scan_gives_the_local_result(client, tmp_path, caplog, algorithm, parameters):
    hotspots.write(tmp_path)
    with worker(client):
        for name, scheduler in [("local", None), ("dask", client)]:
            getattr(scanscape, algorithm)(
                replicates=99, scheduler=scheduler, output_clusters=f"{name}.csv", **parameters
            )
    assert "Sent 2 ranges" in caplog.text
    assert Path("local.csv").read_text() == Path("dask.csv").read_text()
