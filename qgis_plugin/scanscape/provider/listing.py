"""A list to choose from, for text that names a value of a field, or a field of several layers."""

from __future__ import annotations

from typing import Any

from qgis import core
from qgis.PyQt.QtCore import QPoint
from qgis.PyQt.QtWidgets import QLineEdit, QMenu

from . import sources

_MOST = 200


def offer(edit: QLineEdit, source: str, wrappers: dict[str, Any]) -> None:
    """Gives a line of text an arrow that lists what the parameter `source` holds at the moment."""

    def show() -> None:
        menu = QMenu(edit)
        for text in choices(source, {name: wrappers[name].parameterValue() for name in ("INPUT", source)}):
            menu.addAction(text.replace("&", "&&")).triggered.connect(lambda _, text=text: edit.setText(text))
        if menu.isEmpty():
            menu.addAction("Choose the layer and its fields first").setEnabled(False)
        menu.aboutToHide.connect(menu.deleteLater)
        menu.popup(edit.mapToGlobal(QPoint(0, edit.height())))

    arrow = core.QgsApplication.getThemeIcon("/mActionArrowDown.svg")
    action = edit.addAction(arrow, QLineEdit.ActionPosition.TrailingPosition)
    action.setText("Choose from a list")
    action.triggered.connect(show)


def choices(source: str, values: dict[str, Any]) -> list[str]:
    """The values of the field that `source` names, or the fields that all its layers have."""
    context = core.QgsProcessingContext()
    context.setProject(core.QgsProject.instance())

    def opened(value: Any) -> Any:
        found = sources.in_project(value, context) if value else None
        return found or isinstance(value, str) and core.QgsProcessingUtils.mapLayerFromString(value, context)

    given = values[source] if source == "LAYERS" and values[source] else [values["INPUT"]]
    layers = [layer for layer in map(opened, given) if isinstance(layer, core.QgsVectorLayer)]
    if not layers:
        return []
    if source == "LAYERS":
        return [
            name for name in layers[0].fields().names() if all(name in one.fields().names() for one in layers)
        ]
    found = layers[0].uniqueValues(layers[0].fields().lookupField(values[source] or ""), _MOST)
    whole = (int(value) if isinstance(value, float) and value.is_integer() else value for value in found)
    return sorted(str(value) for value in whole if isinstance(value, (str, int, float)) and value != "")
