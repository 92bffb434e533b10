"""Groups of people: those at risk of an outcome, and those that `--by` gives rows of their own."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geosource.errors import InputError
from geosource.inputs.instructions import Selection, listed
from geosource.inputs.names import plain
from geosource.inputs.records import strata
from geosource.inputs.records.cases import Cases
from geosource.inputs.records.outcomes import Definition, Sifter, role_of_people
from geosource.inputs.records.populations import Populations
from geosource.inputs.schema.roles import stratum_column
from geosource.inputs.table import Table
from geosource.options.kinds import Period

PERIOD = "period"
_MOST_LEVELS = 30


@dataclass(frozen=True, eq=False)
class Group:
    """One level of `--by`: its rows of the cases, and its rows of the populations or its years."""

    by: str  # "sex", "age", "period", or another column
    level: str
    cases: np.ndarray
    people: np.ndarray | None = None  # None for everybody
    years: np.ndarray | None = None  # None for the whole period


def divided_by(text: str) -> str:
    """What a `--by` divides people by.

    >>> divided_by("Gender"), divided_by("age=0-19,20+"), divided_by("year=2010-2014")
    ('sex', 'age', 'period')
    """
    name = text.partition("=")[0].strip()
    if plain(name) in (PERIOD, "year", "years"):
        return PERIOD
    return role_of_people(name) or name


def read_groups(
    texts: Sequence[str], cases: Cases, populations: Populations, years: np.ndarray
) -> list[Group]:
    """The levels of each `--by`, in the order given."""
    groups: dict[tuple[str, str], Group] = {}
    for text in texts:
        by = divided_by(text)
        levels = list(filter(None, listed(text.partition("=")[2])))
        if not levels and by in ("age", PERIOD):
            example = "age=0-19,20+" if by == "age" else "period=2000-2009,2010-2019"
            raise InputError(f"--by {text} needs its groups, like --by '{example}'.")
        if by == PERIOD:
            found = [_of_years(level, cases, years) for level in levels]
        elif by == "age":
            found = _of_ages(levels, cases.table, populations.table)
        else:
            found = _of_labels(by, levels, cases.table, populations.table)
        groups |= {(group.by, group.level): group for group in found}
    return list(groups.values())


def _of_years(level: str, cases: Cases, years: np.ndarray) -> Group:
    wanted = Period().parse("by", level)
    if cases.year is None:
        raise InputError(
            "--by period needs each case's year. Name the column of dates with --diagnosed."
        )
    if wanted[0] < years[0] or wanted[-1] > years[-1]:
        raise InputError(
            f"--by has the period {level}, but the study covers {years[0]} to {years[-1]}. Keep "
            "within those years, or give --period."
        )
    return Group(PERIOD, level, np.isin(cases.year, wanted), years=np.isin(years, wanted))


def _of_ages(levels: list[str], cases: Table, people: Table) -> list[Group]:
    of_cases = Sifter(cases, _column_of_people)
    of_people = Sifter(people, _column_of_people)
    groups = []
    for level in levels:
        ages = Selection("age", level)
        group = Group("age", level, of_cases.meeting(ages, "--by"), _among(of_people, ages, "--by"))
        groups.append(group)
    return groups


def _of_labels(by: str, levels: list[str], cases: Table, people: Table) -> list[Group]:
    for table in (cases, people):
        _column_of_people(table, by, "--by")
    labels = strata.harmonise(by, {"populations": people, "cases": cases})
    known = [str(each) for each in labels["populations"].categories]
    if len(known) > _MOST_LEVELS and not levels:
        raise InputError(f"--by {by} has {len(known)} levels. List up to {_MOST_LEVELS} after =.")
    if levels:
        sifter = Sifter(people, _column_of_people)
        chosen = _among(sifter, Selection(by, ",".join(levels)), "--by")
        known = [str(each) for each in labels["populations"][chosen].unique()]
    return [
        Group(by, each, labels["cases"] == each, labels["populations"] == each) for each in known
    ]


def _column_of_people(table: Table, name: str, flag: str) -> str:
    """The column of an age, a sex or another stratum, whatever this file calls it."""
    role = role_of_people(name) or name
    column = stratum_column(table, role) or table.find([name])
    if column is None:
        raise InputError(
            f"{flag} needs the {role} in {table.name}. Name its column with {table.advice(role)}."
        )
    return column


def _among(people: Sifter, condition: Selection, flag: str) -> np.ndarray:
    """The rows of the populations that meet a condition, of which there must be some."""
    rows = people.meeting(condition, flag)
    if not rows.any():
        held = people.holdings(Definition(((condition,),), flag))
        raise InputError(f"{flag}: nobody has {condition.column} {condition.text}, since {held}.")
    return rows


def people_at_risk(
    definitions: dict[str, Definition], populations: Populations, rated: Sequence[str]
) -> dict[str, np.ndarray]:
    """The rows of the populations that can have each outcome which is only for some ages or one sex.

    `rated` are the strata whose rates come from the cases. Other ages or sexes then get a rate of
    zero in any case, so those conditions need not follow the populations' own groups.
    """
    sifter = Sifter(populations.table, _column_of_people)
    rated_roles = {role_of_people(name) for name in rated}
    at_risk = {}
    for name, definition in definitions.items():
        restriction = definition.of_people()
        if restriction is None:
            continue
        try:
            at_risk[name] = sifter.rows(restriction)
        except InputError as error:
            if set(map(role_of_people, restriction.columns)) <= rated_roles:
                continue
            problem = f"{name} is only for some people, but they cannot be counted. {error}"
            if definition.flag == "--outcomes":
                raise InputError(problem) from None
            populations.table.audit.warn(f"{problem} Its expected counts are for everybody.")
            continue
        if not at_risk[name].any():
            raise InputError(
                f"{definition.flag}: nobody is at risk of {name}, since "
                f"{sifter.holdings(restriction)}. Check {restriction.text!r}, or give --recode."
            )
    return at_risk
