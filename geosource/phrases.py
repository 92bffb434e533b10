"""Lists of names, for sentences."""

from collections.abc import Iterable

POOLED = "All sources together"  # the name of the site that pools them


def series(names: Iterable[str], most: int = 5) -> str:
    """Names joined into a phrase.

    >>> series(["a", "b", "c"])
    'a, b and c'
    """
    parts = list(names)
    parts = [*parts[:most], "others"] if len(parts) > most else parts
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))
