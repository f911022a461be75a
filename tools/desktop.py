"""Runs a function inside the QGIS desktop, on a virtual screen and in a scratch profile."""

from __future__ import annotations

import faulthandler
import importlib
import os
import subprocess
import sys
import traceback
from pathlib import Path
from typing import Any

from .qgis_process import PLUGINS, ROOT, environment

SETTINGS = """[core]
NewsFeed\\httpsfeedqgisorg\\disabled=true
[fonts]
downloadMissingFonts=false
[PythonPlugins]
processing=true
"""


def run(function: str, arguments: list[str], profile: Path, checkout: bool = True) -> None:
    """Calls `module.function(*arguments)` once QGIS is up, with this checkout's plugin or with none.

    The module is looked for in the project's root and in tests/. Raises if the call fails or QGIS dies.
    """
    profile.mkdir(mode=0o700, parents=True, exist_ok=True)
    settings, script = profile / "settings.ini", profile / "start.py"
    settings.write_text(SETTINGS + ("scanscape=true\n" if checkout else ""))
    lines = ["import sys", f"sys.path += {[str(ROOT), str(ROOT / 'tests')]!r}", "from tools import desktop"]
    script.write_text("\n".join([*lines, f"desktop.inside({function!r}, {arguments!r})"]))
    variables = environment(profile, PLUGINS if checkout else profile / "none")
    if not checkout:
        del variables["QGIS_PLUGINPATH"]
    variables.update(QT_QPA_PLATFORM="xcb", PYTHONPATH="")
    command = ["xvfb-run", "-a", "-s", "-screen 0 1400x1000x24", "timeout", "-s", "KILL", "330", "qgis"]
    command += ["--nologo", "--noversioncheck", "--globalsettingsfile", str(settings), "--code", str(script)]
    subprocess.run(command, env=variables, check=True)


def inside(function: str, arguments: list[str]) -> None:
    """Makes the call, and ends QGIS. An exception in any callback meanwhile is a failure too."""

    def fail(*exception: Any) -> None:
        traceback.print_exception(*exception, file=sys.__stderr__)
        os._exit(1)

    from qgis import utils

    # QGIS would show these in a dialog, and wait.
    sys.excepthook, utils.showException = fail, lambda *given, **_: fail(*given[:3])
    faulthandler.enable(2)
    faulthandler.dump_traceback_later(200, exit=True, file=2)
    try:
        module, _, name = function.rpartition(".")
        getattr(importlib.import_module(module), name)(*arguments)
    except BaseException:
        fail(*sys.exc_info())
    os._exit(0)


def wait(seconds: float) -> None:
    """Lets QGIS go about its work."""
    from qgis.PyQt.QtCore import QEventLoop, QTimer

    loop = QEventLoop()
    QTimer.singleShot(int(1000 * seconds), loop.quit)
    loop.exec()


def dialog(algorithm: str, **values: Any) -> Any:
    """Opens an algorithm's dialog with these values filled in."""
    import processing

    opened = processing.createAlgorithmDialog(f"scanscape:{algorithm}", values)
    opened.show()
    wait(0.2)
    return opened


def press_run(opened: Any) -> dict[str, Any]:
    """Presses Run, waits for the end, and returns the results."""
    opened.runButton().click()
    wait(0.2)
    while not opened.runButton().isEnabled():
        wait(0.1)
    wait(0.2)
    return dict(opened.results())
