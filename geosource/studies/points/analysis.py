"""Everything that is computed for cases and controls."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from geosource.describe import fits, placebos, verdicts
from geosource.describe.scrutiny import FitDiagnostics, diagnose
from geosource.engines import density, distances
from geosource.engines.focused import DEFAULT_SIMULATIONS
from geosource.engines.labels import Shuffler, score_tests
from geosource.engines.likelihood.curves import CannotFit, Curve
from geosource.engines.likelihood.designs import Exposure
from geosource.engines.likelihood.inference import Fit, fit_model, profile_estimates
from geosource.engines.likelihood.model import Model
from geosource.engines.records import Estimate, Significance
from geosource.engines.regression import stacked
from geosource.engines.replicates import Replicator
from geosource.engines.spatial.adaptive import FORM, TEST
from geosource.engines.spline import Spline, fit_spline
from geosource.options.common import Effort
from geosource.options.studies import PointsSettings
from geosource.outputs.verdict import Verdict
from geosource.prepare import primary as primaries
from geosource.prepare.models import curve_for
from geosource.prepare.sample import Sample
from geosource.prepare.surroundings import band_sums
from geosource.running.context import Context
from geosource.studies.points import noisy

_SURFACE_RELABELLINGS = 999


class BandOdds:
    """Odds ratios against the outermost band, adjusted and matched as the study is."""

    def __init__(self, sample: Sample) -> None:
        self._sample = sample
        self._known: dict[tuple[float, ...], list[Estimate]] = {}

    def of(self, bands: pd.DataFrame) -> list[Estimate]:
        """An estimate for each of some bands, which may have been merged. NaN for an empty one."""
        held = bands[bands["cases"] + bands["controls"] > 0]
        edges = tuple(held["outer"].iloc[:-1])
        if edges not in self._known:
            self._known[edges] = (
                self._fit(edges) if held["cases"].iloc[-1] and held["controls"].iloc[-1] else []
            )
        found = dict(zip(held.index, self._known[edges]))
        return [found.get(band, Estimate(np.nan, np.nan, np.nan)) for band in bands.index]

    def _fit(self, edges: tuple[float, ...]) -> list[Estimate]:
        sample = self._sample
        try:
            model = Model(
                Curve("bands", sample.surroundings.radius, edges),
                sample.design,
                Exposure(sample.distance[None]),
            )
            estimates = [
                value
                for name, value in profile_estimates(model).items()
                if name.startswith("alpha")
            ]
        except CannotFit:
            return []
        # The search stops at 0.01 and 101; a ratio there stands for 0, or for no limit.
        ends = np.array([list(vars(each).values()) for each in estimates])
        ends = np.where(ends < 0.0101, 0.0, np.where(ends > 100.9, np.inf, ends))
        return [*(Estimate(*row) for row in ends.tolist()), Estimate(1.0, np.nan, np.nan)]


@dataclass(frozen=True)
class Analysis:
    """The results of a points study."""

    sample: Sample
    fit: Fit | None
    scrutiny: FitDiagnostics | None
    tests: list[Significance]
    spline: Spline | None
    kernel: density.RiskSurface
    odds: BandOdds
    noisy: noisy.Noisy
    has_radius: bool  # whether the user chose one

    @property
    def primary(self) -> Significance | None:
        """The test that the finding rests on, if it could be made."""
        return next((test for test in self.tests if test.primary), None)

    @property
    def p(self) -> float:
        """The primary p-value, or NaN."""
        return self.primary.p if self.primary else np.nan

    def plain_near_ratio(self, near: float) -> Estimate:
        """The odds of being a case within `near`, over the odds beyond it."""
        edges = np.array([near, self.sample.surroundings.radius])
        is_case = self.sample.design.outcome
        band = distances.band_of(self.sample.distance, edges)
        two = band_sums(band, edges, cases=is_case, controls=1 - is_case)
        if not band.any() or band.all():
            return Estimate(np.nan, np.nan, np.nan)
        return self.odds.of(two)[0]

    def near_ratio(self, near: float) -> Estimate:
        """The same, with limits that allow for the primary test's noise."""
        return self.noisy.allowance.near_against_far(self.plain_near_ratio(near), near)

    @cached_property
    def verdict(self) -> Verdict:
        """The finding."""
        if self.primary is None:
            return verdicts.because("not_tested")
        found = self.noisy
        cautions = []
        shape = found.tested.shape if found.tested and self.primary.test == TEST else ""
        reason = verdicts.reason_from_p(self.p, found.standing, shape)
        if found.design_effect >= verdicts.CLEARLY_CLUSTERED:
            is_spatial = self.primary.form == FORM
            cautions.append(
                verdicts.CLUSTERED_CONTROLS if is_spatial else verdicts.CLUSTERED_CONTROLS_IGNORED
            )
        cautions += verdicts.of_design(reason, found.standing, self.has_radius)
        return verdicts.because(reason, cautions)

    @cached_property
    def bands(self) -> pd.DataFrame:
        """Cases and controls by band."""
        edges = self.sample.surroundings.edges
        is_case = self.sample.design.outcome
        return band_sums(
            distances.band_of(self.sample.distance, edges),
            edges,
            cases=is_case,
            controls=1 - is_case,
        )


def answer(context: Context, settings: PointsSettings, sample: Sample) -> Analysis:
    """Fit, test and smooth."""
    design = sample.design
    surroundings = sample.surroundings
    fitting = settings.fitting
    effort = settings.effort
    comparing = settings.comparing
    primary = primaries.of_people(comparing.primary, bool(design.covariates))
    # This comes first, since on a first run the curve's kernel is still being compiled.
    with context.bars.stage("smoothing"):
        covariates = stacked(design.covariates, len(design.outcome))
        sets = design.set_of if len(design.set_ends) else None
        spline = fit_spline(
            np.log(distances.off_zero(sample.distance)), design.outcome, covariates, sets
        )
        kernel = _kernel(context.replicator, settings.smoothing.bandwidth, effort, sample)
    fit = scrutiny = None
    with context.bars.stage("fitting the curve"):
        try:
            curve = curve_for(fitting, surroundings, sample.address_distance, joint=True)
            model = Model(curve, design, sample.exposure)
            fit = fit_model(model, context.replicator, effort.refits, effort.bootstrap)
            scrutiny = diagnose(fit, context.replicator)
            for sentence in (*fits.bound_sentences(fit), *fits.failure_sentences(fit)):
                context.audit.warn(sentence)
        except CannotFit as reason:
            context.audit.warn(f"No curve was fitted, since {reason}.")
    with context.bars.stage("testing scores"):
        site = np.zeros(len(sample.distance))
        scores = distances.risk_scores(sample.distance, surroundings.edges, surroundings.near, site)
        tests = _plain_tests(context, effort, sample, scores)
        if fit is not None and scrutiny is not None:
            tests = [fit.test.row("likelihood_ratio"), *tests, *scrutiny.test_rows()]
        found = noisy.examine(
            sample, scores, primary, comparing.sampled_by, context.replicator, effort.simulations
        )
        tests = _marked([*tests, *found.tests], primary)
    if found.tested and placebos.can_run(primary, context.audit):
        with context.bars.stage("testing placebo sites"):
            found = noisy.among_placebos(
                found, sample, settings.people, context.replicator, context.audit
            )
    has_radius = settings.people.siting.radius is not None
    return Analysis(
        sample, fit, scrutiny, tests, spline, kernel, BandOdds(sample), found, has_radius
    )


def _marked(tests: list[Significance], primary: tuple[str, str]) -> list[Significance]:
    """The tests with the primary one marked. Where there is no curve, 1/rank stands in for its test."""
    test, form = primary
    if test == "likelihood_ratio" and not any(each.test == test for each in tests):
        test = "lrs_rank"
    return [
        replace(each, primary=each.test == test and (each.form == FORM) == (form == FORM))
        for each in tests
    ]


def _plain_tests(
    context: Context, effort: Effort, sample: Sample, scores: dict[str, np.ndarray]
) -> list[Significance]:
    """The score tests that take people to be independent."""
    design = sample.design
    surroundings = sample.surroundings
    means = Model(Curve("flat", surroundings.radius), design, sample.exposure).maximise().means
    if distances.at_source(sample.distance).any():
        context.audit.warn(
            "For the spline and the 1/distance score, a distance of zero is taken as half "
            "the smallest positive one."
        )
    count = effort.simulations or DEFAULT_SIMULATIONS
    return score_tests(design, means, scores, context.replicator, count)


def _kernel(
    replicator: Replicator, bandwidth: float | None, effort: Effort, sample: Sample
) -> density.RiskSurface:
    people = sample.people
    near = np.flatnonzero(sample.exposure.distance.min(axis=0) <= 1.2 * sample.surroundings.radius)
    fewer = int(min(people.is_case.sum(), (~people.is_case).sum()))
    usual = max(density.normal_bandwidth(people.xy[near], fewer), sample.surroundings.radius / 100)
    spread = sparse.csr_array(
        (people.share[near], (np.arange(len(near)), people.owner[near])), (len(near), len(people))
    )
    count = min(effort.refits, _SURFACE_RELABELLINGS)
    shuffler = Shuffler(people.is_case, sample.design.set_ends)
    return density.risk_surface(
        people.xy[near], spread, shuffler, bandwidth or usual, replicator, count
    )
