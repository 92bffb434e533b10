"""A grid of voxels, and the part of it that is a head. Lengths are millimetres."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

_DEFAULT_VOXEL = 10.0
# In half-distances between the ears: across, front to back, and upwards.
_DEFAULT_HALF_AXES = np.array([0.95, 1.2, 1.0])
_DEFAULT_RISE = 0.3


@dataclass(frozen=True)
class Voxels:
    """Which voxels are inside, and the affine that takes their indices to millimetres."""

    inside: np.ndarray
    affine: np.ndarray
    space: int = 2  # NIfTI's code for what the millimetres refer to; 2 is "aligned"

    def to_millimetres(self, indices: np.ndarray) -> np.ndarray:
        """The places of some indices (n, 3), counted from 0."""
        return np.asarray(indices @ self.affine[:3, :3].T + self.affine[:3, 3])

    @cached_property
    def centres(self) -> np.ndarray:
        """The middle of each voxel that is inside."""
        return self.to_millimetres(np.argwhere(self.inside))

    @property
    def diagonal(self) -> float:
        """From one corner of a voxel to the opposite one."""
        return float(np.linalg.norm(self.affine[:3, :3]))

    def gap(self, places: np.ndarray) -> np.ndarray:
        """How far each place lies from the nearest voxel that is inside; roughly 0 within one."""
        nearest = KDTree(self.centres, balanced_tree=False).query(places)[0]
        return np.asarray(np.maximum(nearest - self.diagonal / 2, 0))

    def thinned(self, most: int) -> np.ndarray:
        """The centres of every few voxels along each axis: about `most` of them, or fewer."""
        stride = int(np.ceil((len(self.centres) / most) ** (1 / 3)))
        first = np.array(np.unravel_index(self.inside.argmax(), self.inside.shape)) % stride
        kept = self.inside[tuple(slice(start, None, stride) for start in first)]
        return self.to_millimetres(first + stride * np.argwhere(kept))

    def filled(self, values: np.ndarray) -> np.ndarray:
        """A whole volume from a value for each voxel inside. The rest are NaN."""
        volume = np.full(self.inside.shape, np.nan, np.float32)
        volume[self.inside] = values
        return volume


def default_head(ears: np.ndarray, places: np.ndarray) -> Voxels:
    """An ellipsoid of 1 cm voxels between the ears, with any further voxels that hold `places`.

    Where the places lie on a 1 cm lattice, the voxels are centred on it.
    """
    half = np.linalg.norm(ears[1] - ears[0]) / 2
    size = _DEFAULT_VOXEL
    middle = ears.mean(axis=0) + np.array([0, 0, _DEFAULT_RISE * half])
    axes = half * _DEFAULT_HALF_AXES[[1, 0, 2] if np.ptp(ears, axis=0).argmax() == 1 else [0, 1, 2]]
    steps = (places - places[0]) / size
    anchor = places[0] if np.allclose(steps, steps.round(), atol=1e-6) else ears.mean(axis=0)
    corners = np.vstack([places, middle - axes, middle + axes])
    origin = anchor + size * np.floor((corners.min(axis=0) - anchor) / size)
    shape = np.ceil((corners.max(axis=0) - origin) / size).astype(int) + 1
    centres = origin + size * np.moveaxis(np.indices(tuple(shape)), 0, -1)
    inside = np.sum(((centres - middle) / axes) ** 2, axis=-1) <= 1
    inside[tuple(np.round((places - origin) / size).astype(int).T)] = True
    affine = np.diag([size, size, size, 1.0])
    affine[:3, 3] = origin
    return Voxels(inside, affine)
