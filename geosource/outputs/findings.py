"""What a study found, in no particular format.

Anything that can be shown says what it `rests_on`: the case counts that a reader could learn from
it. `None`, the default, means that it is for the analyst alone. See `disclosure`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from geosource.outputs.gis.netcdf import Groups
from geosource.outputs.maps.basemap import Basemap
from geosource.outputs.maps.layers import NO_COUNTS as NO_COUNTS
from geosource.outputs.maps.layers import Basis as Basis
from geosource.outputs.maps.layers import Layer as Layer
from geosource.outputs.maps.layers import Mask as Mask
from geosource.outputs.maps.layers import Standing as Standing
from geosource.outputs.maps.layers import Surface as Surface
from geosource.outputs.maps.layers import Theme as Theme
from geosource.outputs.pages.letterhead import Letterhead
from geosource.space.ground import Ground
from geosource.space.voxels import Voxels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DEFAULT_MIN_COUNT = 11


@dataclass(frozen=True)
class Text:
    """A sentence or paragraph."""

    text: str
    rests_on: Basis = None
    # In a lead: the verdict, what undermines it, what no such study can show, or what can wait
    # for the second page. Maps carry the first three.
    role: Literal["", "finding", "caution", "limit", "detail"] = ""


@dataclass(frozen=True)
class Listing:
    """A table for reading: its cells are text already."""

    caption: str
    frame: pd.DataFrame
    rests_on: Basis = None
    sort_keys: pd.DataFrame | None = None  # makes it sortable; numbers, for some of the columns


@dataclass(frozen=True)
class Chart:
    """A figure, drawn only when it is wanted."""

    caption: str
    draw: Callable[["Figure"], None]
    rests_on: Basis = None
    height: float = 3.8  # inches, at a width of 6.4
    fallback: "Chart | None" = None  # shown instead, where this one may not be released
    name: str = "figure"  # what `Result.plot` knows it by


@dataclass(frozen=True)
class MapView:
    """A still picture of one theme of the map: a raster band or a coloured column, by name."""

    caption: str
    theme: str


@dataclass(frozen=True)
class Banded:
    """Counts by distance band, and the blocks made from them. Bands can be merged first."""

    frame: pd.DataFrame  # `inner`, `outer`, and columns that add up
    counts: tuple[str, ...]  # the columns that count people
    render: Callable[[pd.DataFrame], list["Block"]]
    rests_on: Basis = None  # besides its own counts; release only one way of dividing the cases


Block = Text | Listing | Chart | MapView | Banded


@dataclass(frozen=True)
class Section:
    """A part of the report."""

    title: str
    blocks: Sequence[Block]
    folded: bool = False
    is_appendix: bool = False  # it stays after whatever is added to the report


@dataclass(frozen=True)
class Volume:
    """Values over a head, computed only when they are wanted. They are never released."""

    name: str
    title: str
    grid: Voxels
    values: Callable[[], np.ndarray]  # for each voxel inside


@dataclass(frozen=True)
class Findings:
    """Everything that a study has to say."""

    title: str
    lead: Sequence[Block]
    numbers: dict[str, Any]
    sections: Sequence[Section]
    layers: Sequence[Layer]
    methods: Sequence[str]  # sentences with no counts in them
    ground: Ground | None = None
    surface: Surface | None = None
    volumes: Sequence[Volume] = ()
    alerts: Sequence[str] = ()  # said before anything else; no counts in them either
    files: dict[str, Callable[[Path], None]] = field(default_factory=dict)  # further outputs
    warnings: Sequence[str] = ()
    checks: Sequence[str] = ()
    excluded: pd.DataFrame = field(default_factory=pd.DataFrame)
    basemap: Basemap = field(default_factory=Basemap)
    min_count: int = DEFAULT_MIN_COUNT  # the smallest count that public pages may show
    is_public: bool = False  # whether the findings have passed disclosure control
    question: str = ""
    glance: Sequence[Block] = ()  # for the first page: observed against expected
    map_layers: Sequence[Layer] = ()  # drawn on maps, but no part of the results
    letterhead: Letterhead = field(default_factory=Letterhead)
    typed_lengths: Sequence[str] = ()  # they choose the units that lengths are written in
    # The public findings for a smallest count, built from a public record and from nothing private.
    public: Callable[[int], "Findings"] | None = None
    release: bool = False  # publish instead all that passes the checks of small counts
    # For `Result` alone: the `Neighbours` that were used, and a Bayesian model's labelled arrays.
    neighbours: Any = None
    posterior: Callable[[], Groups] | None = None

    def themes(self) -> list[Theme]:
        """Everything that a map can be coloured by."""
        bands = self.surface.bands if self.surface else ()
        drawn = [layer for layer in (*self.layers, *self.map_layers) if layer.role != "people"]
        columns = [theme for layer in drawn for theme in layer.themes]
        return [theme for theme in (*bands, *columns) if theme.scale]


def combined(*bases: Basis) -> Basis:
    """What something rests on, if it rests on all of these."""
    return None if None in bases else tuple(count for basis in bases for count in basis or ())


def flatten(blocks: Sequence[Block]) -> list[Block]:
    """Blocks with the banded ones rendered."""
    return [
        part
        for block in blocks
        for part in (block.render(block.frame) if isinstance(block, Banded) else [block])
    ]


def lead_sentences(findings: Findings) -> list[str]:
    """The finding in plain words."""
    return [block.text for block in flatten(findings.lead) if isinstance(block, Text)]


def lead_by_role(findings: Findings) -> dict[str, list[str]]:
    """The lead's sentences under each role. Where none is marked as the finding, the first is."""
    roles: dict[str, list[str]] = {"": [], "finding": [], "caution": [], "limit": [], "detail": []}
    for block in flatten(findings.lead):
        if isinstance(block, Text):
            roles[block.role].append(block.text)
    if not roles["finding"]:
        roles["finding"], roles[""] = roles[""][:1], roles[""][1:]
    return roles
