"""The Gaussian curve's likelihood written plainly, and a many-start SciPy fit of it."""

import numpy as np
from scipy import optimize

from geosource.engines.likelihood.model import Model
from geosource.engines.likelihood.surface_kernel import BINOMIAL, POISSON


def gaussian_cost(theta: np.ndarray, model: Model, outcome: np.ndarray) -> tuple[float, np.ndarray]:
    """Minus the log-likelihood, less constants, and its gradient.

    `theta` is log rho (unless there are sets), log(1 + alpha) and log(beta / radius).
    """
    design = model.design
    square = (model.exposure.distance[0] / model.curve.radius / np.exp(theta[-1])) ** 2
    shape = np.exp(-square)
    risk = 1 + np.expm1(theta[-2]) * shape
    mean = design.offset * risk * (np.exp(theta[0]) if len(theta) == 3 else 1)
    if design.family == POISSON:
        height = outcome @ np.log(mean) - mean.sum()
    elif design.family == BINOMIAL:
        height = outcome @ np.log(mean) - np.log1p(mean).sum()
        mean = mean / (1 + mean)
    else:
        mean = mean / np.bincount(design.set_of, mean)[design.set_of]
        height = outcome @ np.log(mean)
    residual = outcome - mean
    score = [
        residual.sum(),
        residual @ (shape / risk) * np.exp(theta[-2]),
        residual @ (2 * square * (1 - 1 / risk)),
    ]
    return -height, -np.array(score[-len(theta) :])


def many_starts(model: Model, outcome: np.ndarray) -> float:
    """The best log-likelihood of 20 L-BFGS-B starts, in the same box."""
    box = model.search
    best = -np.inf
    for height in (0.1, 0.7, 2.0, 4.0):
        for reach in np.linspace(box.lower[-1], box.upper[-1], 5):
            start = [*box.start[:-2], height, reach]
            found = optimize.minimize(
                gaussian_cost,
                start,
                (model, outcome),
                "L-BFGS-B",
                True,
                bounds=list(zip(box.lower, box.upper)),
            )
            best = max(best, -found.fun)
    return best
