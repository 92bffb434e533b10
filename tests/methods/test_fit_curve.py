import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from matplotlib.figure import Figure
from scipy import optimize, stats

from geosource import InputError, fit_curve

FEW = {"simulations": 19, "bootstrap": 19, "seed": 1}


def gaussian(distance, alpha, beta):
    return 1 + alpha * np.exp(-((distance / beta) ** 2))


def simulated(size=300):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {
            "km": 10 * rng.random(size),
            "expected": rng.uniform(10, 30, size),
            "poverty": rng.normal(size=size),
            "soil": rng.choice(["clay", "loam", "sand"], size),
        },
        index=rng.permutation(size) + 1000,
    )
    risk = gaussian(frame["km"], 5, 2) * np.exp(0.3 * frame["poverty"])
    frame["observed"] = rng.poisson(frame["expected"] * risk)
    frame["case"] = rng.random(size) < 0.3 * risk / (1 + 0.3 * risk)
    return frame


@pytest.mark.parametrize("design", ["counts", "people"])
def test_the_fit_is_the_maximum_of_the_plain_likelihood(design):
    frame = simulated(1500)
    outcome = frame["observed" if design == "counts" else "case"]
    expected = frame["expected"] if design == "counts" else None
    fit = fit_curve(
        outcome, frame["km"][::-1], expected=expected, covariates=frame["poverty"], **FEW
    )

    def means(rho, phi, alpha, beta):
        risk = rho * np.exp(phi * frame["poverty"]) * gaussian(frame["km"], alpha, beta)
        return risk / (1 + risk) if expected is None else risk * expected

    def log_likelihood(parameters):
        family = stats.bernoulli if expected is None else stats.poisson
        return family.logpmf(outcome.astype(int), means(*parameters)).sum()

    best = optimize.minimize(
        lambda logs: -log_likelihood(np.exp(logs)), np.log([0.5, 0.3, 5, 2]), method="BFGS"
    )
    ours = fit.parameters.loc[["rho", "phi_poverty", "alpha", "beta"], "estimate"].to_numpy()
    assert ours == pytest.approx(np.exp(best.x), rel=2e-3)
    assert fit.log_likelihood == pytest.approx(log_likelihood(ours))
    assert fit.p == 0.05 and not fit.parameters["at_bound"].any()
    pd.testing.assert_series_equal(fit.fitted, means(*ours), check_names=False)
    pd.testing.assert_series_equal(
        fit.predict(frame["km"]), gaussian(frame["km"], *ours[2:]), check_names=False
    )


def test_bands_and_categories_equal_a_poisson_regression():
    frame = simulated()
    fit = fit_curve(
        frame["observed"],
        frame["km"],
        expected=frame["expected"],
        curve="bands",
        bands=[2, 5, 10],
        covariates=frame[["soil"]],
        **FEW,
    )
    columns = {
        "alpha_1": frame["km"] <= 2,
        "alpha_2": frame["km"].between(2, 5),
        "phi_soil=loam": frame["soil"] == "loam",
        "phi_soil=sand": frame["soil"] == "sand",
    }
    design = sm.add_constant(pd.DataFrame(columns).astype(float))
    theirs = sm.GLM(
        frame["observed"], design, sm.families.Poisson(), exposure=frame["expected"]
    ).fit()
    assert fit.log_likelihood == pytest.approx(theirs.llf)
    assert fit.predict([1, 3, 9]) == pytest.approx(np.exp([*theirs.params.iloc[1:3], 0]), rel=1e-5)
    sand = fit.parameters.loc["phi_soil=sand", "estimate"]
    assert sand == pytest.approx(theirs.params["phi_soil=sand"], abs=1e-5)


def test_a_fit_predicts_in_the_callers_shape_plots_on_their_axes_and_pickles():
    frame = simulated()
    fit = fit_curve(frame["observed"], frame["km"], expected=frame["expected"], **FEW)
    fit = pickle.loads(pickle.dumps(fit))
    alpha = fit.parameters.loc["alpha", "estimate"]
    assert fit.predict(0) == pytest.approx(1 + alpha) and np.ndim(fit.predict(0)) == 0
    assert fit.predict([[np.inf, np.nan]]) == pytest.approx(np.array([[1, np.nan]]), nan_ok=True)
    band = fit.predict([0, 1], interval=True)
    assert list(band) == ["relative_risk", "lower", "upper"] and (band.lower < band.upper).all()
    axes = Figure().subplots()
    assert fit.plot(ax=axes) is axes
    x, y = axes.lines[0].get_data()
    assert y == pytest.approx(fit.predict(x))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"expected": None}, "give `expected` too"),
        ({"outcome": np.ones(20), "expected": None}, "no controls"),
        ({"outcome": np.zeros(20)}, "no cases"),
        ({"distance": np.ones(20)}, "one distance"),
        ({"curve": "bands"}, "needs `bands`"),
        ({"curve": "bands", "bands": [0.1, 0.2]}, "band is empty"),
        ({"bands": [5]}, "has no bands"),
        ({"covariates": "poverty"}, "values themselves"),
        ({"covariates": {"z": [1, 2]}}, "one value for each"),
        ({"covariates": np.ones((20, 1))}, "constant"),
        ({"covariates": [np.nan, *range(19)]}, "covariate is missing in 1 row"),
    ],
)
def test_bad_arguments_are_named(change, message):
    good = {"outcome": np.arange(20), "distance": np.arange(1, 21), "expected": np.ones(20)}
    with pytest.raises(InputError, match=message):
        fit_curve(**good | change)
