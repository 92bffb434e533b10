"""The GeoPackage: every layer and table, with styles that QGIS loads unasked."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import pyogrio

from geosource.outputs.findings import Layer
from geosource.outputs.gis.styles import layer_style

_LONG = 10_000  # rows


def write_geopackage(layers: Sequence[Layer], path: Path) -> None:
    """Write the layers in order, and then their styles."""
    styles = [_style_row(layer) for layer in layers if layer.role != "table"]
    tables = {layer.name: layer.frame for layer in layers if len(layer.frame.columns)}
    if styles:
        tables["layer_styles"] = pd.DataFrame(styles)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of mixed geometry types, and of brains having no CRS
        for name, frame in tables.items():
            version = None if path.exists() else {"VERSION": "1.2"}  # older QGIS warns of 1.4
            table = _writable(frame)
            place = {"layer": name, "dataset_options": version}
            pyogrio.write_dataframe(
                table, path, driver="GPKG", use_arrow=_suits_arrow(table), **place
            )


def _suits_arrow(frame: pd.DataFrame) -> bool:
    """Arrow is twice as fast for a long table, but takes only plain numbers and text alike."""
    columns = (column for _, column in frame.items() if column.dtype.name != "geometry")
    plain = ("floating", "integer", "boolean", "string")
    return (
        len(frame) >= _LONG
        and pyogrio.__gdal_version__ >= (3, 8)
        and all(pd.api.types.infer_dtype(column) in plain for column in columns)
    )


def _writable(frame: pd.DataFrame) -> pd.DataFrame:
    """Rename columns that SQLite would take for each other, or for the format's own."""
    taken = {"fid", "geom"}
    names = []
    for name in frame.columns:
        while name.lower() in taken:
            name += "_"
        taken.add(name.lower())
        names.append(name)
    return frame.set_axis(names, axis=1).reset_index(drop=True)


def _style_row(layer: Layer) -> dict[str, object]:
    return {
        "f_table_catalog": "",
        "f_table_schema": "",
        "f_table_name": layer.name,
        "f_geometry_column": "geom",
        "styleName": layer.name,
        "styleQML": layer_style(layer),
        "styleSLD": "",
        "useAsDefault": True,
        "description": layer.title,
        "owner": "",
        "ui": "",
        "update_time": pd.Timestamp.now("UTC").floor("s"),
    }
