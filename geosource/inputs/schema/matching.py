"""Which labels the terms of `--select`, `--missing`, `--recode` and `--outcome` take in.

A label is taken in only if it lies wholly within the terms: C00-C14 does not take in C00-C97.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from geosource.errors import InputError
from geosource.inputs.audit import examples
from geosource.inputs.instructions import Selection
from geosource.inputs.labels import ages, codes, sexes
from geosource.inputs.labels.dates import decimal_year, year_of, year_spans
from geosource.inputs.labels.numbers import plainly
from geosource.inputs.schema.roles import is_sex, looks_like_age
from geosource.inputs.table import Table

_NUMBER = r"-?\d+(?:\.\d+)?"
_CODE = r"[a-z]+[0-9][0-9.]*"
_DAY = r"\d{4}-\d\d-\d\d"
_TO = r" ?(?:-|\u2013|\.\.) ?"


@dataclass(frozen=True)
class Labels:
    """The distinct values of a column, and what kind they are."""

    values: list[str]
    heading: str = ""
    are_ages: bool = False

    def matching(self, term: str) -> np.ndarray:
        """Which values one term reaches. A range of codes reaches every label that shares any.

        >>> Labels(["C32", "C33", "c34.9", "C35"]).matching("C33-C34").tolist()
        [False, True, True, False]
        """
        wanted = same(term)
        exact = np.array([same(value) == wanted for value in self.values], bool)
        if exact.any():
            return exact
        if wanted.endswith("*"):
            starts = np.array([_starts(value, wanted[:-1]) for value in self.values], bool)
            return starts | self.sharing(_codes_of(term))
        if re.fullmatch(f"{_CODE}{_TO}{_CODE}", wanted):
            return self.sharing(_codes_of(term))
        if ends := re.fullmatch(f"({_DAY}){_TO}({_DAY})", wanted):
            days = np.array([_date_of(value, term) for value in self.values])
            return (decimal_year(ends[1]) <= days) & (days <= decimal_year(ends[2]))
        if ends := re.fullmatch(rf"({_NUMBER})(?:{_TO}({_NUMBER})|\+)", wanted):
            return self._in_range(float(ends[1]), float(ends[2] or "inf"), term)
        if self.are_ages:
            return exact
        return np.array([wanted in map(same, codes.parts(each)) for each in self.values], bool)

    def sharing(self, wanted: list[codes.Interval]) -> np.ndarray:
        """Which values name any of some codes."""
        return np.array(
            [codes.overlap(codes.intervals(each), wanted) for each in self.values], bool
        )

    def _in_range(self, first: float, last: float, term: str) -> np.ndarray:
        """Which numbers, age bands, periods or dates lie in a range. 40-64 takes in 64.5."""
        are_years = first >= 1800 and (last <= 2200 or last == np.inf)
        low, high = np.array(self._extents(are_years), float).reshape(-1, 2).T
        if first.is_integer() and last.is_integer():
            high = np.floor(high)
        inside = (low >= first) & (high <= last)
        astride = (high >= first) & (low <= last) & ~inside
        if inside.any() and not (self.are_ages or are_years):
            astride &= (low > first) | (high < last)  # one that holds the whole range is a total
        elif inside.any():  # it does no harm if other labels hold its share of the range
            astride &= (np.fmax(low, first) < low[inside].min()) | (
                np.fmin(high, last) > high[inside].max()
            )
        if astride.any():
            cut = examples(np.array(self.values)[astride])
            raise InputError(f"The range {term} cuts across {cut}. End it where they end.")
        return np.asarray(inside)

    def _extents(self, are_years: bool) -> list[tuple[float, float]]:
        """The least and the most that each value stands for."""
        spans = dict(zip(self.values, year_spans(self.values, self.heading))) if are_years else {}
        bands = ages.read_bands(self.values) if self.are_ages else {}
        found: list[tuple[float, float]] = []
        for value in self.values:
            text = re.sub(r"(?<=^[89]\d{3})/\d$", "", plainly(value))  # a morphology's behaviour
            is_date = are_years and (len(text) > 5 or not text.isdecimal())
            if span := spans.get(value):
                found.append(span)
            elif is_date and np.isfinite(year := year_of(text)):
                found.append((year, year))
            elif re.fullmatch(_NUMBER, text.replace(",", ".")):
                number = float(text.replace(",", "."))
                is_unknown = self.are_ages and number > ages.OLDEST
                found.append((np.nan, np.nan) if is_unknown else (number, number))
            elif band := bands.get(value):
                found.append((band[0], band[1] - 1))
            else:
                found.append(_numbers_named(text))
        return found


def _numbers_named(label: str) -> tuple[float, float]:
    """The ends of a label such as 140-208, 65+ or `162 Lung`; NaN if it has none."""
    for text in (label, *codes.parts(label)[:1]):
        if ends := re.fullmatch(rf"(\d+(?:\.\d+)?)(?:{_TO}(\d+(?:\.\d+)?)|(\+))?", text):
            return float(ends[1]), np.inf if ends[3] else float(ends[2] or ends[1])
    return np.nan, np.nan


@lru_cache(maxsize=2**16)
def same(value: str) -> str:
    """A value without what does not matter: case, leading zeros, and the dot in a code."""
    value = plainly(value.strip()).casefold()
    if re.fullmatch(_CODE, value):
        return value.replace(".", "")
    return value.lstrip("0") or "0" if value.isdecimal() else value


def _starts(value: str, stem: str) -> bool:
    """Whether a value begins so. Both ends of a range of numbers must."""
    ends = re.fullmatch(rf"(\d[\d.]*){_TO}(\d[\d.]*)", value)
    are_codes = ends and len(ends[1]) == len(ends[2]) and stem.isdecimal()
    texts = ends.groups() if ends and are_codes else [value]
    return all(each.casefold().replace(".", "").startswith(stem.replace(".", "")) for each in texts)


def _codes_of(term: str) -> list[codes.Interval]:
    """The codes that a term names, if it is a code, a range of them, or a code's beginning."""
    term = term.strip().casefold()
    if stem := re.fullmatch(r"([a-z]|[a-z]+[0-9][0-9.]*)\*", term):
        return [codes.interval(stem[1], stem[1])]
    return [*codes.intervals(term)] if re.fullmatch(f"{_CODE}({_TO}{_CODE})?", term) else []


def _date_of(value: str, term: str) -> float:
    day_first, month_first = (decimal_year(value.lower(), order) for order in ("dmy", "mdy"))
    if abs(day_first - month_first) > 0:
        raise InputError(f"{term!r} needs dates that begin with the year. Give a range of years.")
    return float(np.fmin(day_first, month_first))


def matches(table: Table, column: str, selection: Selection, flag: str) -> np.ndarray:
    """Which rows hold one of a selection's terms. For `!=`, so do the rows that hold them in part."""
    positions, distinct = pd.factorize(table.text(column))
    distinct = distinct.to_numpy(object)
    values = list(distinct)
    terms = selection.terms
    if not terms or same(selection.text) in map(same, values):  # one value, with commas in it
        terms = [selection.text]
    roles = {role for role, each in table.account.columns if each == column}
    spelt = sexes.spellings(values) if is_sex(column) or "sex" in roles else {}  # F is female
    labels = Labels(values, column, looks_like_age(column) or "age" in roles)
    hits = {}
    for term in terms:
        sex = spelt.get(term) or sexes.SEXES.get(term.casefold(), "")
        hits[term] = labels.matching(term) | np.array([spelt.get(each) == sex for each in values])
    reached = np.any(list(hits.values()), axis=0)
    wanted = [each for term in terms for each in _codes_of(term)]
    if not selection.keep:  # a wider label would bring back what is to be left out
        reached |= labels.sharing(wanted) & _beyond(values, terms, wanted)
    in_part = reached.copy()
    in_part[reached] = _beyond(list(distinct[reached]), terms, wanted)
    found = reached & ~in_part if selection.keep else reached
    cut = [
        each for each in distinct[in_part] if not codes.lie_within(wanted, codes.intervals(each))
    ]
    if cut or (in_part.any() and not selection.keep):
        table.audit.lose(
            f"{flag}: {examples(cut or distinct[in_part])} in {table.name} lie only partly within "
            f"{selection.text!r}, and were left out."
        )
    if idle := [term for term, hit in hits.items() if not (hit & found).any()]:
        sentence = f"{flag}: no row of {table.name} has {examples(idle)} in {column!r}."
        table.audit.lose(sentence, warn=flag != "--missing")
    stems = tuple(same(term) for term in terms if re.fullmatch(r"[a-z]\d\d", same(term)))
    if finer := [each for each in distinct[~reached] if same(each).startswith(stems)]:
        table.audit.lose(
            f"{flag}: {examples(finer)} in {table.name} did not match. To take in a code's "
            "subdivisions, end it with *."
        )
    return np.asarray(found[positions])


def _beyond(values: list[str], terms: Sequence[str], wanted: list[codes.Interval]) -> np.ndarray:
    """Which labels name some codes that are not wanted, unless a term spells the label out."""
    if not wanted:
        return np.zeros(len(values), bool)
    spelt_out = set(map(same, terms))
    return np.array(
        [
            spelt_out.isdisjoint(map(same, [each, *codes.parts(each)]))
            and not codes.lie_within(codes.intervals(each), wanted)
            for each in values
        ]
    )
