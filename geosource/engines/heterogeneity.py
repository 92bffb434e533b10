"""Do sites differ in how steeply risk rises towards them?"""

from functools import partial

import numpy as np

from geosource.engines import regression
from geosource.engines.focused import Region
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
    totals = np.round(region.totals).astype(np.int64)
    centred = regression.residualise(score[None], region.covariates, means, region.stratum)[0]
    spread = np.bincount(region.stratum, centred**2 * (means + variance * means**2))
    usable = (totals > 0) & (spread > 1e-12 * np.bincount(region.stratum, score**2 * means))
    if usable.sum() < 2:
        return None
    members = [np.flatnonzero(region.stratum == site) for site in np.flatnonzero(usable)]
    sums = np.bincount(region.stratum, centred * (region.observed - means))[usable]
    observed = float(_cochran(sums[None], spread[usable])[0])
    sites = [(total, means[rows], centred[rows]) for total, rows in zip(totals[usable], members)]
    task = partial(_simulated, sites, spread[usable], variance)
    simulated = replicator.collect("sites differ", task, count, chunk_size(len(means)))
    return Significance(
        "sites_differ", "simulated", observed, monte_carlo_p(observed, simulated), count
    )


def _cochran(sums: np.ndarray, spread: np.ndarray) -> np.ndarray:
    return np.asarray(sums**2 @ (1 / spread) - sums.sum(axis=1) ** 2 / spread.sum())


def _simulated(
    sites: list[tuple[int, np.ndarray, np.ndarray]],
    spread: np.ndarray,
    variance: float,
    rng: np.random.Generator,
    count: int,
) -> np.ndarray:
    sums = []
    for total, means, score in sites:
        weights = np.tile(means, (count, 1))
        if variance > 0:
            weights *= rng.standard_gamma(1 / variance, weights.shape) + 1e-300
        counts = rng.multinomial(total, weights / weights.sum(axis=1, keepdims=True))
        sums.append((counts - means * total / means.sum()) @ score)
    return _cochran(np.column_stack(sums), spread)
