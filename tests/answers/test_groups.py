"""GROUP, OUTPUT_SUMMARY and restyle: what a model gets out of a run."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from qgis import core

import towns
from files import bands, report_text, rows, write_table
from saying import refusal, run
from scanscape import engine
from tools import snapshot

DECLARED = {a["id"]: a for group in engine.groups() for a in group["algorithms"]}
# The first call of each algorithm, among those whose input is a table that GROUP can split.
SPLIT = {
    name: {key.lower(): value for key, value in given.items()}
    for name, given in reversed(snapshot.CALLS)
    if any(p["name"] == "GROUP" for p in DECLARED[name]["parameters"])
}


@pytest.fixture
def inputs(tmp_path):
    shutil.copytree(snapshot.FOLDER / "inputs", tmp_path, dirs_exist_ok=True)


def plain(row):
    shape = row["geometry"] and row["geometry"].ExportToWkt()
    return {
        **{key: value for key, value in row.items() if key not in ("card", "group", "WKT")},
        "geometry": shape,
    }


@pytest.mark.parametrize("algorithm", SPLIT)
def test_each_group_gets_the_numbers_and_the_rows_of_a_run_on_it_alone(inputs, algorithm):
    given = {**SPLIT[algorithm], **({"replicates": 19} if "replicates" in SPLIT[algorithm] else {})}
    header, *lines = Path(given["input"]).read_text().splitlines()
    # Each half overlaps the other, and is most of the map.
    halves = {"north": lines[len(lines) // 5 :], "south": lines[: len(lines) * 4 // 5]}

    def table(name, parts):
        labelled = [f"{line},{part}" for part in parts for line in halves[part]]
        Path(f"{name}.csv").write_text("\n".join([f"{header},half", *labelled, ""]))
        shutil.copy("shops.prj", f"{name}.prj") if Path(given["input"]).with_suffix(".prj").exists() else None
        return f"{name}.csv"

    layers = [p["name"].lower() for p in DECLARED[algorithm]["parameters"] if p["kind"] == "output_layer"]
    layer = next(
        (name for name in layers if name not in ("output_summary", "output_network")), "output_summary"
    )

    def outputs(name):
        return {layer: f"{name}_layer.csv", "output_summary": f"{name}_summary.csv"}

    both = {"input": table("both", halves), "group": "half", "output_report": "r.html", **outputs("both")}
    run(algorithm, **given | both)
    for half in halves:
        run(algorithm, **given | {"input": table(half, [half]), **outputs(half)})
        for output in {layer, "output_summary"}:
            alone = [plain(row) for row in rows(outputs(half)[output])]
            among = [plain(row) for row in rows(outputs("both")[output]) if row["group"] == half]
            if output == "output_summary":
                words = ("q", "finding", "cautions", "name")
                alone, among = (
                    [{k: v for k, v in row.items() if k not in words} for row in one]
                    for one in (alone, among)
                )
            assert alone == [{key: row[key] for key in alone[0]} for row in among] and alone
    assert "Side by side" in report_text("r.html")


def test_the_input_is_read_once():
    path = write_table(
        "t.csv", ["x", "y", "opened", "closed", "kind"], towns.shops(count=40_000, kinds="abcdefgh")
    )

    def bytes_read(**given):
        before = int(Path("/proc/self/io").read_text().split()[1])
        run("quadrattest", input=path, replicates=0, **given)
        return int(Path("/proc/self/io").read_text().split()[1]) - before

    bytes_read()
    assert Path(path).stat().st_size < bytes_read(group="kind") < bytes_read() + Path(path).stat().st_size / 2


def test_q_is_over_the_groups_and_one_with_too_little_stops_nothing():
    quiet = [towns.shops((0.3, 0.3), count=500, kinds=[f"dull{seed}"], seed=seed) for seed in range(2, 6)]
    table = towns.shops(kinds=["bar"]) + sum(quiet, []) + [(*towns.SPOT, 1990, "", "lone")]
    given = {"input": towns.register(table), "start": "2010", "replicates": 199, "cell_size": 200}
    outputs = {"output_summary": "s.gpkg", "output_circles": "c.gpkg", "output_lattice": "m.tif"}
    result = run("turnoverscan", **given, **outputs, group="kind", places=towns.wards())
    *tested, lone = rows("s.gpkg")
    assert (lone["group"], lone["p"]) == ("lone", None) and lone["finding"].startswith("There is no result.")
    p = sorted(row["p"] for row in tested)
    q = [min(5 * p[rank] / (rank + 1) for rank in range(p.index(row["p"]), 5)) for row in tested]
    assert [row["q"] for row in tested] == pytest.approx(q)
    assert result["p"] == tested[0]["q"] == pytest.approx(0.025)
    assert (
        "1 of the 6 values" in result["finding"]
        and "For bar: The number of points grew in Mill" in result["finding"]
    )
    assert {row["group"] for row in rows("c.gpkg")} == {row["group"] for row in tested}
    assert any(name.startswith("bar") and np.nanmax(band) > 0 for name, band in bands("m.tif").items())


def test_a_field_that_gives_no_result_at_all_is_refused():
    given = {"input": towns.register([(*row[:4], index) for index, row in enumerate(towns.shops(count=9))])}
    assert "No value of “kind” gives a result" in str(refusal("quadrattest", **given, group="kind"))


@pytest.mark.parametrize("algorithm", DECLARED)
def test_every_algorithm_has_a_summary_with_what_it_returns(inputs, algorithm):
    given = next(given for name, given in snapshot.CALLS if name == algorithm)
    result = run(algorithm, **given, output_summary="s.gpkg")
    (row,) = rows("s.gpkg")
    numbers = {name.lower() for name, _ in DECLARED[algorithm]["numbers"]} - {"finding", "cautions"}
    assert {name: row[name] for name in numbers} == {name: result.results.get(name) for name in numbers}
    assert row["finding"] in result["finding"] and (row["cautions"] or "") == result["cautions"]
    is_a_test = any(p["name"] == "REPLICATES" for p in DECLARED[algorithm]["parameters"])
    assert not is_a_test or "p" in numbers
    assert not (is_a_test and algorithm.endswith("scan")) or "significant" in numbers


def model(steps, output):
    """A model with the layer INPUT, each of whose steps takes an output of the last. Returns its path."""
    source, made = (
        core.QgsProcessingModelChildParameterSource,
        core.QgsProcessingModelAlgorithm("chain", "tests"),
    )
    made.addModelParameter(
        core.QgsProcessingParameterVectorLayer("INPUT"), core.QgsProcessingModelParameter("INPUT")
    )
    given = source.fromModelParameter("INPUT")
    for index, (algorithm, settings, result) in enumerate(steps):
        child = core.QgsProcessingModelChildAlgorithm(algorithm)
        child.setChildId(output if index == len(steps) - 1 else f"step{index}")
        for name, value in {
            **{k: source.fromStaticValue(v) for k, v in settings.items()},
            "INPUT": given,
        }.items():
            child.addParameterSources(name, [value])
        if index == len(steps) - 1:
            kept = core.QgsProcessingModelOutput("out")
            kept.setChildOutputName(result)
            child.setModelOutputs({"out": kept})
        made.addChildAlgorithm(child)
        given = source.fromChildOutput(child.childId(), result)
    made.updateDestinationParameters()
    assert made.toFile("chain.model3")
    return str(Path("chain.model3").resolve())


def test_a_model_of_native_steps_and_ours_sums_up_the_lodging_of_seoul_by_district(
    shared, qgis, qgis_process
):
    table = shared / "turnover/seoul_lodging.csv"
    scan = {"START": "2005", "REPLICATES": 99, "OPENED": "opened", "CLOSED": "closed", "NOUN": "inns"}
    office = {"FIELD_NAME": "district", "FIELD_TYPE": 2, "FIELD_LENGTH": 9, "FORMULA": 'left("id", 7)'}
    steps = [
        ("native:extractbyexpression", {"EXPRESSION": "x <> ''"}, "OUTPUT"),
        (
            "native:createpointslayerfromtable",
            {"XFIELD": "x", "YFIELD": "y", "TARGET_CRS": "EPSG:5174"},
            "OUTPUT",
        ),
        ("native:fieldcalculator", office, "OUTPUT"),
        ("scanscape:turnoverscan", {**scan, "GROUP": "district"}, "OUTPUT_SUMMARY"),
        ("native:orderbyexpression", {"EXPRESSION": "points", "ASCENDING": False}, "OUTPUT"),
    ]
    qgis_process(model(steps, "last"), INPUT=table, **{"last:out": Path("summary.gpkg").resolve()})
    summary = rows("summary.gpkg")
    header, *lines = table.read_text().splitlines()
    assert len(summary) == 25 and {row["group"] for row in summary} == {line[:7] for line in lines}
    assert all(row["finding"] for row in summary) and summary[0]["points"] > summary[-1]["points"]
    jung = next(row for row in summary if row["group"] == "3010000")
    Path("jung.csv").write_text("\n".join([header, *(line for line in lines if line.startswith("3010000"))]))
    alone = run("turnoverscan", input="jung.csv", crs="EPSG:5174", **scan)
    names = ("p", "points", "appeared", "disappeared", "significant", "finding")
    assert [jung[name] for name in names] == [alone[name] for name in names]


def test_restyle_keeps_the_circles_of_a_table_that_also_has_their_centres():
    run(
        "turnoverscan",
        input=towns.register(towns.shops()),
        start="2010",
        replicates=19,
        output_circles="c.csv",
    )
    run("restyle", input="c.csv", output="again.gpkg")
    areas = [[row["geometry"].Area() for row in rows(path)] for path in ("again.gpkg", "c.csv")]
    assert areas[0] == pytest.approx(areas[1]) and min(areas[0]) > 0


def test_restyle_gives_a_clipped_layer_its_style_and_its_cards(qgis, project):
    given = {
        "INPUT": towns.register(towns.shops()),
        "START": "2010",
        "REPLICATES": 99,
        "PLACES": towns.wards(),
    }
    scanned = engine.run("turnoverscan", {**given, "OUTPUT_CIRCLES": "c.gpkg"}, engine.Listener())
    box = {"INPUT": str(Path("c.gpkg").resolve()), "EXTENT": "500000,501000,5000000,5002000 [EPSG:32633]"}
    clipped = qgis.run("native:extractbyextent", {**box, "CLIP": True, "OUTPUT": "memory:"})["OUTPUT"]
    result = qgis.runAndLoadResults("scanscape:restyle", {"INPUT": clipped, "OUTPUT": "TEMPORARY_OUTPUT"})
    (layer,) = project.mapLayers().values()
    record = json.loads(layer.customProperty("scanscape/record"))
    assert result["CARDS"] == clipped.featureCount() == len(record["cards"]) < len(rows("c.gpkg"))
    assert (record["cards"][0], record["finding"]) == (
        scanned["record"]["cards"][0],
        scanned["record"]["finding"],
    )
    first = layer.renderer().rootRule().children()[0]
    assert first.label() == scanned["styles"]["OUTPUT_CIRCLES"]["rules"][0]["label"]


@pytest.mark.parametrize(
    ("algorithm", "output"),
    [
        ("turnoverscan", "OUTPUT_CIRCLES"),
        ("circularscan", "OUTPUT_CLUSTERS"),
        ("circularscan", "OUTPUT"),
        ("spacetimescan", "OUTPUT_CLUSTERS"),
        ("zonetest", "OUTPUT"),
        ("localstatistics", "OUTPUT"),
    ],
)
def test_restyle_finds_the_classes_that_a_run_gave(inputs, algorithm, output):
    given = next(given for name, given in snapshot.CALLS if name == algorithm)
    first = engine.run(algorithm, {**given, output: "first.gpkg"}, engine.Listener())["styles"][output]
    again = engine.run("restyle", {"INPUT": "first.gpkg", "OUTPUT": "again.gpkg"}, engine.Listener())
    before, after = (
        [(rule["when"], rule["symbol"]) for rule in one["rules"] if "ratio" not in rule["when"]]
        for one in (first, again["styles"]["OUTPUT"])
    )
    assert before == after


def test_restyle_refuses_what_is_no_result():
    assert "fields of a result" in str(refusal("restyle", input=write_table("t.csv", ["x", "y"], [(1, 2)])))


@pytest.mark.parametrize("parameter", ["group", "category"])
def test_the_luck_of_many_tests_is_not_published(parameter):
    def scan(inside, replicates):
        dull = towns.shops((0.3, 0.3), count=2400, kinds="abcdefghijkl")
        table = dull + (towns.shops(inside, kinds="z") if inside else [])
        given = {"start": "2010", "cell_size": 300, "replicates": replicates, parameter: "kind"}
        return run("turnoverscan", input=towns.register(table), output_public="p.html", **given)

    noise = scan(None, 199)
    assert noise["significant"] > 0 and noise["p"] > 0.2 and "<table" not in Path("p.html").read_text()
    assert {"luck_of_many_categories", "no_group_stands_out"} & set(noise.finding["ids"])
    assert "too_few_for_the_parts" not in noise.ids and (parameter == "category" or noise["standing"] == 0)
    remedy = scan((0.9, 0.1), 99).remarks["too_few_for_the_parts"]["remedy"]
    clear = scan((0.9, 0.1), int(remedy["REPLICATES"]))
    assert clear["p"] <= 0.05 and "<table" in Path("p.html").read_text()
    assert not {"luck_of_many_categories", "too_few_for_the_parts"} & clear.ids


def test_fits_that_suit_their_groups_are_not_called_nothing():
    draw = np.random.default_rng(1)
    points = draw.uniform(0, 3000, (100, 2)).repeat(6, axis=0) + draw.normal(0, 50, (600, 2))
    path = write_table("p.csv", ["x", "y", "half"], [(*at, index // 300) for index, at in enumerate(points)])
    result = run("fitcluster", input=path, group="half", replicates=19)
    assert "groups_ran" in result.ids and result["converged"] == 1


def test_a_layer_that_a_step_has_made_is_not_called_output(qgis):
    made = qgis.run(
        "scanscape:kerneldensity",
        {"INPUT": towns.register(towns.shops(count=300)), "OUTPUT": "TEMPORARY_OUTPUT"},
    )
    given = {"INPUT": str(Path("shops.gpkg").resolve()), "SURFACES": [made["OUTPUT"]], "REPLICATES": 0}
    finding = qgis.run("scanscape:surfacetest", given)["FINDING"]
    assert "OUTPUT" not in finding and "density" in finding
