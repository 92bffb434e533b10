"""Each area's people, from a raster of people per cell such as WorldPop's, GPW's or GHSL's."""

import numpy as np
import pandas as pd

from geosource.errors import InputError
from geosource.inputs.files import Source, read_table
from geosource.inputs.rasters import holds_raster, read_raster
from geosource.inputs.records.areas import Areas
from geosource.inputs.table import Table

_OPTION = "--populations"
_LEAST_COVERED = 0.99  # of an area, by the raster's rectangle


def population_table(source: Source, areas: Areas) -> Table:
    """The table that `--populations` names, or for a raster, a row for each area with its people."""
    reader = areas.table.reader
    if not holds_raster(source):
        return read_table(source, _OPTION, reader)
    raster = read_raster(str(source), _OPTION, areas.ground, reader)
    name = raster.path.name
    if areas.polygons is None:
        raise InputError(
            f"{name} is a raster, whose people can be added up only within outlines. Give the areas "
            "as polygons, or their populations as a table."
        )
    is_beyond = raster.share_within(areas.polygons) < _LEAST_COVERED
    problem = f"the area reaches beyond the raster {name}"
    areas.table.check(is_beyond, None, problem, "Check its CRS, and clip it more widely.")
    people = raster.sums(areas.polygons)[0]
    areas.table.check(
        people < 0, None, f"{name} gives fewer than no people", "Declare its no-data value."
    )
    reader.audit.note(
        f"{name} was read as people per cell. A cell that an outline cuts is shared by area."
    )
    account = reader.audit.accounts[-1]
    account.rows = len(areas)
    frame = pd.DataFrame({"id": areas.table.ids, "population": people}, np.arange(len(areas)) + 1)
    return Table(name, frame, reader, account=account)
