"""Outcomes: named kinds of case, which `--outcome` and `--outcomes` define by conditions on columns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from geosource.errors import InputError
from geosource.inputs.audit import examples
from geosource.inputs.files import Source, read_table
from geosource.inputs.instructions import Selection, parse_outcomes
from geosource.inputs.reader import Reader
from geosource.inputs.schema import roles
from geosource.inputs.schema.matching import matches
from geosource.inputs.schema.recoding import column_meant
from geosource.inputs.table import Table

MOST_OUTCOMES = 500


@dataclass(frozen=True)
class Definition:
    """A case has the outcome if it meets every condition of any one alternative."""

    alternatives: tuple[tuple[Selection, ...], ...]
    flag: str  # the option that gave it

    @property
    def text(self) -> str:
        """The conditions, as they were typed."""
        return "; or ".join(
            " and ".join(f"{each.column} {'' if each.keep else 'not '}{each.text}" for each in some)
            or "every case"
            for some in self.alternatives
        )

    def of_people(self) -> "Definition | None":
        """The conditions on sex and age, which also say who is at risk. None if everybody is."""
        alternatives = tuple(
            tuple(each for each in conditions if role_of_people(each.column))
            for conditions in self.alternatives
        )
        return Definition(alternatives, self.flag) if all(alternatives) else None

    @property
    def columns(self) -> list[str]:
        """The columns that the conditions name."""
        return list(dict.fromkeys(each.column for some in self.alternatives for each in some))


def role_of_people(column: str) -> str | None:
    """ "age" or "sex" if a heading names one of those, and else None."""
    if roles.looks_like_age(column):
        return "age"
    return "sex" if roles.is_sex(column) else None


def read_definitions(
    typed: Sequence[str], file: "Source | None", reader: Reader
) -> dict[str, Definition]:
    """The outcomes of an `--outcomes` file, in its order, and then those of `--outcome`."""
    found = {} if file is None else _from_table(read_table(file, "--outcomes", reader))
    for name, selection in parse_outcomes(typed).items():
        if name in found:
            raise InputError(f"--outcome and --outcomes both name {name!r}. Rename one.")
        found[name] = Definition(((selection,),), "--outcome")
    if len(found) > MOST_OUTCOMES:
        raise InputError(f"--outcomes is past the limit of {MOST_OUTCOMES} outcomes. List fewer.")
    return found


def _from_table(table: Table) -> dict[str, Definition]:
    heading = table.choose(None, ("name", "outcome"), "name", "the outcomes' names")
    names = table.text(heading)
    table.check(names == "", heading, "the name is blank", "Repeat it on each of its rows.")
    table.categories(heading)
    cells = {each: table.text(each).to_list() for each in table.frame.columns if each != heading}
    alternatives: dict[str, list[tuple[Selection, ...]]] = {}
    for row, name in enumerate(names):
        conditions = [
            _condition(table, column, texts[row]) for column, texts in cells.items() if texts[row]
        ]
        alternatives.setdefault(name, []).append(tuple(conditions))
    table.account.totals["outcomes"] = len(alternatives)
    return {name: Definition(tuple(each), "--outcomes") for name, each in alternatives.items()}


def _condition(table: Table, column: str, text: str) -> Selection:
    terms = text.removeprefix("!=").removeprefix("=").strip()
    if not terms or "!=" in terms:
        raise InputError(
            f"{table.name}, column {column!r} has {text!r}. Give values like C18*,C20; or != and "
            "then the values to leave out."
        )
    return Selection(column, terms, keep=not text.startswith("!="))


@dataclass
class Sifter:
    """Finds the rows of a table that meet conditions.

    Each condition is tried once, on a column's distinct values, so many outcomes cost little.
    """

    table: Table
    # Which column a condition means, from the table, the condition's heading and the option.
    column_for: Callable[[Table, str, str], str] = column_meant
    _columns: dict[str, str] = field(default_factory=dict)
    _distinct: dict[str, tuple[np.ndarray, Table]] = field(default_factory=dict)
    _met: dict[Selection, np.ndarray] = field(default_factory=dict)

    def rows(self, definition: Definition) -> np.ndarray:
        """Which rows have an outcome."""
        found = np.zeros(len(self.table), bool)
        for conditions in definition.alternatives:
            meets_all = np.ones(len(self.table), bool)
            for condition in conditions:
                meets_all &= self.meeting(condition, definition.flag)
            found |= meets_all
        return found

    def meeting(self, condition: Selection, flag: str) -> np.ndarray:
        """Which rows meet one condition."""
        if condition not in self._met:
            column = self.column(condition.column, flag)
            codes, distinct = self._distinct[column]
            is_met = matches(distinct, column, condition, flag) == condition.keep
            self._met[condition] = is_met[codes]
        return self._met[condition]

    def column(self, name: str, flag: str) -> str:
        """The table's column that a condition names."""
        if name not in self._columns:
            column = self.column_for(self.table, name, flag)
            codes, values = pd.factorize(self.table.text(column))
            one_of_each = np.empty(len(values), int)
            one_of_each[codes] = np.arange(len(codes))
            alone = replace(self.table, frame=self.table.frame[[column]])
            self._columns[name] = column
            self._distinct[column] = codes, alone.take(one_of_each)
        return self._columns[name]

    def holdings(self, definition: Definition) -> str:
        """What the columns of an outcome's conditions hold, for a message."""
        columns = [self.column(name, definition.flag) for name in definition.columns]
        return "; ".join(
            f"{each!r} in {self.table.name} holds {examples(self._distinct[each][1].text(each), 8)}"
            for each in columns
        )
