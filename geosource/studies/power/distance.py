"""What the tests of distance could detect, at each source and at all together."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from geosource.engines import focused
from geosource.engines.power import BOUND, PowerSimulation, TestPower
from geosource.engines.replicates import Replicator
from geosource.engines.spatial.adaptive import FORM, TEST
from geosource.engines.spatial.noise import Noise
from geosource.engines.spatial.power import SpatialPowerSimulation
from geosource.options.methods import PowerScenario
from geosource.phrases import POOLED
from geosource.prepare.alternatives import Alternative
from geosource.prepare.counts import Counts
from geosource.running import settled
from geosource.running.context import Context
from geosource.studies.power.excess import detectable_excesses
from geosource.studies.power.plans import Plan
from geosource.studies.power.reading import Inputs

_RADII = (0.25, 0.5, 0.75, 1.0, 1.5, 2.0)
_MERGES = (1, 2, 4, 8, 16)
_VARIANT_COLUMNS = ["alternative", "power", "esl", "smallest_excess"]
_AREAS_DRAWN = 5_000_000  # sets the default number of simulations
_MOST_SPATIAL_DRAWS = 9_999
_VARIANT_SPATIAL_DRAWS = 1_999
_CLOSE = 1.05  # the usual primary test is recommended unless another beats it by this much


@dataclass(frozen=True)
class SitePower:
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
class DistancePower:
    """The results of a power study."""

    counts: Counts
    alternatives: list[Alternative]
    form: str
    noise: float
    sites: list[SitePower]
    whole: SitePower  # the only site, or all pooled
    recommended: str
    by_radius: pd.DataFrame
    by_merging: pd.DataFrame
    even_excesses: list[float]  # the detectable ratio over each source's region, and last over all


@dataclass(frozen=True)
class _Simulator:
    """The choices that hold for every plan."""

    replicator: Replicator
    alternatives: list[Alternative]
    form: str  # of the papers' tests
    noise: float
    count: int
    with_adaptive: bool

    def trial(self, plan: Plan, name: str, count: int, **which: Any) -> PowerSimulation:
        replicator = self.replicator.branch(name)
        return PowerSimulation(plan.region, self.form, self.noise**2, replicator, count, **which)

    def adaptive_trial(self, plan: Plan, name: str, most: int) -> SpatialPowerSimulation | None:
        """The adaptive test, allowing for the noise that the counts, once seen, would leave open."""
        replicator = self.replicator.branch(name)
        null = plan.null
        if not null.shapes:
            return None
        truth = Noise.independent(self.noise**2)
        noise = null.foresee_noise(truth, replicator.generator("supposed studies"))
        return SpatialPowerSimulation(
            null, noise, truth, replicator, min(self.count, most), only=TEST
        )

    def site_power(self, name: str, plan: Plan) -> SitePower:
        if plan.obstacle:
            return SitePower(name, plan, pd.DataFrame())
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
        return SitePower(name, plan, pd.DataFrame(rows))

    def variants(
        self, column: str, plans: dict[float, Plan], test: str, main: SitePower
    ) -> pd.DataFrame:
        """One test's power and smallest excess under each of some plans. The `main` one keeps its own."""
        rows = []
        for value, plan in plans.items():
            design = {column: value, "areas": len(plan.expected), "expected": plan.expected.sum()}
            if plan is main.plan:
                known = main.tests.loc[main.tests["test"] == test, _VARIANT_COLUMNS]
                rows += [design | row for row in known.to_dict("records")]
                continue
            trial = None if plan.obstacle else self._trial_of(test, plan, column)
            if trial is None:
                continue
            for alternative, shape in zip(self.alternatives, plan.shapes[:, plan.region.order]):
                for found in trial.against(1 + alternative.alpha * shape):
                    smallest = trial.smallest_excess(shape)[test]
                    values = (alternative.name, found.power, found.esl, smallest)
                    rows.append(design | dict(zip(_VARIANT_COLUMNS, values)))
        return pd.DataFrame(rows)

    def _trial_of(
        self, test: str, plan: Plan, name: str
    ) -> PowerSimulation | SpatialPowerSimulation | None:
        if test == TEST:
            return self.adaptive_trial(plan, name, _VARIANT_SPATIAL_DRAWS)
        return self.trial(plan, name, min(self.count, focused.DEFAULT_SIMULATIONS), only=test)


def _rows(
    alternative: Alternative,
    form: str,
    count: int,
    found: list[TestPower],
    excess: dict[str, float],
) -> list[dict[str, Any]]:
    return [
        {"alternative": alternative.name, "form": form, "simulations": count}
        | vars(each)
        | {"log10_esl": np.log10(each.esl), "smallest_excess": excess.get(each.test, np.nan)}
        for each in found
    ]


def distance_power(
    context: Context, scenario: PowerScenario, simulations: int | None, inputs: Inputs, plan: Plan
) -> DistancePower:
    """Compare the tests at each source and at all together, then vary the radius and the areas."""
    counts = inputs.counts
    alternatives = inputs.alternatives
    names = counts.surroundings.sources.names
    radius = counts.surroundings.radius
    everyone = list(range(len(names)))
    plan_for = partial(Plan.of, counts, alternatives)
    usual = int(np.clip(round(_AREAS_DRAWN / len(plan.distance), -4), 10_000, 200_000)) - 1
    simulator = _Simulator(
        replicator=context.replicator,
        alternatives=alternatives,
        form=inputs.form,
        noise=scenario.noise,
        count=simulations or usual,
        with_adaptive=scenario.form == FORM,
    )
    context.settled.update(settled.of_layout(counts.surroundings), simulations=simulator.count)
    with context.bars.stage("comparing the tests"):
        sites = context.each(
            "sites", lambda n: simulator.site_power(names[n], plan_for(radius, [n])), len(names)
        )
        whole = simulator.site_power(POOLED, plan) if len(names) > 1 else sites[0]
    for site in sites:
        if site.plan.obstacle:
            context.audit.warn(f"{site.name}: {site.plan.obstacle}")
    test = _recommended(whole)
    with context.bars.stage("varying the radius and the areas"):
        wider = {radius * share: plan_for(radius * share, everyone) for share in _RADII}
        by_radius = simulator.variants("radius", wider | {radius: plan}, test, whole)
        by_merging = simulator.variants(
            "merged",
            {size: plan if size == 1 else plan.merged(size) for size in _MERGES},
            test,
            whole,
        )
    return DistancePower(
        counts=counts,
        alternatives=alternatives,
        form=FORM if test == TEST else inputs.form,
        noise=scenario.noise,
        sites=sites,
        whole=whole,
        recommended=test,
        by_radius=by_radius,
        by_merging=by_merging,
        even_excesses=detectable_excesses(
            counts, scenario.noise, context.replicator, is_shared_out=inputs.is_shared_out
        ),
    )


def _recommended(whole: SitePower) -> str:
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
