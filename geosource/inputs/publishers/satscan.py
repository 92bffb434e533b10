"""SaTScan's headerless case, control, population and coordinate files."""

import shlex
from pathlib import Path

import pandas as pd

from geosource.errors import InputError
from geosource.inputs.formats.text import decode
from geosource.inputs.reader import Reader
from geosource.inputs.table import Table
from geosource.inputs.traits import Traits

SUFFIXES = (".cas", ".ctl", ".pop", ".geo")
COVARIATE = "covariate_"
_FIRST_YEAR = 40  # of two digits: from 1940 to 2039


def read_satscan(path: Path, name: str, reader: Reader) -> Table:
    """A file with its columns named. Rows for the same place and time add up, as in SaTScan."""
    lines = enumerate(decode(path.read_bytes(), name, reader).rstrip("\x1a").splitlines(), start=1)
    rows = {
        number: shlex.split(line) if '"' in line else line.split()
        for number, line in lines
        if line.strip()
    }
    widths = {len(row) for row in rows.values()}
    suffix = path.suffix.lower()
    if len(widths) != 1 or min(widths) < (2 if suffix in (".cas", ".ctl") else 3):
        raise InputError(
            f"{name} is not a SaTScan {suffix} file: its rows must all have the same fields, "
            "separated by spaces, with no header."
        )
    names = _headings(suffix, widths.pop(), name, reader)
    frame = pd.DataFrame(rows.values(), index=list(rows), columns=names)
    time = "year" if suffix == ".pop" else "date"
    if time in frame and frame[time].str.fullmatch(r"-?\d{1,3}").all():
        frame = _with_short_times(frame, time, name, reader)
    return Table(name, frame, reader, traits=Traits(adds_up=True))


def _headings(suffix: str, width: int, name: str, reader: Reader) -> list[str]:
    covariates = reader.satscan_covariates
    if suffix == ".geo":
        degrees = reader.crs is None or reader.crs.is_geographic
        names = ["id", "latitude", "longitude"] if degrees else ["id", "x", "y"]
        covariates = 0
    elif suffix == ".pop":
        names = ["id", "year", "population"]
        covariates = None
    else:
        count = "cases" if suffix == ".cas" else "controls"
        names = ["id", count, "date"][: max(width - (covariates or 0), 2)]
    if covariates is not None and width != len(names) + covariates:
        raise InputError(
            f"{name} has {width} fields a row. A .geo file has an id and two coordinates, "
            "and a .cas file the same covariates as its .pop file."
        )
    return names + [f"{COVARIATE}{number + 1}" for number in range(width - len(names))]


def _with_short_times(frame: pd.DataFrame, time: str, name: str, reader: Reader) -> pd.DataFrame:
    """Times of two digits are years. Other small numbers are SaTScan's generic time."""
    times = frame[time]
    two_digits = times.str.fullmatch(r"\d\d").all()
    several_censuses = time == "year" and times.nunique() > 1
    if two_digits and (several_censuses or (time == "date" and reader.satscan_censuses > 1)):
        years = times.astype(int)
        years += 1900 + 100 * (years < _FIRST_YEAR)
        reader.audit.note(
            f"{name}: its two-digit years were read as {years.min()} to {years.max()}."
        )
        return frame.assign(**{time: years})
    if several_censuses:
        raise InputError(
            f"{name} has several census times that are not years. Write them with four digits."
        )
    reader.audit.note(f"{name}: its times are not calendar dates, and were not used.")
    return frame.drop(columns=time)
