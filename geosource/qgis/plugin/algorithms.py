"""The algorithm of a study: its parameters in, one run of the engine, and its outputs."""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import Any

from qgis import core
from qgis.PyQt.QtCore import QTimer

from . import engine, layers, project, wording
from .arguments import Arguments, layers_among
from .catalogue import Study
from .engine import Outcome
from .parameters import parameter_for
from .results import Results, has_map, outputs_for, whereabouts
from .setting_up import SET_UP, engine_python, icon

_NO_ENGINE = (
    f"geosource has no engine yet. Run “{SET_UP}”, under geosource in the Processing Toolbox."
)
# The studies that have run since QGIS started, with their folders. To run one again replaces it.
_written: set[tuple[str, Path]] = set()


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
        return self.study.title

    def shortDescription(self) -> str:
        return self.study.summary

    def shortHelpString(self) -> str:
        return wording.side_panel(self.study)

    def tags(self) -> list[str]:
        return [self.study.name, "disease", "cluster", "focused", "risk", "source", "epidemiology"]

    def icon(self) -> Any:
        return icon()

    def initAlgorithm(self, configuration: Any = None) -> None:
        for option in self.study.in_order():
            self.addParameter(parameter_for(option, self.study))
        load = core.QgsProcessingParameterBoolean("LOAD", "Add the results to the map", True)
        if has_map(self.study.name):
            self.addParameter(load)
        for output in outputs_for(self.study.name):
            self.addOutput(output)
        if project.is_main_thread():
            self._suggest_main_layer()

    def _suggest_main_layer(self) -> None:
        main = self.study.options[0]
        layer = layers.likeliest(core.QgsProject.instance(), main.name)
        if layer is not None:
            self.parameterDefinition(main.key).setGuiDefaultValueOverride(layer.id())

    def createCustomParametersWidget(self, parent: Any = None) -> None:
        """Leave the dialog to QGIS, which asks this just before it makes one; then arrange it."""
        from . import form  # which qgis_process has no need of

        QTimer.singleShot(0, form.arrange_open_dialogs)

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

    def prepareAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> bool:
        """QGIS calls this before the work moves to another thread, so it may touch the project."""
        self._results = Results(
            Path(self.parameterAsFileOutput(parameters, "OUT", context)).absolute()
        )
        self._is_check = self.parameterAsBoolean(parameters, "CHECK", context)
        self._may_replace = self._run_key() in _written
        self._earlier: project.Earlier | None = None
        self._obstacle = ""
        if context.project() is not None and not self._is_check:
            self._close_earlier(parameters, context)
        return True

    def _run_key(self) -> tuple[str, Path]:
        return self.study.name, self._results.folder.resolve()

    def _close_earlier(self, parameters: dict[str, Any], context: Any) -> None:
        """Close the folder's earlier results if the toolbox loaded them, and can load them again."""
        earlier = project.Earlier(self._results, context.project())
        open_layers = earlier.layers()
        if not open_layers:
            return
        inputs = layers_among(parameters, context)
        held = [
            layer.name()
            for layer in open_layers
            if not layer.customProperty(layers.RESULT_MARK) or layer.isEditable() or layer in inputs
        ]
        if not project.is_main_thread():
            held = [layer.name() for layer in open_layers]
        if held:
            self._obstacle = (
                f"The results in {self._results.folder} are open in this project "
                f"({', '.join(held)}). Remove those layers, or choose another “Results folder”."
            )
            return
        if open_layers[0].customProperty(layers.RESULT_MARK) == self._group_title():
            self._may_replace = True  # this study wrote them, perhaps before QGIS last closed
        if self._may_replace or self.parameterAsBoolean(parameters, "OVERWRITE", context):
            earlier.close()
            self._earlier = earlier

    def processAlgorithm(
        self, parameters: dict[str, Any], context: Any, feedback: Any
    ) -> dict[str, Any]:
        if self._obstacle:
            raise core.QgsProcessingException(self._obstacle)
        outcome = None
        try:
            outcome = self._run(parameters, context, feedback)
        except OSError as error:
            raise core.QgsProcessingException(
                f"The study could not be started ({error}). Check the free space, and the files."
            ) from None
        finally:
            if outcome is None and self._earlier is not None:
                self._earlier.bring_back()
        if outcome is None:
            feedback.pushInfo("Cancelled. Nothing was written.")
            return {}
        feedback.setProgress(100)
        warnings = wording.warnings_in(outcome.errors)
        outputs = {"SUMMARY": outcome.printed, "WARNINGS": "\n".join(warnings)}
        if self._is_check:
            feedback.pushConsoleInfo(outcome.printed)
        else:
            _written.add(self._run_key())
            paragraphs = wording.unwrapped(outcome.printed)
            outputs |= self._results.values(self.study.name) | {"SUMMARY": "\n\n".join(paragraphs)}
            for paragraph in (*paragraphs, whereabouts(outputs)):
                feedback.pushInfo(paragraph)
            if context.project() and self.parameterAsBoolean(parameters, "LOAD", context):
                project.load_later(self._results, self._group_title(), context)
        for warning in warnings:
            feedback.pushWarning(warning)
        return outputs

    def _run(self, parameters: dict[str, Any], context: Any, feedback: Any) -> Outcome | None:
        """What the engine said, in the dialog's words; or None if it was cancelled."""
        python = engine_python()
        if python is None:
            raise core.QgsProcessingException(_NO_ENGINE)
        if self._may_replace:
            parameters = parameters | {"OVERWRITE": True}
        with tempfile.TemporaryDirectory(prefix="geosource-") as work:
            out = Path(work, "unused") if self._is_check else self._results.folder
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

        if outcome.status == 0:
            return Outcome(0, printed=told(outcome.printed), errors=told(outcome.errors))
        for warning in wording.warnings_in(outcome.errors):
            feedback.pushWarning(told(warning))
        if outcome.printed.strip():
            feedback.pushConsoleInfo(told(outcome.printed))
        core.QgsMessageLog.logMessage(outcome.errors, "geosource", notifyUser=False)
        raise core.QgsProcessingException(told(wording.complaint(outcome.errors)))

    def _group_title(self) -> str:
        name = self._results.folder.name
        return self.study.title if name == "OUT" else f"{self.study.title}: {name}"
