"""A scheduler and workers of our own, on loopback."""

import contextlib
import json
import os
import subprocess
import sys
import time

from distributed import Client

from tools.qgis_process import PLUGINS


@contextlib.contextmanager
def dask(role, *arguments, path="", python=sys.executable):
    """A process of Dask, which finds Scanscape only on `path`."""
    command = [python, "-m", f"distributed.cli.dask_{role}", "--host=127.0.0.1", "--no-dashboard"]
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
def worker(client, path=PLUGINS, python=sys.executable):
    before = len(client.nthreads())
    with dask(
        "worker", client.scheduler.address, "--nthreads=1", "--no-nanny", path=path, python=python
    ) as process:
        client.wait_for_workers(before + 1, timeout=120)
        yield process
    while len(client.nthreads()) > before:
        time.sleep(0.1)


@contextlib.contextmanager
def cluster(folder, python=sys.executable, path=PLUGINS):
    """The client of a scheduler with one worker."""
    file = folder / "scheduler.json"
    with dask("scheduler", "--port=0", f"--scheduler-file={file}", python=python) as process:
        while not (file.exists() and file.read_text().endswith("}")):
            assert process.poll() is None
            time.sleep(0.1)
        address = json.loads(file.read_text())["address"]
        with Client(address, set_as_default=False) as client, worker(client, path, python):
            yield client
