"""The trend with a modelled exposure: log risk as a straight line in the dose."""

from dataclasses import astuple, dataclass, replace
from functools import cached_property

import numpy as np

from geosource.engines.records import Estimate
from geosource.inference.contrasts import Exposure
from geosource.inference.decision import Decision
from geosource.inference.ratios import Slope
from geosource.inference.verdict import Verdict, reason_from_bayes_factor


@dataclass(frozen=True)
class PosteriorSlope:
    """What a Bayesian model makes of the log ratio for one unit of dose."""

    log_ratio: Estimate
    bayes_factor: float  # for a rise, against no trend
    has_converged: bool


@dataclass(frozen=True)
class Trend:
    """The test of the trend, and its size. Where there is a posterior, that decides instead."""

    decision: Decision[Exposure]
    posterior: PosteriorSlope | None = None

    @cached_property
    def slope(self) -> Slope:
        """The log ratio for one unit of dose, by maximum likelihood."""
        [slope] = self.decision.slopes(self.decision.contrast.dose[None])
        return slope

    @property
    def plain_ratio(self) -> Estimate:
        """The ratio for one unit of dose, with limits that allow for chance alone."""
        return replace(self.slope, noise=0.0).ratio()

    def ratio(self, step: float) -> Estimate:
        """The ratio for a step of dose, with limits that allow for noise."""
        if self.posterior is None:
            return self.slope.ratio(step)
        with np.errstate(over="ignore"):
            ends = np.exp(step * np.array(astuple(self.posterior.log_ratio)))
        return Estimate(*ends.tolist())

    @property
    def step_ratio(self) -> Estimate:
        """The ratio for the step that reports are worded for."""
        return self.ratio(self.decision.contrast.step)

    @property
    def verdict(self) -> Verdict:
        """The finding, with its reason and cautions."""
        if self.posterior is None:
            return self.decision.verdict
        reason = reason_from_bayes_factor(self.posterior.bayes_factor, extra_cases=1.0)
        if not self.posterior.has_converged:
            reason = "not_converged"
        return Verdict(reason, self.decision.cautions(reason))
