"""What a user does in the QGIS window."""

import time

import processing
from processing.tools.dataobjects import createContext
from qgis import core, gui
from qgis.PyQt import QtWidgets
from qgis.PyQt.QtCore import QPoint, Qt, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.utils import iface


def wait_until(is_done, seconds=240):
    deadline = time.monotonic() + seconds
    while not is_done():
        if time.monotonic() > deadline:
            raise TimeoutError
        QTest.qWait(30)


def settle():
    """Let timers that wait for nothing fire, and the layouts that they change be redone."""
    for _ in range(10):
        QTest.qWait(1)


def dismiss_alerts(record):
    """Close any message box, which would wait for ever, and record what it said."""

    def look():
        box = QtWidgets.QApplication.activeModalWidget()
        if box is not None:
            record(
                f"{box.windowTitle()}: {[each.text() for each in box.findChildren(QtWidgets.QLabel)]}"
            )
            box.reject()

    timer = QTimer(iface.mainWindow())
    timer.timeout.connect(look)
    timer.start(500)


def algorithm(study):
    return core.QgsApplication.processingRegistry().createAlgorithmById(f"geosource:{study}")


class Dialog:
    """A study's real dialog."""

    def __init__(self, study):
        self.window = processing.createAlgorithmDialog(
            algorithm(study) if isinstance(study, str) else study
        )
        self.window.show()
        settle()
        self.wrappers = self.window.mainWidget().wrappers
        self.percents = []
        bar = self.window.findChild(QtWidgets.QProgressBar, "progressBar")
        bar.valueChanged.connect(self.percents.append)

    def choose_layer(self, key, layer, selected_only=False):
        picker = self.wrappers[key].wrappedWidget()
        box = picker.findChild(QtWidgets.QComboBox)
        box.setCurrentIndex(box.findText(layer.name(), Qt.MatchFlag.MatchStartsWith))
        box.activated.emit(box.currentIndex())
        picker.findChild(QtWidgets.QCheckBox).setChecked(selected_only)

    def offered(self, key):
        box = self.wrappers[key].box
        box.showPopup()
        box.hidePopup()
        return [box.itemText(row) for row in range(box.count())]

    def pick(self, key, name):
        box = self.wrappers[key].box
        box.showPopup()
        box.view().setCurrentIndex(box.model().index(box.findText(name), 0))
        QTest.keyClick(box.view(), Qt.Key.Key_Return)

    def type_length(self, key, number, unit):
        QTest.keyClicks(self.wrappers[key].number, number)
        self.wrappers[key].unit.setCurrentText(unit)

    def click_map(self, key, point):
        self.wrappers[key].wrappedWidget().findChild(QtWidgets.QToolButton).click()
        canvas = iface.mapCanvas()
        pixel = canvas.getCoordinateTransform().transform(point)
        place = QPoint(round(pixel.x()), round(pixel.y()))
        QTest.mouseClick(canvas.viewport(), Qt.MouseButton.LeftButton, pos=place)

    def fill(self, **values):
        for key, value in values.items():
            self.wrappers[key].setParameterValue(value, createContext())

    def run(self):
        self.window.runButton().click()

    def wait(self):
        wait_until(self.window.runButton().isEnabled)
        settle()

    def log(self):
        return self.window.findChild(QtWidgets.QTextEdit, "txtLog").toPlainText()

    def side_panel(self):
        return self.window.findChild(QtWidgets.QTextBrowser, "textShortHelp").toPlainText()

    def first_screen(self):
        """The label of each field that can be seen without scrolling, or unfolding anything."""
        return {
            key: each.wrappedLabel().text()
            for key, each in self.wrappers.items()
            if each.wrappedLabel() and not each.wrappedWidget().visibleRegion().isEmpty()
        }

    def headings(self):
        """The fields under each folded heading."""
        return {
            box.title(): [
                k for k, each in self.wrappers.items() if box.isAncestorOf(each.wrappedWidget())
            ]
            for box in self.window.findChildren(gui.QgsCollapsibleGroupBoxBasic)
            if box.objectName() != "grpAdvanced"
        }

    def values(self):
        return self.window.createProcessingParameters()
