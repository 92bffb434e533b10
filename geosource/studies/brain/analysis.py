"""Everything that is computed for a brain study."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from geosource.describe import verdicts
from geosource.engines import dbm, density, distances
from geosource.engines.bandwidth import smoothed_cross_validation
from geosource.engines.focused import DEFAULT_SIMULATIONS
from geosource.engines.records import Significance
from geosource.engines.regression import stacked
from geosource.engines.spline import Spline, fit_spline
from geosource.inputs.records.tumours import LEFT, RIGHT, SIDES
from geosource.options.common import Effort
from geosource.outputs.verdict import Verdict
from geosource.running.context import Context
from geosource.studies.brain.models import Models
from geosource.studies.brain.patients import Patients

_MOST_DBM_CELLS = 12_000


@dataclass(frozen=True)
class Density:
    """One side's tumours, and their kernel's covariance matrix."""

    points: np.ndarray
    bandwidth: np.ndarray

    def at(self, places: np.ndarray) -> np.ndarray:
        """Tumours per cubic millimetre, as a share of all."""
        return density.density(places, self.points, self.bandwidth)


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
class Answer:
    """The results of a brain study."""

    patients: Patients
    models: Models
    tests: list[Significance]
    densities: dict[str, Density]
    splines: dict[str, Spline]
    agreement: Agreement
    dbm_score: np.ndarray  # by voxel: left users' share less right users'
    dbm_p: np.ndarray  # two-sided, allowing for the whole head

    @property
    def verdict(self) -> Verdict:
        """The finding, which the chosen curve's test decides."""
        chosen = self.models.chosen
        return verdicts.because(verdicts.reason_from_p(chosen.fit.test.p if chosen else np.nan))

    @cached_property
    def bands(self) -> pd.DataFrame:
        """Tumours by distance from the preferred ear, and from the other."""
        edges = np.array(self.models.edges)
        own, other = (
            np.bincount(distances.band_of(each, edges), minlength=len(edges) + 1)
            for each in self.patients.own_and_other
        )
        limits = {"inner": np.append(0, edges), "outer": np.append(edges, np.inf)}
        return pd.DataFrame(limits | {"preferred_ear": own, "other_ear": other})


def answer(context: Context, effort: Effort, patients: Patients, models: Models) -> Answer:
    """Explore and map, beside the fitted models."""
    metres = [edge / 1000 for edge in models.edges]
    context.settled.update(bands=metres, simulations=effort.refits)
    tests = []
    if chosen := models.chosen:
        tests.append(replace(chosen.fit.test.row("likelihood_ratio"), primary=True))
        tests += [chosen.covariate_test.row("covariate")] if chosen.covariate_test else []
    with context.bars.stage("smoothing"):
        densities = _densities(context, patients)
        tests += _difference(context, effort, patients)
        splines = _splines(patients)
    with context.bars.stage("mapping"):
        score, p = _left_against_right(context, effort, patients)
    return Answer(
        patients, models, tests, densities, splines, _agreement(context, patients), score, p
    )


def _densities(context: Context, patients: Patients) -> dict[str, Density]:
    found = {}
    for side in (LEFT, RIGHT):
        points = patients.tumours.xyz[patients.tumours.side == side]
        if (bandwidth := smoothed_cross_validation(points)) is None:
            context.audit.warn(
                f"No density is given for {SIDES[side]}-side users: it needs 10 tumours that do not "
                "lie in one plane."
            )
        else:
            found[SIDES[side]] = Density(points, bandwidth)
    return found


def _difference(context: Context, effort: Effort, patients: Patients) -> list[Significance]:
    points = patients.tumours.xyz[patients.sided]
    if (bandwidth := smoothed_cross_validation(points)) is None:
        return []
    count = effort.simulations or DEFAULT_SIMULATIONS
    return [density.difference_test(points, patients.is_left, bandwidth, context.replicator, count)]


def _splines(patients: Patients) -> dict[str, Spline]:
    """For each ear: the log odds of preferring it, against everyone's distance from it."""
    strata = stacked(patients.strata, len(patients.tumours.side))
    sided = patients.sided
    side = patients.tumours.side
    found = {
        SIDES[ear]: fit_spline(patients.distance[ear, sided], side[sided] == ear, strata[:, sided])
        for ear in (LEFT, RIGHT)
    }
    return {name: spline for name, spline in found.items() if spline}


def _agreement(context: Context, patients: Patients) -> Agreement:
    lean = np.diff(patients.distance[:, patients.sided], axis=0)[0]
    on_left = lean[np.abs(lean) > 1e-6] > 0
    says_left = patients.is_left[np.abs(lean) > 1e-6]
    size = len(on_left)
    chance = (on_left.sum() * says_left.sum() + (~on_left).sum() * (~says_left).sum()) / max(
        size, 1
    )
    found = Agreement(size, int(np.sum(on_left == says_left)), float(chance))
    if found.kappa * np.sqrt(size) < -2.58:
        context.audit.warn(
            "Tumours lie on the side away from the phone more often than chance allows. Check that "
            "the ears, the side labels or the x axis are not swapped."
        )
    return found


def _left_against_right(
    context: Context, effort: Effort, patients: Patients
) -> tuple[np.ndarray, np.ndarray]:
    """Distance-based mapping, in each direction. The smaller p-value is doubled."""
    cells = patients.head.thinned(_MOST_DBM_CELLS)
    nearest = KDTree(cells).query(patients.head.centres)[1]
    points = patients.tumours.xyz[patients.sided]
    middle = (cells.min(axis=0) + cells.max(axis=0)) / 2
    radius = np.linalg.norm(np.vstack([cells, points]) - middle, axis=1).max()
    sphere = dbm.circle_points(middle, radius, 40)
    everyone = points, np.arange(len(points)), np.ones(len(points))
    left, right = (
        dbm.resampled_map(
            dbm.AgainstControls(cells, sphere, 0.1, *everyone, patients.is_left == (side == LEFT)),
            "difference",
            context.replicator.branch(SIDES[side]),
            effort.refits,
        )
        for side in (LEFT, RIGHT)
    )
    return left.score[nearest], np.minimum(2 * np.minimum(left.p_map, right.p_map), 1)[nearest]
