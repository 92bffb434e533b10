"""Prior distributions, and the recipes of Wakefield and Morris's section 5."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

FAMILIES = (
    "fixed",
    "uniform",
    "normal",
    "lognormal",
    "precision",
    "exponential",
    "halfnormal",
    "tabulated",
)


@dataclass(frozen=True)
class Prior:
    """A family and its parameters, in the order in which a user types them.

    `precision` is a gamma (shape, rate) on one over the square; `exponential` takes its mean.
    """

    family: str
    a: float = 0.0
    b: float = 0.0
    shift: float = 0.0  # added to a lognormal
    table: tuple[float, ...] = ()  # a tabulated prior's quantiles

    def quantile(self, level: np.ndarray) -> np.ndarray:
        """The values below which these shares of the prior lie."""
        if self.family == "fixed":
            return np.full(np.shape(level), self.a)
        if self.family == "tabulated":
            return np.asarray(np.interp(level, np.linspace(0, 1, len(self.table)), self.table))
        if self.family == "precision":
            return np.asarray((special.gammainccinv(self.a, level) / self.b) ** -0.5)
        if self.family == "uniform":
            return np.asarray(self.a + (self.b - self.a) * np.asarray(level))
        if self.family == "exponential":
            return np.asarray(-self.a * special.log1p(np.negative(level)))
        if self.family == "halfnormal":
            return np.asarray(self.a * np.sqrt(2) * special.erfinv(level))
        normal = self.a + self.b * special.ndtri(level)
        return np.asarray(normal if self.family == "normal" else np.exp(normal) + self.shift)

    def cdf(self, value: np.ndarray) -> np.ndarray:
        """The share of the prior at or below these values."""
        if self.family == "fixed":
            return np.asarray(np.greater_equal(value, self.a), float)
        if self.family == "tabulated":
            return np.asarray(np.interp(value, self.table, np.linspace(0, 1, len(self.table))))
        if self.family == "precision":
            return np.asarray(special.gammaincc(self.a, self.b / np.maximum(value, 1e-100) ** 2))
        if self.family == "uniform":
            return np.asarray(np.clip(np.subtract(value, self.a) / (self.b - self.a), 0, 1))
        if self.family == "exponential":
            return np.asarray(-np.expm1(-np.maximum(value, 0) / self.a))
        if self.family == "halfnormal":
            return np.asarray(special.erf(np.maximum(value, 0) / (self.a * np.sqrt(2))))
        if self.family == "lognormal":
            value = special.xlogy(1, np.maximum(np.subtract(value, self.shift), 0))
        return np.asarray(special.ndtr(np.subtract(value, self.a) / self.b))


ALPHA = Prior("uniform", -1, 10)
SIGMA_V = Prior("precision", 0.5, 0.0005)
SIGMA_U = Prior("precision", 1, 0.1)
BYM2_SIGMA = Prior("exponential", 1 / np.log(100))  # penalised complexity: Pr(sigma > 1) = 0.01


def beta_recipe(radius: float) -> Prior:
    """5.6: at nine tenths of the radius, at most 1% of the excess is left. The paper rounds to 0.42."""
    return Prior("uniform", 0, round(0.9 / np.sqrt(np.log(100)), 2) * radius)


def psi_recipe(radius: float) -> Prior:
    """5.1 and 5.4: correlation falls to 0.01 at between a twentieth and a half of the radius."""
    return Prior("uniform", np.log(100) / (radius / 2), np.log(100) / (radius / 20))


def for_a_source(radius: float) -> dict[str, Prior]:
    """What replaces the paper's priors by default, so that a Bayes factor can decide a finding.

    The paper's alpha is nearly always huge, which a modest excess is punished for. Its spatial
    noise is never slight, which hides a broad excess, and never wide, so wide noise passes for one.
    """
    return {
        "alpha": Prior("lognormal", float(np.log(0.85)), 1.0, -0.25),
        "sigma_u": Prior("lognormal", float(np.log(0.08)), 1.2),
        "psi": Prior("uniform", 2 / radius, 20 / radius),
    }


def rho_recipe(middle: float = 1.0) -> Prior:
    """The prior of the overall level in Wakefield and Morris, 5.2: log rho has variance 0.25."""
    return Prior("lognormal", float(np.log(middle)), 0.5)


def phi_recipe(spread: float, most: float = 3.0) -> Prior:
    """5.3: the `most` risk ratio over the covariate's range lies three standard deviations out."""
    return Prior("normal", 0, np.log(most) / spread / 3)


def matched(family: str, low: float, high: float) -> Prior:
    """5.4: the normal, lognormal or precision prior with these 5% and 95% points."""
    if family == "precision":

        def gap(log_shape: float) -> float:
            ends = special.gammaincinv(np.exp(log_shape), [0.05, 0.95])
            return float(np.log(ends[1] / ends[0]) - 2 * np.log(high / low))

        shape = float(np.exp(optimize.brentq(gap, -4, 20)))
        return Prior(family, shape, float(special.gammaincinv(shape, 0.05)) * high**2)
    low, high = np.log([low, high]) if family == "lognormal" else (low, high)
    return Prior(family, (low + high) / 2, (high - low) / (2 * special.ndtri(0.95)))
