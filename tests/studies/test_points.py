import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio

from geosource import InputError, analyse_areas, analyse_points
from geosource.engines.likelihood.curves import CURVES
from tests.support import QUICK, SOURCE, by_test, command, reference, results, shared, squares


def people(size=400):
    rng = np.random.default_rng(0)
    xy = np.round(SOURCE + rng.normal(0, 2500, (size, 2)), 1)
    xy[:3] = [SOURCE, xy[3], xy[3]]
    risk = 1 + 6 * np.exp(-np.sum((xy - SOURCE) ** 2, axis=1) / 1500**2).reshape(-1, 4)
    case = rng.multinomial(1, risk / risk.sum(axis=1, keepdims=True)).ravel()
    columns = {
        "id": [f"secret{n}" for n in range(size)],
        "x": xy[:, 0],
        "y": xy[:, 1],
        "case": case,
    }
    return pd.DataFrame(
        columns
        | {
            "set": np.arange(size) // 4,
            "job": rng.choice([*"abc"], size),
            "age": rng.normal(60, 9, size),
        }
    )


def study(frame, **options):
    return analyse_points(frame, **{"crs": "EPSG:27700", "source": SOURCE, **QUICK} | options)


def test_chorley_equals_r(tmp_path):
    options = "--crs EPSG:27700 --case disease=larynx --source 354500,413600 --write json,raster"
    assert (
        command(
            "points",
            shared("chorley/chorley.csv"),
            *options.split(),
            "--seed",
            1,
            "--out",
            tmp_path,
        )
        == 0
    )
    found = results(tmp_path)
    estimates = {name: value["estimate"] for name, value in found["fit"]["parameters"].items()}
    assert estimates == pytest.approx(
        {"rho": 0.05532356, "alpha": 33.747306, "beta": 952.4995}, rel=1e-5
    )
    assert (
        found["fit"]["log_likelihood"] == pytest.approx(-219.2143002, abs=1e-6)
        and found["fit"]["p"] < 0.05
    )
    theirs = next(
        fit for fit in reference("chorley_gam")["reml"] if fit["formula"] == "case ~ s(log(d))"
    )
    ours = [
        np.interp(
            theirs["distance_km"],
            np.divide(found["spline"]["distance"], 1000),
            found["spline"][name],
        )
        for name in ("log_odds", "standard_error")
    ]
    assert (np.abs(ours[0] - theirs["logit"]) < np.divide(theirs["se"], 4)).all()
    assert ours[1] == pytest.approx(theirs["se"], rel=0.1)
    with rasterio.open(tmp_path / "risk.tif") as raster:
        assert raster.descriptions == ("risk", "kernel_risk", "kernel_p")
        near, far = (
            values[0] for values in raster.sample([(354_600, 413_600), (354_500, 423_600)])
        )
        assert np.isnan(near) and far == pytest.approx(estimates["rho"] * 978 / 58)


@pytest.mark.parametrize(
    "entry",
    [
        "southlancs_raised_incidence",
        "asthma_source1",
        "asthma_source2",
        "asthma_source3",
        "asthma_source1_hayfever",
        "asthma_source2_hayfever",
    ],
)
def test_no_reference_point_in_the_box_is_better(entry):
    if entry.startswith("south"):
        result, metres = study(shared("chorley/southlancs.csv"), source=(355_000, 414_000)), 1000
    else:
        source, metres = gpd.read_file(shared("asthma/spsrc.shp")).geometry[int(entry[13]) - 1], 1
        covariate = "HayFever" if "hayfever" in entry else None
        result = study(
            shared("asthma/spasthma.shp"),
            crs="local:m",
            source=source,
            case="Asthma",
            covariate=covariate,
        )
    fit, theirs = result.to_dict()["fit"], reference(entry)
    (low, high), (near, far) = fit["search_box"]["alpha"], fit["search_box"]["beta"]
    inside = [
        p
        for p in (theirs["best_interior_maximum"], *theirs["tribble"])
        if low <= p["alpha"] <= high and near <= metres / p["beta"] ** 0.5 <= far
    ]
    assert (
        fit["log_likelihood"]
        >= max([theirs["null_loglik"], *(p.get("loglik_recomputed", p["loglik"]) for p in inside)])
        - 1e-7
    )
    on_edge = [
        name
        for name in ("alpha", "beta")
        if np.isclose(fit["parameters"][name]["estimate"], fit["search_box"][name]).any()
    ]
    assert fit["at_bound"] == (on_edge if fit["parameters"]["alpha"]["estimate"] else ["alpha"])
    assert all(
        any(warning.startswith(f"{name} is at its") for warning in result.warnings)
        for name in fit["at_bound"]
    )


def test_odds_ratios_are_cross_products_and_row_order_does_not_matter():
    result = study(people(), bands="1km,3km")
    odds = result.bands["cases"] / result.bands["controls"]
    assert result.bands["odds_ratio"].to_numpy() == pytest.approx(odds / odds.iloc[-1], rel=1e-5)
    assert (
        study(people().sample(frac=1, random_state=1), bands="1km,3km", jobs=2).to_dict()
        == result.to_dict()
    )


@pytest.mark.parametrize("curve", CURVES)
def test_every_curve_finds_a_planted_excess_in_matched_sets_and_in_areas(curve, tmp_path):
    result = study(
        people(),
        curve=curve,
        matched_by="set",
        covariate=["job", "age"],
        out=tmp_path,
        write="report",
    )
    assert result.to_dict()["fit"]["p"] <= 0.02 and "rho" not in set(result.parameters["parameter"])
    assert {"phi_job=b", "phi_age"} <= set(result.parameters["parameter"])
    fit = analyse_areas(squares(20), source=SOURCE, radius="10km", curve=curve, **QUICK).to_dict()[
        "sites"
    ][0]["fit"]
    assert fit["curve"] == curve and fit["p"] == 0.01


def test_nested_models_are_tested(tmp_path):
    options = {
        "source": [SOURCE, (403_000, 297_000)],
        "parameters": "separate",
        "simulations": 19,
        "bootstrap": 9,
    }
    tests = by_test(
        study(
            people(1600), direction=True, out=tmp_path, write="report,raster", **options
        ).to_dict()["tests"]
    )
    assert tests["separate_sources"]["p"] <= 0.05 and tests["direction"]["simulations"] == 19
    joint = analyse_areas(squares(mean=600), **QUICK | options).to_dict()["joint_fit"]["parameters"]
    assert joint["alpha[Source 1]"]["estimate"] == pytest.approx(3, rel=0.25)
    assert joint["alpha[Source 2]"]["estimate"] < 0.5


def test_no_page_holds_a_persons_id_or_place(tmp_path, visit):
    frame = people()
    frame.loc[5, "age"] = np.nan
    result = study(
        frame,
        covariate="age",
        matched_by="set",
        source=(400_000, 300_000),
        radius="9km",
        out=tmp_path,
    )
    assert "secret5" in set(result.excluded["id"])
    degrees = result.people.to_crs(4326).geometry
    spellings = [
        *frame["x"].astype(str),
        *(f"{round(p.x * 1e5)},{round(p.y * 1e5)}" for p in degrees),
        "secret",
    ]
    pages = list(tmp_path.rglob("*.html"))
    assert len(pages) == 4
    for page in pages:
        text = page.read_text("utf-8")
        assert not [each for each in spellings if each in text]
        assert "Cases and controls" in visit(page).inner_text("h1")


def test_sets_without_a_case_are_counted_out():
    frame = people()
    frame.loc[:3, "case"] = 0
    assert (
        study(frame, matched_by="set").excluded["reason"].tolist()
        == ["its matched set has no case"] * 4
    )


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"case": 1}, {}, "no controls"),
        ({"case": np.arange(400) % 3}, {}, "neither a case nor a control"),
        ({}, {"case": "job=a"}, "`control`"),
        ({}, {"case": "job=z"}, "no cases"),
        ({"set": np.arange(400) // 8}, {"matched_by": "set"}, "several cases"),
        ({}, {"matched_by": "set", "covariate": "set"}, "collinear"),
        ({}, {"curve": "wiggly"}, "Choose from"),
    ],
)
def test_bad_input_names_its_cause(change, options, message):
    with pytest.raises(InputError, match=message):
        study(people().assign(**change), **options)
