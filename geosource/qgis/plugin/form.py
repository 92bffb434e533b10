"""The look of a study's dialog: its fields under headings, and a log that ends on the finding.

QGIS builds the dialog, and its classes for that change from release to release. So this only moves
QGIS's widgets about, and where it does not find what it expects it leaves a plain list that works.
"""

from __future__ import annotations

import html
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import groupby
from typing import Any

from qgis import gui
from qgis.PyQt import QtCore, QtWidgets, sip

from .parameters import is_advanced, settings_of
from .results import whereabouts

_ROOMY = QtCore.QSize(1000, 800)  # what the first screen and the help beside it need
_ARRANGED = "geosource_arranged"
_COLUMNS = '<span style="white-space: pre-wrap; font-family: monospace">{}</span>'
_PARAGRAPH = '<p style="margin-bottom: 6px">{}</p>'


def arrange(wrappers: Sequence[Any]) -> None:
    """Put each field beside its label, and under its heading. Advanced headings start folded."""
    main, *others = (
        each for each in wrappers if "heading" in settings_of(each.parameterDefinition())
    )
    first_screen = [each for each in others if not is_advanced(each.parameterDefinition())]
    advanced = [each for each in others if is_advanced(each.parameterDefinition())]
    main.wrappedWidget().setProperty(_ARRANGED, True)
    _gather([main], is_folded=False)
    for _, section in groupby(first_screen, _heading):
        _gather(list(section), is_folded=False)
    for _, section in groupby(advanced, _heading):
        _gather(list(section), is_folded=True)
    _align([each.wrappedLabel() for each in (main, *first_screen) if each.wrappedLabel()])
    timer = QtCore.QTimer(main.wrappedWidget())  # the fields may not yet be in their dialog
    timer.setSingleShot(True)
    timer.timeout.connect(partial(_join_dialog, main.wrappedWidget()))
    timer.start(0)


def arrange_open_dialogs() -> None:
    """Arrange the dialogs that have only QGIS's own widgets, and so none that has done it."""
    for window in QtWidgets.QApplication.topLevelWidgets():
        for panel in window.findChildren(gui.QgsProcessingParametersWidget):
            wrappers = list(getattr(panel, "wrappers", {}).values())
            advanced = panel.findChild(QtWidgets.QGroupBox, "grpAdvanced")
            if not (wrappers and advanced and settings_of(wrappers[0].parameterDefinition())):
                continue
            if not wrappers[0].wrappedWidget().property(_ARRANGED):
                was_folded = advanced.property("collapsed")
                advanced.setProperty("collapsed", False)  # folded, it keeps its fields hidden
                arrange(wrappers)
                advanced.setProperty("collapsed", was_folded)


def _heading(wrapper: Any) -> str:
    return str(settings_of(wrapper.parameterDefinition())["heading"])


def _gather(wrappers: Sequence[Any], is_folded: bool) -> None:
    first = wrappers[0].wrappedWidget()
    column = _layout_holding(first)
    if column is None:
        return
    heading = _heading(wrappers[0])
    if is_folded:
        box = gui.QgsCollapsibleGroupBoxBasic(heading)
    else:
        box = QtWidgets.QGroupBox(heading) if heading else QtWidgets.QWidget()
    column.insertWidget(column.indexOf(first), box)
    sip.transferto(box, box)  # or Python would delete it, with the fields in it
    form = QtWidgets.QFormLayout(box)
    form.setFieldGrowthPolicy(QtWidgets.QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    form.setRowWrapPolicy(QtWidgets.QFormLayout.RowWrapPolicy.WrapLongRows)
    form.setVerticalSpacing(3)
    if not heading:
        form.setContentsMargins(9, 0, 9, 0)
    for wrapper in wrappers:
        label = wrapper.wrappedLabel()
        if label is None:  # a check box
            form.addRow(wrapper.wrappedWidget())
        else:
            label.setText(settings_of(wrapper.parameterDefinition())["caption"])
            label.setWordWrap(False)
            form.addRow(label, wrapper.wrappedWidget())
        if wrapper.parameterDefinition().type() == "source":
            for selected_only in wrapper.wrappedWidget().findChildren(QtWidgets.QCheckBox):
                _ShownIfEnabled(selected_only)
    if is_folded:
        box.setCollapsed(True)
        _count_changes(box, heading, wrappers)


class _ShownIfEnabled(QtCore.QObject):
    """Hides “Selected features only” while a layer has no selection, which saves a line for each."""

    def __init__(self, widget: Any) -> None:
        super().__init__(widget)
        sip.transferto(self, self)
        widget.setVisible(widget.isEnabled())
        widget.installEventFilter(self)

    def eventFilter(self, widget: Any, event: Any) -> bool:
        if event.type() == QtCore.QEvent.Type.EnabledChange:
            widget.setVisible(widget.isEnabled())
        return False


def _layout_holding(widget: Any) -> Any:
    parent = widget.parentWidget()
    layouts = [] if parent is None else parent.findChildren(QtWidgets.QBoxLayout)
    return next((each for each in layouts if each.indexOf(widget) >= 0), None)


def _align(labels: Sequence[Any]) -> None:
    widest = max((each.sizeHint().width() for each in labels), default=0)
    for label in labels:
        label.setMinimumWidth(widest)


def _count_changes(box: Any, heading: str, wrappers: Sequence[Any]) -> None:
    """Have a heading say how many of its fields are set, since it may be hiding them."""

    def values() -> list[Any]:
        return [each.parameterValue() or None for each in wrappers]

    untouched = values()

    def count(*_: Any) -> None:
        changed = sum(now != before for now, before in zip(values(), untouched))
        box.setTitle(f"{heading} ({changed} set)" if changed else heading)

    for wrapper in wrappers:
        wrapper.widgetValueHasChanged.connect(count)


def _join_dialog(widget: Any) -> None:
    window = widget.window()
    if isinstance(window, QtWidgets.QDialog):  # and not docked
        screen = window.screen().availableGeometry().size() * 0.9
        window.resize(window.size().expandedTo(_ROOMY.boundedTo(screen)))
    while widget is not None and not hasattr(widget, "algorithmFinished"):
        widget = widget.parentWidget()
    if widget is not None:
        _Ending(widget)


class _Ending(QtCore.QObject):
    """Rewrites a dialog's log after a study. QGIS would end it with its outputs, as Python."""

    def __init__(self, dialog: Any) -> None:
        super().__init__(dialog)
        sip.transferto(self, self)
        self._results: Mapping[str, Any] = {}
        dialog.algorithmFinished.connect(self._finished)

    def _finished(self, is_successful: bool, results: Mapping[str, Any]) -> None:
        self._results = results if is_successful else {}
        QtCore.QTimer.singleShot(0, self._write)  # once QGIS has had its last word

    def _write(self) -> None:
        dialog = self.parent()
        if not self._results.get("SUMMARY"):  # even then, QGIS says that it has made a report
            dialog.pushWarning("The study stopped, and has no new results. The reason is above.")
            return
        dialog.clearLog()
        if "OUT" in self._results:
            title, *paragraphs = self._results["SUMMARY"].split("\n\n")
            dialog.setInfo(f"<h3>{html.escape(title)}</h3>", escapeHtml=False)
            for paragraph in (*paragraphs, whereabouts(self._results)):
                dialog.setInfo(_PARAGRAPH.format(html.escape(paragraph)), escapeHtml=False)
        else:  # only a check of the inputs, which is laid out in columns
            dialog.setInfo(_COLUMNS.format(html.escape(self._results["SUMMARY"])), escapeHtml=False)
        for warning in self._results["WARNINGS"].splitlines():
            dialog.pushWarning(warning)
