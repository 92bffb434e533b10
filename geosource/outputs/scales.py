"""Colour scales, shared by the report, the web map and QGIS. All are colour-blind safe."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

NO_VALUE = "#d9d9d9"


@dataclass(frozen=True)
class Scale:
    """Classes of value. A class includes its upper break, as in QGIS."""

    breaks: tuple[float, ...]
    colours: tuple[str, ...]
    names: tuple[str, ...] = ()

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


_BLUES = ("#2166ac", "#4393c3", "#92c5de", "#d1e5f0")
_REDS = ("#fddbc7", "#f4a582", "#d6604d", "#b2182b")

RELATIVE_RISK = Scale((0.25, 0.5, 0.67, 0.91, 1.1, 1.5, 2.0, 4.0), (*_BLUES, "#f7f4ee", *_REDS))
CASES = Scale((0.5,), (_BLUES[2], _REDS[3]), ("Control", "Case"))
P_VALUE = Scale((0.001, 0.01, 0.05), ("#54278f", "#807dba", "#bcbddc", "#f2f0f7"))
PROBABILITY = Scale((0.05, 0.2, 0.8, 0.95), (_BLUES[1], _BLUES[3], "#f7f4ee", _REDS[1], _REDS[3]))


def diverging(breaks: Sequence[float], names: Sequence[str] = ()) -> Scale:
    """Blue to red, over an even number of breaks, eight at most."""
    side = len(breaks) // 2
    return Scale(tuple(breaks), (*_BLUES[-side:], "#f7f4ee", *_REDS[-side:]), tuple(names))
