"""The compiled log-likelihood, score and information of any curve in any design.

Relative risk at an address is a product of factors. A factor is 1 plus a sum of terms (or the
exponential of that sum), and a term is an amplitude times a weight times a shape of distance.
A person's risk is the weighted mean over their addresses.
"""

import math
from typing import NamedTuple

import numpy as np

from geosource.engines.compiled import scratch
from geosource.engines.elementary import exp, log
from geosource.engines.shapes import EXPONENTIAL, GAUSSIAN, RAMP, RECIPROCAL, STEP, share_left
from geosource.system.compiling import kernel, step

POISSON = 0
BINOMIAL = 1
SETS = 2
# Columns of `Terms.table`. The last five hold positions in the parameter vector, or -1.
SHAPE, SOURCE, FACTOR, AMPLITUDE, SCALE, SHIFT, KAPPA, MU = range(8)
_GONE = 40.0  # exp of minus this is taken as zero
_share_left = step(share_left)


class Terms(NamedTuple):
    """A curve laid over some addresses."""

    table: np.ndarray  # (term, column)
    weight: np.ndarray  # (term, address)
    exponential: np.ndarray  # which factors are exp(sum), not 1 + sum
    distance: np.ndarray  # (source, address), in study radii
    bearing: np.ndarray  # (source, address), in radians


class Likelihood(NamedTuple):
    """A design: how addresses make observations, and observations a likelihood."""

    family: int
    offset: np.ndarray
    linear: np.ndarray  # (coefficient, observation); coefficients lead the parameter vector
    intercept: bool  # the first row of `linear` is all ones
    set_ends: np.ndarray
    owner: np.ndarray  # each address's observation; empty when they pair off one to one
    share: np.ndarray  # each address's weight in its owner's mean
    opposed: bool  # owners come in two halves, and the odds are the first over the second


class Work(NamedTuple):
    """Scratch arrays, allocated once for many fits."""

    basis: np.ndarray  # (term, address)
    slopes: np.ndarray  # (term, SCALE to MU, address): the basis's derivatives
    factors: np.ndarray  # (factor + 1, address); the last row is their product
    by_address: np.ndarray  # (parameter, address): derivatives of log risk
    by_owner: np.ndarray  # (parameter + 1, owner): the same, and then the risk itself
    rows: np.ndarray  # (4, observation): mean, residual, weight, spare
    score: np.ndarray
    information: np.ndarray


def workspace(terms: Terms, parameters: int, observations: int, owners: int) -> Work:
    """Scratch arrays for one thread."""
    count, addresses = terms.weight.shape
    by_address = scratch(parameters + 1, addresses)
    return Work(
        scratch(count, addresses),
        scratch(count, 4, addresses if parameters else 0),
        scratch(len(terms.exponential) + 1, addresses),
        by_address,
        scratch(parameters + 1, owners) if owners else by_address,
        scratch(4, observations),
        scratch(parameters),
        scratch(parameters, parameters),
    )


@kernel
def relative_risks(terms: Terms, work: Work, thetas: np.ndarray, out: np.ndarray) -> None:
    """Fill `out[i]` with the curve at every address, under the parameters `thetas[i]`."""
    for row in range(len(thetas)):
        lay_shapes(terms, work, thetas[row], len(thetas) < 0)
        _multiply(terms, work, thetas[row])
        for i in range(out.shape[1]):
            out[row, i] = work.factors[len(terms.exponential), i]


@step
def lay_shapes(terms: Terms, work: Work, theta: np.ndarray, with_slopes: bool) -> None:
    """Evaluate each term's shape, and if asked its derivatives, at every address."""
    table = terms.table
    basis = work.basis
    slopes = work.slopes
    addresses = basis.shape[1]
    for t in range(len(table)):
        shape = table[t, SHAPE]
        distance = terms.distance[table[t, SOURCE]]
        weight = terms.weight[t]
        reach = math.exp(-theta[table[t, SCALE]]) if table[t, SCALE] >= 0 else 1.0
        shift = theta[table[t, SHIFT]] if table[t, SHIFT] >= 0 else 0.0
        if GAUSSIAN <= shape <= EXPONENTIAL:
            for i in range(addresses):  # `share_left`, in a form that vectorises
                u = max(distance[i] - shift, 0.0) * reach
                power = min(u * u if shape == GAUSSIAN else u, _GONE)
                basis[t, i] = weight[i] * exp(-power) * (power < _GONE)
        elif shape == RECIPROCAL:
            for i in range(addresses):
                basis[t, i] = weight[i] * _share_left(RECIPROCAL, distance[i] * reach)
        elif shape == RAMP:
            steepness = 1 / max(1 / reach - shift, 1e-12)
            for i in range(addresses):
                u = max(distance[i] - shift, 0.0) * steepness
                basis[t, i] = weight[i] * _share_left(RAMP, u)
        else:
            edge = shift * (1 + 1e-9) if shape == STEP else math.inf
            for i in range(addresses):
                basis[t, i] = weight[i] if distance[i] <= edge else 0.0
        if table[t, KAPPA] >= 0:
            kappa = theta[table[t, KAPPA]]
            mu = theta[table[t, MU]]
            for i in range(addresses):
                angle = terms.bearing[table[t, SOURCE], i] - mu if distance[i] > 0 else 0.0
                turn = math.cos(angle) - 1 if basis[t, i] != 0 else 0.0
                basis[t, i] *= math.exp(kappa * turn)
                if with_slopes:
                    slopes[t, 2, i] = basis[t, i] * turn
                    slopes[t, 3, i] = basis[t, i] * kappa * math.sin(angle)
        for i in range(addresses if with_slopes else 0):
            u = max(distance[i] - shift, 0.0) * reach
            rate = 2 * u if shape == GAUSSIAN else 1.0 if shape == EXPONENTIAL else 1 / (1 + u)
            slopes[t, 0, i] = basis[t, i] * rate * u
            slopes[t, 1, i] = basis[t, i] * rate * reach


@step
def _multiply(terms: Terms, work: Work, theta: np.ndarray) -> None:
    """Each factor, and their product. An amplitude is stored as log(1 + amplitude)."""
    table = terms.table
    factors = work.factors
    last = len(terms.exponential)
    addresses = factors.shape[1]
    for i in range(addresses):
        factors[last, i] = 1.0
    for f in range(last):
        for i in range(addresses):
            factors[f, i] = 1.0
        for t in range(len(table)):
            if table[t, FACTOR] == f:
                amplitude = math.expm1(theta[table[t, AMPLITUDE]])
                for i in range(addresses):
                    factors[f, i] += amplitude * work.basis[t, i]
        if terms.exponential[f]:
            for i in range(addresses):
                factors[f, i] = math.exp(factors[f, i] - 1)
        for i in range(addresses):
            factors[last, i] *= factors[f, i]


@step
def _differentiate(terms: Terms, work: Work, theta: np.ndarray, free: np.ndarray) -> None:
    """Derivatives of log risk at each address. The factors are left inverted."""
    table = terms.table
    factors = work.factors
    jacobian = work.by_address
    addresses = factors.shape[1]
    for f in range(len(terms.exponential)):
        power = 0.0 if terms.exponential[f] else 1.0
        for i in range(addresses):
            factors[f, i] = power / factors[f, i] + (1 - power)
    for p in range(len(theta)):
        for i in range(addresses if free[p] else 0):
            jacobian[p, i] = 0.0
    for t in range(len(table)):
        f = table[t, FACTOR]
        level = math.exp(theta[table[t, AMPLITUDE]])
        for column in range(AMPLITUDE, MU + 1):
            p = table[t, column]
            if p >= 0 and free[p]:
                slope = work.basis[t] if column == AMPLITUDE else work.slopes[t, column - SCALE]
                gain = level if column == AMPLITUDE else level - 1
                for i in range(addresses):
                    jacobian[p, i] += gain * slope[i] * factors[f, i]


@step
def _gather(design: Likelihood, work: Work, free: np.ndarray) -> None:
    """From addresses to observations: weighted means, then the ratio of opposed halves."""
    owned = work.by_owner
    last = len(free)
    size = len(design.offset)
    risk = work.factors[len(work.factors) - 1]
    if len(design.owner) == 0:
        for i in range(len(risk)):
            owned[last, i] = risk[i]
    for p in range(last, len(design.linear) - 1, -1):
        if len(design.owner) and (p == last or free[p]):
            for j in range(owned.shape[1]):
                owned[p, j] = 0.0
            for i in range(len(risk)):
                part = 1.0 if p == last else work.by_address[p, i] / owned[last, design.owner[i]]
                owned[p, design.owner[i]] += design.share[i] * risk[i] * part
    for p in range(len(design.linear), last + 1 if design.opposed else 0):
        first = owned[p]
        second = owned[p, size:]
        for j in range(size if p == last or free[p] else 0):
            first[j] = first[j] / second[j] if p == last else first[j] - second[j]


@step
def evaluate(
    terms: Terms,
    design: Likelihood,
    work: Work,
    outcome: np.ndarray,
    times: np.ndarray,
    theta: np.ndarray,
    free: np.ndarray,
) -> float:
    """The log-likelihood, less constants, with each observation counted `times` over.

    The shapes must be laid already. Leaves the score and Fisher information of the free
    parameters in `work`, and the fitted means or probabilities in `work.rows[0]`.
    """
    _multiply(terms, work, theta)
    _differentiate(terms, work, theta, free)
    _gather(design, work, free)
    jacobian = work.by_owner
    size = len(outcome)
    mean = work.rows[0]
    residual = work.rows[1]
    weight = work.rows[2]
    spare = work.rows[3]
    first = 1 if design.intercept else 0
    level = math.exp(theta[0]) if len(design.linear) == 1 == first else 1.0
    for i in range(size):
        mean[i] = level * design.offset[i] * jacobian[len(theta), i]
        spare[i] = 0.0
    for p in range(len(design.linear)):
        for i in range(size):
            jacobian[p, i] = design.linear[p, i]
            spare[i] += theta[p] * design.linear[p, i]
    for i in range(size if len(design.linear) > first else 0):
        mean[i] *= exp(spare[i])
    total = 0.0
    if design.family == BINOMIAL:
        for i in range(size):
            against = 1 / (1 + mean[i])
            mean[i] *= against
            spare[i] = mean[i] if outcome[i] > 0 else against
            weight[i] = times[i] * mean[i] * against
            residual[i] = times[i]
    else:
        if design.family == SETS:
            total = _condition(design.set_ends, work, outcome, times, free)
        for i in range(size):
            weight[i] = times[i] * mean[i]
            residual[i] = times[i] * outcome[i]
            spare[i] = mean[i]
            total -= weight[i]
    total += _sum_logs(spare, residual)
    for i in range(size):
        residual[i] = times[i] * (outcome[i] - mean[i])
    for p in range(len(theta)):
        if free[p]:
            score = 0.0
            for i in range(size):
                score += jacobian[p, i] * residual[i]
                spare[i] = jacobian[p, i] * weight[i]
            work.score[p] = score
            for q in range(p + 1):
                product = 0.0
                for i in range(size if free[q] else 0):
                    product += spare[i] * jacobian[q, i]
                work.information[p, q] = work.information[q, p] = product
    return total


@step
def _condition(
    set_ends: np.ndarray, work: Work, outcome: np.ndarray, times: np.ndarray, free: np.ndarray
) -> float:
    """Scale the means to each set's cases, and centre the derivatives within it.

    Returns what turns the Poisson log-likelihood of those means into the conditional one.
    """
    mean = work.rows[0]
    jacobian = work.by_owner
    first = 0
    correction = 0.0
    for last in set_ends:
        members = range(np.uint64(first), np.uint64(last))
        cases = 0.0
        mass = 0.0
        for i in members:
            cases += outcome[i]
            mass += mean[i]
        for p in range(len(free)):
            if free[p]:
                middle = 0.0
                for i in members:
                    middle += jacobian[p, i] * mean[i]
                middle /= mass
                for i in members:
                    jacobian[p, i] -= middle
        scale = cases / mass
        for i in members:
            mean[i] *= scale
        correction += times[first] * cases * (1 - (math.log(cases) if 0 < cases != 1 else 0.0))
        first = last
    return correction


@step
def _sum_logs(values: np.ndarray, powers: np.ndarray) -> float:
    """The sum of power * log(value). If no power is over 1, values are multiplied up instead."""
    total = 0.0
    start = 0
    is_plain = True
    while is_plain and start < len(values):
        block = values[start : start + 64]
        exponents = powers[start : start + 64]
        product = 1.0
        others = 0
        for i in range(len(block)):
            product *= block[i] if exponents[i] == 1 else 1.0
            others += (exponents[i] != 1) & (exponents[i] != 0)
        is_plain = others == 0 and 1e-250 < product < 1e250
        if is_plain:
            total = total + math.log(product)
            start = start + 64
    rest = values[start:]
    exponents = powers[start:]
    for i in range(len(rest)):
        total += exponents[i] * log(rest[i] if exponents[i] != 0 else 1.0)
    return total
