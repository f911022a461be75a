"""Writes the ZIP and the wheels, with an optimised engine for every platform. `make plugin-all` runs this."""

from __future__ import annotations

import json
import os
import subprocess
from pathlib import Path
from typing import Any

from scanscape import library

from .. import plugin, wheels
from ..qgis_process import ROOT
from . import linking, toolchain

ARCHIVE = ROOT / "dist" / "scanscape-all.zip"
# By the name of the engine's folder in the plugin.
TRIPLES = {
    "windows-x86_64": "x86_64-pc-windows-gnu",
    "macos-aarch64": "aarch64-apple-darwin",
    "macos-x86_64": "x86_64-apple-darwin",
    "linux-aarch64": "aarch64-unknown-linux-gnu",
    "linux-x86_64": "x86_64-unknown-linux-gnu",
}


def compile_for(platform: str, *options: str) -> list[dict[str, Any]]:
    """Runs `cargo rustc` with these options, and returns its messages about what it built."""
    triple = TRIPLES[platform]
    (cargo, compiling), (flags, linked) = toolchain.cargo(triple), linking.prepare(triple)
    options = (*options, "--message-format=json-render-diagnostics")
    command = [*cargo, "rustc", "--locked", "--target", triple, *options, "--", *flags]
    variables = {**os.environ, **compiling, **linked}
    printed = subprocess.check_output(command, cwd=ROOT, env=variables, text=True)
    return [json.loads(line) for line in printed.splitlines()]


def engine(platform: str) -> Path:
    """Builds the engine for a platform, and returns its path."""
    print(f"Building the engine for {platform}.", flush=True)
    name = library.file_name(platform).replace("scanscape", "scanscape_hosted")
    said = compile_for(platform, "--release", "-p", "scanscape-hosted")
    files = [Path(file) for message in said for file in message.get("filenames", [])]
    return next(file for file in files if file.name == name)


if __name__ == "__main__":
    engines = {platform: engine(platform) for platform in TRIPLES}
    plugin.pack(ARCHIVE, engines)
    for earlier in [*ARCHIVE.parent.glob("scanscape-*.whl"), *ARCHIVE.parent.glob("scanscape-*.tar.gz")]:
        earlier.unlink()
    packages = [wheels.wheel(platform, path, ARCHIVE.parent) for platform, path in engines.items()]
    for path in (ARCHIVE, *packages, wheels.source(ARCHIVE.parent)):
        print(f"Wrote {path.relative_to(ROOT)}.")
