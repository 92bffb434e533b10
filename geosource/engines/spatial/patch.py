"""One site's cells: what they say of the noise, and how its scores are simulated."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from geosource.engines import regression
from geosource.engines.spatial import noise
from geosource.engines.spatial.cells import Cells, pool
from geosource.engines.spatial.observations import Observations
from geosource.engines.spatial.samplers import CellSampler, Field, Sampler, SetSampler


@dataclass(frozen=True)
class Patch:
    """The observations of one site, pooled into cells."""

    rows: np.ndarray  # their positions among all the observations
    data: Observations
    scores: np.ndarray  # (score, observation), residualised
    cells: Cells
    kernels: np.ndarray  # (kind, cell, cell): the covariance of noise of size 1

    @classmethod
    def of(
        cls, everyone: Observations, rows: np.ndarray, scores: np.ndarray, radius: float, most: int
    ) -> "Patch":
        """Pool these rows into at most `most` cells."""
        data = everyone.take(rows)
        scores = scores[:, rows]
        cells = pool(data.xy, data.weight, np.abs(scores).max(axis=0), most)
        kernels = [cells.correlation(reach * radius, share) for reach, share in noise.KINDS]
        return cls(rows, data, scores, cells, np.array(kernels))

    def log_likelihood(self, shapes: np.ndarray, residuals: np.ndarray | None = None) -> np.ndarray:
        """Of the noise, from the real residuals or from rows of them by cell.

        The `shapes` are put in the mean, or a real excess would be taken for noise.
        """
        if residuals is None:
            residuals = self.cells.sums(self.data.cases - self.data.means)[None]
        whiten, loading = self._whitening()
        levels = np.vstack([np.ones(len(self.cells)), self.cells.means(self.data.covariates)])
        rest = _complement(loading @ levels.T, len(loading), 1e-6)
        curves = rest @ loading @ self.cells.means(shapes[:, self.rows]).T
        rest = _complement(curves, len(rest) // 2, 0.1) @ rest
        return noise.log_likelihood(residuals @ (rest @ whiten).T, rest @ loading, self.kernels)

    def _whitening(self) -> tuple[np.ndarray, np.ndarray]:
        """What makes the cells' residuals standard normals, and what noise then adds to them."""
        data = self.data
        weight = self.cells.sums(self.data.weight)
        if data.sets is None:
            values = weight
            vectors = np.eye(len(weight))
        else:
            by_set = sparse.csr_array((data.means, (data.sets, self.cells.label)))
            values, vectors = np.linalg.eigh(np.diag(weight) - (by_set.T @ by_set).toarray())
        kept = values > 1e-9 * weight.max()
        root = np.sqrt(values[kept, None])
        vectors = vectors.T[kept]
        scale = np.sqrt(data.unweighted_inflation)
        return vectors / root / scale, vectors * root / scale

    def noise_variance(self, contrast: np.ndarray) -> np.ndarray:
        """By kind, the variance of the sum of weight times `contrast` times noise of size 1."""
        contrast = contrast[self.rows]
        cells = self.cells
        pull = cells.sums(self.data.weight * contrast)
        rest = self.data.weight * (contrast - cells.means(contrast[None])[0, cells.label])
        return np.asarray(self.kernels @ pull @ pull + rest @ rest)

    @cached_property
    def _roots(self) -> np.ndarray:
        return np.linalg.cholesky(self.kernels + 1e-9 * np.eye(len(self.cells))).astype(np.float32)

    def sampler(self, risk: np.ndarray | None = None) -> "Sampler":
        """What simulates this site's part of the scores: under the null, or these relative risks."""
        data = self.data
        cells = self.cells
        field = Field(self._roots, np.einsum("kii->ki", self.kernels))
        means = data.means if risk is None else data.raised(risk[self.rows])
        if data.sets is not None:
            return SetSampler(field, cells.label, data.sets, means, self.scores.T, data.inflation)
        # Each cell has one score. What the scores vary within cells is added as a normal variable.
        weight = regression.count_variance(means, data.totals)
        by_cell = np.array([cells.sums(weight * row) for row in self.scores])
        by_cell /= np.maximum(cells.sums(weight), 1e-300)
        rest = self.scores - by_cell[:, cells.label]
        return CellSampler(
            field,
            cells.sums(means),
            None if data.totals is None else cells.sums(data.totals),
            cells.sums(weight),
            by_cell.T,
            self.scores @ (means - data.means),
            _root((rest * weight) @ rest.T),
            _root((rest * weight**2) @ rest.T),
        )


def _complement(columns: np.ndarray, most: int, tolerance: float) -> np.ndarray:
    """Orthonormal rows at right angles to the leading directions of these columns, `most` at most."""
    lengths = np.linalg.norm(columns, axis=0)
    columns = columns[:, lengths > 1e-9 * lengths.max(initial=0) + 1e-12]
    if columns.size == 0:
        return np.eye(len(columns))
    vectors, values, _ = linalg.svd(columns / np.linalg.norm(columns, axis=0), check_finite=False)
    return np.asarray(vectors.T[min(most, np.count_nonzero(values > tolerance)) :])


def _root(covariance: np.ndarray) -> np.ndarray:
    """The symmetric square root, which does not depend on the signs of eigenvectors."""
    values, vectors = np.linalg.eigh(covariance)
    return np.asarray(vectors * np.sqrt(values.clip(0)) @ vectors.T)
