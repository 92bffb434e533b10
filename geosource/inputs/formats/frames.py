"""Data frames, whether a caller's or a library's, as tables."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geosource.inputs.formats.limits import check_rows
from geosource.inputs.reader import Reader
from geosource.inputs.table import Table
from geosource.inputs.traits import Traits

_KEPT = b"geosource_frame"


def mark_as_kept(path: Path) -> None:
    """Mark a study's Parquet copy of a frame, so that a repeat names it as the first run did."""
    import pyarrow.parquet

    with path.open("rb") as file:
        table = pyarrow.parquet.read_table(file)
    marked = table.replace_schema_metadata(table.schema.metadata | {_KEPT: b"yes"})
    with path.open("wb") as file:
        pyarrow.parquet.write_table(marked, file)


def is_kept_frame(path: Path) -> bool:
    """Whether a file is a study's copy of a caller's frame."""
    if path.suffix != ".parquet":
        return False
    import pyarrow.parquet

    # If it is damaged, its reader will say so.
    with suppress(OSError, ValueError), path.open("rb") as file:
        return _KEPT in (pyarrow.parquet.read_metadata(file).metadata or {})
    return False


def from_frame(frame: pd.DataFrame, name: str, reader: Reader) -> Table:
    """A frame's columns, its named index, and any geometry."""
    traits = Traits(frame_index=frame.index)
    geometry = crs = None
    if isinstance(frame, gpd.GeoDataFrame) and frame.active_geometry_name in frame:
        geometry = shapely.force_2d(np.asarray(frame.geometry.array))
        heights = shapely.get_z(np.asarray(frame.geometry.array))  # NaN but for points with one
        traits = replace(traits, has_heights=len(np.unique(heights[~np.isnan(heights)])) > 1)
        crs = frame.crs
        frame = pd.DataFrame(frame.drop(columns=frame.active_geometry_name))
    if crs is not None and crs.name.lower().startswith("undefined"):
        crs = None
    named = [level for level in frame.index.names if level is not None and level not in frame]
    if frame.index.names == [None] and frame.index.dtype.kind not in "iu" and "id" not in frame:
        frame = frame.rename_axis("id")
        named = ["id"]
    frame = frame.reset_index(named) if named else frame
    frame = frame.set_axis(pd.RangeIndex(1, len(frame) + 1))
    frame = frame.set_axis([str(column).strip() for column in frame.columns], axis=1)
    return Table(name, frame, reader, geometry, crs and crs.to_2d(), traits=traits)


def read_parquet(path: Path, name: str, reader: Reader) -> Table:
    """A Parquet or GeoParquet file."""
    import pyarrow.parquet

    metadata = pyarrow.parquet.read_metadata(path)
    check_rows(metadata.num_rows, name)
    read = gpd.read_parquet if b"geo" in (metadata.metadata or {}) else pd.read_parquet
    return from_frame(read(path), name, reader)
