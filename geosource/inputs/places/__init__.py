"""Where a table's rows are: from its geometry, coordinates, WKT or postcodes."""

from dataclasses import fields, replace

import numpy as np
import pyproj
import shapely

from geosource.errors import InputError
from geosource.inputs.audit import counted, examples
from geosource.inputs.instructions import file_key
from geosource.inputs.places import cells, coordinates, written
from geosource.inputs.places.postcodes import locate, postcode_column
from geosource.inputs.reader import Reader
from geosource.inputs.table import Placed, Table
from geosource.space import crs as systems

_WEB_MERCATOR = pyproj.CRS("EPSG:3857")
_FAR_OUTSIDE = 12.0  # degrees; zones are often stretched over the next one
_OUTSIDE = 3.0
_FEW = 0.02  # of the rows; so few may be slips, and no sign of the wrong grid


def has_places(table: Table) -> bool:
    """Whether `placed` finds the rows' places with no guess."""
    return has_coordinates(table) or _postcode_column(table) is not None


def _postcode_column(table: Table) -> str | None:
    if table.reader.postcodes is None:
        return None
    return postcode_column(table, has_coordinates=has_coordinates(table))


def has_coordinates(table: Table) -> bool:
    """Whether a table has a geometry, WKT, or coordinates that are named or have usual names."""
    if table.geometry is not None or coordinates.given_pair(table, None, None):
        return True
    is_named = any(map(table.named, ("gridref", "xy", "yx")))
    return bool(is_named or coordinates.usual_pairs(table) or cells.geometry_column(table))


def placed(table: Table, x: str | None = None, y: str | None = None) -> Placed:
    """The table with a geometry and a CRS. Rows with no place have the geometry None."""
    stated = table.crs
    given = table.reader.crs
    outlined = has_outlines(table)
    directory = table.reader.postcodes
    pair = coordinates.given_pair(table, x, y) if x or y or not outlined else None
    column = None if pair or outlined else _postcode_column(table)
    if pair:
        table = coordinates.from_pair(table, pair)
    elif directory and column:
        table = locate(table, column, directory)
    elif table.geometry is None:
        table = _from_usual_columns(table)
    if table.account.file and stated and given and not given.equals(stated, ignore_axis_order=True):
        table.audit.note(
            f"{table.name} says that it is in {systems.describe(stated)}, so --crs was not used for it."
        )
    known = {each.name: getattr(table, each.name) for each in fields(table)}
    found = checked(Placed(**known | {"crs": table.crs or _unstated_crs(table)}))
    if table.crs is None and not pair and not outlined and table.account.option != "postcodes":
        _check_one_grid(found)
    return found


def _from_usual_columns(table: Table) -> Table:
    pairs = coordinates.usual_pairs(table)
    if column := cells.geometry_column(table):
        return cells.from_geometry(table, column)
    if column := table.named("xy") or table.named("yx"):
        return cells.from_pairs(table, column)
    if pairs and not table.is_named("gridref"):
        return coordinates.from_pair(table, _fittest(table, pairs))
    if grid := written.grid_column(table):
        return written.from_grid(table, grid)
    if spelt := written.from_angles(table):
        return spelt
    if pair := coordinates.likely_pair(table):
        table.audit.warn(f"{table.name}: {pair.x!r} and {pair.y!r} were taken as its coordinates.")
        return coordinates.from_pair(table, pair)
    if column := cells.geometry_column(table, by_content=True):
        return cells.from_geometry(table, column)
    if column := cells.grid_id_column(table):
        return cells.from_grid_ids(table, column, as_squares=False)
    if column := cells.pair_column(table):
        return cells.from_pairs(table, column)
    by_flags = file_key(table.account.option) in ("data", "histories")
    advice = "--x and --y" if by_flags else f"{table.advice('x')} and {table.advice('y')}"
    advice += f", or a column of grid references with {table.advice('gridref')}"
    if table.account.option != "postcodes":
        advice += f"; or give --postcodes, and {table.advice('postcode')}"
    raise InputError(
        f"{table.name} has no geometry, and no coordinates with usual names. Name them with {advice}. "
        f"Its columns are {examples(table.frame.columns, 20)}."
    )


def _fittest(table: Table, pairs: list[coordinates.Pair]) -> coordinates.Pair:
    """The first pair; but the longitude and latitude, where it only repeats those for a web map."""
    degrees = next((each for each in pairs if each.is_geographic), pairs[0])
    crs = table.crs or table.reader.crs
    if degrees is pairs[0] or crs is None or crs.to_epsg() == _WEB_MERCATOR.to_epsg():
        return pairs[0]
    xy = np.column_stack([table.numbers_or_nan(pairs[0].x), table.numbers_or_nan(pairs[0].y)])
    lonlat = np.column_stack([table.numbers_or_nan(degrees.x), table.numbers_or_nan(degrees.y)])
    known = np.isfinite(xy + lonlat).all(axis=1) & (np.abs(lonlat) <= [180, 90]).all(axis=1)
    if not known.any() or not crs.is_projected:
        return pairs[0]
    mapped = systems.transform_xy(lonlat[known][:100], systems.WGS84, _WEB_MERCATOR)
    is_mercator = np.median(np.hypot(*(mapped - xy[known][:100]).T)) < 2_000
    return degrees if is_mercator or not fits(xy, crs) else pairs[0]


def _unstated_crs(table: Table) -> pyproj.CRS:
    """`--crs`; or that of a `.prj` beside the file, if the coordinates fit it and do not fit `--crs`."""
    crs = stated_crs(table.name, table.reader)
    spare = table.traits.spare_crs
    if spare is None or table.geometry is None or spare.equals(crs, ignore_axis_order=True):
        return crs
    xy = middles(table.geometry)
    if fits(xy, spare) and not fits(xy, crs):
        table.audit.note(f"{table.name} does not fit --crs, and was read by the .prj beside it.")
        return spare
    if systems.describe(spare) != systems.describe(crs) and spare.to_epsg(70) != crs.to_epsg(70):
        table.audit.warn(
            f"{table.name} was read by --crs, though a .prj beside it says {systems.describe(spare)}."
        )
    return crs


def fits(xy: np.ndarray, crs: pyproj.CRS) -> bool:
    """Whether coordinates could be in a CRS."""
    xy = xy[np.isfinite(xy).all(axis=1) & xy.any(axis=1)]
    if crs.is_projected and (np.abs(xy) <= [180, 90]).all():
        return False
    return bool(len(xy) and np.median(systems.degrees_outside(xy, crs)) <= _OUTSIDE)


def _check_one_grid(table: Placed) -> None:
    """Stop where a table's other columns show that its eastings are not on the grid of `--crs`."""
    xy = middles(table.geometry)
    name = systems.describe(table.crs)
    astray = np.isfinite(coordinates.degrees_if_astray(table, xy, table.crs)[:, 0])
    cure = (
        f"Check --crs (Northern Ireland's eastings are on the Irish Grid). Or choose a pair with "
        f"{table.advice('x')} and {table.advice('y')}."
    )
    problem = f"the coordinates, read as {name}, are not where the longitude and latitude are"
    if astray.mean() > _FEW:
        table.check(astray, None, problem, cure)
    elif astray.any():
        table.audit.warn(f"{table.name}: in {counted(astray.sum(), 'row')} {problem}.")
    if postcode := table.find(("postcode", "pcds", "pcd")):
        irish = coordinates.on_irish_grid(table.text(postcode), xy, table.crs)
        cure = "Give --crs EPSG:29903, or place the rows with --postcodes and --postcode."
        table.check(irish, None, "the coordinates of a BT postcode are on the Irish Grid", cure)


def stated_crs(name: str, reader: Reader) -> pyproj.CRS:
    """The CRS that `--crs` gives to an input without one."""
    if reader.crs is None:
        raise InputError(
            f"{name} does not say what its coordinates mean. Give --crs, such as EPSG:27700 (British "
            "National Grid), EPSG:4326 (longitude and latitude) or local:m (plain metres)."
        )
    return reader.crs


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
    crs = table.crs
    xy = middles(table.geometry)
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
    column = cells.geometry_column(table, by_content=not coordinates.usual_pairs(table))
    return column is not None and cells.holds_polygons(table, column)


def with_squares(table: Table) -> Table:
    """A table of areas with the squares that its grid's ids name, if it has no other places."""
    column = None if has_coordinates(table) else cells.grid_id_column(table)
    return cells.from_grid_ids(table, column, as_squares=True) if column else table


def may_have_places(table: Table) -> bool:
    """Whether `placed` would find the rows' places by a guess."""
    guesses = (written.grid_column, coordinates.likely_pair, cells.pair_column)
    return any(guess(table) for guess in guesses) or bool(
        cells.geometry_column(table, by_content=True)
    )
