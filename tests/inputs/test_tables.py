import zipfile
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from geosource import InputError
from geosource.inputs import places
from geosource.inputs.files import read_table, split_name
from geosource.inputs.ids import join
from geosource.space.crs import parse_crs
from tests.support import squares

PLAIN = "id,name,cases,expected\n09123,Ynys Môn,1234,1.5\nNA,Café,7,0.25\n"


def read(tmp_path, reader, content, name="t.csv"):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(tmp_path / name, "TABLE", reader)


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        *(PLAIN.encode(codec) for codec in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")),
        *(PLAIN.replace(",", mark) for mark in ";\t|"),
        PLAIN.replace(",", ";").replace(".", ",").replace("1234", "1.234"),
        PLAIN.replace("1234", '"1,234"'),
        PLAIN.replace("1234", "1\u00a0234"),
        PLAIN.replace("\n", "\r\n\r\n"),
        PLAIN.replace("\n", "\r"),
        "Cancer counts, 2020\n,,,\n" + PLAIN + "\nSource: the registry\n",
        "sep=;\n" + PLAIN.replace(",", ";"),
        PLAIN.replace("id,name,cases", " ID , Name,CASES "),
    ],
)
def test_files_as_people_save_them_read_alike(tmp_path, reader, content):
    table = read(tmp_path, reader, content).with_ids(None)
    assert table.ids.tolist() == ["09123", "NA"]
    assert table.text(table.column("name", "")).tolist() == ["Ynys Môn", "Café"]
    assert table.numbers(table.column("cases", "")).tolist() == [1234, 7]
    assert table.numbers("expected").tolist() == [1.5, 0.25]


def test_a_doubtful_decimal_mark_is_asked_for(tmp_path, reader):
    with pytest.raises(InputError, match="--decimal"):
        read(tmp_path, reader, "a;b\nx;1.234\ny;12\n").numbers("b")
    for mark, value in ((",", 1234), (".", 1.234)):
        reader = replace(reader, decimal=mark)
        assert read(tmp_path, reader, "a;b\nx;1.234\ny;12\n").numbers("b")[0] == value


@pytest.mark.parametrize("value", ["Suppressed", "*", "<5", "", "inf"])
def test_suppressed_values_are_not_zero(tmp_path, reader, value):
    with pytest.raises(InputError, match=r"t\.csv, column 'b'.* 1 row, first row 3"):
        read(tmp_path, reader, f"a,b\nx,1\ny,{value}\nz,2\n").numbers("b")


@pytest.mark.parametrize(
    ("content", "name", "message"),
    [
        ("", "t.csv", "empty"),
        ("a,b\n", "t.csv", "no rows"),
        ("a,b\n1,2\n1,2\n1,2\n1,2,5\n", "t.csv", "more fields"),
        ("nonsense", "t.gpkg", "cannot be read"),
        ("nonsense", "t.xlsx", "cannot be read"),
    ],
)
def test_broken_files_are_refused(tmp_path, reader, content, name, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, reader, content, name)


@pytest.mark.parametrize(
    "suffix", ["shp", "zip", "gpkg", "geojson", "fgb", "parquet", "csv", "xlsx"]
)
def test_every_format_gives_the_same_layer(tmp_path, reader, suffix):
    areas, path = (
        squares(3).rename(columns={"observed": "observed_cases"}),
        tmp_path / f"a.{suffix}",
    )
    reader = replace(reader, crs=parse_crs("EPSG:27700") if suffix == "xlsx" else None)
    if suffix == "parquet":
        areas.to_parquet(path)
    elif suffix in ("csv", "xlsx"):
        getattr(areas.to_wkt(), "to_csv" if suffix == "csv" else "to_excel")(path, index=False)
        path.with_suffix(".prj").write_text(areas.crs.to_wkt("WKT1_ESRI"))
    else:
        areas.to_file(path.with_suffix(".shp") if suffix == "zip" else path)
    if suffix == "zip":
        with zipfile.ZipFile(path, "w") as archive:
            for end in ("shp", "shx", "dbf", "prj"):
                archive.write(path.with_suffix(f".{end}"), f"folder/a.{end}")
    table = places.placed(read_table(path, "AREAS", reader)).with_ids(None)
    table = table.take(np.argsort(table.ids))
    assert table.ids.tolist() == areas["id"].tolist()
    assert (
        table.numbers(table.column("observed_cases", "")).tolist()
        == areas["observed_cases"].tolist()
    )
    assert table.numbers("expected") == pytest.approx(areas["expected"])
    assert (
        shapely.equals(table.geometry, areas.geometry.array).all() and table.crs.to_epsg() == 27700
    )


def test_a_layer_must_be_named_when_there_are_several(tmp_path, reader):
    for name, side in (("one", 1), ("two", 2)):
        squares(side).to_file(tmp_path / "a.gpkg", layer=name)
    with pytest.raises(InputError, match=r"a\.gpkg:one"):
        read_table(tmp_path / "a.gpkg", "AREAS", reader)
    assert len(read_table(f"{tmp_path / 'a.gpkg'}:two", "AREAS", reader)) == 4
    assert split_name(r"C:\data\a.gpkg")[1] is None


def test_ids_that_a_spreadsheet_changed_still_join_if_only_one_way():
    assert join(["9123.0", "NA", "7", "x"], ["09123", "NA", "07", "007"]).tolist() == [0, 1, -1, -1]


def test_multipoints_with_height_are_points(reader):
    layer = gpd.GeoDataFrame(geometry=[shapely.MultiPoint([(4e5, 3e5, 9)])], crs=27700)
    assert places.point_coordinates(places.placed(read_table(layer, "", reader))).tolist() == [
        [4e5, 3e5]
    ]


@pytest.mark.parametrize(
    ("columns", "crs", "message"),
    [
        ({"x": [4e5], "y": [3e5]}, None, "Give --crs"),
        ({"x": [-2.1], "y": [53.0]}, "EPSG:27700", "look like degrees"),
        ({"lon": [40.0], "lat": [-120.0]}, None, "swapped"),
        ({"x": [4e6], "y": [9e6]}, "EPSG:27700", "far outside"),
    ],
)
def test_impossible_coordinates_are_refused(reader, columns, crs, message):
    reader = replace(reader, crs=crs and parse_crs(crs))
    with pytest.raises(InputError, match=message):
        places.placed(read_table(pd.DataFrame(columns), "", reader))


def test_null_island_is_no_location_and_degrees_are_assumed_aloud(reader):
    table = places.located(
        places.placed(read_table(pd.DataFrame({"lon": [0, 1.5], "lat": [0, 52]}), "", reader))
    )
    assert len(table) == 1 and reader.audit.excluded_rows()["reason"].tolist() == ["no location"]
    assert "WGS 84" in reader.audit.warnings[0]
    places.moved_to(table, parse_crs("EPSG:27700"))
    assert "OSGB36" in reader.audit.notes[0]
