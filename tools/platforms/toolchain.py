"""A Cargo that has the standard library of another platform."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
from pathlib import Path

from ..qgis_process import ROOT
from . import debian


def sysroot() -> Path:
    """The folder of the Rust compiler."""
    return Path(subprocess.check_output(["rustc", "--print", "sysroot"], text=True).strip())


def lld() -> Path:
    """The linker that comes with Rust, which writes the libraries of every system."""
    found = next(sysroot().glob("lib/rustlib/*/bin/rust-lld"), None)
    return found or sys.exit("This Rust has no rust-lld. Install Rust through rustup.")


def cargo(triple: str) -> tuple[list[str], dict[str, str]]:
    """The start of Cargo's command, and its variables.

    rustup's target is taken where it can be had, unless SCANSCAPE_STD is "source".
    """
    if os.environ.get("SCANSCAPE_STD") != "source" or lld().parents[1].name == triple:
        if not _has(triple) and shutil.which("rustup"):
            subprocess.run(["rustup", "target", "add", triple], check=False)
        if _has(triple):
            return ["cargo"], {"CARGO_TARGET_DIR": str(ROOT / "target")}
    print(f"Compiling the standard library for {triple} from Debian's rust-src.", flush=True)
    folder = _with_source()
    variables = {"RUSTC": str(folder / "bin/rustc"), "RUSTC_BOOTSTRAP": "1"}
    # In one folder, each compiler would build the other's macros again, and all that uses them.
    variables["CARGO_TARGET_DIR"] = str(ROOT / "target" / "from-source")
    if "windows" in triple:
        _start_up_objects(folder, triple, variables)
    return [str(folder / "bin/cargo"), "-Zbuild-std"], variables


def _has(triple: str) -> bool:
    return any(sysroot().glob(f"lib/rustlib/{triple}/lib/libstd-*.rlib"))


def _with_source() -> Path:
    """A copy of the compiler, with the source of its own release's standard library."""
    release = subprocess.check_output(["rustc", "--version"], text=True).split()[1]
    folder = debian.FOLDER / f"rust-{release}"
    if folder.exists():
        return folder
    system = debian.base()
    system.apt("update")
    listed = subprocess.check_output(system.command("apt-cache", "madison", "rust-src"), text=True)
    versions = [line.split("|")[1].strip() for line in listed.splitlines()]
    version = next((version for version in versions if version.startswith(f"{release}+")), None)
    if version is None:
        sys.exit(
            f"rustup cannot add the targets, and Debian has no rust-src for Rust {release}. Let rustup reach "
            f"its server, or use one of these releases of Rust: {', '.join(versions)}."
        )
    source = system.extended(f"rust-src-{release}", "-t", debian.BACKPORTS, f"rust-src={version}")
    with debian.made(folder) as part:
        shutil.copytree(sysroot(), part, symlinks=True, ignore=shutil.ignore_patterns("share", "src"))
        library = source.folder / f"usr/src/rustc-{release}/library"
        shutil.copytree(library, part / "lib/rustlib/src/rust/library", symlinks=True)
    return folder


def _start_up_objects(folder: Path, triple: str, variables: dict[str, str]) -> None:
    """Cargo builds all that a Windows target needs but these two."""
    for name in ("rsbegin", "rsend"):
        made = folder / f"lib/rustlib/{triple}/lib/{name}.o"
        made.parent.mkdir(parents=True, exist_ok=True)
        source = folder / f"lib/rustlib/src/rust/library/rtstartup/{name}.rs"
        command = [variables["RUSTC"], "--target", triple, "--emit=obj", "-o", str(made), str(source)]
        subprocess.run(command, env={**os.environ, **variables}, check=True)
