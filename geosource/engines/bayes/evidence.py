"""The Bayes factor for a source effect against f = 1, by the Savage-Dickey ratio.

The posterior density at no effect is averaged over the draws, each time from the exact conditional
of alpha's parameters. That is far steadier than counting draws near 0. Where the null model has draws
too, Meng and Wong's bridge between the two sets is steadier still.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import interpolate, optimize, special

from geosource.engines.bayes import summaries
from geosource.engines.bayes.model import CHAINS, Data, Posterior
from geosource.engines.bayes.priors import Prior
from geosource.engines.bayes.summaries import Risks

_WORK = 60_000_000  # draws times observations times nodes
_NODES = 160
_REACHES = 40
_MOST_TERMS = 3_000  # draws that are averaged over, for counts at one site
# Draws that could be either model's. The log factor's variance is about 1 over their number.
_ENOUGH_OVERLAP = 50
# A node is left out if, at each of so many draws, its log weight is this far below the greatest.
_PROBES = 40
_NEGLIGIBLE = 20
_CLOSE_ENOUGH = 0.01  # in the log of a sum
_BLOCK = 16  # draws at a time, which keeps the work in the processor's cache
_LEVEL_STEPS = 50_000
_STEADY_DRAWS = 1_500  # in each chain
_PROBITS = np.linspace(-6, 6, 1201)


@dataclass(frozen=True)
class _Conditional:
    """The observations that the source reaches, with all else held at one draw."""

    outcome: np.ndarray
    flat: np.ndarray  # means, or odds, with f = 1
    shape: np.ndarray
    site: np.ndarray
    binary: bool

    def gain(self, alpha: np.ndarray) -> np.ndarray:
        """The log likelihood ratio against f = 1, for rows of alpha by site."""
        excess = alpha[:, self.site] * self.shape
        cost = np.log1p(excess * self.flat / (1 + self.flat)) if self.binary else excess * self.flat
        return np.asarray(np.log1p(excess) @ self.outcome - cost.sum(axis=1))

    def score_and_information(self, alpha: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The likelihood's score and Fisher information for each site's log(1 + alpha)."""
        risk = 1 + alpha[self.site] * self.shape
        mean = self.flat * risk / (1 + self.binary * self.flat * risk)
        slope = (1 + alpha[self.site]) * self.shape / risk
        weight = mean * (1 - self.binary * mean)
        return (
            np.bincount(self.site, slope * (self.outcome - mean), len(alpha)),
            np.bincount(self.site, slope**2 * weight, len(alpha)),
        )


def can_bridge(data: Data) -> bool:
    """Whether the null model's draws can help: for counts at one site."""
    return len(data.sites) == 1 and data.expected is not None


def steady_draws(data: Data) -> int:
    """Draws in each chain for a steady Bayes factor with no bridge. Large data are thinned anyway."""
    if can_bridge(data):
        return _STEADY_DRAWS
    return min(2 * _WORK // (_NODES * CHAINS * len(data.outcome)), _STEADY_DRAWS)


def bayes_factor(risks: Risks) -> float:
    """The odds that the data give to a source effect."""
    posterior = risks.posterior
    data = risks.posterior.model.data
    if can_bridge(data):
        return _from_log_ratios(_for_counts(risks, posterior.model.priors))
    integral = (_over_sites if len(data.sites) > 1 else _over_alpha)(posterior)
    flat = risks.background * risks.noise * (1 if data.expected is None else data.expected)
    draws = np.arange(len(posterior.head))[risks.rows]
    ratios = []
    for row in range(0, len(flat), -(-flat.size * _NODES // _WORK)):
        shape = summaries.shape(posterior.sites[draws[row], data.site, 1], data.distance)
        near = shape > 1e-9
        binary = data.expected is None
        given = _Conditional(
            data.outcome[near], flat[row, near], shape[near], data.site[near], binary
        )
        ratios.append(-integral(given, draws[row]))
    return _from_log_ratios(np.array(ratios))


def _from_log_ratios(ratios: np.ndarray) -> float:
    """Each is the log odds of no effect, given one draw."""
    return float(np.exp(min(np.log(len(ratios)) - special.logsumexp(ratios), 700)))


def bridged_factor(
    risks: Risks, null: Risks, draws_under: Callable[[dict[str, Prior]], Posterior]
) -> float:
    """The Bayes factor for counts at one site, given also the draws of the model with f = 1.

    Under strong evidence the two sets hardly overlap. The bridge then goes by way of a third model,
    with about half the excess, which `draws_under` samples.
    """
    priors = risks.posterior.model.priors
    top = _for_counts(risks, priors)
    bottom = _for_counts(null, priors)
    log_factor, overlap = _bridge(top, bottom)
    if overlap < _ENOUGH_OVERLAP:
        half = float(np.sqrt(1 + np.median(risks.posterior.scalars["alpha"])))
        between = priors | {"alpha": Prior("uniform", 0.8 * half - 1, 1.05 * half - 1)}
        middle = Risks(draws_under(between))
        own = _for_counts(middle, between)
        upper = _bridge(top - _for_counts(risks, between), _for_counts(middle, priors) - own)
        log_factor = upper[0] + _bridge(own, _for_counts(null, between))[0]
    return float(np.exp(min(log_factor, 700)))


def _bridge(ratios: np.ndarray, other_ratios: np.ndarray) -> tuple[float, float]:
    """The log factor for one model, from the other's log odds at the draws of each, and the overlap.

    At the right factor, as many draws of one set seem to come from the other as the reverse.
    """
    odds = np.log(len(other_ratios) / len(ratios))

    def strays(logits: np.ndarray) -> float:
        return float(special.logsumexp(special.log_expit(logits)))

    def imbalance(shift: float) -> float:
        return strays(ratios + shift) - strays(-other_ratios - shift)

    every = np.append(ratios, other_ratios)
    shift = optimize.brentq(imbalance, -every.max() - 20, 20 - every.min())
    return float(shift - odds), float(np.exp(strays(ratios + shift)))


def _alpha_nodes(prior: Prior) -> tuple[np.ndarray, np.ndarray]:
    """Values of alpha and their prior weights, on a grid that is finest near 0."""
    ends = np.arcsinh(prior.quantile(np.array([1e-6, 1 - 1e-6])) / 0.05)
    edges = 0.05 * np.sinh(np.linspace(ends[0], ends[1], _NODES + 1))
    return (edges[1:, None] + edges[:-1, None]) / 2, np.diff(prior.cdf(edges))


def _for_counts(risks: Risks, priors: dict[str, Prior]) -> np.ndarray:
    """With counts at one site, beta and rho can be integrated out too, which is steadier still."""
    posterior = risks.posterior
    data = risks.posterior.model.data
    alpha, weights = _alpha_nodes(priors["alpha"])
    beta = priors["beta"].quantile((np.arange(_REACHES) + 0.5) / _REACHES)
    shapes = summaries.shape(beta, data.distance[:, None])
    gains = np.array([data.outcome @ np.log1p(each * shapes) for each in alpha])
    gains += np.log(weights / _REACHES + 1e-300)[:, None]
    flat = risks.background / posterior.rho[risks.rows] * risks.noise * data.expected
    flat = flat[:: -(-len(flat) // _MOST_TERMS)]
    totals = flat.sum(axis=1)
    under = flat @ shapes
    extremes = totals[:, None] + under.max(axis=1, keepdims=True) * [
        min(alpha.min(), 0),
        max(alpha.max(), 0),
    ]
    level = _level(priors["rho"], float(data.outcome.sum()), extremes.min(), extremes.max())
    step = -(-len(totals) // _PROBES)
    probes = gains + level(totals[::step, None, None] + alpha * under[::step, None])
    kept, scale = _enough_heights(probes)
    probes = probes[:, kept]
    gains = gains[kept] + np.log(scale)
    alpha = alpha[kept]
    drops = probes - probes.max(axis=(1, 2), keepdims=True)
    height, reach = np.nonzero(drops.max(axis=0) > -_NEGLIGIBLE)
    ratios = level(totals)
    gains = gains[height, reach]
    alpha = alpha[height, 0]
    for start in range(0, len(totals), _BLOCK):
        rows = slice(start, start + _BLOCK)
        terms = gains + level(totals[rows, None] + alpha * under[rows, reach])
        top = terms.max(axis=1, keepdims=True)
        ratios[rows] -= top[:, 0] + np.log(np.exp(np.maximum(terms - top, -40)).sum(axis=1))
    return ratios


def _enough_heights(probes: np.ndarray) -> tuple[slice, int]:
    """The sparsest of alpha's nodes that give each probe's sum as all do, and how many each stands for."""
    by_height = special.logsumexp(probes, axis=2)
    whole = special.logsumexp(by_height, axis=1)
    for stride in (32, 20, 10, 5, 4, 2):
        kept = slice(stride // 2, None, stride)
        part = special.logsumexp(by_height[:, kept], axis=1) + np.log(stride)
        if np.abs(part - whole).max() < _CLOSE_ENOUGH:
            return kept, stride
    return slice(None), 1


def _level(
    prior: Prior, cases: float, least: float, most: float
) -> Callable[[np.ndarray], np.ndarray]:
    """The log mean of rho^cases exp(-rho total) under rho's prior, for totals in this range."""
    knots = np.linspace(np.log(least), np.log(most), 200)
    spread = (cases + 1) ** -0.5
    rho = np.array([prior.a])
    weights = np.ones(1)
    if prior.family != "fixed":
        low, high = np.log(cases + 1) - knots[[-1, 0]] + [-8 * spread, 8 * spread]
        likely = np.geomspace(
            np.exp(low), np.exp(high), min(int(4 * (high - low) / spread), 20_000)
        )
        edges = np.union1d(likely, prior.quantile(special.ndtr(_PROBITS)))
        rho = (edges[1:] + edges[:-1]) / 2
        weights = np.diff(prior.cdf(edges))
    means = np.exp(knots)[:, None] * rho
    heights = special.logsumexp(cases * np.log(means) - means + np.log(weights + 1e-300), axis=1)
    smooth = interpolate.CubicSpline(knots, heights)  # with a free rho, this part is nearly level
    steps, stride = np.linspace(knots[0], knots[-1], _LEVEL_STEPS, retstep=True)
    table = smooth(steps)
    rises = np.diff(table, append=table[-1])

    def level(total: np.ndarray) -> np.ndarray:
        logs = np.log(total)
        place = (logs - steps[0]) / stride
        below = place.astype(np.int64)
        return np.asarray(table[below] + (place - below) * rises[below] - cases * logs)

    return level


def _over_alpha(posterior: Posterior) -> Callable[[_Conditional, int], float]:
    """The log mean likelihood ratio under alpha's prior."""
    nodes, weights = _alpha_nodes(posterior.model.priors["alpha"])
    return lambda given, draw: float(special.logsumexp(given.gain(nodes), b=weights))


def _over_sites(posterior: Posterior) -> Callable[[_Conditional, int], float]:
    """The same under the prior of alpha's mean, spread and slopes, by importance sampling.

    They are taken on scales where that prior is standard normal. The conditional can be far
    narrower, so the nodes are laid round its mode.
    """
    from scipy import stats

    model = posterior.model
    data = posterior.model.data
    names = ["alpha", "sd_alpha", *(f"alpha_slope_{name}" for name in data.traits)]
    values = np.array([model.priors[name].quantile(special.ndtr(_PROBITS)) for name in names])
    values[0] = np.log1p(np.maximum(values[0], -1 + 1e-12))
    slopes = np.gradient(values, _PROBITS, axis=1)
    starts = special.ndtri([model.priors[name].cdf(posterior.scalars[name]) for name in names])
    proposal = stats.t(5)
    nodes = proposal.ppf(stats.qmc.Halton(len(names), scramble=False).random(_NODES + 1)[1:]).T
    heights = (proposal.logpdf(nodes) - stats.norm.logpdf(0)).sum(axis=0) + np.log(_NODES)

    def at(table: np.ndarray, position: np.ndarray) -> np.ndarray:
        return np.array([np.interp(u, _PROBITS, row) for u, row in zip(position, table)])

    def integral(given: _Conditional, draw: int) -> float:
        normals = posterior.head[draw, model.problem.layout[0] :: 2 + len(data.covariates)]
        columns = np.column_stack([np.ones(len(normals)), normals, model.problem.traits])
        mode = starts[:, draw].clip(-5, 5)
        for _ in range(6):  # Fisher scoring, from the draw itself
            score, weight = given.score_and_information(np.expm1(columns @ at(values, mode)))
            jacobian = columns * at(slopes, mode)
            information = jacobian.T * weight @ jacobian + np.eye(len(names))
            mode = mode + np.linalg.solve(information, score @ jacobian - mode).clip(-0.5, 0.5)
        root = np.linalg.cholesky(np.linalg.inv(information))
        positions = mode[:, None] + root @ nodes
        gains = given.gain(np.expm1((columns @ at(values, positions)).clip(-30, 30)).T)
        terms = gains - (positions**2).sum(axis=0) / 2 - heights
        return float(special.logsumexp(terms) + np.log(np.diag(root)).sum())

    return integral


def factor_for_a_rise(draws: np.ndarray, prior: Prior) -> float:
    """The Bayes factor for a slope above 0 against one of 0, by the Savage-Dickey ratio.

    Uncertain noise gives the posterior heavy tails, so its height at 0 is that of a fitted t.
    """
    from scipy import stats

    if prior.family == "fixed":
        return np.nan
    middle = draws.mean()
    sd = draws.std()
    shape = stats.t(*stats.t.fit((draws - middle) / sd, 10, loc=0, scale=1))
    below, at, above = prior.cdf(np.array([-1e-3, 0, 1e-3]) * sd)
    if not (above > below and at < 1):  # the prior rules out one of the two
        return np.nan
    before = np.log((above - below) / 2e-3 / (1 - at))
    return float(np.exp(min(before + shape.logsf(-middle / sd) - shape.logpdf(-middle / sd), 700)))
