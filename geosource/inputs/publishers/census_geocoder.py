"""The US Census Bureau's batch geocoder, whose output has no header and rows of two lengths."""

import re
from pathlib import Path

import pandas as pd

from geosource.inputs.formats.text import cells_of, decode
from geosource.inputs.reader import Reader
from geosource.inputs.table import Table

_ROW = re.compile(
    rb'(\xef\xbb\xbf)?[^,\n]*,("[^"\n]*"|[^,\n]*),"?(Match"?,"?(Non_)?Exact|No_Match|Tie)\b'
)
_HEADINGS = (
    "id", "address", "match", "match type", "matched address", "lon lat", "tiger line", "street side",
    "state", "county", "tract", "block",
)  # fmt: skip


def is_geocoded(path: Path) -> bool:
    """Whether a file begins as the geocoder's output does."""
    with path.open("rb") as file:
        return bool(_ROW.match(file.read(1000)))


def read_geocoded(path: Path, name: str, reader: Reader) -> Table:
    """The file with its columns named. An address that was not matched has no place."""
    cells = cells_of(decode(path.read_bytes(), name, reader), ",", name, len(_HEADINGS)).fillna("")
    frame = cells.set_axis(pd.RangeIndex(1, len(cells) + 1)).rename(
        columns=dict(enumerate(_HEADINGS))
    )
    is_filled = frame != ""
    frame = frame.loc[is_filled.any(axis=1), is_filled.any()].rename(columns=str)
    reader.audit.note(f"{name} was read as the output of the Census Bureau's geocoder.")
    return Table(name, frame, reader)
