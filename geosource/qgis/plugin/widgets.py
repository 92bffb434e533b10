"""Two widgets that QGIS lacks. Their values are the command line's own text."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import Any

from qgis import core, gui
from qgis.PyQt import QtWidgets

from .arguments import as_texts
from .parameters import is_blank

_UNITS = ("km", "m", "mi", "ft", "yd")


class _Wrapper(gui.QgsAbstractProcessingParameterWidgetWrapper):
    """Processing makes one of these for a parameter whose metadata names it."""

    def __new__(cls, parameter: Any, dialog: Any, *cell: int, **settings: Any) -> Any:
        if hasattr(dialog, "childId"):  # the Model Designer's own widget can link to other steps
            widget = gui.QgsGui.processingGuiRegistry().createModelerParameterWidget(
                dialog.model, dialog.childId, parameter, dialog.context
            )
            widget.setDialog(dialog)
            return widget
        return super().__new__(cls)

    def __init__(self, parameter: Any, dialog: Any) -> None:
        super().__init__(parameter)

    def createWrappedWidget(self, context: Any) -> Any:
        """QGIS's own method makes sip forget a widget's Python side, and later crash on it."""
        self._widget = self.createWidget()
        self._widget.setToolTip(self.parameterDefinition().toolTip())
        return self._widget

    def wrappedWidget(self) -> Any:
        return self._widget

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

    def __init__(self, parameter: Any, dialog: Any, *cell: int) -> None:
        super().__init__(parameter, dialog)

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

    def __init__(
        self,
        parameter: Any,
        dialog: Any,
        *cell: int,
        files: Sequence[str],
        many: bool,
        rasters: bool,
        vectors: bool,
    ) -> None:
        super().__init__(parameter, dialog)
        self._files = files
        self._many = many
        self._rasters = rasters
        self._vectors = vectors
        self._parents: list[Any] = []

    def createWidget(self) -> Any:
        self.box = _Suggestions(self._suggestions, self._many)
        self.box.editTextChanged.connect(self.changed)
        if not (self._rasters or self._vectors):
            return self.box
        browse = QtWidgets.QToolButton()
        browse.setText("…")
        browse.setToolTip("Choose a file")
        browse.clicked.connect(self._browse)
        return _in_a_row(self.box, browse)

    def postInitialize(self, wrappers: Sequence[Any]) -> None:
        by_key = {each.parameterDefinition().name(): each for each in wrappers if each}
        self._parents = [by_key[key] for key in self._files if key in by_key]

    def setWidgetValue(self, value: Any, context: Any) -> None:
        if isinstance(value, core.QgsMapLayer):
            value = value.id()
        self.box.show_text("; ".join(as_texts(value, "")))

    def widgetValue(self) -> list[str] | str | None:
        text = self.box.currentText().strip()
        if self._many and ";" in text:
            return as_texts(text, ";")
        return text or None

    def _browse(self) -> None:
        path, _ = QtWidgets.QFileDialog.getOpenFileName(self.box, "Choose a file")
        if path:
            self.box.show_text(path)

    def _suggestions(self) -> list[str]:
        context = core.QgsProcessingContext()
        context.setProject(core.QgsProject.instance())
        names = []
        for layer in context.project().mapLayers().values():
            is_raster = isinstance(layer, core.QgsRasterLayer)
            is_map = isinstance(layer, core.QgsVectorLayer) and layer.isSpatial()
            if (self._rasters and is_raster) or (self._vectors and is_map):
                names.append(layer.name())
        for parent in self._parents:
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
