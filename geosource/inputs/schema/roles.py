"""Which column of a table holds a stratum or the date: by its heading, or else by its labels."""

import re
from collections.abc import Collection

import numpy as np

from geosource.errors import InputError
from geosource.inputs.audit import examples
from geosource.inputs.labels import ages, sexes
from geosource.inputs.labels.dates import are_dates, year_of, year_spans
from geosource.inputs.labels.wording import means_unknown, sounds_like_total
from geosource.inputs.names import AGE_NAMES, SEX_NAMES, plain, words
from geosource.inputs.table import Table, as_text

_DATE_NAMES = ("year", "date", "census_year", "census", "time", "time_period")
_DATE_WORDS = {"year", "years", "yr", "yearly", "period", "date"}
_NOT_A_STRATUM = {
    "rate", "adjusted", "standardised", "standardized", "median", "mean", "ratio", "percent",
    "sortorder", "type", "typecode", "mother", "maternal", "gestational",
}  # fmt: skip
_MOST_AGES = 150
_MOST_DATES = 600
_LONGEST_PERIOD = 10  # years that one count may span; a longer one is a cohort's
_MOST_YEARS = 60  # of censuses; more are years of birth


def is_age(name: str) -> bool:
    """Whether a stratum is of age."""
    return plain(name) in map(plain, AGE_NAMES)


def is_sex(name: str) -> bool:
    """Whether a stratum is of sex."""
    return plain(name) in SEX_NAMES


def role_of_stratum(name: str) -> str:
    """ "age" or "sex" for any of their names; else the stratum's own."""
    if is_age(name):
        return "age"
    return "sex" if is_sex(name) else name


def looks_like_age(heading: str) -> bool:
    """Whether a heading speaks of age."""
    return is_age(heading) or not {"age", "ages", "agegroup", "agegrp"}.isdisjoint(words(heading))


def stratum_column(table: Table, name: str, *, needed: bool = True) -> str | None:
    """A stratum's column. Age and sex go by many names, and a label is better than its code.

    If several columns may be it, that is an error when it is `needed`; else the first is given.
    """
    role = role_of_stratum(name)
    if table.is_named(role):
        return table.named(role)
    exact = table.find([name, *{"age": AGE_NAMES, "sex": SEX_NAMES}.get(role, ())])
    if exact and not are_codes(as_text(table.frame[exact].head(1000)).unique()):
        return table.used(role, exact, "its heading")
    others = [
        each for each in table.frame.columns if each != exact and _may_hold(table, each, role)
    ]
    others.sort(key=lambda each: ("code" in words(each), are_codes(table.text(each).unique())))
    first = exact or next(iter(others), None)
    if first is None:
        return _by_content(table, role) if role in ("age", "sex") else None
    twins = [each for each in others if each == first or are_twins(table, first, each)]
    if needed and exact is None and len(twins) < len(others):
        raise InputError(
            f"{table.name}: {examples(others)} may each hold the {role}. Name one with "
            f"{table.advice(role)}."
        )
    label = next((each for each in twins if not are_codes(table.text(each).unique())), first)
    return table.used(
        role, label, "its heading" if label == exact else "its heading and its values"
    )


def are_codes(values: Collection[str]) -> bool:
    """Whether some labels are all whole numbers, or blank."""
    return all(re.fullmatch(r"(-?\d{1,9})?", value) for value in values)


def are_twins(table: Table, first: str, second: str) -> bool:
    """Whether two columns say the same thing, as a code and its label do."""
    pairs = table.frame[[first, second]].drop_duplicates()
    return not (pairs[first].duplicated().any() or pairs[second].duplicated().any())


def _may_hold(table: Table, heading: str, role: str) -> bool:
    said = set(words(heading))
    if role not in ("age", "sex"):
        rest = " ".join(words(heading)).removeprefix(" ".join(words(role)))
        return (
            bool(words(role))
            and bool(re.fullmatch(r"( \d+ categories)?( code| name| label)?", rest))
            and said >= set(words(role))
        )
    speaks = looks_like_age(heading) if role == "age" else not said.isdisjoint(SEX_NAMES)
    if not speaks or said & _NOT_A_STRATUM or _heads_a_band(heading):
        return False
    values = [value.casefold() for value in table.text(heading).unique()[:200]]
    if role == "sex":
        return bool(sexes.spellings(values)) or set(values) <= {"0", "1", "2", "3", "9", ""}
    whole_years = [re.sub(r"[.,]\d+$", "", value) for value in values]
    bands = ages.read_bands(whole_years)
    return 2 * sum(each in bands for each in whole_years) >= len(values)


def _heads_a_band(heading: str) -> bool:
    """Whether a heading is itself a group of people, as in a wide table: `Age 5 to 9`, `All ages`."""
    said = words(re.sub(r"\(.*?\)|recode.*", "", heading, flags=re.I))
    return any(
        word.isdecimal() or word in ("all", "total", "working", *sexes.SEXES) for word in said
    )


def _by_content(table: Table, role: str) -> str | None:
    """The one column whose labels are the two sexes, or bands of every age, whatever its heading."""
    for known_role, column in table.account.columns:
        if known_role == role and column in table.frame:  # before a selection left fewer labels
            return column
    found = [
        column
        for column in table.free_columns()
        if _NOT_A_STRATUM.isdisjoint(words(column)) and not _begins_with_numbers(table, column)
        if _are_all_the(role, table.sample(column))
    ]
    if not found or not all(are_twins(table, found[0], other) for other in found[1:]):
        return None
    return table.used(role, found[0], "its values")


def _begins_with_numbers(table: Table, column: str) -> bool:
    return all(str(each).replace(".", "").isdecimal() for each in table.top.frame[column].tolist())


def _are_all_the(role: str, labels: list[str]) -> bool:
    if role == "sex":
        labels = [
            each
            for each in labels[:9]
            if not (means_unknown(each, role) or sounds_like_total(each))
        ]
        spelt = sexes.spellings(labels) if len(labels) <= 3 else {}
        is_plain = all(len(each) > 1 or each.casefold() in "mf" for each in spelt)
        return len(set(spelt.values())) == 2 and (is_plain or len(labels) == 2)
    if len(labels) > _MOST_AGES or are_codes(labels):
        return False
    bands = list(ages.read_bands(labels).values())
    is_open = any(low >= 60 and high == np.inf for low, high in bands)
    return len(bands) > 2 and is_open and not ages.left_out(bands)


def date_column(table: Table, taken: Collection[str] = ()) -> str | None:
    """The column of dates in a table of counts: by its heading, or else by its labels alone.

    The table's ids must be those of its rows' areas.
    """
    if table.is_named("date") or table.find(_DATE_NAMES):
        return table.role("date", _DATE_NAMES)
    unheaded = []
    for column in table.free_columns():
        said = set(words(column))
        labels = table.sample(column)
        if column in taken or "birth" in said or len(labels) > _MOST_DATES:
            continue
        dated = are_dates(labels, column)
        if said & _DATE_WORDS and np.mean(dated) >= 0.5:
            return table.used("date", column, "its heading and its values")
        dates = [label for label, is_date in zip(labels, dated) if is_date]
        if len(dates) > 1 and _may_date_counts(table, column, dates):
            unheaded.append(column)
    if not unheaded:
        return None
    column = max(unheaded, key=lambda each: len(table.sample(each)))
    table.audit.warn(
        f"{table.name}: {column!r} was taken as the date of each count. If it holds years of birth "
        f"or the like, give {table.option('column', 'date=')}."
    )
    return table.used("date", column, "its values")


def _may_date_counts(table: Table, column: str, dates: list[str]) -> bool:
    """Whether dates recur from area to area, and are too few years to be those of birth."""
    if len(dates) > len(table) / 2 or len(set(map(year_of, dates))) > _MOST_YEARS:
        return False
    if any(span and span[1] - span[0] >= _LONGEST_PERIOD for span in year_spans(dates, column)):
        return False
    others = table.text(column)[~table.text(column).isin(dates)].value_counts()
    slips = sum(rows for label, rows in others.items() if not sounds_like_total(label))
    if slips > len(table) / 10:  # fewer will be refused, as dates that cannot be read
        return False
    return bool(table.text(column).groupby(table.ids).nunique().max() > 1)
