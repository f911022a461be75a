"""The provider inside QGIS: layers as QGIS shows them, models, dialogs, styles and cancelling."""

import itertools
from pathlib import Path
from unittest import mock

import pytest
from osgeo import gdal
from qgis import core
from qgis.core import QgsApplication, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QVariant

from files import rows, write_points, write_table
from tools.qgis_process import Failure
from tools.samples import turnover as city

SHOPS = list(itertools.islice(city.shops(), 400))
QUICK = {"START": "2005", "END": "2020", "REPLICATES": 19, "CELL_SIZE": 300}


@pytest.fixture
def package(tmp_path):
    write_points("shops.gpkg", write_table("shops.csv", city.Shop._fields, SHOPS), city.CRS)
    return str(tmp_path / "shops.gpkg")


@pytest.fixture
def layer(qgis, package):
    yield QgsProject.instance().addMapLayer(QgsVectorLayer(package, "shops"))
    QgsProject.instance().clear()


def scan(qgis, source, **parameters):
    result = qgis.run(
        "scanscape:turnoverscan",
        {"INPUT": source, "OUTPUT_CIRCLES": "TEMPORARY_OUTPUT", **QUICK, **parameters},
    )
    return (
        result["POINTS"],
        result["APPEARED"],
        [(c["x"], c["y"], c["score"], c["p"]) for c in rows(result["OUTPUT_CIRCLES"])],
    )


def twin(qgis, shops):
    return scan(qgis, write_table("twin.csv", city.Shop._fields, shops))


def test_every_kind_of_layer_gives_the_answer_of_its_table(qgis, layer, package, tmp_path):
    text = QgsVectorLayer(f"{(tmp_path / 'shops.csv').as_uri()}?xField=x&yField=y", "text", "delimitedtext")
    memory = layer.materialize(core.QgsFeatureRequest())
    table = QgsVectorLayer(str(tmp_path / "shops.csv"), "table")
    for source in (package, layer, layer.id(), "shops", f"{package}|layerid=0", text, memory, table):
        assert scan(qgis, source) == twin(qgis, SHOPS), source
    assert not [name for name in gdal.ReadDir("/vsimem") or [] if name.startswith("scanscape")]


def test_selections_filters_and_unsaved_edits(qgis, layer, package):
    layer.selectByExpression("id <= 300")
    assert scan(qgis, core.QgsProcessingFeatureSourceDefinition(layer.id(), True)) == twin(qgis, SHOPS[:300])
    assert scan(qgis, f"{package}|subset=id > 100") == twin(qgis, SHOPS[100:])
    layer.startEditing()
    layer.deleteSelectedFeatures()
    assert scan(qgis, layer) == twin(qgis, SHOPS[300:])
    layer.rollBack()
    layer.setSubsetString("id > 200")
    assert scan(qgis, layer) == twin(qgis, SHOPS[200:])


def test_virtual_fields_and_a_repeated_fid(qgis, layer):
    layer.addExpressionField("year(opened)", core.QgsField("since", QVariant.Int))
    assert scan(qgis, layer, OPENED="since")[1] == sum(shop.opened.year >= 2005 for shop in SHOPS)
    memory = layer.materialize(core.QgsFeatureRequest())
    memory.dataProvider().changeAttributeValues({feature.id(): {0: 1} for feature in memory.getFeatures()})
    assert memory.uniqueValues(memory.fields().indexOf("fid")) == {1}
    assert scan(qgis, memory) == twin(qgis, SHOPS)


def test_an_overridden_crs(qgis, layer):
    layer.setCrs(core.QgsCoordinateReferenceSystem("EPSG:32733"))
    result = qgis.run("scanscape:turnoverscan", {"INPUT": layer, "OUTPUT_CIRCLES": "memory:", **QUICK})
    assert QgsVectorLayer(result["OUTPUT_CIRCLES"]).crs().authid() == "EPSG:32733"


def test_an_overridden_encoding(qgis, package, tmp_path):
    gdal.VectorTranslate(
        "old.shp", package, SQLStatement="SELECT geom, opened, closed, 'cafe' AS name FROM shops"
    )
    Path("old.dbf").write_bytes(Path("old.dbf").read_bytes().replace(b"cafe", "кафе".encode("cp1251")))
    Path("old.cpg").write_text("1252")
    old = QgsVectorLayer(str(tmp_path / "old.shp"))
    old.setProviderEncoding("windows-1251")
    result = qgis.run(
        "scanscape:turnoverscan", {"INPUT": old, "CATEGORY": "name", "OUTPUT_CIRCLES": "c.csv", **QUICK}
    )
    assert {circle["category"] for circle in rows(result["OUTPUT_CIRCLES"])} == {"кафе"}


def test_a_copied_layer_still_protects_its_file(qgis, layer, package):
    layer.setSubsetString("id > 200")
    with pytest.raises(core.QgsProcessingException, match="would replace the input"):
        scan(qgis, layer, OUTPUT_CIRCLES=package)


def test_along_streets_the_layer_is_called_stretches_and_may_lack_a_crs(qgis):
    shops = [(10 * i, 0, 2000 + i % 20 if i > 30 else 2015) for i in range(100)]
    given = {
        "INPUT": write_table("street_shops.csv", ("x", "y", "opened"), shops),
        "NETWORK": write_table("street.csv", ("WKT", "name"), [("LINESTRING (0 0, 1000 0)", "High Street")]),
    }
    qgis.runAndLoadResults(
        "scanscape:turnoverscan", {**given, "START": "2012", "OUTPUT_CIRCLES": "TEMPORARY_OUTPUT"}
    )
    loaded = {layer.name(): layer.crs().isValid() for layer in QgsProject.instance().mapLayers().values()}
    QgsProject.instance().clear()
    assert loaded == {"Turnover stretches": False}


def test_results_load_as_a_named_group_that_shows_significance_first(qgis, layer):
    outputs = dict.fromkeys(
        ["OUTPUT_LATTICE", "OUTPUT_MAP", "OUTPUT_ZONES", "OUTPUT_CIRCLES"], "TEMPORARY_OUTPUT"
    )
    qgis.runAndLoadResults("scanscape:turnoverscan", {"INPUT": layer, **outputs, **QUICK})
    group, below = QgsProject.instance().layerTreeRoot().children()
    assert (group.name(), below.layer()) == ("Turnover scan: shops, 2005 to 2020", layer)
    assert [
        (node.name(), node.isVisible(), node.layer().renderer().type()) for node in group.findLayers()[:5]
    ] == [
        ("Turnover circles", True, "RuleRenderer"),
        ("Turnover zones", False, "paletted"),
        ("Turnover map", False, "multibandcolor"),
        ("Turnover scores (Openings: score)", False, "singlebandpseudocolor"),
        ("Openings: radius of the best circle", False, "singlebandpseudocolor"),
    ]
    circles = group.children()[0].layer()
    assert circles.attributeDisplayName(circles.fields().indexOf("vanished")) == "Closed"
    context = core.QgsRenderContext()
    context.setExpressionContext(circles.createExpressionContext())
    renderer, scope = circles.renderer().clone(), context.expressionContext()
    renderer.startRender(context, circles.fields())
    for circle in circles.getFeatures():
        scope.setFeature(circle)
        is_shown = circle["rank"] == 1 or circle["p"] <= 0.05
        label = core.QgsExpression(circles.labeling().settings().fieldName).evaluate(scope)
        assert bool(renderer.symbolsForFeature(circle, context)) == bool(label) == is_shown
        assert circle["summary"] in core.QgsExpression.replaceExpressionText(circles.mapTipTemplate(), scope)
    renderer.stopRender(context)
    assert circle["p"] > 0.05


@pytest.mark.parametrize("algorithm", ["kerneldensity", "quadrattest"])
def test_rasters_and_tiles_load_beneath_the_points(qgis, layer, algorithm):
    qgis.runAndLoadResults(f"scanscape:{algorithm}", {"INPUT": layer, "OUTPUT": "TEMPORARY_OUTPUT"})
    points, group = QgsProject.instance().layerTreeRoot().children()
    assert points.layer() == layer and len(group.children()) == 1


def test_the_maps_of_a_meaningless_run_are_switched_off(qgis, layer):
    qgis.runAndLoadResults(
        "scanscape:circularscan",
        {"INPUT": layer, "CASES": "fid", "REPLICATES": 0, "OUTPUT": "TEMPORARY_OUTPUT"},
    )
    assert [
        node.layer() for node in QgsProject.instance().layerTreeRoot().findLayers() if node.isVisible()
    ] == [layer]


def test_a_selection_is_stated(qgis, layer):
    layer.selectByExpression("id <= 180")
    for selected in (True, False):
        source = core.QgsProcessingFeatureSourceDefinition(layer.id(), selected)
        finding = qgis.run("scanscape:turnoverscan", {"INPUT": source, **QUICK})["FINDING"]
        assert finding.endswith("Only a selection of shops was used: 180 of its 400 features.") == selected


@pytest.mark.parametrize("name", ["c.gpkg", "c.shp", "c.geojson"])
def test_a_style_lasts_with_its_file_and_is_replaced_with_it(qgis, layer, tmp_path, name):
    for replicates, labels in [
        (0, ["Not tested"]),
        (19, ["Busy: many openings and closings", "Could be chance (drawn only if ticked)"]),
    ]:
        scan(qgis, layer, OUTPUT_CIRCLES=str(tmp_path / name), REPLICATES=replicates)
        reopened = QgsVectorLayer(str(tmp_path / name))
        first, *others = [rule.label() for rule in reopened.renderer().rootRule().children()]
        assert [first, *others[-1:]] == labels
        del reopened


def test_the_cancel_button_stops_a_run(qgis, layer, tmp_path):
    feedback = core.QgsProcessingFeedback()
    feedback.progressChanged.connect(lambda percent: percent > 20 and feedback.cancel())
    parameters = {"INPUT": layer, "REPLICATES": 999_999, "OUTPUT_CIRCLES": str(tmp_path / "c.gpkg")}
    with pytest.raises(core.QgsProcessingException, match="Cancelled"):
        qgis.run("scanscape:turnoverscan", parameters, feedback=feedback)
    assert not list(tmp_path.glob("*c.gpkg*")) + list(tmp_path.glob(".scanscape*"))


def test_between_two_native_algorithms_in_a_model(qgis, qgis_process, package, tmp_path):
    source, model = (
        core.QgsProcessingModelChildParameterSource,
        core.QgsProcessingModelAlgorithm("between", "tests"),
    )
    model.addModelParameter(
        core.QgsProcessingParameterFeatureSource("SHOPS"), core.QgsProcessingModelParameter("SHOPS")
    )
    steps = [
        (
            "pick",
            "native:extractbyexpression",
            source.fromModelParameter("SHOPS"),
            {"EXPRESSION": "id <= 300"},
        ),
        ("scan", "scanscape:turnoverscan", source.fromChildOutput("pick", "OUTPUT"), QUICK),
        ("centre", "native:centroids", source.fromChildOutput("scan", "OUTPUT_CIRCLES"), {}),
    ]
    for name, algorithm, given, settings in steps:
        child = core.QgsProcessingModelChildAlgorithm(algorithm)
        child.setChildId(name)
        child.addParameterSources("INPUT", [given])
        for setting, value in settings.items():
            child.addParameterSources(setting, [source.fromStaticValue(value)])
        if name == "centre":
            output = core.QgsProcessingModelOutput("out")
            output.setChildOutputName("OUTPUT")
            child.setModelOutputs({"out": output})
        model.addChildAlgorithm(child)
    model.updateDestinationParameters()
    assert model.toFile("between.model3")
    qgis_process(str(tmp_path / "between.model3"), SHOPS=package, **{"centre:out": tmp_path / "centres.gpkg"})
    centres = [(*row["geometry"].GetPoint_2D(), row["score"], row["p"]) for row in rows("centres.gpkg")]
    assert centres == [pytest.approx(circle, abs=1e-6) for circle in twin(qgis, SHOPS[:300])[2]]


def test_the_menu_names_the_models_without_reading_them_again(qgis, monkeypatch):
    from scanscape.provider import menu

    provider = core.QgsApplication.processingRegistry().providerById("scanscape")
    names = [one.name() for one in provider.algorithms() if isinstance(one, core.QgsProcessingModelAlgorithm)]
    monkeypatch.delattr(core, "QgsProcessingModelAlgorithm")
    iface = mock.Mock(**{"mainWindow.return_value": None})
    menu.Menu(iface, provider.models, None)
    entries = [call.args[1].text() for call in iface.addPluginToMenu.call_args_list]
    assert names and sorted(entries[2:-1]) == sorted(f"Open in the Modeler: {name}" for name in names)


def test_every_shipped_model_is_valid(qgis):
    algorithms = QgsApplication.processingRegistry().providerById("scanscape").algorithms()
    models = [a for a in algorithms if isinstance(a, core.QgsProcessingModelAlgorithm)]
    assert len(models) == len(list(Path(city.__file__).parents[2].glob("qgis_plugin/scanscape/models/*"))) > 0
    assert [model.validate() for model in models] == [(True, [])] * len(models)


def test_an_error_on_the_command_line_says_everything_and_has_no_traceback(qgis_process, package):
    with pytest.raises(Failure) as failure:
        qgis_process("turnoverscan", INPUT=package, OPENED="start")
    assert 'has no field "start". Its fields are: fid, id, x' in str(failure.value)
    assert "Traceback" not in str(failure.value)
