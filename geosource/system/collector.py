"""Python's collector of cycles, which would otherwise take a tenth of a short run."""

import atexit
import gc
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

_NEW_OBJECTS = 200_000  # between collections; Python's own is 700


@contextmanager
def collecting_seldom() -> Iterator[None]:
    """Imports, compiling and figures make objects by the million, of which few are garbage."""
    before = gc.get_threshold()
    if before[0]:  # 0 turns it off
        gc.set_threshold(max(before[0], _NEW_OBJECTS), *before[1:])
    try:
        yield
    finally:
        gc.set_threshold(*before)


@cache
def skip_last_collection() -> None:
    """Let this process end without a search for garbage, which the system frees in any case."""
    atexit.register(gc.freeze)
