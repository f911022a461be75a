"""Records what a release offers and returns, for tests/released to hold every later one to.

Usage: python -m tools.snapshot NAME      (with that release's package and engine; writes tests/released/NAME)
"""

from __future__ import annotations

import inspect
import json
import os
import shutil
import sys
from pathlib import Path
from typing import Any

from qgis import core

import scanscape
from scanscape import engine

from . import application, render
from .qgis_process import ROOT

FOLDER = ROOT / "tests" / "released"
SEEDED = {"REPLICATES": 199, "SEED": 7}
REGIONS = {"INPUT": "regions.csv", "POPULATION": "people", **SEEDED}
TREES = {"INPUT": "trees.csv", "REGION": "area.csv"}
SHOPS = {"INPUT": "shops.csv", "START": "2005", "CELL_SIZE": 100, "MAX_RADIUS": 250, **SEEDED}
OPENINGS = {"INPUT": "shops.csv", "DATE": "opened", **SEEDED}
KINDS = {"INPUT": "shops.csv", "TYPE": "kind", **SEEDED}
STREETS = {"NETWORK": "streets.csv", "CROSSINGS": True, "SNAP": 2, "MAX_OFFSET": 70}
MONTHLY = {
    "INPUT": "monthly.csv",
    "DATE": "month",
    "CASES": "cases",
    "LOCATIONS": "regions.csv",
    "ID": "name",
}
RATES = {**MONTHLY, "MODEL": "poisson", "POPULATION": "people", **SEEDED}
PARAMETER_FILES = (
    "normal exponential exponential_dated ordinal ordinal_dated bernoulli permutation temporal gini"
)
CALLS: list[tuple[str, dict[str, Any]]] = [
    ("turnoverscan", SHOPS),
    ("turnoverscan", {**SHOPS, "PATTERNS": ["app", "dis_trend"], "PERIODS": 3, "COMBINE": "balanced"}),
    ("turnoverscan", {**SHOPS, "COMBINE": "separate", "CATEGORY": "kind", "CIRCLES": 2}),
    ("lifetimes", {"INPUT": "census.csv", "TIME": "year", "ID": "id"}),
    ("circularscan", {**REGIONS, "CASES": "flu"}),
    ("circularscan", {**REGIONS, "CASES": "flu", "MODEL": "bernoulli", "DIRECTION": "both"}),
    ("echelonscan", {**REGIONS, "CASES": "flu", "NEIGHBOURS": "edges"}),
    ("multivariatescan", {**REGIONS, "CASES": ["flu", "measles", "mumps"]}),
    ("echelons", {"INPUT": "regions.csv", "VALUE": "flu"}),
    ("rasterechelonscan", {"INPUT": "counts.asc", "MAX_SHARE": 0.1, **SEEDED}),
    ("rasterechelonscan", {"INPUT": "height.asc", "MODEL": "normal", "DIRECTION": "low", **SEEDED}),
    ("rasterechelons", {"INPUT": "height.asc"}),
    (
        "readsatscan",
        {"CASE_FILE": "study.cas", "COORDINATE_FILE": "study.geo", "POPULATION_FILE": "study.pop"},
    ),
    ("surfacetest", {**TREES, "SURFACES": ["height.asc"], "RADIUS": 30, **SEEDED}),
    ("surfacetest", {**TREES, "SURFACES": ["height.asc"], "METHOD": "shift", **SEEDED}),
    ("catchmentsweep", {**TREES, "SURFACES": ["height.asc"], "RADIUS_STEP": 50, **SEEDED}),
    ("distancefunctions", {**TREES, "FUNCTIONS": ["k", "l", "pcf", "g", "f", "j"], "STEPS": 10, **SEEDED}),
    ("quadrattest", {**TREES, **SEEDED}),
    ("kerneldensity", {**TREES, "CELL_SIZE": 50}),
    ("fitintensity", {**TREES, "COVARIATES": ["height.asc"]}),
    ("fitcluster", {**TREES, **SEEDED}),
    ("simulatepoints", {"REGION": "area.csv", "MODEL": "thomas", "COUNT": 60, "SEED": 7}),
    ("circularscan", {**REGIONS, "CASES": "flu", "SHAPE": "ellipse", "LISTING": "gini"}),
    (
        "circularscan",
        {"INPUT": "regions.csv", "CASES": "flu", "MODEL": "normal", "WEIGHT": "people", **SEEDED},
    ),
    ("spacetimescan", {**OPENINGS, "ANALYSIS": "prospective", "COVARIATES": ["kind"]}),
    ("spacetimescan", {**OPENINGS, "DIRECTION": "both"}),
    ("runsatscan", {"PARAMETER_FILE": "study.prm", "SEED": 7}),
    ("turnoverscan", {**SHOPS, "PATTERNS": ["app", "lifespan"], "SHUFFLE": "sites", "SITE_TOLERANCE": 10}),
    ("echelonscan", {**REGIONS, "CASES": "flu", "RESTRICT": 0.2, "EXTRA_VARIATION": "allow"}),
    ("echelonscan", {"INPUT": "regions.csv", "CASES": "flu", "MODEL": "normal", **SEEDED}),
    ("localstatistics", {"INPUT": "regions.csv", "VALUE": "flu", **SEEDED}),
    ("crossfunctions", {**KINDS, "CHANCE": "shift", "STEPS": 10}),
    ("crossfunctions", {**KINDS, "FUNCTIONS": ["l", "k", "pcf", "g", "difference"], "STEPS": 10}),
    ("relativerisk", {**KINDS, "CELL_SIZE": 50}),
    ("colocation", KINDS),
    ("networkfunctions", {**KINDS, **STREETS, "STEPS": 10}),
    ("networkfunctions", {"INPUT": "trees.csv", **STREETS, "FUNCTIONS": ["k", "pcf"], "STEPS": 10, **SEEDED}),
    ("networkdensity", {"INPUT": "trees.csv", **STREETS, "KERNEL": "equal_split", "PIECE_LENGTH": 100}),
    ("networkdensity", {"INPUT": "trees.csv", **STREETS, "PIECE_LENGTH": 100}),
    ("turnoverscan", {**SHOPS, **STREETS}),
    ("circularscan", {**REGIONS, "CASES": "flu", **STREETS}),
    ("circularscan", {"INPUT": "regions.csv", "CASES": "flu", "MODEL": "normal", **STREETS, **SEEDED}),
    ("circularscan", {**REGIONS, "CASES": "flu", "EXTRA_VARIATION": "allow", "MAX_RADIUS": 300}),
    ("echelonscan", {**REGIONS, "CASES": "flu", "MODEL": "bernoulli", "DIRECTION": "low"}),
    ("spacetimescan", RATES),
    ("spacetimescan", {**RATES, "COVARIATES": ["age"], "TREND": "fitted", "SHAPE": "ellipse"}),
    ("spacetimescan", {**RATES, "TREND": "nonparametric", "ANALYSIS": "prospective", "DIRECTION": "both"}),
    ("spacetimescan", {**RATES, "TREND_PERCENT": 50, "MIN_CASES": 10}),
    ("spacetimescan", {**RATES, "MODEL": "bernoulli"}),
    ("spacetimescan", {**OPENINGS, "CELL_SIZE": 100}),
    *[("runsatscan", {"PARAMETER_FILE": f"{name}.prm", "SEED": 7}) for name in PARAMETER_FILES.split()],
    ("countsurface", {"INPUT": "regions.csv", "FIELD": "people", "CELL_SIZE": 50}),
    ("servicegaps", {"INPUT": "trees.csv", "AREAS": "regions.csv", "POPULATION": "people", "DISTANCE": 100}),
    ("surfacetest", {**TREES, "SURFACES": ["counts.asc"], "BASELINE": "height.asc", "RADIUS": 30, **SEEDED}),
    ("fitcluster", {**TREES, "MODEL": "hardcore", **SEEDED}),
    ("simulatepoints", {"REGION": "area.csv", "MODEL": "strauss", "BETA": 0.0002, "SCALE": 40, "SEED": 7}),
    ("markfunctions", {"INPUT": "shops.csv", "MARK": "x", "STEPS": 10, **SEEDED}),
    ("zonetest", {"INPUT": "shops.csv", "ZONES": "regions.csv", "START": "2005", **SEEDED}),
    ("restyle", {"INPUT": "circles.csv"}),
    ("flexiblescan", {**REGIONS, "CASES": "flu", "MAX_REGIONS": 10}),
    ("circularscan", {**REGIONS, "CASES": "flu", "LISTING": "iterative", "MIN_RISK": 1.2}),
    ("spacetimescan", {**RATES, "OWN_LEVELS": True, "LISTED_SHARE": 0.2}),
    ("surveillance", {**OPENINGS, "CATEGORY": "kind", "TODAY": "2014-12-31", "BASELINE": "3 years"}),
    ("rates", {"INPUT": "regions.csv", "CASES": "flu", "POPULATION": "people", "PER": 1000}),
    ("incidenthotspots", {"INPUT": "shops.csv", "DATE": "opened", "CELL_SIZE": 200, "MIN_RATIO": 1}),
    ("nearrepeats", {**OPENINGS, "TIME_STEP": "1 year", "DISTANCE_STEP": 50}),
]
EXTENSIONS = {"output_layer": "csv", "output_raster": "tif"}


def record_names() -> None:
    """What the engine declares, without its prose, and what the Python functions take by position."""
    kept = ("name", "kind", "of", "default", "optional", "multiple", "min", "above_min", "max")
    names = {}
    for algorithm in (algorithm for group in engine.groups() for algorithm in group["algorithms"]):
        signature = inspect.signature(getattr(scanscape, algorithm["id"])).parameters.values()
        names[algorithm["id"]] = {
            "parameters": [{key: p[key] for key in kept if key in p} for p in algorithm["parameters"]],
            "numbers": [name for name, _ in algorithm["numbers"]],
            "positional": [p.name for p in signature if p.kind != p.KEYWORD_ONLY],
        }
    _write_lines("names.json", names)


def record_calls() -> None:
    """Runs each call with every output but the report."""
    declared = {a["id"]: a["parameters"] for group in engine.groups() for a in group["algorithms"]}
    calls = {}
    Path("outputs").mkdir()
    for number, (algorithm, given) in enumerate(CALLS, 1):
        name = f"{number:02}_{algorithm}"
        outputs = {
            p["name"]: f"outputs/{name}_{p['name'].lower()}.{EXTENSIONS[p['kind']]}"
            for p in declared[algorithm]
            if p["kind"] in EXTENSIONS
        }
        results = engine.run(algorithm, {**given, **outputs}, engine.Listener())["results"]
        outputs = {output: path for output, path in outputs.items() if output in results}
        numbers = {
            key: value for key, value in results.items() if key not in [*outputs, "FINDING", "CAUTIONS"]
        }
        calls[name] = {"algorithm": algorithm, "parameters": given, "outputs": outputs, "numbers": numbers}
    for sidecar in Path("outputs").glob("*.prj"):
        sidecar.unlink()
    _write_lines("calls.json", calls)


def record_model() -> None:
    """A model that feeds one algorithm's output to another, with choices of both kinds."""
    source = core.QgsProcessingModelChildParameterSource
    model = core.QgsProcessingModelAlgorithm("saved", "tests")
    model.addModelParameter(
        core.QgsProcessingParameterFeatureSource("CENSUS", "Census", [core.QgsProcessing.TypeVector]),
        core.QgsProcessingModelParameter("CENSUS"),
    )
    scan = {"PATTERNS": ["app", "dis_trend"], "COMBINE": "balanced", "OPENED": "opened", "CLOSED": "closed"}
    steps: list[tuple[str, str, Any, dict[str, Any]]] = [
        ("lives", "lifetimes", source.fromModelParameter("CENSUS"), {"TIME": "year", "ID": "id"}),
        ("scan", "turnoverscan", source.fromChildOutput("lives", "OUTPUT"), {**scan, **SEEDED}),
    ]
    for name, algorithm, given, settings in steps:
        child = core.QgsProcessingModelChildAlgorithm(f"scanscape:{algorithm}")
        child.setChildId(name)
        child.addParameterSources("INPUT", [given])
        for setting, value in settings.items():
            child.addParameterSources(setting, [source.fromStaticValue(value)])
        if name == "scan":
            output = core.QgsProcessingModelOutput("circles")
            output.setChildOutputName("OUTPUT_CIRCLES")
            child.setModelOutputs({"circles": output})
        model.addChildAlgorithm(child)
    model.updateDestinationParameters()
    model.toFile("saved.model3")
    _run(model, {"CENSUS": "census.csv", "scan:circles": os.path.abspath("outputs/model_circles.csv")})
    for sidecar in ("prj", "qml"):
        Path(f"outputs/model_circles.{sidecar}").unlink()


def record_project() -> None:
    """A project of results, each with the style that was saved beside or inside its file."""
    Path("project").mkdir()
    files = {"OUTPUT_CIRCLES": "circles.gpkg", "OUTPUT_MAP": "map.tif", "OUTPUT_LATTICE": "scores.tif"}
    paths = {name: os.path.abspath(f"project/{file}") for name, file in files.items()}
    _run(core.QgsApplication.processingRegistry().algorithmById("scanscape:turnoverscan"), {**SHOPS, **paths})
    project = core.QgsProject()
    for path in paths.values():
        project.addMapLayer(render.load(path, Path(path).stem))
    project.write("project/saved.qgz")
    project.clear()


def _run(algorithm: core.QgsProcessingAlgorithm, parameters: dict[str, Any]) -> None:
    feedback = core.QgsProcessingFeedback()
    if not algorithm.run(parameters, core.QgsProcessingContext(), feedback)[1]:
        sys.exit(feedback.textLog())


def _write_lines(path: str, entries: dict[str, Any]) -> None:
    lines = ",\n".join(f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in entries.items())
    Path(path).write_text(f"{{\n{lines}\n}}\n")


def main(name: str) -> None:
    application.start()
    plugin: Any = scanscape.classFactory(None)
    plugin.initProcessing()
    shutil.copytree(FOLDER / "inputs", FOLDER / name)
    os.chdir(FOLDER / name)
    for record in (record_names, record_calls, record_model, record_project):
        record()
    for path in (FOLDER / "inputs").iterdir():
        Path(path.name).unlink()


if __name__ == "__main__":
    main(sys.argv[1])
