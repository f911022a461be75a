"""A Processing algorithm that hands its work to the engine."""

from __future__ import annotations

import contextlib
import functools
import html
from pathlib import Path

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
    QgsProcessingProvider,
)
from qgis.PyQt.QtGui import QIcon

from .. import engine, wording
from ..engine import Json
from ..errors import ScanscapeError
from . import announcing, loading, main_thread, parameters, reloading
from .arguments import Arguments

ICON = str(Path(__file__).parents[1] / "icon.svg")
MANUAL = Path(__file__).parents[1] / "manual"


class _Feedback(engine.Listener):
    def __init__(self, feedback: QgsProcessingFeedback) -> None:
        self.feedback = feedback
        self.stage = ""

    def progress(self, share: float, stage: str) -> None:
        self.feedback.setProgress(100 * share)
        if stage != self.stage:
            self.feedback.setProgressText(stage)
            self.stage = stage

    def message(self, text: str, warning: bool) -> None:
        (self.feedback.pushWarning if warning else self.feedback.pushInfo)(text)

    def cancelled(self) -> bool:
        return bool(self.feedback.isCanceled())


class Algorithm(QgsProcessingAlgorithm):
    """One of the engine's algorithms."""

    def __init__(
        self, group: Json, declaration: Json, lasting: QgsProcessingProvider, copy: bool = False
    ) -> None:
        super().__init__()
        self._lasting, self._is_copy = lasting, copy
        self._answer: Json = {}
        self._refusal = ""
        self._overwritten: reloading.Overwritten | None = None
        self._group = group
        self._declaration = declaration
        self._arguments: Arguments | None = None

    def createInstance(self) -> Algorithm:
        return Algorithm(self._group, self._declaration, self._lasting, copy=True)

    def name(self) -> str:
        return str(self._declaration["id"])

    def displayName(self) -> str:
        return str(self._declaration["name"])

    def group(self) -> str:
        return str(self._group["name"])

    def groupId(self) -> str:
        return str(self._group["id"])

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def shortDescription(self) -> str:
        return str(self._declaration["help"].split("\n\n")[0])

    def shortHelpString(self) -> str:
        declared = self._declaration["parameters"]
        shown = [one for one in declared if not one["advanced"] and not one["kind"].startswith("output_")]
        helps = [html.escape(wording.in_dialog(one["help"], [one, *declared])) for one in shown]
        entries = [f"<b>{html.escape(one['label'])}.</b> {text}" for one, text in zip(shown, helps)]
        about = wording.in_dialog(self._declaration["help"], declared)
        return "\n\n".join([html.escape(about, quote=False), *entries])

    def helpUrl(self) -> str:
        return (MANUAL / f"{self.name()}.html").as_uri()

    def tags(self) -> list[str]:
        return list(self._declaration["tags"])

    def initAlgorithm(self, config: Json | None = None) -> None:
        if self._is_copy:
            # A dialog or a run may outlive the plugin, whose provider QGIS then deletes.
            self.setProvider(self._lasting)
        for parameter in self._declaration["parameters"]:
            self.addParameter(parameters.definition(parameter, self._declaration["parameters"]))
        for name, label in self._declaration["numbers"]:
            is_text = name in self._declaration["texts"]
            output = QgsProcessingOutputString if is_text else QgsProcessingOutputNumber
            self.addOutput(output(name, label))

    def checkParameterValues(self, values: Json, context: QgsProcessingContext) -> tuple[bool, str]:
        # The engine checks every value and names the remedy, and it reads tables that QGIS cannot open.
        return True, ""

    def prepareAlgorithm(
        self, values: Json, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        # The project's layers may be touched only here, on the main thread.
        for name in values:
            if self.parameterDefinition(name) is None and feedback is not None:
                feedback.pushWarning(f"{self.name()} has no parameter {name}, so it was ignored.")
        try:
            self._arguments = Arguments(self, self._declaration["parameters"], values, context)
            self._overwritten = reloading.Overwritten(context.project(), self._arguments.named_files())
        except QgsProcessingException as error:
            # From here, a script would only hear that there were errors.
            self._refusal = str(error)
        return True

    def processAlgorithm(
        self, values: Json, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Json:
        feedback = feedback or QgsProcessingFeedback()
        if self._refusal:
            raise QgsProcessingException(self._refusal)
        self._arguments = self._arguments or Arguments(self, self._declaration["parameters"], values, context)
        try:
            with contextlib.closing(self._arguments) as arguments:
                self._answer = engine.run(
                    self.name(), arguments.finish(context, feedback), _Feedback(feedback), labels=True
                )
                self._answer["results"] = arguments.results(self._answer)
        except ScanscapeError as error:
            # qgis_process prints the traceback of any exception that has a cause or a context.
            problem = str(error)
        else:
            return dict(self._answer["results"])
        finally:
            if self._overwritten:
                main_thread.do(self._overwritten.restore)
        raise QgsProcessingException(problem)

    def postProcessAlgorithm(self, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> Json:
        if self._arguments and self._answer:
            declared, report = self._declaration["parameters"], self._answer["results"].get("OUTPUT_REPORT")
            loading.present(
                declared, self._arguments, self._answer, context, feedback or QgsProcessingFeedback()
            )
            main_thread.do(functools.partial(announcing.announce, self._answer["record"], report))
        return {}


class MissingEngine(QgsProcessingAlgorithm):
    """Stands in the Toolbox when the engine cannot be loaded, and says why."""

    def __init__(self, reason: str) -> None:
        super().__init__()
        self._reason = reason

    def createInstance(self) -> MissingEngine:
        return MissingEngine(self._reason)

    def name(self) -> str:
        return "unavailable"

    def displayName(self) -> str:
        return self._reason

    def shortHelpString(self) -> str:
        return html.escape(self._reason)

    def initAlgorithm(self, config: Json | None = None) -> None:
        pass

    def processAlgorithm(
        self, values: Json, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Json:
        raise QgsProcessingException(self._reason)
