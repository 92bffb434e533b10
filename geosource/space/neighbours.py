"""Neighbour graphs, built with libpysal. Coordinates are on the plane.

Each graph is binary and symmetric, and its nodes are the positions of the input, from 0.
"""

from typing import TYPE_CHECKING

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy import sparse

if TYPE_CHECKING:
    from libpysal.graph import Graph

_SLIVER = 0.002  # a gap narrower than this share of a typical area's width is no gap


def queen(polygons: np.ndarray) -> "Graph":
    """Polygons that touch or nearly do. Shared vertices are not needed, so slivers do no harm."""
    from libpysal.graph import Graph

    grown = shapely.buffer(polygons, _widest_sliver(polygons) / 2, quad_segs=1)
    return Graph.build_fuzzy_contiguity(gpd.GeoSeries(grown))


def rook(polygons: np.ndarray) -> "Graph":
    """Polygons that share an edge or nearly do, and not just a corner."""
    gap = _widest_sliver(polygons)
    first, second = sparse.triu(as_matrix(queen(polygons))).nonzero()
    outline = shapely.boundary(polygons)[first]
    within_one = shapely.intersection(outline, shapely.buffer(polygons, gap)[second])
    within_two = shapely.intersection(outline, shapely.buffer(polygons, 2 * gap)[second])
    # At a corner, twice the gap takes in twice the outline. Along an edge it takes little more.
    alongside = 2 * shapely.length(within_one) - shapely.length(within_two)
    meets_exactly = shapely.relate_pattern(polygons[first], polygons[second], "F***1****")
    is_edge = meets_exactly | (alongside > 2 * gap)
    return from_links(first[is_edge], second[is_edge], len(polygons))


def delaunay(centres: np.ndarray) -> "Graph":
    """Centres that share a side of a Delaunay triangle. Centres in a line each join the next."""
    from libpysal.graph import Graph

    places, place_of = _distinct(centres)
    places -= places.mean(axis=0)
    count = len(places)
    if count < 4 or np.linalg.matrix_rank(places, tol=1e-9 * np.abs(places).max()) < 2:
        return _shared_by_place(sparse.eye_array(count, k=1), place_of)
    triangles = Graph.build_triangulation(places, method="delaunay", coplanar="clique")
    return _shared_by_place(as_matrix(triangles), place_of)


def nearest(centres: np.ndarray, k: int) -> "Graph":
    """Centres of which either is among the `k` places nearest to the other."""
    from libpysal.graph import Graph

    places, place_of = _distinct(centres)
    if len(places) <= k + 1:
        return _shared_by_place(sparse.csr_array(np.ones((len(places), len(places)))), place_of)
    return _shared_by_place(as_matrix(Graph.build_knn(places, k)), place_of)


def distance_band(centres: np.ndarray, length: float) -> "Graph":
    """Centres that lie within a length of each other."""
    from libpysal.graph import Graph

    places, place_of = _distinct(centres)
    return _shared_by_place(as_matrix(Graph.build_distance_band(places, length)), place_of)


def from_links(first: np.ndarray, second: np.ndarray, size: int) -> "Graph":
    """The graph in which each pair of positions is linked both ways. No node is its own neighbour."""
    from libpysal.graph import Graph

    is_pair = first != second
    ends = (first[is_pair], second[is_pair])
    links = sparse.csr_array((np.ones(is_pair.sum()), ends), (size, size))
    return Graph.from_sparse((links + links.T).sign())


def as_matrix(graph: "Graph") -> sparse.csr_array:
    """A graph of positions as a 0/1 matrix in their order."""
    links = graph.adjacency[graph.adjacency != 0].index
    ends = (links.get_level_values("focal"), links.get_level_values("neighbor"))
    return sparse.csr_array((np.ones(len(links)), ends), (graph.n, graph.n))


def keyed_by(graph: "Graph", ids: pd.Index) -> "Graph":
    """A graph of positions, with an id in place of each position."""
    from libpysal.graph import Graph

    links = as_matrix(graph)
    # libpysal records a lone node as its own neighbour, with no weight.
    is_lone = links.sum(axis=1) == 0
    first, second = (links + sparse.diags_array(is_lone.astype(float))).nonzero()
    nodes = ids.to_flat_index()
    index = pd.MultiIndex([nodes, nodes], [first, second], names=["focal", "neighbor"])
    return Graph(pd.Series((first != second).astype(int), index, name="weight"), is_sorted=True)


def _widest_sliver(polygons: np.ndarray) -> float:
    return _SLIVER * float(np.sqrt(np.median(shapely.area(polygons))))


def _distinct(centres: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct places, and each centre's position among them."""
    places, place_of = np.unique(centres, axis=0, return_inverse=True)
    return places, place_of.ravel()


def _shared_by_place(links: sparse.sparray, place_of: np.ndarray) -> "Graph":
    """From links between places: centres that coincide are neighbours, and share their others."""
    joined = sparse.csr_array(links + sparse.eye_array(links.shape[0]))
    first, second = joined[place_of][:, place_of].nonzero()
    return from_links(first, second, len(place_of))
