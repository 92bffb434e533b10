"""Does risk rise with a contrast? The one test, ratio and finding that every such study rests on."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Generic, Self, TypeVar

import numpy as np
import pandas as pd

from geosource.engines import regression
from geosource.engines.records import LEVEL, Estimate, Significance
from geosource.engines.replicates import Replicator
from geosource.engines.spatial import adaptive
from geosource.engines.spatial.adaptive import AdaptiveTest
from geosource.engines.spatial.noise import Noise, widened
from geosource.engines.spatial.null import SpatialNull
from geosource.engines.spatial.placebo import PlaceboRank
from geosource.inference import ratios, shape
from geosource.inference.contrasts import TREND, Contrast, Distance, Exposure
from geosource.inference.ratios import Slope
from geosource.inference.samples import CaseControl, Sample
from geosource.inference.verdict import Caution, Reason, Verdict, reason_from_p

C = TypeVar("C", bound=Contrast, covariant=True)
Given = TypeVar("Given", bound=Contrast)

_CLEARLY_CLUSTERED = 1.5  # a design effect
_ENOUGH_AREAS = 15
_STRONG = (
    0.001  # a p-value that stands, however many live at the source, if no placebo does as well
)


@dataclass(frozen=True)
class PrimaryTest:
    """The test that decides, which is chosen before the cases are seen."""

    name: str = adaptive.TEST
    form: str = adaptive.FORM
    gamma_variance: float = 0.0  # of each area's own noise, for the form "overdispersed"

    @property
    def is_spatial(self) -> bool:
        """Whether its null has noise that neighbours share."""
        return self.form == adaptive.FORM

    @property
    def is_default(self) -> bool:
        """Whether it is the adaptive test in its spatial form."""
        return self.name == adaptive.TEST and self.is_spatial


DEFAULT_TEST = PrimaryTest()


@dataclass(frozen=True)
class Decision(Generic[C]):
    """What `decide` found. The last three fields are added by a study that has the means."""

    sample: Sample
    contrast: C
    test: PrimaryTest
    tests: Sequence[Significance] = ()
    adaptive: AdaptiveTest | None = None  # the primary test, or else its spatial form
    noise: Noise = field(default_factory=Noise.none)  # what the primary test allows for
    # The standard deviation that this noise adds to the log of near over far, by where near ends.
    spreads: dict[float, float] = field(default_factory=dict)
    level_spread: float = 0.0  # and to the log of observed over expected
    is_ring: bool = False  # whether risk is highest some way out, and clearly lower at the source
    follows_density: bool = False  # whether population density could account for a small p-value
    placebo_rank: PlaceboRank | None = None
    adjusted_p: float | None = None  # for the number of sites and outcomes
    has_alike_neighbours: bool = False  # by Moran's I of the residuals

    @cached_property
    def null(self) -> SpatialNull:
        """The scores' null distribution. It is large, so a copy of a decision makes it anew."""
        return self.contrast.null_for(self.sample)

    @property
    def primary(self) -> Significance | None:
        """The result of the primary test, if it could be made."""
        return next((test for test in self.tests if test.primary), None)

    @property
    def p(self) -> float:
        """The primary p-value, or NaN."""
        return self.primary.p if self.primary else np.nan

    @property
    def deciding_p(self) -> float:
        """The p-value that the finding rests on: the adjusted one, where there is one."""
        return self.p if self.adjusted_p is None else self.adjusted_p

    def with_tests(self, tests: Sequence[Significance]) -> Self:
        """A copy that lists these tests first. One of them may be the primary test."""
        return replace(self, tests=[*_marked(tests, self.test), *self.tests])

    @cached_property
    def bands(self) -> pd.DataFrame:
        """Each band's limits, `inner` and `outer`, and the sums of the sample's counts."""
        inner, outer = self.contrast.band_limits.T
        band = self.contrast.band
        sums = {
            name: np.bincount(band, column, len(inner))
            for name, column in self.sample.counts.items()
        }
        return pd.DataFrame({"inner": inner, "outer": outer} | sums)

    def plain_ratio_within(self: "Decision[Distance]", limit: float) -> Estimate:
        """Risk within a distance over risk beyond it, with limits that allow for chance alone."""
        return self.sample.ratio(self.contrast.within(limit))

    def ratio_within(self: "Decision[Distance]", limit: float) -> Estimate:
        """The same at `near` or a band's edge, with limits that allow for the noise too."""
        is_near = limit == self.contrast.rings.near
        plain = self.plain_near_ratio if is_near else self.plain_ratio_within(limit)
        return widened(plain, self.spreads.get(limit, 0.0))

    @cached_property
    def plain_near_ratio(self: "Decision[Distance]") -> Estimate:
        """Near against far, with limits that allow for chance alone."""
        return self.plain_ratio_within(self.contrast.rings.near)

    @property
    def near_ratio(self: "Decision[Distance]") -> Estimate:
        """Near against far, with limits that allow for the primary test's noise."""
        return self.ratio_within(self.contrast.rings.near)

    @cached_property
    def hottest_zone(self: "Decision[Distance]") -> shape.Zone | None:
        """Where risk is most clearly raised, for a rise that near against far does not show."""
        ring = self.adaptive.shape if self.adaptive and self.is_ring else None
        return shape.hottest_zone(self.sample, self.contrast, ring=ring)

    def slopes(self, columns: np.ndarray) -> list[Slope]:
        """The regression on some columns at once, with the noise that each slope is open to."""
        data = self.sample.null_fit
        columns = columns.astype(float)
        found = ratios.slopes(data, columns)
        kept = ratios.estimable(data, columns)
        for row in kept:
            rest = np.vstack([data.covariates, columns[kept[kept != row]]])
            [own] = regression.residualise(columns[[row]], rest, data.weight, data.stratum)
            found[row] = replace(found[row], noise=self.null.slope_spread(self.noise, own))
        return found

    def spread_between(self, chosen: np.ndarray) -> float:
        """The standard deviation that noise adds to the log ratio of some observations to the rest.

        If there are no others, it is what noise adds to the log of their own observed over expected.
        """
        spread = self.null.slope_spread(self.noise, chosen)
        return self.level_spread if np.isnan(spread) else spread

    @cached_property
    def band_ratios(self) -> list[Estimate]:
        """Each band's ratio to the last that is not empty, allowing for the covariates and noise."""
        band = self.contrast.band
        *others, last = np.unique(band)
        found = [ratios.NO_ESTIMATE] * len(self.bands)
        found[last] = ratios.REFERENCE
        for each, slope in zip(others, self.slopes(band == np.reshape(others, (-1, 1)))):
            found[each] = slope.ratio()
        return found

    @property
    def verdict(self) -> Verdict:
        """The finding, with its reason and cautions."""
        reason = self._reason
        return Verdict(reason, self.cautions(reason))

    @property
    def _reason(self) -> Reason:
        reason = reason_from_p(self.deciding_p)
        if reason != "small_p":
            return reason
        if (rank := self.placebo_rank) is not None:
            if rank.is_common:
                return "common_among_placebos" if rank.is_common_beyond else "off_centre"
            if rank.is_populous and (rank.as_good > 0 or self.p > _STRONG):
                return "populous_site"
        return "small_p_ring" if self.is_ring else "small_p"

    def cautions(self, reason: Reason) -> list[Caution]:
        """What undermines a finding that has this reason."""
        sample = self.sample
        if reason == "not_tested":
            return ["overmatched"] if shape.is_overmatched(sample, self.contrast.dose) else []
        is_spatial = self.test.is_spatial
        is_people = isinstance(sample, CaseControl)
        is_clustered = (
            isinstance(sample, CaseControl) and sample.design_effect >= _CLEARLY_CLUSTERED
        )
        is_evident = Verdict(reason).finding == "evidence"
        lacks_radius = (
            isinstance(self.contrast, Distance) and not self.contrast.rings.is_radius_chosen
        )
        applies: dict[Caution, bool] = {
            "alike_neighbours": self.has_alike_neighbours and is_spatial,
            "alike_neighbours_ignored": self.has_alike_neighbours and not is_spatial,
            "clustered_controls": is_clustered and is_spatial,
            "clustered_controls_ignored": is_clustered and not is_spatial,
            "few_areas": is_spatial and not is_people and len(sample) < _ENOUGH_AREAS,
            "population_density": is_evident and self.follows_density,
            "overmatched": not is_evident and shape.is_overmatched(sample, self.contrast.dose),
            "no_placebos": is_evident and self.placebo_rank is None,
            "radius_not_chosen": lacks_radius,
        }
        return [caution for caution, holds in applies.items() if holds]


def decide(
    sample: Sample,
    contrast: Given,
    replicator: Replicator,
    test: PrimaryTest = DEFAULT_TEST,
    simulations: int | None = None,
) -> Decision[Given]:
    """Weigh the noise, and test whether risk rises with the contrast.

    The adaptive test is always run in its spatial form. If the primary `test` is one of the papers'
    own, the caller runs it and adds it by `with_tests`. Without a number of `simulations`, there are
    more of them the smaller the p-value is.
    """
    null = contrast.null_for(sample)
    if not null.shapes:
        return Decision(sample, contrast, test)
    watched = test.name if test.is_spatial else adaptive.TEST
    result = adaptive.run(null, replicator, simulations, watched=watched)
    tests = result.tests
    noise = null.noise
    if not test.is_spatial:
        noise = Noise.independent(test.gamma_variance if test.form == "overdispersed" else 0.0)
        if test.name == adaptive.TEST:
            result = adaptive.run(null, replicator, simulations, noise=noise, form=test.form)
            tests = [*tests, result.tests[0]]
    tests = _marked(tests, test)
    if isinstance(contrast, Exposure):  # with one score, the adaptive test is that score's own
        tests = [replace(tests[0], test=TREND, statistic=float(null.observed[0]))]
    decision = Decision(sample, contrast, test, tests, result, noise, {}, null.level_spread(noise))
    if not isinstance(contrast, Distance):
        return decision
    spreads = {}
    if test.is_spatial or noise.size > 0:
        for limit in [*contrast.rings.edges[:-1].tolist(), contrast.rings.near]:
            spreads[limit] = null.slope_spread(noise, contrast.within(limit))
    if test.name != adaptive.TEST or result.p > LEVEL:
        return replace(decision, spreads=spreads)
    return replace(
        decision,
        spreads=spreads,
        is_ring=shape.is_ring(null, noise, contrast, result.shape),
        follows_density=shape.follows_density(sample, contrast, replicator.branch("density")),
    )


def _marked(tests: Sequence[Significance], primary: PrimaryTest) -> list[Significance]:
    chosen = (primary.name, primary.form)
    return [replace(test, primary=(test.test, test.form) == chosen) for test in tests]
