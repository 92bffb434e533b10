"""A report's figures by name, drawn on their own or on a caller's axes."""

from collections import Counter
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from geosource.outputs.findings import Chart, MapView
from geosource.outputs.pages.outline import Outline
from geosource.outputs.pages.pictures import Gallery

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.gridspec import GridSpecBase


def named_figures(outline: Outline) -> dict[str, Chart | MapView]:
    """Every figure of a report, in its order. The second of one name ends in `_2`, and so on."""
    figures = {}
    seen: Counter[str] = Counter()
    for name, block in _with_stems(outline):
        seen[name] += 1
        figures[name if seen[name] == 1 else f"{name}_{seen[name]}"] = block
    return figures


def _with_stems(outline: Outline) -> Iterable[tuple[str, Chart | MapView]]:
    for picture in outline.pictures:
        yield ("map" if isinstance(picture, MapView) else picture.name), picture
    for part in outline.parts:
        for block in part.blocks:
            if isinstance(block, Chart):
                yield block.name, block
            elif isinstance(block, MapView):
                yield f"map_{block.theme}".rstrip("_"), block


def draw_on(axes: "Axes", block: Chart | MapView, gallery: Gallery) -> None:
    """Draw a figure in the space of one of the caller's axes."""
    from geosource.outputs.maps.stillmap import draw_map_on

    if isinstance(block, Chart):
        block.draw(cast("Figure", _AxesAsFigure(axes)))
    else:
        themes = {theme.name: theme for theme in gallery.findings.themes()}
        draw_map_on(gallery.scene, themes.get(block.theme), axes)


class _AxesAsFigure:
    """The few methods of a figure that charts use. Several panels share the space of the axes."""

    def __init__(self, axes: "Axes") -> None:
        self._axes = axes
        self._panels: list[Axes] = []
        self._grid: GridSpecBase | None = None

    def subplots(
        self,
        nrows: int = 1,
        ncols: int = 1,
        *,
        width_ratios: Any = None,
        **options: Any,
    ) -> Any:
        if nrows * ncols == 1:
            return self._axes if options.get("squeeze", True) else np.array([[self._axes]])
        return self._divided(nrows, ncols, width_ratios).subplots(**options)

    def add_subplot(self, nrows: int, ncols: int, index: int, **properties: Any) -> "Axes":
        self._grid = self._grid or self._divided(nrows, ncols, None)
        self._panels.append(self._axes.figure.add_subplot(self._grid[index - 1], **properties))
        return self._panels[-1]

    def colorbar(self, mappable: Any, **options: Any) -> Any:
        options.setdefault("ax", self._axes)
        return self._axes.figure.colorbar(mappable, **options)

    def legend(self, **options: Any) -> Any:
        """A legend for the whole chart goes in its first panel, which has the labels."""
        return self._panels[0].legend()

    def _divided(self, nrows: int, ncols: int, width_ratios: Any) -> "GridSpecBase":
        """A grid in the place of the axes, which are hidden."""
        self._axes.set_axis_off()
        cell = self._axes.get_subplotspec()
        if cell is None:  # the axes were placed by hand
            left, bottom, right, top = self._axes.get_position().extents
            cell = self._axes.figure.add_gridspec(left=left, bottom=bottom, right=right, top=top)[0]
        return cell.subgridspec(nrows, ncols, width_ratios=width_ratios)
