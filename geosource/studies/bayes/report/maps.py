"""The surfaces of a bayes study."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import shapely
from scipy.spatial import KDTree

from geosource.describe import observed, surfaces
from geosource.engines.bayes import summaries
from geosource.inputs.records.areas import Areas
from geosource.outputs.findings import Layer, Mask, Standing, Surface, Theme
from geosource.outputs.maps import scales
from geosource.prepare.counts import Counts
from geosource.space.grid import Grid
from geosource.space.units import round_number, round_up
from geosource.studies.bayes.analysis import Analysis
from geosource.studies.bayes.derived import spread_of
from geosource.studies.bayes.report.tables import curve_basis, site_estimates

_BANDS = ("risk", "lower", "upper", "exceedance")
_Profile = tuple[np.ndarray, np.ndarray]  # distances, and some rows of values at them


def surface(found: Analysis, cell_size: float | None, boundaries: Sequence[Layer]) -> Surface:
    """The fitted risk round the sources; with no source, each area's smoothed risk."""
    modelled = found.modelled
    mask = _mask(found, boundaries)
    if modelled.counts and len(modelled.surroundings.sources) == 0:
        return _smoothed(found, modelled.counts.areas, cell_size, mask)
    supported = _supported(found)
    basis = curve_basis(found)
    standing: Standing = "" if all(supported) else "unsupported"
    note = "Relative to expected, so it includes the region's own level of risk."
    risk = Theme("risk", "Median risk, relative to expected", None)
    bands = (
        risk,
        Theme("lower", "Lower 95% limit", scales.RELATIVE_RISK, note, basis, standing),
        Theme("upper", "Upper 95% limit", scales.RELATIVE_RISK, note, basis, standing),
        Theme(
            "exceedance", "Chance that risk is above 1", scales.PROBABILITY, note, basis, standing
        ),
        *surfaces.fitted_themes(supported, basis),
    )
    profiles = [_risk_by_distance(found, site) for site in range(len(modelled.data.sites))]
    detail = float(np.median(found.posterior.sites[:, :, 1])) if modelled.has_curve else np.inf
    exact = [float(steps[0]) for steps, _ in profiles]
    blurred = exact if modelled.counts else list(map(round_up, exact))
    return Surface(
        modelled.surroundings.grid(cell_size, detail),
        bands,
        partial(_stored, found, profiles, exact),
        modelled.surroundings.boxes,
        page_values=partial(_shown, found, profiles, blurred),
        mask=mask,
        styled=surfaces.styled_band(risk, supported),
    )


def _mask(found: Analysis, boundaries: Sequence[Layer]) -> Mask:
    records = found.modelled.records
    surroundings = found.modelled.surroundings
    if not isinstance(records, Counts):
        return observed.people_mask(records.people, surroundings, boundaries)
    return observed.areas_mask(records.areas, surroundings, boundaries)


def _supported(found: Analysis) -> list[bool]:
    """By site: whether the study found evidence and, among several, its own excess is clear."""
    is_evident = found.verdict is not None and found.verdict.finding == "evidence"
    if sites := site_estimates(found)[:-1]:
        return [is_evident and site["alpha"].lower > 0 for site in sites]
    return [is_evident] * len(found.modelled.data.sites)


def _smoothed(found: Analysis, areas: Areas, cell_size: float | None, mask: Mask) -> Surface:
    shapes = shapely.points(areas.centres) if areas.polygons is None else areas.polygons
    box = shapely.total_bounds(shapes)[None] + [-1, -1, 1, 1]
    cell = cell_size or round_number((box[0, 2:] - box[0, :2]).max() / 400)
    values = np.full((len(_BANDS), len(areas) + 1), np.nan)
    values[:, found.modelled.rows] = spread_of(found.risks.smoothed)
    return Surface(
        Grid.covering(areas.ground, box, cell),
        tuple(Theme(name, name, None) for name in _BANDS),
        partial(_by_area, areas, values),
        box,
        mask=mask,
        styled=Theme("exceedance", "Chance that an area's risk is above 1", scales.PROBABILITY),
    )


def _by_area(areas: Areas, values: np.ndarray, xy: np.ndarray) -> np.ndarray:
    holder = (
        KDTree(areas.centres).query(xy)[1]
        if areas.polygons is None
        else areas.holding(shapely.points(xy))[0]
    )
    return values[:, holder]


def _risk_by_distance(found: Analysis, site: int) -> _Profile:
    """rho f, with the covariates as they are in the site's region, against distance; and last, f."""
    data = found.modelled.data
    risks = found.risks
    own = data.site == site
    distance = (
        np.linspace(
            data.distance[own].min() ** 0.5, found.modelled.surroundings.radius**0.5 + 1e-6, 300
        )
        ** 2
    )
    level = np.average(
        risks.background[:, own],
        axis=1,
        weights=None if data.expected is None else data.expected[own],
    )
    level = level * (1 / data.outcome.mean() - 1) if data.expected is None else level
    alpha, beta = found.posterior.sites[risks.rows, site, :2].T[:, :, None]
    curves = summaries.curve(alpha, beta, distance)
    return distance, np.vstack([spread_of(level[:, None] * curves), np.median(curves, axis=0)])


def _stored(
    found: Analysis, profiles: list[_Profile], nearest: list[float], xy: np.ndarray
) -> np.ndarray:
    if surfaces.is_mixed(_supported(found)):
        return np.delete(_shown(found, profiles, nearest, xy), -2, axis=0)
    return _spread(found, profiles, nearest, xy)


def _spread(
    found: Analysis, profiles: list[_Profile], nearest: list[float], xy: np.ndarray
) -> np.ndarray:
    source, distance, _ = found.modelled.surroundings.nearest(xy)
    values = np.full((len(_BANDS), len(xy)), np.nan)
    for index, (steps, bands), least in zip(found.modelled.sources, profiles, nearest):
        rows = (source == index) & (distance >= least)
        values[:, rows] = [np.interp(distance[rows], steps, band) for band in bands[:-1]]
    return values


def _shown(
    found: Analysis, profiles: list[_Profile], nearest: list[float], xy: np.ndarray
) -> np.ndarray:
    surroundings = found.modelled.surroundings
    sites = found.modelled.sources
    curves = [
        surfaces.SourceCurve(index, partial(_interpolated, steps, bands[-1]), least, is_supported)
        for index, (steps, bands), least, is_supported in zip(
            sites, profiles, nearest, _supported(found)
        )
    ]
    relative = surfaces.relative_risks(surroundings, curves, xy)
    return np.vstack([_spread(found, profiles, nearest, xy), relative])


def _interpolated(
    steps: np.ndarray, risks: np.ndarray, distance: np.ndarray, _: np.ndarray
) -> np.ndarray:
    return np.asarray(np.interp(distance, steps, risks))
