"""The sets of one column's levels that each count everybody once: parts, subtotals, or the total."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import NoReturn

import numpy as np

from geosource.errors import InputError
from geosource.inputs import strata
from geosource.inputs.audit import examples
from geosource.inputs.dates import decimal_year
from geosource.inputs.sums import labels
from geosource.inputs.sums.dimensions import Dimension
from geosource.inputs.sums.evidence import PROOF, Comparison, Tally
from geosource.inputs.table import Table

_NOT_COUNTS = re.compile(
    r"\b(percent(age)?|rate|margin|ratio|expected|(lower|upper)[ _]?(ci|bound|limit|conf\w*|95|$))\b|%",
    re.I,
)


@dataclass(frozen=True)
class Division:
    """One dimension of a table, with the counts that show how its levels relate."""

    table: Table
    dimension: Dimension
    tally: Tally
    area: np.ndarray

    def partitions(self) -> list[set[int]]:
        """The sets of levels that may be added up, the finest first."""
        levels = set(np.unique(self.dimension.codes).tolist())
        if len(levels) == 1:
            return [levels]
        totals = self._totals(levels)
        if totals == levels:
            return [{total} for total in sorted(totals)]
        found = self._below_the_total(levels - totals, has_total=bool(totals))
        if not totals:
            return found
        total = max(totals, key=self.tally.sums.__getitem__)
        found = [parts for parts in found if not _overflows(self.tally.compare(total, parts))]
        if not found and self.dimension.needed:
            self.doubt(f"its levels add up to more than {self._name(total)}, so some overlap")
        return [*found, {total}]

    def doubt(self, reason: str) -> NoReturn:
        """Stop, and name the column."""
        column = self.dimension.column
        raise InputError(
            f"{self.table.name}, column {column!r}: {reason}. Adding its rows might count people "
            f"twice. Say which to add with {self.table.option('select', f'{column}=A,B')}. It holds "
            f"{examples(self.dimension.levels, 8)}."
        )

    def _name(self, level: int) -> str:
        return (
            repr(self.dimension.levels[level][:60]) if self.dimension.levels[level] else "a blank"
        )

    @property
    def _is_chosen(self) -> bool:
        return self.dimension.column in self.table.traits.chosen

    @cached_property
    def _extents(self) -> dict[int, labels.Extent]:
        """What each label takes in, for those that say."""
        names, kind = self.dimension.levels, self.dimension.kind
        if kind == "age":
            return labels.age_extents(names)
        readings = [labels.period_extents(names), labels.cause_extents(names)]
        if kind == "other" and not any(map(str.isdecimal, names)):
            readings.append(labels.age_extents(names))
        code = self.table.find([f"{self.dimension.column} code"])
        if code and kind == "other":
            first = np.unique(self.dimension.codes, return_index=True)[1]
            readings.append(labels.cause_extents(list(self.table.text(code).iloc[first])))
        best = max(readings, key=len)
        return best if kind == "date" or 2 * len(best) >= len(names) else {}

    def _is_plainly_a_part(self, level: int) -> bool:
        name = self.dimension.levels[level].casefold()
        if self.dimension.kind == "date":
            return (
                level in self._extents
                or decimal_year(name) < 2200
                or decimal_year(name, "mdy") < 2200
            )
        coded = self.dimension.kind == "age" and name.isdecimal()
        return name in strata.SEXES or (level in self._extents and not coded)

    def _totals(self, levels: set[int]) -> set[int]:
        """The levels that take in all the others. Only a blank, worded or largest one can."""
        names = self.dimension.levels
        worded = {level for level in levels if self._is_worded(level)}
        suspects = {max(levels, key=self.tally.sums.__getitem__)} | worded
        suspects |= {level for level in levels if not names[level]}
        totals: set[int] = set()
        for level in sorted(suspects, key=lambda each: -self.tally.sums[each]):
            if self._is_plainly_a_part(level) and level not in worded:
                continue
            others = levels - totals - {level}
            if totals and level in worded:  # a second total, or a subtotal
                if self.tally.compare(level, totals).exact.all():
                    totals.add(level)
            elif self._is_total(level, others):
                totals.add(level)
        return totals

    def _is_worded(self, level: int) -> bool:
        name = self.dimension.levels[level]
        if self.dimension.kind == "sex" and name.casefold() in ("t", "p", "b", "mf"):
            return True
        leukaemia = name == "ALL" and self.dimension.kind == "other"
        return labels.sounds_like_total(name) and not leukaemia and not self._is_chosen

    def _is_total(self, level: int, others: set[int]) -> bool:
        match = self.tally.compare(level, others)
        if self._is_worded(level):
            return self._bears_out(level, others)
        blank = not self.dimension.levels[level]
        if len(match.whole) == 0 or (len(others) < 2 and not blank):
            return False
        throughout, agreement = self._is_in_every_area(level), match.close.mean()
        if agreement == 1 and (match.weight >= PROOF or (blank and throughout)):
            return True
        if agreement >= 0.5 and match.weight >= 2 * PROOF and not match.exceeded.any():
            return True  # and some of its parts are suppressed
        nearly = (np.abs(match.whole - match.parts) <= 0.02 * match.whole).all()
        often = agreement >= 0.8 and match.weight >= PROOF
        suspect = throughout and (agreement == 1 or nearly or (blank and not match.exceeded.any()))
        if (often or suspect) and not self._is_chosen:
            self.doubt(
                f"{self._name(level)} may be the total of the others, but that is not proved"
            )
        return False

    def _bears_out(self, level: int, others: set[int]) -> bool:
        """Whether a level that is worded as a total is as large as any other."""
        whole, present = self.tally.by_group([level])
        beside = (present > 0)[self.tally.group] & np.isin(self.tally.level, list(others))
        rivals = np.bincount(self.tally.level[beside], np.nan_to_num(self.tally.values[beside]))
        return bool(whole.sum() >= 0.98 * rivals.max(initial=0))

    def _is_in_every_area(self, level: int) -> bool:
        counted = self.area[self.tally.values > 0]
        return bool(np.isin(counted, self.area[self.dimension.codes == level]).all())

    def _below_the_total(self, levels: set[int], *, has_total: bool) -> list[set[int]]:
        extents = {level: each for level, each in self._extents.items() if level in levels}
        if not labels.are_disjoint(list(extents.values())) and self._meet(extents):
            return [parts | (levels - set(extents)) for parts in self._untangled(extents)]
        open_to_doubt = {level for level in levels if not self._is_plainly_a_part(level)}
        searched = self.dimension.kind in ("other", "sex") and len(levels) > 2 and open_to_doubt
        subtotals = self.tally.subtotals(levels) if searched else {}
        subtotals = {level: parts for level, parts in subtotals.items() if level in open_to_doubt}
        finest = levels - set(subtotals)
        if not has_total and not self._is_chosen and len(finest) > 1:
            self._check_wording(finest)
        return [finest]

    def _check_wording(self, levels: set[int]) -> None:
        for level in sorted(levels):
            name = self.dimension.levels[level]
            if self._is_worded(level):
                self.doubt(f"{self._name(level)} sounds like a total, but not of all the others")
            if self.dimension.kind == "other" and _NOT_COUNTS.search(name):
                self.doubt(f"{self._name(level)} does not sound like a count")

    def _meet(self, extents: dict[int, labels.Extent]) -> bool:
        """Whether labels that overlap are ever used in one area."""
        rows = np.isin(self.dimension.codes, list(extents))
        used = np.zeros((self.area.max() + 1, len(self.dimension.levels)), bool)
        used[self.area[rows], self.dimension.codes[rows]] = True
        patterns = {pattern.tobytes(): pattern for pattern in used}.values()
        return not all(
            labels.are_disjoint([extents[level] for level in np.flatnonzero(pattern).tolist()])
            for pattern in patterns
        )

    def _untangled(self, extents: dict[int, labels.Extent]) -> list[set[int]]:
        """The sets of overlapping labels that cover everything once."""
        outer = labels.outermost(extents)
        of_causes = min(map(min, extents.values())) > 10_000
        if of_causes and self._are_codes_as_recorded(extents, outer):
            return [set(extents)]
        covers = [] if of_causes else [labels.finest_cover(extents)]
        if labels.are_disjoint([extents[level] for level in outer]):
            covers.append(outer)
        found = [cover for cover in covers if cover]
        if not found:
            pairs = ((a, b) for a in sorted(outer) for b in sorted(outer) if a < b)
            first, second = next((a, b) for a, b in pairs if extents[a] & extents[b])
            self.doubt(f"{self._name(first)} and {self._name(second)} overlap")
        return found

    def _are_codes_as_recorded(self, extents: dict[int, labels.Extent], outer: set[int]) -> bool:
        """Whether C34 beside C34.1 is the cases with no fourth digit: it is then often the smaller."""
        if any(len(extents[level]) > 10 for level in outer):
            return False
        for level in outer:
            inner = [each for each in extents if each != level and extents[each] <= extents[level]]
            if inner and self.tally.compare(level, inner, everywhere=True).exceeded.any():
                return True
        return False


def _overflows(match: Comparison) -> bool:
    """Whether parts come to more than their total, by more than disclosure control would do."""
    excess = (match.parts - match.whole)[match.exceeded].sum()
    return bool(excess > 0.01 * match.whole.sum())
