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
    """The few methods of a figure that charts use. Several panels become insets of the axes."""

    def __init__(self, axes: "Axes") -> None:
        self._axes = axes
        self._latest = axes

    def subplots(
        self,
        nrows: int = 1,
        ncols: int = 1,
        *,
        squeeze: bool = True,
        sharex: bool = False,
        sharey: bool = False,
    ) -> Any:
        panels = np.empty(nrows * ncols, object)
        for index in range(len(panels)):
            panels[index] = self.add_subplot(nrows, ncols, index + 1)
            if index and sharex:
                panels[index].sharex(panels[0])
            if index and sharey:
                panels[index].sharey(panels[0])
        grid = panels.reshape(nrows, ncols)
        return grid.squeeze()[()] if squeeze else grid

    def add_subplot(
        self, nrows: int = 1, ncols: int = 1, index: int = 1, **properties: Any
    ) -> "Axes":
        if nrows * ncols > 1:
            row, column = divmod(index - 1, ncols)
            self._axes.set_axis_off()
            # Each panel leaves part of its cell for its labels and its title.
            box = ((column + 0.2) / ncols, 1 - (row + 0.8) / nrows, 0.75 / ncols, 0.62 / nrows)
            self._latest = self._axes.inset_axes(box)
        self._latest.set(**properties)
        return self._latest

    def colorbar(self, mappable: Any, **options: Any) -> Any:
        options["ax"] = self._axes
        return self._axes.figure.colorbar(mappable, **options)

    def legend(self, *entries: Any, **options: Any) -> Any:
        if not entries and "handles" not in options:
            entries = self._latest.get_legend_handles_labels()
        place = {"loc": "lower center", "bbox_to_anchor": (0.5, 1)}
        return self._axes.legend(*entries, **options | place)
