"""A file reaches only itself: no other file, and no server. The server here is our own, on loopback."""

import errno
import json
import threading
import urllib.request
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import numpy as np
import openpyxl
import pyogrio
import pyproj
import pytest
import rasterio

from geosource import GeosourceError, InputError
from geosource.inputs.files import read_table
from geosource.inputs.formats import archives, limits
from geosource.inputs.rasters import read_raster
from geosource.space.ground import Ground
from geosource.system.gdal import offline

GROUND = Ground.under(np.array([[400_000.0, 300_000.0]]), pyproj.CRS(27700))
INSIDE = np.array([[400_050.0, 299_950.0]])


@pytest.fixture
def server(monkeypatch):
    """An address, at which nothing may have asked by the end of the test."""
    asked = []

    class Listener(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response(204)
            self.end_headers()

        do_HEAD = do_GET

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Listener) as listening:
        threading.Thread(target=listening.serve_forever, args=[0.01], daemon=True).start()
        address = f"http://127.0.0.1:{listening.server_port}"
        urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
            f"{address}/trial"
        ).close()
        yield address
        listening.shutdown()
    assert asked == ["/trial"]


def layer_vrt(source):
    layer = f'<OGRVRTLayer name="patients"><SrcDataSource>{source}</SrcDataSource></OGRVRTLayer>'
    return f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>"


def raster_vrt(source, relative=1):
    return f"""<VRTDataset rasterXSize="2" rasterYSize="2"><SRS>EPSG:27700</SRS>
    <GeoTransform>400000, 100, 0, 300000, 0, -100</GeoTransform><VRTRasterBand dataType="Float32" band="1">
    <SimpleSource><SourceFilename relativeToVRT="{relative}">{source}</SourceFilename></SimpleSource>
    </VRTRasterBand></VRTDataset>"""


def geotiff(path):
    place = rasterio.Affine(100, 0, 400_000, 0, -100, 300_000)
    with rasterio.open(path, "w", "GTiff", 2, 2, 1, "EPSG:27700", place, "float32") as file:
        file.write(np.full((1, 2, 2), 7.0))
    return path


@pytest.mark.parametrize(
    "ending", ["geojson", "json", "gpkg", "shp", "dbf", "fgb", "kml", "kmz", "zip"]
)
def test_a_layer_in_disguise_reads_no_other_file_and_no_server(tmp_path, reader, server, ending):
    (tmp_path / "patients.csv").write_text("name,x,y\nAda Patient,1,2\n")
    path = tmp_path / f"plants.{ending}"
    for source in (tmp_path / "patients.csv", f"/vsicurl/{server}/a.csv", f"{server}/a.geojson"):
        for text in (layer_vrt(source), f"<!-- <kml> {{ -->{layer_vrt(source)}"):
            path.write_text(text)
            if ending in ("kmz", "zip"):
                with zipfile.ZipFile(path, "w") as archive:
                    archive.writestr("doc.kml", text)
            with pytest.raises(InputError, match="not really a"):
                read_table(path, "--sources", reader)


@pytest.mark.parametrize(("link", "code"), [("ref/epsg/27700/proj4/", 27700), ("ours.wkt", None)])
def test_a_linked_crs_is_not_fetched_nor_taken_for_degrees(tmp_path, reader, server, link, code):
    crs = {"type": "link", "properties": {"href": f"{server}/{link}", "type": "proj4"}}
    point = {
        "type": "Feature",
        "properties": {},
        "geometry": {"type": "Point", "coordinates": [4, 5]},
    }
    layer = {"type": "FeatureCollection", "crs": crs, "features": [point]}
    (tmp_path / "a.geojson").write_text(json.dumps(layer))
    found = read_table(tmp_path / "a.geojson", "--sources", reader).crs
    assert (found and found.to_epsg()) == code


def test_neither_copy_of_gdal_reaches_a_server_while_offline(server):
    with offline():
        for path in (f"/vsicurl/{server}/a.tif", f"{server}/b.tif"):
            with pytest.raises(rasterio.errors.RasterioIOError):
                rasterio.open(path)
        with pytest.raises(pyogrio.errors.DataSourceError):
            pyogrio.read_info(f"GeoJSON:{server}/c")


def test_a_vrt_works_on_local_rasters_and_they_are_listed(tmp_path, reader):
    tile = geotiff(tmp_path / "tile.tif")
    (tmp_path / "inner.vrt").write_text(raster_vrt(tile, relative=0))
    (tmp_path / "outer.vrt").write_text(raster_vrt("inner.vrt"))
    assert read_raster(tmp_path / "outer.vrt", "--exposure", GROUND, reader).at(INSIDE) == [7]
    listed = [each["column"] for each in reader.audit.accounts[0].to_dict()["columns"]]
    assert listed[1:] == ["inner.vrt", "tile.tif"]
    assert tile in reader.audit.files


def test_a_raster_reaches_nothing_else(tmp_path, reader, server):
    geotiff(tmp_path / "tile.tif")
    geotiff(tmp_path / "masked.tif")
    remote = raster_vrt(f"/vsicurl/{server}/a.tif", relative=0)
    files = {
        "disguised.tif": raster_vrt("tile.tif"),
        "disguised.nc": remote,
        "remote.vrt": remote,
        "address.vrt": raster_vrt(f'NETCDF:"{server}/a.nc":no2', relative=0),
        "indirect.vrt": raster_vrt("disguised.nc"),
        "circle.vrt": raster_vrt("circle.vrt"),
        "masked.tif.msk": remote,
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    for name in files:
        with pytest.raises(InputError):
            read_raster(tmp_path / name.removesuffix(".msk"), "", GROUND, reader).at(INSIDE)


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def test_a_zip_in_a_zip_is_read_but_not_to_any_depth(tmp_path, reader):
    inner = {
        each: zipped(tmp_path / "in.zip", {"t.csv": f"a,b\n{each},2\n"}).read_bytes()
        for each in "17"
    }
    outer = zipped(tmp_path / "out.zip", {"x/one.zip": inner["1"], "readme.txt": "Notes"})
    assert read_table(outer, "--data", reader).frame["a"].tolist() == ["1"]
    both = zipped(tmp_path / "both.zip", {"one.zip": inner["1"], "seven.zip": inner["7"]})
    assert read_table(f"{both}:seven.zip:t.csv", "--data", reader).frame["a"].tolist() == ["7"]
    for _ in range(3):
        zipped(outer, {"again.zip": outer.read_bytes()})
    with pytest.raises(InputError, match="archives within archives"):
        read_table(outer, "--data", reader)


def test_a_zips_members_are_limited_in_total(tmp_path, reader, monkeypatch):
    monkeypatch.setattr(limits, "MOST_BYTES", 10_000)
    path = zipped(tmp_path / "a.zip", {f"a.gdb/{number}": bytes(6000) for number in range(2)})
    with pytest.raises(InputError, match="past the limit"):
        read_table(path, "--data", reader)


def test_a_full_temporary_folder_is_not_blamed_on_the_zip(tmp_path, monkeypatch):
    path = zipped(tmp_path / "a.zip", {"t.csv": "a,b\n1,2\n"})
    usual = Path.open

    def full(self, *arguments, **keywords):
        if self.name == "t.csv":
            raise OSError(errno.ENOSPC, "No space left on device")
        return usual(self, *arguments, **keywords)

    monkeypatch.setattr(Path, "open", full)
    with (
        pytest.raises(GeosourceError, match=r"^The temporary folder .* is full"),
        archives.unpacked(path, None),
    ):
        pass


@pytest.mark.parametrize("stray", ["A1048576", "XFD2", "XFD1048576"])
def test_a_stray_cell_is_left_out_or_named(tmp_path, reader, stray):
    book = openpyxl.Workbook()
    for row in (["id", "cases"], ["a", 3], ["b", 4]):
        book.active.append(row)
    book.active[stray] = "x"
    book.save(tmp_path / "a.xlsx")
    if stray == "XFD1048576":  # merely to hold that rectangle would take 500 GB
        with pytest.raises(InputError, match="row 1,048,576 and column XFD"):
            read_table(tmp_path / "a.xlsx", "--data", reader)
    else:
        assert read_table(tmp_path / "a.xlsx", "--data", reader).frame.shape == (2, 2)
        assert "1 stray cell" in reader.audit.warnings[0]
