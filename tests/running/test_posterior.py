"""A Bayesian result in ArviZ, and its predictions for new areas and future populations."""

from functools import cache

import arviz
import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import stats

from geosource import InputError, fit_bayes, load
from tests.running.test_result import SITE, people, study
from tests.support import SOURCE, squares

BRIEF = {"draws": 150, "quick": True, "seed": 1, "jobs": 1}


def wards():
    areas = squares(8).drop(columns="id").set_axis(pd.RangeIndex(100, 164, name="ward"))
    soil = np.resize(["clay", "loam", "sand"], 64)
    noise = np.random.default_rng(1).lognormal(0, 0.4, 64)
    return areas.assign(income=areas["poverty"] + 30, soil=soil, expected=areas["expected"] * noise)


@cache
def fitted():
    options = {"covariate": ["income", "soil"], "effects": "unstructured"}
    return fit_bayes(wards(), **SITE, **options, **BRIEF)


def flat(draws):
    return draws.to_numpy().reshape(-1, *draws.shape[2:])


def test_the_posterior_has_what_loo_and_plot_ppc_need_also_when_loaded(tmp_path):
    result = fitted()
    posterior = result.posterior
    areas = result.table("areas", index="id").loc[posterior.observed_data["area"].to_numpy()]
    draws = posterior.posterior
    risk = flat(draws["rho"])[:, None] * np.exp(flat(draws["V"]))
    for name in posterior.constant_data["covariate"].to_numpy():
        column = posterior.constant_data["covariates"].sel(covariate=name).to_numpy()
        risk *= np.exp(np.outer(flat(draws[f"phi_{name}"]), column))
    reach = areas["distance"].to_numpy() / flat(draws["beta"])[:, None]
    risk *= 1 + flat(draws["alpha"])[:, None] * np.exp(-(reach**2))
    assert np.median(risk, axis=0) == pytest.approx(areas["smoothed_risk"], rel=1e-5)
    means = risk * areas["expected"].to_numpy()
    truth = stats.poisson.logpmf(areas["observed"].to_numpy(), means)
    assert flat(posterior.log_likelihood["cases"]) == pytest.approx(truth, rel=1e-4)
    assert flat(posterior.posterior_predictive["cases"]).mean() == pytest.approx(
        means.mean(), rel=0.02
    )
    assert arviz.loo(posterior).n_data_points == len(areas)
    saved = load(result.save(tmp_path / "out", write="json"))
    assert saved.posterior.log_likelihood.equals(posterior.log_likelihood)
    new = {"expected": 5, "distance": 500, "covariates": {"income": 30, "soil": "clay"}}
    assert saved.predict_cases(**new).equals(result.predict_cases(**new))
    future = pd.Series([20.0, 30.0], [128, 136])
    assert saved.predict_cases(future).equals(result.predict_cases(future))


def test_people_and_several_sites_have_a_likelihood_too(tmp_path):
    sample = people(150)
    result = fit_bayes(sample, **SITE, **BRIEF)
    posterior = result.posterior
    chance = np.exp(flat(posterior.log_likelihood["cases"]))
    is_case = posterior.observed_data["cases"].to_numpy() == 1
    assert np.where(is_case, chance, 1 - chance).mean() == pytest.approx(is_case.mean(), abs=0.05)
    assert "observed_data" not in load(result.save(tmp_path / "out", write="json")).posterior
    sources = gpd.GeoDataFrame(
        {"name": ["Mill", "Tip"]}, geometry=shapely.points([SOURCE, (397_000, 297_000)]), crs=27700
    )
    result = fit_bayes(
        squares(8), sources=sources, radius="4km", effects="none", covariate="poverty", **BRIEF
    )
    areas = result.areas.dropna(subset="distance")
    ours = result.predict_cases(areas["expected"], effects="none", total=True).loc["total"]
    assert ours["excess"] == pytest.approx(result.to_dict()["excess_cases"]["estimate"])
    site = next(each for each in result.to_dict()["sites"] if each["source"] == "Tip")
    assert result.predict(0, source="Tip") == pytest.approx(1 + site["alpha"]["estimate"])


@pytest.mark.parametrize("effects", ["none", "new"])
def test_a_new_area_follows_equations_5_and_7(effects):
    result = fitted()
    draws = {
        name: np.tile(flat(each), 300)
        for name, each in result.posterior.posterior.items()
        if each.ndim == 2
    }
    inside = wards()[result.areas["distance"].notna()]
    rng = np.random.default_rng(0)
    log_risk = draws["phi_income"] * (
        31.5 - np.average(inside["income"], weights=inside["expected"])
    )
    log_risk += draws["phi_soil=sand"]
    if effects == "new":
        log_risk += rng.normal(0, draws["sigma_v"])
    background = 40 * draws["rho"] * np.exp(log_risk)
    excess = background * draws["alpha"] * np.exp(-((800 / draws["beta"]) ** 2))
    counts = rng.poisson(background + excess)
    ours = result.predict_cases(
        40, "0.8km", covariates={"income": 31.5, "soil": "sand"}, effects=effects
    ).iloc[0]
    tolerance = 0.02 if effects == "none" else 0.2  # the 600 new effects have their own error
    assert ours["mean"] == pytest.approx(counts.mean(), rel=tolerance / 2)
    assert ours["excess"] == pytest.approx(np.median(excess), rel=tolerance / 2)
    limits = np.percentile(counts, [2.5, 97.5])
    assert ours[["lower", "upper"]].tolist() == pytest.approx(limits, rel=tolerance)


def test_a_future_population_keeps_each_areas_distance_covariates_and_effect():
    result = fitted()
    areas = result.areas.dropna(subset="distance")[::-1]
    same = result.predict_cases(areas["expected"], effects="fitted", total=True).loc["total"]
    table = result.predictions.set_index(["model", "equation"])
    assert same["median"] == table.loc[("monotonic", 6), "median"]
    own = result.predict_cases(2 * areas["expected"], effects="none")
    as_new = result.predict_cases(
        2 * areas["expected"],
        areas["distance"],
        covariates=wards().loc[areas.index],
        effects="none",
    )
    pd.testing.assert_frame_equal(own, as_new)
    assert own.index.equals(areas.index)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"covariates": {"income": 30}}, "covariates 'soil'"),
        ({"covariates": {"income": 30, "soil": "laom"}}, "Choose from 'clay', 'loam', 'sand'"),
        ({"covariates": {"income": "high", "soil": "clay"}}, "`income` is missing"),
        ({"expected": -1}, "`expected` is missing, negative"),
        ({"expected": [1, 2], "distance": [1, 2, 3]}, "one value for each area"),
        ({"effects": "fitted"}, "no fitted effects"),
        ({"distance": None, "covariates": None}, "give its `distance`"),
        (
            {"expected": pd.Series([1], [7]), "distance": None, "covariates": None},
            "not in the model",
        ),
    ],
)
def test_bad_arguments_are_named(change, message):
    good = {"expected": 5, "distance": 500, "covariates": {"income": 30, "soil": "clay"}}
    with pytest.raises(InputError, match=message):
        fitted().predict_cases(**good | change)


def test_other_studies_have_no_posterior():
    assert study("areas").posterior is None
    with pytest.raises(InputError, match="fit_bayes"):
        study("areas").predict_cases(5, 500)
