"""How much whole regions of a map differ from each other, for reasons other than chance.

Risk is taken to vary log-normally, with correlation exp(-distance / reach). A grid of sizes and
reaches is weighed by restricted likelihood over the map. Each study area has a level of its own
while that is done, so that a real excess is not taken for noise.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import linalg, special
from scipy.spatial import KDTree

from geosource.engines.spatial import cells, noise
from geosource.engines.spatial.cells import Cells
from geosource.engines.spatial.observations import Observations

OUTSIDE = -1  # the group of the areas that lie in no study area
# A kind is a reach, as a share of the radius, and the share of the variance that is spatial.
KINDS = ((1.0, 0.0), (0.15, 1.0), (0.15, 0.5), (0.5, 1.0), (0.5, 0.5), (1.5, 1.0), (1.5, 0.5))
_KIND_PRIOR = np.array([1, 1, 1, 1, 1, 2, 1])
_CHANCE_OF_NONE = 0.2
_USUAL_SIZE = 0.16  # the median of a log-normal prior
_SIZE_SPREAD = 0.6
_CELLS_OUTSIDE = 100
_CELLS_INSIDE = 60  # shared among the study areas, each of which has at least one
_MOST_LANDMARKS = 1_000


def cell_labels(xy: np.ndarray, group: np.ndarray, radius: float) -> np.ndarray:
    """Each area's cell. No cell straddles two groups, and those outside grow with distance.

    `group` numbers the study areas from 0, and is `OUTSIDE` elsewhere.
    """
    label = np.empty(len(xy), np.int64)
    inside = np.flatnonzero(group != OUTSIDE)
    landmarks = KDTree(xy[inside[:: -(-len(inside) // _MOST_LANDMARKS)]])
    order = np.argsort(group, kind="stable")
    groups, starts = np.unique(group[order], return_index=True)
    study_areas = int(np.count_nonzero(groups != OUTSIDE))
    made = 0
    for each, rows in zip(groups, np.split(order, starts[1:])):
        leverage = np.ones(len(rows))
        most = max(_CELLS_INSIDE // study_areas, 1)
        if each == OUTSIDE:
            leverage = 1 / (1 + (landmarks.query(xy[rows])[0] / (2 * radius)) ** 2)
            most = _CELLS_OUTSIDE
        label[rows] = made + cells.labels(xy[rows], leverage, most)
        made = label[rows].max() + 1
    return label


@dataclass(frozen=True)
class RegionalNoise:
    """A map's cells, and the chance of each kind and size of noise in them."""

    cells: Cells
    kernels: np.ndarray  # (kind, cell, cell): the covariance of noise of size 1
    chances: np.ndarray  # (kind, size), adding up to 1

    @classmethod
    def of(
        cls,
        data: Observations,
        label: np.ndarray,
        radius: float,
        supposed: Iterable[np.ndarray] | None = None,
    ) -> "RegionalNoise":
        """Weigh the noise from observations whose sites are the study areas and the rest of the map.

        For a study that is only planned, `supposed` has rows of simulated cases, whose results are
        averaged.
        """
        pooled = Cells.of(label, data.xy, data.weight)
        kernels = np.array([_covariance(pooled, reach * radius, share) for reach, share in KINDS])
        cases = data.cases[None] if supposed is None else supposed
        residuals = np.array([pooled.sums(row - data.means) for row in cases])
        heights = _log_likelihood(data, pooled, kernels, residuals)
        by_size = np.exp(-((np.log(noise.SIZES[1:] / _USUAL_SIZE) / _SIZE_SPREAD) ** 2) / 2)
        by_size = np.append(_CHANCE_OF_NONE, (1 - _CHANCE_OF_NONE) * by_size / by_size.sum())
        chances = special.softmax(heights + np.log(np.outer(_KIND_PRIOR, by_size)), axis=(1, 2))
        return cls(pooled, kernels, chances.mean(axis=0))

    def log_variances(self, weights: np.ndarray, unpooled: float = 0.0) -> np.ndarray:
        """By kind and size, the variance that noise adds to a weighted sum of the cells' log risks.

        `unpooled` is what noise of size 1 adds to that within the cells.
        """
        by_kind = np.maximum(self.kernels @ weights @ weights, 0) + unpooled
        return np.asarray(np.log1p(np.outer(by_kind, noise.SIZES**2)))


def _covariance(pooled: Cells, reach: float, share: float) -> np.ndarray:
    """Of the cells' mean noise. A cell may be far wider than the reach, so its own is averaged over it."""
    matrix = pooled.correlation(reach, share)
    width = np.diag(pooled.apart) / reach
    own = share / (1 + 0.886 * width + width**2 / 2)  # the mean correlation within a normal blob
    np.fill_diagonal(matrix, np.maximum(np.diag(matrix), own + pooled.lumpiness * (1 - own)))
    return matrix


def _log_likelihood(
    data: Observations, pooled: Cells, kernels: np.ndarray, residuals: np.ndarray
) -> np.ndarray:
    """Of every kind and size, from what the groups' levels and the covariates leave unexplained."""
    information = pooled.sums(data.weight)
    site = np.zeros(len(pooled), np.int64)
    site[pooled.label] = data.site
    kept = np.flatnonzero((information > 1e-9) & (np.bincount(site)[site] > 1))
    if len(kept) == 0:
        return np.zeros((len(residuals), len(KINDS), len(noise.SIZES)))
    root = np.sqrt(information[kept])
    levels = site[kept] == np.unique(site[kept])[:, None]
    fitted = np.vstack([levels, pooled.means(data.covariates)[:, kept]]) * root
    rest = linalg.null_space(fitted, rcond=1e-8).T
    whitened = residuals[:, kept] / root @ rest.T
    return noise.log_likelihood(whitened, rest * root, kernels[:, kept[:, None], kept])


def noisy_tail(
    cases: float, others: float, odds: float, variances: np.ndarray, chances: np.ndarray
) -> float:
    """The chance of at least so many `cases` among cases and `others`, at log-normally uncertain odds.

    The log odds have each of the `variances` with its chance. The binomial tail is that of a beta
    variable, so the sum runs over that, and needs no normal approximation for small counts.

    >>> round(noisy_tail(3, 0, 1.0, np.zeros(1), np.ones(1)), 6)
    0.125
    """
    if cases <= 0:
        return 1.0
    second = others + 1
    sd = np.sqrt(special.polygamma(1, cases) + special.polygamma(1, second))
    log_odds = special.digamma(cases) - special.digamma(second) + sd * np.linspace(-12, 12, 241)
    log_density = cases * special.log_expit(log_odds) + second * special.log_expit(-log_odds)
    # Under a twelfth of the sampling error, noise changes nothing, and the sum would be too coarse.
    is_noisy = (variances > (sd / 12) ** 2) & (chances > 1e-12)
    reaching = special.ndtr((np.log(odds) - log_odds) / np.sqrt(variances[is_noisy, None]))
    exact = special.betainc(cases, second, odds / (1 + odds))
    noisy = chances[is_noisy] @ reaching @ special.softmax(log_density)
    return float(np.clip(noisy + exact * chances[~is_noisy].sum(), 0, 1))
