"""How large a file may be, found out before it is parsed."""

from pathlib import Path

import numpy as np

from geosource.errors import InputError

MOST_ROWS = 20_000_000
MOST_BYTES = 4 * 2**30
_BLOCK = 2**24
_SPARE_LINES = 1_000  # for the header, titles and notes


def check_rows(count: int, name: str) -> None:
    """Stop at too many rows."""
    if count > MOST_ROWS:
        raise InputError(
            f"{name} has more rows than the limit of {MOST_ROWS:,}. Cut it to the study's region."
        )


def check_bytes(count: int, name: str) -> None:
    """Stop at too many bytes."""
    if count > MOST_BYTES:
        raise InputError(f"{name} is past the limit of 4 GB. Cut it to the study's region.")


def check_lines(path: Path, name: str) -> None:
    """Stop at a text file with too many lines, having held only a block of it."""
    if path.stat().st_size <= MOST_ROWS:
        return
    lines = 0
    with path.open("rb") as file:
        while block := file.read(_BLOCK):
            ending = b"\n" if b"\n" in block else b"\r"
            lines += int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord(ending)))
            check_rows(lines - _SPARE_LINES, name)
