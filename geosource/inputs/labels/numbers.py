"""Numbers in text: decimal commas, thousands separators, and what must not be guessed."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

_EXPONENT = r"(?:[eE][-+]?\d+)?"
_GAPS = "[ '\u2019\u00a0\u202f\u2009]"
_GROUPED_BY_GAPS = rf"[-+]?\d{{1,3}}(?:{_GAPS}\d{{3}})+(?:[.,]\d*)?"
# Eurostat's flags, such as p for provisional; or a mark for a footnote. No k or m, which multiply.
FLAGGED = (
    r"^([-+]?\d(?:[\d.,' ]*\d)?|:)(?: +[bcdefnprsuz]{1,3}| ?[(\[][a-zA-Z][)\]]|[epr†‡]|\*{1,3})$"
)
_FORMS = {
    ".": rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:,\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}})(?:\.\d*)?|\.\d+){_EXPONENT}",
    ",": rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:\.\d{{3}})+)(?:,\d*)?|,\d+){_EXPONENT}",
}
MISSING = (
    "", "na", "n/a", "nan", "null", "none", "#n/a", ".", "..", "(x)", "#null!", "<na>", "<null>", "\\n", ":",
)  # fmt: skip


def whole_numbers(text: pd.Series) -> np.ndarray | None:
    """The values, quickly, if all are plain digits."""
    cells = pa.array(text)
    if not pc.all(pc.ascii_is_decimal(cells)).as_py():
        return None
    return np.array(pc.cast(cells, pa.float64()))


def plainly(label: str) -> str:
    """A label, with a whole number that was written with an exponent or a point put plainly.

    >>> plainly("4.5E+01"), plainly("2015.00"), plainly("045"), plainly("40.59")
    ('45', '2015', '045', '40.59')
    """
    if re.fullmatch(r"\d+(?:[.,]\d+)?[eE][-+]?\d\d?|\d+[.,]0+", label):
        return f"{float(label.replace(',', '.')):.15g}"
    return label


def tidy(text: pd.Series) -> pd.Series:
    """Numerals without a flag, a typographic minus, or spaces and apostrophes between thousands."""
    text = text.str.replace("\u2212", "-").str.replace(FLAGGED, r"\1", regex=True)
    return text.mask(text.str.fullmatch(_GROUPED_BY_GAPS), text.str.replace(_GAPS, "", regex=True))


def readable(text: pd.Series, decimal: str) -> np.ndarray:
    """Which values are numbers, given the decimal mark."""
    return text.str.fullmatch(_FORMS[decimal].replace(r"\d", "[0-9]")).to_numpy(bool)


def marks_shown(text: pd.Series) -> set[str]:
    """The decimal marks that some value needs, in a column that holds only numbers."""
    text = text[~text.str.lower().isin(MISSING)]
    point = readable(text, ".")
    comma = readable(text, ",")
    if not (point | comma).all():
        return set()
    return {mark for mark, only in ((".", point & ~comma), (",", comma & ~point)) if only.any()}


def parse(text: pd.Series, decimal: str) -> np.ndarray:
    """The values as floats, with NaN for those that are not numbers."""
    plain = text.str.replace("," if decimal == "." else ".", "").str.replace(",", ".")
    values = np.full(len(text), np.nan)
    good = readable(text, decimal)
    values[good] = plain[good].astype("float64[pyarrow]").to_numpy(float)
    return values
