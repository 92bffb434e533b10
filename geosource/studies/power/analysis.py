"""Everything that is computed for a power study."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from geosource.describe.wording import POOLED
from geosource.engines import focused
from geosource.engines.power import BOUND, Sensitivity, Trial
from geosource.engines.replicates import Replicator
from geosource.engines.spatial import maps
from geosource.engines.spatial.adaptive import FORM, TEST
from geosource.engines.spatial.noise import Noise
from geosource.engines.spatial.power import SpatialTrial
from geosource.errors import InputError
from geosource.options.common import Effort
from geosource.options.methods import Supposing
from geosource.prepare.alternatives import BITHELL, Alternative, bithell, read_alternative
from geosource.prepare.counts import Counts, check_in_reach
from geosource.running import settled
from geosource.running.context import Context
from geosource.studies.power.plans import Plan

_RADII = (0.25, 0.5, 0.75, 1.0, 1.5, 2.0)
_MERGES = (1, 2, 4, 8, 16)
_AREAS_DRAWN = 5_000_000  # sets the default number of simulations
_MOST_SPATIAL_DRAWS = 9_999
_VARIANT_SPATIAL_DRAWS = 1_999
_CLOSE = 1.05  # the usual primary test is recommended unless another beats it by this much


@dataclass(frozen=True)
class Prospect:
    """What the tests could detect round one source, or round all together."""

    name: str
    plan: Plan
    tests: pd.DataFrame  # a row for each test and alternative; empty if the plan has an obstacle

    def excess(self, test: str) -> np.ndarray:
        """A test's smallest detectable excess, by alternative. NaN if it cannot be made here."""
        rows = self.tests[self.tests["test"] == test] if len(self.tests) else self.tests
        return (
            rows["smallest_excess"].to_numpy()
            if len(rows)
            else np.full(len(self.plan.shapes), np.nan)
        )


@dataclass(frozen=True)
class Analysis:
    """The results of a power study."""

    counts: Counts
    alternatives: list[Alternative]
    form: str
    noise: float
    sites: list[Prospect]
    whole: Prospect  # the only site, or all pooled
    recommended: str
    by_radius: pd.DataFrame
    by_merging: pd.DataFrame


@dataclass(frozen=True)
class _Bench:
    """The choices that hold for every plan."""

    replicator: Replicator
    alternatives: list[Alternative]
    form: str  # of the papers' tests
    noise: float
    count: int
    with_adaptive: bool

    def trial(self, plan: Plan, name: str, count: int, **which: Any) -> Trial:
        replicator = self.replicator.branch(name)
        return Trial(plan.region, self.form, self.noise**2, replicator, count, **which)

    def adaptive_trial(self, plan: Plan, name: str, most: int) -> SpatialTrial | None:
        """Its null allows for the noise that the counts, once seen, would leave open."""
        region = plan.region
        replicator = self.replicator.branch(name)
        null = maps.region_null(region, plan.xy[region.order], plan.radius)
        if not null.shapes:
            return None
        truth = Noise.independent(self.noise**2)
        noise = null.foresee_noise(truth, replicator.generator("supposed studies"))
        return SpatialTrial(null, noise, truth, replicator, min(self.count, most), only=TEST)

    def prospect(self, name: str, plan: Plan) -> Prospect:
        if plan.obstacle:
            return Prospect(name, plan, pd.DataFrame())
        rows = []
        adaptive = None
        if self.with_adaptive:
            adaptive = self.adaptive_trial(plan, name, _MOST_SPATIAL_DRAWS)
        for alternative, shape in zip(self.alternatives, plan.shapes[:, plan.region.order]):
            risk = 1 + alternative.alpha * shape
            if adaptive:
                found = adaptive.against(risk)
                excess = adaptive.smallest_excess(shape)
                rows += _rows(alternative, FORM, adaptive.count, found, excess)
            trial = self.trial(plan, name, self.count, best_for=risk)
            found = trial.against(risk)
            trial.columns.pop(BOUND, None)  # it is the best for one alpha only
            rows += _rows(alternative, self.form, self.count, found, trial.smallest_excess(shape))
        return Prospect(name, plan, pd.DataFrame(rows))

    def variants(self, column: str, plans: dict[float, Plan], test: str) -> pd.DataFrame:
        """One test's power and smallest excess, under each of some plans."""
        rows = []
        for value, plan in plans.items():
            trial = None if plan.obstacle else self._trial_of(test, plan, column)
            if trial is None:
                continue
            for alternative, shape in zip(self.alternatives, plan.shapes[:, plan.region.order]):
                rows += [
                    {column: value, "areas": len(shape), "expected": plan.expected.sum()}
                    | {"alternative": alternative.name, "power": each.power, "esl": each.esl}
                    | {"smallest_excess": trial.smallest_excess(shape)[test]}
                    for each in trial.against(1 + alternative.alpha * shape)
                ]
        return pd.DataFrame(rows)

    def _trial_of(self, test: str, plan: Plan, name: str) -> Trial | SpatialTrial | None:
        if test == TEST:
            return self.adaptive_trial(plan, name, _VARIANT_SPATIAL_DRAWS)
        return self.trial(plan, name, min(self.count, focused.DEFAULT_SIMULATIONS), only=test)


def _rows(
    alternative: Alternative,
    form: str,
    count: int,
    found: list[Sensitivity],
    excess: dict[str, float],
) -> list[dict[str, Any]]:
    return [
        {"alternative": alternative.name, "form": form, "simulations": count}
        | vars(each)
        | {"log10_esl": np.log10(each.esl), "smallest_excess": excess.get(each.test, np.nan)}
        for each in found
    ]


def answer(context: Context, supposing: Supposing, effort: Effort, counts: Counts) -> Analysis:
    """Compare the tests at each source and at all together, then vary the radius and the areas."""
    names = counts.surroundings.sources.names
    radius = counts.surroundings.radius
    alternatives = _alternatives(supposing, counts)
    everyone = list(range(len(names)))
    plan_for = partial(Plan.of, counts, alternatives)
    plan = plan_for(radius, everyone)
    check_in_reach(counts, plan.source)
    if plan.obstacle:
        raise InputError(f"{plan.obstacle} Give a larger --radius, or smaller areas.")
    plain = _plain_form(supposing, bool(counts.covariates))
    noise = supposing.noise
    usual = int(np.clip(round(_AREAS_DRAWN / len(plan.distance), -4), 10_000, 200_000)) - 1
    count = effort.simulations or usual
    is_spatial = supposing.form == FORM
    bench = _Bench(context.replicator, alternatives, plain, noise, count, is_spatial)
    context.settled.update(settled.of_layout(counts.surroundings), simulations=count)
    if bench.count < 19:
        raise InputError("With fewer than 19 --simulations no p-value can reach 0.05. Give more.")
    for alternative, shape in zip(alternatives, plan.shapes):
        if not shape.any() or (np.ptp(shape) == 0 and bench.form != "unconditional"):
            raise InputError(
                f"--alternative {alternative.name} gives every area in reach the same risk, so there "
                "is no trend to find. Change it; an excess everywhere needs --form unconditional."
            )
    with context.bars.stage("comparing the tests"):
        sites = context.each(
            "sites", lambda n: bench.prospect(names[n], plan_for(radius, [n])), len(names)
        )
        whole = bench.prospect(POOLED, plan) if len(names) > 1 else sites[0]
    for site in sites:
        if site.plan.obstacle:
            context.audit.warn(f"{site.name}: {site.plan.obstacle}")
    test = _recommended(whole)
    with context.bars.stage("varying the radius and the areas"):
        wider = {radius * share: plan_for(radius * share, everyone) for share in _RADII}
        by_radius = bench.variants("radius", wider, test)
        by_merging = bench.variants("merged", {size: plan.merged(size) for size in _MERGES}, test)
    form = FORM if test == TEST else plain
    return Analysis(counts, alternatives, form, noise, sites, whole, test, by_radius, by_merging)


def _alternatives(supposing: Supposing, counts: Counts) -> list[Alternative]:
    radius = counts.surroundings.radius
    named = [supposing.curve] if supposing.curve else supposing.alternative
    given = [read_alternative(each, counts.areas.table, radius) for each in named]
    chosen = given or [bithell(name, radius) for name in BITHELL]
    if len({each.name for each in chosen}) < len(chosen):
        raise InputError("Two of --alternative have the same name. Give each once.")
    return chosen


def _plain_form(supposing: Supposing, has_covariates: bool) -> str:
    """The form in which the papers' tests are compared."""
    form = supposing.form
    if form == FORM:
        return "overdispersed" if supposing.noise else "conditional"
    if (form == "overdispersed") != bool(supposing.noise):
        raise InputError("--form overdispersed and --noise go together. Give both, or neither.")
    if form == "unconditional" and has_covariates:
        raise InputError("Unconditional tests take no --covariate. Leave out one or the other.")
    return form


def _recommended(whole: Prospect) -> str:
    """The adaptive test, or else the one that at its worst falls least short of the best."""
    if TEST in set(whole.tests["test"]):
        return TEST
    tests = whole.tests[whole.tests["test"] != BOUND]
    excess = tests.pivot(index="test", columns="alternative", values="smallest_excess")
    excess = excess.loc[:, np.isfinite(excess.min())]
    usual = focused.default_primary(whole.plan.expected)
    if excess.empty:
        return usual
    regret = (excess / excess.min()).max(axis=1)
    return usual if regret.get(usual, np.inf) <= _CLOSE * regret.min() else str(regret.idxmin())
