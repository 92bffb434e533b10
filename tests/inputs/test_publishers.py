"""Simulated numbers in the layouts of CDC WONDER, SEER, the Census Bureau, the ONS, Nomis and SaTScan."""

import gzip
import zipfile

import numpy as np
import pandas as pd
import pytest

from geosource import InputError
from tests.inputs.reading import (
    IDS,
    PLACES,
    by_area,
    counts,
    grid,
    sample,
    standardised,
    with_total,
    written,
)

SEXES, AGES, BY = ["Female", "Male"], ["0-4", "5-19", "20-64", "65+"], ["sex", "age"]
PEOPLE = grid("population", 2000, sex=SEXES, age=AGES)
CASES = grid("cases", 40, 1, sex=SEXES, age=AGES)
TRUTH = standardised(CASES, PEOPLE, BY)
SPELT = dict(zip(AGES, ["Under 5 years", "5 to 19 years", "20 to 64 years", "65 years and over"]))
FOOTER = (
    '"---"\n"Dataset: Simulated Deaths"\n"Show Suppressed: False"\n"---"\nCaveats:\n'
    + '"1. More, at"\n"example.html"\n' * 90
)


def agrees(populations, truth=TRUTH, **options):
    found = counts(
        PLACES, **{"cases": CASES, "strata": "age,sex"} | options, populations=populations
    )
    return found.observed == by_area(CASES) and found.expected == pytest.approx(truth)


def across(sex, people=PEOPLE):
    """One sex's people, or both, with a column for each age."""
    rows = people[people["sex"] == sex] if sex in SEXES else people
    return rows.pivot_table("population", "area", "age", "sum")[AGES]


def wonder(separator="\t", hide=None):
    lines = [
        [
            "Notes",
            "County",
            "County Code",
            "Sex",
            "Sex Code",
            "Ten-Year Age Groups",
            "Ten-Year Age Groups Code",
            "Deaths",
            "Population",
            "Crude Rate",
        ]
    ]
    for area, county in CASES.merge(PEOPLE).groupby("area"):
        place = [f"Place {area}, PA", area]
        for sex, rows in county.groupby("sex"):
            for row in rows.itertuples():
                deaths = "Suppressed" if row.Index == hide else row.cases
                lines.append(
                    [
                        "",
                        *place,
                        sex,
                        sex[0],
                        SPELT[row.age],
                        row.age,
                        deaths,
                        row.population,
                        "Unreliable",
                    ]
                )
            lines.append(
                ["", *place, sex, sex[0], "Not Stated", "NS", 0, "Not Applicable", "Not Applicable"]
            )
            lines.append(
                [
                    "Total",
                    *place,
                    sex,
                    sex[0],
                    "",
                    "",
                    rows["cases"].sum(),
                    rows["population"].sum(),
                    2.5,
                ]
            )
        lines.append(
            [
                "Total",
                *place,
                "",
                "",
                "",
                "",
                county["cases"].sum(),
                county["population"].sum(),
                2.5,
            ]
        )
    lines.append(["Total", *[""] * 6, CASES["cases"].sum(), PEOPLE["population"].sum(), 2.5])
    return pd.DataFrame(lines).to_csv(sep=separator, header=False, index=False) + FOOTER


@pytest.mark.parametrize(("name", "separator"), [("d.txt", "\t"), ("d.csv", ","), ("d.xls", "\t")])
def test_wonder_with_subtotals_and_a_long_footer(tmp_path, name, separator):
    path = written(tmp_path, name, wonder(separator))
    assert agrees(path, cases=None) and agrees(PEOPLE, cases=path)


def test_a_suppressed_wonder_cell_is_never_zero(tmp_path):
    path = written(tmp_path, "d.txt", wonder(hide=0))
    assert counts(PLACES, populations=path).observed == by_area(CASES)  # from the totals
    with pytest.raises(InputError, match=r"Suppressed.*--recode 'populations:Deaths"):
        counts(PLACES, populations=path, strata="age,sex")
    found = counts(
        PLACES, populations=path, strata="age,sex", missing="populations:Deaths=Suppressed"
    )
    assert found.ids == IDS[1:]
    assert found.expected == pytest.approx(standardised(CASES[8:], PEOPLE[8:], BY)[1:])


def test_wonder_populations_are_summed_over_its_years(tmp_path):
    path, rates = written(tmp_path, "d.txt", wonder()), pd.DataFrame({"rate": [0.01]})
    found = counts(PLACES, populations=path, rates=rates, period="2011-2015")
    assert 100 * found.expected == pytest.approx(by_area(PEOPLE))


@pytest.mark.parametrize("name", ["us.txt", "us.txt.gz"])
@pytest.mark.parametrize("last", [18, 19, 85])
def test_seer_populations(tmp_path, name, last):
    people = grid("population", 300, sex=[1, 2], age=range(last + 1), race=[1, 2])
    lines = [
        f"2015PA{r.area}99{r.race}9{r.sex}{r.age:02}{r.population:08}\r\n"
        for r in people.itertuples()
    ]
    data = "".join([*lines, "2015OH390019919100" + "00000500\r\n"]).encode()
    (tmp_path / name).write_bytes(gzip.compress(data) if name.endswith("gz") else data)
    first = people["age"] if last == 85 else (5 * people["age"] - 5).clip(lower=0)
    banded = people.assign(
        age=pd.cut(first, [0, 5, 20, 65, 200], right=False, labels=AGES).astype(str),
        sex=people["sex"].map({1: "Male", 2: "Female"}),
    )
    assert agrees(tmp_path / name, standardised(CASES, banded, BY))


def test_seer_stat_names_its_counties_and_adds_both_sexes():
    both = (
        CASES.groupby(["area", "age"], as_index=False)["cases"].sum().assign(sex="Male and female")
    )
    table = pd.concat([both, CASES]).assign(area=lambda t: "PA: Some County (" + t["area"] + ")")
    names = {"area": "State-county", "age": "Age recode with <1 year olds", "cases": "Count"}
    assert agrees(PEOPLE, cases=table.rename(columns=names))


def acs(subject):
    columns = {
        "Geography": [f"0500000US{each}" for each in IDS],
        "Geographic Area Name": "A County; PA",
    }
    for sex in ("Total", *SEXES):
        start = (
            f"{sex}!!Total population"
            if subject
            else "Total:" + (f"!!{sex}:" if sex in SEXES else "")
        )
        bands = {f"{start}!!{SPELT[age]}": each.to_numpy() for age, each in across(sex).items()}
        figures = {start: sum(bands.values())} | (bands if subject or sex in SEXES else {})
        if subject:
            figures[f"{start}!!SELECTED AGE CATEGORIES!!16 years and over"] = figures[start] - 500
            figures[f"Percent {start}!!Under 5 years"] = 5.5
        for label, values in figures.items():
            columns |= {f"Estimate!!{label}": values, f"Margin of Error!!{label}": "*****"}
    frame = pd.DataFrame(columns).assign(**{"": ""})
    codes = [f"B01001_{n // 2:03}{'EM'[n % 2]}" for n in range(2, frame.shape[1] - 1)]
    return ",".join(["GEO_ID", "NAME", *codes, "\n"]) + frame.to_csv(index=False)


@pytest.mark.parametrize("subject", [False, True])
def test_acs_downloads_as_they_are_zipped(tmp_path, subject):
    with zipfile.ZipFile(path := tmp_path / "acs.zip", "w") as archive:
        archive.writestr("ACS-Data.csv", acs(subject))
        archive.writestr("ACS-Column-Metadata.csv", "Column Name,Label\na,b\n")
        archive.writestr("ACS-Table-Notes.txt", "Simulated")
    assert agrees(path) and agrees(path, population="B01001_001E")
    crude = standardised(
        CASES.assign(all=1)[["area", "all", "cases"]], PEOPLE.assign(all=1), ["all"]
    )
    assert agrees(path, crude, strata=None, population="B01001_001E")


def test_a_fips_code_in_parts_and_a_column_for_each_year():
    table = pd.DataFrame(
        {
            "STATE": 42,
            "COUNTY": [0, *range(1, 17, 2)],
            "POPESTIMATE2014": 1000,
            "POPESTIMATE2015": 1000 * np.arange(9),
            "BIRTHS2015": 7,
        }
    )
    options = {"rates": pd.DataFrame({"rate": [0.001]}), "period": "2014-2015"}
    found = counts(PLACES.assign(observed=1), populations=table, **options)
    assert found.expected == pytest.approx(1 + np.arange(1, 9))


@pytest.mark.parametrize("heading", ["{}", "Mid-{}", "population_{}"])
def test_a_column_for_each_year_beside_rows_by_stratum(heading):
    table = PEOPLE.rename(columns={"population": heading.format(2015)}).assign(
        **{heading.format(2020): 1}
    )
    assert agrees(table, cases=CASES.assign(year=2015))


def test_an_ons_workbook_with_a_sheet_for_each_sex(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "sape.xlsx") as book:
        pd.DataFrame({"About": ["Simulated"]}).to_excel(book, sheet_name="Contents")
        for sheet in ("Persons", "Males", "Females"):
            table = across(sheet[:-1]).assign(**{"All Ages": lambda t: t.sum(axis=1)})
            table.loc["K04000001"] = 3 * table.sum()
            table.rename_axis("LSOA Code").to_excel(
                book, sheet_name=f"Mid-2020 {sheet}", startrow=3
            )
            book.sheets[f"Mid-2020 {sheet}"]["A1"] = "Table 1: simulated estimates"
    assert agrees(path)


@pytest.mark.parametrize(
    "heading", ["{s}{a}", "{a} {sex}", "{sex}_{a}", "Sex: {sex}s; Age: Age {a}; measures: Value"]
)
def test_wide_headings(heading):
    labels = [heading.format(s=sex[0], sex=sex, a=age) for sex, age in PEOPLE[BY].to_numpy()]
    assert agrees(
        PEOPLE.assign(label=labels).pivot(index="area", columns="label", values="population")
    )


def test_sexes_that_span_their_ages_in_a_row_above(tmp_path):
    table = pd.concat([across(sex) for sex in SEXES], axis=1)
    assert agrees(written(tmp_path, "p.csv", ",Females,,,,Males,,,\n" + table.to_csv()))


@pytest.mark.parametrize("codes", ["mnemonic", "joined"])
def test_nomis_writes_a_table_for_each_sex_under_its_settings(tmp_path, codes):
    blocks, ids = [], {each: f"E010{each}" for each in IDS}
    for sex in ("Total", *SEXES):
        table = across(sex).rename(index=ids, columns=lambda age: f"Aged {age}")
        table = table.rename_axis("mnemonic").reset_index()
        table.insert(0, "2021 super output area", "Town 001A")
        if codes == "joined":
            table.iloc[:, 0] = table.pop("mnemonic") + " : Town 001A"
        header, rows = table.to_csv(index=False).split("\n", 1)
        blocks.append(
            f'\n"Simulated estimates"\n"Made up [from Nomis]"\n"Date       :","2020"\n"Sex        :","{sex}"\n\n'
            f'{header}\n\n{rows}\n"","In order to protect people, records were swapped between"\n"","areas."\n'
        )
    path = written(tmp_path, "nomis.csv", "\n".join(blocks))
    found = counts(
        PLACES.replace({"id": ids}),
        cases=CASES.replace({"area": ids}),
        populations=path,
        strata="age,sex",
    )
    assert found.expected == pytest.approx(TRUTH)


@pytest.mark.parametrize(
    "names",
    [
        (
            "Sex (2 categories) Code",
            "Sex (2 categories)",
            "Age (4 categories) Code",
            "Age (4 categories)",
        ),
        ("GENDER", "GENDER_NAME", "C_AGE", "C_AGE_NAME"),
    ],
)
def test_a_label_is_used_where_a_stratum_has_a_code_too(names):
    values = (
        PEOPLE["sex"].map({"Female": 1, "Male": 2}),
        PEOPLE["sex"],
        PEOPLE["age"].map(AGES.index),
        PEOPLE["age"].map(SPELT),
    )
    table = pd.DataFrame({"Wards Code": PEOPLE["area"]} | dict(zip(names, values)))
    assert agrees(table.assign(Observation=PEOPLE["population"]))


def satscan(folder, **texts):
    texts["geo"] = PLACES.to_csv(sep=" ", header=False, index=False)
    return {suffix: written(folder, f"a.{suffix}", text) for suffix, text in texts.items()}


@pytest.mark.parametrize("year", ["82", "1982"])
def test_satscan_years_of_two_digits_and_repeated_populations(tmp_path, year):
    pop = "".join(
        f"{each} 73 100\n{each} 91 {100 * n}\n{each} 91 100\n" for n, each in enumerate(IDS)
    )
    files = satscan(tmp_path, pop=pop, cas=f"{IDS[0]} 11 {year}\n{IDS[0]} 11 {year}\n")
    found = counts(files["geo"], cases=files["cas"], populations=files["pop"])
    assert found.observed[0] == 22 and found.expected == pytest.approx(1 + np.arange(8) / 2)


@pytest.mark.parametrize("rest", ["", " 2001/3/4", " 1 2"])
def test_satscan_cases_and_controls(tmp_path, rest):
    files = satscan(
        tmp_path,
        cas=f"{IDS[0]} 2{rest}\n{IDS[0]} 1{rest}\n{IDS[1]} 0{rest}\n",
        ctl="".join(f"{each} 3{rest}\n" for each in IDS),
    )
    found = sample(files["geo"], cases=files["cas"], controls=files["ctl"])
    assert found.sizes == (3, 24) and (found.xy[:, 0] == 400_300).sum() == 6


def test_cases_and_controls_in_files_with_their_own_places():
    assert sample(PLACES[:3], controls=PLACES.assign(y=300_900)).sizes == (3, 8)


@pytest.mark.parametrize(
    ("said", "years"),
    [
        ('"Dataset: Deaths, 1999-2020"\n"Year/Month: 2015"', 1),
        ('"Dataset: Deaths, 1999-2020"\n"Year/Month: 2012; 2013;"\n"2014"\n"Group By: County"', 3),
        ('"Dataset: Deaths, 2018-2021, Single Race"', 4),
    ],
)
def test_wonder_says_how_many_years_its_populations_are_summed_over(tmp_path, said, years):
    path = written(tmp_path, "d.txt", wonder().replace('"Dataset: Simulated Deaths"', said))
    found = counts(
        PLACES, populations=path, rates=pd.DataFrame({"rate": [0.1]}), period="2011-2020"
    )
    assert years * found.expected == pytest.approx(by_area(PEOPLE))


def test_the_census_bureaus_estimates_by_age_group_and_sex():
    ages = [*(f"{first}-{first + 4}" for first in range(0, 85, 5)), "85+"]
    people, cases = (
        grid("population", 900, sex=SEXES, age=ages),
        grid("cases", 5, 1, sex=SEXES, age=ages),
    )
    coded = people.assign(age=people["age"].map(ages.index) + 1)
    rows = with_total(coded, "age", 0).pivot(
        index=["area", "age"], columns="sex", values="population"
    )
    table = pd.DataFrame(
        {"STATE": 42, "COUNTY": [area[2:] for area, _ in rows.index], "YEAR": 3}
        | {"AGEGRP": [age for _, age in rows.index], "TOT_POP": rows.sum(axis=1).to_numpy()}
        | {
            f"{part}_{sex.upper()}": rows[sex].to_numpy() // share
            for part, share in (("TOT", 1), ("WA", 2))
            for sex in SEXES
        }
    )
    recode = ["populations:AGEGRP:five-year", "populations:YEAR:3=2021"]
    found = counts(PLACES, cases=cases, populations=table, strata="age,sex", recode=recode)
    assert found.expected == pytest.approx(standardised(cases, people, BY))


def test_columns_for_only_some_ages_yield_to_the_total():
    table = pd.DataFrame(
        {"area": IDS, "Total population": by_area(PEOPLE), "Under 16": 9, "65+": 7}
    )
    share = np.array(by_area(PEOPLE)) / PEOPLE["population"].sum()
    assert agrees(table, share * CASES["cases"].sum(), strata=None)


def test_sexes_beside_ages_serve_a_study_by_sex():
    table = across("both").assign(**{sex: across(sex).sum(axis=1) for sex in SEXES})
    assert agrees(table, standardised(CASES, PEOPLE, ["sex"]), strata="sex")


def test_select_reaches_the_groups_of_a_wide_table():
    table = pd.concat([across(sex).add_prefix(sex[0]) for sex in SEXES], axis=1)
    options = {"cases": CASES, "populations": table, "rates": pd.DataFrame({"rate": [0.01]})}
    chosen = [
        f"{file}:{rows}" for file in ("cases", "populations") for rows in ("sex=F", "age=20+")
    ]
    found = counts(PLACES, **options, period="2015", select=chosen)
    women = PEOPLE[(PEOPLE["sex"] == "Female") & PEOPLE["age"].isin(AGES[2:])]
    assert 100 * found.expected == pytest.approx(by_area(women))
    assert "populations:sex=F" not in found.warnings
    assert (
        "populations:sex=F" in counts(PLACES, **options, period="2015", select=chosen[0]).warnings
    )


def test_nomis_with_percentages_under_each_heading(tmp_path):
    lines = ['"Area",' + ",".join(f'"Aged {age}",' for age in AGES), '""' + ',"number","%"' * 4, ""]
    for area, row in across("both").iterrows():
        lines.append(f"{area}," + ",".join(f"{n},{100 * n / row.sum():.1f}" for n in row))
    path = written(tmp_path, "n.csv", '"Simulated"\n"Date :","2021"\n\n' + "\n".join(lines))
    assert agrees(path, standardised(CASES, PEOPLE, ["age"]), strata="age")


@pytest.mark.parametrize("heading", ["OBS_VALUE", "v4_0", "estimate", "2020"])
def test_a_long_table_with_codes_for_its_ages_and_totals(heading):
    codes = dict(zip(AGES, ["Y_LT5", "Y5-19", "Y20-64", "Y_GE65"]))
    nobody = PEOPLE[PEOPLE["age"] == AGES[0]].assign(age="UNK", population=0)
    table = pd.concat([with_total(PEOPLE, "age", "TOTAL").replace({"age": codes}), nobody])
    assert agrees(with_total(table, "sex", "T").rename(columns={"population": heading}))
