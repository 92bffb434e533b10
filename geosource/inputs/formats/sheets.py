"""Spreadsheets: one sheet, or a population's sheets for each sex or year as one table."""

import re
from pathlib import Path

from geosource.inputs.audit import examples
from geosource.inputs.formats import cells
from geosource.inputs.formats.parts import pick, without_documentation
from geosource.inputs.formats.workbooks import read_workbook
from geosource.inputs.labels.sexes import SEXES
from geosource.inputs.names import words
from geosource.inputs.reader import Reader
from geosource.inputs.table import Table

SUFFIXES = (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")


def read_sheets(path: Path, part: str | None, name: str, reader: Reader, *, stack: bool) -> Table:
    """The sheet that is named, or the only one of data. With `stack`, also one for each sex or year."""
    sheets = read_workbook(path, name)
    names = list(sheets)
    data = names if part else without_documentation(names)

    def table(sheet: str) -> Table:
        grid = sheets[sheet].grid(reader.audit)
        return cells.under_header(grid, name, reader)

    if stack and part is None and (meanings := _meanings(data)):
        reader.audit.note(f"{name}: the sheets {examples(meanings, 12)} were read as one table.")
        return cells.stacked(
            [(table(sheet), said) for sheet, said in meanings.items()], list(meanings)
        )
    sheet = pick(data, part, name, "sheet")
    if len(names) > 1 and part is None:
        reader.audit.note(f"{name}: the sheet {sheet!r} was read; the others are notes.")
    return table(sheet)


def _meanings(sheets: list[str]) -> dict[str, dict[str, str]]:
    """The sex and year in each sheet's name, if those tell the sheets apart; else nothing."""
    found = {sheet: _meaning(sheet) for sheet in sheets}
    by_sex = {sheet: said for sheet, said in found.items() if "sex" in said}
    if len({said["sex"] for said in by_sex.values()}) == 2:
        found = by_sex  # any sheet of persons holds their sum
    else:
        found = {sheet: said for sheet, said in found.items() if "year" in said}
    distinct = {tuple(said.items()) for said in found.values()}
    alike = len({tuple(said) for said in found.values()}) == 1
    return found if alike and len(distinct) == len(found) > 1 else {}


def _meaning(sheet: str) -> dict[str, str]:
    said = {}
    sexes = {SEXES[word] for word in words(sheet) if word in SEXES}
    if len(sexes) == 1:
        said["sex"] = sexes.pop()
    years = re.findall(r"mid[- _]?(\d{4})", sheet, re.I) or re.findall(
        r"(?<!\d)(?:19|20)\d\d(?!\d)", sheet
    )
    if len(years) == 1:
        said["year"] = years[0]
    return said
