"""Files and folders whose names mean something else to a library, or are too long for it."""

import os
import zipfile
from pathlib import Path

import pytest
import rasterio

from geosource import analyse_areas, run_study
from geosource.inputs.files import read_table
from geosource.system.paths import ordinary, plain_folder, reachable
from tests.support import QUICK, SOURCE, results, squares

NAMES = {
    "bang": "urgent!",
    "archive": "old.zip!new",
    "signs": "a;b #1 [x] {y} 50%20 & it's $HOME,@=+",
    "accents": "Besançon Łódź 東京",
    "long": "/".join(["a rather long name for a folder" * 3] * 6),
}
if os.name != "nt":
    NAMES["not on Windows"] = 'why? "zip:" a|b* c\\d'


def place(tmp_path, kind):
    folder = tmp_path / NAMES[kind]
    reachable(folder).mkdir(parents=True)
    return folder


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder, frame = tmp_path_factory.mktemp("originals"), squares(3)
    for suffix in ("gpkg", "shp", "geojson"):
        frame.to_file(folder / f"areas.{suffix}")
    frame.to_parquet(folder / "areas.parquet")
    frame.drop(columns="geometry").to_csv(folder / "areas.csv")
    frame.drop(columns="geometry").to_excel(folder / "areas.xlsx")
    with zipfile.ZipFile(folder / "areas.zip", "w") as archive:
        archive.write(folder / "areas.gpkg", "inner!areas.gpkg")
    return folder


@pytest.mark.parametrize("kind", NAMES)
def test_every_format_is_read_from_an_awkward_path(kind, originals, tmp_path, reader):
    folder, stem = place(tmp_path, kind), NAMES[kind][:40]
    for file in originals.iterdir():
        reachable(folder / (stem + file.suffix)).write_bytes(file.read_bytes())
    for suffix in ("gpkg", "shp", "geojson", "parquet", "csv", "xlsx", "zip", "gpkg:areas"):
        assert len(read_table(f"{folder / stem}.{suffix}", "AREAS", reader)) == 9, suffix


def test_the_file_after_a_bang_is_not_read_instead(originals, tmp_path, reader, monkeypatch):
    monkeypatch.chdir(tmp_path)
    squares(2).to_file("areas.gpkg")
    Path("new!areas.gpkg").write_bytes((originals / "areas.gpkg").read_bytes())
    assert len(read_table("new!areas.gpkg", "AREAS", reader)) == 9


@pytest.mark.parametrize("kind", NAMES)
def test_a_study_is_written_and_repeated_in_an_awkward_folder(kind, tmp_path, reader):
    folder = place(tmp_path, kind)
    with plain_folder(folder) as writable:
        squares(4).to_file(writable / "in.gpkg")
        grid = {"crs": 27700, "transform": rasterio.Affine(9e3, 0, 396e3, 0, -9e3, 305e3)}
        with rasterio.open(writable / "map.tif", "w", "GTiff", 1, 1, 1, dtype="uint8", **grid):
            pass
    out, options = folder / "out", QUICK | {"bootstrap": 0, "basemap": folder / "map.tif"}
    analyse_areas(folder / "in.gpkg", source=SOURCE, **options, out=out, write="json,gpkg,raster")
    assert len(read_table(f"{out / 'results.gpkg'}:areas", "AREAS", reader)) == 16
    assert reachable(out / "risk.tif").stat().st_size > 0
    first = results(reachable(out))
    run_study(out, out=out, overwrite=True, jobs=1)
    again = results(reachable(out))
    assert "map.tif, outside its own folder" in again["warnings"].pop(0)
    assert again == first


@pytest.mark.skipif(os.name != "nt", reason="only Windows names a share in this way")
def test_a_long_path_on_a_share_takes_the_form_that_has_no_limit():
    path = Path(r"\\server\share", NAMES["long"])
    assert str(reachable(path)).startswith(r"\\?\UNC\server\share")
    assert ordinary(reachable(path)) == path
