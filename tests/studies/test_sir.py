"""The table of outcomes, against plain pandas and R."""

import docx
import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks import study_sir
from geosource import InputError, analyse_areas, analyse_sir, run_study
from tests.studies.inquiry import (
    AREAS,
    BY,
    INSIDE,
    OUTCOMES,
    by_pandas,
    case_list,
    census,
    state_rates,
    study,
)
from tests.support import HOSTILE, QUICK, SOURCE, reference, shared

LUNG = {"outcomes": OUTCOMES[1:2]}


def counts(result):
    rows = result.to_dict()["table"]
    return {(row["outcome"], row["group"]): (row["observed"], row["expected"]) for row in rows}


def assert_same(ours, theirs):
    assert list(ours) == list(theirs)
    np.testing.assert_allclose(list(ours.values()), list(theirs.values()), rtol=1e-9)


@pytest.mark.parametrize("rates", [None, state_rates()], ids=["own rates", "the state's"])
def test_the_table_equals_plain_pandas(rates):
    result = study(by=BY, rates=rates)
    assert_same(counts(result), by_pandas(case_list(), rates=rates))
    table = result.ratios
    assert ("Prostate", "female") not in counts(result)
    upper = stats.chi2.ppf(0.975, 2 * table["observed"] + 2) / 2 / table["expected"]
    assert table["upper"].to_numpy() == pytest.approx(upper)
    tail = stats.poisson.sf(table["observed"] - 1, table["expected"])
    assert table["p_by_chance"].to_numpy() == pytest.approx(tail)
    ordered = table.sort_values("p")
    holm = np.maximum.accumulate(ordered["p"] * np.arange(len(table), 0, -1)).clip(upper=1)
    assert ordered["p_adjusted"].to_numpy() == pytest.approx(holm)
    assert result.to_dict()["cases"]["counted"] == len(case_list())


def test_a_condition_restricts_the_people_even_if_it_is_no_stratum():
    theirs = by_pandas(case_list(), strata=["sex"])
    assert_same(
        counts(study(strata="sex")), {key: theirs[key] for key in theirs if key[1] == "all"}
    )


def test_a_table_of_counts_gives_what_its_list_does():
    cases = case_list().assign(age=lambda each: 20 * (each["age"] >= 20) + 45 * (each["age"] >= 65))
    cases["age"] = cases["age"].map({0: "0-19", 20: "20-64", 65: "65+"})
    tallied = cases.groupby(["tract", "site", "histology", "sex", "age"]).size().rename("cases")
    assert_same(counts(study(cases=tallied.reset_index())), counts(study()))


def test_pennsylvania_equals_r():
    theirs = pd.DataFrame(reference("pennlc_expected_and_sir")["counties"]).set_index("county")
    table = analyse_sir(
        shared("pennlc/counties.gpkg"),
        populations=shared("pennlc/strata.csv"),
        strata="race,gender,age",
        study_area=[f"county={each}" for each in theirs.index],
    ).ratios.set_index("site")
    ours = table[["observed", "expected", "ratio", "lower", "upper", "p_by_chance"]]
    np.testing.assert_allclose(
        ours.loc[theirs.index], theirs.drop(columns="p_two_sided"), rtol=1e-7
    )


def test_polygons_a_source_and_a_column_choose_alike_and_several_give_a_grid(tmp_path):
    outline = AREAS[AREAS["tract"].isin(INSIDE)].dissolve()[["geometry"]]
    chosen = counts(study(**LUNG))
    assert_same(counts(study(**LUNG, study_area=outline.to_crs(4326))), chosen)
    middle = outline.centroid.iloc[0]
    assert_same(counts(study(**LUNG, study_area=None, source=middle, radius="1km")), chosen)
    two = pd.concat([outline, AREAS[:3]]).assign(name=["Mill", "Quay", "Quay", "Quay"])
    two[["name", "geometry"]].to_file(tmp_path / "a=b.gpkg")
    result = study(study_area=str(tmp_path / "a=b.gpkg"), out=tmp_path / "out", write="json")
    quay = result.ratios.query("site == 'Quay'").set_index("outcome")["observed"]
    assert quay["Lung"] == by_pandas(case_list(), inside=AREAS["tract"][:3])["Lung", "all"][0]
    assert run_study(tmp_path / "out").to_dict()["table"] == result.to_dict()["table"]


def test_a_planted_excess_is_named_and_own_rates_alone_cannot_be_asked():
    cases = case_list()
    more = cases[cases["tract"].isin(INSIDE) & (cases["site"] == "C34")]
    result = study(cases=pd.concat([cases, more, more], ignore_index=True), outcomes=OUTCOMES[1:4])
    assert list(result.ratios["finding"] == "evidence") == [True, False, False]
    assert "for 1 of the 3 outcomes: Lung (" in " ".join(result.summary().split())
    alone = study(**LUNG, study_area=None)
    assert alone.finding is None and "Rates for the state" in " ".join(alone.summary().split())


def test_twenty_outcomes_with_no_effect_seldom_give_evidence():
    """At the true rate of 2.5% or less, 4 of 12 would come once in 6,000 runs. Unadjusted, most would."""
    rng = np.random.default_rng(0)
    studies = [study_sir.findings(rng, "0.3, reach 0.5", areas=48) for _ in range(12)]
    assert sum("evidence" in each for each in studies) <= 3
    assert sum("inconclusive" in each for each in studies) >= 4


def with_old_ids(cases):
    """The first two tracts inside were once OLD, and some cases have only a ZIP code."""
    is_old = cases["tract"].isin(INSIDE[:2])
    tracts = cases["tract"].mask(is_old, "OLD").mask(cases.index % 50 == 0)
    return cases.assign(tract=tracts, zip=np.where(cases.index % 100 == 0, "01901", "01902"))


def test_a_crosswalk_shares_out_old_tracts_and_zip_codes():
    cases = with_old_ids(case_list())
    tracts = pd.DataFrame({"from": "OLD", "to": [INSIDE[0], "0000"], "weight": [30, 10]})
    zips = pd.DataFrame(
        {"from": [1901, 1902, 1902], "to": ["OLD", INSIDE[3], "9999"], "weight": [1, 0.4, 0.6]}
    )
    result = study(cases=cases, crosswalk=[tracts, zips], outcomes=OUTCOMES[:1])
    old = (cases["tract"] == "OLD").sum()
    staying = cases["tract"].isin(INSIDE).sum()
    assert counts(result)["All", "all"][0] == pytest.approx(staying + 0.75 * (old + 30) + 0.4 * 30)
    account = result.to_dict()["cases"]
    assert account["moved"] == old + 60
    assert account["counted"] + sum(account["excluded"].values()) == pytest.approx(len(cases))


def test_a_crosswalk_moves_people_too():
    people = census()
    is_old = people["tract"].isin(INSIDE[:2])
    merged = people[is_old].groupby(["sex", "age"], as_index=False)["population"].sum()
    people = pd.concat([people[~is_old], merged.assign(tract="OLD")])
    links = pd.DataFrame({"from": "OLD", "to": INSIDE[:2], "weight": [0.3, 0.7]})
    assert_same(counts(study(**LUNG, populations=people, crosswalk=links)), counts(study(**LUNG)))


@pytest.mark.parametrize(
    "advice", [{"missing": "cases:tract=OLD"}, {"select": "cases:tract=@areas"}]
)
def test_cases_left_out_are_warned_of_if_they_could_move_the_ratio(advice):
    cases = case_list()
    is_old = (cases["tract"] == INSIDE[0]) & (cases.index % 2 == 0)  # under 2% of all
    result = study(cases=cases.assign(tract=cases["tract"].mask(is_old, "OLD")), **advice, **LUNG)
    assert any("enough to move a ratio" in each for each in result.warnings)
    few = cases.assign(tract=cases["tract"].mask(cases.index < 3, "OLD"))
    assert not any("move a ratio" in each for each in study(cases=few, **advice, **LUNG).warnings)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"study_area": "tract=0014,0099"}, "no area has '0099'"),
        ({"study_area": None, "source": SOURCE}, "needs a .?radius"),
        ({"study_area": ["tract=0014", AREAS]}, "both a file and"),
        ({"by": "age"}, "needs its groups"),
        ({"by": "age=0-14,15+"}, "cuts across"),
        ({"by": "period=2000-2011"}, "the study covers 2010 to 2013"),
        ({"by": "race"}, "race"),
        ({"outcomes": OUTCOMES.assign(stage="4")}, "no column 'stage'"),
        ({"outcomes": OUTCOMES.assign(name="")}, "name is blank"),
        ({"outcomes": OUTCOMES[-1:].assign(age="0-14"), "rates": state_rates()}, "cuts across"),
        ({"rates": state_rates().query("outcome != 'Lung'")}, "no rates of 'Lung'"),
        ({"rates": state_rates()[:6].drop(columns="outcome")}, "a column `outcome`"),
        ({"crosswalk": pd.DataFrame({"from": ["A", "B"], "to": ["B", "A"]})}, "circle"),
        ({"crosswalk": pd.DataFrame({"from": "A", "to": INSIDE})}, "several areas"),
        ({"crosswalk": pd.DataFrame({"from": INSIDE, "to": "A"})}, "nothing would move"),
        ({"cases": with_old_ids(case_list())}, "crosswalk"),
    ],
)
def test_bad_input_names_its_cure(options, message):
    with pytest.raises(InputError, match=message):
        study(**options)


def test_an_outcome_with_no_cases_has_a_row_only_if_rates_are_given():
    options = {"outcomes": OUTCOMES[1:3].assign(site=["C34", "C99"])}
    assert counts(study(**options, rates=state_rates()))["Brain", "all"][0] == 0
    without = study(**options)
    assert list(counts(without)) == [("Lung", "all")]
    assert any("Brain" in each and "left out" in each for each in without.warnings)


def test_notes_and_names_stay_text_in_both_reports(tmp_path):
    notes = f"# Next steps\n\n1. **Call** {HOSTILE}\n2. [us](javascript:x) ![a](http://x/a.png)"
    (tmp_path / "notes.md").write_text(notes, "utf-8")
    outcomes = OUTCOMES[1:3].assign(name=[HOSTILE, "Brain"])
    out = tmp_path / "out"
    study(outcomes=outcomes, notes=tmp_path / "notes.md", out=out, write="gpkg,report,public,docx")
    for folder in (out, out / "public"):
        page = (folder / "report.html").read_text("utf-8")
        assert ">Next steps</h2>" in page and "<strong>Call</strong>" in page
        assert not any(each in page for each in ("<img src=x", 'href="javascript', 'src="http'))
        paragraphs = [each.text for each in docx.Document(folder / "report.docx").paragraphs]
        assert any(each.startswith("1.\tCall =<img src=x") for each in paragraphs)
        assert pd.read_csv(folder / "table.csv")["outcome"][0] == f"'{HOSTILE}"
    assert len(gpd.read_file(out / "results.gpkg", layer="study_areas")) == 1


def test_areas_with_several_outcomes_opens_on_the_same_table(tmp_path):
    files = {"cases": case_list(), "populations": census(), "outcomes": OUTCOMES}
    options = files | {"strata": "age,sex", "source": SOURCE, "radius": "1.5km"}
    result = analyse_areas(AREAS, **options, **QUICK | {"bootstrap": 0})
    result.save(tmp_path, write="report,public")
    assert_same(counts(result), counts(analyse_sir(AREAS, **options)))
    page = (tmp_path / "report.html").read_text("utf-8")
    assert page.count("<p><strong>") == 1 and page.count("<details>") == 7
    assert page.count("<figure><img") <= 8
    assert len(pd.read_csv(tmp_path / "public/table.csv")) == 7
