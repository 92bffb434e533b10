"""Do sites differ in how steeply risk rises towards them?"""

from functools import partial

import numpy as np

from geosource.engines import regression
from geosource.engines.focused import Region
from geosource.engines.likelihood.designs import Design, counts_within_sites
from geosource.engines.records import Significance
from geosource.engines.replicates import Replicator, chunk_size, monte_carlo_p


def sites_differ(
    region: Region,
    score: np.ndarray,
    means: np.ndarray,
    variance: float,
    replicator: Replicator,
    count: int,
) -> Significance | None:
    """Cochran's Q of each site's risk score, against counts simulated from one common model.

    `means` are that model's, and `variance` the gamma noise. None with fewer than two sites that
    have cases and more than one distance.
    """
    centred = regression.residualise(score[None], region.covariates, means, region.stratum)[0]
    spread = np.bincount(region.stratum, centred**2 * (means + variance * means**2))
    usable = (region.totals > 0.5) & (
        spread > 1e-12 * np.bincount(region.stratum, score**2 * means)
    )
    if usable.sum() < 2:
        return None
    rows = np.argsort(region.stratum, kind="stable")
    rows = rows[usable[region.stratum[rows]]]
    design = counts_within_sites(region.observed[rows], means[rows], {}, region.stratum[rows])
    statistic = partial(_cochran, design, centred[rows], spread[usable])
    observed = float(statistic(design.outcome[None])[0])
    task = partial(_simulated, design, variance, statistic)
    simulated = replicator.collect("sites differ", task, count, chunk_size(len(means)))
    return Significance(
        "sites_differ", "simulated", observed, monte_carlo_p(observed, simulated), count
    )


def _cochran(
    design: Design, score: np.ndarray, spread: np.ndarray, counts: np.ndarray
) -> np.ndarray:
    """`score` is centred within each site, so its sum over the expected counts is zero."""
    sums = np.add.reduceat(counts * score, np.append(0, design.set_ends[:-1]), axis=1)
    return np.asarray(sums**2 @ (1 / spread) - sums.sum(axis=1) ** 2 / spread.sum())


def _simulated(
    design: Design,
    variance: float,
    statistic: partial[np.ndarray],
    rng: np.random.Generator,
    count: int,
) -> np.ndarray:
    return statistic(design.simulate(design.offset, 1 + variance * design.offset, rng, count))
