import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from geosource import InputError, analyse_areas
from tests.support import QUICK, SOURCE, command, reference, shared, squares

AREAS = squares(4)[["id", "poverty", "geometry"]].rename(columns={"id": "ward"})
BANDS = {"0-39": (0, 40), "40-64": (40, 65), "65+": (65, 95)}


def census(year=None, seed=0):
    rows = pd.MultiIndex.from_product(
        [AREAS["ward"], ["Male", "Female"], BANDS], names=["ward", "sex", "age"]
    )
    table = rows.to_frame(index=False).assign(
        population=np.random.default_rng(seed).integers(900, 2500, len(rows))
    )
    return table if year is None else table.assign(year=year)


def case_list():
    rng = np.random.default_rng(1)
    days = pd.to_datetime("2010-01-01") + pd.to_timedelta(rng.integers(0, 1460, 300), "D")
    return pd.DataFrame(
        {
            "ward": rng.choice(AREAS["ward"], 300),
            "sex": rng.choice(["M", "F"], 300),
            "age": rng.integers(20, 95, 300),
            "date": days,
        }
    )


def banded(cases):
    ages = pd.cut(cases["age"], [0, 40, 65, 200], right=False, labels=list(BANDS)).astype(str)
    return cases.assign(age=ages, sex=cases["sex"].map({"M": "Male", "F": "Female"}))


def slow_expected(people, cases, by=("sex", "age"), reference_wards=AREAS["ward"]):
    by, inside = list(by), lambda frame: frame[frame["ward"].isin(reference_wards)]
    rates = inside(cases).groupby(by).size() / inside(people).groupby(by)["population"].sum()
    people = people.join(rates.fillna(0).rename("rate"), on=by)
    return (people["population"] * people["rate"]).groupby(people["ward"]).sum().to_numpy()


def study(areas=AREAS, **options):
    usual = {"cases": case_list(), "populations": census(), "strata": "age,sex", "source": SOURCE}
    return analyse_areas(areas, **usual | QUICK | {"simulations": 9, "bootstrap": 0} | options)


@pytest.mark.parametrize("shuffled", [False, True])
def test_pennsylvania_equals_r(tmp_path, shuffled):
    strata = shared("pennlc/strata.csv")
    if shuffled:
        pd.read_csv(strata, dtype=str).sample(frac=1, random_state=0).to_csv(
            strata := tmp_path / "s.csv", index=False
        )
    options = (
        "--id county --observed cases --population population --strata race,gender,age "
        "--source=-75.16,39.95"
    )
    files = [shared("pennlc/counties.gpkg"), "--populations", strata, "--out", tmp_path / "out"]
    assert command("areas", *files, *options.split(), "--simulations", 9, "--write", "gpkg") == 0
    ours = gpd.read_file(tmp_path / "out/results.gpkg", layer="areas").set_index("id")
    theirs = (
        pd.DataFrame(reference("pennlc_expected_and_sir")["counties"])
        .set_index("county")
        .loc[ours.index]
    )
    assert len(ours) == 67
    for mine, column in {
        "observed": "observed",
        "expected": "expected",
        "sir": "sir",
        "sir_lower": "lower",
    }.items():
        assert ours[mine].to_numpy() == pytest.approx(theirs[column].to_numpy(), rel=1e-9)


def test_lists_and_counts_long_and_wide_give_the_same_expected_counts():
    truth = slow_expected(census(), banded(case_list()))
    counts = (
        banded(case_list()).groupby(["ward", "sex", "age"]).size().rename("cases").reset_index()
    )
    wide = (
        census()
        .assign(label=lambda t: t["sex"] + " aged " + t["age"])
        .pivot(index="ward", columns="label", values="population")
    )
    totals = (
        census().groupby(["ward", "sex"], as_index=False)["population"].sum().assign(age="All ages")
    )
    for options in (
        {},
        {"cases": counts},
        {"populations": wide.assign(Total=wide.sum(axis=1))},
        {"populations": pd.concat([census(), totals])},
    ):
        assert study(**options).areas["expected"].to_numpy() == pytest.approx(truth)


def test_single_years_are_merged_into_the_bands_of_a_rate_table():
    wide = pd.DataFrame(
        {"ward": AREAS["ward"], "All Ages": 1820}
        | {f"{sex}{age}": 10 for sex in "FM" for age in range(91)}
    )
    rates = pd.DataFrame(
        {"age": [*BANDS] * 2, "sex": [*"mmmfff"], "rate_per_100000": [10, 100, 400, 5, 50, 200]}
    )
    result = study(populations=wide, rates=rates, period="2010-2013")
    assert result.areas["expected"].to_numpy() == pytest.approx(
        4 * 10 * (40 * 15 + 25 * 150 + 26 * 600) / 1e5
    )
    assert "unconditional" in set(result.tests["form"])
    with pytest.raises(InputError, match=r"has no rate.*age=65"):
        study(rates=rates[rates["age"] != "65+"], cases=banded(case_list()))


def test_person_years_are_interpolated_and_rates_can_vary_by_year():
    early, late, cases = census(2009), census(2012, seed=5), banded(case_list())
    years = [
        early.assign(
            year=y, population=early["population"] + w * (late["population"] - early["population"])
        )
        for y, w in ((2010, 1 / 3), (2011, 2 / 3), (2012, 1), (2013, 1))
    ]
    truth = slow_expected(
        pd.concat(years), cases.assign(year=cases["date"].dt.year), ("sex", "age", "year")
    )
    result = study(populations=pd.concat([early, late]), strata="age,sex,year")
    assert result.areas["expected"].to_numpy() == pytest.approx(truth)
    assert (
        result.by_year["observed"].tolist() == cases.groupby(cases["date"].dt.year).size().tolist()
    )
    assert result.by_sex.set_index("sex")["observed"]["female"] == (cases["sex"] == "Female").sum()


def test_a_reference_region_gives_the_rates():
    result = study(reference_region="outside", radius="1500m")
    outside = result.areas.index[result.areas["source"].isna()]
    assert result.areas["expected"].to_numpy() == pytest.approx(
        slow_expected(census(), banded(case_list()), reference_wards=outside)
    )


def test_each_source_counts_from_its_own_opening_and_lag():
    sources = gpd.GeoDataFrame(
        {"opened": ["2001-06-01", "1990"]},
        geometry=[shapely.Point(SOURCE), shapely.Point(399e3, 299e3)],
        crs=27700,
    )
    sites = study(source=None, sources=sources, lag="10y").sites
    assert sites["observed"].tolist() == [(case_list()["date"].dt.year >= 2012).sum(), 300]
    assert sites["expected"].tolist() == pytest.approx([150, 300])


def test_deprivation_is_a_sum_of_standardised_scores_and_its_quintiles_are_strata():
    areas = AREAS.assign(cars=np.arange(16.0) ** 2)
    result = study(areas, deprivation="poverty,-cars", strata="age,sex,deprivation")
    z = (areas[["poverty", "cars"]] - areas[["poverty", "cars"]].mean()) / areas[
        ["poverty", "cars"]
    ].std()
    assert result.areas["deprivation"].to_numpy() == pytest.approx(z["poverty"] - z["cars"])
    fifths = result.areas.groupby("deprivation_quintile")[["observed", "expected"]].agg("sum")
    assert len(fifths) == 5 and fifths["observed"].to_numpy() == pytest.approx(fifths["expected"])
    rows = result.to_dict()["adjustments"]
    assert [row["allowing_for"] for row in rows] == [
        "nothing further",
        "age and sex",
        "age, sex and deprivation",
    ]


def test_every_case_is_accounted_for_and_postcodes_weight_the_centres():
    directory = pd.DataFrame(
        {
            "pcds": ["AB1 1AA", "AB1 1AB", "AB1 1AD", "AB1 1AE", "AB1 1AF"],
            "doterm": ["", "", "200101", "", ""],
            "oseast1m": [400_100, 400_300, 400_000, 500_000, None],
            "osnrth1m": [300_100, 300_100, 300_500, 300_000, None],
        }
    )
    codes = ["ab11aa", "AB1  1AB", "AB1 1AD", "AB1 1AE", "AB1 1AF", "XX1 1XX", "", "AB1 1AA"]
    cases = pd.DataFrame({"postcode": codes, "age": 50, "sex": "F", "year": [2010] * 7 + [1999]})
    result = study(cases=cases, postcodes=directory, period="2010", source="AB1 1AA")
    account = result.to_dict()["cases"]
    assert [account[step] for step in ("read", "located", "placed", "counted")] == [8, 5, 4, 3]
    assert (
        sum(account["excluded"].values()) == len(result.excluded) == 5 == len(account["excluded"])
    )
    assert result.areas["observed"].sum() == 3  # the one on a boundary counts once
    assert result.areas.loc["0010", "distance"] == pytest.approx(100)
    assert any("large share" in warning for warning in result.warnings)


def test_satscan_files_have_latitude_first(tmp_path):
    centres = AREAS.centroid.to_crs(4326)
    frames = {
        "geo": pd.DataFrame({"id": AREAS["ward"], "lat": centres.y, "lon": centres.x}),
        "pop": census(2011)[["ward", "year", "population", "sex", "age"]],
        "cas": banded(case_list()).assign(n=1, date=lambda t: t["date"].dt.strftime("%Y/%m/%d"))[
            ["ward", "n", "date", "sex", "age"]
        ],
    }
    for suffix, frame in frames.items():
        frame.to_csv(tmp_path / f"a.{suffix}", sep=" ", header=False, index=False)
    result = study(
        tmp_path / "a.geo",
        cases=tmp_path / "a.cas",
        populations=tmp_path / "a.pop",
        strata=None,
        source=centres[0],
    )
    assert result.areas["expected"].to_numpy() == pytest.approx(
        slow_expected(census(), banded(case_list()))
    )
    assert result.areas["distance"].iloc[1] == pytest.approx(1000, rel=1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cases": case_list().assign(sex="X")}, "cases but no population.*sex=x"),
        ({"cases": case_list().assign(age="30-49")}, "cannot be aligned: 30-49.*0-39"),
        ({"cases": case_list().assign(age="05-Sep")}, "cannot be read"),
        ({"cases": case_list().assign(ward="W9")}, "does not join.*W9"),
        ({"populations": census().iloc[6:]}, "has no row.*0000"),
        ({"populations": pd.concat([census(), census().head(1)])}, "repeated"),
        ({"populations": census().replace("40-64", "30-64")}, "overlap"),
        (
            {"populations": census().assign(cases=1, population=0), "cases": None},
            "cases but no population",
        ),
        ({"rates": pd.DataFrame({"age": list(BANDS), "rate": 50}), "strata": "age"}, "rates_per"),
        ({"lag": "10y"}, "`opened`"),
    ],
)
def test_files_that_do_not_fit_together_are_refused_with_examples(options, message):
    with pytest.raises(InputError, match=message):
        study(**options)


def test_a_cases_own_id_is_never_taken_for_its_area():
    areas, cases = (
        AREAS.rename(columns={"ward": "id"}),
        case_list().head(16).drop(columns="ward").assign(id=AREAS["ward"]),
    )
    with pytest.raises(InputError, match="does not say where"):
        study(areas, cases=cases, populations=census().rename(columns={"ward": "id"}))


RATES = pd.DataFrame({"age": list(BANDS), "rate per 100,000": 100})


def test_totals_years_and_person_years_in_a_population_table_count_nobody_twice():
    options = {"rates": RATES, "strata": "age", "period": "2010-2013"}
    truth = census().groupby("ward")["population"].sum().to_numpy() * 4e-3
    halves = [census().assign(race=race, population=lambda t: t["population"] / 2) for race in "ab"]
    for people in (
        pd.concat([*halves, census().assign(race="All races")]),
        pd.concat([census().assign(census_year=year) for year in (2001, 2011)]),
        census().assign(person_years=lambda t: 4 * t["population"]).drop(columns="population"),
    ):
        assert study(populations=people, **options).areas["expected"].to_numpy() == pytest.approx(
            truth
        )
    with pytest.raises(InputError, match="repeated"):
        study(populations=pd.concat([census(), census()]).assign(row=range(192)))
    with pytest.raises(InputError, match="several columns of rates"):
        study(**options | {"rates": RATES.assign(female_rate=1)})


@pytest.mark.parametrize(
    ("options", "warning"),
    [
        ({"cases": case_list().drop(columns="date"), "period": "2012"}, "diagnosed"),
        ({"rates": RATES, "strata": "age"}, "No --period"),
        ({"cases": case_list().assign(n=2)}, "--observed 'n'"),
    ],
)
def test_guesses_that_scale_the_answer_are_warnings(options, warning):
    assert any(warning in each for each in study(**options).warnings)
