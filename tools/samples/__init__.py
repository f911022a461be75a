"""Generated sample data for the manual: a module for each group, with `write(folder)`."""

from __future__ import annotations

import importlib
import pkgutil
from pathlib import Path


def write(folder: Path) -> None:
    """Writes every sample into a folder."""
    folder.mkdir(parents=True, exist_ok=True)
    for module in pkgutil.iter_modules(__path__):
        if not module.name.startswith("_"):
            importlib.import_module(f"{__name__}.{module.name}").write(folder)
