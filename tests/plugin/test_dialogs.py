"""Dialogs speak the user's language, while scripts and models keep their ids."""

import gc
import re
from pathlib import Path
from unittest import mock
from urllib.parse import unquote, urlparse

import pytest
from qgis import core, gui
from qgis.PyQt.QtWidgets import QComboBox, QDialog

from files import rows, write_table
from tools import manual

SHOPS = [(x, y, 2000 + (x * y) % 17, 2018 if x < y else "") for x in range(12) for y in range(12)]


@pytest.fixture(autouse=True)
def _widgets_are_deleted_here():
    yield
    gc.collect()


def algorithm(name):
    return core.QgsApplication.processingRegistry().createAlgorithmById(f"scanscape:{name}")


def algorithms():
    every = core.QgsApplication.processingRegistry().providerById("scanscape").algorithms()
    return [one for one in every if not isinstance(one, core.QgsProcessingModelAlgorithm)]


def test_choices_show_phrases_and_give_ids(qgis):
    from processing.gui.wrappers import WidgetWrapperFactory

    scan, dialog, context = algorithm("turnoverscan"), QDialog(), core.QgsProcessingContext()
    patterns, order = (
        WidgetWrapperFactory.create_wrapper(scan.parameterDefinition(name), dialog)
        for name in ("PATTERNS", "DATE_ORDER")
    )
    box, other = patterns.createWrappedWidget(context), order.createWrappedWidget(context)
    assert [box.itemText(i) for i in range(4)] == [
        "Openings",
        "Closings",
        "Trend in openings",
        "Trend in closings",
    ]
    assert (patterns.parameterValue(), order.parameterValue()) == (["app", "dis"], None)
    box.toggleItemCheckState(3)
    order.setParameterValue("mdy", context)
    assert (other.currentText(), order.parameterValue()) == ("Month first", "mdy")
    assert scan.parameterDefinition("PATTERNS").checkValueIsAcceptable(patterns.parameterValue())
    assert "['app', 'dis', 'dis_trend']" in scan.asPythonCommand(
        {"PATTERNS": patterns.parameterValue()}, context
    )


class ByName(dict):
    def values(self):
        return [self[name] for name in sorted(self)]


@pytest.mark.parametrize("order", [dict, ByName])
@pytest.mark.parametrize(
    ("name", "field", "preset"), [("echelonscan", "POPULATION", "people"), ("colocation", "TYPE", "kind")]
)
def test_fields_are_preset_in_whatever_order_a_dialog_sets_them_up(project, order, name, field, preset):
    from processing.core.ProcessingConfig import ProcessingConfig
    from processing.gui.ParametersPanel import ParametersPanel

    class Panel(ParametersPanel):
        def initWidgets(self):
            self.wrappers = order()
            super().initWidgets()

    ProcessingConfig.initialize()
    fields = "field=note:string&field=kind:string&field=people:integer"
    project.addMapLayer(core.QgsVectorLayer(f"Point?crs=EPSG:32633&{fields}", "a", "memory"))
    window, bar, shown = QDialog(), gui.QgsMessageBar(), algorithm(name)
    window.in_place, window.active_layer, window.messageBar = False, None, lambda: bar
    panel = Panel(window, shown)
    assert panel.wrappers[field].parameterValue() == preset


def test_a_qgis_whose_dialogs_take_no_class_gets_a_type_that_is_registered(qgis, monkeypatch):
    from scanscape import engine
    from scanscape.provider import widgets

    model = next(one for one in engine.algorithms()[0]["parameters"] if one["kind"] == "choice")
    for release, key in [(34400, "class"), (40200, "class"), (40300, "widget_type")]:
        monkeypatch.setattr(widgets, "core", mock.Mock(Qgis=mock.Mock(QGIS_VERSION_INT=release)))
        ((found, value),) = widgets.metadata(model)["widget_wrapper"].items()
        assert found == key
    scan = algorithm("turnoverscan")
    definition = scan.parameterDefinition(model["name"])
    made = widgets._factory.createWidgetWrapper(definition, gui.QgsProcessingGui.WidgetType.Standard)
    assert value == widgets._factory.parameterType() and isinstance(made, widgets.Wrapper)


def test_the_modeler_keeps_ids_and_ties_patterns_to_an_input(qgis):
    from processing.modeler.ModelerParametersDialog import ModelerParametersDialog

    model, source = (
        core.QgsProcessingModelAlgorithm("model", "tests"),
        core.QgsProcessingModelChildParameterSource,
    )
    which = core.QgsProcessingParameterEnum("WHICH", "Which", ["a", "b", "c", "d"], True)
    model.addModelParameter(which, core.QgsProcessingModelParameter("WHICH"))
    scan = algorithm("turnoverscan")
    dialog = ModelerParametersDialog(scan, model)
    dialog.widget.widget.wrappers["PATTERNS"].findChild(gui.QgsCheckableComboBox).toggleItemCheckState(2)
    name = model.addChildAlgorithm(dialog.createAlgorithm())
    again = ModelerParametersDialog(scan, model, name)
    assert [one.staticValue() for one in again.createAlgorithm().parameterSources()["PATTERNS"]] == [
        ["app", "dis", "app_trend"]
    ]

    widget = again.widget.widget.wrappers["PATTERNS"]
    assert any(box.findText("Which") >= 0 for box in widget.findChildren(QComboBox))
    widget.setWidgetValue(source.fromModelParameter("WHICH"))
    child = again.createAlgorithm()
    child.addParameterSources(
        "INPUT", [source.fromStaticValue(write_table("shops.csv", ["x", "y", "opened", "closed"], SHOPS))]
    )
    output = core.QgsProcessingModelOutput("circles")
    output.setChildOutputName("OUTPUT_CIRCLES")
    child.setModelOutputs({"circles": output})
    model.setChildAlgorithm(child)
    model.updateDestinationParameters()
    qgis.run(
        model, {"WHICH": [1], model.destinationParameterDefinitions()[0].name(): str(Path("c.csv").resolve())}
    )
    assert {circle["pattern"] for circle in rows("c.csv")} == {"dis"}


def test_help_names_no_id_of_a_choice_or_a_parameter(qgis):
    for one in algorithms():
        texts = [one.shortHelpString(), *(parameter.help() for parameter in one.parameterDefinitions())]
        assert not re.findall(r"`|\b(?:[A-Z]+_[A-Z]+|bernoulli|poisson|lgcp|app_trend)\b", " ".join(texts)), (
            one.name()
        )


@pytest.mark.parametrize(
    ("words", "wanted"),
    [
        ("hotspot", "circularscan echelonscan rasterechelonscan turnoverscan kerneldensity"),
        ("cluster", "circularscan echelonscan distancefunctions fitcluster"),
        ("disease", "circularscan echelonscan multivariatescan"),
        ("outbreak", "circularscan"),
        ("crime", "circularscan kerneldensity"),
        ("SaTScan", "circularscan readsatscan"),
        ("Kulldorff", "circularscan"),
        ("Ripley", "distancefunctions"),
        ("crash", "networkdensity"),
        ("emerging", "spacetimescan"),
        ("KDE", "kerneldensity"),
        ("heatmap", "kerneldensity"),
        ("relative risk", "circularscan echelonscan"),
    ],
)
def test_the_toolbox_search(qgis, words, wanted):
    shown = set(searched(words))
    assert {f"scanscape:{name}" for name in wanted.split()} <= shown and "scanscape:lifetimes" not in shown


@pytest.mark.parametrize(
    ("word", "wanted"),
    [
        ("shops", "turnoverscan"),
        ("store", "turnoverscan"),
        ("forest", "turnoverscan"),
        ("mortality", "circularscan"),
        ("crash", "incidenthotspots"),
        ("cancer", "circularscan"),
        ("emerging", "incidenthotspots"),
    ],
)
def test_the_toolbox_finds_the_right_tool_first(qgis, word, wanted):
    assert [name for name in searched(word) if name.startswith("scanscape:")][0] == f"scanscape:{wanted}"


def searched(words):
    def found(index):
        own = tree.algorithmForIndex(index)
        below = [
            name
            for row in range(tree.model().rowCount(index))
            for name in found(tree.model().index(row, 0, index))
        ]
        return [own.id()] if own else below

    tree = gui.QgsProcessingToolboxTreeView(None, core.QgsApplication.processingRegistry())
    tree.setFilterString(words)
    return found(tree.rootIndex())


def test_the_manual_has_a_page_for_each_help_button_and_no_broken_link(qgis, tmp_path):
    manual.write(tmp_path)
    for one in algorithms():
        page = Path(unquote(urlparse(one.helpUrl()).path))
        assert (
            page.parent.name == "manual"
            and f">{one.displayName()}</h1>" in (tmp_path / page.name).read_text()
        )
    for page in tmp_path.rglob("*.html"):
        for path, _, anchor in (
            link.partition("#") for link in re.findall(r'(?:href|src)="([^"]*)"', page.read_text())
        ):
            target = page.parent / path if path else page
            assert target.is_file() and (not anchor or f'id="{anchor}"' in target.read_text()), (
                page.name,
                path,
                anchor,
            )
