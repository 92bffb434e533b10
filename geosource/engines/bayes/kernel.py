"""The compiled log posterior and its gradient, on an unbounded scale.

The position holds the scalars, then standard normals for the sites, for V, for U and for errors in
the data: every effect is non-centred. A fixed scalar has no place in it.
"""

import math
from typing import NamedTuple

import numpy as np

from geosource.engines.elementary import exp, log
from geosource.system.compiling import step

FIXED, UNIFORM, NORMAL, LOGNORMAL, PRECISION, EXPONENTIAL, HALFNORMAL, TABULATED = range(8)
# The scalars that every model has. With bym2, SIGMA_U is the total and PSI the mixing. With several
# sites, ALPHA and BETA are the typical site's. Then come rho by site, phi, its spread, and slopes.
ALPHA, BETA, SIGMA_V, SIGMA_U, PSI, SPREAD_ALPHA, SPREAD_BETA, CORRELATION, RHO = range(9)


class Problem(NamedTuple):
    """The data and the priors. Parts that a model lacks are empty."""

    priors: np.ndarray  # (scalar, 4): family, two parameters, and a shift
    slot: np.ndarray  # each scalar's place in the position, or -1 if it is fixed
    quantiles: np.ndarray  # of the one TABULATED prior, at even steps of probability
    outcome: np.ndarray
    log_offset: np.ndarray
    binary: bool
    distance: np.ndarray
    site: np.ndarray
    members: np.ndarray  # the observations, site by site; unsigned
    starts: np.ndarray  # where each site begins in `members`, and where the last ends
    covariates: np.ndarray  # (covariate, observation)
    traits: np.ndarray  # (site, trait): site-level covariates
    layout: (
        np.ndarray
    )  # where the sites', V's, U's and the errors' normals begin, and where they end
    roots: np.ndarray  # (knot, n, n): Cholesky factors of U's correlation
    knots: np.ndarray  # log psi, evenly spaced
    links: np.ndarray  # (link, 2): bym2's neighbours
    component: np.ndarray
    components: np.ndarray  # (component, 2): its size, and one over the root of its scale
    errors: np.ndarray  # variances left unknown: of log expected counts, then of each covariate


class Work(NamedTuple):
    """Scratch arrays. After a call, they hold the parameters on their own scales."""

    scalars: np.ndarray  # (3, scalar): value, its derivative, and the score
    sites: np.ndarray  # (2, site, 2 + covariate): alpha, beta and phi; then their scores
    rows: np.ndarray  # (9, observation): V, U, residual, and spares


@step
def log_density(position: np.ndarray, gradient: np.ndarray, problem: Problem, work: Work) -> float:
    """The log posterior, less constants. Fills `gradient`."""
    total = 0.0
    value = work.scalars[0]
    score = work.scalars[2]
    for p in range(len(problem.slot)):
        at = problem.slot[p]
        value[p], work.scalars[1, p], height, slope = _scalar(
            problem, p, position[at] if at >= 0 else 0.0
        )
        score[p] = 0.0
        if at >= 0:
            total = total + height
            gradient[at] = slope
    for i in range(problem.layout[0], problem.layout[3]):
        gradient[i] = 0.0
    for i in range(problem.layout[0], problem.layout[2 if len(problem.component) else 3]):
        total = total - position[i] ** 2 / 2
        gradient[i] = -position[i]
    for backward in (False, True):
        _sites(position, gradient, problem, work, backward)
        if len(problem.component):
            total += _bym2(position, gradient, problem, work, backward)
        else:
            _dense(position, gradient, problem, work, backward)
        if not backward:
            total += _errors(position, gradient, problem, work, backward)
            total += _likelihood(problem, work)
            _errors(position, gradient, problem, work, not backward)
    for p in range(len(problem.slot)):
        if problem.slot[p] >= 0:
            gradient[problem.slot[p]] += score[p] * work.scalars[1, p]
    return total if total > -math.inf else -math.inf


@step
def _scalar(problem: Problem, p: int, x: float) -> tuple[float, float, float, float]:
    """A scalar's value and its derivative, then the log prior of `x` and its derivative."""
    family = problem.priors[p, 0]
    a = problem.priors[p, 1]
    b = problem.priors[p, 2]
    if family == FIXED:
        return a, 0.0, 0.0, 0.0
    if family == NORMAL:
        return a + b * x, b, -x * x / 2, -x
    if family == LOGNORMAL:
        value = math.exp(a + b * x)
        return value + problem.priors[p, 3], b * value, -x * x / 2, -x
    if (
        family == PRECISION
    ):  # of 1 / value^2, by shape and rate; x is its log, less that of its mean
        value = math.exp(-x / 2) * math.sqrt(b / a)
        return value, -value / 2, a * (x - math.exp(x)), a * (1 - math.exp(x))
    if EXPONENTIAL <= family <= HALFNORMAL:
        power = 1.0 if family == EXPONENTIAL else 2.0
        return (
            a * math.exp(x),
            a * math.exp(x),
            x - math.exp(power * x) / power,
            1 - math.exp(power * x),
        )
    share = 1 / (1 + math.exp(-x))
    value = a + (b - a) * share
    rate = b - a
    if family == TABULATED:
        steps = len(problem.quantiles) - 1
        cell = min(max(int(share * steps), 0), steps - 1)
        rate = (problem.quantiles[cell + 1] - problem.quantiles[cell]) * steps
        value = problem.quantiles[cell] + rate * (share - cell / steps)
    return (
        value,
        rate * share * (1 - share),
        -abs(x) - 2 * math.log1p(math.exp(-abs(x))),
        1 - 2 * share,
    )


@step
def _sites(
    position: np.ndarray, gradient: np.ndarray, problem: Problem, work: Work, backward: bool
) -> None:
    """The fourth stage: log(1 + alpha) and log beta are bivariate normal over sites, as phi may be."""
    value = work.scalars[0]
    score = work.scalars[2]
    own = work.sites[0]
    pull = work.sites[1]
    (sites, traits) = problem.traits.shape
    terms = len(problem.covariates)
    phi = RHO + sites
    slopes = RHO + sites + 2 * terms
    link = value[CORRELATION]
    rest = math.sqrt(1 - link * link)
    for k in range(sites):
        at = problem.layout[0] + k * (2 + terms)
        first, second = (position[at], position[at + 1]) if sites > 1 else (0.0, 0.0)
        mixed = link * first + rest * second
        if not backward:
            height = value[SPREAD_ALPHA] * first
            reach = value[SPREAD_BETA] * mixed
            for t in range(traits):
                height += value[slopes + t] * problem.traits[k, t]
                reach += value[slopes + traits + t] * problem.traits[k, t]
            own[k, 0] = (1 + value[ALPHA]) * math.exp(height) - 1
            own[k, 1] = value[BETA] * math.exp(reach)
            for j in range(2 + terms):
                pull[k, j] = 0.0
            for j in range(terms):
                own[k, 2 + j] = value[phi + j] + (
                    value[phi + terms + j] * position[at + 2 + j] if sites > 1 else 0.0
                )
            continue
        height = pull[k, 0] * (1 + own[k, 0])
        reach = pull[k, 1] * own[k, 1]
        score[ALPHA] += height / (1 + value[ALPHA])
        score[BETA] += reach / value[BETA]
        for j in range(terms):
            score[phi + j] += pull[k, 2 + j]
        if sites > 1:
            score[SPREAD_ALPHA] += height * first
            score[SPREAD_BETA] += reach * mixed
            score[CORRELATION] += reach * value[SPREAD_BETA] * (first - link / rest * second)
            gradient[at] += height * value[SPREAD_ALPHA] + reach * value[SPREAD_BETA] * link
            gradient[at + 1] += reach * value[SPREAD_BETA] * rest
            for t in range(traits):
                score[slopes + t] += height * problem.traits[k, t]
                score[slopes + traits + t] += reach * problem.traits[k, t]
            for j in range(terms):
                score[phi + terms + j] += pull[k, 2 + j] * position[at + 2 + j]
                gradient[at + 2 + j] += pull[k, 2 + j] * value[phi + terms + j]


@step
def _dense(
    position: np.ndarray, gradient: np.ndarray, problem: Problem, work: Work, backward: bool
) -> None:
    """V, and U = sigma L(psi) u, with L interpolated between its two nearest knots."""
    value = work.scalars[0]
    score = work.scalars[2]
    rows = work.rows
    edges = problem.layout
    v = position[edges[1] : edges[2]]
    u = position[edges[2] : edges[3]]
    for i in range(len(v)):
        if backward:
            gradient[edges[1] + i] += value[SIGMA_V] * rows[2, i]
            score[SIGMA_V] += rows[2, i] * v[i]
        else:
            rows[0, i] = value[SIGMA_V] * v[i]
    if len(u) == 0:
        return
    stride = problem.knots[1] - problem.knots[0]
    pulled = gradient[edges[2] : edges[3]]
    place = (math.log(value[PSI]) - problem.knots[0]) / stride
    knot = min(max(int(place), 0), len(problem.knots) - 2)
    part = place - knot
    for i in range(len(u)):
        below = problem.roots[knot, i]
        above = problem.roots[knot + 1, i]
        span = min((i | 15) + 1, len(u))  # takes in a few zeros, to fill the processor's vectors
        if backward:
            push = value[SIGMA_U] * rows[2, i]
            for j in range(span):
                pulled[j] += push * (1 - part) * below[j] + push * part * above[j]
            score[SIGMA_U] += rows[2, i] * rows[3, i]
            score[PSI] += push * rows[4, i] / (stride * value[PSI])
        else:
            low = high = 0.0
            for j in range(span):
                low += below[j] * u[j]
                high += above[j] * u[j]
            rows[3, i] = low + part * (high - low)
            rows[4, i] = high - low
            rows[1, i] = value[SIGMA_U] * rows[3, i]


@step
def _bym2(
    position: np.ndarray, gradient: np.ndarray, problem: Problem, work: Work, backward: bool
) -> float:
    """sigma (sqrt(1 - mixing) v + sqrt(mixing) u), with u a scaled intrinsic autoregression.

    Each component's mean is a standard normal of its own, which only an island feels.
    """
    value = work.scalars[0]
    score = work.scalars[2]
    rows = work.rows
    edges = problem.layout
    v = position[edges[1] : edges[2]]
    u = position[edges[2] : edges[3]]
    pulled = gradient[edges[2] : edges[3]]
    plain = math.sqrt(1 - value[PSI])
    smooth = math.sqrt(value[PSI])
    sums = rows[5]
    total = 0.0
    for c in range(len(problem.components)):
        sums[c] = 0.0
    for i in range(len(u)):
        sums[problem.component[i]] += rows[2, i] if backward else u[i]
    for i in range(len(u)):
        size = problem.components[problem.component[i], 0]
        scale = problem.components[problem.component[i], 1]
        mean = sums[problem.component[i]] / size
        if backward:
            pulled[i] += value[SIGMA_U] * smooth * scale * (rows[2, i] - mean * (size > 1))
            gradient[edges[1] + i] += value[SIGMA_U] * plain * rows[2, i]
            score[SIGMA_U] += rows[2, i] * (plain * v[i] + smooth * rows[3, i])
            score[PSI] += (
                rows[2, i]
                * value[SIGMA_U]
                * (rows[3, i] / max(smooth, 1e-9) - v[i] / max(plain, 1e-9))
                / 2
            )
        else:
            rows[3, i] = scale * (u[i] - mean * (size > 1))
            rows[0, i], rows[1, i] = (
                value[SIGMA_U] * plain * v[i],
                value[SIGMA_U] * smooth * rows[3, i],
            )
            total = total - mean * mean / 2
            pulled[i] = -mean
    for link in range(0 if backward else len(problem.links)):
        a = problem.links[link, 0]
        b = problem.links[link, 1]
        total -= (u[a] - u[b]) ** 2 / 2
        pulled[a] -= u[a] - u[b]
        pulled[b] += u[a] - u[b]
    return total


@step
def _errors(
    position: np.ndarray, gradient: np.ndarray, problem: Problem, work: Work, backward: bool
) -> float:
    """What errors in the expected counts and the covariates add to log risk. It is kept with V.

    Those errors are normal and enter log risk in a sum, so one normal stands for them all.
    """
    rows = work.rows
    own = work.sites[0]
    pull = work.sites[1]
    edges = problem.layout
    total = 0.0
    for i in range(edges[4] - edges[3]):
        k = problem.site[i]
        normal = position[edges[3] + i]
        variance = problem.errors[0] + 1e-12
        for j in range(len(problem.covariates)):
            variance += own[k, 2 + j] ** 2 * problem.errors[1 + j]
        sd = math.sqrt(variance)
        if backward:
            gradient[edges[3] + i] = sd * rows[2, i] - normal
            for j in range(len(problem.covariates)):
                pull[k, 2 + j] += rows[2, i] * normal * own[k, 2 + j] * problem.errors[1 + j] / sd
        else:
            rows[0, i] = (rows[0, i] if edges[2] > edges[1] else 0.0) + sd * normal
            total -= normal * normal / 2
    return total


@step
def _likelihood(problem: Problem, work: Work) -> float:
    """Equation (3), Poisson or Bernoulli. Leaves the residuals, and the scores of each site."""
    value = work.scalars[0]
    rows = work.rows
    own = work.sites[0]
    pull = work.sites[1]
    total = 0.0
    linear = rows[5]
    residuals = rows[2]
    levels = rows[6]
    heights = rows[7]
    reaches = rows[8]
    for i in range(len(problem.outcome)):
        at = np.uint64(problem.site[i])
        linear[i] = problem.log_offset[i] + rows[0, i] + rows[1, i]
        levels[i] = value[np.uint64(RHO) + at]
        heights[i] = own[at, 0]
        reaches[i] = own[at, 1]
    for j in range(len(problem.covariates)):
        for i in range(len(problem.outcome)):
            linear[i] += own[np.uint64(problem.site[i]), 2 + j] * problem.covariates[j, i]
    for i in range(len(problem.outcome)):  # this loop looks nothing up by site, and so vectorises
        y = problem.outcome[i]
        inverse = 1 / reaches[i]
        square = min((problem.distance[i] * inverse) ** 2, 40.0)
        shape = exp(-square) if square < 40 else 0.0
        risk = 1 + heights[i] * shape
        mean = levels[i] * risk * exp(linear[i])
        total += y * log(mean) if y > 0 else 0.0
        total -= log(1 + mean) if problem.binary else mean
        residuals[i] = residual = y - (mean / (1 + mean) if problem.binary else mean)
        pulled = residual * shape / risk
        reaches[i] = pulled * heights[i] * 2 * square * inverse
        heights[i] = pulled
    for k in range(len(own)):
        members = problem.members[problem.starts[k] : problem.starts[k + 1]]
        level = height = reach = 0.0
        for i in members:
            level = level + residuals[i]
            height = height + heights[i]
            reach = reach + reaches[i]
        work.scalars[2, RHO + k] += level / value[RHO + k]
        pull[k, 0], pull[k, 1] = pull[k, 0] + height, pull[k, 1] + reach
        for j in range(len(problem.covariates)):
            slope = 0.0
            for i in members:
                slope += residuals[i] * problem.covariates[j, i]
            pull[k, 2 + j] += slope
    return total
