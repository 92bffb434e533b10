"""The files of Stata, SAS and R."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geosource.errors import InputError
from geosource.inputs.formats.frames import from_frame
from geosource.inputs.formats.limits import check_rows
from geosource.inputs.formats.parts import pick
from geosource.inputs.formats.text import decode
from geosource.inputs.reader import Reader
from geosource.inputs.table import Table, as_text
from geosource.inputs.traits import Traits

SUFFIXES = (".dta", ".xpt", ".sas7bdat", ".rds", ".rda", ".rdata")
_XPORT_ZERO = 1e-70  # pandas reads a transport file's 0 as 5.4e-79


def read_statistical(path: Path, part: str | None, name: str, reader: Reader) -> Table:
    """A data set. Stata and SAS count days from 1960, even where no format says that they are days."""
    suffix = path.suffix.lower()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if suffix == ".dta":
            frame = _stata(path, name)
            days = "stata"
        elif suffix in (".xpt", ".sas7bdat"):
            frame = _sas(path, name, reader)
            days = "sas"
        else:
            frame = _r(path, part, name)
            days = None
    return replace(from_frame(frame, name, reader), traits=Traits(day_numbers=days))


def _stata(path: Path, name: str) -> pd.DataFrame:
    """Labelled values are their labels, with the numbers beside them as `NAME code`."""
    with pd.read_stata(path, iterator=True, convert_categoricals=False) as file:
        file.variable_labels()  # which reads the header
        check_rows(getattr(file, "_nobs", 0), name)
        frame = file.read()
    try:
        labelled = pd.read_stata(path, order_categoricals=False)
    except ValueError:  # two values share a label
        return frame
    for column in labelled.select_dtypes("category"):
        codes = frame[column]
        labels = as_text(labelled[column].astype(object))
        if (labels == as_text(codes))[codes.notna()].any():  # only a code or two, as for "unknown"
            frame[column] = labels
        else:
            frame[column] = labelled[column]
            frame[f"{column} code"] = codes
    return frame


def _sas(path: Path, name: str, reader: Reader) -> pd.DataFrame:
    kind = "xport" if path.suffix.lower() == ".xpt" else "sas7bdat"
    with pd.read_sas(path, format=kind, iterator=True) as file:
        check_rows(file.nobs if kind == "xport" else file.row_count, name)
        frame = file.read()
    for column, values in frame.items():
        if values.dtype == object:
            text = decode(
                b"\n".join(
                    each.replace(b"\n", b" ") if isinstance(each, bytes) else b"" for each in values
                ),
                name,
                reader,
            )
            frame[column] = text.split("\n")
        elif values.dtype.kind == "f":
            frame[column] = values.mask(values.abs() < _XPORT_ZERO, 0.0)
    return frame


def _r(path: Path, part: str | None, name: str) -> pd.DataFrame:
    import rdata

    def days(values: Any, _: Any) -> np.ndarray:
        return pd.to_datetime(
            np.ma.filled(np.ma.asarray(values, float), np.nan), unit="D"
        ).to_numpy()

    def seconds(values: Any, attributes: Any) -> np.ndarray:
        moments = pd.to_datetime(np.asarray(values, float), unit="s", utc=True)
        zone = str(np.ravel(attributes.get("tzone", [""]))[0]) or "UTC"
        return moments.tz_convert(zone).tz_localize(None).to_numpy()

    classes = {**rdata.conversion.DEFAULT_CLASS_MAP, "Date": days, "POSIXct": seconds}
    found = rdata.conversion.convert(
        rdata.parser.parse_file(
            path, extension=".rds" if path.suffix.lower() == ".rds" else ".rda"
        ),
        classes,
    )
    frames = dict(_frames_in(found, ""))
    if not frames:
        raise InputError(f"{name} is an R file that holds no data frame. Save one with saveRDS().")
    kind = "list's data frame" if any("$" in each for each in frames) else "data frame"
    found = frames[pick(list(frames), part, name, kind)]
    if any(np.ndim(value) for value in found.head(1).to_numpy(object).ravel()):
        raise InputError(
            f"{name} is an R file with a list or an sf geometry for a column. Write it with "
            "sf::st_write() as a GeoPackage, or drop that column."
        )
    return found


def _frames_in(value: Any, path: str) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each data frame in an R object, under its name; or in a list, under LIST$NAME."""
    if isinstance(value, pd.DataFrame):
        yield path, value
    elif isinstance(value, dict | list):
        for key, each in value.items() if isinstance(value, dict) else enumerate(value, 1):
            yield from _frames_in(each, f"{path}${key}" if path else str(key))
