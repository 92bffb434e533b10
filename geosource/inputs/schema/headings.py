"""Populations with a column for each age band, sex or year, made long."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geosource.errors import InputError
from geosource.inputs.audit import Audit, examples
from geosource.inputs.labels import ages
from geosource.inputs.labels import extents as labels
from geosource.inputs.names import plain, words
from geosource.inputs.schema import roles as strata
from geosource.inputs.schema import selection
from geosource.inputs.table import Table
from geosource.inputs.traits import Traits

_SEX = r"females?|males?|women|men|f|m"
_SEXED = re.compile(rf"({_SEX})(?![a-z])[\W_]*?(?=[<>\u2265a-z\d]|$)(.*)")
_PREFIX = re.compile(r"^(?:population|pop|persons|people|total|sex|gender)[\W_]*(?=.)")
_UNIT = re.compile(r"(?<=.)[ _](number|count)$")
_NO_HEAD_COUNT = re.compile(r"margin|annotation|percent|%|ratio\b|median|\bmean\b|\bmoe\b")
_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")
_OF_PEOPLE = re.compile(
    r"(mid|x|y|yr|year|tot|cases|deaths|(total)?pop(ulation)?(est|estimate)?|persons|estimate)*"
)
_TOTAL = re.compile(r"total|^tot_?pop|allages|allpersons|allusualresidents|^all$|^population$")


@dataclass(frozen=True)
class Group:
    """Whom a column counts. What its heading does not say is ""."""

    sex: str = ""
    age: str = ""
    year: str = ""


def wide_columns(table: Table, *, by_sex_only: bool = False) -> dict[str, Group]:
    """The columns that between them count everybody once, for each year. Empty if the table is long.

    With `by_sex_only`, columns by sex are better than columns by age alone.
    """
    found = {
        column: group
        for column in table.frame.columns.drop_duplicates()
        if (group := _group(table.description(column).lower())) is not None
    }
    if strata.stratum_column(table, "age", needed=False):
        found = {column: group for column, group in found.items() if not group.age}
    options = [
        _covering(
            table,
            {
                column: each
                for column, each in found.items()
                if each.age and bool(each.sex) == sexed
            },
        )
        for sexed in (True, False)
    ]
    by_age = max(options, key=_ages_covered)  # by sex too, unless those are for only some ages
    by_sex = {column: each for column, each in found.items() if each.sex and not each.age}
    by_year = {column: each for column, each in found.items() if not (each.sex or each.age)}
    by_sex = by_sex if len({each.sex for each in by_sex.values()}) == 2 else {}
    if by_sex and by_sex_only and not any(each.sex for each in by_age.values()):
        by_age = {}
    columns = next((each for each in (by_age, by_sex, by_year) if len(each) > 1), {})
    return _distinct(table, columns)


def is_of_a_year(heading: str) -> bool:
    """Whether a heading is of everybody in one year."""
    group = _group(heading.lower())
    return group is not None and not (group.sex or group.age)


def adds_up_to(table: Table, columns: dict[str, Group], total: str) -> bool:
    """Whether some columns come to another, within 1%."""
    people = sum(np.nansum(table.numbers_or_nan(each)) for each in columns)
    return bool(np.isclose(np.nansum(table.numbers_or_nan(total)), people, rtol=0.01))


def selected(table: Table, columns: dict[str, Group]) -> dict[str, Group]:
    """The columns that `--select` keeps, by the sex, age or year in their headings."""
    groups = pd.DataFrame([vars(each) for each in columns.values()], index=list(columns))
    groups = groups.loc[:, (groups != "").any()]
    quiet = replace(table.reader, audit=Audit())
    headings = Table(table.name, groups, quiet, traits=Traits(pending=table.traits.pending))
    kept = selection.completed(headings).frame.index
    for warning in quiet.audit.warnings:
        table.audit.warn(warning)
    return {column: columns[column] for column in kept}


def _group(heading: str) -> Group | None:
    """
    >>> _group("estimate!!total:!!male:!!18 and 19 years"), _group("population_2015")
    (Group(sex='male', age='18-19', year=''), Group(sex='', age='', year='2015'))
    """
    if _NO_HEAD_COUNT.search(heading):
        return None
    years = _YEAR.findall(heading)
    year = years[0] if len(years) == 1 else ""
    heading = heading.replace(year, "").strip(" _-") if year else heading
    sex = age = ""
    parts = [part.strip(" :") for part in re.split(r"!!|;", heading)]
    for part in (_UNIT.sub("", part) for part in parts):
        part = re.sub(rf"^(.*?)[ _]+({_SEX})$", r"\2 \1", _PREFIX.sub("", part))
        if sexed := _SEXED.fullmatch(part):
            sex = strata.SEXES[sexed[1]]
            part = sexed[2]
        if band := ages.age_band(part):
            age = ages.describe(band)
        elif (not sexed and "citizen" in part) or (
            sexed and part and not (_OF_PEOPLE.fullmatch(plain(part)) or _TOTAL.search(plain(part)))
        ):  # only some of the people
            return None
    if age or sex or (year and _OF_PEOPLE.fullmatch(plain(heading))):
        return Group(sex, age, year)
    return None


def _ages_covered(columns: dict[str, Group]) -> int:
    extents = labels.age_extents(sorted({each.age for each in columns.values()}))
    youngest = min(map(min, extents.values()), default=ages.OLDEST)
    return len(frozenset().union(*extents.values()) & frozenset(range(youngest, 85)))


def _covering(table: Table, columns: dict[str, Group]) -> dict[str, Group]:
    """The columns less those, such as 16+ or 18-64, whose people are in finer bands too."""
    kept: dict[str, Group] = {}
    for sex in dict.fromkeys(each.sex for each in columns.values()):
        bands = list(dict.fromkeys(each.age for each in columns.values() if each.sex == sex))
        extents = labels.age_extents(bands)
        cover = labels.finest_cover(extents)
        if cover is None:
            outer = [bands[each] for each in labels.outermost(extents)]
            ages.table_bands(outer, table.name, complete=True)  # which names the overlap
        chosen = {bands[each] for each in cover or ()}
        kept |= {
            column: each
            for column, each in columns.items()
            if each.sex == sex and each.age in chosen
        }
    return {column: each for column, each in columns.items() if column in kept}


def _distinct(table: Table, columns: dict[str, Group]) -> dict[str, Group]:
    """The columns less copies. Two that differ, under one group's name, cannot be told apart."""
    first: dict[Group, str] = {}
    role = "observed" if table.account.option == "cases" else "population"
    for column, group in columns.items():
        other = first.setdefault(group, column)
        table.find([column])  # refuses a heading that stands twice
        if other != column and not table.text(other).equals(table.text(column)):
            raise InputError(
                f"{table.name}: {other!r} and {column!r} seem to count the same people, but differ. "
                f"Name the one column to use with {table.advice(role)}."
            )
    if len({bool(group.year) for group in first}) > 1:
        first = {group: column for group, column in first.items() if group.year}
    return {column: group for group, column in first.items()}


def total_column(table: Table, columns: dict[str, Group]) -> str | None:
    """The first other column that is headed as everybody."""
    others = (each for each in table.frame.columns if each not in columns)
    headed = (each for each in others if _TOTAL.search(plain(table.description(each))))
    return next(
        (each for each in headed if _is_of_everybody(table.description(each).lower())), None
    )


def _is_of_everybody(heading: str) -> bool:
    return (
        _group(heading) is None
        and not _NO_HEAD_COUNT.search(heading)
        and set(words(heading)).isdisjoint(("deaths", "cases", "area"))
    )


def lengthened(
    table: Table, columns: dict[str, Group], where: str, name: str = "population"
) -> tuple[Table, np.ndarray]:
    """A row for each row and column, and the row that each came from. Any total is only checked."""
    total = total_column(table, columns)
    kinds = [kind for kind, said in vars(next(iter(columns.values()))).items() if said]
    if total and "year" not in kinds and not adds_up_to(table, columns, total):
        table.audit.warn(
            f"{table.name}: the {kinds[-1]} columns do not add up to {total!r}. Check that each was recognised."
        )
    columns = selected(table, columns)
    people = np.column_stack([table.counts(column) for column in columns])
    groups = list(columns.values())
    first = next(iter(columns))
    last = list(columns)[-1]
    role, noun = ("population", "people") if name == "population" else ("observed", name)
    table.used(role, f"{first} to {last}", f"{len(columns)} headings by {' and '.join(kinds)}")
    table.audit.note(
        f"{table.name}: {len(columns)} columns were read as {noun} by {' and '.join(kinds)}, from "
        f"{first!r} to {last!r}."
    )
    others = [each for each in table.frame.columns if each not in columns and each != total]
    counted = [each for each in others if each != where and _group(table.description(each).lower())]
    others = [
        each
        for each in others
        if each not in counted and (each == where or each not in table.traits.descriptions)
    ]
    numbered = [
        each
        for each in others
        if re.search(r"(?<!\d)\d{1,3}(?!\d)", each) and each != where
        if not _NO_HEAD_COUNT.search(each.lower())
    ]
    if "age" in kinds and (
        unread := [each for each in numbered if table.numeric_share(each) > 0.5]
    ):
        table.audit.warn(
            f"{table.name}: {examples(unread)} were not read as ages. If they are, head them like 5-9 or 85+."
        )
    rows = np.repeat(np.arange(len(table)), len(columns))
    kept = [each for each in others if plain(each) not in (*kinds, name)]
    if "sex" in kinds:  # such as WA_MALE, a part of TOT_MALE
        kept = [
            each for each in kept if strata.SEXES.keys().isdisjoint(words(each)) or each == where
        ]
    long = replace(table, frame=table.frame[kept]).take(rows)
    added = {kind: _tiled([getattr(group, kind) for group in groups], len(table)) for kind in kinds}
    return replace(long, frame=long.frame.assign(**added, **{name: people.ravel()})), rows


def _tiled(values: list[str], times: int) -> pd.api.extensions.ExtensionArray:
    return pd.array(values, "string[pyarrow]").take(np.tile(np.arange(len(values)), times))
