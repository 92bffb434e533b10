"""Cleveland's locally weighted straight lines, with no robustness steps."""

import numpy as np


def lowess(x: np.ndarray, y: np.ndarray, at: np.ndarray, span: float = 2 / 3) -> np.ndarray:
    """The smooth of y on x at some places. Each line is fitted to this share of the points."""
    count = max(int(span * len(x) + 1e-10), 2)
    smooth = np.empty(len(at))
    for index, place in enumerate(at):
        gap = np.abs(x - place)
        reach = max(np.partition(gap, count - 1)[count - 1], 1e-300)
        weight = (1 - np.minimum(gap / reach, 1) ** 3) ** 3 + 1e-300
        middle = np.average(x, weights=weight)
        level = np.average(y, weights=weight)
        spread = weight @ (x - middle) ** 2
        slope = weight @ ((x - middle) * y) / spread if spread > 1e-12 * reach**2 else 0.0
        smooth[index] = level + slope * (place - middle)
    return smooth
