"""The advised RESTRICT follows the number of neighbours."""

import numpy as np
import pytest

from files import rows, write_raster
from saying import remedied, run


@pytest.fixture
def block():
    """A volume of counts with twice the rate in 256 cells of bands 4 to 7."""
    mean = np.full((10, 40, 40), 10.0)
    mean[3:7, 10:18, 10:18] = 20
    counts = write_raster("counts.tif", np.random.default_rng(0).poisson(mean))
    return {"input": counts, "replicates": 39, "output_clusters": "c.csv"}


def assert_is_the_block():
    first = rows("c.csv")[0]
    # At 1 / 26 a cell needs 17 cases, as about 199 of the block have. A few outside join them.
    assert 199 <= first["regions"] <= 275 and 1.9 < first["rel_risk"] < 2.2


def test_a_loose_restriction_is_a_caution_whose_remedy_finds_the_block(block):
    given = {**block, "restrict": 0.2}
    said = run("rasterechelonscan", **given)
    assert said["advised_restrict"] == 0.038 and rows("c.csv")[0]["regions"] > 3000
    assert "sprawls_from_cores" in said.ids and "1.69" not in said["finding"]
    mended = run("rasterechelonscan", **remedied(given, said.remarks["restriction_too_loose"]["remedy"]))
    assert not {"restriction_too_loose", "sprawls_from_cores"} & mended.ids
    assert_is_the_block()


def test_a_dialog_opens_with_the_advice_and_a_script_keeps_its_default(block, qgis):
    from qgis.core import QgsApplication

    for algorithm in ("echelonscan", "multivariatescan", "rasterechelonscan"):
        declared = QgsApplication.processingRegistry().algorithmById(f"scanscape:{algorithm}")
        flag = declared.parameterDefinition("RESTRICT_AS_ADVISED")
        assert (flag.defaultValueForGui(), flag.defaultValue()) == (True, False)
    run("rasterechelonscan", **block, restrict_as_advised=True)
    assert_is_the_block()


@pytest.mark.parametrize(
    ("bands", "neighbours", "advised"), [(1, "edges", 0.2), (1, "corners", 0.12), (9, "edges", 0.17)]
)
def test_the_advice_is_one_over_the_neighbours(block, bands, neighbours, advised):
    given = block | {"bands": list(range(1, bands + 1)), "neighbours": neighbours, "replicates": 0}
    said = run("rasterechelonscan", **given, restrict=0.2)
    assert said["advised_restrict"] == advised and "restriction_too_loose" not in said.ids
