"""Monte Carlo tests and intervals. Nothing here trusts chi-square for a p-value, or the Hessian."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import optimize

from geosource.engines.likelihood.curves import Parameter
from geosource.engines.likelihood.designs import Exposure
from geosource.engines.likelihood.model import Maximum, Model
from geosource.engines.likelihood.search_kernel import GRID_SHAPE, HEIGHT, LINEAR
from geosource.engines.records import LEVEL, Estimate, Significance
from geosource.engines.replicates import Replicator, chunk_size, monte_carlo_p, stages, tie_floor

CHI_SQUARE_95 = 3.841458820694124
_PLAINLY_LARGE = 25  # refits that reach the real deviance, after which a secondary test may stop
_FIRST_REFITS = 124
_DEVIANCE_DECIMALS = 5  # refits are only this exact, so smaller differences are ties


@dataclass(frozen=True)
class RatioTest:
    """A likelihood-ratio test by refitting simulated data."""

    deviance: float
    p: float
    simulated: np.ndarray  # the deviances of the refits that converged
    failed: int
    degrees: int  # parameters that the null lacks

    def row(self, name: str) -> Significance:
        """The test as a row of results."""
        return Significance(name, "simulated", self.deviance, self.p, len(self.simulated))


@dataclass(frozen=True)
class Fit:
    """A fitted model with its test and intervals."""

    model: Model
    maximum: Maximum
    parameters: dict[str, Estimate]
    interval_methods: dict[str, str]
    at_bound: dict[str, str]  # name to "lower" or "upper"
    dispersion: float  # Pearson's, for counts; NaN for people
    test: RatioTest
    bootstrap: np.ndarray  # stored parameters of the resamples that converged
    failed_bootstraps: int

    def bootstrap_values(self) -> np.ndarray:
        """Reported parameters of each resample; bearings are taken to within 180 of the estimate."""
        values = self.model.natural(self.bootstrap)
        for position, parameter in enumerate(self.model.parameters):
            if parameter.scale == "bearing":
                middle = self.parameters[parameter.name].estimate
                values[:, position] = (values[:, position] - middle + 180) % 360 + middle - 180
        return values

    def standard_errors(self) -> np.ndarray:
        """Each parameter's spread over the resamples; NaN without them."""
        values = self.bootstrap_values()
        return np.array([each.std(ddof=1) if len(each) > 1 else np.nan for each in values.T])

    def band(
        self, exposure: Exposure, level: Callable[[np.ndarray], np.ndarray] | None = None
    ) -> np.ndarray:
        """The curve and its pointwise 95% bootstrap limits: (3, address).

        `level` gives what each row of stored parameters multiplies its curve by.
        """
        thetas = np.vstack([self.maximum.theta, self.bootstrap])
        risks = self.model.relative_risk(thetas, exposure)
        risks *= 1.0 if level is None else level(thetas)[:, None]
        return np.vstack([risks[0], _percentiles(risks[1:])])

    def addresses_at(self, distance: np.ndarray, source: int = 0) -> Exposure:
        """Addresses at some distances from one source, with the other sources absent.

        They lie in the direction of the highest risk, and have the median of any dose.
        """
        fitted = self.model.exposure
        names = self.model.curve.separate
        worst = self.parameters.get(f"mu[{names[source]}]" if names else "mu")
        active = np.zeros((len(fitted.distance), len(distance)))
        active[source] = 1
        return Exposure(
            distance=np.tile(distance, (len(active), 1)),
            bearing=np.full(active.shape, np.radians(worst.estimate) if worst else 0.0),
            active=active,
            dose=None if fitted.dose is None else np.full(len(distance), np.median(fitted.dose)),
        )

    def risk_at(self, distance: np.ndarray, source: int = 0) -> np.ndarray:
        """The relative risk at `addresses_at` some distances, and its 95% limits: (3, distance)."""
        return self.band(self.addresses_at(distance, source))


def fit_model(
    model: Model,
    replicator: Replicator,
    simulations: int = 999,
    bootstrap: int = 999,
    *,
    may_stop: bool = False,
) -> Fit:
    """Find the maximum, test it against no effect of distance, and put intervals round it.

    A test that `may_stop` does so once its p-value is plainly large (after Besag and Clifford). The
    curve is then unsupported, and its resamples are cut in the same proportion.
    """
    maximum = model.maximise()
    dispersion = _dispersion(model, maximum)
    inflation = dispersion if dispersion > 1 else 1.0
    test = ratio_test(model, None, replicator, simulations, inflation, may_stop=may_stop)
    bootstrap = -(-bootstrap * (len(test.simulated) + test.failed) // max(simulations, 1))
    resampled = np.empty((0, len(model.parameters) + 1))
    if bootstrap:
        task = partial(_bootstrap, model, maximum.means, inflation)
        resampled = replicator.collect("bootstrap", task, bootstrap, _chunk(model))
    thetas = resampled[np.isfinite(resampled[:, -1]), :-1]
    parameters, methods = _intervals(model, maximum, thetas, inflation)
    at_bound = bounds_reached(model, maximum.theta)
    failed = len(resampled) - len(thetas)
    return Fit(model, maximum, parameters, methods, at_bound, dispersion, test, thetas, failed)


def profile_estimates(model: Model) -> dict[str, Estimate]:
    """The parameters with their profile limits, and nothing simulated."""
    return _intervals(model, model.maximise(), np.empty((0, len(model.names))), 1.0)[0]


def ratio_test(
    model: Model,
    simpler: Model | None,
    replicator: Replicator,
    simulations: int,
    dispersion: float = 1.0,
    *,
    may_stop: bool = False,
) -> RatioTest:
    """Test a model against one nested in it, or with None against no effect of distance."""
    if simpler is None:
        means = model.null_means()
        lacking = int(np.sum(model.search.role != LINEAR))
    else:
        means = simpler.maximise().means
        lacking = len(model.names) - len(simpler.names)
    observed = float(_deviances(model, simpler, model.design.outcome[None])[0])
    task = partial(_null_deviances, model, simpler, means, dispersion)
    plan = stages("refits", simulations, _FIRST_REFITS) if may_stop else [("refits", simulations)]
    simulated = np.empty(0)
    for stream, count in plan:
        simulated = np.append(simulated, replicator.collect(stream, task, count, _chunk(model)))
        reached = np.count_nonzero(simulated >= tie_floor(observed))
        if reached >= max(_PLAINLY_LARGE, 2 * LEVEL * len(simulated)):
            break
    kept = simulated[np.isfinite(simulated)]
    return RatioTest(
        observed, monte_carlo_p(observed, kept), kept, len(simulated) - len(kept), lacking
    )


def _chunk(model: Model) -> int:
    return chunk_size(model.terms.weight.size * len(model.search.grid) // 4, most=100)


def _deviances(model: Model, simpler: Model | None, outcomes: np.ndarray) -> np.ndarray:
    fits = model.refit(outcomes)
    null = fits.null_log_likelihood if simpler is None else simpler.refit(outcomes).log_likelihood
    return np.round(np.maximum(2 * (fits.log_likelihood - null), 0.0), _DEVIANCE_DECIMALS)


def _null_deviances(
    model: Model,
    simpler: Model | None,
    means: np.ndarray,
    dispersion: float,
    rng: np.random.Generator,
    count: int,
) -> np.ndarray:
    return _deviances(model, simpler, model.design.simulate(means, dispersion, rng, count))


def _bootstrap(
    model: Model, means: np.ndarray, dispersion: float, rng: np.random.Generator, count: int
) -> np.ndarray:
    """People are resampled. Areas are fixed, so their counts are drawn from the fit."""
    design = model.design
    if design.has_people:
        fits = model.refit(design.outcome[None], design.resample(rng, count))
    else:
        fits = model.refit(design.simulate(means, dispersion, rng, count))
    return np.column_stack([fits.theta, fits.log_likelihood])


def _dispersion(model: Model, maximum: Maximum) -> float:
    design = model.design
    freedom = len(design.outcome) - len(model.parameters) - len(design.set_ends)
    if design.has_people or freedom < 1:
        return np.nan
    pearson = (design.outcome - maximum.means) ** 2 / np.maximum(maximum.means, 1e-12)
    return float(pearson.sum() / freedom)


def bounds_reached(model: Model, theta: np.ndarray) -> dict[str, str]:
    """The parameters that ended on an edge of the box. A shape with no height has no meaning."""
    table = model.terms.table
    flat = [row for row in table if theta[row[3]] == 0]
    shaped = {int(p) for row in table if theta[row[3]] != 0 for p in row[4:]}
    idle = {int(p) for row in flat for p in row[4:]} - shaped
    return {
        parameter.name: "lower" if value <= parameter.lower + 1e-9 else "upper"
        for position, (parameter, value) in enumerate(zip(model.parameters, theta))
        if not parameter.lower + 1e-9 < value < parameter.upper - 1e-9 and position not in idle
    }


def _percentiles(values: np.ndarray) -> np.ndarray:
    if len(values) == 0:
        return np.full((2, values.shape[1]), np.nan)
    return np.percentile(values, [2.5, 97.5], axis=0)


def _intervals(
    model: Model, maximum: Maximum, resampled: np.ndarray, dispersion: float
) -> tuple[dict[str, Estimate], dict[str, str]]:
    """Profile limits; bootstrap ones for change points and ordered bands, which have no profile."""
    estimates = model.natural(maximum.theta)
    percentiles = _percentiles(model.natural(resampled))
    parameters = {}
    methods = {}
    for position, parameter in enumerate(model.parameters):
        limits = percentiles[:, position]
        methods[parameter.name] = "bootstrap"
        if parameter.role != GRID_SHAPE and parameter.scale != "increment":
            ends = np.tile(maximum.theta, (2, 1))
            ends[:, position] = _profile_limits(model, maximum, position, dispersion)
            limits = np.sort(model.natural(ends)[:, position])
            methods[parameter.name] = "profile"
        turns = estimates[position] // 360 * 360 if parameter.scale == "bearing" else 0.0
        parameters[parameter.name] = Estimate(
            *(np.array([estimates[position], *limits]) - turns).tolist()
        )
    return parameters, methods


def _profile_limits(
    model: Model, maximum: Maximum, position: int, dispersion: float
) -> list[float]:
    def margin(value: float) -> float:
        height = model.maximise(model.pinned({position: value})).log_likelihood
        drop = 2 * (maximum.log_likelihood - height) / dispersion
        return float(np.sqrt(CHI_SQUARE_95) - np.sqrt(max(drop, 0.0) if drop < 1e6 else 1e6))

    parameter = model.parameters[position]
    best = float(maximum.theta[position])
    return [_limit(margin, parameter, best, side) for side in (-1, 1)]


def _limit(margin: Callable[[float], float], parameter: Parameter, best: float, side: int) -> float:
    """The outermost value on one side whose profile likelihood is within the 95% limit."""
    edge = parameter.upper if side > 0 else parameter.lower
    if parameter.scale == "bearing":
        edge = best + side * np.pi
    if parameter.role == LINEAR:  # one peak, and far bounds: walk outwards
        inside = best
        stride = 0.2
        while inside != edge:
            outside = edge if stride > abs(edge - best) else best + side * stride
            if margin(outside) < 0:
                return float(optimize.brentq(margin, inside, outside, xtol=1e-5))
            inside = outside
            stride = stride * 2
        return edge
    outside = edge  # the profile may have several peaks: walk inwards
    for inside in np.linspace(edge, best, 3 if parameter.role == HEIGHT else 7):
        if inside == best or margin(inside) >= 0:
            if inside == edge or margin(inside) < 0:
                return float(inside)
            return float(optimize.brentq(margin, inside, outside, xtol=1e-5))
        outside = inside
    return best
