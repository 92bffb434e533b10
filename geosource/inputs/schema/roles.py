"""Strata: the same groups of people, named alike in tables that spell them differently."""

import re
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from geosource.errors import InputError
from geosource.inputs.audit import examples
from geosource.inputs.labels import ages
from geosource.inputs.labels.numbers import MISSING, plainly
from geosource.inputs.names import AGE_NAMES, SEX_NAMES, plain, words
from geosource.inputs.table import Table

SEXES = dict.fromkeys(("m", "male", "males", "men", "man"), "male") | dict.fromkeys(
    ("f", "female", "females", "women", "woman"), "female"
)
UNKNOWN = (
    "", "unknown", "unk", "not known", "not stated", "not specified", "unspecified", "missing",
)  # fmt: skip
_UNKNOWN_AGES = ("ns", "999", "998", "888", "9999", "-1", "-8", "-9", "-99", "-999")
_UNKNOWN_SEXES = ("u", "ns", "9", "99", "-9", "i", "indeterminate")
_NOT_A_STRATUM = {
    "rate", "adjusted", "standardised", "standardized", "median", "mean", "ratio", "percent",
    "sortorder", "type", "typecode", "mother", "maternal", "gestational",
}  # fmt: skip
_MOST_AGE_CODES = 21


def is_age(name: str) -> bool:
    """Whether a stratum is of age."""
    return plain(name) in map(plain, AGE_NAMES)


def is_sex(name: str) -> bool:
    """Whether a stratum is of sex."""
    return plain(name) in SEX_NAMES


def looks_like_age(heading: str) -> bool:
    """Whether a heading speaks of age."""
    return is_age(heading) or not {"age", "ages", "agegroup", "agegrp"}.isdisjoint(words(heading))


def stratum_column(table: Table, name: str, *, needed: bool = True) -> str | None:
    """A stratum's column. Age and sex go by many names, and a label is better than its code.

    If several columns may be it, that is an error when it is `needed`; else the first is given.
    """
    role = "age" if is_age(name) else "sex" if is_sex(name) else name
    if table.is_named(role):
        return table.named(role)
    exact = table.find([name, *{"age": AGE_NAMES, "sex": SEX_NAMES}.get(role, ())])
    if exact and not _are_codes(table.text(exact).head(1000).unique()):
        return table.used(role, exact, "its heading")
    others = [
        each for each in table.frame.columns if each != exact and _may_hold(table, each, role)
    ]
    others.sort(key=lambda each: ("code" in words(each), _are_codes(table.text(each).unique())))
    first = exact or next(iter(others), None)
    if first is None:
        return None
    twins = [each for each in others if each == first or are_twins(table, first, each)]
    if needed and exact is None and len(twins) < len(others):
        raise InputError(
            f"{table.name}: {examples(others)} may each hold the {role}. Name one with "
            f"{table.advice(role)}."
        )
    label = next((each for each in twins if not _are_codes(table.text(each).unique())), first)
    return table.used(
        role, label, "its heading" if label == exact else "its heading and its values"
    )


def _are_codes(values: Collection[str]) -> bool:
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
        return any(value in SEXES for value in values) or set(values) <= {
            "0",
            "1",
            "2",
            "3",
            "9",
            "",
        }
    return bool(
        np.mean([bool(ages.age_band(re.sub(r"[.,]\d+$", "", value))) for value in values]) >= 0.5
    )


def _heads_a_band(heading: str) -> bool:
    """Whether a heading is itself a group of people, as in a wide table: `Age 5 to 9`, `All ages`."""
    said = words(re.sub(r"\(.*?\)|recode.*", "", heading, flags=re.I))
    return any(word.isdecimal() or word in ("all", "total", "working", *SEXES) for word in said)


def levels(table: Table, column: str, *, sex: bool = False) -> pd.Categorical:
    """A column's labels, without regard to case; the sexes are "male" and "female"."""
    labels = pd.Categorical(table.text(column))
    names = [plainly(label).casefold() for label in labels.categories]
    if sex or is_sex(column):
        names = [SEXES.get(name, name) for name in names]
    return relabelled(labels, names)


def relabelled(labels: pd.Categorical, names: Sequence[str]) -> pd.Categorical:
    """Labels with each category renamed; several may get the same name."""
    distinct, codes = np.unique(np.array(names, object), return_inverse=True)
    return pd.Categorical.from_codes(codes[labels.codes], distinct)


def means_unknown(label: str, role: str) -> bool:
    """Whether a label is a usual word or code for an age, a sex or anything else that is not known."""
    codes = {"age": (*MISSING, *_UNKNOWN_AGES), "sex": (*MISSING, *_UNKNOWN_SEXES)}.get(role, ())
    label = plainly(label).casefold()
    return label in codes or label in UNKNOWN or label in (f"unknown {role}", f"{role} unknown")


def unknown_rows(table: Table, column: str, name: str, known: Collection[str] = ()) -> np.ndarray:
    """Which rows do not know their stratum. A code that the populations use is a `known` level."""
    role = "age" if is_age(name) else "sex" if is_sex(name) else name
    labels = levels(table, column, sex=role == "sex")
    unknown = np.array([means_unknown(each, role) for each in labels.categories], bool)
    if role == "sex" and {"male", "female"} <= set(labels.categories):
        unknown |= labels.categories == "0"  # as in ISO 5218; beside codes, it may be a sex
    return np.asarray((unknown & ~labels.categories.isin(known))[labels.codes])


def harmonise(name: str, tables: dict[str, Table]) -> dict[str, pd.Categorical]:
    """One stratum's labels in the tables of "populations", and any "cases" and "rates"."""
    columns = {
        role: stratum_column(table, name) or table.choose(None, (), name, f"the {name} (--strata)")
        for role, table in tables.items()
    }
    found = {role: levels(tables[role], each, sex=is_sex(name)) for role, each in columns.items()}
    listed = {role: set(labels.categories) for role, labels in found.items()}
    people = listed["populations"]
    alike = listed.get("cases", people) <= people <= listed.get("rates", people)
    if is_sex(name):
        _check_sex_codes(tables, columns, listed)
    if is_age(name):
        for role, table in tables.items():
            _check_age_codes(
                table,
                columns[role],
                listed[role],
                role,
                alike=alike,
                files=len({each.name for each in tables.values()}),
            )
    if not is_age(name) or alike:
        return found
    names = [table.name for table in tables.values()]
    bands = [
        ages.table_bands(labels.categories, table_name, complete=role != "cases")
        for (role, labels), table_name in zip(found.items(), names)
    ]
    common = dict(zip(found, ages.align(bands, names)))
    if "rates" in common and len(set(common["rates"].values())) < len(common["rates"]):
        merged = pd.Series(common["rates"]).loc[lambda each: each.duplicated()]
        raise InputError(
            f"Age bands cannot be aligned: {tables['rates'].name} has several rates within "
            f"{examples(merged)}. "
            "Give rates for bands at least as wide as those of the populations and cases."
        )
    return {
        role: relabelled(labels, [common[role][each] for each in labels.categories])
        for role, labels in found.items()
    }


def _check_sex_codes(
    tables: dict[str, Table], columns: dict[str, str], listed: dict[str, set[str]]
) -> None:
    """Registries write 1 for male and some censuses 1 for female, so codes are never guessed."""
    coded = [role for role, labels in listed.items() if _are_codes(labels)]
    if coded and len(coded) < len(tables):
        table = tables[coded[0]]
        column = columns[coded[0]]
        raise InputError(
            f"{table.name} has codes for sex in {column!r}, and publishers differ on which is male. "
            f"Say which, like {table.option('recode', f'{column}:1=male,2=female')}."
        )
    if coded and len({table.name for table in tables.values()}) > 1:
        tables["populations"].audit.warn(
            "Codes for sex were taken to mean the same in every file. Registries write 1 for male, "
            "and some censuses 1 for female; if yours differ, give --recode."
        )


def _check_age_codes(
    table: Table, column: str, labels: set[str], role: str, *, alike: bool, files: int
) -> None:
    """Stop, or warn, where small whole numbers may be codes for age groups and not years."""
    if files == 1 or column in table.traits.codings or not _are_codes(labels):
        return
    numbers = sorted(int(label) for label in labels if label and label != "99")
    if not numbers or numbers[-1] > _MOST_AGE_CODES:
        return
    grouped = re.search("group|grp|band|code|cat|class", plain(column))
    every_code = role != "cases" and numbers[0] <= 1 and numbers[-1] >= 17
    message = (
        f"{table.name}, column {column!r} runs from {numbers[0]} to {numbers[-1]}, and may hold codes "
        f"for age groups or years of age. Say which with {table.option('recode', f'{column}:seer')} "
        "(0 is under 1, and 1 is 1-4), :five-year (1 is 0-4) or :years."
    )
    mostly_old = role == "cases" and not alike and _median_code(table, column) >= 11
    if not alike and (grouped or every_code or (mostly_old and numbers[-1] in (17, 18))):
        raise InputError(message)
    if every_code or mostly_old:
        table.audit.warn(message)


def _median_code(table: Table, column: str) -> float:
    return float(np.nanmedian(table.numbers_or_nan(column)))
