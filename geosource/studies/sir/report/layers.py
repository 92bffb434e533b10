"""The map of a study of standardised incidence ratios: the areas, and the study areas' outlines."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from geosource.describe import observed
from geosource.describe.layers import FINDINGS, area_layers, outline_layers, source_layers
from geosource.describe.publictable import Cell
from geosource.engines import ratios
from geosource.outputs.findings import NO_COUNTS, Layer
from geosource.prepare.study_areas import typical_radius
from geosource.studies.sir.reading import Inputs

_MOST_AREAS = 5_000  # on a map; of more, it shows the study areas and those nearest to them
_FIGURES = {"observed": "Cases", "expected": "Expected", "sir": "Ratio"}
_VERDICT = {"finding": "More cases than expected"}  # which only a study area has


def private_layers(inputs: Inputs, cells: Sequence[Cell]) -> list[Layer]:
    """Each outcome by area, for the reader to pick from. The map opens on the one that stands out most."""
    counts = inputs.counts
    names = np.full(len(counts.areas), None, object)
    for study_area in reversed(inputs.study_areas):
        names[study_area.rows] = study_area.name
    columns: dict[str, Any] = {"study_area": names}
    aliases = {"study_area": "Study area"}
    themes = []
    totals: dict[str, Any] = {}  # the same figures, by study area
    for number, outcome in enumerate(counts.outcomes):
        suffix = f"_{outcome.name}" if len(counts.outcomes) > 1 else ""
        own = {
            "observed": outcome.observed,
            "expected": outcome.expected,
            "sir": ratios.poisson_limits(outcome.observed, outcome.expected)[0],
            "contrast": observed.area_contrasts(outcome.observed, outcome.expected),
        }
        labels = _FIGURES | {"contrast": observed.BY_AREA.title}
        columns |= {name + suffix: values for name, values in own.items()}
        aliases |= {name + suffix: f"{labels[name]}: {outcome.name}" for name in own if suffix}
        whole = [cell for cell in cells if cell.outcome == number and cell.subgroup is None]
        totals |= _totals(whole, len(inputs.study_areas), suffix)
        title = f"{outcome.name}: cases against the number expected"
        theme = replace(
            observed.BY_AREA,
            name=f"contrast{suffix}",
            title=title if suffix else observed.BY_AREA.title,
            blank="Nobody at risk",
            tooltip={name + suffix: label for name, label in (_FIGURES | _VERDICT).items()},
        )
        aliases |= {f"finding{suffix}": f"Finding: {outcome.name}"}
        themes.append(theme)
    leading = min(cells, key=lambda cell: np.nan_to_num(cell.excess.p, nan=2.0)).outcome
    themes.insert(0, themes.pop(leading))
    outlines = _outlines(inputs)
    outlines = replace(outlines, frame=outlines.frame.assign(**totals), aliases=aliases)
    layers = area_layers(counts, columns, tuple(themes), {}, aliases)
    return _with_study_areas(layers, outlines, inputs)


def _totals(cells: Sequence[Cell], sites: int, suffix: str) -> dict[str, Any]:
    """One outcome's figures, as columns with a row for each study area."""
    rows = {
        cell.site: {
            "observed": cell.excess.observed,
            "expected": cell.excess.expected,
            "sir": cell.excess.ratio.estimate,
            "finding": FINDINGS.get(cell.excess.finding or ""),
        }
        for cell in cells
    }
    frame = pd.DataFrame.from_dict(rows, orient="index").reindex(range(sites))
    return {f"{name}{suffix}": column.to_numpy() for name, column in frame.items()}


def public_layers(inputs: Inputs) -> list[Layer]:
    """The outlines alone."""
    return _with_study_areas(outline_layers(inputs.counts, None), _outlines(inputs), inputs)


def _with_study_areas(layers: list[Layer], outlines: Layer, inputs: Inputs) -> list[Layer]:
    areas = inputs.counts.areas
    if len(areas) > _MOST_AREAS:
        inside = np.unique(np.concatenate([each.rows for each in inputs.study_areas]))
        distance = KDTree(areas.centres[inside]).query(areas.centres)[0]
        shown = np.argsort(distance, kind="stable")[: max(_MOST_AREAS, len(inside))]
        layers = [replace(each, shown=shown) if each.name == "areas" else each for each in layers]
    surroundings = inputs.counts.surroundings
    sources = source_layers(surroundings)[:1] if len(surroundings.sources) else []
    return [*layers, outlines, *sources]


def _outlines(inputs: Inputs) -> Layer:
    """The areas of each study area as one shape. Mere centres get their hull, with a margin."""
    areas = inputs.counts.areas
    shapes = []
    for each in inputs.study_areas:
        if areas.polygons is None:
            margin = typical_radius([each], areas) / (1 + np.sqrt(len(each.rows)))
            hull = shapely.multipoints(areas.centres[each.rows]).convex_hull
            shapes.append(hull.buffer(margin))
        else:
            shapes.append(shapely.union_all(areas.polygons[each.rows]))
    columns = {
        "name": [each.name for each in inputs.study_areas],
        "areas": [len(each.rows) for each in inputs.study_areas],
    }
    geometry = areas.ground.from_plane(np.array(shapes))
    return Layer(
        "study_areas",
        gpd.GeoDataFrame(columns, geometry=geometry, crs=areas.ground.crs),
        "zones",
        "Study areas" if len(shapes) > 1 else "Study area",
        tooltip={"name": ""},
        rests_on=NO_COUNTS,
        is_focus=True,
        description="The areas whose cases were counted, as one shape for each study area.",
    )
