"""What a Dask worker runs. It is sent by its name, since the worker's Python may be another release."""

from __future__ import annotations

from . import abi
from .protocol import Json, Listener


def replicates(problem: Json, first: int, count: int) -> str:
    """The values of a range of replicates, in base 64."""
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks.get(worker.get_current_task())

    class WhileWanted(Listener):
        # Dask cannot stop a running task. It marks it when its client cancels it, or is gone.
        def cancelled(self) -> bool:
            return task is not None and task.state == "cancelled"

    request = {"simulate": {"problem": problem, "first": first, "count": count, "threads": 1}}
    return str(abi.call(request, WhileWanted())["values"])
