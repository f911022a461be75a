"""Runs qgis_process in a scratch profile, with this checkout's plugin switched on.

Usage: python -m tools.qgis_process run scanscape:turnoverscan -- INPUT=shops.csv ...
"""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
PLUGINS = ROOT / "qgis_plugin"


class Failure(Exception):
    """qgis_process failed. The text is what it printed."""


def environment(profile: Path, plugins: Path = PLUGINS) -> dict[str, str]:
    """The variables for a QGIS without a screen, whose settings live in `profile`."""
    variables = {
        **os.environ,
        "QT_QPA_PLATFORM": "offscreen",
        "QGIS_CUSTOM_CONFIG_PATH": str(profile),
        "QGIS_PLUGINPATH": str(plugins),
        "XDG_RUNTIME_DIR": str(profile),
        # QGIS's Python takes its library from the first python3 on the path, which must be the system's.
        "PATH": os.pathsep.join([str(Path(program()).parent), os.environ["PATH"]]),
    }
    if plugins == PLUGINS:
        variables.setdefault("SCANSCAPE_LIBRARY", str(ROOT / "target/debug/libscanscape.so"))
    else:
        variables.pop("SCANSCAPE_LIBRARY", None)
    return variables


def program() -> str:
    """Debian 12's qgis_process is a wrapper that passes a flag which the program rejects."""
    return shutil.which("qgis_process.bin") or shutil.which("qgis_process") or "qgis_process"


def with_programs(script: str) -> str:
    """A script for `sh` that stops at an error, with this checkout's `qgis_process` and `scanscape`."""
    programs = {
        "qgis_process": f'"{program()}"',
        "scanscape": f'PYTHONPATH="{PLUGINS}" "{sys.executable}" -m scanscape',
    }
    return "\n".join(["set -e", *(f'{name}() {{ {run} "$@"; }}' for name, run in programs.items()), script])


class Profile:
    """A scratch profile with the plugin switched on."""

    def __init__(self, folder: Path, plugins: Path = PLUGINS) -> None:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        self.environment = environment(folder, plugins)
        # It exits with 1 if the plugin is already on.
        self.call("plugins", "enable", "scanscape")

    def call(self, *arguments: str) -> subprocess.CompletedProcess[str]:
        """Calls qgis_process, whatever comes of it."""
        command = [program(), *arguments]
        return subprocess.run(command, env=self.environment, capture_output=True, text=True, check=False)

    def run(self, algorithm: str, **parameters: Any) -> dict[str, Any]:
        """Runs an algorithm or a model, and returns its results. A list repeats its parameter."""
        lists = {name: value if isinstance(value, list) else [value] for name, value in parameters.items()}
        pairs = [f"{name}={item}" for name, items in lists.items() for item in items]
        named = algorithm if ":" in algorithm or algorithm.endswith(".model3") else f"scanscape:{algorithm}"
        done = self.call("run", named, "--json", "--", *pairs)
        if done.returncode:
            raise Failure(done.stderr + done.stdout)
        answer = json.loads(done.stdout[done.stdout.index("{") :])
        return {**answer["results"], "log": answer.get("log", {})}


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        sys.exit(subprocess.call([program(), *sys.argv[1:]], env=Profile(Path(folder)).environment))


if __name__ == "__main__":
    main()
