"""The compiled loop of the focused tests: draw one data set, compute all its statistics, repeat."""

import math
from typing import NamedTuple

import numpy as np

from geosource.engines.compiled import scratch, solve_in_place
from geosource.engines.elementary import exp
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


class NullSampler(NamedTuple):
    """How one data set of counts is drawn under the null hypothesis."""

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


FIXED_STATISTICS = ("stone_mlr", "stone_pmax", "band_homogeneity")
_STRIDE = 0x9E3779B97F4A7C15
# Rows of `Work.hull`: three running sums, the corners, and -inf for an area that ties with the next.
_CASES, _MEANS, _EXCESS, _TOP_CASES, _TOP_MEANS, _BARRED = range(6)


def workspace(layout: Layout) -> Work:
    """Scratch arrays for one thread."""
    terms, size = layout.covariates.shape
    return Work(
        scratch(4, size),
        scratch(6, size + 1),
        scratch(2, size + 2, dtype=np.int64),
        scratch(terms + 1, size),
        scratch(terms + 1, terms),
        scratch(2, layout.stratum.max() + 1),
    )


@allocating_kernel
def simulate(
    rng: np.random.Generator,
    layout: Layout,
    sampler: NullSampler,
    work: Work,
    given: np.ndarray,
    noise: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill each row of `out` with the statistics of a drawn data set, or of `given` if not empty.

    If `noise` is not empty, each area's mean is multiplied by one of its values, picked at random.
    """
    size = len(layout.expected)
    counts = work.areas[0]
    weights = work.areas[1]
    cut = work.areas[2]
    fitted = work.areas[3]
    hull = work.hull
    alias = work.slots[0]
    stack = work.slots[1]
    for i in range(size):
        fitted[i] = layout.expected[i]
        hull[_BARRED, i] = -math.inf
    for end in layout.group_ends:
        hull[_BARRED, end - 1] = 0.0
    for row in range(len(out)):
        for i in range(size):
            counts[i] = 0.0
        for i in range(len(given)):
            counts[i] = given[i]
        for stratum in range(0 if len(given) else len(sampler.totals)):
            first = sampler.starts[stratum]
            last = sampler.starts[stratum + 1]
            members = sampler.members[first:last]
            own = weights[first:last]
            table = cut[first:last], alias[first:last]
            if row == 0 or len(noise):
                for j in range(len(own)):
                    own[j] = sampler.means[np.uint64(members[j])]
                if len(noise):
                    _add_noise(np.uint64(rng.random() * 2.0**63), noise, own)
                _build_alias(own, table[0], table[1], stack)
            left = _draw_bulk(rng, sampler.totals[stratum], members, own, counts)
            _place(np.uint64(rng.random() * 2.0**63), left, members, table[0], table[1], counts)
        if len(layout.covariates):
            _refit(layout, work, counts, fitted)
        out[row, 0], out[row, 1] = _stone(layout.conditional, counts, fitted, hull, stack)
        out[row, 2] = _homogeneity(layout.band_ends, hull[_CASES], hull[_MEANS])
        for k in range(len(layout.scores)):
            z = 0.0
            for i in range(size):
                z += layout.scores[k, i] * (counts[i] - layout.expected[i])
            out[row, 3 + k] = z


@step
def _mixed(state: np.uint64) -> np.uint64:
    """SplitMix64's random bits for a state. The next state is `_STRIDE` further on."""
    bits = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@step
def _add_noise(state: np.uint64, noise: np.ndarray, means: np.ndarray) -> None:
    """Multiply each mean by one of the values of `noise`."""
    choices = np.uint64(len(noise))
    for j in range(len(means)):
        means[j] *= noise[((_mixed(state) >> np.uint64(32)) * choices) >> np.uint64(32)]
        state += np.uint64(_STRIDE)


@step
def _build_alias(
    weights: np.ndarray, cut: np.ndarray, alias: np.ndarray, stack: np.ndarray
) -> None:
    """Walker's alias table, which places a case with one uniform number. Aliases are offsets."""
    total = 1e-300
    size = len(weights)
    for j in range(size):
        total += weights[j]
    small = 0
    large = size
    scale = size / total
    for j in range(size):
        share = weights[j] * scale
        cut[j] = share
        alias[j] = 0
        stack[np.uint64(small)] = stack[np.uint64(large - 1)] = j  # both are free; one is kept
        small += share < 1
        large -= share >= 1
    while small > 0 and large < size:
        poor = stack[np.uint64(small - 1)]
        rich = stack[np.uint64(large)]
        alias[np.uint64(poor)] = rich - poor
        cut[np.uint64(rich)] = share = cut[np.uint64(rich)] - (1 - cut[np.uint64(poor)])
        stack[np.uint64(small - 1)] = rich
        small -= share >= 1
        large += share < 1


@random_step
def _draw_bulk(
    rng: np.random.Generator,
    total: int,
    members: np.ndarray,
    weights: np.ndarray,
    counts: np.ndarray,
) -> int:
    """Settle one stratum's total, draw most of it if it is large, and say how many cases are left.

    Poisson counts are multinomial given their sum. So a large total is drawn area by area to just
    short of it, and topped up case by case: the cost follows the areas, not the cases.
    """
    mass = 0.0
    for j in range(len(weights)):
        mass += weights[j]
    left = total if total >= 0 else rng.poisson(mass)
    if left > 16 * len(weights):
        placed = left + 1
        while placed > left:
            placed = 0
            for j in range(len(weights)):
                drawn = rng.poisson(weights[j] / mass * (left - 2 * math.sqrt(left)))
                counts[members[j]] = drawn
                placed += drawn
        left -= placed
    return left


@step
def _place(
    state: np.uint64,
    cases: int,
    members: np.ndarray,
    cut: np.ndarray,
    alias: np.ndarray,
    counts: np.ndarray,
) -> None:
    """Place cases by the alias table. The numbers are SplitMix64's, from a state that NumPy drew."""
    slots = np.uint64(len(cut))
    is_everyone = len(members) == len(counts)
    for _ in range(cases):
        bits = _mixed(state)
        state += np.uint64(_STRIDE)
        # 40 bits choose the slot, and 24 choose between it and its alias.
        slot = ((bits >> np.uint64(24)) * slots) >> np.uint64(40)
        # A comparison would compile to a branch, which the processor must guess like a coin toss.
        is_past = np.int64(np.int32(bits & np.uint64(0xFFFFFF)) * 2.0**-24 + (1 - cut[slot]))
        pick = slot + np.uint64(alias[slot] * is_past)
        counts[pick if is_everyone else np.uint64(members[pick])] += 1


@step
def _refit(layout: Layout, work: Work, counts: np.ndarray, fitted: np.ndarray) -> None:
    """Newton's method for the null Poisson regression, from the means that `layout` holds."""
    covariates = layout.covariates
    stratum = layout.stratum
    size = len(layout.expected)
    terms = len(covariates)
    centred = work.centred
    system = work.system
    sums = work.sums
    slopes = system[terms]
    change = centred[terms]
    for i in range(size):
        fitted[i] = layout.expected[i]
    for _ in range(30):
        gain = 0.0
        for a in range(terms):
            column = centred[a]
            slope = 0.0
            _stratum_means(stratum, covariates[a], fitted, sums, column)
            for i in range(size):
                column[i] = covariates[a, i] - column[i]
                change[i] = column[i] * fitted[i]
                slope += column[i] * counts[i]
            slopes[a] = slope
            for b in range(a + 1):
                total = 0.0
                for i in range(size):
                    total += change[i] * centred[b, i]
                system[a, b] = total
        solve_in_place(system, slopes, terms)
        for i in range(size):
            change[i] = 0.0
        for a in range(terms):
            slope = slopes[a]
            for i in range(size):
                change[i] += slope * centred[a, i]
        largest = 1.0
        long_steps = 0
        for i in range(size):
            gain += change[i] * counts[i]
            long_steps += abs(change[i]) > 1
        for i in range(size if long_steps else 0):
            largest = max(largest, abs(change[i]))
        damping = 1 / largest
        level = centred[0]
        for i in range(size):
            change[i] = exp(change[i] * damping)
        _stratum_means(stratum, change, fitted, sums, level)
        for i in range(size):
            fitted[i] *= change[i] / level[i]
        if gain < 1e-8:
            break


@step
def _stratum_means(
    stratum: np.ndarray, values: np.ndarray, weights: np.ndarray, sums: np.ndarray, out: np.ndarray
) -> None:
    """For each area, the weighted mean of the values in its stratum."""
    if sums.shape[1] == 1:
        total = mass = 1e-300
        for i in range(len(out)):
            total = total + values[i] * weights[i]
            mass = mass + weights[i]
        for i in range(len(out)):
            out[i] = total / mass
        return
    for s in range(sums.shape[1]):
        sums[0, s] = sums[1, s] = 1e-300
    for i in range(len(out)):
        sums[0, np.uint64(stratum[i])] += values[i] * weights[i]
        sums[1, np.uint64(stratum[i])] += weights[i]
    for s in range(sums.shape[1]):
        sums[0, s] /= sums[1, s]
    for i in range(len(out)):
        out[i] = sums[0, np.uint64(stratum[i])]


@step
def _stone(
    conditional: bool, counts: np.ndarray, fitted: np.ndarray, hull: np.ndarray, picks: np.ndarray
) -> tuple[float, float]:
    """Stone's log likelihood ratio and Pmax. Leaves the running sums in `hull`.

    The isotonic fit is the slope of the least concave curve over cumulative (expected, observed).
    Only a point whose cumulative excess is a record, from the left or the right, can be a corner.
    """
    cases = hull[_CASES]
    means = hull[_MEANS]
    excess = hull[_EXCESS]
    barred = hull[_BARRED]
    top_cases = hull[_TOP_CASES]
    top_means = hull[_TOP_MEANS]
    size = len(counts)
    observed = expected = record = 0.0
    rising = 0
    for i in range(size):
        observed += counts[i]
        expected += fitted[i]
        here = observed - expected + barred[i]
        cases[i] = observed
        means[i] = expected
        excess[i] = here
        picks[np.uint64(rising)] = i
        rising += here > record
        record = here if here > record else record
    falling = size
    record = -math.inf
    for i in range(size - 1, picks[rising - 1] if rising else -1, -1):
        here = excess[np.uint64(i)]
        picks[np.uint64(falling)] = i
        falling -= here > record
        record = here if here > record else record
    top = 0
    top_cases[0] = top_means[0] = 0.0
    for k in range(rising + size - falling):
        at = np.uint64(picks[np.uint64(k if k < rising else k - rising + falling + 1)])
        observed = cases[at]
        expected = means[at]
        while top > 0:
            last = np.uint64(top)
            before = np.uint64(top - 1)
            gain = (observed - top_cases[last]) * (top_means[last] - top_means[before])
            if gain < (top_cases[last] - top_cases[before]) * (expected - top_means[last]):
                break
            top -= 1
        top += 1
        top_cases[np.uint64(top)] = observed
        top_means[np.uint64(top)] = expected
    ratio = 0.0
    for block in range(top):
        observed = top_cases[block + 1] - top_cases[block]
        expected = top_means[block + 1] - top_means[block]
        if observed > (0.0 if conditional else expected) and expected > 0:
            ratio += observed * math.log(observed / expected)
            ratio -= 0.0 if conditional else observed - expected
    return ratio, top_cases[1] / max(top_means[1], 1e-300)


@step
def _homogeneity(band_ends: np.ndarray, cases: np.ndarray, means: np.ndarray) -> float:
    """Pearson's chi-square over the bands, from running sums."""
    total = cases_before = means_before = 0.0
    for end in band_ends:
        observed = cases[end - 1] - cases_before
        expected = means[end - 1] - means_before
        total += (observed - expected) ** 2 / max(expected, 1e-300)
        cases_before = cases[end - 1]
        means_before = means[end - 1]
    return total
