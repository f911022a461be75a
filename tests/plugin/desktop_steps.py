"""A day in the QGIS desktop. `test_desktop.py` runs this inside it."""

import gc
import random
import zipfile
from pathlib import Path

from qgis import core, utils
from qgis.PyQt.QtCore import QEvent, QThreadPool, QUrl
from qgis.PyQt.QtWidgets import QAction, QApplication, QMenu, QTableView

from tools.desktop import dialog, press_run, wait

PROJECT = core.QgsProject.instance()


def install(archive):
    import pyplugin_installer

    pyplugin_installer.instance().installFromZipFile(str(archive))
    wait(0.3)
    assert core.QgsApplication.processingRegistry().algorithmById("scanscape:circularscan")


def another_release(archive):
    """The same ZIP with a byte more at the end of each engine."""
    with zipfile.ZipFile(archive) as old, zipfile.ZipFile("next.zip", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name) + (b"\0" if "/engines/" in name else b""))
    return Path("next.zip").resolve()


def load(source, name):
    layer = PROJECT.addMapLayer(core.QgsVectorLayer(str(source), name, "ogr"))
    assert layer.isValid()
    return layer


def to_load(path):
    return core.QgsProcessingOutputLayerDefinition(str(Path(path).resolve()), PROJECT)


def run(algorithm, **values):
    opened = dialog(algorithm, **values)
    results = press_run(opened)
    opened.close()
    opened.deleteLater()
    core.QgsApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.collect()
    assert results, f"{algorithm} failed"
    return results


def zoom_about():
    for step in (utils.iface.zoomFull, utils.iface.mapCanvas().zoomIn, utils.iface.mapCanvas().zoomOut):
        step()
        wait(0.4)


def showing(name):
    (layer,) = [layer for layer in PROJECT.mapLayers().values() if name in layer.source()]
    return layer


def a_table_without_a_crs():
    draw = random.Random(1)
    rows = [f"{x},{y},{draw.randrange(5) + 9 * (x + y < 4)},100" for x in range(9) for y in range(9)]
    Path("plain.csv").write_text("\n".join(["x,y,cases,people", *rows, ""]))
    table = load(Path("plain.csv").resolve(), "plain")
    assert run("circularscan", INPUT=table.id(), CASES="cases", POPULATION="people")["P"] == 0.001
    # By now the job's thread has ended, and with it whatever PROJ kept for that thread.
    wait(2)
    zoom_about()
    assert sorted(layer.name() for layer in PROJECT.mapLayers().values()) == [
        "Clusters",
        "Core and edge of the clusters",
        "plain",
    ]
    assert not [item.text() for item in utils.iface.messageBar().items() if "No transform" in item.text()]


def five_filtered_layers():
    layers = [
        load(f"{Path('years.gpkg').resolve()}|layername=years|subset=year={y}", str(y))
        for y in range(2015, 2020)
    ]
    results = run(
        "lifetimes", LAYERS=[layer.id() for layer in layers], TIMES="2015,2016,2017,2018,2019", ID="id"
    )
    assert results["POINTS"] == 14


def again_onto_loaded_outputs():
    shops = load(Path("shops.gpkg").resolve(), "shops")
    given = {"INPUT": shops.id(), "OPENED": "opened", "CLOSED": "closed", "REPLICATES": 19}
    given |= {"OUTPUT_CIRCLES": to_load("circles.gpkg"), "OUTPUT_MAP": to_load("map.tif")}
    run("turnoverscan", **given, CELL_SIZE=400, CIRCLES=3)
    zoom_about()
    circles, raster = showing("circles.gpkg"), showing("map.tif")
    table, width = utils.iface.showAttributeTable(circles), raster.width()
    assert circles.featureCount() == 3
    run("turnoverscan", **given, CELL_SIZE=200, CIRCLES=5)
    zoom_about()
    assert (showing("circles.gpkg"), showing("map.tif")) == (circles, raster)
    assert circles.featureCount() == len(list(circles.getFeatures())) == 5
    assert raster.width() in (2 * width - 1, 2 * width) and raster.renderer().type() == "multibandcolor"
    assert [view.model().rowCount() for view in table.findChildren(QTableView, "mTableView")] == [5]
    table.close()


def choose_in_the_menu(words):
    (action,) = [
        one
        for one in utils.iface.mainWindow().findChildren(QAction)
        if words in one.text() and one.associatedWidgets()
    ]
    action.trigger()
    wait(0.5)


def presets(algorithm, active, *names):
    """The layer and the fields with which a dialog opens."""
    utils.iface.setActiveLayer(PROJECT.mapLayersByName(active)[0])
    opened = dialog(algorithm)
    values = [opened.mainWidget().wrappers[name].parameterValue() or None for name in ("INPUT", *names)]
    opened.close()
    return [
        values[0]
        and core.QgsProcessingUtils.mapLayerFromString(
            values[0], opened.mainWidget().processing_context
        ).name(),
        *values[1:],
    ]


def listed_types():
    """What the arrow beside the type of the cases offers. The last is chosen."""
    utils.iface.setActiveLayer(PROJECT.mapLayersByName("patients")[0])
    opened = dialog("relativerisk")
    wrapper = opened.mainWidget().wrappers["CASE"]
    wrapper.wrappedWidget().actions()[0].trigger()
    menu = wrapper.wrappedWidget().findChild(QMenu)
    offered = [action.text() for action in menu.actions()]
    menu.actions()[-1].trigger()
    menu.close()
    assert wrapper.parameterValue() == offered[-1]
    opened.close()
    return offered


def the_samples_and_their_dialogs():
    PROJECT.clear()
    choose_in_the_menu("Load Sample Data")
    layers = PROJECT.mapLayers().values()
    assert len(layers) == 36 and all(
        layer.isValid() and layer.crs().authid() == "EPSG:32633" for layer in layers
    )
    canvas, (layer,) = utils.iface.mapCanvas(), PROJECT.mapLayersByName("shops")
    map_of, shops = canvas.extent(), canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent())
    spare = min(map_of.width() / shops.width(), map_of.height() / shops.height())
    assert map_of.contains(shops) and spare < 1.2, map_of
    assert listed_types() == ["case", "control"]
    assert presets("turnoverscan", "districts", "OPENED", "CLOSED", "CATEGORY") == [
        "shops",
        "opened",
        "closed",
        None,
    ]
    assert presets("circularscan", "districts", "CASES", "POPULATION") == ["districts", None, "people"]
    assert presets("quadrattest", "oaks") == ["oaks"]
    assert presets("relativerisk", "patients", "TYPE") == ["patients", "status"]
    assert presets("turnoverscan", "traders", "NETWORK") == ["traders", None]
    points, lines = presets("networkdensity", "traders", "NETWORK")
    assert points == "traders" and "streets" in lines
    for name in ("circularscan", "simulatepoints"):
        page = QUrl(
            core.QgsApplication.processingRegistry().algorithmById(f"scanscape:{name}").helpUrl()
        ).toLocalFile()
        assert f"scanscape:{name}" in Path(page).read_text()
    choose_in_the_menu("Open in the Modeler: Turnover")
    (modeler,) = [
        window for window in QApplication.topLevelWidgets() if type(window).__name__ == "ModelerDialog"
    ]
    assert modeler.isVisible() and len(modeler.model().childAlgorithms()) == 2
    modeler.close()


def a_batch_keeps_its_choices():
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog

    utils.iface.setActiveLayer(PROJECT.mapLayersByName("shops")[0])
    batch = BatchAlgorithmDialog(
        core.QgsApplication.processingRegistry().createAlgorithmById("scanscape:turnoverscan")
    )
    row = {
        wrapper.parameterDefinition().name(): wrapper for wrapper in batch.mainWidget().wrappers[0] if wrapper
    }
    assert (row["PATTERNS"].parameterValue(), row["COMBINE"].parameterValue()) == (["app", "dis"], "sum")
    assert [row[name].parameterValue() or None for name in ("OPENED", "CATEGORY")] == ["opened", None]
    batch.deleteLater()


def the_answer_is_on_the_screen():
    from processing.core.ProcessingResults import resultsList

    utils.iface.setActiveLayer(PROJECT.mapLayersByName("shops")[0])
    run("turnoverscan", REPLICATES=39)
    title = "Turnover scan: shops, 2005 to 2020"
    gc.collect()
    group = PROJECT.layerTreeRoot().children()[0]
    assert group.name() == resultsList.getResults()[-1].name and group.name().startswith(title)
    legend = core.QgsLayerTreeModel(PROJECT.layerTreeRoot())
    entries = [
        [entry.data(0).split(":")[0] for entry in legend.layerLegendNodes(node)] for node in group.children()
    ]
    assert entries == [
        ["Busy", "Growing", "Declining", "Could be chance (drawn only if ticked)"],
        ["Busy", "Growing", "Declining"],
        [],
    ]
    # No result is offered as data, and a layer of polygons is not taken for points.
    assert presets("circularscan", "Turnover circles") == ["shops"]
    PROJECT.removeMapLayers(
        [layer.id() for layer in PROJECT.mapLayers().values() if layer.name() != "districts"]
    )
    assert presets("kerneldensity", "districts") == [None]
    load(Path("shops.gpkg").resolve(), "shops")


def disabled_with_its_dialog_open():
    opened = dialog("quadrattest", INPUT=showing("shops.gpkg").id(), REPLICATES=19)
    utils.unloadPlugin("scanscape")
    wait(0.3)
    assert press_run(opened)["DF"] == 24
    opened.close()


def a_day(archive):
    # Idle threads end after this, and not after the usual 30 seconds.
    manager = core.QgsApplication.taskManager()
    for pool in [
        QThreadPool.globalInstance(),
        *([manager.threadPool()] if hasattr(manager, "threadPool") else []),
    ]:
        pool.setExpiryTimeout(300)
    install(archive)
    a_table_without_a_crs()
    install(archive)
    five_filtered_layers()
    install(another_release(archive))
    copies = Path(core.QgsApplication.qgisSettingsDirPath(), "scanscape-engines")
    (copy,) = copies.glob("*/*")
    assert copy.read_bytes().endswith(b"\0") and str(copy) in Path("/proc/self/maps").read_text()
    again_onto_loaded_outputs()
    the_samples_and_their_dialogs()
    a_batch_keeps_its_choices()
    the_answer_is_on_the_screen()
    disabled_with_its_dialog_open()
    Path("done").touch()
