"""The noise that neighbours share, and how much the data say of it.

One study says little about its size, its reach and the share of it that is spatial. Their best
values would give too many false alarms, so a grid of them is weighed by restricted likelihood.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize, special

from geosource.engines.records import Estimate

# A size is the standard deviation of a place's relative risk.
SIZES = np.append(0, np.geomspace(0.03, 2, 24))
# A kind is a reach, as a share of the radius, and the share of the variance that is spatial.
KINDS = ((1.0, 0.0), (0.04, 1.0), (0.12, 0.5), (0.12, 1.0), (0.25, 1.0), (0.35, 0.5), (0.5, 1.0))
_KIND_PRIOR = np.array([1, 1, 1, 2, 6, 1, 6])
_CHANCE_OF_NONE = 0.4
_USUAL_SIZE, _SIZE_SPREAD = 0.45, 0.6  # of a log-normal
_Z = float(special.ndtri(0.975))


@dataclass(frozen=True)
class Noise:
    """Chances of each kind and size of noise."""

    chances: np.ndarray  # (kind, size), adding up to 1
    sizes: np.ndarray

    @classmethod
    def weighed(cls, heights: np.ndarray) -> "Noise":
        """The prior times this `log_likelihood`. Several rows are several studies, and are averaged."""
        by_size = np.exp(-((np.log(SIZES[1:] / _USUAL_SIZE) / _SIZE_SPREAD) ** 2) / 2)
        by_size = np.append(_CHANCE_OF_NONE, (1 - _CHANCE_OF_NONE) * by_size / by_size.sum())
        chances = special.softmax(heights + np.log(np.outer(_KIND_PRIOR, by_size)), axis=(1, 2))
        return cls(chances.mean(axis=0), SIZES)

    @classmethod
    def independent(cls, variance: float) -> "Noise":
        """Noise that is known, and that neighbours do not share. There is none if the variance is 0."""
        return cls(np.eye(len(KINDS), 1), np.sqrt([variance]))

    @classmethod
    def none(cls) -> "Noise":
        """No noise at all."""
        return cls.independent(0.0)

    @property
    def size(self) -> float:
        """The median size."""
        return float(self.sizes[np.searchsorted(np.cumsum(self.chances.sum(axis=0)), 0.5)])

    @property
    def reach(self) -> float:
        """The median reach, as a share of the radius; 0 for noise that is not shared."""
        reaches = np.array([reach if share else 0.0 for reach, share in KINDS])
        return float(reaches[np.searchsorted(np.cumsum(self.chances.sum(axis=1)), 0.5)])

    def draw(self, rng: np.random.Generator, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Kinds, in order, and a size for each."""
        times = rng.multinomial(count, self.chances.ravel())
        kind, size = np.divmod(np.repeat(np.arange(len(times)), times), len(self.sizes))
        return kind, self.sizes[size]

    def spread(self, by_kind: np.ndarray, sampling: float) -> float:
        """The standard deviation that noise adds to an estimate, as its 95% limits feel it.

        `by_kind` is the variance that noise of size 1 adds, and `sampling` the variance with none.
        """
        sds = np.sqrt(sampling + np.outer(by_kind, self.sizes**2))

        def shortfall(sd: float) -> float:
            return float(np.sum(self.chances * special.ndtr(_Z * sd / sds))) - 0.975

        total = optimize.brentq(shortfall, 0.99 * sds.min(), 1.01 * sds.max())
        return float(np.sqrt(max(total**2 - sampling, 0)))


def log_likelihood(residual: np.ndarray, loading: np.ndarray, kernels: np.ndarray) -> np.ndarray:
    """Of every kind and size, for rows of residuals: (row, kind, size).

    Without noise the residuals are independent standard normals. `loading` carries the cells'
    noise into them, and `kernels` are its covariances by kind.
    """
    heights = np.zeros((len(residual), len(kernels), len(SIZES)))
    if len(loading) == 0:
        return heights
    for kind, covariance in enumerate(loading @ kernels @ loading.T):
        values, vectors = linalg.eigh(covariance, driver="evd", check_finite=False)
        variance = 1 + np.outer(values.clip(0), SIZES**2)
        misfit = (residual @ vectors) ** 2 @ (1 / variance)
        heights[:, kind] = -(misfit + np.log(variance).sum(axis=0)) / 2
    return heights


def widened(ratio: Estimate, spread: float) -> Estimate:
    """A ratio's 95% limits, with noise of this standard deviation added to its log.

    >>> round(widened(Estimate(2.0, 2.0, 2.0), 0.1).upper, 2)
    2.43
    """
    if spread == 0 or not np.isfinite(spread):
        return ratio
    if not 0 < ratio.estimate < np.inf:
        # With no cases on one side, the one finite limit is about 3.7 cases from the estimate.
        with np.errstate(over="ignore"):  # a limit past every float is no limit
            factor = float(np.exp(np.hypot(np.log(7.4), _Z * spread))) / 7.4
        return Estimate(ratio.estimate, ratio.lower / factor, ratio.upper * factor)
    with np.errstate(divide="ignore", over="ignore"):
        sides = np.log(np.array([ratio.lower, ratio.upper]) / ratio.estimate)
        limits = ratio.estimate * np.exp(np.hypot(sides, _Z * spread) * [-1, 1])
    return Estimate(ratio.estimate, *limits.tolist())
