"""Debian 13 in a folder, for the programs that this machine's own release lacks."""

from __future__ import annotations

import contextlib
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from ..qgis_process import ROOT

FOLDER = ROOT / "build" / "platforms"
SUITE = "trixie"
BACKPORTS = f"{SUITE}-backports"
_AS_ROOT = [] if os.geteuid() == 0 else ["sudo"]
# The mounts are private to the command, and end with it.
_ENTER = """root=$1; shift
mount -t proc proc "$root/proc"
mount -t devpts -o ptmxmode=0666 devpts "$root/dev/pts"
while [ "$1" != -- ]; do mkdir -p "$root$1"; mount --bind "$1" "$root$1"; shift; done
shift; exec chroot "$@"
"""
# A new network has its loopback down. This is `ip link set lo up`, which not every system has.
_LOOPBACK = (
    "import fcntl, socket, struct; fcntl.ioctl(socket.socket(), 0x8914, struct.pack('16sH22x', b'lo', 1))"
)


@contextlib.contextmanager
def made(folder: Path) -> Iterator[Path]:
    """A folder to fill, which gets its name only once it is whole."""
    part = folder.with_name(f"{folder.name}.part")
    if part.exists():
        subprocess.run([*_AS_ROOT, "rm", "-rf", "--one-file-system", part], check=True)
    part.parent.mkdir(parents=True, exist_ok=True)
    yield part
    part.rename(folder)


class Debian:
    """A system that sees the checkout and the temporary folder under their own paths."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def command(self, *words: object, as_root: bool = False, **variables: object) -> list[str]:
        """The command that runs a program inside, in the current folder. Only root's reaches other hosts."""
        shared = [
            path for path in (tempfile.gettempdir(), ROOT, ROOT.parent / "shared") if os.path.isdir(path)
        ]
        user = [] if as_root else [f"--userspec={os.getuid()}:{os.getgid()}"]
        given = {"HOME": "/root" if as_root else FOLDER, "LANG": "C.UTF-8", "PATH": "/usr/sbin:/usr/bin"}
        settings = [f"{name}={value}" for name, value in {**given, **variables}.items()]
        script = _ENTER if as_root else f'"{sys.executable}" -c "{_LOOPBACK}"\n{_ENTER}'
        enter = ["unshare", "--mount", *([] if as_root else ["--net"]), "sh", "-ec", script, "sh"]
        inside = [*user, self.folder, "env", "-i", "-C", Path.cwd(), *settings, *words]
        return [str(word) for word in (*_AS_ROOT, *enter, self.folder, *shared, "--", *inside)]

    def apt(self, *words: str) -> None:
        """Calls apt-get."""
        options = [
            "-y",
            "-qq",
            "--no-install-recommends",
            "-oDpkg::Use-Pty=0",
            "-oDpkg::Options::=--force-unsafe-io",
        ]
        command = self.command("apt-get", *options, *words, as_root=True, DEBIAN_FRONTEND="noninteractive")
        subprocess.run(command, stdout=subprocess.DEVNULL, check=True)

    def extended(self, name: str, *packages: str) -> Debian:
        """A copy of this system with more packages. It is made once."""
        if not (FOLDER / name).exists():
            print(f"Setting up {name}.", flush=True)
            with made(FOLDER / name) as part:
                subprocess.run([*_AS_ROOT, "cp", "-a", self.folder, part], check=True)
                for words in (["update"], ["install", *packages], ["clean"]):
                    Debian(part).apt(*words)
        return Debian(FOLDER / name)


def _mirror() -> list[str]:
    """This machine's own mirror of Debian. Ubuntu has none, and leaves the choice to debootstrap."""
    command = ["apt-get", "indextargets", "--format", "$(REPO_URI)", "Label: Debian", "Identifier: Packages"]
    return [uri for uri in subprocess.check_output(command, text=True).split() if uri.startswith("http")][:1]


def base() -> Debian:
    """The smallest system, which knows the backports."""
    if not (FOLDER / SUITE).exists():
        subprocess.run([ROOT / "tools/install.sh", "debootstrap", "debian-archive-keyring"], check=True)
        print(f"Setting up Debian {SUITE}.", flush=True)
        with made(FOLDER / SUITE) as part:
            options = ["--variant=minbase", "--include=ca-certificates", "--force-check-gpg"]
            command = [*_AS_ROOT, "/usr/sbin/debootstrap", *options, SUITE, str(part), *_mirror()]
            subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
            backports = ["sed", "-i", f"p; s/ {SUITE} / {BACKPORTS} /", "/etc/apt/sources.list"]
            subprocess.run(Debian(part).command(*backports, as_root=True), check=True)
    return Debian(FOLDER / SUITE)


def with_qgis(release: str) -> Debian:
    """QGIS 3.40 is Debian's own, and 3.44 a backport."""
    qgis = ["qgis", "qgis-providers", "python3-qgis"]
    python = [f"python3-{name}" for name in ("gdal", "markdown", "numpy", "scipy", "pytest", "pytest-xdist")]
    postgis = ["postgresql", "postgresql-postgis", "postgresql-postgis-scripts"]
    own = base().extended("qgis-3.40", *qgis, *python, *postgis, "xvfb", "xauth", "fonts-dejavu-core")
    return own if release == "3.40" else own.extended(f"qgis-{release}", "-t", BACKPORTS, *qgis)


def with_emulators() -> Debian:
    """Wine, and qemu with the libraries of an ARM system."""
    return base().extended("emulators", "wine", "wine64", "qemu-user", "libstdc++6-arm64-cross")


def with_python() -> Debian:
    """Python, and no GDAL."""
    return base().extended("python", "python3-venv")
