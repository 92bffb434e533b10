"""Views of the tumours that assume no curve: densities, splines, a map and laterality."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.polynomial import Polynomial
from scipy.spatial import KDTree

from geosource.engines import dbm, density, distances
from geosource.engines.bandwidth import smoothed_cross_validation
from geosource.engines.records import Significance
from geosource.engines.regression import stacked
from geosource.engines.replicates import Replicator
from geosource.engines.spline import fit_spline
from geosource.inputs.audit import Audit
from geosource.inputs.records.tumours import LEFT, RIGHT, SIDES
from geosource.studies.brain.patients import Patients

_CONTOUR_SHARES = (0.75, 0.5, 0.25)
_MOST_DBM_CELLS = 12_000
_SPHERE_POINTS = 40
_WINDOW_SHARE = 0.1


@dataclass(frozen=True)
class Density:
    """The kernel density of one side's tumours."""

    points: np.ndarray
    bandwidth: np.ndarray  # the kernel's covariance matrix

    def at(self, places: np.ndarray) -> np.ndarray:
        """Tumours per cubic millimetre at some places, as a share of all."""
        return density.density(places, self.points, self.bandwidth)

    def contour_levels(self) -> np.ndarray:
        """The densities above which 75%, 50% and 25% of the estimate lie."""
        return density.highest_density_levels(self.points, self.bandwidth, _CONTOUR_SHARES)


@dataclass(frozen=True)
class Agreement:
    """How often the reported side is the tumour's own, of tumours that are off the midline."""

    patients: int
    same_side: int
    by_chance: float

    @property
    def kappa(self) -> float:
        """The share who would have to name the tumour's side, whatever their use, to give this."""
        room = self.patients - self.by_chance
        return (self.same_side - self.by_chance) / room if room else np.nan


@dataclass(frozen=True)
class SideMap:
    """The distance-based map of left-side against right-side users, by voxel."""

    score: np.ndarray  # left-side users' share less right-side users'
    p: np.ndarray  # two-sided, allowing for the whole head

    @property
    def peak(self) -> int:
        """The voxel where the two groups differ most."""
        return int(np.abs(self.score).argmax())


def count_by_band(patients: Patients, edges: tuple[float, ...]) -> pd.DataFrame:
    """Tumours by band of distance from the preferred ear, and from the other."""
    bands = pd.DataFrame({"inner": [0.0, *edges], "outer": [*edges, np.inf]})
    by_ear = {"preferred_ear": patients.ipsilateral, "other_ear": patients.contralateral}
    for ear, distance in by_ear.items():
        bands[ear] = np.bincount(distances.band_of(distance, np.array(edges)), minlength=len(bands))
    return bands


def densities(patients: Patients) -> dict[str, Density]:
    """The density of each side's tumours, where there are enough."""
    by_side = {}
    for side in (LEFT, RIGHT):
        points = patients.tumours.xyz[patients.tumours.side == side]
        bandwidth = smoothed_cross_validation(points)
        if bandwidth is not None:
            by_side[SIDES[side]] = Density(points, bandwidth)
    return by_side


def density_test(
    patients: Patients, replicator: Replicator, simulations: int
) -> Significance | None:
    """The permutation test of whether the two sides' densities differ in any way."""
    points = patients.tumours.xyz[patients.one_sided]
    bandwidth = smoothed_cross_validation(points)
    if bandwidth is None:
        return None
    return density.difference_test(
        points, patients.prefers_left, bandwidth, replicator, simulations
    )


def splines(patients: Patients) -> pd.DataFrame:
    """For each ear, the log odds of preferring it, smoothed against the tumour's distance from it."""
    rows = patients.one_sided
    side = patients.tumours.side
    strata = stacked(patients.strata, len(side))
    frames = []
    for ear in (LEFT, RIGHT):
        spline = fit_spline(patients.distance[ear, rows], side[rows] == ear, strata[:, rows])
        if spline is None:
            continue
        distance = np.linspace(spline.knots[0], spline.knots[-1], 100)
        log_odds, error = spline.at(distance)
        columns = {"distance": distance, "log_odds": log_odds, "standard_error": error}
        frames.append(pd.DataFrame({"ear": SIDES[ear]} | columns))
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()


def dose_trends(patients: Patients) -> dict[str, list[Polynomial]]:
    """For each side, a line and a cubic of distance on the covariate, if it has enough values."""
    if patients.dose is None:
        return {}
    trends = {}
    for side in (LEFT, RIGHT):
        is_user = patients.tumours.side == side
        dose = patients.dose[is_user]
        distance = patients.distance[side, is_user]
        degrees = [degree for degree in (1, 3) if len(np.unique(dose)) > 2 * degree]
        trends[SIDES[side]] = [Polynomial.fit(dose, distance, degree) for degree in degrees]
    return trends


def agreement(patients: Patients, audit: Audit) -> Agreement:
    """Compare the side that each patient names with the side that the tumour is on."""
    from_left, from_right = patients.distance[:, patients.one_sided]
    is_off_midline = np.abs(from_right - from_left) > 1e-6
    on_left = (from_right > from_left)[is_off_midline]
    says_left = patients.prefers_left[is_off_midline]
    size = len(on_left)
    agreeing_pairs = on_left.sum() * says_left.sum() + (~on_left).sum() * (~says_left).sum()
    result = Agreement(
        patients=size,
        same_side=int(np.sum(on_left == says_left)),
        by_chance=float(agreeing_pairs / max(size, 1)),
    )
    if result.kappa * np.sqrt(size) < -2.58:
        audit.warn(
            "Tumours lie on the side away from the phone more often than chance allows. Check that "
            "the ears, the side labels or the x axis are not swapped."
        )
    return result


def side_map(patients: Patients, replicator: Replicator, resamples: int) -> SideMap:
    """Distance-based mapping, in each direction. The smaller p-value is doubled."""
    cells = patients.head.thinned(_MOST_DBM_CELLS)
    points = patients.tumours.xyz[patients.one_sided]
    middle = (cells.min(axis=0) + cells.max(axis=0)) / 2
    radius = np.linalg.norm(np.vstack([cells, points]) - middle, axis=1).max()
    maps = []
    for side in (LEFT, RIGHT):
        comparison = dbm.AgainstControls(
            cells=cells,
            circle=dbm.circle_points(middle, radius, _SPHERE_POINTS),
            p0=_WINDOW_SHARE,
            addresses=points,
            owner=np.arange(len(points)),
            share=np.ones(len(points)),
            is_case=patients.tumours.side[patients.one_sided] == side,
        )
        stream = replicator.branch(SIDES[side])
        maps.append(dbm.resampled_map(comparison, "difference", stream, resamples))
    left, right = maps
    p = np.minimum(2 * np.minimum(left.p_map, right.p_map), 1)
    nearest_cell = KDTree(cells).query(patients.head.centres)[1]
    return SideMap(left.score[nearest_cell], p[nearest_cell])
