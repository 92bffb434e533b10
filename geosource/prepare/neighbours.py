"""Which areas are neighbours: by the rule that `--neighbours` names, or by the user's own graph."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial import KDTree

from geosource.errors import InputError
from geosource.inputs.audit import counted, examples
from geosource.inputs.ids import join
from geosource.inputs.records.areas import Areas
from geosource.inputs.records.links import Links, read_links
from geosource.inputs.table import Table, as_text
from geosource.options.kinds import NeighbourRule
from geosource.space import neighbours as graphs
from geosource.space.units import format_length, parse_length

if TYPE_CHECKING:
    from libpysal.graph import Graph

_MOST_LINKS = 50_000_000
_CHOICES = "queen, rook, delaunay, knn:6, a GAL file or a length"


@dataclass(frozen=True)
class Neighbours:
    """The neighbours among some areas. libpysal is imported when the graph is first wanted."""

    ids: np.ndarray  # of the areas, as text
    description: str  # completes "Neighbours are found by"
    build: Callable[[], "Graph"]

    @cached_property
    def graph(self) -> "Graph":
        """The graph, whose nodes are positions in `ids`."""
        return self.build()

    @cached_property
    def matrix(self) -> sparse.csr_array:
        """The graph as a symmetric 0/1 matrix, in the order of `ids`."""
        return graphs.as_matrix(self.graph)


def read_neighbours(choice: Any, areas: Areas, rows: np.ndarray) -> Neighbours:
    """Check the choice of `--neighbours` for some of the areas, and read any file that it names."""
    ids = areas.table.ids[rows]
    centres = areas.centres[rows]
    if choice is None:
        choice = "delaunay" if areas.polygons is None else "queen"
    if NeighbourRule().is_input(choice):
        links = read_links(choice, areas.table.reader)
        first, second = _positions(links, areas.table, rows, centres)
        build = partial(graphs.from_links, first, second, len(ids))
        return Neighbours(ids, "the graph supplied", build)
    rule = choice.strip().lower()
    if rule in ("queen", "rook"):
        if areas.polygons is None:
            raise InputError(
                f"--neighbours {rule} needs polygons. Use delaunay, knn:6, or a length like 2km."
            )
        contiguity = graphs.queen if rule == "queen" else graphs.rook
        return Neighbours(ids, f"{rule} contiguity", partial(contiguity, areas.polygons[rows]))
    if rule == "delaunay":
        return Neighbours(ids, "a Delaunay triangulation", partial(graphs.delaunay, centres))
    if rule.startswith("knn"):
        k = _number_of_neighbours(rule, len(ids))
        description = f"linking each area to the {k} nearest"
        return Neighbours(ids, description, partial(graphs.nearest, centres, k))
    length = parse_length(choice, f"--neighbours ({_CHOICES})")
    tree = KDTree(centres)
    if tree.count_neighbors(tree, length) > _MOST_LINKS:
        raise InputError(
            f"--neighbours {format_length(length)} links more than {_MOST_LINKS:,} pairs of areas. "
            "Give a shorter length."
        )
    description = f"a distance band of {format_length(length)}"
    return Neighbours(ids, description, partial(graphs.distance_band, centres, length))


def _number_of_neighbours(rule: str, areas: int) -> int:
    found = re.fullmatch(r"knn[:= ]?([1-9][0-9]{0,8})", rule)
    if found is None:
        raise InputError(
            f"--neighbours is {rule!r}. Say how many of the nearest areas to link, like knn:6."
        )
    k = int(found[1])
    if min(k, areas) * areas > _MOST_LINKS:
        raise InputError(
            f"--neighbours {rule} links more than {_MOST_LINKS:,} pairs of areas. Give fewer."
        )
    return k


@dataclass(frozen=True)
class _Keying:
    """One reading of a graph's keys: the links that it gives, as positions among the areas."""

    name: str
    first: np.ndarray
    second: np.ndarray
    length: float  # the mean distance between the linked areas


def _positions(
    links: Links, whole: Table, rows: np.ndarray, centres: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The user's links between these areas, as positions.

    A graph may be keyed by ids, by a frame's index, or by rows counted from 0 or from 1, and whole
    numbers can fit several of those. Neighbours lie close together, which tells them apart.
    """
    focal, keys = pd.factorize(links.focal)
    neighbour = pd.Index(keys).get_indexer(links.neighbour)
    table = whole.take(rows)
    keyings = []
    for name, labels in _possible_keys(links, whole, len(keys)):
        key_of_area = join(np.asarray(labels)[rows], keys)
        if (key_of_area < 0).any() or len(np.unique(key_of_area)) < len(table):
            continue
        area_of_key = np.full(len(keys), -1)
        area_of_key[key_of_area] = np.arange(len(table))
        first = area_of_key[focal]
        second = area_of_key[neighbour]
        is_link = (first >= 0) & (second >= 0) & (first != second)
        lengths = np.linalg.norm(centres[first[is_link]] - centres[second[is_link]], axis=1)
        length = lengths.mean() if len(lengths) else np.inf
        keyings.append(_Keying(name, first[is_link], second[is_link], length))
    if not keyings:
        lacking = table.ids[join(table.ids, keys) < 0]
        raise InputError(
            f"--neighbours: {links.name} lacks {counted(len(lacking), 'area')} of the study, such as "
            f"{examples(lacking)}. Its keys are like {examples(keys)}. Build it from all the areas, "
            "with their ids, or name the column that holds its keys with --id."
        )
    shortest = min(keying.length for keying in keyings)
    chosen = next(keying for keying in keyings if keying.length <= 1.25 * shortest)
    _report(links, chosen, table, centres)
    return chosen.first, chosen.second


def _possible_keys(links: Links, table: Table, size: int) -> Iterator[tuple[str, Any]]:
    """What the keys of a graph of `size` areas may stand for, the likeliest first."""
    if links.key_column and (column := table.find([links.key_column])):
        yield f"the column {column!r}", table.text(column)
    if table.id_column:
        yield f"the ids in {table.id_column!r}", table.ids
    if (index := table.traits.frame_index) is not None:
        labels = pd.Series(index.to_flat_index()[table.frame.index - 1])
        yield "the frame's index", as_text(labels)
    every_row = table.frame.index.append(list(table.account.left_out.values())).unique()
    if size == len(every_row) and every_row.dtype.kind == "i":
        rows = every_row.sort_values().get_indexer(table.frame.index)
        yield "the rows, counted from 0", rows.astype(str)
        yield "the rows, counted from 1", (rows + 1).astype(str)


def _report(links: Links, keying: _Keying, table: Table, centres: np.ndarray) -> None:
    if len(keying.first) == 0 and len(table) > 1:
        raise InputError(
            f"--neighbours: {links.name} links no two areas of the study. Check its keys, or give "
            "a larger --radius."
        )
    audit = table.audit
    audit.note(f"The keys of {links.name} were matched to {keying.name}.")
    pairs = set(zip(keying.first.tolist(), keying.second.tolist()))
    if links.is_weighted or any((second, first) not in pairs for first, second in pairs):
        audit.note(f"Every link of {links.name} counts alike, and in both directions.")
    typical = np.sqrt(2 * centres.var(axis=0).sum())  # between two areas picked at random
    if len(table) >= 20 and keying.length > 0.7 * typical:
        audit.warn(
            f"The areas that {links.name} links are hardly nearer to each other than any two. Check "
            f"that its keys are {keying.name}, and that no row was moved after it was built."
        )
