"""Exposure, and the change since before, on the map."""

from dataclasses import replace
from functools import partial

import numpy as np
import shapely

from geosource.describe import observed
from geosource.describe.comparison import Background
from geosource.describe.layers import OUTSIDE, area_layers, people_layer
from geosource.engines import outliers
from geosource.inference.samples import Sample
from geosource.inference.trend import Trend
from geosource.inputs.exposures.fields import Field
from geosource.outputs.findings import Layer, Mask, Surface, Theme
from geosource.outputs.maps import scales
from geosource.prepare.counts import Counts
from geosource.prepare.exposure import Exposed
from geosource.prepare.surroundings import Surroundings
from geosource.space.grid import Grid
from geosource.space.units import round_number

EXPOSURE = "exposure"
_GREENS = ("#f4faee", "#cfe8bd", "#94cb8b", "#4a9d5e", "#145a32")
_CELLS_ACROSS = 500
_CHANGE = Theme(
    "change",
    "Later cases against what the earlier ones suggest",
    scales.CONTRAST,
    observed.BY_AREA.note,
    standing="observed",
)


def theme_of(exposed: Exposed, name: str = EXPOSURE) -> Theme:
    """Exposure, coloured by its bands."""
    places = np.linspace(0, len(_GREENS) - 1, len(exposed.edges) + 1).round().astype(int)
    scale = scales.Scale(tuple(exposed.edges.tolist()), tuple(_GREENS[each] for each in places))
    title = f"Exposure ({exposed.unit})" if exposed.unit else "Exposure"
    return Theme(name, title, scale, "This is what was supplied. It says nothing of the cases.")


def as_column(sample: Sample, values: np.ndarray, size: int) -> np.ndarray:
    """Values by observation, as a column of everyone."""
    column = np.full(size, np.nan)
    column[sample.rows] = values
    return column


def area_layer(sample: Sample, counts: Counts, exposed: Exposed | None = None) -> list[Layer]:
    """The areas, with their counts and any change or exposure."""
    sums = sample.counts
    columns = sums | {"contrast": observed.area_contrasts(sums["observed"], sums["expected"])}
    themes = [observed.BY_AREA]
    tooltip = {"observed": "Cases", "expected": "Expected"}
    if sample.design == "change":
        data = sample.null_fit
        total = sums["observed"] + sums["observed_before"]
        with np.errstate(divide="ignore", invalid="ignore"):
            scores = outliers.binomial_scores(data.cases, total, data.means / total)
            columns["change"] = outliers.contrasts(scores, data.cases / data.means)
        themes.insert(0, _CHANGE)
        tooltip |= {"observed_before": "Cases before", "expected_before": "Expected before"}
    if exposed:
        columns[EXPOSURE] = exposed.values
        tooltip[EXPOSURE] = "Exposure"
        themes.append(theme_of(exposed))
    whole = {name: as_column(sample, each, len(counts.areas)) for name, each in columns.items()}
    return area_layers(
        counts, whole, tuple(replace(each, blank=OUTSIDE) for each in themes), tooltip
    )


def of_trend(
    trend: Trend, exposed: Exposed, background: Background
) -> tuple[list[Layer], list[Layer], Surface | None]:
    """The layers that are stored, those that are only drawn, and a surface if there is a raster."""
    sample = trend.decision.sample
    boundaries = background.boundaries
    origin = background.records
    surroundings = background.surroundings
    if isinstance(origin, Counts):
        mask = observed.areas_mask(origin.areas, surroundings, boundaries)
        surface = _surface(trend, exposed, background, mask, theme_of(exposed, "modelled_exposure"))
        return [*area_layer(sample, origin, exposed), *boundaries], [], surface
    people = origin.people
    values = as_column(sample, exposed.values, len(people))
    mean = None if exposed.raster else (theme_of(exposed), values)
    hexagons = observed.hexagon_layer(people, surroundings, boundaries, mean)
    mask = observed.people_mask(people, surroundings, boundaries)
    layers = [people_layer(people, exposure=values), *boundaries]
    return layers, [hexagons], _surface(trend, exposed, background, mask, theme_of(exposed))


def _surface(
    trend: Trend, exposed: Exposed, background: Background, mask: Mask, theme: Theme
) -> Surface | None:
    surroundings = background.surroundings
    raster = exposed.raster
    if raster is None:
        return None
    if len(surroundings.sources):
        grid = surroundings.grid(background.drawing.cell_size)
        boxes = surroundings.boxes
    else:
        boxes = shapely.total_bounds(mask.polygons())[None]
        usual = round_number(np.max(boxes[0, 2:] - boxes[0, :2]) / _CELLS_ACROSS)
        grid = Grid.covering(surroundings.ground, boxes, background.drawing.cell_size or usual)
    is_supported = trend.verdict.finding == "evidence"
    note = "Relative to the median exposure. Blank where exposure is beyond any that was studied."
    risk = Theme(
        "exposure_risk",
        "Risk fitted to exposure",
        scales.RELATIVE_RISK,
        note
        if is_supported
        else f"This pattern is not supported by a test, and may be chance. {note}",
        standing="supported" if is_supported else "unsupported",
    )
    return Surface(
        grid,
        (risk, theme),
        partial(_values, trend, exposed, surroundings, raster),
        boxes,
        mask=mask,
    )


def _values(
    trend: Trend, exposed: Exposed, surroundings: Surroundings, raster: Field, xy: np.ndarray
) -> np.ndarray:
    ratio = trend.step_ratio.estimate
    values = np.full(len(xy), np.nan)
    inside = surroundings.holds(xy)
    values[inside] = raster.at(xy[inside])
    studied = np.where(
        (values >= exposed.values.min()) & (values <= exposed.values.max()), values, np.nan
    )
    median = exposed.quantiles((0.5,))[0]
    steps = (np.log2(studied / median) if exposed.is_log else studied - median) / exposed.step[0]
    with np.errstate(all="ignore"):
        return np.array([np.exp(steps * np.log(ratio)), values])
