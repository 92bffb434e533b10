"""The sets of one column's levels that each count everybody once: parts, subtotals, or the total."""

import numpy as np

from geosource.inputs.audit import examples
from geosource.inputs.labels.extents import Extent, are_disjoint, finest_cover, outermost
from geosource.inputs.schema.sums import doubts
from geosource.inputs.schema.sums.division import Division
from geosource.inputs.schema.sums.totals import grand_totals, subtotals


def partitions(division: Division) -> list[set[int]]:
    """The sets of levels that may be added up, the finest first."""
    levels = set(np.unique(division.dimension.codes).tolist())
    tally = division.tally
    if len(levels) == 1:
        return [levels]
    totals = grand_totals(division, levels)
    if totals == levels:
        return [{total} for total in sorted(totals)]
    _report(division, totals)
    found = _below_the_total(division, levels - totals, has_total=bool(totals))
    if not totals:
        return found
    total = max(totals, key=tally.sums.__getitem__)
    found = [parts for parts in found if not tally.compare(total, parts).overflows]
    if not found:
        overlap = f"its levels add up to more than {division.name(total)}, so some overlap"
        if division.dimension.needed:
            division.doubt(overlap)
        division.table.audit.warn(
            f"{division.table.name}, column {division.dimension.column!r}: {overlap}. Only that "
            "total was used."
        )
    return [*found, {total}]


def _report(division: Division, totals: set[int]) -> None:
    """Name the totals. One that only its counts gave away is worth a warning."""
    table = division.table
    names = division.dimension.levels
    if totals:
        said = all(division.is_worded(level) or not names[level] for level in totals)
        (table.audit.note if said else table.audit.warn)(
            f"{table.name}, column {division.dimension.column!r}: the rows for "
            f"{examples(names[level] for level in sorted(totals))} add up others, and were not "
            "added to them."
        )


def _below_the_total(division: Division, levels: set[int], *, has_total: bool) -> list[set[int]]:
    extents = {level: each for level, each in division.extents.items() if level in levels}
    sums = subtotals(division, levels)
    if not are_disjoint(list(extents.values())) and _meet(division, extents):
        rest = levels - set(extents) - sums
        found = [(parts - sums) | rest for parts in _untangled(division, extents)]
    else:
        found = [levels - sums]
    _report(division, sums)
    if not division.is_chosen and len(found[0]) > 1:
        if not has_total:
            doubts.check_labels(division, found[0])
        doubts.check_stray_totals(division, found[0])
    return found


def _meet(division: Division, extents: dict[int, Extent]) -> bool:
    """Whether labels that overlap are ever used in one area."""
    dimension = division.dimension
    area = division.area
    rows = np.isin(dimension.codes, list(extents))
    used = np.zeros((area.max() + 1, len(dimension.levels)), bool)
    used[area[rows], dimension.codes[rows]] = True
    patterns = {pattern.tobytes(): pattern for pattern in used}.values()
    return not all(
        are_disjoint([extents[level] for level in np.flatnonzero(pattern).tolist()])
        for pattern in patterns
    )


def _untangled(division: Division, extents: dict[int, Extent]) -> list[set[int]]:
    """The sets of overlapping labels that cover everything once."""
    outer = outermost(extents)
    of_causes = min(map(min, extents.values())) > 10_000
    if of_causes and _are_codes_as_recorded(division, extents, outer):
        return [set(extents)]
    covers = [] if of_causes else [finest_cover(extents)]
    if are_disjoint([extents[level] for level in outer]):
        covers.append(outer)
    found = [cover for cover in covers if cover]
    if not found:
        pairs = ((a, b) for a in sorted(outer) for b in sorted(outer) if a < b)
        first, second = next((a, b) for a, b in pairs if extents[a] & extents[b])
        division.doubt(f"{division.name(first)} and {division.name(second)} overlap")
    return found


def _are_codes_as_recorded(division: Division, extents: dict[int, Extent], outer: set[int]) -> bool:
    """Whether C34 beside C34.1 is the cases with no fourth digit: it is then often the smaller."""
    if any(len(extents[level]) > 10 for level in outer):
        return False
    for level in outer:
        inner = [each for each in extents if each != level and extents[each] <= extents[level]]
        if inner and division.tally.compare(level, inner, everywhere=True).exceeded.any():
            return True
    return False
