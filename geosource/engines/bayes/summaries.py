"""What is worked out from the draws: risks, predictions and excess cases."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from geosource.engines.bayes.model import Posterior
from geosource.engines.records import Estimate
from geosource.engines.shapes import GAUSSIAN, share_left

_NUMBERS_HELD = 8_000_000  # draws times observations


def estimate(draws: np.ndarray) -> Estimate:
    """The median and the central 95% interval."""
    return Estimate(*np.percentile(draws, [50, 2.5, 97.5]).tolist())


def shape(beta: np.ndarray, distance: np.ndarray) -> np.ndarray:
    """The share of the excess that is left at a distance."""
    return np.asarray(share_left(GAUSSIAN, distance / beta))


def curve(alpha: np.ndarray, beta: np.ndarray, distance: np.ndarray) -> np.ndarray:
    """The relative risk at a distance from a source: Wakefield and Morris's equation (2)."""
    return np.asarray(1 + alpha * shape(beta, distance))


@dataclass(frozen=True)
class Risks:
    """The parts of each observation's risk (draw, observation), on evenly thinned draws."""

    posterior: Posterior

    @cached_property
    def rows(self) -> slice:
        """The draws that are used."""
        return slice(
            None,
            None,
            -(-len(self.posterior.head) * len(self.posterior.model.data.outcome) // _NUMBERS_HELD),
        )

    @cached_property
    def background(self) -> np.ndarray:
        """The risk that the overall level and the covariates give: rho exp(z phi)."""
        data = self.posterior.model.data
        sites = self.posterior.sites[self.rows]
        linear = sum(sites[:, data.site, 2 + j] * column for j, column in enumerate(data.columns))
        return np.asarray(self.posterior.rho[self.rows][:, data.site] * np.exp(linear))

    @cached_property
    def source(self) -> np.ndarray:
        """The relative risk that the source gives: f(distance)."""
        data = self.posterior.model.data
        sites = self.posterior.sites[self.rows]
        return curve(sites[:, data.site, 0], sites[:, data.site, 1], data.distance)

    @cached_property
    def noise(self) -> np.ndarray:
        """The relative risk that the random effects give: exp(V + U)."""
        return np.asarray(np.exp(self.posterior.effects[self.rows].sum(axis=1, dtype=float)))

    @property
    def smoothed(self) -> np.ndarray:
        """The whole risk, with each observation's own random effects: the paper's equation (6)."""
        return np.asarray(self.background * self.source * self.noise)

    def excess_cases(self, chosen: np.ndarray) -> np.ndarray:
        """Cases under (5), less those with f = 1 and the same rho. For people: each case's 1 - 1/f."""
        data = self.posterior.model.data
        if data.expected is None:
            return np.asarray((1 - 1 / self.source) @ (data.outcome * chosen))
        return np.asarray((self.background * (self.source - 1)) @ (data.expected * chosen))

    def predicted_means(self, rng: np.random.Generator) -> dict[tuple[int, bool], np.ndarray]:
        """Mean counts by equation (5, 6 or 7), with the source's effect and without."""
        model = self.posterior.model
        noises = {
            5: 1.0,
            6: self.noise,
            7: np.exp(model.fresh_effects(self.posterior.head[self.rows], rng).clip(max=15)),
        }
        flat = self.background * model.data.expected
        return {
            (equation, acting): flat * noise * (self.source if acting else 1)
            for equation, noise in noises.items()
            for acting in (True, False)
        }


def survivor(means: np.ndarray, most: int) -> np.ndarray:
    """Pr(count >= y) for y from 0 to `most`, from draws of a Poisson mean."""
    return np.append(1.0, [special.gammainc(y, means).mean() for y in range(1, most + 1)])


def count_quantiles(means: np.ndarray, levels: tuple[float, ...] = (0.5, 0.05, 0.95)) -> list[int]:
    """Exact quantiles of a count, from draws of its Poisson mean: the paper's equation (4)."""
    found = []
    for level in levels:
        low = -1
        high = int(2 * means.max() + 50)
        while high - low > 1:
            middle = (low + high) // 2
            if special.pdtr(middle, means).mean() >= level:
                high = middle
            else:
                low = middle
        found.append(high)
    return found


def new_site(posterior: Posterior, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """alpha and beta at a site that is exchangeable with these, and has their average covariates."""
    draws = posterior.scalars
    (first, second) = rng.normal(size=(2, len(posterior.head)))
    mixed = draws["correlation"] * first + np.sqrt(1 - draws["correlation"] ** 2) * second
    return {
        "alpha": (1 + draws["alpha"]) * np.exp(draws["sd_alpha"] * first) - 1,
        "beta": draws["beta"] * np.exp(draws["sd_beta"] * mixed),
    }
