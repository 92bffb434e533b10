"""The user's own neighbours: a GAL file, or a table with a row for each link."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from geosource.errors import InputError
from geosource.inputs.files import Source, existing, open_account, read_table
from geosource.inputs.formats.limits import check_bytes
from geosource.inputs.reader import Reader

_OPTION = "--neighbours"


@dataclass(frozen=True)
class Links:
    """Pairs of neighbours, by their keys as text. A lone area is paired with itself."""

    name: str  # of the file or frame
    focal: np.ndarray
    neighbour: np.ndarray
    key_column: str | None = None  # the column of the areas that a GAL file says it is keyed by
    is_weighted: bool = False  # whether some links weighed more than others


def read_links(source: Source, reader: Reader) -> Links:
    """Read a GAL file, or a table with libpysal's columns: focal, neighbor and perhaps weight."""
    if not isinstance(source, pd.DataFrame) and Path(source).suffix.lower() == ".gal":
        path, _ = existing(source, _OPTION, reader)
        return _read_gal(path, reader)
    table = read_table(source, _OPTION, reader)
    focal = table.choose(None, ["focal"], "focal", "the first area of each link")
    other = table.choose(
        None, ["neighbor", "neighbour"], "neighbour", "the second area of each link"
    )
    weight = table.role("weight", ["weight"])
    weights = table.counts(weight) if weight else np.ones(len(table))
    first = table.text(focal).to_numpy(object)
    second = table.text(other).to_numpy(object)
    # Either end of a link may be named nowhere else, and a link with no weight is no link.
    return Links(
        table.name,
        focal=np.concatenate([first, second]),
        neighbour=np.concatenate([np.where(weights > 0, second, first), second]),
        is_weighted=len(np.unique(weights[weights > 0])) > 1,
    )


def _read_gal(path: Path, reader: Reader) -> Links:
    """libpysal's reader would drop the key's name and leading zeros, and trust a file cut short."""
    check_bytes(path.stat().st_size, path.name)
    try:
        header, _, body = path.read_text("utf-8-sig", "replace").strip().partition("\n")
        heading = header.split()
        size = int(heading[1] if len(heading) > 1 else heading[0])
        focal, neighbour = _gal_pairs(body.split(), size)
    except (OSError, ValueError, IndexError) as error:
        raise InputError(
            f"{path.name} cannot be read as a GAL file ({error}). It should give the number of "
            "areas, and then each area's key, its number of neighbours and their keys."
        ) from None
    open_account(_OPTION, reader, path.name, size)
    key_column = heading[-1] if len(heading) > 3 else None
    return Links(path.name, np.array(focal, object), np.array(neighbour, object), key_column)


def _gal_pairs(words: list[str], size: int) -> tuple[list[str], list[str]]:
    focal: list[str] = []
    neighbour: list[str] = []
    position = 0
    for _ in range(size):
        if position + 2 > len(words):
            raise ValueError("it has fewer areas than its first line says")
        key = words[position]
        count = int(words[position + 1])
        others = words[position + 2 : position + 2 + count]
        if len(others) != count:
            raise ValueError(f"{key!r} has fewer neighbours than it says")
        focal += [key] * (count + 1)
        neighbour += [key, *others]
        position += 2 + count
    if size < 1 or position < len(words):
        raise ValueError("it has more areas than its first line says, or none")
    if strangers := set(neighbour) - set(focal):
        raise ValueError(f"the neighbour {min(strangers)!r} is not among its areas")
    return focal, neighbour
