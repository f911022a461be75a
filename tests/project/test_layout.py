"""The rules of docs/development.md that the compiler does not enforce."""

import graphlib
import re
import subprocess

import pytest

from tools.qgis_process import ROOT

GROUPS = [
    folder for folder in sorted(ROOT.glob("engine/jobs/src/*/")) if folder.is_dir() and folder.name != "frame"
]
PACKAGE = ROOT / "qgis_plugin/scanscape"


def assert_no_circle(files, imports):
    """`imports` finds the lines of a file that name its siblings."""
    names = {file.stem for file in files}
    graph = {
        f.stem: names & set(re.findall(r"\w+", " ".join(re.findall(imports, f.read_text())))) for f in files
    }
    assert any(graph.values())
    graphlib.TopologicalSorter({name: used - {name} for name, used in graph.items()}).prepare()


@pytest.mark.parametrize("folder", GROUPS, ids=lambda folder: folder.name)
def test_a_groups_files_do_not_import_in_a_circle(folder):
    assert_no_circle(list(folder.glob("*.rs")), r"\nuse super::(\w+|\{[^}]*\})")


@pytest.mark.parametrize("folder", [PACKAGE, PACKAGE / "provider"], ids=lambda folder: folder.name)
def test_the_python_files_do_not_import_in_a_circle(folder):
    assert_no_circle(list(folder.glob("*.py")), r"from \.(\w+| import .*)")


def test_only_one_crate_links_gdal_and_the_methods_know_no_json():
    def users(crate, *options):
        command = [
            "cargo",
            "tree",
            "--locked",
            "--edges=normal",
            "--prefix=none",
            *options,
            "--invert",
            crate,
        ]
        return set(
            re.findall(r"^scanscape-(\w+)", subprocess.check_output(command, cwd=ROOT, text=True), re.M)
        )

    assert users("gdal-sys", "--depth=1") == users("gdal", "--depth=1") == {"io"}
    assert "methods" not in users("serde_json") | users("maud")
