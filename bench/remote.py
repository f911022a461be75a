"""What a scheduler adds to a job, and what a second worker gains. Each has one thread, on loopback."""

from __future__ import annotations

import logging
from typing import Any

from distributed import LocalCluster

from . import harness, turnover


def run() -> None:
    settings = {
        "n_workers": 1,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(**settings, silence_logs=logging.ERROR) as cluster:
        for replicates in (999, 19_999):
            local, sent = (
                turnover.scan(repeats=2, replicates=replicates, scheduler=s).wall
                for s in (None, cluster.scheduler_address)
            )
            harness.figure(
                f"Dask: app and dis, {replicates:,} replicates", f"{sent:.2f} s against {local:.2f} s locally"
            )
        minute: dict[str, Any] = {"repeats": 1, "replicates": 499_999, "scheduler": cluster.scheduler_address}
        one = turnover.scan(**minute).wall
        cluster.scale(2)
        cluster.wait_for_workers(2)
        two = turnover.scan(**minute).wall
        harness.speed_target(f"Dask: two workers ({two:.3g} s against {one:.3g} s)", one / two, 1.7)
