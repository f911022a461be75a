"""The files in which tables and rasters pass to and from the engine.

engine/io/src/handover/mod.rs has their format.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np


class Writer:
    """Writes blocks."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file

    def text(self, *texts: str) -> None:
        for text in texts:
            self._block(encoded(text))

    def numbers(self, values: Any, kind: str) -> None:
        self._block(np.ascontiguousarray(values, kind).reshape(-1).view("u1"))

    def items(self, items: Sequence[bytes]) -> None:
        self.numbers(np.fromiter(map(len, items), "<u8", len(items)).cumsum(), "<u8")
        self._block(b"".join(items))

    def _block(self, content: Any) -> None:
        self._file.write(len(content).to_bytes(8, "little"))
        self._file.write(content)


class Reader:
    """Reads blocks."""

    def __init__(self, path: Path) -> None:
        self._rest = memoryview(path.read_bytes())

    def __bool__(self) -> bool:
        return len(self._rest) > 0

    def text(self) -> str:
        return str(self._block(), "utf-8")

    def numbers(self, kind: str) -> Any:
        return np.frombuffer(self._block(), kind).copy()

    def items(self) -> list[bytes]:
        ends, content = self.numbers("<u8").tolist(), bytes(self._block())
        return [content[start:end] for start, end in zip(itertools.chain([0], ends), ends)]

    def texts(self) -> list[str]:
        return [item.decode() for item in self.items()]

    def _block(self) -> memoryview:
        end = 8 + int.from_bytes(self._rest[:8], "little")
        block, self._rest = self._rest[8:end], self._rest[end:]
        return block


def encoded(text: str) -> bytes:
    """Text as the engine takes it. Half a surrogate pair becomes a question mark."""
    return text.encode("utf-8", "replace")
