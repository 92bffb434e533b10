"""Signs that a column's levels count people twice, where it has no total to settle the matter."""

import re
from itertools import combinations

import numpy as np
import pandas as pd

from geosource.inputs.audit import examples
from geosource.inputs.labels.dates import are_dates
from geosource.inputs.labels.extents import cover_every_age
from geosource.inputs.labels.wording import sounds_like_no_count
from geosource.inputs.names import SEX_NAMES, plain, words
from geosource.inputs.schema.sums.division import Division
from geosource.inputs.schema.sums.thresholds import ALIKE, FEWEST, PROOF, SLACK, UNKNOWN

_OF_MEASURES = re.compile(r"(measure|indicator|statistic|metric|variant|scenario|vintage)s?(name)?")
_OF_STATES = re.compile(r"(state|st)(name|fp|fips|code|abbr|usps)?|usps")
_MOST_COMPARED = 12
_OF_TIME = {
    "date",
    "period",
    "year",
    "quarter",
    "month",
    "week",
    "season",
    "census",
    "wave",
}


def check_labels(division: Division, levels: set[int]) -> None:
    """Stop at a label that does not belong beside the others."""
    dimension = division.dimension
    tally = division.tally
    for level in sorted(levels):
        rivals = tally.largest(levels - {level}, 150) if division.is_worded(level) else []
        if any(tally.holds(level, rival) for rival in rivals):
            division.doubt(f"{division.name(level)} sounds like a total, but not of all the others")
        if dimension.kind == "other" and sounds_like_no_count(dimension.levels[level]):
            division.doubt(f"{division.name(level)} does not sound like a count")
    bands = {level: each for level, each in division.extents.items() if level in levels}
    sexes = {level: sex for level, sex in division.sexes.items() if level in levels}
    is_headed_as_sex = not set(words(dimension.column)).isdisjoint(SEX_NAMES)
    if dimension.kind == "age" and cover_every_age(bands.values()):
        everybody = set(bands)
    elif not is_headed_as_sex and set(sexes.values()) == {"male", "female"}:
        everybody = {level for level in sexes if len(dimension.levels[level]) > 1}
    else:
        return
    for level in sorted(levels - everybody) if everybody else ():
        large = tally.sums[level] > UNKNOWN * tally.sums[list(everybody)].sum()
        if large and not division.is_unknown(level):
            division.doubt(f"{division.name(level)} stands beside levels that take in everybody")


def check_stray_totals(division: Division, levels: set[int]) -> None:
    """Stop at a label that only some areas have, and that is there the sum of the ages or sexes.

    That is a total which has been spelt another way.
    """
    if division.dimension.kind not in ("age", "sex"):
        return
    parts = {level for level in levels if division.is_plainly_a_part(level)}
    for level in sorted(levels - parts - set(division.extents)) if len(parts) > 1 else ():
        match = division.tally.compare(level, parts)
        if match.whole.sum() >= FEWEST and match.close.all() and not division.is_unknown(level):
            division.doubt(f"{division.name(level)} may be the total of the others")


def check_counts(division: Division, levels: list[int], *, of_people: bool) -> None:
    """Stop where some levels' counts mirror others'; or else say what was added."""
    dimension = division.dimension
    table = division.table
    tally = division.tally
    if dimension.kind != "other" or len(levels) < 2 or division.is_chosen:
        return
    if _OF_MEASURES.fullmatch(plain(dimension.column)):
        division.doubt("its levels may be different measures of the same people")
    if _OF_STATES.fullmatch(plain(dimension.column)) and not dimension.needed:
        division.doubt("the same area's id may stand for places in several states")
    if of_people and _may_be_dates(division, levels):
        cure = " If they are dates, keep one."
        division.doubt("its levels may be dates, over which people are never added", cure)
    for first, second in combinations(tally.largest(levels, _MOST_COMPARED), 2):
        match = tally.compare(first, [second], everywhere=True)
        varied = np.log1p(np.sqrt(np.unique(match.whole))).sum() >= PROOF
        gaps = np.abs(match.whole - match.parts)
        alike = (gaps <= ALIKE * match.whole).all() or gaps.sum() <= 2 * SLACK * match.whole.sum()
        names = examples(dimension.levels[level] for level in (first, second))
        if not of_people and varied and match.exact.all():
            division.doubt(f"{names} have the same counts throughout")
        if of_people and alike and not dimension.divides_people and len(match.whole) > 1:
            as_sexes = (
                f" If they are the sexes, give {table.option('column', f'sex={dimension.column}')}."
            )
            reason = f"{names} are so alike that they may count the same people"
            division.doubt(reason, f"{as_sexes} If they are dates, keep one.")
    if sides := tally.balanced(levels):
        one, other = (examples(dimension.levels[level] for level in side) for side in sides)
        division.doubt(f"{one} add up to the same as {other} throughout")
    if not dimension.needed:
        table.audit.warn(
            f"{table.name}: {'people' if of_people else 'cases'} were added up over "
            f"{dimension.column!r}. If that counts anyone twice, or only some are wanted, give "
            f"{table.option('select', f'{dimension.column}=A,B')}."
        )


def _may_be_dates(division: Division, levels: list[int]) -> bool:
    dimension = division.dimension
    said = set(words(dimension.column))
    if dimension.needed or "birth" in said or division.table.instructions.columns.get("date") == "":
        return False
    has_a_date = any(role == "date" for role, _ in division.table.account.columns)
    is_finer = has_a_date and all(are_dates([dimension.levels[level] for level in levels]))
    return is_finer or bool(said & _OF_TIME)


def averages(division: Division) -> list[int]:
    """The levels that hold a median, a rate or the like, which is never added to a count.

    Beside the ages or the sexes, such a level is worded so, has decimals where the others have
    none, or stays within the span of a life however large the area. Anywhere else, it is a doubt.
    """
    dimension = division.dimension
    values = division.tally.values
    if dimension.kind == "date":
        return []
    rows = np.bincount(dimension.codes)
    decimals = np.bincount(dimension.codes, values % 1 > 0)
    is_fractional = (2 * decimals > rows) & (decimals == 0).any()
    spread = pd.Series(values).groupby(dimension.codes).agg(["min", "max", "count"])
    has_every_age = dimension.kind == "age" and cover_every_age(division.extents.values())
    found = []
    for level, (least, most, count) in spread.iterrows():
        if division.is_plainly_a_part(level) or division.is_unknown(level):
            continue
        is_worded = sounds_like_no_count(dimension.levels[level])
        is_an_age = has_every_age and count > 2 and least >= 15 and most <= min(2 * least, 70)
        is_beside_all = has_every_age or len(set(division.sexes.values())) == 2
        if is_beside_all and dimension.kind != "other" and (is_worded or is_fractional[level]):
            found.append(level)
        elif division.is_chosen or division.is_worded(level) or level in division.extents:
            continue
        elif is_fractional[level] or is_an_age:
            division.doubt(f"{division.name(level)} may be an average or a rate, and no count")
    return found
