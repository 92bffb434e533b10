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
    levels: dict[str, np.ndarray] = field(default_factory=dict)  # indicators with a rho each

    @property
    def set_of(self) -> np.ndarray:
        """The set that each observation belongs to."""
        return np.searchsorted(self.set_ends, np.arange(len(self.outcome)), side="right")

    def simulate(
        self,
        means: np.ndarray,
        dispersion: float | np.ndarray,
        rng: np.random.Generator,
        count: int,
    ) -> np.ndarray:
        """`count` data sets with these means. Counts get variance `dispersion` times the mean."""
        shape = (count, len(means))
        if self.family == BINOMIAL:
            return (rng.random(shape) < means).astype(float)
        if np.max(dispersion) > 1:
            extra = np.maximum(dispersion - 1, 1e-12)
            means = rng.gamma(means / extra, extra, shape) + 1e-12
        if self.family == POISSON:
            return rng.poisson(means, shape).astype(float)
        return self._deal_within_sets(np.broadcast_to(means, shape), rng)

    def _deal_within_sets(self, means: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        cases = np.round(np.bincount(self.set_of, self.outcome)).astype(int)
        if len(cases) < cases.sum() / 10:  # a few large sets: sites, not matched people
            parts = np.split(means, self.set_ends[:-1], axis=1)
            shares = (part / np.maximum(part.sum(axis=1, keepdims=True), 1e-300) for part in parts)
            return np.hstack(list(map(rng.multinomial, cases, shares)), dtype=float)
        sets = np.repeat(np.arange(len(cases)), cases)
        out = np.empty(means.shape)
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


def laterality(
    side: np.ndarray,
    distance: np.ndarray,
    covariates: dict[str, np.ndarray],
    dose: np.ndarray | None = None,
    share: float = 1.0,
) -> tuple[Design, Exposure]:
    """Which side a patient prefers, given the tumour's place: Grell and others' (4) and (5).

    `side` is 0 for left, 1 for right and 2 for both; `distance` is (ear, patient). A side's
    intensity mixes the ears' curves, with `share` on its own. With two sides the left's intensity
    is opposed to the right's. With three, each patient is a set of three, of which one came about.
    """
    size = len(side)
    sides = 2 + int((side == 2).any())
    mix = np.array([[share, 1 - share], [1 - share, share], [0.5, 0.5]])[:sides]
    group, ear = np.nonzero(mix)
    patient = np.arange(size)
    owner = group[:, None] * size + patient if sides == 2 else group[:, None] + 3 * patient
    exposure = Exposure(
        distance[ear].reshape(1, -1),
        owner=owner.ravel() if len(group) > 2 else None,
        share=np.repeat(mix[group, ear], size) if len(group) > 2 else None,
        dose=None if dose is None else np.tile(dose, len(group)),
        opposed=sides == 2,
    )
    if sides == 2:
        return Design(BINOMIAL, (side == 0).astype(float), np.ones(size), covariates), exposure
    _, right, both = np.tile(np.eye(3), size)
    columns = {name: np.repeat(each, 3) * right for name, each in covariates.items()}
    columns |= {f"{name}[both]": np.repeat(each, 3) * both for name, each in covariates.items()}
    outcome = np.eye(3)[side].ravel()
    levels = {"rho": right, "rho_both": both}
    return Design(
        SETS, outcome, np.ones(3 * size), columns, 3 * patient + 3, True, levels
    ), exposure
