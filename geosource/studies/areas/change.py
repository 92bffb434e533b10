"""Was it there before? The change in risk since the sources opened, against distance."""

from dataclasses import astuple, dataclass, replace

import numpy as np

from geosource.engines import regression
from geosource.engines.likelihood.curves import CannotFit, Curve
from geosource.engines.likelihood.designs import Design, Exposure
from geosource.engines.likelihood.inference import profile_estimates
from geosource.engines.likelihood.model import Model
from geosource.engines.likelihood.surface_kernel import SETS
from geosource.engines.multiplicity import holm
from geosource.engines.records import Estimate
from geosource.engines.replicates import Replicator
from geosource.engines.spatial.noise import widened
from geosource.inference.contrasts import Distance
from geosource.inference.decision import Decision, decide
from geosource.inference.samples import AreaCounts, BeforeAfter
from geosource.prepare.samples import distance_of_areas
from geosource.running.context import Context
from geosource.studies.areas.reading import Inputs

_MOST_LEVELS = 10  # sites that get a rho of their own


@dataclass(frozen=True)
class Change:
    """The change with the sources pooled, each period on its own, and the change round each source."""

    decision: Decision[Distance]
    before: Decision[Distance]
    after: Decision[Distance]
    curve: dict[str, Estimate]  # empty if none could be fitted
    sites: dict[str, Decision[Distance]]  # empty if there is only one


def analyse_change(
    context: Context, inputs: Inputs, sample: BeforeAfter, simulations: int | None
) -> Change:
    """Test the change, and fit a curve to it."""
    surroundings = inputs.counts.surroundings
    metres = inputs.reach.metres_of(len(inputs.counts.areas))
    replicator = context.replicator.branch("change")

    def by_distance(areas: AreaCounts, stream: Replicator) -> Decision[Distance]:
        contrast = distance_of_areas(areas, surroundings, metres[areas.rows])
        return decide(areas, contrast, stream, simulations=simulations)

    def at_site(index: int) -> Decision[Distance]:
        own = sample.take(np.flatnonzero(sample.site == used[index]))
        return by_distance(own, replicator.branch(names[index]))

    decision = by_distance(sample, replicator)
    curve = {}
    if decision.adaptive is not None:
        try:
            curve = _curve(sample, decision, surroundings.curve_radius(decision.contrast.metres))
        except CannotFit as reason:
            context.audit.warn(f"No curve was fitted to the change, since {reason}.")
    used = np.unique(sample.site) if len(surroundings.sources) > 1 else sample.site[:0]
    names = [sorted(surroundings.sources.names)[site] for site in used]
    sites = context.each("changes", at_site, len(used))
    adjusted = holm(np.array([site.p for site in sites])).tolist()
    return Change(
        decision=decision,
        before=by_distance(sample.before, replicator.branch("period_before")),
        after=by_distance(sample.after, replicator.branch("period")),
        curve=curve,
        sites={name: replace(site, adjusted_p=p) for name, site, p in zip(names, sites, adjusted)},
    )


def _curve(sample: BeforeAfter, decision: Decision[Distance], radius: float) -> dict[str, Estimate]:
    """A Gaussian curve for the change. The limits of alpha allow for noise of the curve's shape."""
    metres = decision.contrast.metres
    found = profile_estimates(Model(Curve("gaussian", radius), *two_periods(sample, metres)))
    shape = np.exp(-((metres / found["beta"].estimate) ** 2))
    spread = decision.null.slope_spread(decision.noise, shape)
    risk = widened(Estimate(*(1 + alpha for alpha in astuple(found["alpha"]))), spread)
    return found | {"alpha": Estimate(*(ratio - 1 for ratio in astuple(risk)))}


def two_periods(sample: BeforeAfter, metres: np.ndarray) -> tuple[Design, Exposure]:
    """For any curve: each area is a set of two periods, and the source acts only in the second.

    Past a few sites, their levels are those of the null, and only one more is fitted.
    """
    kept = np.flatnonzero(sample.observed_before + sample.observed > 0)
    areas = sample.take(kept)
    observed = np.column_stack([areas.observed_before, areas.observed]).astype(float)
    expected = np.column_stack([areas.expected_before, areas.expected])
    is_later = np.tile([0.0, 1.0], len(areas))
    sites = np.unique(areas.site)
    levels = {"rho": is_later}
    if len(sites) > _MOST_LEVELS:
        later_cases = replace(areas, covariates={}).null_fit.means
        chance = (later_cases / observed.sum(axis=1)).clip(1e-9, 1 - 1e-9)
        expected = np.column_stack([1 - chance, chance])
    elif len(sites) > 1:
        levels = {f"rho[{site + 1}]": is_later * (areas.site == site).repeat(2) for site in sites}
    usable = regression.independent_rows(areas.covariate_rows, areas.site)
    covariates = {
        name: is_later * (column - column.mean()).repeat(2)
        for (name, column), use in zip(areas.covariates.items(), usable)
        if use
    }
    set_ends = 2 * np.arange(1, len(areas) + 1)
    design = Design(SETS, observed.ravel(), expected.ravel(), covariates, set_ends, levels=levels)
    return design, Exposure(metres[kept].repeat(2)[None], active=is_later[None])
