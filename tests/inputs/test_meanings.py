"""A column's meaning is never guessed in silence, and the user can always state it."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

from geosource import InputError
from geosource.inputs.files import read_table
from geosource.inputs.schema.dates import read_dates
from tests.inputs.reading import AREAS, IDS, PLACES, by_area, counts, grid, sample, standardised

PEOPLE = grid("population", 2000, sex=["Male", "Female"], age=["0-64", "65+"])
LIST = pd.DataFrame({"area": IDS * 3, "sex": ["M", "F", "M"] * 8, "age": [45, 45, 71, 71] * 6})
BANDED = LIST.assign(
    sex=LIST["sex"].map({"M": "Male", "F": "Female"}),
    age=np.where(LIST["age"] < 65, "0-64", "65+"),
    n=1,
)
TRUTH = standardised(BANDED, PEOPLE, ["sex", "age"])
_RNG = np.random.default_rng(0)
HOMES = pd.DataFrame(
    {
        "x": _RNG.uniform(398e3, 402e3, 60),
        "y": _RNG.uniform(298e3, 302e3, 60),
        "case": [1, 0, 0] * 20,
    }
)


def expected(cases, people=PEOPLE, strata="age,sex", **options):
    return counts(PLACES, cases=cases, populations=people, strata=strata, **options).expected


def as_shapefile(frame, path):
    gpd.GeoDataFrame(
        frame.drop(columns=["x", "y"]),
        geometry=gpd.points_from_xy(frame["x"], frame["y"]),
        crs=27700,
    ).to_file(path)
    return path


@pytest.mark.filterwarnings("ignore:Column names longer", "ignore:Normalized/laundered")
def test_a_cut_field_name_must_fit_one_field(tmp_path):
    both = as_shapefile(AREAS.assign(observed_larynx=1, observed_lung=9), tmp_path / "both.shp")
    with pytest.raises(InputError, match="may be 'observed_l', 'observed_1'"):
        counts(both, observed="observed_lung")
    assert counts(both, observed="observed_1").observed == [9] * 8
    one = as_shapefile(AREAS.assign(observed_lung=9), tmp_path / "one.shp")
    assert counts(one, observed="observed_lung").observed == [9] * 8
    with pytest.raises(InputError, match="but so may 'observed_lung'"):
        counts(one, observed=["observed_lung", "observed_larynx"])


def test_vital_status_is_not_case_status():
    vital = HOMES.assign(status=[1, 1, 1, 0] * 15)
    assert sample(vital.rename(columns={"case": "CaCo"})).sizes == (20, 40)
    for name in ("disease", "survival_months"):
        with pytest.raises(InputError, match=r"may be vital status.*--case"):
            sample(vital.rename(columns={"case": name}))
    assert "'status' was taken as case status" in sample(vital.drop(columns="case")).warnings


@pytest.mark.parametrize("value", [0, ""])
def test_an_id_of_zeros_is_no_id(value):
    assert sample(HOMES.assign(Id=value)).sizes == (20, 40)
    assert counts(AREAS.rename(columns={"id": "GEOID"}).assign(Id=value, observed=1)).ids == IDS


def test_a_heap_at_one_point_is_a_warning_and_shared_postcodes_are_not():
    heaped = HOMES.copy()
    heaped.loc[heaped.index[:21:3], ["x", "y"]] = 400_100.0, 300_100.0
    assert "7 rows (7 cases) lie at exactly one point" in sample(heaped).warnings
    assert sample(pd.concat([HOMES] * 6, ignore_index=True)).warnings == ""


def test_codes_for_sex_must_be_explained():
    coded = LIST.replace({"sex": {"M": "1", "F": "2"}})
    with pytest.raises(InputError, match="--recode 'cases:sex:1=male,2=female'"):
        expected(coded)
    assert expected(
        coded.rename(columns={"sex": "Gender"}), recode="cases:sex:1=male,2=female"
    ) == pytest.approx(TRUTH)


@pytest.mark.parametrize(
    "unknown",
    [
        {"age": 999},
        {"age": "."},
        {"age": -1},
        {"age": "Not stated"},
        {"sex": "U"},
        {"sex": 9},
        {"area": "."},
    ],
)
def test_registry_codes_for_unknown_leave_the_case_out(unknown):
    assert expected(pd.concat([LIST, LIST[:1].assign(**unknown)])) == pytest.approx(TRUTH)


def test_an_unknown_area_is_refused_until_it_is_declared():
    cases = pd.concat([LIST, LIST[:1].assign(area="99999")])
    with pytest.raises(InputError, match="--missing 'cases:area=CODE'"):
        expected(cases)
    assert expected(cases, missing="cases:area=99999") == pytest.approx(TRUTH)
    assert expected(cases, select="cases:area=@areas") == pytest.approx(TRUTH)


@pytest.mark.parametrize("form", ["{:.1E}", "{:03}", "{:.2f}", "{}.5", "{} years"])
def test_ages_however_a_program_wrote_them(form):
    cases = LIST.assign(age=LIST["age"].map(form.format), year="2.015E+03").rename(
        columns={"age": "AGE_DX"}
    )
    assert expected(cases) == pytest.approx(TRUTH)


def test_codes_for_age_groups_are_not_years():
    children = LIST.assign(age=[7, 12] * 12)
    coded = grid("population", 2000, age=[f"{code:02}" for code in range(19)])
    with pytest.raises(InputError, match="may hold codes for age groups"):
        expected(children, coded, "age")
    truth = standardised(children.assign(age=["02", "03"] * 12, n=1), coded, ["age"])
    assert expected(children, coded, "age", recode="populations:age:seer") == pytest.approx(truth)
    groups = LIST.drop(columns="age").assign(agegrp=LIST["age"] // 5 + 1)
    with pytest.raises(InputError, match="--recode 'cases:agegrp:seer'"):
        expected(groups)
    assert expected(groups, recode="cases:agegrp:five-year") == pytest.approx(TRUTH)


def test_first_ages_stand_for_their_bands():
    people = grid("population", 2000, age=range(0, 90, 5))
    truth = standardised(LIST.assign(age=LIST["age"] // 5 * 5, n=1), people, ["age"])
    assert expected(LIST, people, "age") == pytest.approx(truth)


def test_two_columns_of_ages_are_asked_about():
    cases = LIST.rename(columns={"age": "age at onset"}).assign(**{"age at death": 80})
    with pytest.raises(InputError, match="--column 'cases:age=NAME'"):
        expected(cases)
    assert expected(cases, column="cases:age=age at onset") == pytest.approx(TRUTH)


@pytest.mark.parametrize(("coding", "day"), [("sas", 20100), ("r", 16447), ("excel", 20100)])
def test_day_numbers_that_may_count_from_another_year(coding, day):
    cases = pd.concat([LIST.assign(dx_date=day), LIST[:8].assign(dx_date=day - 4000)])
    with pytest.raises(InputError, match="from 1960, as in SAS and Stata"):
        counts(cases=cases)
    period = "1955" if coding == "excel" else "2015"
    assert counts(cases=cases, recode=f"cases:dx_date:{coding}", period=period).observed == [3] * 8


@pytest.mark.parametrize(
    "date",
    [
        "20159999",
        "201599",
        "2015-00-00",
        "2015-01-99",
        "99/99/2015",
        "2015-UN-UN",
        "UNK-JAN-2015",
        "2015Q1",
        "2.015E+03",
        "01JAN2015",
    ],
)
def test_partial_dates_begin_when_their_known_part_does(reader, date):
    table = read_table(pd.DataFrame({"when": [date, "99999999", "00000000", "."]}), "", reader)
    assert read_dates(table, "when", missing=True) == pytest.approx(
        [2015, np.nan, np.nan, np.nan], nan_ok=True
    )


def test_spans_of_years_are_kept_whole_or_refused():
    table = grid("cases", year=["2010-2014", "2015-2019"])
    assert counts(cases=table, period="2015-2019").observed == by_area(table[1::2])
    with pytest.raises(InputError, match="partly in --period"):
        counts(cases=table, period="2012-2019")


SITES = pd.DataFrame(
    {
        "area": IDS,
        "icd10": ["C33", "C34.1", "c349", "C32", "C50.9", "C35", "C34", "D02"],
        "age": [39, 40, 64.5, 65, 999, 50, 1, 2],
        "date": [f"201{n}-06-30" for n in range(8)],
    }
)


@pytest.mark.parametrize(
    ("terms", "rows"),
    [
        ("icd10=C34*,C33", [0, 1, 2, 6]),
        ("icd10=C33-C34", [0, 1, 2, 6]),
        ("icd10=C341,C50.9", [1, 4]),
        ("icd10!=C*", [7]),
        ("age=40-64", [1, 2, 5]),
        ("age=65+", [3]),
        ("date=2011-2012", [1, 2]),
        ("date=2011-07-01..2013-06-30", [2, 3]),
        (f"area={IDS[2]}-{IDS[3]}", [2, 3]),
    ],
)
def test_select_by_values_prefixes_and_ranges(terms, rows):
    assert np.flatnonzero(counts(cases=SITES, select=f"cases:{terms}").observed).tolist() == rows


def test_a_code_with_subdivisions_and_a_range_across_a_band_are_pointed_out():
    assert "'C34.1', 'c349'" in counts(cases=SITES, select="cases:icd10=C34").warnings
    with pytest.raises(InputError, match="cuts across '0-64'"):
        expected(LIST, select="populations:age=40+")


def test_outcomes_from_one_file_may_overlap():
    found = counts(cases=SITES, outcome=["lung=icd10:C33-C34", "cancer=icd10:C*"]).by_outcome
    assert found == {"lung": [1, 1, 1, 0, 0, 0, 1, 0], "cancer": [1] * 7 + [0]}


def test_any_column_of_any_file_can_be_named():
    cases = LIST.set_axis(["a", "b", "c"], axis=1)
    people = PEOPLE.set_axis(["d", "e", "f", "g"], axis=1)
    named = [
        "cases:area=a",
        "cases:sex=b",
        "cases:age=c",
        "populations:sex=e",
        "populations:age=f",
        "populations:population=g",
    ]
    assert expected(cases, people, column=named) == pytest.approx(TRUTH)
    sites = pd.DataFrame({"p": [400_000], "q": [300_000], "r": ["Works"]})
    with pytest.raises(InputError, match="--column 'sources:x=NAME'") as refusal:
        counts(cases=LIST, sources=sites)
    assert "--x" not in str(refusal.value)
    found = counts(
        cases=LIST, sources=sites, column=["sources:x=p", "sources:y=q", "sources:name=r"]
    )
    assert found.sources.names == ("Works",)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"select": "site=C34"}, "Write it like"),
        ({"select": "rates:site=C34"}, "no file was given as 'rates'"),
        ({"select": "cases:sight=C34"}, "no column 'sight'"),
        ({"select": "cases:icd10=X*"}, "leaves no row"),
        ({"recode": "cases:icd10:C33"}, "each old value once"),
        ({"outcome": "lung=icd10:X99"}, "lung has no cases"),
        ({"column": ["cases:age=a", "cases:age=b"]}, "two columns"),
    ],
)
def test_wrong_instructions_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        counts(cases=SITES, **options)


def test_join_adds_columns_by_id_and_never_zeros(tmp_path):
    (path := tmp_path / "index.csv").write_text(
        "Code;score\n"
        + "".join(f"{each};{n},125\n" for n, each in enumerate(["9", *IDS[1:]]))
        + "8;0,5\n"
    )
    found = counts(AREAS.assign(w=0.5), join=[grid("observed")[::-1], path], covariate="score")
    assert found.observed == by_area(grid("observed"))[1:]
    assert found.covariates["score"].tolist() == [n + 0.125 for n in range(1, 8)]
    with pytest.raises(InputError, match="is missing or is not a number"):
        counts(join=grid("observed")[1:])
    with pytest.raises(InputError, match="several rows"):
        counts(join=grid("observed", sex=["M", "F"]))


def test_instructions_for_the_areas_reach_their_joined_columns():
    joined = pd.DataFrame({"id": IDS, "imd": ["1.5", "-", *"345678"]})
    options = {"join": joined, "covariate": "imd"}
    with pytest.raises(InputError, match="--select 'areas:imd!=VALUE'"):
        counts(AREAS.assign(observed=2), **options)
    found = counts(
        AREAS.assign(observed=2), **options, missing="areas:imd=-", select="areas:imd=1-4"
    )
    assert found.ids == [IDS[0], *IDS[2:4]] and found.covariates["imd"].tolist() == [1.5, 3, 4]


@pytest.mark.parametrize(
    ("column", "code", "kept"),
    [
        ("income", -666666666, 7),
        ("age", 999, 7),
        ("income", "..", 7),
        ("rank", -999, 7),
        ("rank", 999, 8),
    ],
)
def test_a_code_for_unknown_is_never_a_covariates_value_in_silence(column, code, kept):
    found = counts(AREAS.assign(observed=2, **{column: [code, *range(30, 37)]}), covariate=column)
    assert len(found.ids) == kept
    assert (f"--missing 'areas:{column}={code}'" in found.warnings) == (kept == 8)


def test_ids_with_an_exponent_join_only_if_they_kept_their_digits():
    table = grid("cases")
    assert counts(
        cases=table.assign(area=[f"{int(each):.4E}" for each in IDS])
    ).observed == by_area(table)
    with pytest.raises(InputError, match="does not join"):
        counts(AREAS.replace({"id": {IDS[0]: "42000"}}), cases=table[:1].assign(area="4.2E+04"))


@pytest.mark.parametrize("date", ["01JAN2015:00:00:00", "2015--", "FY2015", "2015 - 15"])
def test_further_ways_to_write_a_year(date):
    assert (
        counts(cases=pd.DataFrame({"area": IDS, "date": date}), period="2015").observed == [1] * 8
    )
