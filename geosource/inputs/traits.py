"""What a file's format, its own notes or the user tell about it, beyond its cells."""

from dataclasses import dataclass, field

import pandas as pd
import pyproj

from geosource.inputs.instructions import Instructions


@dataclass(frozen=True)
class Traits:
    """Facts that change how a table's cells are to be understood."""

    descriptions: dict[str, str] = field(default_factory=dict)  # from a second row of headings
    cuts_names: bool = False  # to 10 letters
    spare_crs: pyproj.CRS | None = None  # from a .prj that may belong to another file
    day_numbers: str | None = None  # whose, where the format settles it
    codings: dict[str, str] = field(default_factory=dict)  # by column, as --recode named them
    adds_up: bool = False  # the format says that no two rows count the same people
    chosen: frozenset[str] = frozenset()  # columns whose values --select listed one by one
    narrowed: frozenset[str] = frozenset()  # columns of which --select left out some values
    recoded: frozenset[str] = frozenset()  # columns that --recode has reached
    blanked: frozenset[str] = frozenset()  # columns in which --missing emptied some cells
    unmerged: dict[str, pd.Series] = field(default_factory=dict)  # before levels were made one
    pending: Instructions = field(default_factory=Instructions)  # for columns that are yet to come
    frame_index: pd.Index | None = None  # of the caller's frame, whose first row is row 1
    has_heights: bool = False  # its points lay at several heights, before they were flattened
    hides_small_counts: bool = False
    years_summed: int = 1  # in each population, where the file says how many
    person_years: bool = False  # populations are summed over years that the file does not list
