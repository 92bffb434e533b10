"""Which rows of a table to hide, so that no small count can be worked out from the others.

The cases are cut into parts, so that every published count is a sum of parts. A small part is safe
if the published counts would be just the same in some table where it is not small. Linear
programming finds that table, or else the cheapest rows to hide (Kelly, Golden and Assad, Cell
Suppression: Disclosure Protection for Sensitive Tabular Data). Any small sum of parts holds a small
part, so totals, differences and remainders are then safe too.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, sparse

_NOTHING = 1e-7
_LEEWAY = 3  # cases by which a small count behind the rates must be in doubt
_MOST_NODES = 500  # of a search for whole numbers


def are_small(counts: np.ndarray, min_count: int) -> np.ndarray:
    """Which counts may not be shown."""
    return np.asarray((counts > 1e-9) & (counts < min_count - 1e-9))


@dataclass(frozen=True)
class Sums:
    """The counts that a table's rows reveal. A row may reveal several, and hides them together."""

    parts: np.ndarray  # cases
    matrix: sparse.csr_array  # (sum, part): 1 where a sum holds a part
    row: np.ndarray  # the table's row that reveals each sum
    # Parts are changed only with those of their own block, or of block -1, which keeps a table of
    # many places quick. That can only hide more.
    block: np.ndarray


def hidden_rows(sums: Sums, cost: np.ndarray, hidden: np.ndarray, min_count: int) -> np.ndarray:
    """The rows to hide, with those already `hidden`. None of the further ones could be shown.

    >>> total_and_two = sparse.csr_array(np.array([[1.0, 1], [1, 0], [0, 1]]))
    >>> sums = Sums(np.array([3.0, 40]), total_and_two, np.arange(3), np.zeros(2, int))
    >>> hidden_rows(sums, np.array([9.0, 1, 1]), np.zeros(3, bool), 11).tolist()
    [False, True, True]
    """
    hidden = hidden.copy()
    hidden[sums.row[are_small(sums.matrix @ sums.parts, min_count)]] = True
    audit = _Audit(sums, cost, min_count)
    hidden_for: dict[int, int] = {}  # each further row, and the part that it was hidden for
    for part in np.flatnonzero(are_small(sums.parts, min_count)).tolist():
        if part not in audit.changed:
            further = audit.rows_in_the_way(part, hidden, may_hide=True)
            hidden[further] = True
            hidden_for |= dict.fromkeys(further.tolist(), part)
    for row in sorted(hidden_for, key=lambda row: -cost[row]):
        hidden[row] = False
        relying = [part for part, rows in audit.changed.items() if row in rows]
        relying.sort(key=lambda part: part != hidden_for[row])
        hidden[row] = any(
            row in audit.changed[part] and len(audit.rows_in_the_way(part, hidden, may_hide=False))
            for part in relying
        )
    return hidden


class _Audit:
    """Finds other tables that agree with the published rows."""

    def __init__(self, sums: Sums, cost: np.ndarray, min_count: int) -> None:
        self.sums = sums
        self.cost = cost
        self.min_count = min_count
        self.by_part = sparse.csc_array(sums.matrix)
        # For each small part that is safe: the rows that differ in the table which shows it.
        self.changed: dict[int, frozenset[int]] = {}

    def rows_in_the_way(self, part: int, hidden: np.ndarray, *, may_hide: bool) -> np.ndarray:
        """The cheapest published rows that must change for a part not to be small."""
        sums = self.sums
        block = sums.block[part]
        free = np.flatnonzero((sums.block == block) | (sums.block < 0) | (block < 0))
        matrix = sparse.csr_array(self.by_part[:, free])
        shown = np.flatnonzero(~hidden[sums.row] & (np.diff(matrix.indptr) > 0))
        least = -sums.parts[free]
        least[free == part] += self.min_count
        slack = sparse.eye_array(len(shown))
        price = self.cost[sums.row[shown]]
        solution = optimize.milp(
            np.concatenate([np.zeros(len(free)), price, price]),
            constraints=optimize.LinearConstraint(
                sparse.hstack([matrix[shown], slack, -slack]), 0, 0
            ),
            bounds=optimize.Bounds(np.append(least, np.zeros(2 * len(shown))), np.inf),
        )
        if not solution.success:  # the programme always has a solution, so this is a fault
            raise RuntimeError(f"The audit of the public table failed: {solution.message}")
        change = solution.x[: len(free)]
        rows = np.unique(sums.row[np.abs(matrix @ change) > _NOTHING])
        in_the_way = rows[~hidden[rows]]
        if may_hide or len(in_the_way) == 0:
            was_small = are_small(sums.parts[free], self.min_count)
            is_large = sums.parts[free] + change >= self.min_count - 10 * _NOTHING
            safe = [part, *free[was_small & is_large].tolist()]
            self.changed |= dict.fromkeys(safe, frozenset(rows.tolist()))
        return in_the_way


def rates_are_safe(
    cases: np.ndarray, weights: np.ndarray, limits: np.ndarray, min_count: int
) -> bool:
    """Whether some published expected counts leave each small count behind the rates in doubt.

    `cases` are by stratum, and their total is taken as known. The expected counts are
    `weights @ cases`, and rounding shows each to lie within its two `limits`. Counts are whole
    numbers, which can give one away where a linear programme would not.
    """
    if len(cases) == 1:  # that is the total, which `hidden_rows` and the callers look after
        return True
    means = weights @ cases
    low = np.minimum(limits[:, 0], means)
    high = np.maximum(limits[:, 1], means)
    constraints = optimize.LinearConstraint(
        np.vstack([weights, np.ones(len(cases))]),
        np.append(low, cases.sum()),
        np.append(high, cases.sum()),
    )
    is_whole = bool((cases == cases.round()).all())
    for stratum in np.flatnonzero(are_small(cases, min_count)).tolist():
        # Boys and girls have like weights, so either could rise while their small sum stayed known.
        gaps = np.abs((weights - weights[:, [stratum]]) / (high - low)[:, None]).max(axis=0)
        gaps[stratum] = -1
        nearest = np.argsort(gaps, kind="stable")
        is_alike = np.zeros(len(cases), bool)
        is_alike[nearest] = np.cumsum(cases[nearest]) < min_count
        # Most often, it will do to move a few cases from one other stratum.
        moved = means[:, None] + _LEEWAY * (weights[:, [stratum]] - weights)
        fits = ((moved >= low[:, None]) & (moved <= high[:, None])).all(axis=0)
        if (fits & ~is_alike & (cases >= _LEEWAY)).any():
            continue
        changed = cases + _LEEWAY * (np.arange(len(cases)) == stratum)
        higher = optimize.Bounds(np.where(is_alike, changed, 0), np.inf)
        lower = optimize.Bounds(0, np.where(is_alike, 2 * cases - changed, np.inf))
        ways = [higher, lower] if cases[stratum] >= _LEEWAY else [higher]
        if not any(_has_solution(constraints, bounds, is_whole) for bounds in ways):
            return False
    return True


def _has_solution(
    constraints: optimize.LinearConstraint, bounds: optimize.Bounds, is_whole: bool
) -> bool:
    size = constraints.A.shape[1]
    found = optimize.milp(
        np.zeros(size),
        constraints=constraints,
        integrality=np.full(size, is_whole),
        bounds=bounds,
        options={"node_limit": _MOST_NODES},
    )
    return found.x is not None
