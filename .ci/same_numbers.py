"""Check that two results folders hold the same statistics, but for rounding: FIRST SECOND."""

import json
import math
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any


def leaves(value: Any, place: str = "") -> Iterator[tuple[str, Any]]:
    """Each plain value, with the keys that lead to it."""
    if isinstance(value, dict | list):
        for key, each in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(each, f"{place}/{key}")
    else:
        yield place, value


def is_same(first: Any, second: Any) -> bool:
    """Whether two values agree, as closely as two systems' searches for a maximum do."""
    if isinstance(first, float) and isinstance(second, float):
        return math.isclose(first, second, rel_tol=1e-6, abs_tol=1e-9)
    return bool(first == second)


def main(*folders: str) -> bool:
    """Print the values that differ, and return whether any does."""
    first, second = (
        dict(leaves(json.loads(Path(each, "results.json").read_bytes()))) for each in folders
    )
    differing = [key for key in first | second if not is_same(first.get(key), second.get(key))]
    for key in differing:
        print(f"{key}: {first.get(key)} and {second.get(key)}")
    print(f"{len(differing)} of {len(first)} values differ.")
    return bool(differing)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
