"""GeoJSON made small enough to email. `unpackFeatures`, in shapes.js, reads it back."""

import json
import re
import string
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
import shapely

_MOST_ROWS = 50_000
_BYTES_PER_POINT = 6
_BYTES_PER_ROW = 30  # its brackets, and its case in the layer's style
_DIGITS = np.frombuffer(f"{string.ascii_letters}{string.digits}-_".encode(), np.uint8)
# How many lists lie round a path, in the coordinates of each kind of geometry.
_DEPTHS = {"MultiPoint": 0, "LineString": 0, "MultiLineString": 1, "Polygon": 1, "MultiPolygon": 2}
_KINDS = ["Point", *_DEPTHS]


def features_within(
    shapes: np.ndarray, table: pd.DataFrame, step: float, most_bytes: float
) -> tuple[list[dict[str, Any]], int]:
    """GeoJSON features, and about their packed size: simplified first, and only then cut short.

    A feature's id is its row.
    """
    shapes = _plain(shapes[:_MOST_ROWS])
    columns = {str(name): _cells(table[name].iloc[:_MOST_ROWS]) for name in table}
    rows = [{name: cells[row] for name, cells in columns.items()} for row in range(len(shapes))]
    typical = float(np.median(shapely.length(shapes))) / 4
    for tolerance in (0.001, 0.004, 0.02, 0.1):
        simple = shapely.simplify(shapes, max(typical * tolerance, step))
        sizes = shapely.get_num_coordinates(simple) * _BYTES_PER_POINT
        if sizes.sum() < most_bytes * 0.7:
            break
    texts = [len(script_json(list(row.values()))) + _BYTES_PER_ROW for row in rows]
    totals = np.cumsum(sizes + texts)
    count = int(np.searchsorted(totals, most_bytes))
    geometries = json.loads(f"[{','.join(shapely.to_geojson(simple[:count]))}]")
    features = [
        {"type": "Feature", "id": row, "properties": rows[row], "geometry": geometry}
        for row, geometry in enumerate(geometries)
    ]
    return features, int(totals[count - 1]) if count else 0


def _plain(shapes: np.ndarray) -> np.ndarray:
    """A collection of mixed kinds, as clipping may leave, becomes its parts of the highest kind."""
    shapes = shapes.copy()
    joins = (shapely.multipoints, shapely.multilinestrings, shapely.multipolygons)
    for row in np.flatnonzero(
        shapely.get_type_id(shapes) == shapely.GeometryType.GEOMETRYCOLLECTION
    ):
        parts = shapely.get_parts(shapely.get_parts(shapes[row]))
        dimension = max(shapely.get_dimensions(parts), default=0)
        shapes[row] = joins[dimension](parts[shapely.get_dimensions(parts) == dimension])
    return shapes


def _cells(column: pd.Series) -> list[Any]:
    """Values as a tooltip gives them: numbers to three figures, or whole."""
    if column.dtype.kind not in "fiu":
        return [None if pd.isna(value) else str(value) for value in column]
    return [_rounded(value) for value in column.to_numpy(float, na_value=np.nan).tolist()]


def _rounded(value: float) -> float | None:
    if not np.isfinite(value):
        return None
    if abs(value) >= 100 or value.is_integer():
        return round(value)
    return float(f"{value:.3g}")


def pack(features: list[dict[str, Any]], step: float) -> dict[str, Any]:
    """Features as rows of values, with each path as text, to the nearest `step`."""
    paths: list[Any] = []

    def numbered(coordinates: Any, depth: int) -> Any:
        if depth:
            return [numbered(part, depth - 1) for part in coordinates]
        paths.append(coordinates)
        return len(paths) - 1

    shapes = []
    for feature in features:
        kind = feature["geometry"]["type"]
        coordinates = feature["geometry"]["coordinates"]
        if kind == "Point":
            coordinates = [coordinates]
        shapes.append((_KINDS.index(kind), numbered(coordinates, _DEPTHS.get(kind, 0))))
    texts = _path_texts(paths, step)

    def written(part: Any) -> Any:
        return texts[part] if isinstance(part, int) else [written(each) for each in part]

    columns = list(dict.fromkeys(name for each in features for name in each["properties"]))
    return {
        "step": step,
        "kinds": _KINDS,
        "columns": columns,
        "ids": [each.get("id") for each in features],
        "rows": [[each["properties"].get(name) for name in columns] for each in features],
        "shapes": [[kind, written(parts)] for kind, parts in shapes],
    }


def _path_texts(paths: list[Any], step: float) -> list[str]:
    """Each path as whole steps from the point before, in the manner of an encoded polyline.

    A number's sign is its lowest bit. It is written five bits to a letter, the lowest first, and a
    letter's sixth bit says that more follow.
    """
    ends = np.cumsum([len(path) for path in paths], dtype=int)
    xy = np.array([point[:2] for point in chain.from_iterable(paths)], float).reshape(-1, 2)
    whole = np.round(xy / step).astype(np.int64)
    moves = np.diff(whole, axis=0, prepend=0)
    firsts = ends[ends < len(whole)]
    moves[firsts] = whole[firsts]
    numbers = np.where(moves < 0, -2 * moves - 1, 2 * moves).ravel()
    lengths = 1 + np.searchsorted(32 ** np.arange(1, 12, dtype=np.int64), numbers, side="right")
    starts = np.concatenate([[0], np.cumsum(lengths)])
    owner = np.repeat(np.arange(len(numbers)), lengths)
    place = np.arange(len(owner)) - starts[owner]
    letters = (numbers[owner] >> 5 * place) % 32 + 32 * (place < lengths[owner] - 1)
    text = _DIGITS[letters].tobytes().decode()
    cuts = starts[2 * ends].tolist()
    return [text[start:end] for start, end in zip([0, *cuts], cuts)]


def script_json(data: Any) -> str:
    """JSON whose text can neither end a script nor be taken for a template, as folium takes scripts."""
    text = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    return re.sub(r"\{(?=[{%#])", r"\\u007b", text)
