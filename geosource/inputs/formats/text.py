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

from geosource.errors import InputError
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


def decode(data: bytes, name: str, reader: Reader) -> str:
    """Bytes as text. A legacy code page cannot be known for sure, so that guess is a warning."""
    encoding = next((codec for mark, codec in _MARKS if data.startswith(mark)), None)
    head = data[:4000]
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        reader.audit.heeded.add("encoding")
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


def read_text(path: Path, name: str, reader: Reader) -> str:
    """The text of a file that should hold a table."""
    text = decode(path.read_bytes(), name, reader).rstrip("\x1a").lstrip("\ufeff")
    if "\0" in text:
        raise InputError(f"{name} is not a text table. Save it as CSV, Excel or GeoPackage.")
    if not text.strip():
        raise InputError(f"{name} is empty. Give a file with a header and at least one row.")
    return text


def parse(text: str, name: str, reader: Reader) -> Table:
    """Text as a table, indexed by the number of each row's line."""
    stated = re.match(r'"?sep=(.)"?\s*?\n', text)
    text = "\n" + text[stated.end() :] if stated else text
    separator = stated[1] if stated else separator_of(text)
    return replace(under_header(cells_of(text, separator, name), name, reader), separator=separator)


def cells_of(text: str, separator: str, name: str, least_width: int = 0) -> pd.DataFrame:
    """Every cell of some text, with a row for each line."""
    width = max(least_width, *(len(row) for row in _sample(text, separator))) + 1
    try:
        return pd.read_csv(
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
