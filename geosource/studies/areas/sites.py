"""What was found round each source, and for each outcome."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any, Literal

import numpy as np
import pandas as pd

from geosource.engines import distances, ratios
from geosource.engines.focused import Region
from geosource.engines.likelihood.designs import Exposure
from geosource.engines.likelihood.inference import Fit
from geosource.engines.records import LEVEL, Estimate, Significance
from geosource.engines.spatial.noise import widened
from geosource.engines.spatial.placebo import PlaceboRank
from geosource.inference.contrasts import Distance
from geosource.inference.decision import Decision, PrimaryTest
from geosource.inference.diagnostics import FitDiagnostics
from geosource.inference.excess import Excess
from geosource.inference.placebos import Obstacle
from geosource.inference.ratios import NO_ESTIMATE
from geosource.inference.verdict import Finding, Verdict, stronger
from geosource.prepare.counts import Counts
from geosource.prepare.outcome import Outcome
from geosource.prepare.samples import SiteAreas
from geosource.prepare.surroundings import band_sums

# Why a site was not tested, or not by every test.
Omission = Literal["no_areas", "no_expected_cases", "no_cases", "one_distance"]


@dataclass(frozen=True)
class Site:
    """One source, or several that are pooled. Without areas in reach, it has no decision."""

    name: str
    edges: np.ndarray
    areas: SiteAreas | None = None
    decision: Decision[Distance] | None = None
    excess: Excess | None = None
    omission: Omission | None = None
    gamma_variance: float = np.nan  # of each area's own noise, as the overdispersed tests take it
    against_unconditional: str = ""  # why the expected counts cannot be taken as known
    fitted_share: float = 0.0  # how much of what those were fitted to lies in this region
    fit: Fit | None = None
    against_fit: str = ""  # why no curve could be fitted
    moran: Significance | None = None
    detectable: float = np.nan  # the excess that the primary test would find with 80% power

    @property
    def rows(self) -> np.ndarray:
        """The positions of its areas among all of them, nearest first."""
        return self.areas.sample.rows if self.areas else np.empty(0, np.int64)

    @property
    def region(self) -> Region | None:
        """Its areas, as the papers' tests take them."""
        return self.areas.region if self.areas else None

    @cached_property
    def bands(self) -> pd.DataFrame:
        """Counts by band. `adjusted` are the expected ones fitted to totals and covariates."""
        if (region := self.region) is None:
            return _empty_bands(tuple(self.edges))
        return _bands(
            self.edges, region.distance, region.observed, region.expected, region.null_means
        )

    @cached_property
    def observed(self) -> float:
        """Cases in the region."""
        return float(self.bands["observed"].sum()) if self.areas else 0.0

    @cached_property
    def expected(self) -> float:
        """Cases expected in the region."""
        return float(self.bands["expected"].sum()) if self.areas else 0.0

    @cached_property
    def sir(self) -> Estimate:
        """Observed over expected, with exact Poisson limits."""
        return ratios.sir(self.observed, self.expected)

    @property
    def tests(self) -> Sequence[Significance]:
        """Every test that was made."""
        return self.decision.tests if self.decision else ()

    @property
    def p(self) -> float:
        """The primary p-value, or NaN."""
        return self.decision.p if self.decision else np.nan

    @property
    def adjusted_p(self) -> float:
        """The same after Holm's adjustment for the number of sites and outcomes."""
        return self.decision.deciding_p if self.decision else np.nan

    @property
    def near_ratio(self) -> Estimate:
        """Risk near the source over risk farther out, allowing for the primary test's noise."""
        return self.decision.near_ratio if self.decision else NO_ESTIMATE

    @property
    def placebo_rank(self) -> PlaceboRank | None:
        """How it compares with the placebo sites, if there were any."""
        return self.decision.placebo_rank if self.decision else None

    @property
    def verdict(self) -> Verdict:
        """Whether risk rises towards it."""
        return self.decision.verdict if self.decision else Verdict("not_tested")

    @property
    def finding(self) -> Finding | None:
        """The stronger of its two answers."""
        return stronger(self.verdict.finding, self.excess.finding if self.excess else None)

    @property
    def is_curve_supported(self) -> bool:
        """Whether its curve fits clearly better than a flat one."""
        return self.fit is not None and self.fit.test.p <= LEVEL

    @property
    def noisy_sir(self) -> Estimate:
        """Observed over expected, with limits widened by the primary test's noise."""
        spread = self.decision.level_spread if self.decision else 0.0
        # Expected counts that were fitted to these very areas have already taken up their noise.
        return widened(self.sir, spread * (1 - self.fitted_share))

    @property
    def means(self) -> np.ndarray:
        """Each area's cases under the fitted curve, or without one under the null."""
        if self.region is None:
            return np.empty(0)
        means = self.region.null_means.copy()
        if self.fit is not None:
            means[by_site(self.region)] = self.fit.maximum.means
        return means


def by_site(region: Region) -> np.ndarray:
    """The order in which a curve's fit takes a region's areas: each site's in a run."""
    return np.argsort(region.stratum, kind="stable")


def _bands(edges: np.ndarray, distance: np.ndarray, *counts: np.ndarray) -> pd.DataFrame:
    columns = dict(zip(("observed", "expected", "adjusted"), counts))
    band = distances.band_of(distance, edges)
    return band_sums(band, edges, areas=np.ones(len(band)), **columns).astype({"areas": int})


@lru_cache(maxsize=1)
def _empty_bands(edges: tuple[float, ...]) -> pd.DataFrame:
    """One table for all the sources that are out of reach, of which there may be thousands."""
    return _bands(np.array(edges), *np.empty((4, 0)))


@dataclass(frozen=True, kw_only=True)
class OutcomeResult:
    """One outcome at every site. The fields that have defaults are added after the decisions."""

    counts: Counts
    every_year: Outcome  # before any lag
    outcome: Outcome  # each area's counts from when its nearest source's lag ended
    test: PrimaryTest
    outside_variance: float | None  # of gamma noise outside every study region, if it can be told
    sites: list[Site]
    pooled: Site | None  # with several sources: all of them, with each area at its nearest
    groups: list[Site]  # the sources pooled within each --site-group
    placebo_obstacle: Obstacle | None = None
    # The one source, if any, without which the others together would give no evidence.
    excess_rests_on: str | None = None
    gradient_rests_on: str | None = None
    false_discovery_p: np.ndarray = field(default_factory=lambda: np.empty(0))  # by site
    adjustments: list[dict[str, Any]] = field(default_factory=list)  # the result with less of them
    joint: Site | None = None  # with --parameters: one model in which the sources' effects multiply
    diagnostics: FitDiagnostics | None = None  # of the joint curve, or else of the whole site's
    sites_differ: Significance | None = None
    alike: list[Site] = field(default_factory=list)  # where neighbours have alike residuals

    @property
    def whole(self) -> Site:
        """The site that counts every area in reach once."""
        return self.pooled or self.sites[0]

    @property
    def behind_rates(self) -> tuple[float, ...]:
        """The counts that expected ones give away: those behind the rates, and what subtraction leaves."""
        return self.outcome.counts_behind(self.whole.rows)


def background(fit: Fit, cases: float, thetas: np.ndarray) -> np.ndarray:
    """rho for each row of parameters: with covariates or several sites, its mean over the region."""
    model = fit.model
    if model.names[0] == "rho" and not model.design.covariates:
        return np.exp(thetas[:, 0])
    return cases / model.weighted_risk(thetas, model.design.offset)


def fitted_risk(
    result: OutcomeResult, source: np.ndarray, distance: np.ndarray, bearing: np.ndarray
) -> np.ndarray:
    """rho f from the nearest source, and whether its test supports the curve."""
    values = np.full((2, len(source)), np.nan)
    for index in np.unique(source[source >= 0]):
        site = result.sites[index]
        if site.fit is not None and site.region is not None:
            rows = np.flatnonzero(
                (source == index) & (distance >= site.region.distance[0] * (1 - 1e-9))
            )
            theta = site.fit.maximum.theta[None]
            risk = site.fit.model.relative_risk(
                theta, Exposure(distance[None, rows], bearing[None, rows])
            )
            values[0, rows] = risk[0] * background(site.fit, site.observed, theta)[0]
            values[1, rows] = site.is_curve_supported
    return values
