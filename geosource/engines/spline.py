"""A penalised cubic spline of the log odds, with its smoothness chosen by REML."""

from dataclasses import dataclass

import numpy as np
from scipy import interpolate, linalg, optimize, special

_KNOTS = 12


@dataclass(frozen=True)
class Spline:
    """A fitted smooth. Covariates are held at their means."""

    knots: np.ndarray
    coefficients: np.ndarray
    covariance: np.ndarray  # Bayesian, with the smoothness taken as known
    degrees_of_freedom: float  # effective, with the level and the covariates

    def at(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The log odds and their standard errors."""
        basis = _basis(self.knots, x)
        return basis @ self.coefficients, np.sqrt(
            np.maximum(np.sum(basis @ self.covariance * basis, axis=1), 0)
        )


def _basis(knots: np.ndarray, x: np.ndarray, derivative: int = 0) -> np.ndarray:
    return np.asarray(interpolate.BSpline(knots, np.eye(len(knots) - 4), 3)(x, nu=derivative))


def _roughness(knots: np.ndarray) -> np.ndarray:
    """The integral of the squared second derivative, exact by two Gauss points to an interval."""
    middle = (knots[4:-3] + knots[3:-4]) / 2
    half = np.diff(knots[3:-3]) / 2
    bends = _basis(knots, np.concatenate([middle - half / 3**0.5, middle + half / 3**0.5]), 2)
    return np.asarray(bends.T * np.tile(half, 2) @ bends)


def fit_spline(
    x: np.ndarray, is_case: np.ndarray, covariates: np.ndarray, sets: np.ndarray | None = None
) -> Spline | None:
    """Logistic regression on a smooth of `x` and on (covariate, person); conditional within `sets`.

    With sets the level cancels, and the smooth is given mean zero. None if `x` has few values.
    """
    distinct = np.unique(x)
    if len(distinct) < _KNOTS:
        return None
    knots = np.pad(np.quantile(distinct, np.linspace(0, 1, _KNOTS)), 3, mode="edge")
    basis = _basis(knots, x)
    keep = np.eye(basis.shape[1]) if sets is None else linalg.null_space(basis.mean(axis=0)[None])
    columns = np.column_stack(
        [basis @ keep, (covariates.T - covariates.mean(axis=1)) / covariates.std(axis=1)]
    )
    smooth = keep.shape[1]
    roughness = keep.T @ _roughness(knots) @ keep
    penalty = np.pad(roughness / np.trace(roughness), (0, len(covariates)))
    problem = _Problem(columns, is_case.astype(float), sets)

    def criterion(log_weight: float) -> float:
        height, _, curvature = problem.climb(np.exp(log_weight) * penalty)
        return (
            float(np.linalg.slogdet(curvature)[1] - (basis.shape[1] - 2) * log_weight) / 2 - height
        )

    trials = np.arange(20.0, -3, -2)
    start = trials[np.argmin([criterion(each) for each in trials])]
    best = optimize.minimize_scalar(
        criterion, bounds=(start - 2, start + 2), method="bounded", options={"xatol": 0.01}
    )
    _, coefficients, curvature = problem.climb(np.exp(best.x) * penalty)
    covariance = np.linalg.inv(curvature)
    freedom = len(covariance) - np.trace(covariance @ penalty) * np.exp(best.x)
    return Spline(
        knots,
        keep @ coefficients[:smooth],
        keep @ covariance[:smooth, :smooth] @ keep.T,
        float(freedom),
    )


class _Problem:
    """Penalised Newton's method, each time from where it last stopped."""

    def __init__(self, columns: np.ndarray, outcome: np.ndarray, sets: np.ndarray | None) -> None:
        self.columns = columns
        self.outcome = outcome
        self.sets = sets
        self.coefficients = np.zeros(columns.shape[1])

    def _evaluate(self, coefficients: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        eta = np.clip(self.columns @ coefficients, -200, 200)
        columns = self.columns
        if self.sets is None:
            mean = special.expit(eta)
            height = self.outcome @ eta - np.logaddexp(0, eta).sum()
            weight = mean * (1 - mean)
        else:
            mean = np.exp(eta) / np.bincount(self.sets, np.exp(eta))[self.sets]
            weight = mean
            height = self.outcome @ np.log(mean)
            columns = (
                columns
                - np.column_stack([np.bincount(self.sets, mean * each) for each in columns.T])[
                    self.sets
                ]
            )
        return float(height), (self.outcome - mean) @ columns, columns.T * weight @ columns

    def climb(self, penalty: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """The penalised log-likelihood at its maximum, the coefficients and the curvature there."""
        penalty = penalty + 1e-6 * np.eye(len(penalty))  # keeps separated data finite
        best = -np.inf
        move = np.zeros(len(penalty))
        for _ in range(100):
            trial = self.coefficients + move
            height, score, information = self._evaluate(trial)
            if (height := height - trial @ penalty @ trial / 2) < best - 1e-7:
                move /= 2
                continue
            best = height
            self.coefficients = trial
            curvature = information + penalty
            move = np.linalg.solve(curvature, score - penalty @ trial)
            if move @ curvature @ move < 1e-8:
                break
        return best, self.coefficients, curvature
