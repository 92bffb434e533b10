"""The studies and their options, as `geosource options` declared them."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from . import labels

HOME = Path(__file__).parent
_MIXED_KINDS = {
    "rasterorcolumn": {"kind": "column", "rasters": True},
    "fileortiles": {"holds": "layer", "rasters": True},
}
# Options that are text on the command line, and for which a dialog can offer names.
_PICKED: dict[str, dict[str, Any]] = {
    "strata": {"kind": "column", "of": ("cases", "populations", "data")},
    "study_area": {"kind": "text", "holds": "layer"},
}
_WITH_ITS_JOINS = {"data": ("join", "data")}


@dataclass(frozen=True)
class Option:
    """One option. A kind that the toolbox does not know is text."""

    name: str
    flag: str | None  # None for the main file
    kind: str
    help: str
    label: str  # what the dialog calls it
    heading: str  # what it stands under in the dialog, if anything
    is_main: bool  # whether it is on the first screen
    default: Any = None
    placeholder: str = ""
    many: bool = False
    repeatable: bool = False
    choices: Sequence[str] = ()
    least: float = 0
    most: float = 0
    holds: str = ""  # of a file: layer, table, file or folder
    rasters: bool = False  # whether a raster will do
    of: Sequence[str] = ()  # of a column: the options whose files may have it
    or_else: str = ""  # of a column: what may be typed in its place, or after it

    @property
    def key(self) -> str:
        """The name of its Processing parameter."""
        return self.name.upper()

    @property
    def is_layer(self) -> bool:
        """Whether it may name a layer."""
        return self.holds in ("layer", "table") or self.rasters


@dataclass(frozen=True)
class Study:
    """One command. Its first option is the main file."""

    name: str
    summary: str
    options: tuple[Option, ...]

    @property
    def title(self) -> str:
        """What the toolbox calls it."""
        return labels.TITLES.get(self.name, self.summary)

    @property
    def tables(self) -> list[Option]:
        """The options whose files have rows and columns."""
        return [each for each in self.options if each.kind == "file" and each.is_layer]

    def in_order(self) -> list[Option]:
        """The options as a dialog has them: the first screen, then the others, each by heading."""
        main, *others = self.options
        headings = [*labels.CHOICES.values(), "", labels.FIRST_HEADING]
        headings += [each.heading for each in others if each.heading not in labels.LAST_HEADINGS]
        headings += labels.LAST_HEADINGS
        others.sort(key=lambda each: (not each.is_main, headings.index(each.heading)))
        return [main, *others]

    def files_of(self, column: Option) -> list[Option]:
        """The files in which a column is sought, in order."""
        by_name = {each.name: each for each in self.options} | {"data": self.options[0]}
        names = [name for each in column.of for name in _WITH_ITS_JOINS.get(each, (each,))]
        return [by_name[name] for name in names if name in by_name]


def read_studies() -> list[Study]:
    """Every study in the listing that was written beside the plugin."""
    listing = json.loads((HOME / "options.json").read_text("utf-8"))
    return [study_from(name, declared) for name, declared in listing.items()]


def study_from(name: str, declared: dict[str, Any]) -> Study:
    """A study, from its entry in the listing."""
    options = tuple(_option(name, each) for each in declared["options"])
    return Study(name, declared["summary"], options)


def _option(study: str, declared: dict[str, Any]) -> Option:
    name = declared["name"]
    said: dict[str, Any] = declared | _MIXED_KINDS.get(declared["kind"], {})
    if said["kind"] != "column":
        said |= _PICKED.get(name, {})
    if said["kind"] == "point" and said["placeholder"] != "X,Y":  # it is not on a map
        said["kind"] = "text"
    said["is_main"] = said["flag"] is None or said["is_main"]
    said["label"] = labels.LABELS.get(f"{study}.{name}") or labels.LABELS.get(name) or _label(said)
    said["heading"] = _heading(study, name, said["panel"], said["is_main"])
    known = {each.name for each in fields(Option)}
    return Option(**{key: value for key, value in said.items() if key in known})


def _label(said: dict[str, Any]) -> str:
    """An option's own name, and what kind of thing it takes."""
    words: str = said["name"].replace("_", " ").capitalize()
    if said["kind"] == "column":
        return f"{words} columns" if said["many"] else f"{words} column"
    if said["kind"] == "point":
        return f"{words} point"
    if said["kind"] == "file" and said["holds"] in ("layer", "table"):
        return f"{words} {said['holds']}"
    return words


def _heading(study: str, name: str, panel: str, is_main: bool) -> str:
    if is_main:
        return labels.CHOICES.get(panel, "") if study in labels.WITH_CHOICES else ""
    for heading, names in labels.OWN_HEADINGS.items():
        if name in names:
            return heading
    return labels.HEADINGS.get(panel, panel or "Other options")
