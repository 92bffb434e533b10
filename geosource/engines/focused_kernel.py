"""The compiled loop of the focused tests: draw one data set, compute all its statistics, repeat."""

import math
from typing import NamedTuple

import numpy as np

from geosource.engines.compiled import scratch, solve_in_place
from geosource.system.compiling import allocating_kernel, random_step, step


class Layout(NamedTuple):
    """Areas in order of distance, and what the statistics need to know of them."""

    expected: np.ndarray  # means under the null
    group_ends: np.ndarray  # where each run of equal distances ends
    band_ends: np.ndarray  # where each band that holds an area ends
    scores: np.ndarray  # (score, area), scaled so that z = scores @ (observed - expected)
    covariates: np.ndarray  # (covariate, area)
    stratum: np.ndarray  # which total each area counts towards
    conditional: bool


class Lottery(NamedTuple):
    """How one data set is drawn."""

    means: np.ndarray
    members: np.ndarray  # areas, stratum by stratum
    starts: np.ndarray  # where each stratum begins in `members`, and where the last ends
    totals: np.ndarray  # cases in each stratum; negative for a Poisson total
    gamma_variance: float


class Work(NamedTuple):
    """Scratch arrays. Their size follows the areas, whatever the number of simulations."""

    areas: np.ndarray
    hull: np.ndarray
    slots: np.ndarray
    centred: np.ndarray
    system: np.ndarray
    sums: np.ndarray
    picks: np.ndarray
    spots: np.ndarray


FIXED_STATISTICS = ("stone_mlr", "stone_pmax", "band_homogeneity")


def workspace(layout: Layout) -> Work:
    """Scratch arrays for one thread."""
    terms, size = layout.covariates.shape
    return Work(
        scratch(4, size),
        scratch(5, size + 1),
        scratch(2, size, dtype=np.int64),
        scratch(terms + 1, size),
        scratch(terms + 1, terms),
        scratch(2, layout.stratum.max() + 1),
        scratch(256, dtype=np.int64),
        scratch(256),
    )


@allocating_kernel
def simulate(
    rng: np.random.Generator,
    layout: Layout,
    lottery: Lottery,
    work: Work,
    given: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill each row of `out` with the statistics of a drawn data set, or of `given` if not empty."""
    size = len(layout.expected)
    counts, weights, cut, fitted = work.areas[0], work.areas[1], work.areas[2], work.areas[3]
    hull, alias, stack = work.hull, work.slots[0], work.slots[1]
    for i in range(size):
        fitted[i] = layout.expected[i]
    for row in range(len(out)):
        for i in range(size):
            counts[i] = 0.0
        for i in range(len(given)):
            counts[i] = given[i]
        for stratum in range(0 if len(given) else len(lottery.totals)):
            first, last = lottery.starts[stratum], lottery.starts[stratum + 1]
            if row == 0 or lottery.gamma_variance > 0:
                for j in range(first, last):
                    weights[j] = lottery.means[lottery.members[j]]
                    if lottery.gamma_variance > 0:
                        noise = rng.standard_gamma(1 / lottery.gamma_variance)
                        weights[j] *= noise * lottery.gamma_variance + 1e-300
                _build_alias(weights, cut, alias, stack, first, last)
            _draw(rng, lottery, stratum, work)
        if len(layout.covariates):
            _refit(layout, work, counts, fitted)
        out[row, 0], out[row, 1] = _stone(layout, counts, fitted, hull)
        out[row, 2] = _homogeneity(layout.band_ends, counts, fitted)
        for k in range(len(layout.scores)):
            z = 0.0
            for i in range(size):
                z += layout.scores[k, i] * (counts[i] - layout.expected[i])
            out[row, 3 + k] = z


@step
def _build_alias(
    weights: np.ndarray,
    cut: np.ndarray,
    alias: np.ndarray,
    stack: np.ndarray,
    first: int,
    last: int,
) -> None:
    """Walker's alias table, which places a case with one uniform number. Aliases are offsets."""
    total = 1e-300
    for j in range(first, last):
        total += weights[j]
    small, large, scale = first, last, (last - first) / total
    for j in range(first, last):
        cut[j], alias[j] = weights[j] * scale, 0
        stack[small] = stack[large - 1] = j  # both slots are free; one of them is kept
        small += cut[j] < 1
        large -= cut[j] >= 1
    while small > first and large < last:
        poor, rich = stack[small - 1], stack[large]
        alias[poor] = rich - poor
        cut[rich] -= 1 - cut[poor]
        stack[small - 1] = rich
        small -= cut[rich] >= 1
        large += cut[rich] < 1


@random_step
def _draw(
    rng: np.random.Generator,
    lottery: Lottery,
    stratum: int,
    work: Work,
) -> None:
    """Add one stratum's cases to the counts.

    Poisson counts are multinomial given their sum. So a large total is drawn area by area to just
    short of it, and topped up case by case: the cost follows the areas, not the cases.
    """
    members, first, last = lottery.members, lottery.starts[stratum], lottery.starts[stratum + 1]
    counts, weights, mass = work.areas[0], work.areas[1], 0.0
    for j in range(first, last):
        mass += weights[j]
    left = lottery.totals[stratum] if lottery.totals[stratum] >= 0 else rng.poisson(mass)
    if left > 16 * (last - first):
        placed = left + 1
        while placed > left:
            placed = 0
            for j in range(first, last):
                drawn = rng.poisson(weights[j] / mass * (left - 2 * math.sqrt(left)))
                counts[members[j]] = drawn
                placed += drawn
        left -= placed
    _place(np.uint64(rng.random() * 2.0**63), left, members, first, last, work)


@step
def _place(
    state: np.uint64, cases: int, members: np.ndarray, first: int, last: int, work: Work
) -> None:
    """Place cases by the alias table, a batch at a time, so that no step waits for the one before.

    The numbers are SplitMix64's, which vectorise; NumPy's generator gives the starting state.
    """
    counts, cut, alias, picks, spots = (
        work.areas[0],
        work.areas[2],
        work.slots[0],
        work.picks,
        work.spots,
    )
    slots, stride = np.uint64(last - first), np.uint64(0x9E3779B97F4A7C15)
    for done in range(0, cases, len(picks)):
        batch = min(len(picks), cases - done)
        for k in range(batch):
            bits = state + np.uint64(done + k) * stride
            bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
            bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
            bits ^= bits >> np.uint64(31)
            # 40 bits choose the slot, and 24 choose between it and its alias.
            picks[k] = first + np.int64(((bits >> np.uint64(24)) * slots) >> np.uint64(40))
            spots[k] = np.int32(bits & np.uint64(0xFFFFFF)) * 2.0**-24
        for k in range(batch):
            slot = np.uint64(picks[k])
            picks[k] += (spots[k] >= cut[slot]) * alias[slot]  # a branch would be a coin toss
        for k in range(batch if last - first < len(members) else 0):
            picks[k] = members[np.uint64(picks[k])]
        for k in range(batch):
            counts[np.uint64(picks[k])] += 1


@step
def _refit(layout: Layout, work: Work, counts: np.ndarray, fitted: np.ndarray) -> None:
    """Newton's method for the null Poisson regression, from the means that `layout` holds."""
    covariates, stratum, size = layout.covariates, layout.stratum, len(layout.expected)
    terms = len(covariates)
    centred, system, sums = work.centred, work.system, work.sums
    slopes, change = system[terms], centred[terms]
    for i in range(size):
        fitted[i] = layout.expected[i]
    for _ in range(30):
        gain = 0.0
        for a in range(terms):
            _sums(stratum, covariates[a], fitted, sums)
            slopes[a] = 0.0
            for i in range(size):
                centred[a, i] = covariates[a, i] - sums[0, stratum[i]] / sums[1, stratum[i]]
                slopes[a] += centred[a, i] * counts[i]
            for b in range(a + 1):
                total = 0.0
                for i in range(size):
                    total += centred[a, i] * centred[b, i] * fitted[i]
                system[a, b] = total
        solve_in_place(system, slopes, terms)
        largest = 1.0
        for i in range(size):
            change[i] = 0.0
            for a in range(terms):
                change[i] += slopes[a] * centred[a, i]
            gain += change[i] * counts[i]
            largest = max(largest, abs(change[i]))
        for i in range(size):
            change[i] = math.exp(change[i] / largest)
        _sums(stratum, change, fitted, sums)
        for i in range(size):
            fitted[i] *= change[i] * sums[1, stratum[i]] / sums[0, stratum[i]]
        if gain < 1e-8:
            break


@step
def _sums(stratum: np.ndarray, values: np.ndarray, weights: np.ndarray, sums: np.ndarray) -> None:
    """Each stratum's weighted sum of values, and its sum of weights."""
    for s in range(sums.shape[1]):
        sums[0, s] = sums[1, s] = 1e-300
    for i in range(len(stratum)):
        sums[0, stratum[i]] += values[i] * weights[i]
        sums[1, stratum[i]] += weights[i]


@step
def _stone(
    layout: Layout, counts: np.ndarray, fitted: np.ndarray, hull: np.ndarray
) -> tuple[float, float]:
    """Stone's log likelihood ratio and Pmax.

    The isotonic fit is the slope of the least concave curve over cumulative (expected, observed).
    Only a point whose cumulative excess is a record, from the left or the right, can be a corner.
    """
    cases, means, corner, top_cases, top_means = hull[0], hull[1], hull[2], hull[3], hull[4]
    observed = expected = 0.0
    for i in range(len(layout.expected)):
        observed += counts[i]
        expected += fitted[i]
        cases[i], means[i] = observed, expected
    ends, record = layout.group_ends, -math.inf
    for g in range(len(ends) - 1, -1, -1):
        last = np.uint64(ends[np.uint64(g)] - 1)
        excess = cases[last] - means[last]
        corner[np.uint64(g)] = math.inf if excess > record else excess
        record = excess if excess > record else record
    top, record = 0, 0.0
    top_cases[0] = top_means[0] = 0.0
    for g in range(len(ends)):
        if corner[g] > record:
            observed, expected = cases[ends[g] - 1], means[ends[g] - 1]
            record = max(record, observed - expected)
            while top > 0 and (observed - top_cases[top]) * (
                top_means[top] - top_means[top - 1]
            ) >= (top_cases[top] - top_cases[top - 1]) * (expected - top_means[top]):
                top -= 1
            top += 1
            top_cases[top], top_means[top] = observed, expected
    ratio = 0.0
    for block in range(top):
        observed = top_cases[block + 1] - top_cases[block]
        expected = top_means[block + 1] - top_means[block]
        if observed > (0.0 if layout.conditional else expected) and expected > 0:
            ratio += observed * math.log(observed / expected)
            ratio -= 0.0 if layout.conditional else observed - expected
    return ratio, top_cases[1] / max(top_means[1], 1e-300)


@step
def _homogeneity(band_ends: np.ndarray, counts: np.ndarray, fitted: np.ndarray) -> float:
    """Pearson's chi-square over the bands."""
    total, first = 0.0, 0
    for last in band_ends:
        observed = expected = 0.0
        for i in range(np.uint64(first), np.uint64(last)):
            observed += counts[i]
            expected += fitted[i]
        total += (observed - expected) ** 2 / max(expected, 1e-300)
        first = last
    return total
