"""A library with no code, whose only content is the list of the libraries that it needs.

Linux's loader lets the libraries of such a list see one another's functions, and shows them to nobody else.
To open rasterio's GDAL for all would put it and its GEOS in the place of those in pyogrio and shapely.
"""

from __future__ import annotations

import os
import struct
from collections.abc import Sequence
from pathlib import Path

_HEADER, _SEGMENT, _ENTRY, _SYMBOL = 64, 56, 16, 24
_LOAD, _DYNAMIC, _STACK = 1, 2, 0x6474E551
_NEEDED, _HASH, _STRINGS, _SYMBOLS, _STRINGS_SIZE, _SYMBOL_SIZE = 1, 4, 5, 6, 10, 11
_READ_AND_WRITE = 6


def needing(libraries: Sequence[Path]) -> bytes:
    """Its bytes, for the 64-bit little-endian system that the first of `libraries` is built for."""
    with libraries[0].open("rb") as file:
        model = file.read(_HEADER).ljust(_HEADER, b"\0")
    names, entries = b"\0", []
    for library in libraries:
        entries.append((_NEEDED, len(names)))
        names += os.fsencode(library) + b"\0"
    dynamic = _HEADER + 3 * _SEGMENT
    symbols = dynamic + _ENTRY * (len(entries) + 6)
    # The null symbol, and a hash table with one empty bucket.
    tables = bytes(_SYMBOL) + struct.pack("<4I", 1, 1, 0, 0)
    entries += [(_SYMBOLS, symbols), (_SYMBOL_SIZE, _SYMBOL), (_HASH, symbols + _SYMBOL)]
    entries += [(_STRINGS, symbols + len(tables)), (_STRINGS_SIZE, len(names)), (0, 0)]
    whole = symbols + len(tables) + len(names)
    # Without the last of these, the loader would want a stack from which code may run.
    segments = [(_LOAD, 0, whole, 0x10000), (_DYNAMIC, dynamic, symbols - dynamic, 8), (_STACK, 0, 0, 16)]
    return b"".join(
        [
            model[:24],
            struct.pack("<3Q4s6H", 0, _HEADER, 0, model[48:52], _HEADER, _SEGMENT, len(segments), 0, 0, 0),
            *(
                struct.pack("<2I6Q", kind, _READ_AND_WRITE, at, at, at, size, size, alignment)
                for kind, at, size, alignment in segments
            ),
            *(struct.pack("<2Q", *entry) for entry in entries),
            tables,
            names,
        ]
    )
