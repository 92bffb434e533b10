"""What a study puts on a map: layers and surfaces, and the themes that colour them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd

from geosource.outputs.maps.scales import Scale
from geosource.space.grid import Grid

# The case counts that a reader could learn from something. None means that it is for the analyst alone.
Basis = tuple[float, ...] | None
NO_COUNTS: Basis = ()
# A map opens on the first theme that is "observed", under the contours of the first that is
# "supported" by its own test. The rest wait for the reader to choose them.
Standing = Literal["", "observed", "supported", "unsupported", "untested"]


@dataclass(frozen=True)
class Theme:
    """A raster band or a column, and how it is coloured."""

    name: str
    title: str
    scale: Scale | None  # None for a band that is stored but not shown
    note: str = ""
    rests_on: Basis = None
    standing: Standing = ""
    stored: bool = True  # False for a band of the pages alone; those come last

    @property
    def label(self) -> str:
        """The title, with a warning if no test stands behind the pattern."""
        if self.standing in ("unsupported", "untested"):
            return f"{self.title} ({self.standing})"
        return self.title


@dataclass(frozen=True)
class Layer:
    """A table of results, with a geometry in the input's CRS unless its role is "table".

    People never reach a web page.
    """

    name: str
    frame: pd.DataFrame
    role: Literal["table", "areas", "sources", "rings", "zones", "people", "backdrop"] = "table"
    title: str = ""
    themes: tuple[Theme, ...] = ()
    tooltip: dict[str, str] = field(default_factory=dict)  # column to label; the first is a name
    shown: np.ndarray | None = None  # the rows for maps, the most important first
    rests_on: Basis = None  # of the geometry and the name; other columns are never released
    only_with: tuple[str, ...] = ()  # the themes that it belongs to; by default, all


@dataclass(frozen=True)
class Mask:
    """Where people were studied, as polygons on the plane. They are made only when wanted."""

    polygons: Callable[[], np.ndarray]
    # If those follow people's homes: coarser ones, in which at least so many people live.
    public: Callable[[int], np.ndarray] | None = None


@dataclass(frozen=True)
class Surface:
    """Values over the map, computed window by window."""

    grid: Grid
    bands: tuple[Theme, ...]
    values: Callable[[np.ndarray], np.ndarray]  # points on the plane (n, 2) to (stored band, n)
    boxes: np.ndarray  # on the plane; there are no values outside them
    # Every band, for pages. There, the edge of the blank round a source is never one person's distance.
    page_values: Callable[[np.ndarray], np.ndarray] | None = None
    mask: Mask | None = None

    def for_pages(self, xy: np.ndarray) -> np.ndarray:
        """The values that a picture may show."""
        return (self.page_values or self.values)(xy)
