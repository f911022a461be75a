"""What each engine in the ZIP asks of its system. For macOS this is all that can be tested without a Mac."""

import hashlib
import re
import struct
import zipfile

import lief
import pytest

from tools.platforms import build
from tools.qgis_process import ROOT

from .hosts import gdal_library

ABI = set(re.findall(r"\b(scanscape_\w+)\(", (ROOT / "ffi/include/scanscape.h").read_text()))


def test_it_holds_one_plugin_with_five_engines():
    names = zipfile.ZipFile(build.ARCHIVE).namelist()
    assert {name.split("/")[0] for name in names} == {"scanscape"}
    assert sorted(name.split("/", 2)[2] for name in names if "/engines/" in name) == [
        "linux-aarch64/libscanscape.so",
        "linux-x86_64/libscanscape.so",
        "macos-aarch64/libscanscape.dylib",
        "macos-x86_64/libscanscape.dylib",
        "windows-x86_64/scanscape.dll",
    ]


@pytest.mark.parametrize("processor", ["x86_64", "aarch64"])
def test_linux_needs_only_gdal_and_a_c_library_as_old_as_2_31(engines, processor):
    engine = lief.ELF.parse(engines[f"linux-{processor}"])
    assert engine.header.machine_type.name.lower() == processor
    assert all(re.match(r"(lib(c|m|dl|pthread|util|rt)\.so|ld-linux)", name) for name in engine.libraries)
    needed = [
        need.name
        for library in engine.symbols_version_requirement
        for need in library.get_auxiliary_symbols()
    ]
    assert max(int(re.match(r"GLIBC_2\.(\d+)", name)[1]) for name in needed) <= 31
    unnamed = {
        s.name
        for s in engine.dynamic_symbols
        if s.name and not s.shndx and s.symbol_version.value < 2 and s.binding.name != "WEAK"
    }
    gdal = lief.ELF.parse(gdal_library(f"linux-{processor}"))
    assert unnamed and unnamed <= {symbol.name for symbol in gdal.exported_symbols}


def test_windows_needs_only_its_own_libraries_until_gdal_is_wanted(engines):
    engine = lief.PE.parse(engines["windows-x86_64"])
    own = "advapi32 bcryptprimitives kernel32 msvcrt ntdll oleaut32 pdh powrprof psapi shell32 userenv ws2_32"
    names = {library.name.lower().removesuffix(".dll") for library in engine.imports}
    assert {name for name in names if not name.startswith("api-ms-win-core")} <= set(own.split())
    assert [late.name for late in engine.delay_imports] == ["gdal.dll"]


@pytest.mark.parametrize("processor", ["x86_64", "aarch64"])
def test_macos_finds_every_name_in_its_own_libraries_or_in_gdal(engines, processor):
    engine, gdal = lief.parse(engines[f"macos-{processor}"]), lief.parse(gdal_library(f"macos-{processor}"))
    assert engine.header.cpu_type == gdal.header.cpu_type
    assert engine.build_version.minos == [11, 0, 0]
    loaded = {library.name for library in engine.libraries} - {"@rpath/libscanscape.dylib"}
    assert all(name.startswith(("/usr/lib/", "/System/Library/")) for name in loaded)
    assert {"libSystem.B.dylib", "CoreFoundation", "IOKit"} <= {name.rpartition("/")[2] for name in loaded}
    assert {symbol.name for symbol in engine.exported_symbols} == {f"_{name}" for name in ABI}
    unnamed = {binding.symbol.name for binding in engine.bindings if binding.library_ordinal < 0}
    unnamed = {name for name in unnamed if not re.match(r"_k?(CF|IO)[A-Z]", name)}
    assert unnamed and unnamed <= {symbol.name for symbol in gdal.exported_symbols}


def test_the_engine_for_apple_silicon_is_signed_as_it_stands(engines):
    """macOS ends a program that touches a page whose hash is not in the signature."""
    engine = lief.parse(engines["macos-aarch64"])
    content, start = engines["macos-aarch64"].read_bytes(), engine.code_signature.data_offset
    directory = content.index(bytes.fromhex("fade0c02"), start)
    hashes, _, _, pages, signed, _, _, _, shift = struct.unpack_from(">5I4B", content, directory + 16)
    assert signed == start
    found = [
        hashlib.sha256(content[at : min(at + (1 << shift), signed)]).digest()
        for at in range(0, signed, 1 << shift)
    ]
    assert b"".join(found) == content[directory + hashes :][: 32 * pages]
