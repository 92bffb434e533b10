"""Tables of reference rates."""

import re
from collections.abc import Sequence

import numpy as np

from geosource.errors import InputError
from geosource.inputs.audit import examples
from geosource.inputs.labels.wording import sounds_like_total
from geosource.inputs.names import plain
from geosource.inputs.records import strata
from geosource.inputs.schema import roles
from geosource.inputs.schema.propose import PEOPLE_NAMES
from geosource.inputs.table import Table

_ABOUT_A_RATE = re.compile("lower|upper|confidence|interval|error|[lu]ci$")


def rows_of_outcomes(table: Table, names: Sequence[str]) -> dict[str, np.ndarray]:
    """Which rows hold each outcome's rates, by the column `outcome`. Capitals do not matter."""
    column = table.role("outcome", ["outcome"])
    labels = table.text(column).str.casefold() if column else None
    if labels is None or (len(names) == 1 and labels.nunique() == 1):
        if len(names) > 1:
            raise InputError(
                f"--rates holds one disease's rates. For several, give {table.name} a column "
                f"`outcome` with their names, or name it with {table.advice('outcome')}."
            )
        return {names[0]: np.ones(len(table), bool)}
    rows = {name: (labels == name.casefold()).to_numpy(bool) for name in names}
    if lacking := [name for name in names if not rows[name].any()]:
        raise InputError(
            f"{table.name} has no rates of {examples(lacking)}: {column!r} holds "
            f"{examples(table.text(str(column)), 8)}. Name the outcomes alike, or for one outcome "
            f"pick its rates with {table.option('select', f'{column}=NAME')}."
        )
    return rows


def of_outcomes(table: Table, names: Sequence[str]) -> Table:
    """A table of rates less those of outcomes that are not studied."""
    is_studied = np.any(list(rows_of_outcomes(table, names).values()), axis=0)
    return table.without(~is_studied, "the rate of another outcome", warn=False)


def rows_by_stratum(table: Table, names: tuple[str, ...]) -> Table:
    """A table of rates less those for everybody, and those for people whose stratum is unknown."""
    for name in names:
        if column := roles.stratum_column(table, name):
            labels = strata.levels(table, column)
            totals = np.array(
                [
                    sounds_like_total(each) or (each == "t" and roles.is_sex(name))
                    for each in labels.categories
                ]
            )
            rows = totals[labels.codes]
            if roles.is_age(name):
                rows |= strata.unknown_rows(table, column, name)
            if not rows.all():
                table = table.without(rows, f"not the rate of one {name}", warn=False)
    return table


def read_rates(table: Table, per: int | None) -> np.ndarray:
    """Each row's cases per person and year: from a rate, or from cases and a population."""
    headings = [each for each in table.frame.columns if not _ABOUT_A_RATE.search(plain(each))]
    named = [[each for each in headings if word in plain(each)] for word in ("rate", "incidence")]
    candidates = named[0] or named[1]
    if len(candidates) > 1 and not (table.is_named("rate") or table.find(["rate"])):
        raise InputError(
            f"{table.name} has several columns of rates: {examples(candidates)}. Name one with "
            f"{table.advice('rate')}."
        )
    column = table.role("rate", ["rate", *candidates])
    if column is None:
        what = "the rates (or give the columns cases and population)"
        if not (table.is_named("observed") or table.find(("cases", "deaths"))):
            table.choose(None, (), "rate", what)
        cases = table.counts(table.choose(None, ("cases", "deaths"), "observed", "the cases"))
        people = table.counts(table.choose(None, PEOPLE_NAMES, "population", "the people"))
        cure = f"Leave the row out with {table.option('select', 'COLUMN!=VALUE')}."
        table.check(people == 0, None, "the population is zero", cure)
        return cases / people
    rates = table.counts(column)
    stated = re.search(r"per(10+)(k?)(?:population|people|persons?(?:years?)?)?$", plain(column))
    if per is None and stated:
        per = int(stated[1]) * (1000 if stated[2] else 1)
    if per is None:
        table.check(
            rates > 1,
            column,
            "the rate is above 1",
            "If rates are per 100,000, give --rates-per 100000.",
        )
        table.audit.warn(
            f"{table.name}: rates were taken as per person and year. If not, give --rates-per."
        )
    table.audit.note(f"{table.name}: {column!r} was read as cases per {per or 1:,} person-years.")
    return rates / (per or 1)
