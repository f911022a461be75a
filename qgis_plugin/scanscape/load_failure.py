"""Why the engine could not be loaded, and what to do about it."""

from __future__ import annotations

import re
from pathlib import Path

_START = "Scanscape's engine cannot be loaded."
_AGAIN = "install scanscape-all.zip again"
_BLOCKED = (
    "This computer lets no program run from {folders}. Ask its administrator to allow that, or start QGIS "
    "with --profiles-path and a folder from which programs may run."
)
_TOO_OLD = "The GDAL of this program lacks {found}. Use a QGIS with GDAL 3.3 or later."
_NO_GDAL = (
    "It reads through the GDAL of the program that loads it, and this program has loaded none. Run it inside "
    "QGIS, or `pip install rasterio`, which brings one."
)
_GDAL_FUNCTION = r"(?:undefined symbol: |[Ss]ymbol not found[^_]*_)((?:GDAL|OGR|OSR|OCT|CPL|CSL|VSI)\w+)"
# What the loaders of Linux and macOS say, and the numbers of Windows, whose words are in the user's language.
_CAUSES = [
    (
        r"different Team IDs|no Team ID|mapped file has no cdhash|using Library Validation",
        "This build of QGIS lets macOS load only libraries that QGIS's own publisher has signed. Use a build "
        "without that rule: the manual's page on installing says how to get one.",
    ),
    (
        r"disallowed by system policy",
        "macOS holds it in quarantine. Allow it in System Settings > Privacy & Security, and restart QGIS.",
    ),
    (
        r"WinError 22[56]\]",
        "A virus scanner has blocked it. Have the scanner allow {folders}, and restart QGIS.",
    ),
    (
        r"WinError (?:577|4551)\]",
        "Windows runs only signed programs on this computer (Smart App Control, or a rule of your "
        "organisation), and the engine is not signed. Ask the administrator to allow it in {folders}.",
    ),
    (
        r"WinError (?:5|1260)\]|failed to map segment|Permission denied|not permitted|mmap.*errno=1\b",
        _BLOCKED,
    ),
    (
        r"(GLIBC_[\d.]+)' not found",
        "It needs a later C library than this system's ({found}). Upgrade the system, or build the plugin on "
        "it with `make plugin`.",
    ),
    (r"newer than running OS|built for (?:macOS|Mac OS X)", "It needs macOS 11 or later. Upgrade macOS."),
    (r"WinError 127\]", "It needs Windows 10 or later. Upgrade Windows."),
    (
        r"(libgdal[\w.]*): cannot open shared object|Library not loaded: \S*?(libgdal[\w.]*)",
        "It was built against a GDAL that is not there ({found}). Install the Python package again with pip, "
        "which builds it against today's.",
    ),
    (_GDAL_FUNCTION, _TOO_OLD),
    (
        r"Could not find module|WinError 126\]",
        "Windows misses the file or a library that it needs. The plugin needs Windows 10 or later, and a "
        "virus scanner must leave {folders} alone. The Python package needs GDAL's folder: give that to "
        "os.add_dll_directory.",
    ),
    (
        r"WinError (?:193|216)\]|ELF|file too short|mach-o|incompatible architecture|code signature",
        f"The file is damaged, or is for another processor. Download and {_AGAIN}.",
    ),
]


def wants_gdal(error: OSError) -> bool:
    """Whether the loader missed a function of GDAL's."""
    return re.search(_GDAL_FUNCTION, str(error)) is not None


def gdal_refused(path: Path, error: OSError) -> str:
    """For a GDAL that the system has refused."""
    return (
        f"{_START} The GDAL that it would read through, {path}, does not load. Install rasterio again, or "
        f"correct SCANSCAPE_GDAL if that names it. The system said: {error}"
    )


def absent(platform: str, held: list[str], folder: Path) -> str:
    """For a plugin that lacks the file of this platform's engine."""
    if platform in held:
        return (
            f"{_START} Its file has gone from the plugin's folder, which is usually the work of a virus "
            f"scanner. Have the scanner allow {folder}, and {_AGAIN}."
        )
    if platform.startswith("windows") and platform != "windows-x86_64":
        remedy = "Use the 64-bit QGIS for Intel and AMD processors, which also runs on Windows for ARM."
    elif re.fullmatch(r"(windows|macos|linux)-(x86_64|aarch64)", platform):
        remedy = "Install scanscape-all.zip, which has one."
    else:
        remedy = "Build the plugin on this computer with `python -m tools.plugin`."
    holds = ", ".join(held) or "none"
    return f"This copy of Scanscape holds no engine for {platform} (it holds: {holds}). {remedy}"


def unreadable(folder: Path, error: OSError) -> str:
    """For an engine whose file in the plugin cannot be read."""
    return (
        f"{_START} Its file cannot be read, which is usually the work of a virus scanner. Have the scanner "
        f"allow {folder}, check that you may read that folder, and restart QGIS. The system said: {error}"
    )


def not_copied(error: OSError) -> str:
    """For an engine of which no copy could be made."""
    return (
        f"{_START} It could not be copied to your QGIS profile, cache or temporary folder. Make room in one "
        f"that you may write to, and restart QGIS. The system said: {error}"
    )


def refused(failures: list[tuple[Path, OSError]], has_gdal: bool) -> str:
    """For an engine whose every copy the system has refused."""
    causes = [(*_cause(str(error).replace(str(path), "")), error) for path, error in failures]
    # A folder from which nothing may run is not the cause if a copy elsewhere failed in another way.
    cause, found, error = next((one for one in causes if one[0] != _BLOCKED), causes[0])
    cause = _NO_GDAL if cause == _TOO_OLD and not has_gdal else cause
    folders = " or ".join(str(path.parent) for path, _ in failures[:2])
    return f"{_START} {cause.format(found=found, folders=folders)} The system said: {error}"


def _cause(said: str) -> tuple[str, str]:
    """The cause that fits the system's words, and the name in them that it speaks of."""
    for pattern, cause in _CAUSES:
        if match := re.search(pattern, said):
            return cause, next(filter(None, match.groups()), "")
    return f"Restart QGIS and {_AGAIN}. If that does not help, please report it.", ""
