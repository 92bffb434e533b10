"""Neighbour graphs. Each is a symmetric 0/1 matrix in the order of the input."""

import numpy as np
import shapely
from scipy import sparse

from geosource.errors import InputError
from geosource.space.units import format_length, parse_length

_SLIVER = 0.002  # a gap narrower than this share of a typical area's width is no gap
_MOST_LINKS = 50_000_000


def neighbour_graph(
    centres: np.ndarray, polygons: np.ndarray | None, kind: str | None
) -> tuple[sparse.csr_array, str]:
    """The graph that `--neighbours` names, and its description. Coordinates are on the plane."""
    kind = kind or ("delaunay" if polygons is None else "queen")
    if kind == "queen":
        if polygons is None:
            raise InputError(
                "--neighbours queen needs polygons. Use delaunay, or a length like 2km."
            )
        return _contiguity(polygons), "queen contiguity"
    if kind == "delaunay":
        return _delaunay(centres), "a Delaunay triangulation"
    length = parse_length(kind, "--neighbours (queen, delaunay or a length)")
    return _distance_band(centres, length), f"a distance band of {format_length(length)}"


def _tidy(matrix: sparse.sparray) -> sparse.csr_array:
    links = sparse.coo_array(matrix + matrix.T)
    keep = (links.row != links.col) & (links.data != 0)
    return sparse.csr_array((np.ones(keep.sum()), (links.row[keep], links.col[keep])), links.shape)


def _contiguity(polygons: np.ndarray) -> sparse.csr_array:
    """Polygons that touch or nearly do. Shared vertices are not needed, so slivers do no harm."""
    gap = _SLIVER * float(np.sqrt(np.median(shapely.area(polygons))))
    grown = shapely.buffer(polygons, gap / 2, quad_segs=1)
    pairs = shapely.STRtree(grown).query(grown)
    first, second = pairs[:, pairs[0] < pairs[1]]
    shapely.prepare(grown)
    touch = shapely.intersects(grown[first], grown[second])
    return _tidy(sparse.coo_array((touch.astype(float), (first, second)), (len(grown),) * 2))


def _delaunay(centres: np.ndarray) -> sparse.csr_array:
    """Centres that coincide are neighbours, and share their other neighbours."""
    from scipy.spatial import Delaunay

    places, place_of = np.unique(centres, axis=0, return_inverse=True)
    places -= places.mean(axis=0)
    count = len(places)
    if count < 4 or np.linalg.matrix_rank(places, tol=1e-9 * np.abs(places).max()) < 2:
        links = sparse.csr_array(sparse.eye_array(count, k=1))  # in a line: each joins the next
    else:
        mesh = Delaunay(places)
        starts, others = mesh.vertex_neighbor_vertices
        links = sparse.csr_array((np.ones(len(others)), others, starts), (count, count))
        stand_in = np.arange(count)
        stand_in[mesh.coplanar[:, 0]] = mesh.coplanar[:, 2]  # too close to a vertex to be one
        place_of = stand_in[place_of]
    joined = sparse.csr_array(links + sparse.eye_array(count))
    return _tidy(joined[place_of.ravel()][:, place_of.ravel()])


def _distance_band(centres: np.ndarray, length: float) -> sparse.csr_array:
    from libpysal.graph import Graph
    from scipy.spatial import KDTree

    tree = KDTree(centres)
    if tree.count_neighbors(tree, length) > _MOST_LINKS:
        raise InputError(
            f"--neighbours {format_length(length)} links more than {_MOST_LINKS:,} pairs of areas. "
            "Give a shorter length."
        )
    places, place_of = np.unique(centres, axis=0, return_inverse=True)
    links = Graph.build_distance_band(places, length).sparse
    joined = sparse.csr_array(links + sparse.eye_array(len(places)))
    return _tidy(joined[place_of.ravel()][:, place_of.ravel()])
