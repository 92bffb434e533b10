"""Errors in populations and covariates, and the smoother that shows confounding."""

from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import sparse, stats

from benchmarks import study_bayes
from geosource.engines.bayes import fields
from geosource.engines.bayes.model import EFFECTS, BayesModel
from geosource.engines.calibration import calibrated
from geosource.engines.lowess import lowess
from geosource.studies.bayes.priors import usual_priors


def model(effects, errors):
    data = study_bayes.districts(12, np.random.default_rng(0))
    chain = fields.Autoregression(sparse.csr_array(np.eye(12, k=1) + np.eye(12, k=-1)))
    data = replace(data, outcome=np.arange(12), graph=chain if effects == "bym2" else None)
    return BayesModel(
        replace(data, errors=errors), effects, usual_priors(data, effects, 7500, True, ())
    )


@pytest.mark.parametrize("effects", EFFECTS)
def test_gradients_equal_finite_differences(effects):
    found = model(effects, (0.04, 30.0))
    at, density = np.random.default_rng(1).normal(0, 0.7, found.size), found.density()
    steps = 1e-6 * np.eye(found.size)
    numeric = [(density(at + step)[0] - density(at - step)[0]) / 2e-6 for step in steps]
    assert density(at)[1] == pytest.approx(numeric, rel=1e-5, abs=1e-6)


def test_the_density_is_that_of_expected_counts_that_are_wrong_by_those_errors():
    found = model("none", (0.04, 30.0))
    at = np.random.default_rng(1).normal(0, 0.7, found.size)
    head, normals = at[:-12], at[-12:]
    work = found.workspace()
    found.density(work)(at)
    scalars = work.scalars[0]
    sd = np.sqrt(0.04 + 30 * scalars[found.names.index("phi_z")] ** 2)
    true = replace(found.data, expected=found.data.expected * np.exp(sd * normals), errors=())
    plain = BayesModel(true, "none", found.priors).density()(head)[0]
    assert found.density()(at)[0] == pytest.approx(plain - normals @ normals / 2)


def test_calibration_mends_the_confounding_that_error_leaves():
    rng, size = np.random.default_rng(2), 40_000
    near = rng.random(size)
    true = 2 * near + rng.normal(size=size)
    measured, cases = true + rng.normal(0, 0.8, size), rng.poisson(3 * np.exp(0.3 * true))
    means, variance = calibrated(measured, 0.8, near[None], np.zeros(size, int))

    def slopes(covariate):
        columns = np.column_stack([near, covariate, np.ones(size)])
        return sm.GLM(cases, columns, sm.families.Poisson()).fit().params[:2]

    assert slopes(measured)[0] > 0.2
    assert slopes(means) == pytest.approx([0, 0.3], abs=0.03)
    assert variance == pytest.approx(stats.tvar(true - means), rel=0.03)
    assert np.isnan(calibrated(measured, 2, near[None], np.zeros(size, int))[1])


def test_lowess_equals_statsmodels():
    rng = np.random.default_rng(3)
    x = np.sort(rng.random(90))
    y = np.sin(5 * x) + rng.normal(0, 0.3, 90)
    assert lowess(x, y, x) == pytest.approx(sm.nonparametric.lowess(y, x, it=0)[:, 1], abs=1e-9)
