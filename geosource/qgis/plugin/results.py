"""A results folder, as Processing outputs and as a styled group of layers."""

from __future__ import annotations

import json
import sqlite3
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis import core

_FILES = {
    "REPORT": ("report.html", "Report", core.QgsProcessingOutputHtml),
    "PUBLIC_REPORT": ("public/report.html", "Public report", core.QgsProcessingOutputHtml),
    "WEB_MAP": ("map.html", "Web map", core.QgsProcessingOutputFile),
    "WORD_REPORT": ("report.docx", "Report for Word", core.QgsProcessingOutputFile),
    "JSON": ("results.json", "All the numbers", core.QgsProcessingOutputFile),
    "GEOPACKAGE": ("results.gpkg", "All the layers", core.QgsProcessingOutputFile),
    "RISK": ("risk.tif", "Risk surface", core.QgsProcessingOutputRasterLayer),
}
_TABLES = {
    "areas": ("areas", "sources", "rings", "tests", "bands", "parameters"),
    "points": ("people", "sources", "rings", "tests", "bands", "parameters"),
    "bayes": ("areas", "people", "sources", "rings", "parameters"),
    "dbm": ("people", "zones", "peak", "tests"),
    "power": ("areas", "sources", "rings", "tests"),
}
_FROM_THE_TOP = ("sources", "peak", "people", "rings", "zones", "boundaries", "risk", "areas")
_placers: list[Any] = []  # QGIS calls them later, but does not keep their Python side alive


def outputs_for(study: str) -> list[Any]:
    """What a model's later steps can take from a study."""
    outputs = [
        core.QgsProcessingOutputString("FINDING", "Finding: evidence, inconclusive or no_evidence"),
        core.QgsProcessingOutputString("SUMMARY", "The finding in words"),
    ]
    outputs += [kind(key, title) for key, (_, title, kind) in _FILES.items()]
    for name in _TABLES[study]:
        outputs.append(core.QgsProcessingOutputVectorLayer(_key(name), f"Result: {name}"))
    if study == "power":  # it supposes an excess, so it neither finds nor maps one
        return [each for each in outputs if each.name() not in ("FINDING", "RISK")]
    return outputs


def _key(table: str) -> str:
    return f"RESULT_{table.upper()}"


@dataclass(frozen=True)
class Results:
    """The folder that a run has just written."""

    folder: Path

    def values(self, study: str) -> dict[str, str]:
        """The outputs that were written."""
        paths = {key: self.folder / name for key, (name, _, _) in _FILES.items()}
        values = {key: str(path) for key, path in paths.items() if path.exists()}
        written = self._query("SELECT table_name, data_type FROM gpkg_contents")
        values |= {_key(name): self._address(name) for name in _TABLES[study] if name in written}
        if finding := self._numbers().get("finding"):
            values["FINDING"] = finding
        return values

    def load_later(self, title: str, context: Any) -> None:
        """Have Processing add the layers to the project when it is done, as one group."""
        kinds = self._query("SELECT table_name, data_type FROM gpkg_contents")
        titles = self._query("SELECT f_table_name, description FROM layer_styles")
        addresses = {name: self._address(name) for name in kinds if kinds[name] == "features"}
        if (self.folder / "risk.tif").exists():
            addresses["risk"] = str(self.folder / "risk.tif")
            titles["risk"] = "Risk surface"
        if "tests" in kinds:
            addresses["tests"] = self._address("tests")
        # The map opens on what was observed, and a fitted surface only if the test supports it.
        shows_risk = "areas" not in addresses and self._numbers().get("finding") == "evidence"
        group = _Group(title)
        for name, address in addresses.items():
            hints = core.QgsProcessingUtils.LayerHint
            details = core.QgsProcessingContext.LayerDetails(
                titles.get(name) or name.capitalize(),
                context.project(),
                "",
                hints.Raster if name == "risk" else hints.Vector,
            )
            details.forceName = True
            _placers.append(_Placer(group, _rank(name), name != "risk" or shows_risk))
            details.setPostProcessor(_placers[-1])
            context.addLayerToLoadOnCompletion(address, details)

    def open_in(self, project: Any) -> list[str]:
        """The names of the project's layers that are read from these results."""
        ours = {(self.folder / name).resolve() for name in ("results.gpkg", "risk.tif")}
        return [
            layer.name()
            for layer in project.mapLayers().values()
            if layer.providerType() in ("ogr", "gdal")
            and Path(layer.source().partition("|")[0]).resolve() in ours
        ]

    def _address(self, table: str) -> str:
        return f"{self.folder / 'results.gpkg'}|layername={table}"

    def _numbers(self) -> dict[str, Any]:
        path = self.folder / "results.json"
        return json.loads(path.read_text("utf-8")) if path.exists() else {}

    def _query(self, pairs: str) -> dict[str, str]:
        path = self.folder / "results.gpkg"
        if not path.exists():
            return {}
        with closing(sqlite3.connect(path)) as database:
            return dict(database.execute(pairs))


def _rank(name: str) -> float:
    """A layer's place in the group. One that is not listed goes under the outlines."""
    if name in _FROM_THE_TOP:
        return _FROM_THE_TOP.index(name)
    return len(_FROM_THE_TOP) if name in ("tests", "region", "outline") else 5.5


class _Group:
    """A group at the top of the Layers panel, made when its first layer arrives."""

    def __init__(self, title: str) -> None:
        self._title = title
        self._node: Any = None
        self._ranks: dict[str, float] = {}

    def take(self, layer: Any, rank: float, root: Any) -> Any:
        """Move a layer here, and return its node."""
        if self._node is None:
            self._node = root.insertGroup(0, self._title)
        loose = root.findLayer(layer.id())  # wherever QGIS put it, which may be in this group
        ranks = [self._ranks.get(each.layerId()) for each in self._node.findLayers()]
        above = [at for at, each in enumerate(ranks, 1) if each is not None and each <= rank]
        node = self._node.insertLayer(max(above, default=0), layer)
        self._ranks[layer.id()] = rank
        if loose is not None:
            loose.parent().removeChildNode(loose)
        return node


class _Placer(core.QgsProcessingLayerPostProcessorInterface):
    """Gives one layer its stored style, and its place in the group."""

    def __init__(self, group: _Group, rank: float, is_shown: bool) -> None:
        super().__init__()
        self._group = group
        self._rank = rank
        self._is_shown = is_shown

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        layer.loadDefaultStyle()
        node = self._group.take(layer, self._rank, context.project().layerTreeRoot())
        node.setItemVisibilityChecked(self._is_shown)
        node.setExpanded(self._is_shown)
        layer.triggerRepaint()
