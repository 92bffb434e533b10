"""The public map: the sources, their bands, and outlines that owe nothing to the cases."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import geopandas as gpd
import numpy as np
import pyproj
import shapely

from geosource.describe import observed, wording
from geosource.describe.layers import outline_layers, source_layers
from geosource.describe.record import BandTable, PublicRecord
from geosource.describe.tableratios import band_ratios, overall_ratio
from geosource.engines.distances import band_of
from geosource.outputs.findings import Layer, Mask, Surface, Theme
from geosource.outputs.maps import scales
from geosource.prepare.counts import Counts
from geosource.prepare.surroundings import Surroundings
from geosource.space.ground import Ground

_EXCESS = "excess"
_AGAINST_EXPECTED = Theme(
    _EXCESS,
    "Cases over the number expected, by band",
    scales.EXCESS,
    "A band is coloured if the 95% interval of its ratio is above 1.",
    standing="observed",
)
_AGAINST_CONTROLS = replace(_AGAINST_EXPECTED, title="Odds ratio, against the outermost band")
_NO_RISE = Theme(
    _EXCESS,
    "The study region",
    scales.NO_RISE,
    "No band is coloured, since the study found no clear rise towards a source.",
    standing="observed",
)


@dataclass(frozen=True)
class Geography:
    """Where the study was done. None of it follows anyone's home."""

    ground: Ground
    outlines: Sequence[Layer]
    surroundings: Surroundings | None = None
    mask: Mask | None = None  # with none, no risk is painted


def geography_of_areas(counts: Counts, boundaries: Sequence[Layer]) -> Geography:
    """The areas' outlines, with neither names nor values."""
    surroundings = counts.surroundings
    areas = counts.areas
    distance = surroundings.nearest(areas.centres)[1] if len(surroundings.sources) else None
    outlines = outline_layers(counts, distance)
    if len(surroundings.sources) == 0:
        return Geography(areas.ground, [*outlines, *boundaries])
    mask = observed.areas_mask(areas, surroundings, boundaries)
    return Geography(areas.ground, [*outlines, *boundaries], surroundings, mask)


def geography_of_people(surroundings: Surroundings, boundaries: Sequence[Layer]) -> Geography:
    """The sources and boundaries. The study's own plane is centred on the homes, so it is made anew."""
    crs = surroundings.ground.crs
    geometry = surroundings.sources.table.geometry
    ground = Ground.under(shapely.get_coordinates(geometry), crs)
    sources = replace(surroundings.sources, shapes=ground.to_plane(geometry, crs))
    land = observed.polygons_of(boundaries, ground)
    mask = Mask(land.copy) if len(land) else None
    return Geography(
        ground, boundaries, replace(surroundings, ground=ground, sources=sources, idle=()), mask
    )


def geography_of_outlines(outlines: Sequence[Layer], crs: pyproj.CRS) -> Geography:
    """For a study with no source: the outlines that the user gave, if any."""
    if not outlines:
        return Geography(Ground(crs, crs, 0.0), [])
    corners = np.reshape([layer.frame.total_bounds for layer in outlines], (-1, 2))
    return Geography(Ground.under(corners, crs), outlines)


def public_map(
    record: PublicRecord, geography: Geography
) -> tuple[Ground, list[Layer], Surface | None]:
    """The plane, layers and surface of the public map."""
    ground = geography.ground
    layers = list(geography.outlines)
    surroundings = geography.surroundings
    if surroundings is None:
        return ground, layers, None
    table = record.tables[0] if len(record.tables) == 1 and record.tables[0].edges else None
    edges = table.edges if table else (surroundings.radius,)
    surroundings = replace(surroundings, edges=np.array(edges))
    layers += source_layers(surroundings)
    if table is None:
        return ground, layers, None
    theme, risks = _colouring(record, table, len(surroundings.sources))
    if len(surroundings.sources) == 1:
        layers.append(_band_layer(table, surroundings, risks))
    if geography.mask is None or theme is None:
        return ground, layers, None
    values = partial(_by_band, surroundings, risks)
    grid = surroundings.grid(None)
    return ground, layers, Surface(grid, (theme,), values, surroundings.boxes, mask=geography.mask)


def _colouring(
    record: PublicRecord, table: BandTable, sources: int
) -> tuple[Theme | None, np.ndarray]:
    """The theme, if any, and the value that colours each band: its ratio in the table, or else 1.

    One band in a few is raised by chance, so none is coloured unless there is a rise towards the
    source, or the total is above the number expected.
    """
    risks = np.ones(len(table.edges))
    if record.finding is None:
        return None, risks
    is_found = record.finding == "evidence"
    if is_found or (table.against == "expected" and overall_ratio(table).lower > 1):
        risks[:] = [each.estimate if each.lower > 1 else 1 for each in band_ratios(table)]
    if risks.max() == 1:  # with evidence, a pale map would deny the finding
        return None if is_found else _NO_RISE, risks
    if sources > 1:  # counts round several sources together say nothing of any one of them
        return None, risks
    return _AGAINST_EXPECTED if table.against == "expected" else _AGAINST_CONTROLS, risks


def _by_band(surroundings: Surroundings, risks: np.ndarray, xy: np.ndarray) -> np.ndarray:
    source, distance, _ = surroundings.nearest(xy)
    values = np.full((1, len(xy)), np.nan)
    values[0, source >= 0] = risks[band_of(distance[source >= 0], surroundings.edges)]
    return values


def _band_layer(table: BandTable, surroundings: Surroundings, risks: np.ndarray) -> Layer:
    """The bands round one source, which tell their row of the public table when pointed at."""
    ground = surroundings.ground
    source = surroundings.sources.shapes[0]
    discs = np.array([ground.ring(source, edge) for edge in table.edges])
    shapes = np.append(discs[:1], shapely.difference(discs[1:], discs[:-1]))
    show = wording.number if table.against == "expected" else wording.cases
    labels = [
        f"{label}\n{table.headings[1]}: {wording.cases(cases)}\n{table.headings[2]}: {show(others)}"
        for label, cases, others in zip(table.labels, table.cases, table.others)
    ]
    name = "Ratio" if table.against == "expected" else "Odds ratio"
    ratios = band_ratios(table)
    for band, ratio in enumerate(ratios):
        if not np.isnan(ratio.lower):
            labels[band] += f"\n{name} (95% interval): {wording.interval(ratio)}"
    columns = {
        "band": table.labels,
        "inner": (0.0, *table.edges[:-1]),
        "outer": table.edges,
        "cases": table.cases,
        table.against: table.others,
        "ratio": [each.estimate for each in ratios],
        "lower": [each.lower for each in ratios],
        "upper": [each.upper for each in ratios],
        _EXCESS: risks,
        "label": labels,
    }
    aliases = {"cases": table.headings[1], table.against: table.headings[2], "ratio": name}
    aliases[_EXCESS] = f"{name}, or 1 if not clearly raised"
    frame = gpd.GeoDataFrame(columns, geometry=ground.from_plane(shapes), crs=ground.crs)
    return Layer("bands", frame, "areas", "Counts by band", tooltip={"label": ""}, aliases=aliases)
