import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks import study_power
from geosource import InputError, analyse_areas, estimate_power, run_study
from geosource.engines import focused
from geosource.engines.power import BOUND, PowerSimulation
from geosource.engines.replicates import Replicator
from tests.support import QUICK, SOURCE, command, results, squares

# log10 ESL of MLR, Pmax, 1/distance and 1/rank, from an independent simulation of Bithell's design.
LEVELS = {
    "reciprocal(10, 500 m)": [-1.49, -1.24, -1.63, -1.60],
    "exponential(10, 2 km)": [-2.53, -1.55, -2.29, -2.20],
    "gaussian(2, 1 km)": [-1.14, -1.23, -1.44, -1.45],
}
FEW = {"source": SOURCE, "radius": "5km", "simulations": 999, "seed": 1, "jobs": 1}


def test_bithells_design_gives_the_known_expected_significance_levels(tmp_path):
    turn = np.arange(25) * 2.4
    xy = study_power.DISTANCE * [np.cos(turn), np.sin(turn)]
    pd.DataFrame({"x": xy[0], "y": xy[1], "expected": 4}).to_csv(
        tmp_path / "areas.csv", index=False
    )
    place = ["--crs", "local:km", "--source", "0,0", "--radius", "4.5km", "--seed", 1]
    assert command("power", tmp_path / "areas.csv", *place, "--out", tmp_path / "out") == 0
    tests = pd.DataFrame(results(tmp_path / "out")["sites"][0]["tests"])
    for name, levels in LEVELS.items():
        own = tests[tests["alternative"] == name].set_index("test")
        found = own.loc[["stone_mlr", "stone_pmax", "lrs_distance", "lrs_rank"], "log10_esl"]
        assert list(found) == pytest.approx(levels, abs=0.05)
        assert own["esl"].idxmin() == own["power"].idxmax() == BOUND
        scores = own.loc[["lrs_distance", "lrs_rank", BOUND]]
        assert list(scores["normal_power"]) == pytest.approx(list(scores["power"]), abs=0.04)
    assert "recommend" in (tmp_path / "out/public/report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("form", "variance"), [("conditional", 0), ("overdispersed", 0.2), ("unconditional", 0)]
)
def test_the_smallest_excess_is_found_four_times_in_five_by_the_real_test(form, variance):
    rng, distance, expected = np.random.default_rng(0), study_power.DISTANCE, np.full(25, 4.0)
    shape, edges = np.exp(-(distance**2)), np.array([2, 4.5])
    trial = PowerSimulation(
        focused.Region.of(expected, expected, distance, edges, 2),
        form,
        variance,
        Replicator(0),
        9999,
    )
    means = expected * (1 + trial.smallest_excess(shape)["stone_mlr"] * shape)
    hits = 0
    for study in range(300):
        weights = means * (rng.gamma(1 / variance, variance, 25) if variance else 1)
        cases = (
            rng.poisson(means)
            if form == "unconditional"
            else rng.multinomial(100, weights / weights.sum())
        )
        region = focused.Region.of(cases, expected, distance, edges, 2)
        tests = focused.focused_tests(
            region,
            Replicator(study),
            forms=(form,),
            gamma_variance=variance,
            primary=("stone_mlr", form),
            simulations=399,
        )
        hits += next(test.p for test in tests if test.primary) <= 0.05
    low, high = stats.binom.interval(0.999, 300, 0.8)
    assert low <= hits <= high


def test_the_sir_tests_power_is_the_exact_poisson_one():
    tests = estimate_power(
        squares(mean=0.5),
        **FEW | {"simulations": 49_999},
        form="unconditional",
        alternative="step(0.4,5km)",
    )
    total = tests.to_dict()["sites"][0]["expected"]
    exact = stats.poisson.sf(stats.poisson.ppf(0.95, total), 1.4 * total)
    assert tests.tests.set_index("test").loc["sir", "power"] == pytest.approx(exact, abs=0.01)
    assert tests.to_dict()["recommended"] == "sir"


def test_a_curve_a_function_and_a_column_are_the_same_alternative(tmp_path):
    areas = squares(mean=1.0)
    areas["plume"] = 1 + np.exp(
        -np.hypot(areas.centroid.x - SOURCE[0], areas.centroid.y - SOURCE[1]) / 2000
    )
    given = ["exponential(1,2km)", lambda metres: 1 + np.exp(-metres / 2000), "plume"]
    result = estimate_power(areas, **FEW, alternative=given, out=tmp_path, write="json")
    power = result.tests.pivot(index="test", columns="alternative", values="power").to_numpy()
    assert np.ptp(power, axis=1).max() < 0.005 and 0.2 < power.max() < 0.9
    with pytest.raises(InputError, match="Python object"):
        run_study(tmp_path)


def test_merging_noise_and_fewer_cases_all_cost_power():
    areas, options = (
        squares(30, mean=1.0),
        FEW | {"radius": "7km", "alternative": "gaussian(2,1km)"},
    )
    plain = estimate_power(areas, **options)
    merged = plain.by_merging.set_index("merged")
    assert merged["expected"].to_numpy() == pytest.approx(merged["expected"][1])
    assert merged["areas"][4] == round(merged["areas"][1] / 4)
    assert merged["smallest_excess"][16] > 1.3 * merged["smallest_excess"][1]
    assert plain.by_radius["areas"].is_monotonic_increasing and len(plain.by_radius) == 6
    noisy = estimate_power(areas, **options, noise=0.8)
    rarer = estimate_power(areas, **options, population="expected", total_cases=200)
    for worse in (noisy, rarer):
        assert (worse.tests["smallest_excess"] > plain.tests["smallest_excess"])[:-1].all()


def test_areas_states_what_power_finds_for_the_same_total():
    areas = squares(alpha=0.0)
    site = analyse_areas(areas, **FEW | QUICK, primary="lrs_rank:conditional").to_dict()["sites"][0]
    areas["expected"] *= site["sir"]["estimate"]
    tests = estimate_power(areas, **FEW | {"simulations": 9999}, curve="gaussian").tests.set_index(
        "test"
    )
    assert site["smallest_excess"] == pytest.approx(tests["smallest_excess"]["lrs_rank"], rel=0.08)


def test_a_source_out_of_reach_does_not_stop_the_others(tmp_path):
    sources = [SOURCE, (403_000, 303_000), (415_000, 300_000)]
    found = estimate_power(squares(), **FEW | {"source": sources}, out=tmp_path).to_dict()
    assert [bool(site["tests"]) for site in found["sites"]] == [True, True, False]
    assert found["pooled"]["areas"] < sum(site["areas"] for site in found["sites"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alternative": "gaussian(2,1)"}, "with a unit"),
        ({"alternative": "cone(2,1km)"}, "The curves are"),
        ({"alternative": "poverty"}, "none negative"),
        ({"population": "expected"}, "`total_cases`"),
        ({"form": "overdispersed"}, "`noise`"),
        ({"radius": "500m"}, "one distance"),
        ({"simulations": 9}, "fewer than 19"),
    ],
)
def test_bad_options_are_refused_by_name(options, message):
    with pytest.raises(InputError, match=message):
        estimate_power(squares(), **FEW | options)
