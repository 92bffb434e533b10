"""Simulated outcomes of one site, with noise, and the scores that they give."""

from dataclasses import dataclass

import numpy as np
from scipy import special


@dataclass(frozen=True)
class Field:
    """Log-normal noise in cells."""

    roots: np.ndarray  # (kind, cell, cell): Cholesky factors of the covariance of size 1
    variances: np.ndarray  # (kind, cell): its diagonal

    def draw(self, rng: np.random.Generator, kind: np.ndarray, size: np.ndarray) -> np.ndarray:
        """Log relative risks, a row for each kind and size. The kinds must be in order."""
        normals = rng.standard_normal((len(kind), self.roots.shape[1]), np.float32)
        ends = np.searchsorted(kind, np.arange(len(self.roots) + 1))
        for root, first, last in zip(self.roots, ends, ends[1:]):
            normals[first:last] = normals[first:last] @ root.T
        variances = self.variances[kind]
        log_variances = np.log1p(size[:, None] ** 2 * variances)
        return np.asarray(normals * np.sqrt(log_variances / variances) - log_variances / 2)


@dataclass(frozen=True)
class CellSampler:
    """Counts by cell: multinomial given their sum, or binomial given each cell's total."""

    field: Field
    means: np.ndarray
    totals: np.ndarray | None
    weight: np.ndarray  # the variance of each cell's count, without noise
    scores: np.ndarray  # (cell, score)
    shift: np.ndarray  # the scores' means
    within: np.ndarray  # a root of the scores' covariance within cells, from chance
    within_noise: np.ndarray  # and from noise of size 1

    def residuals(self, rng: np.random.Generator, kind: np.ndarray, size: np.ndarray) -> np.ndarray:
        """Each cell's count less its mean, a row for each kind and size of noise."""
        log_risk = self.field.draw(rng, kind, size)
        if self.totals is None:
            total = round(self.means.sum())
            weights = self.means * np.exp(log_risk) + 1e-300
            counts = rng.multinomial(total, weights / weights.sum(axis=1, keepdims=True))
            return np.asarray(counts - self.means * total / max(self.means.sum(), 1e-300))
        trials = np.maximum(np.round(self.totals), 1).astype(np.int64)
        chance = (self.means / np.maximum(self.totals, 1e-300)).clip(1e-12, 1 - 1e-12)
        odds = np.exp(special.logit(chance) + log_risk)
        for _ in range(2):  # Newton steps, which keep the expected number of cases as it is
            raised = odds / (1 + odds)
            step = (chance - raised) @ trials / ((raised * (1 - raised)) @ trials)
            odds *= np.exp(step.clip(-1, 1))[:, None]
        counts = rng.binomial(trials, odds / (1 + odds))
        scale = np.sqrt(self.weight / (trials * chance * (1 - chance)))
        return np.asarray((counts - trials * chance) * scale)

    def draw(self, rng: np.random.Generator, kind: np.ndarray, size: np.ndarray) -> np.ndarray:
        """The scores, a row for each kind and size of noise."""
        between = self.residuals(rng, kind, size) @ self.scores
        normals = rng.standard_normal((2, *between.shape))
        within = normals[0] @ self.within + size[:, None] * normals[1] @ self.within_noise
        return np.asarray(self.shift + between + within)


@dataclass(frozen=True)
class SetSampler:
    """One case in each matched set."""

    field: Field
    cell: np.ndarray  # each person's
    sets: np.ndarray
    means: np.ndarray
    scores: np.ndarray  # (person, score), whose null mean is 0 in each set
    inflation: float

    def draw(self, rng: np.random.Generator, kind: np.ndarray, size: np.ndarray) -> np.ndarray:
        """The scores, a row for each kind and size of noise."""
        # Inflation scales the whole score, so the noise is first scaled down.
        scale = np.sqrt(self.inflation)
        risk = np.exp(self.field.draw(rng, kind, size / scale)).T
        starts, sizes = np.unique(self.sets, return_index=True, return_counts=True)[1:]
        total = np.zeros((len(kind), self.scores.shape[1]))
        for members in np.unique(sizes):
            people = starts[sizes == members] + np.arange(members)[:, None]  # (member, set)
            running = np.cumsum(self.means[people, None] * risk[self.cell[people]], axis=0)
            spots = rng.random(running.shape[1:]) * running[-1]
            chosen = (running[:-1] < spots).sum(axis=0)
            for member, rows in enumerate(people):
                total += (chosen == member).T @ self.scores[rows]
        return np.asarray(total * scale)


Sampler = CellSampler | SetSampler
