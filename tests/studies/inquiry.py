"""A small simulated inquiry, and its table by plain pandas."""

import numpy as np
import pandas as pd

from geosource import analyse_sir
from tests.support import squares

AREAS = squares(6)[["id", "geometry"]].rename(columns={"id": "tract"})
INSIDE = list(AREAS["tract"].iloc[[14, 15, 20, 21]])
AGES = {"0-19": (0, 20), "20-64": (20, 65), "65+": (65, 95)}
YEARS = range(2010, 2014)
KINDS = [("C34", 8140), ("C71", 9440), ("C71", 9680), ("C61", 8140), ("C42", 9835), ("C50", 8500)]
OUTCOMES = pd.DataFrame(
    [
        ("All", "", "", "", ""),
        ("Lung", "C34", "", "", ""),
        ("Brain", "C71", "!=9590-9993", "", ""),
        ("Prostate", "C61", "", "M", ""),
        ("Blood", "C42", "", "", ""),
        ("Blood", "", "9590-9729", "", ""),
        ("Leukaemia", "", "9800-9949", "", ""),
        ("Childhood leukaemia", "", "9800-9949", "", "0-19"),
    ],
    columns=["name", "site", "histology", "sex", "age"],
)
# The same outcomes and the groups, as queries: of the cases, and of who is at risk.
QUERIES = {
    "All": ("age >= 0", "age >= 0"),
    "Lung": ("site == 'C34'", "age >= 0"),
    "Brain": ("site == 'C71' and histology < 9590", "age >= 0"),
    "Prostate": ("site == 'C61'", "sex == 'M'"),
    "Blood": ("site == 'C42' or histology == 9680", "age >= 0"),
    "Leukaemia": ("histology == 9835", "age >= 0"),
    "Childhood leukaemia": ("histology == 9835", "age < 20"),
}
BY = ["sex", "age=0-19,20+", "period=2010-2011,2012-2013"]
GROUPS = {
    "all": "age >= 0",
    "female": "sex == 'F'",
    "male": "sex == 'M'",
    "0-19": "age < 20",
    "20+": "age >= 20",
    "2010-2011": "year < 2012",
    "2012-2013": "year >= 2012",
}


def census():
    """People by tract, sex and age. Some tracts are much younger than others."""
    rows = pd.MultiIndex.from_product(
        [AREAS["tract"], ["F", "M"], AGES], names=["tract", "sex", "age"]
    )
    people = np.random.default_rng(0).integers(200, 3000, len(rows))
    return rows.to_frame(index=False).assign(population=people)


def case_list(seed=1, size=3000):
    rng = np.random.default_rng(seed)
    kind = rng.choice(len(KINDS), size, p=[0.4, 0.05, 0.03, 0.3, 0.1, 0.12])
    cases = pd.DataFrame(np.array(KINDS, object)[kind], columns=["site", "histology"])
    is_young = rng.random(size) < np.where(cases["site"] == "C42", 0.25, 0.02)
    return cases.assign(
        histology=cases["histology"].astype(int),
        tract=rng.choice(AREAS["tract"], size),
        sex=np.where(cases["site"] == "C61", "M", rng.choice(["F", "M"], size)),
        age=np.where(is_young, rng.integers(0, 20, size), rng.integers(20, 95, size)),
        year=rng.choice(YEARS, size),
    )


def state_rates():
    rows = pd.MultiIndex.from_product([QUERIES, ["F", "M"], AGES], names=["outcome", "sex", "age"])
    rates = np.random.default_rng(2).uniform(10, 60, len(rows))
    return rows.to_frame(index=False).assign(rate_per_100000=rates)


def study(**options):
    usual = {
        "study_area": f"tract={','.join(INSIDE)}",
        "cases": case_list(),
        "populations": census(),
        "outcomes": OUTCOMES,
        "strata": "age,sex",
        "period": "2010-2013",
        "jobs": 1,
    }
    return analyse_sir(options.pop("areas", AREAS), **usual | options)


def by_pandas(cases, strata=("sex", "band"), rates=None, inside=INSIDE):
    """The observed and expected counts of each outcome and group that expects any."""
    strata = list(strata)
    people = census().rename(columns={"age": "band"}).merge(pd.Series(YEARS, name="year"), "cross")
    people["age"] = people["band"].map(lambda band: AGES[band][0])
    cases = cases.assign(band=np.array(list(AGES))[np.digitize(cases["age"], [20, 65])])
    table = {}
    for name, (is_case, is_at_risk) in QUERIES.items():
        ill = cases.query(is_case).query(is_at_risk)
        at_risk = people.query(is_at_risk)
        rate = ill.groupby(strata).size() / at_risk.groupby(strata)["population"].sum()
        if rates is not None:
            own = rates[rates["outcome"] == name].rename(columns={"age": "band"})
            rate = own.set_index(strata)["rate_per_100000"] / 1e5
        at_risk = at_risk.join(rate.fillna(0).rename("rate"), on=strata)
        for group, query in GROUPS.items():
            here = at_risk[at_risk["tract"].isin(inside)].query(query)
            if (expected := here["population"] @ here["rate"]) > 0:
                table[name, group] = len(ill[ill["tract"].isin(inside)].query(query)), expected
    return table
