"""Relabelling people, and the score tests that it gives."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from geosource.engines import regression
from geosource.engines.likelihood.designs import Design
from geosource.engines.records import Significance
from geosource.engines.replicates import Replicator, Task, chunk_size, monte_carlo_p


@dataclass(frozen=True)
class Shuffler:
    """Who is a case, and how that is dealt out anew under the null."""

    is_case: np.ndarray
    set_ends: np.ndarray  # of matched sets, each with one case; empty if unmatched

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """`count` relabellings, as rows of 0 and 1."""
        out = np.zeros((count, len(self.is_case)))
        size = len(self.is_case)
        starts = np.append(0, self.set_ends[:-1])
        cases = int(self.is_case.sum())
        for row in out:
            row[
                rng.integers(starts, self.set_ends)
                if len(self.set_ends)
                else rng.choice(size, cases, replace=False, shuffle=False)
            ] = 1
        return out


def score_tests(
    design: Design,
    means: np.ndarray,
    scores: dict[str, np.ndarray],
    replicator: Replicator,
    count: int,
) -> list[Significance]:
    """One-sided linear risk score tests for cases and controls. `means` are the null's chances.

    With covariates, people are not exchangeable. The scores are then residualised on them, and
    outcomes are drawn from the null fit in place of being permuted.
    """
    matched = len(design.set_ends) > 0
    weight, stratum = (
        (means, design.set_of) if matched else (means * (1 - means), np.zeros(len(means), np.int64))
    )
    covariates = regression.stacked(design.covariates, len(means))
    raw = np.array(list(scores.values()))
    standardised, sd = regression.standardised_scores(raw, covariates, weight, stratum)
    usable = np.isfinite(sd)
    columns = standardised[usable].T
    draw: Task[np.ndarray] = Shuffler(design.outcome, design.set_ends).draw
    if design.covariates:
        draw = partial(design.simulate, means, 1.0)
    simulated = replicator.collect(
        "score tests", partial(_scored, draw, means, columns), count, chunk_size(len(means))
    )
    form = "simulated" if design.covariates else "permutation"
    return [
        Significance(str(name), form, float(z), monte_carlo_p(z, null), count)
        for name, z, null in zip(
            np.array(list(scores))[usable], (design.outcome - means) @ columns, simulated.T
        )
    ]


def _scored(
    draw: Task[np.ndarray],
    means: np.ndarray,
    columns: np.ndarray,
    rng: np.random.Generator,
    count: int,
) -> np.ndarray:
    return np.asarray(draw(rng, count) @ columns - means @ columns)
