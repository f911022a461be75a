"""A Processing algorithm that hands its work to the engine."""

from __future__ import annotations

import contextlib
import html
from pathlib import Path

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
)
from qgis.PyQt.QtGui import QIcon

from .. import engine
from ..engine import Json
from ..errors import ScanscapeError
from . import loading, parameters
from .arguments import Arguments

ICON = str(Path(__file__).parents[1] / "icon.svg")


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

    def __init__(self, group: Json, declaration: Json) -> None:
        super().__init__()
        self._group = group
        self._declaration = declaration
        self._arguments: Arguments | None = None

    def createInstance(self) -> Algorithm:
        return Algorithm(self._group, self._declaration)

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
        entries = [
            f"<b>{html.escape(parameter['label'])}.</b> {html.escape(parameter['help'])}"
            for parameter in self._declaration["parameters"]
            if not parameter["advanced"]
        ]
        return "\n\n".join([html.escape(self._declaration["help"], quote=False), *entries])

    def initAlgorithm(self, config: Json | None = None) -> None:
        for parameter in self._declaration["parameters"]:
            self.addParameter(parameters.definition(parameter))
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
        self._arguments = Arguments(self, self._declaration["parameters"], values, context)
        return True

    def processAlgorithm(
        self, values: Json, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Json:
        feedback = feedback or QgsProcessingFeedback()
        arguments = self._arguments or Arguments(self, self._declaration["parameters"], values, context)
        try:
            with contextlib.closing(arguments):
                answer = engine.run(self.name(), arguments.finish(context, feedback), _Feedback(feedback))
        except ScanscapeError as error:
            # qgis_process prints the traceback of any exception that has a cause or a context.
            problem = str(error)
        else:
            loading.present(
                self._declaration["parameters"], arguments.destinations, answer, context, feedback
            )
            return dict(answer["results"])
        raise QgsProcessingException(problem)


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
