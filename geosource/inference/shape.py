"""Where a rise in risk lies, and whether something other than the source could have made it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special
from scipy.spatial import KDTree

from geosource.engines import distances, regression
from geosource.engines.records import LEVEL
from geosource.engines.replicates import Replicator
from geosource.engines.spatial import adaptive, cells, shapes
from geosource.engines.spatial.noise import Noise
from geosource.engines.spatial.null import SpatialNull
from geosource.inference.contrasts import Distance
from geosource.inference.samples import CaseControl, Sample

_CLEARLY_LOWER = float(special.ndtri(0.025))
_NEIGHBOURS = {"counts": 6, "change": 6, "people": 20}  # that a place's density is measured over
_DENSITY_SIMULATIONS = 999
_OVERMATCHED = 0.2  # the share of the variation in nearness that is left within matched sets


def is_ring(null: SpatialNull, noise: Noise, contrast: Distance, shape: str) -> bool:
    """Whether a ring fits best, and risk inside it is also clearly lower than in it.

    A broad peak or a plateau often fits a ring best by chance, since few people live at its middle.
    """
    if shape not in shapes.RINGS:
        return False
    middle, width = contrast.radius * np.array(shapes.RINGS[shape])
    is_inner = contrast.within(middle - width)
    is_beyond = ~contrast.within(middle + width)
    data = null.data
    with_beyond = replace(data, covariates=np.vstack([data.covariates, is_beyond])).refitted()
    weight = with_beyond.weight
    [score], [sd] = regression.standardised_scores(
        1.0 * is_inner[None], with_beyond.covariates, weight, data.stratum
    )
    if not np.isfinite(sd):  # nobody lives inside the ring
        return False
    z = score @ (data.cases - with_beyond.means)
    spread = np.nan_to_num(null.slope_spread(noise, score * sd))
    return bool(z / np.hypot(1, spread * sd) < _CLEARLY_LOWER)


@dataclass(frozen=True)
class Zone:
    """The observations between two distances, in metres, and their cases."""

    inner: float
    outer: float
    cases: float
    suggested: float  # the cases that it would have at the risk of everywhere else in the study


def hottest_zone(sample: Sample, contrast: Distance, *, ring: str | None) -> Zone | None:
    """Where the rise is clearest: in a `ring` of that name, or else out to one of some distances.

    It is picked after the cases were seen, so it has no interval.
    """
    radius = contrast.radius
    if ring is not None:
        middle, width = radius * np.array(shapes.RINGS[ring])
        limits = [(_rounded(middle - width), _rounded(middle + width))]
    else:
        reaches = [width * radius for _, width in shapes.PEAKS.values()]
        reaches += [(middle + width) * radius for middle, width in shapes.RINGS.values()]
        nearest = contrast.metres.min()
        ends = {*map(_rounded, [*reaches, 1.1 * nearest]), *contrast.rings.edges[:-1].tolist()}
        limits = [(0.0, end) for end in sorted(ends) if end >= _rounded(min(reaches))]
    zones = np.array(
        [contrast.within(outer) & ~(contrast.metres < inner) for inner, outer in limits]
    )
    data = sample.null_fit
    scores, _ = regression.standardised_scores(
        1.0 * zones, data.covariates, data.weight, data.stratum
    )
    z = scores @ (data.cases - data.means)
    best = int(z.argmax())
    if z[best] <= 0:
        return None
    holds = zones[best]
    cases = data.cases[holds].sum()
    elsewhere = data.cases[~holds].sum() / data.means[~holds].sum()
    return Zone(*limits[best], float(cases), float(data.means[holds].sum() * elsewhere))


def _rounded(metres: float) -> float:
    return float(f"{metres:.2g}")


def follows_density(sample: Sample, contrast: Distance, replicator: Replicator) -> bool:
    """Whether risk rises with population density, and the adaptive test then finds nothing more.

    Many diseases are commoner in towns, so a town can pass for a source that stands in it.
    """
    density = log_density(sample)
    if density is None:
        return False
    data = sample.null_fit
    [score], _ = regression.standardised_scores(
        density[None], data.covariates, data.weight, data.stratum
    )
    if score @ (data.cases - data.means) < special.ndtri(1 - LEVEL):
        return False
    null = contrast.null_for(replace(sample, covariates=sample.covariates | {"": density}))
    return not null.shapes or adaptive.run(null, replicator, _DENSITY_SIMULATIONS).p > LEVEL


def log_density(sample: Sample) -> np.ndarray | None:
    """Round each observation, from the sample's own places. None if there are too few of them."""
    place, first = cells.places(sample.places)
    neighbours = _NEIGHBOURS[sample.design]
    if len(first) <= 2 * neighbours:
        return None
    xy = sample.places[first]
    gaps, nearest = KDTree(xy).query(xy, neighbours + 1)
    people = np.bincount(place, sample.population)[nearest].sum(axis=1)
    density = np.log(people / distances.off_zero(gaps[:, -1]) ** 2)[place]
    return sample.addresses.mean(density) if isinstance(sample, CaseControl) else density


def is_overmatched(sample: Sample, dose: np.ndarray) -> bool:
    """Whether cases and their matched controls are so alike in a dose that its effect could not show."""
    if not isinstance(sample, CaseControl) or sample.sets is None:
        return False
    sets = sample.null_fit.stratum
    [within] = regression.centre(dose[None], np.ones(len(dose)), sets)
    freedom = len(dose) - (sets.max() + 1)
    return bool(within @ within / freedom < _OVERMATCHED * dose.var())
