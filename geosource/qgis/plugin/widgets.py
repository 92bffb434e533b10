"""The widgets that QGIS lacks. Their values are the command line's own text."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import Any

from qgis import core, gui
from qgis.PyQt import QtWidgets

from . import form, selections
from .arguments import as_texts, unquoted
from .parameters import is_blank, settings_of

_UNITS = ("km", "m", "mi", "ft", "yd")


class Factory:
    """What Processing makes for a parameter whose metadata names it.

    QGIS's registry of widgets cannot serve instead. It hands a wrapper back without its Python side,
    and QGIS 3.44 then crashes.
    """

    def __new__(cls, parameter: Any, dialog: Any, *cell: int) -> Any:
        if hasattr(dialog, "childId"):  # the Model Designer's own widget can link to other steps
            widget = gui.QgsGui.processingGuiRegistry().createModelerParameterWidget(
                dialog.model, dialog.childId, parameter, dialog.context
            )
            widget.setDialog(dialog)
            return widget
        kinds = {"length": LengthWrapper, "name": NameWrapper, "per layer": PerLayerWrapper}
        kind = kinds[settings_of(parameter)["widget"]]
        return kind(parameter, is_in_batch="Batch" in type(dialog).__name__)


class _Wrapper(gui.QgsAbstractProcessingParameterWidgetWrapper):
    """A parameter's widget. The first of these in a study's dialog also arranges the dialog."""

    def __init__(self, parameter: Any, is_in_batch: bool) -> None:
        super().__init__(parameter)
        self._settings = settings_of(parameter)
        self._is_in_batch = is_in_batch
        self._files: list[Any] = []  # the wrappers of the layers that it is about

    def createWrappedWidget(self, context: Any) -> Any:
        """QGIS's own method makes sip forget a widget's Python side, and later crash on it."""
        self._widget = self.createWidget()
        self._widget.setToolTip(self.parameterDefinition().toolTip())
        return self._widget

    def wrappedWidget(self) -> Any:
        return self._widget

    def postInitialize(self, wrappers: Sequence[Any]) -> None:
        by_key = {each.parameterDefinition().name(): each for each in wrappers if each}
        self._files = [by_key[key] for key in self._settings.get("files", ()) if key in by_key]
        ours = [each for each in wrappers if isinstance(each, _Wrapper)]
        if ours[0] is self and not self._is_in_batch:
            form.arrange(list(by_key.values()))

    def changed(self) -> None:
        """Tell the dialog that the value is new."""
        self.widgetValueHasChanged.emit(self)


def _in_a_row(wide: Any, *others: Any) -> Any:
    row = QtWidgets.QWidget()
    layout = QtWidgets.QHBoxLayout(row)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.addWidget(wide, 1)
    for each in others:
        layout.addWidget(each)
    return row


class LengthWrapper(_Wrapper):
    """A number and its unit. QGIS's own distance would forget the unit, or count in degrees."""

    def createWidget(self) -> Any:
        self.number = QtWidgets.QLineEdit()
        self.unit = QtWidgets.QComboBox()
        self.unit.addItems(_UNITS)
        self.number.textChanged.connect(self.changed)
        self.unit.currentTextChanged.connect(self.changed)
        return _in_a_row(self.number, self.unit)

    def setWidgetValue(self, value: Any, context: Any) -> None:
        text = "" if is_blank(value) else str(value).strip()
        found = re.fullmatch(rf"([\d.]+) *({'|'.join(_UNITS)})?", text)
        self.number.setText(found[1] if found else text)
        if found:
            self.unit.setCurrentText(found[2] or "m")

    def widgetValue(self) -> str | None:
        text = self.number.text().strip()
        if self.number.locale().decimalPoint() == "," and "." not in text:
            text = text.replace(",", ".")
        if text[-1:].isdigit():
            return f"{text}{self.unit.currentText()}"
        return text or None  # typed with a unit of its own


class _Suggestions(QtWidgets.QComboBox):
    """Free text with a list to pick from. With `many`, picking a name adds it, or takes it away."""

    def __init__(self, suggest: Callable[[], list[str]], many: bool) -> None:
        super().__init__()
        self._suggest = suggest
        self._many = many
        self._before = ""
        self.setEditable(True)
        self.setInsertPolicy(QtWidgets.QComboBox.InsertPolicy.NoInsert)
        self.setCompleter(None)
        self.lineEdit().textEdited.connect(self._remember)
        self.activated.connect(self._pick)

    def show_text(self, text: str) -> None:
        """Set the text, with nothing in the list selected."""
        self.setCurrentIndex(-1)
        self.setEditText(text)
        self._remember(text)

    def showPopup(self) -> None:
        text = self.currentText()
        self.clear()
        self.addItems(self._suggest())
        self.show_text(text)
        super().showPopup()

    def wheelEvent(self, event: Any) -> None:
        event.ignore()  # scrolling the dialog must not change the study

    def _remember(self, text: str) -> None:
        self._before = text

    def _pick(self, index: int) -> None:
        picked = self.itemText(index)
        names = as_texts(self._before, ";") if self._many else []
        if picked not in names:
            names.append(picked)
        elif self.view().isVisible() or len(names) > 1:
            names.remove(picked)
        self.show_text("; ".join(names))


class NameWrapper(_Wrapper):
    """A column of any of several layers, or a layer, or text such as status=case or a date."""

    def createWidget(self) -> Any:
        self.box = _Suggestions(self._suggestions, self._settings["many"])
        self.box.editTextChanged.connect(self.changed)
        if not (self._settings["rasters"] or self._settings["vectors"]):
            return self.box
        browse = QtWidgets.QToolButton()
        browse.setText("…")
        browse.setToolTip("Choose a file")
        browse.clicked.connect(self._browse)
        return _in_a_row(self.box, browse)

    def setWidgetValue(self, value: Any, context: Any) -> None:
        if isinstance(value, core.QgsMapLayer):
            value = value.id()
        self.box.show_text("; ".join(as_texts(value, "")))

    def widgetValue(self) -> list[str] | str | None:
        text = self.box.currentText().strip()
        if self._settings["many"] and ";" in text:
            return as_texts(text, ";")
        return text or None

    def _browse(self) -> None:
        path, _ = QtWidgets.QFileDialog.getOpenFileName(self.box, "Choose a file")
        if path:
            self.box.show_text(path)

    def _suggestions(self) -> list[str]:
        context = core.QgsProcessingContext()
        context.setProject(core.QgsProject.instance())
        names = list(self._settings["usual"])
        for layer in context.project().mapLayers().values():
            is_raster = isinstance(layer, core.QgsRasterLayer)
            is_map = isinstance(layer, core.QgsVectorLayer) and layer.isSpatial()
            if (self._settings["rasters"] and is_raster) or (self._settings["vectors"] and is_map):
                names.append(layer.name())
        for parent in self._files:
            value = parent.parameterValue()
            if isinstance(value, core.QgsProcessingFeatureSourceDefinition):
                value = value.source
            for each in value if isinstance(value, list) else [value]:
                layer = core.QgsProcessingParameters.parameterAsVectorLayer(
                    parent.parameterDefinition(), each, context
                )
                if layer is not None:
                    names += layer.fields().names()
        return list(dict.fromkeys(names))


class PerLayerWrapper(_Wrapper):
    """A line for each layer that is chosen, such as for its rows to keep.

    One more line holds text that names no such layer. In a batch, that is the only line.
    """

    def createWidget(self) -> Any:
        widget = QtWidgets.QWidget()
        self._form = QtWidgets.QFormLayout(widget)
        self._form.setContentsMargins(0, 0, 0, 0)
        self._form.setVerticalSpacing(0)
        self.lines: dict[str, Any] = {}  # by the file's name on the command line
        self._add_line("", "")
        return widget

    def postInitialize(self, wrappers: Sequence[Any]) -> None:
        super().postInitialize(wrappers)
        if self._is_in_batch:
            return
        for file in self._files:
            parameter = file.parameterDefinition()
            self._add_line(parameter.name().lower(), parameter.description())
            file.widgetValueHasChanged.connect(self._show_lines)
        self._show_lines()

    def _add_line(self, file: str, title: str) -> None:
        line = QtWidgets.QLineEdit()
        line.setPlaceholderText(self._settings["example"])
        line.textChanged.connect(self.changed)
        row = QtWidgets.QWidget()
        layout = QtWidgets.QVBoxLayout(row)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        if title:
            layout.addWidget(QtWidgets.QLabel(f"In “{title}”"))
        layout.addWidget(line)
        self._form.addRow(row)
        self.lines[file] = line

    def _show_lines(self, *_: Any) -> None:
        chosen = [
            each.parameterDefinition().name().lower()
            for each in self._files
            if not is_blank(each.parameterValue())
        ]
        for file, line in self.lines.items():
            is_alone = len(self.lines) == 1
            line.parentWidget().setVisible(is_alone or file in chosen or bool(line.text()))

    def setWidgetValue(self, value: Any, context: Any) -> None:
        texts: dict[str, list[str]] = {file: [] for file in self.lines}
        for text in as_texts(value, ";\n"):
            file, rest = selections.split(text, self.lines)
            if file in texts:
                texts[file].append(rest)
            else:
                texts[""].append(text)
        for file, line in self.lines.items():
            line.setText("; ".join(texts[file]))
        self._show_lines()

    def widgetValue(self) -> list[str] | None:
        values = []
        for file, line in self.lines.items():
            for text in as_texts(line.text(), ";"):
                text = unquoted(text)
                names_its_file = selections.split(text, self.lines)[0]
                values.append(f"{file}:{text}" if file and not names_its_file else text)
        return values or None
