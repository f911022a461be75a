"""The end of a run: its finding in the panel, a line in the message bar, its report in the Results Viewer."""

from __future__ import annotations

import contextlib
import html
import inspect
import time
from collections.abc import Callable
from typing import Any

from qgis import utils
from qgis.core import Qgis
from qgis.PyQt.QtCore import QTimer

from ..engine import Json

NAME = "scanscape_finding"
_SECONDS = 8
# What shows a run's record, while the plugin has its panel.
listeners: list[Callable[[Json], None]] = []


def announce(record: Json, report: str | None) -> None:
    """Does nothing without a desktop. It must be called on the main thread."""
    if utils.iface is None:
        return
    for listener in listeners:
        listener(record)
    count = len(record["cautions"])
    where = "in the Scanscape panel" if listeners else "in the log"
    said = f"The answer is {where}" + (f", with {count} caution{'s' * (count > 1)}." if count else ".")
    level = Qgis.MessageLevel.Warning if count else Qgis.MessageLevel.Info
    # Only after this does QGIS list the report, and put its own "Task complete" in the bar.
    QTimer.singleShot(50, lambda: show(said, level, _SECONDS))
    if report:
        QTimer.singleShot(50, lambda: _name_the_report(report, record["title"]))


def show(text: str, level: Any, seconds: int = 0) -> None:
    """Replaces Scanscape's message, so that a batch or a model does not pile them up."""
    bar = utils.iface.messageBar()
    for item in [item for item in bar.items() if item.objectName() == NAME]:
        bar.popWidget(item)
    item = bar.createMessage("Scanscape", html.escape(text, quote=False))
    item.setObjectName(NAME)
    bar.pushWidget(item, level, seconds)


def _results() -> Any:
    """The Results Viewer's list, which is no stable part of QGIS."""
    from processing.core.ProcessingResults import resultsList

    return resultsList


def _name_the_report(report: str, title: str) -> None:
    with contextlib.suppress(ImportError, AttributeError):
        for result in [result for result in _results().getResults() if result.filename == report][-1:]:
            result.name = title
            _results().resultAdded.emit()


def mend_batches() -> None:
    """QGIS 3.22 ends a batch with reports in an error, since it lists them without the time that it needs."""
    with contextlib.suppress(ImportError, AttributeError, KeyError):
        add = _results().addResult
        if inspect.signature(add).parameters["timestamp"].default is inspect.Parameter.empty:

            def with_a_time(icon: Any, name: str, timestamp: Any = None, result: Any = None) -> None:
                if result is None:
                    timestamp, result = None, timestamp
                add(icon, name, timestamp or time.localtime(), result)

            _results().addResult = with_a_time
