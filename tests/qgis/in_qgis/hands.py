"""What a user does in the QGIS window."""

import time

from processing.gui.AlgorithmDialog import AlgorithmDialog
from processing.tools.dataobjects import createContext
from qgis import core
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
        self.window = AlgorithmDialog(algorithm(study), parent=iface.mainWindow())
        self.window.show()
        self.wrappers = self.window.mainWidget().wrappers
        self.percents = []
        bar = self.window.findChild(QtWidgets.QProgressBar, "progressBar")
        bar.valueChanged.connect(self.percents.append)

    def choose_layer(self, key, layer, selected_only=False):
        picker = self.wrappers[key].wrappedWidget()
        box = picker.findChild(QtWidgets.QComboBox)
        box.setCurrentIndex(box.findText(layer.name(), Qt.MatchFlag.MatchStartsWith))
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

    def log(self):
        return self.window.findChild(QtWidgets.QTextEdit, "txtLog").toPlainText()

    def side_panel(self):
        return self.window.findChild(QtWidgets.QTextBrowser, "textShortHelp").toPlainText()

    def advanced(self):
        box = self.window.findChild(QtWidgets.QGroupBox)
        widgets = {key: each.wrappedWidget() for key, each in self.wrappers.items()}
        return [key for key in widgets if box.isAncestorOf(widgets[key])]
