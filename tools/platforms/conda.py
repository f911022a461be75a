"""Environments from conda-forge, which has every release of GDAL, and Python for Windows."""

from __future__ import annotations

import os
import shutil
import subprocess
from pathlib import Path

from .debian import FOLDER


def environment(name: str, *packages: str, platform: str = "linux-64") -> Path:
    """The folder of an environment with these packages. It is made once."""
    folder = FOLDER / name
    # An environment cannot be moved, so a file says that it is whole.
    if not (folder / "whole").exists():
        program = next(filter(None, map(shutil.which, ("micromamba", "mamba", "conda"))), None)
        if program is None:
            raise RuntimeError("This needs micromamba, mamba or conda on the path. Install one of them.")
        shutil.rmtree(folder, ignore_errors=True)
        options = ["--yes", "--quiet", "--override-channels", "--channel=conda-forge", f"--prefix={folder}"]
        variables = {**os.environ, "CONDA_SUBDIR": platform}
        subprocess.run([program, "create", *options, *packages], env=variables, check=True)
        (folder / "whole").touch()
    return folder
