from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from geosource import InputError
from geosource.inputs import places
from geosource.inputs.files import read_table
from geosource.inputs.records import postcodes
from geosource.inputs.schema.dates import read_dates
from geosource.space.crs import WGS84

ONS = """pcd,pcds,doterm,oseast1m,osnrth1m,osgrdind,lat,long
SW1A1AA,SW1A 1AA,,529090,179645,1,51.501009,-0.141588
AB1 0AA,AB1 0AA,199606,385386,801193,1,57.101474,-2.242851
BT1 5GS,BT1 5GS,,333830,374020,1,54.596540,-5.930080
GY1 1AA,GY1 1AA,,,,9,99.999999,0.000000
"""


def locate(path, codes, reader):
    reader = replace(reader, postcodes=postcodes.read_directory(path, reader))
    table = places.placed(read_table(pd.DataFrame({"Post code": codes}), "", reader))
    return places.point_coordinates(places.moved_to(table, WGS84)), places.why_unplaced(
        table
    ).tolist()


@pytest.mark.parametrize("large", [0, 10**9], ids=["quick path", "general reader"])
@pytest.mark.parametrize("layout", ["old", "new", "grid only"])
def test_ons_directories(tmp_path, reader, monkeypatch, layout, large):
    monkeypatch.setattr(postcodes, "_LARGE", large)
    text = {
        "old": ONS,
        "new": ONS.replace("pcd,", "pcd7,").replace(
            "oseast1m,osnrth1m,osgrdind", "east1m,north1m,gridind"
        ),
        "grid only": ONS.replace("lat,long", "a,b"),
    }[layout]
    (tmp_path / "ons.csv").write_text(text)
    xy, why = locate(
        tmp_path / "ons.csv", ["sw1a1aa", "AB1   0AA", "BT1 5GS", "GY1 1AA", "Q1", ""], reader
    )
    assert xy[:3] == pytest.approx(
        np.array([[-0.1416, 51.5010], [-2.2429, 57.1015], [-5.9301, 54.5965]]), abs=0.001
    )
    assert why[3:] == [
        "the postcode has no location",
        "the postcode is not in the directory",
        "no postcode",
    ]


def test_code_point_open(tmp_path, reader):
    (tmp_path / "sw.csv").write_text(
        '"SW1A1AA",10,529090,179645,"E92000001"\n"SW1A9ZZ",90,0,0,"E92000001"\n'
    )
    (tmp_path / "headers.csv").write_text("PC,PQ,EA,NO\n")
    xy, why = locate(tmp_path, ["SW1A 1AA", "SW1A 9ZZ"], reader)
    assert (
        xy[0] == pytest.approx([-0.1416, 51.5010], abs=0.001)
        and why[1] == "the postcode has no location"
    )


@pytest.mark.parametrize("separator", ["\t", "|"])
def test_the_zcta_gazetteer_with_zip_plus_four_and_lost_zeros(tmp_path, reader, separator):
    text = "GEOID,ALAND,INTPTLAT,INTPTLONG      \n02139,1,42.36,-71.10    \n13901,1,42.18,-75.87\n"
    (tmp_path / "gaz.txt").write_text(text.replace(",", separator))
    xy, _ = locate(
        tmp_path / "gaz.txt", ["02139-4307", "2139", "021394307", "2139.0", "13901"], reader
    )
    assert xy[:, 0].tolist() == [-71.10] * 4 + [-75.87]


def dates(values, reader):
    return read_dates(read_table(pd.DataFrame({"when": values}), "", reader), "when")


@pytest.mark.parametrize(
    "spelling",
    [
        "2015-03-31",
        "2015-03-31T10:00:00",
        "20150331",
        "31/03/2015",
        "3/31/2015",
        "31.3.2015",
        "31 March 2015",
        "Mar 31st, 2015",
        "42094",
        20150331.0,
    ],
)
def test_date_spellings(reader, spelling):
    assert dates([spelling], reader) == pytest.approx(2015 + 89 / 365, abs=1e-9)


def test_years_and_months_begin_on_their_first_day(reader):
    assert dates(["2015", "201502", "Feb 2015"], reader) == pytest.approx(
        [2015, 2015 + 31 / 365, 2015 + 31 / 365], abs=1e-9
    )


def test_date_order_is_decided_by_the_column_or_asked_for(reader):
    assert dates(["01/02/2015", "13/02/2015"], reader)[0] == 2015 + 31 / 365
    for values, message in (
        (["01/02/2015"], "--date-order"),
        (["13/02/2015", "02/13/2015"], "one order"),
        (["01/02/15"], "four-digit"),
    ):
        with pytest.raises(InputError, match=message):
            dates(values, reader)
    reader = replace(reader, date_order="mdy")
    assert dates(["01/02/2015"], reader)[0] == 2015 + 1 / 365
