"""Totals and repeats are never added in, and disjoint rows always are."""

import numpy as np
import pandas as pd
import pytest

from geosource import InputError
from tests.inputs.reading import (
    AREAS,
    IDS,
    PLACES,
    by_area,
    counts,
    grid,
    people_in,
    sample,
    standardised,
    with_total,
)

SEXES, AGES = ["Male", "Female"], ["0-17", "18-49", "50-79", "80+"]
RACES = ["White", "Black", "Asian"]


@pytest.mark.parametrize("label", ["Male and female", "Persons", "Gesamt", "9", "0", "", "T"])
def test_a_total_of_the_sexes_is_left_out_whatever_it_is_called(label):
    parts = grid("cases", sex=SEXES)
    assert counts(cases=with_total(parts, "sex", label)).observed == by_area(parts)


@pytest.mark.parametrize("levels", [RACES, [1, 2, 3]])
@pytest.mark.parametrize("label", ["All races", "Everyone", 99, ""])
@pytest.mark.parametrize("column", ["race", "Gruppe"])
def test_a_total_in_any_other_column_is_left_out(levels, label, column):
    parts = grid("cases", **{column: levels})
    assert counts(cases=with_total(parts, column, label)).observed == by_area(parts)
    parts = grid("population", 2000, **{column: levels})
    assert people_in(with_total(parts, column, label)) == by_area(parts)


def test_subtotals_and_totals_in_several_columns_at_once():
    parts = grid("cases", sex=SEXES, age=AGES, cause=list("ABCDE"), year=[2015, 2016])
    table = with_total(parts, "cause", "A or B", ["A", "B"])
    table = pd.concat([table, with_total(parts, "cause", "Any").iloc[len(parts) :]])
    for column, label in (("sex", "3"), ("age", "999"), ("year", "2015-2016")):
        table = with_total(table, column, label)
    assert counts(cases=table.sample(frac=1, random_state=0)).observed == by_area(parts)


@pytest.mark.parametrize("seed", range(25))
def test_small_disjoint_counts_are_added_though_some_agree_by_chance(seed):
    parts = grid("cases", (0.5, 1, 3)[seed % 3], seed, cause=list("ABCDEF")[: 3 + seed % 4])
    table = parts[parts["cases"] > 0] if seed % 2 else parts
    assert counts(cases=table).observed == by_area(parts)


def test_ages_that_cannot_overlap_are_added_even_if_one_is_the_sum_of_two():
    table = grid("cases", age=AGES[1:]).assign(cases=[3, 5, 2] * 8)
    assert counts(cases=table).observed == [10] * 8


def test_a_match_too_slight_to_prove_is_asked_about_and_select_settles_it():
    table = pd.DataFrame({"area": IDS[0], "group": list("ABC"), "cases": [1, 2, 3]})
    with pytest.raises(
        InputError, match=r"column 'group': 'C' may be the total.*--select 'cases:group"
    ):
        counts(cases=table)
    assert counts(cases=table, select="cases:group=A,B,C").observed[0] == 6


@pytest.mark.parametrize(
    ("column", "levels", "label", "of"),
    [
        ("age", AGES, "18 years and over", AGES[1:]),
        ("AgeGroup", AGES, "Under 50", AGES[:2]),
        ("band", AGES, "50+", AGES[2:]),
        ("year", ["2015", "2016", "2017"], "2015-2017", None),
        ("Period", ["2010-2014", "2015-2019"], "2010-2019", None),
        ("icd", ["C33", "C34.1", "C34.9", "C50"], "C33-C34", ["C33", "C34.1", "C34.9"]),
        ("icd", ["C34.1", "C34.9", "C50"], "C34", ["C34.1", "C34.9"]),
    ],
)
def test_a_band_that_holds_others_is_counted_once(column, levels, label, of):
    parts = grid("cases", **{column: levels})
    assert counts(cases=with_total(parts, column, label, of)).observed == by_area(parts)


@pytest.mark.parametrize(
    "levels",
    [
        {"age": ["0-39", "30-64", "65+"]},
        {"period": ["2010-2012", "2011-2013"]},
        {"icd": ["C00-C40", "C33-C50"]},
    ],
)
def test_bands_that_partly_overlap_are_refused(levels):
    with pytest.raises(InputError, match=f"column '{next(iter(levels))}'.* overlap"):
        counts(cases=grid("cases", **levels))


def test_bands_that_share_an_end_and_codes_of_mixed_length_are_disjoint():
    for levels in ({"age": ["0-5", "5-10", "10-15"]}, {"icd": ["C34", "C34.1", "C34.9"]}):
        table = grid("cases", **levels)
        assert counts(cases=table).observed == by_area(table)


def test_a_total_stands_in_for_parts_that_are_suppressed_or_only_some():
    parts = grid("cases", sex=SEXES)
    table = with_total(parts, "sex", "Total").astype(str)
    table.loc[0, "cases"] = "Suppressed"
    assert counts(cases=table.drop(index=3)).observed == by_area(parts)
    sites = grid("cases", site=["Lung", "Breast", "Rest"])
    found = counts(cases=with_total(sites, "site", "All cancers").query("site != 'Rest'"))
    assert found.observed == by_area(sites) and "the total was used" in found.warnings


def test_words_alone_make_no_total():
    table = grid("cases", type=["ALL", "AML", "All other"])
    table.loc[table["type"] == "ALL", "cases"] *= 9
    assert counts(cases=table).observed == by_area(table)


def test_rounded_totals_and_overlapping_groups_of_people():
    parts = grid("population", 2000, race=RACES)
    rounded = with_total(parts, "race", "0").assign(
        population=lambda t: 5 * (t["population"] / 5).round()
    )
    assert people_in(rounded) == by_area(rounded[: len(parts)])
    hispanic = grid("population", 500, race=["Hispanic"])
    assert people_in(pd.concat([with_total(parts, "race", "Total"), hispanic])) == by_area(parts)


@pytest.mark.parametrize("column", ["Cause of death", "quarter", "Drug"])
def test_a_population_repeated_for_each_cause_counts_once(column):
    people, deaths = (
        grid("population", 2000, sex=SEXES),
        grid("deaths", 3, 1, sex=SEXES, **{column: list("ABC")}),
    )
    table = deaths.merge(people)
    found = counts(
        PLACES, populations=table.query(f"deaths > 0 or `{column}` == 'A'"), strata="sex"
    )
    assert found.observed == by_area(deaths)
    assert found.expected == pytest.approx(standardised(deaths, people, ["sex"]))


def test_levels_that_may_be_the_same_people_or_no_people_are_refused():
    base = grid("population", 2000, variant=["principal"])
    high = base.assign(variant="high", population=(1.03 * base["population"]).round())
    for other in (high, base.assign(variant="Percent", population=100.0)):
        with pytest.raises(InputError, match="column 'variant'"):
            people_in(pd.concat([base, other]))
    assert people_in(pd.concat([base, high]), select="populations:variant=principal") == by_area(
        base
    )


def test_two_ways_of_dividing_the_same_cases_are_refused():
    sexes = grid("cases", group=SEXES).assign(kind="by sex")
    total = np.array(by_area(sexes.drop(columns="kind")))
    races = grid("cases", group=RACES[:2]).assign(
        kind="by race", cases=np.c_[total - 7, 7 + 0 * total].ravel()
    )
    with pytest.raises(InputError, match=r"column '(kind|group)'"):
        counts(cases=pd.concat([sexes, races]))


def test_a_file_pasted_twice_is_refused_and_batches_are_added():
    table = grid("cases")
    with pytest.raises(InputError, match="repeated"):
        counts(cases=pd.concat([table, table]))
    batches = pd.concat([table, grid("cases", seed=1)])
    assert counts(cases=batches).observed == by_area(batches)


@pytest.mark.parametrize("name", ["Total", "42000"])
def test_a_row_for_the_whole_region_is_no_area(name):
    table = grid("cases")[1:]
    assert counts(
        cases=pd.concat([table, pd.DataFrame({"area": [name], "cases": table["cases"].sum()})])
    ).observed == by_area(table)
    areas = AREAS.assign(observed=by_area(table))
    whole = (
        areas[["population", "observed"]].sum().to_frame().T.assign(id=name, x=402_000, y=301_000)
    )
    assert counts(pd.concat([areas, whole], ignore_index=True)).ids == IDS


LIST = pd.DataFrame({"area": IDS * 2, "age": 50, "year": 2015, "site": "C34"})


@pytest.mark.parametrize("column", ["id", "case_id", "Patient ID", "tumour_id"])
def test_a_case_listed_twice_under_its_id_counts_once(column):
    cases = LIST.assign(**{column: range(100, 116)}, treatment="surgery")
    again = pd.concat([cases, cases[:1], cases[1:2].assign(treatment="radiotherapy")])
    assert counts(cases=again).observed == [2] * 8
    moved = pd.concat([cases, cases[:1].assign(area=IDS[1])])
    with pytest.raises(InputError, match="one case is listed with different places"):
        counts(cases=moved)
    assert sum(counts(cases=moved, column="cases:id=").observed) == 17


def test_like_rows_with_no_id_and_second_tumours_are_separate_cases():
    for ids in (
        {},
        {"Id": 0},
        {"id": [1] * 8 + [2] * 8},
        {"patient_id": [*range(8)] * 2, "site": ["C34"] * 8 + ["C50"] * 8},
    ):
        assert counts(cases=LIST.assign(**ids)).observed == [2] * 8


def test_a_works_listed_for_each_chemical_or_year_is_one_source():
    areas = AREAS.assign(observed=3)
    rows = pd.DataFrame(
        {
            "Facility name": ["A", "A", "a", "B", "B"],
            "x": [4e5, 4e5, 400_030, 403e3, 409e3],
            "y": 3e5,
            "chemical": list("vwxyz"),
        }
    )
    sources = counts(areas, sources=rows).sources
    assert sources.names == ("A", "B (1)", "B (2)")
    with pytest.raises(InputError, match="'chemical' differs among the rows of one source"):
        sources.groups("chemical")
    assert len(counts(areas, sources=rows[:2].drop(columns="Facility name")).sources) == 1
    assert len(counts(areas, sources=rows[:2].assign(**{"Facility name": ["A", "C"]})).sources) == 2


def test_areas_absent_from_a_file_with_no_small_counts_are_a_warning():
    table = grid("cases")[2:]
    assert "2 areas have no row" in counts(cases=table).warnings
    assert counts(cases=table.assign(cases=[1, 2, 3] * 2)).warnings == ""


def test_a_total_with_a_few_unknowns_in_it_is_not_added_in():
    extra = np.array([0, 1, 0, 2, 0, 0, 1, 3])
    for column, levels in (("sex", SEXES), ("sex", ["1", "2"]), ("race", RACES)):
        parts = grid("cases", **{column: levels})
        table = with_total(parts, column, "9")
        table.loc[len(parts) :, "cases"] += extra
        if column == "sex":
            assert counts(cases=table).observed == (by_area(parts) + extra).tolist()
        else:
            with pytest.raises(InputError, match="column 'race': '9' may be the total"):
                counts(cases=table)


@pytest.mark.parametrize("levels", [["0", "1"], ["w", "m"], ["0", "1", "2"]])
@pytest.mark.parametrize("lead", [1, 1.02, 1.3])
def test_the_larger_sex_is_no_total(levels, lead):
    table = grid("population", 2000).merge(pd.DataFrame({"sex": levels}), how="cross")
    shares = np.tile([lead, 1, 0.02][: len(levels)], 8)
    if len(levels) == 3:  # 2 is then the code for unknown
        shares *= np.random.default_rng(0).uniform(0.9, 1.1, 24)
    table["population"] = (table.pop("population") * shares).round()
    assert people_in(table) == by_area(table)


@pytest.mark.parametrize(
    ("column", "levels", "sums"),
    [
        ("age", AGES, {"Children": AGES[:1], "Adults": AGES[1:], "Older": AGES[2:]}),
        ("age", list("1234"), {"5": ["1", "2"]}),
        ("year", ["2010", "2011", "2012"], {"2010-12": None}),
        ("Time period", ["2010", "2011"], {"2010 - 12": None}),
        ("date", ["2015-01", "2015-02", "2016-01"], {"2015": ["2015-01", "2015-02"]}),
        ("Population", RACES, {"Everyone": None}),
        ("Place of deaths", ["Home", "Hospital"], {"Anywhere": None}),
    ],
)
def test_subtotals_of_ages_and_dates_whatever_their_labels(column, levels, sums):
    parts = grid("cases", **{column: levels})
    added = [with_total(parts, column, label, of)[len(parts) :] for label, of in sums.items()]
    table = pd.concat([parts, *added])
    if "Children" in sums:  # it only repeats one band, which proves nothing
        with pytest.raises(InputError, match="'Children' stands beside"):
            counts(cases=table)
        table = table[table["age"] != "Children"]
    assert counts(cases=table).observed == by_area(parts)


@pytest.mark.parametrize("mean", [0.3, 2, 30])
def test_a_tree_of_sites_as_seer_stat_writes_it(mean):
    tree = {"Digestive": ["Stomach", "Colon", "Liver"], "Respiratory": ["Larynx", "Lung"]}
    sites = [*tree["Digestive"], *tree["Respiratory"], "Breast"]
    parts = grid("Count", mean, 3, Sex=SEXES, Site=sites, Year=["2015", "2016"])
    table = pd.concat(
        [parts, *(with_total(parts, "Site", *each)[len(parts) :] for each in tree.items())]
    )
    table = with_total(with_total(table, "Sex", "Male and female"), "Year", "2015-2016")
    assert counts(cases=table).observed == by_area(parts)


@pytest.mark.parametrize(
    "label", ["Total hip replacement", "All terrain", "Both", "All remaining", "Others combined"]
)
def test_a_real_level_that_is_worded_like_a_total_is_added(label):
    table = grid("cases", kind=[label, "B", "C"])
    if "remaining" in label:
        table.loc[table["kind"] == label, "cases"] *= 9
    assert counts(cases=table).observed == by_area(table)


@pytest.mark.parametrize(
    "levels",
    [
        {"period": ["2008-10", "2009-11", "2010-12"]},
        {"Measure": ["Incidence", "Mortality"]},
        {"STNAME": ["Ohio", "Iowa"]},
        {"group": [*SEXES, "White", "Black"]},
    ],
)
def test_levels_that_cannot_be_shown_to_be_disjoint_are_refused(levels):
    with pytest.raises(InputError, match=f"column '{next(iter(levels))}'"):
        counts(cases=grid("cases", **levels))


def test_two_ways_of_dividing_the_same_cases_in_one_column_are_refused():
    cells = grid("cases", home=["Urban", "Rural"], race=RACES[:2])
    table = pd.concat(
        cells.rename(columns={each: "group"})
        .groupby(["area", "group"], as_index=False)["cases"]
        .sum()
        for each in ("home", "race")
    )
    with pytest.raises(InputError, match=r"column 'group'.*add up to the same"):
        counts(cases=table)


def test_levels_that_recode_merges_are_added():
    table = grid("population", 2000, race=RACES)
    assert people_in(table, recode="populations:race:Black=Other,Asian=Other") == by_area(table)


@pytest.mark.parametrize("levels", [{"sex": SEXES}, {"race": RACES}])
def test_an_areas_population_on_each_of_its_rows_of_deaths_counts_once(levels):
    people = grid("population", 3000)
    assert people_in(grid("deaths", **levels).merge(people)) == by_area(people)


@pytest.mark.parametrize(
    "column", ["Registry ID", "MRN", "Record number", "PSEUDO_TUMOURID", "uid"]
)
def test_ids_of_cases_go_by_many_names(column):
    cases = LIST.assign(**{column: [f"K{number}" for number in range(16)]})
    assert counts(cases=pd.concat([cases, cases[:2]])).observed == [2] * 8


def test_the_id_of_a_registry_is_no_cases():
    assert counts(cases=LIST.assign(**{"Registry ID": [1501, 1502] * 8})).observed == [2] * 8


@pytest.mark.parametrize("levels", [{"year": [2015, 2016]}, {"sex": SEXES}, {"age": AGES}])
def test_cases_with_a_column_for_each_group_are_counts(levels):
    table = grid("cases", **levels)
    across = table.pivot(index="area", columns=next(iter(levels)), values="cases")
    assert counts(cases=across.reset_index()).observed == by_area(table)


def test_counts_under_an_unusual_heading_are_not_taken_for_a_list_in_silence():
    with pytest.raises(InputError, match="--observed 'N'"):
        counts(cases=grid("N", sex=SEXES)[1:])
    assert sum(counts(cases=grid("N", sex=SEXES), column="cases:observed=").observed) == 16
    with pytest.raises(InputError, match=r"observed.'Anzahl'"):
        counts(cases=grid("Anzahl", sex=SEXES))
    assert counts(cases=LIST.assign(id=range(16), N=[0, 1, 2, 3] * 4)).observed == [2] * 8


def test_a_works_id_shows_one_works_and_two_stacks_stay_two():
    areas, near = AREAS.assign(observed=3), {"x": [4e5, 400_040], "y": 3e5}
    listed = pd.DataFrame(
        {"TRIFD": "X1", "name": ["Acme", "ACME Ltd"], "chemical": ["a", "b"]} | near
    )
    assert counts(areas, sources=listed).sources.names == ("Acme",)
    assert len(counts(areas, sources=pd.DataFrame({"name": "Stack"} | near)).sources) == 2


def test_a_person_listed_twice_counts_once():
    people = PLACES.assign(case=[1, 1, 1, 0, 0, 0, 0, 0])
    assert sample(pd.concat([people, people[:1]])).sizes == (3, 5)
    with pytest.raises(InputError, match="an id is repeated"):
        sample(pd.concat([people, people[:1].assign(case=0)]))
