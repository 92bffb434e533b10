"""The plain-text outputs: strict JSON and inert CSV."""

import dataclasses
import json
import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd


class ReportedFit(dict[str, Any]):
    """A `fit` entry of results.json. It keeps the fit itself too, for `Result.predict`."""

    def __init__(self, numbers: dict[str, Any], fit: Any) -> None:
        super().__init__(numbers)
        self.fit = fit


def plain_data(value: Any) -> Any:
    """Nested results as JSON's own types, with None for anything that is not finite."""
    if value is None or type(value) in (str, int, bool):
        return value
    if type(value) is float:
        return value if math.isfinite(value) else None
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        value = vars(value)
    if isinstance(value, pd.DataFrame):
        value = value.to_dict("records")
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): plain_data(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain_data(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def write_json(numbers: dict[str, Any], path: Path) -> None:
    """Write strict JSON."""
    text = json.dumps(plain_data(numbers), indent=1, ensure_ascii=False, allow_nan=False)
    path.write_text(text + "\n", encoding="utf-8")


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Write a table whose text no spreadsheet will run as a formula."""

    def inert(cell: object) -> object:
        runs = isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))
        return f"'{cell}" if runs else cell

    text = frame.map(inert).to_csv(index=False, lineterminator="\n")
    # Without the mark, Excel takes UTF-8 for the local code page.
    path.write_text(text, encoding="utf-8" if text.isascii() else "utf-8-sig")
