"""The GeoPackage: every layer and table, with styles that QGIS loads unasked."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import pyogrio

from geosource.outputs.findings import Layer
from geosource.outputs.qgis import layer_style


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
            pyogrio.write_dataframe(
                _writable(frame), path, layer=name, driver="GPKG", dataset_options=version
            )


def _writable(frame: pd.DataFrame) -> pd.DataFrame:
    """Rename columns that SQLite would take for each other, or for the format's own."""
    taken, names = {"fid", "geom"}, []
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
