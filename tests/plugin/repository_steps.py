"""Installing and upgrading through the plugin manager. `test_desktop.py` runs this inside QGIS."""

import shutil
from pathlib import Path

from qgis import core, utils

from tools.desktop import wait


def from_a_repository(address, first, second):
    import pyplugin_installer
    from pyplugin_installer import installer_data as data

    settings = core.QgsSettings()
    official, official_address = data.officialRepo[:2]
    for name, url, enabled in [(official, official_address, False), ("Scanscape", address, True)]:
        settings.setValue(f"{data.reposGroup}/{name}/url", url)
        settings.setValue(f"{data.reposGroup}/{name}/enabled", enabled)
    data.repositories.load()
    assert list(data.repositories.allEnabled()) == ["Scanscape"]
    installer = pyplugin_installer.instance()
    for version, statuses in [(first, ("not installed", "new")), (second, ("upgradeable",))]:
        shutil.copytree(f"served/{version}", "served/newest", dirs_exist_ok=True)
        installer.fetchAvailablePlugins(reloadMode=True)
        offered = data.plugins.all()["scanscape"]
        assert offered["status"] in statuses and offered["version_available"] == version, offered
        installer.installPlugin("scanscape", quiet=True)
        wait(0.3)
        assert data.plugins.all()["scanscape"]["status"] == "installed"
        assert utils.pluginMetadata("scanscape", "version") == version
        import processing

        assert processing.run("scanscape:quadrattest", {"INPUT": str(Path("trees.csv").resolve())})["P"] > 0
    Path("done").touch()
