"""Proposing a reading of a table of cases or of people: each column's role, and why.

A role goes to the column that the user names; else to the heading that fits it best, among the
columns that have no role yet. Nothing here changes a cell or drops a row.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from geosource.errors import InputError
from geosource.inputs.audit import examples
from geosource.inputs.ids import join
from geosource.inputs.labels import groups
from geosource.inputs.names import words
from geosource.inputs.schema import headings, roles
from geosource.inputs.schema.area_ids import AreaColumn, propose_area
from geosource.inputs.schema.dates import DIAGNOSIS_NAMES
from geosource.inputs.schema.headings import Wide, propose_wide
from geosource.inputs.schema.lists import Shape, shape_of
from geosource.inputs.schema.repeats import id_column
from geosource.inputs.table import Table

# The headings of each role, the best first. `count` is of cases only where another is of people.
CASES_NAMES = ("observed", "cases", "deaths", "count")
SURE_PEOPLE_NAMES = ("population", "pop", "denominator")
PEOPLE_NAMES = (
    *SURE_PEOPLE_NAMES, "count", "people", "observation", "obs_value", "value", "person_years",
)  # fmt: skip
_OTHER_PEOPLE_NAMES = ("persons", "estimate", "v4_0", "v4_1")


@dataclass(frozen=True)
class Wanted:
    """What the options say of the files of cases and of people."""

    area: str | None = None
    observed: Sequence[str] = ()
    population: str | None = None
    date: str | None = None
    strata: Sequence[str] = ()
    cases_are_beside: bool = False  # whether any cases in the file of people are to be counted


@dataclass(frozen=True)
class Schema:
    """A proposed reading. A table with no `cases`, `people` or `wide` is a list."""

    area: AreaColumn | None  # of cases; people have been joined to the areas already
    date: str | None
    cases: Sequence[str] = ()
    people: str | None = None
    wide: Wide | None = None  # columns by group: of cases, or in a file of populations of people
    shape: Shape | None = None  # of what is taken for a list
    has_case_ids: bool = False


def named_columns(table: Table, names: Sequence[str], option: str) -> list[str]:
    """The columns that a repeatable option names; one value may also list several, with commas."""
    parts = [part for name in names for part in ([name] if table.find([name]) else name.split(","))]
    return [table.column(part, option) for part in parts]


def count_columns(table: Table, names: Sequence[str], usual: Sequence[str]) -> list[str]:
    """The columns of cases that `--observed` names, or one with a usual name, or none."""
    if names and not table.is_named("observed"):
        return named_columns(table, names, "--observed")
    found = table.role("observed", usual)
    return [found] if found else []


def propose_cases(table: Table, areas: Table, wanted: Wanted) -> Schema:
    """The reading of `--cases`: a list, or counts in one column or in one for each group."""
    cases = count_columns(table, wanted.observed, CASES_NAMES)
    date = table.role("date", DIAGNOSIS_NAMES, wanted.date)
    schema = Schema(None, date, cases)
    try:
        area = propose_area(table, areas, wanted.area)
    except InputError:  # the rows may have places of their own; if not, this comes up again
        area = None
    taken = [*area.parts] if area else []
    if area and not cases and not table.is_named("observed"):
        own_id = id_column(table, area.name)
        has_ids = own_id is not None and words(own_id) != ["id"]  # which may only number the rows
        ids = area.text(table)
        shape = shape_of(table, join(ids, areas.ids), taken, date, len(areas))
        sizes = ids.value_counts()
        is_even = own_id is None and sizes.nunique() == 1 and len(sizes) >= min(5, len(areas))
        wide = propose_wide(table, taken) if (shape.is_proved and not has_ids) or is_even else None
        schema = replace(schema, wide=wide, shape=shape, has_case_ids=has_ids)
    if date is None and (cases or schema.wide):
        by_area = replace(table, labels=area.text(table).to_numpy(object)) if area else table
        date = roles.date_column(by_area, [*taken, *(schema.wide.columns if schema.wide else ())])
    return replace(schema, area=area, date=date)


def propose_populations(table: Table, wanted: Wanted) -> Schema:
    """The reading of `--populations`: people in one column or in one for each group, and any cases."""
    people = table.role("population", (), wanted.population)
    here = [each for each in wanted.observed if table.find([each, each.split(",")[0]])]
    has_people = people or table.find(SURE_PEOPLE_NAMES)
    usual = CASES_NAMES if has_people else CASES_NAMES[:-1]
    cases = count_columns(table, here, () if wanted.observed else usual)
    lacking = [
        name
        for name in wanted.strata
        if roles.role_of_stratum(name) in ("age", "sex") and not roles.stratum_column(table, name)
    ]
    wide = None
    if not people or lacking:
        wide = _wide_people(table, lacking)
    if wide:
        people = None
    elif not people:
        people = _people_column(table)
    date = None
    if not (wide and "year" in wide.kinds):
        date = roles.date_column(table, wide.columns if wide else ())
    return Schema(None, date, cases, people, wide)


def _wide_people(table: Table, lacking: list[str]) -> Wide | None:
    """The columns by group, unless one column gives the people in every stratum that is asked for."""
    free = table.free_columns()
    usual = next((each for name in PEOPLE_NAMES if (each := table.find([name])) in free), None)
    single = usual or headings.headed_total(table, free)
    is_enough = bool(single) and not lacking and not table.traits.pending.selections
    by_sex_only = bool(lacking) and all(map(roles.is_sex, lacking))
    try:
        wide = propose_wide(table, by_sex_only=by_sex_only)
    except InputError:
        if is_enough:
            return None
        raise
    if wide is None or single is None or not is_enough:
        return wide
    if "year" in wide.kinds:
        return wide if "age" in wide.kinds or not usual else None
    return wide if "age" in wide.kinds and headings.holds_sum(table, single, wide.columns) else None


def _people_column(table: Table) -> str:
    if found := table.role("population", PEOPLE_NAMES):
        return found
    free = table.free_columns()
    headed = [each for each in free if {"population", "pop"} & set(words(each))]
    headed = [each for each in headed if not {"density", "percent", "per"} & set(words(each))]
    if sum(table.top.numeric_share(each) > 0.5 for each in free) > 1:  # one may be the other sex
        headed = [each for each in headed if not groups.names_a_sex(each)]
    years = [
        each for each in free if (group := groups.group_of(each)) and not group.sex + group.age
    ]
    found = headed[0] if len(headed) == 1 else headings.headed_total(table, free)
    found = found or table.find([*_OTHER_PEOPLE_NAMES, *(years if len(years) == 1 else ())])
    if found and table.numeric_share(found) > 0.5:
        return table.used("population", found, "a word in its heading")
    raise InputError(
        f"{table.name}: which column holds the number of people? Name it with --population. If "
        f"each group has a column, say which it is with "
        f"{table.option('recode', 'headings:OLD=M0-14,OTHER=F75+')}. Its columns are "
        f"{examples(table.frame.columns, 20)}."
    )
