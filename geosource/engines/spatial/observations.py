"""Areas or people as the spatial null sees them: outcomes, places, and a fit with no source."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from geosource.engines import regression


@dataclass(frozen=True)
class Observations:
    """Outcomes and their null fit. Build one with `counts`, `proportions` or `people`."""

    cases: np.ndarray
    offset: (
        np.ndarray
    )  # expected counts; in a binomial or matched design, a known factor of the odds
    means: np.ndarray  # the cases that the null fit predicts
    xy: np.ndarray  # (observation, axis), in the radius's unit
    covariates: np.ndarray  # (covariate, observation)
    site: np.ndarray  # numbered from 0. Each has its own level, and noise of its own
    totals: np.ndarray | None = None  # what the cases are out of, in a binomial design
    sets: np.ndarray | None = None  # matched sets, numbered from 0 and in runs
    inflation: float = 1.0  # of a score's sampling variance, by clustered controls

    @cached_property
    def weight(self) -> np.ndarray:
        """Each observation's information about its log risk: the variance of its count."""
        return regression.count_variance(self.means, self.totals)

    @property
    def stratum(self) -> np.ndarray:
        """Each observation's matched set, or else its site. Each has a level of its own."""
        return self.site if self.sets is None else self.sets

    @property
    def unweighted_inflation(self) -> float:
        """The inflation that the weights leave out. In `totals`, a control already counts for less."""
        return 1.0 if self.sets is None else self.inflation

    @property
    def is_informative(self) -> bool:
        """Whether some site has a case to place, and somewhere else that it could have been."""
        has_cases = np.round(np.bincount(self.site, self.cases)) > 0
        return bool(np.any(has_cases & (np.bincount(self.site, self.weight) > 1e-6)))

    @property
    def least_p(self) -> float:
        """One over the ways to choose the cases. Independent binomial draws could go below it."""
        if self.totals is None:
            return 0.0
        cases = self.cases.sum()
        total = self.totals.sum()
        return float((total + 1) * special.beta(cases + 1, total - cases + 1))

    def take(self, rows: np.ndarray) -> "Observations":
        """Some of the observations, with the fit that they had."""
        return Observations(
            self.cases[rows],
            self.offset[rows],
            self.means[rows],
            self.xy[rows],
            self.covariates[:, rows],
            np.zeros(len(rows), np.int64),
            None if self.totals is None else self.totals[rows],
            None if self.sets is None else self.sets[rows],
            self.inflation,
        )

    def regress(self, columns: np.ndarray, risk: np.ndarray | float = 1.0) -> regression.Regression:
        """The regression on some columns and then the covariates, given known relative `risk`s."""
        variables = np.vstack([columns, self.covariates])
        offset = self.offset * risk
        return regression.regress(self.cases, offset, variables, self.stratum, self.totals)

    def refitted(self) -> "Observations":
        """A copy whose null fit follows its cases, offset and covariates."""
        return replace(self, means=self.regress(self.covariates[:0]).means)

    def raised(self, risk: np.ndarray) -> np.ndarray:
        """The means under these relative risks, or odds ratios, with as many cases in all."""
        offset = self.means * risk
        if self.totals is not None:
            chance = (self.means / np.maximum(self.totals, 1e-300)).clip(1e-12, 1 - 1e-12)
            offset = chance / (1 - chance) * np.maximum(risk, 1e-12)
        none = self.covariates[:0]
        return regression.regress(self.means, offset, none, self.stratum, self.totals).means

    def residualised(self, scores: np.ndarray) -> np.ndarray:
        """Rows of scores, less what the levels and the covariates explain."""
        return regression.residualise(scores, self.covariates, self.weight, self.stratum)


def counts(
    observed: np.ndarray,
    expected: np.ndarray,
    xy: np.ndarray,
    covariates: np.ndarray | None = None,
    site: np.ndarray | None = None,
) -> Observations:
    """Counts in areas, given each site's total."""
    covariates, site = _filled(len(observed), covariates, site)
    cases = observed.astype(float)
    return Observations(cases, expected, cases, xy, covariates, site).refitted()


def proportions(
    cases: np.ndarray,
    totals: np.ndarray,
    xy: np.ndarray,
    covariates: np.ndarray | None = None,
    site: np.ndarray | None = None,
    odds: np.ndarray | None = None,
) -> Observations:
    """Cases out of totals, which may be fractional. `odds` is a known factor of each one's odds."""
    covariates, site = _filled(len(cases), covariates, site)
    cases = cases.astype(float)
    if odds is None:
        odds = np.ones(len(cases))
    return Observations(cases, odds, cases, xy, covariates, site, totals.astype(float)).refitted()


def people(
    is_case: np.ndarray,
    xy: np.ndarray,
    covariates: np.ndarray | None = None,
    sets: np.ndarray | None = None,
    design_effect: float = 1.0,
) -> Observations:
    """Cases and controls. `design_effect` controls tell as much as one drawn on its own would.

    Matched `sets` must be in runs, each with one case.
    """
    inflation = 1 + (design_effect - 1) * float(is_case.mean())
    if sets is None:
        totals = np.where(is_case, 1, 1 / design_effect)
        return replace(proportions(is_case, totals, xy, covariates), inflation=inflation)
    covariates, site = _filled(len(is_case), covariates, None)
    sets = np.cumsum(np.diff(sets, prepend=sets[0]) != 0)
    cases = is_case.astype(float)
    unfitted = Observations(cases, np.ones(len(cases)), cases, xy, covariates, site)
    return replace(unfitted, sets=sets, inflation=inflation).refitted()


def _filled(
    size: int, covariates: np.ndarray | None, site: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """Covariates on one scale, without the constant ones, and sites numbered from 0."""
    covariates = np.empty((0, size)) if covariates is None else covariates
    covariates = covariates[np.ptp(covariates, axis=1) > 0]
    covariates = covariates - covariates.mean(axis=1, keepdims=True)
    site = np.zeros(size, np.int64) if site is None else np.unique(site, return_inverse=True)[1]
    return covariates / covariates.std(axis=1, keepdims=True), site
