"""Colour scales, shared by the report, the web map and QGIS. All are colour-blind safe.

They also survive a monochrome printer: no two classes are equally dark, and every raised risk is
darker than any lowered one.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

NEUTRAL = "#f7f5f0"


@dataclass(frozen=True)
class Scale:
    """Classes of value. A class includes its upper break, as in QGIS."""

    breaks: tuple[float, ...]
    colours: tuple[str, ...]
    names: tuple[str, ...] = ()
    is_coded: bool = False  # whether the values only stand for the names, and mean nothing alone

    @property
    def labels(self) -> tuple[str, ...]:
        """What the legend calls each class."""
        ends = [f"{value:.3g}" for value in self.breaks]
        middle = [f"{low} to {high}" for low, high in zip(ends, ends[1:])]
        return self.names or (f"{ends[0]} or less", *middle, f"over {ends[-1]}")

    def classify(self, values: np.ndarray) -> np.ndarray:
        """Each value's class; one past the last for NaN."""
        values = np.asarray(values, float)
        return np.where(np.isnan(values), len(self.colours), np.searchsorted(self.breaks, values))


_BLUES = ("#a3cbee", "#b9d7f1", "#cde2f5", "#dfedf9")
_REDS = ("#f7a77f", "#e4714e", "#c03a2b", "#8a1019")

RELATIVE_RISK = Scale((0.25, 0.5, 0.67, 0.91, 1.1, 1.5, 2.0, 4.0), (*_BLUES, NEUTRAL, *_REDS))
CASES = Scale((0.5,), ("#92c5de", "#b2182b"), ("Control", "Case"), is_coded=True)
P_VALUE = Scale((0.001, 0.01, 0.05), ("#54278f", "#807dba", "#bcbddc", "#f2f0f7"))
PROBABILITY = Scale((0.05, 0.2, 0.8, 0.95), (_BLUES[0], _BLUES[2], NEUTRAL, _REDS[0], _REDS[2]))
# For the values -2 to 2. Only what stands out has a strong colour, so that chance looks pale.
CONTRAST = Scale(
    (-1.5, -0.5, 0.5, 1.5),
    (_BLUES[0], "#e6eff8", NEUTRAL, "#f9e0cf", _REDS[2]),
    (
        "Fewer, and stands out",
        "Fewer, not standing out",
        "About as expected",
        "More, not standing out",
        "More, and stands out",
    ),
    is_coded=True,
)
FOUND = Scale(
    (0.5,), (NEUTRAL, _REDS[1]), ("No clear excess", "More cases than expected"), is_coded=True
)
NO_RISE = Scale((), (NEUTRAL,), ("No clear rise towards a source",), is_coded=True)
EXCESS = Scale(
    (1.0, 1.5, 2.0, 4.0),
    (NEUTRAL, *_REDS),
    ("Not clearly raised", "up to 1.5 times", "1.5 to 2 times", "2 to 4 times", "over 4 times"),
)


def diverging(breaks: Sequence[float], names: Sequence[str] = ()) -> Scale:
    """Blue to red, over an even number of breaks, eight at most."""
    side = len(breaks) // 2
    return Scale(tuple(breaks), (*_BLUES[-side:], NEUTRAL, *_REDS[-side:]), tuple(names))
