"""What a study puts on a map: layers and surfaces, and the themes that colour them."""

from collections.abc import Callable, Iterable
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
    stored: bool = True  # False for a band of the pages alone
    blank: str = "No value"  # what the legend calls a shape with no value
    tooltip: dict[str, str] = field(default_factory=dict)  # figures shown only with this theme
    has_contours: bool = True  # False where the fit is of something else, such as another outcome

    @property
    def is_doubtful(self) -> bool:
        """Whether no test stands behind the pattern."""
        return self.standing in ("unsupported", "untested")

    @property
    def caption(self) -> str:
        """For a still map: what it shows, and then how to read it."""
        return f"{self.label}. {self.note}".strip()

    @property
    def label(self) -> str:
        """The title, with a warning if no test stands behind the pattern."""
        if self.is_doubtful:
            return f"{self.title} ({self.standing})"
        return self.title


@dataclass(frozen=True)
class Layer:
    """A table of results, with a geometry in the input's CRS unless its role is "table".

    People never reach a web page.
    """

    name: str
    frame: pd.DataFrame
    role: Literal[
        "table", "areas", "sources", "rings", "zones", "people", "backdrop", "left_out"
    ] = "table"
    title: str = ""
    themes: tuple[Theme, ...] = ()
    tooltip: dict[str, str] = field(default_factory=dict)  # column to label; the first is a name
    shown: np.ndarray | None = None  # the rows for maps, or all a table's; the most important first
    rests_on: Basis = None  # of the geometry and the name; other columns are never released
    only_with: tuple[str, ...] = ()  # the themes that it belongs to; by default, all
    description: str = ""  # for a GIS; the usual tables have one in `gis.glossary`
    aliases: dict[str, str] = field(default_factory=dict)  # likewise, for its columns
    own_columns: tuple[str, ...] = ()  # the user's, which are passed on as they came
    name_columns: tuple[str, ...] = ()  # of those; the first that is filled heads a tooltip
    is_focus: bool = False  # whether maps name its shapes and open on them, as they do with sources

    @property
    def figures(self) -> dict[str, str]:
        """The columns of a tooltip that come under its heading. Under a name, so does a labelled id."""
        columns = list(self.tooltip.items())
        has_id = bool(self.name_columns and columns and columns[0][1])
        return dict(columns if has_id else columns[1:])

    @property
    def is_named(self) -> bool:
        """Whether maps write its shapes' names beside them."""
        return self.role == "sources" or self.is_focus

    def goes_with(self, theme: Theme | None) -> bool:
        """Whether it is drawn on a map of this theme."""
        return not self.only_with or (theme is not None and theme.name in self.only_with)

    def bare(self) -> "Layer":
        """The shapes with no values, and none of the user's columns. Areas lose their ids too."""
        tooltip = dict(list(self.tooltip.items())[:1])
        kept = [*tooltip, "source", "distance"] if self.role == "rings" else [*tooltip]
        frame = self.frame[[*kept, "geometry"]]
        if self.role == "areas":
            frame = frame[["geometry"]].assign(name="")
            tooltip = {"name": ""}
        return Layer(
            name=self.name,
            frame=frame,
            role=self.role,
            title=self.title,
            tooltip=tooltip,
            shown=self.shown,
            rests_on=self.rests_on,
            only_with=self.only_with,
            is_focus=self.is_focus,
        )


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
    # The stored band that a GIS opens on, coloured so as to show only what a test supports.
    styled: Theme | None = None

    def for_pages(self, xy: np.ndarray) -> np.ndarray:
        """The values that a picture may show."""
        return (self.page_values or self.values)(xy)


def opening_theme(themes: Iterable[Theme]) -> Theme | None:
    """The theme to open on: what was observed, and never what no test supports."""
    order = ("observed", "supported", "")
    allowed = [theme for theme in themes if theme.scale and theme.standing in order]
    return min(allowed, key=lambda theme: order.index(theme.standing), default=None)
