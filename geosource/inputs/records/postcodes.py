"""Postcode and ZIP directories: ONS, Code-Point Open, the ZCTA gazetteer, or any table of places."""

import csv
import re
import zipfile
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyproj

from geosource.errors import InputError
from geosource.inputs import places
from geosource.inputs.audit import counted
from geosource.inputs.files import Source, existing, open_account, read_table
from geosource.inputs.formats import archives
from geosource.inputs.formats.limits import check_lines
from geosource.inputs.instructions import Instructions
from geosource.inputs.labels.notations import BRITISH_GRID, IRISH_GRID
from geosource.inputs.names import plain
from geosource.inputs.places import coordinates
from geosource.inputs.places.postcodes import POSTCODE_NAMES, normalise
from geosource.inputs.reader import Directory, Reader
from geosource.inputs.table import Table
from geosource.space import crs as systems
from geosource.system.paths import plain_file, temporary_folder

_KEYS = (*POSTCODE_NAMES, "geoid")
_EAST = ("oseast1m", "east1m")
_NORTH = ("osnrth1m", "north1m")
_QUALITY = ("osgrdind", "gridind")
_ENDED = ("doterm",)
_WEIGHTS = ("population", "households")
_CODE_POINT_ROW = re.compile(
    rb'(\xef\xbb\xbf)?"?[A-Z]{1,2}\d[A-Z\d]? *\d[A-Z]{2}"?,"?\d+"?,"?\d+"?,"?\d+'
)
_LARGE = 8_000_000  # bytes; past this, only the needed columns of an ONS file are read


def read_directory(source: Source, reader: Reader, column: str | None = None) -> Directory:
    """Read `--postcodes`, whichever layout it has. Its postcodes may be in the `column` of `--postcode`."""
    if isinstance(source, pd.DataFrame):
        return _from_table(read_table(source, "--postcodes", reader), column)
    path, part = existing(source, "--postcodes", reader)
    with temporary_folder() as folder:
        files = sorted(path.rglob("*.csv")) if path.is_dir() else [path]
        if part is None and zipfile.is_zipfile(path) and path.suffix.lower() == ".zip":
            files = _unzipped(path, folder)
        if code_point := [file for file in files if _is_code_point(file)]:
            return _code_point(code_point, path.name, reader)
        if path.is_dir() and path.suffix.lower() != ".gdb":
            raise InputError(
                f"{path} holds no Code-Point Open files. Name their folder, or one directory file."
            )
        table = _needed_columns(files[0], path.name, reader) if len(files) == 1 else None
    return _from_table(
        read_table(source, "--postcodes", reader) if table is None else table, column
    )


def _unzipped(path: Path, folder: Path) -> list[Path]:
    """The Code-Point Open files in a zip; or the largest CSV, which in the ONS's is the whole directory."""
    with zipfile.ZipFile(path) as archive:
        tables = [each for each in archive.infolist() if each.filename.lower().endswith(".csv")]
        try:
            wanted = [
                each for each in tables if _CODE_POINT_ROW.match(archive.open(each).read(100))
            ]
            large = sorted(
                (each for each in tables if each.file_size >= _LARGE),
                key=lambda each: each.file_size,
            )
            chosen = enumerate(wanted or large[-1:])
            targets = {each.filename: folder / f"{number:04}.csv" for number, each in chosen}
            archives.extract_all(archive, targets)
        except (zipfile.BadZipFile, zlib.error, RuntimeError, NotImplementedError):
            return []  # the general reader says what is wrong
    return sorted(folder.iterdir())


def _from_table(table: Table, column: str | None) -> Directory:
    usual = (*_KEYS, column) if column else _KEYS
    key = table.choose(None, usual, "postcode", "the postcodes")
    keys = normalise(table.text(key))
    east = table.find(_EAST)
    north = table.find(_NORTH)
    if east and north and not coordinates.given_pair(table, None, None):
        east = table.used("x", east, "its heading")
        north = table.used("y", north, "its heading")
        xy = _ons_places(table, keys, east, north)
        crs = BRITISH_GRID
    else:
        located = places.placed(table)
        xy = places.point_coordinates(located)
        crs = located.crs
        if table.geometry is None and not coordinates.given_pair(table, None, None):
            xy = _on_one_grid(table, key, xy, crs)
    counts = table.find(_WEIGHTS)
    ended = table.find(_ENDED)
    weight = (
        table.counts(counts) if counts else np.full(len(table), float(not table.find(["intptlat"])))
    )
    return Directory(
        keys, xy, crs, weight * (table.text(ended) == "").to_numpy(bool) if ended else weight
    )


def _on_one_grid(table: Table, key: str, xy: np.ndarray, crs: pyproj.CRS) -> np.ndarray:
    """Coordinates in which Northern Ireland's, given on the Irish Grid, are put right."""
    better = coordinates.degrees_if_astray(table, xy, crs)
    irish = coordinates.on_irish_grid(table.text(key), xy, crs) & np.isnan(better[:, 0])
    if irish.any():
        better[irish] = systems.transform_xy(xy[irish], IRISH_GRID, crs)
        table.audit.warn(
            f"{table.name}: {counted(irish.sum(), 'BT postcode')} were converted from the Irish Grid."
        )
    moved = np.isfinite(better[:, 0])
    if (moved & ~irish).any():
        table.audit.warn(
            f"{table.name}: {counted((moved & ~irish).sum(), 'postcode')} lie at their longitude and "
            f"latitude, since their other coordinates are not in {systems.describe(crs)}. Northern "
            "Ireland's are often on the Irish Grid."
        )
    return np.where(moved[:, None], better, xy)


def _is_code_point(path: Path) -> bool:
    with path.open("rb") as file:
        return bool(_CODE_POINT_ROW.match(file.read(100)))


def _arrow_table(path: Path, **options: object) -> pa.Table:
    with plain_file(path) as reached:
        return pyarrow.csv.read_csv(reached, **options)


def _code_point(files: list[Path], name: str, reader: Reader) -> Directory:
    types = {"f0": pa.string(), "f2": pa.float64(), "f3": pa.float64()}
    options = {
        "read_options": pyarrow.csv.ReadOptions(autogenerate_column_names=True),
        "convert_options": pyarrow.csv.ConvertOptions(
            include_columns=list(types), column_types=types
        ),
    }
    try:
        frame = pa.concat_tables(_arrow_table(file, **options) for file in files).to_pandas()
    except pa.ArrowException as error:
        raise InputError(
            f"{name} cannot be read as Code-Point Open ({error}). Use it as it was published."
        ) from None
    reader.audit.note(
        f"{name} was read as Code-Point Open: {counted(len(frame), 'postcode')} on the "
        "British National Grid."
    )
    open_account("--postcodes", reader, name, len(frame))
    xy = frame[["f2", "f3"]].to_numpy(copy=True)
    xy[(xy == 0).all(axis=1)] = np.nan
    return Directory(normalise(frame["f0"]), xy, BRITISH_GRID, np.ones(len(xy)))


def _needed_columns(path: Path, file_name: str, reader: Reader) -> Table | None:
    """A large ONS file as published, quickly. None leaves it to the general reader."""
    if path.suffix.lower() != ".csv" or path.stat().st_size < _LARGE:
        return None
    if reader.instructions.get("postcodes", Instructions()) != Instructions():
        return None
    check_lines(path, file_name)
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        header = {
            plain(name): name
            for name in next(csv.reader([file.readline(100_000).replace("\0", "")]))
        }
    types: dict[str, pa.DataType] = {}
    for names, kind in (
        (_KEYS, pa.string()),
        (_ENDED, pa.string()),
        *(
            (names, pa.float64())
            for names in (_EAST, _NORTH, _QUALITY, ("lat",), ("long",), _WEIGHTS)
        ),
    ):
        types |= {header[name]: kind for name in [name for name in names if name in header][:1]}
    if not set(header) & set(_EAST):
        return None
    try:
        wanted = pyarrow.csv.ConvertOptions(include_columns=list(types), column_types=types)
        columns = _arrow_table(path, convert_options=wanted)
    except pa.ArrowException:
        return None
    frame = columns.to_pandas(types_mapper={pa.string(): pd.StringDtype("pyarrow")}.get)
    account = open_account("--postcodes", reader, file_name, len(frame))
    return Table(
        file_name, frame.set_axis(pd.RangeIndex(2, len(frame) + 2)), reader, account=account
    )


def _ons_places(table: Table, keys: pa.ChunkedArray, east: str, north: str) -> np.ndarray:
    """British grid coordinates. Northern Ireland's rows hold Irish Grid ones in the same columns."""
    xy = np.column_stack([table.numbers(east, missing=True), table.numbers(north, missing=True)])
    nowhere = (xy[:, 0] == 0) & (xy[:, 1] == 0)
    latitude = table.find(["lat"])
    longitude = table.find(["long"])
    quality = table.find(_QUALITY)
    if latitude:
        nowhere |= table.numbers(latitude, missing=True) > 90
    if quality:
        nowhere |= table.numbers(quality, missing=True) == 9
    irish = np.flatnonzero(pc.starts_with(keys, "BT").to_numpy() & ~nowhere)
    xy[irish] = systems.transform_xy(xy[irish], IRISH_GRID, BRITISH_GRID)
    if latitude and longitude:  # the publisher's own conversion is the better one
        rows = table.take(irish)
        degrees = np.column_stack(
            [rows.numbers(name, missing=True) for name in (longitude, latitude)]
        )
        given = np.isfinite(degrees).all(axis=1)
        xy[irish[given]] = systems.transform_xy(degrees[given], systems.WGS84, BRITISH_GRID)
    xy[nowhere | ~np.isfinite(xy[:, 0] + xy[:, 1])] = np.nan
    return xy
