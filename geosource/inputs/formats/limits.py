"""How large a file may be, found out before it is parsed."""

from pathlib import Path

import numpy as np

from geosource.errors import InputError

MOST_ROWS = 20_000_000
MOST_BYTES = 4 * 2**30
_BLOCK = 2**24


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
    endings = 0
    last = b""
    with path.open("rb") as file:
        while block := file.read(_BLOCK):
            ending = b"\n" if b"\n" in block else b"\r"
            endings += int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord(ending)))
            last = block[-2:].rstrip(b"\0")[-1:]
            check_rows(endings - 1, name)  # one line is the header
    check_rows(endings - (last in b"\r\n"), name)
