"""Kinds of case. Cases are of one kind if they count for the same outcomes, and in the same groups.

Kinds show how a table's rows nest and add up, which disclosure control must know.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geosource.prepare.agency import Registry
from geosource.prepare.outcome import Outcome


@dataclass(frozen=True)
class CaseKinds:
    """Rows of cases, each with its area and its kind."""

    area: np.ndarray
    year: np.ndarray | None
    kind: np.ndarray
    cases: np.ndarray
    has_outcome: np.ndarray  # (kind, outcome)
    in_group: np.ndarray  # (kind, level of `--by`)
    # False for tables of counts, in which one row or column may hold the cases of another.
    is_nesting_known: bool


def patterns(marks: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Each row's number among the distinct patterns of some marks, and those (pattern, mark).

    >>> patterns([np.array([True, False, True]), np.array([True, True, True])])[0].tolist()
    [1, 0, 1]
    """
    number = np.zeros(len(marks[0]), np.int64)
    for count, mark in enumerate(marks, 1):
        number = 2 * number + mark
        if count % 30 == 0 or count == len(marks):
            number = pd.factorize(number, sort=True)[0]
    one_of_each = np.empty(number.max() + 1, int)
    one_of_each[number] = np.arange(len(number))
    return number, np.column_stack([mark[one_of_each] for mark in marks])


def case_kinds(registry: Registry | None, outcomes: list[Outcome], kept: np.ndarray) -> CaseKinds:
    """The kinds of some outcomes' cases. `kept` marks the registry's areas that the outcomes have."""
    cases = registry.cases if registry else None
    if registry is None or cases is None:
        column = np.repeat(np.arange(len(outcomes)), np.count_nonzero(kept))
        return CaseKinds(
            area=np.tile(np.arange(np.count_nonzero(kept)), len(outcomes)),
            year=None,
            kind=column,
            cases=np.concatenate([each.observed for each in outcomes]),
            has_outcome=np.eye(len(outcomes), dtype=bool),
            in_group=np.zeros((len(outcomes), 0), bool),
            is_nesting_known=False,
        )
    names = [each.name for each in outcomes]
    columns = len(cases.counts)
    marks = [cases.members[name] for name in names if name in cases.members]
    if not cases.members:  # each column of counts is an outcome
        heading = np.repeat(list(cases.counts), len(cases.area))
        marks = [heading == name for name in names]
    marks += [np.tile(group.cases, columns) for group in registry.groups]
    rows = np.tile(kept[cases.area], columns)
    kind, marked = patterns([mark[rows] for mark in marks])
    return CaseKinds(
        area=np.tile((np.cumsum(kept) - 1)[cases.area], columns)[rows],
        year=None if cases.year is None else np.tile(cases.year, columns)[rows],
        kind=kind,
        cases=np.concatenate(list(cases.counts.values()))[rows],
        has_outcome=marked[:, : len(names)],
        in_group=marked[:, len(names) :],
        is_nesting_known=cases.is_list,
    )
