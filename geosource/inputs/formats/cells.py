"""From a grid of text to a table: its header, and not its titles, second headings or notes."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from geosource.errors import InputError
from geosource.inputs.audit import counted
from geosource.inputs.ids import join
from geosource.inputs.labels.numbers import MISSING
from geosource.inputs.names import plain
from geosource.inputs.reader import Reader
from geosource.inputs.table import Table
from geosource.inputs.traits import Traits

SAMPLE_ROWS = 200
_NOTE = re.compile(
    r"\s*(#|\*|©|~|\^|-{3}|- |(source|notes?|footnotes?|generated|exported|copyright)\b)", re.I
)
_NUMBER = r"[-+]?[\d.,]*\d[\d.,]*"
_MEASURED = r"[-+]?(\d+\.\d{4,}|\d{5,}\.\d+)"
_SETTING = re.compile(r"(\w[\w ()/-]*?) *:")  # Nomis's "Sex        :"
_NO_NUMBER = {
    *MISSING, "suppressed", "unreliable", "missing", "unknown", "not applicable",
    "not available", "not stated",
}  # fmt: skip


def under_header(cells: pd.DataFrame, name: str, reader: Reader) -> Table:
    """The rows between a sheet's header and its notes, indexed by their row number."""
    cells = cells.fillna("").astype(str).apply(lambda column: column.str.strip())
    cells.index = pd.RangeIndex(1, len(cells) + 1)
    filled = (cells != "").sum(axis=1).to_numpy()
    if not filled.any():
        raise InputError(f"{name} is empty. Give a file with a header and at least one row.")
    if blocks := _nomis_blocks(cells, filled):
        tables = [(_table(block, name, reader), said) for block, said in blocks]
        return stacked(tables, [])
    return _table(cells, name, reader)


def _table(cells: pd.DataFrame, name: str, reader: Reader) -> Table:
    filled = (cells != "").sum(axis=1).to_numpy()
    usual = _usual_width(cells, filled)
    top = _header_row(cells, filled, usual)
    bottom = _last_row(cells, filled, usual, top, reader)
    if skipped := np.count_nonzero(filled[:top]) + np.count_nonzero(filled[bottom + 1 :]):
        reader.audit.warn(
            f"{name}: {counted(skipped, 'line')} of titles or notes were not read as data."
        )
    if cells.iloc[top].str.fullmatch(_MEASURED).sum() > 1:  # no heading is a coordinate
        reader.audit.warn(f"{name} has no header, so its columns are called 'column 1' and so on.")
        body = cells.iloc[top : bottom + 1][filled[top : bottom + 1] > 0]
        return Table(
            name,
            body.loc[:, (body != "").any()].rename(columns=lambda n: f"column {n + 1}"),
            reader,
        )
    header = _with_groups(cells.iloc[top], cells.iloc[top - 1]) if top else cells.iloc[top]
    body = cells.iloc[top + 1 : bottom + 1][filled[top + 1 : bottom + 1] > 0]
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
    return without_labels(Table(name, body[~repeated], reader))


def _usual_width(cells: pd.DataFrame, filled: np.ndarray) -> float:
    """How many cells a row of data fills. In a short table, the notes may outnumber those rows."""
    rows = np.flatnonzero(filled)[:SAMPLE_ROWS]
    usual = np.percentile(filled[rows], 75, method="higher")
    settings = cells.iloc[rows, 0].str.endswith(":").to_numpy(bool)
    wide = filled[rows][(filled[rows] > 1) & ~settings]
    return float(max(usual, np.percentile(wide, 75, method="higher")) if len(wide) > 2 else usual)


def _header_row(cells: pd.DataFrame, filled: np.ndarray, usual: float) -> int:
    """The first row about as full as the data: titles are shorter."""
    wide = np.flatnonzero((filled > usual / 2) & (filled >= min(usual, 2)))[:SAMPLE_ROWS]
    plain_rows = [row for row in wide if filled[row] > 2 or not cells.iat[row, 0].endswith(":")]
    wide = np.array(plain_rows) if len(plain_rows) > 1 else wide
    for row, following in zip(wide, wide[1:]):
        words = not cells.iloc[following].str.fullmatch(_NUMBER).any()
        title = filled[row] < filled[following] and words and cells.iat[row, 0] != ""
        if not title and not (cells.iat[row, 0].startswith("#") and filled[row] < usual):
            return int(row)
    return int(wide[0])


def _with_groups(header: pd.Series, above: pd.Series) -> pd.Series:
    """Headings that repeat, each with the heading that spans it in the row above (Males, Females)."""
    repeats = header.duplicated(keep=False) & (header != "")
    if not repeats.any() or (above != "").sum() < 2:
        return header
    groups = above.mask(above == "").ffill().fillna("")
    return header.mask(repeats, (groups + " " + header).str.strip())


def _last_row(
    cells: pd.DataFrame, filled: np.ndarray, usual: float, top: int, reader: Reader
) -> int:
    """The last row of data. Notes are short rows at the end: prose, or whatever follows a note."""
    short = (filled < usual) & (filled <= 2)
    last = len(filled) - 1
    tail = last
    while tail > top and (
        short[tail] or filled[tail] == 0 or (usual == 1 and _NOTE.match(cells.iat[tail, 0]))
    ):
        tail -= 1
    tail = max([tail, *(tail + 1 + np.flatnonzero(_hold_data(cells, top, tail, reader)))])
    notes = [
        row for row in range(tail + 1, last + 1) if _is_note(cells.iloc[row], filled[row - 1] == 0)
    ]
    for row in range(last, tail, -1):
        lone = filled[row] == 1 and bool(notes) and row > notes[0]
        if filled[row] and row not in notes and not lone:
            return row
    return tail


def _hold_data(cells: pd.DataFrame, top: int, tail: int, reader: Reader) -> np.ndarray:
    """Which rows after `tail` hold an area's id, or begin as an earlier row does. Those are no notes."""
    rest = cells.iloc[tail + 1 :]
    if rest.empty:
        return np.zeros(0, bool)
    first = rest.iloc[:, 0]
    is_repeat = (
        first.isin(cells.iloc[top + 1 : tail + 1, 0]) & (first != "") & ~first.str.match(_NOTE)
    )
    return is_repeat.to_numpy(bool) | _hold_ids(rest, cells.iloc[top + 1 : tail + 1], reader)


def _hold_ids(rows: pd.DataFrame, body: pd.DataFrame, reader: Reader) -> np.ndarray:
    """Which rows hold one of the study's areas, in a column where the `body` has ids like theirs."""
    found = np.zeros(len(rows), bool)
    if reader.area_ids is None or rows.empty:
        return found
    is_id = join(rows.to_numpy(object).ravel(), reader.area_ids).reshape(rows.shape) >= 0
    for column in np.flatnonzero(is_id.any(axis=0)):
        is_long = (rows.iloc[:, column].str.len() > 2).to_numpy(bool)  # too long to mark a footnote
        above = join(body.iloc[-SAMPLE_ROWS:, column], reader.area_ids)
        is_of_ids = 2 * (above >= 0).sum() > len(above)
        found |= is_id[:, column] & (is_long | is_of_ids)
    return found


def _is_note(row: pd.Series, after_a_gap: bool) -> bool:
    first = next((cell for cell in row if cell), "")
    prose = len(first.split()) > 3 or (after_a_gap and (" " in first or first.endswith(":")))
    return prose or bool(_NOTE.match(first))


def without_labels(table: Table) -> Table:
    """A table less a second row of headings: words, over columns that hold only numbers."""
    frame = table.frame
    if len(frame) < 2:
        return table
    first = frame.iloc[0].str.strip()
    rest = frame.iloc[1:SAMPLE_ROWS]
    worded = first.str.contains(r"[^\W\d_]").to_numpy(bool) & ~first.str.lower().isin(_NO_NUMBER)
    if _holds_units(first, rest):
        table.audit.note(f"{table.name}: row {frame.index[0]} was read as a row of units.")
        return replace(table, frame=frame.iloc[1:])
    if not worded[(first != "").to_numpy(bool)].all():
        return table
    numeric = rest.apply(
        lambda column: column.str.strip().str.fullmatch(_NUMBER).mean() > 0.5
    ).to_numpy(bool)
    digits = rest.apply(lambda column: column.str.contains(r"\d").all()).to_numpy(bool)
    unlike = digits & ~first.str.contains(r"\d").to_numpy(bool)
    evidence = worded.to_numpy(bool) & (numeric | unlike)
    if (
        not (numeric & evidence).any()
        or first[evidence].nunique() < 2
        or (rest == first).any(axis=None)
        or _hold_ids(frame[:1], rest, table.reader)[0]
    ):
        return table
    table.audit.note(f"{table.name}: row {frame.index[0]} was read as a second row of headings.")
    labels = {str(column): label for column, label in first.items() if label}
    return replace(table, frame=frame.iloc[1:], traits=Traits(descriptions=labels))


def _holds_units(row: pd.Series, rest: pd.DataFrame) -> bool:
    """Whether a row has no id and no number, and fills only columns of numbers, as with `m` or `-`."""
    if row.iloc[0] or row.str.contains(r"\d").any() or (rest.iloc[:, 0] == "").any():
        return False
    filled = rest.loc[:, (row != "").to_numpy(bool)]
    numeric = all(cells.str.strip().str.fullmatch(_NUMBER).all() for _, cells in filled.items())
    return numeric and not row.str.lower().isin(_NO_NUMBER).all()


def _nomis_blocks(
    cells: pd.DataFrame, filled: np.ndarray
) -> list[tuple[pd.DataFrame, dict[str, str]]]:
    """Nomis writes a table for each sex or date, under settings like `Sex :`. Those become columns."""
    if cells.shape[1] < 2:
        return []
    rows = np.flatnonzero((filled == 2) & cells.iloc[:, 0].str.endswith(":").to_numpy(bool))
    settings = {row: found[1] for row in rows if (found := _SETTING.fullmatch(cells.iat[row, 0]))}
    runs = np.split(np.array(list(settings), int), np.flatnonzero(np.diff(list(settings)) > 1) + 1)
    runs = [run for run in runs if len(run) > 1]
    said = [{settings[row]: cells.iat[row, 1] for row in run} for run in runs]
    if len(runs) < 2 or len({tuple(each) for each in said}) > 1:
        return []
    varying = [key for key in said[0] if len({each[key] for each in said}) > 1]
    ends = [*(run[0] for run in runs[1:]), len(cells)]
    return [
        (cells.iloc[run[-1] + 1 : end], {key: each[key] for key in varying})
        for run, end, each in zip(runs, ends, said)
    ]


def stacked(parts: list[tuple[Table, dict[str, str]]], sheets: list[str]) -> Table:
    """Tables with the same columns as one, with further columns for what tells them apart."""
    first = parts[0][0]
    frames = []
    for number, (table, said) in enumerate(parts):
        if list(map(plain, table.frame.columns)) != list(map(plain, first.frame.columns)):
            cure = (
                f"Name one sheet, like {first.name}:{sheets[0]}."
                if sheets
                else "Save one to a file."
            )
            raise InputError(f"{first.name} holds several tables whose columns differ. {cure}")
        frame = table.frame.set_axis(first.frame.columns, axis=1)
        frame = frame.assign(**{key: value for key, value in said.items() if not table.find([key])})
        frames.append(
            frame.set_axis([f"{row} of {sheets[number]}" for row in frame.index])
            if sheets
            else frame
        )
    return replace(first, frame=pd.concat(frames))
