"""Every command and every Python example of the manual runs, on the generated samples."""

import re
import subprocess

import pytest

from outside.conftest import _pyproj_has_its_data  # noqa: F401
from scanscape import engine
from tools import samples
from tools.qgis_process import ROOT, Profile, with_programs

PAGES = sorted([ROOT / "README.md", *ROOT.glob("docs/**/*.md")])


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), flags=re.DOTALL | re.MULTILINE)


def examples(page):
    """Blocks of `make` and `pip` set up or test the project, and have tests of their own."""
    return [block for block in blocks(page, "sh") if re.search(r"qgis_process |^scanscape ", block, re.M)]


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_commands_run(page, tmp_path):
    samples.write(tmp_path)
    script = with_programs("\n".join(examples(page)))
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


def test_the_readme_the_panel_and_the_toolbox_lead_to_the_same_tools_by_the_same_words():
    names = {one["id"]: one["name"] for group in engine.groups() for one in group["algorithms"]}
    table = (ROOT / "README.md").read_text().partition("| You have |")[2].partition("\n\n")[0]
    listed = {row.split(" | ")[0][2:]: row.split(" | ")[1].split("; ") for row in table.splitlines()[2:]}
    asked = {data["have"]: [one["algorithm"] for one in data["questions"]] for data in engine.guide()}
    assert listed == {
        have: [names[own].partition(" (")[0] for own in dict.fromkeys(ids)] for have, ids in asked.items()
    }
    assert set(names) - {own for ids in asked.values() for own in ids} == {"restyle"}
