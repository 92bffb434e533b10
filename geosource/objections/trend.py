"""Does risk follow the plume? The trend with a modelled exposure."""

from dataclasses import astuple, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from geosource.describe import verdicts
from geosource.engines.objections.comparison import Comparison, Slope
from geosource.engines.records import Estimate, Significance
from geosource.engines.replicates import Replicator
from geosource.errors import InputError
from geosource.objections.bands import Bands
from geosource.objections.judging import judged
from geosource.outputs.verdict import Verdict
from geosource.prepare.exposure import Exposed
from geosource.prepare.subjects import Subjects

TEST = "exposure_trend"


@dataclass(frozen=True)
class Belief:
    """What a Bayesian model makes of the log ratio for one unit."""

    log_ratio: Estimate
    bayes_factor: float  # for a rise, against no trend
    has_converged: bool


@dataclass(frozen=True)
class Trend:
    """Log risk as a straight line in the exposure's score."""

    subjects: Subjects
    exposed: Exposed
    comparison: Comparison
    test: Significance | None
    slope: Slope
    bands: Bands
    belief: Belief | None = None  # if there is one, it decides

    @property
    def p(self) -> float:
        return self.test.p if self.test else np.nan

    def ratio(self, step: float) -> Estimate:
        """For a step of the score."""
        if self.belief is None:
            return self.slope.ratio(step)
        with np.errstate(over="ignore"):
            ends = np.exp(step * np.array(astuple(self.belief.log_ratio)))
        return Estimate(*ends.tolist())

    @property
    def verdict(self) -> Verdict:
        belief = self.belief
        reason = verdicts.reason_from_p(self.p)
        if belief is not None:
            reason = verdicts.reason_from_bayes_factor(belief.bayes_factor, excess=1.0)
            reason = reason if belief.has_converged else "not_converged"
        return judged(reason, self.subjects)

    def numbers(self) -> dict[str, Any]:
        """The `exposure` entry of results.json."""
        exposed = self.exposed
        step = self.exposed.step[0]
        return exposed.description | {
            "design": self.subjects.design,
            "observations": len(exposed.rows),
            "risk_per_unit": self.ratio(1.0),
            "plain_risk_per_unit": self.slope.ratio(plain=True),
            "risk_per_step": self.ratio(step),
            "p": self.p,
            "tests": [self.test] if self.test else [],
            "bayes_factor": self.belief and self.belief.bayes_factor,
            "bands": self.bands.frame,
        }


def find_trend(
    subjects: Subjects,
    exposed: Exposed,
    replicator: Replicator,
    simulations: int | None,
    belief: Belief | None = None,
) -> Trend:
    """Test the trend, and estimate it as a whole and by band."""
    comparison = trend_comparison(subjects, exposed)
    tested = comparison.test(replicator.branch("exposure"), simulations)
    test = None
    if tested is not None:
        z = float(comparison.null.observed[0])
        test = replace(tested.tests[0], test=TEST, statistic=z, primary=belief is None)
    edges = np.column_stack([[-np.inf, *exposed.edges], [*exposed.edges, np.inf]])[::-1]
    band = len(exposed.edges) - exposed.band
    axis = f"Exposure ({exposed.unit})" if exposed.unit else "Exposure"
    bands = Bands(subjects, comparison, band, edges, axis, band_labels)
    [slope] = comparison.slopes(exposed.score[None])
    return Trend(subjects, exposed, comparison, test, slope, bands, belief)


def trend_comparison(subjects: Subjects, exposed: Exposed) -> Comparison:
    """The subjects, with the exposure as their one score."""
    score = exposed.score - np.median(exposed.score)
    comparison = subjects.comparison({TEST: score / np.abs(score).max()})
    if comparison.data.is_informative and not comparison.null.shapes:
        raise InputError(
            f"--exposure: {exposed.name} does not vary once the covariates, sources and any matching "
            "are allowed for, so it has no trend of its own. Leave out what it repeats."
        )
    return comparison


def band_labels(bands: pd.DataFrame) -> list[str]:
    """Each band's range of exposure, in words."""
    return [_label(low, high) for low, high in zip(bands["inner"], bands["outer"])]


def _label(low: float, high: float) -> str:
    """
    >>> _label(-np.inf, 0.5), _label(0.5, 1200.0), _label(1200.0, np.inf), _label(-np.inf, np.inf)
    ('up to 0.5', '0.5 to 1,200', 'over 1,200', 'any')
    """
    if np.isinf(low):
        return "any" if np.isinf(high) else f"up to {high:,.12g}"
    return f"over {low:,.12g}" if np.isinf(high) else f"{low:,.12g} to {high:,.12g}"
