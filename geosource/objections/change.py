"""Was it there before? The change in risk since the sources opened, against distance."""

from dataclasses import astuple, dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from geosource.describe import verdicts, wording
from geosource.engines import distances
from geosource.engines.likelihood.curves import CannotFit, Curve
from geosource.engines.likelihood.inference import profile_estimates
from geosource.engines.likelihood.model import Model
from geosource.engines.multiplicity import holm
from geosource.engines.objections.comparison import Comparison, Slope
from geosource.engines.records import Estimate
from geosource.engines.replicates import Replicator
from geosource.engines.spatial import shapes
from geosource.engines.spatial.adaptive import AdaptiveTest
from geosource.engines.spatial.noise import widened
from geosource.objections.bands import Bands
from geosource.objections.judging import judged
from geosource.outputs.verdict import Verdict
from geosource.prepare.subjects import Subjects
from geosource.running.context import Context


@dataclass(frozen=True)
class Gradient:
    """The adaptive test of some subjects against distance, and near against far."""

    comparison: Comparison
    tested: AdaptiveTest | None
    near: Slope

    @classmethod
    def of(cls, subjects: Subjects, replicator: Replicator, simulations: int | None) -> "Gradient":
        comparison = by_distance(subjects)
        is_near = distances.within(subjects.distance, subjects.surroundings.near)
        [near] = comparison.slopes(is_near[None])
        return cls(comparison, comparison.test(replicator, simulations), near)

    @property
    def p(self) -> float:
        return self.tested.p if self.tested else np.nan

    def numbers(self) -> dict[str, Any]:
        return {
            "p": self.p,
            "shape": self.tested and self.tested.shape,
            "near_against_far": self.near.ratio(),
            "plain_near_against_far": self.near.ratio(plain=True),
        }


@dataclass(frozen=True)
class Change:
    """The change, each period on its own, and with several sources, the change round each."""

    subjects: Subjects
    whole: Gradient
    before: Gradient
    after: Gradient
    bands: Bands
    curve: dict[str, Estimate]  # empty if none could be fitted
    sites: pd.DataFrame

    @property
    def verdict(self) -> Verdict:
        whole = self.whole
        reason = verdicts.reason_from_p(whole.p, None, whole.tested.shape if whole.tested else "")
        return judged(reason, self.subjects)

    def numbers(self) -> dict[str, Any]:
        """The `change` entry of results.json."""
        tests = self.whole.tested.tests if self.whole.tested else []
        return self.whole.numbers() | {
            "areas": len(self.subjects.rows),
            "tests": [replace(test, primary=True) for test in tests],
            "bands": self.bands.frame,
            "fit": {"curve": "gaussian", "parameters": self.curve} if self.curve else None,
            "before": self.before.numbers(),
            "after": self.after.numbers(),
            "sites": self.sites,
        }


def by_distance(subjects: Subjects) -> Comparison:
    """Areas, with the adaptive test's shapes as their scores."""
    radius = subjects.surroundings.radius
    return subjects.comparison(shapes.of_distance(subjects.distance, radius, subjects.site))


def find_change(context: Context, subjects: Subjects, simulations: int | None) -> Change:
    """Test and fit the change, with the sources pooled."""
    replicator = context.replicator.branch("change")
    edges = subjects.surroundings.edges
    whole = Gradient.of(subjects, replicator, simulations)
    before, after = (
        Gradient.of(subjects.one_period(suffix), replicator.branch(f"period{suffix}"), simulations)
        for suffix in ("_before", "")
    )
    band = distances.band_of(subjects.distance, edges)
    ends = np.column_stack([[0, *edges[:-1]], edges])
    bands = Bands(subjects, whole.comparison, band, ends, "Distance", wording.band_labels)
    try:
        curve = _curve(subjects, whole.comparison) if whole.tested else {}
    except CannotFit as reason:
        context.audit.warn(f"No curve was fitted to the change, since {reason}.")
        curve = {}
    sites = _sites(context, subjects, replicator, simulations)
    return Change(subjects, whole, before, after, bands, curve, sites)


def _curve(subjects: Subjects, comparison: Comparison) -> dict[str, Estimate]:
    """A Gaussian curve for the change. The limits of alpha allow for noise of the curve's shape."""
    distance = subjects.distance
    curve = Curve("gaussian", subjects.surroundings.curve_radius(distance))
    found = profile_estimates(Model(curve, *subjects.periods.design(distance)))
    shape = np.exp(-((distance / found["beta"].estimate) ** 2))
    spread = comparison.null.slope_spread(comparison.noise, shape)
    risk = widened(Estimate(*(1 + each for each in astuple(found["alpha"]))), spread)
    return found | {"alpha": Estimate(*(each - 1 for each in astuple(risk)))}


def _sites(
    context: Context, subjects: Subjects, replicator: Replicator, simulations: int | None
) -> pd.DataFrame:
    names = sorted(subjects.surroundings.sources.names)
    used = np.unique(subjects.site)
    if len(names) == 1:
        return pd.DataFrame()
    work = partial(_site, subjects, replicator, simulations)
    rows = context.each("changes", lambda n: work(used[n], names[used[n]]), len(used))
    frame = pd.DataFrame(rows)
    return frame.assign(holm=holm(frame["p"].to_numpy()))


def _site(
    subjects: Subjects, replicator: Replicator, simulations: int | None, site: int, name: str
) -> dict[str, Any]:
    own = subjects.take(subjects.site == site)
    found = Gradient.of(own, replicator.branch(name), simulations)
    totals = {column: float(each.sum()) for column, each in own.sums.items()}
    return {"source": name} | totals | vars(found.near.ratio()) | {"p": found.p}
