"""Is there more here than expected, and does risk rise towards the source? The answers, and their words."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks import study_shams, worlds
from benchmarks import study_two_answers as study
from benchmarks.deciding import decide
from benchmarks.worlds import Districts, People, Region
from geosource import analyse_areas, analyse_points, estimate_power, fit_bayes
from tests.support import QUICK, at_most, results, shared

FEW = QUICK | {"bootstrap": 0}
DENIALS = re.compile(r"no (\w+ )?(evidence|excess)|chance alone", re.IGNORECASE)
INTERVAL = re.compile(r"95% interval ([\d.]+) to ([\d.]+|no limit)")


def run(options, function=analyse_areas, **more):
    given = {name: value for name, value in options.items() if name != "data"}
    return function(options["data"], **given | more)


def drawn(world, seed=0):
    return world.draws(np.random.default_rng(seed), 1)[0]


def words(text):
    return " ".join(text.split())


def public_page(folder):
    page = (folder / "public/report.html").read_text("utf-8")
    return words(
        re.sub(r"<[^>]+>", " ", page.partition("<main>")[2].partition('<div class="rest">')[0])
    )


def at_least(rate, studies):
    return stats.binom.ppf(0.001, studies, rate) / studies


@pytest.mark.parametrize("outside", [468, 0])
def test_an_even_excess_is_found_under_mild_noise(outside):
    world = Region(1.5, sd=0.2, reach=0.25, outside=outside)
    assert study.excess_found(world, 30) >= at_least(0.85, 30)


def test_shared_noise_seldom_passes_for_an_excess():
    assert study.excess_found(Region(sd=0.3, reach=0.5, outside=168), 60) <= at_most(0.04, 60)


def test_no_effect_seldom_gives_evidence_of_either_kind():
    assert study.either_found(Region(outside=0), 60) <= at_most(0.07, 60)


def test_a_plume_beside_the_source_is_found():
    assert study.either_found(Region(plume=2.5, outside=100), 4) >= 0.75


def test_a_doubling_throughout_is_found_by_bayes_and_by_before_and_after():
    assert study.bayes_found(2.5, 1) == 1
    assert study.change_found(2.0, 12) >= at_least(0.9, 12)


def test_near_against_far_is_covered_beside_a_covariate():
    assert study.near_ratio_covered(25) >= at_least(0.9, 25)


def test_only_a_ring_is_called_a_ring():
    assert study.called_a_ring("plateau", 20) <= at_most(0.05, 20) < study.called_a_ring("ring", 20)


def test_sham_sources_where_people_live_seldom_give_a_rise():
    shared("pennlc/strata.csv")
    found = study_shams.shams(study_shams.pennsylvania(), 30, as_people_live=True)
    assert np.mean([each.verdict.finding == "evidence" for each in found]) <= at_most(0.05, 30)


def test_an_even_excess_leads_every_page_with_one_interval(tmp_path):
    options = drawn(Region(1.9, outside=100))
    frame = options["data"]
    frame["observed"] = (frame["expected"] * np.where(frame.index < 32, 1.9, 1)).round()
    result = run(options, **FEW, out=tmp_path, write="json,public")
    found = results(tmp_path)
    (site,) = found["sites"]
    assert (found["finding"], found["gradient"]["finding"]) == ("evidence", "no_evidence")
    assert found["excess"]["ratio"] == site["excess"]["ratio"] == pytest.approx(site["sir"])
    assert found["excess"]["extra_cases"] == pytest.approx(site["observed"] - site["expected"])
    ratio = "a ratio of {estimate:.2f} (95% interval {lower:.2f} to {upper:.2f})".format(
        **site["sir"]
    )
    for text in (words(result.summary()), public_page(tmp_path)):
        assert "more cases than expected (1.9 times), with no clear sign that risk rises" in text
        assert ratio in text and "laces of this size usually have" in text
        assert "which years" in text and "the expected counts supplied" in text
        assert not DENIALS.search(text)
    assert "no clear excess" not in (tmp_path / "public/map.html").read_text("utf-8").lower()


@pytest.mark.parametrize("seed", range(12))
def test_no_sentence_contradicts_another(seed):
    rng = np.random.default_rng(seed)
    options = drawn(Region(rng.choice([0.7, 1, 1.2, 2]), rng.choice([0, 0.3]), 0.25, 60, 0), seed)
    frame = options["data"]
    peak = rng.choice([0, 8]) * worlds.excess("sharp", np.hypot(frame["x"], frame["y"]) / 2)
    frame["observed"] += rng.poisson(frame["expected"] * peak)
    result = run(options, **FEW, release=False)
    found, text = result.to_dict(), words(result.summary())
    is_raised = found["sites"][0]["sir"]["lower"] > 1
    assert ("There were more cases than expected" in text) == is_raised
    assert not (is_raised and DENIALS.search(text))
    assert (found["excess"]["finding"] in ("evidence", "inconclusive")) == is_raised
    near = [each for each in text.split(". ") if each.startswith("Within")]
    if found["gradient"]["finding"] == "evidence":
        assert near or "The rise is clearest" in text
        assert all(float(INTERVAL.search(each)[1]) >= 1 for each in near)
    else:
        assert "evidence that risk" not in text.replace("no clear evidence", "")


def test_rates_from_the_study_area_itself_cannot_show_an_excess():
    options = drawn(Region(outside=0))
    result = run(
        options | {"data": options["data"].rename(columns={"expected": "population"})}, **FEW
    )
    found = result.to_dict()
    assert found["excess"]["finding"] is None and found["finding"] == found["gradient"]["finding"]
    assert "Rates for the state or country" in words(result.summary())


def test_one_site_of_many_is_named_in_public(tmp_path):
    options = Districts(8, 12, sites=6).draw(np.random.default_rng(0))
    frame = options["data"]
    frame["observed"] = (frame["expected"] * np.where(frame.index < 12, 4, 1)).round()
    run(options, **FEW, out=tmp_path, write="json,public")
    found = results(tmp_path)
    assert [site["excess"]["finding"] == "evidence" for site in found["sites"]] == [True] + 5 * [
        False
    ]
    assert found["pooled"]["rests_on"]["excess"] == "Source 1"
    page = public_page(tmp_path)
    assert "rests on Source 1 alone" in page and "Source 1 stands out" in page


def test_with_people_only_a_gradient_is_asked_about(tmp_path):
    options = People(60, 120, confounded=True).draw(np.random.default_rng(0))
    options["data"]["diagnosed"] = 2011 + np.arange(180) % 5
    run(options, analyse_points, **FEW, out=tmp_path, write="json,public")
    found, page = results(tmp_path), public_page(tmp_path)
    assert "excess" not in found and found["gradient"]["finding"] == found["finding"]
    assert "Does risk rise towards" in page and "than expected" not in page
    assert "from 2011 to 2015" in page
    smokers = options["data"].groupby("case")["smokes"].sum()
    assert [row["count"] for row in found["characteristics"]] == [smokers[True], smokers[False]]


def test_histories_give_odds_ratios_for_ever_living_near_and_by_years():
    rng = np.random.default_rng(0)
    options = People(150, 300, moving=True).draw(rng)
    stays = options["histories"].sort_values(["id", "start"])
    stays["until"] = stays.groupby("id")["start"].shift(-1).fillna(2020)
    stays["near"] = np.hypot(stays["x"], stays["y"]) <= 0.4
    ever = stays.groupby("id")["near"].any()
    counts = pd.crosstab(ever, options["data"]["case"])
    found = run(options, analyse_points, **FEW).to_dict()
    (row,) = (each for each in found["ever_within"] if each["distance"] == 400)
    assert (row["cases"], row["controls"]) == (counts.loc[True, True], counts.loc[True, False])
    assert row["odds_ratio"] == pytest.approx(
        stats.contingency.odds_ratio(counts, kind="sample").statistic
    )
    never, *some = found["years_near"]
    assert never["cases"] == counts.loc[False, True] and never["odds_ratio"] == 1
    years = (stays["near"] * (stays["until"] - stays["start"])).groupby(stays["id"]).sum()
    assert abs(some[-1]["cases"] + some[-1]["controls"] - (years > 10).sum()) <= (years == 10).sum()
    assert sum(band["cases"] for band in found["bands"] if band["outer"] <= 400) == row["cases"]


def test_a_town_round_a_harmless_source_gets_a_caution():
    rng = np.random.default_rng(0)
    towns = np.vstack([[0, 0], worlds.in_disc(rng, 5, 0.85)])
    xy = worlds.homes(rng, 400, towns)
    expected = np.full(400, 40.0)
    risk = worlds.density(xy, towns) ** 0.15
    frame = pd.DataFrame({"x": xy[:, 0], "y": xy[:, 1], "expected": expected})
    place = worlds.PLACE | {"source": "0,0"}
    sham = decide(place | {"data": frame.assign(observed=rng.poisson(expected * risk))}, 0)
    assert sham.p > 0.05 or "population_density" in sham.verdict.cautions
    peak = 1 + 2 * worlds.excess("middling", np.hypot(*xy.T))
    real = decide(place | {"data": frame.assign(observed=rng.poisson(expected * risk * peak))}, 0)
    assert real.verdict.finding == "evidence" and "population_density" not in real.verdict.cautions


def test_controls_matched_on_neighbourhood_get_a_caution():
    rng = np.random.default_rng(0)
    options = People(80, 160, alpha=8, matched=True).draw(rng)
    assert "overmatched" not in decide(options, 0).cautions("large_p")
    frame = options["data"]
    frame[["x", "y"]] = frame[["x", "y"]].to_numpy()[frame["set"]] + rng.normal(0, 0.01, (240, 2))
    assert "overmatched" in decide(options, 0).cautions("large_p")


def test_power_and_bayes_have_both_answers():
    options = drawn(Region(2.5, outside=60))
    planned = run(options, estimate_power, simulations=99, seed=1, alternative="gaussian(1,300m)")
    assert 1.15 < planned.to_dict()["excess"]["detectable_ratio"] < 1.5
    result = run(options, fit_bayes, quick=True, draws=200, effects="none", seed=1)
    found = result.to_dict()
    assert found["finding"] == found["excess"]["finding"] == "evidence"
    assert not DENIALS.search(result.summary())
