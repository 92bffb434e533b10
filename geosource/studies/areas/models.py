"""What an areas study adds to its decisions: the papers' tests, a fitted curve, and checks of both."""

from dataclasses import replace
from typing import Any

import numpy as np

from geosource.engines import focused, regression
from geosource.engines.autocorrelation import morans_i
from geosource.engines.focused import Region
from geosource.engines.heterogeneity import sites_differ
from geosource.engines.likelihood import designs
from geosource.engines.likelihood.curves import FEWEST_OBSERVATIONS, CannotFit
from geosource.engines.likelihood.inference import fit_model
from geosource.engines.likelihood.model import Model
from geosource.engines.multiplicity import holm
from geosource.engines.power import PowerSimulation
from geosource.engines.records import Significance
from geosource.engines.replicates import Replicator
from geosource.engines.spatial import adaptive
from geosource.engines.spatial.power import SpatialPowerSimulation
from geosource.inference.diagnostics import diagnose
from geosource.options.studies import AreasSettings
from geosource.phrases import series
from geosource.prepare.alternatives import bithell
from geosource.prepare.counts import Counts
from geosource.prepare.models import curve_for, with_fittable_sources
from geosource.prepare.samples import SiteAreas
from geosource.running.context import Context
from geosource.studies.areas import deciding
from geosource.studies.areas.reading import Inputs
from geosource.studies.areas.sites import OutcomeResult, Site, by_site

_POWER_DRAWS = 1_999
_MOST_REFITS = 999
_CLEARLY_ALIKE = 0.01  # Moran's p, after Holm's adjustment over the sites


def add_models(
    context: Context, settings: AreasSettings, inputs: Inputs, result: OutcomeResult
) -> OutcomeResult:
    """An outcome's results with everything that does not decide its finding."""
    replicator = context.replicator
    pooled = [result.pooled] if result.pooled else []
    together = [*pooled, *result.groups]
    sites = [*together, *result.sites]

    def modelled(index: int) -> Site:
        site = sites[index]
        stream = deciding.stream_of(replicator, result, site.name, is_pooled=index < len(together))
        site = _with_models(settings, inputs.counts, site, stream)
        is_group = len(pooled) <= index < len(together)
        return site if is_group else _with_moran(inputs, site, replicator.branch(site.name))

    with context.bars.stage("fitting each site"):
        sites = context.each("sites", modelled, len(sites))
    result = replace(
        result,
        pooled=sites[0] if pooled else None,
        groups=sites[len(pooled) : len(together)],
        sites=sites[len(together) :],
    )
    if result.pooled is not None:
        with context.bars.stage("comparing the sites"):
            differ = compare_sites(result, replicator, settings.effort.simulations)
            result = replace(result, sites_differ=differ)
            if settings.fitting.parameters is not None and result.whole.tests:
                alone = replace(result.whole, fit=None, against_fit="")
                joint = with_curve(
                    settings, inputs.counts, alone, replicator.branch("joint"), joint=True
                )
                result = replace(result, joint=joint)
    with context.bars.stage("comparing adjustments"):
        result = replace(result, adjustments=_adjustments(context, settings, inputs, result))
    if (fit := (result.joint or result.whole).fit) is not None:
        with context.bars.stage("comparing curves"):
            result = replace(
                result,
                diagnostics=diagnose(fit, replicator, min(settings.effort.refits, _MOST_REFITS)),
            )
    return _with_alike_neighbours(result)


def _with_models(
    settings: AreasSettings, counts: Counts, site: Site, replicator: Replicator
) -> Site:
    if site.decision is None or site.omission == "no_cases":
        return site
    test = site.decision.test
    forms = [form for form in focused.FORMS if form != test.form or test.name not in focused.TESTS]
    site = replace(site, detectable=_detectable(site, replicator))
    site = deciding.with_focused_tests(site, forms, replicator, settings.effort.simulations)
    return with_curve(settings, counts, site, replicator, joint=False)


def _detectable(site: Site, replicator: Replicator) -> float:
    """The least excess that the primary test would find four times in five.

    It is for Bithell's Gaussian curve, given the site's own total and noise.
    """
    decision = site.decision
    if decision is None or decision.primary is None or site.region is None:
        return np.nan
    test = decision.test
    trial: PowerSimulation | SpatialPowerSimulation
    if test.is_spatial or test.name == adaptive.TEST:
        noise = decision.noise
        trial = SpatialPowerSimulation(
            decision.null, noise, noise, replicator, _POWER_DRAWS, only=test.name
        )
    else:
        variance = site.gamma_variance
        trial = PowerSimulation(
            site.region, test.form, variance, replicator, _POWER_DRAWS, only=test.name
        )
    shape = bithell("gaussian", decision.contrast.radius).shape(site.rows, site.region.distance)
    return trial.smallest_excess(shape).get(test.name, np.nan)


def with_curve(
    settings: AreasSettings, counts: Counts, site: Site, replicator: Replicator, *, joint: bool
) -> Site:
    """The site with its curve. In a `joint` one there is one rho, and the sources' effects multiply."""
    if site.areas is None:
        return site
    effort = settings.effort
    try:
        model = _model(settings, counts, site.areas, joint=joint)
        fit = fit_model(
            model,
            replicator,
            min(effort.refits, _MOST_REFITS),
            effort.bootstrap,
            may_stop=effort.simulations is None,
        )
    except CannotFit as reason:
        return replace(site, against_fit=str(reason))
    return replace(site, fit=fit)


def _model(settings: AreasSettings, counts: Counts, areas: SiteAreas, *, joint: bool) -> Model:
    if len(areas.sample) < FEWEST_OBSERVATIONS:
        raise CannotFit(f"there are fewer than {FEWEST_OBSERVATIONS} areas")
    order = by_site(areas.region)
    sample = areas.sample.take(order)
    usable = regression.independent_rows(sample.covariate_rows, sample.site)
    covariates = {
        name: column for (name, column), use in zip(sample.covariates.items(), usable) if use
    }
    if sample.site.any() and not joint:
        design = designs.counts_within_sites(
            sample.observed, sample.expected, covariates, sample.site
        )
    else:
        design = designs.counts(sample.observed, sample.expected, covariates)
    metres = areas.distance.metres
    curve = curve_for(settings.fitting, counts.surroundings, metres, joint=joint)
    if joint:
        exposure = designs.Exposure(*counts.surroundings.measure(sample.xy))
        audit = counts.areas.table.audit
        return Model(curve, design, with_fittable_sources(curve, exposure, audit))
    return Model(curve, design, designs.Exposure(metres[None, order], areas.bearing[None, order]))


def _with_moran(inputs: Inputs, site: Site, replicator: Replicator) -> Site:
    """The site with Moran's I of its Pearson residuals."""
    if site.region is None or not site.tests or inputs.neighbours is None:
        return site
    among = np.searchsorted(inputs.reach.rows, site.rows)
    means = site.means
    residuals = (site.region.observed - means) / np.sqrt(np.maximum(means, 1e-12))
    return replace(
        site, moran=morans_i(residuals, inputs.neighbours.matrix[among][:, among], replicator)
    )


def _with_alike_neighbours(result: OutcomeResult) -> OutcomeResult:
    """Note the sites round which neighbouring areas clearly have alike residuals."""
    p = holm(np.array([site.moran.p if site.moran else np.nan for site in result.sites]))
    alike = [site for site, site_p in zip(result.sites, p) if site_p <= _CLEARLY_ALIKE]
    whole = result.whole
    if not alike and whole.moran and whole.moran.p <= _CLEARLY_ALIKE:
        alike = [whole]
    if not alike or whole.decision is None:
        return result
    whole = replace(whole, decision=replace(whole.decision, has_alike_neighbours=True))
    if result.pooled:
        return replace(result, alike=alike, pooled=whole)
    return replace(result, alike=alike, sites=[whole])


def compare_sites(
    result: OutcomeResult, replicator: Replicator, simulations: int | None
) -> Significance | None:
    """Whether the sources' trends differ by more than one common curve would make them."""
    pooled = result.whole
    region: Region | None = pooled.region
    if region is None or not pooled.tests:
        return None
    usual = region.scores[focused.default_primary(region.expected)]
    return sites_differ(
        region,
        region.scores.get(result.test.name, usual),
        pooled.means,
        pooled.gamma_variance,
        replicator.branch(result.outcome.name),
        min(simulations or _POWER_DRAWS, _POWER_DRAWS),
    )


def _adjustments(
    context: Context, settings: AreasSettings, inputs: Inputs, result: OutcomeResult
) -> list[dict[str, Any]]:
    """The primary test again, without the covariates and then without strata."""
    every_year = result.every_year
    versions = dict(every_year.cruder)
    if inputs.counts.covariates:
        versions[series(every_year.strata)] = every_year.means
    counts = replace(inputs.counts, covariates={})
    simulations = settings.effort.simulations
    sites = {}
    for label, means in versions.items():
        cruder = replace(every_year, means=means)
        outcome = inputs.lagged(cruder)
        variance = deciding.outside_variance(counts, outcome, inputs.reach)
        plainer = replace(
            result, counts=counts, every_year=cruder, outcome=outcome, outside_variance=variance
        )
        name = result.whole.name
        sites[label] = deciding.decide_site(
            plainer, name, inputs.reach, context.replicator, simulations
        )
    sites[series([*every_year.strata, *inputs.data.columns.covariate], most=99)] = result.whole
    return [
        {
            "allowing_for": label or "nothing further",
            "observed": site.observed,
            "expected": site.expected,
            "sir": site.sir,
            "p": site.p,
        }
        for label, site in sites.items()
    ]
