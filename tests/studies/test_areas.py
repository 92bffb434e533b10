import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import optimize, stats

from geosource import InputError, analyse_areas, run_study
from tests.support import QUICK, SOURCE, by_test, reference, shared, squares


def ny8():
    return gpd.read_file(shared("ny8/NY8_utm18.shp")), gpd.read_file(shared("ny8/TCE.shp"))


@pytest.mark.parametrize("entry", ["fractional", "rounded", "polygon_centroids"])
def test_new_york_equals_r(entry):
    tracts, sites = ny8()
    options = {
        "id": "AREAKEY",
        "observed": "Cases",
        "population": "POP8",
        "bootstrap": 0,
        "seed": 1,
    }
    if entry != "polygon_centroids":
        tracts, sites = (pd.DataFrame(each.drop(columns="geometry")) for each in (tracts, sites))
        options["crs"] = "local:km"
    if entry == "rounded":
        tracts["Cases"] = tracts["Cases"].round()
    count = 19_999 if entry == "rounded" else 9
    found = analyse_areas(tracts, sources=sites, simulations=count, **options).to_dict()["sites"]
    for site, theirs in zip(found, reference(f"ny8_focused_{entry}")["sites"][:11], strict=True):
        tests = by_test(site["tests"], "conditional")
        assert site["source"] == theirs["site"]
        assert not by_test(site["tests"], "unconditional")
        for name, key, value in (
            ("stone_pmax", "pmax", theirs["pmax"]),
            ("stone_mlr", "mlr", theirs["mlr_loglr"]),
            ("lrs_distance", "score_inverse_distance", theirs["score_inverse_distance"]["z"]),
            ("lrs_rank", "score_inverse_rank", theirs["score_inverse_rank"]["z"]),
        ):
            assert tests[name]["statistic"] == pytest.approx(value, abs=1e-6)
            if p := theirs.get("p_monte_carlo", {}).get(key):
                assert (
                    abs(tests[name]["p"] - p) <= 4 * np.sqrt(1.1 * p * (1 - p) / count) + 2 / count
                )


def statistics(result):
    site = result.to_dict()["sites"][0]
    return [row["statistic"] for row in site["tests"]] + [
        site["fit"]["parameters"]["beta"]["estimate"]
    ]


@pytest.mark.parametrize(
    "crs", ["EPSG:4326", "EPSG:3857", "+proj=tmerc +lon_0=-2 +lat_0=52 +units=us-ft +datum=WGS84"]
)
def test_the_coordinate_system_does_not_matter(crs):
    areas, source = (
        squares(),
        gpd.GeoDataFrame(geometry=[shapely.Point(400_137, 300_291)], crs=27700),
    )
    options = {"radius": "5km", "bands": "1km,2.2km", **QUICK}
    plain = analyse_areas(areas, sources=source, **options)
    moved = analyse_areas(areas.to_crs(crs), sources=source, **options)
    assert statistics(moved) == pytest.approx(statistics(plain), rel=0.005)
    assert moved.areas.crs == crs


def test_row_order_and_cores_do_not_matter_and_arguments_are_unchanged():
    areas = squares()
    options = {"source": (400_000, 300_000), "radius": "5km", "covariate": "poverty", **QUICK}
    plain = analyse_areas(areas, **options)
    shuffled = analyse_areas(areas.sample(frac=1, random_state=1), **options | {"jobs": 2})
    pd.testing.assert_frame_equal(plain.tests, shuffled.tests)
    pd.testing.assert_frame_equal(plain.areas, shuffled.areas.loc[plain.areas.index])
    assert areas.equals(squares())


def test_a_sellafield_pattern_has_a_plain_sir_and_a_tiny_primary_p():
    observed = [6, 1, 0, 1, 2, 0, 1, 0, 1, 1, 0, 2, 0, 1, 1, 0, 1, 0, 2, 1, 0, 1, 0, 1, 1, 0]
    wards = pd.DataFrame({"observed": observed, "expected": [0.51] + [17.99 / 25] * 25, "y": 0.0})
    wards["x"] = 5 * (np.sqrt(np.arange(1, 27)) - 0.5)
    options = {"crs": "local:km", "source": "0,0", "radius": "25km", "bootstrap": 0, "seed": 1}
    # p is about 0.0006, which 9,999 simulations cannot tell from 0.001.
    site, closer = (
        analyse_areas(wards, **options, simulations=count).to_dict()["sites"][0]
        for count in (None, 99_999)
    )
    primary, exact = (row for row in site["tests"] + closer["tests"] if row["primary"])
    assert site["observed"] == 24 and site["sir"]["lower"] < 1 < site["sir"]["upper"]
    assert (primary["test"], primary["form"]) == ("adaptive", "spatial")
    assert exact["p"] < 0.001 and primary["simulations"] >= 9_999
    wards.loc[0, "observed"] = 12
    tests = analyse_areas(wards, **options).tests
    (plainer,) = tests[tests["primary"]].itertuples()
    assert plainer.p < 0.001 and plainer.simulations > 9_999


def test_the_fit_equals_a_general_optimiser_and_its_profile_limits_are_right():
    areas = squares()
    fit = analyse_areas(areas, source=SOURCE, radius="8km", **QUICK).to_dict()["sites"][0]["fit"]
    distance = areas.centroid.distance(shapely.Point(SOURCE))
    areas, distance = areas[distance <= 8000], distance[distance <= 8000]

    def cost(rho, alpha, beta):
        mean = rho * areas["expected"] * (1 + alpha * np.exp(-((distance / beta / 1000) ** 2)))
        return -stats.poisson.logpmf(areas["observed"], mean).sum()

    exact = {"method": "Nelder-Mead", "options": {"xatol": 1e-8, "fatol": 1e-10}}
    best = optimize.minimize(lambda v: cost(*v), [1, 3, 2], **exact)
    assert [each["estimate"] for each in fit["parameters"].values()] == pytest.approx(
        best.x * [1, 1, 1000], rel=1e-5
    )
    assert fit["log_likelihood"] == pytest.approx(-best.fun)
    for limit in (fit["parameters"]["alpha"]["lower"], fit["parameters"]["alpha"]["upper"]):
        held = optimize.minimize(lambda v, limit=limit: cost(v[0], limit, v[1]), [1, 2], **exact)
        assert 2 * (held.fun - best.fun) == pytest.approx(
            3.8415 * max(fit["dispersion"], 1), rel=1e-3
        )


def test_line_and_polygon_sources_are_measured_to_their_nearest_part():
    areas = squares()
    shapes = [
        shapely.LineString([(390_000, 300_000), (410_000, 300_000)]),
        shapely.box(399e3, 299e3, 401e3, 301e3),
    ]
    for shape in shapes:
        result = analyse_areas(
            areas, sources=gpd.GeoDataFrame(geometry=[shape], crs=27700), **QUICK
        )
        assert result.areas["distance"].to_numpy() == pytest.approx(
            areas.centroid.distance(shape).to_numpy()
        )
    assert any("half the smallest positive" in warning for warning in result.warnings)


def test_a_users_score_can_be_the_primary_test():
    areas = squares().assign(plume=lambda frame: frame["observed"] / frame["expected"])
    tests = analyse_areas(
        areas, source=SOURCE, score="plume", primary="lrs_score:conditional", **QUICK
    ).tests
    assert tests[tests["primary"]][["test", "form", "p"]].to_numpy().tolist() == [
        ["lrs_score", "conditional", 0.01]
    ]


def test_few_areas_get_tests_but_no_curve_and_say_so(tmp_path):
    result = analyse_areas(squares(3), source=SOURCE, out=tmp_path, **QUICK)
    assert result.to_dict()["sites"][0]["fit"] is None and len(result.tests)
    assert any("fewer than 10 areas" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    "areas", [squares(1), squares().assign(observed=0)], ids=["one area", "no cases"]
)
def test_nothing_to_test_is_reported_and_not_a_crash(areas, tmp_path):
    assert (
        "could not be tested"
        in analyse_areas(areas, source=SOURCE, out=tmp_path, **QUICK).summary()
    )


def test_empty_areas_are_left_out_and_counted():
    areas = squares()
    areas.loc[3, ["observed", "expected"]] = 0
    result = analyse_areas(areas, source=SOURCE, **QUICK)
    assert result.excluded[["id", "reason"]].to_numpy().tolist() == [
        ["0003", "no people and no cases"]
    ]


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"observed": -1}, {}, "negative"),
        ({"observed": "<5"}, {}, "not zero"),
        ({"expected": 0.0}, {}, "cases where none are expected"),
        ({"id": "A"}, {}, "repeated"),
        ({}, {"observed": "obsrved"}, "Did you mean 'observed'"),
        ({}, {"radius": "5"}, "number with a unit"),
        ({}, {"radius": "1m"}, "larger `radius`"),
        ({}, {"radius": "5km", "bands": "9km"}, "past `radius`"),
        ({}, {"source": SOURCE[::-1]}, "swapped"),
        ({}, {"source": "1;2"}, "two numbers"),
        ({}, {"source": None}, "sources=FILE"),
        ({}, {"simulations": 10**9}, "whole number from 1"),
        ({}, {"cell_size": "1mm"}, "larger `cell_size`"),
        (
            {"twice": lambda frame: 2 * frame["poverty"]},
            {"covariate": ["poverty", "twice"]},
            "collinear",
        ),
    ],
)
def test_bad_input_names_its_cause(change, options, message):
    with pytest.raises(InputError, match=message):
        analyse_areas(squares().assign(**change), **{"source": SOURCE, **QUICK} | options)


def test_a_study_of_frames_with_a_drawn_seed_repeats_exactly(tmp_path):
    first = analyse_areas(
        squares(), source=SOURCE, simulations=99, bootstrap=9, write="json", out=tmp_path / "a"
    )
    (tmp_path / "a").rename(tmp_path / "moved")
    assert run_study(tmp_path / "moved" / "study.toml").to_dict() == first.to_dict()
