"""Every command and every Python example of the manual runs, on the generated samples."""

import re
import subprocess
import sys

import pytest

from outside.conftest import _pyproj_has_its_data  # noqa: F401
from tools import samples
from tools.qgis_process import PLUGINS, ROOT, Profile, program

PAGES = sorted([ROOT / "README.md", *ROOT.glob("docs/**/*.md")])


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), flags=re.DOTALL | re.MULTILINE)


def examples(page):
    """Blocks of `make` and `pip` set up or test the project, and have tests of their own."""
    return [block for block in blocks(page, "sh") if re.search(r"qgis_process |^scanscape ", block, re.M)]


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_commands_run(page, tmp_path):
    samples.write(tmp_path)
    programs = {
        "qgis_process": f'"{program()}"',
        "scanscape": f'PYTHONPATH="{PLUGINS}" "{sys.executable}" -m scanscape',
    }
    defined = [f'{name}() {{ {command} "$@"; }}' for name, command in programs.items()]
    script = "\n".join(["set -e", *defined, *examples(page)])
    environment = Profile(tmp_path / "profile").environment
    done = subprocess.run(["sh", "-c", script], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "has no parameter" not in done.stdout + done.stderr
    for output in re.findall(r"(?:OUTPUT\w*=|--output\S* )([\w.]+)", script):
        assert (tmp_path / output).stat().st_size > 0


def test_the_python_examples_run(tmp_path):
    samples.write(tmp_path)
    names = {}
    exec("\n".join(blocks(ROOT / "docs/python.md", "python")), names)
    assert len(names["inside"]) == names["standing"]["regions"].sum() > 0
