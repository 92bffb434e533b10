"""Signs that a column's levels count people twice, where it has no total to settle the matter."""

import re
from itertools import combinations

import numpy as np

from geosource.inputs.audit import examples
from geosource.inputs.labels import extents as labels
from geosource.inputs.names import plain
from geosource.inputs.schema.sums.division import Division
from geosource.inputs.schema.sums.evidence import PROOF

_NOT_COUNTS = re.compile(
    r"\b(percent(age)?|rate|margin|ratio|expected|(lower|upper)[ _]?(ci|bound|limit|conf\w*|95|$))\b|%",
    re.I,
)
_OF_MEASURES = re.compile(r"(measure|indicator|statistic|metric|variant|scenario|vintage)s?(name)?")
_OF_STATES = re.compile(r"(state|st)(name|fp|fips|code|abbr|usps)?|usps")
_MOST_COMPARED = 12
_MOST_UNKNOWN = 0.05  # of a column's counts; a label that cannot be read may be a word for unknown


def check_labels(division: Division, levels: set[int]) -> None:
    """Stop at a label that does not belong beside the others."""
    dimension = division.dimension
    tally = division.tally
    for level in sorted(levels):
        rivals = tally.largest(levels - {level}, 150) if division.is_worded(level) else []
        if any(tally.holds(level, rival) for rival in rivals):
            division.doubt(f"{division.name(level)} sounds like a total, but not of all the others")
        if dimension.kind == "other" and _NOT_COUNTS.search(dimension.levels[level]):
            division.doubt(f"{division.name(level)} does not sound like a count")
    bands = {level: each for level, each in division.extents.items() if level in levels}
    sexes = {level: sex for level, sex in division.sexes.items() if level in levels}
    if dimension.kind == "age" and labels.cover_every_age(bands.values()):
        everybody = set(bands)
    elif dimension.kind == "other" and len(set(sexes.values())) == 2:
        everybody = {level for level in sexes if len(dimension.levels[level]) > 1}
    else:
        return
    for level in sorted(levels - everybody) if everybody else ():
        large = tally.sums[level] > _MOST_UNKNOWN * tally.sums[list(everybody)].sum()
        if large and not division.is_unknown(level):
            division.doubt(f"{division.name(level)} stands beside levels that take in everybody")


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
    for first, second in combinations(tally.largest(levels, _MOST_COMPARED), 2):
        match = tally.compare(first, [second], everywhere=True)
        varied = np.log1p(np.sqrt(np.unique(match.whole))).sum() >= PROOF
        alike = (np.abs(match.whole - match.parts) <= 0.1 * match.whole).all()
        names = examples(dimension.levels[level] for level in (first, second))
        if not of_people and varied and match.exact.all():
            division.doubt(f"{names} have the same counts throughout")
        if of_people and alike and not dimension.divides_people and len(match.whole) > 1:
            division.doubt(f"{names} are so alike that they may count the same people")
    if sides := tally.balanced(levels):
        one, other = (examples(dimension.levels[level] for level in side) for side in sides)
        division.doubt(f"{one} add up to the same as {other} throughout")
    if not dimension.needed:
        table.audit.warn(
            f"{table.name}: {'people' if of_people else 'cases'} were added up over "
            f"{dimension.column!r}. If that counts anyone twice, or only some are wanted, give "
            f"{table.option('select', f'{dimension.column}=A,B')}."
        )
