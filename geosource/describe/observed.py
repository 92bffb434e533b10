"""What was observed and where: the themes that maps open on, and the masks that keep risk on land."""

from collections.abc import Sequence
from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geosource.engines import outliers
from geosource.inputs.records.areas import Areas
from geosource.inputs.records.people import People
from geosource.outputs.findings import Layer, Mask, Theme
from geosource.outputs.maps import scales
from geosource.prepare.surroundings import Surroundings
from geosource.space import masks
from geosource.space.ground import Ground
from geosource.space.units import round_number

_FEWEST_IN_HEXAGON = 5
_USUAL_IN_HEXAGON = 10
_HOW_TO_READ = (
    "A pale colour says little by itself, though many together may. A strong one stands out, "
    "allowing for the number of places and for how much they usually differ."
)
BY_AREA = Theme(
    "contrast",
    "Cases against the number expected",
    scales.CONTRAST,
    _HOW_TO_READ,
    standing="observed",
)
_BY_HEXAGON = Theme(
    "contrast",
    "Cases against the number that controls suggest",
    scales.CONTRAST,
    f"{_HOW_TO_READ} Hexagons of under {_FEWEST_IN_HEXAGON} people are left out.",
    standing="observed",
)


def area_contrasts(observed: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """The column that `BY_AREA` colours."""
    known = np.where(expected > 0, expected, np.nan)
    return outliers.contrasts(outliers.poisson_scores(observed, known), observed / known)


def hexagon_layer(
    people: People,
    surroundings: Surroundings,
    boundaries: Sequence[Layer],
    mean: tuple[Theme, np.ndarray] | None = None,
) -> Layer:
    """Cases and controls counted in hexagons. With histories, each address counts for its share.

    `mean` is a further theme, and each person's value of it.
    """
    ground = people.ground
    inside = surroundings.holds(people.xy)
    xy = people.xy[inside]
    share = people.share[inside]
    cells, holder = masks.hexagons(xy, _hexagon_width(xy, surroundings.radius))
    everyone = np.bincount(holder, share)
    cases = np.bincount(holder, share * people.is_case[people.owner][inside])
    overall = cases.sum() / everyone.sum()
    shown = everyone >= _FEWEST_IN_HEXAGON
    cells = cells[shown]
    cases = cases[shown]
    everyone = everyone[shown]
    if len(land := polygons_of(boundaries, ground)):
        close = np.unique(shapely.STRtree(land).query(cells)[1])
        cut = shapely.intersection(cells, shapely.union_all(land[close]))
        cells = np.where(shapely.area(cut) > 0, shapely.buffer(cut, 0), cells)
    expected = everyone * overall
    with np.errstate(invalid="ignore"):
        ratios = cases / expected
    columns = {
        "name": ["This hexagon"] * len(cells),
        "cases": cases,
        "controls": everyone - cases,
        "expected": expected,
        "contrast": outliers.contrasts(outliers.binomial_scores(cases, everyone, overall), ratios),
    }
    themes = [_BY_HEXAGON]
    if mean is not None:
        values = pd.Series(mean[1][people.owner][inside])
        columns[mean[0].name] = values.groupby(holder).mean().to_numpy()[shown]
        themes.append(mean[0])
    frame = gpd.GeoDataFrame(columns, geometry=ground.from_plane(cells), crs=ground.crs)
    tooltip = {"name": "", "cases": "Cases", "controls": "Controls", "expected": "Cases expected"}
    names = tuple(theme.name for theme in themes)
    return Layer("hexagons", frame, "areas", "Hexagons", tuple(themes), tooltip, only_with=names)


def _hexagon_width(xy: np.ndarray, reach: float) -> float:
    """A round width at which a hexagon usually holds several people."""
    for parts in (10, 7, 5, 3):
        width = round_number(reach / parts)
        if len(xy) >= _USUAL_IN_HEXAGON * len(masks.hexagons(xy, width)[0]):
            break
    return width


def polygons_of(layers: Sequence[Layer], ground: Ground) -> np.ndarray:
    """The polygons of some layers, on the plane. A line that closes on itself is taken for one."""
    shapes = [shape for layer in layers for shape in layer.frame.geometry]
    parts = shapely.get_parts(ground.to_plane(np.array(shapes, object), ground.crs))
    lines = parts[shapely.get_dimensions(parts) == 1]
    if len(lines) and len(lines) == len(parts) and shapely.is_closed(lines).all():
        parts = shapely.get_parts(shapely.polygonize(lines))
    return shapely.make_valid(parts[shapely.get_dimensions(parts) == 2], method="structure")


def areas_mask(areas: Areas, surroundings: Surroundings, boundaries: Sequence[Layer]) -> Mask:
    """The areas themselves; or if they are only centres, the boundaries, or discs round them."""
    if areas.polygons is not None:
        return Mask(partial(_in_reach, areas.polygons, surroundings.boxes))
    if len(land := polygons_of(boundaries, areas.ground)):
        return Mask(land.copy)
    return Mask(partial(_round_centres, areas.centres, surroundings))


def _in_reach(shapes: np.ndarray, boxes: np.ndarray) -> np.ndarray:
    if len(boxes) == 0:
        return shapes
    return shapes[np.unique(shapely.STRtree(shapely.box(*boxes.T)).query(shapes)[0])]


def _round_centres(centres: np.ndarray, surroundings: Surroundings) -> np.ndarray:
    close = shapely.get_coordinates(_in_reach(shapely.points(centres), surroundings.boxes))
    return masks.round_centres(close, surroundings.radius / 3)


def homes_mask(xy: np.ndarray, reach: float, land: np.ndarray) -> Mask:
    """The polygons of `land`; or if it has none, the surroundings of the homes at `xy`."""
    if len(land):
        return Mask(land.copy)
    width = _hexagon_width(xy, reach)
    return Mask(partial(masks.round_homes, xy, width), partial(masks.round_homes, xy, 2 * width))


def people_mask(people: People, surroundings: Surroundings, boundaries: Sequence[Layer]) -> Mask:
    """`homes_mask` for the people round some sources."""
    xy = people.xy[surroundings.holds(people.xy)]
    return homes_mask(xy, surroundings.radius, polygons_of(boundaries, people.ground))
