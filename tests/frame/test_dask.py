"""Replicates on a scheduler and workers of our own, on loopback."""

import contextlib
import logging
import pickletools
import shutil
import socket
import threading
import time
import warnings
from pathlib import Path

import cloudpickle
import numpy as np
import pytest
from dask import config
from distributed import Client, LocalCluster

import scanscape
from clusters import cluster, worker
from files import rows, write_table
from saying import run
from scanscape import engine, remote
from tools import snapshot
from tools.qgis_process import ROOT
from tools.samples import hotspots
from tools.samples import turnover as city

# They share one cluster.
pytestmark = pytest.mark.xdist_group("dask")


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with cluster(tmp_path_factory.mktemp("dask")) as client:
        yield client


@pytest.fixture
def shops(tmp_path):
    city.write(tmp_path)
    return tmp_path / "shops.csv"


def test_ranges_cover_every_replicate_once():
    for replicates, threads in [(1, 8), (99, 2), (999, 2), (9999, 3), (999_999, 64)]:
        ranges = remote.cut(replicates, threads)
        assert [i for first, count in ranges for i in range(first, first + count)] == list(range(replicates))


def test_two_workers_give_the_local_result(client, shops, caplog):
    with worker(client):
        for name, scheduler in [("local", None), ("client", client), ("address", client.scheduler.address)]:
            outputs = {"output_circles": f"{name}.csv", "output_report": f"{name}.html"}
            scanscape.turnoverscan(
                shops, patterns="app,dis_trend", cell_size=200, scheduler=scheduler, **outputs
            )
    assert Path("local.csv").read_text() == Path("client.csv").read_text() == Path("address.csv").read_text()
    assert caplog.text.count("Sent 2 ranges of replicates to Dask") == 2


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


def test_a_cluster_that_starts_workers_on_demand(shops, caplog):
    own = {
        "host": "127.0.0.1",
        "protocol": "tcp://",
        "dashboard_address": None,
        "silence_logs": logging.ERROR,
    }
    with LocalCluster(n_workers=0, threads_per_worker=1, processes=False, **own) as adaptive:
        adaptive.adapt(maximum=1)
        with Client(adaptive, set_as_default=False) as client:
            assert scanscape.quadrattest(shops, scheduler=client) == scanscape.quadrattest(shops)
    assert f"Sent {remote.THREADS_TO_COME} ranges" in caplog.text


def test_no_bytecode_travels(client, shops, monkeypatch):
    """Another release of Python cannot run it. `make test-platforms` has workers with one."""
    sent = []
    for name in ("submit", "run"):
        usual = getattr(client, name)
        monkeypatch.setattr(client, name, lambda *a, usual=usual, **k: sent.append(a[0]) or usual(*a, **k))
    scanscape.quadrattest(shops, scheduler=client)
    words = {word for one in sent for _, word, _ in pickletools.genops(cloudpickle.dumps(one))}
    assert "resolve_name" in words and "CodeType" not in words
    assert "CodeType" in {word for _, word, _ in pickletools.genops(cloudpickle.dumps(lambda: 0))}


def test_a_scheduler_that_does_not_answer(shops, monkeypatch):
    monkeypatch.setattr(remote, "SECONDS_TO_CONNECT", 1)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(scanscape.ScanscapeError, match="Dask could not run.*Check SCHEDULER"):
            scanscape.turnoverscan(
                shops, scheduler=f"tcp://127.0.0.1:{closed.getsockname()[1]}", output_circles="c.csv"
            )


def test_a_port_that_accepts_and_stays_silent_is_given_up_and_can_be_cancelled(shops, monkeypatch):
    monkeypatch.setattr(remote, "SECONDS_TO_CONNECT", 2)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        given = {"INPUT": str(shops), "SCHEDULER": f"tcp://127.0.0.1:{silent.getsockname()[1]}"}
        with pytest.raises(scanscape.ScanscapeError, match="Dask could not run"):
            engine.run("quadrattest", given, engine.Listener())
        monkeypatch.setattr(remote, "SECONDS_TO_CONNECT", 600)
        with pytest.raises(scanscape.Cancelled):
            engine.run("quadrattest", given, CancelWhen(lambda stage: stage == "Connecting to Dask"))


class CancelWhen(engine.Listener):
    def __init__(self, test):
        self.test, self.stage = test, ""

    def progress(self, share, stage):
        self.stage = stage

    def cancelled(self):
        return self.test(self.stage)


def test_a_cancel_frees_the_worker(client, shops):
    def busy():
        tasks = client.run(lambda dask_worker: [task.key for task in dask_worker.state.executing])
        return any(key.startswith("replicates") for keys in tasks.values() for key in keys)

    # Each range of these replicates would take many minutes.
    given = {
        "INPUT": str(shops),
        "REPLICATES": 999_999,
        "CELL_SIZE": 20,
        "SCHEDULER": client.scheduler.address,
    }
    with pytest.raises(scanscape.Cancelled):
        engine.run("turnoverscan", given, CancelWhen(lambda stage: stage.endswith("on Dask") and busy()))
    assert client.submit(len, "free", pure=False).result(timeout=30) == 4


def test_a_slow_link_carries_each_result_once(client):
    moved = []

    def pump(source, sink):
        with contextlib.suppress(OSError), sink:
            while data := source.recv(65536):
                time.sleep(len(data) / 1e6)
                sink.sendall(data)
                moved.append(len(data))

    def serve():
        with contextlib.suppress(OSError):
            while near := relay.accept()[0]:
                far = socket.create_connection(("127.0.0.1", int(client.scheduler.address.split(":")[-1])))
                for ends in [(near, far), (far, near)]:
                    threading.Thread(target=pump, args=ends, daemon=True).start()

    Path("p.csv").write_text("x,y\n" + "".join(f"{i * 7 % 41},{i * i % 43}\n" for i in range(40)))
    with socket.create_server(("127.0.0.1", 0)) as relay:
        threading.Thread(target=serve, daemon=True).start()
        address = f"tcp://127.0.0.1:{relay.getsockname()[1]}"
        slow = scanscape.distancefunctions("p.csv", functions="k,l,g", scheduler=address)
    assert slow == scanscape.distancefunctions("p.csv", functions="k,l,g")
    # Three curves of 101 numbers for each replicate, in base 64.
    assert sum(moved) < 1.5 * 999 * 303 * 8 * 4 / 3


@pytest.mark.parametrize(
    "algorithm",
    [
        "surfacetest",
        "catchmentsweep",
        "distancefunctions",
        "quadrattest",
        "fitcluster",
        "circularscan",
        "spacetimescan",
        "runsatscan",
        "turnoverscan",
        "crossfunctions",
        "relativerisk",
        "colocation",
        "networkfunctions",
    ],
)
def test_every_other_test_gives_the_local_result(client, tmp_path, algorithm):
    shutil.copytree(ROOT / "tests/released/inputs", tmp_path, dirs_exist_ok=True)
    given = dict(snapshot.CALLS)[algorithm]
    local, remote = (
        engine.run(algorithm, {**given, "SCHEDULER": one}, engine.Listener()) for one in (None, client)
    )
    assert local["results"] == remote["results"]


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
        ("flexiblescan", {"input": "districts.gpkg", "cases": "kidney", "population": "people"}),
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


def test_a_large_problem_raises_no_warning_and_silences_none(client, shops, monkeypatch):
    monkeypatch.setattr(remote, "PIECE", 10_000)
    limit = config.set({"distributed.admin.large-graph-warning-threshold": 20_000})
    with limit, warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        sent = scanscape.turnoverscan(shops, replicates=19, scheduler=client)
        # This one is the caller's own, and is to be the only one.
        client.submit(len, "x" * 30_000).result()
    assert sum("large graph" in str(warning.message) for warning in heard) == 1
    assert sent == scanscape.turnoverscan(shops, replicates=19)


def test_the_challenges_run_there_too(client, caplog):
    draw = np.random.default_rng(1)
    table = zip(*draw.uniform(0, 100, (2, 100)), draw.poisson(draw.gamma(16, 6, 100)), [1000] * 100)
    given = {"input": write_table("noisy.csv", ["x", "y", "n", "people"], table), "population": "people"}
    for name, scheduler in [("local", None), ("dask", client)]:
        scanscape.circularscan(**given, cases="n", scheduler=scheduler, output_clusters=f"{name}.csv")
    assert "vary everywhere" in Path("dask.csv").read_text() == Path("local.csv").read_text()
    assert caplog.text.count("of replicates to Dask") >= 2


@pytest.mark.parametrize("part", ["GROUP", "CATEGORY"])
def test_each_group_and_each_category_is_spread_over_the_workers(client, tmp_path, part):
    shutil.copytree(ROOT / "tests/released/inputs", tmp_path, dirs_exist_ok=True)
    given = {**snapshot.SHOPS, part: "kind", "CHALLENGE": False}
    with worker(client):
        local, sent = (run("turnoverscan", **given, SCHEDULER=one) for one in (None, client))
    assert sent.log.count("Sent 2 ranges") == len({row["kind"] for row in rows("shops.csv")}) > 1
    assert sent.results == local.results


def test_later_replicates_of_a_test_that_stops_early_are_those_of_a_local_run(client):
    draw = np.random.default_rng(3)
    for _ in range(40):
        table = zip(*draw.uniform(0, 100, (2, 60)), draw.poisson(9, 60))
        given = {"input": str(write_table("t.csv", ["x", "y", "n"], table)), "cases": "n", "stop_early": True}
        local = run("circularscan", **given)
        if 0.1 < local["p"] < 0.3:
            break
    sent = run("circularscan", **given, scheduler=client)
    assert sent.log.count("Sent ") > 1 and sent.results == local.results
