"""The one reader: any supported file or data frame becomes a `Table`."""

import os
import warnings
import zipfile
from pathlib import Path
from typing import TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely

from geosource.errors import InputError
from geosource.inputs import satscan, text
from geosource.inputs.audit import examples
from geosource.inputs.reader import Reader
from geosource.inputs.table import Table, as_text

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame

MOST_ROWS = 20_000_000
MOST_BYTES = 4 * 2**30
_LAYERS = (".shp", ".zip", ".gpkg", ".geojson", ".json", ".fgb", ".dbf")
_SHEETS = (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")
_SIDECARS = {".shp": (".dbf", ".shx", ".prj", ".cpg")}


def split_name(source: str | os.PathLike[str]) -> tuple[Path, str | None]:
    r"""`FILE:NAME` as a path and a layer or sheet. The colon of `C:\` is not a separator."""
    whole = os.fspath(source)
    for cut in (i for i, character in enumerate(whole) if character == ":" and i > 1):
        if not os.path.exists(whole) and os.path.isfile(whole[:cut]):  # noqa: PTH110, PTH113
            return Path(whole[:cut]), whole[cut + 1 :]
    return Path(whole), None


def existing(
    source: str | os.PathLike[str], option: str, reader: Reader
) -> tuple[Path, str | None]:
    """`split_name` of a file or folder that must exist, which is recorded as an input."""
    path, part = split_name(source)
    if not os.path.exists(path):  # noqa: PTH110  (Path's own raises on a name that is too long)
        raise InputError(f"{option}: there is no file {os.fspath(source)!r}. Check the path.")
    ends = _SIDECARS.get(path.suffix.lower(), (".prj", ".csvt"))
    files = sorted(path.rglob("*")) if path.is_dir() else [path, *map(path.with_suffix, ends)]
    reader.audit.files += [
        file for file in files if file.is_file() and file not in reader.audit.files
    ]
    return path, part


def read_table(source: Source, option: str, reader: Reader) -> Table:
    """Read a file, or copy a frame. `option` names it in messages."""
    if isinstance(source, pd.DataFrame):
        table = _from_frame(source, f"the {option.lstrip('-').lower()} frame", reader)
    elif isinstance(source, str | os.PathLike):
        path, part = existing(source, option, reader)
        table = _read_file(path, part, reader)
    else:
        raise InputError(f"{option} must be a path or a data frame, not {type(source).__name__}.")
    if len(table) == 0:
        raise InputError(f"{table.name} has no rows of data. Check that it is the right file.")
    _check_rows(len(table), table.name)
    return table


def _check_rows(count: int, name: str) -> None:
    if count > MOST_ROWS:
        raise InputError(
            f"{name} has {count:,} rows, past the limit of {MOST_ROWS:,}. Cut it to the study's region."
        )


def _read_file(path: Path, part: str | None, reader: Reader) -> Table:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name the file in it.")
    if path.stat().st_size > MOST_BYTES:
        raise InputError(f"{path.name} is past the limit of 4 GB. Cut it to the study's region.")
    suffix = path.suffix.lower()
    if part is not None and suffix not in (*_LAYERS, *_SHEETS):
        raise InputError(f"{path.name} has no layers or sheets. Leave out ':{part}'.")
    try:
        if suffix in _LAYERS:
            return _from_frame(_read_layer(path, part, reader), path.name, reader)
        if suffix in (".parquet", ".geoparquet"):
            return _from_frame(_read_parquet(path), path.name, reader)
        if suffix in satscan.SUFFIXES:
            return satscan.read_satscan(path, reader)
        if suffix in _SHEETS:
            return _read_sheet(path, part, reader)
        frame, separator = text.read_delimited(path, reader)
        beside = path.with_suffix(".prj")
        crs = pyproj.CRS(beside.read_text("utf-8-sig")) if beside.exists() else None
        return Table(path.name, frame, reader, crs=crs, separator=separator)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each format's library has errors of its own
        raise InputError(
            f"{path.name} cannot be read ({error}). Check that it is whole, and really a {suffix} file."
        ) from error


def _pick(names: list[str], part: str | None, path: Path, kind: str) -> str:
    matches = [name for name in names if part is None or name.casefold() == part.casefold()]
    if len(matches) != 1:
        raise InputError(
            f"{path.name} holds the {kind}s {examples(names, 12) or '(none)'}. "
            f"Name one, like {path.name}:{(names or ['NAME'])[0]}."
        )
    return matches[0]


def _read_layer(path: Path, part: str | None, reader: Reader) -> pd.DataFrame:
    import pyogrio

    address = str(path)
    if path.suffix.lower() == ".zip":
        with zipfile.ZipFile(path) as archive:
            inside = [
                n for n in archive.namelist() if n.lower().endswith(".shp") and "__MACOSX" not in n
            ]
        stems = {Path(name).stem: name for name in inside}
        address = f"/vsizip/{path.resolve().as_posix()}/{stems[_pick(list(stems), part, path, 'shapefile')]}"
        part = None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        names = [str(name) for name, _ in pyogrio.list_layers(address) if name != "layer_styles"]
        layer = _pick(names, part, path, "layer")
        info = pyogrio.read_info(address, layer=layer)
        _check_rows(info["features"], path.name)
        old = info["driver"] == "ESRI Shapefile" and not path.with_suffix(".cpg").exists()
        encoding = reader.encoding if old else None
        frame = pyogrio.read_dataframe(address, layer=layer, encoding=encoding, fid_as_index=True)
    key = info["fid_column"]
    return frame.rename_axis(key if key and key not in frame else None)


def _read_parquet(path: Path) -> pd.DataFrame:
    import pyarrow.parquet

    metadata = pyarrow.parquet.read_metadata(path)
    _check_rows(metadata.num_rows, path.name)
    return gpd.read_parquet(path) if b"geo" in (metadata.metadata or {}) else pd.read_parquet(path)


def _read_sheet(path: Path, part: str | None, reader: Reader) -> Table:
    sheets = pd.read_excel(
        path, None, header=None, dtype=object, na_filter=False, engine="calamine"
    )
    name = _pick([name for name, cells in sheets.items() if not cells.empty], part, path, "sheet")
    cells = sheets[name]
    frame = text.under_header(
        cells.apply(lambda column: as_text(column.map(_exact))), path.name, reader
    )
    return Table(path.name, frame, reader)


def _exact(cell: object) -> object:
    """A numeric cell, spelled so that its point cannot be taken for a thousands separator."""
    if isinstance(cell, float) and len(repr(cell).partition(".")[2]) == 3:
        return f"{cell!r}0"
    return cell


def _from_frame(frame: pd.DataFrame, name: str, reader: Reader) -> Table:
    geometry = crs = None
    if isinstance(frame, gpd.GeoDataFrame) and frame.active_geometry_name in frame:
        geometry, crs = shapely.force_2d(np.asarray(frame.geometry.array)), frame.crs
        frame = pd.DataFrame(frame.drop(columns=frame.active_geometry_name))
    if crs is not None and crs.name.lower().startswith("undefined"):
        crs = None
    named = [level for level in frame.index.names if level is not None and level not in frame]
    if frame.index.names == [None] and frame.index.dtype.kind not in "iu" and "id" not in frame:
        frame, named = frame.rename_axis("id"), ["id"]
    frame = frame.reset_index(named) if named else frame
    frame = frame.set_axis(pd.RangeIndex(1, len(frame) + 1))
    frame = frame.set_axis([str(column).strip() for column in frame.columns], axis=1)
    return Table(name, frame, reader, geometry, crs and crs.to_2d())
