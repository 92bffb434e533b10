"""Cases and controls: who is which, their matched sets, and where they lived."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely

from geosource.errors import InputError
from geosource.inputs import places
from geosource.inputs.audit import counted, examples
from geosource.inputs.labels.numbers import plainly
from geosource.inputs.names import plain
from geosource.inputs.places.heaps import warn_of_heaps
from geosource.inputs.schema.repeats import id_column
from geosource.inputs.schema.roles import are_twins
from geosource.inputs.table import Table
from geosource.space.ground import Ground

MOST_PEOPLE = 2_000_000
PERSON_ID_NAMES = ("id", "person_id", "persid", "patient_id", "case_id", "subject")
CASE_NAMES = ("case", "is_case", "case_control", "case_status", "caco", "case_ctrl", "status")
_OF_SURVIVAL = re.compile("surviv|death|died|dead|vital|follow|censor|^f?u?time$")
_CASE = ("1", "true", "t", "yes", "y", "case")
_CONTROL = ("0", "false", "f", "no", "n", "control")


@dataclass(frozen=True)
class People:
    """People, and their addresses. Without histories, each has one."""

    table: Table
    is_case: np.ndarray
    ground: Ground
    xy: np.ndarray  # (address, 2) on the plane
    owner: np.ndarray  # each address's person
    share: np.ndarray  # each address's weight; a person's add up to 1
    dates: np.ndarray | None = None  # (address, 2): when the stay began and ended
    stays: pd.DataFrame | None = None  # every stay of the histories and its weight, for audit

    def __len__(self) -> int:
        return len(self.table)

    @property
    def main_address(self) -> np.ndarray:
        """Each person's address with most weight."""
        return np.asarray(pd.Series(self.share).groupby(self.owner).idxmax())

    def take(self, rows: np.ndarray) -> "People":
        """Some people, in this order, with their addresses in the same order."""
        rank = np.full(len(self), -1)
        rank[rows] = np.arange(len(rows))
        kept = np.flatnonzero(rank[self.owner] >= 0)
        kept = kept[np.argsort(rank[self.owner[kept]], kind="stable")]
        return replace(
            self,
            table=self.table.take(rows),
            is_case=self.is_case[rows],
            xy=self.xy[kept],
            owner=rank[self.owner[kept]],
            share=self.share[kept],
            dates=None if self.dates is None else self.dates[kept],
        )

    def without(self, rows: np.ndarray, reason: str, *, warn: bool = True) -> "People":
        """The people less some, who are counted as left out."""
        self.table.without(rows, reason, warn=warn)
        return self.take(np.flatnonzero(~rows))

    def record_totals(self) -> None:
        """Put the numbers of cases and controls in the account of their file."""
        sizes = {"cases": self.is_case.sum(), "controls": (~self.is_case).sum()}
        self.table.account.totals |= sizes

    def mean(self, values: np.ndarray) -> np.ndarray:
        """Each person's weighted mean of a value by address."""
        return np.bincount(self.owner, self.share * values, len(self))


def with_ids(table: Table, column: str | None) -> Table:
    """A table of people with its ids. The names of areas are not taken for them."""
    if len(table) > MOST_PEOPLE:
        raise InputError(
            f"{table.name} is past the limit of {MOST_PEOPLE:,} people. Use a sample of the controls."
        )
    column = table.find_ids(column, PERSON_ID_NAMES)
    other = column or (None if table.is_named("id") else id_column(table, None))
    if other:
        table = table.without(_copies(table, other), "the same person as an earlier row")
    if column:
        return table.labelled(column)
    if other and (again := table.text(other)[~table.is_missing(other)].duplicated().sum()):
        table.audit.warn(
            f"{table.name}: {counted(again, 'row repeats', 'rows repeat')} an earlier {other!r}, and each was counted "
            "as a person. If they are the same people, keep one row for each with --select."
        )
    return table


def _copies(table: Table, ids: str) -> np.ndarray:
    """The rows that repeat an earlier one in its id and in everything else."""
    copies = table.text(ids).duplicated(keep=False).to_numpy(bool) & ~table.is_missing(ids)
    if copies.any():
        rows = table.take(copies)
        shapes = "" if rows.geometry is None else shapely.to_wkb(rows.geometry)
        copies[copies] = rows.frame.astype(str).assign(**{"": shapes}).duplicated()
    return copies


def read_status(
    table: Table, case: str | None, control: tuple[str, ...]
) -> tuple[Table, np.ndarray]:
    """The people whose status is known, and which are cases, by `--case COL` or `COL=VALUE`."""
    name, _, value = (case, "", "") if case and table.find([case]) else (case or "").partition("=")
    column = table.choose(name, CASE_NAMES, "--case COL or --case COL=VALUE", "who is a case")
    if not (name or table.is_named("case")):
        _check_guess(table, column)
    table = table.without(
        table.is_missing(column) & (table.text(column).str.lower() != "none").to_numpy(),
        "no case status",
    )
    text = table.text(column).str.lower().str.replace(r"\.0+$", "", regex=True)
    text = text.replace({each: plainly(each) for each in text.unique() if "e+" in each})
    is_case = text.isin([value.strip().lower()] if value else _CASE).to_numpy()
    if value and not is_case.any():
        raise InputError(
            f"{table.name} has no cases: {column!r} holds {examples(text)}, never {value!r}. "
            "Check --case."
        )
    if unseen := [each for each in control if not (text == each.lower()).any()]:
        raise InputError(
            f"--control: {column!r} holds {examples(text)}, never {unseen[0]!r}. Check its spelling."
        )
    if control:
        neither = ~is_case & ~text.isin([each.lower() for each in control]).to_numpy()
        return table.without(neither, "neither a case nor a control"), is_case[~neither]
    controls = text[~is_case].mode()[:1] if value else _CONTROL
    cure = (
        f"Name the cases with --case {column}=VALUE, and if there are more than two values the "
        "controls with --control."
    )
    table.check(
        ~is_case & ~text.isin(controls).to_numpy(),
        column,
        "a value marks neither a case nor a control",
        cure,
    )
    return table, is_case


def _check_guess(table: Table, column: str) -> None:
    """Say which column was taken for case status. In a registry, `status` is alive or dead."""
    sentence = f"{table.name}: {column!r} was taken as case status."
    rivals = [each for name in CASE_NAMES[:-1] if (each := table.find([name])) and each != column]
    if rivals and not are_twins(table, column, rivals[0]):
        table.audit.warn(f"{sentence} If it is {rivals[0]!r}, which differs, give --case.")
        return
    if plain(column) != "status" or table.text(column).str.lower().isin(["case", "control"]).any():
        table.audit.note(sentence)
        return
    others = [each for each in table.frame.columns.drop_duplicates(keep=False) if each != column]
    if signs := [
        each for each in others if _OF_SURVIVAL.search(plain(each)) or _may_be_status(table, each)
    ]:
        raise InputError(
            f"{table.name}: {column!r} may be vital status, since there is also {signs[0]!r}. Name the "
            "column that says who is a case with --case."
        )
    table.audit.warn(f"{sentence} If it is vital status or another kind, give --case.")


def _may_be_status(table: Table, column: str) -> bool:
    values = set(table.text(column).str.lower().unique()) - {""}
    worded = re.search("case|control|^cc$|disease|outcome|cancer", plain(column))
    return {"case", "control"} <= values or (len(values) == 2 and bool(worded))


def at_one_address(table: Table, is_case: np.ndarray, x: str | None, y: str | None) -> People:
    """People at the place that their own row gives."""
    table = places.placed(table, x, y)
    is_case = is_case[places.why_unplaced(table) == ""]
    table = places.located(table)
    xy = places.point_coordinates(table)
    warn_of_heaps(table, xy, is_case)
    ground = Ground.under(xy, table.crs)
    return People(
        table,
        is_case,
        ground,
        ground.xy_to_plane(xy, table.crs),
        np.arange(len(xy)),
        np.ones(len(xy)),
    )


def check_both_groups(people: People) -> None:
    """Stop unless there are cases and controls."""
    people.record_totals()
    if people.is_case.all() or not people.is_case.any():
        lacking = "controls" if people.is_case.all() else "cases"
        raise InputError(
            f"{people.table.name} has no {lacking} that can be used. Check --case, and any --radius."
        )


def in_matched_sets(people: People, name: str) -> tuple[People, np.ndarray]:
    """The people in sets with one case and some controls, set by set, and each one's set."""
    column = people.table.column(name, "--matched-by")
    people = people.without((people.table.text(column) == "").to_numpy(), "no matched set")
    sets = pd.factorize(people.table.text(column), sort=True)[0]
    cases = np.bincount(sets, people.is_case)
    sizes = np.bincount(sets)
    cure = (
        "Each set needs exactly one. For frequency matching, give the column as --covariate "
        "COL:category."
    )
    people.table.check(cases[sets] > 1, column, "a matched set has several cases", cure)
    for lacking, reason in ((cases == 0, "no case"), (cases == sizes, "no control")):
        people = people.without(lacking[sets], f"its matched set has {reason}")
        sets = sets[~lacking[sets]]
    order = np.argsort(sets, kind="stable")
    return people.take(order), np.unique(sets[order], return_inverse=True)[1]
