"""Designs: how relative risk becomes a likelihood, and how such data are simulated and resampled."""

from dataclasses import dataclass, field, replace

import numpy as np

from geosource.engines.likelihood.surface_kernel import BINOMIAL, POISSON, SETS


@dataclass(frozen=True)
class Exposure:
    """Where each address lies from each source. Arrays are (source, address)."""

    distance: np.ndarray
    bearing: np.ndarray | None = None  # radians clockwise from north
    active: np.ndarray | None = None  # 0 where the source did not operate during that stay
    owner: np.ndarray | None = None  # the observation of each address, if some have several
    share: np.ndarray | None = None  # the address's weight; an owner's weights add up to 1
    dose: np.ndarray | None = None  # a covariate, by address, that modifies the curve
    opposed: bool = False  # two owners to an observation: see `laterality`


@dataclass(frozen=True)
class Design:
    """Outcomes and their null model. Build one with the functions of this module."""

    family: int
    outcome: np.ndarray
    offset: np.ndarray
    covariates: dict[str, np.ndarray] = field(default_factory=dict)
    set_ends: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))
    keeps_totals: bool = False  # the study fixed how many have each outcome

    @property
    def set_of(self) -> np.ndarray:
        """The set that each observation belongs to."""
        return np.searchsorted(self.set_ends, np.arange(len(self.outcome)), side="right")

    def simulate(
        self, means: np.ndarray, dispersion: float, rng: np.random.Generator, count: int
    ) -> np.ndarray:
        """`count` data sets with these means. Counts get variance `dispersion` times the mean."""
        shape = (count, len(means))
        if self.family == BINOMIAL:
            return (rng.random(shape) < means).astype(float)
        if dispersion > 1:
            means = rng.gamma(means / (dispersion - 1), dispersion - 1, shape) + 1e-12
        if self.family == POISSON:
            return rng.poisson(means, shape).astype(float)
        return self._deal_within_sets(np.broadcast_to(means, shape), rng)

    def _deal_within_sets(self, means: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        cases = np.round(np.bincount(self.set_of, self.outcome)).astype(int)
        sets, out = np.repeat(np.arange(len(cases)), cases), np.empty(means.shape)
        for row, weights in enumerate(means):
            running = np.cumsum(weights)
            tops = np.concatenate([[0.0], running[self.set_ends - 1]])
            spots = tops[sets] + rng.random(len(sets)) * np.diff(tops)[sets]
            chosen = np.minimum(np.searchsorted(running, spots, "right"), self.set_ends[sets] - 1)
            out[row] = np.bincount(chosen, minlength=len(weights))
        return out

    @property
    def has_people(self) -> bool:
        """Whether observations are people, who can be resampled, and not areas."""
        return self.family == BINOMIAL or self.keeps_totals

    def resample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """How many times each person is drawn, in `count` bootstrap samples."""
        if self.family == SETS:
            return _redraw(len(self.set_ends), rng, count)[:, self.set_of]
        groups = self.outcome if self.keeps_totals else np.zeros(len(self.outcome))
        times = np.empty((count, len(groups)))
        for group in np.unique(groups):
            times[:, groups == group] = _redraw(int(np.sum(groups == group)), rng, count)
        return times


def _redraw(size: int, rng: np.random.Generator, count: int) -> np.ndarray:
    picks = rng.integers(size, size=(count, size)) + size * np.arange(count)[:, None]
    return np.bincount(picks.ravel(), minlength=count * size).reshape(count, size).astype(float)


def counts(observed: np.ndarray, expected: np.ndarray, covariates: dict[str, np.ndarray]) -> Design:
    """Poisson counts with mean rho E f exp(z phi) (Wakefield and Morris, section 3.2)."""
    return Design(POISSON, observed.astype(float), expected.astype(float), covariates)


def counts_within_sites(
    observed: np.ndarray, expected: np.ndarray, covariates: dict[str, np.ndarray], site: np.ndarray
) -> Design:
    """Counts given each site's total, so that every site has its own rho. Sites must be in runs."""
    return Design(SETS, observed.astype(float), expected.astype(float), covariates, _run_ends(site))


def _run_ends(labels: np.ndarray) -> np.ndarray:
    return np.append(np.flatnonzero(labels[1:] != labels[:-1]) + 1, len(labels))


def case_control(
    is_case: np.ndarray, covariates: dict[str, np.ndarray], sets: np.ndarray | None = None
) -> Design:
    """Odds rho f exp(z phi). Within matched `sets`, which must be in runs, rho cancels."""
    design = Design(
        BINOMIAL, is_case.astype(float), np.ones(len(is_case)), covariates, keeps_totals=True
    )
    return design if sets is None else replace(design, family=SETS, set_ends=_run_ends(sets))
