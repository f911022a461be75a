"""What the challenges change in a run, and what they leave alone."""

from pathlib import Path

import numpy as np
import pytest

from files import report_text, rows, write_table
from scanscape import Cancelled, abi, engine, remote
from traps import CRS, dated_cases, lattice, scan

NEW_FIELDS = {"doubt", "summary", "rr_fair", "rr_low", "rr_high", "geometry", "card", "place"}
DISTRICT = np.hypot(*(lattice(196, 1) - lattice(196, 1)[75]).T) < 2.1


def district(noise=0.0, excess=20):
    draw = np.random.default_rng(1)
    means = (30 + excess * DISTRICT) * (draw.gamma(noise**-2, noise**2, 196) if noise else 1)
    xy = lattice(196) + draw.integers(300, size=(196, 2))
    path = write_table("r.csv", ["x", "y", "cases", "people"], zip(*xy.T, draw.poisson(means), [1000] * 196))
    return {"input": path, "cases": "cases", "population": "people", "crs": CRS}


def household_and_outbreak():
    household = [(10_000, 10_000, 140 + case // 2) for case in range(9)]
    return dated_cases(1, 150, household + [(4000 + 90 * case, 4000, 200 + case) for case in range(9)])


@pytest.mark.parametrize("algorithm", ["circularscan", "echelonscan", "spacetimescan"])
def test_no_number_changes_and_nothing_is_doubted_without_them(algorithm):
    given = household_and_outbreak() if algorithm == "spacetimescan" else district(0.3, 0)
    on, off = (scan(algorithm, {**given, "challenge": flag}) for flag in (True, False))
    assert on["standing"] < on["significant"] == off["significant"] == off["standing"]
    for field in on.clusters[0].keys() - NEW_FIELDS:
        assert [one[field] for one in on.clusters] == [one[field] for one in off.clusters], field
    assert not any(one["doubt"] or one["rr_fair"] for one in off.clusters)
    assert scan(algorithm, {**given, "threads": 1}).clusters[0]["rr_fair"] == on.clusters[0]["rr_fair"]


@pytest.mark.parametrize("algorithm", ["circularscan", "echelonscan"])
def test_the_risk_is_corrected_and_the_core_is_firm(algorithm):
    more = {"restrict": 0.1} if algorithm == "echelonscan" else {}
    said = scan(algorithm, {**district(), **more, "output": "places.csv", "output_report": "r.html"})
    first = said.clusters[0]
    assert (
        first["rr_low"] < first["rr_fair"] < first["rel_risk"] and first["rr_low"] < 5 / 3 < first["rr_high"]
    )
    assert said.values["risk"] in (first["rel_risk"], first["rr_fair"]) and "fair_risk" in said.ids
    assert not any(one["rr_fair"] for one in said.clusters if one["p"] > 0.05)
    support = np.array([row["support"] for row in rows("places.csv")], float)
    assert support[DISTRICT].mean() > 0.8 and support[~DISTRICT].mean() < 0.05 and support.max() <= 1
    assert "How large is the risk?" in report_text("r.html") and "firm core" in report_text("r.html")


def test_a_doubted_cluster_looks_so_and_the_one_that_stands_leads(qgis):
    from qgis.core import QgsExpression, QgsExpressionContext, QgsVectorLayer

    outputs = {"output_clusters": "c.gpkg", "output_report": "r.html"}
    said = scan("spacetimescan", household_and_outbreak())
    assert [bool(one["doubt"]) for one in said.clusters[:2]] == [True, False]
    assert (
        said.values["expected"] == pytest.approx(said.clusters[1]["expected"]) != said.clusters[0]["expected"]
    )
    parameters = {name.upper(): value for name, value in {**household_and_outbreak(), **outputs}.items()}
    qgis.run("scanscape:spacetimescan", {**parameters, "REPLICATES": 199})
    assert "one household or repeated rows doubted stands" in report_text("r.html")

    layer = QgsVectorLayer("c.gpkg")
    rules = layer.renderer().rootRule().children()

    def labels(feature):
        context = QgsExpressionContext()
        context.setFeature(feature)
        return [rule.label() for rule in rules if QgsExpression(rule.filterExpression()).evaluate(context)]

    (doubted,), (stands,) = map(labels, list(layer.getFeatures())[:2])
    assert "oubted" in doubted and "oubted" not in stands


def test_progress_goes_on_through_them_and_they_can_be_cancelled(monkeypatch):
    shares, tests = [], []

    def simulate(scheduler, event, listener):
        tests.append(event)
        shard = {"problem": event["problem"], "first": 0, "count": event["replicates"]}
        return abi.call({"simulate": shard}, engine.Listener())["values"]

    monkeypatch.setattr(remote, "simulate", simulate)
    listener = engine.Listener()
    listener.progress = lambda share, stage: shares.append(share)
    parameters = {name.upper(): value for name, value in district(0.3, 0).items()}
    parameters.update(SCHEDULER="here", OUTPUT_CLUSTERS="c.csv")
    assert engine.run("circularscan", parameters, listener)["results"]["STANDING"] == 0
    assert shares == sorted(shares)
    # The challenge is settled at its first look.
    assert [test["replicates"] for test in tests] == [999, 128]

    tests.clear()
    listener.cancelled = lambda: len(tests) == 2
    with pytest.raises(Cancelled):
        engine.run("circularscan", {**parameters, "OUTPUT_CLUSTERS": "d.csv"}, listener)
    assert not Path("d.csv").exists()
