"""Predictive distributions from a posterior's draws (Wakefield and Morris, section 4.2)."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from geosource.engines.shapes import GAUSSIAN, share_left


@dataclass(frozen=True)
class SiteDraws:
    """Draws of the parameters that hold round each site."""

    rho: np.ndarray  # (draw, site)
    alpha: np.ndarray  # (draw, site)
    beta: np.ndarray  # (draw, site)
    phi: np.ndarray  # (draw, site, covariate)

    def background(self, site: np.ndarray, covariates: np.ndarray) -> np.ndarray:
        """rho exp(z phi), for places with these sites and (covariate, place): (draw, place)."""
        linear = np.zeros((len(self.rho), len(site)))
        for position, column in enumerate(covariates):
            linear += self.phi[:, site, position] * column
        return np.asarray(self.rho[:, site] * np.exp(linear))

    def curve(self, site: np.ndarray, distance: np.ndarray) -> np.ndarray:
        """The relative risk f at these distances from these sites: (draw, place)."""
        left = share_left(GAUSSIAN, distance / self.beta[:, site])
        return np.asarray(1 + self.alpha[:, site] * left)


def new_effects(
    unstructured_sd: np.ndarray, spatial_sd: np.ndarray, places: int, rng: np.random.Generator
) -> np.ndarray:
    """V + U for places that were not studied, as in equation (7): (draw, place).

    The places share one U. Each has the right distribution, and their total has the widest that any
    spatial correlation could give it.
    """
    own = rng.normal(size=(len(unstructured_sd), places))
    shared = rng.normal(size=(len(spatial_sd), 1))
    return np.asarray(unstructured_sd[:, None] * own + spatial_sd[:, None] * shared)


def log_likelihood(
    outcome: np.ndarray, risk: np.ndarray, expected: np.ndarray | None
) -> np.ndarray:
    """Of each count, or without `expected` of each person, whose odds are `risk`: (draw, place)."""
    if expected is None:
        return np.asarray(special.xlogy(outcome, risk) - np.log1p(risk))
    means = risk * expected
    return np.asarray(special.xlogy(outcome, means) - means - special.gammaln(outcome + 1))


def replicated(
    risk: np.ndarray, expected: np.ndarray | None, rng: np.random.Generator
) -> np.ndarray:
    """An outcome for each draw and place: a count, or without `expected` whether a person is a case."""
    if expected is None:
        return (rng.random(risk.shape) < risk / (1 + risk)).astype(np.int8)
    return rng.poisson(risk * expected)
