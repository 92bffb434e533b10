"""One dimension of a table of counts, and what its labels say of themselves."""

from dataclasses import dataclass
from functools import cached_property
from typing import NoReturn

import numpy as np

from geosource.errors import InputError
from geosource.inputs.audit import examples
from geosource.inputs.labels import extents as labels
from geosource.inputs.schema import roles as strata
from geosource.inputs.schema.dates import decimal_year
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

    def doubt(self, reason: str) -> NoReturn:
        """Stop, and name the column."""
        column = self.dimension.column
        raise InputError(
            f"{self.table.name}, column {column!r}: {reason}. Adding its rows might count people "
            f"twice. Say which to add with {self.table.option('select', f'{column}=A,B')}. It holds "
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
    def extents(self) -> dict[int, labels.Extent]:
        """What each label takes in, for those that say."""
        names = self.dimension.levels
        kind = self.dimension.kind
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

    @cached_property
    def sexes(self) -> dict[int, str]:
        """The levels that are one sex: by name or, in a column of sex, by the codes 1 and 2."""
        known = strata.SEXES | ({"1": "1", "2": "2"} if self.dimension.kind == "sex" else {})
        names = enumerate(name.casefold() for name in self.dimension.levels)
        return {level: known[name] for level, name in names if name in known}

    def year_of(self, level: int) -> float:
        """The year in which a date falls, or NaN."""
        name = self.dimension.levels[level].casefold()
        return float(np.floor(np.fmin(decimal_year(name), decimal_year(name, "mdy"))))

    def is_plainly_a_part(self, level: int) -> bool:
        """Whether a label says whom it counts, so that no agreement of counts makes it a total."""
        if self.dimension.kind == "date":
            return level in self.extents or self.year_of(level) < 2200
        name = self.dimension.levels[level].casefold()
        coded = self.dimension.kind == "age" and name.isdecimal()
        return name in strata.SEXES or (level in self.extents and not coded)

    def is_unknown(self, level: int) -> bool:
        """Whether a label stands for those whose level is not known."""
        return strata.means_unknown(self.dimension.levels[level], self.dimension.kind)

    def is_worded(self, level: int) -> bool:
        """Whether a label is worded as totals are."""
        name = self.dimension.levels[level]
        if self.dimension.kind == "sex" and name.casefold() in ("t", "p", "b", "mf"):
            return True
        leukaemia = name == "ALL" and self.dimension.kind == "other"
        return labels.sounds_like_total(name) and not leukaemia and not self.is_chosen

    def is_in_every_area(self, level: int) -> bool:
        """Whether a level has a row wherever anybody is counted."""
        counted = self.area[self.tally.values > 0]
        return bool(np.isin(counted, self.area[self.dimension.codes == level]).all())
