"""A workbook's cells as text, at a cost that follows the cells that are filled, and not their spread."""

import datetime
import re
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from geosource.errors import InputError
from geosource.inputs.audit import Audit, counted
from geosource.inputs.formats.limits import check_bytes
from geosource.inputs.table import as_text

_GAP = 1000  # blank rows or columns, beyond which a few cells are strays
_MOST_STRAYS = 20
_MOST_BLANKS = 30_000_000  # calamine holds a sheet's whole rectangle, at 32 bytes a cell
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c (?:[^>]* )?r="([A-Z]{1,3})(\d+)"[^>]*(?<!/)>')
_BLOCK = 2**22


@dataclass(frozen=True)
class Sheet:
    """The rows of a sheet that are not blank, by their position from 0."""

    name: str  # with its file's
    rows: dict[int, list[Any]]

    def grid(self, audit: Audit) -> pd.DataFrame:
        """Every row and column down to the last of the data, as text."""
        cells = np.array(list(self.rows.values()), object)
        positions = np.array(list(self.rows))
        is_filled = cells != ""
        height = _end_of_data(positions, is_filled.sum(axis=1))
        columns = np.flatnonzero(is_filled.any(axis=0))
        width = _end_of_data(columns, is_filled.sum(axis=0)[columns])
        is_filled[positions < height, :width] = False
        if is_filled.any():
            audit.lose(
                f"{self.name}: {counted(is_filled.sum(), 'stray cell')} far from the table, the "
                f"first in row {positions[is_filled.any(axis=1)][0] + 1:,}, had to be left out."
            )
        kept = pd.DataFrame(
            cells[positions < height, :width], positions[positions < height], dtype=object
        )
        text = kept.apply(
            lambda column: as_text(pd.Series(map(_typed, column), column.index, object))
        )
        return text.reindex(range(height), fill_value="")


def _end_of_data(positions: np.ndarray, counts: np.ndarray) -> int:
    """One past the last row or column of data, given those that are filled and the cells in each."""
    beyond = counts.sum() - np.cumsum(counts)
    ends = positions[:-1][(np.diff(positions) > _GAP) & (beyond[:-1] <= _MOST_STRAYS)]
    return int(ends[0] if len(ends) else positions[-1]) + 1


def _typed(cell: object) -> object:
    """A cell, spelled so that a number's point cannot be taken for a thousands separator."""
    if isinstance(cell, float) and len(repr(cell).partition(".")[2]) == 3:
        return f"{cell!r}0"
    if type(cell) is datetime.date:
        return datetime.datetime.combine(cell, datetime.time())
    return cell


def read_workbook(path: Path, name: str) -> dict[str, Sheet]:
    """The sheets that are not empty."""
    from python_calamine import SheetTypeEnum, load_workbook

    if zipfile.is_zipfile(path):
        _check_size(path, name)
    sheets = {}
    with path.open("rb") as file:  # so that its content, and not its ending, tells its format
        workbook = load_workbook(file)
    for each in workbook.sheets_metadata:
        is_chart = each.typ != SheetTypeEnum.WorkSheet
        if not is_chart and (rows := _filled_rows(workbook.get_sheet_by_name(each.name))):
            sheets[each.name] = Sheet(name, rows)
    return sheets


def _filled_rows(sheet: Any) -> dict[int, list[Any]]:
    if sheet.start is None:
        return {}
    margin = [""] * sheet.start[1]
    rows = enumerate(sheet.iter_rows())
    return {position: margin + row for position, row in rows if row.count("") < len(row)}


def _check_size(path: Path, name: str) -> None:
    """Stop at a workbook that would fill the memory, before any of it is held."""
    with zipfile.ZipFile(path) as archive:
        check_bytes(sum(each.file_size for each in archive.infolist()), name)
        for member in archive.namelist():
            if "worksheets/" in member and member.endswith(".xml"):
                with archive.open(member) as stream:
                    _check_spread(stream, name)


def _check_spread(stream: IO[bytes], name: str) -> None:
    letters = {b"A"}
    height = 0
    filled = 0
    rest = b""
    while block := stream.read(_BLOCK):
        whole, bracket, last = (rest + block).rpartition(b"<")
        rest = (bracket + last)[:1000]
        if found := _FILLED_CELL.findall(whole):
            columns, rows = zip(*found)
            letters.update(columns)
            height = max(height, *map(int, set(rows)))
            filled += len(found)
    last_column = max(letters, key=lambda each: (len(each), each))
    width = sum((letter - ord("@")) * 26**place for place, letter in enumerate(last_column[::-1]))
    if height * width - filled > _MOST_BLANKS:
        raise InputError(
            f"{name} has a sheet that is nearly all blank, but reaches to row {height:,} and column "
            f"{last_column.decode()}. Delete the stray cells (Ctrl+End finds them), or save the table "
            "as CSV."
        )
