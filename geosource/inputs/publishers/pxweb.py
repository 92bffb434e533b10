"""PC-Axis files, in which PxWeb gives the tables of many national statistics offices."""

import math
import re
from pathlib import Path

import pandas as pd

from geosource.errors import InputError
from geosource.inputs.formats.limits import check_rows
from geosource.inputs.formats.text import decode
from geosource.inputs.reader import Reader
from geosource.inputs.table import Table

SUFFIX = ".px"
_ENTRY = re.compile(r'([A-Z-]+)(\[\w+\])?(?:\("([^"]*)"[^=]*)?=((?:"[^"]*"|[^";])*);')


def read_px(path: Path, name: str, reader: Reader) -> Table:
    """A row for each cell, with a column for each variable and another for its codes."""
    head, *data = re.split(r"(?m)^\s*DATA\s*=", decode(path.read_bytes(), name, reader), maxsplit=1)
    said = {
        (keyword, variable): re.findall(r'"([^"]*)"', re.sub(r'"\s*\n\s*"', "", value))
        for keyword, language, variable, value in _ENTRY.findall(head)
        if not language  # the others are translations
    }
    variables = [*said.get(("STUB", ""), []), *said.get(("HEADING", ""), [])]
    levels = [said.get(("VALUES", each), []) for each in variables]
    size = math.prod(map(len, levels))
    check_rows(size, name)
    values = re.findall(r'[^\s;,"]+', "".join(data))
    if not variables or len(values) != size:
        raise InputError(
            f"{name} is a PC-Axis file whose data do not fill its variables. Download the table "
            "from PxWeb as CSV."
        )
    positions = pd.MultiIndex.from_product([range(len(each)) for each in levels])
    columns = {}
    for number, (variable, labels) in enumerate(zip(variables, levels)):
        rows = positions.get_level_values(number)
        columns[variable] = pd.Index(labels)[rows]
        if len(codes := said.get(("CODES", variable), labels)) == len(labels) and codes != labels:
            columns[f"{variable} code"] = pd.Index(codes)[rows]
    frame = pd.DataFrame(columns | {"value": values}, pd.RangeIndex(1, size + 1))
    return Table(name, frame, reader, separator=",")
