"""Formats, notations for places, and what a file says of itself."""

import gzip
import zipfile
from contextlib import nullcontext
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely

from geosource import InputError
from geosource.inputs import places
from geosource.inputs.files import read_table
from geosource.inputs.formats import large, limits, text
from geosource.inputs.reader import Reader
from geosource.space.crs import parse_crs
from tests.inputs.reading import AREAS, counts, sample, written

COUNTED = AREAS.assign(observed=2)
SITES = gpd.GeoDataFrame(
    {"Name": ["Łódź", "Café"]}, geometry=shapely.points([[4e5, 3e5], [403e3, 301e3]]), crs=27700
)
HOMES = pd.DataFrame({"x": 4e5 + 100 * np.arange(1, 7), "y": 3e5, "case": [1, 0, 0] * 2})


def source_at(**options):
    return shapely.get_coordinates(counts(**{"areas": COUNTED} | options).sources.table.geometry)


def zipped(path, files, folder="inner/"):
    with zipfile.ZipFile(path, "w") as archive:
        for file in files:
            archive.write(file, folder + file.name)
    return path


@pytest.mark.parametrize("folder", ["plain", "odd! é;#"])
@pytest.mark.parametrize("name", ["s.kml", "s.kmz", "s.gdb", "s.gdb.zip", "s.gpkg.zip", "s.shp"])
def test_sites_from_google_earth_and_arcgis(tmp_path, name, folder):
    made = tmp_path / name.removesuffix(".zip").replace("kmz", "kml")
    driver = {".kml": "KML", ".gdb": "OpenFileGDB"}.get(made.suffix)
    (SITES.to_crs(4326) if driver == "KML" else SITES).to_file(made, driver=driver)
    if name.endswith(("zip", "kmz")):
        zipped(tmp_path / name, *((made.iterdir(), "s.gdb/") if made.is_dir() else ([made], "")))
    files = list(tmp_path.iterdir())
    (tmp_path / folder).mkdir()
    for file in files:
        file.rename(tmp_path / folder / file.name)
    sources = counts(COUNTED, sources=tmp_path / folder / name).sources
    assert sources.names == ("Łódź", "Café")
    assert shapely.distance(sources.table.geometry, SITES.geometry.array).max() < 0.1


def test_every_folder_of_a_kml_file_is_read(tmp_path):
    folder = (
        "<Folder><name>{0}</name><Placemark><name>{0}</name>"
        "<Point><coordinates>-2,52.{1},0</coordinates></Point></Placemark></Folder>"
    )
    folders = folder.format("A", 6) + folder.format("B", 61)
    kml = f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{folders}</Document></kml>'
    assert counts(COUNTED, sources=written(tmp_path, "s.kml", kml)).sources.names == ("A", "B")


def test_stata_labels_and_days(tmp_path):
    HOMES.to_stata(path := tmp_path / "p.dta", value_labels={"case": {0: "Control", 1: "Case"}})
    assert sample(path).sizes == (2, 4)
    cases = pd.DataFrame({"area": AREAS["id"], "dx_date": [20100] * 7 + [19000]})
    cases.to_stata(path, write_index=False)
    assert sum(counts(cases=path, period="2015").observed) == 7


def transport(frame):
    """A SAS transport file of numbers, as SAS's TS-140 lays it out."""

    def card(kind, numbers="0" * 30):
        return f"HEADER RECORD*******{kind:8}HEADER RECORD!!!!!!!{numbers}  ".encode()

    def ibm(value):
        exponent = int(np.log2(value) // 4) + 1 if value else -64
        return bytes([64 + exponent]) + int(value / 16.0**exponent * 2**56).to_bytes(7, "big")

    def padded(data):
        return data + b" " * (-len(data) % 80)

    stamp = "01JAN20:00:00:00"
    about = f"SAS     {{:8}}{{:8}}9.4     Linux   {'':24}{stamp}{stamp:80}"
    fields = b"".join(
        (
            np.array([1, 0, 8, n + 1], ">i2").tobytes()
            + f"{name:56}".encode()
            + bytes(8)
            + b" " * 8
            + bytes(4)
            + (8 * n).to_bytes(4, "big")
        ).ljust(140, b"\0")
        for n, name in enumerate(frame)
    )
    return b"".join([
        card("LIBRARY"), about.format("SAS", "SASLIB").encode(),
        card("MEMBER", "000000000000000001600000000140"), card("DSCRPTR"), about.format("P", "SASDATA").encode(),
        card("NAMESTR", f"000000{frame.shape[1]:04}{'0' * 20}"), padded(fields),
        card("OBS"), padded(b"".join(map(ibm, frame.to_numpy(float).ravel()))),
    ])  # fmt: skip


def test_sas_transport_and_r_files(tmp_path):
    import rdata

    (tmp_path / "p.xpt").write_bytes(transport(HOMES))
    rdata.write_rds(tmp_path / "p.rds", HOMES)
    rdata.write_rda(tmp_path / "p.RData", {"people": HOMES, "other": 1.0})
    for name in ("p.xpt", "p.rds", "p.RData"):
        found = sample(tmp_path / name)
        assert found.sizes == (2, 4) and found.xy[:, 0].tolist() == HOMES["x"].tolist()
    rdata.write_rds(tmp_path / "p.rds", 1.0)
    with pytest.raises(InputError, match="holds no data frame"):
        sample(tmp_path / "p.rds")


def test_a_zipped_table_is_found_among_notes_or_asked_for(tmp_path):
    table, notes = (
        written(tmp_path, "p.csv", HOMES.to_csv()),
        written(tmp_path, "README.txt", "Hello"),
    )
    assert sample(zipped(tmp_path / "one.zip", [notes, table])).sizes == (2, 4)
    (tmp_path / "p.csv.gz").write_bytes(gzip.compress(table.read_bytes()))
    assert sample(tmp_path / "p.csv.gz").sizes == (2, 4)
    two = zipped(
        tmp_path / "two.zip", [table, written(tmp_path, "q.csv", HOMES[:3].to_csv())], "../"
    )
    with pytest.raises(InputError, match="Name one"):
        sample(two)
    assert sample(f"{two}:q.csv").sizes == (1, 2)


def test_zipped_directories_and_their_own_column(tmp_path):
    people = HOMES[["case"]].assign(code=["SK1 1AA", "SK1 1AB"] * 3)
    layouts = {
        "own.csv": "code;x;y\nSK1 1AA;400100;300000\nSK1 1AB;400200;300000\n",
        "sk.csv": '"SK1 1AA",10,400100,300000\n"SK1 1AB",10,400200,300000\n',
    }
    for name, content in layouts.items():
        path = zipped(tmp_path / "d.zip", [written(tmp_path, name, content)])
        assert set(sample(people, postcodes=path, postcode="code").xy[:, 0]) == {400_100, 400_200}


@pytest.mark.parametrize(
    ("latitude", "longitude"),
    [
        ("52°35'52.1\"N", "2°0'5.2\"W"),
        ("N 52 35 52.1", "W 002 00 05.2"),
        ("52:35:52,1", "-2:00:05,2"),
        ("52°35.868'N", "2°0.087'W"),
        ("52.59780N", "2.00144W"),
        ("52d35m52.1sN", "2d0m5.2sW"),
    ],
)
def test_degrees_minutes_and_seconds(latitude, longitude):
    sites = pd.DataFrame({"12. LATITUDE": [latitude], "13. LONGITUDE": [longitude]})
    assert source_at(sources=sites) == pytest.approx(np.array([[4e5, 3e5]]), abs=5)
    if "N" in latitude:
        assert source_at(source=f"{latitude}, {longitude}") == pytest.approx(
            np.array([[4e5, 3e5]]), abs=5
        )
        with pytest.raises(InputError, match="other axis"):
            source_at(sources=sites.set_axis(["lon", "lat"], axis=1))


@pytest.mark.parametrize("reference", ["SK 012 003", "sk012003", "SK 0120 0030", "SK0120000300"])
def test_ordnance_survey_references(reference):
    for options in ({"source": reference}, {"sources": pd.DataFrame({"Site NGR": [reference]})}):
        assert source_at(**options).tolist() == [[401_200, 300_300]]


def test_a_typed_source_is_in_the_crs_that_it_fits():
    layer = gpd.GeoDataFrame(
        COUNTED[["observed", "population"]], geometry=shapely.points(COUNTED[["x", "y"]]), crs=27700
    )
    degrees = source_at(areas=layer.to_crs(4326))
    assert degrees == pytest.approx(np.array([[-2.0014, 52.5978]]), abs=1e-4)
    assert source_at(areas=layer, crs=4326, source=degrees[0]) == pytest.approx(
        np.array([[4e5, 3e5]]), abs=0.1
    )


@pytest.mark.parametrize("with_degrees", [True, False])
def test_irish_grid_eastings_are_never_taken_for_british(with_degrees):
    directory = pd.DataFrame(
        {"postcode": ["BT1 1AA", "BT1 1AB"], "easting": [333_800, 334_000], "northing": 374_000}
    )
    longitude, latitude = pyproj.Transformer.from_crs(29903, 4326, always_xy=True).transform(
        directory["easting"], directory["northing"]
    )
    if with_degrees:
        directory = directory.assign(longitude=longitude, latitude=latitude)
    people = directory.assign(case=[1, 0])
    found = sample(people[["postcode", "case"]], postcodes=directory, source="J 338 740")
    assert found.xy[0] == pytest.approx([146_200, 529_500], abs=300)
    with pytest.raises(InputError, match="Irish Grid"):
        sample(people, source="333800,374000")


def test_a_prj_beside_a_csv_yields_to_crs_unless_only_it_fits(tmp_path, reader):
    path, reader = (
        written(tmp_path, "a.csv", "x,y\n400000,300000\n"),
        replace(reader, crs=parse_crs("EPSG:27700")),
    )
    for other in (4326, 32630):
        written(tmp_path, "a.prj", pyproj.CRS(other).to_wkt("WKT1_ESRI"))
        assert places.placed(read_table(path, "", reader)).crs.to_epsg() == 27700
    reader = replace(reader, crs=parse_crs("EPSG:4326"))
    assert places.placed(read_table(path, "", reader)).crs.to_epsg() == 32630


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize(
    ("encoding", "has_cpg", "given"),
    [
        ("UTF-8", True, "cp1252"),
        ("cp1250", True, "cp1252"),
        ("UTF-8", False, None),
        ("UTF-8", False, "cp1252"),
        ("cp1250", False, "cp1250"),
    ],
)
def test_a_shapefiles_own_encoding_comes_first(tmp_path, reader, encoding, has_cpg, given, packed):
    SITES.to_file(path := tmp_path / "s.shp", encoding=encoding)
    if not has_cpg:
        path.with_suffix(".cpg").unlink()
    path = zipped(tmp_path / "s.zip", list(tmp_path.iterdir())) if packed else path
    assert read_table(path, "", replace(reader, encoding=given)).text("Name").tolist() == [
        "Łódź",
        "Café",
    ]


@pytest.mark.parametrize(
    "labels", ["Area code,Cases (all ages),Expected", "#adm2+code,#affected,#expected"]
)
def test_a_second_row_of_labels_is_not_data_and_a_suppressed_row_is(tmp_path, reader, labels):
    rows = "A1,3,1.5\nA2,4,2.5\n"
    assert len(read_table(written(tmp_path, "t.csv", f"id,o,e\n{labels}\n{rows}"), "", reader)) == 2
    for first in ("Ax,Suppressed,Unreliable", "Ax,NA,NA", "Ax,<5,x"):
        assert (
            len(read_table(written(tmp_path, "t.csv", f"id,o,e\n{first}\n{rows}"), "", reader)) == 3
        )


@pytest.mark.parametrize(
    "change",
    [
        lambda rows: rows,
        lambda rows: [*rows[:3000], "", ",,", *rows[3000:]],
        lambda rows: [*rows[:3000], rows[0], *rows[3000:]],
        lambda rows: [*rows, "Source: a simulated registry,,"],
        lambda rows: ["A title", "", *rows, "", "Source: a simulated registry", ""],
        lambda rows: [f"{row}," for row in (rows[0], "Code,Place,People", *rows[1:])],
        lambda rows: [f"{row}\r" for row in rows],
        lambda rows: [*rows[:3000], '9,"two\nlines", 5 ', "9,short", *rows[3000:]],
    ],
)
def test_the_quick_reader_of_large_files_agrees_with_the_careful_one(
    tmp_path, reader, monkeypatch, change
):
    path = written(
        tmp_path, "t.csv", "\n".join(change(["id,name,n", *(f"0{n},Môn,{n}" for n in range(4000))]))
    )
    careful = read_table(path, "", reader)
    monkeypatch.setattr(large, "LARGE", 0)
    quick = read_table(path, "", Reader())
    assert quick.audit.warnings == careful.audit.warnings
    assert quick.traits == careful.traits
    for column in careful.frame:
        assert quick.text(column).to_dict() == careful.text(column).to_dict()


def test_too_many_rows_are_refused_before_parsing(tmp_path, reader, monkeypatch):
    monkeypatch.setattr(limits, "MOST_ROWS", 100)
    monkeypatch.setattr(text, "read_text", lambda *_: pytest.fail("it was parsed"))
    path = written(tmp_path, "t.csv", "a,b\n" + "1,2\n" * 2000)
    for file in (path, zipped(tmp_path / "t.zip", [path])):
        with pytest.raises(InputError, match="more rows than the limit"):
            read_table(file, "", reader)


def works_at(sources):
    """Where the first of some sources is."""
    return shapely.get_coordinates(
        counts(AREAS.assign(observed=1), sources=sources).sources.shapes
    )[0]


@pytest.mark.parametrize(
    "columns",
    [
        {"latitude": "523552N", "longitude": "0020005W"},
        {"latitude": "52° 35' 52\" North", "longitude": "2.00.05 West"},
        {"latitude": "52d35m52s", "longitude": "-2d0m5s"},
        {"Coordinates": "52°35'52\"N 2°00'05\"W"},
        {"lat_deg": 52, "lat_min": 35, "lat_sec": 52, "lat_dir": "N"}
        | {"lon_deg": 2, "lon_min": 0, "lon_sec": 5, "lon_dir": "W"},
        {"Location": "SK 00000, 00000"},
    ],
)
def test_places_as_permits_write_them(columns):
    assert works_at(pd.DataFrame([columns])) == pytest.approx([400_000, 300_000], abs=10)


def test_a_kml_files_legends_and_notes_are_no_sources(tmp_path):
    text = (
        '<kml xmlns="http://www.opengis.net/kml/2.2"><Document><Placemark><name>Note</name></Placemark>'
        "<Placemark><Point><coordinates>-2.001433,52.597792</coordinates></Point></Placemark>"
        "<ScreenOverlay><name>Legend</name></ScreenOverlay></Document></kml>"
    )
    assert works_at(written(tmp_path, "a.kml", text)) == pytest.approx([400_000, 300_000], abs=10)


@pytest.mark.parametrize(
    "suffix", ["csv", "csv.gz", "parquet", "xlsx", "dta", "shp", "gpkg", "gdb", "kmz", "zip"]
)
def test_every_reader_takes_odd_paths_literally(tmp_path, reader, suffix):
    frame, plain = pd.DataFrame({"name": ["Works"], "size": [3]}), tmp_path / f"a.{suffix}"
    layer = gpd.GeoDataFrame(frame, geometry=[shapely.Point(-2, 52)], crs=4326)
    if suffix in ("shp", "gpkg", "gdb"):
        layer.to_file(plain, driver="OpenFileGDB" if suffix == "gdb" else None)
    elif suffix in ("kmz", "zip"):
        layer.to_file(tmp_path / "doc.kml", driver="KML")
        with zipfile.ZipFile(plain, "w") as archive:
            archive.write(tmp_path / "doc.kml", "b!c;d.kml")
    else:
        kind = {"csv.gz": "csv", "xlsx": "excel", "dta": "stata"}.get(suffix, suffix)
        getattr(frame, f"to_{kind}")(plain)
    (odd := tmp_path / "x.zip!é #%20;'[1]").mkdir()
    for file in tmp_path.glob("a.*"):
        file.rename(odd / f"b!c;{file.name}")
    table = read_table(odd / f"b!c;a.{suffix}", "--sources", reader)
    assert table.text(table.find(["name"])).tolist() == ["Works"]


@pytest.mark.parametrize(("end", "rows"), [("\n", 50), ("", 50), ("\n", 51), ("", 51)])
def test_the_row_limit_is_exact_before_parsing(tmp_path, monkeypatch, end, rows):
    monkeypatch.setattr(limits, "MOST_ROWS", 50)
    path = written(tmp_path, "a.csv", "\n".join(["a,b", *["1,2"] * rows]) + end)
    with pytest.raises(InputError, match="limit") if rows > 50 else nullcontext():
        limits.check_lines(path, "a.csv")


@pytest.mark.parametrize(("row", "kept"), [(",m,m", 2), (",-,-", 2), (",NA,NA", 3), ("C,-,-", 3)])
def test_a_row_of_units_is_not_data(tmp_path, reader, row, kept):
    path = written(tmp_path, "a.csv", f"id,x,y\n{row}\nA,1,2\nB,3,4\n")
    assert len(read_table(path, "--sources", reader)) == kept
