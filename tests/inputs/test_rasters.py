"""Rasters of exposure: the right cell in any CRS and layout, and no data never as zero."""

import numpy as np
import pyproj
import pytest
import rasterio
import shapely
from rasterio import Affine

from geosource import InputError
from geosource.inputs import rasters
from geosource.inputs.rasters import read_raster
from geosource.space.ground import Ground

BRITISH = pyproj.CRS("EPSG:27700")
GROUND = Ground.under(np.array([[400_000.0, 300_000.0]]), BRITISH)
NORTH_UP = Affine(100, 0, 400_000, 0, -100, 303_000)


@pytest.fixture(autouse=True)
def small_windows(monkeypatch):
    monkeypatch.setattr(rasters, "_TILE", 7)


def written(folder, cells, transform=NORTH_UP, crs="EPSG:27700", name="r.tif", **more):
    bands = cells.reshape(-1, *cells.shape[-2:])
    count, height, width = bands.shape
    with rasterio.open(
        folder / name, "w", None, width, height, count, crs, transform, cells.dtype, **more
    ) as file:
        file.write(bands)
    return folder / name


@pytest.mark.parametrize(
    ("transform", "crs"),
    [
        (NORTH_UP, "EPSG:27700"),
        (Affine(100, 0, 400_000, 0, 100, 300_000), "EPSG:27700"),
        (Affine(94, -34, 400_000, -34, -94, 303_000), "EPSG:27700"),
        (Affine(0.001, 0, -2, 0, -0.001, 52.63), "EPSG:4326"),
        (Affine(0.001, 0, 358, 0, -0.001, 52.63), "EPSG:4326"),
        (Affine(150, 0, -222_600, 0, -150, 6_914_000), "EPSG:3857"),
    ],
)
def test_points_and_polygons_get_the_cells_under_them(tmp_path, reader, transform, crs):
    rng = np.random.default_rng(1)
    cells = rng.random((30, 25))
    raster = read_raster(written(tmp_path, cells, transform, crs), "", GROUND, reader)

    def on_plane(column_and_row):
        xy = np.insert(column_and_row, 2, 1, axis=1) @ np.reshape(transform[:6], (2, 3)).T
        return GROUND.xy_to_plane(xy, pyproj.CRS(crs))

    spots = rng.integers((25, 30), size=(200, 2))
    assert raster.at(on_plane(spots + 0.5)) == pytest.approx(cells[spots[:, 1], spots[:, 0]])
    assert np.isnan(raster.at(on_plane(np.array([[-0.5, 3], [3, 30.5]])))).all()
    boxes = shapely.box([2, 3.2, 5.5, 20], [4, 8.1, 0, 0], [19, 3.4, 7, 30], [22, 8.2, 1, 3])
    mean, covered = raster.over(shapely.transform(boxes, on_plane))
    across_two = (cells[0, 5] / 2 + cells[0, 6]) / 1.5
    right = [cells[4:22, 2:19].mean(), cells[8, 3], across_two, cells[:3, 20:].mean()]
    assert mean == pytest.approx(right, abs=1e-3)
    assert covered == pytest.approx([1, 1, 1, 0.5], abs=1e-3)


@pytest.mark.parametrize(
    ("code", "declared", "kind"),
    [(0, 0, "uint8"), (-9999, -9999, "int16"), (np.nan, None, "float32"), (-9999, None, "float32")],
)
def test_no_data_is_left_out_of_a_mean(tmp_path, reader, code, declared, kind):
    cells = np.full((10, 10), 8, kind)
    cells[:, :3] = code
    raster = read_raster(written(tmp_path, cells, nodata=declared), "", GROUND, reader)
    mean, covered = raster.over(shapely.box(400_000, 302_000, [401_000, 400_200], 303_000))
    assert (mean[0], *covered) == pytest.approx((8, 0.7, 0)) and np.isnan(mean[1])
    assert np.isnan(raster.at(np.array([[400_050.0, 302_950.0]]))).all()
    assert bool(reader.audit.warnings) == (declared is None and code == -9999)


def test_packed_values_are_unpacked_and_a_band_must_be_named(tmp_path, reader):
    path = written(tmp_path, np.arange(2, dtype="int16")[:, None, None] + np.ones((4, 4), "int16"))
    with rasterio.open(path, "r+") as file:
        file.scales, file.offsets, file.descriptions = (1, 0.5), (0, 10), ("so2", "pm10")
    for name in ("2", "PM10"):
        raster = read_raster(f"{path}:{name}", "", GROUND, reader)
        assert raster.at(np.array([[400_050.0, 302_950.0]])) == [11]
    with pytest.raises(InputError, match="the bands so2, pm10"):
        read_raster(path, "", GROUND, reader)


def test_a_raster_with_no_crs_or_no_content_is_refused(tmp_path, reader):
    with pytest.raises(InputError, match="Give --crs"):
        read_raster(written(tmp_path, np.ones((4, 4)), crs=None, name="r.asc"), "", GROUND, reader)
    (tmp_path / "bad.tif").write_text("no raster")
    with pytest.raises(InputError, match="cannot be read as a raster"):
        read_raster(tmp_path / "bad.tif", "", GROUND, reader)
