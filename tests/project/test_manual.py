"""Every command and every Python example of the manual runs, on the generated samples."""

import re
import subprocess

import pytest

from tools import samples
from tools.qgis_process import ROOT, Profile, program

PAGES = sorted([ROOT / "README.md", *ROOT.glob("docs/**/*.md")])


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), flags=re.DOTALL | re.MULTILINE)


def examples(page):
    """Blocks of `make` and `pip` set up or test the project, and have tests of their own."""
    return [block for block in blocks(page, "sh") if "qgis_process " in block]


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_commands_run(page, tmp_path):
    samples.write(tmp_path)
    script = f'set -e\nqgis_process() {{ "{program()}" "$@"; }}\n' + "\n".join(examples(page))
    environment = Profile(tmp_path / "profile").environment
    done = subprocess.run(["sh", "-c", script], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "has no parameter" not in done.stdout + done.stderr
    for output in re.findall(r"OUTPUT\w*=([\w.]+)", script):
        assert (tmp_path / output).stat().st_size > 0
