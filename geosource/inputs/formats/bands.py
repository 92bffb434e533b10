"""One band of a raster file, through GDAL: which it is, where it lies, and its cells as true values."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pyproj

from geosource.errors import InputError
from geosource.inputs import no_value
from geosource.inputs.audit import Audit
from geosource.inputs.formats import archives
from geosource.inputs.formats.parts import NoSuchPart
from geosource.space.crs import WGS84
from geosource.system.gdal import linked_files, raster_file
from geosource.system.paths import plain_file

SUFFIXES = (
    ".tif", ".tiff", ".asc", ".img", ".nc", ".nc4", ".vrt", ".grd", ".bil", ".flt", ".sdat", ".rst",
    ".xyz", ".adf", ".jp2", ".png", ".grb", ".grib", ".grb2", ".grib2",
)  # fmt: skip
_ZIPPED = tuple(each for each in SUFFIXES if each != ".png")  # there, a picture is a preview
Window = Callable[[int, int, int], np.ndarray]  # from a square's left, top and side to its cells
_CACHE_MB = 128  # GDAL would otherwise keep a twentieth of the computer's memory
_SAMPLE_SIDE = 64  # cells along a square of the sample
_SAMPLES_ACROSS = 16
_EASTINGS = ("x", "easting", "lon", "longitude")  # as NetCDF files name that axis


class Unplaced(InputError):
    """A file's cells are not on an even grid with a known place."""


@dataclass(frozen=True)
class Band:
    """A band, which is opened whenever its cells are wanted."""

    path: Path
    part: str | None  # all that followed the file's name
    number: int
    name: str  # for the account, with `why` it was chosen
    why: str
    crs: pyproj.CRS | None
    to_cells: tuple[float, ...]
    size: tuple[int, int]
    unit: str
    linked: list[Path]  # the files that a .vrt reads
    audit: Audit

    @contextmanager
    def windows(self) -> Iterator[Window]:
        """A function that gives a square of the cells, unpacked, with NaN for no data."""
        with _opened(self.path, self.part) as (file, _):
            yield _Cells(file, self).square


class _Cells:
    """The cells of a band whose file is open."""

    def __init__(self, file: Any, band: Band) -> None:
        self._file = file
        self._band = band

    def square(self, left: int, top: int, side: int) -> np.ndarray:
        position = self._band.number - 1
        scale = self._file.scales[position]
        stored = self._stored(left, top, side)
        values = np.ma.filled(stored.astype(float), np.nan)
        spans_its_type = scale != 1 and self._file.nodatavals[position] is not None  # when packed
        values[np.isin(values, self._codes(stored.compressed(), spans_its_type))] = np.nan
        return np.asarray(values * scale + self._file.offsets[position])

    def _stored(self, left: int, top: int, side: int) -> np.ma.MaskedArray:
        width, height = self._band.size
        window = (top, min(top + side, height)), (left, min(left + side, width))
        return self._file.read(self._band.number, window=window, masked=True)

    @cached_property
    def _sample(self) -> np.ndarray:
        """Values from all over the band, so that a code is judged alike in every window."""
        starts = [
            range(0, each, max(_SAMPLE_SIDE, each // _SAMPLES_ACROSS)) for each in self._band.size
        ]
        squares = [self._stored(left, top, _SAMPLE_SIDE) for left, top in product(*starts)]
        return np.unique(np.concatenate([each.compressed() for each in squares]))

    def _codes(self, stored: np.ndarray, spans_its_type: bool) -> np.ndarray:
        """The stored values that stand for no data, though the file does not say so."""
        stored = stored[stored == stored]  # NaN is not equal to itself
        if (
            not len(stored)
            or not no_value.is_spelt_as_code(np.array([stored.min(), stored.max()])).any()
        ):
            return np.empty(0)
        values = np.union1d(stored, self._sample)
        if spans_its_type and values.dtype.kind in "iu":  # its least and greatest values are real
            ends = np.iinfo(values.dtype)
            values = values[(values > ends.min + 1) & (values < ends.max - 1)]
        codes = values[no_value.is_coded(values)].astype(float)
        name = self._band.path.name
        if len(codes):
            self._band.audit.warn(
                f"{name} has cells of {no_value.spelt(codes)}, which it does not declare as no data. "
                "They were taken as no data."
            )
        if len(doubtful := no_value.doubtful_codes(values)):
            self._band.audit.warn(
                f"{name} has cells of {no_value.spelt(doubtful)}, beyond its other values, which were "
                "used as numbers. If they mean no data, declare that in a GIS."
            )
        return codes


@contextmanager
def _opened(path: Path, part: str | None) -> Iterator[tuple[Any, str | None]]:
    """The dataset that `FILE:MEMBER:VARIABLE:BAND` names, and what is left for the band."""
    import rasterio

    try:
        with ExitStack() as stack:
            stack.enter_context(rasterio.Env(GDAL_CACHEMAX=_CACHE_MB * 2**20))
            inner = path
            if path.suffix.lower() in archives.SUFFIXES:
                inner, part = stack.enter_context(archives.unpacked(path, part, _ZIPPED))
            plain = stack.enter_context(plain_file(inner))
            file = stack.enter_context(raster_file(plain))
            variable, _, rest = (part or "").partition(":")
            if file.count == 0 and file.subdatasets:
                subdataset, part = _variable(file.subdatasets, part, path.name)
                file = stack.enter_context(
                    raster_file(plain, f'{file.driver}:"{plain}":{subdataset}')
                )
            elif file.count and variable.lower() == _variable_name(file).lower():
                part = rest or None
            yield file, part
    except (rasterio.errors.RasterioError, *archives.FAULTS) as error:
        raise InputError(
            f"{path.name} cannot be read as a raster ({error}). Export it again, as a GeoTIFF."
        ) from None


def _variable_name(file: Any) -> str:
    return str(file.tags(1).get("NETCDF_VARNAME", ""))


def _variable(subdatasets: list[str], part: str | None, file: str) -> tuple[str, str | None]:
    """Which of a file's variables is meant, and the rest of `part`."""
    names = [each.rpartition(":")[2] for each in subdatasets]
    wanted, _, rest = (part or "").partition(":")
    named = [
        each for each in names if wanted.lower() in (each.lower(), each.lower().rpartition("/")[2])
    ]
    if len(named) == 1:
        return named[0], rest or None
    data = [each for each in names if not _is_about_axes(each)] or names
    if len(data) > 1 or not (part is None or part.isdigit()):
        raise InputError(
            f"{file} has the variables {', '.join(data[:12])}. Name the one that holds the values, "
            f"like {file}:{data[0]}."
        )
    return data[0], part


def _is_about_axes(variable: str) -> bool:
    name = variable.lower()
    return name.endswith(("_bnds", "_bounds")) or name in ("lat", "lon", "latitude", "longitude")


def is_raster_file(path: Path, part: str | None) -> bool:
    """Whether a file is a raster. An archive or a GeoPackage is one if what it holds is."""
    suffix = path.suffix.lower()
    if suffix in archives.SUFFIXES:
        with (
            suppress(NoSuchPart, *archives.FAULTS),
            archives.unpacked(path, part, _ZIPPED) as (inner, inner_part),
        ):
            return is_raster_file(inner, inner_part)
    if suffix == ".gpkg":
        with suppress(InputError, OSError), plain_file(path) as plain, raster_file(plain) as file:
            tables = [each.rpartition(":")[2] for each in file.subdatasets]
            tables.append(file.tags().get("IDENTIFIER", ""))
            bands = [*map(str, file.indexes), *filter(None, file.descriptions)]
            return part is None or part.partition(":")[0].lower() in map(str.lower, tables + bands)
    return suffix in SUFFIXES


def find_band(path: Path, part: str | None, audit: Audit, *, or_first: bool) -> Band:
    """The only band, or the one that `part` names or numbers. With `or_first`, else the first."""
    with _opened(path, part) as (file, wanted):
        if file.count == 0 or file.transform.is_identity or _is_misplaced(file, path):
            raise Unplaced(
                f"{path.name} has no band that is placed on a map. Export the one that you want "
                "as a GeoTIFF."
            )
        if wanted == file.tags().get("IDENTIFIER"):  # a GeoPackage's only table
            wanted = None
        number = 1 if or_first and wanted is None else _band_number(file, wanted, path, part)
        linked = linked_files(Path(file.name)) if file.driver == "VRT" else []
        audit.files += [
            each for each in linked if each not in audit.files and path.suffix.lower() == ".vrt"
        ]
        unnamed = "the only band" if file.count == 1 else "the first band"
        return Band(
            path=path,
            part=part,
            number=number,
            name=f"{_variable_name(file)} band {number}".strip(),
            why="named after the colon" if part else unnamed,
            crs=_stated_crs(file),
            to_cells=tuple(~file.transform),
            size=(file.width, file.height),
            unit=file.units[number - 1] or "",
            linked=linked,
            audit=audit,
        )


def _is_misplaced(file: Any, path: Path) -> bool:
    """Whether GDAL has a NetCDF grid out of place.

    It takes the last dimension for x, kilometres for metres, and any x near 360 for a longitude.
    """
    if file.driver != "netCDF" or path.suffix.lower() not in (".nc", ".nc4"):
        return False
    import xarray

    with (
        suppress(OSError, ValueError, TypeError, KeyError),
        xarray.open_dataset(path, decode_times=False) as data,
    ):
        axes = [data[each] for each in data[_variable_name(file)].dims]
        for x in axes:
            if str(x.name).lower() in _EASTINGS or x.attrs.get("axis") == "X":
                unit = str(x.attrs.get("units")).lower()
                error = float(x.min()) - file.xy(0, 0)[0]
                if unit.startswith("degree"):
                    error = (error + 180) % 360 - 180
                is_in_kilometres = unit.startswith(("km", "kilomet")) and not file.crs
                return x is not axes[-1] or abs(error) > file.res[0] / 10 or is_in_kilometres
    return False


def _stated_crs(file: Any) -> pyproj.CRS | None:
    if file.crs:
        return pyproj.CRS(file.crs.to_wkt())
    units = [file.tags().get(f"{axis}#units", "") for axis in _EASTINGS]
    return WGS84 if any(each.startswith("degree") for each in units) else None


def _band_number(file: Any, wanted: str | None, path: Path, part: str | None) -> int:
    names = {
        number: name or str(number)
        for number, name, colour in zip(file.indexes, file.descriptions, file.colorinterp)
        if colour.name != "alpha"
    }
    chosen = [
        number
        for number, name in names.items()
        if wanted is None or wanted.lower() in (str(number), name.lower())
    ]
    if len(chosen) != 1:
        before = ":".join(
            filter(None, [path.name, (part or "").removesuffix(wanted or "").rstrip(":")])
        )
        raise InputError(
            f"{path.name} has the bands {', '.join(list(names.values())[:12])}. Name the one that "
            f"holds the values, like {before}:{next(iter(names.values()), 1)}."
        )
    return int(chosen[0])
