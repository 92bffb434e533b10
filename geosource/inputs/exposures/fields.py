"""The file that `--exposure` names, as a value at every place."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd
import shapely

from geosource.errors import InputError
from geosource.inputs import no_value, places
from geosource.inputs.audit import counted, examples
from geosource.inputs.exposures import aermod, netcdf
from geosource.inputs.exposures.receptors import Receptors, spread
from geosource.inputs.exposures.zones import Zones, without_overlaps
from geosource.inputs.files import existing, open_account, read_table
from geosource.inputs.formats import archives, layers, sheets
from geosource.inputs.formats.bands import Unplaced, is_raster_file
from geosource.inputs.formats.parts import NoSuchPart
from geosource.inputs.names import plain
from geosource.inputs.rasters import Raster, crs_beside, read_raster
from geosource.inputs.reader import Reader
from geosource.inputs.schema.apply import instructed
from geosource.inputs.table import Placed, Table
from geosource.space.ground import Ground

Field: TypeAlias = Raster | Zones
_OPTION = "--exposure"
_WITH_PARTS = (*layers.SUFFIXES, *sheets.SUFFIXES, *archives.SUFFIXES)
# Headings of numbers that say where or when a receptor is, or that a GIS adds.
_NOT_VALUES = re.compile(
    r"(\w?id|objectid|gridcode|ukgridcode|no|index|receptor(name|id|no|number)?|name|x|y|z|[xyz]m|zelev|zhill"
    r"|zflag|height|grp|ave|year|day|hour|times?|easting|northing|lon|lat|longitude|latitude|area|perimeter"
    r"|shape(area|leng|length)|column1|unnamed0)"
)


def read_field(source: str, ground: Ground, reader: Reader) -> Field:
    """A raster, receptors or contours. `FILE:NAME` picks a band, a variable, a layer or a column."""
    path, part = existing(source, _OPTION, reader)
    if is_raster_file(path, part):
        try:
            return read_raster(source, _OPTION, ground, reader)
        except Unplaced:
            if path.suffix.lower() not in netcdf.SUFFIXES:
                raise
        table = _on_account(netcdf.read_nodes(path, part, reader))
        column = None
    else:
        table, column = _table_and_column(path, part, reader)
    placed = places.located(places.placed(_with_plain_axes(table)))
    column = _value_column(placed, column)
    values = measured(placed, column)
    if (shapely.get_dimensions(placed.geometry) > 0).any():
        return _contours(placed, values, _unit(column), path, ground)
    return spread(_receptors(placed, values, _unit(column), ground), path, ground, reader.audit)


def measured(table: Table, column: str) -> np.ndarray:
    """A column of exposures, with NaN for a blank or a code for no value."""
    values = table.numbers_or_nan(column)
    is_coded = no_value.is_coded(values)
    if is_coded.any():
        table.audit.warn(
            f"{table.name}: {no_value.spelt(values[is_coded])} in {column!r} was taken as no value, in "
            f"{counted(is_coded.sum(), 'row')}."
        )
    for code in no_value.doubtful_codes(values):
        table.audit.warn(
            f"{table.name}: {code:g} in {column!r} is beyond its other values, and was used as a "
            f"number. If it means unknown, give {table.option('missing', f'{column}={code:g}')}."
        )
    cure = f"Correct it, or give {table.option('missing', f'{column}=VALUE')}."
    table.check(
        np.isnan(values) & ~table.is_missing(column), column, "a value is not a number", cure
    )
    return np.where(is_coded, np.nan, values)


def _on_account(table: Table) -> Table:
    """A table that `read_table` did not read, treated as if it had."""
    return instructed(
        replace(table, account=open_account(_OPTION, table.reader, table.name, len(table)))
    )


def _table_and_column(path: Path, part: str | None, reader: Reader) -> tuple[Table, str | None]:
    """The table, and the end of `FILE:PART:COLUMN` unless that names a layer or a sheet."""
    if aermod.is_plot_file(path):
        return _on_account(aermod.read_plot_file(path, path.name, reader)), part
    if path.suffix.lower() in archives.SUFFIXES:
        with (
            suppress(NoSuchPart, *archives.FAULTS),
            archives.unpacked(path, part) as (inner, rest),
        ):
            if aermod.is_plot_file(inner):
                return _on_account(aermod.read_plot_file(inner, path.name, reader)), rest
    if part is None or path.suffix.lower() not in _WITH_PARTS:
        return read_table(path, _OPTION, reader), part
    with suppress(NoSuchPart):
        return read_table(f"{path}:{part}", _OPTION, reader), None
    layer, _, column = part.rpartition(":")
    return read_table(f"{path}:{layer}" if layer else path, _OPTION, reader), column


def _with_plain_axes(table: Table) -> Table:
    """Coordinates that have their unit in their heading, like ADMS's `X(m)`, under their usual names."""
    x = table.find(["X(m)"])
    y = table.find(["Y(m)"])
    if x is None or y is None or table.is_named("x") or table.find(["x"]):
        return table
    return replace(table, frame=table.frame.rename(columns={x: "X", y: "Y"}))


def _value_column(table: Table, name: str | None) -> str:
    """The column that is named, whole or by a part of its heading, or else the only one of values."""
    if found := table.named("value"):
        return found
    if name and table.find([name]):
        return table.used("value", table.lookup(name, _OPTION), "named after the colon")
    taken = {column for _, column in table.account.columns}
    numeric = [
        str(column)
        for column in table.frame.columns
        if column not in taken
        and not _NOT_VALUES.fullmatch(plain(column))
        and table.numeric_share(column) > 0.5
    ]
    if name is None and len(numeric) == 1:
        return table.used("value", numeric[0], "its only column of values")
    fitting = [
        column
        for column in numeric
        if name and plain(name) in map(plain, re.split(r"[|() ]", column))
    ]
    if len(fitting) == 1:
        return table.used("value", fitting[0], "named after the colon")
    choices = fitting or numeric or [each for each in table.frame.columns if each not in taken]
    if not choices:
        raise InputError(
            f"{table.name} has places, but no column of exposures. Export it with one."
        )
    raise InputError(
        f"{table.name}: which column holds the exposure? It may be {examples(choices, 12)}. Name one, "
        f"like --exposure '{table.name}:{choices[0]}'."
    )


def _unit(heading: str) -> str:
    """The unit in a heading, if it has one.

    >>> _unit("LTConc|ug/m3|NOx|<All sources>|-|1hr"), _unit("NO2 (ppb)"), _unit("conc")
    ('ug/m3', 'ppb', '')
    """
    found = re.match(r"[^|]*\|([^|]*)\|", heading) or re.search(r"[(\[]([^()]*)[)\]]$", heading)
    return found[1].strip() if found else ""


def _receptors(table: Placed, values: np.ndarray, unit: str, ground: Ground) -> Receptors:
    xy = places.point_coordinates(table)
    rows = pd.DataFrame({"x": xy[:, 0], "y": xy[:, 1], "value": values}).drop_duplicates()
    clashing = rows.index[rows.duplicated(["x", "y"], keep=False)]
    cure = f"Keep one height, period or group of sources, with {table.option('select', 'COLUMN=VALUE')}."
    table.check(np.isin(np.arange(len(xy)), clashing), None, "one place has several values", cure)
    kept = rows.drop_duplicates(["x", "y"]).index
    return Receptors(xy[kept], crs_beside(ground, table.crs, table.name), values[kept], unit)


def _contours(table: Placed, values: np.ndarray, unit: str, path: Path, ground: Ground) -> Zones:
    """Bands, or nested polygons or closed lines, of which the innermost counts."""
    is_polygon = shapely.get_dimensions(table.geometry) == 2
    is_closed = shapely.is_closed(shapely.line_merge(table.geometry))
    cure = "Export the contours as filled polygons, or the model's grid itself."
    table.check(
        ~is_polygon & ~is_closed, None, "a shape is neither a polygon nor a closed line", cure
    )
    shapes = ground.to_plane(table.geometry, crs_beside(ground, table.crs, table.name))
    shapes[~is_polygon] = shapely.build_area(shapes[~is_polygon])
    shapes = shapely.make_valid(shapes, method="structure", keep_collapsed=False)
    table.audit.note(
        f"{table.name}: each place has the value of the smallest polygon that holds it, or none."
    )
    return Zones(path, without_overlaps(shapes, values), values, unit)
