"""A NetCDF variable that GDAL cannot place: on an uneven or curved grid, or at listed receptors."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geosource.errors import InputError
from geosource.inputs.formats.limits import check_rows
from geosource.inputs.reader import Reader
from geosource.inputs.table import Table

SUFFIXES = (".nc", ".nc4")
_PAIRS = (
    ("x", "y"),
    ("easting", "northing"),
    ("lon", "lat"),
    ("longitude", "latitude"),
    ("xlong", "xlat"),
)


def read_nodes(path: Path, part: str | None, reader: Reader) -> Table:
    """A table with a row for each node: its coordinates, and the variable that `part` names."""
    import xarray

    try:
        with xarray.open_dataset(path, decode_times=False) as file:
            return _nodes(file, part, path.name, reader)
    except InputError:
        raise
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"{path.name} cannot be read as NetCDF ({str(error)[:100]}). Export it as a GeoTIFF."
        ) from None


def _nodes(file: Any, part: str | None, name: str, reader: Reader) -> Table:
    import pyproj
    import xarray

    known = {str(each).lower(): each for each in file.variables}
    pairs = [pair for pair in _PAIRS if set(pair) <= set(known)]
    if not pairs:
        raise InputError(
            f"{name} has no variables x and y, or lon and lat, to place it by. Export it as a GeoTIFF."
        )
    x, y = (file[known[each]].squeeze(drop=True) for each in pairs[0])
    axes = {*x.dims, *y.dims}
    places = {each for pair in pairs for each in pair}
    data = [key for key in known if key not in places and axes <= set(file[known[key]].dims)]
    wanted, _, step = (part or "").lower().partition(":")
    chosen = [each for each in data if wanted in ("", each)]
    if len(chosen) != 1:
        raise InputError(
            f"{name} has the variables {', '.join(data[:12]) or '(none)'}. Name the one that holds "
            f"the values, like {name}:{(data or ['NAME'])[0]}."
        )
    variable = file[known[chosen[0]]]
    others = {each: size for each, size in variable.sizes.items() if each not in axes}
    count = int(np.prod(list(others.values())))
    if (count > 1 or step) and not (step.isdigit() and 1 <= int(step) <= count):
        raise InputError(
            f"{name} has {count} steps of {' and '.join(others) or 'time'}. Give the mean that you want, or "
            f"pick a step, like {name}:{chosen[0]}:1."
        )
    layer = variable.isel(
        dict(zip(others, np.unravel_index(int(step or 1) - 1, tuple(others.values()))))
    )
    check_rows(layer.size, name)
    mapping = variable.attrs.get("grid_mapping")
    is_in_degrees = pairs[0] in _PAIRS[2:]
    crs = pyproj.CRS.from_cf(file[mapping].attrs) if mapping in file and not is_in_degrees else None
    scale = 1000 if str(x.attrs.get("units")).lower().startswith(("km", "kilomet")) else 1
    columns = [each.to_numpy().ravel() for each in xarray.broadcast(layer, x * scale, y * scale)]
    unit = variable.attrs.get("units")
    headings = [
        f"{chosen[0]} ({unit})" if unit else chosen[0],
        *(_PAIRS[3] if is_in_degrees else _PAIRS[0]),
    ]
    frame = pd.DataFrame(dict(zip(headings, columns)), index=range(1, layer.size + 1))
    return Table(name, frame, reader, crs=crs)
