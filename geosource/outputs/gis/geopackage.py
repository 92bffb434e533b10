"""The GeoPackage: every layer and table, with aliases, and with styles that QGIS loads unasked."""

import sqlite3
import warnings
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pyogrio

from geosource.outputs.findings import Findings
from geosource.outputs.gis.fields import Field, description_of, fields_of
from geosource.outputs.gis.styles import as_qml, layer_style
from geosource.outputs.maps.layers import Layer, opening_theme

_LONG = 10_000  # rows
# The standard's Schema extension, from which GDAL and ArcGIS take a column's alias.
_SCHEMA = """
CREATE TABLE gpkg_data_columns (
    table_name TEXT NOT NULL, column_name TEXT NOT NULL, name TEXT, title TEXT, description TEXT,
    mime_type TEXT, constraint_name TEXT, CONSTRAINT pk_gdc PRIMARY KEY (table_name, column_name),
    CONSTRAINT gdc_tn UNIQUE (table_name, name));
CREATE TABLE gpkg_data_column_constraints (
    constraint_name TEXT NOT NULL, constraint_type TEXT NOT NULL, value TEXT, min NUMERIC,
    min_is_inclusive BOOLEAN, max NUMERIC, max_is_inclusive BOOLEAN, description TEXT,
    CONSTRAINT gdcc_ntv UNIQUE (constraint_name, constraint_type, value));
CREATE TABLE IF NOT EXISTS gpkg_extensions (
    table_name TEXT, column_name TEXT, extension_name TEXT NOT NULL, definition TEXT NOT NULL,
    scope TEXT NOT NULL, CONSTRAINT ge_tce UNIQUE (table_name, column_name, extension_name));
INSERT INTO gpkg_extensions SELECT name, NULL, 'gpkg_schema',
    'http://www.geopackage.org/spec121/#extension_schema', 'read-write'
    FROM sqlite_master WHERE name IN ('gpkg_data_columns', 'gpkg_data_column_constraints');
"""


def stored_layers(findings: Findings) -> list[Layer]:
    """The layers and tables of results.gpkg, as they are stored."""
    return _storable([*findings.layers, *findings.map_layers])


def write_results(findings: Findings, path: Path) -> None:
    """Write results.gpkg. Only a brain has no ground, and its lengths are millimetres."""
    unit = "mm" if findings.ground is None else "m"
    write_geopackage([*findings.layers, *findings.map_layers], path, unit)


def write_geopackage(layers: Sequence[Layer], path: Path, length_unit: str = "m") -> None:
    """Write the layers in order, and then their styles and descriptions."""
    layers = _storable(layers)
    fields = {layer.name: fields_of(layer, length_unit) for layer in layers}
    tables = {layer.name: layer.frame for layer in layers}
    styles = [_style_row(layer, fields[layer.name]) for layer in layers]
    tables["layer_styles"] = pd.DataFrame(styles)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of mixed geometry types, and of brains having no CRS
        for name, frame in tables.items():
            version = None if path.exists() else {"VERSION": "1.2"}  # older QGIS warns of 1.4
            place = {"layer": name, "dataset_options": version}
            pyogrio.write_dataframe(
                frame, path, driver="GPKG", use_arrow=_suits_arrow(frame), **place
            )
    try:
        _describe(layers, fields, path)
    except sqlite3.OperationalError as error:  # as on a full disk
        raise OSError(f"{path.name}: {error}") from error


def _suits_arrow(frame: pd.DataFrame) -> bool:
    """Arrow is twice as fast for a long table, but takes only plain numbers and text alike."""
    columns = (column for _, column in frame.items() if column.dtype.name != "geometry")
    plain = ("floating", "integer", "boolean", "string")
    return (
        len(frame) >= _LONG
        and pyogrio.__gdal_version__ >= (3, 8)
        and all(pd.api.types.infer_dtype(column) in plain for column in columns)
    )


def _storable(layers: Sequence[Layer]) -> list[Layer]:
    return [_renamed(_deciding_first(layer)) for layer in layers if len(layer.frame.columns)]


def _deciding_first(layer: Layer) -> Layer:
    if layer.role != "table":
        return layer
    frame = layer.frame if layer.shown is None else layer.frame.iloc[layer.shown]
    if "primary" in frame:
        frame = frame.sort_values("primary", ascending=False, kind="stable")
    return replace(layer, frame=frame, shown=None)


def _renamed(layer: Layer) -> Layer:
    """Rename columns that SQLite would take for each other, or for the format's own."""
    taken = {"fid", "geom"}
    names = {}
    for given in layer.frame.columns:
        name = given
        while name.lower() in taken:
            name += "_"
        taken.add(name.lower())
        names[given] = name
    return replace(
        layer,
        frame=layer.frame.rename(columns=names).reset_index(drop=True),
        themes=tuple(replace(each, name=names[each.name]) for each in layer.themes),
        own_columns=tuple(names[name] for name in layer.own_columns),
        name_columns=tuple(names[name] for name in layer.name_columns),
    )


def _style_row(layer: Layer, fields: list[Field]) -> dict[str, object]:
    return {
        "f_table_catalog": "",
        "f_table_schema": "",
        "f_table_name": layer.name,
        "f_geometry_column": "" if layer.role == "table" else "geom",
        "styleName": layer.name,
        "styleQML": as_qml(layer_style(layer, opening_theme(layer.themes), fields)),
        "styleSLD": "",
        "useAsDefault": True,
        "description": layer.title,
        "owner": "",
        "ui": "",
        "update_time": _today(),
    }


def _today() -> pd.Timestamp:
    """Files are stamped with the day alone, so that equal results make equal files."""
    return pd.Timestamp.now("UTC").floor("D")


def _describe(layers: Sequence[Layer], fields: dict[str, list[Field]], path: Path) -> None:
    """Store the descriptions and aliases where any GIS looks for them."""
    aliases = [
        (table, field.name, field.alias, field.alias)
        for table, every in fields.items()
        for field in every
        if field.alias
    ]
    with closing(sqlite3.connect(path)) as database, database:
        database.executescript(f"PRAGMA synchronous = OFF; PRAGMA secure_delete = ON; {_SCHEMA}")
        database.executemany(
            "INSERT OR IGNORE INTO gpkg_data_columns (table_name, column_name, name, title) "
            "VALUES (?, ?, ?, ?)",
            aliases,
        )
        database.executemany(
            "UPDATE gpkg_contents SET description = ? WHERE table_name = ?",
            [(description_of(layer), layer.name) for layer in layers],
        )
        stamp = _today().strftime("%Y-%m-%dT%H:%M:%S.000Z")
        database.execute("UPDATE gpkg_contents SET last_change = ?", (stamp,))
