"""An afternoon with the panel. `test_desktop.py` runs this inside the QGIS desktop."""

import itertools
import math
import shutil
from pathlib import Path
from unittest import mock

from qgis import core, utils
from qgis.PyQt.QtCore import QEvent, QPoint, QPointF, Qt
from qgis.PyQt.QtGui import QDesktopServices, QMouseEvent
from qgis.PyQt.QtWidgets import QApplication, QDockWidget, QLabel, QPushButton

from tools.desktop import dialog, press_run, wait
from tools.qgis_process import ROOT

from .desktop_steps import PROJECT, install, load, run, to_load

QUICK = {"START": "2010", "REPLICATES": 39, "CELL_SIZE": 150}


def panel():
    return utils.iface.mainWindow().findChild(QDockWidget, "scanscape_panel")


def press(text):
    (button,) = [one for one in panel().findChildren(QPushButton) if text in one.text() and one.isVisible()]
    assert button.isEnabled()
    button.click()
    wait(0.4)


def click(widget, at):
    for kind in (QEvent.Type.MouseButtonPress, QEvent.Type.MouseButtonRelease):
        left = Qt.MouseButton.LeftButton
        QApplication.sendEvent(
            widget, QMouseEvent(kind, QPointF(at), left, left, Qt.KeyboardModifier.NoModifier)
        )
    wait(0.4)


def click_row(listed, row):
    click(listed.viewport(), listed.visualItemRect(listed.item(row)).center())


def texts():
    return [label.text() for label in panel().findChildren(QLabel) if label.isVisible()]


def titles():
    return [panel().clusters.item(row).text() for row in range(panel().clusters.count())]


def open_dialog():
    (opened,) = [one for one in QApplication.allWidgets() if hasattr(one, "runButton") and one.isVisible()]
    return opened


def groups():
    return [(group.name(), group.itemVisibilityChecked()) for group in PROJECT.layerTreeRoot().findGroups()]


def a_newcomer_is_led_to_a_dialog():
    guide = panel().guide
    assert guide.isVisible()
    opened = set()
    for have in range(guide.have.count()):
        guide.have.setCurrentRow(have)
        for ask in range(guide.ask.count()):
            guide.ask.itemClicked.emit(guide.ask.item(ask))
            opened.add(open_dialog().algorithm().name())
            open_dialog().close()
    assert {"turnoverscan", "circularscan", "spacetimescan", "surfacetest", "rasterechelonscan"} <= opened


def a_cluster_is_chosen(shops, wards, names):
    outputs = {"OUTPUT_CIRCLES": to_load("circles.gpkg"), "OUTPUT_REPORT": str(Path("report.html").resolve())}
    results = run("turnoverscan", INPUT=shops.id(), PLACES=wards.id(), NOUN="shops", **QUICK, **outputs)
    wait(0.4)
    assert results["FINDING"] in texts() and f"in {names[0]}," in results["FINDING"]
    assert titles()[0].startswith(f"1 {names[0]}") and titles()[1].startswith(f"2 {names[2]}")
    assert panel().finding.textFormat() == Qt.TextFormat.PlainText
    (bar,) = [item for item in utils.iface.messageBar().items() if item.objectName() == "scanscape_finding"]
    assert bar.height() < 3 * bar.fontMetrics().height()

    (layer,) = [one for one in PROJECT.mapLayers().values() if "circles.gpkg" in one.source()]
    first, second = list(layer.getFeatures())[:2]
    canvas = utils.iface.mapCanvas()
    click_row(panel().clusters, 1)
    assert canvas.center().distance(second["x"], second["y"]) < 20
    assert any(f"from {second['at_start']} in 2010 to {second['at_end']} in 2020" in text for text in texts())

    utils.iface.zoomFull()
    wait(0.5)
    pixel = canvas.getCoordinateTransform().transform(first["x"], first["y"])
    click(canvas.viewport(), QPoint(round(pixel.x()), round(pixel.y())))
    assert panel().clusters.currentRow() == 0 and canvas.center().distance(first["x"], first["y"]) < 20

    press("Select its points")
    centre, reach = (first["x"], first["y"]), first["radius"] + 1e-6
    held = {one.id() for one in shops.getFeatures() if math.dist((one["x"], one["y"]), centre) <= reach}
    assert set(shops.selectedFeatureIds()) == held and len(held) == first["points"]
    shops.removeSelection()
    with mock.patch.object(QDesktopServices, "openUrl") as browser:
        press("Open report")
    assert browser.call_args.args[0].toLocalFile() == results["OUTPUT_REPORT"]
    return results


def a_page_is_made(results, names):
    press("Make a page")
    (layout,) = PROJECT.layoutManager().printLayouts()
    (designer,) = utils.iface.openLayoutDesigners()
    assert layout.itemById("Finding").currentText() == results["FINDING"]
    assert layout.itemById("Title").currentText().endswith("2010 to 2020")
    cells = [[cell.content() for cell in row] for row in layout.multiFrames()[0].tableContents()]
    assert [row[1] for row in cells[:3]] == ["Place", names[0], names[2]]
    paper = layout.pageCollection().page(0).rect()
    items = [
        layout.itemById(name) for name in ("Title", "Finding", "Map", "Legend", "Scale", "Table", "Notes")
    ]
    assert (round(paper.width()), round(paper.height())) == (210, 297)
    boxes = [item.sceneBoundingRect().adjusted(0.5, 0.5, -0.5, -0.5) for item in items]
    assert all(paper.contains(box) for box in boxes)
    for one, other in itertools.combinations(boxes, 2):
        assert not one.intersects(other), (one, other)
    model = items[3].model()
    entries = [one.data(0) for node in model.rootGroup().findLayers() for one in model.layerLegendNodes(node)]
    assert any("Growing" in entry for entry in entries) and not any("chance" in entry for entry in entries)
    exporter = core.QgsLayoutExporter(layout)
    assert exporter.exportToPdf("page.pdf", exporter.PdfExportSettings()) == exporter.ExportResult.Success
    designer.close()
    wait(0.3)


def it_is_run_again(results):
    before = groups()[0][0]
    press("Run again")
    opened = open_dialog()
    assert press_run(opened)["FINDING"] == results["FINDING"]
    opened.setParameters({"CIRCLES": 3})
    press_run(opened)
    opened.close()
    wait(0.4)
    assert groups() == [(f"Circles to report: 3 – {before}", True), (before, False), (before, False)]
    assert len(titles()) == 3


def it_outlasts_the_project_and_a_move(results):
    assert PROJECT.write("saved.qgz")
    PROJECT.clear()
    wait(0.4)
    assert panel().guide.isVisible()
    assert PROJECT.read("saved.qgz")
    wait(0.6)
    assert panel().choice.count() == 4
    panel().choice.activated.emit(2)
    assert results["FINDING"] in texts(), texts()
    PROJECT.clear()
    Path("elsewhere").mkdir()
    for name in ("circles.gpkg", "report.html"):
        shutil.move(name, "elsewhere")
    layer = load(Path("elsewhere/circles.gpkg").resolve(), "moved")
    wait(0.4)
    assert results["FINDING"] in texts() and len(titles()) == layer.featureCount()
    assert panel().buttons["Open report"].isEnabled()
    press("Select its points")
    assert any(text.startswith("Add shops to the project") for text in texts())
    PROJECT.removeMapLayer(layer.id())
    wait(0.4)
    assert panel().guide.isVisible()


def a_remedy_is_applied():
    run("kerneldensity", INPUT=load(Path("counts.gpkg").resolve(), "counts").id())
    wait(0.4)
    ((name, _),) = groups()
    assert any("seems to hold counts" in text for text in texts())
    press("Run with")
    while not open_dialog().runButton().isEnabled():
        wait(0.2)
    open_dialog().close()
    wait(0.4)
    assert groups() == [(f"{name} weighted by count", True), (name, False)]
    assert not any("seems to hold counts" in text for text in texts())
    PROJECT.clear()


def a_selection_is_not_forgotten():
    layer = load(Path("counts.gpkg").resolve(), "counts")
    layer.selectByExpression("fid <= 300")
    run("kerneldensity", INPUT=core.QgsProcessingFeatureSourceDefinition(layer.id(), True))
    wait(0.4)
    press("Run with")
    assert len(groups()) == 1 and any("Check the selection" in text for text in texts())
    assert press_run(open_dialog())["POINTS"] == 300
    open_dialog().close()
    PROJECT.clear()


def a_result_of_an_earlier_release():
    shutil.copytree(ROOT / "tests/released/fa08dc7/project", "old")
    assert PROJECT.read("old/saved.qgz")
    wait(0.6)
    (circles,) = PROJECT.mapLayersByName("circles")
    assert any("has no cards" in text for text in texts()) and len(titles()) == circles.featureCount()
    assert not any(panel().buttons[name].isEnabled() for name in ("Run again", "Select its points"))
    first = next(circles.getFeatures())
    click_row(panel().clusters, 0)
    assert (
        utils.iface.mapCanvas().center().distance(first["x"], first["y"]) < 20 and first["summary"] in texts()
    )
    press("Make a page")
    (designer,) = utils.iface.openLayoutDesigners()
    assert designer.layout().itemById("Map") is not None
    designer.close()
    wait(0.3)
    PROJECT.clear()


def a_batch_and_an_iteration_keep_every_run(shops, wards, names):
    from processing.core.ProcessingResults import resultsList
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog

    utils.iface.setActiveLayer(shops)
    batch = BatchAlgorithmDialog(
        core.QgsApplication.processingRegistry().createAlgorithmById("scanscape:turnoverscan")
    )
    table = batch.mainWidget()
    table.addRow()
    for row, wrappers in enumerate(table.wrappers):
        values = {**QUICK, "START": f"201{row}", "INPUT": shops.id()}
        for wrapper in filter(None, wrappers):
            if (name := wrapper.parameterDefinition().name()) in values:
                wrapper.setParameterValue(values[name], table.processing_context)
        for name, path in [("OUTPUT_CIRCLES", f"batch{row}.gpkg"), ("OUTPUT_REPORT", f"batch{row}.html")]:
            cell = table.tblParameters.cellWidget(row + 1, table.parameter_to_column[name])
            cell.setValue(str(Path(path).resolve()))
    table.checkLoadLayersOnCompletion.setChecked(True)
    batch.show()
    press_run(batch)
    batch.close()
    wait(0.6)
    assert [(name[-12:], on) for name, on in groups()] == [("2011 to 2020", True), ("2010 to 2020", True)]
    assert {"batch0.html", "batch1.html"} <= {Path(one.filename).name for one in resultsList.getResults()}

    wards.setSubsetString("name NOT IN ('Park', 'Cross', 'Forge', 'Moor', 'Hill', 'Wood')")
    opened = dialog("quadrattest", INPUT=shops.id(), REGION=wards.id(), REPLICATES=19)
    given = {**opened.createProcessingParameters()}
    opened.close()
    from processing.gui.AlgorithmExecutor import executeIterating
    from processing.tools.dataobjects import createContext

    algorithm = core.QgsApplication.processingRegistry().createAlgorithmById("scanscape:quadrattest")
    feedback = core.QgsProcessingFeedback()
    assert executeIterating(algorithm, given, "REGION", createContext(feedback), feedback)
    wait(0.6)
    runs = groups()[2:]
    assert sorted(runs) == sorted((f"Study area: {name} – Quadrat test: shops", True) for name in names)
    reports = set()
    for row in range(2, 5):
        panel().choice.activated.emit(row)
        with mock.patch.object(QDesktopServices, "openUrl") as browser:
            press("Open report")
        reports.add(Path(browser.call_args.args[0].toLocalFile()).read_text())
    assert len(reports) == 3


def an_afternoon(archive, *names):
    utils.iface.mainWindow().setGeometry(0, 0, 1400, 1000)
    install(archive)
    a_newcomer_is_led_to_a_dialog()

    def inputs():
        return load(Path("shops.gpkg").resolve(), "shops"), load(Path("wards.geojson").resolve(), "wards")

    results = a_cluster_is_chosen(*inputs(), names)
    a_page_is_made(results, names)
    it_is_run_again(results)
    it_outlasts_the_project_and_a_move(results)
    a_remedy_is_applied()
    a_selection_is_not_forgotten()
    a_result_of_an_earlier_release()
    a_batch_and_an_iteration_keep_every_run(*inputs(), names)

    utils.unloadPlugin("scanscape")
    core.QgsApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    wait(0.3)
    assert panel() is None
    click(utils.iface.mapCanvas().viewport(), QPoint(50, 50))
    PROJECT.clear()
    wait(0.3)
    Path("done").touch()
