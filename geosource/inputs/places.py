"""Where a table's rows are: from its geometry, coordinates, WKT or postcodes."""

from dataclasses import replace

import numpy as np
import pyproj
import shapely

from geosource.errors import InputError
from geosource.inputs.audit import counted, examples
from geosource.inputs.reader import Reader
from geosource.inputs.table import Placed, Table, plain
from geosource.space import crs as systems

_LONGITUDES = ("longitude", "lon", "long", "lng", "intptlong")
_LATITUDES = ("latitude", "lat", "intptlat")
_PAIRS = (
    (("x", "xcoord"), ("y", "ycoord")),
    (("easting", "eastings", "east"), ("northing", "northings", "north")),
    (_LONGITUDES, _LATITUDES),
)
_WKT = ("wkt", "geometry", "geom", "wkt_geom", "the_geom")
_FAR_OUTSIDE = 12.0  # degrees; zones are often stretched over the next one
_OUTSIDE = 3.0


def coordinate_columns(table: Table, x: str | None, y: str | None) -> tuple[str, str] | None:
    """The pair that the options name, or else a pair with usual names that suits the CRS."""
    if x or y:
        if not (x and y):
            raise InputError("--x and --y go together. Give both, or neither.")
        return table.column(x, "--x"), table.column(y, "--y")
    found = [(table.find(xs), table.find(ys)) for xs, ys in _PAIRS]
    pairs = [(first, second) for first, second in found if first and second]
    crs = table.crs or table.reader.crs
    if table.crs is None and (crs is None or crs.is_geographic):
        pairs.sort(key=lambda pair: plain(pair[0]) not in _LONGITUDES)
    return pairs[0] if pairs else None


def has_places(table: Table) -> bool:
    """Whether `placed` needs no option to find the rows' places."""
    return has_coordinates(table) or _postcode_column(table) is not None


def _postcode_column(table: Table) -> str | None:
    return table.reader.postcodes.column_in(table) if table.reader.postcodes else None


def has_coordinates(table: Table) -> bool:
    """Whether a table has a geometry, WKT, or coordinates with usual names."""
    return table.geometry is not None or bool(
        coordinate_columns(table, None, None) or table.find(_WKT)
    )


def placed(table: Table, x: str | None = None, y: str | None = None) -> Placed:
    """The table with a geometry and a CRS. Rows with no place have the geometry None."""
    postcodes = table.reader.postcodes
    column = None if x or y or has_outlines(table) else _postcode_column(table)
    if postcodes and column:
        table = postcodes.directory.locate(table, column)
    elif x or y or table.geometry is None:
        columns, wkt = coordinate_columns(table, x, y), table.find(_WKT)
        if wkt and not x and table.text(wkt).str.match("[A-Za-z]+.*[(]").any():
            table = replace(table, geometry=_from_wkt(table, wkt))
        elif columns:
            table = _from_columns(table, *columns)
        else:
            raise InputError(
                f"{table.name} has no geometry, and no coordinates with usual names. Name them with "
                f"--x and --y, or give --postcodes (and --postcode COL). "
                f"Its columns are {examples(table.frame.columns, 20)}."
            )
    crs = table.crs or stated_crs(table.name, table.reader)
    return checked(Placed(**vars(table) | {"crs": crs}))


def stated_crs(name: str, reader: Reader) -> pyproj.CRS:
    """The CRS that `--crs` gives to an input without one."""
    if reader.crs is None:
        raise InputError(
            f"{name} does not say what its coordinates mean. Give --crs, such as EPSG:27700 (British "
            "National Grid), EPSG:4326 (longitude and latitude) or local:m (plain metres)."
        )
    return reader.crs


def _from_wkt(table: Table, column: str) -> np.ndarray:
    text = table.text(column).to_numpy(object)
    geometry = shapely.from_wkt(blanked(text, table.is_missing(column)), on_invalid="ignore")
    broken = shapely.is_missing(geometry) & ~table.is_missing(column)
    table.check(
        broken, column, "the WKT cannot be read", "Export it again; spreadsheets cut long cells."
    )
    return shapely.force_2d(geometry)


def _from_columns(table: Table, x: str, y: str) -> Table:
    if plain(x) in _LATITUDES and plain(y) in _LONGITUDES:
        raise InputError(f"--x is the longitude and --y the latitude, so swap {x!r} and {y!r}.")
    xy = np.column_stack([table.numbers(x, missing=True), table.numbers(y, missing=True)])
    crs = table.crs or table.reader.crs
    named = plain(x) in _LONGITUDES and plain(y) in _LATITUDES
    if named and (crs is None or (crs.is_projected and np.nanmedian(np.abs(xy)) <= 360)):
        table.audit.warn(f"{table.name}: {x!r} and {y!r} were taken as WGS 84 degrees.")
        crs = systems.WGS84
    geometry = blanked(shapely.points(xy), ~np.isfinite(xy).all(axis=1))
    return replace(table, geometry=geometry, crs=crs)


def blanked(objects: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """A copy with None in some rows."""
    copy = objects.copy()
    copy[rows] = None
    return copy


def middles(geometry: np.ndarray) -> np.ndarray:
    """The middle (n, 2) of each geometry's bounds; NaN where there is none."""
    bounds = shapely.bounds(geometry).reshape(-1, 4)
    return (bounds[:, :2] + bounds[:, 2:]) / 2


def checked(table: Placed) -> Placed:
    """Refuse coordinates that cannot be in their CRS, and blank the usual marks for "nowhere"."""
    crs, xy = table.crs, middles(table.geometry)
    nowhere = np.isnan(xy).any(axis=1)
    if not crs.is_engineering:
        nowhere |= (xy == 0).all(axis=1) | (np.abs(xy[:, 1] - 99.999999) < 1e-9)
    table = replace(table, geometry=blanked(table.geometry, nowhere))
    if nowhere.all() or crs.is_engineering:
        return table
    name = systems.describe(crs)
    if crs.is_projected and (np.abs(xy[~nowhere]) <= [180, 90]).all():
        raise InputError(
            f"{table.name} has coordinates that look like degrees, but is said to be in {name}. "
            "If they are longitude and latitude, give --crs EPSG:4326 or name the columns lon and lat."
        )
    outside = np.zeros(len(xy))
    outside[~nowhere] = systems.degrees_outside(xy[~nowhere], crs)
    if (outside > _FAR_OUTSIDE).any():
        swapped = systems.degrees_outside(xy[outside > _FAR_OUTSIDE, ::-1], crs).max() < _OUTSIDE
        cure = "The axes look swapped: x or longitude comes first." if swapped else "Check --crs."
        table.refuse(
            outside > _FAR_OUTSIDE, None, f"the place is far outside the area of {name}", cure
        )
    if (outside > _OUTSIDE).any():
        table.audit.warn(
            f"{table.name} has {counted((outside > _OUTSIDE).sum(), 'row')} outside the area that "
            f"{name} is meant for. Check the coordinate system."
        )
    return table


def located(table: Placed) -> Placed:
    """A table less the rows that have no place."""
    for reason in sorted(set(why_unplaced(table)) - {""}):
        table = table.without(why_unplaced(table) == reason, reason)
    return table


def why_unplaced(table: Placed) -> np.ndarray:
    """For each row of a table, why it has no place, or ""."""
    reasons = "no location" if table.unplaced is None else table.unplaced
    return np.where(shapely.is_missing(table.geometry), reasons, "")


def moved_to(table: Placed, crs: pyproj.CRS) -> Placed:
    """A table in another CRS. The datum shift that PROJ chose is recorded."""
    known = table.geometry[~shapely.is_missing(table.geometry)]
    if len(known) and (shift := systems.datum_shift(middles(known[:1])[0], table.crs, crs)):
        rough = shift[1] < 0 or shift[1] > 10
        accuracy = "of unknown accuracy" if shift[1] < 0 else f"good to {shift[1]:g} m"
        report = table.audit.warn if rough else table.audit.note
        report(f"{table.name} was converted by '{shift[0]}', {accuracy}.")
    geometry = systems.transform(table.geometry, table.crs, crs)
    lost = np.isinf(shapely.bounds(geometry)).any(axis=1)
    problem = f"the place cannot be converted to {systems.describe(crs)}"
    table.check(lost, None, problem, "Check the coordinate system, and the order of the axes.")
    return replace(table, geometry=geometry, crs=crs)


def point_coordinates(table: Placed) -> np.ndarray:
    """Coordinates (n, 2) of a table of single points; NaN where there is none."""
    several = shapely.get_num_coordinates(table.geometry) > 1
    table.check(several, None, "the geometry is not one point", "Export points, such as centroids.")
    return middles(table.geometry)


def has_outlines(table: Table) -> bool:
    """Whether a table's own geometry holds polygons."""
    if table.geometry is not None:
        return bool((shapely.get_dimensions(table.geometry) == 2).any())
    wkt = table.find(_WKT)
    return wkt is not None and bool(table.text(wkt).str.contains("POLYGON", case=False).any())
