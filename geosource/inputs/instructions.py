"""`--column`, `--select`, `--recode`, `--missing` and `--outcome`, from text to records."""

import csv
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from geosource.errors import InputError
from geosource.inputs.audit import examples
from geosource.inputs.names import plain

MAIN_FILE = ("areas", "people", "tumours", "data")  # any of these names a command's argument
IN_THE_AREAS = "@areas"  # as a term of --select: the rows whose id is one of the areas'
HEADINGS = "headings"  # as the column of --recode: the headings themselves
EVERY_COUNT = "*"  # as the column of --recode or --missing: each column of numbers
CUT = re.compile(r"(first|last) ?([1-9]\d?)")  # as a coding: keep so many characters of each value
AGE_CODES = ("seer", "five-year", "years")
DAY_NUMBERS = ("excel", "sas", "stata", "r")
_SAME_ROLE = {
    "date": ("year", "diagnosed", "period", "time"),
    "observed": ("cases", "deaths", "count"),
    "population": ("pop", "people"),
    "case": ("status",),
    "sex": ("gender",),
    "name": ("sourcename",),
    "x": ("easting",),
    "y": ("northing",),
    "longitude": ("lon", "long"),
    "latitude": ("lat",),
    "start": ("startdate", "from"),
    "end": ("enddate", "to"),
    "gridref": ("ngr", "gridreference"),
    "wkt": ("geometry", "wkb", "geom"),
    "xy": ("lonlat",),
    "yx": ("latlon",),
    "postcode": ("zip",),
}
_ROLES = {other: role for role, others in _SAME_ROLE.items() for other in others}


def role_of(name: str) -> str:
    """The one spelling of a role."""
    return _ROLES.get(plain(name), plain(name))


@dataclass(frozen=True)
class Selection:
    """Rows whose value in a column is one of some terms: a value, `PREFIX*` or `FIRST-LAST`."""

    column: str
    text: str  # the terms as they were typed
    keep: bool = True

    @property
    def terms(self) -> list[str]:
        """The terms, one by one."""
        return listed(self.text)


@dataclass(frozen=True)
class Recoding:
    """New values for some of a column's, or the name of a well-known coding."""

    column: str
    values: dict[str, str]
    coding: str | None = None


@dataclass(frozen=True)
class Instructions:
    """What the user said about one file."""

    columns: dict[str, str] = field(default_factory=dict)  # by role; "" says that there is none
    missing: list[Selection] = field(default_factory=list)
    recodings: list[Recoding] = field(default_factory=list)
    selections: list[Selection] = field(default_factory=list)


def file_key(option: str) -> str:
    """The key of a file's instructions, from its option's name."""
    name = option.lstrip("-").lower().replace("-", "_")
    return "data" if name in MAIN_FILE else name


def listed(text: str) -> list[str]:
    """Values between commas. One that holds a comma is in double quotes."""
    return [
        each.strip()
        for each in next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True), [])
    ]


def parse_instructions(
    files: Collection[str],
    column: Sequence[str] = (),
    select: Sequence[str] = (),
    recode: Sequence[str] = (),
    missing: Sequence[str] = (),
) -> dict[str, Instructions]:
    """The instructions for each of the `files` that were given, by key."""
    found = {file_key(name): Instructions() for name in files}

    def split(
        flag: str, text: str, pattern: str, example: str
    ) -> tuple[Instructions, tuple[str, ...]]:
        parts = re.fullmatch(r"\s*([-\w]+)\s*:" + pattern, text, re.S)
        if parts is None:
            raise InputError(f"{flag} is {text!r}. Write it like {flag} '{example}'.")
        if file_key(parts[1]) not in found:
            raise InputError(
                f"{flag} {text!r}: no file was given as {parts[1]!r}. Begin with one of "
                f"{examples(files, 12)}."
            )
        return found[file_key(parts[1])], tuple(part.strip() for part in parts.groups()[1:])

    for text in column:
        said, (role, name) = split("--column", text, r"([^=]+)=(.*)", "cases:area=County Code")
        if said.columns.setdefault(role_of(role), name) != name:
            raise InputError(f"--column names two columns as {role!r} of one file. Keep one.")
    for text in select:
        said, (name, sign, terms) = split(
            "--select", text, r"(.+?)(!?=)(.+)", "cases:site=C34*,C33"
        )
        said.selections.append(Selection(name, terms, keep=sign == "="))
    for text in missing:
        said, (name, terms) = split("--missing", text, r"([^=]+)=(.+)", "cases:county=99999")
        said.missing.append(Selection(name, terms))
    for text in recode:
        said, (name, codes) = split(
            "--recode", text, r"(headings|[^=]+):(.+)", "cases:sex:1=male,2=female"
        )
        said.recodings.append(_recoding(name, codes))
    return found


def _recoding(column: str, text: str) -> Recoding:
    if text.lower() in (*AGE_CODES, *DAY_NUMBERS) or CUT.fullmatch(text.lower()):
        return Recoding(column, {}, text.lower())
    pairs = [term.rpartition("=") for term in listed(text)]
    values = {old.strip(): new.strip() for old, _, new in pairs}
    if not all(sign for _, sign, _ in pairs) or len(values) < len(pairs):
        raise InputError(
            f"--recode has {text!r} for {column!r}. Give each old value once, like 1=male,2=female; "
            f"or name a coding of ages ({', '.join(AGE_CODES)}) or of days ({', '.join(DAY_NUMBERS)})."
        )
    return Recoding(column, values)


def parse_outcomes(texts: Sequence[str]) -> dict[str, Selection]:
    """The rows of the cases that each `--outcome NAME=COLUMN:TERMS` counts."""
    outcomes = {}
    for text in texts:
        parts = re.fullmatch(r"\s*([^=]*[^=\s])\s*=([^:]+):(.*\S)\s*", text)
        if parts is None:
            raise InputError(
                f"--outcome is {text!r}. Write it like --outcome 'lung=icd10:C33-C34'."
            )
        if parts[1] in outcomes:
            raise InputError(f"--outcome names {parts[1]!r} twice. Give each its own name.")
        outcomes[parts[1]] = Selection(parts[2].strip(), parts[3].strip())
    return outcomes
