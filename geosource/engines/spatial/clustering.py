"""The design effect of controls who were sampled by practice or neighbourhood.

It is 1 plus the mean number of a control's close fellow controls, beyond what the cases predict.
"""

import numpy as np
from scipy.spatial import KDTree

_CLOSE = (1e-6, 0.01, 0.02, 0.04, 0.08, 0.16)  # as shares of the radius
_CLEAR = 3.0  # standard errors
# As a share of what the cases predict. Less may only mean that risk is low in the towns.
_LARGE = 0.5
_MOST_ASKED = 1_000


def design_effect(
    xy: np.ndarray, is_case: np.ndarray, radius: float, sets: np.ndarray | None = None
) -> float:
    """Estimated from where people live. It is 1 unless the controls clearly lie in clumps.

    Members of one matched set may well be neighbours, so their pairs do not count.
    """
    cases = int(is_case.sum())
    controls = int((~is_case).sum())
    if min(cases, controls) < 2:
        return 1.0
    asked = np.flatnonzero(~is_case)[:: -(-controls // _MOST_ASKED)]
    reaches = radius * np.array(_CLOSE)
    near = _neighbours(xy, is_case, asked, reaches)
    if sets is not None:  # far apart on a further axis, sets see only their own members
        apart = np.column_stack([xy, 2 * reaches[-1] * sets])
        near -= _neighbours(apart, is_case, asked, reaches)
    ratio = (controls - 1) / cases
    excess = 0.0
    inside = np.zeros_like(near[0])
    # Each wider ring of neighbours adds its own excess, if that is clear and large.
    for within in near:
        fellows, near_cases = within - inside
        more = float(np.mean(fellows - ratio * near_cases))
        error = _standard_error(fellows + near_cases, cases, controls, len(asked))
        if more > max(_CLEAR * error, _LARGE * ratio * near_cases.mean()):
            excess = excess + more
            inside = within
    return 1 + excess


def _neighbours(
    xy: np.ndarray, is_case: np.ndarray, asked: np.ndarray, reaches: np.ndarray
) -> np.ndarray:
    """Other controls, and cases, near some controls: (reach, 2, asked)."""
    trees = KDTree(xy[~is_case]), KDTree(xy[is_case])
    found = [
        [tree.query_ball_point(xy[asked], reach, return_length=True) for tree in trees]
        for reach in reaches
    ]
    return np.array(found) - [[1.0], [0.0]]


def _standard_error(neighbours: np.ndarray, cases: int, controls: int, asked: int) -> float:
    """Of the mean excess, if cases and controls were drawn alike."""
    fellows = neighbours * controls / (cases + controls)
    from_density = fellows.var() * (1 / cases + 1 / controls)
    from_pairs = fellows.mean() * (2 + controls / cases) / asked
    return float(np.sqrt(from_density + from_pairs))


def named_design_effect(cluster: np.ndarray, is_case: np.ndarray, xy: np.ndarray) -> float:
    """From each person's known sampling cluster, which is -1 for someone drawn on their own.

    Fellows count only as far as they live together: by the intraclass correlation of their places.
    """
    own = np.where(cluster < 0, cluster.max() + 1 + np.arange(len(cluster)), cluster)
    label = np.unique(own, return_inverse=True)[1]
    controls = np.bincount(label, ~is_case)
    cases = np.bincount(label, is_case)
    size = controls.sum()
    groups = np.count_nonzero(controls)
    if size == groups or not is_case.any():
        return 1.0
    fellows = controls @ (controls - 1 - cases * (size - 1) / cases.sum()) / size
    places = xy[~is_case]
    label = label[~is_case]
    centres = np.column_stack([np.bincount(label, axis)[label] for axis in places.T])
    within = np.sum((places - centres / controls[label, None]) ** 2) / (size - groups)
    together = 1 - within / max(places.var(axis=0, ddof=1).sum(), 1e-300)
    return float(1 + max(fellows, 0) * max(together, 0))
