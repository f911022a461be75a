"""Echelons and scans of rasters, on generated data."""

from pathlib import Path

import numpy as np
import pytest

import scanscape
from files import bands, report_text, rows, write_raster
from scanscape import ScanscapeError

OUTPUTS = {"output": "ranks.tif", "output_clusters": "clusters.gpkg", "output_report": "report.html"}


def stack(path):
    return np.array(list(bands(path).values()))


def ring():
    """A square ring of cells in the second and third of four bands."""
    cells = np.zeros((4, 12, 14), bool)
    cells[1:3, 2:8, 3:9] = True
    cells[:, 4:6, 5:7] = False
    return cells


@pytest.mark.parametrize(("direction", "sign"), [("high", 1), ("low", -1)])
def test_a_ring_in_a_volume_is_found_under_the_normal_model(direction, sign):
    values = np.random.default_rng(1).normal(1e6 + sign * 20 * ring())
    values[:, 11, :] = -9999
    source = write_raster("volume.tif", values, (500_000, 10, 0, 5_000_000, 0, -20), 32633, no_data=-9999)
    scanscape.rasterechelonscan(source, model="normal", direction=direction, replicates=99, **OUTPUTS)
    ranks, first = stack("ranks.tif"), rows("clusters.gpkg")[0]
    assert np.array_equal(ranks == 1, ring()) and np.array_equal(np.isnan(ranks), values == -9999)
    inside, outside = values[ring()], values[~ring() & (values != -9999)]
    assert [first["mean_in"], first["mean_out"]] == pytest.approx([inside.mean(), outside.mean()], abs=1e-6)
    assert [first[name] for name in ("direction", "p", "first_band", "last_band")] == [direction, 0.01, 2, 3]
    assert first["geometry"].GetEnvelope() == (500_030, 500_090, 4_999_840, 4_999_960)
    assert first["geometry"].Area() == 32 * 200
    assert "spans band 2 to band 3" in report_text("report.html")


def test_the_population_explains_a_ring_of_counts(caplog):
    people = np.where(ring()[1], 1000.0, 100.0)
    counts = write_raster("counts.tif", np.random.default_rng(2).poisson([people / 10] * 2).astype(float))
    assert scanscape.rasterechelonscan(counts, replicates=99)["p"] == 0.01
    people[0, 0] = np.nan
    result = scanscape.rasterechelonscan(counts, population=write_raster("people.tif", people), **OUTPUTS)
    assert result["p"] > 0.05
    assert "Left out 2 cells where POPULATION has no data" in caplog.text


def test_bands_are_stacked_in_the_order_given():
    source = write_raster("column.tif", np.reshape([5.0, 1.0, 4.0], (3, 1, 1)))
    assert scanscape.rasterechelons(source)["structure"] == "3(1 2)"
    assert scanscape.rasterechelons(source, bands=[1, 3, 2], output="echelons.tif")["structure"] == "1"
    assert list(bands("echelons.tif")) == ["echelon: band 1", "echelon: band 3", "echelon: band 2"]


def test_mirroring_and_transposing_change_no_score():
    counts = np.random.default_rng(3).poisson(3, (3, 15, 20)).astype(float)

    def scores(values):
        source = write_raster("counts.tif", np.ascontiguousarray(values))
        scanscape.rasterechelonscan(source, neighbours="edges", replicates=0, output_clusters="clusters.csv")
        return [row["llr"] for row in rows("clusters.csv")]

    assert len(scores(counts)) == 10
    assert scores(counts) == scores(counts[:, :, ::-1]) == scores(counts.T)


def test_a_million_cell_ramp_is_one_peak_whose_upper_half_is_the_cluster():
    source = write_raster("ramp.tif", np.arange(1e6).reshape(1000, 1000))
    assert scanscape.rasterechelons(source, output_report="report.html")["structure"] == "1"
    result = scanscape.rasterechelonscan(source, model="normal", replicates=3, **OUTPUTS)
    # Halving a uniform distribution leaves a quarter of its variance.
    assert result["llr"] == pytest.approx(5e5 * np.log(4))
    assert rows("clusters.gpkg")[0]["geometry"].GetEnvelope() == (0, 1000, 0, 500)


def test_thousands_of_peaks_give_a_small_dendrogram_with_the_prominent_ones():
    values = np.random.default_rng(4).random((300, 300))
    values[200, 100] = 9
    result = scanscape.rasterechelons(write_raster("noise.tif", values), output_report="report.html")
    padded = np.pad(values, 1)
    around = [padded[y : y + 300, x : x + 300] for y in range(3) for x in range(3)]
    assert result["peaks"] == (values == np.max(around, axis=0)).sum() > 9000
    assert f"The {result['peaks'] - 40:,} peaks that stand out least" in report_text("report.html")
    assert "reaches 9, at (100.5, 99.5)" in report_text("report.html")
    assert Path("report.html").stat().st_size < 500_000


@pytest.mark.parametrize(
    ("values", "settings", "words"),
    [
        ([[2.0, 2.0]], {}, "is constant"),
        ([[2.0, 2.0]], {"model": "normal"}, "is constant"),
        ([[np.nan, np.nan]], {}, "has no data"),
        ([[2.0, -1.0]], {}, r"cell at \(1.5, 0.5\) holds -1.*MODEL to normal"),
        ([[1e200, -1e200]], {"model": "normal"}, "no-data value"),
        ([[2.0, 1.0]], {"bands": [2]}, "no band 2"),
        ([[2.0, 1.0]], {"population": "people.tif"}, r"cell at \(1.5, 0.5\) has 1 as its cases and 0"),
        ([[2.0, 1.0]], {"population": "people.tif", "model": "normal"}, "Leave POPULATION out"),
    ],
)
def test_bad_rasters_are_refused(values, settings, words):
    write_raster("people.tif", np.array([[5.0, 0.0]]))
    with pytest.raises(ScanscapeError, match=words):
        scanscape.rasterechelonscan(write_raster("bad.tif", np.array(values)), **settings)


def test_fractions_under_the_poisson_model_are_scored_with_a_warning(caplog):
    result = scanscape.rasterechelonscan(write_raster("leak.tif", np.array([[0.0, 7.5, 0.0, 0.0]])))
    assert result["llr"] == pytest.approx(7.5 * np.log(4))
    assert "holds fractions" in caplog.text
