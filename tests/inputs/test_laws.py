"""Laws that hold in any language. The made-up words here are in none, so no list of words can help."""

import numpy as np
import pandas as pd
import pytest

from tests.inputs.reading import (
    AREAS,
    IDS,
    ONE_RATE,
    PLACES,
    by_area,
    counts,
    cure,
    grid,
    people_in,
    refusal,
    standardised,
    with_total,
    written,
)

SEXES = ["male", "female"]
AGES = ["0-4", "5-19", "20-64", "65-84", "85+"]
PEOPLE = grid("population", 2000, sex=SEXES, age=AGES)
CASES = grid("cases", 9, 1, sex=SEXES, age=AGES)
TRUTH = standardised(CASES, PEOPLE, ["sex", "age"])


def expected(populations, **options):
    options = {"cases": CASES, "strata": "age,sex"} | options
    return counts(PLACES, populations=populations, **options).expected


def across(heading, people=PEOPLE, sexes=SEXES, ages=AGES):
    """The people with a column for each sex and age, which are spelt as given."""
    spelt = people.replace({"sex": dict(zip(SEXES, sexes)), "age": dict(zip(AGES, ages))})
    labels = [heading.format(sex=sex, age=age) for sex, age in spelt[["sex", "age"]].to_numpy()]
    table = people.assign(label=labels).pivot(index="area", columns="label", values="population")
    return table[list(dict.fromkeys(labels))].reset_index()


# A column has one role.


def test_a_count_of_cases_is_not_the_people_too():
    cases = grid("Count")
    people = by_area(grid("population", 5000, 1))
    table = cases.assign(Value=1e5 * cases["Count"] / people, Denominator=people)
    for options in ({}, {"observed": "Count"}):
        found = counts(PLACES, populations=table, **ONE_RATE, **options)
        assert found.observed == by_area(cases)
        assert 1000 * found.expected == pytest.approx(people)
    table = table.rename(columns={"Denominator": "Nevner"})
    assert (
        cure(refusal(counts, PLACES, populations=table, observed="Count"), "population") == "Nevner"
    )
    assert "both" in refusal(
        counts, PLACES, populations=table, observed="Count", population="Count"
    )


# A table with a row for each area and group is no list.


@pytest.mark.parametrize(
    "levels",
    [
        {},
        {"zil": ["a", "b", "c"]},
        {"zil": [1, 2], "vor": [2018, 2019]},
        {"sex": SEXES, "age": AGES},
    ],
)
@pytest.mark.parametrize("numbered", [False, True])
def test_counts_under_any_heading_are_no_list(levels, numbered):
    parts = grid("Kazoj", 12, **levels)
    table = parts.assign(_id=range(len(parts))) if numbered else parts
    assert cure(refusal(counts, cases=table), "observed") == "Kazoj"
    if "vor" not in levels:
        assert counts(cases=table, observed="Kazoj").observed == by_area(parts)


def test_counts_without_their_rows_of_zeros_are_no_list():
    table = grid("Kazoj", 1, zil=list("abcd"), vor=list("xyz")).query("Kazoj > 0")
    assert "'Kazoj'" in refusal(counts, cases=table)


@pytest.mark.parametrize("seed", range(6))
def test_a_list_with_whole_numbers_is_still_a_list(seed):
    rng = np.random.default_rng(seed)
    size = (12, 40, 300)[seed % 3]
    columns = {"zil": rng.choice(["a", "b"], size), "jaroj": rng.integers(20, 90, size)}
    table = pd.DataFrame(
        {"area": rng.choice(IDS, size), "stadio": rng.integers(1, 5, size)} | columns
    )
    assert sum(counts(cases=table).observed) == size


# Wide columns cover everybody once, or match a total.


@pytest.mark.parametrize(
    ("heading", "sexes", "ages"),
    [
        ("Age_{age}_{sex}", "MF", ["0_4_yr", "5_19_yr", "20_64_yr", "65_84_yr", "85ov"]),
        ("{sex}_{age}", "MW", ["0_4", "5_19", "20_64", "65_84", "85plus"]),
        ("{sex}{age}", "HM", ["0a4", "5a19", "20a64", "65a84", "85ymas"]),
        ("P20_{sex}_{age}", "HF", ["00_04", "05_19", "20_64", "65_84", "85P"]),
        (
            "{sex} {age}",
            ["Männer", "Frauen"],
            ["sub 5", "5 ĝis 20", "20 ĝis 65", "65 ĝis 85", "85 kaj pli"],
        ),
    ],
)
def test_the_ends_of_a_run_of_ages_are_read_from_their_neighbours(heading, sexes, ages):
    table = across(heading, sexes=sexes, ages=ages)
    assert people_in(table) == by_area(PEOPLE)
    assert expected(table) == pytest.approx(TRUTH)


def test_runs_for_unknown_sexes_are_added_only_if_a_total_shows_it():
    table = across("{sex}_{age}", sexes=["viroj", "inoj"])
    assert "'viroj_0-4', 'inoj_0-4'" in refusal(people_in, table)
    assert people_in(table.assign(sumo=by_area(PEOPLE))) == by_area(PEOPLE)
    both = PEOPLE.pivot_table("population", "area", "age", "sum").add_prefix("chiuj_")
    assert people_in(table.merge(both.reset_index())) == by_area(PEOPLE)
    renamed = "populations:headings:viroj_*=M*,inoj_*=F*"
    assert expected(table, recode=renamed) == pytest.approx(TRUTH)


def test_one_known_sex_is_not_everybody():
    table = across("{sex}_{age}", sexes=["M", "inoj"])
    assert "'inoj_0-4'" in refusal(people_in, table)
    alone = table.loc[:, ~table.columns.str.startswith("inoj")]
    found = counts(PLACES.assign(observed=1), populations=alone)
    assert "leave out the other sex" in found.verdict


def test_ages_that_stop_short_are_not_everybody():
    young = PEOPLE[PEOPLE["age"].isin(AGES[:3])]
    for table in (across("{sex} {age}", young), young):
        assert "ages 65+" in counts(PLACES.assign(observed=1), populations=table).verdict
        chosen = counts(PLACES.assign(observed=1), populations=table, select="populations:age=0-64")
        assert "65" not in chosen.warnings


@pytest.mark.parametrize("heading", ["POP_{:02}", "loĝ{:02}"])
def test_two_digits_in_a_heading_may_be_a_year(heading):
    years = range(8, 19)
    table = pd.DataFrame({"area": IDS} | {heading.format(n): 100 * n + np.arange(8) for n in years})
    renamed = cure(refusal(people_in, table), "recode")
    assert people_in(table, recode=renamed) == (1500 + np.arange(8)).tolist()


def test_years_across_under_any_heading():
    table = pd.DataFrame({"area": IDS, "Loĝantoj 2014": 100, "Loĝantoj 2016": 300, "Areo": 7})
    assert people_in(table) == [200] * 8


def test_headings_that_say_nothing_can_be_renamed():
    table = across("{sex}{age}", sexes="ab", ages="vwxyz")
    names = [f"{sex}{age}" for sex in "MF" for age in AGES]
    renamed = ",".join(f"{old}={new}" for old, new in zip(table.columns[1:], names))
    assert "headings:" in refusal(expected, table)
    assert expected(table, recode=f"populations:headings:{renamed}") == pytest.approx(TRUTH)


def test_ages_down_the_rows_and_sexes_across():
    rows = with_total(PEOPLE, "age", "999").pivot(
        index=["area", "age"], columns="sex", values="population"
    )
    table = rows.set_axis(["Sumo inoj", "Sumo viroj"], axis=1).assign(Sumo=rows.sum(axis=1))
    renamed = "populations:headings:Sumo viroj=male,Sumo inoj=female"
    assert expected(table.reset_index(), recode=renamed) == pytest.approx(TRUTH)


def test_a_dash_is_zero_where_the_total_proves_it_and_one_recode_reaches_every_column():
    parts = grid("cases", 1, year=[2016, 2017, 2018])
    table = parts.pivot(index="area", columns="year", values="cases")
    dashed = table.astype(str).replace("0", "-")
    assert counts(cases=dashed.assign(Sumo=by_area(parts)).reset_index()).observed == by_area(parts)
    for unproved in (dashed, dashed.assign(Total=np.add(by_area(parts), 1))):
        recoding = cure(refusal(counts, cases=unproved.reset_index()), "recode")
        assert counts(cases=unproved.reset_index(), recode=recoding).observed == by_area(parts)


# People are never added over dates, or to an average.


@pytest.mark.parametrize(
    ("column", "dates"),
    [
        ("TIME_PERIOD", ["2015-01", "2015-04", "2015-07", "2015-10"]),
        ("date", ["2015Q1", "2015Q3"]),
        ("Tempo", ["2015K1", "2015K2", "2015K3"]),
        ("Dato", ["1 de januaro 2015", "1 de julio 2015"]),
        ("Tago", ["30.06.2015", "31.12.2015"]),
    ],
)
def test_people_are_averaged_over_the_dates_of_a_year(column, dates):
    table = grid("population", 2000, sex=SEXES, **{column: dates})
    assert people_in(table) == pytest.approx(np.divide(by_area(table), len(dates)))


def test_censuses_under_any_heading_are_not_added():
    table = grid("population", 2000, Jaro=[1995, 2005, 2015])
    assert people_in(table) == by_area(table[2::3])
    cohorts = {"column": "populations:date=", "select": "populations:Jaro=1995,2005,2015"}
    assert people_in(table, **cohorts) == by_area(table)


@pytest.mark.parametrize("cohorts", [["1940-1959", "1960-1979"], range(1920, 2016)])
def test_people_are_added_over_their_years_of_birth(cohorts):
    table = grid("population", 200, Naskiĝo=cohorts)
    assert people_in(table) == by_area(table)


def test_a_code_that_looks_like_a_year_is_no_date():
    table = grid("cases", sex=SEXES)
    table.insert(0, "Regiono", [2001] * 8 + [2015] * 8)
    assert counts(cases=table.drop(columns="Regiono"), period="2015").observed == by_area(table)
    assert counts(cases=table, period="2015", column="cases:date=").observed == by_area(table)
    assert "taken as the date" not in counts(cases=table).warnings


@pytest.mark.parametrize("column", ["quarter", "Kvarono"])
def test_parts_of_a_year_in_a_column_of_their_own_are_not_added(column):
    table = grid("population", 2000, year=[2015]).merge(
        pd.DataFrame({column: [1, 2, 3]}), how="cross"
    )
    table["population"] += 5 * table[column]
    assert f"column '{column}'" in refusal(people_in, table)


@pytest.mark.parametrize(("label", "value"), [("Median age", 41), ("Meza aĝo", 41.3)])
@pytest.mark.parametrize("has_totals", [False, True])
def test_a_median_is_not_added(label, value, has_totals):
    table = (
        with_total(with_total(PEOPLE, "age", "All ages"), "sex", "Total") if has_totals else PEOPLE
    )
    medians = table[table["age"] == "85+"].assign(age=label, population=value)
    table = pd.concat([table, medians])
    assert people_in(table) == by_area(PEOPLE)
    assert expected(table) == pytest.approx(TRUTH)


def test_one_mistyped_label_does_not_let_a_total_or_a_census_be_added():
    table = with_total(PEOPLE, "age", "All ages")
    table.loc[len(PEOPLE), "age"] = "All\u00a0ages"
    assert people_in(table) == by_area(PEOPLE)
    table.loc[len(PEOPLE), "age"] = "Al ages"
    assert "'Al ages' may be the total" in refusal(people_in, table)
    censuses = grid("population", 2000, Jaro=["1995", "2005", "2015"])
    censuses.loc[0, "Jaro"] = "n/a"
    assert "column 'Jaro'" in refusal(people_in, censuses)


def test_what_may_be_an_average_is_asked_about():
    medians = PEOPLE[PEOPLE["age"] == "85+"].assign(age="Meza aĝo", population=41)
    assert "'Meza aĝo' may be an average" in refusal(people_in, pd.concat([PEOPLE, medians]))
    table = grid("population", 2000, zil=["a", "b"]).astype({"population": float})
    table.loc[1::2, "population"] = 2.4
    assert "'b' may be an average" in refusal(people_in, table)


def test_sexes_in_any_language_get_a_cure_that_works():
    table = grid("population", 2000).merge(pd.DataFrame({"Sekso": ["viroj", "inoj"]}), how="cross")
    table["population"] = table.pop("population") + np.arange(16)
    assert people_in(table, column=cure(refusal(people_in, table), "column")) == by_area(table)


@pytest.mark.parametrize(
    "ages",
    [
        [
            "Less than 5 years",
            "From 5 to 19 years",
            "From 20 to 64 years",
            "From 65 to 84 years",
            "85 or over",
        ],
        ["0-4 år", "5-19 år", "20-64 år", "65-84 år", "85+ år"],
        ["malpli ol 5", "5 ĝis 19 jaroj", "20 ĝis 64 jaroj", "65 ĝis 84 jaroj", "pli ol 84"],
        ["Y_LT5:Young", "Y5-19:5 to 19 years", "Y20-64:Grown", "Y65-84:Old", "Y_GE85:85 and over"],
    ],
)
def test_ages_and_sexes_are_known_by_their_labels(ages):
    spelt = {"age": dict(zip(AGES, ages)), "sex": {"male": "M:Men+", "female": "F:Women+"}}
    table = with_total(PEOPLE, "sex", "T:Total").replace(spelt)
    assert expected(table.rename(columns={"age": "Aĝo", "sex": "Sekso"})) == pytest.approx(TRUTH)


def test_a_blank_population_is_not_zero_whatever_stands_beside_it():
    table = PEOPLE.astype(str).assign(status="final")
    table.loc[4, ["population", "status"]] = "", "missing"
    assert "column 'population'" in refusal(expected, table)


@pytest.mark.parametrize("code", [-99_999_999, 99_999_999, 65535])
def test_a_code_for_no_value_is_no_count_or_covariate(code):
    values = [code, *range(30, 37)]
    assert "column 'population'" in refusal(counts, AREAS.assign(observed=1, population=values))
    found = counts(AREAS.assign(observed=1, share=values), covariate="share")
    assert found.ids == IDS[1:] and str(code) in found.warnings


def test_a_true_count_that_is_spelt_like_a_code_can_be_kept():
    areas = AREAS.assign(observed=1, population=[9999, *range(30, 37)])
    assert counts(areas, recode=cure(refusal(counts, areas), "recode")).ids == IDS


# A selected label lies wholly within the range.


@pytest.mark.parametrize(
    ("labels", "terms"),
    [
        (["C00-C06", "C07-C14", "C50", "C00-C97"], "C00-C14"),
        (["Buŝo (C00-C06)", "Gorĝo (C07, C09)", "Mamo (C50)", "Ĉio (C00-C97)"], "C0*"),
        (["C33-C34 Lung", "C32 Larynx", "C50 Breast", "C30-C39 Respiratory"], "C32-C33,C34"),
        (["C00-06", "C07_C14", "C14-C20", "C00-97"], "C00-C14"),
        (["140-145", "146-149", "174", "140-208"], "140-149"),
        (["140", "141", "174", "140-208"], "14*"),
    ],
)
def test_a_range_takes_in_no_wider_label(labels, terms):
    table = grid("cases", code=labels)
    wanted = by_area(table[table["code"].isin(labels[:2])])
    assert counts(cases=table, select=f"cases:code={terms}").observed == wanted
    assert counts(cases=table, outcome=f"some=code:{terms}").observed == wanted


def test_what_is_left_out_does_not_come_back_in_a_total():
    parts = grid("cases", code=["C34", "C44", "C50"])
    wanted = by_area(parts[parts["code"] != "C44"])
    for total in ("All cancers", "C00-C97"):
        table = with_total(parts, "code", total)
        assert counts(cases=table, select="cases:code!=C44*").observed == wanted
        assert counts(cases=table, select="cases:code!=C44").observed == wanted


@pytest.mark.parametrize("column", ["year", "Period"])
@pytest.mark.parametrize("spans", [["2009-11"], ["2001-05", "2006-08"]])
def test_a_short_span_is_several_years(column, spans):
    years = 3 if len(spans) == 1 else 8
    cases = grid("cases", **{column: spans})
    found = counts(
        PLACES, cases=cases, populations=AREAS[["id", "population"]], rates=ONE_RATE["rates"]
    )
    assert 1000 * found.expected == pytest.approx(years * AREAS["population"])


@pytest.mark.parametrize(
    "names",
    [
        ["ALL (C91.0)", "AML (C92.0)"],
        ["All leukaemia (C91-C95)", "Lymphoma (C81-C85)"],
        ["ALL, B-cell", "AML"],
    ],
)
def test_a_disease_named_all_is_no_total(names):
    table = grid("cases", kind=names)
    table.loc[::2, "cases"] *= 9
    assert counts(cases=table).observed == by_area(table)


# A row that holds an area's id is no footnote.


def test_the_last_cases_are_no_footnotes(tmp_path):
    names = [f"Upper and Lower Mill Ward {letter}" for letter in "ABCDEFGH"]
    rows = [f"{name},40,F" for name in names[:6] * 2] + [f"{names[6]},,M", f"{names[7]},,"]
    text = "\n".join(["ward,age,sex", *rows, "Source: made up for this test"])
    found = counts(AREAS.assign(id=names), cases=written(tmp_path, "list.csv", text))
    assert found.observed == [2] * 6 + [1, 1]


# Losses reach the last line of a check.


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "No problem was found"),
        ({"select": "cases:code=C34,C99"}, "'C99'"),
        ({"outcome": "some=code:C34,C99"}, "'C99'"),
        ({"missing": f"cases:area={IDS[0]}"}, "no area"),
        ({"period": "2015"}, "8 cases not counted"),
    ],
)
def test_a_loss_of_cases_or_an_idle_selection_is_in_the_verdict(options, words):
    cases = pd.DataFrame({"area": IDS * 2, "code": "C34", "year": [2015] * 8 + [2016] * 8})
    assert words in counts(cases=cases, **options).verdict


# Options reach counts in columns, or are refused.


def test_the_reference_region_gives_the_rate_for_counts_in_columns():
    areas = AREAS.assign(observed=[20] * 4 + [10] * 4, population=1000)
    options = {"radius": "2.6km", "reference_region": "outside"}
    assert counts(areas, **options).expected == pytest.approx([10] * 8)
    assert "already settled" in refusal(counts, areas.assign(expected=1), **options)


def test_a_period_that_cannot_reach_the_areas_rows_is_refused():
    areas = AREAS.assign(observed=1, year=[2015, 2016] * 4)
    selection = cure(refusal(counts, areas, period="2015"), "select")
    assert counts(areas, select=selection, period="2015").ids == IDS[::2]


@pytest.mark.parametrize("order", [[0, 1, 2], [1, 0, 2]])
def test_a_covariate_of_a_site_does_not_depend_on_the_order_of_its_rows(order):
    rows = pd.DataFrame(
        {
            "name": list("AAB"),
            "x": [4e5, 4e5, 403e3],
            "y": 3e5,
            "tonnes": [1, 9, 5],
            "stack": [30, 30, 50],
        }
    )
    sources = counts(AREAS.assign(observed=1), sources=rows.iloc[order]).sources
    assert sources.covariates(("stack",), [0, 1])["stack"].tolist() == [30, 50]
    assert "'tonnes' differs" in refusal(sources.covariates, ("tonnes",), [0, 1])
