"""Cells that hold several things are split, and ids that do not join are explained."""

import numpy as np
import pandas as pd
import pytest
import shapely

from geosource.inputs.ids import join
from geosource.space.crs import WGS84, parse_crs, transform_xy
from tests.inputs.reading import (
    AREAS,
    IDS,
    PLACES,
    by_area,
    counts,
    cure,
    grid,
    people_in,
    refusal,
    sample,
    with_total,
    written,
)

SITE = np.array([[400_000.0, 300_000.0]])
LON, LAT = transform_xy(SITE, parse_crs("EPSG:27700"), WGS84)[0]
WEB_X, WEB_Y = transform_xy(np.array([[LON, LAT]]), WGS84, parse_crs("EPSG:3857"))[0]
POINT = shapely.Point(LON, LAT)


@pytest.mark.parametrize(
    "form",
    ["{} Old Mill", "{}:Old Mill", "{} - Örby", "Old Mill ({})", "Old Mill [{}]", "Mill - {}"],
)
def test_a_code_beside_its_name_joins_from_either_side(form):
    table = grid("cases")
    named = [form.format(each) for each in IDS]
    assert counts(cases=table.assign(Komunumo=named).drop(columns="area")).observed == by_area(
        table
    )
    assert counts(AREAS.assign(id=named), cases=table).observed == by_area(table)


def test_names_that_only_begin_alike_do_not_join():
    assert join(["PA: Erie", "3 North", "3 South"], ["PA: York", "3"]).tolist() == [-1, -1, -1]


def test_packed_dimensions_and_flags(tmp_path):
    people = grid("population", 2000, sex=["M", "F"])
    rows = with_total(people, "sex", "T").to_numpy()
    lines = [f"A,{sex},TOTAL,{area}\t: \t{size} {'ep'[: size % 3]}" for area, sex, size in rows]
    path = written(
        tmp_path, "p.tsv", "\n".join(["freq,sex,age,geo\\TIME_PERIOD\t2014 \t2015 ", *lines])
    )
    assert "column '2014'" in refusal(people_in, path)  # a colon is no value, and never zero
    assert people_in(path, select="populations:year=2015") == by_area(people)


def test_a_unit_is_no_flag():
    assert "'3 k'" in refusal(people_in, pd.DataFrame({"area": IDS, "population": "3 k"}))


@pytest.mark.parametrize("digits", [str, int])
def test_a_code_in_several_columns(digits):
    parts = {
        "Prov": [each[:2] for each in IDS],
        "Name": "x",
        "Kom": [digits(each[2:]) for each in IDS],
    }
    table = pd.DataFrame(parts | {"population": AREAS["population"]})
    assert people_in(table) == people_in(table, column="populations:area=Prov+Kom")
    assert people_in(table) == AREAS["population"].tolist()


@pytest.mark.parametrize(("form", "cut"), [("{}7", "first5"), ("XX{}", "last5")])
def test_ids_that_differ_by_a_digit_or_a_prefix_get_a_cure_that_works(form, cut):
    table = grid("cases").rename(columns={"area": "Kodo"})
    longer = [form.format(each) for each in IDS]
    for areas, cases in ((AREAS.assign(id=longer), table), (AREAS, table.assign(Kodo=longer))):
        message = refusal(counts, areas, cases=cases)
        assert longer[0] in message and repr(IDS[0]) in message and cut in message
        assert (
            counts(areas, cases=cases, recode=cure(message, "recode")).observed
            == table["cases"].tolist()
        )


def test_it_is_the_areas_that_are_blamed_for_their_own_lack_of_ids():
    table = grid("cases")
    assert counts(AREAS.rename(columns={"id": "NUTS_ID"}), cases=table).observed == by_area(table)
    for option, rows in (("cases", table), ("populations", grid("population"))):
        areas = AREAS.rename(columns={"id": "Kodo"})
        message = refusal(counts, areas, **{option: rows.rename(columns={"area": "Loko"})})
        assert "areas frame needs ids" in message and "'Kodo'" in message


@pytest.mark.parametrize(
    "columns",
    [
        {"formo": shapely.to_wkb(shapely.set_srid(POINT, 4326), hex=True, include_srid=True)},
        {"geom": shapely.to_wkb(shapely.points(SITE[0]), hex=True, byte_order=0)},
        {"formo": f"SRID=4326;{POINT.wkt}"},
        {"formo": shapely.to_geojson(shapely.points(SITE[0]))},
        {"lat_lng": f"({LAT}, {LON})"},
        {"LonLat": f"{LON};{LAT}"},
        {"Latitude": LAT, "Longitude": LON, "x": WEB_X, "y": WEB_Y},
        {"XCoordinate": 400_000, "YCoordinate": 300_000},
        {"xkoord": 400_000, "ykoord": 300_000},
    ],
)
def test_a_place_however_it_is_written(columns):
    found = counts(AREAS.assign(observed=1), sources=pd.DataFrame(columns, index=[0]))
    assert shapely.get_coordinates(found.sources.table.geometry) == pytest.approx(SITE, abs=0.1)


def test_the_order_of_a_pair_is_never_guessed():
    areas = AREAS.assign(observed=1)
    sources = pd.DataFrame({"Loko": [f"{LAT}, {LON}"]})
    assert "sources:yx=Loko" in refusal(counts, areas, sources=sources)
    found = counts(areas, sources=sources, column="sources:yx=Loko")
    assert shapely.get_coordinates(found.sources.table.geometry) == pytest.approx(SITE, abs=0.1)


@pytest.mark.parametrize("form", ["CRS3035RES1000mN3100000E{}000", "1kmN3100E{}"])
def test_a_grids_ids_are_its_squares(form):
    squares = pd.DataFrame({"GRD": [form.format(4300 + n) for n in range(4)], "pop": 9, "cases": 1})
    found = counts(squares, crs=3035, source="4300000,3100500").areas
    assert shapely.bounds(found.table.geometry[1]).tolist() == [4301e3, 3100e3, 4302e3, 3101e3]


def test_the_census_geocoders_output(tmp_path):
    def batch(name, numbers):
        rows = [
            f'"{n}","{n} Way, Town","Match","Exact","{n} WAY","-90.0{n},40.01","7","L"'
            for n in numbers
        ]
        return written(tmp_path, name, "\n".join([f'"9{name}","Lost, Town","No_Match"', *rows]))

    found = sample(
        batch("a.csv", [1, 2]), controls=batch("b.csv", [3, 4, 5]), crs=None, source="-90,40"
    )
    assert found.sizes == (2, 3)
    assert found.files[0]["rows_read"] == 7 and found.files[0]["rows_kept"] == 5


def test_a_file_with_no_header_keeps_its_first_row_and_does_not_quote_it(tmp_path):
    rows = [f"Ann {n},{400_000.5 + n},300000.5,{n % 2}" for n in range(6)]
    path = written(tmp_path, "p.csv", "\n".join(rows))
    assert "Ann" not in refusal(sample, path)
    assert sample(path, x="column 2", y="column 3", case="column 4").sizes == (3, 3)


@pytest.mark.parametrize(
    "dates", [["25032017", "01022016"], [25032017, 1022016], ["03252017", "02012016"]]
)
def test_dates_of_eight_digits_with_the_year_last(dates):
    cases = pd.DataFrame({"area": IDS[:2], "date": dates})
    assert counts(cases=cases, period="2017").observed == [1] + [0] * 7


def test_postcodes_of_eight_digits_are_not_cut():
    directory = PLACES.drop(columns="id").assign(postcode=[f"0131000{n}" for n in range(8)])
    people = pd.DataFrame({"postcode": [f"01310-00{n}" for n in range(8)], "case": [0, 1] * 4})
    assert sorted(sample(people, postcodes=directory).xy[:, 0]) == PLACES["x"].tolist()


def test_a_cases_later_visits_need_not_repeat_its_place():
    first = pd.DataFrame({"record_id": range(11, 19), "event": "baseline", "area": IDS, "age": 50})
    later = first.assign(event="year 1", area=None, age=None)
    assert counts(cases=pd.concat([later[:3], first, later[2:]])).observed == [1] * 8


def test_a_pc_axis_file(tmp_path):
    people = grid("population", 2000, sex=["men", "women"], year=[2015, 2016])
    codes = ",\n".join(f'"{each}"' for each in IDS)
    text = (
        'STUB="regiono","sekso";\nHEADING="jaro";\nSTUB[sv]="region","kön";\nNOTE="A; b";\n'
        f'VALUES("regiono")={codes.replace("420", "Urbo ")};\nCODES("regiono")={codes};\n'
        'VALUES("sekso")="men","women";\nVALUES("jaro")="2015","2016";\nDATA=\n'
    )
    values = " ".join(map(str, people["population"]))
    assert people_in(written(tmp_path, "t.px", f"{text}{values};")) == by_area(people[::2])
    assert "PC-Axis" in refusal(people_in, written(tmp_path, "cut.px", f"{text}1 2;"))


def test_data_frames_in_an_r_list(tmp_path):
    import rdata

    areas = AREAS.astype({"id": object}).assign(observed=2)
    rdata.write_rda(
        path := tmp_path / "a.rda", {"study": {"data": areas, "geo": areas[["x", "y"]]}}
    )
    assert "study$data" in refusal(counts, path)
    assert counts(f"{path}:study$data").observed == [2] * 8
