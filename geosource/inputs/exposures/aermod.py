"""The plot files of AERMOD and of ISC before it: comments that start with *, then a row for each receptor."""

import re
import zipfile
from pathlib import Path

import pandas as pd

from geosource.errors import InputError
from geosource.inputs.formats.limits import check_lines
from geosource.inputs.formats.text import decode
from geosource.inputs.reader import Reader
from geosource.inputs.table import Table

_HEADINGS = re.compile(r"^\*\s+X\s+Y\s+\S.*", re.MULTILINE)
_HEADING = re.compile(r"(?:AVERAGE|TOTAL|DRY|WET|AVER) \w+|NET ID|\S+")
_BARE_ROW = re.compile(r"\s*(-?\d+\.\d{5}\s+){2}(\S+\s+){4,}(ANNUAL|PERIOD|MONTH|\d+-HR)\s")
_BARE_HEADINGS = "X Y CONC ZELEV ZHILL ZFLAG AVE GRP"  # of a file written with NOHEADER


def is_plot_file(path: Path) -> bool:
    """Whether a file starts as a plot file does, whatever its name."""
    if not path.is_file() or zipfile.is_zipfile(path):
        return False
    with path.open("rb") as file:
        head = file.read(4000).replace(b"\0", b"").decode("ascii", "ignore")
    return bool(_HEADINGS.search(head) or _BARE_ROW.match(head))


def read_plot_file(path: Path, name: str, reader: Reader) -> Table:
    """The receptors, under the file's own headings, as far as the source group."""
    check_lines(path, name)
    text = decode(path.read_bytes(), name, reader).lstrip("\ufeff")
    line = _HEADINGS.search(text)
    headings = _HEADING.findall(line[0][1:] if line else _BARE_HEADINGS)
    if "GRP" in headings:  # the fields after it may be blank
        headings = headings[: headings.index("GRP") + 1]
    lines = enumerate(text.splitlines(), 1)
    rows = {
        number: each.split() for number, each in lines if each.strip(" \t\x1a") and each[0] != "*"
    }
    if not rows:
        raise InputError(f"{name} lists no receptor. Check that the model ran to its end.")
    for number, row in rows.items():
        if len(row) < len(headings) or (line is None and not _is_period(row[6])):
            raise InputError(
                f"{name}, line {number}, does not have the fields {', '.join(headings)}. Give the whole "
                "plot file, with its header."
            )
    stated = [int(each) for each in re.findall(r"FOR A TOTAL OF\s+(\d+) RECEPTORS", text)]
    if len(rows) < sum(stated):
        raise InputError(
            f"{name} lists {len(rows):,} receptors, but its header says {sum(stated):,}. It has been cut "
            "short: copy it again, or correct the header if you removed some."
        )
    cells = [row[: len(headings)] for row in rows.values()]
    return Table(name, pd.DataFrame(cells, index=list(rows), columns=headings), reader)


def _is_period(field: str) -> bool:
    return field in ("ANNUAL", "PERIOD", "MONTH") or field.endswith("-HR")
