"""Runs the engine's algorithms, with their replicates here or on Dask."""

from __future__ import annotations

from . import abi, remote
from .abi import groups, guide, version
from .protocol import Json, Listener

__all__ = ["Json", "Listener", "algorithms", "call", "groups", "guide", "run", "version"]


def algorithms() -> list[Json]:
    """The algorithms of all groups."""
    return [algorithm for group in groups() for algorithm in group["algorithms"]]


def run(
    algorithm: str, parameters: Json, listener: Listener, labels: bool = False, options: bool = False
) -> Json:
    """Runs an algorithm, and gives its results, styles, finding and record. SCHEDULER may be a Dask client.

    With `labels`, messages name parameters as a dialog does, and with `options` as a command line does.
    """
    scheduler = parameters.get("SCHEDULER")
    if scheduler is not None and not isinstance(scheduler, str):
        parameters = {**parameters, "SCHEDULER": "client"}
    request = {"algorithm": algorithm, "parameters": parameters, "labels": labels, "options": options}
    return call(request, listener, scheduler)


def call(request: Json, listener: Listener, scheduler: object = None) -> Json:
    """Sends one request, and returns its answer or raises its error."""
    return abi.call(request, listener, lambda event: remote.simulate(scheduler, event, listener))
