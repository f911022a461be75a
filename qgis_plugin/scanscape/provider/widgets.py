"""A tick list for several choices. QGIS 3.22's own mixes positions into a list of words, then rejects it."""

from __future__ import annotations

from typing import Any

from processing.gui.wrappers import WidgetWrapper
from qgis.gui import QgsCheckableComboBox


class ChoicesWrapper(WidgetWrapper):
    """For the dialog, the batch table and the modeler."""

    def createWidget(self) -> QgsCheckableComboBox:
        box = QgsCheckableComboBox()
        box.addItems(self.parameterDefinition().options())
        return box

    def setValue(self, value: Any) -> None:
        value = value or self.parameterDefinition().defaultValue() or []
        self.widget.deselectAllOptions()
        self.widget.setCheckedItems(value.split(",") if isinstance(value, str) else list(map(str, value)))

    def value(self) -> list[str]:
        return list(self.widget.checkedItems())
