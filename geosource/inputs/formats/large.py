"""Large text tables at pyarrow's speed. The careful reader sees only the two ends, to find the data."""

import csv
import re
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from geosource.errors import InputError
from geosource.inputs.formats.text import parse
from geosource.inputs.reader import Reader
from geosource.inputs.table import Table

LARGE = 1_000_000  # bytes
_END = 60_000  # bytes looked at, at each end
_END_LINES = 150
_IRREGULAR = re.compile('[\0\x1a\ufffd]|\r(?!\n)|[,;|\t] +"|^"?(Notes|sep=)|\n"?---')


def read_large(path: Path, name: str, reader: Reader) -> Table | None:
    """A large UTF-8 file whose rows between any titles and notes are all alike. None for any other."""
    size = path.stat().st_size
    if size <= LARGE:
        return None
    with path.open("rb") as file:
        head = file.read(_END).splitlines(keepends=True)[:-1][:_END_LINES]
        file.seek(max(size - _END, sum(map(len, head))))
        tail = file.read().splitlines(keepends=True)[1:][-_END_LINES:]
    lines = [*head, *tail]
    quiet = Reader(area_ids=reader.area_ids)
    text = b"".join(lines).decode("utf-8-sig", "replace")
    if not text.strip() or _IRREGULAR.search(text) or any(each.count(b'"') % 2 for each in lines):
        return None
    try:
        ends = parse(text, name, quiet)
    except InputError:
        return None
    if len(ends) == 0 or not ends.frame.index[0] <= len(head) < ends.frame.index[-1]:
        return None
    first, last = ends.frame.index[[0, -1]]
    start = sum(map(len, lines[: first - 1]))
    stop = size - sum(map(len, lines[last:]))
    width = len(next(csv.reader([lines[first - 1].decode()], delimiter=str(ends.separator))))
    with pa.memory_map(str(path)) as file:
        cells = _cells(file.read_buffer().slice(start, stop - start), width, str(ends.separator))
    frame = None if cells is None else _under_headings(cells, list(ends.frame.columns), first)
    if frame is None or not _begin_alike(frame, ends.frame):
        return None
    for sentence in quiet.audit.warnings:
        reader.audit.warn(sentence)
    for sentence in quiet.audit.notes:
        reader.audit.note(sentence)
    return replace(ends, frame=frame, reader=reader)


def _cells(data: pa.Buffer, width: int, separator: str) -> pa.Table | None:
    numbered = [str(number) for number in range(width)]
    try:
        return pyarrow.csv.read_csv(
            pa.BufferReader(data),
            pyarrow.csv.ReadOptions(column_names=numbered),
            pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(numbered, pa.large_string())),
        )
    except pa.ArrowException:
        return None


def _under_headings(cells: pa.Table, names: list[str], first: int) -> pd.DataFrame | None:
    """The cells less blank rows; None if they hold another header, or cells that have no heading."""
    beyond = cells.columns[len(names) :]  # as after a comma that ends each line
    if cells.num_columns < len(names) or any(pc.max(each).as_py() for each in beyond):
        return None
    frame = cells.select(range(len(names))).to_pandas(
        types_mapper=lambda _: pd.StringDtype("pyarrow")
    )
    frame.columns = pd.Index(names)
    frame.index = pd.RangeIndex(first, first + len(frame))
    openings = pa.array(["", names[0]], pa.large_string())
    suspects = frame[pc.is_in(cells[0], openings).to_numpy()]
    if (suspects == suspects.columns).all(axis=1).any():
        return None
    blank = suspects.index[(suspects == "").all(axis=1)]
    return frame.drop(index=blank) if len(blank) else frame


def _begin_alike(frame: pd.DataFrame, ends: pd.DataFrame) -> bool:
    """Whether both readers put the same cells under each heading."""
    return [each.strip() for each in frame.iloc[0]] == list(ends.iloc[0])
