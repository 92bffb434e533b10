"""Delimited text as people really save it: in any encoding, with any separator."""

import codecs
import csv
import io
import re
from collections import Counter
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from geosource.errors import InputError
from geosource.inputs.formats import wonder
from geosource.inputs.formats.cells import SAMPLE_ROWS, under_header
from geosource.inputs.reader import Reader
from geosource.inputs.table import Table

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LARGE = 1_000_000  # bytes
_HEAD = 30_000


def decode(data: bytes, name: str, reader: Reader) -> str:
    """Bytes as text. A legacy code page cannot be known for sure, so that guess is a warning."""
    encoding = next((codec for mark, codec in _MARKS if data.startswith(mark)), None)
    head = data[:4000]
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        encoding = reader.encoding or code_page(data)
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


def code_page(data: bytes) -> str:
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
        if max((rows for width, rows in widths.items() if width > 1), default=0) > max(
            2, widths[1] / 10
        ):
            del widths[1]  # titles and notes, which may outnumber the rows of a short table
        width, rows = max(widths.items(), key=lambda item: item[::-1], default=(0, 0))
        return width > 1, rows, separator != ",", width

    best = max(("\t", ";", "|", ","), key=merit)
    return best if merit(best)[0] else ","


def _sample(text: str, separator: str) -> list[list[str]]:
    lines = io.StringIO(text[:500_000], newline=None)
    csv.field_size_limit(2**30)
    return list(islice(csv.reader(lines, delimiter=separator, skipinitialspace=True), SAMPLE_ROWS))


def read_delimited(path: Path, name: str, reader: Reader) -> Table:
    """A text file's cells under its header."""
    if path.stat().st_size > _LARGE and (table := _read_regular(path, name, reader)) is not None:
        return table
    text = decode(path.read_bytes(), name, reader).rstrip("\x1a").lstrip("\ufeff")
    if "\0" in text:
        raise InputError(f"{name} is not a text table. Save it as CSV, Excel or GeoPackage.")
    if not text.strip():
        raise InputError(f"{name} is empty. Give a file with a header and at least one row.")
    text, footer = wonder.split_footer(text)
    return wonder.tidied(_parse(text, name, reader), footer)


def _parse(text: str, name: str, reader: Reader) -> Table:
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
            f"{name} has a broken row ({cause}). Look there for a stray quote or separator."
        ) from None
    return replace(under_header(cells, name, reader), separator=separator)


def _read_regular(path: Path, name: str, reader: Reader) -> Table | None:
    """A large UTF-8 file that is only a header and rows, at pyarrow's speed. None for any other."""
    with path.open("rb") as file:
        head = file.read(_HEAD)
    text = head[: head.rfind(b"\n") + 1].decode("utf-8-sig", "replace")
    if not text.strip() or re.search('[\0\ufffd]|[,;|\t] +"|^"?(Notes|sep=)', text):
        return None
    try:
        start = _parse(text, name, quiet := Reader())
    except InputError:
        return None
    names = list(start.frame.columns)
    if quiet.audit.warnings or quiet.audit.notes or len(start) == 0 or start.frame.index[0] != 2:
        return None
    numbered = [str(number) for number in range(len(names))]
    try:
        cells = pyarrow.csv.read_csv(
            path,
            pyarrow.csv.ReadOptions(column_names=numbered, skip_rows_after_names=1),
            pyarrow.csv.ParseOptions(
                delimiter=start.separator, ignore_empty_lines=False, newlines_in_values='"' in text
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(numbered, pa.large_string())),
        )
    except pa.ArrowException:
        return None
    frame = cells.to_pandas(types_mapper=lambda _: pd.StringDtype("pyarrow")).set_axis(
        names, axis=1
    )
    frame.index = pd.RangeIndex(2, len(frame) + 2)
    suspects = frame[pc.is_in(cells[0], pa.array(["", names[0]], pa.large_string())).to_numpy()]
    blank = suspects.index[(suspects == "").all(axis=1)]
    frame = frame.drop(index=blank) if len(blank) else frame
    ends_in_notes = (frame.iloc[-1] != "").sum() <= min(2, len(names) - 1) or len(names) == 1
    if ends_in_notes or (suspects == suspects.columns).all(axis=1).any():
        return None
    return Table(name, frame, reader, separator=start.separator)
