"""The compiled global search: profile over a grid of the range parameters, then polish."""

import math
from typing import NamedTuple

import numpy as np

from geosource.engines.compiled import scratch, solve_in_place
from geosource.engines.likelihood.surface_kernel import (
    Likelihood,
    Terms,
    Work,
    evaluate,
    lay_shapes,
)
from geosource.system.compiling import kernel, step

LINEAR, HEIGHT, SMOOTH_SHAPE, GRID_SHAPE = range(4)
PEAKS = 3  # how many peaks of the profile are polished, at most
_LEAST_RISE = 0.01  # in log-likelihood over the null, for a peak to be noted
_SHORT_STEP = 0.4  # the slope up to which a quadratic is trusted


class Search(NamedTuple):
    """The box of parameters to search for the maximum, and the grid of candidates within it."""

    role: np.ndarray  # LINEAR to GRID_SHAPE, for each parameter
    start: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    grid: np.ndarray  # (candidate, parameter); NaN keeps the best value so far
    tolerance: float  # the gain in log-likelihood below which the polish stops
    margin: float = 0.5  # a peak is polished if its log-likelihood is this close to the best
    # A candidate is given up at its first step if it cannot come this close to the best so far.
    hope: float = math.inf


class Fits(NamedTuple):
    """What the search writes, a row to a data set."""

    theta: np.ndarray
    log_likelihood: np.ndarray  # NaN where the search failed
    null_log_likelihood: np.ndarray  # with every height at 0
    profile: np.ndarray  # the last data set's log-likelihood at each candidate
    # (data set, rank, parameter), or NaN. If a first peak is given, these take the grid's place.
    peaks: np.ndarray


class SearchScratch(NamedTuple):
    """The search's own scratch arrays."""

    visited: np.ndarray
    system: np.ndarray
    free: np.ndarray
    active: np.ndarray


def search_scratch(search: Search) -> SearchScratch:
    """Scratch arrays for one thread."""
    candidates, size = search.grid.shape
    return SearchScratch(
        scratch(candidates + 1, size),
        scratch(size + 5, size),
        scratch(size, dtype=bool),
        scratch(size, dtype=np.int64),
    )


@kernel
def search_all(
    terms: Terms,
    design: Likelihood,
    work: Work,
    search: Search,
    path: SearchScratch,
    outcomes: np.ndarray,
    times: np.ndarray,
    fits: Fits,
) -> None:
    """Fit every data set. `outcomes` and `times` each have a row to a data set, or one for all.

    Afterwards `work.rows[0]` holds the last data set's fitted means.
    """
    size = len(search.start)
    candidates = len(search.grid)
    visited, system, free, active = path
    theta = visited[candidates]
    profile = fits.profile
    for row in range(len(fits.theta)):
        outcome = outcomes[min(row, len(outcomes) - 1)]
        counted = times[min(row, len(times) - 1)]
        best = fits.theta[row]
        top = -math.inf
        settled = True
        peaks = fits.peaks[row]
        is_guided = size > 0 and not math.isnan(peaks[0, 0])
        for p in range(size):
            best[p] = theta[p] = 0.0 if search.role[p] == HEIGHT else search.start[p]
        # Stage -1 is the null model; then come the grid, the polishes, and the final means.
        for stage in range(-1, candidates + PEAKS + 1):
            depth = LINEAR
            tolerance = 1e-10
            floor = -math.inf
            if 0 <= stage < candidates:
                if is_guided:
                    continue
                depth = HEIGHT
                tolerance = 1e-3 if candidates > 1 else search.tolerance
                floor = top - search.hope
                for p in range(size):
                    wanted = search.grid[stage, p]
                    if search.role[p] >= SMOOTH_SHAPE:
                        theta[p] = best[p] if math.isnan(wanted) else wanted
                    theta[p] = min(max(theta[p], search.lower[p]), search.upper[p])
            elif candidates <= stage < candidates + PEAKS:
                origin = peaks[stage - candidates]
                if not is_guided:
                    peak = _peak(profile, stage - candidates)
                    if peak < 0 or profile[peak] < top - search.margin:
                        continue
                    origin = visited[peak]
                if is_guided and math.isnan(origin[0]):
                    continue
                depth = SMOOTH_SHAPE
                tolerance = search.tolerance
                for p in range(size):
                    theta[p] = origin[p]
            elif stage > 0:
                if row < len(fits.theta) - 1:
                    break
                depth = -1
                for p in range(size):
                    theta[p] = best[p]
            for p in range(size):
                free[p] = search.role[p] <= depth and search.lower[p] < search.upper[p]
            value, converged = _climb(
                terms,
                design,
                work,
                search,
                outcome,
                counted,
                theta,
                free,
                tolerance,
                floor,
                system,
                active,
            )
            if stage < 0:
                fits.null_log_likelihood[row] = value
            elif stage < candidates:
                profile[stage] = value
                for p in range(size):
                    visited[stage, p] = theta[p]
            elif depth > 0 and value > fits.null_log_likelihood[row] + _LEAST_RISE:
                for p in range(size):
                    peaks[stage - candidates, p] = theta[p]
            if depth >= HEIGHT and (value > top + 1e-12 or (stage == candidates and value >= top)):
                top = value
                settled = converged
                for p in range(size):
                    best[p] = theta[p]
        fits.log_likelihood[row] = top if settled and top > -math.inf else math.nan


@step
def _peak(profile: np.ndarray, rank: int) -> int:
    """The position of the profile's highest local maximum but `rank`, or -1."""
    ceiling = math.inf
    found = -1
    for _ in range(rank + 1):
        found = -1
        for g in range(len(profile)):
            value = profile[g]
            summit = (
                value >= profile[max(g - 1, 0)] and value >= profile[min(g + 1, len(profile) - 1)]
            )
            if summit and value < ceiling and (found < 0 or value > profile[found]):
                found = g
        if found < 0:
            break
        ceiling = profile[found] - 1e-9
    return found


@step
def _climb(
    terms: Terms,
    design: Likelihood,
    work: Work,
    search: Search,
    outcome: np.ndarray,
    times: np.ndarray,
    theta: np.ndarray,
    free: np.ndarray,
    tolerance: float,
    floor: float,
    system: np.ndarray,
    active: np.ndarray,
) -> tuple[float, bool]:
    """Fisher scoring inside the box, with a line search. Returns the height and whether it settled.

    A climb that is near its top, and would stay under `floor` with four times the gain that Newton's
    step promises, takes that step unchecked and ends.
    """
    size = len(theta)
    origin = system[size]
    move = system[size + 1]
    old_score = system[size + 2]
    shapes = 0
    for p in range(size):
        shapes += free[p] and search.role[p] == SMOOTH_SHAPE
    reshaping = shapes > 0
    height = -math.inf
    slope = 0.0
    length = 1.0
    accepted = 0
    for attempt in range(400):
        if attempt == 0 or reshaping:
            lay_shapes(terms, work, theta, reshaping)
        value = evaluate(terms, design, work, outcome, times, theta, free)
        if value >= height - 1e-13 * abs(height) and value > -math.inf:
            stalled = value - height < 1e-15 * abs(value) and accepted > 20
            height = value
            accepted = accepted + 1
            if accepted > 2:
                _correct_information(work, free, theta, origin, old_score, move)
            slope = _direction(work, search, theta, free, move, system, active)
            if slope < 2 * tolerance or stalled:
                return height, True
            length = 1.0
            for p in range(size):
                origin[p] = theta[p]
                old_score[p] = work.score[p]
                room = search.upper[p] - theta[p] if move[p] > 0 else theta[p] - search.lower[p]
                if move[p] != 0:
                    limit = room if search.role[p] == LINEAR else min(room, 1.5)
                    length = min(length, limit / abs(move[p]))
        elif attempt == 0:
            return -math.inf, False
        else:
            shrink = slope * length / (2 * (slope * length + height - value))
            length *= min(shrink, 0.5) if shrink > 0.1 else 0.1
        finished = length * slope < 1e-3 * tolerance and value < height
        for p in range(size):
            theta[p] = origin[p] + (0.0 if finished else length * move[p])
            if theta[p] < search.lower[p] + 1e-11 and move[p] < 0:
                theta[p] = search.lower[p]
            elif theta[p] > search.upper[p] - 1e-11 and move[p] > 0:
                theta[p] = search.upper[p]
        if finished:
            return height, True
        if slope < _SHORT_STEP and height + 2 * slope < floor:
            return height, False
    for p in range(size):
        theta[p] = origin[p]
    return height, slope < 1e-3


@step
def _correct_information(
    work: Work,
    free: np.ndarray,
    theta: np.ndarray,
    origin: np.ndarray,
    old_score: np.ndarray,
    pushed: np.ndarray,
) -> None:
    """One BFGS update, since Fisher's information can be far from the real curvature."""
    expected = seen = 0.0
    for p in range(len(theta)):
        pushed[p] = 0.0
        for q in range(len(theta) if free[p] else 0):
            pushed[p] += work.information[p, q] * (theta[q] - origin[q]) if free[q] else 0.0
        old_score[p] = old_score[p] - work.score[p] if free[p] else 0.0
        expected += pushed[p] * (theta[p] - origin[p])
        seen += old_score[p] * (theta[p] - origin[p])
    if seen > 1e-3 * expected > 0:
        for p in range(len(theta)):
            for q in range(len(theta)):
                work.information[p, q] += old_score[p] * old_score[q] / seen
                work.information[p, q] -= pushed[p] * pushed[q] / expected


@step
def _direction(
    work: Work,
    search: Search,
    theta: np.ndarray,
    free: np.ndarray,
    move: np.ndarray,
    system: np.ndarray,
    active: np.ndarray,
) -> float:
    """Newton's step for the parameters that no bound holds, and the slope along it."""
    size = len(theta)
    solution = system[size + 3]
    held = system[size + 4]
    for p in range(size):
        move[p] = work.score[p]
        held[p] = 0.0 if free[p] else 1.0
    slope = 0.0
    for attempt in range(size + 1):
        count = 0
        changed = attempt == 0
        for p in range(size):
            outward = theta[p] >= search.upper[p] if move[p] > 0 else theta[p] <= search.lower[p]
            if outward and held[p] == 0:
                held[p] = 1.0
                changed = True
            if held[p] == 0:
                active[count] = p
                count += 1
        if not changed:
            break
        for a in range(count):
            solution[a] = work.score[active[a]]
            for b in range(a + 1):
                system[a, b] = work.information[active[a], active[b]]
            if search.role[active[a]] != LINEAR:  # keeps a barely identified step within bounds
                system[a, a] += abs(solution[a]) / 4 + 1e-12
        solve_in_place(system, solution, count)
        for p in range(size):
            move[p] = 0.0
        slope = 0.0
        for a in range(count):
            move[active[a]] = solution[a]
            slope += solution[a] * work.score[active[a]]
    return slope
