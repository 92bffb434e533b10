"""Cases and controls against distance: the decision, a curve, a spline and a kernel ratio."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from geosource.engines import density, distances
from geosource.engines.focused import DEFAULT_SIMULATIONS
from geosource.engines.labels import Shuffler, score_tests
from geosource.engines.likelihood.curves import CannotFit
from geosource.engines.likelihood.inference import Fit, fit_model
from geosource.engines.likelihood.model import Model
from geosource.engines.records import Estimate, Significance
from geosource.engines.replicates import Replicator
from geosource.engines.spline import Spline, fit_spline
from geosource.inference.contrasts import Distance
from geosource.inference.decision import Decision, PrimaryTest, decide
from geosource.inference.diagnostics import FitDiagnostics, diagnose
from geosource.inference.placebos import Obstacle, Ranked, rank_among_placebos
from geosource.inference.samples import CaseControl
from geosource.inputs.records.people import People
from geosource.options.studies import PointsSettings
from geosource.prepare.models import curve_for, with_fittable_sources
from geosource.prepare.participants import Participants
from geosource.prepare.samples import distance_of_people
from geosource.running import settled
from geosource.running.context import Context
from geosource.studies.points.histories import Histories, analyse_histories, characteristics
from geosource.studies.points.reading import Inputs

_SURFACE_RELABELLINGS = 999


@dataclass(frozen=True, kw_only=True)
class ByDistance:
    """The results of the study of distance."""

    participants: Participants
    sample: CaseControl
    decision: Decision[Distance]
    placebo_obstacle: Obstacle | None
    fit: Fit | None
    against_fit: str  # why no curve could be fitted
    diagnostics: FitDiagnostics | None
    spline: Spline | None
    kernel: density.RiskSurface
    histories: Histories | None
    characteristics: pd.DataFrame

    @cached_property
    def odds_ratios(self) -> list[Estimate]:
        """Each band's odds ratio against the outermost, adjusted and matched as the study is."""
        return self.sample.odds_ratios(self.decision.contrast.band, len(self.decision.bands))

    def odds_ratios_of(self, bands: pd.DataFrame) -> list[Estimate]:
        """The same for these bands, which may have been merged."""
        if len(bands) == len(self.decision.bands):
            return self.odds_ratios
        band = distances.band_of(self.decision.contrast.metres, bands["outer"].to_numpy())
        return self.sample.odds_ratios(band, len(bands))

    @cached_property
    def spline_frame(self) -> pd.DataFrame:
        """The spline's log odds and their standard error, at 200 distances."""
        if self.spline is None:
            return pd.DataFrame()
        ends = distances.off_zero(self.participants.distance)
        distance = np.geomspace(ends.min(), ends.max(), 200)
        log_odds, error = self.spline.at(np.log(distance))
        return pd.DataFrame({"distance": distance, "log_odds": log_odds, "standard_error": error})


def odds_level(fit: Fit, people: People, thetas: np.ndarray) -> np.ndarray:
    """What multiplies f to give odds relative to the study's overall odds, for rows of parameters.

    With covariates or matching, that is one over the mean of f among the controls.
    """
    model = fit.model
    if model.names[0] == "rho" and not model.design.covariates:
        return np.asarray(np.exp(thetas[:, 0]) * (1 / people.is_case.mean() - 1))
    weight = people.share * ~people.is_case[people.owner]
    return np.asarray(weight.sum() / model.weighted_risk(thetas, weight))


def analyse_distance(context: Context, settings: PointsSettings, inputs: Inputs) -> ByDistance:
    """Smooth, fit and test."""
    participants = inputs.participants
    sample = inputs.sample
    effort = settings.effort
    # This comes first, since on a first run the curve's kernel is still being compiled.
    with context.bars.stage("smoothing"):
        log_distance = np.log(distances.off_zero(participants.distance))
        spline = fit_spline(log_distance, 1.0 * sample.is_case, sample.covariate_rows, sample.sets)
        kernel = _kernel(context.replicator, settings, participants)
    fit = None
    diagnostics = None
    against_fit = ""
    with context.bars.stage("fitting the curve"):
        try:
            surroundings = participants.surroundings
            curve = curve_for(
                settings.fitting, surroundings, participants.address_distance, joint=True
            )
            exposure = with_fittable_sources(curve, participants.exposure, context.reader.audit)
            model = Model(curve, participants.design, exposure)
            fit = fit_model(model, context.replicator, effort.refits, effort.bootstrap)
            diagnostics = diagnose(fit, context.replicator, effort.refits)
        except CannotFit as reason:
            against_fit = str(reason)
    with context.bars.stage("testing scores"):
        tests = plain_score_tests(inputs, context.replicator, effort.simulations)
        if diagnostics is not None:
            tests = [
                diagnostics.fit.test.row("likelihood_ratio"),
                *tests,
                *diagnostics.nested_tests,
            ]
        ranked = decide_by_distance(inputs, context.replicator, effort.simulations, tests)
    context.settled.update(
        settled.of_layout(participants.surroundings),
        simulations=DEFAULT_SIMULATIONS,
        bandwidth=kernel.bandwidth,
        weights=settled.of_weights(settings.people.residence),
    )
    return ByDistance(
        participants=participants,
        sample=sample,
        decision=ranked.whole,
        placebo_obstacle=ranked.obstacle,
        fit=fit,
        against_fit=against_fit,
        diagnostics=diagnostics,
        spline=spline,
        kernel=kernel,
        histories=analyse_histories(
            participants, sample, ranked.whole, settings.people.residence.weighting
        ),
        characteristics=characteristics(sample, participants),
    )


def decide_by_distance(
    inputs: Inputs,
    replicator: Replicator,
    simulations: int | None,
    other_tests: Sequence[Significance] = (),
) -> Ranked:
    """All that the finding rests on. The primary test may be among the `other_tests`."""
    participants = inputs.participants
    contrast = distance_of_people(inputs.sample, participants)
    test = _among(inputs.test, other_tests)
    scores = _risk_scores(participants)
    if test.is_spatial and test.name in scores:
        contrast = replace(contrast, other_scores={test.name: scores[test.name]})
    decision = decide(inputs.sample, contrast, replicator, test, simulations).with_tests(
        other_tests
    )
    if inputs.everyone is None:
        return Ranked(decision, [], "unreadable")
    metres = participants.surroundings.nearest(inputs.everyone.places)[1]
    return rank_among_placebos(
        decision,
        [],
        sources=len(participants.surroundings.sources),
        everyone=inputs.everyone,
        clearance=np.nan_to_num(metres, nan=np.inf),
        replicator=replicator,
    )


def _among(test: PrimaryTest, made: Sequence[Significance]) -> PrimaryTest:
    """The primary test in the form that it was made in. With no curve, 1/rank stands in for its test."""
    if test.is_spatial:
        return test
    forms = {each.test: each.form for each in made}
    is_missing = test.name == "likelihood_ratio" and test.name not in forms
    name = "lrs_rank" if is_missing else test.name
    return PrimaryTest(name, forms.get(name, test.form))


def _risk_scores(participants: Participants) -> dict[str, np.ndarray]:
    surroundings = participants.surroundings
    one_site = np.zeros(len(participants.distance))
    return distances.risk_scores(
        participants.distance, surroundings.edges, surroundings.near, one_site
    )


def plain_score_tests(
    inputs: Inputs, replicator: Replicator, simulations: int | None
) -> list[Significance]:
    """Bithell's score tests, which take people to be independent."""
    participants = inputs.participants
    means = replace(inputs.sample, design_effect=1.0).null_fit.means
    count = simulations or DEFAULT_SIMULATIONS
    return score_tests(participants.design, means, _risk_scores(participants), replicator, count)


def _kernel(
    replicator: Replicator, settings: PointsSettings, participants: Participants
) -> density.RiskSurface:
    people = participants.people
    radius = participants.surroundings.radius
    near = np.flatnonzero(participants.exposure.distance.min(axis=0) <= 1.2 * radius)
    fewer = int(min(people.is_case.sum(), (~people.is_case).sum()))
    usual = max(density.normal_bandwidth(people.xy[near], fewer), radius / 100)
    shares = sparse.csr_array(
        (people.share[near], (np.arange(len(near)), people.owner[near])), (len(near), len(people))
    )
    return density.risk_surface(
        people.xy[near],
        shares,
        Shuffler(people.is_case, participants.design.set_ends),
        settings.smoothing.bandwidth or usual,
        replicator,
        min(settings.effort.refits, _SURFACE_RELABELLINGS),
    )
