"""The shapes of excess that the adaptive test tries."""

import numpy as np

from geosource.engines.distances import mid_ranks

# Where each shape is highest, and its width, as shares of the radius.
PEAKS = {f"peak_{width:g}": (0.0, width) for width in (0.05, 0.1, 0.2, 0.4)}
RINGS = {f"ring_{middle:g}": (middle, middle / 2) for middle in (0.15, 0.3)}
RANK = "rank"
_FAINT = 0.01


def curves(distance: np.ndarray, radius: float) -> dict[str, np.ndarray]:
    """The peaks and the rings at these distances, but for any within whose reach nobody lives."""
    every = {
        name: np.exp(-(((distance / radius - middle) / width) ** 2))
        for name, (middle, width) in (PEAKS | RINGS).items()
    }
    return {name: curve for name, curve in every.items() if curve.max() > _FAINT}


def of_distance(
    distance: np.ndarray, radius: float, site: np.ndarray | None = None
) -> dict[str, np.ndarray]:
    """Every shape's scores. Ranks run within each site."""
    site = np.zeros(len(distance)) if site is None else site
    rank = np.empty(len(distance))
    for each in np.unique(site):
        rank[site == each] = mid_ranks(distance[site == each])
    return {RANK: 1 / rank} | curves(distance, radius)
