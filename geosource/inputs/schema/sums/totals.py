"""The levels of one column that add up others: all of them, or only some."""

from geosource.inputs.schema.sums.division import Division
from geosource.inputs.schema.sums.evidence import Comparison
from geosource.inputs.schema.sums.thresholds import FEWEST, MOST, PROOF

_MOST_RIVALS = 12  # the largest levels, of which a total must hold each
_MOST_AGE_CODES = 25


def grand_totals(division: Division, levels: set[int]) -> set[int]:
    """The levels that take in all the others. Only a blank, worded or largest one can."""
    names = division.dimension.levels
    tally = division.tally
    worded = {level for level in levels if division.is_worded(level)}
    blank = {level for level in levels if not names[level]}
    largest = max(levels, key=lambda level: (tally.sums[level], level not in division.sexes))
    totals: set[int] = set()
    for level in sorted({largest} | worded | blank, key=lambda each: -tally.sums[each]):
        others = levels - totals - {level}
        if totals and level in worded:  # a second total, or a subtotal
            if tally.compare(level, totals).exact.all():
                totals.add(level)
        elif level in worded:
            if all(tally.holds(level, rival) for rival in tally.largest(others, _MOST_RIVALS)):
                totals.add(level)
        elif not division.is_plainly_a_part(level) and _is_total(division, level, others):
            totals.add(level)
    return totals


def _is_total(division: Division, level: int, others: set[int]) -> bool:
    """Whether the counts show a level to be the total, though its label does not say so."""
    match = division.tally.compare(level, others)
    blank = not division.dimension.levels[level]
    if len(match.whole) == 0:
        return False
    throughout = division.is_in_every_area(level)
    agreement = match.close.mean()
    holds_all = throughout and not match.exceeded.any()
    if len(others) < 2 and not blank:
        phrase = " " in division.dimension.levels[level]  # a single word may be the other sex
        if holds_all and phrase and others <= set(division.sexes) and not division.is_chosen:
            division.doubt(f"{division.name(level)} may be both sexes")
        return False
    if agreement == 1 and (match.weight >= PROOF or (blank and throughout)):
        return True
    if agreement >= 0.5 and match.weight >= 2 * PROOF and not match.exceeded.any():
        return True  # in the groups that disagree, some parts are suppressed
    if division.is_chosen:
        return False
    if holds_all and _is_both_sexes(division, level, match):
        return True
    nearly = throughout and (agreement == 1 or match.is_nearly_equal)
    often = agreement >= MOST and match.weight >= PROOF
    if often or nearly or (holds_all and (blank or match.moves_together)):
        division.doubt(
            f"{division.name(level)} may be the total of the others, but that is not proved"
        )
    return False


def _is_both_sexes(division: Division, level: int, match: Comparison) -> bool:
    """Whether a level that holds all the others stands beside the two sexes."""
    sexes = division.sexes
    whole = match.whole.sum()
    if level in sexes or len(set(sexes.values())) != 2 or whole < FEWEST:
        return False
    if "male" in sexes.values():
        return True
    both_used = (
        division.tally.sums[list(sexes)].min() > (1 - MOST) * whole
    )  # or 0 and 1 are the sexes
    return bool(both_used and match.parts.sum() > MOST * whole)


def subtotals(division: Division, levels: set[int]) -> set[int]:
    """The levels that are proved to be the sum of some others."""
    if division.dimension.kind == "date":
        return _whole_years(division, levels)
    open_to_doubt = {level for level in levels if not division.is_plainly_a_part(level)}
    if division.dimension.kind == "age" and len(levels) > _MOST_AGE_CODES:
        open_to_doubt -= set(division.extents)  # single years
    if len(levels) < 3 or not open_to_doubt:
        return set()
    return open_to_doubt & set(division.tally.subtotals(levels))


def _whole_years(division: Division, levels: set[int]) -> set[int]:
    """The years, or spans of years, that add up their own months or quarters."""
    periods = levels & set(division.extents)
    years = {level: division.year_of(level) for level in levels - periods} if periods else {}
    found = set()
    for level in sorted(periods):
        parts = [each for each, year in years.items() if year in division.extents[level]]
        match = division.tally.compare(level, parts)
        if not match.parts.any() or match.exceeded.any():
            continue  # it holds the cases whose month is not known
        if match.close.all() and match.weight >= PROOF:
            found.add(level)
        elif not division.is_chosen and match.parts.sum() >= FEWEST:
            division.doubt(f"{division.name(level)} may take in {division.name(parts[0])}")
    return found
