"""What a notebook shows of a result, and what an editor knows of a function."""

import html
import re
import sys
from pathlib import Path

import pytest

import scanscape
from scanscape import notebook

from .test_frames import RATES, numbers


@pytest.fixture
def in_a_notebook(monkeypatch):
    monkeypatch.setattr(notebook, "is_running", lambda: True)


def test_a_result_shows_its_finding_and_its_map_and_is_the_same_dict(request):
    plain = scanscape.circularscan("regions.csv", **RATES)
    request.getfixturevalue("in_a_notebook")
    result = scanscape.circularscan("regions.csv", **RATES)
    assert result == plain and not list(Path().glob("*.html"))
    style, _, shown = result._repr_html_().partition("</style>")
    assert plain["finding"] in html.unescape(shown) and shown.count('<svg class="map"') == 1
    selectors = [
        one for rule in re.findall(r"([^{}]+)\{", style.partition("<style>")[2]) for one in rule.split(",")
    ]
    assert len(selectors) > 20 and all(one.startswith(".scanscape") for one in selectors)
    own = scanscape.circularscan("regions.csv", **RATES, output_report="own.html")
    assert numbers(own) == numbers(plain) and Path(own["output_report"]).exists()
    assert '<svg class="map"' in own._repr_html_()


def test_cautions_are_shown_and_names_stay_text(in_a_notebook, regions):
    regions = regions.assign(
        name=regions["name"] + "</p><script>", flu=regions["flu"].where(regions.index % 3 > 0)
    )
    result = scanscape.circularscan(regions, **RATES, bad_rows="skip")
    shown = result._repr_html_()
    assert "<script>" in result["finding"] and "<script>" not in shown
    assert result["cautions"] and all(
        line in html.unescape(shown) for line in result["cautions"].splitlines()
    )


def test_a_real_kernel_shows_it():
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    cell = nbformat.v4.new_code_cell(f"import scanscape\nscanscape.circularscan('regions.csv', **{RATES})")
    ran = nbclient.NotebookClient(nbformat.v4.new_notebook(cells=[cell]), timeout=120).execute()
    assert '<svg class="map"' in ran.cells[0].outputs[-1].data["text/html"]


def test_an_editor_completes_functions_and_parameters():
    jedi = pytest.importorskip("jedi")

    def offered(code):
        script = jedi.Script(f"import scanscape\n{code}", project=jedi.Project(".", sys_path=sys.path))
        return [one.name for one in script.complete()]

    assert offered("scanscape.circ") == ["circularscan"]
    assert offered("scanscape.circularscan('a.gpkg', max_ra") == ["max_radius="]
