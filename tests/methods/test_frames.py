"""The methods that read frames: expected counts, and the weights of past addresses."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from geosource import GeosourceWarning, InputError, expected_counts, history_weights
from tests.support import reference, shared

STRATA = ["age", "sex"]


def registry():
    rng = np.random.default_rng(0)
    cells = pd.MultiIndex.from_product(
        [[30, 7, 12, 101], ["0-44", "45-64", "65+"], ["F", "M"]], names=["ward", *STRATA]
    )
    frame = pd.DataFrame({"population": rng.integers(500, 5000, len(cells))}, cells).reset_index()
    return frame.assign(cases=rng.poisson(frame["population"] / 200))


def test_expected_counts_equal_pandas_from_counts_or_a_list_or_rates():
    frame = registry()
    people = frame.drop(columns="cases")
    totals = frame.groupby(STRATA)[["cases", "population"]].transform("sum")
    frame["expected"] = frame["population"] * totals["cases"] / totals["population"]
    truth = frame.groupby("ward", sort=False)[["cases", "expected"]].sum().astype(float)
    truth = truth.rename(columns={"cases": "observed"})
    listed = frame.loc[frame.index.repeat(frame["cases"]), ["ward", *STRATA]]
    listed["age"] = listed["age"].map({"0-44": 30, "45-64": 50, "65+": 88})
    counts = frame[["ward", *STRATA, "cases"]]
    for cases, populations in [
        (counts, people),
        (listed, people.set_index(["ward", *STRATA])),
        (None, frame.drop(columns="expected")),
    ]:
        ours = expected_counts(cases, populations, area="ward", strata=STRATA)
        pd.testing.assert_frame_equal(ours, truth)
    whole = people.groupby(STRATA, as_index=False)["population"].sum().assign(ward="Total")
    ours = expected_counts(counts, pd.concat([people, whole]), area="ward", strata=STRATA)
    assert ours["expected"].to_dict() == pytest.approx(truth["expected"].to_dict())
    renamed = (each.astype({"ward": str}).replace("7", "All Saints") for each in (counts, people))
    assert len(expected_counts(*renamed, area="ward", strata=STRATA)) == 4
    rates = people[STRATA].drop_duplicates().assign(rate=[10, 20, 30, 40, 50, 60])
    ours = expected_counts(
        counts, people, area="ward", strata=STRATA, rates=rates, rates_per=1000, period="2010-2014"
    )
    rated = people.merge(rates).eval("5 * population * rate / 1000")
    by_ward = rated.groupby(people.merge(rates)["ward"]).sum()
    assert ours["expected"].to_dict() == pytest.approx(by_ward.to_dict())


def test_expected_counts_equal_spatialepis():
    strata = pd.read_csv(shared("pennlc/strata.csv"), dtype={"age": str})
    ours = expected_counts(None, strata, area="county", strata="race,gender,age")
    theirs = pd.DataFrame(reference("pennlc_expected_and_sir")["counties"]).set_index("county")
    assert ours["expected"].to_dict() == pytest.approx(theirs["expected"].to_dict(), rel=1e-9)


def test_expected_counts_tell_of_lost_cases_and_speak_of_keywords():
    frame = registry()
    cases = frame.drop(columns="population")
    people = frame.drop(columns="cases")
    stray = pd.concat([cases, cases[:1].assign(ward=999, cases=1)], ignore_index=True)
    with pytest.warns(GeosourceWarning, match="1 row left out"):
        expected_counts(stray, people, area="ward", strata=STRATA)
    with pytest.raises(InputError, match=r"no column 'wards' \(`area`\)"):
        expected_counts(cases, people, area="wards")


def histories():
    return pd.DataFrame(
        {
            "id": [7, 7, 7, 3, 3],
            "start_year": [1992, 1975, 1985, 1990, 1996],
            "end_year": [2000, 1985, 1992, 1996, 2004],
            "diagnosed": 2000,
        },
        index=list("vwxyz"),
    )


def test_weights_equal_the_papers_formulas():
    stays = histories()
    sojourn = history_weights(stays, lookback="20y")
    assert sojourn.to_dict() == pytest.approx(dict(zip("vwxyz", [0.4, 0.25, 0.35, 0.6, 0.4])))
    people = pd.DataFrame({"id": [3, 7], "diagnosed": [1995, 2000]})
    at_diagnosis = history_weights(stays.drop(columns="diagnosed"), people, weights="diagnosis")
    assert at_diagnosis.tolist() == [1, 0, 0, 1, 0]
    incubation = stats.lognorm(np.log(1.71), scale=6.4)
    mass = incubation.cdf(2000 - stays["start_year"]) - incubation.cdf(2000 - stays["end_year"])
    truth = mass / pd.Series(mass, stays.index).groupby(stays["id"]).transform("sum")
    paper = {"weights": "incubation", "incubation_median": "6.4y", "incubation_dispersion": 1.71}
    for options in (paper, {"weights": incubation}):
        assert history_weights(stays, **options).tolist() == pytest.approx(truth.tolist())


def test_an_unknown_address_has_no_weight_and_a_resumed_stay_is_one_row():
    stays = histories().assign(x=[1, np.nan, 3, 4, 5], y=0)
    assert history_weights(stays)[:3].tolist() == pytest.approx([8 / 15, 0, 7 / 15])
    nested = pd.DataFrame({"id": 1, "start_year": [1990, 1993], "end_year": [2000, 1995]})
    assert history_weights(nested).tolist() == pytest.approx([0.8, 0.2])


def test_bad_histories_speak_of_keywords():
    with pytest.raises(InputError, match="`lookback` must be longer than `latency`"):
        history_weights(histories(), lookback="2y", latency="5y")
    with pytest.raises(InputError, match='without weights="incubation"'):
        history_weights(histories(), incubation_median="5y")
    with pytest.raises(InputError, match="several dates of diagnosis"):
        history_weights(histories().assign(diagnosed=range(2000, 2005)))
