"""The studies and their options, as `geosource options` declared them."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

HOME = Path(__file__).parent
TITLES = {
    "areas": "Test counts in areas",
    "points": "Test cases and controls",
    "bayes": "Estimate the excess (Bayesian)",
    "dbm": "Map risk from past addresses",
    "power": "Estimate the power of a study",
}
_LABELS = {  # where an option's name says too little in a dialog
    "out": "Results folder",
    "crs": "CRS",
    "check": "Only check the inputs",
    "column": "Name other columns",
    "join": "Tables to join",
    "missing": "Codes for unknown",
    "select": "Select rows",
}
_MIXED_KINDS = {
    "rasterorcolumn": {"kind": "column", "rasters": True},
    "fileortiles": {"holds": "layer", "rasters": True},
}
_WITH_ITS_JOINS = {"data": ("join", "data")}


@dataclass(frozen=True)
class Option:
    """One option. A kind that the toolbox does not know is text."""

    name: str
    flag: str | None  # None for the main file
    kind: str
    help: str
    default: Any = None
    placeholder: str = ""
    panel: str = ""
    is_main: bool = False
    many: bool = False
    repeatable: bool = False
    choices: Sequence[str] = ()
    least: float = 0
    most: float = 0
    holds: str = ""  # of a file: layer, table, file or folder
    rasters: bool = False  # whether a raster will do
    of: Sequence[str] = ()  # of a column: the options whose files may have it
    or_else: str = ""

    @property
    def key(self) -> str:
        """The name of its Processing parameter."""
        return self.name.upper()

    @property
    def is_layer(self) -> bool:
        """Whether it may name a layer."""
        return self.holds in ("layer", "table") or self.rasters

    @property
    def label(self) -> str:
        """What the dialog calls it."""
        words = self.name.replace("_", " ").capitalize()
        if self.name in _LABELS:
            return _LABELS[self.name]
        if self.kind == "column" and not self.rasters:
            return f"{words} columns" if self.many else f"{words} column"
        if self.kind == "point":
            return f"{words} point"
        if self.kind == "file" and self.holds in ("layer", "table"):
            return f"{words} {self.holds}"
        return words


@dataclass(frozen=True)
class Study:
    """One command. Its first option is the main file."""

    name: str
    summary: str
    options: tuple[Option, ...]

    def by_topic(self) -> list[Option]:
        """The options in a dialog's order, in which the topics of the main ones come first."""
        main, *others = self.options
        panels = [each.panel for each in sorted(others, key=lambda each: not each.is_main)]
        return [main, *sorted(others, key=lambda each: panels.index(each.panel))]

    def files_of(self, column: Option) -> list[Option]:
        """The files in which a column is sought, in order."""
        by_name = {each.name: each for each in self.options} | {"data": self.options[0]}
        names = [name for each in column.of for name in _WITH_ITS_JOINS.get(each, (each,))]
        return [by_name[name] for name in names if name in by_name]


def read_studies() -> list[Study]:
    """The studies that have a map, from the listing that was written beside the plugin."""
    listing = json.loads((HOME / "options.json").read_text("utf-8"))
    return [
        Study(name, listing[name]["summary"], tuple(map(_option, listing[name]["options"])))
        for name in TITLES
    ]


def _option(declared: dict[str, Any]) -> Option:
    known = {each.name for each in fields(Option)}
    said: dict[str, Any] = declared | _MIXED_KINDS.get(declared["kind"], {})
    return Option(**{name: value for name, value in said.items() if name in known})
