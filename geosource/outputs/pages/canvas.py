"""A matplotlib figure in the project's style, which never touches pyplot's global state."""

import io
import warnings
from collections.abc import Callable
from functools import cache
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from noto_cjk_sans_jp_regular import FONT_PATH

WIDTH = 6.4  # inches
# Fonts for the scripts that neither DejaVu nor Noto CJK has, used if the machine has them.
_OTHER_FONTS = ("Nirmala UI", "Leelawadee UI", "Ebrima", "Arial Unicode MS")


class Picture(Figure):
    """A figure that a notebook shows even if pyplot was never imported."""

    def png(self, dpi: int) -> bytes:
        """The figure as a PNG, with no date or version in it."""
        buffer = io.BytesIO()
        plain: dict[str, Any] = {
            "metadata": {"Software": None},
            "pil_kwargs": {"compress_level": 3},
        }
        with matplotlib.rc_context(_style()), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            self.savefig(buffer, format="png", dpi=dpi, **plain)
        return buffer.getvalue()

    def _repr_png_(self) -> bytes:
        return self.png(110)


def drawn(draw: Callable[[Figure], None], height: float | None = None) -> Picture:
    """A figure so many inches high. With no height, `draw` sizes it and lays it out itself."""
    with matplotlib.rc_context(_style()):
        figure = Picture(figsize=(WIDTH, height or 1), layout="constrained" if height else None)
        draw(figure)
    return figure


@cache
def _style() -> dict[Any, Any]:
    """A character that one font lacks is taken from the next."""
    fontManager.addfont(str(FONT_PATH))  # despite its name, it has Chinese and Korean too
    installed = set(fontManager.get_font_names())
    others = [name for name in _OTHER_FONTS if name in installed]
    return {
        "font.family": ["DejaVu Sans", "Noto Sans CJK JP", *others],
        "font.size": 10.5,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.titlesize": 10.5,
        "legend.frameon": False,
        "legend.fontsize": 9.5,
        "text.parse_math": False,  # a user's "$" stays a dollar
    }
