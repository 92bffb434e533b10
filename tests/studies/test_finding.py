"""The finding: its error rates in small, what stands beside it, and placebo sites."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks import study_finding, study_priors, study_shams, worlds
from benchmarks.deciding import decide, decide_each
from benchmarks.worlds import Districts, People
from geosource import InputError, analyse_areas, analyse_points, estimate_power, map_dbm
from geosource.describe import verdicts
from geosource.inference.verdict import Verdict, reason_from_bayes_factor
from tests.support import QUICK, at_most, shared

FEW = QUICK | {"bootstrap": 0}


def public_function(study, **options):
    function = analyse_points if "case" in study["data"] else analyse_areas
    given = {name: value for name, value in study.items() if name != "data"}
    return function(study["data"], **given | FEW | options)


def drawn(world, seed=0):
    return world.draw(np.random.default_rng(seed))


def words(text):
    return " ".join(text.split())


@pytest.mark.parametrize(
    "world",
    [
        Districts(size=60, shape="middling", confounded=True),
        Districts(size=30, sd=0.3, reach=0.2, sites=2),
        People(40, 80, alpha=8, matched=True, confounded=True),
        People(40, 80, moving=True),
    ],
)
def test_the_benchmarks_decide_as_the_public_functions_do(world):
    found, theirs = public_function(drawn(world)).to_dict(), decide(drawn(world), 1, 99)
    site = found.get("pooled") or found.get("sites", [found])[0]
    (primary,) = (row for row in site["tests"] if row["primary"])
    assert (primary["test"], primary["form"], primary["p"]) == ("adaptive", "spatial", theirs.p)
    assert found["gradient"]["finding"] == theirs.verdict.finding
    assert site["near_ratio"] == pytest.approx(vars(theirs.near_ratio))


def test_further_counts_are_decided_as_if_they_had_been_read():
    study, observed = Districts(size=30).draws(np.random.default_rng(0), 2)
    second = study | {"data": study["data"].assign(observed=observed[1])}
    ours, theirs = list(decide_each(study, observed, 0))[1].whole, decide(second, 1)
    assert ours.p == theirs.p
    assert vars(ours.near_ratio) == pytest.approx(vars(theirs.near_ratio))


def test_shared_noise_seldom_gives_evidence_or_a_wrong_interval():
    rates = study_finding.rates(Districts(50, 60, sd=0.4, reach=0.25), 80)
    assert max(rates["Evidence"], rates["Interval misses"]) <= at_most(0.1, 80) < rates["Plain one"]


@pytest.mark.parametrize(
    ("world", "target"),
    [
        (Districts(0.1, 60), 0.05),
        (People(60, 240, neighbourhoods=12), 0.07),
        (People(60, 120, sd=0.6, reach=0.15), 0.1),
    ],
)
def test_other_worlds_with_no_effect_seldom_give_evidence(world, target):
    found = [each.verdict.finding for each in study_finding.decisions(world, 40)]
    assert found.count("evidence") <= 40 * at_most(target, 40)


def test_every_shape_of_excess_is_found():
    for shape in worlds.SHAPES:
        found = [
            each.verdict.finding for each in study_finding.decisions(Districts(shape=shape), 12)
        ]
        assert found.count("evidence") >= stats.binom.ppf(0.001, 12, 0.7), shape


def test_sham_sources_on_a_real_map_seldom_give_evidence():
    shared("pennlc/strata.csv")
    found = study_shams.shams(study_shams.pennsylvania(), 25)
    assert sum(each.verdict.finding == "evidence" for each in found) <= 25 * at_most(0.08, 25)


def test_bayes_finds_a_modest_excess():
    def evidence(world, studies):
        found = [study_priors.finding(study_priors.drawn(*world, n), n) for n in range(studies)]
        return found.count("evidence")

    excess, no_effect, _ = study_priors.WORLDS.values()
    assert evidence(excess, 12) >= stats.binom.ppf(0.001, 12, 20 / 30)
    assert evidence(no_effect, 6) <= 6 * at_most(0.07, 6)


@pytest.mark.parametrize(
    ("factor", "excess", "finding"),
    [
        (3, 5, "evidence"),
        (2.9, 5, "inconclusive"),
        (0.34, 5, "inconclusive"),
        (0.3, 5, "no_evidence"),
        (50, -5, "no_evidence"),
    ],
)
def test_a_bayes_factor_gives_a_finding(factor, excess, finding):
    assert Verdict(reason_from_bayes_factor(factor, excess)).finding == finding


def test_a_ring_is_not_called_a_rise_towards_the_source():
    study = drawn(Districts(50, 120))
    frame = study["data"]
    frame["observed"] *= 1 + (np.abs(np.hypot(frame["x"], frame["y"]) - 0.3) < 0.08)
    summary = words(public_function(study).summary())
    assert "raised some way out" in summary and "rises towards" not in summary
    assert "No comparison was made with other places" in summary


@pytest.mark.parametrize(
    ("world", "caution"),
    [
        (Districts(50, 150, sd=0.5, reach=0.25), "alike_neighbours"),
        (People(60, 240, neighbourhoods=12), "clustered_controls"),
    ],
)
def test_a_caution_and_one_near_stand_in_the_summary_and_the_public_report(
    world, caution, tmp_path
):
    study = drawn(world)
    frame = study["data"]
    if "case" in frame:  # so that some controls live near
        own = frame["practice"] == frame["practice"].dropna().iloc[0]
        frame.loc[own, ["x", "y"]] += [0.2, 0] - frame.loc[own, ["x", "y"]].mean()
    result = public_function(study, out=tmp_path, write="public", min_count=3)
    for text in (result.summary(), (tmp_path / "public/report.html").read_text("utf-8")):
        assert verdicts.CAUTIONS[caution] in words(text)
        assert set(re.findall(r"Within (\S+ k?m),", words(text))) == {"400 m"}
    assert result.to_dict()["near"] == 400


def test_named_sampling_clusters_count():
    study = drawn(People(60, 240, neighbourhoods=12))
    frame = study["data"]
    frame.loc[~frame["case"], ["x", "y"]] += np.random.default_rng(0).normal(0, 0.15, (240, 2))
    assert public_function(study, sampled_by="practice").to_dict()["design_effect"] > 10
    with pytest.raises(InputError, match="blank for every control"):
        public_function(study | {"data": frame.assign(practice="")}, sampled_by="practice")


@pytest.mark.parametrize(("hot_spots", "finding"), [(1, "evidence"), (16, "inconclusive")])
def test_a_hot_spot_is_inconclusive_among_others_like_it(hot_spots, finding):
    xy = np.indices((12, 12)).reshape(2, -1).T.astype(float)
    spots = np.array([(x, y) for x in (5, 2, 8, 11) for y in (5, 2, 8, 11)])[:hot_spots]
    risk = np.where((xy[:, None] == spots).all(axis=2).any(axis=1), 5.0, 1.0)
    risk[(xy == 5).all(axis=1)] = 2.5  # at the source
    cases = np.random.default_rng(0).poisson(30 * risk)
    frame = pd.DataFrame({"x": xy[:, 0], "y": xy[:, 1], "expected": 30, "observed": cases})
    study = {"data": frame, "crs": "local:km", "source": "5,5", "radius": "2.9km"}
    result = public_function(study, simulations=999)
    found = result.to_dict()
    (site,) = found["sites"]
    assert (
        site["p"] <= 0.05 and found["gradient"]["finding"] == site["gradient"]["finding"] == finding
    )
    assert f"The source ranks {site['placebo']['rank']}" in words(result.summary())


def test_the_data_checks_say_why_there_are_no_placebos():
    found = public_function(drawn(Districts(size=30))).to_dict()
    assert found["sites"][0]["placebo"] is None
    assert any("No placebo sites" in check for check in found["checks"])


def test_the_adaptive_test_finds_its_smallest_excess_four_times_in_five():
    study, rng = drawn(Districts(5, 40)), np.random.default_rng(1)
    frame, place = study["data"], worlds.PLACE | {"source": "0,0"}
    tests = estimate_power(frame, **place, alternative="gaussian(1,300m)", seed=1, simulations=999)
    (row,) = tests.tests[tests.tests["primary"]].itertuples()
    assert (row.test, row.form) == ("adaptive", "spatial")
    shape = np.exp(-((np.hypot(frame["x"], frame["y"]) / 0.3) ** 2))
    means = frame["expected"] * (1 + row.smallest_excess * shape)
    counts = rng.multinomial(round(frame["expected"].sum()), means / means.sum(), 80)
    first = study | {"data": frame.assign(observed=counts[0])}
    found = [each.whole.verdict.finding for each in decide_each(first, counts, 0)]
    assert stats.binomtest(found.count("evidence"), 80, 0.8).pvalue > 0.001


def test_dbm_resamples_whole_people_unless_asked():
    rng = np.random.default_rng(0)
    stays = worlds.short_moves(rng, worlds.in_disc(rng, 60), 0.01, None)
    options = {"histories": stays, "crs": "local:km", "cell_size": "100m", "seed": 1}
    options |= {"reference": pd.DataFrame(worlds.in_disc(rng, 2000), columns=["x", "y"])}
    whole, apart = (
        map_dbm(pd.DataFrame({"id": range(60)}), **options, simulations=99, resample=how).to_dict()
        for how in (None, "addresses")
    )
    assert whole["cut_offs"][-1] > 1.2 * apart["cut_offs"][-1]
    assert [each["code"] for each in apart["cautions"]] == ["addresses_apart"]
    assert whole["finding"] == ("evidence" if whole["peak"]["p"] <= 0.05 else "no_evidence")
