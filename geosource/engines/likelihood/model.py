"""A curve in a design, ready to be fitted to the real outcomes or to simulated ones."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from geosource.engines.likelihood import ahead, curves, screen
from geosource.engines.likelihood.curves import CannotFit, Curve, Parameter
from geosource.engines.likelihood.designs import Design, Exposure
from geosource.engines.likelihood.search_kernel import (
    HEIGHT,
    LINEAR,
    PEAKS,
    SMOOTH_SHAPE,
    Fits,
    Search,
    search_all,
    search_scratch,
)
from geosource.engines.likelihood.surface_kernel import (
    POISSON,
    SETS,
    Likelihood,
    Terms,
    relative_risks,
    workspace,
)

_SCREEN_TOLERANCE = 1e-4
_REFIT_TOLERANCE = 1e-6
_FIT_TOLERANCE = 1e-13
_CLOSE = 0.02  # in log-likelihood


@dataclass(frozen=True)
class Maximum:
    """The best point of the search box, for the real outcomes."""

    theta: np.ndarray
    log_likelihood: float
    null_log_likelihood: float
    means: np.ndarray  # fitted counts or probabilities
    profile: np.ndarray  # log-likelihood at each candidate of the search's grid

    @property
    def deviance(self) -> float:
        """Twice the log likelihood ratio against no effect of distance."""
        return max(2 * (self.log_likelihood - self.null_log_likelihood), 0.0)


class Model:
    """A curve times a design. It raises `CannotFit` if the data cannot support the curve."""

    def __init__(self, curve: Curve, design: Design, exposure: Exposure) -> None:
        self.curve = curve
        self.design = design
        self.exposure = exposure
        leading, linear = _linear_part(design, exposure.opposed)
        self.plan = curves.plan(curve, exposure, leading)
        self.parameters = self.plan.parameters
        self.names = [parameter.name for parameter in self.parameters]
        self.terms = self.plan.terms(exposure, curve.radius)
        self.likelihood = Likelihood(
            design.family,
            design.offset,
            linear,
            design.family != SETS,
            design.set_ends,
            np.empty(0, np.int64) if exposure.owner is None else exposure.owner.astype(np.int64),
            np.empty(0) if exposure.share is None else exposure.share.astype(float),
            exposure.opposed,
        )
        self.search = self._whole_box()

    def _whole_box(self) -> Search:
        role = np.array([parameter.role for parameter in self.parameters], np.int64)
        lower = np.array([parameter.lower for parameter in self.parameters], float)
        upper = np.array([parameter.upper for parameter in self.parameters], float)
        grid = np.full((len(self.plan.grid), len(role)), np.nan)
        for row, candidate in zip(grid, self.plan.grid):
            row[list(candidate)] = list(candidate.values())
        start = np.where(role <= HEIGHT, 0.0, (lower + upper) / 2)
        if self.likelihood.intercept:
            cases = self.design.outcome.sum()
            size = self.design.offset.sum()
            others = size if self.design.family == POISSON else size - cases
            start[0] = np.log(max(cases, 0.5) / max(others, 1e-9))
        return Search(role, start, lower, upper, grid, _REFIT_TOLERANCE)

    def pinned(self, values: dict[int, float]) -> Search:
        """The search with some parameters held at stored values."""
        start = self.search.start.copy()
        lower = self.search.lower.copy()
        upper = self.search.upper.copy()
        grid = self.search.grid.copy()
        for position, value in values.items():
            for array in (start, lower, upper, grid):
                array[..., position] = value
        distinct = np.unique(np.nan_to_num(grid, nan=np.inf), axis=0, return_index=True)[1]
        if len(self.curve.separate) < 2:
            grid = grid[np.sort(distinct)]
        return self.search._replace(start=start, lower=lower, upper=upper, grid=grid)

    def refit(self, outcomes: np.ndarray, times: np.ndarray | None = None) -> Fits:
        """Fit many data sets by the procedure that fits the real one. See `search_all`."""
        peaks = None
        if rings := self._rings:
            pooled = rings.pooled(
                outcomes, np.ones((1, outcomes.shape[1])) if times is None else times
            )
            terms = self.plan.terms(rings.exposure, self.curve.radius)
            rough = self.search._replace(tolerance=_SCREEN_TOLERANCE, margin=screen.MARGIN)
            peaks = _run(terms, rings.likelihood, rough, *pooled)[0].peaks
        # Polishing gains little where only heights are left to polish, as in a step or a ramp.
        hope = self.search.margin if SMOOTH_SHAPE in self.search.role else _CLOSE
        search = self.search._replace(hope=hope)
        return _run(self.terms, self.likelihood, search, outcomes, times, peaks)[0]

    @cached_property
    def _rings(self) -> screen.PooledRings | None:
        return screen.pooled_rings(self.curve, self.design, self.exposure, self.likelihood)

    def maximise(self, search: Search | None = None) -> Maximum:
        """Fit the real outcomes, in the whole box or a `pinned` part of it."""
        chosen = self.search._replace(tolerance=_FIT_TOLERANCE) if search is None else search
        fits, means = _run(self.terms, self.likelihood, chosen, self.design.outcome[None], None)
        if search is None and np.isnan(fits.log_likelihood[0]):
            raise CannotFit("the search for the best curve did not converge")
        constant = 0.0
        if self.design.family == POISSON:
            constant = -special.gammaln(self.design.outcome + 1).sum()
        return Maximum(
            fits.theta[0],
            float(fits.log_likelihood[0] + constant),
            float(fits.null_log_likelihood[0] + constant),
            means,
            fits.profile + constant,
        )

    def null_means(self) -> np.ndarray:
        """Fitted counts or probabilities with no effect of distance."""
        search = self.pinned(dict.fromkeys(np.flatnonzero(self.search.role == HEIGHT), 0.0))
        return self.maximise(search._replace(grid=search.grid[:1])).means

    def relative_risk(self, thetas: np.ndarray, exposure: Exposure) -> np.ndarray:
        """The curve f at any addresses: (row of `thetas`, address)."""
        terms = self.plan.terms(exposure, self.curve.radius)
        thetas = np.ascontiguousarray(np.atleast_2d(thetas))
        out = np.empty((len(thetas), exposure.distance.shape[1]))
        relative_risks(terms, workspace(terms, 0, 0, 0), thetas, out)
        return out

    def weighted_risk(self, thetas: np.ndarray, weight: np.ndarray) -> np.ndarray:
        """For each row of `thetas`, the weighted sum of f over the model's own addresses."""
        parts = np.array_split(thetas, 1 + len(thetas) // 50)
        return np.concatenate([self.relative_risk(part, self.exposure) @ weight for part in parts])

    def natural(self, thetas: np.ndarray) -> np.ndarray:
        """Parameters as they are reported, from parameters as they are stored (last axis)."""
        values = np.array(thetas, float)
        for position, parameter in reversed(list(enumerate(self.parameters))):
            stored = values[..., position]
            if parameter.scale == "increment":  # a band's risk is the next band's, plus a step
                last = parameter.name.startswith(f"alpha_{len(self.curve.edges)}")
                stored = np.expm1(stored) + (1.0 if last else values[..., position + 1])
            values[..., position] = (
                _UNSTORE.get(parameter.scale, np.asarray)(stored) * parameter.unit
            )
        return values


def _run(
    terms: Terms,
    likelihood: Likelihood,
    search: Search,
    outcomes: np.ndarray,
    times: np.ndarray | None,
    peaks: np.ndarray | None = None,
) -> tuple[Fits, np.ndarray]:
    """The fits, and the last one's means."""
    size = len(likelihood.offset)
    parameters = len(search.start)
    times = np.ones((1, size)) if times is None else np.ascontiguousarray(times)
    count = max(len(outcomes), len(times))
    owners = size * (1 + likelihood.opposed) if len(likelihood.owner) else 0
    work = workspace(terms, parameters, size, owners)
    fits = Fits(
        np.empty((count, parameters)),
        np.empty(count),
        np.empty(count),
        np.empty(len(search.grid)),
        np.full((count, PEAKS, parameters), np.nan) if peaks is None else peaks,
    )
    outcomes = np.ascontiguousarray(outcomes)
    if ahead.is_compiling():  # meanwhile, compile the kernel that is needed next
        relative_risks(terms, work, fits.theta[:0], outcomes[:0].astype(float))
    ahead.wait()
    search_all(terms, likelihood, work, search, search_scratch(search), outcomes, times, fits)
    return fits, work.rows[0].copy()


_UNSTORE: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "log": np.exp,
    "inverse log": lambda stored: np.exp(-stored),
    "excess": np.expm1,
    "bearing": np.degrees,
}


def _linear_part(design: Design, opposed: bool) -> tuple[list[Parameter], np.ndarray]:
    """The intercept and covariates, each scaled to unit spread. Opposed odds divide by rho."""
    sign = -1.0 if opposed else 1.0
    parameters = []
    rows = []
    if design.family != SETS:
        parameters.append(Parameter("rho", LINEAR, -600, 600, "inverse log" if opposed else "log"))
        rows.append(np.ones(len(design.outcome)))
    for name, column in design.levels.items():
        parameters.append(Parameter(name, LINEAR, -20, 20, "log"))
        rows.append(column)
    for name, column in design.covariates.items():
        spread = float(column.std())
        parameters.append(Parameter(f"phi_{name}", LINEAR, -20, 20, "plain", sign / spread))
        rows.append(column / spread)
    return parameters, np.array(rows).reshape(len(rows), len(design.outcome))
