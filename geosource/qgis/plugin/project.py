"""A study's own project, results.qgz, taken into the user's: its layers, its layout and its report."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis import core
from qgis.PyQt import QtCore, QtXml

from .layers import RESULT_MARK
from .results import Results

_waiting: list[Any] = []  # QGIS calls these later, but does not keep their Python side alive


def is_main_thread() -> bool:
    """Whether the project may be touched. The steps of a model run in another thread."""
    return bool(QtCore.QThread.currentThread() == core.QgsApplication.instance().thread())


def load_later(results: Results, title: str, context: Any) -> None:
    """Have Processing add the results to the project, when it is done and if it adds any."""
    details = core.QgsProcessingContext.LayerDetails(title, context.project(), "")
    details.forceName = True
    if results.project.exists():
        # Processing loads single layers. So it gets one, which then gives way to the whole group.
        _waiting.append(_GivesWay(results, title))
        details.setPostProcessor(_waiting[-1])
        context.addLayerToLoadOnCompletion(results.address(results.tables()[0]), details)
    elif results.raster.exists():
        context.addLayerToLoadOnCompletion(str(results.raster), details)


class _GivesWay(core.QgsProcessingLayerPostProcessorInterface):
    def __init__(self, results: Results, title: str) -> None:
        super().__init__()
        self._results = results
        self._title = title

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        if load(self._results, self._title, context.project()):
            context.project().removeMapLayer(layer.id())
        else:
            feedback.pushWarning(f"{self._results.project} could not be read. Open it by itself.")


def load(results: Results, title: str, project: Any) -> bool:
    """Add the results to a project, as a group at the top. False if they cannot be read."""
    theirs = core.QgsProject()
    if not theirs.read(str(results.project)):
        return False
    links = [_link(results, title)] if results.report.exists() else []
    group = core.QgsLayerTreeGroup(title)
    group.setCustomProperty(RESULT_MARK, title)
    group.setCustomProperty("legend/title-style", "hidden")  # in a layout's legend
    _copy_tree(theirs.layerTreeRoot(), group, project)
    project.layerTreeRoot().insertChildNode(0, group)
    for node in (group, *group.children()):  # QGIS 3.22's panel unfolds only what it sees change
        if node.isExpanded():
            node.setExpanded(False)
            node.setExpanded(True)
    for node in group.findLayers():
        node.layer().setCustomProperty(RESULT_MARK, title)
        _set_links(node.layer(), [*node.layer().metadata().links(), *links])
    others = [each for each in project.metadata().links() if each.url != results.report.as_uri()]
    _set_links(project, [*others, *links])
    for layout in theirs.layoutManager().printLayouts():
        _copy_layout(layout, group, project)
    return True


def _copy_tree(original: Any, group: Any, project: Any) -> None:
    for child in original.children():
        if core.QgsLayerTree.isGroup(child):
            node = group.addGroup(child.name())
            _copy_tree(child, node, project)
        else:
            layer = child.layer().clone()  # with a new id, since every study has the same ones
            layer.setMetadata(child.layer().metadata())
            node = group.addLayer(project.addMapLayer(layer, False))
        node.setItemVisibilityChecked(child.itemVisibilityChecked())
        node.setExpanded(child.isExpanded())


def _link(results: Results, title: str) -> Any:
    link = core.QgsAbstractMetadataBase.Link(
        f"Report of {title}", "WWW:LINK", results.report.as_uri()
    )
    link.mimeType = "text/html"
    return link


def _set_links(owner: Any, links: list[Any]) -> None:
    metadata = owner.metadata()
    metadata.setLinks(links)
    owner.setMetadata(metadata)


def _copy_layout(original: Any, group: Any, project: Any) -> None:
    """The copy draws this study's layers in their own CRS, whatever else the project shows."""
    document = QtXml.QDomDocument()
    document.appendChild(original.writeXml(document, core.QgsReadWriteContext()))
    layout = core.QgsPrintLayout(project)
    layout.loadFromTemplate(document, core.QgsReadWriteContext())
    for item in _maps_in(layout):
        item.setCrs(original.project().crs())
        item.setLayers(group.checkedLayers())
        item.setKeepLayerSet(True)
    for item in layout.items():
        if isinstance(item, core.QgsLayoutItemScaleBar):
            _measure_on_the_map(item, original.project().crs())
    name = group.name()
    while project.layoutManager().layoutByName(name) is not None:
        name += " (again)"
    layout.setName(name)
    layout.setCustomProperty(RESULT_MARK, name)  # a layout that is renamed becomes the user's own
    project.layoutManager().addLayout(layout)


def _measure_on_the_map(bar: Any, crs: Any) -> None:
    """Free a scale bar from the project's ellipsoid, on which QGIS cannot measure every CRS."""
    map_units = core.QgsUnitTypes.fromUnitToUnitFactor(bar.units(), crs.mapUnits())
    bar.setUnits(core.QgsUnitTypes.DistanceUnit.DistanceUnknownUnit)
    bar.setUnitsPerSegment(bar.unitsPerSegment() * map_units)
    bar.setMapUnitsPerScaleBarUnit(bar.mapUnitsPerScaleBarUnit() * map_units)


def _maps_in(layout: Any) -> list[Any]:
    return [item for item in layout.items() if isinstance(item, core.QgsLayoutItemMap)]


class Earlier(QtCore.QObject):
    """The layers of earlier results in a folder, which must be closed before they can be replaced.

    Windows cannot replace an open file, and elsewhere QGIS would go on showing the old one.
    """

    _wanted_back = QtCore.pyqtSignal()

    def __init__(self, results: Results, project: Any) -> None:
        super().__init__()
        self._results = results
        self._project = project
        self._titles: set[str] = set()
        self._wanted_back.connect(self._load)  # which carries the call to the main thread

    def layers(self) -> list[Any]:
        """The project's layers that are read from the folder's results."""
        folder = self._results.folder.resolve()
        files = (folder / "results.gpkg", folder / "public/results.gpkg", folder / "risk.tif")
        return [
            layer
            for layer in self._project.mapLayers().values()
            if layer.providerType() in ("ogr", "gdal")
            and Path(layer.source().partition("|")[0]).resolve() in files
        ]

    def close(self) -> None:
        """Take them out of the project, with their layout, and the group that this leaves empty."""
        layers = self.layers()
        self._titles = {layer.customProperty(RESULT_MARK) for layer in layers}
        root = self._project.layerTreeRoot()
        ids = [layer.id() for layer in layers]
        groups = [each for each in root.findGroups() if set(each.findLayerIds()) & set(ids)]
        for layout in self._project.layoutManager().printLayouts():
            drawn = {layer.id() for item in _maps_in(layout) for layer in item.layers()}
            if layout.customProperty(RESULT_MARK) == layout.name() and drawn & set(ids):
                self._project.layoutManager().removeLayout(layout)
        self._project.removeMapLayers(ids)
        for group in groups:
            if group.customProperty(RESULT_MARK) and not group.findLayerIds():
                root.removeChildNode(group)
        _waiting.append(self)

    def bring_back(self) -> None:
        """Load them again, since no new results came. Any thread may ask."""
        self._wanted_back.emit()

    @QtCore.pyqtSlot()
    def _load(self) -> None:
        for title in self._titles:
            load(self._results, title, self._project)
