"""Map layers, through GDAL: shapefiles, GeoPackages, GeoJSON, KML and file geodatabases."""

import re
import zipfile
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pyproj

from geosource.inputs.formats.archives import extract_all
from geosource.inputs.formats.frames import from_frame
from geosource.inputs.formats.limits import check_rows
from geosource.inputs.formats.parts import pick
from geosource.inputs.formats.text import code_page
from geosource.inputs.reader import Reader
from geosource.inputs.table import Table
from geosource.inputs.traits import Traits
from geosource.system.gdal import layer_file
from geosource.system.paths import temporary_folder

SUFFIXES = (".shp", ".dbf", ".gpkg", ".geojson", ".json", ".fgb", ".kml", ".kmz", ".gdb")
_END = 2**16  # bytes at either end of a GeoJSON file, where its CRS is
_DBF_LANGUAGE = 29  # the byte of a .dbf that may name a code page
_NO_LANGUAGE = (0, 0x57)  # 0x57 is "the system's", whichever that was


def read_layer(path: Path, part: str | None, name: str, reader: Reader) -> Table:
    """One layer; or every folder of a KML file, since those only arrange its places."""
    suffix = path.suffix.lower()
    if suffix == ".kmz":
        with temporary_folder() as folder, zipfile.ZipFile(path) as archive:
            inside = [each for each in archive.namelist() if each.lower().endswith(".kml")]
            if len(inside) == 1:  # GDAL's own way in loses the placemarks' fields
                extract_all(archive, {inside[0]: folder / "doc.kml"})
                return read_layer(folder / "doc.kml", part, name, reader)
    import pyogrio

    is_shapefile = suffix in (".shp", ".dbf")
    is_kml = suffix in (".kml", ".kmz")
    encoding = _encoding(path, name, reader) if is_shapefile else None
    with layer_file(path, name):
        names = [str(each) for each, _ in pyogrio.list_layers(path) if each != "layer_styles"]
        layers = names if is_kml and names and part is None else [pick(names, part, name, "layer")]
        frames = []
        for layer in layers:
            info = pyogrio.read_info(path, layer=layer, encoding=encoding)
            check_rows(info["features"], name)
            frame = pyogrio.read_dataframe(path, layer=layer, encoding=encoding, fid_as_index=True)
            key = info["fid_column"]
            frame = frame.rename_axis(key if key and key not in frame else None)
            frames.append(frame.assign(folder=layer) if is_kml and "folder" not in frame else frame)
        frame = _placemarks(frames) if is_kml else frames[0]
    table = from_frame(frame, name, reader)
    table = replace(
        table, traits=Traits(cuts_names=is_shapefile, has_heights=table.traits.has_heights)
    )
    return _with_linked_crs(table, path) if suffix in (".geojson", ".json") else table


def _with_linked_crs(table: Table, path: Path) -> Table:
    """Old GeoJSON may give its CRS as a web address, which is never fetched. GDAL then takes degrees."""
    with path.open("rb") as file:
        ends = file.read(_END)
        file.seek(max(path.stat().st_size - _END, 0))
        ends += file.read()
    link = re.search(rb'"crs"\s*:\s*\{[^}]*"(?:href|url)"\s*:\s*"([^"]*)', ends)
    if link is None:
        return table
    if code := re.search(rb"(?i)epsg\W+(?:0\W+)?(\d{4,5})\b", link[1]):
        return replace(table, crs=pyproj.CRS.from_epsg(int(code[1])))
    table.audit.warn(f"{table.name} gives its coordinate system as a link, which was not followed.")
    return replace(table, crs=None)


def _placemarks(folders: list[pd.DataFrame]) -> pd.DataFrame:
    """KML's places, without its legends and notes, or the fields that nobody filled in."""
    frame = pd.concat([each for each in folders if len(each)] or folders, ignore_index=True)
    frame = frame[frame["geometry"].notna()] if "geometry" in frame else frame
    empty = [each for each in frame if each != "geometry" and frame[each].isna().all()]
    return frame.drop(columns=[*empty, "tessellate", "extrude", "visibility"], errors="ignore")


def beside(path: Path, suffix: str) -> Path | None:
    """The file with the same name and another ending, in either case."""
    options = (path.with_suffix(suffix), path.with_suffix(suffix.upper()))
    return next((each for each in options if each.is_file()), None)


def _encoding(path: Path, name: str, reader: Reader) -> str | None:
    """A shapefile's encoding, or None where it states one that GDAL will follow."""
    fields = beside(path, ".dbf")
    stated = beside(path, ".cpg")
    if fields is None or (stated and stated.read_bytes().strip()):
        return None
    data = fields.read_bytes()
    start = int.from_bytes(data[8:10], "little")
    headings = b" ".join(data[at : at + 10].split(b"\0")[0] for at in range(32, start - 31, 32))
    text = headings + b" " + data[start:]
    if text.isascii():
        return None
    as_utf8 = text.decode("utf-8", "replace")
    broken = as_utf8.count("\ufffd")  # a full field may end in half a letter
    if 10 * broken < len(as_utf8) - len(as_utf8.encode("ascii", "ignore")):
        return "UTF-8"
    if reader.encoding or data[_DBF_LANGUAGE] not in _NO_LANGUAGE:
        return reader.encoding
    guess = code_page(text)
    reader.audit.warn(
        f"{name} is not UTF-8 and was read as {guess}. If names look wrong, give --encoding."
    )
    return guess
