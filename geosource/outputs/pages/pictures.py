"""The figures of a report, each drawn only once."""

import base64
from collections.abc import Iterable
from concurrent.futures import Future
from functools import cached_property, partial
from typing import TYPE_CHECKING

from geosource.outputs.findings import Chart, Findings, MapView
from geosource.outputs.maps.scene import Scene
from geosource.outputs.pages.painter import PAINTER

if TYPE_CHECKING:
    from geosource.outputs.pages.canvas import Picture

_DPI = 170


class Gallery:
    """The figures of some findings, which the report and the Word file share."""

    def __init__(self, findings: Findings) -> None:
        self.findings = findings
        self._drawn: dict[int | str, tuple[Chart | MapView, bytes]] = {}
        self._ordered: dict[int | str, tuple[Chart | MapView, Picture, Future[bytes]]] = {}

    @cached_property
    def scene(self) -> Scene:
        """What the maps show."""
        return Scene(self.findings)

    def figure(self, block: Chart | MapView) -> "Picture":
        """Draw a block."""
        from geosource.outputs.maps.stillmap import draw_map
        from geosource.outputs.pages.canvas import drawn

        if isinstance(block, Chart):
            return drawn(block.draw, block.height)
        themes = {theme.name: theme for theme in self.findings.themes()}
        return drawn(partial(draw_map, self.scene, themes[block.theme] if block.theme else None))

    def order(self, blocks: Iterable[Chart | MapView]) -> None:
        """Give blocks to the painter, if there is one, so that they are ready when wanted."""
        if painter := PAINTER.get():
            for block in blocks:
                if _key(block) not in self._ordered:
                    picture = self.figure(block)
                    self._ordered[_key(block)] = block, picture, painter.submit(picture, _DPI)

    def png(self, block: Chart | MapView) -> bytes:
        """A block as a PNG."""
        if self._ordered:
            self._collect()
        if _key(block) not in self._drawn:  # the block is kept, so that its id is never used again
            self._drawn[_key(block)] = block, self.figure(block).png(_DPI)
        return self._drawn[_key(block)][1]

    def _collect(self) -> None:
        """Work back from the last order, rendering here all that the painter has not begun."""
        while self._ordered:
            key, (block, picture, order) = self._ordered.popitem()
            painted = b"" if order.cancel() else order.result()
            self._drawn[key] = block, painted or picture.png(_DPI)


def _key(block: Chart | MapView) -> int | str:
    """Maps of one theme are one picture, whatever their captions."""
    return block.theme if isinstance(block, MapView) else id(block)


def data_uri(picture: bytes, kind: str = "png") -> str:
    """A picture as an address."""
    return f"data:image/{kind};base64,{base64.b64encode(picture).decode()}"
