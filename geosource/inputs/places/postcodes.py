"""Placing a table's rows by their postcodes."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from geosource.errors import InputError
from geosource.inputs.places.coordinates import points
from geosource.inputs.reader import Directory
from geosource.inputs.table import Table

POSTCODE_NAMES = (
    "postcode",
    "pcds",
    "pcd",
    "pcd7",
    "pcd8",
    "postal_code",
    "zip",
    "zip_code",
    "zcta",
    "zcta5",
)


def normalise(text: pd.Series) -> pa.ChunkedArray:
    """Postcodes in capitals with no spaces. Numbers lose their hyphen, and any zeros that lead."""
    cells = pa.chunked_array(pa.array(text, pa.large_string()))
    keys = pc.ascii_upper(pc.replace_substring(cells, " ", ""))
    if pc.all(pc.greater_equal(keys, "A")).as_py() and pc.all(pc.string_is_ascii(keys)).as_py():
        return keys
    keys = pc.replace_substring_regex(keys, "[\u00a0\t]", "")
    return pc.replace_substring_regex(keys, r"^0*(\d+?)(?:-(\d+)|\.0)?$", r"\1\2")


def postcode_column(table: Table, *, has_coordinates: bool) -> str | None:
    """The column by which a table is to be placed. Coordinates come first, unless it is named."""
    given = table.reader.postcode_column
    if table.is_named("postcode"):
        return table.named("postcode")
    if given and (named := table.find([given])):
        return table.used("postcode", named, "named by --postcode")
    found = None if has_coordinates else table.find(POSTCODE_NAMES)
    if given and found:
        table.audit.warn(
            f"{table.name} has no column {given!r} (--postcode), so {found!r} was used."
        )
    return found and table.used("postcode", found, "its heading")


def locate(table: Table, column: str, directory: Directory) -> Table:
    """The table with a point for each postcode, or the reason why there is none."""
    table.audit.heeded.add("postcodes")
    typed = normalise(table.text(column))
    if pc.max(pc.binary_length(directory.keys)).as_py() <= 5:  # ZIPs, so a +4 is of no use
        typed = pc.replace_substring_regex(typed, r"^(\d{3,5})\d{4}$", r"\1")
    wanted = pc.unique(typed)
    hits = pc.index_in(directory.keys, value_set=wanted).fill_null(-1).to_numpy()
    rows = np.flatnonzero(hits >= 0)
    found = np.full((len(wanted), 2), np.nan)
    found[hits[rows]] = directory.xy[rows]
    if not np.allclose(found[hits[rows]], directory.xy[rows], rtol=0, atol=1e-9, equal_nan=True):
        raise InputError(
            "--postcodes lists a postcode twice, at different places. Keep one of each."
        )
    which = pc.index_in(typed, value_set=wanted).to_numpy()
    is_known = np.isin(which, hits[rows])
    reasons = np.where(
        is_known, "the postcode has no location", "the postcode is not in the directory"
    )
    unplaced = np.where(table.is_missing(column), "no postcode", reasons)
    return replace(table, geometry=points(found[which]), crs=directory.crs, unplaced=unplaced)
