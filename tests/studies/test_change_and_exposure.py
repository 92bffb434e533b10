"""Before and after, a modelled exposure, and errors in the data, through the public functions."""

import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
import statsmodels.api as sm
from rasterio.transform import from_origin
from scipy import stats

import geosource
from benchmarks import study_change_and_exposure as study
from geosource.engines.bayes.evidence import factor_for_a_rise
from geosource.engines.bayes.priors import Prior
from geosource.errors import InputError
from tests.support import is_close_to

CENTRE = np.array([400_000.0, 300_000.0])
PLACE = {"crs": "EPSG:27700", "seed": 1}
QUICK = PLACE | {"simulations": 199, "bootstrap": 0}
SITE = {"source": "400000,300000", "radius": "10km"}
EARLIER = {"observed_before": "cases_then", "expected_before": "expected_then"}


def plume(xy):
    return 5 * np.exp(-np.sum(((xy - CENTRE - [1000, 0]) / [4000, 2500]) ** 2, axis=-1))


def districts(seed, old=0.0, new=0.0, slope=0.0, size=150):
    rng = np.random.default_rng(seed)
    xy = (CENTRE + rng.uniform(-7000, 7000, (size, 2))).round()
    near = np.exp(-((np.hypot(*(xy - CENTRE).T) / 3000) ** 2))
    frame = pd.DataFrame(xy, columns=["x", "y"]).assign(dose=plume(xy))
    frame["expected"], frame["expected_then"] = rng.gamma(5, 5, size) * [[1], [0.8]]
    frame["cases_then"] = rng.poisson(frame["expected_then"] * (1 + old * near))
    risk = (1 + old * near) * (1 + new * near) * np.exp(slope * frame["dose"])
    return frame.assign(observed=rng.poisson(frame["expected"] * risk))


def people(seed, size=500):
    rng = np.random.default_rng(seed)
    xy = (CENTRE + rng.uniform(-7000, 7000, (size, 2))).round()
    is_case = rng.random(size) < 1 / (1 + np.exp(1.2 - 0.5 * plume(xy)))
    return pd.DataFrame({"id": range(size), "x": xy[:, 0], "y": xy[:, 1], "case": 1 * is_case})


@pytest.fixture(scope="module")
def raster(tmp_path_factory):
    """Cells of 50 m, with no data west of x = 394,000."""
    steps = np.arange(-8000, 8000, 50) + 25
    grid = CENTRE + np.stack(np.meshgrid(steps, -steps), axis=-1)
    cells = np.where(grid[..., 0] < 394_000, -1, plume(grid))
    path, corner = (
        tmp_path_factory.mktemp("raster") / "plume.tif",
        from_origin(392e3, 308e3, 50, 50),
    )
    with rasterio.open(
        path, "w", "GTiff", 320, 320, 1, "EPSG:27700", corner, "float64", -1
    ) as file:
        file.write(cells, 1)
    return path


def under(raster, xy):
    with rasterio.open(raster) as file:
        values = np.array([each[0] for each in file.sample(xy)])
    return np.where(values < 0, np.nan, values)


def test_a_gradient_that_was_there_before_is_no_evidence():
    frame = districts(1, old=1)
    frame = frame.assign(observed=frame["cases_then"], expected=frame["expected_then"])
    found = geosource.analyse_areas(frame, **SITE, **EARLIER, **QUICK).to_dict()
    assert (found["finding"], found["by_distance"]["finding"]) == ("no_evidence", "evidence")
    assert found["change"]["before"]["p"] <= 0.05


def test_a_new_excess_is_found_and_published_by_period(tmp_path):
    frame = districts(2, old=0.5, new=1)
    result = geosource.analyse_areas(frame, **SITE, **EARLIER, **QUICK, out=tmp_path / "out")
    found = result.to_dict()
    alpha = found["change"]["fit"]["parameters"]["alpha"]
    assert found["finding"] == "evidence" and is_close_to(1, alpha) and alpha["upper"] < 3
    near = np.hypot(frame["x"] - CENTRE[0], frame["y"] - CENTRE[1]) <= 4000
    offset = np.log(frame["expected"] / frame["expected_then"])
    counts, family = frame[["observed", "cases_then"]], sm.families.Binomial()
    fit = sm.GLM(counts, sm.add_constant(1.0 * near), family, offset=offset).fit()
    assert found["change"]["near_against_far"]["estimate"] == pytest.approx(np.exp(fit.params[0]))
    public = (tmp_path / "out/public/report.html").read_text("utf-8")
    assert "Cases before" in public and "p = " not in public


def test_agency_files_are_split_at_each_sources_own_opening_and_lag():
    rng, areas = np.random.default_rng(3), districts(3, size=60).assign(id=range(60))
    rows = pd.MultiIndex.from_product([areas["id"], range(2000, 2012)], names=["id", "year"])
    cases = pd.DataFrame({"cases": rng.poisson(3, len(rows))}, rows).reset_index()
    sources = pd.DataFrame({"name": ["West", "East"], "x": [396e3, 404e3], "y": 300e3})
    options = {
        "cases": cases,
        "populations": areas[["id"]].assign(population=1000),
        "sources": sources.assign(opened=["2004-06-01", "2006-01-01"]),
        "radius": "10km",
        "compare": "before-after",
    }
    found = geosource.analyse_areas(areas[["id", "x", "y"]], lag="2y", **options, **QUICK)
    sites = found.change_sites.set_index("source")
    is_west = cases["id"].map(areas["x"] <= 400e3)
    for name, own, opened, counted in (
        ("West", is_west, 2004, 2007),
        ("East", ~is_west, 2006, 2008),
    ):
        assert (
            sites.loc[name, "observed_before"]
            == cases["cases"][own & (cases["year"] < opened)].sum()
        )
        assert sites.loc[name, "observed"] == cases["cases"][own & (cases["year"] >= counted)].sum()
    with pytest.raises(InputError, match="no whole year before the opening"):
        geosource.analyse_areas(areas[["id", "x", "y"]], **options, opened="2000", **QUICK)


def test_a_column_of_exposure_needs_no_source_and_agrees_with_statsmodels():
    frame = districts(4, slope=0.15)
    found = geosource.analyse_areas(frame, exposure="dose", **PLACE).to_dict()
    columns, family = sm.add_constant(frame["dose"]), sm.families.Poisson()
    fit = sm.GLM(frame["observed"], columns, family, exposure=frame["expected"].to_numpy()).fit()
    wanted = np.exp([fit.params["dose"], *fit.conf_int().loc["dose"]])
    assert list(found["exposure"]["plain_risk_per_unit"].values()) == pytest.approx(wanted)
    assert found["exposure"]["risk_per_unit"]["estimate"] == pytest.approx(wanted[0])
    assert found["finding"] == "evidence"
    assert sum(band["observed"] for band in found["exposure"]["bands"]) == frame["observed"].sum()


def test_a_raster_is_read_at_centres_without_its_empty_cells_and_runs_again(raster, tmp_path):
    frame, out = districts(5, slope=0.15), tmp_path / "out"
    result = geosource.analyse_areas(frame, exposure=raster, **SITE, **QUICK, out=out)
    wanted = under(raster, frame[["x", "y"]].to_numpy())
    assert np.isnan(wanted).any()
    np.testing.assert_allclose(result.areas["exposure"], wanted)
    with rasterio.open(out / "risk.tif") as file:
        assert file.descriptions[0] == "risk" and "modelled_exposure" in file.descriptions
    again = geosource.run_study(out).to_dict()
    assert again["exposure"] == json.loads((out / "results.json").read_text("utf-8"))["exposure"]


def test_an_area_gets_the_mean_over_its_postcodes_or_else_its_polygon(raster):
    corners = CENTRE + np.array([(x, y) for x in range(-4000, 4000, 2000) for y in (-2000, 0)])
    boxes = shapely.box(*corners.T, *(corners + 2000).T)
    areas = gpd.GeoDataFrame({"observed": range(10, 18), "expected": 12}, geometry=boxes, crs=27700)
    spots = corners[0] + np.array([[110, 110], [1910, 1510]])
    postcodes = pd.DataFrame(
        {"pcds": ["ZZ1 1AA", "ZZ1 1AB"], "oseast1m": spots[:, 0], "osnrth1m": spots[:, 1]}
    )
    found = geosource.analyse_areas(areas, exposure=raster, postcodes=postcodes, seed=1)
    cells = np.stack(np.meshgrid(*[np.arange(25, 2000, 50)] * 2), axis=-1)
    wanted = [under(raster, spots).mean(), *(plume(each + cells).mean() for each in corners[1:])]
    np.testing.assert_allclose(found.areas["exposure"], wanted, rtol=1e-5)


def test_people_get_the_value_at_home(raster, tmp_path):
    frame = people(6)
    out = tmp_path / "out"
    found = geosource.analyse_points(frame, exposure=raster, **PLACE, release=True, out=out)
    assert "Odds ratio (95% interval)" in (out / "public/report.html").read_text("utf-8")
    dose = under(raster, frame[["x", "y"]].to_numpy())
    fit = sm.Logit(frame["case"], sm.add_constant(dose), missing="drop").fit(disp=0)
    ratio = found.to_dict()["exposure"]["risk_per_unit"]
    assert ratio["estimate"] == pytest.approx(np.exp(fit.params.iloc[1]))
    assert found.to_dict()["finding"] == "evidence"


@pytest.mark.parametrize("is_column", [False, True])
def test_a_history_gets_its_weighted_mean(raster, is_column):
    now, then = (people(seed, 120).query("x > 394100").head(80) for seed in (7, 8))
    now, then = (each.assign(id=range(80)) for each in (now, then))
    stays = pd.concat([now.assign(start=2007.0), then.assign(start=1998.0)]).drop(columns="case")
    stays["dose"] = under(raster, stays[["x", "y"]].to_numpy())
    stays["start"] = stays["start"].map("{:.0f}-01-01".format)
    persons = now[["id", "case"]].assign(diagnosed="2010-01-01")
    exposure = "dose" if is_column else raster
    found = geosource.analyse_points(persons, histories=stays, exposure=exposure, **PLACE)
    wanted = stays["dose"].to_numpy().reshape(2, -1).T @ [0.25, 0.75]
    np.testing.assert_allclose(found.people["exposure"], wanted)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"dose": -1.0}, {"exposure": "dose", "exposure_scale": "log"}, "has no log"),
        ({"dose": 2.0}, {"exposure": "dose"}, "throughout the study"),
        ({}, {"exposure": "dose", "covariate": "dose"}, "no trend of its own"),
        ({}, {"exposure": "dose", "near": "1km"}, "there is no source"),
        ({}, {"observed_before": "cases_then", **SITE}, "go together"),
        ({}, {"compare": "before-after", **SITE}, "needs dated `cases`"),
        ({"cases_then": 0}, EARLIER | SITE, "no cases before"),
        ({}, EARLIER, "Give the suspected sources"),
    ],
)
def test_bad_input_names_its_cause(change, options, message):
    with pytest.raises(InputError, match=message):
        geosource.analyse_areas(districts(9).assign(**change), **options, **PLACE)


def test_a_raster_that_misses_the_study_is_refused(raster):
    with pytest.raises(InputError, match="misses the study"):
        geosource.analyse_areas(districts(9).eval("x = x + 50000"), exposure=raster, **PLACE)


@pytest.mark.parametrize("options", [SITE, SITE | EARLIER, {"exposure": "dose"}])
def test_errors_of_the_reported_size_overturn_the_finding_and_half_do_not(options):
    frame = districts(10, new=0.6)
    options = (
        options | PLACE | {"simulations": 999} | ({"bootstrap": 0} if "source" in options else {})
    )
    found = geosource.analyse_areas(frame, sensitivity=True, **options).to_dict()
    errors = found["data_errors"]
    place = np.hypot(frame["x"] - CENTRE[0], frame["y"] - CENTRE[1])
    place = frame["dose"] if "exposure" in options else place
    inside = (place > errors["zone"]["lower"]) & (place <= (errors["zone"]["upper"] or np.inf))

    def finding(**columns):
        return geosource.analyse_areas(frame.assign(**columns), **options).to_dict()["finding"]

    missed = errors["population"]["size"] * inside
    assert found["finding"] == finding(expected=frame["expected"] / (1 - missed / 2)) == "evidence"
    assert finding(expected=frame["expected"] / (1 - missed)) == "no_evidence"
    ratio = errors["ratio"]["estimate"]
    assert errors["e_value"]["estimate"] == pytest.approx(ratio + (ratio * (ratio - 1)) ** 0.5)


def test_errors_that_would_hide_an_excess_are_given_when_none_is_found():
    frame = people(11)
    distance = np.hypot(frame["x"] - CENTRE[0], frame["y"] - CENTRE[1])
    frame["case"] = distance.rank(method="first") % 4 == 2  # so cases are spread as controls are
    result = geosource.analyse_points(frame, sensitivity=True, **SITE, **QUICK)
    errors = result.to_dict()["data_errors"]
    assert errors["supposed_to"] == "hide an excess" and 0 < errors["missed_cases"]["size"] < 0.9
    assert "would have been hidden" in " ".join(result.summary().split())


def test_the_areas_are_summarised_as_in_the_papers_first_table():
    frame = districts(12).assign(population=lambda each: (100 * each["expected"]).round())
    columns = ["x", "y", "observed", "population", "dose"]
    found = geosource.analyse_areas(frame[columns], covariate="dose", **SITE, **QUICK).to_dict()
    rows = {row["variable"]: row for row in found["summary_statistics"]}
    assert rows["population"]["total"] == frame["population"].sum()
    assert rows["covariate_dose"]["greatest"] == pytest.approx(frame["dose"].max())
    assert set(found["quasi_likelihood"]["parameters"]) == {"rho", "phi_dose"}


def test_false_alarms_and_coverage_in_a_small_simulation():
    assert study.share_found(study.CHANGES["gradient there before, with lasting noise"], 60) < 0.15
    assert study.share_found(study.CHANGES["a new excess"], 20) > 0.7
    assert study.coverage(study.TRENDS["areas, shared noise"], 60)[0] > 0.85


def test_bayes_finds_the_trend_that_the_test_finds(tmp_path):
    frame, options = (
        districts(4, slope=0.1, size=60),
        PLACE | {"exposure": "dose", "effects": "none"},
    )
    found = geosource.fit_bayes(frame, **options, out=tmp_path / "out").to_dict()
    trend = found["exposure"]
    assert found["finding"] == "evidence" and found["bayes_factor"] == trend["bayes_factor"] > 3
    assert trend["risk_per_unit"] == pytest.approx(trend["plain_risk_per_unit"], rel=0.01)
    flat = frame.assign(observed=frame["expected"].round())
    assert geosource.fit_bayes(flat, **options).to_dict()["finding"] != "evidence"


def test_the_factor_for_a_rise_is_that_of_a_normal_mean():
    prior, seen, error = Prior("normal", 0, 0.5), 0.25, 0.1
    shrunk = 0.25 / (0.25 + error**2)
    draws = stats.norm(shrunk * seen, error * shrunk**0.5).ppf((np.arange(4000) + 0.5) / 4000)
    slopes = np.linspace(0, 3, 3001)
    rise = np.trapezoid(
        stats.halfnorm.pdf(slopes, 0, 0.5) * stats.norm.pdf(seen, slopes, error), slopes
    )
    assert factor_for_a_rise(draws, prior) == pytest.approx(
        rise / stats.norm.pdf(seen, 0, error), 0.03
    )


def test_bayes_takes_people_with_no_source(raster, tmp_path):
    found = geosource.fit_bayes(people(6), exposure=raster, **PLACE, out=tmp_path / "out").to_dict()
    trend = found["exposure"]
    assert trend["risk_per_unit"] == pytest.approx(trend["plain_risk_per_unit"], rel=0.04)


def test_stated_errors_widen_the_posterior_and_undo_a_covariates_dilution():
    frame, rng = districts(13, size=100), np.random.default_rng(13)
    poverty = rng.normal(size=100)
    frame["observed"] = rng.poisson(frame["expected"] * np.exp(0.2 * poverty))
    frame["poverty"] = poverty + rng.normal(0, 0.7, 100)
    options = SITE | PLACE | {"covariate": "poverty", "effects": "none", "quick": True}
    options["prior"] = "phi_poverty=normal(0,1)"
    errors = {"population_error": 0.1, "covariate_error": "poverty=0.7"}
    plain = geosource.fit_bayes(frame, **options)
    before, after = (
        each.to_dict()["fit"]["parameters"]["phi_poverty"]
        for each in (plain, geosource.fit_bayes(frame, **options, **errors))
    )
    # The counts' own scatter also speaks of the slope, so the factor is not just 1 + 0.7 squared.
    assert after["estimate"] > 1.2 * before["estimate"] and is_close_to(0.2, after)
    assert after["upper"] - after["lower"] > before["upper"] - before["lower"]
    with pytest.raises(InputError, match="more than all that poverty varies"):
        geosource.fit_bayes(frame, **options, covariate_error="poverty=5")
    fit = geosource.analyse_areas(frame, covariate="poverty", **SITE, **QUICK).to_dict()["sites"][0]
    [line] = [e for e in plain.plot().axes[0].lines if e.get_label() == "Maximum likelihood"]
    alpha = fit["fit"]["parameters"]["alpha"]["estimate"]
    assert line.get_ydata()[0] == pytest.approx(1 + alpha, rel=1e-3)


def test_power_gives_the_trend_that_is_found_four_times_in_five(tmp_path):
    frame, rng = districts(14, size=80), np.random.default_rng(14)
    planned = geosource.estimate_power(frame, exposure="dose", **PLACE, out=tmp_path / "out")
    risk = planned.to_dict()["exposure"]["detectable_risk_per_unit"] ** frame["dose"]
    means = frame["expected"] * risk / np.average(risk, weights=frame["expected"])
    findings = [
        geosource.analyse_areas(
            frame.assign(observed=rng.poisson(means)), exposure="dose", simulations=199, **PLACE
        ).to_dict()["gradient"]["finding"]
        for _ in range(60)
    ]
    fewest, most = stats.binom.interval(0.999, 60, 0.8)
    assert fewest <= findings.count("evidence") <= most
