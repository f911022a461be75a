"""Choices that show phrases and give ids. QGIS's own lists can only show what they give."""

from __future__ import annotations

from typing import Any

from qgis import core, gui
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QComboBox

from ..engine import Json
from . import presets

TYPE = "scanscape_choice"
_factory: _Factory | None = None


def register() -> None:
    """Offers the widget to dialogs. Without a desktop this is never called, and no parameter asks for it."""
    global _factory
    if _factory is None:
        _factory = _Factory()
        gui.QgsGui.processingGuiRegistry().addParameterWidgetFactory(_factory)


def unregister() -> None:
    """Takes it back. Dialogs that are open keep theirs."""
    global _factory
    if _factory is not None:
        gui.QgsGui.processingGuiRegistry().removeParameterWidgetFactory(_factory)
        _factory = None


def metadata(parameter: Json) -> Json:
    """What a definition must carry for this widget, and for the presets."""
    own = {
        "scanscape": {
            key: parameter[key]
            for key in ("kind", "of", "phrases", "usual_names", "listed_from")
            if key in parameter
        }
    }
    if parameter["kind"] != "choice" or _factory is None:
        return own
    # Dialogs are written in Python up to QGIS 4.2, and take a class. Later ones take only a type.
    early = core.Qgis.QGIS_VERSION_INT < 40300
    return {**own, "widget_wrapper": {"class": f"{__name__}.ByClass"} if early else {"widget_type": TYPE}}


class Wrapper(gui.QgsAbstractProcessingParameterWidgetWrapper):
    """A list for one choice, or a tick list for several."""

    def createWidget(self) -> QComboBox:
        definition = self.parameterDefinition()
        self._several, self._ids = definition.allowMultiple(), list(definition.options())
        self._phrases = list(definition.metadata()["scanscape"]["phrases"])
        self._default = definition.defaultValue()
        if not self._default:
            self._ids, self._phrases = [None, *self._ids], ["Detect it", *self._phrases]
        box = gui.QgsCheckableComboBox() if self._several else QComboBox()
        box.addItems(self._phrases)
        box.setToolTip(definition.toolTip())
        changed = box.checkedItemsChanged if self._several else box.currentIndexChanged
        changed.connect(self._changed)
        self._box = box
        self.setWidgetValue(None, None)
        return box

    # QGIS's own versions of these two wrap the widget a second time, and Python crashes when it is deleted.
    def createWrappedWidget(self, context: core.QgsProcessingContext) -> QComboBox:
        return self.createWidget()

    def wrappedWidget(self) -> QComboBox:
        return self._box

    def _changed(self, *_: Any) -> None:
        self.widgetValueHasChanged.emit(self)

    def setWidgetValue(self, value: Any, context: core.QgsProcessingContext | None) -> None:
        box = self._box
        given = value if isinstance(value, (int, str, list)) and value not in ("", []) else self._default
        words = given.split(",") if isinstance(given, str) else given if isinstance(given, list) else [given]
        options = [word for word in self._ids if word]
        words = [
            options[word] if isinstance(word, int) and word in range(len(options)) else word for word in words
        ]
        chosen = [
            i for i, (word, phrase) in enumerate(zip(self._ids, self._phrases)) if {word, phrase} & set(words)
        ]
        if self._several:
            for i in range(len(self._ids)):
                box.setItemCheckState(i, Qt.CheckState.Checked if i in chosen else Qt.CheckState.Unchecked)
        else:
            box.setCurrentIndex(chosen[0] if chosen else 0)

    def widgetValue(self) -> Any:
        box = self._box
        if self._several:
            return [self._ids[self._phrases.index(phrase)] for phrase in box.checkedItems()]
        return self._ids[box.currentIndex()]

    def postInitialize(self, wrappers: list[Any]) -> None:
        # QGIS has no other hook that sees a whole dialog, and every algorithm has a choice.
        super().postInitialize(wrappers)
        own = [wrapper for wrapper in wrappers if isinstance(wrapper, Wrapper)]
        if own and own[-1] is self and self.type() != gui.QgsProcessingGui.WidgetType.Modeler:
            self._presets = presets.Presets([wrapper for wrapper in wrappers if wrapper is not None])


class _Factory(gui.QgsProcessingParameterWidgetFactoryInterface):
    def parameterType(self) -> str:
        return TYPE

    def createWidgetWrapper(self, parameter: core.QgsProcessingParameterDefinition, kind: Any) -> Wrapper:
        return Wrapper(parameter, kind)

    def compatibleParameterTypes(self) -> list[str]:
        return ["enum", "string"]

    def compatibleOutputTypes(self) -> list[str]:
        return ["outputString"]


class _Typed(core.QgsProcessingParameterEnum):
    def type(self) -> str:
        return TYPE


class ByClass:
    """Makes the widget for the dialogs that are written in Python."""

    def __new__(cls, parameter: Any, dialog: Any, *_: Any) -> Any:
        kinds, window = gui.QgsProcessingGui.WidgetType, type(dialog).__name__
        if window != "ModelerParametersDialog":
            made = Wrapper(parameter, kinds.Batch if window == "BatchAlgorithmDialog" else kinds.Standard)
        else:
            # QGIS's own box around the widget is what lets a model input or an expression give the value.
            typed = _Typed(parameter)
            made = gui.QgsProcessingModelerParameterWidget(
                dialog.model, dialog.childId, typed, dialog.context
            )
            made.populateSources(
                _Factory().compatibleParameterTypes(), _Factory().compatibleOutputTypes(), []
            )
            made.definition = typed
        made.setDialog(dialog)
        return made
