"""Shapes and their tooltips as compact plain data, within a limit of size."""

import json
from typing import Any

import numpy as np
import pandas as pd
import shapely

_MOST_ROWS = 50_000
_BYTES_PER_POINT = 9


def pack_within(
    shapes: np.ndarray, tooltips: pd.DataFrame, step: float, most_bytes: float
) -> tuple[list[list[Any]], list[list[str]], int]:
    """Packed shapes, their tooltips, and their size: simplified first, and only then cut short."""
    shapes = shapes[:_MOST_ROWS]
    tooltips = tooltips.iloc[:_MOST_ROWS]
    columns = [_cells(tooltips[name]) for name in tooltips]
    rows = [[column[row] for column in columns] for row in range(len(shapes))]
    typical = float(np.median(shapely.length(shapes))) / 4
    for tolerance in (0.001, 0.004, 0.02, 0.1):
        simple = shapely.simplify(shapes, max(typical * tolerance, step))
        if shapely.get_num_coordinates(simple).sum() * _BYTES_PER_POINT < most_bytes * 0.7:
            break
    packed = pack(simple, step)
    # Each row also takes a few bytes for its class in every theme.
    sizes = np.cumsum(
        [len(json.dumps(pair, separators=(",", ":"))) + 6 for pair in zip(packed, rows)]
    )
    count = int(np.searchsorted(sizes, most_bytes))
    return packed[:count], rows[:count], int(sizes[count - 1]) if count else 0


def _cells(column: pd.Series) -> list[str]:
    if column.dtype.kind != "f":
        return ["" if pd.isna(value) else str(value) for value in column]
    return ["" if np.isnan(v) else f"{v:,.0f}" if abs(v) >= 100 else f"{v:.3g}" for v in column]


def pack(shapes: np.ndarray, step: float) -> list[list[Any]]:
    """Each shape as its dimension and its paths. Leaflet fills rings by the even-odd rule."""
    dimension = shapely.get_dimensions(shapes)
    flat = shapes.copy()
    flat[dimension == 2] = shapely.boundary(shapes[dimension == 2])
    flat = np.where(shapely.is_missing(flat), shapely.boundary(shapely.convex_hull(shapes)), flat)
    paths, owner = shapely.get_parts(flat, return_index=True)
    xy, path_of = shapely.get_coordinates(paths, return_index=True)
    whole = np.round(xy / step).astype(np.int64)
    moves = np.diff(whole, axis=0, prepend=0)
    starts = np.searchsorted(path_of, np.arange(len(paths) + 1))
    firsts = starts[:-1][starts[:-1] < len(whole)]
    moves[firsts] = whole[firsts]
    steps = moves.ravel().tolist()
    packed: list[list[Any]] = [[each] for each in dimension.tolist()]
    for row, first, last in zip(owner, starts, starts[1:]):
        packed[row].append(steps[2 * first : 2 * last])
    return packed
