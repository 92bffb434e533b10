"""SaTScan's headerless case, population and coordinate files."""

import shlex
from pathlib import Path

import pandas as pd

from geosource.errors import InputError
from geosource.inputs.reader import Reader
from geosource.inputs.table import Table
from geosource.inputs.text import decode

SUFFIXES = (".cas", ".pop", ".geo")
COVARIATE = "covariate_"


def read_satscan(path: Path, reader: Reader) -> Table:
    """A file with its columns named."""
    lines = enumerate(decode(path.read_bytes(), path.name, reader).splitlines(), start=1)
    rows = {
        number: shlex.split(line) if '"' in line else line.split()
        for number, line in lines
        if line.strip()
    }
    widths = {len(row) for row in rows.values()}
    suffix = path.suffix.lower()
    if len(widths) != 1 or min(widths) < (2 if suffix == ".cas" else 3):
        raise InputError(
            f"{path.name} is not a SaTScan {suffix} file: its rows must all have the same fields, "
            "separated by spaces, with no header."
        )
    width = widths.pop()
    if suffix == ".geo":
        degrees = reader.crs is None or reader.crs.is_geographic
        names = ["id", "latitude", "longitude"] if degrees else ["id", "x", "y"]
    elif suffix == ".pop":
        names = ["id", "year", "population"]
    else:
        names = ["id", "cases", "date"][: max(width - reader.satscan_covariates, 2)]
    covariates = {".geo": 0, ".pop": width - 3, ".cas": reader.satscan_covariates}[suffix]
    if width != len(names) + covariates:
        raise InputError(
            f"{path.name} has {width} fields a row. A .geo file has an id and two coordinates, "
            "and a .cas file the same covariates as its .pop file."
        )
    names += [f"{COVARIATE}{number + 1}" for number in range(width - len(names))]
    frame = pd.DataFrame(rows.values(), index=list(rows), columns=names)
    time = "year" if suffix == ".pop" else "date"
    if time in frame and frame[time].str.fullmatch(r"-?\d{1,3}").all():
        if frame[time].nunique() > 1 and suffix == ".pop":
            raise InputError(
                f"{path.name} has several census times that are not years. Write them with four digits."
            )
        reader.audit.note(f"{path.name}: its times are not calendar dates, and were not used.")
        frame = frame.drop(columns=time)
    return Table(path.name, frame, reader)
