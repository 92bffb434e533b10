"""Places written for people: degrees, minutes and seconds, and British and Irish grid references."""

import re

import numpy as np
import pyproj

BRITISH_GRID = pyproj.CRS("EPSG:27700")
IRISH_GRID = pyproj.CRS("EPSG:29903")
_LETTERS = "ABCDEFGHJKLMNOPQRSTUVWXYZ"  # five by five, from the north-west
_REFERENCE = re.compile(r"([HNOST]?[A-HJ-Z]) ?(\d{2,10})(?:(?: |, ?)(\d{2,5}))?")
_PART = r"(\d+(?:[.,]\d+)?)"
_MARK = "(?:\\s*(?:[°º˚:'′’‘´\"″”“-]+|deg|min|sec|[dm])\\s*|\\s+)"  # noqa: RUF001
_ANGLE = re.compile(
    rf"([NSEW])?\s*([-+\u2212])?{_PART}(?:{_MARK}{_PART})?(?:{_MARK}{_PART})?(?:{_MARK}|s(?=\s*[NSEW]))?\s*([NSEWnsew])?"
)


def angle(text: str) -> tuple[float, str]:
    """Degrees and their axis ("x", "y", or "" if no letter says); NaN if it is no angle.

    >>> angle("52°30'36\\"N"), angle("W 0 30"), angle("-0:30:00"), angle("52 61 0")
    ((52.51, 'y'), (-0.5, 'x'), (-0.5, ''), (nan, ''))
    """
    found = _ANGLE.fullmatch(_spaced(text.strip()))
    if found is None or (found[1] and found[6]):
        return np.nan, ""
    letter = (found[1] or found[6] or "").upper()
    parts = [float(each.replace(",", ".")) for each in found.group(3, 4, 5) if each]
    negative = found[2] in ("-", "\u2212")
    sound = all(each.is_integer() for each in parts[:-1]) and max(parts[1:], default=0) <= 60
    if not sound or parts[0] > 180 or (negative and letter in ("N", "E")):
        return np.nan, ""
    degrees = round(sum(part / 60**place for place, part in enumerate(parts)), 12)
    axis = {"N": "y", "S": "y", "E": "x", "W": "x"}.get(letter, "")
    return -degrees if negative or letter in ("S", "W") else degrees, axis


def _spaced(text: str) -> str:
    """An angle with its compass point as a letter, and gaps between parts that had none or dots.

    >>> [_spaced(each) for each in ("0020005W", "52.35.52 North", "2d0m5s")]
    ['002 00 05 W', '52 35 52 N', '2d0m5']
    """
    text = re.sub(r"(?i)\b(north|south|east|west)\b", lambda word: word[0][0].upper(), text)
    text = re.sub(r"^(\d{2,3})(\d\d)(\d\d(?:\.\d+)?) ?([NSEW])$", r"\1 \2 \3 \4", text)
    text = re.sub(r"^(\d{1,3})\.(\d\d)\.(\d\d(?:\.\d+)?) ?([NSEW])$", r"\1 \2 \3 \4", text)
    return re.sub(r"(m ?[\d.,]+)s$", r"\1", text)


def angle_pair(text: str) -> tuple[float, float] | None:
    """Longitude and latitude from two angles whose letters say which is which, in either order."""
    for gap in re.finditer(r"\s*[,;]\s*|\s+", text):
        pair = {axis: value for value, axis in map(angle, (text[: gap.start()], text[gap.end() :]))}
        if set(pair) == {"x", "y"}:
            return pair["x"], pair["y"]
    return None


def grid_reference(text: str) -> tuple[float, float, float, bool] | None:
    """The easting and northing of a square's south-west corner, its side, and whether it is Irish.

    >>> grid_reference("TQ 3004 8054"), grid_reference("j335735")
    ((530040.0, 180540.0, 10.0, False), (333500.0, 373500.0, 100.0, True))
    """
    found = _REFERENCE.fullmatch(" ".join(text.upper().split()))
    digits = found[2] + (found[3] or "") if found else ""
    if (
        found is None
        or len(digits) % 2
        or len(digits) < 4
        or (found[3] and len(found[2]) != len(found[3]))
    ):
        return None
    row, column = divmod(_LETTERS.index(found[1][-1]), 5)
    east = column * 1e5
    north = (4 - row) * 1e5
    irish = len(found[1]) == 1
    if not irish:
        row, column = divmod(_LETTERS.index(found[1][0]), 5)
        east = east + (column - 2) * 5e5
        north = north + (3 - row) * 5e5
    half = len(digits) // 2
    side = 10.0 ** (5 - half)
    return east + int(digits[:half]) * side, north + int(digits[half:]) * side, side, irish
