"""What dispersion models write gives the values that the same field gives as a GeoTIFF."""

import zipfile
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import shapely
import xarray as xr

from geosource import InputError, analyse_areas
from geosource.inputs.exposures.fields import read_field
from geosource.inputs.instructions import parse_instructions
from geosource.inputs.reader import Reader
from geosource.inputs.records.reference import read_reference
from geosource.space.ground import Ground

BRITISH = pyproj.CRS("EPSG:27700")
GROUND = Ground.under(np.array([[400_000.0, 300_000.0]]), BRITISH)
X = 400_000 + 250.0 * np.arange(8)
Y = 300_000 + 200.0 * np.arange(6)
CELLS = np.random.default_rng(1).uniform(5, 40, (6, 8)).round(3)  # south first
EAST, NORTH = (each.ravel() for each in np.meshgrid(X, Y))
NODES = pd.DataFrame({"x": EAST, "y": NORTH, "no2": CELLS.ravel()})
POINTS = np.random.default_rng(2).uniform((399_700, 299_700), (402_100, 301_300), (300, 2))
POLYGONS = shapely.buffer(shapely.points(POINTS[:40]), 300)


@pytest.fixture
def reader():
    return Reader(crs=BRITISH)


def geotiff(path, cells=CELLS, **more):
    transform = rasterio.Affine(250, 0, 399_875, 0, -200, 301_100)
    with rasterio.open(path, "w", None, 8, 6, 1, BRITISH, transform, cells.dtype, **more) as file:
        file.write(cells[::-1], 1)
    return path


def plot_file(path, nodes=NODES, header=True):
    lines = [
        "* AERMOD ( 24142):  A simulated works",
        f"*         FOR A TOTAL OF {len(nodes)} RECEPTORS.",
        "*        X             Y      AVERAGE CONC    ZELEV    ZHILL    ZFLAG    AVE     GRP      NUM YRS   NET ID",
        "* ____________  ____________  ____________   ______   ______   ______  ______  ________  ________  ________",
    ]
    rows = [
        f"{x:14.5f}{y:14.5f}{value:14.6E}    12.00    12.00     0.00  ANNUAL  ALL       00000005  "
        for x, y, value in nodes.to_numpy()
    ]
    path.write_text("\r\n".join(lines * header + rows), newline="")
    return path


def adms(path):
    columns = {"X(m)": EAST, "Y(m)": NORTH, "Z(m)": 1.5, "LTConc|ug/m3|PM10|<All sources>|-|1hr": 3}
    columns["LTConc|ug/m3|NO2|<All sources>|-|1hr"] = CELLS.ravel()
    pd.DataFrame(columns).to_csv(path, index=False)
    return f"{path}:no2"


def netcdf(path, part=":no2", axes=True, unit="m", order=("y", "x"), engine="scipy", alone=False):
    file = xr.Dataset({"no2": (("y", "x"), CELLS), "so2": (("y", "x"), CELLS * 0)})
    for name, values in (("x", X), ("y", Y)):
        said = {
            "axis": name.upper(),
            "standard_name": f"projection_{name}_coordinate",
            "units": unit,
        }
        file.coords[name] = (name, values / (1000 if unit == "km" else 1), said if axes else {})
    if "time" in order:
        file = xr.concat([file * 2, file], "time")
    (file[["no2"]] if alone else file).transpose(*order).to_netcdf(path, engine=engine)
    return f"{path}{part}"


def squares(path, **more):
    shapes = shapely.box(EAST - 125, NORTH - 100, EAST + 125, NORTH + 100)
    gpd.GeoDataFrame(
        {"ID": range(48), "no2": CELLS.ravel(), **more}, geometry=shapes, crs=BRITISH
    ).to_file(path)
    return path


def table(path, nodes=NODES):
    nodes.sample(frac=1, random_state=1).to_csv(path, index=False)
    return path


def zipped(path):
    with zipfile.ZipFile(path.with_suffix(".zip"), "w") as archive:
        archive.write(path, path.name)
    return path.with_suffix(".zip")


WRITERS = {
    "plot file": lambda at: plot_file(at / "annual.plt"),
    "plot file by another name, with no header": lambda at: plot_file(at / "a.out", header=False),
    "plot file in a zip": lambda at: zipped(plot_file(at / "annual.plt")),
    "ADMS": lambda at: adms(at / "run.glt"),
    "CSV": lambda at: table(at / "grid.csv"),
    "NetCDF": lambda at: netcdf(at / "m.nc"),
    "NetCDF 4": lambda at: netcdf(at / "m.nc", engine="h5netcdf"),
    "NetCDF of one variable": lambda at: netcdf(at / "m.nc", alone=True),
    "NetCDF with bare axes": lambda at: netcdf(at / "m.nc", axes=False),
    "NetCDF 4 with bare axes": lambda at: netcdf(at / "m.nc", axes=False, engine="h5netcdf"),
    "NetCDF in kilometres": lambda at: netcdf(at / "m.nc", unit="km"),
    "NetCDF with x first": lambda at: netcdf(at / "m.nc", order=("x", "y")),
    "NetCDF with times": lambda at: netcdf(at / "m.nc", ":no2:2", order=("time", "y", "x")),
    "NetCDF with times last": lambda at: netcdf(at / "m.nc", ":no2:2", order=("y", "x", "time")),
    "polygons": lambda at: squares(at / "c.shp"),
    "polygons with two fields": lambda at: f"{squares(at / 'c.gpkg', so2=1.0)}:no2",
    "GeoTIFF in a zip": lambda at: zipped(geotiff(at / "z.tif")),
}


def assert_same(field, right):
    assert field.at(POINTS) == pytest.approx(right.at(POINTS), nan_ok=True)
    for found, wanted in zip(field.over(POLYGONS), right.over(POLYGONS)):
        assert found == pytest.approx(wanted, rel=1e-4, abs=1e-6, nan_ok=True)


@pytest.mark.parametrize("kind", WRITERS)
def test_each_format_gives_what_a_geotiff_gives(tmp_path, reader, kind):
    field = read_field(str(WRITERS[kind](tmp_path)), GROUND, reader)
    assert_same(field, read_field(str(geotiff(tmp_path / "r.tif")), GROUND, reader))
    assert not reader.audit.warnings


def test_a_netcdf_in_degrees_is_not_read_by_the_crs_of_the_other_files(tmp_path, reader):
    axes = {"lat": ("lat", [52.5, 52.6, 52.7], {"units": "degrees_north"})}
    axes["lon"] = ("lon", [-2.2, -2.1, -2.0], {"units": "degrees_east"})
    xr.Dataset({"o3": (("lat", "lon"), np.arange(9.0).reshape(3, 3))}, axes).to_netcdf(
        tmp_path / "m.nc"
    )
    field = read_field(str(tmp_path / "m.nc"), GROUND, reader)
    assert field.at(np.array([[400_000.0, 300_000.0]])) == [5]


@pytest.mark.parametrize("kind", ["table", "netcdf"])
def test_on_an_uneven_grid_each_place_takes_its_nearest_receptor(tmp_path, reader, kind):
    east = X + 30 * (np.arange(8) - 4) ** 2
    file = xr.Dataset(
        {"no2": (("y", "x"), CELLS)},
        {"x": ("x", east, {"axis": "X"}), "y": ("y", Y, {"axis": "Y"})},
    )
    nodes = file.to_dataframe().reset_index()
    file.to_netcdf(tmp_path / "m.nc")
    path = table(tmp_path / "m.csv", nodes) if kind == "table" else tmp_path / "m.nc"
    field = read_field(str(path), GROUND, reader)
    inside = POINTS[
        ((east.min(), Y[0]) < POINTS).all(axis=1) & ((east.max(), Y[-1]) > POINTS).all(axis=1)
    ]
    nearest = np.linalg.norm(inside[:, None] - nodes[["x", "y"]].to_numpy(), axis=2).argmin(axis=1)
    assert field.at(inside) == pytest.approx(nodes["no2"].to_numpy()[nearest])
    assert np.isnan(field.at(np.array([[400_900.0, 301_400.0]]))).all()
    assert "not on one even grid" in reader.audit.warnings[0]


@pytest.mark.parametrize("form", ["bands", "nested", "lines"])
def test_contours_give_the_level_of_the_innermost(tmp_path, reader, form):
    discs = shapely.buffer(shapely.Point(400_000, 300_000), [200, 900, 500], quad_segs=64)
    bands = shapely.difference(discs, [shapely.Polygon(), discs[2], discs[0]])
    shapes = {"bands": bands, "nested": discs, "lines": shapely.boundary(discs)}[form]
    layer = gpd.GeoDataFrame({"level": [40, 10, 20]}, geometry=shapes, crs=BRITISH)
    layer.to_crs(4326).to_file(tmp_path / "c.geojson")
    field = read_field(str(tmp_path / "c.geojson"), GROUND, reader)
    xy = np.array([[400_000.0 + east, 300_000] for east in (0, 300, 700, 1000)])
    assert field.at(xy) == pytest.approx([40, 20, 10, np.nan], nan_ok=True)
    mean, covered = field.over(shapely.box([399_000], 299_000, 401_000, 301_000))
    right = (40 * 4 + 20 * (25 - 4) + 10 * (81 - 25)) / 81
    assert (*mean, *covered) == pytest.approx((right, np.pi * 0.81 / 4), rel=1e-3)


def test_a_doubt_about_which_values_is_refused_with_a_cure_that_works(tmp_path, reader):
    with pytest.raises(InputError, match=r"variables no2, so2.*m\.nc:no2"):
        read_field(netcdf(tmp_path / "m.nc", ""), GROUND, reader)
    with pytest.raises(InputError, match=r"bands 1, 2.*m\.nc:no2:1"):
        read_field(netcdf(tmp_path / "m.nc", order=("time", "y", "x")), GROUND, reader)
    with pytest.raises(InputError, match=r"'no2', 'so2'.*c\.geojson:no2"):
        read_field(str(squares(tmp_path / "c.geojson", so2=1.0)), GROUND, reader)
    path = str(
        table(tmp_path / "two.csv", pd.concat([NODES.assign(z=0), NODES.assign(z=9, no2=1)]))
    )
    with pytest.raises(InputError, match=r"several values.*--select 'exposure:"):
        read_field(path, GROUND, reader)
    told = replace(reader, instructions=parse_instructions(["exposure"], select=["exposure:z=0"]))
    assert read_field(path, GROUND, told).at(np.array([[X[1], Y[0]]])) == CELLS[0, 1]


def test_a_plot_file_that_was_cut_short_is_refused(tmp_path, reader):
    path = plot_file(tmp_path / "annual.plt")
    path.write_text("\n".join(path.read_text().splitlines()[:-9]))
    with pytest.raises(InputError, match="39 receptors, but its header says 48"):
        read_field(str(path), GROUND, reader)


@pytest.mark.parametrize(
    ("code", "kind"),
    [(65535, "uint16"), (-99999999, "float32"), (3.4e38, "float32"), (255, "uint8")],
)
def test_undeclared_codes_are_no_data_in_every_kind_of_file(tmp_path, reader, code, kind):
    cells = CELLS.round().astype(kind)
    cells[2:4, 1:5] = code
    right = read_field(str(geotiff(tmp_path / "r.tif", cells, nodata=cells[2, 1])), GROUND, reader)
    assert not reader.audit.warnings
    path = geotiff(tmp_path / "u.tif", cells)
    assert_same(read_field(str(path), GROUND, reader), right)
    assert "does not declare" in reader.audit.warnings[0]
    assert read_reference(path, None, GROUND, reader)[1].sum() == cells[cells < 50].clip(0).sum(
        dtype=float
    )
    if code != 255:
        nodes = table(tmp_path / "n.csv", NODES.assign(no2=cells.ravel().astype(float)))
        assert_same(read_field(str(nodes), GROUND, reader), right)


def test_a_reference_raster_is_unpacked_by_its_scale(tmp_path, reader):
    path = geotiff(tmp_path / "people.tif", np.full((6, 8), 25, "int16"))
    with rasterio.open(path, "r+") as file:
        file.scales = (0.1,)
        file.offsets = (1,)
    xy, people = read_reference(path, None, GROUND, reader)
    assert people == pytest.approx(np.full(48, 3.5))
    assert sorted(map(tuple, xy.round(6))) == sorted(zip(EAST, NORTH))


def districts(**columns):
    shapes = shapely.box(EAST - 125, NORTH - 100, EAST + 125, NORTH + 100)
    observed = np.random.default_rng(3).poisson(CELLS.ravel())
    columns |= {"id": range(48), "observed": observed}
    return gpd.GeoDataFrame(columns, geometry=shapes, crs=BRITISH)


QUICK = {"simulations": 19, "seed": 1, "jobs": 1}


def test_a_study_gives_one_trend_from_a_plot_file_or_a_column_with_codes(tmp_path):
    nodes = NODES.assign(no2=NODES["no2"].mask(NODES.index % 12 == 0, -9999))
    areas = districts(expected=20.0, no2=nodes["no2"])
    blank = analyse_areas(areas.replace(-9999, np.nan), exposure="no2", **QUICK).to_dict()[
        "exposure"
    ]
    for exposure in ("no2", plot_file(tmp_path / "annual.plt", nodes)):
        found = analyse_areas(areas, exposure=exposure, crs="EPSG:27700", **QUICK).to_dict()
        assert found["exposure"]["risk_per_unit"] == pytest.approx(blank["risk_per_unit"])
        assert any("-9999" in each for each in found["warnings"])


def test_a_raster_of_people_gives_each_area_its_population(tmp_path):
    near = {"source": (400_000, 300_000), "radius": "1km", "bootstrap": 0, **QUICK}
    right = analyse_areas(districts(population=CELLS.ravel()), **near).to_dict()["sites"][0]
    path = geotiff(tmp_path / "people.tif")
    found = analyse_areas(districts(), populations=path, **near).to_dict()["sites"][0]
    assert found["expected"] == pytest.approx(right["expected"])
    with pytest.raises(InputError, match="beyond the raster"):
        analyse_areas(
            districts().set_geometry(districts().translate(200)), populations=path, **near
        )
