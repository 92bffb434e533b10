"""Observations pooled into cells, which are finest where the scores rest on few of them."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

_SINGLED_OUT = 0.1  # the share of the cells that hold one place each


@dataclass(frozen=True)
class Cells:
    """Each observation's cell, and what noise needs to know of the cells."""

    label: np.ndarray
    weight: np.ndarray  # each observation's share of its cell's information
    apart: np.ndarray  # (cell, cell): the typical distance between two different places
    lumpiness: np.ndarray  # the chance that two draws from a cell are the same place

    @classmethod
    def of(cls, label: np.ndarray, xy: np.ndarray, weight: np.ndarray) -> "Cells":
        """The cells that these labels make of observations with so much information each."""
        xy = xy - xy.mean(axis=0)
        place, first = places(np.column_stack([xy, label]))
        weight = np.maximum(weight, 1e-100)
        weight = weight / np.bincount(label, weight)[label]
        lumpiness = np.bincount(label[first], np.bincount(place, weight) ** 2)
        centres = np.column_stack([np.bincount(label, weight * axis) for axis in xy.T])
        scatter = np.bincount(label, weight * ((xy - centres[label]) ** 2).sum(axis=1))
        squares = cdist(centres, centres, "sqeuclidean") + scatter + scatter[:, None]
        return cls(label, weight, np.sqrt(squares), lumpiness)

    def __len__(self) -> int:
        return len(self.lumpiness)

    def sums(self, values: np.ndarray) -> np.ndarray:
        """Values by observation, added up by cell."""
        return np.bincount(self.label, values, len(self))

    def means(self, rows: np.ndarray) -> np.ndarray:
        """Rows of values by observation, averaged by cell."""
        return np.reshape([self.sums(self.weight * row) for row in rows], (len(rows), len(self)))

    def correlation(self, reach: float, share: float) -> np.ndarray:
        """The covariance of the cells' mean noise, where that of one place has variance 1.

        `share` of it has correlation exp(-distance / reach), and the rest is each place's own.
        """
        matrix = share * np.exp(-self.apart / reach)
        own = np.diag(matrix)
        np.fill_diagonal(matrix, own + self.lumpiness * (1 - own))
        return matrix


def pool(xy: np.ndarray, weight: np.ndarray, leverage: np.ndarray, most: int) -> Cells:
    """At most `most` cells. `leverage` is how far one more case there would move a score."""
    return Cells.of(labels(xy, leverage, most), xy, weight)


def labels(xy: np.ndarray, leverage: np.ndarray, most: int) -> np.ndarray:
    """Each observation's cell. Cells are smallest where the leverage is greatest.

    Only distances are used, and ties go to the earlier observation, so turning or shifting the
    coordinates changes nothing.
    """
    xy = xy - xy.mean(axis=0)
    place, first = places(xy)
    if len(first) <= most:
        return place
    pull = np.zeros(len(first))
    np.maximum.at(pull, place, leverage)
    return np.asarray(_round_seeds(xy[first], pull, most)[place])


def places(xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each observation's place, numbered as they first come, and the first observation at each."""
    order = np.lexsort(xy.T)
    is_new = np.append(True, np.diff(xy[order], axis=0).any(axis=1))
    leader = np.empty(len(xy), np.int64)
    leader[order] = order[is_new][np.cumsum(is_new) - 1]
    first, place = np.unique(leader, return_inverse=True)
    return place, first


def _round_seeds(xy: np.ndarray, leverage: np.ndarray, count: int) -> np.ndarray:
    """Cells round seeds, each the place that the earlier seeds serve worst."""
    # The slight slope settles ties, which rounding error would otherwise do.
    pull = (leverage + 1e-12) * (1 - 1e-6 * np.arange(len(xy)) / len(xy))
    order = np.argsort(-pull, kind="stable")
    alone = int(_SINGLED_OUT * count)
    label = np.empty(len(xy), np.int64)
    rest = order[alone:]
    label[order[:alone]] = np.arange(alone)
    axes = np.ascontiguousarray(xy[rest].T)
    pull = pull[rest]
    nearest = np.zeros(len(rest), np.int64)
    gap = np.full(len(rest), np.inf)
    seed = 0
    for cell in range(alone, count):
        offsets = axes - axes[:, seed, None]
        squares = np.einsum("ij,ij->j", offsets, offsets)
        closer = squares < gap * (1 - 1e-6)
        nearest[closer] = cell
        np.copyto(gap, squares, where=closer)
        seed = int((gap * pull).argmax())
    label[rest] = nearest
    return label
