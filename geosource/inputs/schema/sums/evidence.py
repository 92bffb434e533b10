"""Whether one level's counts are the sum of others', by more than chance."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geosource.inputs.schema.sums.thresholds import MOST, PROOF, SLACK

# These only bound the work.
_MOST_LEVELS = 150  # searched for subtotals; the largest
_MOST_GROUPS = 2_000
_MOST_BALANCED = 40


@dataclass(frozen=True)
class Comparison:
    """A level's count and the sum of some others, in each group of rows that has the level."""

    whole: np.ndarray
    parts: np.ndarray
    slack: np.ndarray  # how far rounding alone could part the two

    @cached_property
    def exact(self) -> np.ndarray:
        """Where they are equal."""
        return np.isclose(self.whole, self.parts, rtol=1e-9, atol=1e-9)

    @cached_property
    def close(self) -> np.ndarray:
        """Where they are equal but for rounding."""
        return self.exact | (np.abs(self.whole - self.parts) <= self.slack)

    @property
    def exceeded(self) -> np.ndarray:
        """Where the parts come to more than the whole."""
        return (self.parts > self.whole) & ~self.close

    @property
    def overflows(self) -> bool:
        """Whether the parts come to more than the whole, by more than disclosure control would do."""
        return bool((self.parts - self.whole)[self.exceeded].sum() > SLACK * self.whole.sum())

    @property
    def is_nearly_equal(self) -> bool:
        """Whether they are as near in every group as two published counts of one thing."""
        return bool((np.abs(self.whole - self.parts) <= 2 * SLACK * self.whole).all())

    @property
    def moves_together(self) -> bool:
        """Whether the parts are most of the whole, and follow it more closely than other people would."""
        from scipy.special import chdtr

        both = self.whole + self.parts
        if len(np.unique(both)) < 4 or self.parts.sum() < MOST * self.whole.sum():
            return False
        share = self.whole.sum() / both.sum()
        scatter = ((self.whole - share * both) ** 2 / (share * (1 - share) * both)).sum()
        return bool(chdtr(len(both) - 1, scatter) < np.exp(-PROOF))

    @property
    def weight(self) -> float:
        """How unlikely the agreements are by chance. Counts scatter by about their square root."""
        scatter = np.sqrt(self.whole)
        exactly = np.log1p(scatter[self.exact]).sum()
        roughly = np.log1p(scatter / (2 * self.slack + 1))[self.close].sum()
        return float(max(exactly, roughly))


@dataclass(frozen=True)
class Tally:
    """A table's counts by one dimension's level, and by the group that everything else makes."""

    level: np.ndarray
    group: np.ndarray
    values: np.ndarray  # NaN where a count is suppressed

    @cached_property
    def sums(self) -> np.ndarray:
        """Each level's total."""
        return np.bincount(self.level, np.nan_to_num(self.values))

    @cached_property
    def _rounding(self) -> float:
        """The most by which one count may have been rounded."""
        known = self.values[self.values > 0]
        if not np.array_equal(known, np.round(known)):
            return 0.05
        varied = len(np.unique(known[:10_000])) > 8
        return next((base / 2 for base in (100, 10, 5) if varied and not (known % base).any()), 0.0)

    def by_group(self, levels: Collection[int]) -> tuple[np.ndarray, np.ndarray]:
        """Each group's sum over some levels, and how many known counts are in it."""
        rows = np.isin(self.level, list(levels)) & np.isfinite(self.values)
        size = self.group.max() + 1
        groups = self.group[rows]
        return np.bincount(groups, self.values[rows], size), np.bincount(groups, minlength=size)

    def compare(
        self, level: int, others: Collection[int], *, everywhere: bool = False
    ) -> Comparison:
        """A level against the sum of others. `everywhere` takes in groups that lack the level."""
        (whole, present) = self.by_group([level])
        (parts, count) = self.by_group(others)
        rows = ((present > 0) | everywhere) & (whole + parts > 0)
        whole = whole[rows]
        count = count[rows]
        estimated = np.where(whole >= 500, np.maximum(0.001 * whole, count / 2), 0)
        return Comparison(whole, parts[rows], self._rounding * (count + 1) + estimated)

    def largest(self, levels: Collection[int], most: int) -> list[int]:
        """The levels that count the most, the largest first."""
        return sorted(levels, key=lambda level: (-self.sums[level], level))[:most]

    def holds(self, level: int, other: int) -> bool:
        """Whether a level is as large as another in every group, as it must be to take it in."""
        return not self.compare(level, [other]).overflows

    def balanced(self, levels: Collection[int]) -> tuple[list[int], list[int]] | None:
        """Two sets of several levels whose sums are proved equal: two ways to divide the same people."""
        ordered = [each for each in self.largest(levels, _MOST_BALANCED) if self.sums[each] > 0]
        counts = np.unique(self._matrix(ordered), axis=0)
        for column in range(3, min(len(ordered), len(counts) - 2)):
            shares = np.linalg.lstsq(counts[:, :column], counts[:, column])[0].round()
            signs = np.append(shares, -1)
            one, other = (np.flatnonzero(signs == sign) for sign in (1, -1))
            sums = counts[:, one].sum(axis=1), counts[:, other].sum(axis=1)
            match = Comparison(*sums, np.full(len(counts), self._rounding * (column + 1)))
            proved = match.close.all() and match.weight >= PROOF + column * np.log(3)
            if min(len(one), len(other)) > 1 and proved:
                return [ordered[each] for each in one], [ordered[each] for each in other]
        return None

    def subtotals(self, levels: Collection[int]) -> dict[int, set[int]]:
        """The levels that are proved to be the sum of several others, with those others."""
        from scipy.optimize import nnls

        ordered = sorted(
            (each for each in levels if self.sums[each] > 0), key=self.sums.__getitem__
        )
        ordered = ordered[-_MOST_LEVELS:]
        counts = self._matrix(ordered)
        found: dict[int, set[int]] = {}
        for column, level in enumerate(ordered if len(counts) else ()):
            whole = counts[:, column]
            within = [
                other
                for other in range(column)
                if ordered[other] not in found
                and (counts[:, other] <= whole + 2 * self._rounding).all()
            ]
            if len(within) < 2:
                continue
            try:
                shares = nnls(counts[:, within], whole, maxiter=50 * len(within))[0]
            except RuntimeError:
                continue
            parts = {ordered[other] for other, share in zip(within, shares) if share > 0.5}
            match = self.compare(level, parts)
            tries = len(within) * np.log(2)  # any subset might have matched
            if len(parts) > 1 and match.close.all() and match.weight >= PROOF + tries - np.log(4):
                found[level] = parts
        return found

    def _matrix(self, levels: list[int]) -> np.ndarray:
        """Counts (group, level) in the largest groups where none is suppressed."""
        size = np.bincount(self.group, self.values)
        groups = np.argsort(-size, kind="stable")[:_MOST_GROUPS]
        groups = groups[size[groups] > 0]
        row = np.full(len(size), -1)
        column = np.full(len(self.sums), -1)
        row[groups] = np.arange(len(groups))
        column[levels] = np.arange(len(levels))
        rows = (row[self.group] >= 0) & (column[self.level] >= 0)
        counts = np.zeros((len(groups), len(levels)))
        np.add.at(counts, (row[self.group[rows]], column[self.level[rows]]), self.values[rows])
        return counts
