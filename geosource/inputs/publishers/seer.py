"""SEER's county populations: fixed-width lines with no header."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from geosource.errors import InputError
from geosource.inputs.labels import ages
from geosource.inputs.reader import Reader
from geosource.inputs.table import Table
from geosource.inputs.traits import Traits

# Year, state, county FIPS, registry, race, origin, sex, age, and the people.
_LINE = re.compile(
    rb"(?:\xef\xbb\xbf)?(?:19|20)\d\d[A-Z]{2}\d{5}[\d ]{2}\d\d[12]\d\d(?:\d{8}|\d{8}\.\d|\d{10})\s*"
)
_MOST_AGE_CODE = 19


def is_seer(path: Path) -> bool:
    """Whether a file begins as SEER's populations do."""
    with path.open("rb") as file:
        return bool(_LINE.fullmatch(file.readline(100)))


def read_seer(path: Path, name: str, reader: Reader) -> Table:
    """The file, with its codes for sex and age put into words."""
    data = path.read_bytes().removeprefix(b"\xef\xbb\xbf").rstrip(b"\r\n\x1a ")
    first = data[:100].splitlines(keepends=True)[0]
    width = len(first.rstrip())
    data = data + first[len(first.rstrip()) :]
    broken = InputError(
        f"{name} begins like SEER's populations, but its lines differ. Use it as published."
    )
    if len(data) % len(first):
        raise broken
    cells = np.frombuffer(data, np.uint8).reshape(-1, len(first))

    def number(start: int, end: int) -> np.ndarray:
        total = np.zeros(len(cells), np.int64)
        for digits in cells[:, start:end].T:
            if (digits - 48 > 9).any():
                raise broken
            total = 10 * total + digits - 48
        return total

    def labelled(codes: np.ndarray, label: Callable[[int], str]) -> pd.Categorical:
        positions, distinct = pd.factorize(codes)
        return pd.Categorical.from_codes(positions, [label(code) for code in distinct])

    age = number(16, 18)
    oldest = int(age.max())
    bands = ages.coded_bands("seer", oldest) if oldest <= _MOST_AGE_CODE else {}
    if oldest in (85, 90):
        bands = {oldest: f"{oldest}+"}
    people = number(18, 26) + number(27, 28) / 10 if b"." in first else number(18, width)
    columns = {
        "year": number(0, 4),
        "county": labelled(number(6, 11), "{:05}".format),
        "race": number(13, 14),
        "origin": number(14, 15),
        "sex": labelled(number(15, 16), lambda code: {1: "male", 2: "female"}.get(code, str(code))),
        "age": labelled(age, lambda code: bands.get(code, str(code))),
        "population": people,
    }
    kind = "age groups" if oldest <= _MOST_AGE_CODE else "single years of age"
    reader.audit.note(f"{name} was read as SEER's county populations, in {kind}.")
    frame = pd.DataFrame(columns, index=pd.RangeIndex(1, len(cells) + 1))
    return Table(name, frame, reader, traits=Traits(adds_up=True))
