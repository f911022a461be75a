"""What passes between a job and its caller."""

from __future__ import annotations

from typing import Any

Json = dict[str, Any]


class Listener:
    """Hears of a running job, on the thread that started it. This one ignores all it hears."""

    def progress(self, share: float, stage: str) -> None:
        """The share of the job that is done, and what it is doing."""

    def message(self, text: str, warning: bool) -> None:
        """Something that the user should know."""

    def cancelled(self) -> bool:
        """Whether the job should stop."""
        return False
