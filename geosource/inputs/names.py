"""Column headings: comparing them, and the usual ones for roles that several files share."""

import re
from functools import lru_cache

AGE_NAMES = ("age", "age_group", "age_band", "ageband", "agegrp", "age_at_diagnosis")
SEX_NAMES = ("sex", "gender")
_NUMBERING = re.compile(r"^\s*\d+(\.\d+)*\s*[.):-]\s*(?=[^\W\d])")


@lru_cache(maxsize=2**14)
def plain(name: object) -> str:
    """A column name without case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", str(name).casefold())


def unnumbered(name: str) -> str:
    """A heading without its number in a list.

    >>> unnumbered("12. LATITUDE"), unnumbered("0-15")
    ('LATITUDE', '0-15')
    """
    return _NUMBERING.sub("", name)


def words(name: str) -> list[str]:
    """The words of a heading, in lower case.

    >>> words("ageAtDiagnosis"), words("LATITUDE83"), words("Sex (2 categories)")
    (['age', 'at', 'diagnosis'], ['latitude', '83'], ['sex', '2', 'categories'])
    """
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", name)
    return re.findall(r"[^\W\d_]+|\d+", spaced.casefold())


def fields_cut_alike(name: str, fields: list[str]) -> list[str]:
    """The fields of a shapefile that a long name may have become.

    Names that agree in their first ten letters are told apart by numbers, in an order that is lost.

    >>> fields_cut_alike("observed_lung", ["observed_l", "observed_1", "expected_l"])
    ['observed_l', 'observed_1']
    """
    cut = [field for field in fields if plain(field) == plain(name[:10])]
    if not cut:
        return []
    stems = "|".join(re.escape(name[:length]) for length in (7, 8))
    renumbered = re.compile(rf"(?:{stems})_?\d{{1,2}}|{re.escape(name[:9])}\d", re.I)
    return cut + [
        field
        for field in fields
        if field not in cut and len(field) == 10 and renumbered.fullmatch(field)
    ]
