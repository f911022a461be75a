"""QGIS itself, with its windows: it neither crashes nor hangs, and it shows what the files hold."""

import http.server
import itertools
import os
import re
import shutil
import threading
import zipfile
from pathlib import Path

import pytest

import towns
from files import write_points, write_table
from tools import desktop, plugin, repository, snapshot
from tools.samples import turnover as city


def package(name, header, table):
    write_points(f"{name}.gpkg", write_table("table.csv", header, table), city.CRS, layerName=name)


@pytest.fixture
def archive(tmp_path):
    if not (given := os.environ.get("SCANSCAPE_ZIP")):
        given = tmp_path / "scanscape.zip"
        plugin.pack(given, {plugin.library.platform_name(): Path(os.environ["SCANSCAPE_LIBRARY"])})
    return str(given)


def test_a_day_in_the_desktop(tmp_path, archive):
    package("shops", city.Shop._fields, itertools.islice(city.shops(), 400))
    years = [
        (i, 2015 + year, 500_000 + 9 * i, 5_000_000 + i * i)
        for year in range(5)
        for i in range(year, 10 + year)
    ]
    package("years", ["id", "year", "x", "y"], years)
    desktop.run("plugin.desktop_steps.a_day", [archive], tmp_path / "profile", checkout=False)
    assert Path("done").exists()


def test_an_afternoon_with_the_panel(tmp_path, archive):
    second = towns.shops((0.05, 0.7), count=2000, seed=2, spot=(towns.WEST + 5000, towns.SOUTH + 1000))
    towns.register(towns.shops((0.95, 0.05), count=2000) + second)
    towns.package("counts", ["x", "y", "count"], [(*row[:2], row[2] % 7 + 1) for row in second])
    towns.wards(towns.ODD)
    desktop.run(
        "plugin.panel_steps.an_afternoon", [archive, *towns.ODD], tmp_path / "profile", checkout=False
    )
    assert Path("done").exists()


class Releases(http.server.SimpleHTTPRequestHandler):
    """Each address leads on to another, as those of GitHub's releases do."""

    def do_GET(self):
        if self.path.startswith("/served/"):
            return super().do_GET()
        self.send_response(302)
        self.send_header("Location", f"http://{self.headers['Host']}/served{self.path}")
        self.send_header("Content-Length", "0")
        self.end_headers()


def release(archive, version, address):
    path = Path("served", version, "scanscape-all.zip")
    path.parent.mkdir(parents=True)
    with zipfile.ZipFile(archive) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            content = old.read(name)
            if name.endswith("metadata.txt"):
                content = re.sub(rb"(?m)^version=.*", f"version={version}".encode(), content)
            new.writestr(name, content)
    with pytest.raises(SystemExit, match="make the two agree"):
        repository.write(path, address, "v0")
    repository.write(path, f"{address}/{version}/{path.name}", f"v{version}")


def test_the_plugin_manager_finds_installs_and_upgrades_it(tmp_path, archive):
    shutil.copy(snapshot.FOLDER / "inputs/trees.csv", ".")
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Releases) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        address, versions = f"http://127.0.0.1:{server.server_port}", ["1.9.0", "1.10.0"]
        for version in versions:
            release(archive, version, address)
        given = [f"{address}/newest/plugins.xml", *versions]
        desktop.run("plugin.repository_steps.from_a_repository", given, tmp_path / "profile", checkout=False)
        server.shutdown()
    assert Path("done").exists()
