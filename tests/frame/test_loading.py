"""Which engine each system gets, where its copy goes, and what a failure to load it says."""

import ctypes
import os
import platform
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path
from unittest import mock

import pytest

from scanscape import ScanscapeError, library, private_copy, which_gdal
from tools import plugin
from tools.qgis_process import PLUGINS

SYSTEMS = {
    "windows": ("win32", "win-amd64", "AMD64"),
    "windows, emulated on ARM": ("win32", "win-amd64", "ARM64"),
    "windows for ARM": ("win32", "win-arm64", "ARM64"),
    "windows of 32 bits": ("win32", "win32", "AMD64"),
    "macos": ("darwin", "macosx-10.9-universal2", "arm64"),
    "macos on Intel": ("darwin", "macosx-10.9-universal2", "x86_64"),
    "linux": ("linux", "linux-x86_64", "x86_64"),
    "linux on ARM": ("linux", "linux-aarch64", "aarch64"),
    "freebsd": ("freebsd14", "freebsd-14-amd64", "amd64"),
}
ENGINES = ["windows-x86_64", "macos-aarch64", "macos-x86_64", "linux-aarch64", "linux-x86_64"]


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Loads from a ZIP whose engines hold their platform's name, on a system whose loader is `loader`."""
    for name in ENGINES:
        Path(name).write_text(name)
    plugin.pack(tmp_path / "all.zip", {name: Path(name) for name in ENGINES})
    zipfile.ZipFile("all.zip").extractall()
    monkeypatch.setattr(library, "FOLDER", tmp_path / "scanscape/engines")
    monkeypatch.setattr(library, "profile", tmp_path / "profile")
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    for variable in ("SCANSCAPE_LIBRARY", "XDG_CACHE_HOME", "LOCALAPPDATA"):
        monkeypatch.delenv(variable, raising=False)

    def load(system, loader=Path, loaded=("/qgis/libgdal.36.dylib",)):
        with monkeypatch.context() as patch:
            patch.setattr(sys, "platform", SYSTEMS[system][0])
            patch.setattr(sysconfig, "get_platform", lambda: SYSTEMS[system][1])
            patch.setattr(platform, "machine", lambda: SYSTEMS[system][2])
            patch.setattr(which_gdal, "_loaded", lambda: [] if system.startswith("windows") else loaded)
            patch.setattr(ctypes, "CDLL", lambda path, mode=0: path in loaded or loader(path))
            return library.load()

    return load


@pytest.mark.parametrize(
    ("system", "engine", "name"),
    [
        ("windows", "windows-x86_64", "scanscape.dll"),
        ("windows, emulated on ARM", "windows-x86_64", "scanscape.dll"),
        ("macos", "macos-aarch64", "libscanscape.dylib"),
        ("macos on Intel", "macos-x86_64", "libscanscape.dylib"),
        ("linux", "linux-x86_64", "libscanscape.so"),
        ("linux on ARM", "linux-aarch64", "libscanscape.so"),
    ],
)
def test_a_copy_of_the_engine_for_the_process_is_loaded(load, tmp_path, system, engine, name):
    copy = load(system)
    assert (copy.read_text(), copy.name, copy.parents[2]) == (engine, name, tmp_path / "profile")


@pytest.mark.parametrize(
    ("system", "cache"), [("windows", "AppData/Local"), ("macos", "Library/Caches"), ("linux", ".cache")]
)
def test_the_users_cache_serves_where_nothing_may_run_from_the_profile(load, tmp_path, system, cache):
    def loader(path):
        if Path(path).is_relative_to(tmp_path / "profile"):
            raise PermissionError(13, "Permission denied")
        return Path(path)

    assert load(system, loader).parents[1] == tmp_path / "home" / cache / private_copy.NAME


@pytest.mark.parametrize(
    ("system", "said"),
    [
        ("windows for ARM", "no engine for windows-aarch64 .* Use the 64-bit QGIS for Intel and AMD"),
        ("windows of 32 bits", "no engine for windows-x86 .* Use the 64-bit QGIS"),
        ("freebsd", "no engine for freebsd14-x86_64 .* Build the plugin"),
    ],
)
def test_a_system_without_an_engine(load, system, said):
    with pytest.raises(ScanscapeError, match=said):
        load(system)


def test_an_engine_that_was_taken_away(load):
    Path("scanscape/engines/windows-x86_64/scanscape.dll").unlink()
    with pytest.raises(ScanscapeError, match="has gone .* virus scanner"):
        load("windows")


def test_an_engine_that_may_not_be_read(load, monkeypatch):
    monkeypatch.setattr(Path, "read_bytes", mock.Mock(side_effect=OSError(22, "Invalid argument")))
    with pytest.raises(ScanscapeError, match="cannot be read.* Have the scanner allow .*scanscape/engines"):
        load("windows")


def test_no_folder_takes_a_copy(load, monkeypatch):
    monkeypatch.setattr(Path, "write_bytes", mock.Mock(side_effect=OSError(28, "No space left on device")))
    with pytest.raises(ScanscapeError, match="could not be copied .* Make room .* No space left"):
        load("linux")


NOT_VALID = "dlopen({0}, 0x0006): tried: '{0}' (code signature in <4C4C> '{0}' not valid for use in process: "


@pytest.mark.parametrize(
    ("system", "words", "said"),
    [
        (
            "macos",
            NOT_VALID + "mapping process and mapped file (non-platform) have different Team IDs)",
            "publisher has signed",
        ),
        ("macos", NOT_VALID + "mapped file has no cdhash, completely unsigned?)", "publisher has signed"),
        ("macos", NOT_VALID + "library load disallowed by system policy)", "quarantine. Allow it"),
        (
            "macos",
            "dlopen({0}, 0x0006): symbol not found in flat namespace '_OSRClone'",
            "lacks OSRClone. Use a QGIS",
        ),
        ("macos", "Symbol not found: _GDALOpenEx\n  Referenced from: {0}", "lacks GDALOpenEx"),
        (
            "macos",
            "Symbol not found: _mkfifoat ({0} (which was built for Mac OS X 11.0))",
            "macOS 11 or later",
        ),
        (
            "macos",
            "dlopen({0}): Library not loaded: /opt/lib/libgdal.36.dylib",
            r"\(libgdal.36.dylib\). Install",
        ),
        ("macos", "'{0}' (mach-o file, but is an incompatible architecture)", "another processor"),
        (
            "windows",
            "[WinError 1260] Dieses Programm wurde blockiert",
            "no program run from .*profile.* or .*AppData",
        ),
        (
            "windows",
            "[WinError 4551] An Application Control policy has blocked this file",
            "only signed programs",
        ),
        ("windows", "[WinError 225] The file contains a virus", "Have the scanner allow .*profile"),
        ("windows", "[WinError 193] %1 is not a valid Win32 application", "damaged"),
        ("windows", "[WinError 127] The specified procedure could not be found", "Windows 10 or later"),
        (
            "windows",
            "Could not find module '{0}' (or one of its dependencies).",
            "misses the file or a library",
        ),
        ("linux", "{0}: failed to map segment from shared object", "no program run from .*--profiles-path"),
        (
            "linux",
            "/lib/libm.so.6: version `GLIBC_2.29' not found (required by {0})",
            r"\(GLIBC_2.29\). Upgrade",
        ),
        ("linux", "{0}: something new", "please report it"),
    ],
)
def test_a_refusal_names_its_own_cause(load, system, words, said):
    def loader(path):
        raise OSError(words.format(path))

    with pytest.raises(ScanscapeError, match=said) as raised:
        load(system, loader)
    ours, _, theirs = str(raised.value).partition(" The system said: ")
    assert theirs.endswith(words.rpartition("{0}")[2])
    assert ("GDAL" in ours) == any(name in words for name in ("_OSR", "_GDAL", "libgdal", "dependencies"))


def test_a_blocked_profile_does_not_hide_the_cause_elsewhere(load, tmp_path):
    def loader(path):
        blocked = Path(path).is_relative_to(tmp_path / "profile")
        raise OSError("failed to map segment" if blocked else "undefined symbol: GDALOpenEx")

    with pytest.raises(ScanscapeError, match="has loaded none. Run it inside QGIS"):
        load("linux", loader, loaded=())


@pytest.mark.parametrize(
    ("source", "before", "said"),
    [
        ("void GDALOpenEx(); void f() { GDALOpenEx(); }", "pass", "has loaded none"),
        (
            "void GDALOfTomorrow(); void f() { GDALOfTomorrow(); }",
            "import osgeo.gdal",
            "lacks GDALOfTomorrow",
        ),
        (None, "pass", "The file is damaged"),
    ],
)
def test_what_the_real_loader_says_is_understood(source, before, said):
    Path("engine.so").write_text("cut short")
    if source:
        subprocess.run(
            ["cc", "-shared", "-fPIC", "-xc", "-", "-o", "engine.so"], input=source.encode(), check=True
        )
    variables = {**os.environ, "SCANSCAPE_LIBRARY": "engine.so", "PYTHONPATH": str(PLUGINS)}
    code = f"import sys; sys.modules['rasterio'] = None; {before}; import scanscape; scanscape.__version__"
    done = subprocess.run([sys.executable, "-c", code], env=variables, capture_output=True, text=True)
    assert said in done.stderr.splitlines()[-1]


@pytest.mark.parametrize(
    ("name", "said"), [("gone.so", "which is not a file"), ("engine.c", "does not load")]
)
def test_a_gdal_that_is_named_wrongly(name, said):
    Path("engine.c").write_text("void GDALOpenEx(); void f() { GDALOpenEx(); }")
    subprocess.run(["cc", "-shared", "-fPIC", "engine.c", "-o", "engine.so"], check=True)
    variables = {"SCANSCAPE_LIBRARY": "engine.so", "SCANSCAPE_GDAL": name, "PYTHONPATH": str(PLUGINS)}
    done = subprocess.run(
        [sys.executable, "-m", "scanscape", "list"], env=variables, capture_output=True, text=True
    )
    assert done.returncode == 1 and said in done.stderr and "SCANSCAPE_GDAL" in done.stderr
