"""Areas or people as the spatial null sees them: outcomes, places, and a fit with no source."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from geosource.engines import regression


@dataclass(frozen=True)
class Observations:
    """Outcomes and their null fit. Build one with `counts`, `proportions` or `matched`."""

    cases: np.ndarray
    means: np.ndarray
    xy: np.ndarray  # (observation, axis), in the radius's unit
    covariates: np.ndarray  # (covariate, observation)
    site: np.ndarray  # numbered from 0. Each has its own level, and noise of its own
    totals: np.ndarray | None = None  # what the cases are out of, in a binomial design
    sets: np.ndarray | None = None  # matched sets, numbered from 0 and in runs
    inflation: float = 1.0  # of a score's sampling variance, by clustered controls

    @cached_property
    def weight(self) -> np.ndarray:
        """Each observation's information about its log risk."""
        return self.weight_at(self.means)

    def weight_at(self, means: np.ndarray) -> np.ndarray:
        """The same, if these were the means."""
        if self.totals is None:
            return means
        return np.asarray(means * (1 - means / np.maximum(self.totals, 1e-300)))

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
            self.means[rows],
            self.xy[rows],
            self.covariates[:, rows],
            np.zeros(len(rows), np.int64),
            None if self.totals is None else self.totals[rows],
            None if self.sets is None else self.sets[rows],
            self.inflation,
        )

    def raised(self, risk: np.ndarray) -> np.ndarray:
        """The means under these relative risks, or odds, with as many cases in all."""
        if self.totals is None:
            stratum = self.site if self.sets is None else self.sets
            return regression.rescale(self.means * risk, np.bincount(stratum, self.means), stratum)
        chance = (self.means / np.maximum(self.totals, 1e-300)).clip(1e-12, 1 - 1e-12)
        offset = special.logit(chance) + np.log(np.maximum(risk, 1e-12))
        return _logistic_means(self.means, self.totals, offset, self.covariates[:0], self.site)

    def residualised(self, scores: np.ndarray) -> np.ndarray:
        """Rows of scores, less what the levels and the covariates explain."""
        stratum = self.site if self.sets is None else self.sets
        return regression.residualise(scores, self.covariates, self.weight, stratum)


def counts(
    observed: np.ndarray,
    expected: np.ndarray,
    xy: np.ndarray,
    covariates: np.ndarray | None = None,
    site: np.ndarray | None = None,
) -> Observations:
    """Counts in areas, given each site's total."""
    covariates, site = _filled(len(observed), covariates, site)
    means = regression.null_means(observed, expected, covariates, site)
    return Observations(observed.astype(float), means, xy, covariates, site)


def proportions(
    cases: np.ndarray,
    totals: np.ndarray,
    xy: np.ndarray,
    covariates: np.ndarray | None = None,
    site: np.ndarray | None = None,
    offset: np.ndarray | None = None,
) -> Observations:
    """Cases out of totals, which may be fractional. `offset` is a known part of the log odds."""
    covariates, site = _filled(len(cases), covariates, site)
    cases = cases.astype(float)
    totals = totals.astype(float)
    offset = np.zeros(len(cases)) if offset is None else offset
    means = _logistic_means(cases, totals, offset, covariates, site)
    return Observations(cases, means, xy, covariates, site, totals)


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
    means = regression.null_means(cases, np.ones(len(cases)), covariates, sets)
    return Observations(cases, means, xy, covariates, site, sets=sets, inflation=inflation)


def _filled(
    size: int, covariates: np.ndarray | None, site: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """Covariates on one scale, without the constant ones, and sites numbered from 0."""
    covariates = np.empty((0, size)) if covariates is None else covariates
    covariates = covariates[np.ptp(covariates, axis=1) > 0]
    covariates = covariates - covariates.mean(axis=1, keepdims=True)
    site = np.zeros(size, np.int64) if site is None else np.unique(site, return_inverse=True)[1]
    return covariates / covariates.std(axis=1, keepdims=True), site


def _logistic_means(
    cases: np.ndarray,
    totals: np.ndarray,
    offset: np.ndarray,
    covariates: np.ndarray,
    site: np.ndarray,
) -> np.ndarray:
    """Fitted cases of a logistic regression with a level for each site, by damped Newton steps."""
    share = (np.bincount(site, cases) + 1e-9) / (np.bincount(site, totals) + 2e-9)
    log_odds = special.logit(share)[site] + regression.centre(offset[None], totals, site)[0]
    for _ in range(100):
        chance = special.expit(log_odds)
        weight = totals * chance * (1 - chance)
        residual = cases - totals * chance
        centred = regression.centre(covariates, weight, site)
        slopes = np.linalg.lstsq((centred * weight) @ centred.T, centred @ residual, rcond=1e-13)[0]
        levels = np.bincount(site, residual) / np.maximum(np.bincount(site, weight), 1e-6)
        change = levels[site] + slopes @ centred
        log_odds += change / max(1.0, np.abs(change).max() / 2)
        if change @ residual < 1e-10:
            break
    return np.asarray(totals * special.expit(log_odds))
