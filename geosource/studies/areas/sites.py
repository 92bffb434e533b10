"""The analysis of one site, or of several pooled."""

from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache, partial

import numpy as np
import pandas as pd

from geosource.engines import distances, focused, ratios, regression
from geosource.engines.focused import Region
from geosource.engines.heterogeneity import sites_differ
from geosource.engines.likelihood import designs
from geosource.engines.likelihood.curves import FEWEST_OBSERVATIONS, CannotFit
from geosource.engines.likelihood.inference import Fit, fit_model
from geosource.engines.likelihood.model import Model
from geosource.engines.power import Trial
from geosource.engines.records import Estimate, Significance
from geosource.engines.replicates import Replicator
from geosource.engines.spatial import adaptive, maps
from geosource.engines.spatial.noise import Allowance, Noise, widened
from geosource.engines.spatial.power import SpatialTrial
from geosource.errors import InputError
from geosource.options.common import Effort
from geosource.options.methods import Fitting, Testing
from geosource.prepare import primary
from geosource.prepare.alternatives import bithell
from geosource.prepare.counts import Counts
from geosource.prepare.models import curve_for
from geosource.prepare.outcome import Outcome
from geosource.prepare.surroundings import band_sums

_ENOUGH_OUTSIDE = 100
_POWER_DRAWS = 1_999
_MOST_REFITS = 999


def _bands(edges: np.ndarray, distance: np.ndarray, *counts: np.ndarray) -> pd.DataFrame:
    columns = dict(zip(("observed", "expected", "adjusted"), counts))
    band = distances.band_of(distance, edges)
    return band_sums(band, edges, areas=np.ones(len(band)), **columns).astype({"areas": int})


@lru_cache(maxsize=1)
def _empty_bands(edges: tuple[float, ...]) -> pd.DataFrame:
    """One table for all the sources that are out of reach, of which there may be thousands."""
    return _bands(np.array(edges), *np.empty((4, 0)))


@dataclass(frozen=True)
class Site:
    """What was found round one source, or round several together."""

    name: str
    rows: np.ndarray  # its areas, nearest first
    edges: np.ndarray
    region: Region | None = None  # None if no area is in reach
    tests: list[Significance] = field(default_factory=list)
    gamma_variance: float = np.nan
    tested: adaptive.AdaptiveTest | None = (
        None  # the adaptive test: the primary one, or else spatial
    )
    allowance: Allowance = field(default_factory=Allowance)  # the primary test's noise
    fit: Fit | None = None
    fit_rows: np.ndarray | None = None  # the order in which the fit took the region's areas
    moran: Significance | None = None
    detectable: float = np.nan  # the excess that the primary test would find with 80% power
    remarks: tuple[str, ...] = ()  # why something was not done

    @cached_property
    def observed(self) -> float:
        """Cases in the region."""
        return float(self.bands["observed"].sum()) if self.region else 0.0

    @cached_property
    def expected(self) -> float:
        """Cases expected in the region."""
        return float(self.bands["expected"].sum()) if self.region else 0.0

    @cached_property
    def sir(self) -> Estimate:
        """Observed over expected."""
        return ratios.sir(self.observed, self.expected)

    @property
    def noisy_sir(self) -> Estimate:
        """The same, with limits that allow for the primary test's noise."""
        return widened(self.sir, self.allowance.level)

    @property
    def primary(self) -> Significance | None:
        """The test that the finding rests on, if it could be made."""
        return next((test for test in self.tests if test.primary), None)

    @property
    def p(self) -> float:
        """The primary p-value, or NaN."""
        return self.primary.p if self.primary else np.nan

    @cached_property
    def bands(self) -> pd.DataFrame:
        """Counts by band. `adjusted` are the expected ones fitted to totals and covariates."""
        if (region := self.region) is None:
            return _empty_bands(tuple(self.edges))
        return _bands(
            self.edges, region.distance, region.observed, region.expected, region.null_means
        )

    def near_ratio(self, near: float) -> Estimate:
        """Risk within `near` over risk beyond it, with limits that allow for the same noise."""
        return self.allowance.near_against_far(self.plain_near_ratio(near), near)

    def plain_near_ratio(self, near: float) -> Estimate:
        """The same, with exact Poisson limits."""
        if self.region is None:
            return Estimate(np.nan, np.nan, np.nan)
        inside = distances.within(self.region.distance, near)
        region = self.region
        sums = [
            part[side].sum()
            for side in (inside, ~inside)
            for part in (region.observed, region.null_means)
        ]
        return (
            ratios.rate_ratio(*sums) if sums[1] > 0 < sums[3] else Estimate(np.nan, np.nan, np.nan)
        )


@dataclass(frozen=True)
class PeopledSite(Site):
    """A site with areas in reach."""

    region: Region

    @property
    def means(self) -> np.ndarray:
        """Each area's cases under the fitted curve, or without one under the null."""
        means = self.region.null_means.copy()
        if self.fit is not None:
            means[self.fit_rows] = self.fit.maximum.means
        return means

    def residuals(self) -> np.ndarray:
        """Pearson residuals from those means."""
        return (self.region.observed - self.means) / np.sqrt(np.maximum(self.means, 1e-12))


@dataclass(frozen=True)
class Investigation:
    """One outcome's counts, and the choices that hold for all its sites."""

    testing: Testing
    fitting: Fitting
    effort: Effort
    replicator: Replicator
    counts: Counts
    every_year: Outcome  # before any lag
    nearest: tuple[np.ndarray, np.ndarray, np.ndarray]  # see `Surroundings.nearest`
    primary_only: bool = False  # skip the other forms, and the curve

    @cached_property
    def outcome(self) -> Outcome:
        """The counts, each area's from when its nearest source's lag ended."""
        return self.counts.lagged(self.every_year, self.nearest[0])

    @cached_property
    def primary(self) -> tuple[str, str]:
        """The primary test and its form."""
        inside = self.outcome.expected[(self.nearest[0] >= 0) & (self.outcome.expected > 0)]
        return primary.of_counts(self.testing.primary, inside, self.counts.score is not None)

    @property
    def whole_map(self) -> maps.AreaMap:
        """Every area that expects a case, in an order that does not depend on the file's."""
        outcome = self.outcome
        centres = self.counts.areas.centres
        rows = np.flatnonzero(outcome.expected > 0)
        rows = rows[
            np.lexsort(
                [
                    *centres[rows].round(3).T,
                    outcome.observed[rows],
                    outcome.expected[rows].astype(np.float32),
                ]
            )
        ]
        return maps.AreaMap(
            outcome.observed[rows],
            outcome.expected[rows],
            centres[rows],
            self.counts.covariate_rows(rows),
            self.counts.surroundings.radius,
        )

    @cached_property
    def outside_noise(self) -> float | None:
        """The extra variation in areas outside every study region, if there are enough of them."""
        rows = np.flatnonzero((self.nearest[0] < 0) & (self.outcome.expected > 0))
        if len(rows) < _ENOUGH_OUTSIDE or self.outcome.observed[rows].sum() == 0:
            return None
        observed = self.outcome.observed[rows]
        expected = self.outcome.expected[rows]
        return focused.noise_variance(observed, expected, self.counts.covariate_rows(rows))

    def site(self, index: int) -> Site:
        """Analyse one source's region."""
        surroundings = self.counts.surroundings
        rows, distance, bearing = surroundings.reach(index, self.counts.areas.centres)
        name = surroundings.sources.names[index]
        outcome = self.counts.lagged(self.every_year, np.array([index]))
        return self._analyse(name, outcome, rows, distance, bearing, None)

    def pooled(self, name: str, among: list[int] | None = None) -> Site:
        """Analyse all the sources together, or some: each area counts once, at the nearest."""
        source, distance, bearing = self.nearest
        outcome = self.outcome
        if among is not None:
            source, distance, bearing = self.counts.surroundings.nearest(
                self.counts.areas.centres, among
            )
            outcome = self.counts.lagged(self.every_year, source)
        rows = np.flatnonzero(source >= 0)
        by_name = np.argsort(np.argsort(self.counts.surroundings.sources.names))
        return self._analyse(
            name, outcome, rows, distance[rows], bearing[rows], by_name[source[rows]]
        )

    def _analyse(
        self,
        name: str,
        outcome: Outcome,
        rows: np.ndarray,
        distance: np.ndarray,
        bearing: np.ndarray,
        stratum: np.ndarray | None,
    ) -> Site:
        counts = self.counts
        edges = self.counts.surroundings.edges
        peopled = outcome.expected[rows] > 0
        rows = rows[peopled]
        if len(rows) == 0:
            why = "No cases are expected there in the years counted."
            if len(peopled) == 0:
                why = "No area lies within the radius."
            return Site(name, rows, edges, remarks=(why,))
        region = Region.of(
            outcome.observed[rows],
            outcome.expected[rows],
            distance[peopled],
            edges,
            counts.surroundings.near,
            covariates=counts.covariate_rows(rows),
            score=None if counts.score is None else counts.score[rows],
            stratum=None if stratum is None else stratum[peopled],
        )
        site = PeopledSite(name, rows[region.order], edges, region)
        if np.round(region.totals).sum() == 0:
            return replace(
                site, remarks=("There are no cases within the radius, so nothing was tested.",)
            )
        replicator = self.replicator.branch(f"{outcome.name}/{name}/{stratum is None}")
        site = self._with_noise(self._tested(site, replicator), replicator)
        if self.primary_only:
            return site
        return self._fitted(site, bearing[peopled][region.order], replicator)

    def _with_noise(self, site: PeopledSite, replicator: Replicator) -> PeopledSite:
        """The adaptive test and the spatial forms, and all that follows from the primary's noise."""
        surroundings = self.counts.surroundings
        (test, form) = self.primary
        if self.primary_only and test != adaptive.TEST and form != adaptive.FORM:
            return site
        xy = self.counts.areas.centres[site.rows]
        null = maps.region_null(site.region, xy, surroundings.radius)
        if not null.shapes:
            return replace(site, detectable=self._detectable(site, None, replicator))
        run = partial(
            adaptive.run, null, replicator=replicator, simulations=self.effort.simulations
        )
        noise = null.weigh_noise()
        tested = run(noise, watched=test if form == adaptive.FORM else adaptive.TEST)
        rows = tested.tests
        if form != adaptive.FORM:
            noise = Noise.independent(site.gamma_variance if form == "overdispersed" else 0.0)
            if test == adaptive.TEST:
                tested = run(noise, form=form)
                rows = [*rows, tested.tests[0]]
        rows = [replace(row, primary=(row.test, row.form) == self.primary) for row in rows]
        site = replace(site, tests=[*site.tests, *rows], tested=tested)
        splits = [*surroundings.edges[:-1], surroundings.near]
        allowance = null.allowance(noise, site.region.distance, splits)
        # Expected counts that were fitted to these very areas have already taken up their noise.
        allowance = replace(allowance, level=allowance.level * (1 - self._fitted_share(site)))
        trial = None
        if not self.primary_only and (form == adaptive.FORM or test == adaptive.TEST):
            trial = SpatialTrial(null, noise, noise, replicator, _POWER_DRAWS, only=test)
        return replace(
            site, allowance=allowance, detectable=self._detectable(site, trial, replicator)
        )

    def _detectable(
        self, site: PeopledSite, spatial: SpatialTrial | None, replicator: Replicator
    ) -> float:
        """For Bithell's Gaussian curve, given the site's own total and noise."""
        if site.primary is None or self.primary_only:
            return np.nan
        (test, form) = self.primary
        region = site.region
        curve = bithell("gaussian", self.counts.surroundings.radius)
        trial = spatial or Trial(
            region, form, site.gamma_variance, replicator, _POWER_DRAWS, only=test
        )
        return trial.smallest_excess(curve.shape(site.rows, region.distance)).get(test, np.nan)

    def sites_differ(self, pooled: Site) -> Significance | None:
        """Whether the sources' trends differ by more than one common curve would make them."""
        if not (isinstance(pooled, PeopledSite) and pooled.tests):
            return None
        region = pooled.region
        score = region.scores.get(
            self.primary[0], region.scores[focused.default_primary(region.expected)]
        )
        count = min(self.effort.simulations or _POWER_DRAWS, _POWER_DRAWS)
        replicator = self.replicator.branch(self.outcome.name)
        return sites_differ(region, score, pooled.means, pooled.gamma_variance, replicator, count)

    def _tested(self, site: PeopledSite, replicator: Replicator) -> PeopledSite:
        region = site.region
        forms = list(focused.FORMS)
        remarks = []
        if reason := self._against_unconditional(site):
            if self.primary[1] == "unconditional":
                raise InputError(
                    f"--primary cannot be unconditional here: {reason}. Choose another."
                )
            forms.remove("unconditional")
            remarks.append(f"The unconditional tests are left out, since {reason}.")
        if distances.all_alike(region.distance):
            forms = [form for form in forms if form == "unconditional"]
            remarks.append("All its areas lie at one distance, so no trend can be tested.")
        noise = self.outside_noise
        noise = focused.noise_beyond_nearest_tenth(region) if noise is None else noise
        tests = focused.focused_tests(
            region,
            replicator,
            forms=tuple(form for form in forms if form == self.primary[1] or not self.primary_only),
            gamma_variance=noise,
            primary=self.primary,
            simulations=self.effort.simulations
            or (focused.DEFAULT_SIMULATIONS if self.primary_only else None),
        )
        return replace(site, tests=tests, gamma_variance=noise, remarks=tuple(remarks))

    def _against_unconditional(self, site: Site) -> str:
        """Why the expected counts cannot be taken as known, if they cannot."""
        if self.counts.covariates:
            return "the covariates' effects were fitted to the very areas under study"
        if self._fitted_share(site) > 0.5:
            return "the expected counts were fitted mostly to the very areas under study"
        return ""

    def _fitted_share(self, site: Site) -> float:
        """How much of what the expected counts were fitted to lies in a site's region."""
        fitted = self.outcome.expected * self.outcome.fitted_to
        return float(fitted[site.rows].sum() / fitted.sum()) if fitted.any() else 0.0

    def joint(self, pooled: PeopledSite) -> Site:
        """One model over the pooled areas, with one rho, in which the sources' effects multiply."""
        return self._fitted(
            replace(pooled, fit=None, remarks=()), None, self.replicator.branch("joint")
        )

    def _fitted(
        self, site: PeopledSite, bearing: np.ndarray | None, replicator: Replicator
    ) -> Site:
        order = np.argsort(site.region.stratum, kind="stable")
        try:
            model = self._model(site, order, None if bearing is None else bearing[order])
            count = min(self.effort.refits, _MOST_REFITS)
            fit = fit_model(model, replicator, count, self.effort.bootstrap)
            return replace(site, fit=fit, fit_rows=order)
        except CannotFit as reason:
            return replace(site, remarks=(*site.remarks, f"No curve was fitted, since {reason}."))

    def _model(self, site: PeopledSite, order: np.ndarray, bearing: np.ndarray | None) -> Model:
        region = site.region
        surroundings = self.counts.surroundings
        if len(order) < FEWEST_OBSERVATIONS:
            raise CannotFit(f"there are fewer than {FEWEST_OBSERVATIONS} areas")
        columns = self.counts.covariate_rows(site.rows[order])
        stratum = region.stratum[order]
        usable = regression.independent_rows(columns, stratum)
        covariates = {
            name: row for name, row, use in zip(self.counts.covariates, columns, usable) if use
        }
        observed = region.observed[order]
        expected = region.expected[order]
        if stratum.any() and bearing is not None:
            design = designs.counts_within_sites(observed, expected, covariates, stratum)
        else:
            design = designs.counts(observed, expected, covariates)
        joint = bearing is None
        curve = curve_for(self.fitting, surroundings, region.distance, joint=joint)
        if bearing is None:
            centres = self.counts.areas.centres[site.rows[order]]
            return Model(curve, design, designs.Exposure(*surroundings.measure(centres)))
        return Model(curve, design, designs.Exposure(region.distance[order][None], bearing[None]))
