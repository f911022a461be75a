"""The job of failing_writes.py and killed_runs.py where a history is among the outputs."""

import scanscape


def run(max_radius, crs, replicates=None, threads=1, **outputs):
    """The scripts' later run has the larger radius, and here that is the next day."""
    today = "2023-12-31" if max_radius > 3 else "2023-12-30"
    scanscape.surveillance(
        "../list.csv", date="onset", today=today, crs=32633, baseline=60, threads=threads, **outputs
    )
