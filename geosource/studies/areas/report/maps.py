"""The fitted risk of an areas study, as a surface."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from geosource.describe import observed, surfaces
from geosource.engines.likelihood.designs import Exposure
from geosource.engines.likelihood.inference import Fit
from geosource.outputs.findings import Layer, Surface, Theme, combined
from geosource.studies.areas.report import tables
from geosource.studies.areas.sites import OutcomeResult, Site, fitted_risk


def surface(
    result: OutcomeResult, cell_size: float | None, boundaries: Sequence[Layer]
) -> Surface | None:
    """The fitted risk round every source that has a curve, wherever there are areas."""
    curves = [
        surfaces.SourceCurve(
            index, partial(_risk, site.fit), site.region.distance[0], is_shown(site)
        )
        for index, site in enumerate(result.sites)
        if site.fit and site.region
    ]
    if not curves:
        return None
    basis = combined(*map(tables.curve_basis, result.sites))
    supported = [curve.is_supported for curve in curves]
    risk = Theme("risk", "Fitted risk, relative to expected", None)
    bands: tuple[Theme, ...] = (
        risk,
        Theme("supported", "1 where the curve's test has p at most 0.05", None),
        *surfaces.fitted_themes(supported, basis),
    )
    if len(result.counts.outcomes) > 1:
        bands = tuple(replace(each, title=f"{each.title}: {result.outcome.name}") for each in bands)
    fitted = [site.fit.parameters for site in result.sites if site.fit]
    detail = min((each["beta"].estimate for each in fitted if "beta" in each), default=np.inf)
    counts = result.counts
    return Surface(
        counts.surroundings.grid(cell_size, detail),
        bands,
        partial(_stored, result, curves),
        counts.surroundings.boxes,
        partial(_shown, result, curves),
        mask=observed.areas_mask(counts.areas, counts.surroundings, boundaries),
        styled=surfaces.styled_band(bands[0], supported),
    )


def is_shown(site: Site) -> bool:
    """Whether a source's curve is supported: by its own test, and by the source's finding."""
    return site.is_curve_supported and site.verdict.finding == "evidence"


def _risk(fit: Fit, distance: np.ndarray, bearing: np.ndarray) -> np.ndarray:
    exposure = Exposure(distance[None], bearing[None])
    return np.asarray(fit.model.relative_risk(fit.maximum.theta[None], exposure)[0])


def _stored(
    result: OutcomeResult, curves: Sequence[surfaces.SourceCurve], xy: np.ndarray
) -> np.ndarray:
    if surfaces.is_mixed([curve.is_supported for curve in curves]):
        return np.delete(_shown(result, curves, xy), -2, axis=0)
    return fitted_risk(result, *result.counts.surroundings.nearest(xy))


def _shown(
    result: OutcomeResult, curves: Sequence[surfaces.SourceCurve], xy: np.ndarray
) -> np.ndarray:
    surroundings = result.counts.surroundings
    fitted = fitted_risk(result, *surroundings.nearest(xy))
    return np.vstack([fitted, surfaces.relative_risks(surroundings, curves, xy)])
