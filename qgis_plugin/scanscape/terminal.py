"""A job as a terminal shows it: a line of progress, and Ctrl-C as a cancel."""

from __future__ import annotations

import contextlib
import shutil
import signal
import sys
import threading
from collections.abc import Iterator

from .protocol import Listener


class Terminal(Listener):
    """Draws the progress where standard error is a terminal."""

    def __init__(self) -> None:
        self.interrupted = False
        self._shown = ""

    def progress(self, share: float, stage: str) -> None:
        if sys.stderr is not None and sys.stderr.isatty():
            width = min(shutil.get_terminal_size().columns, 80) - 1
            self.show(f"[{'#' * round(24 * share):<24}] {share:4.0%} {stage}"[:width])

    def cancelled(self) -> bool:
        return self.interrupted

    def show(self, line: str) -> None:
        """Puts this in the place of the line of progress."""
        if line != self._shown:
            print(f"\r{line:<{len(self._shown)}}\r", end="", file=sys.stderr, flush=True)
            self._shown = line

    @contextlib.contextmanager
    def watching(self, *signals: signal.Signals) -> Iterator[None]:
        """Meanwhile these signals cancel the job, since an exception cannot be raised through the engine.

        A signal that the program has given a meaning of its own keeps that.
        """
        usual = {signal.SIGINT: signal.default_int_handler}
        taken = {one: signal.getsignal(one) for one in signals}
        taken = {one: before for one, before in taken.items() if before is usual.get(one, signal.SIG_DFL)}
        if threading.current_thread() is not threading.main_thread():
            taken = {}
        for one in taken:
            signal.signal(one, lambda *_: setattr(self, "interrupted", True))
        try:
            yield
        finally:
            self.show("")
            for one, before in taken.items():
                signal.signal(one, before)
