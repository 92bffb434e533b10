"""The nearest point of a line or polygon, for many places at once."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely

from geosource.system.compiling import kernel, step

_LEAF = 4  # segments


class _Tree(NamedTuple):
    """Ballard's strip tree. Node k has children 2k and 2k + 1, and the root is node 1.

    A segment is five numbers: its start, its span, and one over its squared length.
    """

    segments: np.ndarray  # (leaf times _LEAF, 5)
    chords: np.ndarray  # (node, 5): from the start of its first segment to the end of its last
    widths: np.ndarray  # how far a node's segments stray from its chord


def nearest_points(shape: shapely.Geometry, xy: np.ndarray) -> np.ndarray:
    """The point of a shape that is nearest to each place. Inside a polygon, that is the place."""
    places = np.array(xy, float, order="C")
    nearest = np.empty_like(places)
    _project(_tree(shape), places, nearest, np.empty(64, np.int64), np.empty(64))
    inside = _inside(shape, places)
    nearest[inside] = places[inside]
    return nearest


def _simple_parts(shape: shapely.Geometry) -> np.ndarray:
    """Copies of a shape's points, lines and polygons, which this thread may therefore prepare."""
    parts = shapely.get_parts(shape)
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts = shapely.get_parts(parts)
    return np.asarray(parts[~shapely.is_empty(parts)])


def _inside(shape: shapely.Geometry, xy: np.ndarray) -> np.ndarray:
    """The positions of the places that lie in a shape's polygons."""
    (west, south, east, north) = shape.bounds
    (x, y) = xy.T
    rows = np.flatnonzero((x >= west) & (x <= east) & (y >= south) & (y <= north))
    if len(rows) == 0 or shapely.get_dimensions(shape) < 2:
        return rows[:0]
    parts = _simple_parts(shape)
    polygons = parts[shapely.get_dimensions(parts) == 2]
    if len(polygons) == 1:
        shapely.prepare(polygons)
        return rows[shapely.intersects_xy(polygons[0], x[rows], y[rows])]
    return rows[shapely.STRtree(shapely.points(xy[rows])).query(polygons, "intersects")[1]]


def _ends(shape: shapely.Geometry) -> tuple[np.ndarray, np.ndarray]:
    """Where each segment starts and ends, with neighbouring parts together. A point does both."""
    parts = _simple_parts(shape)
    has_area = shapely.get_dimensions(parts) == 2
    paths = np.append(parts[~has_area], shapely.get_rings(parts[has_area]))
    paths = paths[shapely.STRtree(paths, node_capacity=2).query(shapely.envelope(shape))]
    vertices, path = shapely.get_coordinates(paths, return_index=True)
    goes_on = np.append(path[1:] == path[:-1], False)
    first = np.flatnonzero(goes_on | (np.bincount(path) == 1)[path])
    return vertices[first], vertices[first + goes_on[first]]


def _segments(starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    spans = ends - starts
    return np.column_stack([starts, spans, 1 / np.maximum((spans**2).sum(axis=1), 1e-200)])


@lru_cache(maxsize=256)
def _tree(shape: shapely.Geometry) -> _Tree:
    starts, ends = _ends(shape)
    leaves = 2 ** math.ceil(math.log2(max(len(starts) / _LEAF, 1)))
    padded = np.arange(leaves * _LEAF) * len(starts) // (leaves * _LEAF)  # some come twice
    starts = starts[padded]
    ends = ends[padded]
    chords = np.zeros((2 * leaves, 5))
    widths = np.zeros(2 * leaves)
    for nodes in 2 ** np.arange(leaves.bit_length()):
        size = len(starts) // nodes
        level = chords[nodes : 2 * nodes] = _segments(starts[::size], ends[size - 1 :: size])
        vertices = np.hstack([starts, ends]).reshape(nodes, -1, 2) - level[:, None, :2]
        along = ((vertices * level[:, None, 2:4]).sum(axis=2) * level[:, 4:]).clip(0, 1)
        strays = np.linalg.norm(vertices - along[..., None] * level[:, None, 2:4], axis=2)
        widths[nodes : 2 * nodes] = strays.max(axis=1) + 1e-6  # far more than any rounding
    return _Tree(_segments(starts, ends), chords, widths)


@kernel
def _project(
    tree: _Tree, places: np.ndarray, nearest: np.ndarray, stack: np.ndarray, gaps: np.ndarray
) -> None:
    """Start at the leaf that served the last place, and open only branches that could beat it."""
    leaves = len(tree.widths) // 2
    chosen = 0
    for row in range(len(places)):
        x = places[row, 0]
        y = places[row, 1]
        start = leaves + chosen // _LEAF
        least, chosen = _scan(tree, start, x, y, math.inf, chosen)
        reach = math.sqrt(least)
        depth = 0
        while start > 1:
            stack[depth] = start ^ 1
            gaps[depth] = _gap(tree, start ^ 1, x, y)
            start = start // 2
            depth = depth + (gaps[depth] <= reach)
        while depth > 0:
            depth -= 1
            node = stack[depth]
            gap = gaps[depth]
            while node < leaves and gap <= reach:
                left = _gap(tree, 2 * node, x, y)
                right = _gap(tree, 2 * node + 1, x, y)
                stack[depth] = 2 * node + (left <= right)
                gaps[depth] = max(left, right)
                node = 2 * node + (left > right)
                gap = min(left, right)
                depth += gaps[depth] <= reach
            if gap <= reach:
                least, chosen = _scan(tree, node, x, y, least, chosen)
                reach = math.sqrt(least)
        east, north = _offset(tree.segments, chosen, x, y)
        nearest[row, 0] = x - east
        nearest[row, 1] = y - north


@step
def _scan(
    tree: _Tree, node: int, x: float, y: float, least: float, chosen: int
) -> tuple[float, int]:
    """The least squared distance and its segment, after trying a leaf's. Ties go to the first."""
    first = (node - len(tree.widths) // 2) * _LEAF
    for segment in range(first, first + _LEAF):
        east, north = _offset(tree.segments, segment, x, y)
        square = east * east + north * north
        if (square < least) | ((square == least) & (segment < chosen)):
            least = square
            chosen = segment
    return least, chosen


@step
def _gap(tree: _Tree, node: int, x: float, y: float) -> float:
    """None of a node's segments is nearer to a place than this."""
    east, north = _offset(tree.chords, node, x, y)
    return math.sqrt(east * east + north * north) - tree.widths[np.uint64(node)]


@step
def _offset(segments: np.ndarray, index: int, x: float, y: float) -> tuple[float, float]:
    """From the nearest point of a segment to a place."""
    row = np.uint64(index)
    east = x - segments[row, 0]
    north = y - segments[row, 1]
    along = (east * segments[row, 2] + north * segments[row, 3]) * segments[row, 4]
    along = min(max(along, 0.0), 1.0)
    return east - along * segments[row, 2], north - along * segments[row, 3]
