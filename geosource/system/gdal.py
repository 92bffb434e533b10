"""GDAL, kept to the file that it was given.

GDAL chooses a driver by a file's content, whatever its name, and some drivers open other files or
fetch from the network. So a user's file is opened only through `raster_file` or `layer_file`.
"""

import os
import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from geosource.errors import InputError

# GDAL has no switch for its network. curl gives up on a proxy of an unknown kind before it connects.
_OFFLINE = {
    "GDAL_HTTP_PROXY": "offline://nowhere",
    "GDAL_HTTPS_PROXY": "offline://nowhere",
    "NO_PROXY": None,
    "no_proxy": None,
    "CPL_VSIL_CURL_ALLOWED_FILENAME": "none",
    "GDAL_VRT_ENABLE_PYTHON": "NO",
}
# Formats that hold their own cells.
_RASTER_DRIVERS = (
    "GTiff", "GPKG", "MBTiles", "netCDF", "HDF5", "HDF5Image", "GRIB", "HFA", "AIG", "AAIGrid",
    "GRASSASCIIGrid", "EHdr", "ENVI", "GSAG", "GSBG", "GS7BG", "NWT_GRD", "RRASTER", "SAGA", "RST",
    "PCRaster", "PNG", "JPEG", "JP2OpenJPEG",
)  # fmt: skip
# By ending: how such a file starts, and the drivers that may read it.
_LAYER_FORMATS = {
    ".shp": (rb"\x00\x00\x27", ("ESRI Shapefile",)),
    ".dbf": (rb"[^<{]", ("ESRI Shapefile",)),
    ".gpkg": (rb"SQLite format 3\x00", ("GPKG",)),
    ".fgb": (rb"fgb", ("FlatGeobuf",)),
    ".kml": (rb"(?s).*<(\w+:)?(kml|Document|Folder)", ("KML", "LIBKML")),
    ".kmz": (rb"PK", ("KML", "LIBKML")),
    ".geojson": (rb"[^<]*?\{", ("GeoJSON", "GeoJSONSeq", "ESRIJSON", "TopoJSON", "JSONFG")),
    ".gdb": (rb"", ("OpenFileGDB",)),
}
_LAYER_FORMATS[".json"] = _LAYER_FORMATS[".geojson"]
_POINTS_ELSEWHERE = re.compile(rb"<OGRVRTDataSource|<VRTDataset|gdal_streamed_alg", re.IGNORECASE)
_HEAD = 2**16  # bytes; more than GDAL looks at to choose a driver
_VRT_LINKS = ("sourcefilename", "sourcedataset")
_lock = threading.Lock()
_before: list[dict[str, str | None]] = []  # the variables as each user of `offline` found them


def _set_variables(values: dict[str, str | None]) -> None:
    for name, value in values.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value


@contextmanager
def offline() -> Iterator[None]:
    """Keep both copies of GDAL, rasterio's and pyogrio's, off the network for a while."""
    with _lock:
        _before.append({name: os.environ.get(name) for name in _OFFLINE})
        _set_variables(_OFFLINE)
    try:
        yield
    finally:
        with _lock:
            _set_variables(_before.pop())


def _head(path: Path) -> bytes:
    if path.is_dir():
        return b""
    with path.open("rb") as file:
        return file.read(_HEAD)


@contextmanager
def layer_file(path: Path, name: str) -> Iterator[None]:
    """Surround pyogrio's reading of a file, which must be in the format that its ending states."""
    import pyogrio

    start, drivers = _LAYER_FORMATS[path.suffix.lower()]
    head = _head(path)
    refusal = InputError(
        f"{name} cannot be read, since it is not really a {path.suffix} file. If you trust it, open "
        "it in a GIS and export it as a GeoPackage."
    )
    if not re.match(start, head) or _POINTS_ELSEWHERE.search(head):
        raise refusal
    with offline(), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        has_layers = len(pyogrio.list_layers(path)) > 0
        if has_layers and pyogrio.read_info(path, layer=0)["driver"] not in drivers:
            raise refusal
        yield


@contextmanager
def raster_file(path: Path, subdataset: str | None = None) -> Iterator[Any]:
    """Open a raster, or one of its `subdatasets`. rasterio's own error says that it is no raster."""
    import rasterio

    linked_files(path)
    drivers = ["VRT"] if _is_vrt(path) else list(_RASTER_DRIVERS)
    if path.suffix.lower() in (".xyz", ".asc"):  # that driver would take many a table for a raster
        drivers.append("XYZ")
    with offline(), rasterio.Env(), warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        with rasterio.io.DatasetReader(subdataset or path, driver=drivers) as file:
            yield file


def _is_vrt(path: Path) -> bool:
    return path.suffix.lower() == ".vrt"


def linked_files(path: Path, within: tuple[Path, ...] = ()) -> list[Path]:
    """The local rasters that a .vrt reads, through any others. Any other kind of link is refused."""
    _check_sidecars(path)
    if not _is_vrt(path):
        return []
    if path.resolve() in within:
        raise InputError(f"{path.name} takes its cells from itself. Export it as a GeoTIFF.")
    found: list[Path] = []
    for source, is_raw in dict.fromkeys(_vrt_sources(path)):
        found += [source, *linked_files(source, (*within, path.resolve()))]
        if not is_raw and not _is_vrt(source):
            with raster_file(source):  # GDAL itself would try every driver on it
                pass
    return list(dict.fromkeys(found))


def _check_sidecars(path: Path) -> None:
    """GDAL opens a raster's masks and overviews with any driver."""
    for ending in (".msk", ".ovr", ".aux.xml", ".MSK", ".OVR"):
        sidecar = path.with_name(path.name + ending)
        if not sidecar.is_file():
            continue
        if ending == ".aux.xml":
            is_sound = b"overview_file" not in sidecar.read_bytes().lower()
        else:
            is_sound = _head(sidecar).startswith((b"II*\0", b"II+\0", b"MM\0"))
        if not is_sound:
            raise InputError(
                f"{sidecar.name} points to other files. Move it away from {path.name}."
            )


def _vrt_sources(path: Path) -> Iterator[tuple[Path, bool]]:
    """Each file that a .vrt names, and whether it is read as bare bytes."""
    try:
        root = ElementTree.parse(path).getroot()
    except ElementTree.ParseError as error:
        raise InputError(f"{path.name} is not a VRT ({error}). Export it as a GeoTIFF.") from None
    for parent in root.iter():
        names = [*parent.attrib, parent.get("key", "")]
        if any(each.lower() in _VRT_LINKS or each.upper().endswith("_DATASET") for each in names):
            raise InputError(
                f"{path.name} links to files in an unusual way. Export it as a GeoTIFF."
            )
        for link in parent:
            if link.tag.rpartition("}")[2].lower() in _VRT_LINKS:
                yield _local_source(link, path), parent.get("subClass") == "VRTRawRasterBand"


def _local_source(link: ElementTree.Element, vrt: Path) -> Path:
    text = link.text or ""
    variable = re.fullmatch(r'(?i)(?:NETCDF|HDF5|GPKG):"?(.+?)"?:[^:"]+', text)
    written = variable[1] if variable else text
    flags = {name.lower(): value for name, value in link.attrib.items()}
    source = Path(written) if flags.get("relativetovrt", "0") == "0" else vrt.parent / written
    is_remote = "://" in text or written.replace("\\", "/").startswith(("//", "/vsi"))
    if is_remote or not os.path.isfile(source):  # noqa: PTH113  (Path's own raises on a long name)
        raise InputError(
            f"{vrt.name} takes its cells from {text[:80]!r}, which is not a file on this computer. "
            "Nothing is fetched from a network: export it as a GeoTIFF."
        )
    return source
