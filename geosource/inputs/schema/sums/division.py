"""One dimension of a table of counts, and what its labels say of themselves."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import NoReturn

import numpy as np

from geosource.errors import InputError
from geosource.inputs.audit import examples
from geosource.inputs.labels.dates import year_of
from geosource.inputs.labels.extents import Extent, age_extents, cause_extents, period_extents
from geosource.inputs.labels.sexes import spellings
from geosource.inputs.labels.wording import means_unknown, sounds_like_total
from geosource.inputs.schema.sums.dimensions import Dimension
from geosource.inputs.schema.sums.evidence import Tally
from geosource.inputs.table import Table


@dataclass(frozen=True)
class Division:
    """A dimension, with the counts that show how its levels relate. A level is its position."""

    table: Table
    dimension: Dimension
    tally: Tally
    area: np.ndarray

    def doubt(self, reason: str, other_cure: str = "") -> NoReturn:
        """Stop, and name the column."""
        column = self.dimension.column
        raise InputError(
            f"{self.table.name}, column {column!r}: {reason}. Adding its rows might count people "
            f"twice. Say which to add with {self.table.option('select', f'{column}=A,B')}.{other_cure} It holds "
            f"{examples(self.dimension.levels, 8)}."
        )

    def name(self, level: int) -> str:
        """A level, as a message gives it."""
        label = self.dimension.levels[level]
        return repr(label[:60]) if label else "a blank"

    @property
    def is_chosen(self) -> bool:
        """Whether the user has listed the levels to be added."""
        return self.dimension.column in self.table.traits.chosen

    @cached_property
    def extents(self) -> dict[int, Extent]:
        """What each label takes in, for those that say."""
        names = self.dimension.levels
        kind = self.dimension.kind
        if kind == "age":
            return age_extents(names)
        readings = [
            period_extents(names, self.dimension.column),
            cause_extents(names),
        ]
        if kind == "other" and not any(map(str.isdecimal, names)):
            readings.append(age_extents(names, are_ages=False))
        code = self.table.find([f"{self.dimension.column} code"])
        if code and kind == "other":
            first = np.unique(self.dimension.codes, return_index=True)[1]
            readings.append(cause_extents(list(self.table.text(code).iloc[first])))
        best = max(readings, key=len)
        return best if kind == "date" or 2 * len(best) >= len(names) else {}

    @cached_property
    def sexes(self) -> dict[int, str]:
        """The levels that are one sex: by name or, in a column of sex, by the codes 1 and 2."""
        names = self.dimension.levels
        known = spellings(names) | ({"1": "1", "2": "2"} if self.dimension.kind == "sex" else {})
        return {level: known[name] for level, name in enumerate(names) if name in known}

    def year_of(self, level: int) -> float:
        """The year in which a date falls, or NaN."""
        return year_of(self.dimension.levels[level])

    def is_plainly_a_part(self, level: int) -> bool:
        """Whether a label says whom it counts, so that no agreement of counts makes it a total."""
        if self.dimension.kind == "date":
            return level in self.extents or self.year_of(level) < 2200
        name = self.dimension.levels[level].casefold()
        coded = self.dimension.kind == "age" and name.isdecimal()
        return self.sexes.get(level) in ("male", "female") or (level in self.extents and not coded)

    def is_unknown(self, level: int) -> bool:
        """Whether a label stands for those whose level is not known."""
        return means_unknown(self.dimension.levels[level], self.dimension.kind)

    def is_worded(self, level: int) -> bool:
        """Whether a label is worded as totals are."""
        name = self.dimension.levels[level]
        if self.dimension.kind == "sex" and name.casefold() in ("t", "p", "b", "mf"):
            return True
        if self.is_chosen or not sounds_like_total(name):
            return False
        own = self.extents.get(level)
        if own and not all(each <= own for each in self.extents.values()):
            return False  # its own codes show that it does not hold the others
        is_an_acronym = re.match(r"ALL(?! ?[A-Z]{2}|_|:)", name)  # acute lymphoblastic leukaemia
        return not (is_an_acronym and self.dimension.kind == "other")

    def is_in_every_area(self, level: int) -> bool:
        """Whether a level has a row wherever anybody is counted."""
        counted = self.area[self.tally.values > 0]
        return bool(np.isin(counted, self.area[self.dimension.codes == level]).all())
