"""The algorithms: one for each study, and one that sets up the engine."""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import Any

from qgis import core

from . import engine, wording
from .arguments import Arguments
from .catalogue import TITLES, Study
from .layers import is_temporary
from .parameters import parameter_for
from .results import Results, outputs_for
from .setting_up import SET_UP, engine_python, icon

_NO_ENGINE = (
    f"geosource has no engine yet. Run “{SET_UP}”, under geosource in the Processing Toolbox."
)


class StudyAlgorithm(core.QgsProcessingAlgorithm):
    """One command of geosource."""

    def __init__(self, study: Study) -> None:
        super().__init__()
        self.study = study

    def createInstance(self) -> StudyAlgorithm:
        return StudyAlgorithm(self.study)

    def name(self) -> str:
        return self.study.name

    def displayName(self) -> str:
        return TITLES[self.study.name]

    def shortDescription(self) -> str:
        return self.study.summary

    def shortHelpString(self) -> str:
        return wording.side_panel(self.study)

    def tags(self) -> list[str]:
        return [self.study.name, "disease", "cluster", "focused", "risk", "source", "epidemiology"]

    def icon(self) -> Any:
        return icon()

    def initAlgorithm(self, configuration: Any = None) -> None:
        for option in self.study.by_topic():
            self.addParameter(parameter_for(option, self.study))
        self.addParameter(
            core.QgsProcessingParameterBoolean("LOAD", "Add the results to the map", True)
        )
        for output in outputs_for(self.study.name):
            self.addOutput(output)

    def validateInputCrs(self, parameters: dict[str, Any], context: Any) -> bool:
        return True  # the engine converts them

    def checkParameterValues(self, parameters: dict[str, Any], context: Any) -> tuple[bool, str]:
        known = {each.name(): each for each in self.parameterDefinitions()}
        for key, parameter in known.items():
            if not parameter.checkValueIsAcceptable(parameters.get(key), context):
                return False, f"“{parameter.description()}” ({key}) is missing. Choose one."
        for key in parameters:
            if key not in known:  # QGIS would ignore it, and run another study than was meant
                return False, f"There is no parameter {key} here. Check its spelling."
        return True, ""

    def processAlgorithm(
        self, parameters: dict[str, Any], context: Any, feedback: Any
    ) -> dict[str, Any]:
        python = engine_python()
        if python is None:
            raise core.QgsProcessingException(_NO_ENGINE)
        results = Results(Path(self.parameterAsFileOutput(parameters, "OUT", context)).absolute())
        _refuse_if_open(results, context.project())
        try:
            printed = self._run(python, parameters, results.folder, context, feedback)
        except OSError as error:
            raise core.QgsProcessingException(
                f"The study could not be started ({error}). Check the free space, and the files."
            ) from None
        if printed is None:
            feedback.pushInfo("Cancelled. Nothing was written.")
            return {}
        feedback.setProgress(100)
        if self.parameterAsBoolean(parameters, "CHECK", context):
            feedback.pushConsoleInfo(printed)
            return {"SUMMARY": printed}
        paragraphs = wording.unwrapped(printed)
        for paragraph in paragraphs:
            feedback.pushInfo(paragraph)
        if is_temporary(results.folder):
            feedback.pushInfo(
                "QGIS deletes these results when it closes. To keep them, name a folder."
            )
        if context.project() and self.parameterAsBoolean(parameters, "LOAD", context):
            results.load_later(self._group_title(results.folder), context)
        written = results.values(self.study.name)
        return written | {"OUT": str(results.folder), "SUMMARY": "\n\n".join(paragraphs)}

    def _run(
        self, python: list[str], parameters: dict[str, Any], out: Path, context: Any, feedback: Any
    ) -> str | None:
        """What the engine printed, or None if it was cancelled."""
        with tempfile.TemporaryDirectory(prefix="geosource-") as work:
            arguments = Arguments(self, parameters, Path(work, "inputs"), context, feedback)
            line = arguments.line(out)
            if feedback.isCanceled():
                return None
            outcome = engine.run(python, line, Path(work), out, feedback)
        if outcome.status is None:
            return None

        def told(text: str) -> str:
            return wording.in_dialog_words(
                wording.naming_layers(text, arguments.copies), self.study
            )

        for warning in wording.warnings_in(outcome.errors):
            feedback.pushWarning(told(warning))
        if outcome.status != 0:
            if outcome.printed.strip():
                feedback.pushConsoleInfo(told(outcome.printed))
            core.QgsMessageLog.logMessage(outcome.errors, "geosource", notifyUser=False)
            raise core.QgsProcessingException(told(wording.complaint(outcome.errors)))
        return told(outcome.printed)

    def _group_title(self, folder: Path) -> str:
        return (
            self.displayName() if folder.name == "OUT" else f"{self.displayName()}: {folder.name}"
        )


def _refuse_if_open(results: Results, project: Any) -> None:
    """Windows cannot replace an open file, and elsewhere QGIS would go on showing the old one."""
    if project is not None and (names := results.open_in(project)):
        raise core.QgsProcessingException(
            f"The results in {results.folder} are open in this project ({', '.join(names)}). "
            "Remove those layers, or choose another “Results folder”."
        )
