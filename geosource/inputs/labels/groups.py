"""Whom a column of a wide table counts, as its heading says: a sex, an age band or a year."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import takewhile

from geosource.inputs.labels import ages, sexes
from geosource.inputs.labels.dates import YEAR
from geosource.inputs.names import plain, words

_SEX = "|".join(sorted(sexes.SEXES, key=len, reverse=True))
_SEXED = re.compile(rf"({_SEX})(?![^\W\d_])[\W_]*?(?=[<>\u2265a-z\d]|$)(.*)")
_PREFIX = re.compile(r"^(?:population|pop|persons|people|totale?|sex|gender)[\W_]*(?=.)")
_UNIT = re.compile(r"(?<=.)[ _](number|count)$")
_NO_HEAD_COUNT = re.compile(r"margin|annotation|percent|%|ratio\b|median|\bmean\b|\bmoe\b")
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


def group_of(heading: str) -> Group | None:
    """The group that a heading plainly names, with no word left unexplained.

    >>> group_of("Estimate!!Total:!!Male:!!18 and 19 years"), group_of("population_2015")
    (Group(sex='male', age='18-19', year=''), Group(sex='', age='', year='2015'))
    """
    heading = heading.lower()
    if _NO_HEAD_COUNT.search(heading):
        return None
    heading, year = _without_year(heading)
    sex = age = ""
    parts = [part.strip(" :") for part in re.split(r"!!|;", heading)]
    for part in (_UNIT.sub("", part) for part in parts):
        part = re.sub(rf"^(.*?)[ _]+({_SEX})$", r"\2 \1", _PREFIX.sub("", part))
        if sexed := _SEXED.fullmatch(part):
            sex = sexes.SEXES[sexed[1]]
            part = sexed[2]
        is_everybody = _OF_PEOPLE.fullmatch(plain(part)) or _TOTAL.search(plain(part))
        if band := ages.age_band(part):
            age = ages.describe(band)
        elif not is_everybody if sexed else "citizen" in part:
            return None
    if age or sex or (year and _OF_PEOPLE.fullmatch(plain(heading))):
        return Group(sex, age, year)
    return None


def _without_year(heading: str) -> tuple[str, str]:
    years = YEAR.findall(heading)
    if len(years) != 1:
        return heading, ""
    return heading.replace(years[0], "").strip(" _-"), years[0]


def may_count_people(heading: str) -> bool:
    """Whether a heading is not that of a percentage, an average or a margin of error."""
    return not _NO_HEAD_COUNT.search(heading.lower())


def is_of_everybody(heading: str) -> bool:
    """Whether a heading is that of a total of people."""
    return (
        bool(_TOTAL.search(plain(heading)))
        and group_of(heading) is None
        and may_count_people(heading)
        and not names_a_sex(heading)
        and set(words(heading)).isdisjoint(("deaths", "cases", "area"))
    )


def with_sexes_spelt(headings: dict[str, str]) -> dict[str, str]:
    """Headings in which initials for the sexes are words, where the headings use a pair of them.

    >>> with_sexes_spelt({"a": "H_0_19", "b": "M_0_19", "c": "km"})
    {'a': 'male_0_19', 'b': 'female_0_19', 'c': 'km'}
    """
    initial = re.compile(r"(?<![^\W\d_])[A-Za-z](?![^\W\d_])")
    initials_in = defaultdict(set)
    for heading in headings.values():
        for found in initial.finditer(heading):
            initials_in[heading[: found.start()], heading[found.end() :]].add(found[0].lower())
    pairs = (sexes.spellings(each) for each in initials_in.values())
    spelt = next((each for each in pairs if len(each) == 2), {})
    return {
        column: initial.sub(lambda found: spelt.get(found[0].lower(), found[0]), heading)
        for column, heading in headings.items()
    }


def series_by_age(headings: dict[str, str]) -> dict[str, dict[str, Group]]:
    """The runs of columns that differ only in their ages, in any language.

    Each is keyed by the words that set it apart from the others, such as a sex that is not known.

    >>> found = series_by_age({each: each for each in ("N_0_9", "N_10_84", "N_85ev")})
    >>> [group.age for group in found[""].values()]
    ['0-9', '10-84', '85+']
    """
    parsed = _tokenised(headings)
    runs: dict[tuple[Group, frozenset[str]], list[str]] = defaultdict(list)
    for column, (group, stem, _) in parsed.items():
        runs[group, stem].append(column)
    runs = {key: run for key, run in runs.items() if len(_bands(run, parsed)) > 1}
    if not runs:
        return {}
    shared = frozenset.intersection(*(stem for _, stem in runs))
    in_a_run = {column for run in runs.values() for column in run}
    for column, (group, stem, _) in parsed.items():  # the first and last bands have other words
        alike = [key for key in runs if key[0] == group and key[1] - shared <= stem]
        if column not in in_a_run and alike:
            runs[max(alike, key=lambda key: len(key[1]))].append(column)
    found: dict[str, dict[str, Group]] = defaultdict(dict)
    for (group, stem), run in runs.items():
        for column, band in _bands(run, parsed).items():
            found[" ".join(sorted(stem - shared))][column] = replace(group, age=ages.describe(band))
    return dict(found)


_Tokenised = dict[str, tuple[Group, frozenset[str], str]]  # the sex and year, other words, the rest


def _tokenised(headings: dict[str, str]) -> _Tokenised:
    """The headings that hold a number which may be an age, less any beginning that all share."""
    dated = {column: _without_year(each) for column, each in headings.items()}
    tokens = {
        column: re.findall(r"[^\W\d_]+|\d+|\+", " ".join(map(_spaced, heading.split())))
        for column, (heading, _) in dated.items()
        if re.search(r"\d", heading) and may_count_people(heading)
    }
    start = len(list(takewhile(lambda each: len(set(each)) == 1, zip(*tokens.values()))))
    parsed = {}  # a word ends each rest, so that its neighbours say whether 0 5 takes in 5
    for column, each in tokens.items():
        named = {sexes.SEXES[word] for word in each if word in sexes.SEXES}
        rest = [word for word in each[start:] if word not in sexes.SEXES]
        group = Group(sex=named.pop() if len(named) == 1 else "", year=dated[column][1])
        parsed[column] = (group, frozenset(filter(str.isalpha, rest)), " ".join([*rest, "x"]))
    return parsed


def _spaced(text: str) -> str:
    return " ".join(words(text)) + "+" * ("+" in text)


def _bands(run: list[str], parsed: _Tokenised) -> dict[str, ages.Band]:
    bands = ages.read_bands(parsed[column][2] for column in run)
    return {column: bands[parsed[column][2]] for column in run if parsed[column][2] in bands}


def series_by_year(headings: dict[str, str]) -> dict[str, Group]:
    """The one run of columns that differ only in their year, in any language; else nothing.

    >>> list(series_by_year({each: each for each in ("Folk 2019", "Folk 2020", "Areal")}))
    ['Folk 2019', 'Folk 2020']
    """
    runs: dict[str, dict[str, Group]] = defaultdict(dict)
    for column, heading in headings.items():
        rest, year = _without_year(heading)
        if year and may_count_people(heading):
            runs[rest][column] = Group(year=year)
    several = [run for run in runs.values() if len(run) > 1]
    return several[0] if len(several) == 1 else {}


def names_a_sex(heading: str) -> bool:
    """Whether a word of a heading is one of the sexes, and none is the other."""
    return len({sexes.SEXES[word] for word in words(heading) if word in sexes.SEXES}) == 1
