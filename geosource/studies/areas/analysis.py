"""All the sites of one outcome, and what is said of them together."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from geosource.describe import placebos, verdicts
from geosource.describe.fits import failure_sentences
from geosource.describe.scrutiny import FitDiagnostics, diagnose
from geosource.describe.wording import POOLED
from geosource.engines import distances
from geosource.engines.autocorrelation import morans_i
from geosource.engines.multiplicity import benjamini_hochberg, holm
from geosource.engines.records import Significance
from geosource.engines.spatial.adaptive import FORM, TEST
from geosource.engines.spatial.placebo import PlaceboRank
from geosource.inputs.audit import Audit
from geosource.options.methods import Adjacency, Testing
from geosource.options.studies import AreasSettings
from geosource.outputs.verdict import Remark, Verdict
from geosource.phrases import series
from geosource.prepare.counts import Counts, check_in_reach
from geosource.running.context import Context
from geosource.space.neighbours import neighbour_graph
from geosource.studies.areas.sites import Investigation, PeopledSite, Site

_CLEARLY_ALIKE = 0.01  # Moran's p, after Holm's adjustment over the sites
_none_yet = partial(np.empty, 0)


@dataclass(frozen=True)
class Analysis:
    """One outcome's results. The adjusted p-values are by site."""

    investigation: Investigation
    sites: list[Site]
    pooled: Site | None
    adjustments: list[dict[str, Any]]  # the main result with less adjustment, and last with all
    scrutiny: (
        FitDiagnostics | None
    )  # of the joint curve if one was asked for, else of the whole site's
    groups: list[Site]  # the sources pooled within each --site-group
    sites_differ: Significance | None
    standings: list[PlaceboRank | None]  # each site's among the placebos
    standing: PlaceboRank | None  # the whole site's
    has_radius: bool  # whether the user chose one
    # Adjusted over every outcome, so they are set last.
    pooled_holm: float = np.nan
    holm: np.ndarray = field(default_factory=_none_yet)
    benjamini_hochberg: np.ndarray = field(default_factory=_none_yet)
    group_holm: np.ndarray = field(default_factory=_none_yet)

    @property
    def whole(self) -> Site:
        """The site that counts every area in reach once."""
        return self.pooled or self.sites[0]

    @property
    def behind_rates(self) -> tuple[float, ...]:
        """The counts that expected ones give away: the cases behind the rates, and what subtraction leaves."""
        return self.investigation.outcome.counts_behind(self.whole.rows)

    @property
    def p(self) -> float:
        """The p-value of the main finding."""
        return self.pooled_holm if self.pooled else float(self.holm[0])

    @property
    def alike(self) -> list[str]:
        """The sites round which neighbouring areas clearly have alike residuals."""
        p = holm(np.array([site.moran.p if site.moran else np.nan for site in self.sites]))
        names = [site.name for site, each in zip(self.sites, p) if each <= _CLEARLY_ALIKE]
        if not names and self.whole.moran and self.whole.moran.p <= _CLEARLY_ALIKE:
            return ["the sources"]
        return names

    @property
    def verdict(self) -> Verdict:
        """The main finding."""
        reason = self._reason(self.whole, self.p, self.standing)
        verdict = verdicts.because(reason, self._cautions(reason))
        return replace(verdict, outcome=self.investigation.outcome.name)

    @cached_property
    def site_findings(self) -> list[str]:
        """Each source's own finding, allowing for the number of tests."""
        reasons = map(self._reason, self.sites, self.holm, self.standings)
        return [verdicts.because(reason).finding for reason in reasons]

    def _reason(self, site: Site, p: float, standing: PlaceboRank | None) -> str:
        is_adaptive = self.investigation.primary[0] == TEST
        shape = site.tested.shape if is_adaptive and site.tested else ""
        return verdicts.reason_from_p(p, standing, shape)

    def _cautions(self, reason: str) -> list[Remark]:
        if reason == "not_tested":
            return []
        is_spatial = self.investigation.primary[1] == FORM
        cautions = []
        if self.alike:
            cautions.append(
                verdicts.ALIKE_NEIGHBOURS if is_spatial else verdicts.ALIKE_NEIGHBOURS_IGNORED
            )
        if is_spatial and len(self.whole.rows) < verdicts.ENOUGH_AREAS:
            cautions.append(verdicts.FEW_AREAS)
        return cautions + verdicts.of_design(reason, self.standing, self.has_radius)


def answer(context: Context, settings: AreasSettings, counts: Counts) -> list[Analysis]:
    """Analyse every outcome round every source."""
    nearest = counts.surroundings.nearest(counts.areas.centres)
    check_in_reach(counts, nearest[0])
    column = settings.testing.site_group
    members = counts.surroundings.sources.groups(column) if column else {}
    with context.bars.stage("finding neighbours"):
        autocorrelation = _Autocorrelation(context, settings.adjacency, counts, nearest[0] >= 0)
    answers = []
    how = (settings.testing, settings.fitting, settings.effort, context.replicator)
    for outcome in counts.outcomes:
        investigation = Investigation(*how, counts, outcome, nearest)
        size = len(counts.surroundings.sources)
        with context.bars.stage("testing and fitting each site"):
            # The pooled analysis is the longest, so it starts first and the sites fill its gaps.
            jobs = [partial(investigation.pooled, POOLED)] if size > 1 else []
            jobs += [partial(investigation.site, index) for index in range(size)]
            sites = context.each("sites", partial(autocorrelation.after, jobs), len(jobs))
            pooled = sites.pop(0) if size > 1 else None
        with context.bars.stage("pooling the sites"):
            groups = [investigation.pooled(f"Group {name}", each) for name, each in members.items()]
            differ = investigation.sites_differ(pooled) if pooled else None
        with context.bars.stage("comparing adjustments"):
            adjustments = _adjustments(
                investigation, pooled or sites[0], settings.areas.columns.covariate
            )
        main = pooled or sites[0]
        is_joint = settings.fitting.parameters is not None
        if is_joint and isinstance(pooled, PeopledSite) and pooled.tests:
            main = investigation.joint(pooled)
        if is_joint and main.fit is None:
            context.audit.warn(f"The joint model: {' '.join(main.remarks)}")
        with context.bars.stage("comparing curves"):
            scrutiny = diagnose(main.fit, context.replicator) if main.fit else None
        with context.bars.stage("testing placebo sites"):
            standings, standing = among_placebos(investigation, sites, pooled, context.audit)
        parts = (adjustments, scrutiny, groups, differ, standings, standing)
        has_radius = settings.areas.siting.radius is not None
        answers.append(Analysis(investigation, sites, pooled, *parts, has_radius))
        _warn(context.audit, answers[-1])
    return _adjusted(answers)


def among_placebos(
    investigation: Investigation, sites: list[Site], pooled: Site | None, audit: Audit
) -> tuple[list[PlaceboRank | None], PlaceboRank | None]:
    """How each site ranks among placebo sites, and how the whole site does."""
    replicator = investigation.replicator.branch(investigation.outcome.name)
    others = placebos.Placebos()
    if (pooled or sites[0]).tested and placebos.can_run(investigation.primary, audit):
        surroundings = investigation.counts.surroundings
        rival = None if pooled else sites[0].tested
        others = placebos.run(investigation.whole_map, surroundings, replicator, audit, rival)
    each = [others.standing(site.tested) for site in sites]
    if pooled is None:
        return each, each[0]
    return each, others.pooled_standing(pooled.tested, len(sites), replicator, audit)


def _adjustments(
    full: Investigation, whole: Site, covariates: tuple[str, ...]
) -> list[dict[str, Any]]:
    """The primary test again, without the covariates and then without strata."""
    outcome = full.every_year
    versions = outcome.cruder | (
        {series(outcome.strata): outcome.means} if full.counts.covariates else {}
    )
    testing = Testing(primary=":".join(full.primary))
    counts = replace(full.counts, covariates={})
    unadjusted = replace(full, testing=testing, counts=counts, primary_only=True)
    size = len(counts.surroundings.sources)
    sites = {}
    for label, means in versions.items():
        plainer = replace(unadjusted, every_year=replace(outcome, means=means))
        sites[label] = plainer.pooled(POOLED) if size > 1 else plainer.site(0)
    sites[series([*outcome.strata, *covariates], most=99)] = whole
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


def _adjusted(answers: list[Analysis]) -> list[Analysis]:
    """Three families of tests, each over all the outcomes: sites, groups, and all sites pooled."""
    p = np.array([[site.p for site in each.sites] for each in answers])
    family, discovery = (
        adjust(p.ravel()).reshape(p.shape) for adjust in (holm, benjamini_hochberg)
    )
    pooled = holm(np.array([each.whole.p for each in answers]))
    groups = holm(np.array([site.p for each in answers for site in each.groups])).reshape(
        len(p), -1
    )
    return [
        replace(
            each,
            holm=family[i],
            benjamini_hochberg=discovery[i],
            pooled_holm=float(pooled[i]),
            group_holm=groups[i],
        )
        for i, each in enumerate(answers)
    ]


class _Autocorrelation:
    """Moran's I of any site's residuals, on one graph of all the areas in reach."""

    def __init__(
        self, context: Context, adjacency: Adjacency, counts: Counts, in_reach: np.ndarray
    ) -> None:
        rows = np.flatnonzero(in_reach)
        areas = counts.areas
        self.rows = rows
        self.replicator = context.replicator
        polygons = None if areas.polygons is None else areas.polygons[rows]
        self.graph, kind = neighbour_graph(areas.centres[rows], polygons, adjacency.neighbours)
        context.settled["neighbours"] = kind
        context.audit.note(f"Neighbours, for Moran's I, are found by {kind}.")

    def after(self, jobs: Sequence[Callable[[], Site]], index: int) -> Site:
        """The site that one of some jobs gives, with its Moran's I."""
        site = jobs[index]()
        if not (isinstance(site, PeopledSite) and site.tests):
            return site
        among = np.searchsorted(self.rows, site.rows)
        graph = self.graph[among][:, among]
        return replace(
            site, moran=morans_i(site.residuals(), graph, self.replicator.branch(site.name))
        )


def _warn(audit: Audit, found: Analysis) -> None:
    sites = found.sites
    for site in sites:
        for remark in (*site.remarks, *(failure_sentences(site.fit) if site.fit else ())):
            if not remark.startswith("The unconditional"):
                audit.warn(f"{site.name}: {remark}")
    if zero := [s.name for s in sites if s.region and distances.at_source(s.region.distance).any()]:
        audit.warn(
            f"An area lies exactly at {series(zero)}. For the 1/distance score, its distance "
            "is taken as half the smallest positive one."
        )
    if found.alike:
        cure = "The spatial forms of the tests allow for that, but only roughly."
        if found.investigation.primary[1] != FORM:
            cure = (
                "The primary test does not allow for that, so its p-value may be too small; "
                "--primary adaptive:spatial does."
            )
        audit.warn(
            f"Round {series(found.alike)}, neighbouring areas have alike residuals (Moran's I). {cure}"
        )
    if found.whole.expected > 5 and not 0.2 < found.whole.observed / found.whole.expected < 5:
        audit.warn(
            "Observed and expected totals differ more than fivefold. Check that they cover the same "
            "years, and that the expected column holds counts, not rates or populations."
        )
