"""Result tables on the index of the caller's frame, so that they join back to it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from geosource.inputs.table import as_text


@dataclass(frozen=True)
class InputIndex:
    """The index of the frame that a study was given, and the id by which the study knew each row."""

    index: pd.Index
    ids: pd.Index  # as text
    is_default: bool  # whether results take this index unasked, in place of the ids

    @classmethod
    def of(
        cls, data: Any, files: list[dict[str, Any]], id_option: str | None
    ) -> "InputIndex | None":
        """None if the `data` were a file. `files` is that key of results.json."""
        if not isinstance(data, pd.DataFrame) or not files:
            return None
        column = _id_column(files)
        by_name = {str(name).strip(): values for name, values in data.items()}
        levels = [str(name).strip() for name in data.index.names if name is not None]
        if column is None:
            ids = pd.Series(np.arange(1, len(data) + 1))
        elif column in by_name:
            ids = by_name[column]
        elif column in levels:
            ids = pd.Series(data.index.get_level_values(_position(data.index, column)))
        else:  # an index with no name, which was read as the column "id"
            ids = pd.Series(data.index.to_flat_index())
        has_own_ids = column in by_name and column not in levels
        is_default = not has_own_ids or (bool(levels) and id_option is None)
        return cls(data.index, pd.Index(as_text(ids)), is_default and data.index.is_unique)

    def labels(self, ids: pd.Index) -> pd.Index | None:
        """The caller's label for each of some ids. None if any is not the id of a row."""
        is_first = ~self.ids.duplicated()
        positions = self.ids[is_first].get_indexer(ids.astype(self.ids.dtype))
        if (positions < 0).any():
            return None
        return self.index[is_first][positions]


def _id_column(files: list[dict[str, Any]]) -> str | None:
    """The column that the study took its ids from, in the file that is its first argument."""
    for file in files:
        if file["option"] in ("areas", "people", "data", "tumours"):
            roles = {each["role"]: each["column"] for each in file["columns"]}
            return roles.get("id")
    return None


def _position(index: pd.Index, level: str) -> int:
    return [str(name).strip() for name in index.names].index(level)
