"""Delimited text and sheets as people really save them: any encoding, separator, title and notes."""

import codecs
import csv
import io
import re
from collections import Counter
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from geosource.errors import InputError
from geosource.inputs.audit import counted
from geosource.inputs.reader import Reader

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE_ROWS = 200
_NOTE = re.compile(r"\s*(#|\*|©|(source|notes?|footnote|generated|exported|copyright)\b)", re.I)


def decode(data: bytes, name: str, reader: Reader) -> str:
    """Bytes as text. A legacy code page cannot be known for sure, so that guess is a warning."""
    encoding = next((codec for mark, codec in _MARKS if data.startswith(mark)), None)
    head = data[:4000]
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        encoding = reader.encoding or _code_page(data)
    try:
        text = data.decode(encoding)
    except (UnicodeDecodeError, LookupError):
        raise InputError(
            f"{name} is not text in UTF-8 or {encoding}. Save it as UTF-8, or give its --encoding."
        ) from None
    if not reader.encoding:
        reader.audit.warn(
            f"{name} is not UTF-8 and was read as {encoding}. If names look wrong, give --encoding."
        )
    return text


def _code_page(data: bytes) -> str:
    """Western text has lone accents, which detectors mistake; other scripts have runs of them."""
    high = np.frombuffer(data[:1_000_000], np.uint8) > 127
    if np.sum(high[1:] & high[:-1]) < high.sum() / 2 and not re.search(
        b"[\x81\x8d\x8f\x90\x9d]", data
    ):
        return "cp1252"
    import charset_normalizer

    best = charset_normalizer.from_bytes(data[:1_000_000]).best()
    return "cp1252" if best is None else best.encoding


def separator_of(text: str) -> str:
    """The separator that gives most rows the same number of fields."""

    def merit(separator: str) -> tuple[bool, int, bool, int]:
        widths = Counter(len(row) for row in _sample(text, separator) if any(row))
        width, rows = max(widths.items(), key=lambda item: item[::-1], default=(0, 0))
        return width > 1, rows, separator != ",", width

    best = max(("\t", ";", "|", ","), key=merit)
    return best if merit(best)[0] else ","


def _sample(text: str, separator: str) -> list[list[str]]:
    lines = io.StringIO(text[:500_000], newline=None)
    csv.field_size_limit(2**30)
    return list(islice(csv.reader(lines, delimiter=separator, skipinitialspace=True), _SAMPLE_ROWS))


def read_delimited(path: Path, reader: Reader) -> tuple[pd.DataFrame, str]:
    """A text file's cells under its header, and its separator."""
    text = decode(path.read_bytes(), path.name, reader).rstrip("\x1a").lstrip("\ufeff")
    if "\0" in text:
        raise InputError(f"{path.name} is not a text table. Save it as CSV, Excel or GeoPackage.")
    if not text.strip():
        raise InputError(f"{path.name} is empty. Give a file with a header and at least one row.")
    stated = re.match(r'"?sep=(.)"?\s*?\n', text)
    text = "\n" + text[stated.end() :] if stated else text
    separator = stated[1] if stated else separator_of(text)
    width = max(len(row) for row in _sample(text, separator)) + 1
    try:
        cells = pd.read_csv(
            io.StringIO(text, newline=None),
            sep=separator,
            header=None,
            names=range(width),
            index_col=False,
            dtype=str,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError as error:
        cause = str(error).split("error:")[-1].strip()
        raise InputError(
            f"{path.name} has a broken row ({cause}). Look there for a stray quote or separator."
        ) from None
    return under_header(cells, path.name, reader), separator


def under_header(cells: pd.DataFrame, name: str, reader: Reader) -> pd.DataFrame:
    """The rows between a sheet's header and its notes, indexed by their row number."""
    cells = cells.fillna("").astype(str).apply(lambda column: column.str.strip())
    cells.index = pd.RangeIndex(1, len(cells) + 1)
    filled = (cells != "").sum(axis=1).to_numpy()
    if not filled.any():
        raise InputError(f"{name} is empty. Give a file with a header and at least one row.")
    usual = np.percentile(filled[filled > 0][:_SAMPLE_ROWS], 75, method="higher")
    top = _header_row(cells, filled, usual)
    bottom = _last_row(cells, filled, usual, top)
    if skipped := np.count_nonzero(filled[:top]) + np.count_nonzero(filled[bottom + 1 :]):
        reader.audit.warn(
            f"{name}: {counted(skipped, 'line')} of titles or notes were not read as data."
        )
    header, body = (
        cells.iloc[top],
        cells.iloc[top + 1 : bottom + 1][filled[top + 1 : bottom + 1] > 0],
    )
    beyond = (body.iloc[:, np.flatnonzero(header != "")[-1] + 1 :] != "").any(axis=1)
    if beyond.any():
        raise InputError(
            f"{name} has {counted(beyond.sum(), 'row')} with more fields than the header, first row "
            f"{beyond.idxmax()}. Name every column, and quote any value that holds the separator."
        )
    body = body.set_axis([title or f"column {i + 1}" for i, title in enumerate(header)], axis=1)
    body = body.loc[:, (header != "").to_numpy() | (body != "").any().to_numpy()]
    repeated = (body == body.columns).all(axis=1)
    if repeated.any():
        reader.audit.warn(
            f"{name} repeats its header {counted(repeated.sum(), 'time')}; those were skipped."
        )
    return body[~repeated]


def _header_row(cells: pd.DataFrame, filled: np.ndarray, usual: float) -> int:
    """The first row about as full as the data: titles are shorter."""
    wide = np.flatnonzero((filled > usual / 2) & (filled >= min(usual, 2)))
    for row, following in zip(wide, wide[1:_SAMPLE_ROWS]):
        words = not cells.iloc[following].str.fullmatch(r"[-+]?[\d.,]+").any()
        title = filled[row] < filled[following] and words and cells.iat[row, 0] != ""
        if not title and not (cells.iat[row, 0].startswith("#") and filled[row] < usual):
            return int(row)
    return int(wide[0])


def _last_row(cells: pd.DataFrame, filled: np.ndarray, usual: float, top: int) -> int:
    """The last row of data. Notes are short rows of prose at the end."""
    row = len(filled) - 1
    while row > top:
        first = next((cell for cell in cells.iloc[row] if cell), "")
        short = filled[row] < usual and filled[row] <= 2
        prose = short and (len(first.split()) > 3 or (filled[row - 1] == 0 and " " in first))
        if first and not prose and not (_NOTE.match(first) and (short or usual == 1)):
            break
        row -= 1
    return row
