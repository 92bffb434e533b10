import geopandas as gpd
import libpysal
import numpy as np
import pandas as pd
import pytest
import shapely
from libpysal.graph import Graph
from scipy.spatial import Delaunay
from scipy.spatial.distance import cdist

from geosource import InputError
from geosource.inputs.files import read_table
from geosource.inputs.reader import Reader
from geosource.inputs.records.areas import read_areas
from geosource.options.kinds import NeighbourRule
from geosource.prepare.neighbours import read_neighbours
from geosource.space import neighbours as graphs
from geosource.space.crs import parse_crs
from tests.support import squares


def neighbours(frame, choice, id=None, rows=None):
    """The matrix, and the audit."""
    reader = Reader(crs=parse_crs("local:m"))
    areas = read_areas(read_table(frame, "AREAS", reader), id, None, None)
    rows = np.arange(len(areas)) if rows is None else rows
    choice = None if choice is None else NeighbourRule().tidy("neighbours", choice)
    return read_neighbours(choice, areas, rows).matrix.toarray(), reader.audit


def centres(xy):
    return pd.DataFrame(xy, columns=["x", "y"])


@pytest.mark.parametrize("jitter", [0, 0.4])
def test_queen_and_rook_are_a_chessboards_even_with_slivers_and_overlaps(jitter):
    board = squares(6)
    middles = shapely.get_coordinates(board.centroid)
    rng = np.random.default_rng(0)
    corners = shapely.bounds(board.geometry) + rng.uniform(-jitter, jitter, (36, 4))
    board = board.set_geometry(shapely.box(*corners.T), crs=board.crs)
    apart = cdist(middles, middles)
    assert (neighbours(board, None)[0] == ((apart > 0) & (apart < 1500))).all()
    assert (neighbours(board, "rook")[0] == ((apart > 0) & (apart < 1100))).all()


def test_rook_does_not_join_thin_wedges_at_their_tips():
    angle = np.linspace(0, 2 * np.pi, 61)
    rim = 1000 * np.column_stack([np.cos(angle), np.sin(angle)]).round(9)
    wedges = np.array([shapely.Polygon([(0, 0), rim[i], rim[i + 1]]) for i in range(60)])
    assert (graphs.rook(wedges).cardinalities == 2).all()


def test_rules_for_centres_equal_scipy_and_allow_coincident_centres():
    xy = np.random.default_rng(0).random((40, 2)) * 1000
    twice = centres(np.vstack([xy, xy[:1]]))
    truth = np.zeros((40, 40))
    for corners in Delaunay(xy).simplices:
        truth[np.ix_(corners, corners)] = 1 - np.eye(3)
    is_near = cdist(xy, xy).argsort(axis=1).argsort(axis=1) <= 3
    three_nearest = (is_near | is_near.T) & ~np.eye(40, dtype=bool)
    within = (cdist(xy, xy) <= 200) & ~np.eye(40, dtype=bool)
    for rule, matrix in {None: truth, "knn:3": three_nearest, "200m": within}.items():
        graph = neighbours(twice, rule)[0]
        assert (graph[:40, :40] == matrix).all()
        assert (graph[40, 1:40] == matrix[0, 1:]).all() and graph[40, 0] == 1


def test_delaunay_allows_a_line_and_near_twins_on_a_lattice():
    lattice = np.reshape(np.meshgrid(range(7), range(7)), (2, -1)).T * 1000.0
    assert graphs.delaunay(lattice[:7]).cardinalities.tolist() == [1, 2, 2, 2, 2, 2, 1]
    places = np.vstack([lattice, lattice[24] + 1e-12])
    first, *others = (graphs.as_matrix(graphs.delaunay(places)).toarray() for _ in range(4))
    assert all((first == other).all() for other in others)
    assert first.sum(axis=1).min() >= 2 and first[24, 49] == 1


@pytest.mark.parametrize("keys", ["index", "filtered", "ids", "named index", "ids like rows"])
def test_the_users_graph_is_matched_however_it_is_keyed(keys):
    rng = np.random.default_rng(0)
    board = squares(8).sample(frac=1, random_state=1).reset_index(drop=True)
    if keys == "filtered":
        board = board.set_axis(3 * board.index + 5)
    if keys == "named index":
        board = board.set_index("id").rename_axis("ward code")
    if keys == "ids like rows":
        board["id"] = rng.permutation(64)
    keyed = board.set_index("id") if keys == "ids" else board
    graph = Graph.build_contiguity(keyed, rook=True)
    rows = np.arange(5, 60)
    truth = neighbours(board, "rook", rows=rows)[0]
    for given in (graph, graph.to_W(), graph.transform("r")):
        matrix, audit = neighbours(board, given, rows=rows)
        assert (matrix == truth).all() and not audit.warnings


def test_gal_files_are_matched_by_their_own_key_or_by_rows(tmp_path):
    counties = gpd.read_file(libpysal.examples.get_path("sids2.shp")).set_crs(4326)
    gal = libpysal.examples.get_path("sids2.gal")
    theirs = libpysal.graph.read_gal(gal)
    matrix, audit = neighbours(counties, gal, id="NAME")
    assert "'FIPSNO'" in audit.notes[-1]
    ours = graphs.keyed_by(graphs.from_links(*matrix.nonzero(), 100), pd.Index(counties["FIPSNO"]))
    assert set(ours.adjacency.index) == set(theirs.adjacency.index)
    counties.to_file(tmp_path / "counties.gpkg")
    for first in (0, 1):
        numbered = graphs.keyed_by(
            graphs.from_links(*matrix.nonzero(), 100), counties.index + first
        )
        numbered.to_gal(tmp_path / "rows.gal")
        assert (
            neighbours(tmp_path / "counties.gpkg", tmp_path / "rows.gal", "NAME")[0] == matrix
        ).all()


def test_graphs_that_do_not_fit_are_refused_or_doubted(tmp_path):
    board = squares(8)
    with pytest.raises(InputError, match="lacks 4 areas of the study, such as '0060'"):
        neighbours(board, Graph.build_contiguity(board[:60]))
    shuffled = board.sample(frac=1, random_state=0).reset_index(drop=True)
    assert "hardly nearer" in neighbours(board, Graph.build_contiguity(shuffled))[1].warnings[0]
    for text in ("", "2\na 1\nb", "1\na 1\nb\n", "1\na 0\n\nb 0\n", "two\n"):
        (tmp_path / "bad.gal").write_text(text)
        with pytest.raises(InputError, match="cannot be read as a GAL file"):
            neighbours(board, tmp_path / "bad.gal")
    for rule, message in {"knn": "how many", "knn:0": "how many", "bishop": "rook"}.items():
        with pytest.raises(InputError, match=message):
            neighbours(board, rule)
    with pytest.raises(InputError, match="needs polygons"):
        neighbours(centres(np.eye(2)), "rook")
