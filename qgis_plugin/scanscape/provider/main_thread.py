"""A layer that is made on a job's thread leaves objects of PROJ in QGIS's caches, which outlive that thread
and crash QGIS later. So layers are made and changed only on the main thread."""

from __future__ import annotations

from collections.abc import Callable

from qgis.PyQt.QtCore import QCoreApplication, QObject, Qt, QThread, pyqtSignal, pyqtSlot


class _Courier(QObject):
    handed = pyqtSignal(object)

    def __init__(self) -> None:
        super().__init__()
        self.handed.connect(self._do, Qt.ConnectionType.QueuedConnection)

    @pyqtSlot(object)  # type: ignore[untyped-decorator]
    def _do(self, work: Callable[[], None]) -> None:
        work()


# QGIS imports plugins on the main thread, so that is where this lives.
_COURIER = _Courier()


def is_current() -> bool:
    """Whether this is the main thread."""
    return bool(QThread.currentThread() == QCoreApplication.instance().thread())


def do(work: Callable[[], None]) -> None:
    """Does some work on the main thread: at once if this is it, and else when it is next idle."""
    if is_current():
        work()
    else:
        _COURIER.handed.emit(work)
