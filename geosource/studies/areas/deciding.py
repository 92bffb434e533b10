"""All that the finding of an areas study rests on: each site's decision, placebos and multiplicity."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from geosource.engines import distances, focused
from geosource.engines.multiplicity import benjamini_hochberg, holm
from geosource.engines.records import Significance
from geosource.engines.replicates import Replicator
from geosource.inference.decision import Decision, PrimaryTest, decide
from geosource.inference.excess import with_holm
from geosource.inference.placebos import rank_among_placebos
from geosource.inference.samples import AreaCounts
from geosource.options.studies import AreasSettings
from geosource.phrases import POOLED
from geosource.prepare import primary, samples
from geosource.prepare.counts import Counts
from geosource.prepare.outcome import Outcome
from geosource.prepare.studymap import StudyMap
from geosource.prepare.surroundings import Reach
from geosource.running.context import Context
from geosource.studies.areas.reading import Inputs
from geosource.studies.areas.sites import OutcomeResult, Site

_ENOUGH_OUTSIDE = 100  # areas, for estimating the gamma noise from them


def decide_outcomes(
    context: Context, settings: AreasSettings, inputs: Inputs
) -> list[OutcomeResult]:
    """Decide every outcome at every site, allowing for the number of tests."""
    outcomes = inputs.counts.outcomes

    def decided(index: int) -> OutcomeResult:
        with context.bars.stage("testing each site"):
            result = _decide_sites(context, settings, inputs, outcomes[index])
        with context.bars.stage("comparing with the rest of the map"):
            study_map = StudyMap(inputs.counts, result.outcome, inputs.reach)
            result = _with_excess(study_map, result)
            result = _with_placebos(context.replicator, inputs, study_map.everyone, result)
            return _without_the_strongest(context, settings, inputs, study_map, result)

    return _adjusted(context.each("outcomes", decided, len(outcomes)))


def _decide_sites(
    context: Context, settings: AreasSettings, inputs: Inputs, every_year: Outcome
) -> OutcomeResult:
    counts = inputs.counts
    centres = counts.areas.centres
    surroundings = counts.surroundings
    outcome = inputs.lagged(every_year)
    expected = outcome.expected[inputs.reach.rows]
    name, form = primary.of_counts(settings.testing.primary, expected, counts.score is not None)
    result = OutcomeResult(
        counts=counts,
        every_year=every_year,
        outcome=outcome,
        test=PrimaryTest(name, form),
        outside_variance=outside_variance(counts, outcome, inputs.reach),
        sites=[],
        pooled=None,
        groups=[],
    )
    names = surroundings.sources.names
    # The pooled analysis is the longest, so it starts first and the sites fill its gaps.
    pooled = {POOLED: None} if len(names) > 1 else {}
    groups = {f"Group {name}": members for name, members in inputs.groups.items()}
    together = [*pooled.items(), *groups.items()]

    def site_at(index: int) -> Site:
        if index < len(together):
            name, members = together[index]
            reach = inputs.reach if members is None else surroundings.reach_of_all(centres, members)
        else:
            name = names[index - len(together)]
            reach = surroundings.reach_of(index - len(together), centres)
        return decide_site(result, name, reach, context.replicator, settings.effort.simulations)

    sites = context.each("sites", site_at, len(together) + len(names))
    return replace(
        result,
        pooled=sites[0] if pooled else None,
        groups=sites[len(pooled) : len(together)],
        sites=sites[len(together) :],
    )


def decide_site(
    result: OutcomeResult, name: str, reach: Reach, replicator: Replicator, simulations: int | None
) -> Site:
    """Run the primary test of an outcome on the areas in one reach."""
    counts = result.counts
    edges = counts.surroundings.edges
    outcome = counts.lagged(result.every_year, reach.source_of(len(counts.areas)))
    areas = samples.site_areas(counts, outcome, reach)
    if areas is None:
        return Site(name, edges, omission="no_expected_cases" if len(reach.rows) else "no_areas")
    region = areas.region
    if np.round(region.totals).sum() == 0:
        untested = Decision(areas.sample, areas.distance, result.test)
        return Site(name, edges, areas, untested, omission="no_cases")
    variance = result.outside_variance
    if variance is None:
        variance = focused.noise_beyond_nearest_tenth(region)
    test = replace(result.test, gamma_variance=variance)
    replicator = stream_of(replicator, result, name, is_pooled=reach.is_pooled)
    site = Site(
        name,
        edges,
        areas,
        decide(areas.sample, areas.distance, replicator, test, simulations),
        omission="one_distance" if distances.all_alike(region.distance) else None,
        gamma_variance=variance,
        fitted_share=primary.fitted_share(result.outcome, reach.rows),
        against_unconditional=primary.against_unconditional(counts, result.outcome, reach.rows),
    )
    if test.name in focused.TESTS and test.form in focused.FORMS:
        return with_focused_tests(site, [test.form], replicator, simulations)
    return site


def stream_of(
    replicator: Replicator, result: OutcomeResult, name: str, *, is_pooled: bool
) -> Replicator:
    """A site's own random numbers, which do not depend on what other sites or outcomes there are."""
    return replicator.branch(f"{result.outcome.name}/{name}/{not is_pooled}")


def with_focused_tests(
    site: Site, forms: Sequence[str], replicator: Replicator, simulations: int | None
) -> Site:
    """The site with the tests of Bithell and Stone, in whichever of these forms it can support."""
    if site.decision is None or site.region is None:
        return site
    if site.against_unconditional:
        forms = [form for form in forms if form != "unconditional"]
    if site.omission == "one_distance":
        forms = [form for form in forms if form == "unconditional"]
    tests: list[Significance] = focused.focused_tests(
        site.region,
        replicator,
        forms=tuple(forms),
        gamma_variance=site.gamma_variance,
        primary=(site.decision.test.name, site.decision.test.form),
        simulations=simulations,
    )
    made = [
        test for test in site.tests if test.test in focused.TESTS and test.form in focused.FORMS
    ]
    rest = [test for test in site.tests if test not in made]
    decision = replace(site.decision, tests=rest).with_tests(focused.in_order([*made, *tests]))
    return replace(site, decision=decision)


def outside_variance(counts: Counts, outcome: Outcome, reach: Reach) -> float | None:
    """The extra variation in areas outside every study region, if there are enough of them."""
    rows = np.setdiff1d(np.flatnonzero(outcome.expected > 0), reach.rows)
    if len(rows) < _ENOUGH_OUTSIDE or outcome.observed[rows].sum() == 0:
        return None
    covariates = counts.covariate_rows(rows)
    return focused.noise_variance(outcome.observed[rows], outcome.expected[rows], covariates)


def _with_excess(study_map: StudyMap, result: OutcomeResult) -> OutcomeResult:
    def answered(site: Site) -> Site:
        return replace(site, excess=study_map.excess(site.rows)) if site.areas else site

    return replace(
        result,
        sites=list(map(answered, result.sites)),
        groups=list(map(answered, result.groups)),
        pooled=result.pooled and answered(result.pooled),
    )


def _without_the_strongest(
    context: Context,
    settings: AreasSettings,
    inputs: Inputs,
    study_map: StudyMap,
    result: OutcomeResult,
) -> OutcomeResult:
    """Note where evidence for the sources together goes when the strongest one's region is left out."""
    pooled = result.pooled
    if pooled is None:
        return result

    def beyond(site: Site) -> Reach:
        return inputs.reach.take(~np.isin(inputs.reach.rows, site.rows))

    if pooled.excess is not None and pooled.excess.finding == "evidence":
        strongest = min(result.sites, key=lambda site: site.excess.chance_p if site.excess else 1.0)
        rest = study_map.excess(beyond(strongest).rows)
        if rest is None or rest.finding != "evidence":
            result = replace(result, excess_rests_on=strongest.name)
    if pooled.verdict.finding == "evidence":
        strongest = min(result.sites, key=lambda site: np.nan_to_num(site.p, nan=1.0))
        name = f"without {strongest.name}"
        others = decide_site(
            result, name, beyond(strongest), context.replicator, settings.effort.simulations
        )
        if others.verdict.finding != "evidence":
            result = replace(result, gradient_rests_on=strongest.name)
    return result


def _with_placebos(
    replicator: Replicator, inputs: Inputs, everyone: AreaCounts, result: OutcomeResult
) -> OutcomeResult:
    whole = result.whole
    if whole.decision is None:
        return result
    decided = [site for site in result.sites if site.decision is not None]
    ranked = rank_among_placebos(
        whole.decision,
        [site.decision for site in decided if site.decision is not None],
        sources=len(result.sites),
        everyone=everyone,
        clearance=inputs.reach.metres_of(len(inputs.counts.areas))[everyone.rows],
        replicator=replicator.branch(result.outcome.name),
        is_one_of_many=len(inputs.counts.outcomes) > 1,
    )
    decisions = {site.name: decision for site, decision in zip(decided, ranked.sites)}
    return replace(
        result,
        sites=[replace(site, decision=decisions.get(site.name)) for site in result.sites],
        pooled=result.pooled and replace(result.pooled, decision=ranked.whole),
        placebo_obstacle=ranked.obstacle,
    )


def _adjusted(results: list[OutcomeResult]) -> list[OutcomeResult]:
    """For each answer, three families of tests over all the outcomes: sites, groups, and all pooled."""
    sites = _holm([result.sites for result in results])
    groups = _holm([result.groups for result in results])
    pooled = _holm([[result.whole] for result in results])
    p = np.array([[site.p for site in result.sites] for result in results])
    false_discovery_p = benjamini_hochberg(p.ravel()).reshape(p.shape)
    adjusted = [
        replace(
            result,
            sites=sites[index],
            groups=groups[index],
            pooled=result.pooled and pooled[index][0],
            false_discovery_p=false_discovery_p[index],
        )
        for index, result in enumerate(results)
    ]
    return list(map(_still_resting, adjusted))


def _still_resting(result: OutcomeResult) -> OutcomeResult:
    """Evidence that the adjustment has removed rests on no source."""
    whole = result.whole
    if whole.excess is None or whole.excess.finding != "evidence":
        result = replace(result, excess_rests_on=None)
    if whole.verdict.finding != "evidence":
        result = replace(result, gradient_rests_on=None)
    return result


def _holm(family: list[list[Site]]) -> list[list[Site]]:
    """Some sites of each outcome, with Holm's adjustment over all of them."""
    every = [site for sites in family for site in sites]
    gradient_p = iter(holm(np.array([site.p for site in every])).tolist())
    excesses = iter(with_holm([site.excess for site in every if site.excess]))

    def adjusted(site: Site) -> Site:
        p = next(gradient_p)
        if site.decision is None:
            return site
        decision = replace(site.decision, adjusted_p=p)
        return replace(site, decision=decision, excess=site.excess and next(excesses))

    return [list(map(adjusted, sites)) for sites in family]
