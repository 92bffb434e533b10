"""Simulation-based calibration of the sampler."""

import numpy as np
from scipy import stats
from scipy.spatial.distance import cdist

from benchmarks.harness import table
from geosource.engines.bayes import summaries
from geosource.engines.bayes.model import BayesModel, Data, sample
from geosource.engines.bayes.priors import Prior
from geosource.engines.replicates import Replicator
from geosource.studies.bayes.priors import usual_priors

RADIUS = 7_500.0


def districts(size: int, rng: np.random.Generator) -> Data:
    """Areas like the paper's: denser near the source, with 1.6 expected cases each."""
    distance = RADIUS * rng.uniform(0.15, 1, size) ** 2
    turn = rng.uniform(0, 2 * np.pi, size)
    xy = distance[:, None] * np.column_stack([np.sin(turn), np.cos(turn)])
    expected = rng.uniform(0.5, 2.7, size)
    return Data(
        np.zeros(size),
        expected,
        distance,
        xy,
        np.zeros(size, int),
        covariates={"z": rng.normal(0, 2.5, size)},
    )


def drawn(
    size: int, rng: np.random.Generator, **fixed: float
) -> tuple[BayesModel, dict[str, float]]:
    """A model of counts drawn from its own prior, with the exact correlation, and the truth."""
    data = districts(size, rng)
    # The paper's prior for V has so heavy a tail that it would draw counts in the millions.
    priors = usual_priors(data, "both", RADIUS, True, ()) | {
        "sigma_v": Prior("halfnormal", 0.3),
        "sigma_u": Prior("halfnormal", 0.4),
    }
    truth = {name: float(prior.quantile(rng.random())) for name, prior in priors.items()} | fixed
    spatial = np.linalg.cholesky(np.exp(-truth["psi"] * cdist(data.xy, data.xy))) @ rng.normal(
        size=size
    )
    linear = (
        truth["phi_z"] * data.covariates["z"]
        + truth["sigma_v"] * rng.normal(size=size)
        + truth["sigma_u"] * spatial
    )
    data.outcome[:] = rng.poisson(
        data.expected
        * truth["rho"]
        * np.exp(linear)
        * summaries.curve(truth["alpha"], truth["beta"], data.distance)
    )
    return BayesModel(data, "both", priors), truth


def calibration(studies: int) -> dict[str, float]:
    """For each parameter, the Kolmogorov-Smirnov p-value of the truth's ranks being uniform."""
    rng = np.random.default_rng(0)
    ranks = []
    for study in range(studies):
        model, truth = drawn(15, rng)
        ranks.append(
            [
                np.mean(draws < truth[name])
                for name, draws in sample(model, Replicator(study), 100, 1).scalars.items()
            ]
        )
    return {
        name: float(stats.kstest(each, "uniform").pvalue)
        for name, each in zip(model.priors, np.transpose(ranks))
    }


def main() -> None:
    table("Uniformity of ranks over 500 studies (p-values)", [calibration(500)])
