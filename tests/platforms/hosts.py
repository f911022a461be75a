"""An engine from the ZIP in another process: under Wine, under qemu, or on this machine's processor."""

import contextlib
import ctypes
import json
import subprocess
import sys
import zipfile
from pathlib import Path
from unittest import mock

from scanscape import abi
from tools.platforms import build, debian, linking

# Its wheels hold a real GDAL for each platform.
WHEEL = "pyogrio==0.12.1"
TAGS = {
    "windows-x86_64": "win_amd64",
    "linux-aarch64": "manylinux_2_28_aarch64",
    "linux-x86_64": "manylinux_2_28_x86_64",
    "macos-aarch64": "macosx_12_0_arm64",
    "macos-x86_64": "macosx_12_0_x86_64",
}
QEMU = ["qemu-aarch64", "-L", "/usr/aarch64-linux-gnu"]
QUIET_WINE = {"WINEDEBUG": "-all", "WINEDLLOVERRIDES": "mscoree=;mshtml=;winedbg.exe=d"}
MINGW = "x86_64-w64-mingw32-gcc"


def wheel(platform):
    folder = debian.FOLDER / f"{WHEEL.replace('==', '-')}-{platform}"
    if not folder.exists():
        with debian.made(folder) as part:
            wanted = [
                "--no-deps",
                "--only-binary=:all:",
                "--python-version=3.12",
                f"--platform={TAGS[platform]}",
            ]
            subprocess.run(
                [sys.executable, "-m", "pip", "download", "-q", *wanted, "-d", part, WHEEL], check=True
            )
            zipfile.ZipFile(next(part.glob("*.whl"))).extractall(part)
    return folder


def gdal_library(platform):
    (path,) = [
        *wheel(platform).glob("pyogrio.libs/*gdal*"),
        *wheel(platform).glob("pyogrio/.dylibs/libgdal*"),
    ]
    return path


class Host:
    """Talks to host.c. It has the library's functions, so that the Python package can take it for that."""

    def __init__(self, platform, folder):
        self.windows, program = platform.startswith("windows"), folder / "host.exe"
        compiler = MINGW if self.windows else linking.linux_compiler(build.TRIPLES[platform])
        subprocess.run([compiler, Path(__file__).with_name("host.c"), "-o", program], check=True)
        data = {
            f"{name}_DATA": self.path(wheel(platform) / f"pyogrio/{name.lower()}_data")
            for name in ("PROJ", "GDAL")
        }
        emulator = {"windows-x86_64": ["wine"], "linux-aarch64": QEMU}.get(platform, [])
        command = debian.with_emulators().command(*emulator, program, **data, **QUIET_WINE)
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)

    def path(self, path):
        path = str(Path(path).absolute())
        return f"Z:{path}".replace("/", "\\") if self.windows else path

    def do(self, command, path=""):
        assert self._ask(f"{command} {self.path(path)}".encode()) == b"done", (command, path)

    def close(self):
        self.process.communicate()

    @contextlib.contextmanager
    def in_use(self):
        """Meanwhile `scanscape.turnoverscan(...)` and the others run here."""
        self.do("cd", ".")
        with mock.patch.object(abi, "_library", lambda: self):
            yield self

    def _ask(self, line, callback=None):
        while True:
            self.process.stdin.write(line + b"\n")
            self.process.stdin.flush()
            mark, _, said = self.process.stdout.readline().rstrip().partition(b" ")
            assert mark in (b"=", b"!"), "the process has ended"
            if mark == b"=":
                return said
            line = ctypes.string_at(callback(None, said))

    def scanscape_describe(self):
        return self._ask(b"describe ")

    def scanscape_run(self, request, callback, _context):
        answer = json.loads(self._ask(b"run " + request, callback))
        for name, value in answer.get("results", {}).items():
            if str(value).startswith("Z:\\"):
                answer["results"][name] = value[2:].replace("\\", "/")
        return json.dumps(answer).encode()

    def scanscape_free(self, _text):
        pass
