"""Any scores, and their distribution when the source has no effect but risk is noisy."""

from collections.abc import Mapping, Sequence
from functools import cached_property, partial

import numpy as np

from geosource.engines import regression
from geosource.engines.replicates import Task, chunk_size
from geosource.engines.spatial.noise import Noise
from geosource.engines.spatial.observations import Observations
from geosource.engines.spatial.patch import Patch
from geosource.engines.spatial.samplers import CellSampler, Sampler

# Cells to a site: more for one site than for each of many, which share what they learn.
_MOST_CELLS = 80
_FEWEST_CELLS = 24
_POOLED_CELLS = 800
_SUPPOSED_STUDIES = 200


class SpatialNull:
    """Score statistics of some observations, and the noise that their null allows for.

    `shapes` are the scores that the adaptive test chooses among; a real excess of those shapes is
    not taken for noise. `others` are only tested one by one. A score that cannot vary is dropped.
    `radius` sets the reaches that the noise may have. `foci` is the number of sources that one
    site's scores peak at, each of which needs cells.
    """

    def __init__(
        self,
        data: Observations,
        shapes: Mapping[str, np.ndarray],
        radius: float,
        *,
        others: Mapping[str, np.ndarray] | None = None,
        foci: int = 1,
    ) -> None:
        given = {**shapes, **(others or {})}
        raw = np.array(list(given.values()), float)
        scores, sd = regression.standardised_scores(raw, data.covariates, data.weight, data.stratum)
        usable = np.isfinite(sd) & data.is_informative
        self.data = data
        self.radius = radius
        self.names = [name for name, keep in zip(given, usable) if keep]
        self.shapes = [name for name in self.names if name in shapes]
        self.scale = sd[usable]
        self.scores = scores[usable]
        self.observed = self.scores @ (data.cases - data.means)
        self.raw_shapes = raw[usable][: len(self.shapes)]
        self._foci = foci

    @cached_property
    def patches(self) -> list[Patch]:
        """The sites that have any information."""
        site = self.data.site
        sites = np.flatnonzero(np.bincount(site, self.data.weight) > 1e-6)
        most = int(np.clip(_POOLED_CELLS // max(len(sites), 1), _FEWEST_CELLS, _MOST_CELLS))
        most = int(most * min(np.sqrt(self._foci), 4))
        return [
            Patch.of(self.data, np.flatnonzero(site == each), self.scores, self.radius, most)
            for each in sites
        ]

    @property
    def cells(self) -> int:
        """How many cells one simulation draws."""
        return sum(len(patch.cells) for patch in self.patches)

    @property
    def chunk(self) -> int:
        """Simulations to a chunk."""
        return chunk_size(4 * (self.cells if self.data.sets is None else len(self.data.cases)))

    @cached_property
    def noise(self) -> Noise:
        """The chance of each kind and size of noise, given the outcomes."""
        heights = [patch.log_likelihood(self.raw_shapes) for patch in self.patches]
        return Noise.weighed(np.sum(heights, axis=0))

    def foresee_noise(self, truth: Noise, rng: np.random.Generator) -> Noise:
        """The noise that a planned study would allow for, if the real noise is `truth`.

        It has no counts from which to estimate that. So we simulate 200 studies, and average their
        estimates.
        """
        kind, size = truth.draw(rng, _SUPPOSED_STUDIES)
        heights = []
        for patch in self.patches:
            sampler = patch.sampler()
            if not isinstance(sampler, CellSampler):
                raise NotImplementedError("Noise is foreseen for counts and proportions only.")
            residuals = sampler.residuals(rng, kind, size)
            heights.append(patch.log_likelihood(self.raw_shapes, residuals))
        return Noise.weighed(np.sum(heights, axis=0))

    def simulator(self, noise: Noise, risk: np.ndarray | None = None) -> Task[np.ndarray]:
        """A task that draws rows of scores: under the null, or under these relative risks."""
        return partial(_draw, [patch.sampler(risk) for patch in self.patches], noise)

    def slope_spread(self, noise: Noise, score: np.ndarray) -> float:
        """The standard deviation that noise and clustered controls add to a log risk ratio.

        The ratio is for one unit of `score`: near against far, if that is 1 near and 0 far.
        """
        data = self.data
        raw = score.astype(float)
        score = data.residualised(raw[None])[0]
        information = float(score**2 @ data.weight)
        if information <= 1e-14 * (raw**2 @ data.weight) or not self.names:
            return np.nan
        sampling = data.unweighted_inflation / information
        spread = noise.spread(self._noise_variance(score / information), sampling)
        return float(np.sqrt(spread**2 + sampling * (1 - 1 / data.inflation)))

    def level_spread(self, noise: Noise) -> float:
        """The standard deviation that noise adds to the log of the overall ratio."""
        if not self.names:
            return np.nan
        share = 1 / float(self.data.weight.sum())
        return noise.spread(self._noise_variance(np.full(len(self.data.cases), share)), share)

    def _noise_variance(self, contrast: np.ndarray) -> np.ndarray:
        return np.asarray(
            np.sum([patch.noise_variance(contrast) for patch in self.patches], axis=0)
        )


def _draw(
    samplers: Sequence[Sampler], noise: Noise, rng: np.random.Generator, count: int
) -> np.ndarray:
    kind, size = noise.draw(rng, count)
    return np.asarray(sum(sampler.draw(rng, kind, size) for sampler in samplers))
