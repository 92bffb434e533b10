"""The patients of a brain study, with the ears and the head."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from geosource.inputs.records.tumours import BOTH, LEFT, SIDES, Tumours
from geosource.space.voxels import Voxels


@dataclass(frozen=True)
class Patients:
    """Patients in an order that does not depend on the file's."""

    tumours: Tumours
    ears: np.ndarray  # (left then right, 3)
    head: Voxels
    strata: dict[str, np.ndarray]  # columns that adjust the baseline odds, rho
    dose_name: str | None
    dose: np.ndarray | None  # the covariate that modifies the curve, such as call time

    @cached_property
    def distance(self) -> np.ndarray:
        """The distance from each ear to each tumour: (ear, patient)."""
        return np.asarray(cdist(self.ears, self.tumours.xyz))

    @cached_property
    def one_sided(self) -> np.ndarray:
        """The positions of the patients who prefer one side."""
        return np.flatnonzero(self.tumours.side != BOTH)

    @property
    def prefers_left(self) -> np.ndarray:
        """For each patient who prefers one side, whether it is the left."""
        return np.asarray(self.tumours.side[self.one_sided] == LEFT)

    @property
    def ipsilateral(self) -> np.ndarray:
        """For each patient who prefers one side, the tumour's distance from the preferred ear."""
        left, right = self.distance[:, self.one_sided]
        return np.asarray(np.where(self.prefers_left, left, right))

    @property
    def contralateral(self) -> np.ndarray:
        """For each patient who prefers one side, the tumour's distance from the other ear."""
        left, right = self.distance[:, self.one_sided]
        return np.asarray(np.where(self.prefers_left, right, left))

    @property
    def counts(self) -> dict[str, int]:
        """How many patients prefer each side."""
        return dict(zip(SIDES, np.bincount(self.tumours.side, minlength=3).tolist()))
