"""How each platform's engine is linked: without GDAL, and without that platform's own tools."""

from __future__ import annotations

import importlib.util
import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

from ..qgis_process import ROOT
from . import toolchain
from .debian import FOLDER

# That of Debian 11 and Ubuntu 20.04.
GLIBC = "2.31"
MACOS = "11.0"


def prepare(triple: str) -> tuple[list[str], dict[str, str]]:
    """Writes the stand-ins that the linker needs, and returns rustc's flags and Cargo's variables."""
    folder = FOLDER / "linking" / triple
    variables = {"GDAL_NO_PKG_CONFIG": "1", "GDAL_LIB_DIR": str(folder)}
    if "windows" in triple:
        return _windows(folder), variables
    # Elsewhere GDAL's functions are left for the loader to find.
    if "apple" in triple:
        _write(folder / "libgdal.a", "!<arch>\n")
        return _macos(folder), {**variables, "SDKROOT": str(folder), "MACOSX_DEPLOYMENT_TARGET": MACOS}
    return [f"-Clinker={linux_compiler(triple)}"], variables


def linux_compiler(triple: str) -> Path:
    """A C compiler for a Linux target, whose programs run on an old system."""
    tools, target = Path(sys.executable).parent, f"{triple.replace('-unknown', '')}.{GLIBC}"
    python, wrapper = shlex.quote(sys.executable), shlex.quote(str(tools / "cargo-zigbuild"))
    line = f'CARGO_ZIGBUILD_PYTHON_PATH={python} exec {wrapper} zig cc -- -target {target} "$@"'
    without_gdal = 'for word; do shift; [ "$word" = -lgdal ] || set -- "$@" "$word"; done'
    return _script(FOLDER / "linking" / triple / "zig-cc", f"{without_gdal}\n{line}")


def gdal_names() -> list[str]:
    """The functions of GDAL 3.4, as the bindings list them."""
    about = json.loads(
        subprocess.check_output(["cargo", "metadata", "--locked", "--format-version=1"], cwd=ROOT)
    )
    (manifest,) = [crate["manifest_path"] for crate in about["packages"] if crate["name"] == "gdal-sys"]
    bindings = Path(manifest).with_name("prebuilt-bindings") / "3_4/gdal_x86_64-pc-windows-gnu.rs"
    return sorted(set(re.findall(r"pub fn (\w+)", bindings.read_text())))


def _windows(folder: Path) -> list[str]:
    """The name gdal.dll stands for whichever GDAL ffi/src/windows.rs finds."""
    if not (folder / "libgdal.a").exists():
        names = _write(folder / "gdal.def", "\n".join(["LIBRARY gdal.dll", "EXPORTS", *gdal_names(), ""]))
        options = ["-flavor", "link", "/lib", "/machine:x64", f"/def:{names}", f"/out:{folder / 'libgdal.a'}"]
        subprocess.run([toolchain.lld(), *options], check=True)
    # GNU's linker cannot delay the loading of a library, so gcc finds this in its place.
    _script(folder / "collect2", f'exec {shlex.quote(str(toolchain.lld()))} -flavor gnu "$@"')
    return [f"-Clink-arg=-B{folder}", "-Clink-arg=-Wl,--delayload=gdal.dll"]


def _macos(folder: Path) -> list[str]:
    """Apple's SDK may be used only on a Mac, and the linker needs no more of it than names."""
    zig = importlib.util.find_spec("ziglang")
    assert zig and zig.origin, "make plugin-all installs it"
    system = Path(zig.origin).parent.joinpath("lib/libc/darwin/libSystem.tbd").read_text()
    for name in ("System", "c", "m"):
        _write(folder / f"usr/lib/lib{name}.tbd", system)
    # The loader finds what the engine calls in these by its name, as it does GDAL's functions.
    others = {"usr/lib/libiconv": "/usr/lib/libiconv.2.dylib", "usr/lib/libobjc": "/usr/lib/libobjc.A.dylib"}
    for name in ("IOKit", "CoreFoundation"):
        framework = f"System/Library/Frameworks/{name}.framework"
        others[f"{framework}/{name}"] = f"/{framework}/Versions/A/{name}"
    for path, installed in others.items():
        header = "--- !tapi-tbd\ntbd-version: 4\ntargets: [ x86_64-macos, arm64-macos ]\n"
        _write(folder / f"{path}.tbd", f"{header}install-name: '{installed}'\n...\n")
    words = ["-undefined", "dynamic_lookup", "-install_name", "@rpath/libscanscape.dylib"]
    return [
        f"-Clinker={toolchain.lld()}",
        "-Clinker-flavor=ld64.lld",
        *(f"-Clink-arg={word}" for word in words),
    ]


def _script(path: Path, line: str) -> Path:
    _write(path, f"#!/bin/sh\n{line}\n").chmod(0o755)
    return path


def _write(path: Path, text: str) -> Path:
    """Leaves a file alone that is as wanted, since Cargo links again after any change."""
    if not path.exists() or path.read_text() != text:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    return path
