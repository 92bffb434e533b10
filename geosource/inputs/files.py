"""The one reader: any supported file or data frame becomes a `Table`."""

import os
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import pandas as pd
import pyproj

from geosource.errors import GeosourceError, InputError
from geosource.inputs.account import Account
from geosource.inputs.formats import (
    archives,
    bands,
    frames,
    large,
    layers,
    limits,
    sheets,
    statistical,
    text,
)
from geosource.inputs.publishers import census_geocoder, eurostat, pxweb, satscan, seer, wonder
from geosource.inputs.reader import Reader
from geosource.inputs.schema.apply import instructed
from geosource.inputs.table import Table
from geosource.system.paths import plain_file, reachable

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame

_SIDECARS = {".shp": (".dbf", ".shx", ".prj", ".cpg")}
_WITH_PARTS = (*layers.SUFFIXES, *sheets.SUFFIXES, *archives.SUFFIXES, ".rda", ".rdata", ".rds")
_NOT_READ = {
    ".sav": "SPSS",
    ".zsav": "SPSS",
    ".mdb": "Access",
    ".accdb": "Access",
    ".pdf": "PDF",
    ".7z": "7-Zip",
}


def split_name(source: str | os.PathLike[str]) -> tuple[Path, str | None]:
    r"""`FILE:NAME` as a path and a layer or sheet. The colon of `C:\` is not a separator."""
    whole = os.fspath(source)
    for cut in (i for i, character in enumerate(whole) if character == ":" and i > 1):
        if not os.path.exists(whole) and os.path.exists(whole[:cut]):  # noqa: PTH110
            return Path(whole[:cut]), whole[cut + 1 :]
    return Path(whole), None


def existing(
    source: str | os.PathLike[str], option: str, reader: Reader
) -> tuple[Path, str | None]:
    """`split_name` of a file or folder that must exist, which is recorded as an input."""
    path, part = split_name(source)
    path = reachable(path)
    if not os.path.exists(path):  # noqa: PTH110  (Path's own raises on a name that is too long)
        raise InputError(f"{option}: there is no file {os.fspath(source)!r}. Check the path.")
    ends = _SIDECARS.get(path.suffix.lower(), (".prj", ".csvt"))
    files = sorted(path.rglob("*")) if path.is_dir() else [path, *map(path.with_suffix, ends)]
    reader.audit.files += [
        file for file in files if file.is_file() and file not in reader.audit.files
    ]
    return path, part


def read_table(source: Source, option: str, reader: Reader) -> Table:
    """Read a file, or copy a frame, and do to it what the user asked. `option` names the file."""
    account = open_account(option, reader)
    as_frame = f"the {account.option} frame"
    if isinstance(source, pd.DataFrame):
        account.file = as_frame
        table = frames.from_frame(source, account.file, reader)
    elif isinstance(source, str | os.PathLike):
        path, part = existing(source, option, reader)
        account.file = as_frame if frames.is_kept_frame(path) else Path(source).name
        table = _read_file(path, part, reader, stack=account.option == "populations")
    else:
        raise InputError(f"{option} must be a path or a data frame, not {type(source).__name__}.")
    if len(table) == 0:
        raise InputError(f"{table.name} has no rows of data. Check that it is the right file.")
    limits.check_rows(len(table), table.name)
    account.rows = len(table)
    return instructed(eurostat.unpacked(replace(table, account=account)))


def open_account(option: str, reader: Reader, file: str = "", rows: int = 0) -> Account:
    """A new entry in "How your files were read", in place of any earlier one for the option."""
    account = Account(option.lstrip("-").lower(), file, rows)
    accounts = reader.audit.accounts
    accounts[:] = [*(each for each in accounts if each.option != account.option), account]
    return account


def _read_file(path: Path, part: str | None, reader: Reader, *, stack: bool) -> Table:
    suffix = path.suffix.lower()
    if path.is_dir() and suffix != ".gdb":
        raise InputError(f"{path} is a folder. Name the file in it.")
    if suffix in bands.SUFFIXES and suffix != ".asc":
        raise InputError(
            f"{path.name} is a raster, where a table or a layer is needed. A raster can be an "
            "--exposure, --populations, --reference or --basemap."
        )
    if suffix in _NOT_READ:
        raise InputError(
            f"{path.name}: {_NOT_READ[suffix]} files are not read. Save its table as CSV."
        )
    limits.check_bytes(path.stat().st_size, path.name)
    try:
        if suffix not in archives.SUFFIXES:
            with plain_file(path) as plain:
                return _read_format(plain, part, path.name, reader, stack=stack)
        with archives.unpacked(path, part) as (inner, inner_part), plain_file(inner) as plain:
            reader.audit.note(f"{path.name}: the file read from it was {inner.name}.")
            return _read_format(plain, inner_part, path.name, reader, stack=stack)
    except (GeosourceError, MemoryError):
        raise
    except Exception as error:  # each format's library has errors of its own
        raise InputError(
            f"{path.name} cannot be read ({error}). Check that it is whole, and really a {suffix} file."
        ) from error


def _read_format(path: Path, part: str | None, name: str, reader: Reader, *, stack: bool) -> Table:
    suffix = path.suffix.lower()
    if part is not None and suffix not in _WITH_PARTS:
        raise InputError(f"{name} has no layers or sheets. Leave out ':{part}'.")
    if suffix in layers.SUFFIXES:
        reader.audit.heeded.update(["encoding"] if suffix in (".shp", ".dbf") else [])
        return layers.read_layer(path, part, name, reader)
    if suffix in (".parquet", ".geoparquet"):
        return frames.read_parquet(path, name, reader)
    if suffix in statistical.SUFFIXES:
        return statistical.read_statistical(path, part, name, reader)
    if suffix in sheets.SUFFIXES and not _is_tabbed_text(path):
        return sheets.read_sheets(path, part, name, reader, stack=stack)
    limits.check_lines(path, name)
    if seer.is_seer(path):
        return seer.read_seer(path, name, reader)
    if suffix in satscan.SUFFIXES:
        return satscan.read_satscan(path, name, reader)
    if suffix == pxweb.SUFFIX:
        return pxweb.read_px(path, name, reader)
    if census_geocoder.is_geocoded(path):
        return census_geocoder.read_geocoded(path, name, reader)
    table = large.read_large(path, name, reader)
    if table is None:
        data, footer = wonder.split_footer(text.read_text(path, name, reader))
        table = wonder.tidied(text.parse(data, name, reader), footer)
    return _with_projection(table, path)


def _is_tabbed_text(path: Path) -> bool:
    """Whether an `.xls` is really text, as CDC WONDER's and many other sites' are."""
    with path.open("rb") as file:
        head = file.read(200)
    return path.suffix.lower() == ".xls" and b"\t" in head and b"\0" not in head


def _with_projection(table: Table, path: Path) -> Table:
    """A text table with the CRS of a `.prj` beside it, which is surely its own only with a `.csvt`."""
    projection = layers.beside(path, ".prj")
    if projection is None:
        return table
    try:
        crs = pyproj.CRS(projection.read_text("utf-8-sig", "replace"))
    except pyproj.exceptions.CRSError:
        table.audit.warn(f"{projection.name} names no coordinate system, and was not used.")
        return table
    if table.reader.crs is None or (
        layers.beside(path, ".csvt") and not layers.beside(path, ".shp")
    ):
        return replace(table, crs=crs)
    return replace(table, traits=replace(table.traits, spare_crs=crs))
