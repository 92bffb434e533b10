"""A results folder, and what a model's later steps can take from it."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis import core

from .layers import is_temporary

_FILES = {
    "REPORT": ("report.html", "Report", core.QgsProcessingOutputHtml),
    "PUBLIC_REPORT": ("public/report.html", "Public report", core.QgsProcessingOutputHtml),
    "WEB_MAP": ("map.html", "Web map", core.QgsProcessingOutputFile),
    "WORD_REPORT": ("report.docx", "Report for Word", core.QgsProcessingOutputFile),
    "JSON": ("results.json", "All the numbers", core.QgsProcessingOutputFile),
    "GEOPACKAGE": ("results.gpkg", "All the layers", core.QgsProcessingOutputFile),
    "PUBLIC_GEOPACKAGE": ("public/results.gpkg", "Public layers", core.QgsProcessingOutputFile),
    "QGIS_PROJECT": ("results.qgz", "QGIS project", core.QgsProcessingOutputFile),
    "RISK": ("risk.tif", "Risk surface", core.QgsProcessingOutputRasterLayer),
}
_TABLES = {
    "areas": ("areas", "sources", "rings", "tests", "bands", "parameters"),
    "points": ("people", "sources", "rings", "tests", "bands", "parameters"),
    "sir": ("areas", "study_areas", "ratios"),
    "bayes": ("areas", "people", "sources", "rings", "parameters"),
    "dbm": ("people", "zones", "peak", "tests"),
    "brain": (),
    "power": ("areas", "sources", "rings", "tests"),
}
_USUAL_TABLES = ("areas", "sources", "rings", "tests")


def has_map(study: str) -> bool:
    """Whether a study's results have any layers."""
    return bool(_TABLES.get(study, _USUAL_TABLES))


def outputs_for(study: str) -> list[Any]:
    """The outputs that a study's algorithm declares."""
    outputs = [
        core.QgsProcessingOutputString("FINDING", "Finding: evidence, inconclusive or no_evidence"),
        core.QgsProcessingOutputString("SUMMARY", "The finding in words"),
        core.QgsProcessingOutputString("WARNINGS", "Warnings, one to a line"),
    ]
    outputs += [kind(key, title) for key, (_, title, kind) in _FILES.items()]
    for name in _TABLES.get(study, _USUAL_TABLES):
        outputs.append(core.QgsProcessingOutputVectorLayer(_key(name), f"Result: {name}"))
    if study == "power":  # it supposes an excess, so it neither finds nor maps one
        return [each for each in outputs if each.name() not in ("FINDING", "RISK")]
    return outputs


def _key(table: str) -> str:
    return f"RESULT_{table.upper()}"


def whereabouts(outputs: Mapping[str, Any]) -> str:
    """Where a run's results are, in words."""
    sentences = [f"The results are in {outputs['OUT']}."]
    if is_temporary(Path(outputs["OUT"])):
        sentences = ["QGIS deletes these results when it closes. To keep them, name a folder."]
    if outputs.get("REPORT"):
        sentences.append("The report is under Processing > Results Viewer.")
    return " ".join(sentences)


@dataclass(frozen=True)
class Results:
    """The folder of one run."""

    folder: Path

    @property
    def project(self) -> Path:
        """The QGIS project of the results, which is written with their GeoPackage."""
        return self.folder / "results.qgz"

    @property
    def raster(self) -> Path:
        """The risk surface."""
        return self.folder / "risk.tif"

    @property
    def report(self) -> Path:
        """The analyst's report."""
        return self.folder / "report.html"

    def values(self, study: str) -> dict[str, str]:
        """The outputs that were written."""
        paths = {key: self.folder / name for key, (name, _, _) in _FILES.items()}
        values = {key: str(path) for key, path in paths.items() if path.exists()}
        for name in set(_TABLES.get(study, _USUAL_TABLES)) & set(self.tables()):
            values[_key(name)] = self.address(name)
        numbers = json.loads(paths["JSON"].read_text("utf-8")) if "JSON" in values else {}
        if numbers.get("finding"):
            values["FINDING"] = numbers["finding"]
        return values | {"OUT": str(self.folder)}

    def address(self, table: str) -> str:
        """A table of the GeoPackage, as QGIS names it."""
        return f"{self.folder / 'results.gpkg'}|layername={table}"

    def tables(self) -> list[str]:
        """The tables of the GeoPackage, those with shapes first."""
        path = self.folder / "results.gpkg"
        if not path.exists():
            return []
        query = "SELECT table_name FROM gpkg_contents ORDER BY data_type != 'features'"
        with closing(sqlite3.connect(path)) as database:
            return [name for (name,) in database.execute(query)]
