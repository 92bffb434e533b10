"""Checking a proposed reading against laws that hold in any language.

Where one fails, the message names the column and a cure. The laws on what may be added up are in
`sums`, and `Table.used` holds each column to one role.
"""

import re
from collections.abc import Sequence

import numpy as np

from geosource.errors import InputError
from geosource.inputs.audit import examples
from geosource.inputs.labels import ages
from geosource.inputs.labels.wording import sounds_like_total
from geosource.inputs.names import plain, words
from geosource.inputs.schema import roles
from geosource.inputs.schema.headings import Wide, holds_sum, row_sums
from geosource.inputs.schema.lists import Shape
from geosource.inputs.schema.propose import SURE_PEOPLE_NAMES, Schema
from geosource.inputs.schema.sums.thresholds import SLACK
from geosource.inputs.table import Table

_MOST_STAGES = 5
_ONLY_IF = "The results are right only if the cases leave them out too."
_MAYBE_COUNTS = (
    "n", "number", "freq", "frequency", "total", "obs", "value", "obs_value", "observation",
    "registrations", "admissions", "events", "births", "incidences",
)  # fmt: skip


def check(schema: Schema, table: Table, strata: Sequence[str]) -> None:
    """Stop, or warn, where a reading breaks a law."""
    if schema.wide:
        _check_everybody_is_covered(schema.wide, table, strata)
    elif schema.people:
        _check_people_are_no_rate(schema.people, schema.cases, table)
        if not schema.cases:
            _check_rows_cover_every_age(table, strata)
    elif not schema.cases and not table.is_named("observed"):
        _check_is_a_list(schema.shape, table, has_ids=schema.has_case_ids)


def _check_is_a_list(shape: Shape | None, table: Table, *, has_ids: bool) -> None:
    """A row for each area and group, with whole numbers that nothing explains, is no list of cases."""
    worded = [each for each in table.frame if {"count", "cases", "deaths"} & set(words(each))]
    headed = table.find([*_MAYBE_COUNTS, *worded])
    suspects = shape.unexplained if shape and shape.is_keyed else []
    suspects = sorted(suspects, key=lambda each: (each != headed, -row_sums(table, [each]).sum()))
    whole = [each for each in suspects if _is_whole(table, each)]
    if (
        ("id", table.find(["id"])) in table.account.columns and "_id" not in table.frame
    ):  # a flag or a stage is then the likelier
        whole = [each for each in whole if len(table.sample(each)) > _MOST_STAGES]
    is_sure = shape and (shape.is_proved or (headed in whole and not _has_days(table)))
    if whole and is_sure and not has_ids:
        suspects = whole
        raise InputError(
            f"{table.name} has one row for each area and group, so {examples(suspects)} may hold "
            f"counts of cases. If so, name the column, like --observed {suspects[0]!r}; if each row "
            f"is one case, give {table.option('column', 'observed=')}."
        )
    if headed and table.numeric_share(headed) > 0.5:
        suspects = [headed]
    elif shape is None or not (shape.is_unlikely or shape.is_proved):
        suspects = []
    if suspects:
        table.audit.lose(
            f"{table.name}: each row was taken as one case. If {suspects[0]!r} holds counts, give "
            f"--observed {suspects[0]!r}."
        )


def _has_days(table: Table) -> bool:
    """Whether most rows have a date of their own, as in a list. Its `n` may then be a stage."""
    dates = [column for role, column in table.account.columns if role == "date"]
    return any(2 * table.text(each).nunique() > len(table) for each in dates)


def _check_people_are_no_rate(people: str, cases: Sequence[str], table: Table) -> None:
    """A column that is the cases divided by another is a rate, and that other holds the people."""
    if not cases or plain(people) in SURE_PEOPLE_NAMES:
        return
    top = table.top
    values = top.numbers_or_nan(people)
    if (values == values.round()).all():
        return
    counted = top.numbers_or_nan(cases[0])
    for other in (each for each in top.free_columns() if top.numeric_share(each) > 0.5):
        rows = (counted > 0) & (values > 0) & (top.numbers_or_nan(other) > 0)
        per = np.log10(values[rows] * top.numbers_or_nan(other)[rows] / counted[rows])
        if rows.sum() > 2 and np.abs(per - np.median(per).round()).max() < 0.3:
            raise InputError(
                f"{table.name}: {people!r} is a rate, near {cases[0]!r} divided by {other!r}. Give "
                f"--population {other!r}."
            )


def _check_everybody_is_covered(wide: Wide, table: Table, strata: Sequence[str]) -> None:
    """Wide columns cover both sexes and all ages once, or match a total.

    A file may hold only women or children, and that gets a warning. But where it has further
    columns that may be of the others, or its ages may be years, nothing can be assumed.
    """
    is_matched = bool(wide.total and holds_sum(table, wide.total, wide.columns))
    if wide.total and not is_matched and "year" not in wide.kinds:
        _check_total(wide, wide.total, table)
    sexes = sorted({group.sex for group in wide.columns.values()})
    gaps = []
    if "age" in wide.kinds:
        gaps = sorted({gap for sex in sexes for gap in ages.left_out(wide.bands(sex))})
    lacks_a_sex = len(sexes) == 1 and "sex" in wide.kinds
    if not (gaps or lacks_a_sex):
        return
    asked = {roles.role_of_stratum(each) for each in strata}
    if gaps and "age" not in asked:
        _check_are_not_years(wide, table)
    selected = _selected_roles(table)
    gaps = [] if "age" in selected else gaps
    lacks_a_sex = lacks_a_sex and "sex" not in selected
    unread = [
        each for each in wide.others if _may_be_of(table.description(each), gaps, lacks_a_sex)
    ]
    if gaps and "age" not in asked:
        unread = unread or _beside(wide, table)
    if is_matched and not (lacks_a_sex and unread):
        return
    lacking = [f"ages {ages.describe(gap)}" for gap in gaps[:3]] + ["the other sex"] * lacks_a_sex
    first, *_, last = [*wide.columns] * 2
    sentence = f"{table.name}: the columns {first!r} to {last!r} leave out {' and '.join(lacking)}"
    if unread:
        raise InputError(
            f"{sentence}, and {examples(unread)} could not be read as a group. Say whom each counts, "
            f"like {table.option('recode', f'headings:{unread[0]}=F85+')} (a * stands for any text). "
            f"If the study is only of the others, say so like {table.option('select', 'age=0-14')}."
        )
    if (gaps and "age" not in asked) or (lacks_a_sex and "sex" not in asked):
        table.audit.lose(f"{sentence}. {_ONLY_IF}")


def _beside(wide: Wide, table: Table) -> list[str]:
    """The other columns of whole numbers that stand among the groups, or next to them."""
    order = list(table.frame.columns)
    positions = [order.index(each) for each in wide.columns]
    near = order[max(min(positions) - 1, 0) : max(positions) + 2]
    near = [each for each in near if each in wide.others and each != wide.total]
    return [each for each in near if not re.search(r"\d", each) and _is_whole(table, each)]


def _is_whole(table: Table, column: str) -> bool:
    return bool((row_sums(table.top, [column]) % 1 == 0).all())


def _check_rows_cover_every_age(table: Table, strata: Sequence[str]) -> None:
    column = roles.stratum_column(table, "age", needed=False)
    if column is None or any(map(roles.is_age, strata)) or "age" in _selected_roles(table):
        return
    labels = table.text(column).unique()
    if roles.are_codes(labels) or any(map(sounds_like_total, labels)):
        return
    bands = ages.read_bands(labels)
    if len(bands) == len(labels) and (gaps := ages.left_out(bands.values())):
        lacking = " and ".join(map(ages.describe, gaps[:3]))
        table.audit.lose(f"{table.name}, column {column!r} leaves out ages {lacking}. {_ONLY_IF}")


def _selected_roles(table: Table) -> set[str]:
    """The roles by which `--select` has chosen people, so that a gap in them is meant."""
    selected = [column for role, column in table.account.columns if role == "select"]
    by_column = {role for role, column in table.account.columns if column in selected}
    return by_column | {
        roles.role_of_stratum(each.column) for each in table.instructions.selections
    }


def _check_total(wide: Wide, total: str, table: Table) -> None:
    share = row_sums(table, wide.columns).sum() / max(row_sums(table, [total]).sum(), 1)
    if abs(share - 1) > SLACK:
        table.audit.warn(
            f"{table.name}: the {wide.kinds[-1]} columns do not add up to {total!r}, but to "
            f"{share:.0%} of it. Check that each was recognised."
        )


def _may_be_of(heading: str, gaps: list[ages.Band], lacks_a_sex: bool) -> bool:
    """Whether a heading has a number that may be an age of the people who are left out."""
    numbers = [int(each) for each in re.findall(r"(?<!\d)\d{1,3}(?!\d)", heading)]
    if lacks_a_sex and len(numbers) > 1:
        return True
    if len(numbers) == 1:  # as in "under 5" or "over 84"
        return any(numbers[0] in (low - 1, low, high - 1, high) for low, high in gaps)
    return any(low <= each < high for low, high in gaps for each in numbers)


def _check_are_not_years(wide: Wide, table: Table) -> None:
    """Two digits in a heading may be a year, as in POP_08."""
    digits = {each: re.findall(r"\d+", table.description(each)) for each in wide.columns}
    are_bare = all(len(each) == 1 and len(each[0]) == 2 for each in digits.values())
    are_single = all(group.age.isdecimal() for group in wide.columns.values())
    if not (are_bare and are_single) or any(map(roles.looks_like_age, digits)):
        return
    years = ",".join(
        f"{column}={wide.columns[column].sex}{19 if number >= '40' else 20}{number}"
        for column, (number,) in digits.items()
    )
    raise InputError(
        f"{table.name}: the numbers in {examples(digits, 3)} may be years or ages. If they are years, "
        f"give {table.option('recode', f'headings:{years}')}; if ages, head them like 'age 10'."
    )
