"""The plugin, and its entry in the Processing Toolbox."""

from __future__ import annotations

from typing import Any

from qgis import core

from .algorithms import StudyAlgorithm
from .catalogue import read_studies
from .setting_up import SET_UP, SetupAlgorithm, engine_python, icon


class Provider(core.QgsProcessingProvider):
    """The studies, and the way to get their engine."""

    def id(self) -> str:
        return "geosource"

    def name(self) -> str:
        return "geosource"

    def icon(self) -> Any:
        return icon()

    def loadAlgorithms(self) -> None:
        for study in read_studies():
            self.addAlgorithm(StudyAlgorithm(study))
        self.addAlgorithm(SetupAlgorithm())


class Plugin:
    """What QGIS loads. qgis_process gives it no interface, and calls only `initProcessing`."""

    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._provider: Provider | None = None

    def initProcessing(self) -> None:
        if self._provider is None:
            self._provider = Provider()
            core.QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()
        if engine_python() is None:
            self._offer_engine()

    def unload(self) -> None:
        if self._provider is not None:
            core.QgsApplication.processingRegistry().removeProvider("geosource")
            self._provider = None

    def _offer_engine(self) -> None:
        from qgis.PyQt.QtWidgets import QPushButton

        bar = self._iface.messageBar()
        offer = bar.createMessage("geosource", "It needs its engine before it can run a study.")
        button = QPushButton(f"{SET_UP}…", offer)
        button.clicked.connect(_open_setup)
        offer.layout().addWidget(button)
        bar.pushWidget(offer, core.Qgis.MessageLevel.Info, 0)


def _open_setup() -> None:
    from qgis import processing

    processing.execAlgorithmDialog("geosource:setup")
