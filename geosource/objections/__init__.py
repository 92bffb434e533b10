"""Answers to a critic, which several studies share.

Was it there before? Does it follow the plume? Could bad data explain it? The first two are studies
of their own, which decide the finding and lead the report.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from geosource.objections import change_report, doubts_report, trend_report
from geosource.objections.change import find_change
from geosource.objections.doubts import Claim, claim_of_distance, claim_of_trend, doubt
from geosource.objections.merging import Usual, led_by
from geosource.objections.telling import Backdrop
from geosource.objections.trend import Belief, find_trend
from geosource.options.declaration import Group, declared, refuse_given
from geosource.outputs.findings import Findings
from geosource.prepare.exposure import Exposed
from geosource.prepare.subjects import Subjects
from geosource.running.context import Context

__all__ = ["Backdrop", "Belief", "Objections", "Usual"]


@dataclass(frozen=True)
class Objections:
    """The subjects, with any earlier counts and exposure, and whether to try errors in the data."""

    context: Context
    subjects: Subjects
    backdrop: Backdrop
    sensitivity: bool
    simulations: int | None = None

    def answer(self, usual: Callable[[], Usual], groups: Sequence[Group]) -> Findings:
        """The findings. The `usual` study, whose options are in `groups`, needs a source."""
        subjects = self.subjects
        if subjects.exposed is None:
            return self.of_distance(usual())
        if len(subjects.surroundings.sources):
            return self.of_exposure(subjects.exposed, usual())
        for group in groups:
            idle = [name for name in declared(type(group)) if name != "sampled_by"]
            refuse_given(group, "is for distance, and there is no source", idle)
        return self.of_exposure(subjects.exposed, None)

    def of_exposure(
        self, exposed: Exposed, usual: Usual | None, belief: Belief | None = None
    ) -> Findings:
        """Led by the trend. A Bayesian `belief` about it decides in the place of the test."""
        context = self.context
        subjects = self.subjects
        with context.bars.stage("testing the trend with exposure"):
            trend = find_trend(subjects, exposed, context.replicator, self.simulations, belief)
            findings = trend_report.findings(trend, self.backdrop)
        if self.sensitivity:
            claim = claim_of_trend(trend) if trend.test else None
            findings = self._doubted(findings, claim, belief is None)
        return led_by(findings, usual)

    def of_distance(self, usual: Usual) -> Findings:
        """Led by the change, if there are earlier counts."""
        context = self.context
        subjects = self.subjects
        findings = usual.findings
        p = usual.p
        ratio = usual.ratio
        if subjects.design == "change":
            with context.bars.stage("testing the change"):
                change = find_change(context, subjects, self.simulations)
            findings = change_report.findings(change, self.backdrop)
            p = change.whole.p
            ratio = change.whole.near.ratio()
        if self.sensitivity:
            claim = claim_of_distance(subjects, context.replicator.branch("claim"), p, ratio)
            findings = self._doubted(findings, claim, p is not None)
        return led_by(findings, usual) if subjects.design == "change" else findings

    def _doubted(self, findings: Findings, claim: Claim | None, decides: bool) -> Findings:
        if claim is None:
            self.context.audit.warn(
                "--sensitivity: nothing could be tested, so nothing can be overturned."
            )
            return findings
        with self.context.bars.stage("trying errors in the data"):
            return doubts_report.added_to(findings, doubt(self.context, claim), decides)
