"""Cases that a list gives more than once. Only an id can show that: like rows are separate cases."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from geosource.inputs.audit import counted
from geosource.inputs.names import plain, unnumbered
from geosource.inputs.schema import roles
from geosource.inputs.table import Table

_NUMBER = "(id|idnumber|identifier|number|no|num|ref|key)"
_OF_A_CASE = re.compile(
    rf"(pseudo|anon|unique)?(case|tumou?r|registration|record|event|death|certificate|report){_NUMBER}"
)
_OF_A_PERSON = re.compile(
    rf"(pseudo|anon|unique)?(person|pers|patient|pat|subject|participant|nhs|chi|medicalrecord){_NUMBER}"
    r"|id"
)
_IF_DISTINCT = re.compile(  # headings that may also be of a group, such as the registry that reported
    rf"(study|registry|accession|serial|unique|pseudo|id){_NUMBER}|mrn|uu?id|pid|patient|person|case"
)
_MOSTLY = 0.6
_ANOTHER_DISEASE = re.compile(
    "site|icd|morph|histol|topo|sequence|seq$|tumou?r|cause|diagnos|disease|lateral|cancer|dx"
)


def id_column(table: Table, where: str | None) -> str | None:
    """The column that tells a list's cases, or else its people, apart."""
    headings = [each for each in table.frame.columns if each != where]

    def headed(pattern: re.Pattern[str]) -> list[str]:
        return [each for each in headings if pattern.fullmatch(plain(unnumbered(each)))]

    of_people = sorted(headed(_OF_A_PERSON), key=lambda each: plain(each) == "id")
    distinct = [
        each
        for each in headed(_IF_DISTINCT)
        if table.text(each).nunique() > max(_MOSTLY * len(table), 2)
    ]
    return table.find_ids(None, [*headed(_OF_A_CASE), *of_people, *distinct])


def with_blanks_filled(table: Table, where: str | None) -> Table:
    """A list in which a case's rows share what only some of them give, as in a row for each visit."""
    column = id_column(table, where)
    if column is None or not table.frame.columns.is_unique:
        return table
    ids = table.text(column).mask(table.is_missing(column))
    if not ids.dropna().duplicated().any():
        return table
    if where and _restart(table, column, pd.factorize(table.text(where))[0], None):
        return table
    filled = {}
    for each in table.frame.columns:
        is_blank = (table.text(each) == "").to_numpy(bool)
        if is_blank.any():
            given = table.frame[each].mask(is_blank).groupby(ids.to_numpy(object, na_value=None))
            is_settled = (given.transform("nunique") == 1).to_numpy(bool, na_value=False)
            filled[each] = table.frame[each].mask(is_blank & is_settled, given.transform("first"))
    return replace(table, frame=table.frame.assign(**filled))


def repeated_cases(
    table: Table, place: np.ndarray, where: str | None, when: str | None
) -> tuple[Table, np.ndarray]:
    """A list with its ids, and the later rows of any case. `place` numbers the rows' places."""
    column = id_column(table, where)
    none = np.zeros(len(table), bool)
    if column is None:
        return table, none
    ids = table.text(column)
    known = ~table.is_missing(column)
    labels = np.where(known, ids.to_numpy(object), table.ids)
    table = replace(table, labels=labels, id_column=column)
    if not ids[known].duplicated().any() or _restart(table, column, place, when):
        return table, none
    facts = pd.DataFrame({"id": ids.to_numpy(object)})
    if not _OF_A_CASE.fullmatch(plain(unnumbered(column))):  # a person may be a case twice
        columns = table.frame.columns.drop_duplicates(keep=False)
        for each in (
            each for each in columns if each == when or _ANOTHER_DISEASE.search(plain(each))
        ):
            facts[f"column {each}"] = table.text(each).to_numpy(object)
    again = facts.duplicated().to_numpy() & known
    case = facts.groupby(list(facts)).ngroup()
    details = {"place": place} | {
        each: table.text(each).to_numpy(object)
        for each in (
            when,
            *(roles.stratum_column(table, name, needed=False) for name in ("age", "sex")),
        )
        if each
    }
    differs = (pd.DataFrame(details).groupby(case).transform("nunique") > 1).any(axis=1).to_numpy()
    table.check(
        differs & known,
        column,
        "one case is listed with different places, dates, ages or sexes",
        f"Keep one row for each with --select. If the rows are separate cases, give {table.option('column', 'id=')}.",
    )
    if several := ids[known & ~again].duplicated().sum():
        table.audit.warn(
            f"{table.name}: {counted(several, 'row')} give a further diagnosis for an id in {column!r}. "
            "Each was counted as a case."
        )
    return table, again


def _restart(table: Table, column: str, place: np.ndarray, when: str | None) -> bool:
    """Whether the ids only number the rows within each area or year: 1, 2, 3, 1, 2, ..."""
    if table.numeric_share(column) < 1:
        return False
    numbers = pd.Series(table.numbers_or_nan(column))
    groups = [place] if when is None else [place, table.text(when).to_numpy(object)]
    return any((numbers.groupby(group).cumcount() + 1 == numbers).all() for group in groups)
