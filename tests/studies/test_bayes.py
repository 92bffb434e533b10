import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely

from geosource import InputError, fit_bayes
from tests.data import INCINERATOR, JAGS
from tests.support import SOURCE, command, is_close_to, results, shared, squares

FAST = {"draws": 300, "quick": True, "seed": 1}


@pytest.mark.parametrize("effects", JAGS)
def test_the_incinerator_agrees_with_jags(tmp_path, effects):
    options = (
        "--crs local:km --x x_km --y y_km --source 0,0 --radius 7.5km --covariate deprivation "
        "--seed 1"
    )
    arguments = [
        *options.split(),
        "--prior",
        "paper",
        "--prior",
        "phi_deprivation=normal(0,0.045)",
        "--effects",
        effects,
    ]
    assert command("bayes", INCINERATOR, *arguments, "--out", tmp_path) == 0
    import arviz

    found, draws = results(tmp_path), arviz.from_netcdf(tmp_path / "posterior.nc").posterior
    for name, theirs in JAGS[effects].items():
        ours = draws["phi_deprivation" if name == "phi" else name].to_numpy() * {
            "beta": 1e-3,
            "psi": 1e3,
        }.get(name, 1)
        for level, quantile in zip((0.025, 0.5, 0.975), theirs["quantiles"]):
            below = (ours <= quantile).astype(float)  # both samplers' errors, as shares of draws
            error = np.sqrt(
                level
                * (1 - level)
                * (1 / float(arviz.ess(below, method="mean")) + 1 / theirs["ess_tail"])
            )
            assert abs(below.mean() - level) < 4 * error, name
    assert found["converged"] and found["probability_alpha_positive"]["prior"] == pytest.approx(
        10 / 11
    )
    medians = {(row["model"], row["equation"]): row["median"] for row in found["predictions"]}
    assert medians["monotonic", 6] == pytest.approx(85, abs=4) == medians["null", 6]
    assert medians["monotonic", 5] - medians["source removed", 5] == pytest.approx(
        found["excess_cases"]["estimate"], abs=3
    )
    assert max(row["upper"] for row in found["sensitivity"] if row["parameter"] == "alpha") > 10
    with rasterio.open(tmp_path / "risk.tif") as raster:
        median, lower, upper, chance = next(raster.sample([(0.3, 0)]))
    assert 1 < lower < median < upper and chance > 0.97


@pytest.mark.parametrize("name", ["ny8", "chorley", "scotland"])
def test_real_data_converge_with_default_effort(name, tmp_path):
    if name == "ny8":
        data, options = (
            shared("ny8/NY8_utm18.shp"),
            {
                "observed": "Cases",
                "population": "POP8",
                "radius": "15km",
                "sources": gpd.read_file(shared("ny8/TCE.shp")).head(1),
            },
        )
    elif name == "chorley":
        data, options = (
            shared("chorley/chorley.csv"),
            {"crs": "EPSG:27700", "case": "disease=larynx", "source": "354500,413600"},
        )
    else:
        data, options = shared("scotland/scotland.gpkg"), {"effects": "bym2", "covariate": "aff"}
    found = fit_bayes(data, seed=1, quick=True, out=tmp_path, **options).to_dict()
    assert found["converged"] and all(
        each["rhat"] <= 1.01 and each["ess"] >= 400 for each in found["fit"]["parameters"].values()
    )


def test_a_short_run_says_first_that_it_has_not_converged_and_cores_do_not_matter(tmp_path):
    options = {"source": SOURCE, "radius": "3km", **FAST, "draws": 20}
    result = fit_bayes(squares(6), jobs=1, out=tmp_path, write="report", **options)
    assert (
        result.summary().startswith("The sampler has not converged")
        and "not converged" in result.warnings[0]
    )
    assert 'role="alert">The sampler has not converged' in (tmp_path / "report.html").read_text(
        "utf-8"
    )
    assert fit_bayes(squares(6).iloc[::-1], jobs=2, **options).to_dict() == result.to_dict()


def test_a_reference_map_gives_priors_and_a_parameter_can_be_fixed(tmp_path):
    options = {"effects": "unstructured", "covariate": "poverty", **FAST}
    mapped = fit_bayes(squares(8), out=tmp_path, write="json", **options).to_dict()["fit"][
        "parameters"
    ]["phi_poverty"]
    result = fit_bayes(
        squares(8, seed=1),
        source=SOURCE,
        priors_from=tmp_path,
        prior={"beta": "2km"},
        predict_area="0036",
        **options,
    )
    fitted = result.to_dict()["fit"]["parameters"]
    assert fitted["phi_poverty"]["prior"].startswith(
        f"normal({(mapped['q05'] + mapped['q95']) / 2:.3g},"
    )
    assert fitted["beta"]["lower"] == 2000 == fitted["beta"]["upper"]
    assert is_close_to(3, fitted["alpha"]) and fitted["alpha"]["lower"] > 1
    area, predicted = (
        result.areas.loc["0036"],
        result.predictions.set_index(["model", "equation"])["median"],
    )
    assert predicted["monotonic", 6] == pytest.approx(
        area["smoothed_risk"] * area["expected"], abs=1.5
    )


def test_many_sites_recover_a_site_covariate_and_predict_a_new_site(tmp_path):
    rng, height = np.random.default_rng(0), np.linspace(-1, 1, 8)
    site, offset, z = np.repeat(np.arange(8), 25), rng.uniform(0.1, 5, 200), rng.normal(size=200)
    risk = 1 + (3 * np.exp(0.6 * height) - 1)[site] * np.exp(-(offset**2))
    areas = pd.DataFrame(
        {
            "x": 100 * site + offset,
            "y": 0,
            "expected": 10,
            "observed": rng.poisson(10 * risk),
            "z": z,
        }
    )
    sources = pd.DataFrame({"x": 100 * np.arange(8), "y": 0, "height": height})
    options = {
        "crs": "local:km",
        "radius": "6km",
        "effects": "none",
        "covariate": "z",
        "varying": "z",
        "site_covariate": "height",
    }
    found = fit_bayes(areas, sources=sources, out=tmp_path, **options, **FAST).to_dict()
    for value, truth in (
        (found["fit"]["parameters"]["alpha_slope_height"], 0.6),
        (found["new_site"]["alpha"], 2),
        (found["new_site"]["beta"], 1000),
    ):
        assert is_close_to(truth, value) and value["lower"] > 0
    assert (
        found["bayes_factor"] > 100
        and found["sites"][0]["alpha"]["upper"] < found["sites"][-1]["alpha"]["lower"]
    )


@pytest.mark.parametrize(
    ("prior", "message"),
    [
        *(
            (each, "impossible")
            for each in (
                "alpha=uniform(-2,5)",
                "alpha=uniform(5,1)",
                "rho=normal(1,1)",
                "tau_v=gamma(0,1)",
                "beta=0km",
                "psi=uniform(0/km,1/km)",
            )
        ),
        ("beta=uniform(0,3)", "unit"),
        ("gamma=1", "no parameter"),
        ("alpha=cauchy(0,1)", "cannot be read"),
    ],
)
def test_impossible_priors_are_refused(prior, message):
    with pytest.raises(InputError, match=message):
        fit_bayes(squares(4), source=SOURCE, prior=prior)


def test_a_large_dense_model_points_to_bym2():
    with pytest.raises(InputError, match="bym2"):
        fit_bayes(squares(40))


def test_a_confounder_is_allowed_for_wherever_its_zero_lies():
    rng, areas = np.random.default_rng(5), squares(mean=60)
    z = 7 * np.exp(-((areas.distance(shapely.Point(SOURCE)) / 2000) ** 2)) + rng.normal(size=144)
    areas["observed"] = rng.poisson(areas["expected"] * np.exp(0.08 * (z - z.mean())))
    options = {"source": SOURCE, "radius": "7km", "effects": "none", "covariate": "z", **FAST}
    near, far = (
        fit_bayes(areas.assign(z=z - z.mean() + shift), **options | {"draws": 3000}).to_dict()
        for shift in (0, 100)
    )
    unadjusted = fit_bayes(areas, **options | {"covariate": None}).to_dict()
    assert far["bayes_factor"] == pytest.approx(near["bayes_factor"], rel=0.3)
    assert far["bayes_factor"] < unadjusted["bayes_factor"] / 10
    wrong_scale = fit_bayes(areas.assign(z=z, expected=areas["expected"] / 13), **options)
    assert any("pull rho" in warning for warning in wrong_scale.warnings)


def test_many_large_sites_with_idle_site_covariates_still_give_evidence():
    rng, offset = np.random.default_rng(1), np.tile((np.arange(12) + 0.5) / 2.4, 20)
    cases = rng.poisson(150 * (1 + 0.2 * np.exp(-(offset**2))))
    areas = pd.DataFrame(
        {
            "x": np.repeat(20 * np.arange(20), 12) + offset,
            "y": 0,
            "expected": 150,
            "observed": cases,
        }
    )
    sources = pd.DataFrame(rng.normal(size=(20, 2)), columns=["a", "b"]).assign(
        x=20 * np.arange(20), y=0
    )
    found = fit_bayes(
        areas,
        sources=sources,
        crs="local:km",
        radius="5km",
        effects="none",
        site_covariate=["a", "b"],
        **FAST,
    )
    assert found.to_dict()["bayes_factor"] > 100 and "one or more of the 20 sources" in " ".join(
        found.summary().split()
    )


def test_no_page_gives_one_persons_distance(tmp_path):
    rng = np.random.default_rng(2)
    distance = np.append(89.6, rng.uniform(110, 4321, 599))
    homes = pd.DataFrame(
        {
            "x": distance,
            "y": 0,
            "case": rng.random(600) < 0.2 + 0.6 * np.exp(-((distance / 900) ** 2)),
        }
    )
    result = fit_bayes(
        homes, crs="local:m", source="0,0", out=tmp_path, write="report,raster", **FAST
    )
    assert "At 100 m" in result.summary() and result.rings["distance"].max() % 100 == 0
    assert len(result.plot(-1).axes[0].lines[0].get_xdata()) == 30
    inside = np.array([[95.0, 0.0]])
    assert np.isnan(result._findings.surface.for_pages(inside)).all()
    assert np.isfinite(result._findings.surface.values(inside)).all()
