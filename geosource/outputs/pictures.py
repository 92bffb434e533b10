"""The figures of a report, each drawn only once."""

import base64
from functools import cached_property, partial
from typing import TYPE_CHECKING

from geosource.outputs.findings import Chart, Findings, MapView
from geosource.outputs.scene import Scene

if TYPE_CHECKING:
    from geosource.outputs.canvas import Picture

_DPI = 170


class Gallery:
    """The figures of some findings, which the report and the Word file share."""

    def __init__(self, findings: Findings) -> None:
        self.findings = findings
        self._drawn: dict[int, tuple[Chart | MapView, bytes]] = {}

    @cached_property
    def scene(self) -> Scene:
        """What the maps show."""
        return Scene(self.findings)

    def figure(self, block: Chart | MapView) -> "Picture":
        """Draw a block."""
        from geosource.outputs.canvas import drawn
        from geosource.outputs.stillmap import draw_map

        if isinstance(block, Chart):
            return drawn(block.draw, block.height)
        themes = {theme.name: theme for theme in self.findings.themes()}
        return drawn(partial(draw_map, self.scene, themes[block.theme] if block.theme else None))

    def png(self, block: Chart | MapView) -> bytes:
        """A block as a PNG."""
        if id(block) not in self._drawn:  # the block is kept, so that its id is never used again
            self._drawn[id(block)] = block, self.figure(block).png(_DPI)
        return self._drawn[id(block)][1]


def data_uri(picture: bytes, kind: str = "png") -> str:
    """A picture as an address."""
    return f"data:image/{kind};base64,{base64.b64encode(picture).decode()}"
