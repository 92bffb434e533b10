"""A fitted model beside its rivals: other curves, the models nested in it, and its own surface."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from geosource.engines.likelihood.curves import CURVES, CannotFit
from geosource.engines.likelihood.inference import Fit, RatioTest, bounds_reached, ratio_test
from geosource.engines.likelihood.model import Model
from geosource.engines.replicates import Replicator

_SURFACE_STEPS = 20


@dataclass(frozen=True)
class Rival:
    """Another curve's best fit to a model's data, for comparing the curves by AIC."""

    curve: str
    parameters: int
    log_likelihood: float
    aic: float
    at_bound: tuple[str, ...]


def rivals(model: Model) -> list[Rival]:
    """Every curve that the data can support, the flat one first."""
    found = []
    for name in ("flat", *CURVES):
        with suppress(CannotFit):
            direction = model.curve.direction and not name.endswith("bands")
            other = Model(
                replace(model.curve, name=name, direction=direction), model.design, model.exposure
            )
            best = other.maximise()
            size = len(other.names)
            bounds = tuple(bounds_reached(other, best.theta))
            found.append(
                Rival(name, size, best.log_likelihood, 2 * (size - best.log_likelihood), bounds)
            )
    return found


def nested_tests(fit: Fit, replicator: Replicator, simulations: int) -> dict[str, RatioTest]:
    """A Monte Carlo test of each thing that the model adds to a simpler curve."""
    model = fit.model
    curve = fit.model.curve
    simpler = {
        "direction": replace(curve, direction=False),
        "separate_sources": replace(curve, separate=()),
        "plateau": replace(curve, name="gaussian") if curve.name == "plateau" else curve,
    }
    dispersion = fit.dispersion if fit.dispersion > 1 else 1.0
    return {
        name: ratio_test(
            model,
            Model(other, model.design, model.exposure),
            replicator.branch(name),
            simulations,
            dispersion,
        )
        for name, other in simpler.items()
        if other != curve
    }


@dataclass(frozen=True)
class LikelihoodSurface:
    """The profile log-likelihood over two parameters, as scattered points in reported units."""

    names: tuple[str, str]
    points: np.ndarray  # (point, 2)
    drop: np.ndarray  # twice the fall from the maximum


def likelihood_surface(fit: Fit) -> LikelihoodSurface:
    """Over the first source's reach and height, or a ramp's two ends. A curve of bands has none."""
    model = fit.model
    height, scale, shift = (int(each) for each in model.terms.table[0, 3:6])
    if model.curve.name == "ramp":
        axes = [shift, scale]
        stored = np.unique(model.search.grid[:, axes], axis=0)
        stored = stored[np.isfinite(stored).all(axis=1)]
    else:
        axes = [scale if scale >= 0 else shift, height]
        steps = [
            np.linspace(model.search.lower[p], model.search.upper[p], _SURFACE_STEPS) for p in axes
        ]
        if scale < 0:
            steps[0] = np.geomspace(steps[0][0], steps[0][-1], 2 * _SURFACE_STEPS)
        stored = np.reshape(np.meshgrid(*steps), (2, -1)).T
    heights = np.array(
        [model.maximise(model.pinned(dict(zip(axes, pair)))).log_likelihood for pair in stored]
    )
    thetas = np.tile(fit.maximum.theta, (len(stored), 1))
    thetas[:, axes] = stored
    names = model.names[axes[0]], model.names[axes[1]]
    return LikelihoodSurface(
        names, model.natural(thetas)[:, axes], 2 * (fit.maximum.log_likelihood - heights)
    )
