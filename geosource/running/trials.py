"""Small real analyses with known answers, which `geosource doctor` runs."""

import numpy as np

from geosource.engines.bayes.model import BayesModel, Data, sample
from geosource.engines.bayes.priors import Prior
from geosource.engines.likelihood import curves, designs, model
from geosource.engines.replicates import Replicator

_DISTANCE = np.linspace(0.1, 5, 12)
_EXPECTED = np.full(12, 100.0)


def fit_curve() -> str:
    """Fit a curve to counts that follow it exactly."""
    observed = _EXPECTED * (1 + 2 * np.exp(-(_DISTANCE**2)))
    design = designs.counts(observed, _EXPECTED, {})
    curve = model.Model(curves.Curve("gaussian", 6), design, designs.Exposure(_DISTANCE[None]))
    return _judged("a ratio", curve.maximise().means[0] / observed[0], right=1)


def sample_chain() -> str:
    """Sample the overall ratio of counts that are twice those expected."""
    xy = np.column_stack([_DISTANCE, _DISTANCE])
    data = Data(2 * _EXPECTED, _EXPECTED, _DISTANCE, xy, site=np.zeros(len(xy), int))
    posterior = BayesModel(data, "none", {"rho": Prior("lognormal", 0, 1)})
    draws = sample(posterior, Replicator(seed=1), draws=100, cores=1)
    return _judged("a ratio", draws.rho.mean(), right=2)


def _judged(quantity: str, found: float, right: float) -> str:
    if not abs(found - right) < 0.05 * right:
        raise ArithmeticError(f"it found {quantity} of {found:.3g}, where {right:g} is right")
    return "works"
