"""QGIS inside this process, without a screen."""

from __future__ import annotations

import atexit
import functools
import os
import shutil
import tempfile

from qgis.core import QgsApplication


@functools.cache
def start() -> QgsApplication:
    """Starts QGIS once, in a scratch profile."""
    profile = tempfile.mkdtemp(prefix="scanscape-profile-")
    atexit.register(shutil.rmtree, profile, ignore_errors=True)
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    os.environ.update(QGIS_CUSTOM_CONFIG_PATH=profile, XDG_RUNTIME_DIR=profile)
    application = QgsApplication([], True)
    application.initQgis()
    return application
