"""Reading an output back. On a full disk, GDAL may leave half a file and report nothing."""

import errno
import os
import sqlite3
import zlib
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np


def _cut_short(path: Path) -> OSError:
    return OSError(errno.ENOSPC, f"{path.name} was cut short, as happens when a disk is full")


def check_written(path: Path) -> None:
    """Raise OSError unless a file is on the disk, whole. Python's own writing reports its faults."""
    with path.open("r+b") as file:
        os.fsync(file.fileno())  # a network drive may report a want of room only now
    if path.suffix == ".gpkg":
        _check_geopackage(path)
    elif path.suffix == ".tif":
        _check_raster(path)


def _check_geopackage(path: Path) -> None:
    """GDAL counts the rows and builds the spatial indexes last, as it closes the file."""
    with closing(sqlite3.connect(path)) as database:

        def answer(question: str) -> Any:
            return database.execute(question).fetchone()[0]

        is_whole = answer("PRAGMA quick_check") == "ok"
        for table, count in database.execute("SELECT * FROM gpkg_ogr_contents").fetchall():
            quoted = table.replace('"', '""')
            is_whole &= count in (None, answer(f'SELECT count(*) FROM "{quoted}"'))
        indexes = "SELECT count(*) FROM sqlite_master WHERE sql LIKE 'CREATE VIRTUAL TABLE%'"
        is_whole &= answer(indexes) == answer("SELECT count(*) FROM gpkg_geometry_columns")
    if not is_whole:
        raise _cut_short(path)


def _check_raster(path: Path) -> None:
    """Every tile can be unpacked. Overviews come first in the file, so they are whole if these are."""
    import rasterio

    with rasterio.open(path) as raster:
        for _, window in raster.block_windows(1):
            raster.read(window=window)


def tile_checksum(tile: np.ndarray) -> int:
    """A checksum of a raster's cells, to which every NaN is alike."""
    return zlib.crc32(np.nan_to_num(tile, nan=-np.pi).tobytes())


def check_tiles(path: Path, checksums: Mapping[Any, int]) -> None:
    """Raise OSError unless each window of a raster has its `tile_checksum`. A lost tile reads as blank."""
    import rasterio

    with rasterio.open(path) as raster:
        if any(tile_checksum(raster.read(window=each)) != checksums[each] for each in checksums):
            raise _cut_short(path)
