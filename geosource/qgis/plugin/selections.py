"""Text that is about one layer, such as the rows to keep. The command line begins it with `cases:`."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping

_MAIN_FILE = ("areas", "people", "tumours", "data")  # the engine takes any of these for it


class UnclearLayer(Exception):
    """The text does not show which layer it is about."""


def split(text: str, files: Collection[str]) -> tuple[str, str]:
    """The name of the file that text begins with, or "" if it begins with none; and the rest."""
    start, colon, rest = text.partition(":")
    name = start.strip().lstrip("-").lower()
    if colon and name.rstrip("0123456789") in (*files, *_MAIN_FILE):
        return name, rest.strip()
    return "", text


def layer_meant(option: str, text: str, columns: Mapping[str, Collection[str]]) -> str:
    """The one file that text can be about, from the columns of each that was given."""
    if len(columns) == 1:
        return next(iter(columns))
    column = re.split("!?=|:", text)[0].strip()
    if option == "column":  # ROLE=NAME
        column = text.partition("=")[2].strip()
    having = [file for file, names in columns.items() if column.lower() in map(str.lower, names)]
    if len(having) == 1:
        return having[0]
    fault = "several layers have" if having else "no layer has"
    starts = " or ".join(f"{file}:" for file in having or columns)
    raise UnclearLayer(f"{fault} a column {column!r}. Check its name, or begin with {starts}")
